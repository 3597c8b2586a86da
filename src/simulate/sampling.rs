//! Runs as states at regular times, for people to read.

use super::forms::extended;
use super::pilot::Pilot;
use super::simulator::{RunLimits, Simulator};
use super::snapshot::{Action, Snapshot};
use super::stay::{Pace, Stay, StayEnd, StayLimits};
use super::trace::{RunEnd, Trace, Visit};
use crate::limits::{Budget, TooLarge};
use crate::model::ModeId;
use crate::number::Rational;
use crate::proof::Moment;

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

    /// Whether next to nothing changes at its last state, and no input or jump could change it either.
    pub fn is_at_rest(&self) -> bool {
        let is_settled = |visit: &&Visit| {
            visit.stay.windows.iter().all(|window| visit.simulated.jumps[window.index].is_silent)
        };
        let last = self.visits.last().filter(is_settled);
        let Some(Visit { simulated, until, .. }) = last else { return false };
        let Some(motion) = &simulated.motion else { return false };
        let rests = |choices: &Vec<Rational>| {
            let z = extended(&until.z[..simulated.variables()], choices.iter().map(Rational::to_f64));
            let is_still = |(rate, x): (&f64, &f64)| {
                rate.abs() * motion.unit() <= 1e-12 * x.abs() + 1e-100 && x.is_finite()
            };
            motion.rate(&z).iter().zip(&z).all(is_still)
        };
        simulated.choices.samples.iter().all(rests)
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
                let limits = StayLimits { steps: TYPICAL_STEPS, time: longest, pace: Pace::Plain };
                let time = Stay::new(&visit.simulated, entry, steady, limits).end.time;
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

    /// The snapshots of a run, with more of them at the multiples of `step` within its waits.
    pub fn sampled(&self, snapshots: Vec<Snapshot>, step: f64) -> Result<Vec<Snapshot>, TooLarge> {
        let mut sampled = Vec::new();
        let mut rest = snapshots.into_iter().peekable();
        while let Some(mut snapshot) = rest.next() {
            let Moment { time: start, mode, state } = &snapshot.moment;
            let mut between = Vec::new();
            if let (Action::Wait, Some(next)) = (snapshot.action, rest.peek())
                && let Some(motion) = &self.mode(mode)?.motion
            {
                let z = extended(state, snapshot.choices.iter().copied());
                let times = grid(*start, next.moment.time, step);
                between.extend(times.take_while(|time| motion.prepare(time - start)).map(|time| {
                    let state = motion.advance(&z, time - start)[..state.len()].to_vec();
                    let moment = Moment { time, mode: mode.clone(), state };
                    Snapshot {
                        moment,
                        action: Action::Wait,
                        choices: snapshot.choices.clone(),
                        is_regular: true,
                    }
                }));
            }
            snapshot.is_regular = *start > 0.0 && (start / step - (start / step).round()).abs() <= 1e-6;
            sampled.push(snapshot);
            sampled.append(&mut between);
        }
        Ok(sampled)
    }
}
