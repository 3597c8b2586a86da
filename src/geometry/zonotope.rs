//! Zonotopes about the origin, with the order reduction of Girard (2005).
//!
//! A zonotope is the set of the sums `Σ pⱼ·gⱼ` with `|pⱼ| ≤ 1`, for its generators `gⱼ`. Its order is the
//! number of generators for each variable. It is never empty and always bounded. The checker trusts this
//! file.

use crate::number::matrix::{Matrix, raised, total_magnitude};

/// A zonotope about the origin: some generators, plus a box.
#[derive(Clone, Debug)]
pub struct Zonotope {
    /// The generators that have not been merged into the box.
    pub kept: Vec<Vec<f64>>,
    /// The radius of the box along each variable.
    pub boxed: Vec<f64>,
}

impl Zonotope {
    /// The origin alone.
    pub fn new(variables: usize) -> Self {
        Self { kept: Vec::new(), boxed: vec![0.0; variables] }
    }

    /// The Minkowski sum with the zonotope whose generators are the columns from `first` on, times `weight`.
    /// The weight must be a power of two, which makes this exact apart from underflow.
    pub fn add(&mut self, columns: &Matrix, first: usize, weight: f64) {
        let column = |j: usize| columns.rows().take(self.boxed.len()).map(|row| weight * row[j]).collect();
        self.kept.extend((first..columns.width()).map(column));
    }

    /// Over-approximates the zonotope by one of at most this order. The generators with the least
    /// `‖g‖₁ − ‖g‖∞`, which are nearly parallel to an axis, are merged into the box. The box counts as one
    /// order.
    pub fn reduce(&mut self, order: usize) {
        let loss = |generator: &Vec<f64>| {
            total_magnitude(generator)
                - generator.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()))
        };
        // Floats that are not negative are ordered as their bits are.
        self.kept.sort_by_cached_key(|generator| std::cmp::Reverse(loss(generator).to_bits()));
        let count = order.saturating_sub(1).saturating_mul(self.boxed.len());
        for generator in self.kept.drain(count.min(self.kept.len())..) {
            self.boxed
                .iter_mut()
                .zip(generator)
                .for_each(|(radius, entry)| *radius = raised(*radius + entry.abs(), 0));
        }
    }
}
