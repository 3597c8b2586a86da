//! The eigenvalues of a loop's flows and maps, and what they say of its stability. They are computed in
//! floats, and no verdict rests on them.

use crate::model::Update;
use crate::number::matrix::Matrix;
use crate::spectral::{Stability, eigenvalues};

/// A radius this close to one cannot be told from it.
const NOISE: f64 = 1e-9;

/// The stability of a map with this spectral radius.
pub fn stability(radius: f64) -> Stability {
    match radius {
        _ if radius < 1.0 - NOISE => Stability::Stable,
        _ if radius > 1.0 + NOISE => Stability::Unstable,
        _ => Stability::Marginal,
    }
}

/// A spectral radius with three digits of its distance from one.
pub fn radius_text(radius: f64) -> String {
    match stability(radius) {
        Stability::Marginal => "1".to_owned(),
        _ if radius >= 1e3 => format!("{radius:.2e}"),
        _ => format!("{radius:.*}", (3.0 - (radius - 1.0).abs().log10()) as usize),
    }
}

/// The spectral radius of the square part of a matrix that some coordinates pick out.
pub fn spectral_radius(matrix: &Matrix, coordinates: &[usize]) -> Option<f64> {
    let n = Some(coordinates.len()).filter(|&n| n > 0)?;
    let values = eigenvalues(&Matrix::from_fn(n, n, |i, j| matrix.row(coordinates[i])[coordinates[j]]))?;
    values.iter().map(|(re, im)| re.hypot(*im)).reduce(f64::max)
}

/// The eigenvalues of a flow's matrix.
pub fn flow_rates(flow: &Update) -> Vec<(f64, f64)> {
    let rows = flow.matrix();
    eigenvalues(&Matrix::from_fn(rows.len(), rows.len(), |i, j| rows[i].coefficient(j).to_f64()))
        .unwrap_or_default()
}
