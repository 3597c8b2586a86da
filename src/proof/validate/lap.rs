//! Steps that a run repeats, and the state after any number of such *laps*.
//!
//! Waits of exact lengths and jumps, with fixed choices, make up an affine map. Its powers give the state. It
//! remains to show that each lap is allowed, and that is done for constraints on *steady* variables only.
//!
//! The steady variables depend on each other alone, so a lap is an affine map `τ ↦ A·τ + b` of them. The
//! first two laps change them by exactly the same `Δ`. Then `A·Δ = Δ`, so every lap does. Their values at any
//! one moment of a lap are therefore affine in the lap's number, and a constraint that holds in the second
//! and the last lap holds in each one between.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::equalities::Equalities;
use super::integrator::{Integrator, enclose};
use super::powers::Powers;
use super::quadrics::Quadrics;
use super::refusal::{Refusal, demand};
use super::state::EnclosedState;
use crate::limits::Budget;
use crate::linear::{Affine, Constraint, Linear};
use crate::model::{Mode, ModeId, System, Update};
use crate::number::{Ball, Rational};
use crate::proof::{Duration, Step};

/// A flow for some time, or a reset.
struct Action {
    update: Arc<Update>,
    choices: Vec<Rational>,
    /// `None` for a reset.
    time: Option<Rational>,
}

pub struct Lap {
    mode: ModeId,
    steps: Vec<Step>,
    actions: Vec<Action>,
    /// By variable: whether a constraint on the way mentions it.
    is_constrained: Vec<bool>,
    pub duration: Rational,
    /// The powers of the lap's map on `(x, 1)`, once one has been needed.
    powers: Powers,
}

impl Lap {
    /// The lap of `steps` from a mode. Whether they are allowed is not checked here.
    pub fn new(
        system: &System,
        start: &Arc<Mode>,
        steps: &[Step],
        bits: u64,
        budget: &Budget,
    ) -> Result<Self, Refusal> {
        let mut is_constrained = vec![false; system.dimension()];
        let mut constrain = |rows: &[Constraint]| {
            let variables =
                rows.iter().flat_map(|row| row.normal.support()).filter(|&i| i < system.dimension());
            variables.for_each(|i| is_constrained[i] = true);
        };
        let mut mode = start.clone();
        let mut actions = Vec::new();
        let mut duration = Rational::ZERO;
        for step in steps {
            budget.poll()?;
            match step {
                Step::Wait { duration: Duration::Exactly(time), .. } if time.is_zero() => {}
                Step::Wait { duration: Duration::Exactly(time), choices } => {
                    let flow =
                        mode.flow.clone().ok_or(Refusal::Invalid("it waits where no time may pass"))?;
                    [&mode.invariant, &mode.domain, &flow.constraints]
                        .into_iter()
                        .for_each(|rows| constrain(rows));
                    duration += time;
                    actions.push(Action { update: flow, choices: choices.clone(), time: Some(time.clone()) });
                }
                Step::Jump { jump, choices } => {
                    let jump = mode
                        .jumps
                        .get(*jump)
                        .ok_or(Refusal::Invalid("it takes a jump that the mode does not have"))?;
                    constrain(&Vec::from_iter(jump.required().cloned()));
                    actions.push(Action { update: jump.reset.clone(), choices: choices.clone(), time: None });
                    mode = system.mode(&jump.target)?;
                }
                _ => return Err(Refusal::Invalid("it repeats more than jumps and waits of an exact length")),
            }
        }
        demand(Some(mode.id == start.id), "it repeats steps that end in another mode")?;
        Ok(Self {
            mode: start.id.clone(),
            steps: steps.to_vec(),
            duration,
            actions,
            is_constrained,
            powers: Powers::none(bits),
        })
    }

    pub fn is(&self, mode: &Mode, steps: &[Step]) -> bool {
        self.mode == mode.id && self.steps == steps
    }

    /// The state `count` laps after `point`. Two laps must just have been followed, and `values` are the
    /// exact values before, between and after them.
    pub fn skip(
        &mut self,
        point: &EnclosedState,
        values: &[Vec<Option<Rational>>],
        count: Rational,
        integrators: &mut FxHashMap<Arc<Update>, Integrator>,
        budget: &Budget,
    ) -> Result<EnclosedState, Refusal> {
        let n = point.balls.len();
        let bits = point.bits;
        let changes = self.steady_changes(values);
        let is_allowed = (0..n).all(|i| changes[i].is_some() || !self.is_constrained[i]);
        demand(Some(is_allowed), "it repeats steps that depend on more than clocks and counters")?;
        let mut equalities = Equalities::default();
        for (i, (last, change)) in values[2].iter().zip(&changes).enumerate() {
            if let (Some(last), Some(change)) = (last, change) {
                equalities.add(&Affine { linear: Linear::unit(i), constant: -(last + &count * change) });
            }
        }
        if self.powers.is_empty() {
            let image = |state| {
                self.actions
                    .iter()
                    .try_fold(state, |state, action| action.apply(state, bits, integrators, budget))
            };
            self.powers = Powers::of(n + 1, bits, budget, image)?;
        }
        let state = point.balls.iter().cloned().chain([Ball::new(&Rational::ONE, bits)]).collect();
        let mut balls = self.powers.apply(state, count, budget)?;
        balls.truncate(n);
        let quadrics = point.quadrics.as_ref().map(|_| Quadrics::new(n));
        let mut point = EnclosedState { balls, equalities, quadrics, bits };
        point.tighten();
        Ok(point)
    }

    /// For each steady variable, what one lap adds to it.
    fn steady_changes(&self, values: &[Vec<Option<Rational>>]) -> Vec<Option<Rational>> {
        let change = |i: usize| {
            let [first, second, third] = [0, 1, 2].map(|lap| values[lap][i].as_ref());
            let change = second? - first?;
            (third? - second? == change).then_some(change)
        };
        let mut changes: Vec<_> = (0..self.is_constrained.len()).map(change).collect();
        let mut is_shrinking = true;
        while std::mem::take(&mut is_shrinking) {
            for (i, value) in self.actions.iter().flat_map(|action| action.update.values()) {
                if changes[*i].is_some()
                    && value.linear.support().any(|j| changes.get(j).is_some_and(Option::is_none))
                {
                    changes[*i] = None;
                    is_shrinking = true;
                }
            }
        }
        changes
    }
}

impl Action {
    /// The image of a vector `(x, w)`, where `w` stands in for the number one. That makes the map linear.
    fn apply(
        &self,
        mut state: Vec<Ball>,
        bits: u64,
        integrators: &mut FxHashMap<Arc<Update>, Integrator>,
        budget: &Budget,
    ) -> Result<Vec<Ball>, Refusal> {
        let n = state.len() - 1;
        let one = state[n].clone();
        let scaled = |value: &Rational| Ball::dot([(&Ball::new(value, bits), &one)], bits);
        let mut extended = state[..n].to_vec();
        extended.extend(self.choices.iter().map(scaled).chain([one.clone()]));
        if let Some(time) = &self.time {
            let integrator =
                integrators.entry(self.update.clone()).or_insert_with(|| Integrator::new(&self.update, bits));
            state[..n].clone_from_slice(&integrator.at(&extended, time, budget)?[..n]);
        } else {
            for (i, value) in self.update.values() {
                state[*i] = enclose(&value.linear.clone().into(), &extended, bits);
                state[*i].add(&scaled(&value.constant));
            }
        }
        Ok(state)
    }
}
