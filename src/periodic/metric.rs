//! The norm in which the errors of costates are kept small. Any norm is sound, so this file is not trusted.
//!
//! An error `e` matters as much as `e·z` does on the states `z` that occur. So the norm is `√(e·Σ·eᵀ)`, where
//! `Σ` is a second moment of those states. It must know of thin directions: a held input is nearly `K·x`, and
//! jitter makes large errors along `u − K·x`, which are harmless.

use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Mat, Par, Side};

use super::PhaseGraph;
use super::map::AffineMap;
use super::within::Within;
use crate::limits::{Budget, Interrupted};
use crate::number::matrix::{Matrix, TINY};

/// How often the moments of a box are passed through the graph. That is enough for its thin directions to
/// show.
const SWEEPS: usize = 3;
/// The weight of the starts beside that box. They may lie off the thin set that later states are in.
const START_WEIGHT: f64 = 0.25;
/// The share of each variance that is added to it, which keeps `Σ` well away from singular.
const REGULARISATION: f64 = 1e-8;

#[derive(Debug)]
pub struct Metric {
    /// `Σ = T·Tᵀ`.
    moments: Matrix,
    /// `T`, and its inverse.
    factor: Mat<f64>,
    inverse: Mat<f64>,
    /// The mean state as a linear function of the coordinates that never change. The columns of the others
    /// are zero.
    pub means: Matrix,
}

impl Metric {
    /// One for each phase, given a box around the states, and the zonotopes from which paths start in each
    /// phase.
    pub fn of_phases(
        graph: &PhaseGraph,
        within: &Within,
        starts: &[Vec<&AffineMap>],
        budget: &Budget,
    ) -> Result<Vec<Self>, Interrupted> {
        let n = within.ranges.len();
        let ranges = &within.ranges;
        let moment = |i: usize, j: usize| {
            ranges[i].center() * ranges[j].center() + if i == j { ranges[i].radius().powi(2) } else { 0.0 }
        };
        let mut moments = vec![Matrix::from_fn(n, n, moment); graph.phases.len()];
        let returns = graph.edges.iter().any(|edge| edge.target == 0);
        for phase in (0..SWEEPS).flat_map(|_| 0..graph.phases.len()) {
            budget.poll()?;
            let arrivals: Vec<_> = graph.edges.iter().filter(|edge| edge.target == phase).collect();
            // A first phase that runs never come back to would keep the whole box for ever.
            let later: Vec<_> = arrivals.iter().copied().filter(|edge| edge.source > 0 || returns).collect();
            let arrivals = if later.is_empty() { arrivals } else { later };
            let images = arrivals.iter().map(|edge| {
                let matrix = edge.map.linear().center;
                let image = matrix.times(&moments[edge.source]).times(&matrix.transposed());
                let inputs = edge.map.generators().map(|it| it.center.times(&it.center.transposed()));
                inputs.map(|inputs| inputs.zip(&image, |a, b| a + b)).unwrap_or(image)
            });
            if let Some(sum) = images.reduce(|a, b| a.zip(&b, |a, b| a + b)) {
                moments[phase] = sum.map(|entry| entry / arrivals.len() as f64);
            }
        }
        for (moments, starts) in moments.iter_mut().zip(starts) {
            for columns in starts.iter().map(|start| &start.matrix.center) {
                let weight = START_WEIGHT / starts.len() as f64;
                *moments = moments.zip(&columns.times(&columns.transposed()), |old, own| old + weight * own);
            }
        }
        moments.into_iter().map(|moments| budget.poll().map(|()| Self::new(moments, within))).collect()
    }

    /// The norm of these second moments, whose last coordinate is the number one.
    pub fn new(mut moments: Matrix, within: &Within) -> Self {
        let n = within.ranges.len();
        let means = regression(&moments, within);
        for (i, range) in within.ranges.iter().enumerate() {
            let variance = moments.row(i)[i] + REGULARISATION * range.magnitude().powi(2);
            moments.row_mut(i)[i] += REGULARISATION * variance + TINY;
        }
        let cholesky = Mat::from_fn(n, n, |i, j| moments.row(i)[j]).llt(Side::Lower);
        let factor = cholesky.map_or_else(|_| Mat::identity(n, n), |cholesky| cholesky.L().to_owned());
        let mut inverse = Mat::zeros(n, n);
        invert_lower_triangular(inverse.as_mut(), factor.as_ref(), Par::Seq);
        Self { moments, factor, inverse, means }
    }

    /// The norm of a unit vector.
    pub fn of_axis(&self, axis: usize) -> f64 {
        self.moments.row(axis)[axis].sqrt()
    }

    /// The size of the ellipsoid with this shape: `√trace(Q·Σ)`.
    pub fn of_shape(&self, shape: &Matrix) -> f64 {
        shape
            .rows()
            .flatten()
            .zip(self.moments.rows().flatten())
            .map(|(q, s)| q * s)
            .sum::<f64>()
            .max(0.0)
            .sqrt()
    }

    /// Matrices `P` and `N` for which a symmetric matrix is about `PᵀP − NᵀN`, and which are as small as they
    /// can be.
    pub fn split(&self, symmetric: &Matrix) -> [Matrix; 2] {
        let n = symmetric.width();
        let whitened =
            self.factor.transpose() * Mat::from_fn(n, n, |i, j| symmetric.row(i)[j]) * &self.factor;
        let eigen = whitened.is_all_finite().then(|| whitened.self_adjoint_eigen(Side::Lower).ok()).flatten();
        let Some(eigen) = eigen else { return [Matrix::zeros(n, n), Matrix::zeros(n, n)] };
        let axes = eigen.U().transpose() * &self.inverse;
        [1.0, -1.0].map(|sign| {
            let lengths: Vec<_> = (0..n).map(|k| (sign * eigen.S()[k]).max(0.0).sqrt()).collect();
            Matrix::from_fn(n, n, |k, j| lengths[k] * axes[(k, j)])
        })
    }
}

/// The regression of the state on the constants, which are taken to be independent.
fn regression(moments: &Matrix, within: &Within) -> Matrix {
    let n = moments.width();
    let moment = |i: usize, j: usize| moments.row(i)[j] / moments.row(n - 1)[n - 1];
    let covariance = |i: usize, j: usize| moment(i, j) - moment(i, n - 1) * moment(j, n - 1);
    let varies =
        |j: usize| j < n - 1 && within.is_constant[j] && covariance(j, j) > REGULARISATION * moment(j, j);
    let slopes =
        Matrix::from_fn(n, n, |i, j| if varies(j) { covariance(i, j) / covariance(j, j) } else { 0.0 });
    let explained = slopes.apply(&Vec::from_iter((0..n).map(|j| moment(j, n - 1))));
    Matrix::from_fn(n, n, |i, j| if j == n - 1 { moment(i, j) - explained[i] } else { slopes.row(i)[j] })
}
