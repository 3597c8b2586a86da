//! Convex polyhedra that need not be closed, and the operations of the polyhedral abstract domain.
//!
//! A polyhedron is its closure less some faces, each of which a strict inequality cuts off. The closure is
//! the section `ξ = 1` of a cone over `(x, ξ)`, whose rays are points if `ξ > 0` and directions if `ξ = 0`. A
//! face is represented by the set of rays that lie on it. Polyhedra that are combined must have the same
//! dimension.

use super::{Cone, IntegerVector, LinesAndRays};
use crate::limits::{Allowance, Halt};
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::number::Rational;

/// A set of points given by finitely many equalities and inequalities, strict or not. It may be
/// empty, flat or unbounded. Operations are exact unless they say otherwise.
#[derive(Clone, Debug)]
pub struct Polyhedron {
    dimension: usize,
    /// The cone over the closure. It is the origin alone if the polyhedron is empty.
    closure: Cone,
    /// For each maximal face that is missing, a function that is zero there and positive on the rest of the
    /// closure.
    strict: Vec<IntegerVector>,
}

/// Whether one set of rays is a subset of another.
fn is_within(small: &[bool], large: &[bool]) -> bool {
    small.iter().zip(large).all(|(small, large)| !small || *large)
}

impl Polyhedron {
    /// The polyhedron of exactly the points that satisfy `constraints`. With none, it is the whole space.
    pub fn new(dimension: usize, constraints: &[Constraint], allowance: &Allowance) -> Result<Self, Halt> {
        let closure = Cone::from_constraints(
            dimension + 1,
            &LinesAndRays::homogeneous(dimension, constraints),
            allowance,
        )?;
        Self::without_faces(
            dimension,
            closure,
            Self::strict_rows(dimension, constraints).collect(),
            allowance,
        )
    }

    fn strict_rows(dimension: usize, constraints: &[Constraint]) -> impl Iterator<Item = IntegerVector> {
        constraints
            .iter()
            .filter(|c| c.relation == Relation::Lt)
            .map(move |c| IntegerVector::slack(c, dimension))
    }

    /// The points of `closure` where each of `strict`, which are non-negative on it, is positive.
    fn without_faces(
        dimension: usize,
        closure: Cone,
        strict: Vec<IntegerVector>,
        allowance: &Allowance,
    ) -> Result<Self, Halt> {
        let mut result = Self { dimension, closure, strict: Vec::new() };
        let at_infinity = result.at_infinity();
        let generators = result.closure.generators();
        let faces: Vec<_> = strict.iter().map(|row| generators.face(row)).collect();
        if faces.iter().chain([&at_infinity]).any(|face| !face.contains(&false)) {
            result.closure = Cone::from_generators(dimension + 1, &LinesAndRays::default(), allowance)?;
            return Ok(result);
        }
        for (at, (row, face)) in strict.into_iter().zip(&faces).enumerate() {
            let covers =
                |(index, other): (usize, &Vec<bool>)| is_within(face, other) && (index < at || other != face);
            if !is_within(face, &at_infinity) && !faces.iter().enumerate().any(covers) {
                result.strict.push(row);
            }
        }
        Ok(result)
    }

    /// The face at infinity: for each ray of the closure, whether it is a direction and not a point.
    fn at_infinity(&self) -> Vec<bool> {
        self.closure.generators().rays.iter().map(|ray| ray.entry(self.dimension).sign().is_eq()).collect()
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The cone over the closure.
    pub fn closure(&self) -> &Cone {
        &self.closure
    }

    /// An exact test of emptiness.
    pub fn is_empty(&self) -> bool {
        self.closure.generators().rays.is_empty()
    }

    /// An exact description in which no constraint is redundant. The empty set gives `0 ≤ −1`.
    pub fn constraints(&self) -> Vec<Constraint> {
        if self.is_empty() {
            return vec![Constraint::at_most(Linear::default(), -Rational::ONE)];
        }
        let generators = self.closure.generators();
        let missing: Vec<_> = self.strict.iter().map(|row| generators.face(row)).collect();
        let mut closed = self.closure.constraints().clone();
        let mut strict = self.strict.clone();
        for (row, face) in strict.iter_mut().zip(&missing) {
            if let Some(facet) = closed.rays.iter().position(|facet| generators.face(facet) == *face) {
                *row = closed.rays.remove(facet);
            }
        }
        let mut constraints = closed.to_constraints(self.dimension);
        constraints.extend(strict.iter().map(|row| row.to_constraint(self.dimension, Relation::Lt)));
        constraints
    }

    /// Drops redundant constraints from `rows`, which together with `context` must describe this polyhedron.
    /// The result and `context` still describe it exactly, even if it is empty. The rows that stay are not
    /// rewritten, so a caller can still recognise them.
    pub fn needed(&self, rows: Vec<Constraint>, context: &[Constraint]) -> Vec<Constraint> {
        let generators = self.closure.generators();
        let at_infinity = self.at_infinity();
        let face = |row: &Constraint| generators.face(&IntegerVector::slack(row, self.dimension));
        let mut facets: Vec<_> =
            self.closure.constraints().rays.iter().map(|row| generators.face(row)).collect();
        let given: Vec<_> = context.iter().map(face).collect();
        facets.retain(|facet| !given.contains(facet));
        let mut needed: Vec<Constraint> = Vec::new();
        for row in rows {
            let face = face(&row);
            let facet = facets.iter().position(|facet| *facet == face);
            let shapes = facet.is_some() || row.relation == Relation::Lt || !face.contains(&false);
            if shapes
                && (self.is_empty() || !is_within(&face, &at_infinity))
                && !context.iter().chain(&needed).any(|known| known.subsumes(&row))
            {
                facet.map(|facet| facets.swap_remove(facet));
                needed.push(row);
            }
        }
        needed
    }

    /// The exact intersection with some constraints, which may be empty.
    pub fn intersection(&self, constraints: &[Constraint], allowance: &Allowance) -> Result<Self, Halt> {
        let closure =
            self.closure.constrained(&LinesAndRays::homogeneous(self.dimension, constraints), allowance)?;
        let strict = self.strict.iter().cloned().chain(Self::strict_rows(self.dimension, constraints));
        Self::without_faces(self.dimension, closure, strict.collect(), allowance)
    }

    /// Whether `row`, which is non-negative on the closure, is zero only on missing faces.
    fn avoids(&self, row: &IntegerVector) -> bool {
        let generators = self.closure.generators();
        let face = generators.face(row);
        is_within(&face, &self.at_infinity())
            || self.strict.iter().any(|row| is_within(&face, &generators.face(row)))
    }

    /// An exact test that every point satisfies `constraint`. It is true for the empty set.
    pub fn implies(&self, constraint: &Constraint) -> bool {
        let row = IntegerVector::slack(constraint, self.dimension);
        let generators = self.closure.generators();
        generators.satisfies(&row)
            && match constraint.relation {
                Relation::Le => true,
                Relation::Lt => self.avoids(&row),
                Relation::Eq => generators.satisfies(&row.negated()),
            }
    }

    /// An exact test that `other` is a subset. The empty set is a subset of every polyhedron.
    pub fn includes(&self, other: &Self) -> bool {
        self.closure.includes(&other.closure) && self.strict.iter().all(|row| other.avoids(row))
    }

    /// The generators of a closed cone over `(x, ξ, ε)`, where `ε` is a margin that every strict inequality
    /// must keep. A point belongs to the polyhedron exactly if it has a positive margin. Hulls and images
    /// preserve that, so they can be computed on this cone.
    fn with_margin(&self, allowance: &Allowance) -> Result<LinesAndRays, Halt> {
        let n = self.dimension;
        let mut rows = self.closure.constraints().map(|row| row.appended(0));
        rows.rays.push(IntegerVector::unit(n + 2, n + 1));
        rows.rays
            .extend(self.strict.iter().chain([&IntegerVector::unit(n + 1, n)]).map(|row| row.appended(-1)));
        Ok(Cone::from_constraints(n + 2, &rows, allowance)?.generators().clone())
    }

    /// The inverse of [`Self::with_margin`].
    fn from_margin(dimension: usize, generators: &LinesAndRays, allowance: &Allowance) -> Result<Self, Halt> {
        let cone = Cone::from_generators(dimension + 2, generators, allowance)?;
        let LinesAndRays { lines, rays } = cone.constraints();
        let inequality = |row: &IntegerVector| {
            let is_strict = row.entry(dimension + 1).sign().is_lt();
            row.to_constraint(dimension, if is_strict { Relation::Lt } else { Relation::Le })
        };
        let equalities = lines.iter().map(|row| row.to_constraint(dimension, Relation::Eq));
        Self::new(dimension, &equalities.chain(rays.iter().map(inequality)).collect::<Vec<_>>(), allowance)
    }

    fn closed(dimension: usize, closure: Cone) -> Self {
        Self { dimension, closure, strict: Vec::new() }
    }

    /// The polyhedron of the convex combinations of the points among `generators` and of the `closure_points` that give
    /// some weight to the former, plus the cone of the directions. With no point of the first kind it is empty.
    pub fn generated(
        dimension: usize,
        generators: &LinesAndRays,
        closure_points: &[IntegerVector],
        allowance: &Allowance,
    ) -> Result<Self, Halt> {
        let points = || generators.rays.iter().filter(|ray| ray.entry(dimension).sign().is_gt());
        if closure_points.is_empty() || points().next().is_none() {
            let closure = Cone::from_generators(dimension + 1, generators, allowance)?;
            return Self::without_faces(dimension, closure, Vec::new(), allowance);
        }
        let mut lifted = generators.map(|vector| vector.appended(0));
        lifted.rays.extend(closure_points.iter().map(|point| point.appended(0)));
        lifted.rays.extend(points().map(|point| point.appended(1)));
        Self::from_margin(dimension, &lifted, allowance)
    }

    /// Points of the set that generate it, together with the generators of its closure.
    pub fn members(&self, allowance: &Allowance) -> Result<Vec<IntegerVector>, Halt> {
        let n = self.dimension;
        if self.strict.is_empty() {
            let rays = self.closure.generators().rays.iter();
            return Ok(rays.filter(|ray| ray.entry(n).sign().is_gt()).cloned().collect());
        }
        let inner =
            self.with_margin(allowance)?.rays.into_iter().filter(|ray| ray.entry(n + 1).sign().is_gt());
        Ok(inner.map(|ray| IntegerVector::from_rationals(&ray.to_rationals()[..=n])).collect())
    }

    /// The exact Minkowski sum. Each vertex of its closure is a sum of two, and so is each of its [members](Self::members).
    pub fn sum(&self, other: &Self, allowance: &Allowance) -> Result<Self, Halt> {
        let n = self.dimension;
        let sums = |own: &[IntegerVector], others: &[IntegerVector]| {
            let mut sums = Vec::new();
            for first in own {
                allowance.charge(16 * first.cost() * others.len())?;
                sums.extend(others.iter().map(|second| first.translated(second, n)));
            }
            Ok::<_, Halt>(sums)
        };
        let split = |set: &Self| -> (Vec<_>, Vec<_>) {
            set.closure.generators().rays.iter().cloned().partition(|ray| ray.entry(n).sign().is_gt())
        };
        let (own_vertices, own_rays) = split(self);
        let (other_vertices, other_rays) = split(other);
        let is_closed = self.strict.is_empty() && other.strict.is_empty();
        let closure_points = if is_closed { Vec::new() } else { sums(&own_vertices, &other_vertices)? };
        let points = sums(&self.members(allowance)?, &other.members(allowance)?)?;
        let generators = LinesAndRays {
            lines: [self, other].iter().flat_map(|set| set.closure.generators().lines.clone()).collect(),
            rays: [own_rays, other_rays, points].concat(),
        };
        Self::generated(n, &generators, &closure_points, allowance)
    }

    /// The smallest polyhedron that contains both, which over-approximates their union. An empty operand adds
    /// nothing, and unbounded directions of either are kept.
    pub fn hull(&self, other: &Self, allowance: &Allowance) -> Result<Self, Halt> {
        if self.strict.is_empty() && other.strict.is_empty() {
            return Ok(Self::closed(
                self.dimension,
                self.closure.extended(other.closure.generators(), allowance)?,
            ));
        }
        let mut own = self.with_margin(allowance)?;
        let other = other.with_margin(allowance)?;
        own.lines.extend(other.lines);
        own.rays.extend(other.rays);
        Self::from_margin(self.dimension, &own, allowance)
    }

    /// The exact Minkowski sum with the cone that `directions` generate, each of which has `ξ = 0`. This is
    /// time elapse at constant rates. The empty set stays empty.
    pub fn swept(&self, directions: &LinesAndRays, allowance: &Allowance) -> Result<Self, Halt> {
        if self.is_empty() {
            return Ok(self.clone());
        }
        if self.strict.is_empty() {
            return Ok(Self::closed(self.dimension, self.closure.extended(directions, allowance)?));
        }
        let mut own = self.with_margin(allowance)?;
        let directions = directions.map(|vector| vector.appended(0));
        own.lines.extend(directions.lines);
        own.rays.extend(directions.rays);
        Self::from_margin(self.dimension, &own, allowance)
    }

    /// The exact existential quantification of some coordinates, which stay in the space and become
    /// unconstrained. The empty set stays empty.
    pub fn forgetting(&self, coordinates: &[usize], allowance: &Allowance) -> Result<Self, Halt> {
        let lines = coordinates.iter().map(|&i| IntegerVector::unit(self.dimension + 1, i)).collect();
        self.swept(&LinesAndRays { lines, rays: Vec::new() }, allowance)
    }

    /// The exact image under the affine map `x ↦ (f₀(x), f₁(x), …)`, whether the set is bounded or not. The
    /// empty set stays empty.
    pub fn image(&self, forms: &[Affine], allowance: &Allowance) -> Result<Self, Halt> {
        let map = |vector: &IntegerVector| vector.mapped(self.dimension, forms);
        allowance.charge(self.closure.generators().vectors().map(|vector| 16 * vector.cost()).sum())?;
        if !self.strict.is_empty() {
            return Self::from_margin(forms.len(), &self.with_margin(allowance)?.map(map), allowance);
        }
        let closure = Cone::from_generators(forms.len() + 1, &self.closure.generators().map(map), allowance)?;
        Ok(Self::closed(forms.len(), closure))
    }

    /// The exact preimage, in a space of `dimension`, under the affine map `x ↦ (f₀(x), f₁(x), …)`. It may be
    /// empty or unbounded even if this set is not.
    pub fn preimage(&self, dimension: usize, forms: &[Affine], allowance: &Allowance) -> Result<Self, Halt> {
        let constraints: Vec<_> =
            self.constraints().iter().map(|row| row.substitute(|i| forms.get(i))).collect();
        Self::new(dimension, &constraints, allowance)
    }

    /// The standard widening of polyhedra, with thresholds. `larger` must include this polyhedron. The result
    /// over-approximates it, by keeping only the stable constraints and those `thresholds` that it satisfies,
    /// and so is often unbounded. Repeated widening reaches a fixpoint. The empty set widens to `larger`
    /// itself.
    pub fn widened(
        &self,
        larger: &Self,
        thresholds: &[Constraint],
        allowance: &Allowance,
    ) -> Result<Self, Halt> {
        if self.is_empty() {
            return Ok(larger.clone());
        }
        let stable = self.closure.stable_constraints(&larger.closure);
        let mut kept: Vec<_> =
            stable.iter().map(|row| row.to_constraint(self.dimension, Relation::Le)).collect();
        let strict: Vec<_> =
            self.strict.iter().map(|row| row.to_constraint(self.dimension, Relation::Lt)).collect();
        kept.extend(strict.iter().chain(thresholds).filter(|row| larger.implies(row)).cloned());
        Self::new(self.dimension, &kept, allowance)
    }

    /// An estimate of the range of each coordinate, to filter candidates with. Rounding is monotone for short
    /// numbers, and otherwise off by a few units in the last place. An unbounded side is infinite, and the
    /// empty set gives `(+∞, −∞)`.
    pub fn ranges(&self) -> Vec<(f64, f64)> {
        let mut ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); self.dimension];
        for ray in self.closure.generators().halves() {
            let entries = ray.to_rationals();
            let scale = &entries[self.dimension];
            for ((low, high), entry) in ranges.iter_mut().zip(&entries) {
                // A direction gives an infinity, or a NaN that `min` and `max` pass over.
                let value =
                    if scale.is_zero() { entry.to_f64() * f64::INFINITY } else { (entry / scale).to_f64() };
                *low = low.min(value);
                *high = high.max(value);
            }
        }
        ranges
    }
}
