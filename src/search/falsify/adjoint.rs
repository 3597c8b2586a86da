//! The gradient of some forms at one state of a run, with respect to all of the run's decisions, by the
//! adjoint method: one sweep of costates from that state back to the start.
//!
//! The time of the run counts as one more variable, with a costate `μ`. Lengthening a wait with the velocity
//! `f` then changes a form at the rate `H = λ·f + μ`. If the wait ends at a crossing of `g·x = c`, its length
//! depends on the state, and `λ` loses `H·g/(g·f)`: this is the saltation matrix. If it ends at a fixed time of
//! the run, `μ` loses `H`.

use super::aim::{Approach, Row};
use super::costates::{Costates, Stretch};
use crate::limits::work;
use crate::number::matrix::Vector;
use crate::simulate::{Contact, Event, Motion, Stay, Trace, Visit};

/// A stretch of a wait, in which the choices may be given other constant values.
pub struct Piece {
    pub visit: usize,
    /// An index into the choices of the visit's stay.
    pub wait: usize,
    /// The time of the run at which it begins.
    pub from: f64,
    pub length: f64,
    /// The derivative by form, and then by choice.
    pub gains: Vec<Vector>,
    /// The mean of the costates at its two ends. They are kept only where they were asked for.
    pub costates: Vec<Vector>,
}

/// What a jump of the run does to each form.
pub struct JumpGradient {
    /// The derivative with respect to its time.
    pub delay: Vec<f64>,
    /// The derivative with respect to the state after it.
    pub after: Vec<Vector>,
}

pub struct Gradient {
    /// For each form, the derivative with respect to the start.
    pub start: Vec<Vector>,
    /// In the order of time.
    pub pieces: Vec<Piece>,
    /// One for each visit before the approach's own.
    pub jumps: Vec<JumpGradient>,
    /// The number of steps that the sweep took.
    pub steps: usize,
}

struct Sweep {
    costates: Costates,
    /// The costate of time, for each form.
    of_time: Vec<f64>,
    pieces: Vec<Piece>,
    max_steps: usize,
}

impl Gradient {
    /// `keeps_costates` says of each visit whether its pieces do. After `max_steps`, each earlier wait is a single piece. `None` if the budget ends or floats overflow.
    pub fn new(
        trace: &Trace,
        approach: &Approach,
        rows: &[&Row],
        keeps_costates: impl Fn(usize) -> bool,
        resolution: f64,
        max_steps: usize,
    ) -> Option<Self> {
        let n = trace.visits[0].simulated.variables();
        let costates = Costates::new(rows.iter().map(|row| &row.form), n, resolution);
        let mut sweep = Sweep { costates, of_time: vec![0.0; rows.len()], pieces: Vec::new(), max_steps };
        let mut jumps = Vec::new();
        for (index, visit) in trace.visits[..=approach.visit].iter().enumerate().rev() {
            sweep.costates.enter(visit.simulated.one);
            if index < approach.visit {
                jumps.push(sweep.jump(visit)?);
            }
            let end = if index < approach.visit { &visit.until } else { &approach.event };
            sweep.stay(index, visit, end, keeps_costates(index))?;
        }
        jumps.reverse();
        sweep.pieces.reverse();
        Some(Self { start: sweep.costates.forms, pieces: sweep.pieces, jumps, steps: sweep.costates.steps })
    }
}

impl Sweep {
    /// The rate `H` for each form, at a velocity.
    fn hamiltonians(&self, velocity: &[f64]) -> Vec<f64> {
        let along = |form: &Vector| form.iter().zip(velocity).map(|(c, v)| c * v).sum::<f64>();
        self.costates.forms.iter().zip(&self.of_time).map(|(form, of_time)| along(form) + of_time).collect()
    }

    /// Goes back through the jump that ends a visit.
    fn jump(&mut self, visit: &Visit) -> Option<JumpGradient> {
        let Visit { simulated, stay, until, .. } = visit;
        let reset = simulated.jumps[visit.exit?].reset_at(&until.z);
        let after = self.costates.forms.clone();
        for (form, after) in self.costates.forms.iter_mut().zip(&after) {
            reset.iter().for_each(|(i, _)| form[*i] = 0.0);
            reset.iter().for_each(|(i, value)| value.add_to(&mut form[..simulated.variables()], after[*i]));
        }
        let wait = stay.choices.iter().rfind(|(from, _)| from.time < until.time).or(stay.choices.first());
        let velocity = simulated
            .motion
            .as_deref()
            .zip(wait)
            .map(|(motion, (from, _))| velocity(motion, from, until, simulated.variables()));
        Some(JumpGradient { delay: self.hamiltonians(&velocity.unwrap_or_default()), after })
    }

    /// Goes back through the waits of a visit, from one of its events.
    fn stay<'a>(
        &mut self,
        index: usize,
        visit: &'a Visit,
        mut end: &'a Event,
        keeps_costates: bool,
    ) -> Option<()> {
        let Visit { simulated, stay, began, .. } = visit;
        let Some(motion) = simulated.motion.as_deref() else { return Some(()) };
        let n = simulated.variables();
        for (wait, (from, choices)) in stay.choices.iter().enumerate().rev() {
            if from.time >= end.time {
                continue;
            }
            let velocity = velocity(motion, from, end, n);
            let crossed = match end.contact {
                Some(Contact::Crossing(index)) => Some(&simulated.watched[index].form),
                _ => None,
            };
            for (k, rate) in self.hamiltonians(&velocity).into_iter().enumerate() {
                match crossed.map(|plane| (plane, rate / plane.at(&velocity))) {
                    Some((plane, share)) if share.is_finite() => {
                        plane.add_to(&mut self.costates.forms[k][..n], -share)
                    }
                    _ => self.of_time[k] -= rate,
                }
            }
            let mut left = end.time - from.time;
            while left > 0.0 {
                let is_divided =
                    self.costates.steps < self.max_steps && (keeps_costates || !choices.is_empty());
                let mut costates =
                    if is_divided && keeps_costates { self.costates.forms.clone() } else { Vec::new() };
                let Stretch { length, gains } = if motion.field.is_some() {
                    let (local, length) = linearised_before(stay, motion, from, left)?;
                    self.costates.leap(&local, length)?
                } else if is_divided {
                    self.costates.step(motion, left, true)?
                } else {
                    self.costates.leap(motion, left)?
                };
                for (late, early) in costates.iter_mut().zip(&self.costates.forms) {
                    late.iter_mut().zip(early).for_each(|(late, early)| *late = 0.5 * (*late + early));
                }
                left -= length;
                self.pieces.push(Piece {
                    visit: index,
                    wait,
                    from: began + from.time + left,
                    length,
                    gains,
                    costates,
                });
            }
            end = from;
        }
        Some(())
    }
}

/// For a nonlinear flow: the length of a stretch that ends a time `left` after the event `from`, and the linear flow in its
/// middle. The stretch is at most half of a recorded step.
fn linearised_before(stay: &Stay, motion: &Motion, from: &Event, left: f64) -> Option<(Motion, f64)> {
    let time = from.time + left;
    let later = stay.path.partition_point(|event| event.time < time - 1e-9 * left);
    let recorded = later.checked_sub(1).map(|index| &stay.path[index]).filter(|event| event.time > from.time);
    let since = recorded.map_or(left, |event| time - event.time);
    let stride = stay.path.get(later).map_or(0.0, |event| event.stride);
    let length = if since > 0.6 * stride && stride > 0.0 { 0.5 * since } else { since };
    work::charge(20_000);
    Some((motion.linearised(&motion.advance(&recorded.unwrap_or(from).z, since - 0.5 * length))?, length))
}

/// The derivative at the end of a wait with `n` variables, under the choices of its beginning.
fn velocity(motion: &Motion, from: &Event, end: &Event, n: usize) -> Vector {
    let z = [&end.z[..n], &from.z[n..]].concat();
    motion.rate_after(&from.z, end.time - from.time, &z)
}
