//! The checker of runs, where a run only touches a hyperplane, and where a wait is long against its flow.

use super::runs::{follow_from, jump, until, wait};
use super::*;

/// The run from a state, in a model of `x`, `y` and `z` that may start anywhere in mode `a`.
fn is_valid(modes: &str, state: [&str; 3], steps: &[Step], bad: &str) -> bool {
    let model = format!("var x, y, z; {modes} init a where true; forbid bad: {bad};");
    match follow_from(&model, &state, steps.to_vec()) {
        Ok(_) => true,
        Err(Fault::InvalidRun { .. }) => false,
        Err(fault) => panic!("{fault}"),
    }
}

/// Far less than any precision of the checker tells apart.
const HAIR: &str = "1e-300 * 1e-300 * 1e-300";

#[test]
fn a_quarter_turn_ends_exactly_on_the_axis() {
    // x² + y² = 25 is conserved, so x = 5 where y = 0.
    let circle = "mode a { flow x' = y, y' = -x, z' = 0; }";
    let reaches = |bad: &str| is_valid(circle, ["3", "4", "0"], &[until("y == 0", "0.5", "1.5")], bad);
    assert!(reaches("x >= 5") && reaches("x == 5 and y == 0"));
    for bad in ["x > 5", "x < 5", "x == -5", &format!("x >= 5 + {HAIR}"), &format!("x <= 5 - {HAIR}")] {
        assert!(!reaches(bad), "{bad}");
    }
    // Half a turn later it is at the other root.
    let reaches = |bad: &str| is_valid(circle, ["3", "4", "0"], &[until("y == 0", "3.5", "4.5")], bad);
    assert!(reaches("x == -5") && !reaches("x == 5"));
}

#[test]
fn a_flow_that_loses_energy_does_not_touch() {
    let spiral = format!("mode a {{ flow x' = y, y' = -x - {HAIR} * y, z' = 0; }}");
    assert!(!is_valid(&spiral, ["3", "4", "0"], &[until("y == 0", "0.5", "1.5")], "x >= 5"));
}

#[test]
fn an_irrational_root_is_not_rounded() {
    // x = √2 where y = 0.
    let circle = "mode a { flow x' = y, y' = -x, z' = 0; }";
    let reaches = |bad| is_valid(circle, ["1", "1", "0"], &[until("y == 0", "0.5", "1")], bad);
    assert!(reaches("x in [1.414, 1.415]") && !reaches("x == 1") && !reaches("x == 2"));
}

#[test]
fn a_polynomial_is_exact_at_a_rational_time() {
    // x = 3t − t³ peaks at 2 when t = 1.
    let cubic = "mode a { flow x' = y, y' = z, z' = -6; }";
    let reaches = |bad: &str| is_valid(cubic, ["0", "3", "0"], &[until("y == 0", "0.7", "1.2")], bad);
    assert!(reaches("x == 2 and z == -6"));
    assert!(!reaches("x > 2") && !reaches(&format!("x >= 2 + {HAIR}")));
    // x = eᵗ is no polynomial, though each of its derivatives is known at the start.
    let growth = "mode a { flow x' = x, y' = 1, z' = 0; }";
    let reaches = |bad| is_valid(growth, ["1", "0", "0"], &[wait("1", &[])], bad);
    assert!(!reaches("x == 2.5 or x == 8/3 or x == 65/24"));
}

#[test]
fn energy_is_carried_through_a_reset() {
    // It lands at an irrational time, and with half of its speed rises to a quarter of its height.
    let ball = "mode a { flow x' = y, y' = -3, z' = 0; jump a when x == 0 do y := -y / 2; }";
    let steps = [until("x == 0", "1", "3"), jump(0), until("y == 0", "0.5", "2")];
    let reaches = |bad: &str| is_valid(ball, ["4", "0", "0"], &steps, bad);
    assert!(reaches("x >= 1"));
    assert!(!reaches("x > 1") && !reaches("x == 4") && !reaches(&format!("x >= 1 + {HAIR}")));
}

#[test]
fn a_run_may_touch_a_closed_wall_only() {
    // x = 2t − t² is 1 at t = 1.
    let steps = [until("y == 0", "0.7", "1.2"), wait("1", &[])];
    let passes = |wall: &str| {
        let modes = format!("mode a {{ flow x' = y, y' = -2, z' = 0; invariant {wall}; }}");
        is_valid(&modes, ["0", "2", "0"], &steps, "y <= -1")
    };
    assert!(passes("x <= 1"));
    assert!(!passes("x < 1") && !passes(&format!("x <= 1 - {HAIR}")));
}

#[test]
fn a_crossing_at_a_known_time_still_needs_its_bracket() {
    let clock = "mode a { flow x' = 1, y' = 0, z' = 0; }";
    let reaches = |from, to| is_valid(clock, ["0", "0", "0"], &[until("x == 2", from, to)], "x == 2");
    assert!(reaches("1", "3") && !reaches("0", "1") && !reaches("3", "4"));
}

/// `x` follows `y` at the rate 10⁹, and `y = t·e⁻ᵗ` peaks at 1/e = 0.367879441….
#[test]
fn a_slow_peak_is_seen_beside_a_fast_rate() {
    let passes = |wall: &str| {
        let modes = format!("mode a {{ flow x' = 1e9 * (y - x), y' = z - y, z' = -z; invariant {wall}; }}");
        is_valid(&modes, ["0", "0", "1"], &[wait("37", &[])], "z <= 0.001")
    };
    assert!(passes("x <= 0.36788") && passes("x >= 0"));
    assert!(!passes("x <= 0.36787"));
}

/// `x = 10⁹t·exp(−10⁹t)` has the same peak, and is back near zero long before any time that is sampled first.
#[test]
fn a_fast_peak_is_seen_in_a_long_wait() {
    let passes = |wall: &str| {
        let modes = format!("mode a {{ flow x' = 1e9 * (y - x), y' = -1e9 * y, z' = 1; invariant {wall}; }}");
        is_valid(&modes, ["0", "1", "0"], &[wait("1000", &[])], "z >= 1000")
    };
    assert!(passes("x <= 0.36788"));
    assert!(!passes("x <= 0.36787"));
}

/// `y = sin t` is within 10⁻⁷ of zero at the end of the wait, and at its first three bisections.
#[test]
fn an_oscillation_is_seen_between_the_ends_of_a_long_stretch() {
    let passes = |wall: &str| {
        let modes = format!("mode a {{ flow x' = -y, y' = x, z' = 1; invariant {wall}; }}");
        is_valid(&modes, ["1", "0", "0"], &[wait("50.2654825", &[])], "z >= 50")
    };
    assert!(passes("y <= 1.001"));
    assert!(!passes("y <= 0.999"));
}
