//! Dense matrices of doubles, and the bounds on their rounding errors.
//!
//! Products are computed with ordinary rounding, and their errors are bounded afterwards, by the standard a
//! priori bound for inner products. A sum of `k` products, computed in any order and with or without fused
//! operations, differs from the exact sum by at most `k·2⁻⁵³/(1 − k·2⁻⁵³)` times the sum of the products'
//! magnitudes, plus `k·2⁻¹⁰⁷⁴` for underflow. [`rounding`] and [`raised`] apply that bound with room to
//! spare. They assume that no magnitude exceeds [`HUGE`].

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;
use smallvec::SmallVec;

/// An absolute error that covers every underflow, given that no factor exceeds [`HUGE`].
pub const TINY: f64 = 1e-150;
/// An enclosure is abandoned once a magnitude passes this, so that no product overflows.
pub const HUGE: f64 = 1e100;
/// A product of at most this many multiplications uses plain loops, which need no set-up.
const SMALL_PRODUCT: usize = 1_000;
/// A product of more multiplications than this is computed in parallel.
const LARGE_PRODUCT: usize = 50_000_000;
/// The rows of one parallel task. It is fixed, so that the result does not depend on the number of threads.
const BAND: usize = 256;

/// A vector of doubles, which needs no allocation for a small system.
pub type Vector = SmallVec<[f64; 8]>;

/// Runs `work` with the widest vector instructions that the processor has. The closure gains from them only
/// if it is inlined. They change no result, since the code fixes the order of every sum.
#[inline]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// A bound on a relative rounding error: `2·(terms + 16)` unit roundoffs. That is twice what a sum of `terms`
/// products needs, plus 32 further roundings for the operations around the sum.
pub fn rounding(terms: usize) -> f64 {
    (terms + 16) as f64 * f64::EPSILON
}

/// An upper bound on the exact value of a sum of `terms` non-negative products, given its computed value
/// `sum`. With `terms = 0` it still covers a short expression of non-negative numbers.
#[inline]
pub fn raised(sum: f64, terms: usize) -> f64 {
    sum * (1.0 + rounding(terms)) + TINY
}

/// The larger of two floats. A NaN gives infinity, so that a failed computation never lowers an upper bound.
#[inline]
pub fn larger(a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::INFINITY } else { a.max(b) }
}

/// A dense matrix, stored row by row. It has at least one column.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    columns: usize,
    entries: Vec<f64>,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { columns: columns.max(1), entries: vec![0.0; rows * columns.max(1)] }
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for i in 0..rows {
            (0..columns).for_each(|j| matrix.row_mut(i)[j] = entry(i, j));
        }
        matrix
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| f64::from(i == j))
    }

    pub fn height(&self) -> usize {
        self.entries.len() / self.columns
    }

    pub fn width(&self) -> usize {
        self.columns
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.columns..][..self.columns]
    }

    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.columns..][..self.columns]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.entries.chunks_exact(self.columns)
    }

    pub fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        Self { columns: self.columns, entries: self.entries.iter().map(|&entry| change(entry)).collect() }
    }

    /// Combines the corresponding entries of two matrices of the same shape.
    pub fn zip(&self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        let entries = self.entries.iter().zip(&other.entries).map(|(&a, &b)| combine(a, b)).collect();
        Self { columns: self.columns, entries }
    }

    /// The matrix of some of the rows, in the order given.
    pub fn select(&self, rows: &[usize]) -> Self {
        Self {
            columns: self.columns,
            entries: rows.iter().map(|&row| self.row(row)).collect::<Vec<_>>().concat(),
        }
    }

    /// The matrix of some of the columns. An empty range gives one column of zeros.
    pub fn columns(&self, range: std::ops::Range<usize>) -> Self {
        Self::from_fn(self.height(), range.len(), |i, j| self.row(i)[range.start + j])
    }

    /// The matrix with the columns of `other` after its own.
    pub fn beside(&self, other: &Self) -> Self {
        let rows = self.rows().zip(other.rows()).flat_map(|(left, right)| left.iter().chain(right));
        Self { columns: self.columns + other.columns, entries: rows.copied().collect() }
    }

    /// Adds the rows of `other` after its own.
    pub fn append(&mut self, other: &Self) {
        self.entries.extend_from_slice(&other.entries);
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.height(), |i, j| self.row(j)[i])
    }

    /// An upper bound on the product `self · other`, where neither has a negative entry.
    pub fn bound_product(&self, other: &Self) -> Self {
        self.times(other).map(|entry| raised(entry, self.columns))
    }

    /// The product `self · other`, rounded.
    pub fn times(&self, other: &Self) -> Self {
        let inner = self.columns;
        let columns = other.columns;
        let work = self.entries.len() * columns;
        let mut product = Self::zeros(self.height(), columns);
        let multiply = |(target, factors): (&mut [f64], &[f64])| {
            let rows = target.len() / columns;
            let left = MatRef::from_row_major_slice(factors, rows, inner);
            let right = MatRef::from_row_major_slice(&other.entries, inner, columns);
            matmul(
                MatMut::from_row_major_slice_mut(target, rows, columns),
                Accum::Replace,
                left,
                right,
                1.0,
                Par::Seq,
            );
        };
        if columns == 1 {
            product.entries.copy_from_slice(&self.apply(&other.entries));
        } else if work <= SMALL_PRODUCT {
            for (target, factors) in product.entries.chunks_exact_mut(columns).zip(self.rows()) {
                let terms = factors.iter().zip(other.rows()).filter(|(factor, _)| **factor != 0.0);
                terms.for_each(|(&factor, row)| add_scaled(target, factor, row));
            }
        } else if work <= LARGE_PRODUCT {
            multiply((&mut product.entries, &self.entries));
        } else {
            product
                .entries
                .par_chunks_mut(BAND * columns)
                .zip(self.entries.par_chunks(BAND * inner))
                .for_each(multiply);
        }
        product
    }

    /// The product with a vector, rounded.
    pub fn apply(&self, vector: &[f64]) -> Vector {
        self.by_row(
            #[inline(always)]
            |row| sum_of(row, vector, |a, b| a * b),
        )
    }

    /// An upper bound on the product with a vector, where neither has a negative entry.
    pub fn bound_times(&self, vector: &[f64]) -> Vector {
        self.by_row(
            #[inline(always)]
            |row| raised(sum_of(row, vector, |a, b| a * b), row.len()),
        )
    }

    /// For each row, an upper bound on the sum of its magnitudes from the column `first` on.
    pub fn row_sizes(&self, first: usize) -> Vector {
        self.by_row(
            #[inline(always)]
            |row| raised(total_magnitude(&row[first..]), row.len()),
        )
    }

    #[inline(always)]
    fn by_row(&self, value: impl Fn(&[f64]) -> f64) -> Vector {
        let mut values = Vector::from_elem(0.0, self.height());
        vectorised(
            #[inline(always)]
            || {
                for (entry, row) in values.iter_mut().zip(self.rows()) {
                    *entry = value(row);
                }
            },
        );
        values
    }
}

/// `target += factor · source`.
#[inline(always)]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (t, s) in target.iter_mut().zip(source) {
        *t += factor * s;
    }
}

/// `Σ |xᵢ|`, rounded.
#[inline(always)]
pub fn total_magnitude(entries: &[f64]) -> f64 {
    sum_of(entries, entries, |a, _| a.abs())
}

/// `Σ aᵢ·bᵢ`, rounded.
#[inline(always)]
pub fn sum_of_products(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| a * b)
}

/// `Σ term(aᵢ, bᵢ)`, in independent lanes that the compiler can vectorise.
#[inline(always)]
fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let (a_chunks, a_rest) = a.as_chunks::<8>();
    let (b_chunks, b_rest) = b[..a.len()].as_chunks::<8>();
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum();
    if a_chunks.is_empty() {
        return rest;
    }
    let mut lanes = [0.0; 8];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..8 {
            lanes[lane] += term(a[lane], b[lane]);
        }
    }
    let [a, b, c, d, e, f, g, h] = lanes;
    rest + (((a + e) + (c + g)) + ((b + f) + (d + h)))
}
