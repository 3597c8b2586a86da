//! The Cholesky factor of a symmetric matrix, stored by its envelope.
//!
//! The zeros at the beginning of a row stay zero in the factor, so they take neither memory nor time.

use crate::limits::work;
use crate::number::matrix::{Matrix, add_scaled, sum_of_products};

/// A lower triangle. Each row holds only the entries from some first column to the diagonal.
pub struct Envelope {
    entries: Vec<f64>,
    /// Where each row begins in `entries`, and then where the last one ends.
    starts: Vec<usize>,
}

impl Envelope {
    /// `firsts` has the first column of each row.
    pub fn zeros(firsts: impl ExactSizeIterator<Item = usize>) -> Self {
        let mut starts = Vec::with_capacity(firsts.len() + 1);
        starts.push(0);
        firsts.enumerate().for_each(|(i, first)| starts.push(starts[i] + i + 1 - first));
        Self { entries: vec![0.0; starts[starts.len() - 1]], starts }
    }

    /// The lower triangle of a square matrix.
    pub fn of(matrix: &Matrix) -> Self {
        let first = |i: usize| matrix.row(i)[..i].iter().position(|entry| *entry != 0.0).unwrap_or(i);
        let mut envelope = Self::zeros((0..matrix.width()).map(first));
        for i in 0..matrix.width() {
            let (first, row) = envelope.row_mut(i);
            row.copy_from_slice(&matrix.row(i)[first..=i]);
        }
        envelope
    }

    /// The number of entries that are stored.
    pub fn area(&self) -> usize {
        self.entries.len()
    }

    fn height(&self) -> usize {
        self.starts.len() - 1
    }

    /// The first column of a row, and its entries from there on.
    fn row(&self, i: usize) -> (usize, &[f64]) {
        let row = &self.entries[self.starts[i]..self.starts[i + 1]];
        (i + 1 - row.len(), row)
    }

    /// The first column of a row, and its entries from there on.
    pub fn row_mut(&mut self, i: usize) -> (usize, &mut [f64]) {
        let row = &mut self.entries[self.starts[i]..self.starts[i + 1]];
        (i + 1 - row.len(), row)
    }
}

/// The lower triangular `L` of `L·Lᵀ`.
pub struct Cholesky(Envelope);

impl Cholesky {
    /// `None` if the matrix is not positive definite. If `is_lenient`, a pivot that rounding has wiped out is
    /// made huge instead, so that its unknown does not move.
    pub fn new(mut lower: Envelope, is_lenient: bool) -> Option<Self> {
        let mut row = Vec::new();
        for i in 0..lower.height() {
            let (first, entries) = lower.row(i);
            row.clear();
            row.extend_from_slice(entries);
            for j in first..i {
                let (other_first, other) = lower.row(j);
                let from = first.max(other_first);
                let (pivot, other) = other[from - other_first..].split_last()?;
                row[j - first] =
                    (row[j - first] - sum_of_products(&row[from - first..j - first], other)) / pivot;
                work::charge(if is_lenient { 4 + other.len() / 3 } else { 0 });
            }
            let (diagonal, before) = row.split_last_mut()?;
            let pivot = *diagonal - sum_of_products(before, before);
            *diagonal = match is_lenient {
                true if pivot <= 1e-15 * *diagonal => 1e60,
                _ if pivot > 0.0 => pivot.sqrt(),
                _ => return None,
            };
            lower.row_mut(i).1.copy_from_slice(&row);
        }
        Some(Self(lower))
    }

    /// Replaces `values` by the vector that the matrix maps to them.
    pub fn solve(&self, values: &mut [f64]) {
        for i in 0..self.0.height() {
            let (first, row) = self.0.row(i);
            values[i] = (values[i] - sum_of_products(&row[..i - first], &values[first..i])) / row[i - first];
        }
        for i in (0..self.0.height()).rev() {
            let (first, row) = self.0.row(i);
            values[i] /= row[i - first];
            let value = values[i];
            add_scaled(&mut values[first..i], -value, &row[..i - first]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn envelope<const N: usize>(rows: [[f64; N]; N]) -> Envelope {
        Envelope::of(&Matrix::from_fn(N, N, |i, j| rows[i][j]))
    }

    /// The matrix is `L·Lᵀ` for the rows `2`, `0 1`, `0 3 2` and `1 0 1 4`, and maps `(1, 2, 3, 4)` to `values`.
    #[test]
    fn a_system_is_solved_without_its_leading_zeros() {
        let lower = envelope([
            [4.0, 0.0, 0.0, 2.0],
            [0.0, 1.0, 3.0, 0.0],
            [0.0, 3.0, 13.0, 2.0],
            [2.0, 0.0, 2.0, 18.0],
        ]);
        assert_eq!(lower.area(), 1 + 1 + 2 + 4);
        let mut values = [12.0, 11.0, 53.0, 80.0];
        Cholesky::new(lower, false).unwrap().solve(&mut values);
        assert_eq!(values, [1.0, 2.0, 3.0, 4.0]);
    }

    #[test]
    fn a_singular_matrix_is_refused_or_leaves_an_unknown_at_rest() {
        let singular = || envelope([[1.0, 1.0], [1.0, 1.0]]);
        assert!(Cholesky::new(singular(), false).is_none());
        let mut values = [2.0, 2.0];
        Cholesky::new(singular(), true).unwrap().solve(&mut values);
        assert_eq!(values, [2.0, 0.0]);
    }
}
