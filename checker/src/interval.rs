//! Interval arithmetic in fixed point. Each result contains all that its operands could give, and a product with
//! an exact zero is an exact zero.

use std::iter::zip;

use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use crate::{Number, Vector};

/// The ends are multiples of the last place of a [`Grid`].
#[derive(Clone, Default)]
pub struct Interval {
    pub low: BigInt,
    pub high: BigInt,
}

pub type Matrix = Vec<Vec<Interval>>;

/// The least and the greatest value of each coordinate. `None` is infinite.
pub type Bounds = Vec<[Option<BigInt>; 2]>;

impl Interval {
    pub fn is_zero(&self) -> bool {
        self.low.is_zero() && self.high.is_zero()
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self { low: &self.low + &other.low, high: &self.high + &other.high }
    }

    pub fn negated(&self) -> Self {
        Self { low: -&self.high, high: -&self.low }
    }

    pub fn hull(&self, other: &Self) -> Self {
        Self { low: (&self.low).min(&other.low).clone(), high: (&self.high).max(&other.high).clone() }
    }
}

/// Combines two matrices of one shape, entry by entry.
pub fn entrywise(left: &Matrix, right: &Matrix, with: impl Fn(&Interval, &Interval) -> Interval) -> Matrix {
    zip(left, right).map(|(left, right)| zip(left, right).map(|(a, b)| with(a, b)).collect()).collect()
}

/// The number of binary places to which results are rounded outward.
#[derive(Clone, Copy)]
pub struct Grid(pub usize);

impl Grid {
    pub fn enclose(self, value: &Number) -> Interval {
        let scaled = Number::new_raw(value.numer() << self.0, value.denom().clone());
        Interval { low: scaled.floor().to_integer(), high: scaled.ceil().to_integer() }
    }

    /// The interval from zero to a value of either sign.
    pub fn up_to(self, value: &Number) -> Interval {
        self.enclose(value).hull(&Interval::default())
    }

    pub fn row(self, form: &Vector, width: usize) -> Vec<Interval> {
        (0..width).map(|i| self.enclose(&form.at(i))).collect()
    }

    pub fn matrix(self, rows: &[Vector], width: usize) -> Matrix {
        rows.iter().map(|row| self.row(row, width)).collect()
    }

    /// The sum of the products of some pairs, rounded once. A shift to the right rounds down.
    pub fn dot<'a>(self, pairs: impl IntoIterator<Item = (&'a Interval, &'a Interval)>) -> Interval {
        let mut sum = Interval::default();
        for (a, b) in pairs.into_iter().filter(|(a, b)| !a.is_zero() && !b.is_zero()) {
            let mut corners = [&a.low * &b.low, &a.low * &b.high, &a.high * &b.low, &a.high * &b.high];
            corners.sort_unstable();
            sum.low += &corners[0];
            sum.high += &corners[3];
        }
        Interval { low: sum.low >> self.0, high: -(-sum.high >> self.0) }
    }

    /// The product of a matrix and a column.
    pub fn apply(self, matrix: &Matrix, column: &[Interval]) -> Vec<Interval> {
        matrix.iter().map(|row| self.dot(row.iter().zip(column))).collect()
    }

    /// The product of a row and a matrix, which has at least one row.
    pub fn times(self, row: &[Interval], matrix: &Matrix) -> Vec<Interval> {
        (0..matrix[0].len()).map(|j| self.dot(row.iter().zip(matrix.iter().map(|row| &row[j])))).collect()
    }

    pub fn product(self, left: &Matrix, right: &Matrix) -> Matrix {
        left.iter().map(|row| self.times(row, right)).collect()
    }

    pub fn scaled(self, factor: &Interval, matrix: &Matrix) -> Matrix {
        entrywise(matrix, matrix, |entry, _| self.dot([(factor, entry)]))
    }

    /// A lower bound on `row·z` for each `z` within the bounds, unless it is infinite.
    pub fn least(self, row: &[Interval], bounds: &Bounds) -> Option<BigInt> {
        let mut sum = BigInt::zero();
        for (factor, [low, high]) in row.iter().zip(bounds).filter(|(factor, _)| !factor.is_zero()) {
            // A positive factor is least at the low end, and a negative one at the high end.
            let low = if factor.high.is_positive() { low.as_ref()? } else { high.as_ref()? };
            let high = if factor.low.is_negative() { high.as_ref()? } else { low };
            sum += self.dot([(factor, &Interval { low: low.clone(), high: high.clone() })]).low;
        }
        Some(sum)
    }

    /// Bounds on `matrix·z` for each `z` within the bounds.
    pub fn image(self, matrix: &Matrix, bounds: &Bounds) -> Bounds {
        let negated = |row: &[Interval]| Vec::from_iter(row.iter().map(Interval::negated));
        let most = |row| self.least(&negated(row), bounds).map(|least| -least);
        matrix.iter().map(|row| [self.least(row, bounds), most(row)]).collect()
    }
}
