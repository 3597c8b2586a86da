//! One face of an invariant in the making, and the rounding of its offset and its slope.

use super::Clock;
use crate::elapse::tuning;
use crate::flowpipe::Dynamics;
use crate::geometry::HPolyhedron;
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::number::{Rational, round_up};

/// The relative error of a float program's optimum.
pub const NOISE: f64 = 1e-9;
/// A face is dropped once its offset is this many times the unit of the entry set, as it then says nothing.
const USELESS: f64 = 1e15;

/// What is common to all faces of one invariant.
pub struct Frame<'a> {
    pub dynamics: &'a Dynamics,
    pub entry: &'a mut HPolyhedron,
    /// The scale of the entry set, to which all tolerances are relative.
    pub unit: f64,
    pub fineness: u32,
}

/// A face `a·x ≤ offset`.
pub struct Face {
    pub row: Constraint,
    /// The row's bound as a float.
    pub offset: f64,
    /// The largest value of the form on the entry set.
    initial: f64,
    /// The derivative of the form.
    pub rate: Affine,
    pub never_increases: bool,
    pub is_dropped: bool,
    /// If the face is tilted and not lifted: the step to which its slope is rounded.
    pub slope_spacing: Option<f64>,
    /// How often it has been tilted or lifted.
    moves: u32,
    /// How often the checker has refused the row.
    pub refusals: u32,
}

impl Face {
    /// The face that touches the entry set, unless the form is unbounded there.
    pub fn touching(frame: &mut Frame<'_>, form: Linear) -> Option<Self> {
        let support = frame.entry.estimate(&form);
        let size = frame.unit + support.abs();
        let rounded = || Rational::from_f64(round_up(support + NOISE * size, 1e-6 * size));
        let bound = short_fraction(support, frame.unit).or_else(rounded)?;
        Some(Self {
            offset: bound.to_f64(),
            initial: bound.to_f64(),
            rate: frame.dynamics.flow.lie(&form),
            never_increases: frame.dynamics.never_increases(&form),
            row: Constraint::at_most(form, bound),
            is_dropped: false,
            slope_spacing: None,
            moves: 0,
            refusals: 0,
        })
    }

    pub fn set_bound(&mut self, bound: Rational) {
        self.offset = bound.to_f64();
        self.row.bound = bound;
    }

    /// The width of the set along the face, given the offset of the opposite face if there is one.
    pub fn width(&self, offset: f64, opposite: Option<f64>) -> f64 {
        offset + opposite.unwrap_or(-self.initial)
    }

    /// A second face, which is tilted to the velocity at the point where this one touches the entry set.
    pub fn tilted_copy(&self, frame: &mut Frame<'_>, clock: &Clock) -> Option<Self> {
        let form = &self.row.normal;
        if self.never_increases {
            return None;
        }
        let mut point = frame.entry.farthest(form);
        point.resize(frame.dynamics.dimension, 0.0);
        let middle =
            |choice| frame.dynamics.range(choice).map_or(0.0, |(low, high)| 0.5 * (low + high).to_f64());
        point.extend((0..frame.dynamics.flow.choices.len()).map(middle));
        let slope =
            (self.rate.linear.evaluate_f64(&point) + self.rate.constant.to_f64()) / clock.rate_at(&point)?;
        let width = Some(self.offset + frame.entry.estimate(&-form)).filter(|width| width.is_finite());
        let halvings = tuning::OFFSET_FINENESS + frame.fineness as i32;
        let spacing = (width.unwrap_or(frame.unit) / clock.travel + slope.abs()) * 0.5f64.powi(halvings);
        let face = Self::touching(frame, turned(form, clock, slope, spacing)?)?;
        Some(Self { slope_spacing: Some(spacing), ..face })
    }

    /// Tilts the face until the flow no longer crosses it at `point`, where it does at the rate `outward`. A
    /// face that tilting cannot help is lifted from then on.
    pub fn tilt(&mut self, frame: &mut Frame<'_>, clock: &Clock, point: &[f64], outward: f64) {
        let mut tilted = || {
            let spacing = self.slope_spacing.filter(|_| self.moves < tuning::MOST_TILTS)?;
            let spacing = spacing * f64::from(1 << (self.moves / tuning::RISES_PER_GRID));
            Self::touching(frame, turned(&self.row.normal, clock, outward / clock.rate_at(point)?, spacing)?)
        };
        match tilted() {
            Some(face) => {
                *self = Self {
                    slope_spacing: self.slope_spacing,
                    moves: self.moves + 1,
                    refusals: self.refusals,
                    ..face
                }
            }
            None => {
                self.slope_spacing = None;
                self.moves = 0;
            }
        }
    }

    /// Raises the offset to `value` or beyond: to a short fraction at first, then to an ever coarser grid. A
    /// face that still rises on a grid as wide as the set is dropped.
    pub fn lift(&mut self, frame: &Frame<'_>, value: f64, width: f64) {
        let Frame { unit, fineness, .. } = *frame;
        let doublings = self.moves / (tuning::RISES_PER_GRID + fineness);
        let coarseness = doublings as i32 - tuning::OFFSET_FINENESS - fineness as i32;
        let rounded = round_up(value + NOISE * (unit + value.abs()), width * 2f64.powi(coarseness));
        let is_early = self.moves < 4 && self.refusals == 0;
        let short = short_fraction(value, unit).filter(|short| is_early && bits(short, unit) < 24.0);
        self.moves += 1;
        let is_useful = coarseness < 0 && value < USELESS * unit;
        match short.or_else(|| Rational::from_f64(rounded)).filter(|_| is_useful) {
            Some(bound) => self.set_bound(bound),
            None => self.is_dropped = true,
        }
    }

    /// The face as a constraint. One that has risen to a short fraction is probably at a limit that runs
    /// approach and never reach, so it is made strict if the entry set is clear of it.
    pub fn constraint(&self, frame: &mut Frame<'_>) -> Constraint {
        let strict = self.row.with_relation(Relation::Lt);
        let is_limit = self.offset > self.initial && bits(&self.row.bound, frame.unit) < 12.0;
        if is_limit && frame.entry.implies(&strict) { strict } else { self.row.clone() }
    }
}

/// `form − slope·clock`, with the slope rounded up to a multiple of `spacing` and a little beyond.
fn turned(form: &Linear, clock: &Clock, slope: f64, spacing: f64) -> Option<Linear> {
    let slope = Rational::from_f64(round_up(slope + 0.125 * spacing, spacing))?;
    Some(form.add_scaled(&-slope, &clock.form))
}

/// A short fraction that differs from `value` by rounding only. Limits often are such fractions.
fn short_fraction(value: f64, unit: f64) -> Option<Rational> {
    let is_short = |fraction: &Rational| {
        fraction.to_words().is_some_and(|(_, denominator)| {
            denominator as f64 * unit.min(1.0) <= 1e4 || denominator.count_ones() == 1
        })
    };
    Rational::near(value, 1e-3 * NOISE * (unit + value.abs())).filter(is_short)
}

/// The length of a fraction, less the bits that any number of the size of `unit` needs.
fn bits(fraction: &Rational, unit: f64) -> f64 {
    fraction.bits() as f64 - unit.log2().abs()
}
