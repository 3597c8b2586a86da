//! Exact linear programs that tell strict inequalities from non-strict ones.
//!
//! The rational [`Simplex`] works on the closure. If its point lies on a strict constraint, a second program
//! maximises a margin that all strict constraints must keep. The checker verifies the multipliers that come
//! from here, so this is not trusted.

use super::{Constraint, Linear, Optimum, Relation, Simplex};
use crate::number::Rational;

/// Weights of constraints, by index. Only an equality may have a negative weight.
pub type Multipliers = Vec<(usize, Rational)>;

/// The supremum of a form over the closure of some constraints.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Maximum {
    /// The closure is empty.
    Empty,
    Finite(Rational),
    Unbounded,
}

/// A conjunction of constraints, with exact tests of emptiness and exact suprema.
#[derive(Clone, Debug)]
pub struct ExactLp {
    dimension: usize,
    constraints: Vec<Constraint>,
    closure: Simplex<Rational>,
}

impl ExactLp {
    pub fn new<'a>(dimension: usize, constraints: impl IntoIterator<Item = &'a Constraint>) -> Self {
        let constraints: Vec<_> = constraints.into_iter().cloned().collect();
        Self { dimension, closure: Simplex::new(dimension, &constraints), constraints }
    }

    pub fn push(&mut self, constraint: &Constraint) {
        self.closure.push(constraint);
        self.constraints.push(constraint.clone());
    }

    pub fn maximize(&mut self, objective: &Linear) -> Maximum {
        match self.closure.maximize(objective) {
            Optimum::Finite(value) => Maximum::Finite(value),
            Optimum::Infeasible => Maximum::Empty,
            Optimum::Unbounded | Optimum::Stalled => Maximum::Unbounded,
        }
    }

    /// A point of the closure at which the last finite [`Self::maximize`] is attained.
    pub fn vertex(&self) -> Vec<Rational> {
        self.closure.point()
    }

    /// The multipliers behind the last finite or empty [`Self::maximize`].
    #[cfg(test)]
    pub fn multipliers(&self) -> Multipliers {
        self.closure.multipliers()
    }

    /// A point that satisfies every constraint, or else multipliers that sum them to `0 ≤ −1` or `0 < 0`.
    pub fn solve(&mut self) -> Result<Vec<Rational>, Multipliers> {
        if self.closure.is_feasible() == Some(false) {
            return Err(self.closure.multipliers());
        }
        let point = self.closure.point();
        if self.constraints.iter().all(|c| c.relation != Relation::Lt || c.holds_at(&point)) {
            return Ok(point);
        }
        // The strict constraints hold together if they can all keep a positive margin.
        let margin = Linear::unit(self.dimension);
        let mut program = Simplex::<Rational>::new(self.dimension + 1, []);
        for constraint in &self.constraints {
            match constraint.relation {
                Relation::Lt => {
                    program
                        .push(&Constraint::at_most(&constraint.normal + &margin, constraint.bound.clone()));
                }
                _ => program.push(constraint),
            }
        }
        program.push(&Constraint::at_most(margin.clone(), Rational::ONE));
        match program.maximize(&margin) {
            Optimum::Finite(widest) if widest.is_positive() => Ok(program.point()[..self.dimension].to_vec()),
            _ => Err(program.multipliers()),
        }
    }

    pub fn is_empty(&mut self) -> bool {
        self.solve().is_err()
    }

    /// Whether every point of the conjunction satisfies `constraint`.
    pub fn implies(&mut self, constraint: &Constraint) -> bool {
        constraint.inequalities().all(|side| match self.maximize(&side.normal) {
            Maximum::Empty => true,
            Maximum::Finite(value) if side.relation.accepts(value.cmp(&side.bound)) => true,
            _ if self.constraints.iter().all(|c| c.relation != Relation::Lt) => false,
            _ => side.complement().all(|outside| {
                let mut both = self.clone();
                both.push(&outside);
                both.is_empty()
            }),
        })
    }
}
