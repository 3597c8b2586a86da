//! Symmetric matrices of rationals, as the quadratic forms `d ↦ dᵀQd` that shape ellipsoids, and square roots.

use malachite_base::num::arithmetic::traits::CeilingSqrt;
use malachite_base::num::logic::traits::SignificantBits;

use crate::linear::{Affine, Elimination, Linear, Quadratic, Quadric, Relation};
use crate::number::Rational;

/// The square root of a number that is not negative if that is rational, and else a little more, with about so many bits.
pub fn root_above(value: &Rational, bits: i64) -> Rational {
    value.exact_root().unwrap_or_else(|| short_root(value, bits))
}

/// A number of about so many bits that is at least the square root. It is positive if the value is.
pub fn short_root(value: &Rational, bits: i64) -> Rational {
    let (numerator, denominator) = value.to_integers();
    let shift = bits - (numerator.significant_bits() as i64 - denominator.significant_bits() as i64) / 2;
    let (scaled, one) = (value * Rational::power_of_two(2 * shift)).ceil().to_integers();
    Rational::from_integers(scaled.ceiling_sqrt(), one) * Rational::power_of_two(-shift)
}

/// A symmetric matrix, by its rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ShapeMatrix(pub Vec<Linear>);

impl ShapeMatrix {
    /// `Σ weight·v·vᵀ`.
    pub fn of_squares(dimension: usize, squares: impl IntoIterator<Item = (Rational, Linear)>) -> Self {
        let mut rows = vec![Linear::default(); dimension];
        for (weight, vector) in squares {
            for (i, entry) in vector.terms() {
                rows[*i] = rows[*i].add_scaled(&(&weight * entry), &vector);
            }
        }
        Self(rows)
    }

    /// `own·Q + factor·other`.
    pub fn combined(&self, own: &Rational, factor: &Rational, other: &Self) -> Self {
        Self(
            self.0
                .iter()
                .zip(&other.0)
                .map(|(row, other)| row.scale(own).add_scaled(factor, other))
                .collect(),
        )
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.combined(&Rational::ONE, &-Rational::ONE, other)
    }

    pub fn trace(&self) -> Rational {
        self.0.iter().enumerate().map(|(i, row)| row.coefficient(i)).sum()
    }

    /// `Q·d`.
    pub fn times(&self, direction: &Linear) -> Linear {
        direction
            .terms()
            .iter()
            .fold(Linear::default(), |sum, (i, weight)| sum.add_scaled(weight, &self.0[*i]))
    }

    /// `dᵀQd`.
    pub fn at(&self, direction: &Linear) -> Rational {
        dot(&self.times(direction), direction)
    }

    /// `M·Q·Mᵀ`, for the matrix with these rows.
    pub fn mapped(&self, rows: &[Linear]) -> Self {
        let row = |row: &Linear| {
            let product = self.times(row);
            Linear::from_dense(rows.iter().map(|other| dot(&product, other)))
        };
        Self(rows.iter().map(row).collect())
    }

    /// Independent vectors with weights other than zero, such that `Q = Σ weight·v·vᵀ`, by Lagrange's method.
    pub fn squares(&self) -> Vec<(Rational, Linear)> {
        let mut function = Quadratic::default();
        for (i, row) in self.0.iter().enumerate() {
            function.add_product(&Rational::ONE, &Linear::unit(i).into(), &row.clone().into());
        }
        let squares = Quadric::new(function, Relation::Le).squares;
        squares.into_iter().map(|(weight, form)| (weight, form.linear)).collect()
    }

    /// A direction with `dᵀQd < 0`. There is none exactly if the matrix is positive semidefinite.
    pub fn negative_direction(&self) -> Option<Linear> {
        let squares = self.squares();
        let negative = squares.iter().position(|(weight, _)| weight.is_negative())?;
        // The direction makes that square one, and all others zero.
        let mut equations = Elimination::default();
        for (k, (_, linear)) in squares.into_iter().enumerate() {
            equations.add(&Affine { linear, constant: -Rational::from(i64::from(k == negative)) }, |_| true);
        }
        Some(equations.into_values().into_iter().map(|(i, value)| (i, value.constant)).collect())
    }

    /// Its rank, if it is positive semidefinite.
    pub fn semidefinite_rank(&self) -> Option<usize> {
        let squares = self.squares();
        squares.iter().all(|(weight, _)| weight.is_positive()).then_some(squares.len())
    }
}

pub fn dot(first: &Linear, second: &Linear) -> Rational {
    first.terms().iter().map(|(i, entry)| entry * second.coefficient(*i)).sum()
}
