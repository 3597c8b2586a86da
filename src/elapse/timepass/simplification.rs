//! Keeps the iterates of the cone iteration small.
//!
//! An exact step multiplies the generators of a cone, and the digits of each. Any part of an iterate is as
//! sound as the whole, since it has fewer functions. So a large iterate keeps its stable generators. Each of
//! the others is rounded to short numbers, with its constant raised to make up for that, and is kept only if
//! it cuts deeply into the region of those before it. One that is nearly parallel to another does not.
//!
//! Floats choose the generators, and exact arithmetic confirms that each belongs to the iterate. A depth is a
//! share of the set's own width in that direction, so the units of the variables do not matter.

use super::functions::{Conditions, Functions};
use crate::elapse::tuning;
use crate::geometry::{IntegerVector, LinesAndRays};
use crate::limits::{Allowance, Halt};
use crate::number::{Rational, round_up};

/// The lengths in bits to which a generator may be rounded. The first that loses little is taken.
const ROUNDINGS: [i32; 4] = [6, 10, 14, 22];

/// How coarse an iterate may become.
#[derive(Clone, Copy, Debug)]
pub(super) struct Simplification {
    /// A generator is dropped if it cuts off less than this share of the set's width.
    pub tolerance: f64,
}

/// Whether a cone is small enough to be iterated exactly.
pub(super) fn is_small(cone: &Functions) -> bool {
    let (count, bits) = cone.size();
    count <= tuning::EXACT_GENERATORS && bits <= tuning::EXACT_BITS
}

impl Simplification {
    /// A cone with few, short generators between `J` and `(I ∩ C) ⊎ J`. `None` if no generator of `I` moves
    /// far.
    pub fn step(
        self,
        cone: &Functions,
        conditions: &Conditions,
        invariant: &Functions,
        allowance: &Allowance,
    ) -> Result<Option<Functions>, Halt> {
        let old: Vec<_> = cone.generators().halves().filter(|f| !invariant.contains(f)).collect();
        let (mut stable, moving): (Vec<_>, Vec<_>) = old.into_iter().partition(|f| conditions.admit(f));
        let states = Cloud::new(cone.states().halves().chain(conditions.states().halves()).collect());
        allowance.charge(states.work() * (stable.len() + moving.len()))?;

        // A generator that moves a little is only shifted. For one that moves far, the double description of
        // the iterate is extended by the state that violates it most.
        let mut farthest = Vec::new();
        let mut candidates = Vec::new();
        for function in &moving {
            let floats = function.to_floats();
            let Some((depth, state)) = states.deepest(&floats) else { continue };
            let shifted = states.shortened(function, self.tolerance);
            if depth <= 0.5 * self.tolerance * states.width(&floats) && shifted.is_some() {
                stable.extend(shifted);
                continue;
            }
            candidates.extend(shifted);
            if !farthest.contains(state) {
                farthest.push(state.clone());
            }
        }
        if farthest.is_empty() {
            return Ok(None);
        }
        let hull = cone.intersection(&Conditions::at(farthest), allowance)?;
        let known: Vec<_> = cone.generators().halves().collect();
        for function in hull.generators().halves().filter(|f| !known.contains(f)) {
            allowance.charge(4 * states.work())?;
            candidates.extend(states.shortened(&function, self.tolerance));
        }
        let kept = invariant.conic_hull(&LinesAndRays { lines: Vec::new(), rays: stable }, allowance)?;
        self.add_deepest(kept, candidates, &states, allowance).map(Some)
    }

    /// Adds the candidate that cuts deepest into the region of `cone`, until none cuts deep enough.
    fn add_deepest(
        self,
        mut cone: Functions,
        candidates: Vec<IntegerVector>,
        states: &Cloud,
        allowance: &Allowance,
    ) -> Result<Functions, Halt> {
        let in_widths = |function: IntegerVector| {
            let floats = function.to_floats();
            let width = states.width(&floats);
            (function, floats.iter().map(|c| c / width).collect::<Vec<_>>())
        };
        let mut candidates: Vec<_> = candidates.into_iter().map(in_widths).collect();
        loop {
            let corners: Vec<_> = cone.states().halves().map(|state| states.drawn_near(&state)).collect();
            allowance.charge(candidates.len() * corners.len() * states.ranges.len())?;
            let mut best = (self.tolerance, None);
            // A depth only falls as the region shrinks, so a shallow candidate is dropped for good.
            candidates.retain(|(function, floats)| {
                let depth = corners.iter().map(|corner| -dot(floats, corner)).fold(0.0, f64::max);
                if depth > best.0 {
                    best = (depth, Some(function.clone()));
                }
                depth > self.tolerance
            });
            let Some(deepest) = best.1 else { return Ok(cone) };
            candidates.retain(|(function, _)| *function != deepest);
            cone = cone.conic_hull(&LinesAndRays { lines: Vec::new(), rays: vec![deepest] }, allowance)?;
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The homogeneous states at which every function of the next iterate must be non-negative.
struct Cloud {
    states: Vec<IntegerVector>,
    /// Each of them in floats: a point with `ξ = 1`, or a direction as long as the set is wide.
    floats: Vec<Vec<f64>>,
    /// By variable: the middle of the points, and their width. No width is zero.
    ranges: Vec<(f64, f64)>,
}

impl Cloud {
    fn new(states: Vec<IntegerVector>) -> Self {
        let points: Vec<_> = states.iter().filter_map(IntegerVector::to_point).collect();
        let range = |i: usize| {
            let low = points.iter().map(|point| point[i]).fold(f64::INFINITY, f64::min);
            let high = points.iter().map(|point| point[i]).fold(f64::NEG_INFINITY, f64::max);
            (0.5 * (low + high), high - low)
        };
        let mut ranges: Vec<_> = (0..points.first().map_or(0, Vec::len)).map(range).collect();
        let widest = ranges.iter().map(|range| range.1).filter(|width| width.is_normal()).reduce(f64::max);
        ranges
            .iter_mut()
            .filter(|range| !range.1.is_normal())
            .for_each(|range| range.1 = widest.unwrap_or(1.0));
        let mut cloud = Self { states, floats: Vec::new(), ranges };
        cloud.floats = cloud.states.iter().map(|state| cloud.drawn_near(state)).collect();
        cloud
    }

    /// The work of evaluating a function at every state.
    fn work(&self) -> usize {
        self.states.len() * (self.ranges.len() + 4)
    }

    /// A homogeneous state, scaled so that one that is far away, or a direction, weighs no more than a point
    /// near the set.
    fn drawn_near(&self, state: &IntegerVector) -> Vec<f64> {
        let mut floats = state.to_floats();
        let weight = floats[floats.len() - 1];
        let distance = |(x, (middle, width)): (&f64, &(f64, f64))| ((x - weight * middle) / width).abs();
        let scale = floats.iter().zip(&self.ranges).map(distance).fold(weight, f64::max);
        floats.iter_mut().for_each(|x| *x /= scale);
        floats
    }

    /// The least and the greatest value of a function over the points.
    fn extremes(&self, function: &[f64]) -> (f64, f64) {
        let points = self.floats.iter().filter(|state| state[state.len() - 1] > 0.0);
        let values = points.map(|point| dot(function, point));
        values
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
    }

    /// The width of the set along a function. A flat set counts as slightly thick.
    fn width(&self, function: &[f64]) -> f64 {
        let (low, high) = self.extremes(function);
        let of_box: f64 = function.iter().zip(&self.ranges).map(|(c, (_, width))| c.abs() * width).sum();
        high - low + tuning::LEAST_THICKNESS * of_box
    }

    /// The state at which a function is most negative, and by how much.
    fn deepest(&self, function: &[f64]) -> Option<(f64, &IntegerVector)> {
        let depths = self.floats.iter().map(|state| -dot(function, state)).zip(&self.states);
        depths.max_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// A function that is non-negative at every state, has short coefficients, and is about parallel to
    /// `function`. There may be none if the set is unbounded.
    fn shortened(&self, function: &IntegerVector, tolerance: f64) -> Option<IntegerVector> {
        let floats = function.to_floats();
        let slack = tolerance * self.width(&floats) / 8.0;
        let largest = floats.iter().zip(&self.ranges).map(|(c, range)| c.abs() * range.1).fold(0.0, f64::max);
        let rounded = |bits: i32| {
            let round = |(c, (_, width)): (&f64, &(f64, f64))| {
                let spacing = (-f64::from(bits) - width.log2().round()).exp2();
                (c / largest / spacing).round() * spacing
            };
            let normal: Vec<_> = floats.iter().zip(&self.ranges).map(round).collect();
            let error =
                |((new, old), range): ((&f64, &f64), &(f64, f64))| (new * largest - old).abs() * range.1;
            let error: f64 = normal.iter().zip(&floats).zip(&self.ranges).map(error).sum();
            (error <= slack).then_some((normal, slack / largest))
        };
        // A short generator keeps its direction, which may be exactly that of a conserved form.
        let exact = function.short_normal().map(|(normal, ratio)| (normal, slack * ratio));
        exact.into_iter().chain(ROUNDINGS.into_iter().filter_map(rounded)).find_map(
            |(mut normal, spacing)| {
                let constant = -self.extremes(&normal).0;
                normal.push(round_up(constant + 1e-6 * spacing, spacing));
                let entries: Option<Vec<_>> = normal.into_iter().map(Rational::from_f64).collect();
                let function = IntegerVector::from_rationals(&entries?);
                self.states.iter().all(|state| state.side_of(&function).is_ge()).then_some(function)
            },
        )
    }
}
