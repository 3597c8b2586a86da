//! The checker of runs.

use super::*;
use crate::testing::number;

pub(super) fn wait(length: &str, choices: &[&str]) -> Step {
    Step::Wait {
        duration: Duration::Exactly(number(length)),
        choices: choices.iter().map(|value| number(value)).collect(),
    }
}

pub(super) fn until(crossing: &str, earliest: &str, latest: &str) -> Step {
    let duration = Duration::Until {
        crossing: rows(crossing).remove(0),
        earliest: number(earliest),
        latest: number(latest),
    };
    Step::Wait { duration, choices: Vec::new() }
}

pub(super) fn jump(jump: usize) -> Step {
    Step::Jump { jump, choices: Vec::new() }
}

/// The run starts at `(1, 0)` in mode `a`, and mode `b` is where it may end.
fn follow(mode_a: &str, bad: &str, steps: Vec<Step>) -> Result<Validated, Fault> {
    let system = system(&format!(
        "var x, y; input u in [-1, 1]; mode a {{ {mode_a} }} mode b {{ flow x' = 0, y' = 0; }}
         init a where x == 1 and y == 0; forbid bad: {bad};"
    ));
    let state = vec![number("1"), number("0")];
    let start = system
        .starts()
        .unwrap()
        .into_iter()
        .find(|start| start.states.iter().all(|row| row.holds_at(&state)));
    let run = Run { mode: start.unwrap().mode, state, steps };
    validate(&system, &system.network().properties[0].bad, run, &Budget::default())
}

macro_rules! assert_invalid {
    ($result:expr) => {
        assert_fault!($result, Fault::InvalidRun { .. })
    };
}

#[test]
fn an_equality_is_met_at_an_irrational_time() {
    let growth = |invariant| format!("flow x' = x, y' = 1; invariant {invariant}; jump b when x == 2;");
    let steps = || vec![until("x == 2", "0.6", "0.8"), jump(0)];
    let run = follow(
        &growth("x <= 2"),
        "at b and y in [0.693147180559945309417, 0.693147180559945309418]",
        steps(),
    )
    .unwrap();
    assert!((run.moments()[2].time - std::f64::consts::LN_2).abs() < 1e-15);
    assert_invalid!(follow(&growth("x <= 2"), "at b and y >= 0.693147180559945309418", steps()));
    assert_invalid!(follow(&growth("x < 2"), "at b", steps()));
    assert_invalid!(follow(&growth("x <= 2"), "at b", vec![until("x == 2", "0.5", "0.6"), jump(0)]));
    assert_invalid!(follow(
        &growth("x <= 3"),
        "at b",
        vec![wait("0.6931471805599453094172321214581765680755", &[]), jump(0)]
    ));
}

#[test]
fn two_equalities_must_hold_at_the_same_time() {
    let both = |at| format!("flow x' = 1, y' = 1; jump b when x == 2 and y == {at};");
    let steps = || vec![until("x == 2", "0.5", "1.5"), jump(0)];
    assert!(follow(&both("1"), "at b", steps()).is_ok());
    assert_invalid!(follow(&both("1.000000000000000000000000000000000000000000000000001"), "at b", steps()));
}

#[test]
fn the_invariant_holds_between_the_ends_of_a_wait() {
    let circle = |invariant| format!("flow x' = -y, y' = x; invariant {invariant};");
    assert!(follow(&circle("y <= 1.0000001"), "x < 0", vec![wait("3", &[])]).is_ok());
    assert_invalid!(follow(&circle("y <= 0.9999999"), "x < 0", vec![wait("3", &[])]));
    // It starts along the wall, and bends inward or outward.
    assert!(follow(&circle("x <= 1"), "x < 0", vec![wait("3", &[])]).is_ok());
    assert_invalid!(follow(&circle("x >= 1"), "y > 0", vec![wait("0.001", &[])]));
    assert_invalid!(follow(&circle("y >= 0"), "true", vec![wait("7", &[])]));
}

#[test]
fn a_wait_cannot_touch_an_open_wall() {
    assert_invalid!(follow("flow x' = -y, y' = x; invariant y < 1;", "x < 0", vec![wait("3", &[])]));
}

#[test]
fn a_wait_cannot_pass_an_urgent_jump() {
    let hurried = "flow x' = 1, y' = 0; urgent jump b when x == 2;";
    assert!(follow(hurried, "x >= 1.5", vec![wait("0.5", &[])]).is_ok());
    assert_invalid!(follow(hurried, "x >= 3", vec![wait("2", &[])]));
    assert_invalid!(follow(hurried, "x >= 3", vec![wait("1", &[]), wait("1", &[])]));
    for (first, second) in (0..4).flat_map(|first| (0..4).map(move |second| (first, second))) {
        assert_invalid!(follow(hurried, "x >= 3", vec![wait("1", &[]), jump(first), wait("1", &[])]));
        assert_invalid!(follow(
            hurried,
            "x >= 3",
            vec![wait("1", &[]), jump(first), jump(second), wait("1", &[])]
        ));
    }
}

#[test]
fn choices_stay_in_range_and_time_runs_forward() {
    let pushed = "flow x' = u, y' = 1;";
    assert!(follow(pushed, "x >= 2", vec![wait("1", &["1"])]).is_ok());
    assert_invalid!(follow(pushed, "x > 2", vec![wait("1", &["1"])]));
    assert_invalid!(follow(pushed, "x >= 2", vec![wait("1", &["1.0001"])]));
    assert_invalid!(follow(pushed, "x >= 2", vec![wait("1", &[])]));
    assert_invalid!(follow(pushed, "y < 0", vec![wait("-1", &["0"])]));
    assert_invalid!(follow("flow x' = 0, y' = 1;", "y < 0", vec![until("y == -1", "-2", "0")]));
    assert_invalid!(follow(pushed, "at b", vec![jump(0)]));
}

#[test]
fn a_run_starts_in_an_initial_state() {
    let system = system("var x; mode a { flow x' = 0; } init a where 0 <= x < 1; forbid bad: x >= 1;");
    for state in [vec![number("1")], vec![], vec![number("0"), number("1")]] {
        let run = Run { mode: mode(0), state, steps: Vec::new() };
        assert_invalid!(validate(&system, &system.network().properties[0].bad, run, &Budget::default()));
    }
}

/// A run in mode `a` of a model with any variables.
pub(super) fn follow_from(model: &str, state: &[&str], steps: Vec<Step>) -> Result<Validated, Fault> {
    let system = system(model);
    let state = state.iter().map(|value| number(value)).collect();
    validate(
        &system,
        &system.network().properties[0].bad,
        Run { mode: mode(0), state, steps },
        &Budget::default(),
    )
}

#[test]
fn a_long_wait_is_enclosed_to_more_digits_than_the_first_precision() {
    // e = 2.71828182845904523536028747135266249775724709369995957…, and y is the time.
    const E: &str = "2.7182818284590452353602874713526624977572470936999";
    for (rate, length) in [("1", "1"), ("1/37", "37"), ("3000", "1/3000")] {
        let with =
            |bad: String| follow(&format!("flow x' = {rate} * x, y' = 1;"), &bad, vec![wait(length, &[])]);
        let run = with(format!("x > {E}5 and x < {E}6")).unwrap();
        assert_eq!(*run.latest(), number(length));
        assert!((run.moments()[1].state[0] - std::f64::consts::E).abs() < 1e-15);
        assert_invalid!(with(format!("x <= {E}5 or x >= {E}6")));
    }
    // (cos 100, sin 100) = (0.86231887228768393410…, −0.50636564110975879365…).
    let near =
        |x| format!("x in [{x}, {x} + 1e-20] and y in [-0.50636564110975879366, -0.50636564110975879365]");
    let with = |x| follow("flow x' = -y, y' = x;", &near(x), vec![wait("100", &[])]);
    assert!(with("0.86231887228768393410").is_ok());
    assert_invalid!(with("0.86231887228768393411"));
}

#[test]
fn a_comparison_that_no_precision_can_tell_is_not_taken_for_true() {
    // y = x² = 4 at the end, which no linear equality shows.
    let model = |bad| {
        format!(
            "var x, y; mode a {{ flow x' = x, y' = 2 * y; }} init a where x == 1 and y == 1; forbid bad: {bad};"
        )
    };
    let with = |bad| follow_from(&model(bad), &["1", "1"], vec![until("x == 2", "0", "1")]);
    assert!(with("y > 3.999 and y < 4.001").is_ok() && with("y > 4 or x == 2").is_ok());
    for bad in ["y > 4", "y < 4", "y > 4 and x == 2", "y < 4 or x > 2"] {
        assert_invalid!(with(bad));
    }
}

/// `x` is a multiple of the polynomial in `speed · t` that has these coefficients, the constant first. At the
/// speed 1,000 a wait of `1/speed` is shorter than the solver's unit.
fn polynomial(coefficients: [i64; 5], speed: i64, invariant: &str, step: Step) -> Result<Validated, Fault> {
    let derivative = |k: usize| coefficients[k] * [1, 1, 2, 6, 24][k] * speed.pow(k as u32);
    let [x, p, q, r, s] = [0, 1, 2, 3, 4].map(|k| format!("{}/{}", derivative(k), speed.pow(6)));
    let model = format!(
        "var x, p, q, r; mode a {{ flow x' = p, p' = q, q' = r, r' = {s}; invariant {invariant}; }}
         init a where true; forbid bad: true;"
    );
    follow_from(&model, &[&x, &p, &q, &r], vec![step])
}

#[test]
fn a_wait_may_leave_a_wall_to_any_order_and_cross_it_nowhere() {
    let table = [
        ([0, 0, -2, 1, 0], true),                 // t²(t − 2)
        ([0, 0, 0, -1, 0], true),                 // −t³
        ([0, 0, 0, 0, -1], true),                 // −t⁴
        ([-101, 400, -400, 0, 0], true),          // −1 − 100(2t − 1)²
        ([-99, 400, -400, 0, 0], false),          // 1 − 100(2t − 1)²
        ([0, 1, -2, 0, 0], false),                // t(1 − 2t)
        ([0, 0, 1, -100, 0], false),              // t²(1 − 100t)
        ([0, 0, 0, 1, -100], false),              // t³(1 − 100t)
        ([0, 0, -3, 400, -10_000], false),        // −t²(100t − 1)(100t − 3)
        ([-9_603, 19_600, -10_000, 0, 0], false), // −(100t − 97)(100t − 99)
    ];
    for speed in [1, 1_000] {
        for (coefficients, stays) in table {
            let result = polynomial(coefficients, speed, "x <= 0", wait(&format!("1/{speed}"), &[]));
            assert_eq!(result.is_ok(), stays, "{coefficients:?} at speed {speed}");
        }
        // (10t − 3)(10t − 4)(t − 1) reaches its third zero only by way of positive values.
        let to_zero = |[from, to]: [u32; 2]| {
            let step = until("x == 0", &format!("{from}/{speed}00"), &format!("{to}/{speed}00"));
            polynomial([-12, 82, -170, 100, 0], speed, "x <= 0", step)
        };
        assert!(to_zero([0, 35]).is_ok());
        assert_invalid!(to_zero([90, 120]));
    }
    assert_invalid!(polynomial([0, 1, -1, 0, 0], 1, "x == 0", until("x == 0", "0.5", "2")));
    assert_invalid!(polynomial([0, -1, 1, 0, 0], 1, "x == 0", until("x == 0", "0.5", "2")));
    assert!(polynomial([0; 5], 1, "x == 0", wait("1", &[])).is_ok());
}

#[test]
fn a_jump_carries_the_equalities_through_its_reset() {
    // After the wait x = e, y = 3e − 3, and so y = 3x − 3 exactly.
    let with = |reset, choices: &[&str], bad| {
        let mode = format!("flow x' = x, y' = 3 * x; jump b do {reset};");
        let choices = choices.iter().map(|value| number(value)).collect();
        follow(&mode, bad, vec![wait("1", &[]), Step::Jump { jump: 0, choices }])
    };
    for (reset, choices, holds, fails) in [
        ("x := y, y := x", &[][..], "x == 3 * y - 3", "y == 3 * x - 3"),
        ("x := 2 * x + 1", &[], "2 * y == 3 * x - 9", "y == 3 * x - 3"),
        ("y := y - 3 * x", &[], "y == -3 and x > 2.718", "x == 0 or y == 3"),
        ("x := 5", &[], "x == 5 and y < 5.155", "y == 12"),
        ("y := x + u", &["0.5"], "y == x + 0.5", "y == x"),
    ] {
        assert!(with(reset, choices, holds).is_ok(), "{reset}");
        assert_invalid!(with(reset, choices, fails));
    }
    assert_invalid!(with("y := x + u", &["1.5"], "true"));
}

#[test]
fn a_crossing_needs_a_proper_bracket_and_a_form_of_the_variables() {
    let with = |step| follow("flow x' = 0, y' = 1;", "y >= 0", vec![step]);
    assert_eq!(*with(until("y == 1", "0", "3")).unwrap().latest(), number("1"));
    assert!(with(wait("0", &[])).is_ok());
    for (earliest, latest) in [("3", "0"), ("1", "1"), ("1", "2"), ("2", "3")] {
        assert_invalid!(with(until("y == 1", earliest, latest)));
    }
    assert_invalid!(with(until("x == 1", "0", "3")));
    let crossing = crate::testing::constraints("xyz", "y - z == 0").remove(0);
    let duration = Duration::Until { crossing, earliest: number("0"), latest: number("3") };
    assert_invalid!(with(Step::Wait { duration, choices: Vec::new() }));
}

#[test]
fn a_wait_that_no_memory_could_enclose_is_refused() {
    assert_invalid!(follow("flow x' = x, y' = 0;", "x > 0", vec![wait("1e9", &[])]));
    assert_invalid!(follow("flow x' = -x, y' = 0;", "x < 1", vec![wait("1e300", &[])]));
}

#[test]
fn a_crossing_is_sought_only_within_its_bracket() {
    // (100t − 39)(100t − 40) has another zero just outside each bracket.
    for (earliest, latest, zero) in [("0.399", "1", 0.4), ("0", "0.391", 0.39)] {
        let run =
            polynomial([1_560, -7_900, 10_000, 0, 0], 1, "true", until("x == 0", earliest, latest)).unwrap();
        assert!((run.moments()[1].time - zero).abs() < 1e-15);
    }
}

/// At the first precision, the scaled equality cannot be told from true within `10⁻⁸` of the time `ln 2`.
#[test]
fn a_sign_that_cannot_be_told_does_not_move_a_crossing() {
    let scale = format!("1/1{}", "0".repeat(30));
    let with = |bad| {
        follow(
            "flow x' = x, y' = 1;",
            bad,
            vec![until(&format!("{scale}x == 2{}", &scale[1..]), "0.6", "0.8")],
        )
    };
    assert!(with("y in [0.693147180559945309417, 0.693147180559945309418]").is_ok());
    assert_invalid!(with("y <= 0.693147180559945309417 or y >= 0.693147180559945309418"));
}

/// The mode must have the clock `y`, and a first jump that resets it.
fn repeat(mode_a: &str, bad: &str, count: u64) -> Result<Validated, Fault> {
    follow(mode_a, bad, vec![Step::Repeat { count, steps: vec![wait("1", &[]), jump(0)] }])
}

/// `x = exp(t/10⁶)` is `e = 2.718281828…` after a million laps.
#[test]
fn a_million_laps_end_where_the_flow_takes_them() {
    let mode = "flow x' = 1e-6 * x, y' = 1; invariant y <= 1; jump a when y == 1 do y := 0;";
    let run = repeat(mode, "x in [2.718281828, 2.718281829] and y == 0", 1_000_000).unwrap();
    assert_eq!((run.latest(), run.run().length()), (&number("1e6"), 2_000_000));
    assert_invalid!(repeat(mode, "x >= 2.718281829", 1_000_000));
    assert_invalid!(repeat(mode, "x >= 2.718281828", 999_999));
}

#[test]
fn a_counter_is_exact_after_any_number_of_laps_and_obeys_its_guard() {
    let mode = |guard: &str| {
        format!(
            "flow x' = 0, y' = 1; invariant y <= 1; jump a when y == 1 and {guard} do y := 0, x := x + 1;"
        )
    };
    for count in [0, 1, 2, 3, 4, 5, 1_000, 1 << 40] {
        assert!(
            repeat(&mode(&format!("x <= {count}")), &format!("x == {count} + 1"), count).is_ok(),
            "{count}"
        );
        assert_invalid!(repeat(&mode("true"), &format!("x == {count} + 2"), count));
    }
    assert_invalid!(repeat(&mode("x < 1000"), "true", 1_000));
    assert_invalid!(repeat(&mode("x > 1"), "true", 1_000));
}

/// The first laps and the last one would pass in each of these.
#[test]
fn laps_are_not_skipped_past_a_constraint_that_may_fail_in_between() {
    let flipping = "flow x' = 0, y' = 1; invariant y <= 1; jump a when y == 1 do y := 0, x := -x;";
    assert!(repeat(flipping, "x in [0.9, 1.1]", 100).is_ok());
    assert_invalid!(repeat(flipping, "x <= 0", 100));
    // `x` rises by 1 in each of the first two laps, because the third variable has yet to change sign.
    let system = system(
        "discrete x, y, z; mode a { jump a when x <= 10 do x := x + y, y := z, z := z - 1; }
         init a where x == 0 and y == 1 and z == 1; forbid bad: x >= 50;",
    );
    let steps = vec![Step::Repeat { count: 100, steps: vec![jump(0)] }];
    let run = Run { mode: mode(0), state: ["0", "1", "1"].map(number).into(), steps };
    assert_invalid!(validate(&system, &system.network().properties[0].bad, run, &Budget::default()));
    // The state turns by one radian in each lap, and `x ≥ −0.5` fails from the third to the fifth of seven.
    let turning = "flow x' = y, y' = -x; invariant x >= -0.5; jump a;";
    assert_invalid!(repeat(turning, "true", 7));
}

#[test]
fn a_lap_has_exact_lengths_and_ends_where_it_begins() {
    let mode = "flow x' = 0, y' = 1; jump a; jump b;";
    let laps = |steps| follow(mode, "true", vec![Step::Repeat { count: 9, steps }]);
    assert!(laps(vec![jump(0)]).is_ok());
    assert_invalid!(laps(vec![jump(1)]));
    assert_invalid!(laps(vec![jump(2)]));
    assert_invalid!(laps(vec![wait("-1", &[])]));
    assert_invalid!(laps(vec![until("y == 1", "0", "2")]));
    assert_invalid!(laps(vec![Step::Repeat { count: 2, steps: vec![jump(0)] }]));
}
