//! Polynomials of degree at most two, and the facts that they are positive or not negative.

use num_traits::One;

use crate::{Number, Result, Vector, refused};

/// The sum of `zᵢ·(rowᵢ·z)`, where `z₀ = 1`. Row `i` is zero before its entry `i`, so each monomial has one
/// place, and the first row is the affine part.
#[derive(Clone, Default)]
pub struct Polynomial(Vec<Vector>);

impl Polynomial {
    /// The sum of `c·zᵢ·zⱼ` over the terms `(i, j, c)`.
    pub fn of_terms(terms: Vec<(usize, usize, Number)>) -> Self {
        terms.iter().fold(Self::default(), |sum, (i, j, c)| sum.with(*i.min(j), c, &Vector::unit(*i.max(j))))
    }

    /// Adds `weight·row` to the row with this index.
    fn with(mut self, index: usize, weight: &Number, row: &Vector) -> Self {
        self.0.resize_with(self.0.len().max(index + 1), Vector::zero);
        self.0[index] = std::mem::replace(&mut self.0[index], Vector::zero()).plus(weight, row);
        self
    }

    /// `self + weight·other`.
    pub fn plus(self, weight: &Number, other: &Self) -> Self {
        other.0.iter().enumerate().fold(self, |sum, (i, row)| sum.with(i, weight, row))
    }

    /// `self + left·right`.
    pub fn plus_product(self, left: &Vector, right: &Vector) -> Self {
        let add =
            |sum: Self, i| sum.with(i, &left.at(i), &right.tail(i)).with(i, &right.at(i), &left.tail(i + 1));
        (0..left.len().min(right.len())).fold(self, add)
    }

    /// The same as an affine form, if it is one.
    pub fn affine(&self) -> Option<Vector> {
        let is_affine = self.0.iter().skip(1).all(|row| row.len() == 0);
        is_affine.then(|| self.0.first().cloned().unwrap_or_else(Vector::zero))
    }

    /// The polynomial with each coordinate `zᵢ` replaced by `values[i]`.
    pub fn after(&self, values: &[Vector]) -> Self {
        let add = |sum: Self, (row, value): (&Vector, _)| sum.plus_product(value, &row.times(values));
        self.0.iter().zip(values).fold(Self::default(), add)
    }

    /// The derivative, if that of each coordinate `zᵢ` is `rates[i]`.
    pub fn derivative(&self, rates: &[Vector]) -> Self {
        let add = |sum: Self, (i, row): (usize, &Vector)| {
            sum.plus_product(&rates[i], row).plus_product(&Vector::unit(i), &row.times(rates))
        };
        self.0.iter().enumerate().fold(Self::default(), add)
    }
}

/// The claim `polynomial ≥ 0` or, if it is strict, `polynomial > 0`.
#[derive(Clone)]
pub struct Fact {
    pub polynomial: Polynomial,
    pub is_strict: bool,
}

impl Fact {
    /// The fact that a form is not negative.
    pub fn of(form: Vector) -> Self {
        Self { polynomial: Polynomial(vec![form]), is_strict: false }
    }

    /// The fact `0 > 0`. A proof of it refutes its premises.
    pub fn absurd() -> Self {
        Self { polynomial: Polynomial::default(), is_strict: true }
    }

    /// The fact that holds exactly where this one does not.
    pub fn complement(&self) -> Self {
        let polynomial = Polynomial::default().plus(&-Number::one(), &self.polynomial);
        Self { polynomial, is_strict: !self.is_strict }
    }

    /// The fact about the old coordinates that says that `values` satisfy this one.
    pub fn after(&self, values: &[Vector]) -> Self {
        Self { polynomial: self.polynomial.after(values), ..*self }
    }

    /// The form of a fact that must be affine.
    pub fn form(&self) -> Result<Vector> {
        self.polynomial.affine().ok_or_else(|| refused("a fact is not affine"))
    }
}
