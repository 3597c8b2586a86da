//! `check` on saved evidence: it confirms what is right, and nothing that has been changed to be wrong.

use std::time::{Duration, Instant};

use serde_json::{Value, json};
use timecone::{Engine, Model, Options, Proof, Verdict, parse_number};

use crate::common::{self, parse, path};

const THERMOSTAT: &str = "var x;
mode off { flow x' = -0.1 * x; invariant x >= 18; jump on when x <= 19; }
mode on { flow x' = 0.1 * (37 - x); invariant x <= 22; jump off when x >= 21; }
init off where x == 20;
forbid hot: at off and x > 23;";

fn saved(model: &Model, engine: Engine, horizon: Option<&str>) -> Value {
    let mut options = Options::default();
    options.engine = engine;
    options.horizon = horizon.map(|time| parse_number(time).unwrap());
    let verification = model.verify(&options).unwrap();
    assert_ne!(verification.verdict(), Verdict::Unknown);
    serde_json::from_str(&verification.proof().to_json()).unwrap()
}

fn check(model: &Model, proof: &Value, horizon: Option<&str>) -> Verdict {
    let mut options = Options::default();
    options.horizon = horizon.map(|time| parse_number(time).unwrap());
    model.check(&Proof::from_json(&proof.to_string()).unwrap(), &options).unwrap().verdict()
}

/// A file about `x` and `y` in the mode `m`, to be altered. Its set 0 is everything, and set 1 the state `(1, 0)`.
fn steps_file() -> Value {
    serde_json::from_slice(&std::fs::read(path("tests/fixtures/proofs/steps.json")).unwrap()).unwrap()
}

#[test]
fn a_proof_survives_comments_and_not_a_change_that_makes_it_false() {
    for engine in [Engine::TimePass, Engine::Flowpipe] {
        let proof = saved(&parse(THERMOSTAT), engine, None);
        assert_eq!(
            check(
                &parse(&format!("// a comment\n{}", THERMOSTAT.replace(';', " ; // another\n"))),
                &proof,
                None
            ),
            Verdict::Safe
        );
        for (old, new) in [
            ("x == 20", "x == 24"),
            ("-0.1 * x", "0.1 * x"),
            ("x >= 21;", "x >= 21 do x := x + 2;"),
            ("x <= 19;", "x <= 19; jump off do x := 30;"),
            ("x <= 22", "x <= 24"),
            ("x > 23", "x >= 22"),
        ] {
            assert_eq!(check(&parse(&THERMOSTAT.replace(old, new)), &proof, None), Verdict::Unknown, "{new}");
        }
    }
}

#[test]
fn a_proof_with_a_node_removed_or_a_bound_moved_is_rejected() {
    let model = parse(THERMOSTAT);
    let proof = saved(&model, Engine::TimePass, None);
    let nodes = proof["certificates"][0]["nodes"].as_array().unwrap();
    for index in 0..nodes.len() {
        let mut fewer = proof.clone();
        fewer["certificates"][0]["nodes"].as_array_mut().unwrap().remove(index);
        assert_eq!(check(&model, &fewer, None), Verdict::Unknown);
    }
    let with_first_bound = |bound: Value| {
        let mut changed = proof.clone();
        let normal = proof["normals"].as_array().unwrap().len();
        let set = proof["sets"].as_array().unwrap().len();
        changed["normals"].as_array_mut().unwrap().push(json!([[0, "1"]]));
        changed["sets"].as_array_mut().unwrap().push(json!([[normal, "<=", bound]]));
        changed["certificates"][0]["nodes"][0]["bound"] = set.into();
        check(&model, &changed, None)
    };
    assert_eq!(with_first_bound(json!("21")), Verdict::Safe);
    assert_eq!(with_first_bound(json!("19.9")), Verdict::Unknown);
    assert_eq!(with_first_bound(json!("23.1")), Verdict::Unknown);
}

#[test]
fn bounded_evidence_counts_only_within_its_horizon() {
    let model = parse("var x; mode m { flow x' = x; } init m where x == 1; forbid large: x >= 10;");
    let bounded = saved(&model, Engine::Auto, Some("2"));
    for (horizon, expected) in [
        (Some("2"), Verdict::Safe),
        (Some("1"), Verdict::Safe),
        (Some("3"), Verdict::Unknown),
        (None, Verdict::Unknown),
    ] {
        assert_eq!(check(&model, &bounded, horizon), expected, "{horizon:?}");
    }
    for claim in [json!(null), json!("3")] {
        let mut forged = bounded.clone();
        forged["horizon"] = claim;
        assert_eq!([None, Some("3")].map(|horizon| check(&model, &forged, horizon)), [Verdict::Unknown; 2]);
    }
    let mut negative = bounded.clone();
    negative["horizon"] = json!("-1");
    assert!(
        Proof::from_json(&negative.to_string()).unwrap_err().to_string().contains("`horizon` is negative")
    );
    // The bad set is first reached at ln 10 = 2.303.
    let run = saved(&model, Engine::Auto, None);
    assert_eq!(
        [None, Some("100"), Some("2.3")].map(|horizon| check(&model, &run, horizon)),
        [Verdict::Unsafe, Verdict::Unsafe, Verdict::Unknown]
    );
}

#[test]
fn a_run_is_rejected_by_a_model_that_cannot_take_it() {
    let ball = std::fs::read_to_string(path("tests/cases/zeno-ball-rebound.ha")).unwrap();
    let run = saved(&parse(&ball), Engine::Auto, None);
    assert_eq!(check(&parse(&ball), &run, None), Verdict::Unsafe);
    assert_eq!(check(&parse(&ball.replace("-0.75", "-0.7")), &run, None), Verdict::Unknown);
}

#[test]
fn another_format_or_version_is_an_error() {
    let proof = saved(&parse(THERMOSTAT), Engine::Auto, None).to_string();
    assert!(
        Proof::from_json(&proof.replace("\"version\":1", "\"version\":3"))
            .unwrap_err()
            .to_string()
            .contains("version 3")
    );
    assert!(Proof::from_json(&proof[..proof.len() / 2]).unwrap_err().to_string().contains("line 1 column"));
    assert!(Proof::from_json("{}").is_err());
}

#[test]
fn a_variable_may_have_the_name_of_the_horizons_clock() {
    let model = parse(
        "var `(time)`; mode m { flow `(time)`' = 2; } init m where `(time)` == 5; forbid far: `(time)` > 8;",
    );
    assert_eq!(check(&model, &saved(&model, Engine::Auto, Some("1")), Some("1")), Verdict::Safe);
    assert_eq!(check(&model, &saved(&model, Engine::Auto, Some("2")), Some("2")), Verdict::Unsafe);
}

/// These files are never written again: they are what users have kept. Each model has a `limit`, and the
/// second value of it makes the verdict false.
#[test]
fn files_of_format_version_1_go_on_checking() {
    for (name, verdict, false_limit) in [
        ("closed", Verdict::Safe, "1"),
        ("cell", Verdict::Safe, "-0.5"),
        ("split", Verdict::Safe, "1.5"),
        ("steps", Verdict::Safe, "7.38"),
        ("within", Verdict::Safe, "0.9999"),
        ("ellipsoid", Verdict::Safe, "0.99"),
        ("arrival", Verdict::Safe, "-1"),
        ("linearised", Verdict::Safe, "0.9999"),
        ("sparse", Verdict::Safe, "1.9999"),
        ("projection", Verdict::Safe, "0.9999"),
        ("symmetry", Verdict::Safe, "0.9999"),
        ("run", Verdict::Unsafe, "2.7"),
    ] {
        let proof = Proof::open(path(&format!("tests/fixtures/proofs/{name}.json"))).unwrap();
        let check = |set: &[(&str, &str)]| {
            let model = common::open(&format!("tests/fixtures/proofs/{name}.ha"), set);
            model.check(&proof, &Options::default()).unwrap().verdict()
        };
        assert_eq!(check(&[]), verdict, "{name}");
        assert_eq!(check(&[("limit", false_limit)]), Verdict::Unknown, "{name}");
    }
}

#[test]
fn a_proof_opens_as_editors_and_shells_save_it() {
    let model =
        parse("var größe; mode m { flow größe' = -1; } init m where größe == 0; forbid up: größe > 0;");
    let text = format!("{:#}", saved(&model, Engine::Auto, None)).replace('\n', "\r\n");
    let marked = format!("\u{feff}{text}");
    let file = tempfile::NamedTempFile::new().unwrap();
    for bytes in [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|c| c as u8).collect(),
        marked.into_bytes(),
        text.replace("<=", "≤").replace("\"-", "\"−").replace(' ', "\u{a0}").into_bytes(),
    ] {
        std::fs::write(&file, bytes).unwrap();
        let proof = Proof::open(&file).unwrap();
        assert_eq!(model.check(&proof, &Options::default()).unwrap().verdict(), Verdict::Safe);
    }
    let error = |bound| Proof::from_json(&text.replace("\"0\"", bound)).unwrap_err().to_string();
    assert!(error("\"0,5\"").contains("decimal comma") && !error("\"half\"").contains("decimal comma"));
}

/// Each file is small, and asks for billions of comparisons between its own entries.
#[test]
fn the_time_limit_holds_for_a_file_with_very_many_entries() {
    const MANY: usize = 60_000;
    let model = parse(
        "var x, y; mode m { flow x' = 0, y' = 0; } init m where x in [0, 1] and y in [0, 1]; forbid bad: x - y > 0.5;",
    );
    let square =
        [(0, 1), (1, 0), (2, 1), (3, 0)].map(|(normal, bound)| json!([normal, "<=", bound.to_string()]));
    let mut plain = steps_file();
    plain["sets"][1] = json!(square);
    let fan = (1..=MANY).map(|k| json!([[0, "1"], [1, k.to_string()]]));
    plain["normals"].as_array_mut().unwrap().extend(fan);
    let tangents = (1..=MANY).map(|k| json!([4 + k, "<=", (1 + k).to_string()]));
    let uncited = (1..=MANY).map(|k| json!({"name": "other", "engine": "steps", "certificate": k}));
    let mut options = Options::default();
    options.timeout = Some(Duration::from_millis(200));
    for (place, entries) in [
        ("/sets/1", square.iter().cloned().chain(tangents).collect()),
        ("/sets/1", vec![json!([0, "==", "1"]); 2 * MANY]),
        ("/properties", uncited.collect()),
    ] {
        let mut file = plain.clone();
        *file.pointer_mut(place).unwrap() = Value::Array(entries);
        file["certificates"][0]["nodes"][0]["arrival_cut"] = true.into();
        let proof = Proof::from_json(&file.to_string()).unwrap();
        let started = Instant::now();
        assert_eq!(model.check(&proof, &options).unwrap().verdict(), Verdict::Unknown);
        assert!(started.elapsed() < Duration::from_secs(10), "{place}");
    }
}

/// The state stays at `(1, 0)`. Certificate 0 shows that, and certificate 1 shows nothing.
#[test]
fn evidence_that_properties_share_or_do_not_cite_counts_only_where_it_holds() {
    let model = parse(
        "var x, y; mode m { flow x' = 0, y' = 0; } init m where x == 1 and y == 0;
         forbid a: x > 1; forbid b: x > 2; forbid c: x > 0; forbid d: y < 1;",
    );
    let node = |bound| json!({"mode": 0, "entry": 1, "arrival_cut": false, "bound": bound, "rule": "closed", "exits": []});
    let mut file = steps_file();
    file["certificates"] =
        [1, 0].map(|bound| json!({"starts": [0], "splits": [], "nodes": [node(bound)]})).into();
    for (citations, engines) in [
        (&[("a", 0), ("b", 0), ("c", 1), ("d", 1)][..], [Some("a"), Some("b"), None, None]),
        (&[("a", 0), ("b", 0), ("c", 0), ("d", 0)], [Some("a"), Some("b"), None, None]),
        (&[("a", 0), ("b", 0)], [Some("a"), Some("b"), None, None]),
        (&[("c", 0), ("d", 0)], [Some("c"), Some("c"), None, None]),
        (&[("a", 1), ("old", 0), ("c", 1)], [None, Some("old"), None, None]),
    ] {
        let cite = |(name, index): &(&str, i32)| json!({"name": name, "engine": name, "certificate": index});
        file["properties"] = citations.iter().map(cite).collect();
        let checked =
            model.check(&Proof::from_json(&file.to_string()).unwrap(), &Options::default()).unwrap();
        for (property, engine) in checked.properties().iter().zip(engines) {
            let verdict = if engine.is_some() { Verdict::Safe } else { Verdict::Unknown };
            assert_eq!((property.verdict(), property.engine()), (verdict, engine), "{citations:?}");
        }
    }
}

#[test]
fn a_run_counts_for_a_horizon_that_is_at_least_its_length() {
    let model = parse(
        "var x, y; mode m { flow x' = 0, y' = 1; } init m where x == 1 and y == 0; forbid bad: y >= 2;",
    );
    for claimed in [None, Some("2"), Some("3")] {
        let mut file = steps_file();
        let n = if claimed.is_some() { 3 } else { 2 };
        file["horizon"] = json!(claimed);
        file["variables"] = json!(["x", "y", "(time)"][..n]);
        file["properties"] = json!([{"name": "bad", "engine": "run", "run": 0}]);
        let steps = json!([{"wait": {"duration": "2", "choices": []}}]);
        file["runs"] = json!([{"mode": 0, "state": (["1", "0", "0"][..n]), "steps": steps}]);
        let verdicts = ["1.99", "2", "4"].map(|asked| check(&model, &file, Some(asked)));
        assert_eq!(verdicts, [Verdict::Unknown, Verdict::Unsafe, Verdict::Unsafe], "{claimed:?}");
    }
}

/// Verifies, saves the proof in a file, and gives the verdicts that `check` confirms from it.
fn confirmed(model: &Model) -> Vec<Verdict> {
    let file = tempfile::NamedTempFile::new().unwrap();
    model.verify(&Options::default()).unwrap().proof().save(&file).unwrap();
    let checked = model.check(&Proof::open(&file).unwrap(), &Options::default()).unwrap();
    checked.properties().iter().map(|property| property.verdict()).collect()
}

#[test]
fn a_proof_tells_apart_variables_that_are_spelt_alike() {
    let dotted = common::open("tests/formats/same-name.ha", &[]);
    assert_eq!(confirmed(&dotted), [Verdict::Safe, Verdict::Unsafe]);
    let indexed = parse(
        "discrete x[1], `x[1]`; mode m { } init where x[1] == 1 and `x[1]` == 2;
         forbid a: x[1] > 1; forbid b: `x[1]` > 1;",
    );
    assert_eq!(confirmed(&indexed), [Verdict::Safe, Verdict::Unsafe]);

    // The first release listed such a name twice.
    let json = indexed.verify(&Options::default()).unwrap().proof().to_json().replace("x[1]#1", "x[1]");
    let checked = indexed.check(&Proof::from_json(&json).unwrap(), &Options::default()).unwrap();
    assert!(checked.properties().iter().all(|property| property.reason().is_none()));
}

#[test]
fn a_proof_keeps_a_name_whose_accent_is_a_character_of_its_own() {
    let folder = tempfile::tempdir().unwrap();
    let xml = "<sspaceex><component id='c'><param name='x' type='real'/>
        <location id='1' name='e&#769; &#128512;'><flow>x' == 1</flow></location></component></sspaceex>";
    std::fs::write(folder.path().join("m.xml"), xml).unwrap();
    std::fs::write(folder.path().join("m.cfg"), "initially = x == 0\nforbidden = x < 0").unwrap();
    assert_eq!(
        confirmed(&Model::open(folder.path().join("m.xml"), &Default::default()).unwrap()),
        [Verdict::Safe]
    );
}

#[test]
fn a_proof_may_have_longer_numbers_than_a_literal() {
    // 7^120000 has 101,412 digits.
    let model = parse(
        "const long = 1 + 1 / 7^120000; discrete x; mode m { } init where x == long; forbid a: x > long; forbid b: x > 1;",
    );
    assert_eq!(confirmed(&model), [Verdict::Safe, Verdict::Unsafe]);
}

#[test]
fn a_proof_past_a_limit_of_the_file_is_neither_read_nor_written() {
    let mut file = steps_file();
    file["horizon"] = "1".repeat(2_000_001).into();
    assert!(Proof::from_json(&file.to_string()).unwrap_err().to_string().contains("at most 2000000 digits"));

    // An exponent makes a number longer than it is written.
    file["horizon"] = format!("{}e5000", "1".repeat(1_996_000)).into();
    let folder = tempfile::tempdir().unwrap();
    let error =
        Proof::from_json(&file.to_string()).unwrap().save(folder.path().join("long.proof")).unwrap_err();
    assert!(error.to_string().contains("more than 2000000 digits"), "{error}");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

/// `10⁵⁰⁰⁰` has 16,610 bits. Products of such numbers would overrun a time limit.
#[test]
fn a_quadratic_proof_whose_equalities_have_very_long_numbers_is_refused() {
    let read = |name: &str| std::fs::read_to_string(path(&format!("tests/fixtures/proofs/{name}"))).unwrap();
    let model = parse(&read("quadratic.ha").replace("where h == 0", "where h == 1 / 10^5000"));
    let long = format!(r#"[3, "==", "1/1{}"]"#, "0".repeat(5_000));
    let proof = Proof::from_json(&read("quadratic.json").replace(r#"[3, "==", "0"]"#, &long)).unwrap();
    let checked = model.check(&proof, &Options::default()).unwrap();
    assert_eq!(checked.verdict(), Verdict::Unknown);
    assert!(checked.to_text(false).contains("more than 16,384 bits"), "{}", checked.to_text(false));
}
