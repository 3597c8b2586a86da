//! Zonotopes in exact rationals, with the hull and the order reduction of Girard (2005).

use num_rational::BigRational;

use super::arguments::{self, dense, shown};
use super::conjunction::Conjunction;
use super::contract::{ConvexSet, Operations, Segments};
use super::polyhedron::homogeneous;
use super::supports::{axes, finite};
use crate::api::{Error, Matrix};
use crate::geometry::{self, LinesAndRays};
use crate::limits::{Allowance, check_program};
use crate::linear::{Affine, Constraint, Linear, Maximum, impossible};
use crate::number::Rational;

/// The points `c + Σ ξⱼ·gⱼ` with `|ξⱼ| ≤ 1`, for a centre `c` and generators `gⱼ`. An operation may also give the empty
/// zonotope. Membership and intersection are linear programs over up to 4,096 generators.
///
/// An intersection shortens each generator to the range of its `ξⱼ` that meets the other set. So it lies within `self`,
/// and is empty exactly if the true one is, unless the other set is an ellipsoid.
///
/// [`ConvexSet::enclosing`] is exact for a box. It gives a parallelotope for an ellipsoid, and the box of a polyhedron.
#[derive(Clone, Debug)]
pub struct Zonotope {
    dimension: usize,
    /// `None` if it is empty.
    parts: Option<Segments>,
}

fn added(point: &[Rational], vector: &Linear) -> Vec<Rational> {
    point.iter().enumerate().map(|(i, entry)| entry + vector.coefficient(i)).collect()
}

impl Segments {
    /// The weights at which the point satisfies some rows.
    fn weights_within(&self, rows: impl Iterator<Item = Constraint>) -> Result<Conjunction, Error> {
        let count = self.generators.len();
        check_program(count).map_err(|cause| Error::inconclusive(cause.to_string()))?;
        let coordinates = self.coordinates();
        let cube = axes(count).map(|axis| Constraint::at_most(axis, Rational::ONE));
        Ok(Conjunction::new(
            count,
            cube.chain(rows.map(|row| row.substitute(|i| coordinates.get(i)))).collect(),
        ))
    }

    /// The sum of the segments, one after another, so that only vertices are ever added.
    fn facets(&self, allowance: &Allowance) -> Result<Vec<Constraint>, Error> {
        let n = self.centre.len();
        let hull = |points: &[Vec<Rational>]| {
            let ray = |point: &Vec<_>| homogeneous(point.clone(), Rational::ONE);
            let generators = LinesAndRays { lines: Vec::new(), rays: points.iter().map(ray).collect() };
            geometry::Polyhedron::generated(n, &generators, &[], allowance)
        };
        let sum = self.generators.iter().fold(hull(std::slice::from_ref(&self.centre)), |sum, generator| {
            sum?.sum(&hull(&[dense(generator, n), dense(&-generator, n)])?, allowance)
        });
        Ok(sum.map_err(Error::halted)?.constraints())
    }
}

impl Zonotope {
    /// The generators are the columns of the matrix.
    pub fn new(centre: &[BigRational], generators: &Matrix) -> Result<Self, Error> {
        let (rows, columns) = generators.shape();
        let centre = arguments::point("the centre", centre, arguments::dimension(rows)?)?;
        let mut entries = vec![Vec::new(); columns];
        for (i, row) in generators.forms().iter().enumerate() {
            row.terms().iter().for_each(|(j, value)| entries[*j].push((i, value.clone())));
        }
        Ok(Self::of(centre, entries.into_iter().map(Linear::from_iter)))
    }

    fn of(centre: Vec<Rational>, generators: impl IntoIterator<Item = Linear>) -> Self {
        let generators = generators.into_iter().filter(|generator| !generator.is_zero()).collect();
        Self { dimension: centre.len(), parts: Some(Segments { centre, generators }) }
    }

    fn empty(dimension: usize) -> Self {
        Self { dimension, parts: None }
    }

    /// Its centre, unless it is empty.
    pub fn centre(&self) -> Option<Vec<BigRational>> {
        self.parts.as_ref().map(|parts| shown(&parts.centre))
    }

    /// Its generators. None is zero.
    pub fn generators(&self) -> Vec<Vec<BigRational>> {
        let generators = self.parts.iter().flat_map(|parts| &parts.generators);
        generators.map(|generator| shown(&dense(generator, self.dimension))).collect()
    }

    /// An outer zonotope with at most `order` generators for each coordinate. Those with the least `‖g‖₁ − ‖g‖∞`,
    /// which are nearly parallel to an axis, give way to their box. It is an error if the order is zero.
    pub fn reduced(&self, order: usize) -> Result<Self, Error> {
        let room = order.checked_sub(1).ok_or_else(|| Error::input("the order must be at least 1"))?;
        let kept = room.saturating_mul(self.dimension);
        let Some(parts) =
            self.parts.as_ref().filter(|it| it.generators.len() > kept.saturating_add(self.dimension))
        else {
            return Ok(self.clone());
        };
        let loss = |generator: &Linear| {
            let sizes = || generator.terms().iter().map(|(_, entry)| entry.abs());
            sizes().sum::<Rational>() - sizes().max().unwrap_or_default()
        };
        let mut generators = parts.generators.clone();
        generators.sort_by_cached_key(|generator| -loss(generator));
        let merged = generators.split_off(kept);
        let side = |i| Linear::unit(i).scale(&merged.iter().map(|it| it.coefficient(i).abs()).sum());
        Ok(Self::of(parts.centre.clone(), generators.into_iter().chain((0..self.dimension).map(side))))
    }
}

impl ConvexSet for Zonotope {
    fn dimension(&self) -> usize {
        self.dimension
    }
}

impl Operations for Zonotope {
    fn erased(&self) -> &dyn ConvexSet {
        self
    }

    fn supremum(&self, direction: &Linear, _: &Allowance) -> Result<Maximum, Error> {
        let Some(Segments { centre, generators }) = &self.parts else { return Ok(Maximum::Empty) };
        let entries = dense(direction, self.dimension);
        let radius: Rational = generators.iter().map(|generator| generator.evaluate(&entries).abs()).sum();
        Ok(Maximum::Finite(direction.evaluate(centre) + radius))
    }

    fn rows(&self, allowance: &Allowance) -> Result<Vec<Constraint>, Error> {
        self.parts.as_ref().map_or(Ok(vec![impossible()]), |parts| parts.facets(allowance))
    }

    fn has(&self, point: &[Rational], allowance: &Allowance) -> Result<bool, Error> {
        let Some(parts) = &self.parts else { return Ok(false) };
        let equations =
            point.iter().enumerate().map(|(i, value)| Constraint::equal(Linear::unit(i), value.clone()));
        Ok(!parts.weights_within(equations)?.is_empty(allowance)?)
    }

    fn segments(&self, _: &Allowance) -> Result<Option<Segments>, Error> {
        Ok(self.parts.clone())
    }

    fn image(&self, map: &[Affine], allowance: &Allowance) -> Result<Self, Error> {
        let Some(Segments { centre, generators }) = &self.parts else { return Ok(Self::empty(map.len())) };
        let mapped = |generator: &Linear| {
            allowance.budget().poll().map_err(Error::interrupted)?;
            let entries = dense(generator, self.dimension);
            Ok(Linear::from_dense(map.iter().map(|form| form.linear.evaluate(&entries))))
        };
        let generators = generators.iter().map(mapped).collect::<Result<Vec<_>, Error>>()?;
        Ok(Self::of(map.iter().map(|form| form.evaluate(centre)).collect(), generators))
    }

    fn plus(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        let Some(own) = &self.parts else { return Ok(self.clone()) };
        let Some(other) = other.segments(allowance)? else { return Ok(Self::empty(self.dimension)) };
        let centre = added(&own.centre, &Linear::from_dense(other.centre));
        Ok(Self::of(centre, own.generators.iter().cloned().chain(other.generators)))
    }

    fn meet(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        let Some(own) = &self.parts else { return Ok(self.clone()) };
        let weights = own.weights_within(other.rows(allowance)?.into_iter())?;
        if weights.is_empty(allowance)? {
            return Ok(Self::empty(self.dimension));
        }
        let half = Rational::new(1, 2);
        let end = |axis: &Linear| {
            Ok::<_, Error>(finite(weights.supremum(axis, allowance)?).unwrap_or(Rational::ONE))
        };
        let mut centre = own.centre.clone();
        let mut generators = Vec::new();
        for (j, generator) in own.generators.iter().enumerate() {
            let high = end(&Linear::unit(j))?;
            let low = -end(&-&Linear::unit(j))?;
            centre = added(&centre, &generator.scale(&((&high + &low) * &half)));
            generators.push(generator.scale(&((high - low) * &half)));
        }
        Ok(Self::of(centre, generators))
    }

    /// The centres and each pair of generators `g`, `h` become `(g + h)/2` and `(g − h)/2`.
    fn join(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        let Some(own) = &self.parts else { return Self::around(other, allowance) };
        let Some(other) = other.segments(allowance)? else { return Ok(self.clone()) };
        let half = Rational::new(1, 2);
        let gap = (&Linear::from_dense(other.centre) - &Linear::from_dense(own.centre.clone())).scale(&half);
        let paired = own.generators.len().min(other.generators.len());
        let pairs = own.generators.iter().zip(&other.generators).flat_map(|(g, h)| [g + h, g - h]);
        let unpaired = own.generators[paired..].iter().chain(&other.generators[paired..]).cloned();
        let generators = pairs.map(|generator| generator.scale(&half)).chain(unpaired).chain([gap.clone()]);
        Ok(Self::of(added(&own.centre, &gap), generators))
    }

    fn around(set: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        Ok(Self { dimension: set.dimension(), parts: set.segments(allowance)? })
    }
}
