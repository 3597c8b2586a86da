//! The checker of runs.

use super::*;
use crate::testing::number;

fn wait(length: &str, choices: &[&str]) -> Step {
    Step::Wait {
        duration: Duration::Exactly(number(length)),
        choices: choices.iter().map(|value| number(value)).collect(),
    }
}

fn until(crossing: &str, earliest: &str, latest: &str) -> Step {
    let duration = Duration::Until {
        crossing: rows(crossing).remove(0),
        earliest: number(earliest),
        latest: number(latest),
    };
    Step::Wait { duration, choices: Vec::new() }
}

fn jump(jump: usize) -> Step {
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
    assert_invalid!(follow(&circle("y < 1"), "x < 0", vec![wait("3", &[])]));
    // It starts along the wall, and bends inward or outward.
    assert!(follow(&circle("x <= 1"), "x < 0", vec![wait("3", &[])]).is_ok());
    assert_invalid!(follow(&circle("x >= 1"), "y > 0", vec![wait("0.001", &[])]));
    assert_invalid!(follow(&circle("y >= 0"), "true", vec![wait("7", &[])]));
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
