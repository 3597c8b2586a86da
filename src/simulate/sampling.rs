//! Runs as states at regular times, for people to read.

use super::pilot::Pilot;
use super::simulator::{RunLimits, Simulator};
use super::stay::{Stay, StayEnd};
use super::trace::{RunEnd, Trace, Visit};
use crate::limits::{Budget, TooLarge};
use crate::model::ModeId;
use crate::number::Rational;
use crate::proof::{Moment, Step, Validated};

/// This many jumps usually show a model's pattern.
const TYPICAL_JUMPS: usize = 12;
/// This many steps show what an endless stay does. Each lasts about 0.7 time constants, or 0.7 radians.
const TYPICAL_STEPS: usize = 24;
/// An unstable run is followed until its speed has grown by this factor, so that its beginning can still be
/// seen.
const MAX_GROWTH: f64 = 10.0;
/// How long to follow a flow that has no time scale of its own.
const PLAIN_DURATION: f64 = 10.0;

/// The multiples of `step` that lie well between two times.
fn grid(from: f64, to: f64, step: f64) -> impl Iterator<Item = f64> {
    let first = (from / step + 1e-6).floor() + 1.0;
    (0..).map(move |k| (first + f64::from(k)) * step).take_while(move |time| *time < to - 1e-6 * step)
}

impl Trace {
    pub fn duration(&self) -> f64 {
        self.visits.iter().map(|visit| visit.until.time).sum()
    }

    /// Whether next to nothing changes at its last state, and no jump could change it either.
    pub fn is_at_rest(&self) -> bool {
        let last = self.visits.last().filter(|visit| visit.stay.windows.is_empty());
        let Some(Visit { simulated, until, .. }) = last else { return false };
        simulated.motion.as_ref().is_some_and(|motion| {
            motion
                .rate(&until.z)
                .iter()
                .zip(&until.z)
                .all(|(rate, x)| rate.abs() * motion.unit() <= 1e-12 * x.abs() + 1e-100 && x.is_finite())
        })
    }

    /// The states at both ends of each stay, and at the multiples of `step` between them.
    pub fn moments(&self, variables: usize, step: f64) -> Vec<Moment> {
        let mut moments = Vec::new();
        let mut start = 0.0;
        for visit in &self.visits {
            let mode = &visit.simulated.mode.id;
            let moment =
                |time, z: &[f64]| Moment { time, mode: mode.clone(), state: z[..variables].to_vec() };
            let end = start + visit.until.time;
            if let (Some(motion), Some((first, _))) = (&visit.simulated.motion, visit.stay.choices.first())
                && visit.until.time > 0.0
            {
                moments.push(moment(start, &first.z));
                let at = |time| Some(moment(time, &visit.stay.at(motion, time - start)?.z));
                moments.extend(grid(start, end, step).filter_map(at));
            }
            moments.push(moment(end, &visit.until.z));
            start = end;
        }
        moments
    }
}

impl Simulator<'_> {
    /// How long a run must be to show what the model does from a state. A stay of more than `endless_steps` is
    /// taken to have no end.
    pub fn typical_duration(
        &self,
        mode: &ModeId,
        state: &[f64],
        pilot: &mut impl Pilot,
        endless_steps: usize,
        budget: &Budget,
    ) -> Result<f64, TooLarge> {
        let limits = RunLimits {
            jumps: TYPICAL_JUMPS,
            steps: endless_steps,
            total_steps: usize::MAX,
            time: f64::INFINITY,
        };
        let trace = self.run(mode, state, pilot, limits, budget)?;
        let endless = trace.visits.iter().position(|visit| visit.stay.ending == StayEnd::Limit);
        let Some(endless) = endless.filter(|_| trace.ending != RunEnd::Bad) else {
            // A little more, so that the way in which it ends is seen.
            return Ok(Some(1.05 * trace.duration()).filter(|time| *time > 0.0).unwrap_or(PLAIN_DURATION));
        };
        let visit = &trace.visits[endless];
        let before: f64 = trace.visits[..endless].iter().map(|visit| visit.until.time).sum();
        let is_steady = visit.simulated.mode.flow.as_ref().is_none_or(|flow| flow.is_constant_rate());
        let tail = match (&visit.simulated.motion, visit.stay.choices.first()) {
            (Some(motion), Some((first, flow_choices))) if !is_steady => {
                let entry = &first.z[..state.len()];
                let steady = &mut |_: &_, _| (flow_choices.clone(), f64::INFINITY);
                let longest = PLAIN_DURATION.max(64.0 * motion.unit());
                let time = Stay::new(&visit.simulated, entry, steady, TYPICAL_STEPS, longest).end.time;
                let speed = |time| {
                    motion.rate(&motion.advance(&first.z, time)).iter().map(|rate| rate.abs()).sum::<f64>()
                };
                let mut times = (0..64).map(|k| time * 0.8f64.powi(k));
                times
                    .find(|&time| motion.prepare(time) && speed(time) <= MAX_GROWTH * speed(0.0))
                    .unwrap_or(time)
            }
            _ => 0.0,
        };
        Ok(before + [tail, before].into_iter().find(|time| *time > 0.0).unwrap_or(PLAIN_DURATION))
    }

    /// The checker's own states along a run, and float ones at the multiples of `step` between them.
    pub fn replay(&self, validated: &Validated, step: f64) -> Result<Vec<Moment>, TooLarge> {
        let unrolled = self.unroll(validated);
        let mut moments = unrolled.moments[..1].to_vec();
        for (taken, ends) in unrolled.steps.iter().zip(unrolled.moments.windows(2)) {
            let Moment { time: start, mode, state } = &ends[0];
            if let (Step::Wait { choices, .. }, Some(motion)) = (taken, &self.mode(mode)?.motion) {
                let z: Vec<_> =
                    state.iter().copied().chain(choices.iter().map(Rational::to_f64)).chain([1.0]).collect();
                moments.extend(grid(*start, ends[1].time, step).map(|time| Moment {
                    time,
                    mode: mode.clone(),
                    state: motion.advance(&z, time - start)[..state.len()].to_vec(),
                }));
            }
            moments.push(ends[1].clone());
        }
        Ok(moments)
    }
}
