//! Computes a bounding box of a formula from its constraints on single variables, by exact interval
//! arithmetic.
//!
//! Other constraints are ignored and strict bounds are closed, so the box contains the set but need not be
//! tight.

use std::collections::BTreeMap;

use crate::import::terms::is_term;
use crate::linear::{Constraint, Linear, Relation};
use crate::model::Formula;
use crate::number::Rational;

/// A closed interval. `None` is unbounded.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Range {
    pub low: Option<Rational>,
    pub high: Option<Rational>,
}

impl Range {
    /// The variable and the closure of the values allowed to it, if the constraint has only one.
    pub fn of(constraint: &Constraint) -> Option<(usize, Self)> {
        let [(variable, coefficient)] = constraint.normal.terms() else { return None };
        (!is_term(*variable)).then_some(())?;
        let end = &constraint.bound / coefficient;
        let is_equality = constraint.relation == Relation::Eq;
        let low = (is_equality || coefficient.is_negative()).then(|| end.clone());
        Some((*variable, Self { low, high: (is_equality || coefficient.is_positive()).then_some(end) }))
    }

    pub fn intersect(&mut self, other: &Self) {
        self.low = self.low.take().max(other.low.clone());
        self.high = self.high.take().into_iter().chain(other.high.clone()).min();
    }

    /// Widens this to the smallest interval that contains both.
    fn join(&mut self, other: &Self) {
        self.low = self.low.take().min(other.low.clone());
        self.high = self.high.take().zip(other.high.clone()).map(|(a, b)| a.max(b));
    }

    pub fn is_empty(&self) -> bool {
        matches!((&self.low, &self.high), (Some(low), Some(high)) if low > high)
    }

    /// The value, if the interval is a single point.
    pub fn only_value(&self) -> Option<&Rational> {
        self.low.as_ref().filter(|_| self.low == self.high)
    }

    /// Whether every point of a box satisfies the constraint.
    pub fn implies(ranges: &BTreeMap<usize, Self>, constraint: &Constraint) -> bool {
        let greatest = |form: &Linear| -> Option<Rational> {
            let term = |(i, c): &(usize, Rational)| {
                let range = ranges.get(i)?;
                Some(c * if c.is_positive() { range.high.as_ref()? } else { range.low.as_ref()? })
            };
            form.terms().iter().map(term).sum()
        };
        let mut sides = constraint.inequalities();
        sides.all(|side| {
            greatest(&side.normal).is_some_and(|most| side.relation.accepts(most.cmp(&side.bound)))
        })
    }
}

/// A box around the formula, from its constraints on single variables.
pub fn ranges(formula: &Formula) -> BTreeMap<usize, Range> {
    match formula {
        Formula::Holds(constraint) => Range::of(constraint).into_iter().collect(),
        Formula::At { .. } | Formula::Curved(_) => BTreeMap::new(),
        Formula::All(parts) => {
            parts.iter().flat_map(ranges).fold(BTreeMap::new(), |mut all, (variable, range)| {
                all.entry(variable).or_default().intersect(&range);
                all
            })
        }
        Formula::Any(parts) => {
            let join = |mut hull: BTreeMap<usize, Range>, part: BTreeMap<usize, Range>| {
                hull.retain(|variable, range| {
                    part.get(variable).inspect(|other| range.join(other)).is_some()
                });
                hull
            };
            parts.iter().map(ranges).reduce(join).unwrap_or_default()
        }
    }
}
