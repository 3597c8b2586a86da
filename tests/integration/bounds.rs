//! `bound` and the ranges of `reach` against closed forms, and the proofs of brackets.

use std::f64::consts::{E, PI};
use std::sync::{Arc, Mutex};

use num_rational::BigRational;
use num_traits::ToPrimitive;
use serde_json::{Value, json};
use timecone::{BoundOptions, Bounds, Extremes, LoadOptions, Model, Options, Proof, parse_number};

use crate::common::{open, parse, timecone};

/// A step response with the damping ratio 1/4.
const STEP: &str = "var y; flow y'' = 4 * (1 - y) - y'; init where y == 0 and y' == 0; output error = 1 - y;";
/// `x = exp(-t)`, plus up to `0.1·(1 - exp(-t))` either way.
const LAG: &str = "var x; input d in [-0.1, 0.1]; flow x' = d - x; init where x == 1;";

fn wanted(of: &[&str], filter: Option<&str>) -> BoundOptions {
    let mut wanted = BoundOptions::default();
    wanted.of = of.iter().map(|text| text.to_string()).collect();
    wanted.filter = filter.map(str::to_owned);
    wanted
}

/// It also checks that the saved evidence gives the same brackets.
fn bound(model: &Model, wanted: &BoundOptions) -> Bounds {
    let found = model.bound(wanted, &Options::default()).unwrap();
    let proof = Proof::from_json(&found.proof().to_json()).unwrap();
    let checked = model.check_bounds(&proof, &proof.bound_options().unwrap(), &Options::default()).unwrap();
    let limits = |it: Extremes| [it.min.proved, it.min.reached, it.max.reached, it.max.proved];
    assert!(found.extremes().map(limits).eq(checked.extremes().map(limits)), "{}", checked.to_text());
    found
}

fn float(value: &Option<BigRational>) -> f64 {
    value.as_ref().unwrap().to_f64().unwrap()
}

#[track_caller]
fn assert_brackets(bounds: &Bounds, [least, greatest]: [f64; 2], gap: f64) {
    let Extremes { min, max, .. } = bounds.extremes().next().unwrap();
    let values =
        [float(&min.proved), least, float(&min.reached), float(&max.reached), greatest, float(&max.proved)];
    assert!(values.windows(2).all(|pair| pair[0] <= pair[1] + 1e-12), "{values:?}");
    let allowed = gap * (values[3] - values[2]) + 1e-12;
    assert!(bounds.is_within_gap() && values[2] - values[0] <= allowed && values[5] - values[3] <= allowed);
}

#[test]
fn each_bracket_holds_its_closed_form_within_the_gap() {
    let overshoot = (-PI / 15f64.sqrt()).exp();
    let resonance = 1.0 / (PI / 2.0 / 15f64.sqrt()).tanh() / 4.0;
    let shaken = "var x; input f in [-1, 1]; flow x'' = f - 4 * x - x'; init where x == 0 and x' == 0;";
    for (text, of, filter, extremes) in [
        (STEP, &[][..], None, [-overshoot, 1.0]),
        (STEP, &["abs(error)"], None, [0.0, 1.0]),
        (STEP, &["2 * y + 1"], None, [1.0, 3.0 + 2.0 * overshoot]),
        (shaken, &["x"], None, [-resonance, resonance]),
        (LAG, &["x"], Some("time >= 1"), [-0.1, 0.1 + 0.9 / E]),
        (LAG, &["x + d"], None, [-0.2, 1.1]),
        (LAG, &["time"], Some("abs(x) >= 0.2"), [0.0, 9f64.ln()]),
        ("var x; flow x' = 1e6 * (3e-9 - x); init where x == 1e-9;", &[], None, [1e-9, 3e-9]),
    ] {
        assert_brackets(&bound(&parse(text), &wanted(of, filter)), extremes, 0.01);
    }
    let mut close = wanted(&[], None);
    close.gap = parse_number("1e-4").unwrap();
    assert_brackets(&bound(&parse(STEP), &close), [-overshoot, 1.0], 1e-4);
}

#[test]
fn at_constant_rates_both_ends_are_exact() {
    let tank = bound(&open("examples/water-tank.ha", &[]), &wanted(&["level / 3"], Some("at off")));
    let Extremes { min, max, .. } = tank.extremes().next().unwrap();
    assert_eq!([min.proved, min.reached], [0; 2].map(|_| parse_number("5/3").ok()));
    assert_eq!([max.proved, max.reached], [0; 2].map(|_| parse_number("4").ok()));
}

#[test]
fn a_vector_stands_for_its_entries_and_a_horizon_bounds_the_runs() {
    let model = parse("var x[2]; flow x' = [1, -2]; init where x == [0, 0];");
    let mut options = Options::default();
    options.horizon = parse_number("3").ok();
    let bounds = model.bound(&wanted(&["x"], None), &options).unwrap();
    let ends: Vec<_> =
        bounds.extremes().map(|it| (it.name, float(&it.min.proved), float(&it.max.reached))).collect();
    assert_eq!(ends, [("x[1]".to_owned(), 0.0, 3.0), ("x[2]".to_owned(), -6.0, 0.0)]);

    let for_all_time =
        model.check_bounds(&bounds.proof(), &wanted(&["x"], None), &Options::default()).unwrap();
    assert!(for_all_time.extremes().all(|it| it.min.proved.is_none() && it.max.proved.is_none()));
    assert!(for_all_time.reasons()[0].contains("check it with --horizon 3"));
}

#[test]
fn each_name_is_an_expression_for_the_value_that_it_labels() {
    let model = parse("discrete x[0..1]; mode m {} init where x[0] == 1 and x[1] == 10;");
    let bounds = bound(&model, &wanted(&["x", "x[1]", "x + x", "transpose(x)"], None));
    let ends: Vec<_> = bounds.extremes().map(|it| format!("{} {}", it.name, float(&it.max.proved))).collect();
    assert_eq!(
        ends,
        [
            "x[0] 1",
            "x[1] 10",
            "(x + x)[1] 2",
            "(x + x)[2] 20",
            "(transpose(x))[1,1] 1",
            "(transpose(x))[1,2] 10"
        ]
    );
    for disguised in [wanted(&["x[1] #\n / 10"], None), wanted(&[], Some("x[0] > 0 //\n and false"))] {
        let error = model.bound(&disguised, &Options::default()).unwrap_err();
        assert!(error.to_string().contains("cannot have a comment"));
    }
}

#[test]
fn what_only_grows_for_a_while_is_bracketed() {
    let capped = "var x; discrete n; mode m { flow x' = 1; invariant x <= 1; jump m when x == 1 and n < 200 do x := 0, n := n + 1; }
        init m where x == 0 and n == 0;";
    // 100·exp(-0.01·t) is 20 at t = 160.9.
    let battery = "var q; discrete n; clock c; mode m { flow q' = -0.01 * q; invariant c <= 1 and q >= 20; jump m when c == 1 do c := 0, n := n + 1; }
        init m where q == 100 and n == 0 and c == 0;";
    // 1e-6·1.1^n passes 2 at n = 153.
    let growing = "discrete n, x; clock c; mode m { invariant c <= 1; jump m when c == 1 and x <= 2 do c := 0, n := n + 1, x := 1.1 * x; }
        init m where c == 0 and x == 1e-6 and n == 0;";
    assert!(
        bound(&parse(growing), &wanted(&["n"], None))
            .extremes()
            .all(|it| !it.max.diverges && float(&it.max.proved) >= 153.0)
    );
    let slow = "var x; flow x' = -0.0001 * x; init where x == 1;";
    assert_brackets(&bound(&parse(capped), &wanted(&["n"], None)), [0.0, 200.0], 0.01);
    assert_brackets(&bound(&parse(battery), &wanted(&["n"], None)), [0.0, 160.0], 0.01);
    assert_brackets(
        &bound(&parse(slow), &wanted(&["time"], Some("x >= 0.1"))),
        [0.0, 1e4 * 10f64.ln()],
        0.01,
    );
    assert!(bound(&parse(slow), &wanted(&["time"], None)).extremes().all(|it| it.max.diverges));
}

#[test]
fn a_range_of_next_to_nothing_ends_the_search_with_its_reason() {
    let bounds = bound(&parse(STEP), &wanted(&["y"], Some("time >= 100")));
    let Extremes { min, max, .. } = bounds.extremes().next().unwrap();
    assert!((0.9999..1.0).contains(&float(&min.proved)) && (1.0..1.0001).contains(&float(&max.proved)));
    assert!(bounds.reasons()[0].contains("next to nothing") && bounds.to_text().contains(" wide"));
}

#[test]
fn a_diverging_end_and_an_empty_filter_end_the_search() {
    let growing = bound(&parse("var x; flow x' = x; init where x == 1;"), &wanted(&[], None));
    let Extremes { min, max, .. } = growing.extremes().next().unwrap();
    assert!(max.diverges && max.proved.is_none() && float(&max.reached) >= 1e4 && !growing.is_within_gap());
    assert!(!min.diverges && float(&min.proved) <= 1.0 && float(&min.reached) == 1.0);

    let nowhere = bound(&parse(LAG), &wanted(&[], Some("x >= 2")));
    assert!(
        nowhere.is_empty() && !nowhere.is_within_gap() && nowhere.to_text().starts_with("no run reaches")
    );
}

#[test]
fn a_claim_that_passes_the_true_extreme_is_rejected() {
    let model = parse(STEP);
    let proof: Value = serde_json::from_str(&bound(&model, &wanted(&["y"], None)).proof().to_json()).unwrap();
    let check = |proof: &Value, wanted: &BoundOptions| {
        let proof = Proof::from_json(&proof.to_string()).unwrap();
        model.check_bounds(&proof, wanted, &Options::default()).unwrap()
    };
    // The claims are the proved and the reached minimum, and the same for the maximum, which is 1.44434….
    for (claim, field, value) in [
        (0, "value", "1e-9"),
        (1, "value", "-1e-9"),
        (2, "value", "1.4443"),
        (3, "value", "1.4444"),
        (2, "side", "min"),
        (3, "of", "error"),
    ] {
        let mut false_proof = proof.clone();
        false_proof["bounds"]["claims"][claim][field] = json!(value);
        let checked = check(&false_proof, &wanted(&["y"], None));
        let Extremes { min, max, .. } = checked.extremes().next().unwrap();
        let limits = [min.proved, min.reached, max.proved, max.reached];
        assert!(
            limits[claim].is_none() && !checked.is_within_gap(),
            "{claim} {value}: {}",
            checked.to_text()
        );
    }
    let filtered = check(&proof, &wanted(&["y"], Some("y' >= 1")));
    assert!(filtered.extremes().all(|it| it.min.reached.is_none()), "{}", filtered.to_text());
}

#[test]
fn a_cancelled_search_keeps_its_best_brackets() {
    let mut exact = wanted(&["y"], None);
    exact.gap = parse_number("0").unwrap();
    let mut options = Options::default();
    let switch = options.cancellation.clone();
    let lines = Arc::new(Mutex::new(Vec::new()));
    let shared = lines.clone();
    options.on_interim_result(move |line| {
        shared.lock().unwrap().push(line);
        switch.cancel();
    });
    let bounds = parse(STEP).bound(&exact, &options).unwrap();
    let max = bounds.extremes().next().unwrap().max;
    assert!(float(&max.reached) <= 1.4444 && float(&max.proved) >= 1.4443 && !bounds.is_within_gap());
    assert_eq!(bounds.reasons(), ["the work was cancelled"]);
    assert!(lines.lock().unwrap()[0].contains("max y in [1.4"));
}

#[test]
fn the_model_is_the_one_that_was_read_even_if_its_files_change() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("top.csv", "2");
    write(
        "m.ha",
        "const top = load(\"top.csv\"); clock c; mode m { invariant c <= top; } init m where c == 0;",
    );
    let model = Model::open(folder.path().join("m.ha"), &LoadOptions::default()).unwrap();
    write("m.ha", "nonsense");
    assert_brackets(&bound(&model, &wanted(&["c"], None)), [0.0, 2.0], 0.0);
    write("top.csv", "300");
    assert_brackets(&bound(&model, &wanted(&["c"], None)), [0.0, 2.0], 0.0);
}

#[test]
fn the_command_saves_checks_and_replays_both_ends() {
    let folder = tempfile::tempdir().unwrap();
    let proof = folder.path().join("proof").to_string_lossy().into_owned();
    let ball = "examples/bouncing-ball.ha";
    let found = timecone(&["bound", ball, "--of", "-v", "--proof", &proof, "--json"]);
    let checked = timecone(&["check", ball, &proof, "--json"]);
    assert_eq!((found.code, checked.code), (0, 0));
    assert_eq!(found.json()["bounds"]["-v"], checked.json()["bounds"]["-v"]);
    assert!(checked.json().get("verdict").is_none() && checked.stderr.contains("gives no verdict"));
    assert_eq!(timecone(&["check", ball, &proof, "--set", "g=20"]).code, 3);
    let replay = timecone(&["simulate", ball, "--replay", &proof]);
    assert!(replay.stdout.contains("run 2 reaches -v >= 14."), "{}", replay.stdout);

    let stopped = timecone(&["bound", ball, "--timeout", "0", "--json"]);
    assert_eq!((stopped.code, &stopped.json()["bounds"]["h"]["max"]["proved"]), (3, &Value::Null));
    for (flags, cause) in [
        (["--of", "hh"], "did you mean `h`"),
        (["--of", "3"], "this is a constant"),
        (["--of", "sin(h)"], "--of"),
        (["--where", "h"], "expected a condition"),
        (["--gap", "-1"], "must not be negative"),
    ] {
        let output = timecone(&[&["bound", ball], &flags[..]].concat());
        assert!(output.code == 2 && output.stderr.contains(cause), "{flags:?}: {}", output.stderr);
    }
}

#[test]
fn reach_refines_until_it_is_near_the_runs_and_lists_the_outputs() {
    // The ball keeps its energy, which no flowpipe shows for all time.
    let elastic = "var h, v; input gust in [-1, 1]; output felt = abs(v) + gust;
        mode air { flow h' = v, v' = -2; invariant h >= 0; jump air when h == 0 and v < 0 do v := -v; }
        init air where h in [8, 9] and v == 0;";
    let reach = parse(elastic).reach(&Options::default()).unwrap();
    for (name, least, greatest) in [("h", 0.0, 9.0), ("v", -6.0, 6.0), ("felt", -1.0, 7.0)] {
        let (low, high) = reach.bounds(name).unwrap();
        let excess = [least - float(&low), float(&high) - greatest];
        assert!(excess.iter().all(|it| (0.0..=(greatest - least) / 8.0).contains(it)), "{name}: {excess:?}");
    }
    let thirds = parse("var x; mode m { flow x' = 1; invariant 3 * x <= 1; } init m where 3 * x == -1;");
    assert!(thirds.reach(&Options::default()).unwrap().to_text().contains("x in [-0.33334, 0.33334]"));
}

#[test]
fn reach_says_why_an_end_is_infinite() {
    let reason = |text: &str, flags: fn(&mut Options), name: &str| {
        let mut options = Options::default();
        flags(&mut options);
        let reach = parse(text).reach(&options).unwrap();
        let json: Value = serde_json::from_str(&reach.to_json()).unwrap();
        let reason = json["unbounded"][name]["max"].as_str().map(str::to_owned);
        assert_eq!(reach.diverges(name).unwrap().1, reason.as_deref() == Some("diverges"));
        reason.unwrap_or_default()
    };
    let counted = "var x; discrete n; mode m { flow x' = 1 - x; invariant x <= 0.5; jump m when x == 0.5 do x := 0, n := n + 1; }
        init m where x == 0 and n == 0;";
    let resonant = "var x; input f in [-1, 1]; flow x'' = f - x; init where x == 0 and x' == 0;";
    let circle = "var x; flow x'' = -x; init where x == 1 and x' == 0;";
    assert_eq!(reason(counted, |_| {}, "n"), "diverges");
    assert_eq!(reason(counted, |_| {}, "x"), "");
    let stiff = "var x; clock t; input u in [-1, 1]; flow x'' = u - 1e7 * x - 100 * x'; init where x == 0 and x' == 0 and t == 0;";
    assert_eq!(reason(stiff, |_| {}, "t"), "diverges");
    assert_eq!(reason(resonant, |_| {}, "x"), "diverges");
    // No bounded polyhedron is closed under a rotation.
    assert_eq!(reason(circle, |options| options.engine = timecone::Engine::TimePass, "x"), "gave_up");
}

#[test]
fn a_report_on_an_unsafe_model_has_regions() {
    let rotation =
        "var x, y; mode m { flow x' = 0, y' = 0; jump m do x := 0.6 * x - 0.8 * y, y := 0.8 * x + 0.6 * y; }
        init m where x == 1 and y == 0; forbid left: x <= -0.9;";
    let html = parse(rotation).report(&Options::default()).unwrap().to_html();
    assert!(
        html.contains("checked bounds on the reachable states") && !html.contains("No regions were proved")
    );
}
