//! A constraint that must hold throughout a wait of a nonlinear model, checked one time step after the other.
//!
//! Its form is negative within a step if its enclosure is. Near a boundary an enclosure cannot tell, but a derivative can.
//! A form that falls is negative if it was not positive before, and one that rises is so if it is not positive afterwards.

use std::cmp::Ordering;

use super::refusal::{Refusal, demand};
use crate::linear::{Affine, Constraint, Relation};
use crate::number::Interval;

pub const BROKEN: &str = "a wait breaks the invariant or a constraint of the flow";

pub struct Wall {
    row: Constraint,
    form: Affine,
    /// Its sign at the start, if the form is a linear function of time. Its two ends then decide.
    steady: Option<Ordering>,
    /// Its derivative, if the form mentions only variables.
    rate: Option<Affine>,
    /// Its second derivative, until the first step has passed, if the first one is known not to be positive at the start.
    curvature: Option<Affine>,
    /// Whether the last steps rise, so that they hold only if the form is not positive after them.
    is_nearing: bool,
}

impl Wall {
    /// `lie` gives the derivative of a form of the `variables`, and `sign` the sign of one at the start.
    pub fn new(
        row: Constraint,
        variables: usize,
        is_linear_in_time: bool,
        lie: impl Fn(&Affine) -> Affine,
        sign: impl Fn(&Affine) -> Option<Ordering>,
    ) -> Result<Self, Refusal> {
        let is_of_state = |form: &&Affine| form.linear.dimension() <= variables;
        let form = row.form();
        let first = Some(&form).filter(is_of_state).map(&sign);
        if let Some(first) = first {
            demand(first.map(|sign| row.closure().relation.accepts(sign)), BROKEN)?;
        }
        demand(Some(is_linear_in_time || row.relation != Relation::Eq), BROKEN)?;
        let rate = Some(&form).filter(is_of_state).map(&lie);
        let curvature =
            rate.as_ref().filter(is_of_state).filter(|rate| sign(rate).is_some_and(Ordering::is_le)).map(lie);
        Ok(Self {
            row,
            form,
            steady: first.flatten().filter(|_| is_linear_in_time),
            rate,
            curvature,
            is_nearing: false,
        })
    }

    /// Judges a step, given the range of a form `during` it and `after` it. The result says whether the step holds only if
    /// the form is not positive at its end.
    pub fn during(
        &self,
        during: impl Fn(&Affine) -> Interval,
        after: impl Fn(&Affine) -> Interval,
    ) -> Result<bool, Refusal> {
        if self.steady.is_some() || during(&self.form).hi < 0.0 {
            return Ok(false);
        }
        let Some(rate) = self.rate.as_ref().map(&during) else {
            return demand((during(&self.form).lo > 0.0).then_some(false), BROKEN).map(|()| false);
        };
        let falls = rate.hi < 0.0 || self.curvature.as_ref().is_some_and(|it| during(it).hi < 0.0);
        match () {
            _ if after(&self.form).lo > 0.0 => Err(Refusal::Invalid(BROKEN)),
            _ if rate.lo > 0.0 => Ok(true),
            _ if falls && !self.is_nearing => Ok(false),
            _ => Err(Refusal::Imprecise(BROKEN)),
        }
    }

    /// Takes note of a step that has been judged.
    pub fn passed(&mut self, is_nearing: bool) {
        self.is_nearing = is_nearing;
        self.curvature = None;
    }

    /// Whether it has held throughout, given the sign of a form at the end of the wait.
    pub fn holds_to_end(&self, sign: impl Fn(&Affine) -> Option<Ordering>) -> Option<bool> {
        if self.steady.is_none() && !self.is_nearing {
            return Some(true);
        }
        let last = sign(&self.form)?;
        let inside = self.steady.map_or(Ordering::Less, |first| first.min(last));
        Some(self.row.closure().relation.accepts(last) && self.row.relation.accepts(inside))
    }
}
