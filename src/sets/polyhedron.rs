//! Exact polyhedra, which need not be closed.

use std::sync::Arc;

use num_rational::BigRational;

use super::arguments::{self, check_count, dense, shown};
use super::conjunction::Conjunction;
use super::contract::{ConvexSet, Operations, as_type, limited};
use crate::api::{Error, Matrix, Relation, private, public};
use crate::geometry::{self, IntegerVector, LinesAndRays};
use crate::limits::{Allowance, Halt};
use crate::linear::{self, Affine, Elimination, Linear, Maximum};
use crate::number::Rational;

/// `normal · x  relation  bound`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Constraint {
    /// A coefficient for each coordinate.
    pub normal: Vec<BigRational>,
    /// How the sum compares with the bound.
    pub relation: Relation,
    /// The right side.
    pub bound: BigRational,
}

/// A polyhedron as the convex combinations of its points and closure points that give some weight to a point, plus
/// the cone of its rays and lines. With no point it is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Generators {
    /// Members of the set.
    pub points: Vec<Vec<BigRational>>,
    /// Limits of members, which need not be members themselves. A closed set needs none.
    pub closure_points: Vec<Vec<BigRational>>,
    /// Directions in which it is unbounded.
    pub rays: Vec<Vec<BigRational>>,
    /// Directions in which it is unbounded both ways.
    pub lines: Vec<Vec<BigRational>>,
}

/// The points that satisfy some linear equalities and inequalities, strict or not. It may be empty, flat or unbounded.
/// Cloning is cheap.
///
/// Support, emptiness, inclusion and intersection use linear programs, and suit any dimension, as does the image under
/// an invertible map. The other operations need its vertices, which the double description method finds once, and whose
/// number can grow exponentially.
///
/// [`ConvexSet::enclosing`] is exact, except that an ellipsoid gives the part of its box within a parallelotope.
#[derive(Clone, Debug)]
pub struct Polyhedron(pub(super) Arc<Conjunction>);

/// A generator of the cone over a polyhedron: a point if the weight is one, and a direction if it is zero.
pub(super) fn homogeneous(entries: Vec<Rational>, weight: Rational) -> IntegerVector {
    IntegerVector::from_rationals(&[entries, vec![weight]].concat())
}

/// The point for which a generator stands. `None` if it is a direction.
pub(super) fn point_of(generator: &IntegerVector) -> Option<Vec<Rational>> {
    let mut entries = generator.to_rationals();
    let weight = entries.pop().filter(Rational::is_positive)?;
    Some(entries.iter().map(|entry| entry / &weight).collect())
}

fn direction_of(generator: &IntegerVector) -> Option<Vec<Rational>> {
    let mut entries = generator.to_rationals();
    entries.pop().is_some_and(|weight| weight.is_zero()).then_some(entries)
}

/// Some vectors in lexicographic order, each once.
fn sorted(vectors: impl Iterator<Item = Vec<Rational>>) -> Vec<Vec<BigRational>> {
    let mut vectors: Vec<_> = vectors.collect();
    vectors.sort();
    vectors.dedup();
    vectors.iter().map(|vector| shown(vector)).collect()
}

/// The equations `y = f(x)` of an affine map, solved for `x`.
pub(super) struct Solved {
    /// The coordinates of `x` that could be solved for, in order. If all could, these are functions of `y` alone.
    pub arguments: Vec<Affine>,
    /// Forms in `y` that are zero exactly on the range of the map.
    pub range: Vec<Affine>,
}

impl Solved {
    pub fn new(map: &[Affine], allowance: &Allowance) -> Result<Self, Error> {
        // `x` has the coordinates from `n` on, and `y` those before.
        let n = map.len();
        let mut equations = Elimination::default();
        let mut range = Vec::new();
        for (i, form) in map.iter().enumerate() {
            allowance.budget().poll().map_err(Error::interrupted)?;
            range.extend(equations.add(&(&form.rename(|j| n + j) - &Linear::unit(i).into()), |j| j >= n));
        }
        Ok(Self { arguments: equations.into_values().into_values().collect(), range })
    }
}

impl Polyhedron {
    /// The points that satisfy all of the constraints. With none, it is the whole space.
    pub fn new(dimension: usize, constraints: &[Constraint]) -> Result<Self, Error> {
        let row = |Constraint { normal, relation, bound }: &Constraint| {
            let relation = match relation {
                Relation::AtMost => linear::Relation::Le,
                Relation::Below => linear::Relation::Lt,
                Relation::Equal => linear::Relation::Eq,
            };
            let normal = arguments::form("a normal", normal, dimension)?;
            Ok(linear::Constraint { normal, relation, bound: private(bound)? })
        };
        Ok(Self::of_rows(
            arguments::dimension(dimension)?,
            constraints.iter().map(row).collect::<Result<_, _>>()?,
        ))
    }

    /// The points with `a·x ≤ b`.
    pub fn from_constraints(a: &Matrix, b: &[BigRational]) -> Result<Self, Error> {
        let (rows, columns) = a.shape();
        let bounds = arguments::point("the bounds", b, rows)?;
        let rows = a
            .forms()
            .into_iter()
            .zip(bounds)
            .map(|(normal, bound)| linear::Constraint::at_most(normal, bound));
        Ok(Self::of_rows(arguments::dimension(columns)?, rows.collect()))
    }

    /// The convex hull of the rows of a matrix.
    pub fn from_vertices(points: &Matrix) -> Result<Self, Error> {
        let dimension = arguments::dimension(points.shape().1)?;
        let rays =
            points.forms().iter().map(|point| homogeneous(dense(point, dimension), Rational::ONE)).collect();
        let generators = LinesAndRays { lines: Vec::new(), rays };
        limited(|allowance| Self::of(geometry::Polyhedron::generated(dimension, &generators, &[], allowance)))
    }

    /// The polyhedron with these generators.
    pub fn from_generators(dimension: usize, generators: &Generators) -> Result<Self, Error> {
        arguments::dimension(dimension)?;
        let vectors = |what, list: &[Vec<BigRational>], weight: Rational| -> Result<Vec<_>, Error> {
            let vector =
                |it: &Vec<_>| Ok(homogeneous(arguments::point(what, it, dimension)?, weight.clone()));
            list.iter().map(vector).collect()
        };
        let points = vectors("a point", &generators.points, Rational::ONE)?;
        let closure_points = vectors("a closure point", &generators.closure_points, Rational::ONE)?;
        let rays = [points, vectors("a ray", &generators.rays, Rational::ZERO)?].concat();
        let closed = LinesAndRays { lines: vectors("a line", &generators.lines, Rational::ZERO)?, rays };
        limited(|allowance| {
            Self::of(geometry::Polyhedron::generated(dimension, &closed, &closure_points, allowance))
        })
    }

    pub(super) fn of_rows(dimension: usize, rows: Vec<linear::Constraint>) -> Self {
        Self(Conjunction::new(dimension, rows).into())
    }

    fn of(described: Result<geometry::Polyhedron, Halt>) -> Result<Self, Error> {
        Ok(Self(Conjunction::of(described.map_err(Error::halted)?).into()))
    }

    /// Constraints that describe it. Some may be redundant, unless it is [minimised](Self::minimized).
    pub fn constraints(&self) -> Vec<Constraint> {
        let constraint = |row: &linear::Constraint| Constraint {
            normal: shown(&dense(&row.normal, self.0.dimension)),
            relation: Relation::of(row.relation),
            bound: public(&row.bound),
        };
        self.0.rows.iter().map(constraint).collect()
    }

    /// The same set, with no redundant constraint, and with whole coefficients. The empty set has `0 ≤ −1`.
    pub fn minimized(&self) -> Result<Self, Error> {
        limited(|allowance| Self::of(Ok(self.0.described(allowance)?.clone())))
    }

    /// The vertices of its closure, in lexicographic order. If it contains a line it has none, and this gives one
    /// point of each minimal face.
    pub fn vertices(&self) -> Result<Vec<Vec<BigRational>>, Error> {
        limited(|allowance| {
            Ok(sorted(self.0.described(allowance)?.closure().generators().rays.iter().filter_map(point_of)))
        })
    }

    /// Generators from which [`Self::from_generators`] makes it again. For a closed set, none is redundant.
    pub fn generators(&self) -> Result<Generators, Error> {
        limited(|allowance| {
            let described = self.0.described(allowance)?;
            let LinesAndRays { lines, rays } = described.closure().generators();
            let members = described.members(allowance).map_err(Error::halted)?;
            let is_missing = |point: &Vec<_>| !self.0.rows.iter().all(|row| row.holds_at(point));
            Ok(Generators {
                points: sorted(members.iter().filter_map(point_of)),
                closure_points: sorted(rays.iter().filter_map(point_of).filter(is_missing)),
                rays: sorted(rays.iter().filter_map(direction_of)),
                lines: sorted(lines.iter().filter_map(direction_of)),
            })
        })
    }

    /// The points that `x ↦ matrix·x + offset` maps into the set. Exact.
    pub fn preimage(&self, matrix: &Matrix, offset: Option<&[BigRational]>) -> Result<Self, Error> {
        let (rows, columns) = matrix.shape();
        check_count("rows of the matrix", rows, self.0.dimension)?;
        let map = arguments::map(matrix, offset, arguments::dimension(columns)?)?;
        Ok(Self::of_rows(columns, self.0.rows.iter().map(|row| row.substitute(|i| map.get(i))).collect()))
    }

    /// The standard widening of this polyhedron by the hull of both: about, its constraints that hold in the `other`
    /// too. It contains both, and a sequence of widenings becomes constant.
    pub fn widened(&self, other: &dyn ConvexSet) -> Result<Self, Error> {
        let larger = self.hull(other)?;
        limited(|allowance| {
            Self::of(self.0.described(allowance)?.widened(larger.0.described(allowance)?, &[], allowance))
        })
    }
}

impl ConvexSet for Polyhedron {
    fn dimension(&self) -> usize {
        self.0.dimension
    }
}

impl Operations for Polyhedron {
    fn erased(&self) -> &dyn ConvexSet {
        self
    }

    fn supremum(&self, direction: &Linear, allowance: &Allowance) -> Result<Maximum, Error> {
        self.0.supremum(direction, allowance)
    }

    fn rows(&self, _: &Allowance) -> Result<Vec<linear::Constraint>, Error> {
        Ok(self.0.rows.clone())
    }

    fn implies(&self, row: &linear::Constraint, allowance: &Allowance) -> Result<bool, Error> {
        self.0.implies(row, allowance)
    }

    fn image(&self, map: &[Affine], allowance: &Allowance) -> Result<Self, Error> {
        let solved = (map.len() == self.0.dimension).then(|| Solved::new(map, allowance)).transpose()?;
        let Some(Solved { arguments: inverse, .. }) = solved.filter(|solved| solved.range.is_empty()) else {
            return Self::of(self.0.described(allowance)?.image(map, allowance));
        };
        let pulled_back = |row: &linear::Constraint| {
            allowance.budget().poll().map_err(Error::interrupted)?;
            Ok(row.substitute(|i| inverse.get(i)))
        };
        Ok(Self::of_rows(map.len(), self.0.rows.iter().map(pulled_back).collect::<Result<_, Error>>()?))
    }

    fn plus(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        let other = Self::around(other, allowance)?;
        Self::of(self.0.described(allowance)?.sum(other.0.described(allowance)?, allowance))
    }

    fn meet(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        Ok(Self::of_rows(self.0.dimension, [self.0.rows.clone(), other.rows(allowance)?].concat()))
    }

    fn join(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        let other = Self::around(other, allowance)?;
        Self::of(self.0.described(allowance)?.hull(other.0.described(allowance)?, allowance))
    }

    fn around(set: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error> {
        as_type(set).cloned().map_or_else(|| Ok(Self::of_rows(set.dimension(), set.rows(allowance)?)), Ok)
    }
}
