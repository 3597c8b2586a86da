//! The choices that a user may make about a search. The defaults need no tuning.

use super::exact::Join;
use crate::elapse::{Sets, TemplateFamily};
use crate::linear::Linear;
use crate::number::Rational;

/// The operator that bounds where waiting takes a set of states.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Whichever decides the model first.
    #[default]
    Auto,
    /// Polyhedra that no flow leaves, by TimePass's iteration.
    TimePass,
    /// A graph of conic cells, for modes whose matrix is diagonalizable over the reals.
    Conic,
    /// Time steps, closed off by an invariant where the set never leaves its mode.
    Flowpipe,
}

/// How TimePass ends an iteration that does not converge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Narrowing {
    /// Keeps the constraints that are stable.
    Standard,
    /// Also guesses the limits of those that still move.
    Extrapolating,
    /// Fixes the directions and iterates the offsets.
    Frozen,
}

/// How the states that take a jump are merged into one set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clustering {
    /// As their hull in the template's directions.
    Template,
    /// Also in the directions of their convex hull's facets, which a first round finds.
    Convex,
}

/// The public options that concern the search, with exact numbers and with variables by their indices.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub engine: Engine,
    pub lambdas: Vec<Rational>,
    pub steps: Option<usize>,
    pub narrowing: Option<Narrowing>,
    pub join: Option<Join>,
    pub slices: Option<u32>,
    pub tolerance: Option<f64>,
    pub sets: Option<Sets>,
    pub clustering: Option<Clustering>,
    pub family: Option<TemplateFamily>,
    pub directions: Vec<Linear>,
    /// Whether to leave out the reductions and the cells of a thin start, whose proofs have no certificate.
    pub is_for_certificate: bool,
}

impl Settings {
    /// Whether the user has set a parameter of any engine.
    pub fn tunes_an_operator(&self) -> bool {
        self.tunes_exact_search()
            || self.narrowing.is_some()
            || self.tolerance.is_some()
            || self.sets.is_some()
            || self.clustering.is_some()
            || self.family.is_some()
            || !self.directions.is_empty()
    }

    /// Whether the user has set a parameter of the search on exact polyhedra.
    pub fn tunes_exact_search(&self) -> bool {
        !self.lambdas.is_empty()
            || self.steps.is_some()
            || self.join.is_some()
            || matches!(self.narrowing, Some(Narrowing::Standard | Narrowing::Extrapolating))
    }
}
