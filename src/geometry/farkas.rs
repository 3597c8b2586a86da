//! Checks of Farkas certificates: weighted sums of constraints that no point satisfies.
//!
//! Every claim about a polyhedron that needs a linear program is confirmed here. The weights may come from
//! anywhere, and nothing is assumed about them. Both tests are one-sided, and both are trusted.

use crate::linear::{Constraint, Linear, Relation};
use crate::number::{Interval, Rational};

/// Whether the weighted sum reads `0 ≤ negative` or `0 < 0` in exact arithmetic, so that the constraints have
/// no common point. Only an equality may have a negative weight.
pub fn refutes(weighted: &[(&Constraint, Rational)]) -> bool {
    let is_valid =
        |(row, weight): &(&Constraint, Rational)| row.relation == Relation::Eq || !weight.is_negative();
    let terms = weighted
        .iter()
        .flat_map(|(row, weight)| row.normal.terms().iter().map(move |(i, c)| (*i, c * weight)));
    if !weighted.iter().all(is_valid) || !terms.collect::<Linear>().is_zero() {
        return false;
    }
    let bound: Rational = weighted.iter().map(|(row, weight)| &row.bound * weight).sum();
    let is_strict = weighted.iter().any(|(row, weight)| row.relation == Relation::Lt && weight.is_positive());
    bound.is_negative() || (bound.is_zero() && is_strict)
}

/// Whether the weighted sum fails throughout a box, so that the constraints have no common point in it. The
/// normals need not cancel exactly: interval arithmetic bounds the residual over the box (Neumaier and
/// Shcherbina 2004). The box must have every coordinate that occurs. Where it is unbounded, a residual
/// usually defeats the test.
pub fn refutes_within(weighted: &[(&Constraint, f64)], ranges: &[Interval]) -> bool {
    let mut normal = vec![Interval::ZERO; ranges.len()];
    let mut bound = Interval::ZERO;
    for &(row, weight) in weighted {
        if !weight.is_finite() || (weight < 0.0 && row.relation != Relation::Eq) {
            return false;
        }
        let weight = Interval::point(weight);
        row.normal.terms().iter().for_each(|(i, c)| normal[*i] = normal[*i] + weight * c.enclosure());
        bound = bound + weight * row.bound.enclosure();
    }
    let values = normal.iter().zip(ranges).fold(Interval::ZERO, |sum, (&c, &range)| sum + c * range);
    values.lo > bound.hi
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::constraints;

    #[test]
    fn only_a_true_contradiction_is_a_refutation() {
        let table = [
            ("x <= 0, x >= 1", [1, 1], true),
            ("x < 1, x >= 1", [1, 1], true),
            ("x == 2, x <= 1", [-1, 1], true),
            ("x <= 1, x >= 1", [1, 1], false),
            ("x < 1, x >= 1", [0, 0], false),
            ("x <= 2, x <= 1", [-1, 1], false),
            ("x + y <= 0, x >= 1", [1, 1], false),
        ];
        for (rows, weights, expected) in table {
            let rows = constraints("xy", rows);
            let weighted: Vec<_> = rows.iter().zip(weights.map(Rational::from)).collect();
            assert_eq!(refutes(&weighted), expected, "{rows:?}");
        }
    }

    #[test]
    fn the_residual_is_charged_to_the_box() {
        let rows = constraints("xy", "x + y <= 0, x >= 1, x <= 3");
        let within = |y_from, weights: [f64; 3]| {
            let weighted: Vec<_> = rows.iter().zip(weights).collect();
            refutes_within(&weighted, &[Interval::new(0.0, 2.0), Interval::new(y_from, 5.0)])
        };
        assert!(within(-0.5, [1.0, 1.0, 0.0]));
        assert!(!within(-1.0, [1.0, 1.0, 0.0]));
        assert!(!within(-1.0, [0.0, 0.0, -1.0]));
        assert!(!within(-1.0, [f64::NAN, 1.0, 0.0]));
    }
}
