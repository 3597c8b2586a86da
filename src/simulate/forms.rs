//! Affine and quadratic functions in plain floats, of `z = (variables, choices, 1)`.

use crate::linear::{Affine, Quadric};
use crate::number::matrix::Vector;

/// An affine function of `z`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FloatForm(pub Vec<(usize, f64)>);

impl FloatForm {
    /// `one` is the coordinate of the constant.
    pub fn new(form: &Affine, one: usize) -> Self {
        let terms =
            form.linear.terms().iter().map(|(i, c)| (*i, c.to_f64())).chain([(one, form.constant.to_f64())]);
        Self(terms.filter(|(_, c)| *c != 0.0).collect())
    }

    #[inline]
    pub fn at(&self, z: &[f64]) -> f64 {
        self.0.iter().map(|&(i, c)| c * z[i]).sum()
    }

    /// The value, or zero if that is within rounding of its terms.
    #[inline]
    pub fn snapped(&self, z: &[f64]) -> f64 {
        let (value, size) = self
            .0
            .iter()
            .fold((0.0, 0.0), |(value, size), &(i, c)| (value + c * z[i], size + (c * z[i]).abs()));
        if value.abs() <= 1e-12 * size { 0.0 } else { value }
    }

    /// Adds a multiple of the coefficients to a dense form, as far as that has their coordinates.
    pub fn add_to(&self, dense: &mut [f64], factor: f64) {
        let size = dense.len();
        self.0.iter().filter(|(i, _)| *i < size).for_each(|&(i, c)| dense[i] += factor * c);
    }

    /// Moves a state that is within rounding of the form's zeros onto them. The first coefficient must be one.
    pub fn settle(&self, z: &mut [f64]) {
        if let Some(&(i, _)) = self.0.first().filter(|(i, _)| i + 1 < z.len()) {
            z[i] -= self.at(z);
        }
    }
}

/// The vector `z` of a state and the values of some choices.
pub fn extended(state: &[f64], choices: impl IntoIterator<Item = f64>) -> Vector {
    state.iter().copied().chain(choices).chain([1.0]).collect()
}

/// The function of a quadric.
#[derive(Clone, Debug)]
pub struct FloatQuadric {
    squares: Vec<(f64, FloatForm)>,
    rest: FloatForm,
}

impl FloatQuadric {
    pub fn new(quadric: &Quadric, one: usize) -> Self {
        let squares =
            quadric.squares.iter().map(|(weight, form)| (weight.to_f64(), FloatForm::new(form, one)));
        Self { squares: squares.collect(), rest: FloatForm::new(&quadric.rest, one) }
    }

    pub fn at(&self, z: &[f64]) -> f64 {
        self.squares.iter().map(|(weight, form)| weight * form.at(z).powi(2)).sum::<f64>() + self.rest.at(z)
    }

    /// Its derivative at `z` along a direction.
    pub fn change(&self, z: &[f64], direction: &[f64]) -> f64 {
        let squares =
            self.squares.iter().map(|(weight, form)| 2.0 * weight * form.at(z) * form.at(direction));
        squares.sum::<f64>() + self.rest.at(direction)
    }
}
