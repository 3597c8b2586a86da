//! A first guess for a descent: the time at which a run can go farthest towards a target in its first mode.
//!
//! If the invariant is ignored, the largest `d·x(T)` is the support function of the start in the direction of
//! the costate `λ(T)`, plus what the best input gains in each step. One sweep of the costate gives it for
//! every `T`, so no local optimum in time can hide a better one. A nonlinear flow has no such sweep.

use super::aim::Target;
use super::costates::Costates;
use crate::simulate::{SimulatedMode, StartSet};

/// A later time is preferred only if it gains this share of the progress so far.
const WORTH_WAITING: f64 = 1e-6;

/// The best time, and the weights of the best start for it.
pub struct Guess {
    pub time: f64,
    pub weights: Vec<f64>,
}

/// Looks about `steps` ahead for the target's first row that is not on a clock, at the times that the rows on
/// clocks allow. An unbounded input counts as if it could go one beyond zero or its other end.
pub fn scan(
    start_set: &StartSet,
    simulated: &SimulatedMode,
    target: &Target,
    steps: usize,
    resolution: f64,
) -> Option<Guess> {
    let motion = simulated.motion.as_deref().filter(|motion| motion.field.is_none())?;
    let n = simulated.variables();
    let row = target.rows.iter().find(|row| !row.is_clock)?;
    let mut middle = start_set.state(&vec![0.5; start_set.size()]);
    middle.resize(simulated.one, 0.0);
    middle.push(1.0);
    let (earliest, latest) = allowed_times(target, &middle, &motion.rate(&middle));
    let range = |choice| {
        let (low, high) = simulated.choices.range(choice);
        let or = |end: f64, other: f64| if end.is_finite() { end } else { other };
        (or(low, high.min(0.0) - 1.0), or(high, low.max(0.0) + 1.0))
    };
    let ranges: Vec<_> = (0..simulated.one - n).map(range).collect();
    let mut costates = Costates::new([&row.form].into_iter(), n, resolution);
    costates.enter(simulated.one);
    let first = row.form.at(&middle);
    let mut offset = first - costates.forms[0].iter().zip(&middle).map(|(c, x)| c * x).sum::<f64>();
    let mut time = 0.0;
    let mut best = None::<(f64, Guess)>;
    while costates.steps < steps && time < latest.min(motion.longest_step()) {
        let stop = if time < earliest { earliest } else { latest };
        let Some(stretch) = costates.step(motion, stop - time, false) else { break };
        time = if stretch.length == stop - time { stop } else { time + stretch.length };
        let gains = stretch.gains[0].iter().zip(&ranges);
        offset += gains.map(|(gain, (low, high))| (gain * low).min(gain * high)).sum::<f64>();
        if time < earliest {
            continue;
        }
        let costate = &costates.forms[0];
        let weights = start_set.farthest(&costate.iter().map(|entry| -entry).collect::<Vec<_>>());
        let from_start: f64 = start_set.state(&weights).iter().zip(costate).map(|(x, c)| x * c).sum();
        let value = from_start + costate[simulated.one] + offset;
        match best {
            // The first peak inside the half-space gives the shortest run.
            Some((least, _)) if least < 0.0 && (value > least || least < -0.25 * first.abs()) => break,
            Some((least, _)) if value >= least - WORTH_WAITING * (first - least).abs() => {}
            _ => best = Some((value, Guess { time, weights })),
        }
    }
    best.map(|(_, guess)| guess)
}

/// The first and the last time at which the target's rows on clocks hold, from a state with this derivative.
fn allowed_times(target: &Target, z: &[f64], rate: &[f64]) -> (f64, f64) {
    let mut earliest = 0.0_f64;
    let mut latest = f64::INFINITY;
    for row in target.rows.iter().filter(|row| row.is_clock) {
        let speed = row.form.at(rate);
        let time = -row.form.at(z) / speed;
        if speed < 0.0 {
            earliest = earliest.max(time);
        } else if speed > 0.0 {
            latest = latest.min(time);
        }
    }
    (earliest, latest)
}
