//! Enclosures of affine maps with inputs, over the variables that a loop tracks.
//!
//! A state is `z = (x, 1)`, where `x` has the tracked variables only. A map sends it to `A·z + G·q` for any
//! `q` with entries from −1 to 1. The columns of `G` are its *generators*.

use std::collections::BTreeSet;

use super::LoopError;
use super::parallelotope::{Parametrised, parallelotope};
use crate::linear::{Affine, Constraint, Linear};
use crate::number::matrix::{Matrix, TINY, Vector};
use crate::number::{EnclosedMatrix, Rational};

/// The matrix `[A G]`. A zonotope is the map whose `A` is one column, which is its centre.
#[derive(Clone, Debug)]
pub struct AffineMap {
    pub matrix: EnclosedMatrix,
    /// The width of `A`.
    pub states: usize,
}

impl AffineMap {
    pub fn new(matrix: EnclosedMatrix, states: usize) -> Result<Self, LoopError> {
        if matrix.is_in_range() { Ok(Self { matrix, states }) } else { Err(LoopError::OutOfRange) }
    }

    /// The number of entries of the matrix.
    pub fn entries(&self) -> usize {
        self.matrix.center.height() * self.matrix.center.width()
    }

    /// `A`.
    pub fn linear(&self) -> EnclosedMatrix {
        self.matrix.columns(0..self.states)
    }

    /// `G`, unless it has no column.
    pub fn generators(&self) -> Option<EnclosedMatrix> {
        let width = self.matrix.center.width();
        (self.states < width).then(|| self.matrix.columns(self.states..width))
    }

    /// This map, and then `next` with inputs of its own.
    pub fn then(&self, next: &Self) -> Result<Self, LoopError> {
        let moved = next.linear().times(&self.matrix);
        Self::new(next.generators().map(|own| moved.beside(&own)).unwrap_or(moved), self.states)
    }

    /// The maps whose `A` is within `radius` of this one's.
    pub fn widened(&self, radius: &Matrix) -> Result<Self, LoopError> {
        let EnclosedMatrix { center, slack } = &self.matrix;
        let entry = |i, j| slack.row(i)[j] + radius.row(i).get(j).unwrap_or(&0.0);
        let radius = Matrix::from_fn(slack.height(), slack.width(), entry);
        Self::new(EnclosedMatrix::new(center, &radius), self.states)
    }

    /// A matrix `S` with `|A·z + G·q| ≤ S·|z|`. The inputs are in its last column, as the last entry of `z`
    /// is one.
    pub fn size(&self) -> Matrix {
        let size = self.matrix.size();
        let last = self.states - 1;
        let constants = size.row_sizes(last);
        Matrix::from_fn(
            size.height(),
            self.states,
            |i, j| if j == last { constants[i] } else { size.row(i)[j] },
        )
    }

    /// For each row, a bound on the error of using the centre of the matrix, where `|z|` is at most `sizes`.
    pub fn error(&self, sizes: &[f64]) -> Vector {
        let mut sizes = sizes.to_vec();
        sizes.resize(self.matrix.slack.width(), 1.0);
        self.matrix.slack.bound_times(&sizes)
    }
}

/// The variables that some directions depend on, through any number of flows and resets.
#[derive(Debug)]
pub struct Tracked {
    /// In increasing order.
    pub variables: Vec<usize>,
    /// The number of the system's variables.
    dimension: usize,
}

impl Tracked {
    pub fn new(directions: &[Linear], updates: &[&Parametrised], dimension: usize) -> Self {
        let mut open: Vec<_> = directions.iter().flat_map(Linear::support).collect();
        let mut variables = BTreeSet::new();
        while let Some(i) = open.pop() {
            if i < dimension && variables.insert(i) {
                let values = updates.iter().filter_map(|update| update.values.get(&i));
                open.extend(values.flat_map(|value| value.linear.support()));
            }
        }
        Self { variables: Vec::from_iter(variables), dimension }
    }

    /// The length of a state `z`.
    pub fn states(&self) -> usize {
        self.variables.len() + 1
    }

    pub fn position(&self, variable: usize) -> Option<usize> {
        self.variables.binary_search(&variable).ok()
    }

    /// The map with one row for each form. A form may mention tracked variables, and parameters, whose
    /// coordinates start at `first_parameter`.
    pub fn map(&self, forms: &[Affine], first_parameter: usize) -> Result<AffineMap, LoopError> {
        let support = forms.iter().flat_map(|form| form.linear.support());
        let parameters = Vec::from_iter(BTreeSet::from_iter(support.filter(|&i| i >= first_parameter)));
        let states = self.states();
        let mut matrix = Matrix::zeros(forms.len(), states + parameters.len());
        for (row, form) in forms.iter().enumerate() {
            matrix.row_mut(row)[states - 1] = form.constant.to_f64();
            for (i, coefficient) in form.linear.terms() {
                let column = self.position(*i).or_else(|| Some(states + parameters.binary_search(i).ok()?));
                matrix.row_mut(row)[column.ok_or(LoopError::Unbounded)?] = coefficient.to_f64();
            }
        }
        AffineMap::new(EnclosedMatrix::near(&matrix), states)
    }

    /// The map of a reset.
    pub fn reset(&self, reset: &Parametrised) -> Result<AffineMap, LoopError> {
        let value = |i: &usize| reset.values.get(i).cloned().unwrap_or_else(|| Linear::unit(*i).into());
        let forms: Vec<_> = self.variables.iter().map(value).chain([Rational::ONE.into()]).collect();
        self.map(&forms, reset.first_parameter)
    }

    /// The map from a state to its derivative, or `None` if that is zero.
    pub fn flow(&self, flow: &Parametrised) -> Result<Option<AffineMap>, LoopError> {
        let rate = |i: &usize| flow.values.get(i).cloned().unwrap_or_default();
        let forms: Vec<_> = self.variables.iter().map(rate).chain([Affine::default()]).collect();
        let moves = forms.iter().any(|form| *form != Affine::default());
        // The exponential needs each rate to within a few roundings, so none may be flushed to zero.
        let mut numbers =
            forms.iter().flat_map(|form| form.linear.terms().iter().map(|(_, c)| c).chain([&form.constant]));
        if numbers.any(|number| !number.is_zero() && number.to_f64().abs() < TINY) {
            return Err(LoopError::OutOfRange);
        }
        moves.then(|| self.map(&forms, flow.first_parameter)).transpose()
    }

    /// A zonotope around the states that satisfy `rows`.
    pub fn zonotope(&self, rows: &[Constraint]) -> Result<AffineMap, LoopError> {
        let is_tracked = |form: &Linear| form.support().all(|i| self.position(i).is_some());
        let values = parallelotope(rows, &self.variables, is_tracked, self.dimension);
        if values.len() < self.variables.len() {
            return Err(LoopError::Unbounded);
        }
        let forms: Vec<_> = values.into_values().chain([Rational::ONE.into()]).collect();
        let matrix = self.map(&forms, self.dimension)?.matrix;
        AffineMap::new(matrix.columns(self.variables.len()..matrix.center.width()), 1)
    }
}
