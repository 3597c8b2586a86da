//! Which terms are nonlinear, and what a form reads through its terms.

use std::collections::BTreeSet;

use super::{Coordinate, Function, Network, Term};
use crate::linear::Linear;

impl Term {
    /// Whether it is a product or a function, and so not piecewise affine.
    pub fn is_nonlinear(&self) -> bool {
        matches!(self, Self::Product(..) | Self::Function(..))
    }

    /// Whether its own operation is undefined for some operands.
    pub fn is_partial(&self) -> bool {
        matches!(self, Self::Function(function, _) if function.is_partial())
    }
}

/// The coordinates that some forms mention, directly or through terms. `term` gives the term that a coordinate
/// stands for, if it stands for one.
pub fn coordinates_read<'a>(
    forms: impl IntoIterator<Item = &'a Linear>,
    term: impl Fn(usize) -> Option<&'a Term>,
) -> BTreeSet<usize> {
    let mut open: Vec<_> = forms.into_iter().collect();
    let mut read = BTreeSet::new();
    while let Some(form) = open.pop() {
        for coordinate in form.support().filter(|&i| read.insert(i)) {
            open.extend(term(coordinate).into_iter().flat_map(Term::forms));
        }
    }
    read
}

impl Network {
    /// The term that a coordinate of a network in blocks stands for, if it stands for one.
    pub fn term_at(&self, coordinate: usize) -> Option<&Term> {
        self.notation.terms.get(coordinate.checked_sub(self.term(0))?)
    }

    /// The coordinates that some forms of a network in blocks mention, directly or through terms.
    pub fn reads<'a>(&'a self, forms: impl IntoIterator<Item = &'a Linear>) -> BTreeSet<usize> {
        coordinates_read(forms, |i| self.term_at(i))
    }

    /// For a lowered network: whether some flow or reset is not affine.
    pub fn is_nonlinear(&self) -> bool {
        !self.notation.terms.is_empty()
    }

    /// For a written network: the coordinate of a term that keeps a form from being piecewise quadratic.
    pub fn beyond_quadratic(&self, form: &Linear) -> Option<usize> {
        let is_factor = |form: &Linear| {
            let is_affine = |term: &Term| matches!(term, Term::Time | Term::Conditional { .. });
            self.reads([form]).into_iter().filter_map(|i| self.term_at(i)).all(is_affine)
        };
        self.reads([form]).into_iter().find(|&i| match self.term_at(i) {
            Some(Term::Product(left, right)) => !is_factor(&left.linear) || !is_factor(&right.linear),
            Some(Term::Function(function, base)) => {
                *function != Function::Power(2.into()) || !is_factor(&base.linear)
            }
            _ => false,
        })
    }

    /// For a written network: whether a form is piecewise affine, or else piecewise quadratic and reads no input.
    pub fn is_comparable(&self, form: &Linear) -> bool {
        let read = self.reads([form]);
        let is_input = |i: &usize| matches!(self.coordinate(*i), Coordinate::Input(_));
        !read.iter().filter_map(|&i| self.term_at(i)).any(Term::is_nonlinear)
            || (self.beyond_quadratic(form).is_none() && !read.iter().any(is_input))
    }
}
