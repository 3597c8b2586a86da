//! The `sparse` rule, and runs that are validated in doubles.

use super::runs::{until, wait};
use super::*;
use crate::flowpipe::EnclosureError;
use crate::linear::Linear;
use crate::number::Rational;
use crate::testing::number;

/// The variables are `x`, `y` and the clock `c`, and all three are directions.
fn judge_strides(mode: &str, start: &str, bad: &str, strides: &[(i32, usize)]) -> Result<(), Fault> {
    let model = format!(
        "var x, y; clock c; input u in [-1, 1]; mode m {{ {mode} }} mode other {{ flow x' = 0, y' = 0; }}
         init m where {start} and c == 0; forbid bad: {bad};"
    );
    let projections = Projections {
        directions: (0..3).map(Linear::unit).collect(),
        strides: strides.iter().map(|&(level, count)| Stride { level, count }).collect(),
        next: Target::Nowhere,
    };
    let entry = system(&model).starts().unwrap().swap_remove(0).states;
    judge(&model, vec![Node { entry, ..node(0, "", Rule::Sparse(projections.into())) }])
}

const TURNING: &str = "flow x' = y, y' = -x; invariant c <= 3;";

/// `x = y₀·sin t` peaks at `π/2`, which is within a step.
#[test]
fn a_peak_between_the_ends_of_a_step_is_covered() {
    let turning = |bad, strides| judge_strides(TURNING, "x == 0 and y in [0.5, 1]", bad, strides);
    assert_eq!(turning("x >= 1.001", &[(-5, 97)]), Ok(()));
    for strides in [&[(-5, 97)][..], &[(0, 1), (0, 1), (0, 2)], &[(2, 1)]] {
        assert_fault!(turning("x >= 1", strides), Fault::MeetsBadSet);
    }
}

#[test]
fn the_steps_must_outlast_every_wait() {
    let turning = |strides| judge_strides(TURNING, "x == 0 and y == 1", "x >= 2", strides);
    assert_fault!(turning(&[(-5, 96)]), Fault::Uncovered(..));
    assert_fault!(turning(&[]), Fault::Enclosure(EnclosureError::NoStep));
    assert_fault!(turning(&[(-5, 97), (i32::MAX, 0)]), Fault::Enclosure(EnclosureError::NoStep));
    assert_fault!(turning(&[(i32::MIN, 1)]), Fault::Enclosure(EnclosureError::OutOfRange));
    assert_fault!(turning(&[(-5, 3_000_000)]), Fault::Malformed(_));
}

/// `x = e⁻ᵗ` is below one half from `ln 2` on.
#[test]
fn each_stride_is_a_part_with_its_own_times() {
    let decay = |bad, strides| {
        judge_strides("flow x' = -x, y' = 0; invariant c <= 1;", "x == 1 and y == 0", bad, strides)
    };
    let parts = &[(-6, 45), (-6, 20)][..];
    assert_eq!(decay("c > 45 / 64 and x >= 0.5", parts), Ok(()));
    assert_fault!(decay("c >= 0.693 and x >= 0.5", parts), Fault::MeetsBadSet);
    assert_fault!(decay("c > 45 / 64 and x >= 0.5", &[(-6, 65)]), Fault::MeetsBadSet);
}

/// An input that changes its sign at `π` takes `x` to 4 at `2π`. A constant one would only reach 2.
#[test]
fn an_input_may_change_at_any_time() {
    let pushed = |bad| {
        judge_strides("flow x' = y, y' = u - x; invariant c <= 6.3;", "x == 0 and y == 0", bad, &[(-6, 404)])
    };
    assert_eq!(pushed("x >= 4.01"), Ok(()));
    assert_fault!(pushed("x >= 4"), Fault::MeetsBadSet);
    assert_fault!(pushed("x <= -4"), Fault::MeetsBadSet);
}

#[test]
fn a_jump_needs_an_exit_and_a_start_needs_bounds() {
    let leaving = |guard: &str, start| {
        judge_strides(&format!("{TURNING} jump other when {guard};"), start, "at other", &[(-5, 97)])
    };
    assert_eq!(leaving("x >= 1.01", "x == 0 and y == 1"), Ok(()));
    assert_fault!(leaving("x >= 1", "x == 0 and y == 1"), Fault::Uncovered(..));
    assert_fault!(leaving("x >= 2", "x == 0 and y >= 1"), Fault::Enclosure(EnclosureError::OutOfRange));
}

#[test]
fn the_rule_is_refused_for_a_nonlinear_flow() {
    let result = judge_strides(
        "flow x' = y * y, y' = 0; invariant c <= 1;",
        "x == 0 and y == 1",
        "x >= 2",
        &[(-2, 5)],
    );
    assert_fault!(result, Fault::Malformed(_));
}

/// Whether the attempt in doubles accepts a run from `(0, 1)`, beside enough other variables for it to be made.
fn is_straight(flow: &str, invariant: &str, bad: &str, steps: Vec<Step>) -> bool {
    let system = system(&format!(
        "var x, y, z[12]; clock c; input u in [-1, 1];
         mode m {{ flow {flow}; for i in 1..12 {{ flow z[i]' = -z[i]; }} invariant {invariant}; }}
         init m where true; forbid bad: {bad};"
    ));
    let mut state = vec![Rational::ZERO; 15];
    state[1] = number("1");
    let run = Run { mode: mode(0), state, steps };
    let bad = &system.network().properties[0].bad;
    validate::follow_straight(&system.mode(&run.mode).unwrap(), &run, bad, &Budget::default()).is_some()
}

/// `x = sin t` is one half at `π/6 = 0.523598775598…`, where `y = 0.866025403784…`.
#[test]
fn a_run_in_doubles_ends_at_its_crossing_and_nowhere_else() {
    let crossing = |invariant, bad, from, to| {
        is_straight("x' = y, y' = -x", invariant, bad, vec![until("x == 1/2", from, to)])
    };
    assert!(crossing(
        "c <= 1",
        "x >= 0.5 and y in [0.866025403, 0.866025404] and c > 0.523598775",
        "0.5",
        "0.6"
    ));
    for bad in [
        "x > 0.5",
        "y >= 0.8660254037845",
        "y <= 0.8660254037844",
        "c <= 0.5235987755982",
        "c >= 0.5235987755984",
    ] {
        assert!(!crossing("c <= 1", bad, "0.5", "0.6"), "{bad}");
    }
    assert!(!crossing("c <= 1", "true", "0.53", "0.6") && !crossing("c <= 1", "true", "0.6", "0.5"));
    assert!(!crossing("c <= 0.5235987755982", "true", "0.5", "0.6"));
    let onward = vec![until("x == 1/2", "0.5", "0.6"), wait("1", &[])];
    assert!(!is_straight("x' = y, y' = -x", "true", "x == 0.5", onward));
}

/// The two waits leave `x = −(1 − e⁻¹)² = −0.39957640089…`.
#[test]
fn a_run_in_doubles_heeds_its_choices_and_its_invariant() {
    let switching = |invariant, bad, first| {
        is_straight("x' = u - x, y' = u", invariant, bad, vec![wait("1", &[first]), wait("1", &["-1"])])
    };
    assert!(switching("y <= 2", "x in [-0.399576401, -0.3995764] and y == 1 and c == 2", "1"));
    assert!(
        !switching("y <= 2", "x <= -0.39957640090", "1") && !switching("y <= 2", "x >= -0.39957640089", "1")
    );
    assert!(!switching("y < 2", "true", "1") && !switching("true", "true", "1.000001"));
    // This holds at the ends of both waits, and not between those of the first.
    assert!(!is_straight("x' = y, y' = -x", "x <= 0.9", "true", vec![wait("3", &[])]));
}
