//! From the units and coordinates of some evidence to those of the certificate.
//!
//! The certificate is in the model's own units. It has a clock exactly if its question has a horizon, whether or
//! not the evidence was found with one. Forms keep their values, so multipliers stay valid.

use super::text::inequalities;
use crate::limits::{Budget, Interrupted};
use crate::linear::{Affine, Constraint, Linear, Quadratic};
use crate::model::{Subject, Units, Update};
use crate::number::Rational;
use crate::proof::Multipliers;

#[derive(Clone)]
pub struct Translation<'a> {
    pub units: &'a Units,
    /// The number of the certificate's variables.
    dimension: usize,
    /// Each coordinate of the evidence, as a form of those of the certificate.
    images: Vec<Affine>,
}

impl<'a> Translation<'a> {
    pub fn new(subject: &'a Subject, dimension: usize) -> Self {
        let own = subject.model.variables.len() + usize::from(subject.horizon.is_some());
        let images = (0..own).map(|i| Linear::unit(i).scale(&subject.units.variable(i).recip()).into());
        Self { units: &subject.units, dimension, images: images.collect() }
    }

    fn with_choices(&self, units: impl Iterator<Item = Rational>) -> Self {
        let choices =
            units.zip(self.dimension..).map(|(unit, i)| Linear::unit(i).scale(&unit.recip()).into());
        Self { images: self.images.iter().cloned().chain(choices).collect(), ..*self }
    }

    /// The same for forms that mention the choices of a flow.
    pub fn of_flow(&self, flow: &Update) -> Self {
        self.with_choices(flow.choices.iter().map(|&choice| self.units.of_flow(choice)))
    }

    /// The same for forms that mention the choices of a jump.
    pub fn of_reset(&self, reset: &Update) -> Self {
        self.with_choices(reset.choices.iter().map(|&choice| self.units.of_reset(choice)))
    }

    pub fn row(&self, row: &Constraint) -> Constraint {
        row.substitute(|i| self.images.get(i))
    }

    /// The set as inequalities.
    pub fn rows(&self, rows: &[Constraint]) -> Vec<Constraint> {
        inequalities(&Vec::from_iter(rows.iter().map(|row| self.row(row))))
    }

    pub fn function(&self, function: &Quadratic, budget: &Budget) -> Result<Quadratic, Interrupted> {
        function.substitute(|i| self.images.get(i), budget)
    }

    /// The multipliers for `factor` times the function that the given ones are for.
    pub fn multipliers(&self, given: &Multipliers, factor: &Rational) -> Multipliers {
        Multipliers {
            facts: given.facts.iter().map(|fact| self.row(fact)).collect(),
            products: given.products.iter().map(|(i, j, weight)| (*i, *j, weight * factor)).collect(),
        }
    }
}
