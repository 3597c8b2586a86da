//! Estimates of when a set first reaches a guard, and of when all of it has left the mode.
//!
//! A jump is followed through one step that lasts from the first of those times to the second. Its error grows with its
//! length, so the steps before it end just short of the guard.

use super::setting::{Gate, Stage};
use crate::linearisation::{TimeStep, Zonotope};
use crate::number::round_up;

/// The step around a jump that a clock triggers begins and ends this share of the clock's value away from it.
const CLOCK_MARGIN: f64 = 1e-6;
/// What stands for that value if it is zero.
const ZERO_CLOCK: f64 = 1e-3;

/// The time until the least value of a gate's form is zero, which may be negative, and the rate of that value. The rate
/// comes from a step, if there is one, and else only a clock has any.
fn arrival(gate: &Gate, set: &Zonotope, step: Option<&TimeStep>) -> Option<(f64, f64)> {
    let rate = gate.rate.map(|rate| (set.range(&gate.form).lo, rate));
    let (least, rate) = rate.or_else(|| {
        let least = set.range(&gate.form).lo;
        step.map(|step| (least, (step.end.range(&gate.form).lo - least) / step.length))
    })?;
    Some((-least / rate, rate)).filter(|(time, _)| time.is_finite())
}

/// The time until some state may satisfy all gates of a guard, as far as those that it nears tell. Zero if there is none.
pub fn time_to_guard(guard: &[Gate], set: &Zonotope, step: Option<&TimeStep>) -> f64 {
    let nearing = guard.iter().filter_map(|gate| arrival(gate, set, step)).filter(|(_, rate)| *rate < 0.0);
    nearing.map(|(time, _)| time).fold(0.0, f64::max)
}

/// The time until all states are beyond one of the walls, if they near any.
pub fn time_to_leave(walls: &[Gate], set: &Zonotope, step: Option<&TimeStep>) -> Option<f64> {
    let leaving = walls.iter().filter_map(|gate| arrival(gate, set, step)).filter(|(_, rate)| *rate > 0.0);
    leaving.map(|(time, _)| time.max(0.0)).reduce(f64::min)
}

/// The longest step that ends just before a clock enables a jump, or just after the clocks have ended the wait. The
/// lengths are short numbers, so that the periods of a loop have equal ones.
pub fn longest_by_clocks(stage: &Stage, set: &Zonotope, stops_at_guards: bool) -> f64 {
    let margin_of = |gates: &[Gate], time: f64| {
        let due = |gate: &&Gate| arrival(gate, set, None).is_some_and(|(own, _)| own.max(0.0) == time);
        let value = gates.iter().find(due).and_then(|gate| Some(gate.form.constant.to_f64() / gate.rate?));
        CLOCK_MARGIN
            * Some(value.unwrap_or(0.0).abs().max(time)).filter(|size| *size > 0.0).unwrap_or(ZERO_CLOCK)
    };
    let before = |guard: &Vec<Gate>| {
        let time = time_to_guard(guard, set, None);
        let margin = margin_of(guard, time);
        (time > 3.0 * margin).then(|| -round_up(margin - time, margin))
    };
    let after = time_to_leave(&stage.walls, set, None).map(|time| {
        let margin = margin_of(&stage.walls, time);
        round_up(time + margin, margin)
    });
    stage
        .guards
        .iter()
        .filter(|_| stops_at_guards)
        .filter_map(before)
        .chain(after)
        .fold(f64::INFINITY, f64::min)
}

/// The largest value at which a clock among the gates is due, as a time. Zero if there is no clock.
pub fn clock_scale(gates: &[Gate]) -> f64 {
    let value =
        |gate: &Gate| Some((gate.form.constant.to_f64() / gate.rate.filter(|rate| *rate > 0.0)?).abs());
    gates
        .iter()
        .filter_map(value)
        .map(|value| if value > 0.0 { value } else { ZERO_CLOCK })
        .fold(0.0, f64::max)
}
