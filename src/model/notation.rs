//! What a model may say as it is written, beyond affine automata: piecewise affine and nonlinear terms, the
//! time, and periodic tasks. A written network may also mention inputs in every formula and output.
//!
//! `lower/` turns such a network into a plain one, which is all that the searches and the checker see. Only the
//! nonlinear terms of its flows and resets stay.

use std::collections::BTreeSet;

use super::{Formula, Function};
use crate::linear::{Affine, Constraint};
use crate::number::Rational;

/// The parts of a written network that lowering removes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Notation {
    /// A term mentions only those before it. [`Network::term`](super::Network::term) gives its coordinate.
    pub terms: Vec<Term>,
    pub tasks: Vec<Task>,
    /// The variables that are declared to have the rate zero everywhere.
    pub discrete: BTreeSet<usize>,
    /// The variables that are declared to have the rate one everywhere.
    pub clocks: BTreeSet<usize>,
}

/// A value that is no affine function of the variables and the inputs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    /// The time since the start of the run.
    Time,
    /// The greatest of two or more values. It also spells `abs`, `min` and `clamp`.
    Max(Vec<Affine>),
    /// The condition has no `at`.
    Conditional {
        condition: Formula,
        then: Affine,
        otherwise: Affine,
    },
    Product(Affine, Affine),
    Function(Function, Affine),
}

/// A reset that happens at time zero, and then after each period. Each period has a length of its own.
#[derive(Clone, Debug, PartialEq)]
pub struct Task {
    pub shortest: Rational,
    pub longest: Rational,
    /// As in a [`Transition`](super::Transition).
    pub assigned: Vec<usize>,
    pub reset: Vec<Constraint>,
}
