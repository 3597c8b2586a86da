//! Interval matrices in midpoint-radius form, whose products cover their own rounding.
//!
//! `|M|` is the matrix of the entries' magnitudes, and inequalities hold entry by entry.

use super::matrix::{HUGE, Matrix, TINY, raised, rounding};

/// A real matrix `M`, or a set of them, of which only an approximation is known.
#[derive(Clone, Debug)]
pub struct EnclosedMatrix {
    pub center: Matrix,
    /// Bounds `|M − center|` plus the rounding error of one product with `center`, from either side: the
    /// computed `center·v` is within `slack·|v|` of `M·v`, underflow aside.
    pub slack: Matrix,
}

impl EnclosedMatrix {
    /// The matrices within `radius` of `center`. The smallest entries are flushed to zero and charged to the
    /// slack, which keeps slow subnormal numbers out of later products.
    pub fn new(center: &Matrix, radius: &Matrix) -> Self {
        let relative = rounding(center.width().max(center.height()));
        Self {
            center: center.map(|entry| if entry.abs() < TINY { 0.0 } else { entry }),
            slack: center.zip(radius, |center, radius| raised(radius + relative * center.abs() + TINY, 0)),
        }
    }

    /// A matrix whose entries are within a few roundings of the given ones.
    pub fn near(center: &Matrix) -> Self {
        Self::new(center, &center.map(|entry| entry.abs() * rounding(0)))
    }

    /// A bound on `|M|`.
    pub fn size(&self) -> Matrix {
        self.center.zip(&self.slack, |center, slack| raised(center.abs() + slack, 0))
    }

    /// Whether the magnitudes are small enough for the error bounds to hold. It is false after an overflow.
    pub fn is_in_range(&self) -> bool {
        self.size().rows().flatten().all(|&entry| entry < HUGE)
    }

    /// Encloses `M·N`. The computed product of the centres is within `slack·|N| + |M|·other.slack` of it.
    pub fn times(&self, other: &Self) -> Self {
        let first = self.slack.times(&other.size());
        let second = self.size().times(&other.slack);
        let radius = first.zip(&second, |a, b| raised(a + b, 2 * self.center.width()));
        Self::new(&self.center.times(&other.center), &radius)
    }

    /// Encloses `M − N`.
    pub fn minus(&self, other: &Self) -> Self {
        Self::new(&self.center.zip(&other.center, |a, b| a - b), &self.slack.zip(&other.slack, |a, b| a + b))
    }

    /// Some of the columns, of which there must be at least one.
    pub fn columns(&self, range: std::ops::Range<usize>) -> Self {
        Self { center: self.center.columns(range.clone()), slack: self.slack.columns(range) }
    }

    /// The matrix with the columns of `other` after its own.
    pub fn beside(&self, other: &Self) -> Self {
        Self::new(&self.center.beside(&other.center), &self.slack.beside(&other.slack))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn single(entry: f64) -> Matrix {
        Matrix::from_fn(1, 1, |_, _| entry)
    }

    /// The errors are as large as the values, so that no term hides behind rounding.
    #[test]
    fn a_product_covers_the_errors_of_both_factors() {
        let pairs = [(1.0, 0.0), (-0.25, 0.125), (0.125, 8.0), (8.0, 0.25), (-4.0, 4.0)];
        for ((a, da), (b, db)) in pairs.into_iter().flat_map(|left| pairs.map(|right| (left, right))) {
            let left = EnclosedMatrix { center: single(a), slack: single(da) };
            let product = left.times(&EnclosedMatrix { center: single(b), slack: single(db) });
            let farthest = (a.abs() + da) * (b.abs() + db) - (a * b).abs();
            assert!(product.center == single(a * b) && farthest <= product.slack.row(0)[0], "{a}, {b}");
        }
    }

    #[test]
    fn a_slack_covers_a_product_with_its_center_and_an_entry_that_is_flushed() {
        for entry in [-1e30, 1.0, 1e-30, 0.5 * TINY] {
            let EnclosedMatrix { center, slack } = EnclosedMatrix::new(&single(entry), &single(0.0));
            let lost = (entry - center.row(0)[0]).abs();
            assert!(slack.row(0)[0] >= lost + 0.5 * f64::EPSILON * entry.abs() && lost < TINY, "{entry}");
        }
    }

    /// Real errors are far below the worst case, so the margin is compared with the analysis itself. Each
    /// entry of this slack is a sum of 200 products.
    #[test]
    fn a_slack_covers_its_own_rounding() {
        let zeros = Matrix::zeros(200, 200);
        let left = EnclosedMatrix { center: zeros.clone(), slack: Matrix::identity(200) };
        let right = EnclosedMatrix { center: Matrix::identity(200), slack: zeros };
        assert!(left.times(&right).slack.row(0)[0] >= 1.0 + 100.0 * f64::EPSILON);
    }
}
