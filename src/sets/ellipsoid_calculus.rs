//! The calculus of ellipsoids, which may be flat, by their support function `ρ(d) = d·c + √(dᵀQd)`.
//!
//! All outer operations rest on one inequality: `(√a + √b)² ≤ a/λ + b/(1 − λ)` for every `λ` between 0 and 1, with
//! equality for the best. So a weight that is only near the best, and has few bits, is as sound as that one.

use super::arguments::dense;
use super::contract::{ConvexSet, Segments};
use super::shape_matrix::{ShapeMatrix, dot, root_above, short_root};
use super::supports::finite;
use crate::api::Error;
use crate::limits::Allowance;
use crate::linear::{Affine, Constraint, Linear};
use crate::number::Rational;

/// The bits of a root in a support, and of a weight that need only be near the best.
pub const SUPPORT_BITS: i64 = 64;
pub const WEIGHT_BITS: i64 = 8;
/// The search for the weight that shows one ellipsoid to be in another ends after so many trials.
const MAX_TRIALS: usize = 200;

/// An ellipsoid that is not empty.
#[derive(Clone, Debug)]
pub struct Parts {
    pub centre: Linear,
    pub shape: ShapeMatrix,
}

/// Whether `√a + √b ≤ √c`, exactly.
fn roots_fit([a, b, c]: &[Rational; 3]) -> bool {
    let room = c - a - b;
    !room.is_negative() && Rational::from(4) * a * b <= &room * &room
}

/// The fraction with the least denominator strictly between two that are not negative.
fn simplest_between(low: &Rational, high: Option<&Rational>) -> Rational {
    let whole = low.floor();
    let next = &whole + Rational::ONE;
    let Some(high) = high.filter(|high| **high <= next) else { return next };
    let fraction = Some(low - &whole).filter(Rational::is_positive);
    simplest_between(&(high - &whole).recip(), fraction.map(|it| it.recip()).as_ref()).recip() + whole
}

impl Parts {
    pub fn segment(dimension: usize, centre: Linear, half: Linear) -> Self {
        Self { centre, shape: ShapeMatrix::of_squares(dimension, [(Rational::ONE, half)]) }
    }

    pub fn image(&self, map: &[Affine]) -> Self {
        let rows: Vec<_> = map.iter().map(|form| form.linear.clone()).collect();
        let centre =
            Linear::from_dense(map.iter().map(|form| dot(&form.linear, &self.centre) + &form.constant));
        Self { centre, shape: self.shape.mapped(&rows) }
    }

    /// An outer sum, of about the least trace.
    pub fn plus(&self, other: &Self) -> Self {
        let traces = [self.shape.trace(), other.shape.trace()];
        let shape = if traces.iter().any(Rational::is_zero) {
            self.shape.combined(&Rational::ONE, &Rational::ONE, &other.shape)
        } else {
            let ratio = short_root(&(&traces[0] / &traces[1]), WEIGHT_BITS);
            self.shape.combined(&(ratio.recip() + Rational::ONE), &(ratio + Rational::ONE), &other.shape)
        };
        Self { centre: &self.centre + &other.centre, shape }
    }

    pub fn has(&self, point: &Linear) -> bool {
        let offset = Self::segment(self.shape.0.len(), Linear::default(), point - &self.centre);
        self.shape.minus(&offset.shape).semidefinite_rank().is_some()
    }

    pub fn implies(&self, side: &Constraint) -> bool {
        let room = &side.bound - dot(&side.normal, &self.centre);
        !room.is_negative() && side.relation.accepts(self.shape.at(&side.normal).cmp(&(&room * &room)))
    }

    /// By the S-lemma, `inner` is inside exactly if `Q − Qᵢ/λ − δδᵀ/(1 − λ)` is semidefinite for some `λ`, where `δ` joins
    /// the centres. A direction in which a trial fails either has a greater support, or tells on which side `λ` lies.
    pub fn includes(&self, inner: &Self, allowance: &Allowance) -> Result<bool, Error> {
        let gap = Self::segment(self.shape.0.len(), Linear::default(), &inner.centre - &self.centre).shape;
        if gap.trace().is_zero() || inner.shape.trace().is_zero() {
            return Ok(self.shape.minus(&inner.shape).minus(&gap).semidefinite_rank().is_some());
        }
        // Each of the two terms must leave room in every direction that has any, or no `λ` short of 0 or 1 will do.
        let rank = self.shape.semidefinite_rank();
        if [&inner.shape, &gap].iter().any(|term| self.shape.minus(term).semidefinite_rank() != rank) {
            return Ok(false);
        }
        // The two ends of the range of `λ`, each with the three forms' values in the direction that has set it.
        let mut ends: [(Rational, Option<[Rational; 3]>); 2] =
            [(Rational::ZERO, None), (Rational::ONE, None)];
        for trial in 0..MAX_TRIALS {
            allowance.budget().poll().map_err(Error::interrupted)?;
            // Halving narrows the range, and the simplest fraction in it finds a weight that alone will do.
            let [(low, _), (high, _)] = &ends;
            let weight = if trial % 2 == 0 {
                simplest_between(low, Some(high))
            } else {
                (low + high) * Rational::new(1, 2)
            };
            let rest = Rational::ONE - &weight;
            let needed = inner.shape.combined(&weight.recip(), &rest.recip(), &gap);
            let Some(direction) = self.shape.minus(&needed).negative_direction() else { return Ok(true) };
            let values = [&inner.shape, &gap, &self.shape].map(|shape| shape.at(&direction));
            // The weight becomes the upper end if it is above the best one for the direction.
            let end_for = |[a, b, _]: &[Rational; 3]| usize::from(a * &rest * &rest <= b * &weight * &weight);
            let side = end_for(&values);
            // The direction behind the other end may rule out all that this one leaves.
            let rules_out =
                |other @ [a, b, c]: &[Rational; 3]| end_for(other) != side && a / &weight + b / &rest > *c;
            if !roots_fit(&values) || ends[1 - side].1.as_ref().is_some_and(rules_out) {
                return Ok(false);
            }
            ends[side] = (weight, Some(values));
        }
        Err(Error::inconclusive("the ellipsoids touch, or so nearly that it is not known which".to_owned()))
    }

    /// An ellipsoid of no greater trace around the part where `low ≤ a·x ≤ high`.
    ///
    /// For any vector `k`, a point is `(I − k·aᵀ)x + k·(a·x)`. So that part lies in an image of the whole plus a segment.
    fn cut(self, normal: &Linear, [low, high]: [Rational; 2]) -> Self {
        let n = self.shape.0.len();
        let width = self.shape.at(normal);
        if width.is_zero() {
            return self;
        }
        // `k` is a share of `Qa / aᵀQa`, rounded so that the numbers stay short.
        let gain = self.shape.times(normal).scale(&width.recip());
        let half = Rational::new(1, 2);
        let candidate = |quarters: u8| {
            let rounded = |entry: &Rational| {
                Rational::from_f64(entry.to_f64() * f64::from(quarters) / 4.0).unwrap_or_default()
            };
            let gain: Linear = gain.terms().iter().map(|(i, entry)| (*i, rounded(entry))).collect();
            let rest: Vec<_> =
                (0..n).map(|i| Linear::unit(i).add_scaled(&-gain.coefficient(i), normal).into()).collect();
            let centre = gain.scale(&((&high + &low) * &half));
            self.image(&rest).plus(&Self::segment(n, centre, gain.scale(&((&high - &low) * &half))))
        };
        let best = (1..=4).map(candidate).min_by_key(|it| it.shape.trace());
        best.filter(|best| best.shape.trace() < self.shape.trace()).unwrap_or(self)
    }

    /// An ellipsoid around the part within a set, or `None` if a constraint of that set is found to exclude it.
    pub fn within(&self, set: &dyn ConvexSet, allowance: &Allowance) -> Result<Option<Self>, Error> {
        let mut cut = self.clone();
        for side in set.rows(allowance)?.iter().flat_map(Constraint::inequalities) {
            allowance.budget().poll().map_err(Error::interrupted)?;
            if side.complement().all(|outside| cut.implies(&outside) || self.implies(&outside)) {
                return Ok(None);
            }
            let middle = dot(&side.normal, &cut.centre);
            let radius = short_root(&cut.shape.at(&side.normal), SUPPORT_BITS);
            let opposite = finite(set.supremum(&-&side.normal, allowance)?).map(|support| -support);
            let low = opposite.into_iter().fold(&middle - &radius, Ord::max);
            cut = cut.cut(&side.normal, [low, side.bound.min(middle + radius)]);
        }
        Ok(Some(cut))
    }

    /// `Q = Σ w·v·vᵀ` makes the ellipsoid an image of a ball, which lies in a cube.
    pub fn parallelotope(&self) -> Segments {
        let squares = self.shape.squares();
        Segments {
            centre: dense(&self.centre, self.shape.0.len()),
            generators: squares
                .iter()
                .map(|(weight, vector)| vector.scale(&root_above(weight, SUPPORT_BITS)))
                .collect(),
        }
    }
}
