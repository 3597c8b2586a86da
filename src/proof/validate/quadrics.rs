//! The equalities of degree two that hold exactly at a state of a run, such as a conserved energy.
//!
//! They show that a run touches a hyperplane where no enclosure can. The monomials of degree one and two obey
//! an affine flow and affine resets of their own, so these equalities are [`Equalities`] over the monomials,
//! and are carried along in the same way. Every one of them is true of the state.

use std::collections::BTreeSet;

use malachite_base::num::arithmetic::traits::CheckedSqrt;

use super::equalities::{Equalities, longest_number};
use super::integrator::enclose;
use crate::linear::{Affine, Linear, left_kernel};
use crate::number::{Ball, Rational};

/// A wait forgets each variable whose course depends on more variables than this, itself included.
const MAX_COUPLED: usize = 4;
/// Equalities with longer numbers are dropped. Both limits bound the time of the eliminations.
const MAX_BITS: u64 = 256;

#[derive(Clone, Debug)]
pub struct Quadrics {
    /// The number of variables, and one more for the clock of a wait. These are the first monomials, and
    /// their products follow.
    coordinates: usize,
    equalities: Equalities,
}

fn variable(i: usize) -> Affine {
    Linear::unit(i).into()
}

/// The number of coordinates on which the course of one depends, itself included.
fn coupled(coordinate: usize, rates: &[Affine]) -> usize {
    let mut read = BTreeSet::from([coordinate]);
    let mut open = vec![coordinate];
    while let Some(i) = open.pop() {
        open.extend(rates[i].linear.support().filter(|j| read.insert(*j)));
    }
    read.len()
}

impl Quadrics {
    /// No equalities yet.
    pub fn new(variables: usize) -> Self {
        Self { coordinates: variables + 1, equalities: Equalities::default() }
    }

    /// The factors of each product, in the order of their monomials.
    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.coordinates).flat_map(|j| (0..=j).map(move |i| (i, j)))
    }

    fn monomial(&self, i: usize, j: usize) -> usize {
        self.coordinates + i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
    }

    /// The product of two forms of the coordinates, as a form of the monomials.
    fn product(&self, a: &Affine, b: &Affine) -> Affine {
        let times_b = |i: usize| {
            let products = b.linear.terms().iter().map(|(j, c)| (self.monomial(i, *j), c.clone()));
            Affine::from(products.chain([(i, b.constant.clone())]).collect::<Linear>())
        };
        a.linear.terms().iter().fold(b.scale(&a.constant), |sum, (i, c)| sum.add_scaled(c, &times_b(*i)))
    }

    /// Records some linear equalities, and their products with each coordinate.
    fn absorb(&mut self, linear: &Equalities) {
        for zero in linear.zeros().filter(|zero| longest_number(zero) <= MAX_BITS) {
            self.equalities.add(&zero);
            (0..self.coordinates).for_each(|i| self.equalities.add(&self.product(&zero, &variable(i))));
            self.keep_short();
        }
    }

    /// Drops all equalities if one has a long number.
    fn keep_short(&mut self) {
        if self.equalities.zeros().any(|zero| longest_number(&zero) > MAX_BITS) {
            self.equalities = Equalities::default();
        }
    }

    /// Those that hold throughout a wait. `start` are the linear equalities at its start, and `rates` the
    /// derivative of each coordinate.
    pub fn throughout(mut self, start: &Equalities, rates: &[Affine]) -> Self {
        self.absorb(start);
        (0..self.coordinates).filter(|&i| coupled(i, rates) > MAX_COUPLED).for_each(|i| self.forget(i));
        let of_product = |(i, j): (usize, usize)| {
            let first = self.product(&rates[i], &variable(j));
            first.add_scaled(&Rational::ONE, &self.product(&variable(i), &rates[j]))
        };
        let rates: Vec<_> = rates.iter().cloned().chain(self.pairs().map(of_product)).collect();
        self.equalities =
            self.equalities.short_invariant_under(MAX_BITS, |form| form.substitute(|i| rates.get(i)));
        self
    }

    /// Applies the simultaneous assignment `xᵢ := value`.
    pub fn assign(&mut self, values: &[(usize, Affine)]) {
        if values.iter().any(|(_, value)| longest_number(value) > MAX_BITS) {
            self.equalities = Equalities::default();
            return;
        }
        let assigned =
            |i: usize| values.iter().find(|(other, _)| *other == i).map(|(_, value)| value.clone());
        let new = |i: usize| assigned(i).unwrap_or_else(|| variable(i));
        let changed = self.pairs().filter(|&(i, j)| assigned(i).is_some() || assigned(j).is_some());
        let products = changed.map(|(i, j)| (self.monomial(i, j), self.product(&new(i), &new(j))));
        let values: Vec<_> = values.iter().cloned().chain(products).collect();
        self.equalities.assign(&values, self.coordinates + self.pairs().count());
        self.keep_short();
    }

    /// Keeps only the consequences that do not mention a coordinate.
    pub fn forget(&mut self, coordinate: usize) {
        self.equalities.forget(coordinate);
        (0..self.coordinates).for_each(|i| self.equalities.forget(self.monomial(i, coordinate)));
    }

    /// Exchanges consequences with the linear equalities of the same state, until those gain no more. `balls`
    /// enclose the coordinates.
    pub fn exchange(&mut self, linear: &mut Equalities, balls: &[Ball], bits: u64) {
        loop {
            let known = linear.zeros().count();
            self.absorb(linear);
            let reduced: Vec<_> =
                (0..self.coordinates).map(|i| self.equalities.reduce(&variable(i))).collect();
            let width = self.coordinates + self.pairs().count();
            for weights in left_kernel(width, reduced.iter().map(|form| form.linear.clone()).enumerate()) {
                if let Some(value) = weights.substitute(|i| reduced.get(i)).as_constant() {
                    linear.add(&Affine { constant: -value, linear: weights });
                }
            }
            for (i, form) in reduced.iter().enumerate() {
                self.root(i, form, balls, bits).iter().for_each(|zero| linear.add(zero));
            }
            if linear.zeros().count() == known {
                return;
            }
        }
    }

    /// The form `x − r` of the coordinate `x`, if `x² = a·x + b` has the rational root `r` and the balls rule
    /// out any other. `reduced` is the form to which the equalities reduce `x`.
    fn root(&self, i: usize, reduced: &Affine, balls: &[Ball], bits: u64) -> Option<Affine> {
        let square = self.equalities.reduce(&variable(self.monomial(i, i)));
        let a =
            if square.linear.is_zero() { Rational::ZERO } else { square.linear.ratio_to(&reduced.linear)? };
        let b = square.add_scaled(&-&a, reduced).as_constant()?.clone();
        let middle = a * Rational::new(1, 2);
        let discriminant = Some(&middle * &middle + b).filter(|value| !value.is_negative())?;
        let (numerator, denominator) = discriminant.to_integers();
        let reach = Rational::from_integers(numerator.checked_sqrt()?, denominator.checked_sqrt()?);
        let [low, high] = [&middle - &reach, &middle + &reach]
            .map(|root| Affine { linear: Linear::unit(i), constant: -root });
        let is_ruled_out = |zero: &Affine| enclose(zero, balls, bits).sign().is_some_and(|sign| sign.is_ne());
        if reach.is_zero() || is_ruled_out(&high) { Some(low) } else { is_ruled_out(&low).then_some(high) }
    }
}
