//! A jump as the simulator sees it: with values for its reset's choices, and its conditions as tests of signs.

use std::borrow::Cow;

use super::field::Field;
use super::forms::{FloatForm, extended};
use crate::linear::{Affine, Constraint, Relation};
use crate::model::Jump;
use crate::number::Rational;
use crate::number::matrix::Vector;

/// A constraint, as the comparison of `sign · watched[index]` with zero.
#[derive(Clone, Copy, Debug)]
pub struct SignTest {
    pub index: usize,
    pub sign: f64,
    pub relation: Relation,
}

impl SignTest {
    /// By how much the test fails, given the values of the watched forms; zero if it holds. A strict test
    /// that fails only just gives the least positive number.
    pub(super) fn shortfall(self, values: &[f64]) -> f64 {
        match (self.sign * values[self.index], self.relation) {
            (value, Relation::Eq) => value.abs(),
            (0.0, Relation::Lt) => f64::MIN_POSITIVE,
            (value, _) => value.max(0.0),
        }
    }

    pub fn all_hold(tests: &[Self], values: &[f64]) -> bool {
        tests.iter().all(|test| test.shortfall(values) == 0.0)
    }
}

#[derive(Debug)]
pub struct SampledJump {
    pub jump: usize,
    pub choices: Vec<Rational>,
    pub enabled: Vec<SignTest>,
    reset: Reset,
    /// See [`is_silent`](super::is_silent).
    pub is_silent: bool,
}

#[derive(Debug)]
enum Reset {
    Affine(Vec<(usize, FloatForm)>),
    /// With the conditions that mention its terms. They are tested only where the others hold.
    Nonlinear(Field, Vec<FloatForm>),
}

impl SampledJump {
    /// The mode has `n` variables, and its constant has the coordinate `one`. `watch` gives the test for a row.
    pub fn new(
        jump: &Jump,
        (index, is_silent): (usize, bool),
        choices: Vec<Rational>,
        [n, one]: [usize; 2],
        watch: impl FnMut(&Constraint) -> SignTest,
    ) -> Self {
        let values: Vec<Affine> =
            choices[..jump.reset.free_choices()].iter().map(|it| it.clone().into()).collect();
        let chosen = |i: usize| values.get(i.checked_sub(n)?);
        let rows = jump.enabled.iter().map(|row| row.substitute(chosen));
        let (plain, of_terms): (Vec<_>, Vec<_>) = rows.partition(|row| row.normal.dimension() <= n);
        let reset = match Field::new(&jump.reset, n) {
            Some(field) => {
                let sides = of_terms.iter().flat_map(Constraint::inequalities);
                Reset::Nonlinear(
                    field,
                    sides.map(|side| FloatForm::new(&side.form(), n + choices.len())).collect(),
                )
            }
            None => {
                let float =
                    |(i, value): &(usize, Affine)| (*i, FloatForm::new(&value.substitute(chosen), one));
                Reset::Affine(jump.reset.values().iter().map(float).collect())
            }
        };
        Self { jump: index, choices, enabled: plain.iter().map(watch).collect(), reset, is_silent }
    }

    /// Whether its reset changes no variable.
    pub fn keeps_state(&self) -> bool {
        matches!(&self.reset, Reset::Affine(values) if values.is_empty())
    }

    /// The variables of a state of its mode, with its own choices and terms.
    fn completed(&self, field: &Field, z: &[f64]) -> Vector {
        let mut own = extended(&z[..field.variables()], self.choices.iter().map(Rational::to_f64));
        field.complete(&mut own);
        own
    }

    /// Whether the terms of its reset are defined at a state, and satisfy its conditions.
    pub fn is_possible_at(&self, z: &[f64]) -> bool {
        let Reset::Nonlinear(field, conditions) = &self.reset else { return true };
        let own = self.completed(field, z);
        field.is_defined_at(&own) && conditions.iter().all(|form| form.snapped(&own) <= 0.0)
    }

    /// The new values as functions of a state of its mode. A nonlinear reset is linearised at `z`.
    pub fn reset_at(&self, z: &[f64]) -> Cow<'_, [(usize, FloatForm)]> {
        match &self.reset {
            Reset::Affine(values) => values.into(),
            Reset::Nonlinear(field, _) => {
                let own = self.completed(field, z);
                let mut values = field.linearised(&own);
                for (i, c) in values
                    .iter_mut()
                    .flat_map(|(_, form)| &mut form.0)
                    .filter(|(i, _)| *i >= field.variables())
                {
                    *c *= own[*i];
                    *i = z.len() - 1;
                }
                values.into()
            }
        }
    }
}
