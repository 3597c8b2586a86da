//! Left eigenvectors of a flow's matrix `A`, which make good directions for templates.
//!
//! If `c·A = λ·c`, the form `c·x` has a scalar differential equation of its own, apart from inputs. The
//! vectors for `λ = 0` are computed exactly. The others come from `faer`, in floats and with no bound on
//! their error.

use faer::Mat;

use super::FlowMatrix;
use crate::limits::work;
use crate::linear::Linear;
use crate::number::Rational;
use crate::number::balanced;
use crate::number::matrix::Matrix;

/// The solver cannot be interrupted, and takes more than a second with more variables than this.
const MAX_VARIABLES: usize = 1024;

/// A left eigenvector `real + i·imaginary`, scaled so that its largest entry is one.
#[derive(Clone, Debug)]
pub struct Eigenform {
    /// The real and the imaginary part of the eigenvalue. The second is not negative.
    pub value: (f64, f64),
    pub real: Vec<f64>,
    pub imaginary: Vec<f64>,
}

/// A left eigenvector for each real eigenvalue and each conjugate pair of the matrix with these rows. The
/// list is empty if the matrix is too large, or the eigenvalue solver fails.
pub fn eigenforms(rows: &[Linear]) -> Vec<Eigenform> {
    let n = rows.len();
    if n > MAX_VARIABLES {
        return Vec::new();
    }
    let transposed = Mat::from_fn(n, n, |j, i| rows[i].coefficient(j).to_f64());
    let Some(Ok(eigen)) = (n > 0 && transposed.is_all_finite()).then(|| transposed.eigen()) else {
        return Vec::new();
    };
    let values = eigen.S();
    let vectors = eigen.U();
    let form = |k: usize| {
        let largest = (0..n).map(|i| vectors[(i, k)]).max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()))?;
        let (real, imaginary): (Vec<_>, Vec<_>) =
            (0..n).map(|i| vectors[(i, k)] / largest).map(|z| (z.re, z.im)).unzip();
        let is_finite = real.iter().chain(&imaginary).all(|entry| entry.is_finite());
        is_finite.then_some(Eigenform { value: (values[k].re, values[k].im), real, imaginary })
    };
    (0..n).filter(|&k| values[k].im >= 0.0).filter_map(form).collect()
}

/// The real and imaginary parts of a matrix's eigenvalues, whatever the units of its variables. `None` if the
/// solver fails.
pub fn eigenvalues(matrix: &Matrix) -> Option<Vec<(f64, f64)>> {
    let n = matrix.height();
    work::charge(30 * n * n * n + 5_000);
    let (matrix, _) = balanced(matrix);
    let dense = Mat::from_fn(n, n, |i, j| matrix.row(i)[j]);
    let values = dense.is_all_finite().then(|| dense.eigenvalues())?.ok()?;
    Some(values.iter().map(|value| (value.re, value.im)).collect())
}

/// A basis of the forms whose derivative does not depend on the state: the `c` with `c·A = 0`.
pub fn constant_rate_forms(rows: &[Linear]) -> Vec<Linear> {
    FlowMatrix(rows.to_vec()).eigenvectors(&Rational::ZERO)
}
