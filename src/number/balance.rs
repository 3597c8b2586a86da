//! Balancing of a square matrix by the iteration of Osborne, which removes the effect of the variables'
//! units.
//!
//! The scales are powers of two, so the balanced matrix is exactly similar to the given one, unless an entry
//! is near the ends of the range of doubles.

use super::matrix::Matrix;

/// No variable is scaled by more than this many doublings, so that no entry overflows or underflows.
const MAX_SCALE: i32 = 100;
const SWEEPS: usize = 32;
/// A row or a column that is smaller than this counts as this large, so that a triangular matrix has a
/// balance too.
const SMALL: f64 = 1.0 / 16.0;

/// `S⁻¹·M·S`, in which each row is about as large as its column, and the binary logarithms of `S`.
pub fn balanced(matrix: &Matrix) -> (Matrix, Vec<i32>) {
    let n = matrix.width();
    let entry = |levels: &[i32], i: usize, j: usize| matrix.row(i)[j] * power_of_two(levels[j] - levels[i]);
    let mut levels = vec![0; n];
    for _ in 0..SWEEPS {
        let before = levels.clone();
        for i in 0..n {
            let others = || (0..n).filter(|&j| j != i);
            let row: f64 = others().map(|j| entry(&levels, i, j).abs()).sum();
            let column: f64 = others().map(|j| entry(&levels, j, i).abs()).sum();
            let shift = (row.max(SMALL) / column.max(SMALL)).log2() / 2.0;
            levels[i] = levels[i].saturating_add(shift as i32).clamp(-MAX_SCALE, MAX_SCALE);
        }
        if levels == before {
            break;
        }
    }
    (Matrix::from_fn(n, n, |i, j| entry(&levels, i, j)), levels)
}

/// `S·M·S⁻¹`, which undoes [`balanced`].
pub fn unbalanced(matrix: &Matrix, levels: &[i32]) -> Matrix {
    Matrix::from_fn(levels.len(), levels.len(), |i, j| matrix.row(i)[j] * power_of_two(levels[i] - levels[j]))
}

fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A rotation at speed 3, whose second variable is in units a billion times smaller.
    #[test]
    fn units_are_removed_exactly() {
        let matrix = Matrix::from_fn(2, 2, |i, j| [[0.0, 3e-9], [-3e9, 0.0]][i][j]);
        let (even, levels) = balanced(&matrix);
        assert!(even.rows().flatten().all(|entry| entry.abs() <= 6.0));
        assert_eq!(unbalanced(&even, &levels), matrix);
    }
}
