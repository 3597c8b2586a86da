//! Ellipsoids as sets of the public interface, which may be empty. `ellipsoid_calculus.rs` has their mathematics.

use num_rational::BigRational;

use super::arguments::{self, check_count, dense, shown};
use super::conjunction::Conjunction;
use super::contract::{ConvexSet, Operations, Segments, as_type};
use super::ellipsoid_calculus::{Parts, SUPPORT_BITS, WEIGHT_BITS};
use super::polyhedron::{Polyhedron, Solved, point_of};
use super::shape_matrix::{ShapeMatrix, dot, root_above, short_root};
use super::supports::{axes, finite};
use crate::api::{Error, Matrix};
use crate::limits::Allowance;
use crate::linear::{Affine, Constraint, Linear, Maximum, Relation, impossible};
use crate::number::Rational;

/// Two mirrored entries of a shape may differ by this share of the largest entry, as rounding makes them.
const ASYMMETRY: f64 = 1e-9;

/// The points `c + Q^½·v` with `‖v‖ ≤ 1`, for a centre `c` and a positive semidefinite shape `Q`. If `Q` is invertible,
/// those are the points with `(x − c)ᵀQ⁻¹(x − c) ≤ 1`. An operation may also give the empty ellipsoid.
///
/// Sums, hulls and intersections aim at a small trace. An intersection's is at most that of `self`, though it need not
/// lie within `self`, and it need not be empty where the true one is.
///
/// [`ConvexSet::enclosing`] goes round a zonotope's segments, and round the box of a polyhedron.
#[derive(Clone, Debug)]
pub struct Ellipsoid {
    dimension: usize,
    /// `None` if it is empty.
    parts: Option<Parts>,
}

impl Ellipsoid {
    /// It is an error unless the shape is positive semidefinite, and symmetric up to rounding. Its symmetric part counts.
    pub fn new(centre: &[BigRational], shape: &Matrix) -> Result<Self, Error> {
        let (dimension, columns) = shape.shape();
        check_count("columns of the shape", columns, arguments::dimension(dimension)?)?;
        let centre = arguments::form("the centre", centre, dimension)?;
        let given = ShapeMatrix(shape.forms());
        let column = |j| Linear::from_dense(given.0.iter().map(|row| row.coefficient(j)));
        let mirrored = ShapeMatrix((0..dimension).map(column).collect());
        let largest = |it: &ShapeMatrix| {
            it.0.iter().flat_map(Linear::terms).map(|(_, it)| it.abs()).max().unwrap_or_default()
        };
        if largest(&given.minus(&mirrored))
            > largest(&given) * Rational::from_f64(ASYMMETRY).unwrap_or_default()
        {
            return Err(Error::input("the shape of an ellipsoid must be symmetric"));
        }
        let shape = given.combined(&Rational::new(1, 2), &Rational::new(1, 2), &mirrored);
        if shape.semidefinite_rank().is_none() {
            return Err(Error::input(
                "the shape of an ellipsoid must be positive semidefinite; if it is singular and was rounded, add a small multiple of the identity",
            ));
        }
        Ok(Self { dimension, parts: Some(Parts { centre, shape }) })
    }

    /// Its centre, unless it is empty.
    pub fn centre(&self) -> Option<Vec<BigRational>> {
        self.parts.as_ref().map(|parts| shown(&dense(&parts.centre, self.dimension)))
    }

    /// The rows of its shape, unless it is empty.
    pub fn shape(&self) -> Option<Vec<Vec<BigRational>>> {
        Some(self.parts.as_ref()?.shape.0.iter().map(|row| shown(&dense(row, self.dimension))).collect())
    }

    fn with(&self, parts: Option<Parts>) -> Self {
        Self { dimension: self.dimension, parts }
    }
}

impl ConvexSet for Ellipsoid {
    fn dimension(&self) -> usize {
        self.dimension
    }
}

impl Operations for Ellipsoid {
    fn erased(&self) -> &dyn ConvexSet {
        self
    }

    fn supremum(&self, direction: &Linear, _: &Allowance) -> Result<Maximum, Error> {
        let support =
            |it: &Parts| dot(direction, &it.centre) + root_above(&it.shape.at(direction), SUPPORT_BITS);
        Ok(self.parts.as_ref().map(support).map_or(Maximum::Empty, Maximum::Finite))
    }

    /// Its box, and the faces of its parallelotope.
    fn rows(&self, allowance: &Allowance) -> Result<Vec<Constraint>, Error> {
        let Some(parts) = &self.parts else { return Ok(vec![impossible()]) };
        // Solving for the weights of the generators leaves the equalities of a flat ellipsoid.
        let Solved { arguments: weights, range } =
            Solved::new(&parts.parallelotope().coordinates(), allowance)?;
        let mut rows: Vec<_> = range.into_iter().map(|flat| Constraint::new(flat, Relation::Eq)).collect();
        let faces = weights.into_iter().flat_map(|weight| [-&weight, weight]);
        rows.extend(faces.map(|weight| Constraint::new(&weight - &Rational::ONE.into(), Relation::Le)));
        for axis in axes(self.dimension) {
            let side = finite(self.supremum(&axis, allowance)?).map(|end| Constraint::at_most(axis, end));
            let is_face = |side: &Constraint| {
                let is_same = |row: &Constraint| {
                    let ratio = row.normal.ratio_to(&side.normal);
                    ratio.is_some_and(|ratio| ratio.is_positive() && ratio * &side.bound == row.bound)
                };
                rows.iter().any(is_same)
            };
            let side = side.filter(|side| !is_face(side));
            rows.extend(side);
        }
        Ok(rows)
    }

    fn implies(&self, row: &Constraint, _: &Allowance) -> Result<bool, Error> {
        Ok(self.parts.iter().all(|parts| row.inequalities().all(|side| parts.implies(&side))))
    }

    fn has(&self, point: &[Rational], _: &Allowance) -> Result<bool, Error> {
        Ok(self.parts.as_ref().is_some_and(|parts| parts.has(&Linear::from_dense(point.iter().cloned()))))
    }

    fn includes(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<bool, Error> {
        if other.supremum(&Linear::default(), allowance)? == Maximum::Empty {
            return Ok(true);
        }
        let Some(parts) = &self.parts else { return Ok(false) };
        if let Some(Self { parts: Some(inner), .. }) = as_type(other) {
            return parts.includes(inner, allowance);
        }
        let polyhedron = Conjunction::new(self.dimension, other.rows(allowance)?);
        for generator in polyhedron.described(allowance)?.closure().generators().vectors() {
            allowance.budget().poll().map_err(Error::interrupted)?;
            if !point_of(generator).is_some_and(|vertex| parts.has(&Linear::from_dense(vertex))) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn segments(&self, _: &Allowance) -> Result<Option<Segments>, Error> {
        Ok(self.parts.as_ref().map(Parts::parallelotope))
    }

    fn image(&self, map: &[Affine], _: &Allowance) -> Result<Self, Error> {
        Ok(Self { dimension: map.len(), parts: self.parts.as_ref().map(|parts| parts.image(map)) })
    }

    fn plus(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        let Some(own) = &self.parts else { return Ok(self.clone()) };
        Ok(self.with(Self::around(other, allowance)?.parts.map(|other| own.plus(&other))))
    }

    fn meet(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        let Some(own) = &self.parts else { return Ok(self.clone()) };
        let rows = [self.rows(allowance)?, other.rows(allowance)?].concat();
        let around_box = Self::around(&Polyhedron::of_rows(self.dimension, rows), allowance)?.parts;
        let mut candidates = vec![own.within(other, allowance)?, around_box];
        if let Some(Self { parts: Some(other), .. }) = as_type(other) {
            candidates.push(other.within(self, allowance)?);
        }
        Ok(self
            .with(candidates.into_iter().min_by_key(|it| it.as_ref().map(|it| it.shape.trace())).flatten()))
    }

    /// The segment between the centres, plus a shape above both. Adding the positive squares of their difference to
    /// the one gives such a shape, and so does their sum.
    fn join(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        let (own, other) = match (&self.parts, Self::around(other, allowance)?.parts) {
            (Some(own), Some(other)) => (own, other),
            (own, other) => return Ok(self.with(own.clone().or(other))),
        };
        for (outer, inner) in [(own, &other), (&other, own)] {
            if outer.includes(inner, allowance).unwrap_or(false) {
                return Ok(self.with(Some(outer.clone())));
            }
        }
        let excess =
            other.shape.minus(&own.shape).squares().into_iter().filter(|(weight, _)| weight.is_positive());
        let added = std::cmp::min_by_key(
            ShapeMatrix::of_squares(self.dimension, excess),
            other.shape,
            ShapeMatrix::trace,
        );
        let around_first = Parts {
            centre: own.centre.clone(),
            shape: own.shape.combined(&Rational::ONE, &Rational::ONE, &added),
        };
        let half = (&other.centre - &own.centre).scale(&Rational::new(1, 2));
        Ok(self.with(Some(around_first.plus(&Parts::segment(self.dimension, half.clone(), half)))))
    }

    /// For any positive weights, `Σ |d·g| ≤ √(Σw · Σ (d·g)²/w)`. The lengths of the generators give the least trace.
    fn around(set: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        if let Some(same) = as_type::<Self>(set) {
            return Ok(same.clone());
        }
        let dimension = set.dimension();
        let enclosed = |Segments { centre, generators }| {
            let lengths: Vec<_> = generators.iter().map(|it| short_root(&dot(it, it), WEIGHT_BITS)).collect();
            let total: Rational = lengths.iter().cloned().sum();
            let squares = lengths.iter().map(|length| &total / length).zip(generators);
            Parts { centre: Linear::from_dense(centre), shape: ShapeMatrix::of_squares(dimension, squares) }
        };
        Ok(Self { dimension, parts: set.segments(allowance)?.map(enclosed) })
    }
}
