//! A basis that moves with a set of states, so that a parallelotope along it follows the set without
//! wrapping.
//!
//! This is the parallelepiped method of validated integration. Where the edges become nearly dependent, the
//! shorter ones are replaced by orthogonal ones, as in Lohner's QR method.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat};

use crate::linear::{Linear, rounded_direction};
use crate::number::Rational;
use crate::number::matrix::Matrix;

/// An edge is replaced if less than this share of it is orthogonal to the longer ones.
const INDEPENDENCE: f64 = 1.0 / 32.0;

#[derive(Clone, Debug)]
pub struct Frame {
    variables: Vec<usize>,
    /// The size of each of those variables, as a power of two. Angles are measured in these units.
    scales: Vec<f64>,
    /// The directions of the edges, as columns of length one in those units.
    edges: Mat<f64>,
}

impl Frame {
    /// The frame along the axes of some variables. `sizes` has the magnitude of every variable.
    pub fn new(variables: Vec<usize>, sizes: &[f64]) -> Self {
        let scale = |&i: &usize| if sizes[i] > 1e-20 { sizes[i].log2().round().exp2() } else { 1.0 };
        Self {
            edges: Mat::identity(variables.len(), variables.len()),
            scales: variables.iter().map(scale).collect(),
            variables,
        }
    }

    /// The same edges, in the units of new sizes.
    pub fn rescaled(self, sizes: &[f64]) -> Self {
        let mut frame = Self::new(self.variables, sizes);
        for k in 0..frame.scales.len() {
            let edge =
                Col::from_fn(frame.scales.len(), |i| self.edges[(i, k)] * self.scales[i] / frame.scales[i]);
            frame.edges.col_mut(k).copy_from(&edge / edge.norm_l2());
        }
        frame
    }

    /// The normal of the face that each edge crosses.
    pub fn normals(&self) -> Vec<Linear> {
        let inverse = self.edges.partial_piv_lu().inverse();
        let normal = |k: usize| {
            let scaled = rounded_direction(&Vec::from_iter(inverse.row(k).iter().copied()), 30);
            let term = |(i, c): &(usize, Rational)| {
                Some((self.variables[*i], c / Rational::from_f64(self.scales[*i])?))
            };
            scaled.terms().iter().filter_map(term).collect()
        };
        (0..self.variables.len()).map(normal).collect()
    }

    /// The frame of a parallelotope's image under a matrix over all variables. `widths` is the
    /// parallelotope's extent along each of the [normals](Self::normals).
    pub fn after(&self, matrix: &Matrix, widths: &[f64]) -> Self {
        let n = self.variables.len();
        let entry = |i: usize, j: usize| {
            matrix.row(self.variables[i])[self.variables[j]] * self.scales[j] / self.scales[i]
        };
        let images = Mat::from_fn(n, n, entry) * &self.edges;
        let inverse = self.edges.partial_piv_lu().inverse();
        let length = |k: usize| images.col(k).norm_l2() * (widths[k] * inverse.row(k).norm_max()).max(1e-30);
        let mut order: Vec<_> = (0..n).collect();
        order.sort_by(|&a, &b| length(b).total_cmp(&length(a)));
        let mut kept = Vec::<Col<f64>>::new();
        let mut orthogonal = Vec::<Col<f64>>::new();
        let rest = |edge: Col<f64>, orthogonal: &[Col<f64>]| {
            orthogonal.iter().fold(edge, |edge, axis| &edge - axis * (axis.transpose() * &edge))
        };
        for edge in order.into_iter().map(|k| images.col(k) / images.col(k).norm_l2()) {
            let new = rest(edge.clone(), &orthogonal);
            if new.norm_l2() >= INDEPENDENCE {
                orthogonal.push(&new / new.norm_l2());
                kept.push(edge);
            }
        }
        while kept.len() < n {
            let axes = (0..n).map(|axis| rest(Col::from_fn(n, |i| f64::from(i == axis)), &orthogonal));
            let Some(new) = axes.max_by(|a, b| a.norm_l2().total_cmp(&b.norm_l2())) else { break };
            kept.push(&new / new.norm_l2());
            orthogonal.push(&new / new.norm_l2());
        }
        Self { edges: Mat::from_fn(n, n, |i, k| kept[k][i]), ..self.clone() }
    }
}
