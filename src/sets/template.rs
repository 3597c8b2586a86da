//! Template polyhedra (Sankaranarayanan, Sipma and Manna 2005), whose operations are linear programs.

use std::sync::Arc;

use num_rational::BigRational;

use super::arguments::{self, check_count, dense, shown};
use super::conjunction::Conjunction;
use super::contract::{ConvexSet, Operations, as_type, limited, selection};
use super::supports::{axes, finite, of_image, sum};
use crate::api::{Error, Matrix, private, public};
use crate::limits::Allowance;
use crate::linear::{Affine, Constraint, Linear, Maximum, impossible};

/// The points with `normal·x ≤ offset` for each of some fixed normals. An offset may be missing, and the set may be
/// empty or unbounded. Cloning is cheap.
///
/// A result keeps the normals of `self`, with the least offsets that hold. So the intersection of two with the same
/// normals is exact. A projection keeps the normals that lie in its coordinates, and gains the axes. An image in
/// another dimension has the axes alone.
///
/// [`ConvexSet::enclosing`] takes the normals of the set's own constraints, and so gives its closure, unless it is an
/// ellipsoid. [`Self::with_normals`] takes any.
#[derive(Clone, Debug)]
pub struct TemplatePolyhedron {
    normals: Arc<[Linear]>,
    /// If one is empty, then so is the set.
    offsets: Arc<[Maximum]>,
    set: Arc<Conjunction>,
}

impl TemplatePolyhedron {
    /// The normals are the rows of the matrix. An offset of `None` is no bound.
    pub fn new(normals: &Matrix, offsets: &[Option<BigRational>]) -> Result<Self, Error> {
        let (rows, columns) = normals.shape();
        check_count("offsets", offsets.len(), rows)?;
        let offset = |it: &Option<_>| {
            Ok(it.as_ref().map(private).transpose()?.map_or(Maximum::Unbounded, Maximum::Finite))
        };
        let offsets = offsets.iter().map(offset).collect::<Result<_, Error>>()?;
        Ok(Self::of(arguments::dimension(columns)?, normals.forms().into(), offsets, false))
    }

    /// The tightest polyhedron around a set whose normals are the rows of the matrix.
    pub fn with_normals(normals: &Matrix, set: &dyn ConvexSet) -> Result<Self, Error> {
        check_count("columns of the normals", normals.shape().1, set.dimension())?;
        limited(|allowance| {
            Self::fitted(set.dimension(), normals.forms().into(), |d| set.supremum(d, allowance))
        })
    }

    /// Its normals.
    pub fn normals(&self) -> Vec<Vec<BigRational>> {
        self.normals.iter().map(|normal| shown(&dense(normal, self.set.dimension))).collect()
    }

    /// The offset of each normal, if it has one. `None` if an operation has found the set empty.
    pub fn offsets(&self) -> Option<Vec<Option<BigRational>>> {
        let is_marked = self.set.rows.first() == Some(&impossible());
        (!is_marked)
            .then(|| self.offsets.iter().map(|offset| finite(offset.clone()).as_ref().map(public)).collect())
    }

    fn of(dimension: usize, normals: Arc<[Linear]>, offsets: Arc<[Maximum]>, is_empty: bool) -> Self {
        let row = |(normal, offset): (&Linear, &Maximum)| {
            Some(Constraint::at_most(normal.clone(), finite(offset.clone())?))
        };
        let rows = is_empty.then(impossible).into_iter().chain(normals.iter().zip(&*offsets).filter_map(row));
        Self { set: Conjunction::new(dimension, rows.collect()).into(), normals, offsets }
    }

    /// The polyhedron whose offsets are the values of a support function.
    fn fitted(
        dimension: usize,
        normals: Arc<[Linear]>,
        support: impl Fn(&Linear) -> Result<Maximum, Error>,
    ) -> Result<Self, Error> {
        let is_empty = support(&Linear::default())? == Maximum::Empty;
        let offsets = normals.iter().map(support).collect::<Result<_, _>>()?;
        Ok(Self::of(dimension, normals, offsets, is_empty))
    }

    fn refitted(&self, support: impl Fn(&Linear) -> Result<Maximum, Error>) -> Result<Self, Error> {
        Self::fitted(self.set.dimension, self.normals.clone(), support)
    }

    /// The tightest polyhedron with these normals around the image.
    fn mapped(&self, normals: Arc<[Linear]>, map: &[Affine], allowance: &Allowance) -> Result<Self, Error> {
        Self::fitted(map.len(), normals, |d| of_image(d, map, |d| self.supremum(d, allowance)))
    }
}

impl ConvexSet for TemplatePolyhedron {
    fn dimension(&self) -> usize {
        self.set.dimension
    }
}

impl Operations for TemplatePolyhedron {
    fn erased(&self) -> &dyn ConvexSet {
        self
    }

    fn supremum(&self, direction: &Linear, allowance: &Allowance) -> Result<Maximum, Error> {
        self.set.supremum(direction, allowance)
    }

    fn rows(&self, _: &Allowance) -> Result<Vec<Constraint>, Error> {
        Ok(self.set.rows.clone())
    }

    fn image(&self, map: &[Affine], allowance: &Allowance) -> Result<Self, Error> {
        let normals =
            if map.len() == self.set.dimension { self.normals.clone() } else { axes(map.len()).collect() };
        self.mapped(normals, map, allowance)
    }

    fn projected(&self, coordinates: &[usize], allowance: &Allowance) -> Result<Self, Error> {
        let place = |i: usize| coordinates.iter().position(|&kept| kept == i);
        let kept = self.normals.iter().filter(|normal| normal.support().all(|i| place(i).is_some()));
        let mut normals: Vec<_> =
            kept.map(|normal| normal.rename(|i| place(i).unwrap_or_default())).collect();
        let missing: Vec<_> = axes(coordinates.len()).filter(|axis| !normals.contains(axis)).collect();
        normals.extend(missing);
        self.mapped(normals.into(), &selection(coordinates), allowance)
    }

    fn plus(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        self.refitted(|d| Ok(sum(self.supremum(d, allowance)?, other.supremum(d, allowance)?)))
    }

    fn meet(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        let both =
            Conjunction::new(self.set.dimension, [self.rows(allowance)?, other.rows(allowance)?].concat());
        // The rows of an ellipsoid are loose, so its own support may be less.
        self.refitted(|d| Ok(both.supremum(d, allowance)?.min(other.supremum(d, allowance)?)))
    }

    fn join(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        self.refitted(|d| Ok(self.supremum(d, allowance)?.max(other.supremum(d, allowance)?)))
    }

    fn around(set: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        if let Some(same) = as_type::<Self>(set) {
            return Ok(same.clone());
        }
        let rows = set.rows(allowance)?;
        let normals =
            rows.iter().flat_map(Constraint::inequalities).map(|row| row.normal).filter(|it| !it.is_zero());
        Self::fitted(set.dimension(), normals.collect(), |d| set.supremum(d, allowance))
    }
}
