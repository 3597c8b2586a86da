//! Quadratic functions with exact coefficients, and the test that one is never negative.
//!
//! A function is `zᵀ·Q·z` for `z = (1, x)` and a symmetric matrix `Q`. So index zero of `Q` stands for the
//! constant, and index `i + 1` for the coordinate `i`. Verdicts rest on this file.

use std::collections::BTreeMap;

use super::{Affine, Linear};
use crate::limits::{Budget, Interrupted};
use crate::number::Rational;

/// The upper triangle of `Q`, without its zeros.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Quadratic(BTreeMap<(usize, usize), Rational>);

/// A form as a row vector over `z`.
pub fn homogeneous(form: &Affine) -> Linear {
    let linear = form.linear.terms().iter().map(|(i, c)| (i + 1, c.clone()));
    linear.chain([(0, form.constant.clone())]).collect()
}

/// The entry of `z` with this index.
fn entry_of_z(index: usize) -> Affine {
    index.checked_sub(1).map_or(Rational::ONE.into(), |i| Linear::unit(i).into())
}

impl Quadratic {
    /// The entries `Q[i][j]` with `i ≤ j` that are not zero.
    pub fn entries(&self) -> impl Iterator<Item = ((usize, usize), &Rational)> {
        self.0.iter().map(|(at, entry)| (*at, entry))
    }

    /// One more than the highest coordinate that it mentions.
    pub fn dimension(&self) -> usize {
        self.0.keys().map(|(_, j)| *j).max().unwrap_or(0)
    }

    /// Adds `value` to `Q[i][j]` and, off the diagonal, also to `Q[j][i]`.
    pub fn add_entry(&mut self, (i, j): (usize, usize), value: &Rational) {
        let at = (i.min(j), i.max(j));
        let entry = self.0.entry(at).or_default();
        *entry += value;
        if entry.is_zero() {
            self.0.remove(&at);
        }
    }

    /// Adds `factor · left · right`.
    pub fn add_product(&mut self, factor: &Rational, left: &Affine, right: &Affine) {
        let right = homogeneous(right);
        for (i, a) in homogeneous(left).terms() {
            let whole = factor * a;
            let half = &whole * Rational::new(1, 2);
            for (j, b) in right.terms() {
                self.add_entry((*i, *j), &(if i == j { &whole } else { &half } * b));
            }
        }
    }

    /// Adds `factor · other`.
    pub fn add_scaled(&mut self, factor: &Rational, other: &Self) {
        other.entries().for_each(|(at, entry)| self.add_entry(at, &(factor * entry)));
    }

    pub fn scale(&self, factor: &Rational) -> Self {
        let mut scaled = Self::default();
        scaled.add_scaled(factor, self);
        scaled
    }

    /// One entry of `Q·z`.
    pub fn row(&self, index: usize) -> Affine {
        let own = self.entries().filter(|((i, j), _)| *i == index || *j == index);
        own.fold(Affine::default(), |row, ((i, j), entry)| row.add_scaled(entry, &entry_of_z(i + j - index)))
    }

    /// Each entry of `z` with its row of `Q·z`. The function is the sum of their products.
    fn rows(&self) -> impl Iterator<Item = (Affine, Affine)> {
        let mut rows = BTreeMap::<usize, Vec<(usize, Rational)>>::new();
        for ((i, j), entry) in self.entries() {
            rows.entry(i).or_default().push((j, entry.clone()));
            rows.entry(j).or_default().extend((i != j).then(|| (i, entry.clone())));
        }
        rows.into_iter().map(|(index, row)| {
            let row = Linear::from_iter(row);
            let linear = row.split_at(1).1.rename(|j| j - 1);
            (entry_of_z(index), Affine { linear, constant: row.coefficient(0) })
        })
    }

    /// The function with each coordinate replaced by its image, if it has one.
    pub fn substitute<'a>(
        &self,
        image: impl Fn(usize) -> Option<&'a Affine>,
        budget: &Budget,
    ) -> Result<Self, Interrupted> {
        let mut result = Self::default();
        for (left, right) in self.rows() {
            budget.poll()?;
            result.add_product(&Rational::ONE, &left.substitute(&image), &right.substitute(&image));
        }
        Ok(result)
    }

    /// The Lie derivative `2·z′·Q·z`, given that of each linear form.
    pub fn lie(&self, derivative: impl Fn(&Linear) -> Affine, budget: &Budget) -> Result<Self, Interrupted> {
        let mut result = Self::default();
        for (left, right) in self.rows() {
            budget.poll()?;
            result.add_product(&Rational::from(2), &derivative(&left.linear), &right);
        }
        Ok(result)
    }

    /// Whether `Q` is positive semidefinite. In an exact `LDLᵀ` factorisation, no pivot may be negative, and
    /// the row of a zero pivot must be zero.
    pub fn never_negative(mut self, budget: &Budget) -> Result<bool, Interrupted> {
        while let Some((&(k, _), _)) = self.0.first_key_value() {
            let rest = self.0.split_off(&(k + 1, 0));
            let mut row = std::mem::replace(&mut self.0, rest);
            let Some(pivot) = row.remove(&(k, k)).filter(Rational::is_positive) else { return Ok(false) };
            for (&(_, i), a) in &row {
                budget.poll()?;
                let factor = -(a / &pivot);
                row.range((k, i)..).for_each(|(&(_, j), b)| self.add_entry((i, j), &(&factor * b)));
            }
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{form, quadratic};

    #[test]
    fn derivatives_and_substitutions_follow_the_rules_of_calculus() {
        let rates = ["y + 1", "-2x"].map(|rate| form("xy", rate));
        let budget = Budget::default();
        let function = quadratic("x * x; 3x * y; y * 5");
        assert_eq!(
            function.lie(|form| form.substitute(|i| rates.get(i)), &budget).unwrap(),
            quadratic("2x * y + 1; 3y * y + 1; -6x * x; -10x * 1")
        );
        assert_eq!(
            function.substitute(|i| rates.get(i), &budget).unwrap(),
            quadratic("y + 1 * y + 1; -6x * y + 1; -10x * 1")
        );
    }

    #[test]
    fn only_sums_of_squares_are_never_negative() {
        for (text, expected) in [
            ("0 * 0", true),
            ("x - y + 1 * x - y + 1", true),
            ("x - y * x - y; y - 3 * y - 3", true),
            ("x - y * x - y; -0.0000000000000000000000000000001 * 1", false),
            ("x - y * x - y; 0.0000000000000000000000000000001x * 1; 1 * 1", false),
            ("x * y; 1 * 1", false),
            ("x * x; y * 1", false),
        ] {
            assert_eq!(quadratic(text).never_negative(&Budget::default()), Ok(expected), "{text}");
        }
    }
}
