//! The interface through which the checker questions a convex set: intersection, emptiness, inclusion in a
//! half-space, and the support function.
//!
//! Every test is one-sided: `true` is proved, and `false` means only "not shown". A set may be empty or
//! unbounded. Questions take `&mut self` because a set keeps its linear program, and remembers being empty.

use super::{CutSegment, HPolyhedron, Segment};
use crate::linear::{Constraint, Linear};
use crate::number::{Interval, Rational};

/// A polyhedron, or part of a time step of a flowpipe.
#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "short-lived, and a box would cost an allocation for each")]
pub enum ConvexSet<'a> {
    Polyhedron(HPolyhedron),
    Segment(CutSegment<'a>),
}

impl<'a> ConvexSet<'a> {
    /// The states of a whole time step.
    pub fn of(segment: &'a Segment) -> Self {
        Self::Segment(CutSegment::new(segment))
    }

    /// The intersection with some constraints. It is exact, since they are only recorded.
    pub fn with<'b>(&self, rows: impl IntoIterator<Item = &'b Constraint>) -> Self {
        let mut states = self.clone();
        match &mut states {
            Self::Polyhedron(polyhedron) => polyhedron.extend(rows),
            Self::Segment(segment) => segment.extend(rows),
        }
        states
    }

    /// Whether one of `rows` fails throughout the box around the set, or the set is already known to be
    /// empty. This is a one-sided test of disjointness that solves no linear program.
    pub fn misses(&self, rows: &[Constraint]) -> bool {
        match self {
            Self::Polyhedron(polyhedron) => polyhedron.misses(rows),
            Self::Segment(segment) => segment.misses(rows),
        }
    }

    /// A box that contains the set. Coordinates beyond it are unbounded.
    pub fn hull(&self) -> &[Interval] {
        match self {
            Self::Polyhedron(polyhedron) => polyhedron.ranges(),
            Self::Segment(segment) => segment.hull(),
        }
    }

    /// A one-sided test of emptiness, guided by a linear program in floats.
    pub fn is_empty(&mut self) -> bool {
        match self {
            Self::Polyhedron(polyhedron) => polyhedron.is_empty(),
            Self::Segment(segment) => segment.is_empty(),
        }
    }

    /// As [`Self::is_empty`], but a polyhedron falls back on an exact linear program.
    pub fn is_surely_empty(&mut self) -> bool {
        self.is_empty() || self.implies(&Constraint::at_most(Linear::default(), -Rational::ONE))
    }

    /// Whether every state satisfies `constraint`, as it does in an empty set. This is one-sided for a
    /// segment, and exact for a polyhedron unless a limit on size or time is reached.
    pub fn implies(&mut self, constraint: &Constraint) -> bool {
        match self {
            Self::Polyhedron(polyhedron) => polyhedron.surely_implies(constraint),
            Self::Segment(segment) => segment.implies(constraint),
        }
    }

    /// An over-approximation of the support function `sup form(x)`. It is `+∞` if no bound is found, as in a
    /// direction in which the set is unbounded. For an empty set it may be any value, `−∞` included.
    pub fn upper(&mut self, form: &Linear) -> f64 {
        match self {
            Self::Polyhedron(polyhedron) => polyhedron.upper(form),
            Self::Segment(segment) => segment.upper(form, f64::NEG_INFINITY),
        }
    }

    /// An over-approximation of the values of a form, by [`Self::upper`] on both sides.
    pub fn extent(&mut self, form: &Linear) -> Interval {
        Interval::new(-self.upper(&-form), self.upper(form))
    }
}
