//! Lists of lines and rays, which describe a cone either by its generators or by its constraints.
//!
//! The constraints of a cone are the generators of its dual, so one type serves for both. The lists need not
//! be minimal, and every operation is exact.

use super::IntegerVector;
use crate::linear::{Constraint, Relation};

/// As generators: all sums of any multiples of the lines and non-negative multiples of the rays. As
/// constraints: the equalities `line · x = 0` and the inequalities `ray · x ≥ 0`. With no vector, that is the
/// origin alone and the whole space, respectively.
#[derive(Clone, Debug, Default)]
pub struct LinesAndRays {
    pub lines: Vec<IntegerVector>,
    pub rays: Vec<IntegerVector>,
}

impl LinesAndRays {
    /// Homogenises the closure of some constraints: `a·x ≤ b` becomes `b·ξ − a·x ≥ 0`, over `(x, ξ)`. The
    /// first inequality is `ξ ≥ 0`.
    pub fn homogeneous<'a>(dimension: usize, constraints: impl IntoIterator<Item = &'a Constraint>) -> Self {
        let mut span = Self { lines: Vec::new(), rays: vec![IntegerVector::unit(dimension + 1, dimension)] };
        for constraint in constraints {
            let side = if constraint.relation == Relation::Eq { &mut span.lines } else { &mut span.rays };
            side.push(IntegerVector::slack(constraint, dimension));
        }
        span
    }

    /// The inverse of [`Self::homogeneous`], less the rows that always hold.
    pub fn to_constraints(&self, dimension: usize) -> Vec<Constraint> {
        let equalities = self.lines.iter().map(|row| row.to_constraint(dimension, Relation::Eq));
        let inequalities = self.rays.iter().map(|row| row.to_constraint(dimension, Relation::Le));
        equalities.chain(inequalities).filter(|row| row.truth() != Some(true)).collect()
    }

    pub fn vectors(&self) -> impl Iterator<Item = &IntegerVector> {
        self.lines.iter().chain(&self.rays)
    }

    /// The rays, and each line as two opposite rays.
    pub fn halves(&self) -> impl Iterator<Item = IntegerVector> {
        self.vectors().cloned().chain(self.lines.iter().map(IntegerVector::negated))
    }

    pub fn map(&self, map: impl Fn(&IntegerVector) -> IntegerVector) -> Self {
        Self { lines: self.lines.iter().map(&map).collect(), rays: self.rays.iter().map(&map).collect() }
    }

    /// Whether `row · x ≥ 0` throughout the span.
    pub fn satisfies(&self, row: &IntegerVector) -> bool {
        self.rays.iter().all(|ray| ray.side_of(row).is_ge())
            && self.lines.iter().all(|line| line.side_of(row).is_eq())
    }

    /// For each ray, whether it lies on the hyperplane of `row`.
    pub(super) fn face(&self, row: &IntegerVector) -> Vec<bool> {
        self.rays.iter().map(|ray| ray.side_of(row).is_eq()).collect()
    }
}
