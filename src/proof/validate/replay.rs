//! One attempt to follow a run step by step, at one precision.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::integrator::{Integrator, enclose};
use super::lap::Lap;
use super::refusal::{Refusal, demand};
use super::state::{EnclosedState, satisfies};
use super::wait::Wait;
use crate::limits::Budget;
use crate::linear::{Affine, Constraint};
use crate::model::{Formula, Mode, System, Update};
use crate::number::Rational;
use crate::proof::{Duration, Moment, Step};

pub struct Replay<'a> {
    system: &'a System,
    budget: &'a Budget,
    mode: Arc<Mode>,
    /// The current state, which is known to lie in the mode's domain.
    point: EnclosedState,
    pub latest: Rational,
    /// Whether time has passed since the last jump.
    has_waited: bool,
    integrators: FxHashMap<Arc<Update>, Integrator>,
    /// The repeated steps so far.
    laps: Vec<Lap>,
    pub moments: Vec<Moment>,
}

impl<'a> Replay<'a> {
    pub fn new(system: &'a System, mode: Arc<Mode>, point: EnclosedState, budget: &'a Budget) -> Self {
        Self {
            system,
            budget,
            mode,
            point,
            latest: Rational::ZERO,
            has_waited: false,
            integrators: FxHashMap::default(),
            laps: Vec::new(),
            moments: Vec::new(),
        }
    }

    pub fn follow(&mut self, steps: &[Step], bad: &Formula) -> Result<(), Refusal> {
        self.record_moment();
        for step in steps {
            self.take(step)?;
            self.record_moment();
        }
        self.require(&self.mode.invariant, "it ends outside the invariant")?;
        let point = &self.point;
        let is_bad = satisfies(&bad.at(&self.mode.id.locations), &|form| point.sign(form), &|it| {
            point.sign_of_quadric(it)
        });
        demand(is_bad, "it does not end in a bad state")
    }

    fn take(&mut self, step: &Step) -> Result<(), Refusal> {
        self.budget.poll()?;
        match step {
            Step::Wait { duration: Duration::Exactly(length), .. } if length.is_zero() => Ok(()),
            Step::Wait { duration, choices } => self.wait(duration, choices),
            Step::Jump { jump, choices } => self.jump(*jump, choices),
            Step::Repeat { count, steps } => self.repeat(*count, steps),
        }
    }

    /// Follows the first two laps and the last one step by step, and those between by a matrix power.
    /// `lap.rs` says why that is enough.
    fn repeat(&mut self, count: u64, steps: &[Step]) -> Result<(), Refusal> {
        let known = self.laps.iter().position(|lap| lap.is(&self.mode, steps));
        let index = known.unwrap_or(self.laps.len());
        if known.is_none() {
            self.laps.push(Lap::new(self.system, &self.mode, steps, self.point.bits, self.budget)?);
        }
        let mut values = vec![self.point.exact_values()];
        for lap in 0..count.min(3) {
            if lap == 2 && count > 3 {
                let skipped = Rational::from_integers((count - 3).into(), 1.into());
                self.latest += &skipped * &self.laps[index].duration;
                self.point = self.laps[index].skip(
                    &self.point,
                    &values,
                    skipped,
                    &mut self.integrators,
                    self.budget,
                )?;
            }
            steps.iter().try_for_each(|step| self.take(step))?;
            values.push(self.point.exact_values());
        }
        Ok(())
    }

    fn record_moment(&mut self) {
        self.moments.push(Moment {
            time: self.latest.to_f64(),
            mode: self.mode.id.clone(),
            state: self.point.approximately(),
        });
    }

    fn require(&self, rows: &[Constraint], complaint: &'static str) -> Result<(), Refusal> {
        rows.iter().try_for_each(|row| demand(self.point.truth(row), complaint))
    }

    /// Substitutes the values `choices` for the choices of `update` in `rows`. Returns those rows, and the
    /// values as forms.
    fn choose<'r>(
        &self,
        rows: impl IntoIterator<Item = &'r Constraint>,
        update: &Update,
        choices: &[Rational],
    ) -> Result<(Vec<Constraint>, Vec<Affine>), Refusal> {
        demand(Some(choices.len() == update.choices.len()), "it has the wrong number of choices")?;
        let values: Vec<Affine> = choices.iter().map(|value| value.clone().into()).collect();
        let rows = rows
            .into_iter()
            .map(|row| row.substitute(|i| values.get(i.checked_sub(self.system.dimension())?)));
        Ok((rows.collect(), values))
    }

    fn jump(&mut self, jump: usize, choices: &[Rational]) -> Result<(), Refusal> {
        let mode = self.mode.clone();
        let n = self.system.dimension();
        let jump =
            mode.jumps.get(jump).ok_or(Refusal::Invalid("it takes a jump that the mode does not have"))?;
        let (enabled, values) = self.choose(jump.required(), &jump.reset, choices)?;
        self.require(&enabled, "a jump is not enabled")?;
        let fixed = |(i, value): &(usize, Affine)| (*i, value.substitute(|i| values.get(i.checked_sub(n)?)));
        let assigned: Vec<_> = jump.reset.values().iter().map(fixed).collect();
        let old = self.point.balls.clone();
        assigned.iter().for_each(|(i, value)| self.point.balls[*i] = enclose(value, &old, self.point.bits));
        self.point.equalities.assign(&assigned, n);
        self.point.quadrics.iter_mut().for_each(|quadrics| quadrics.assign(&assigned));
        self.point.tighten();
        self.mode = self.system.mode(&jump.target)?;
        self.has_waited = false;
        Ok(())
    }

    fn wait(&mut self, duration: &Duration, choices: &[Rational]) -> Result<(), Refusal> {
        let mode = self.mode.clone();
        let flow = flow_for(&mode, duration, self.system.dimension())?;
        // A wait may end on the boundary of an open invariant, but time cannot go on from there in this mode.
        if self.has_waited {
            self.require(&mode.invariant, "it waits on from outside the invariant")?;
        }
        let (constraints, _) = self.choose(&flow.constraints, flow, choices)?;
        let integrator =
            self.integrators.entry(flow.clone()).or_insert_with(|| Integrator::new(flow, self.point.bits));
        let mut wait = Wait::new(integrator, flow, choices, &self.point, self.budget);
        let end = wait.end(duration)?;
        mode.invariant.iter().chain(&constraints).try_for_each(|row| wait.check_throughout(row, &end))?;
        self.point = end.point;
        self.has_waited = true;
        self.latest += end.latest;
        self.require(&mode.domain, "a wait ends outside the invariant")
    }
}

/// The flow of a mode with so many `variables`, if a run may wait there and the duration is a proper one.
pub fn flow_for<'m>(
    mode: &'m Mode,
    duration: &Duration,
    variables: usize,
) -> Result<&'m Arc<Update>, Refusal> {
    let flow = mode.flow.as_ref().ok_or(Refusal::Invalid("it waits where no time may pass"))?;
    demand(Some(!mode.is_enclosure), "it slides where the mixes of the two sides are only enclosed")?;
    let is_sound = match duration {
        Duration::Exactly(length) => length.is_positive(),
        Duration::Until { crossing, earliest, latest } => {
            !earliest.is_negative() && earliest < latest && crossing.normal.dimension() <= variables
        }
    };
    demand(Some(is_sound), "a wait has no proper length").map(|()| flow)
}
