//! The exponential of a block in ball arithmetic, for times far beyond its shortest time scale.
//!
//! Each squaring doubles the error of the one before. Where rates are `10⁹` apart, the slow ones take thirty
//! squarings to show, and doubles have few digits left by then. They also cannot tell that the fast part has
//! left the second derivative `M²·exp(Mt)`, since the square of the fast rate multiplies their errors. So
//! both matrices are computed from the exact `M` with [`BITS`] binary places, and only then rounded.

use super::duration;
use crate::linear::Linear;
use crate::number::matrix::{Matrix, raised};
use crate::number::{Ball, EnclosedMatrix, Rational};

const BITS: u64 = 320;
/// The series is summed for a time that is this many halvings shorter than the block's shortest time scale.
const HALVINGS: i32 = 10;
/// The degree at which it is cut off. With `‖M‖∞·t ≤ 2⁻¹⁰`, the omitted terms sum to less than
/// `2·2⁻²⁵⁰/25!`, which is below the last binary place.
const DEGREE: u64 = 24;

/// A square matrix of balls, by rows.
#[derive(Clone, Debug)]
struct BallMatrix(Vec<Vec<Ball>>);

impl BallMatrix {
    /// The matrix with these rows, times `2^level`.
    fn scaled(rows: &[Linear], level: i32) -> Self {
        let factor = Rational::power_of_two(level.into());
        let entry = |row: &Linear, j| Ball::new(&(row.coefficient(j) * &factor), BITS);
        Self(rows.iter().map(|row| (0..rows.len()).map(|j| entry(row, j)).collect()).collect())
    }

    fn times(&self, other: &Self) -> Self {
        Self(Ball::product(&self.0, &other.0, BITS))
    }

    /// The matrix times `2^level`, in doubles. `None` if an entry is out of range.
    fn rounded(&self, level: i32) -> Option<EnclosedMatrix> {
        let n = self.0.len();
        let unit = duration(level - BITS as i32);
        let center = Matrix::from_fn(n, n, |i, j| self.0[i][j].in_units().0 * unit);
        let radius = Matrix::from_fn(n, n, |i, j| self.0[i][j].in_units().1 * unit);
        let radius = center.zip(&radius, |center, radius| raised(radius + center.abs() * f64::EPSILON, 0));
        Some(EnclosedMatrix::new(&center, &radius)).filter(EnclosedMatrix::is_in_range)
    }
}

/// Encloses `exp(M·t)` for one time `t = 2^level`.
#[derive(Debug)]
pub struct PreciseExponential(BallMatrix);

impl PreciseExponential {
    /// `rows` is `M`, with `‖M‖∞·2^base ≤ 1`, and `level` is at least `base`. It calls `poll` between
    /// products.
    pub fn new<E>(
        rows: &[Linear],
        base: i32,
        level: i32,
        poll: &impl Fn() -> Result<(), E>,
    ) -> Result<Self, E> {
        let step = BallMatrix::scaled(rows, base - HALVINGS);
        let one = Ball::new(&Rational::ONE, BITS);
        let mut sum = BallMatrix(vec![vec![Ball::default(); rows.len()]; rows.len()]);
        for k in (1..=DEGREE + 1).rev() {
            poll()?;
            sum = step.times(&sum);
            for (i, row) in sum.0.iter_mut().enumerate() {
                row.iter_mut().for_each(|entry| *entry = entry.over(k));
                row[i].add(&one);
            }
        }
        let omitted = Ball::new(&Rational::power_of_two(-(BITS as i64)), BITS);
        sum.0.iter_mut().flatten().for_each(|entry| *entry = entry.widened(&omitted));
        (base - HALVINGS..level).try_fold(Self(sum), |half, _| poll().map(|()| half.doubled()))
    }

    /// The enclosure for twice the time.
    pub fn doubled(&self) -> Self {
        Self(self.0.times(&self.0))
    }

    /// `exp(M·t)` in doubles, unless it is out of range.
    pub fn matrix(&self) -> Option<EnclosedMatrix> {
        self.0.rounded(0)
    }

    /// `M²·exp(M·t)` in doubles, unless it is out of range. The arguments are those of [`Self::new`].
    pub fn acceleration(&self, rows: &[Linear], base: i32) -> Option<EnclosedMatrix> {
        let rate = BallMatrix::scaled(rows, base);
        rate.times(&rate.times(&self.0)).rounded(-2 * base)
    }
}
