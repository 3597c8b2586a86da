//! Generator matrices `G(t) = exp(M·t)·G(0)`, computed step by step with a bound on their error.
//!
//! The columns are the centre and the generators of the initial box, or else the columns of the input matrix
//! `B`. The error bound has no wrapping effect: the local errors of all steps are summed, and the sum is
//! multiplied once by a bound on `|exp(M·s)|` over the whole time. One matrix must always be moved by
//! transition matrices of the same `M`.

use std::sync::{Arc, OnceLock};

use super::TransitionMatrix;
use crate::limits::work;
use crate::number::matrix::{HUGE, Matrix, Vector, raised, rounding};
use crate::number::{Interval, Sparse};

/// An approximation of `G(t)`, with bounds for each of its rows.
#[derive(Debug)]
pub struct GeneratorMatrix {
    pub columns: Arc<Matrix>,
    /// For each row, a bound on the sum of its magnitudes.
    pub size: Vector,
    /// The same without the first column, which is the centre.
    pub radius: Vector,
    /// For each row, a bound on the sum of its distances from the true entries. It also covers the rounding
    /// of one product of a form with the columns.
    pub error: Vector,
    /// For each row, the sum of the initial error and of the error that each step added, none of them
    /// propagated.
    local_errors: Vector,
    /// The result of [`Self::acceleration`], once it is computed.
    acceleration: OnceLock<Vector>,
    /// Another such bound, if a precise step led here: that step's `M²·exp(M·δ)` times the matrix before it.
    /// The fast part of the errors decays within the step, so the square of its rate does not multiply them.
    damped_acceleration: Option<Vector>,
}

impl GeneratorMatrix {
    /// The matrix at time zero. Each row may be off by its `error` in sum, and each entry by four roundings
    /// more. `None` if a number is out of range.
    pub fn new(columns: Matrix, error: &[f64]) -> Option<Self> {
        let local_errors: Vector = columns
            .row_sizes(0)
            .iter()
            .zip(error)
            .map(|(size, error)| raised(error + size * rounding(0), 0))
            .collect();
        Self::finish(columns, local_errors.clone(), local_errors)
    }

    fn finish(columns: Matrix, mut error: Vector, local_errors: Vector) -> Option<Self> {
        let radius = columns.row_sizes(1);
        let size: Vector =
            columns.rows().zip(&radius).map(|(row, radius)| raised(row[0].abs() + radius, 0)).collect();
        error
            .iter_mut()
            .zip(&size)
            .for_each(|(error, size)| *error = raised(*error + size * rounding(columns.height()), 0));
        let is_in_range = size.iter().chain(&error).all(|&magnitude| magnitude < HUGE);
        is_in_range.then(|| Self {
            columns: Arc::new(columns),
            size,
            radius,
            error,
            local_errors,
            acceleration: OnceLock::new(),
            damped_acceleration: None,
        })
    }

    /// A zonotope that contains the bounded box `ranges`. It has the centre as its first column, and one
    /// generator for each variable. A range that is almost a point gets none, and its radius counts as error.
    pub fn of_box(ranges: &[Interval]) -> Option<Self> {
        let is_wide = |range: &Interval| range.radius() > range.magnitude() * 1e-14;
        let n = ranges.len();
        let width = 1 + ranges.iter().filter(|range| is_wide(range)).count();
        let mut columns = Matrix::zeros(n + 1, width);
        let mut error = vec![0.0; n + 1];
        let mut column = 0;
        columns.row_mut(n)[0] = 1.0;
        for (i, range) in ranges.iter().enumerate() {
            columns.row_mut(i)[0] = range.center();
            if is_wide(range) {
                column += 1;
                columns.row_mut(i)[column] = range.radius();
            } else {
                error[i] = range.radius();
            }
        }
        Self::new(columns, &error)
    }

    /// The matrix one `step` later, or `None` if a number is out of range.
    ///
    /// The time of `whole` must be at least that of all steps together, this one included. Each local error
    /// has since been multiplied by `exp(M·s)` for some `s` within that time, so the peak of `whole` bounds
    /// them all. A precise step also carries the last error forward by itself, which lets it decay.
    pub fn advance(&self, step: &TransitionMatrix, whole: &TransitionMatrix) -> Option<Self> {
        work::charge(4_000 + (step.entries() + 100 * self.size.len()) * (self.columns.width() + 12) / 8);
        let added = step.slack(&self.size);
        let plus_added = |errors: &[f64]| -> Vector {
            errors.iter().zip(&added).map(|(old, new)| raised(new + old, 0)).collect()
        };
        let local_errors = plus_added(&self.local_errors);
        let mut error = whole.peak(&local_errors);
        let mut damped_acceleration = None;
        if step.is_precise() {
            lower(&mut error, &plus_added(&step.precise_size(&self.error)));
            damped_acceleration = Some(step.acceleration(&self.columns, &self.size, &self.error));
        }
        Some(Self { damped_acceleration, ..Self::finish(step.times(&self.columns), error, local_errors)? })
    }

    /// For each row, a bound on the sum of the magnitudes of the true second derivative `M²·G(t)`. The result
    /// is cached, so `matrix` must always be the same `M`.
    fn acceleration(&self, matrix: &Sparse) -> &[f64] {
        self.acceleration.get_or_init(|| {
            let relative = 2.0 * rounding(self.size.len());
            let uncertainty: Vector = self
                .size
                .iter()
                .zip(&self.error)
                .map(|(size, error)| raised(error + relative * size, 0))
                .collect();
            let mut now = matrix.times(&matrix.times(&self.columns)).row_sizes(0);
            now.iter_mut()
                .zip(&matrix.bound_times(&matrix.bound_times(&uncertainty)))
                .for_each(|(a, b)| *a = raised(*a + b, 0));
            self.damped_acceleration.iter().for_each(|damped| lower(&mut now, damped));
            now
        })
    }

    /// For each row, a bound on the sum of the magnitudes of `M²·G` throughout the `step` that leads to
    /// `next`. The second derivative solves the same equation as the state does. So it is bounded both
    /// forward from the start of the step and backward from its end, and the smaller bound counts.
    pub fn curvature(&self, next: &Self, matrix: &Sparse, step: &TransitionMatrix) -> Vector {
        let mut curvature = step.peak(self.acceleration(matrix));
        lower(&mut curvature, &step.backward_peak(next.acceleration(matrix)));
        curvature
    }
}

/// Replaces each upper bound by the other one, where that is lower.
fn lower(bounds: &mut [f64], others: &[f64]) {
    bounds.iter_mut().zip(others).for_each(|(bound, other)| *bound = bound.min(*other));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flowpipe::Exponential;

    /// `x′ = 3x` from `1 ± 4`, where the 4 is error: the true column may be 5.
    #[test]
    fn the_error_of_a_column_moves_and_bends_as_the_column_does() {
        let exponential = Exponential::new(Sparse::new(vec![vec![(0, 3.0)]])).unwrap();
        let [step, whole] = [-3, 0].map(|level| exponential.at(level, &|| Ok::<_, ()>(())).unwrap());
        let mut column = Matrix::zeros(1, 1);
        column.row_mut(0)[0] = 1.0;
        let mut generators = GeneratorMatrix::new(column, &[4.0]).unwrap();
        for k in 1..=8 {
            let next = generators.advance(step, whole).unwrap();
            let truth = 5.0 * (3.0 * f64::from(k) / 8.0).exp();
            assert!(truth - next.columns.row(0)[0] <= next.error[0] && next.error[0] < 81.0);
            assert!(9.0 * truth <= generators.curvature(&next, exponential.matrix(), step)[0]);
            generators = next;
        }
    }

    #[test]
    fn generators_contain_their_box_however_thin() {
        for (lo, hi) in [(1.0, 1.0), (1.0, 1.0 + 1.9e-14), (-3.0, 1e-20), (1e-320, 3e-320), (1e90, 1.5e90)] {
            let generators = GeneratorMatrix::of_box(&[Interval::new(lo, hi)]).unwrap();
            let center = generators.columns.row(0)[0];
            let reach = generators.radius[0] + generators.error[0];
            assert!(
                center - reach < lo && hi < center + reach && hi <= generators.size[0] + generators.error[0]
            );
            assert!(reach <= 0.5 * (hi - lo) + 1e-13 * generators.size[0] + 1e-140);
        }
        assert!(GeneratorMatrix::of_box(&[Interval::point(2.0 * HUGE)]).is_none());
    }

    /// The error is relative, so it must hold at every scale. `x′ = y`, `y′ = 0` has exact sums as its
    /// solution.
    #[test]
    fn errors_cover_steps_that_are_all_rounded_away() {
        let exponential = Exponential::new(Sparse::new(vec![vec![(1, 1.0)], vec![], vec![]])).unwrap();
        let [step, whole] = [0, 12].map(|level| exponential.at(level, &|| Ok::<_, ()>(())).unwrap());
        for start in [1e-30, 1.0, 1e30] {
            let rate = start * 5e-17;
            let mut generators = GeneratorMatrix::of_box(&[start, rate].map(Interval::point)).unwrap();
            (0..4_096).for_each(|_| generators = generators.advance(step, whole).unwrap());
            assert!((4_096.0 * rate - (generators.columns.row(0)[0] - start)).abs() <= generators.error[0]);
        }
    }

    /// `x′ = x − 1` rests at 1, but the true constant may be a rounding away from the stored one.
    #[test]
    fn a_column_that_seems_to_rest_may_still_bend() {
        let flow = Sparse::new(vec![vec![(0, 1.0), (1, -1.0)], vec![]]);
        let generators = GeneratorMatrix::of_box(&[Interval::point(1.0)]).unwrap();
        assert!((2.0 * f64::EPSILON..1e-12).contains(&generators.acceleration(&flow)[0]));
    }
}
