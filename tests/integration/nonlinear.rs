//! Models with tolerances, smooth nonlinear terms and quadrics, with no options.

use std::f64::consts::PI;
use std::time::Duration;

use num_traits::ToPrimitive;
use timecone::{BoundOptions, Engine, Model, Options, Verdict, parse_number};

use crate::common::{assert_verdict, files, open, parse, path, through_spaceex, timecone, verify};
use crate::random_nonlinear::{KINDS, Plant};

fn options() -> Options {
    let mut options = Options::default();
    options.timeout = Some(Duration::from_secs(120));
    options
}

fn within(horizon: &str) -> Options {
    let mut options = options();
    options.horizon = Some(parse_number(horizon).unwrap());
    options
}

/// For a question that has no answer.
fn briefly() -> Options {
    let mut options = Options::default();
    options.timeout = Some(Duration::from_secs(2));
    options
}

/// Each is safe. One that states its worst case is unsafe with its limit at 95% of that.
#[test]
fn each_textbook_plant_gets_its_verdict() {
    let models = [files(&path("tests/nonlinear"), "ha"), files(&path("tests/nonlinear"), "model")].concat();
    assert_eq!(models.len(), 16);
    for file in models {
        let name = file.to_str().unwrap();
        let options = if name.ends_with("brake-tolerance.ha") { within("0.1") } else { options() };
        assert_verdict(&open(name, &[]), &options, Verdict::Safe);
        let text = std::fs::read_to_string(&file).unwrap();
        if let Some(worst) = text.lines().next().unwrap().strip_prefix("// worst: ") {
            let limit = (0.95 * worst.parse::<f64>().unwrap()).to_string();
            assert_verdict(&open(name, &[("limit", &limit)]), &options, Verdict::Unsafe);
        }
    }
}

#[test]
fn each_kind_of_plant_is_proved_above_its_worst_case_and_refuted_below() {
    for kind in KINDS {
        let drawn = Plant::random(kind, 5);
        assert_verdict(&parse(&drawn.model(1.1 * drawn.reached)), &options(), Verdict::Safe);
        assert_verdict(&parse(&drawn.model(0.95 * drawn.reached)), &options(), Verdict::Unsafe);
    }
}

#[track_caller]
fn assert_maximum(model: &Model, of: &str, exact: f64) {
    let mut wanted = BoundOptions::default();
    wanted.of.push(of.to_owned());
    let bounds = model.bound(&wanted, &options()).unwrap();
    let max = bounds.extremes().next().unwrap().max;
    let [proved, reached] = [&max.proved, &max.reached].map(|it| it.as_ref().unwrap().to_f64().unwrap());
    assert!(reached <= exact && exact <= proved && proved <= 1.02 * reached, "{}", bounds.to_text());
}

/// The overshoot is `exp(−π·ζ/√(1 − ζ²))`, and the damping ratio `ζ = R/2·√(C/L)` is least in a corner.
#[test]
fn bound_and_reach_bracket_the_overshoot_of_a_circuit() {
    let ratio = 22.0 * 0.95 / 2.0 * (0.95e-6 / 1.05e-3f64).sqrt();
    let peak = 5.0 * (1.0 + (-PI * ratio / (1.0 - ratio * ratio).sqrt()).exp());
    let circuit = open("examples/tolerances.ha", &[]);
    assert_maximum(&circuit, "v", peak);
    let highest = circuit.reach(&options()).unwrap().bounds("v").unwrap().1.unwrap().to_f64().unwrap();
    assert!((peak..1.02 * peak).contains(&highest), "{highest}");
}

/// With `k = 2`, each is 1 at `s = 2`, and grows with `s`.
#[test]
fn a_quotient_keeps_its_value_however_it_is_written() {
    for rate in [
        "2 * s / (k + s)",
        "(3 * s + k) / (k + 3 * s)",
        "k * s * k / (2 * s + 2 * k)",
        "2 * s^2 / (k^2 + s^2)",
    ] {
        let model = parse(&format!(
            "discrete k; var s, x; clock t; mode m {{ flow s' = 0, x' = {rate}; invariant t <= 1; }}
             init where k == 2 and s in [1.9, 2] and x == 0 and t == 0;"
        ));
        assert_maximum(&model, "x", 1.0);
    }
}

/// The limit cycle of Van der Pol's oscillator has the amplitude 2.00862, which a run from inside never quite attains.
#[test]
fn bound_brackets_a_limit_cycle() {
    let oscillator = "var x, v; flow x' = v, v' = (1 - x^2) * v - x; init where x == 0.25 and v == 0.4;";
    assert_maximum(&parse(oscillator), "x", 2.00862);
}

/// In 2 s from the unit disc, `x + 2·v` plus the push reaches `√5 + 2`.
#[test]
fn a_round_start_is_not_its_box() {
    assert_maximum(&open("tests/nonlinear/round-start-set.ha", &[]), "x", 5f64.sqrt() + 2.0);
}

/// The shear by 1 stretches a circle by the golden ratio, whose square is 2.618.
#[test]
fn a_property_may_be_quadratic() {
    let sheared = |start: &str, limit: &str| {
        parse(&format!(
            "var x, y; flow x' = y, y' = 0; init where {start}; assert near: x^2 + y^2 <= {limit};"
        ))
    };
    for start in ["x^2 + y^2 <= 1", "x^2 + y^2 == 1"] {
        assert_verdict(&sheared(start, "2.75"), &within("1"), Verdict::Safe);
        assert_verdict(&sheared(start, "2.55"), &within("1"), Verdict::Unsafe);
    }
}

/// `x = 1/(1 + t)`.
#[test]
fn simulate_follows_the_true_flow() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("decay.ha");
    std::fs::write(&file, "var x; flow x' = -x^2; init where x == 1;").unwrap();
    let output = timecone(&["simulate", file.to_str().unwrap(), "--horizon", "9", "--json"]).json();
    let samples = output["runs"][0]["samples"].as_array().unwrap();
    assert!(samples.len() > 5 && samples.last().unwrap()["time"] == 9.0);
    for sample in samples {
        let [time, x] = [&sample["time"], &sample["state"]["x"]].map(|it| it.as_f64().unwrap());
        assert!((x * (1.0 + time) - 1.0).abs() < 1e-7, "{sample}");
    }
}

#[test]
fn a_converted_model_has_the_same_verdicts() {
    let drawn = KINDS.map(|kind| Plant::random(kind, 1));
    for (plant, (factor, verdict)) in
        drawn.iter().flat_map(|it| [(it, (1.1, Verdict::Safe)), (it, (0.95, Verdict::Unsafe))])
    {
        let model = parse(&plant.model(factor * plant.reached));
        assert_verdict(&parse(&model.to_ha()), &options(), verdict);
        assert_verdict(&through_spaceex(&model), &options(), verdict);
    }
}

/// `y` falls through zero at time 1, and `x` stays far from its limit.
#[test]
fn a_term_that_may_be_undefined_is_named_even_where_it_cancels() {
    let root = "sqrt(y)";
    for (rate, reset, term) in [
        ("sqrt(y)", "0", root),
        ("ln(y)", "0", "ln(y)"),
        ("-z / y", "0", "1 / y"),
        ("0 * sqrt(y)", "0", root),
        ("z * y / y", "0", "1 / y"),
        ("sqrt(y) - sqrt(y)", "0", root),
        ("(-z) / y + z / y", "0", "1 / y"),
        ("-2 * (0 * sqrt(y)) + sqrt(y) - sqrt(y)", "0", root),
        ("(sqrt(y) if z > 0 else 0) - sqrt(y)", "0", root),
        ("[0, 1] * [sqrt(y), z]", "0", root),
        ("level - level", "0", root),
        ("sum(zeros(2) * sqrt(y))", "0", root),
        ("sum([0, 0] / y)", "0", "1 / y"),
        ("0", "sqrt(y)", root),
        ("0", "(sqrt(y) if t > 0 else 0) - sqrt(y)", root),
    ] {
        let model = parse(&format!(
            "var x, y; discrete z; clock t; output level = sqrt(y);
             mode run {{ flow x' = {rate}, y' = -1; invariant t <= 2; jump run when t == 2 do x := {reset}; }}
             init run where x == 0 and y == 1 and z == 1 and t == 0; assert low: x <= 100;"
        ));
        let verification = verify(&model, &briefly());
        let reason = verification.properties()[0].reason().unwrap_or_default();
        assert!(reason.contains(&format!("`{term}` may be undefined")), "{rate}, {reset}: {reason}");
    }
}

#[test]
fn an_undefined_term_counts_on_both_sides_of_an_equation_and_while_sliding() {
    let sliding: String = (1..=5).map(|i| format!(", y[{i}]' = (0 if x > 0 else ln(z + {i}))")).collect();
    for flows in ["x' + level == level, y' = 0".to_owned(), format!("x' = (-1 if x > 0 else 1){sliding}")] {
        let model = parse(&format!(
            "var x, y[5]; discrete z; output level = sqrt(z); flow {flows};
             init where x == 1 and y == 0 and z == -10; assert low: x >= -1;"
        ));
        assert_verdict(&model, &briefly(), Verdict::Unknown);
    }
}

/// The jump sets `x` to −4.
#[test]
fn a_conversion_keeps_the_sign_of_a_power_or_is_refused() {
    let model = parse(
        "var x, y; mode a { flow x' = 0, y' = 0; jump a do x := -(2 if y > 0 else x)^2; }
         init where x == 0 and y == 1; assert high: x >= -1;",
    );
    assert_verdict(&through_spaceex(&model), &options(), Verdict::Unsafe);
    let branching = parse("var x, y; flow x' = (x * y if y > 0 else -1), y' = 0; init where x == 0;");
    assert!(branching.to_spaceex().unwrap_err().to_string().contains("nonlinear branch"));
}

#[test]
fn a_violation_before_an_escape_or_an_undefined_term_counts() {
    let decide = |flow: &str| {
        parse(&format!("var x, y; flow {flow}; init where x == 1 and y == 1; assert low: x <= 1.5;"))
    };
    assert_verdict(&decide("x' = x^2, y' = 0"), &options(), Verdict::Unsafe);
    assert_verdict(&decide("x' = sqrt(y), y' = -1"), &options(), Verdict::Unsafe);
}

/// With `u = 5`, `x` reaches 25, 5 and 7.5. The conditional alone would not tell that value from 1.
#[test]
fn a_nonlinear_term_sees_every_value_of_an_input() {
    for rate in ["u * u", "abs(u) + y * y / 1000", "u * y"] {
        let model = parse(&format!(
            "var x, y; input u in [0, 5]; flow x' = {rate}, y' = (u if u <= 1 else 1);
             init where x == 0 and y == 1; assert low: x <= 4;"
        ));
        assert_verdict(&model, &within("1"), Verdict::Unsafe);
    }
}

#[test]
fn only_flowpipes_apply() {
    let mut options = options();
    options.engine = Engine::Conic;
    let verification = verify(&open("tests/nonlinear/pendulum.ha", &[]), &options);
    assert!(verification.properties()[0].reason().unwrap().contains("only the flowpipe engine applies"));
}
