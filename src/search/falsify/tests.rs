//! The gradients and the scan, against closed forms.

use super::adjoint::Gradient;
use super::aim::Aim;
use super::scan::scan;
use crate::limits::Budget;
use crate::number::Rational;
use crate::simulate::{Exit, Pace, RunLimits, Script, Simulator, StartSet, Timing};
use crate::testing::{mode, system};

/// The gradient of the bad set's form at the end of a run from `(x, y)`, which ends at a time.
fn gradient(modes: &str, state: [f64; 2], exits: Vec<Exit>, time: f64) -> Gradient {
    let system = system(&format!("var x, y; {modes} init a where true; forbid bad: y <= -100;"));
    let bad = &system.network().properties[0].bad;
    let script = Script { exits, ..Script::idle(mode(0), Vec::new()) };
    let limits = RunLimits { jumps: 8, steps: 1_000, total_steps: 1_000, time };
    let trace = Simulator::new(&system, bad)
        .run_at(Pace::Recording, &mode(0), &state, &mut script.pilot(), limits, &Budget::default())
        .unwrap();
    let approach = Aim::new(bad, 0).nearest(&trace, time * (1.0 - 1e-9)).unwrap();
    Gradient::new(&trace, &approach, &[&approach.target.rows[0]], |_| false, 0.25, 1_000).unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
}

/// It jumps at `τ = ln(2/x₀)`, so `y(T) = 3·(y₀ + τ) + 5·(T − τ)`.
#[test]
fn a_jump_at_a_crossing_moves_with_the_start() {
    let modes = "mode a { flow x' = x, y' = 1; invariant x <= 2; jump b when x == 2 do y := 3 * y; }
                 mode b { flow x' = 0, y' = 5; }";
    let start = &gradient(modes, [0.5, 0.0], Vec::new(), 4.0).start[0];
    assert_near(start[0], 4.0);
    assert_near(start[1], 3.0);
}

/// With a jump at the time `τ`, `y(T) = (y₀ + τ)·exp(τ − T)`.
#[test]
fn a_free_jump_has_a_slope_in_time() {
    let modes = "mode a { flow x' = 0, y' = 1; jump b; } mode b { flow x' = 0, y' = -y; }";
    let exit = Exit { mode: mode(0), index: 0, time: 1.0, timing: Timing::Due };
    let gradient = gradient(modes, [0.0, 2.0], vec![exit], 3.0);
    assert_near(gradient.jumps[0].delay[0], 4.0 * (-2f64).exp());
    assert_near(gradient.start[0][1], (-2f64).exp());
}

/// The response of `y` to an impulse is `sin t`.
#[test]
fn the_gains_of_an_input_are_the_integrals_of_the_impulse_response() {
    let modes = "input u in [-1, 1]; mode a { flow x' = u - y, y' = x; }";
    let pieces = gradient(modes, [1.0, 0.0], Vec::new(), 10.0).pieces;
    for piece in &pieces {
        assert_near(piece.gains[0][0], (10.0 - piece.from - piece.length).cos() - (10.0 - piece.from).cos());
    }
    // The pieces end where the response changes sign, so they gain nearly all of ∫|sin t|.
    let total: f64 = pieces.iter().map(|piece| piece.gains[0][0].abs()).sum();
    assert!((total - (7.0 + 10f64.cos())).abs() < 1e-3, "{total}");
}

/// `x = x₀·exp(−t/10)·cos t` peaks just before each multiple of 2π.
#[test]
fn the_scan_finds_the_best_peak_that_the_clock_allows() {
    let system = system(
        "var x, y, t; mode a { flow x' = y - x / 10, y' = -x - y / 10, t' = 1; }
         init a where x in [1, 2] and y == 0 and t == 0; forbid bad: x >= 5 and t >= 8;",
    );
    let bad = &system.network().properties[0].bad;
    let simulated = Simulator::new(&system, bad).mode(&mode(0)).unwrap();
    let start_set =
        StartSet::new(system.network(), &system.starts().unwrap()[0], &Rational::ONE).unwrap().unwrap();
    let guess = scan(&start_set, &simulated, &Aim::new(bad, 0).targets(&simulated)[0], 1_000, 0.1).unwrap();
    assert!((guess.time - 4.0 * std::f64::consts::PI + 0.1f64.atan()).abs() < 0.15, "{}", guess.time);
    assert_eq!(start_set.state(&guess.weights), [2.0, 0.0, 0.0]);
}
