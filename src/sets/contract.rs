//! The operations that all sets share. The public trait checks the arguments and the limits, and a sealed one, which
//! each type implements, does the work.

use std::any::Any;
use std::fmt::Debug;

use num_rational::BigRational;

use super::arguments::{self, check_count};
use super::supports::{axes, finite, respects};
use crate::api::{Error, Matrix, Options, public};
use crate::limits::{Allowance, Budget};
use crate::linear::{Affine, Constraint, Linear, Maximum};
use crate::number::Rational;

/// The supremum of `d·x` over a set. A greater one compares as greater.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Support {
    /// The set is empty.
    Empty,
    /// The supremum, which a set with strict constraints need not attain.
    Finite(BigRational),
    /// The set is unbounded in that direction.
    Unbounded,
}

/// Does `work` within the timeout, the memory limit and the cancellation of the options. An operation on sets that
/// reaches one of them on this thread returns an error that [is inconclusive](Error::is_inconclusive).
///
/// ```
/// use timecone::Options;
/// use timecone::sets::{ConvexSet, Hyperrectangle, Polyhedron, within};
///
/// let sides = vec![(Some(timecone::parse_number("0")?), Some(timecone::parse_number("1")?)); 40];
/// let cube = Polyhedron::enclosing(&Hyperrectangle::new(&sides)?)?;
/// let mut options = Options::default();
/// options.timeout = Some(std::time::Duration::from_millis(50));
/// assert!(within(&options, || cube.vertices()).unwrap_err().is_inconclusive());
/// # Ok::<(), timecone::Error>(())
/// ```
pub fn within<T>(options: &Options, work: impl FnOnce() -> T) -> T {
    options.limit(|budget| budget.governing(work))
}

/// Does `work` within the limits of this thread.
pub fn limited<T>(work: impl FnOnce(&Allowance) -> Result<T, Error>) -> Result<T, Error> {
    let budget = Budget::of_this_thread();
    let result = work(&Allowance::unlimited(&budget));
    budget.poll().map_err(Error::interrupted)?;
    result
}

/// A centre plus the segments from `−g` to `g`, for each generator `g`.
#[derive(Clone, Debug)]
pub struct Segments {
    pub centre: Vec<Rational>,
    pub generators: Vec<Linear>,
}

impl Segments {
    /// Each coordinate as a function of the weights of the generators, which lie between −1 and 1.
    pub fn coordinates(&self) -> Vec<Affine> {
        let coordinate = |(i, constant): (usize, &Rational)| Affine {
            linear: Linear::from_dense(self.generators.iter().map(|generator| generator.coefficient(i))),
            constant: constant.clone(),
        };
        self.centre.iter().enumerate().map(coordinate).collect()
    }
}

/// A convex set. The trait is sealed, and may gain operations.
///
/// An *exact* result is the mathematical one. An *outer* one contains it, and a *tightest* one is moreover the least
/// such set of its type, or with its normals. Operations that make a set return the type of `self`, and take any type
/// as the `other`. They are as the table says if that has the same type, and outer at worst.
///
/// | Operation | [`Polyhedron`] | [`Hyperrectangle`] | [`TemplatePolyhedron`] | [`Zonotope`] | [`Ellipsoid`] |
/// | --- | --- | --- | --- | --- | --- |
/// | [`is_empty`], [`contains`], [`is_subset_of`] | Exact | Exact | Exact | Exact | Exact |
/// | [`support`] | Exact | Exact | Exact | Exact | Outer |
/// | [`affine_image`] | Exact | Tightest | Tightest | Exact | Exact |
/// | [`project`] | Exact | Exact | Tightest | Exact | Exact |
/// | [`minkowski_sum`] | Exact | Exact | Tightest | Exact | Outer |
/// | [`intersection`] | Exact | Exact | Tightest | Outer | Outer |
/// | [`hull`] | Tightest | Tightest | Tightest | Outer | Outer |
///
/// [`Polyhedron`]: super::Polyhedron
/// [`Hyperrectangle`]: super::Hyperrectangle
/// [`TemplatePolyhedron`]: super::TemplatePolyhedron
/// [`Zonotope`]: super::Zonotope
/// [`Ellipsoid`]: super::Ellipsoid
/// [`is_empty`]: Self::is_empty
/// [`contains`]: Self::contains
/// [`is_subset_of`]: Self::is_subset_of
/// [`support`]: Self::support
/// [`affine_image`]: Self::affine_image
/// [`project`]: Self::project
/// [`minkowski_sum`]: Self::minkowski_sum
/// [`intersection`]: Self::intersection
/// [`hull`]: Self::hull
pub trait ConvexSet: Operations {
    /// The number of coordinates of its space.
    fn dimension(&self) -> usize;

    /// Whether it has no point. Exact.
    fn is_empty(&self) -> Result<bool, Error> {
        limited(|allowance| Ok(self.supremum(&Linear::default(), allowance)? == Maximum::Empty))
    }

    /// `sup {direction·x}`. Exact, except that an irrational root of an ellipsoid is rounded up, by about `2⁻⁶⁴` of itself.
    fn support(&self, direction: &[BigRational]) -> Result<Support, Error> {
        let direction = arguments::form("the direction", direction, self.dimension())?;
        Ok(match limited(|allowance| self.supremum(&direction, allowance))? {
            Maximum::Empty => Support::Empty,
            Maximum::Finite(value) => Support::Finite(public(&value)),
            Maximum::Unbounded => Support::Unbounded,
        })
    }

    /// Whether the point is a member. Exact.
    fn contains(&self, point: &[BigRational]) -> Result<bool, Error> {
        let point = arguments::point("the point", point, self.dimension())?;
        limited(|allowance| self.has(&point, allowance))
    }

    /// Whether each of its points is in `other`. Exact. It takes the facets of an `other` that is a zonotope, and the
    /// vertices of `self` if that is an ellipsoid. Two ellipsoids that touch, or very nearly for their sizes,
    /// may give an inconclusive error.
    fn is_subset_of(&self, other: &dyn ConvexSet) -> Result<bool, Error> {
        check_operand(self.dimension(), other)?;
        limited(|allowance| other.includes(self.erased(), allowance))
    }

    /// `{matrix·x + offset}`, which has a coordinate for each row of the matrix.
    fn affine_image(&self, matrix: &Matrix, offset: Option<&[BigRational]>) -> Result<Self, Error>
    where
        Self: Sized,
    {
        arguments::dimension(matrix.shape().0)?;
        let map = arguments::map(matrix, offset, self.dimension())?;
        limited(|allowance| self.image(&map, allowance))
    }

    /// The set of the given coordinates, which count from zero, in that order.
    fn project(&self, coordinates: &[usize]) -> Result<Self, Error>
    where
        Self: Sized,
    {
        arguments::dimension(coordinates.len())?;
        let last = self.dimension() - 1;
        for (place, coordinate) in coordinates.iter().enumerate() {
            if *coordinate > last {
                return Err(Error::input(format!(
                    "there is no coordinate {coordinate}; they go from 0 to {last}"
                )));
            } else if coordinates[..place].contains(coordinate) {
                return Err(Error::input(format!("the coordinate {coordinate} is given twice")));
            }
        }
        limited(|allowance| self.projected(coordinates, allowance))
    }

    /// `{x + y}`, for `x` in this set and `y` in the `other`.
    fn minkowski_sum(&self, other: &dyn ConvexSet) -> Result<Self, Error>
    where
        Self: Sized,
    {
        check_operand(self.dimension(), other)?;
        limited(|allowance| self.plus(other, allowance))
    }

    /// The points that are in both.
    fn intersection(&self, other: &dyn ConvexSet) -> Result<Self, Error>
    where
        Self: Sized,
    {
        check_operand(self.dimension(), other)?;
        limited(|allowance| self.meet(other, allowance))
    }

    /// A set around both. Their convex hull need not be a polyhedron, even if both are.
    fn hull(&self, other: &dyn ConvexSet) -> Result<Self, Error>
    where
        Self: Sized,
    {
        check_operand(self.dimension(), other)?;
        limited(|allowance| self.join(other, allowance))
    }

    /// Converts a set to this type. The result is outer, and each type says when it is exact. It is an error to ask
    /// for a zonotope or an ellipsoid around an unbounded set, and so to add one to them, or to take a hull with one.
    fn enclosing(set: &dyn ConvexSet) -> Result<Self, Error>
    where
        Self: Sized,
    {
        limited(|allowance| Self::around(set, allowance))
    }
}

fn check_operand(dimension: usize, other: &dyn ConvexSet) -> Result<(), Error> {
    check_count("coordinates of the second set", other.dimension(), dimension)
}

/// The work behind [`ConvexSet`], on arguments of the right dimensions. No other crate can name this trait.
pub trait Operations: Any + Debug + Send + Sync {
    fn erased(&self) -> &dyn ConvexSet;

    /// The support. It is empty or unbounded exactly if the true one is.
    fn supremum(&self, direction: &Linear, allowance: &Allowance) -> Result<Maximum, Error>;

    /// Constraints that hold in the set. They describe it exactly, unless it is an ellipsoid.
    fn rows(&self, allowance: &Allowance) -> Result<Vec<Constraint>, Error>;

    /// An exact test that every point satisfies the row. By default, the support must be exact and attained.
    fn implies(&self, row: &Constraint, allowance: &Allowance) -> Result<bool, Error> {
        for side in row.inequalities() {
            if !respects(&self.supremum(&side.normal, allowance)?, &side) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn has(&self, point: &[Rational], allowance: &Allowance) -> Result<bool, Error> {
        Ok(self.rows(allowance)?.iter().all(|row| row.holds_at(point)))
    }

    fn includes(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<bool, Error> {
        for row in self.rows(allowance)? {
            if !other.implies(&row, allowance)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A zonotope around the set, which is by default its box. `None` if the set is empty.
    fn segments(&self, allowance: &Allowance) -> Result<Option<Segments>, Error> {
        let supports = axes(self.erased().dimension()).map(|axis| self.supremum(&axis, allowance));
        let supports = supports.collect::<Result<Vec<_>, _>>()?;
        if supports.contains(&Maximum::Empty) {
            return Ok(None);
        }
        let ends = supports.into_iter().map(finite).collect::<Option<Vec<_>>>();
        let ends =
            ends.ok_or_else(|| Error::input("no zonotope and no ellipsoid contains an unbounded set"))?;
        let half = Rational::new(1, 2);
        let radius =
            |(i, pair): (usize, &[Rational])| Linear::unit(i).scale(&((&pair[0] + &pair[1]) * &half));
        Ok(Some(Segments {
            centre: ends.chunks(2).map(|pair| (&pair[0] - &pair[1]) * &half).collect(),
            generators: ends.chunks(2).enumerate().map(radius).filter(|it| !it.is_zero()).collect(),
        }))
    }

    fn image(&self, map: &[Affine], allowance: &Allowance) -> Result<Self, Error>
    where
        Self: Sized;

    fn projected(&self, coordinates: &[usize], allowance: &Allowance) -> Result<Self, Error>
    where
        Self: Sized,
    {
        self.image(&selection(coordinates), allowance)
    }

    fn plus(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error>
    where
        Self: Sized;

    fn meet(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error>
    where
        Self: Sized;

    fn join(&self, other: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error>
    where
        Self: Sized;

    fn around(set: &dyn ConvexSet, allowance: &Allowance) -> Result<Self, Error>
    where
        Self: Sized;
}

/// The map that keeps these coordinates.
pub fn selection(coordinates: &[usize]) -> Vec<Affine> {
    coordinates.iter().map(|&i| Linear::unit(i).into()).collect()
}

/// The set itself, if it has the type `T`.
pub fn as_type<T: ConvexSet>(set: &dyn ConvexSet) -> Option<&T> {
    (set as &dyn Any).downcast_ref()
}
