//! One attempt to follow a run of a nonlinear model, at one tolerance.
//!
//! The state is enclosed by the same tube as in a proof, from a point and with the run's own choices. Each step bounds
//! every solution of the true flow, which is continuous on its box, so by Peano's theorem one exists. A zonotope does not
//! wrap, so the enclosure of a long run stays narrow. Exact equalities are tracked beside it, as for an affine model.

use std::cmp::Ordering;
use std::sync::Arc;

use super::equalities::Equalities;
use super::refusal::{Refusal, demand};
use super::replay::flow_for;
use super::state::satisfies;
use super::walls::{BROKEN, Wall};
use crate::limits::Budget;
use crate::linear::{Affine, Constraint, Linear, Quadric};
use crate::linearisation::{LinearisationError, Pace, Program, TimeStep, Tube, Zonotope};
use crate::model::{Formula, Mode, System, Update};
use crate::number::{Interval, Rational};
use crate::proof::{Duration, Moment, Run, Step};

/// The tolerances of the attempts. The work grows with the root of the inverse.
pub const TOLERANCES: [f64; 3] = [1e-4, 1e-6, 1e-8];
/// The most generators for each variable.
const ORDER: usize = 10;
/// The most time steps and jumps of one attempt.
const MAX_STEPS: usize = 4_000_000;
/// A step that does not decide a constraint is halved at most this often, and so is the bracket of a crossing.
const MAX_HALVINGS: usize = 24;

pub struct NonlinearReplay<'a> {
    system: &'a System,
    budget: &'a Budget,
    mode: Arc<Mode>,
    /// It contains the current state, which is known to lie in the mode's domain.
    tube: Tube,
    equalities: Equalities,
    pace: Pace,
    steps: usize,
    /// Whether time has passed since the last jump.
    has_waited: bool,
    pub latest: Rational,
    pub moments: Vec<Moment>,
}

impl From<LinearisationError> for Refusal {
    fn from(error: LinearisationError) -> Self {
        Self::Imprecise(match error {
            LinearisationError::Undefined(_) => "a term is undefined on its way",
            _ => "its solution cannot be enclosed",
        })
    }
}

fn sign_of(range: Interval) -> Option<Ordering> {
    let signs = [range.lo, range.hi].map(|end| end.partial_cmp(&0.0));
    signs[0].filter(|_| signs[0] == signs[1])
}

/// The equalities that give the free choices of an update their values. The values that stand for its terms are ignored.
fn fixing(
    update: &Update,
    choices: &[Rational],
    variables: usize,
) -> Result<(Vec<Constraint>, Vec<Affine>), Refusal> {
    demand(Some(choices.len() == update.choices.len()), "it has the wrong number of choices")?;
    let free = &choices[..update.free_choices()];
    let rows = free
        .iter()
        .enumerate()
        .map(|(k, value)| Constraint::equal(Linear::unit(variables + k), value.clone()));
    Ok((rows.collect(), free.iter().map(|value| value.clone().into()).collect()))
}

impl<'a> NonlinearReplay<'a> {
    pub fn new(system: &'a System, run: &Run, tolerance: f64, budget: &'a Budget) -> Result<Self, Refusal> {
        let point =
            run.state.iter().enumerate().map(|(i, value)| Constraint::equal(Linear::unit(i), value.clone()));
        Ok(Self {
            system,
            budget,
            mode: system.mode(&run.mode)?,
            tube: Tube::new(Zonotope::around(&Vec::from_iter(point), run.state.len())?, ORDER),
            equalities: Equalities::of_point(&run.state),
            pace: Pace::new(tolerance),
            steps: 0,
            has_waited: false,
            latest: Rational::ZERO,
            moments: Vec::new(),
        })
    }

    pub fn follow(&mut self, steps: &[Step], bad: &Formula) -> Result<(), Refusal> {
        self.record_moment();
        for step in steps {
            self.take(step)?;
            self.record_moment();
        }
        self.require(&self.mode.invariant, "it ends outside the invariant")?;
        let is_bad = satisfies(&bad.at(&self.mode.id.locations), &|form| self.sign(form), &|it| {
            self.sign_of_quadric(it)
        });
        demand(is_bad, "it does not end in a bad state")
    }

    fn take(&mut self, step: &Step) -> Result<(), Refusal> {
        self.count()?;
        match step {
            Step::Wait { duration: Duration::Exactly(length), .. } if length.is_zero() => Ok(()),
            Step::Wait { duration, choices } => self.wait(duration, choices),
            Step::Jump { jump, choices } => self.jump(*jump, choices),
            Step::Repeat { .. } => {
                Err(Refusal::Invalid("it repeats steps, which only a run of an affine model may"))
            }
        }
    }

    fn count(&mut self) -> Result<(), Refusal> {
        self.budget.poll()?;
        self.steps += 1;
        demand(Some(self.steps <= MAX_STEPS), "it needs more than 4 million time steps")?;
        demand(Some(self.tube.set.is_bounded()), "its solution cannot be enclosed")
    }

    fn record_moment(&mut self) {
        let value = |i| self.equalities.value(i).map_or_else(|| self.tube.set.row(i)[0], Rational::to_f64);
        let state = (0..self.system.dimension()).map(value).collect();
        self.moments.push(Moment { time: self.latest.to_f64(), mode: self.mode.id.clone(), state });
    }

    fn sign(&self, form: &Affine) -> Option<Ordering> {
        self.equalities
            .reduce(form)
            .as_constant()
            .map(Rational::sign)
            .or_else(|| sign_of(self.tube.set.range(form)))
    }

    fn sign_of_quadric(&self, quadric: &Quadric) -> Option<Ordering> {
        self.equalities.value_of(quadric).map(|value| value.sign()).or_else(|| {
            let square = |(weight, form): &(Rational, Affine)| {
                weight.enclosure() * self.tube.set.range(form) * self.tube.set.range(form)
            };
            sign_of(
                quadric
                    .squares
                    .iter()
                    .map(square)
                    .fold(self.tube.set.range(&quadric.rest), |sum, it| sum + it),
            )
        })
    }

    fn truth(&self, row: &Constraint) -> Option<bool> {
        self.sign(&row.form()).map(|sign| row.relation.accepts(sign))
    }

    fn require(&self, rows: &[Constraint], complaint: &'static str) -> Result<(), Refusal> {
        rows.iter().try_for_each(|row| demand(self.truth(row), complaint))
    }

    fn jump(&mut self, jump: usize, choices: &[Rational]) -> Result<(), Refusal> {
        let mode = self.mode.clone();
        let n = self.system.dimension();
        let jump =
            mode.jumps.get(jump).ok_or(Refusal::Invalid("it takes a jump that the mode does not have"))?;
        let (rows, values) = fixing(&jump.reset, choices, n)?;
        let chosen = |i: usize| values.get(i.checked_sub(n)?);
        let reset = Program::new(&jump.reset, n, &rows, &[]);
        for row in jump.required().map(|row| row.substitute(chosen)) {
            let truth = match row.normal.dimension() <= n {
                true => self.truth(&row),
                false => {
                    sign_of(self.tube.range_with(&reset, &row.form())?).map(|sign| row.relation.accepts(sign))
                }
            };
            demand(truth, "a jump is not enabled")?;
        }
        self.tube.reset(&reset, |form| jump.reset.keeps(form))?;
        self.tube.enter(None, Vec::new());
        let assigned = jump.reset.values().iter().map(|(i, value)| (*i, value.substitute(chosen)));
        let (affine, others): (Vec<_>, Vec<_>) =
            assigned.partition(|(_, value)| value.linear.dimension() <= n);
        self.equalities.assign(&affine, n);
        others.iter().for_each(|(i, _)| self.equalities.forget(*i));
        self.mode = self.system.mode(&jump.target)?;
        self.has_waited = false;
        Ok(())
    }

    fn wait(&mut self, duration: &Duration, choices: &[Rational]) -> Result<(), Refusal> {
        let mode = self.mode.clone();
        let n = self.system.dimension();
        let flow = flow_for(&mode, duration, n)?;
        if self.has_waited {
            self.require(&mode.invariant, "it waits on from outside the invariant")?;
        }
        let (rows, values) = fixing(flow, choices, n)?;
        let chosen = |i: usize| values.get(i.checked_sub(n)?);
        let program = Program::new(flow, n, &rows, &[]);
        let defined =
            program.roots().filter(|row| self.truth(row) == Some(true) && !self.tube.roots.contains(row));
        let defined: Vec<_> = defined.cloned().collect();
        self.tube.roots.extend(defined);
        self.tube.enter(Some(program.into()), Vec::new());

        // The coordinate `n` is a clock that the wait starts at zero. The terms follow it, as unknown values.
        let clock = Affine::from(Linear::unit(n));
        let rate = |(_, rate): &(usize, Affine)| rate.substitute(chosen).rename(|i| i + usize::from(i >= n));
        let rates: Vec<_> = flow.values().iter().map(rate).chain([Rational::ONE.into()]).collect();
        let derivative = |form: &Linear| form.substitute(|i| rates.get(i));
        let mut invariants = self.equalities.clone();
        invariants.add(&clock);
        let invariants = invariants.invariant_under(derivative);
        let mut walls = Vec::new();
        for row in
            mode.invariant.iter().cloned().chain(flow.constraints.iter().map(|row| row.substitute(chosen)))
        {
            let is_linear_in_time = row.normal.dimension() <= n
                && invariants.reduce(&derivative(&row.normal)).as_constant().is_some();
            let lie = |form: &Affine| flow.lie(&form.linear).substitute(chosen);
            walls.push(Wall::new(row, n, is_linear_in_time, lie, |form| self.sign(form))?);
        }

        let mut end = invariants;
        match duration {
            Duration::Exactly(length) => end.add(&(&clock - &length.clone().into())),
            Duration::Until { crossing, .. } => end.add(&crossing.form()),
        }
        let length = match (end.value(n).cloned(), duration) {
            (Some(length), _) if length.is_positive() => {
                self.pass(length.clone(), &mut walls).map(|()| length)?
            }
            (None, Duration::Until { crossing, earliest, latest }) => {
                self.cross(crossing, earliest, latest, &mut walls)?
            }
            _ => return Err(Refusal::Invalid("a wait has no proper length")),
        };
        self.latest += length;
        end.forget(n);
        self.equalities = end;
        self.has_waited = true;
        self.count()?;
        walls.iter().try_for_each(|wall| demand(wall.holds_to_end(|form| self.sign(form)), BROKEN))?;
        self.require(&mode.domain, "a wait ends outside the invariant")
    }

    /// Lets an exact time pass.
    fn pass(&mut self, mut left: Rational, walls: &mut [Wall]) -> Result<(), Refusal> {
        while left.is_positive() {
            let whole = left.to_f64();
            let mut longest = whole;
            let mut halvings = 0;
            let step = loop {
                self.count()?;
                let step = self.pace.step(&self.tube, longest, false)?;
                match self.check_walls(&step, walls) {
                    Err(Refusal::Imprecise(_)) if halvings < MAX_HALVINGS => longest = 0.5 * step.length,
                    checked => break checked.map(|()| step)?,
                }
                halvings += 1;
            };
            self.tube.advance(&step);
            left = if step.length == whole { Rational::ZERO } else { left - exact(step.length)? };
            demand(Some(!left.is_negative()), "a wait has no proper length")?;
        }
        Ok(())
    }

    /// Takes note that the walls hold throughout a step, or else changes nothing.
    fn check_walls(&self, step: &TimeStep, walls: &mut [Wall]) -> Result<(), Refusal> {
        let range = |form: &Affine| self.tube.range_during(step, form).unwrap_or(Interval::ALL);
        let judged = walls.iter().map(|wall| wall.during(range, |form| step.end.range(form)));
        let judged = judged.collect::<Result<Vec<_>, _>>()?;
        walls.iter_mut().zip(judged).for_each(|(wall, is_nearing)| wall.passed(is_nearing));
        Ok(())
    }

    /// Lets time pass up to a zero of a form, by the intermediate value theorem. Returns a time by which that is reached.
    fn cross(
        &mut self,
        crossing: &Constraint,
        earliest: &Rational,
        latest: &Rational,
        walls: &mut [Wall],
    ) -> Result<Rational, Refusal> {
        let vague = || Refusal::Imprecise("a crossing's two sides cannot be told apart");
        let form = crossing.form();
        self.pass(earliest.clone(), walls)?;
        let first = sign_of(self.tube.set.range(&form)).filter(|sign| sign.is_ne()).ok_or_else(vague)?;
        let mut time = earliest.clone();
        // The shortest step so far that ends on the other side. Steps that end before the crossing are taken.
        let mut window = None::<TimeStep>;
        let mut room = (latest - earliest).to_f64();
        let mut halvings = 0;
        while halvings < MAX_HALVINGS && room > 0.0 {
            self.count()?;
            let step = self.pace.step(&self.tube, if window.is_some() { 0.5 * room } else { room }, false)?;
            halvings += usize::from(window.is_some());
            match sign_of(step.end.range(&form)) {
                Some(sign) if sign == first => {
                    self.pass(exact(step.length)?, walls)?;
                    time += exact(step.length)?;
                    room -= step.length;
                    window = window.map(|_| self.tube.step(room)).transpose()?;
                }
                Some(sign) if sign == first.reverse() => {
                    room = step.length;
                    window = Some(step);
                }
                _ if window.is_some() => break,
                _ => window = Some(self.tube.step(room.min(2.0 * step.length))?),
            }
        }
        let window = window.ok_or(Refusal::Invalid("a crossing's two sides do not change places"))?;
        let sides = [&self.tube.set, &window.end].map(|set| sign_of(set.range(&form)));
        if sides != [Some(first), Some(first.reverse())] {
            return Err(vague());
        }
        // The step goes on beyond the crossing, so it cannot show that a wall fails.
        let range = |form: &Affine| self.tube.range_during(&window, form).unwrap_or(Interval::ALL);
        for wall in walls {
            wall.passed(wall.during(range, |_| Interval::ALL)?);
        }
        self.tube.stop_within(&window, &[(crossing.normal.clone(), crossing.bound.enclosure())])?;
        Ok(time + exact(window.length)?)
    }
}

fn exact(length: f64) -> Result<Rational, Refusal> {
    Rational::from_f64(length).ok_or(Refusal::Invalid("a wait has no proper length"))
}
