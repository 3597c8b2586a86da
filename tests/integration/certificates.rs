//! `--certificate`: the stand-alone checker confirms what is written, and nothing is written where it could not.

use std::path::Path;

use serde_json::Value;
use timecone::{Engine, LoadOptions, Model, Options, Proof, Verdict, Verification, parse_number};
use timecone_check::{Error, Verdict as Checked};

use crate::common::{files, open, parse, path, timecone};
use crate::random_loops::{Kind, Loop};

fn checked(json: &str) -> Result<Checked, Error> {
    timecone_check::check(json.as_bytes(), &mut String::new())
}

/// The certificate of a verification, which must be confirmed with the expected verdict.
#[track_caller]
fn confirmed(verification: &Verification, expected: Verdict, what: &str) -> Value {
    assert_eq!(verification.verdict(), expected, "{what}");
    let certificate =
        verification.certificate(&Options::default()).unwrap_or_else(|it| panic!("{what}: {it}"));
    let expected = if expected == Verdict::Safe { Checked::Safe } else { Checked::Unsafe };
    assert_eq!(checked(certificate.as_json()), Ok(expected), "{what}");
    serde_json::from_str(certificate.as_json()).unwrap()
}

#[track_caller]
fn certify(model: &Model, options: &Options, expected: Verdict) -> Value {
    confirmed(&model.verify(options).unwrap(), expected, &model.to_ha())
}

fn up_to(horizon: &str) -> Options {
    let mut options = Options::default();
    options.horizon = Some(parse_number(horizon).unwrap());
    options
}

#[test]
fn every_decided_affine_case_is_confirmed() {
    for file in files(&path("tests/cases"), "ha").into_iter().filter(|it| !it.ends_with("nonlinear.ha")) {
        let expected = match std::fs::read_to_string(&file).unwrap().lines().next().unwrap() {
            "// expect: safe" => Verdict::Safe,
            "// expect: unsafe" => Verdict::Unsafe,
            _ => continue,
        };
        certify(&Model::open(file, &LoadOptions::default()).unwrap(), &Options::default(), expected);
    }
}

#[test]
fn a_saved_proof_of_each_affine_rule_is_confirmed() {
    let rules = "closed cell split steps within ellipsoid arrival quadratic loop sparse projection symmetry run repeat";
    for name in rules.split(' ') {
        let proof = Proof::open(path(&format!("tests/fixtures/proofs/{name}.json"))).unwrap();
        let horizon = serde_json::from_str::<Value>(&proof.to_json()).unwrap()["horizon"].clone();
        let options = horizon.as_str().map_or_else(Options::default, up_to);
        let verification =
            open(&format!("tests/fixtures/proofs/{name}.ha"), &[]).check(&proof, &options).unwrap();
        confirmed(
            &verification,
            if ["run", "repeat"].contains(&name) { Verdict::Unsafe } else { Verdict::Safe },
            name,
        );
    }
}

#[test]
fn navigation_a_protocol_and_the_textbook_models_are_confirmed() {
    certify(&open("examples/nav/nav04.ha", &[]), &Options::default(), Verdict::Safe);
    certify(&open("examples/fischer.ha", &[("processes", "4")]), &Options::default(), Verdict::Safe);
    certify(&open("examples/fischer.ha", &[("wait", "2.4")]), &Options::default(), Verdict::Unsafe);
    for file in files(&path("tests/textbook"), "ha") {
        certify(&Model::open(file, &LoadOptions::default()).unwrap(), &Options::default(), Verdict::Safe);
    }
    for engine in [Engine::TimePass, Engine::Conic] {
        let mut options = Options::default();
        options.engine = engine;
        certify(&open("tests/cases/timepass-example.ha", &[]), &options, Verdict::Safe);
    }
}

#[test]
fn loops_are_confirmed_on_both_sides_of_their_worst_case() {
    for kind in [Kind::Sampled, Kind::Jittered, Kind::Modulated, Kind::Stepped] {
        let drawn = Loop::random(kind, 0, Some(2));
        certify(&parse(&drawn.model(1.1 * drawn.worst)), &Options::default(), Verdict::Safe);
        certify(&parse(&drawn.model(0.95 * drawn.worst)), &Options::default(), Verdict::Unsafe);
    }
    // Each period takes 1 − x to 0.9 of itself, and 0.9⁵⁰ is 0.005.
    let settling = "var x; discrete u; flow x' = u; every 0.01 do u := 10 * (1 - x);
        init where x in [0, 0.2] and u == 0; assert settled: time >= 0.5 => abs(x - 1) <= 0.02;";
    certify(&parse(settling), &Options::default(), Verdict::Safe);
}

#[test]
fn a_loop_may_change_at_a_given_time() {
    // Up to the time 2, each period halves `x` and adds at most 1. From then on it only halves it.
    let changing = "discrete x; clock c, t; input w in [0, 1];
        mode pushed { invariant c <= 0.1 and t <= 2.05; jump pushed when c == 0.1 do c := 0, x := x / 2 + w;
                      jump free when t == 2.05; }
        mode free { invariant c <= 0.1; jump free when c == 0.1 do c := 0, x := x / 2; }
        init pushed where x in [0, 1] and c == 0 and t == 0;
        assert low: x <= 2.2 and (t <= 3 or x <= 0.01);";
    certify(&parse(changing), &Options::default(), Verdict::Safe);
}

#[test]
fn a_run_may_touch_a_wall_at_the_peak_of_a_parabola() {
    let grazing = "var x, y; mode m { flow x' = y, y' = -2; invariant x <= 1; }
        init m where x == 0 and y == 2; forbid past: y <= -1;";
    certify(&parse(grazing), &Options::default(), Verdict::Unsafe);
}

/// `x = limit·(1 − exp(−10⁶·t))`, in units that the search has to change.
fn fast_lag(bad: &str) -> Model {
    parse(&format!(
        "var x; input u in [0, 1e-3]; flow x' = -1e6 * x + u; init where x == 0; forbid high: {bad};"
    ))
}

#[test]
fn the_model_is_in_its_own_units_and_has_the_horizon_of_the_question() {
    // 1 − exp(−1) is 0.632.
    let model = fast_lag("x >= 0.7e-9");
    let certificate = certify(&model, &up_to("1e-6"), Verdict::Safe);
    assert_eq!(certificate["model"]["horizon"], "1/1000000");
    assert_eq!(certificate["model"]["modes"][0]["flow"]["values"][0], "1:-1000000 3:1");
    certify(&model, &up_to("2e-6"), Verdict::Unsafe);
    certify(&model, &Options::default(), Verdict::Unsafe);

    // Evidence for another horizon may answer the question too.
    for (bad, found, asked, expected) in [
        ("x >= 0.7e-9", up_to("1e-6"), up_to("1e-7"), Verdict::Safe),
        ("x >= 1.1e-9", Options::default(), up_to("1e-7"), Verdict::Safe),
        ("x >= 0.7e-9", up_to("2e-6"), up_to("1"), Verdict::Unsafe),
        ("x >= 0.7e-9", Options::default(), up_to("1"), Verdict::Unsafe),
    ] {
        let model = fast_lag(bad);
        confirmed(&model.check(&model.verify(&found).unwrap().proof(), &asked).unwrap(), expected, bad);
    }
}

#[test]
fn evidence_for_another_model_is_refused() {
    let models = [("x >= 1.1e-9", Verdict::Safe), ("x >= 0.9e-9", Verdict::Unsafe)];
    let [safe, unsafe_] = models.map(|(bad, verdict)| certify(&fast_lag(bad), &Options::default(), verdict));
    let ball = certify(&open("tests/cases/zeno-ball.ha", &[]), &Options::default(), Verdict::Safe);
    for (model, evidence) in
        [(&safe, &unsafe_), (&unsafe_, &safe), (&ball, &safe), (&safe, &ball), (&ball, &unsafe_)]
    {
        let mut mixed = model.clone();
        mixed["evidence"] = evidence["evidence"].clone();
        assert!(matches!(checked(&mixed.to_string()), Err(Error::Refused(_))), "{mixed}");
    }
}

#[test]
fn a_property_that_is_not_decided_keeps_the_certificate_from_saying_safe() {
    let text = "var x; flow x' = -x; init where x == 1; assert low: x <= 1;";
    let proof = parse(text).verify(&Options::default()).unwrap().proof();
    let both = parse(&format!("{text} assert high: x >= 0.5;")).check(&proof, &Options::default()).unwrap();
    assert_eq!(checked(both.certificate(&Options::default()).unwrap().as_json()), Ok(Checked::Unknown));
}

#[test]
fn both_commands_write_a_certificate() {
    let folder = tempfile::tempdir().unwrap();
    let [proof, first, second] =
        ["proof", "1", "2"].map(|name| folder.path().join(name).display().to_string());
    let model = "tests/cases/zeno-ball-rebound.ha";
    assert_eq!(timecone(&["verify", model, "--proof", &proof, "--certificate", &first]).code, 1);
    let output = timecone(&["check", model, &proof, "--certificate", &second, "--json"]);
    assert_eq!((output.code, &output.json()["verdict"]), (1, &"unsafe".into()));
    for file in [first, second] {
        assert_eq!(checked(&std::fs::read_to_string(file).unwrap()), Ok(Checked::Unsafe));
    }
    for (arguments, complaint) in [
        (vec!["verify", model, model, "--certificate", &proof], "for one model"),
        (vec!["verify", model, "--proof", &proof, "--certificate", &proof], "the same file"),
        (vec!["verify", model, "--junit", &proof, "--certificate", &proof], "the same file"),
        (vec!["verify", model, "--certificate", model], "an input"),
        (vec!["check", model, &proof, "--certificate", &proof], "an input"),
    ] {
        let output = timecone(&arguments);
        assert!(output.code == 2 && output.stderr.contains(complaint), "{arguments:?}: {}", output.stderr);
    }
}

#[test]
fn evidence_with_no_certificate_keeps_its_verdict_and_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let [proof, certificate] =
        ["proof", "certificate"].map(|name| folder.path().join(name).display().to_string());
    let ball = "tests/cases/zeno-ball.ha";
    assert_eq!(timecone(&["bound", ball, "--of", "h", "--proof", &proof]).code, 0);
    for (arguments, code, reason) in [
        (vec!["verify", "tests/fixtures/proofs/linearised.ha"], 0, "nonlinear"),
        (vec!["verify", "tests/loops/counter-far.ha"], 1, "200,000 steps"),
        (vec!["verify", ball, "--engine", "conic"], 3, "no property is decided"),
        (vec!["check", ball, &proof], 0, "not for brackets"),
    ] {
        let output = timecone(&[&arguments[..], &["--certificate", &certificate]].concat());
        assert!(output.code == code && output.stderr.contains(reason), "{arguments:?}: {}", output.stderr);
        assert!(!Path::new(&certificate).exists());
    }
}

#[test]
fn the_checker_stays_small_and_independent() {
    let sources =
        files(&path("checker/src"), "rs").into_iter().map(|file| std::fs::read_to_string(file).unwrap());
    let source: String = sources.collect();
    assert!((1..=1_500).contains(&source.lines().count()));
    assert!(["f32", "f64", "#[path", "include!", "rustfmt::skip"].iter().all(|word| !source.contains(word)));
    let manifest = std::fs::read_to_string(path("checker/Cargo.toml")).unwrap();
    let dependencies = manifest.split_once("[dependencies]\n").unwrap().1.split_once("\n\n").unwrap().0;
    let names: Vec<_> = dependencies.lines().map(|line| line.split(' ').next().unwrap()).collect();
    assert_eq!(names, ["num-bigint", "num-rational", "num-traits", "serde_json"]);
}
