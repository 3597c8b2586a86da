//! Boxes, whose support has a closed form.

use num_rational::BigRational;

use super::arguments;
use super::conjunction::Conjunction;
use super::contract::{ConvexSet, Operations, as_type};
use super::supports::{axes, finite, of_image, sum};
use crate::api::{Error, private, public};
use crate::limits::Allowance;
use crate::linear::{Affine, Constraint, Linear, Maximum, impossible};
use crate::number::Rational;

/// A box: a closed range for each coordinate, whose ends may be missing.
///
/// [`ConvexSet::enclosing`] gives the tightest box, up to the rounding of an ellipsoid's support.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hyperrectangle {
    /// The support along each axis, and then along its opposite. If one is empty, all are.
    supports: Vec<Maximum>,
}

impl Hyperrectangle {
    /// From the lower and the upper end of each range. `None` is no bound. It is empty if some lower end is the greater.
    pub fn new(ranges: &[(Option<BigRational>, Option<BigRational>)]) -> Result<Self, Error> {
        arguments::dimension(ranges.len())?;
        let mut supports = Vec::new();
        for (low, high) in ranges {
            let ends = [
                high.as_ref().map(private).transpose()?,
                low.as_ref().map(private).transpose()?.map(|low| -low),
            ];
            supports.extend(ends.map(|end| end.map_or(Maximum::Unbounded, Maximum::Finite)));
        }
        Ok(Self::of(supports))
    }

    /// The lower and the upper end of each range. `None` if the box is empty.
    pub fn ranges(&self) -> Option<Vec<(Option<BigRational>, Option<BigRational>)>> {
        let range = |pair: &[Maximum]| {
            (finite(pair[1].clone()).map(|end| public(&-end)), finite(pair[0].clone()).as_ref().map(public))
        };
        (self.supports[0] != Maximum::Empty).then(|| self.supports.chunks(2).map(range).collect())
    }

    fn of(mut supports: Vec<Maximum>) -> Self {
        let is_void =
            |pair: &[Maximum]| sum(pair[0].clone(), pair[1].clone()) < Maximum::Finite(Rational::ZERO);
        if supports.chunks(2).any(is_void) {
            supports.fill(Maximum::Empty);
        }
        Self { supports }
    }

    fn fitted(dimension: usize, support: impl Fn(&Linear) -> Result<Maximum, Error>) -> Result<Self, Error> {
        Ok(Self::of(axes(dimension).map(|axis| support(&axis)).collect::<Result<_, _>>()?))
    }

    /// Combines its support along each axis with that of another set.
    fn combined(
        &self,
        other: &dyn ConvexSet,
        combine: fn(Maximum, Maximum) -> Maximum,
        allowance: &Allowance,
    ) -> Result<Self, Error> {
        Self::fitted(self.dimension(), |d| {
            Ok(combine(self.supremum(d, allowance)?, other.supremum(d, allowance)?))
        })
    }
}

impl ConvexSet for Hyperrectangle {
    fn dimension(&self) -> usize {
        self.supports.len() / 2
    }
}

impl Operations for Hyperrectangle {
    fn erased(&self) -> &dyn ConvexSet {
        self
    }

    fn supremum(&self, direction: &Linear, _: &Allowance) -> Result<Maximum, Error> {
        let term = |(i, weight): &(usize, Rational)| match &self.supports
            [2 * i + usize::from(weight.is_negative())]
        {
            Maximum::Finite(end) => Maximum::Finite(end * weight.abs()),
            other => other.clone(),
        };
        let of_origin =
            if self.supports[0] == Maximum::Empty { Maximum::Empty } else { Maximum::Finite(Rational::ZERO) };
        Ok(direction.terms().iter().map(term).fold(of_origin, sum))
    }

    fn rows(&self, _: &Allowance) -> Result<Vec<Constraint>, Error> {
        if self.supports[0] == Maximum::Empty {
            return Ok(vec![impossible()]);
        }
        let row = |(axis, end): (Linear, &Maximum)| Some(Constraint::at_most(axis, finite(end.clone())?));
        Ok(axes(self.dimension()).zip(&self.supports).filter_map(row).collect())
    }

    fn image(&self, map: &[Affine], allowance: &Allowance) -> Result<Self, Error> {
        Self::fitted(map.len(), |d| of_image(d, map, |d| self.supremum(d, allowance)))
    }

    fn plus(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        self.combined(other, sum, allowance)
    }

    fn meet(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        if as_type::<Self>(other).is_some() {
            return self.combined(other, Ord::min, allowance);
        }
        let both =
            Conjunction::new(self.dimension(), [self.rows(allowance)?, other.rows(allowance)?].concat());
        Self::fitted(self.dimension(), |d| both.supremum(d, allowance))
    }

    fn join(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        self.combined(other, Ord::max, allowance)
    }

    fn around(set: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        Self::fitted(set.dimension(), |d| set.supremum(d, allowance))
    }
}
