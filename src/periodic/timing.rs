//! What the clocks and counters alone say about one wait and the jump after it, by exact linear programs.
//!
//! The *timing variables* of a wait are those that the constraints on its start mention. Constraints on any
//! other variable are ignored, which only allows more. The coordinates are the state at the end of the wait,
//! then the choices of a jump, then the wait's length, and then the timing variables at its start.

use std::collections::BTreeSet;

use crate::flowpipe::ModeData;
use crate::geometry::HPolyhedron;
use crate::limits::Budget;
use crate::linear::{Affine, Constraint, Linear, impossible};
use crate::model::{Jump, Update};
use crate::number::Rational;

/// A range of lengths of a wait.
#[derive(Clone, Debug, PartialEq)]
pub struct Lengths {
    pub shortest: Rational,
    /// `None` if there is no bound.
    pub longest: Option<Rational>,
}

/// The waits in one mode from some values of the timing variables, or those of them that meet further
/// constraints.
#[derive(Clone)]
pub struct Timing {
    dimension: usize,
    variables: Vec<usize>,
    /// The coordinate of the length.
    length: usize,
    waits: HPolyhedron,
}

/// A constant that the derivative of a form never exceeds in a mode. It is zero if no time passes there.
pub fn highest_rate(mode: &ModeData, form: &Linear) -> Option<Rational> {
    mode.dynamics.as_ref().map_or(Some(Rational::ZERO), |dynamics| dynamics.highest_rate(form))
}

/// A one-sided test that a polyhedron satisfies some rows. It gives up once the budget has ended.
pub fn satisfies(states: &mut HPolyhedron, mut rows: impl Iterator<Item = Constraint>) -> bool {
    rows.all(|row| !Budget::has_stopped_this_thread() && states.surely_implies(&row))
}

impl Timing {
    /// `dimension` is the number of the system's variables.
    pub fn new(mode: &ModeData, dimension: usize, start: &[Constraint]) -> Self {
        let variables =
            Vec::from_iter(BTreeSet::from_iter(start.iter().flat_map(|row| row.normal.support())));
        let length = dimension + mode.jumps.iter().map(|jump| jump.reset.choices.len()).max().unwrap_or(0);
        let initial = |i: usize| length + 1 + variables.partition_point(|&other| other < i);
        let time = Linear::unit(length);
        let mut rows: Vec<_> = start.iter().map(|row| row.rename(initial)).collect();
        rows.push(Constraint::at_least(&time, &Rational::ZERO));
        rows.extend(mode.dynamics.is_none().then(|| Constraint::at_most(time.clone(), Rational::ZERO)));
        for form in variables.iter().flat_map(|&i| [Linear::unit(i), -&Linear::unit(i)]) {
            let growth = &form - &form.rename(initial);
            let limit =
                |rate: Rational| Constraint::at_most(growth.add_scaled(&-rate, &time), Rational::ZERO);
            rows.extend(highest_rate(mode, &form).map(limit));
        }
        Self { dimension, variables, length, waits: HPolyhedron::new(&rows) }.known(&mode.domain)
    }

    /// Adds those of the rows that are about timing variables and choices only.
    pub fn known(&self, rows: &[Constraint]) -> Self {
        let is_known = |i: usize| i >= self.dimension || self.variables.binary_search(&i).is_ok();
        self.with(rows.iter().filter(|row| row.normal.support().all(is_known)))
    }

    /// The waits at whose end some rows hold.
    pub fn with<'r>(&self, rows: impl IntoIterator<Item = &'r Constraint>) -> Self {
        Self { waits: self.waits.with(rows), variables: self.variables.clone(), ..*self }
    }

    /// The waits after which the timing allows a jump.
    pub fn before(&self, jump: &Jump) -> Self {
        self.known(&jump.enabled)
    }

    /// A one-sided test that there is no such wait.
    pub fn is_empty(&mut self) -> bool {
        self.waits.surely_implies(&impossible())
    }

    /// An upper bound on a form of the state at the wait's end and of the jump's choices.
    pub fn supremum(&mut self, form: &Linear) -> Option<Rational> {
        self.waits.supremum(form)
    }

    /// Bounds on the lengths of the waits. `None` if there is provably no wait.
    pub fn lengths(&mut self) -> Option<Lengths> {
        let time = Linear::unit(self.length);
        (!self.is_empty()).then(|| Lengths {
            shortest: -self.supremum(&-&time).unwrap_or_default(),
            longest: self.supremum(&time),
        })
    }

    /// A one-sided test that a jump after any of the waits leads to a state that satisfies `rows`. The
    /// whole guard counts here, so the rows may be about other variables too.
    pub fn lands_in(&self, jump: &Jump, rows: &[Constraint]) -> bool {
        satisfies(&mut self.waits.with(&jump.enabled), rows.iter().map(|row| jump.reset.before(row)))
    }

    /// The value of `form − rate·length` after a reset, if it is the same for all of the waits.
    pub fn fixed(&mut self, reset: &Update, form: &Linear, rate: &Rational) -> Option<Rational> {
        let Affine { linear, constant } = form.substitute(|i| reset.value(i));
        let form = linear.add_scaled(&-rate, &Linear::unit(self.length));
        let value = self.supremum(&form)?;
        (self.supremum(&-&form)? == -&value).then(|| value + constant)
    }
}
