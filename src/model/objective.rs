//! A quantity to maximise over the reachable states, as a family of bad sets.
//!
//! That a quantity never exceeds a level is a safety property, and a run that attains a level is a
//! counterexample to one. So the checker needs no rule for bounds. A minimum is the maximum of the negation.

use super::Formula;
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::number::Rational;

/// Which extreme of an expression is sought.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Min,
    Max,
}

impl Side {
    /// The expression's value at a level of the objective, and also the level for a value.
    pub fn signed(self, level: &Rational) -> Rational {
        if self == Self::Min { -level } else { level.clone() }
    }

    pub fn name(self) -> &'static str {
        if self == Self::Min { "min" } else { "max" }
    }
}

/// An expression or its negation, over the states that satisfy a filter. It is in the model's own units.
#[derive(Clone, Debug, PartialEq)]
pub struct Objective {
    /// That of the expression.
    pub name: String,
    pub side: Side,
    /// The states at which it is at least the level.
    pub attained: Formula,
    /// The states at which it is above the level.
    pub exceeded: Formula,
    /// The coordinate that stands for the level in those two. It is that of the first primed variable, which no
    /// other formula has, and which lowering leaves alone.
    pub level: usize,
}

impl Objective {
    /// The minimum and the maximum of an expression of a written network with so many `variables`. There must be one.
    pub fn both(name: &str, value: &Affine, filter: &Formula, variables: usize) -> [Self; 2] {
        let level = variables;
        [Side::Min, Side::Max].map(|side| {
            let value = value.scale(&side.signed(&Rational::ONE));
            let shortfall = &Affine::from(Linear::unit(level)) - &value;
            let beyond = |relation| {
                Formula::all([filter.clone(), Formula::holds(Constraint::new(shortfall.clone(), relation))])
            };
            Self {
                name: name.to_owned(),
                side,
                attained: beyond(Relation::Le),
                exceeded: beyond(Relation::Lt),
                level,
            }
        })
    }

    /// The states that satisfy the filter, and at which the objective is at least `level`.
    pub fn attaining(&self, level: &Rational) -> Formula {
        self.at_level(&self.attained, level)
    }

    /// The states that satisfy the filter, and at which the objective is above `level`.
    pub fn exceeding(&self, level: &Rational) -> Formula {
        self.at_level(&self.exceeded, level)
    }

    fn at_level(&self, family: &Formula, level: &Rational) -> Formula {
        let level = Affine::from(level.clone());
        family.map_constraints(|row| row.substitute(|i| (i == self.level).then_some(&level)))
    }
}
