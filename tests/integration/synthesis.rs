//! `synth` against closed forms, and its proofs.

use serde_json::{Value, json};
use timecone::{LoadOptions, Model, Options, Proof, SynthOptions, Synthesis, parse_number};

use crate::common::{open, parse, path, timecone};
use crate::synth_cases::CASES;

fn over(names: &[&str]) -> SynthOptions {
    let varied = |text: &&str| {
        let Some((name, range)) = text.split_once('=') else { return (text.to_string(), None) };
        let (low, high) = range.split_once("..").unwrap();
        (name.to_owned(), Some((parse_number(low).unwrap(), parse_number(high).unwrap())))
    };
    let mut wanted = SynthOptions::default();
    wanted.over = names.iter().map(varied).collect();
    wanted
}

/// It also checks that the saved evidence gives the same regions and points.
fn synth(model: &Model, names: &[&str]) -> Synthesis {
    let options = Options::default();
    let found = model.synth(&over(names), &options).unwrap();
    let checked =
        model.check_synthesis(&Proof::from_json(&found.proof().to_json()).unwrap(), &options).unwrap();
    assert!(found.is_complete() && checked.is_complete(), "{}{}", found.to_text(), checked.to_text());
    assert!(
        found.safe_regions().eq(checked.safe_regions()) && found.unsafe_points().eq(checked.unsafe_points())
    );
    found
}

/// The formula of each safe region.
fn formulas(synthesis: &Synthesis) -> Vec<String> {
    let text = synthesis.to_text();
    text.lines().skip(2).take(synthesis.safe_regions().len()).map(|line| line.trim().to_owned()).collect()
}

#[test]
fn the_regions_cover_nine_tenths_of_the_closed_form_and_nothing_else() {
    for case in &CASES {
        let output = timecone(&case.arguments());
        assert_eq!(output.code, 0, "{}: {}", case.model, output.stderr);
        let coverage = case.coverage(&output.json());
        assert!(coverage >= 0.9, "{}: {coverage}", case.model);
        assert!(!output.json()["unsafe"].as_array().unwrap().is_empty());
    }
}

#[test]
fn at_constant_rates_the_region_is_exact_and_keeps_its_strictness() {
    let fischer = synth(&open("examples/fischer.ha", &[]), &["write=0..5", "wait=0..5"]);
    assert_eq!(formulas(&fischer), ["11 * write - 9 * wait < 0"]);
    assert_eq!(formulas(&synth(&open("tests/synth/deadline.ha", &[]), &[])), ["a + b <= 50"]);

    let hole = parse("param p in [0, 3]; mode m {} init m; forbid between: 1 < p <= 2;");
    let mut parts = formulas(&synth(&hole, &[]));
    parts.sort();
    assert_eq!(parts, ["p <= 1", "p > 2"]);
    let one_value = parse("param p in [0, 2]; mode m {} init m; forbid exactly: p == 1/3;");
    assert_eq!(synth(&one_value, &[]).safe_regions().len(), 2);
}

#[test]
fn a_constant_varies_with_those_that_are_computed_from_it() {
    let model = parse(
        "const half = 1, whole = 2 * half; clock c;
         mode m { invariant c <= whole; } init m where c == 0; assert early: c <= 5;",
    );
    assert_eq!(formulas(&synth(&model, &["half=0..4"])), ["half <= 2.5"]);

    // Each entry of `x` tends to that of `B`, and the prime transposes it.
    let vector = "const a = 1, b = 1, B = [a, b], start = 0; var x[2];
        flow x' = B' - x; init where x == start; assert low: x[1] <= 2;";
    for names in [["a=0..5", "b=0..5"], ["a=0..5", "start=0..1"]] {
        let text = synth(&parse(vector), &names).to_text();
        let region = text.lines().nth(2).unwrap().trim();
        let limit: f64 = region.strip_prefix("a <= ").expect(&text).parse().expect(&text);
        assert!((1.9..=2.0).contains(&limit), "{text}");
    }
}

#[test]
fn an_expression_means_the_same_for_a_constant_and_for_a_parameter() {
    for declaration in ["const c = 1;", "param c in [-1, 1];"] {
        let model = |rest: &str| Model::parse(&format!("{declaration} {rest}"), &LoadOptions::default());
        let numbered = "discrete x[0..1], z[0..1]; let y = x if c > 0 else z; mode m {}
            init where x == [0, 5] and z == 0; forbid bad: y[1] >= 1;";
        let transposed =
            "let K = [c, abs(c)]; var x; clock t; mode m { flow x' = K' * [1, 1]; invariant t <= 1; }
            init where x == 0 and t == 0; forbid bad: x >= 1;";
        for (text, limit) in [(numbered, 0.0), (transposed, 0.5)] {
            let found = synth(&model(text).unwrap(), &["c=-1..1"]).to_json();
            let safe = serde_json::from_str::<Value>(&found).unwrap()["shares"]["safe"].as_f64().unwrap();
            assert!((0.0..0.05).contains(&((limit + 1.0) / 2.0 - safe)), "{found}");
        }
        // A scalar would scale `x`, and a vector gives a dot product.
        let shapes = "let K = 1 if c > 0 else [1, 2]; discrete x[2]; mode m {} init where x == [2, -2]; assert a: K * x <= 1;";
        let error = model(shapes).and_then(|it| it.synth(&over(&["c=-1..1"]), &Options::default()));
        assert!(error.unwrap_err().to_string().contains("the same shape and indices"));
    }
}

#[test]
fn a_range_replaces_the_bounds_that_all_starts_share_and_no_others() {
    let text =
        "var x; mode down { flow x' = -1; invariant x >= -9; } mode up { flow x' = 1; } forbid high: x >= 8;";
    let shared = parse(&format!("{text} init down where x == 0;"));
    assert_eq!(formulas(&synth(&shared, &["x=0..10"])), ["x < 8"]);
    let by_mode = parse(&format!("{text} init down where x <= 3; init up where x > 3;"));
    assert_eq!(formulas(&synth(&by_mode, &["x=0..10"])), ["x <= 3"]);

    let spelled =
        parse(&format!("{text} init down where x <= 1 and x >= 0; init down where x >= 0 and x <= 1;"));
    assert_eq!(formulas(&synth(&spelled, &["x=0..10"])), ["x < 8"]);
    let gapped = parse(&format!("{text} init down where x <= 3; init up where x >= 4;"));
    let error = gapped.synth(&over(&["x=0..10"]), &Options::default()).unwrap_err().to_string();
    assert!(error.contains("others that have none"), "{error}");

    let two = parse(
        "discrete x, y; mode m {} init where x == 0 and y in [0, 1]; init where x == 0 and y in [1, 2]; assert a: y <= 3;",
    );
    for names in [["x=0..5", "y=0..5"], ["y=0..5", "x=0..5"]] {
        assert_eq!(formulas(&synth(&two, &names)), ["y <= 2"]);
    }
}

#[test]
fn constants_of_other_formats_vary_too() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write(
        "m.xml",
        r#"<sspaceex><component id="c"><param name="x" type="real" dynamics="any"/>
           <param name="top" type="real" dynamics="const"/>
           <location id="1" name="m"><invariant>x &lt;= 2 * top</invariant><flow>x' == 1</flow></location>
           </component></sspaceex>"#,
    );
    write("m.cfg", "system = c\ninitially = \"x == 0 & top == 1\"\nforbidden = \"x >= 3\"\n");
    write(
        "m.model",
        "hybrid reachability { state var x par { top = 1 } setting { time 1 }
         modes { m { linear ode { x' = 1 } inv { x - 2 * top <= 0 } } } jumps { } init { m { x in [0, 0] } } }
         unsafe set { m { x >= 3 } }",
    );
    for name in ["m.xml", "m.model"] {
        let model = Model::open(folder.path().join(name), &LoadOptions::default()).unwrap();
        assert_eq!(formulas(&synth(&model, &["top=0..4"])), ["top < 1.5"], "{name}");
    }

    // In Flow* the last interval counts. A variable on the right of `<=` would mark the file as HyPro's.
    write(
        "twice.model",
        "hybrid reachability { state var x par { top = 1 } setting { fixed steps 0.1 time 1 }
         modes { m { poly ode 1 { x' = 0 } inv { x <= top } } } jumps { } init { m { x in [0, 1] x in [0, 5] } } }
         unsafe { m { x >= 2 } }",
    );
    let twice = Model::open(folder.path().join("twice.model"), &LoadOptions::default()).unwrap();
    assert_eq!(formulas(&synth(&twice, &["top=0..4"])), ["top < 2"]);

    write(
        "input.xml",
        r#"<sspaceex><component id="c"><param name="x" type="real" dynamics="any"/>
           <param name="u" type="real" dynamics="any"/><param name="top" type="real" dynamics="const"/>
           <location id="1" name="m"><invariant>0 &lt;= u &lt;= top</invariant><flow>x' == 0</flow></location>
           <transition source="1" target="1"><assignment>x := u</assignment></transition></component></sspaceex>"#,
    );
    std::fs::copy(folder.path().join("m.cfg"), folder.path().join("input.cfg")).unwrap();
    let input = Model::open(folder.path().join("input.xml"), &LoadOptions::default()).unwrap();
    let error = input.synth(&over(&["top=0..4"]), &Options::default()).map(|it| it.to_text()).unwrap_err();
    assert!(error.to_string().contains("the bound of an input"), "{error}");
}

#[test]
fn a_name_in_spaceex_means_what_it_means_to_set() {
    let folder = tempfile::tempdir().unwrap();
    let model = |own: &str| {
        let xml = format!(
            r#"<sspaceex><component id="c"><param name="x" type="real" dynamics="any"/>
               <param name="top" type="real" dynamics="const"/><param name="k" type="real" dynamics="const" local="true"/>
               <location id="1" name="m"><invariant>x &lt;= top + k</invariant><flow>x' == 1</flow></location></component>
               <component id="s"><param name="x" type="real" dynamics="any"/><param name="{own}" type="real" dynamics="const"/>
               <bind component="c" as="p"><map key="x">x</map><map key="top">{own}</map></bind></component></sspaceex>"#
        );
        let cfg = format!(
            "system = s\ninitially = \"x == 0 & {own} == 1 & 0 <= p.k <= 1\"\nforbidden = \"x >= 3\"\n"
        );
        std::fs::write(folder.path().join("m.xml"), xml).unwrap();
        std::fs::write(folder.path().join("m.cfg"), cfg).unwrap();
        Model::open(folder.path().join("m.xml"), &LoadOptions::default()).unwrap()
    };
    assert_eq!(formulas(&synth(&model("k"), &["k=0..5"])), ["k < 2"]);
    assert_eq!(formulas(&synth(&model("j"), &["k=0..5", "j=0..5"])), ["k + j < 3"]);
    assert_eq!(formulas(&synth(&model("j"), &["k"])), ["the whole box"]);
}

#[test]
fn a_claim_that_reaches_past_the_border_is_rejected() {
    let model = open("tests/synth/deadline.ha", &[]);
    let proof: Value = serde_json::from_str(&synth(&model, &[]).proof().to_json()).unwrap();
    let rows = proof["synthesis"]["safe"][0]["constraints"].as_array().unwrap();
    let sum = rows.iter().position(|row| row[0] == json!(["1", "1"])).unwrap();
    for (place, value) in [
        (format!("/synthesis/safe/0/constraints/{sum}/2"), json!("50.001")),
        (format!("/synthesis/safe/0/constraints/{sum}/0"), json!(["1", "0"])),
        (format!("/synthesis/safe/0/constraints/{sum}/0"), json!(["1", "1", "1"])),
        ("/synthesis/unsafe/0/values".to_owned(), json!(["10", "10"])),
        ("/synthesis/unsafe/0/values".to_owned(), json!([])),
        ("/synthesis/safe/0".to_owned(), json!({"constraints": [], "run": 0})),
        ("/synthesis/unsafe/0".to_owned(), json!({"values": ["10", "10"], "certificate": 0})),
    ] {
        let mut false_proof = proof.clone();
        *false_proof.pointer_mut(&place).unwrap() = value;
        let false_proof = Proof::from_json(&false_proof.to_string()).unwrap();
        let checked = model.check_synthesis(&false_proof, &Options::default()).unwrap();
        assert!(!checked.is_complete() && checked.reasons().len() == 1, "{place}: {}", checked.to_text());
        assert_eq!(checked.safe_regions().len(), usize::from(place.contains("unsafe")), "{place}");
    }
}

#[test]
fn a_faulty_question_names_its_cause() {
    let model = parse(
        "const k = 2; param free; input u in [0, 1]; var x, y; mode m { flow x' = u - x, y' = 0; invariant k * x <= 9; }
         init m where x == 1 and y == free; assert low: x <= 2;",
    );
    for (names, cause) in [
        (&["k=0..1"][..], "is read as a `param`"),
        (&["x"], "its only value at the start is 1"),
        (&["free"], "the model does not bound it"),
        (&["x=1..1"], "must be below the second"),
        (&["x=0..1", "x=0..2"], "named twice"),
        (&["u=0..1"], "this is an input"),
        (&["fre=0..1"], "did you mean `free`"),
        (&["y=0..1", "free=0..1"], "cannot vary freely"),
        (&["x=0..1"; 7], "at most 6"),
    ] {
        let error = model.synth(&over(names), &Options::default()).unwrap_err().to_string();
        assert!(error.contains(cause), "{names:?}: {error}");
    }
    let output = timecone(&["synth", "examples/fischer.ha", "--over", "wait"]);
    assert!(
        output.code == 2 && output.stderr.contains("this is a constant; give it a range"),
        "{}",
        output.stderr
    );
}

#[test]
fn the_command_draws_a_map_and_keeps_what_it_has_when_time_is_up() {
    let folder = tempfile::tempdir().unwrap();
    let [map, proof] =
        ["map.svg", "proof"].map(|name| folder.path().join(name).to_string_lossy().into_owned());
    let model = path("tests/synth/deadline.ha").to_string_lossy().into_owned();
    assert_eq!(timecone(&["synth", &model, "-o", &map, "--proof", &proof]).code, 0);
    let svg = std::fs::read_to_string(&map).unwrap();
    assert!(
        ["safe (proved)", "unsafe (estimated)", "undecided", "71.9% safe"]
            .iter()
            .all(|text| svg.contains(text))
    );
    assert_eq!(timecone(&["check", &model, &proof]).code, 0);
    assert!(timecone(&["simulate", &model, "--replay", &proof]).stdout.contains("violates in_time"));

    let stopped = timecone(&["synth", &model, "--timeout", "0", "--json"]);
    assert_eq!((stopped.code, &stopped.json()["safe"]), (3, &json!([])));
    assert_eq!(stopped.json()["shares"]["undecided"], 1.0);
}
