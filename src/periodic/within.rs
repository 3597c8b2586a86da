//! The box that a loop claims to stay in. The iteration assumes it for the states before the current one, and
//! shows it for that one.

use super::map::AffineMap;
use super::{LoopError, PhaseGraph};
use crate::geometry::HPolyhedron;
use crate::linear::Constraint;
use crate::number::matrix::{HUGE, Matrix};
use crate::number::{EnclosedMatrix, Interval};

#[derive(Debug)]
pub struct Within {
    /// One for each tracked variable, and a last for the number one.
    pub ranges: Vec<Interval>,
    /// The largest magnitude in each range.
    pub sizes: Vec<f64>,
    /// Whether each coordinate never changes. Its range is then that of the entry set, and needs no proof.
    pub is_constant: Vec<bool>,
    /// A zonotope around the box.
    pub states: AffineMap,
}

impl Within {
    pub fn new(graph: &PhaseGraph, rows: &[Constraint]) -> Result<Self, LoopError> {
        let stated = HPolyhedron::new(rows);
        let range = |(position, &variable): (usize, &usize)| {
            graph
                .constant(position)
                .map_or((stated.range(variable), false), |constant| (constant.start, true))
        };
        let all = graph.tracked.variables.iter().enumerate().map(range).chain([(Interval::point(1.0), true)]);
        let (ranges, is_constant) = all.unzip();
        Self::of(ranges, is_constant)
    }

    /// Fails unless each range is bounded.
    pub fn of(ranges: Vec<Interval>, is_constant: Vec<bool>) -> Result<Self, LoopError> {
        if !ranges.iter().all(|range| range.is_bounded() && !range.is_empty()) {
            return Err(LoopError::LeavesBox);
        }
        let n = ranges.len();
        let entry = |i: usize, j: usize| match j {
            0 => ranges[i].center(),
            _ => f64::from(j == i + 1) * ranges[i].radius(),
        };
        let states = AffineMap::new(EnclosedMatrix::near(&Matrix::from_fn(n, n, entry)), 1)?;
        Ok(Self {
            sizes: ranges.iter().map(|range| range.magnitude()).collect(),
            states,
            ranges,
            is_constant,
        })
    }

    /// Whether the box contains a range for each tracked variable.
    pub fn contains(&self, inner: &[Interval]) -> bool {
        let fits = |i: usize| self.ranges[i].lo <= inner[i].lo && inner[i].hi <= self.ranges[i].hi;
        (0..inner.len()).all(|i| self.is_constant[i] || fits(i))
    }
}

/// An exact split `z = means·c + rest·z` of any state, where `c` has its coordinates that never change. So
/// `rest·z` is the distance from a mean state, and has zeros for `c`.
#[derive(Debug)]
pub struct Anchor {
    /// The centre and the generators of a zonotope around `means·c`.
    pub means: EnclosedMatrix,
    pub rest: Matrix,
    pub rest_transposed: Matrix,
}

impl Anchor {
    /// Only the entries of `guess` that take a constant to another coordinate are used, and any values are
    /// sound.
    pub fn new(within: &Within, guess: &Matrix) -> Self {
        let n = within.ranges.len();
        let mean = |i: usize, j: usize| match guess.row(i)[j] {
            _ if within.is_constant[i] => f64::from(i == j),
            entry if within.is_constant[j] && entry.abs() < HUGE => entry,
            _ => 0.0,
        };
        let rest = Matrix::from_fn(n, n, |i, j| f64::from(i == j) - mean(i, j));
        let states = &within.states.matrix;
        let constants = (0..n - 1).filter(|&i| within.is_constant[i]).map(|i| states.columns(i + 1..i + 2));
        let constants = constants.fold(states.columns(0..1), |all, generator| all.beside(&generator));
        let means = EnclosedMatrix::near(&Matrix::from_fn(n, n, mean)).times(&constants);
        Self { means, rest_transposed: rest.transposed(), rest }
    }
}
