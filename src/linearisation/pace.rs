//! Chooses the lengths of a tube's steps, and estimates where its errors come from. Any lengths are sound.
//!
//! A remainder grows with the ranges of its arguments, which come from the width of the set and from its motion during the
//! step. A shorter step helps only with the second part. So the step is as long as keeps that part below a tolerance, or
//! in proportion to the first. Errors are measured against the greatest rate that each variable has had.

use super::LinearisationError;
use super::tube::{Passage, TimeStep, Tube};
use super::zonotope::Zonotope;
use crate::model::Update;
use crate::number::Interval;
use crate::number::matrix::{Vector, add_scaled, total_magnitude};

/// The most that the flow may turn the set in one step, in radians.
const MAX_TURN: f64 = 0.4;
/// The motion may make a remainder this many times as large as the width of the set does.
const MOTION_SHARE: f64 = 1.5;
/// A step that fails is halved at most this often. The first one may be far too long.
const MAX_HALVINGS: usize = 12;
const FIRST_HALVINGS: usize = 80;
/// A flow seems to escape once its steps are this share of the shortest that accuracy would ask for.
const COLLAPSED: f64 = 1e-6;
/// A quarter of that shortest one is enough if the errors of a variable are this share of its range.
const HOPELESS: f64 = 0.25;

/// Estimates of the errors of some steps, each as a share of the greatest rate, times its step's length.
#[derive(Clone, Debug, Default)]
pub struct Errors {
    /// What shorter steps would remove.
    pub of_motion: f64,
    /// What only a smaller set would remove.
    pub of_width: f64,
    /// The share of that which each generator of the initial set causes.
    pub by_generator: Vector,
    /// The largest share in any one step.
    pub worst: f64,
    /// The same as `by_generator` for the terms of resets, in a unit of its own.
    in_resets: Vector,
}

impl Errors {
    /// Adds the errors of a reset's terms, each of which counts as the product of its operands' relative widths.
    pub fn add_reset(&mut self, set: &Zonotope, reset: &Update) {
        self.in_resets.resize(set.pinned - 1, 0.0);
        for term in &reset.terms {
            let operands: Vec<_> =
                term.forms().into_iter().map(|form| form.split_at(set.variables()).0).collect();
            let ranges: Vec<_> = operands.iter().map(|form| set.range(&form.clone().into())).collect();
            let is_varied = |k: &usize| ranges[*k].width() > 0.0 && ranges[*k].is_bounded();
            let varied: Vec<_> = (0..ranges.len()).filter(is_varied).collect();
            let weight: f64 = varied.iter().map(|&k| ranges[k].width() / ranges[k].magnitude()).product();
            for k in varied {
                let effects = set.effects(&operands[k]);
                self.in_resets
                    .iter_mut()
                    .zip(effects)
                    .for_each(|(sum, it)| *sum += weight * it.abs() / ranges[k].width());
            }
        }
    }

    /// The share of all errors that each generator of the initial set causes.
    pub fn shares(&self) -> Vector {
        let mut shares = Vector::from_elem(0.0, self.by_generator.len().max(self.in_resets.len()));
        for part in
            [&self.by_generator, &self.in_resets].into_iter().filter(|part| total_magnitude(part) > 0.0)
        {
            add_scaled(&mut shares, 1.0 / total_magnitude(part), part);
        }
        shares
    }
}

#[derive(Clone, Debug)]
pub struct Pace {
    tolerance: f64,
    /// The length of the next step. `None` before the first.
    length: Option<f64>,
    /// No step is made shorter than this for the sake of accuracy.
    floor: f64,
    /// For each variable, its greatest rate and its range so far.
    peaks: Vector,
    pub spans: Vec<Interval>,
    /// Its range so far by the centre and the initial generators alone.
    own_spans: Vec<Interval>,
}

/// The greatest number with three binary digits that is at most `length`, so that equal steps follow each other.
fn short(length: f64) -> f64 {
    f64::from_bits(length.to_bits() & !((1 << 50) - 1))
}

impl Pace {
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            length: None,
            floor: 0.0,
            peaks: Vector::new(),
            spans: Vec::new(),
            own_spans: Vec::new(),
        }
    }

    /// The next step, which is at most `longest`. If `is_tight`, it also stays close to the true motion between its ends.
    pub fn step(
        &mut self,
        tube: &Tube,
        longest: f64,
        is_tight: bool,
    ) -> Result<TimeStep, LinearisationError> {
        let mut halvings = if self.length.is_some() { MAX_HALVINGS } else { FIRST_HALVINGS };
        let mut length = self.length.unwrap_or(1.0);
        loop {
            let tried = short(length).min(longest);
            let step = match tube.step(tried) {
                Ok(step) => step,
                Err(error) if halvings == 0 => return Err(error),
                Err(_) => {
                    halvings -= 1;
                    length = 0.5 * tried;
                    continue;
                }
            };
            let has_inputs = tube.flow.as_ref().is_some_and(|flow| flow.has_inputs());
            let turn =
                step.turn / if has_inputs { MAX_TURN.min(4.0 * self.tolerance.sqrt()) } else { MAX_TURN };
            if self.length.is_none() {
                self.floor = tried / turn.max(1.0) * self.tolerance.sqrt() / 4.0;
            }
            let peaks = self.peaks_with(&step);
            let error = if is_tight { self.bend(&step) } else { 0.0 }
                .max(remainders(tube, &step, &peaks).map(|it| it[0]).sum());
            let excess = turn.max((error / self.tolerance).sqrt().min(tried / self.floor));
            self.length = Some(tried * (0.9 / excess).clamp(0.1, 2.0));
            if excess > 1.4 {
                length = self.length.unwrap_or(length);
                continue;
            }
            if tried == longest && excess < 0.9 {
                self.length = self.length.map(|next| next.max(length));
            }
            self.peaks = peaks;
            return Ok(step);
        }
    }

    /// Takes note of a step that the tube has taken.
    pub fn record(&mut self, step: &TimeStep) {
        let set = &step.end;
        let own = |i: usize| Interval::ball(set.row(i)[0], total_magnitude(&set.row(i)[1..set.pinned]));
        let own: Vec<_> = (0..set.variables()).map(own).collect();
        for (spans, ranges) in [(&mut self.spans, &step.segment.hull), (&mut self.own_spans, &own)] {
            spans.extend_from_slice(&ranges[spans.len()..]);
            spans.iter_mut().zip(ranges).for_each(|(span, range)| *span = span.hull(*range));
        }
    }

    /// Fails if the steps have had to shrink so far that the tube will get no further. Either a longer step shows a term
    /// whose domain ends there, or a solution or at least the set seems to escape.
    /// With `is_exact`, the set has no inputs, so it is given up sooner if its errors are large.
    pub fn check_progress(&self, tube: &Tube, is_exact: bool) -> Result<(), LinearisationError> {
        let is_hopeless =
            || is_exact && (0..tube.set.variables()).any(|i| self.is_swamped(&tube.set, i, HOPELESS));
        let has_collapsed =
            |length: &f64| *length < COLLAPSED * self.floor || (*length < 0.25 * self.floor && is_hopeless());
        let Some(length) = self.length.filter(has_collapsed) else { return Ok(()) };
        let mut errors = (0..MAX_HALVINGS).filter_map(|k| tube.step(length * f64::from(1 << k)).err());
        Err(errors
            .find(|it| matches!(it, LinearisationError::Undefined(_)))
            .unwrap_or(LinearisationError::OutOfRange))
    }

    /// Whether a variable's errors and inputs are `factor` times the range that the centre and the initial generators
    /// have given it.
    pub fn is_swamped(&self, set: &Zonotope, variable: usize, factor: f64) -> bool {
        let largest = self.own_spans.iter().map(|span| span.magnitude()).fold(0.0, f64::max);
        self.own_spans
            .get(variable)
            .is_some_and(|span| set.noise(variable) > factor * span.width() + 1e-9 * largest)
    }

    fn peaks_with(&self, step: &TimeStep) -> Vector {
        let [first, last] = &step.segment.ends;
        let peak = |i: usize| {
            let travel: f64 = first.row(i).iter().zip(last.row(i)).map(|(a, b)| (b - a).abs()).sum();
            (travel / step.length).max(self.peaks.get(i).copied().unwrap_or(f64::MIN_POSITIVE))
        };
        (0..step.rates.len()).map(peak).collect()
    }

    /// The greatest share of a variable's range by which the step may bend.
    fn bend(&self, step: &TimeStep) -> f64 {
        let span =
            |i: usize| self.spans.get(i).map_or(step.segment.hull[i], |span| span.hull(step.segment.hull[i]));
        (0..step.bend.len())
            .map(|i| step.bend[i] / (span(i).width() + 1e-9 * span(i).magnitude()))
            .fold(0.0, f64::max)
    }

    /// Adds the errors of a step, which count `weight` times.
    pub fn account(&self, tube: &Tube, step: &TimeStep, weight: f64, errors: &mut Errors) {
        let Some(flow) = &tube.flow else { return };
        let pinned = step.end.pinned;
        errors.by_generator.resize(pinned - 1, 0.0);
        // The effect of an input is overestimated in proportion to the turn of the step.
        let of_inputs: f64 =
            (0..flow.inputs.len()).map(|k| effect(step, &self.peaks, flow.variables + k)).sum();
        errors.of_motion += weight * step.length * step.turn * of_inputs;
        for (operation, [of_motion, of_width]) in
            flow.operations.iter().zip(remainders(tube, step, &self.peaks))
        {
            errors.of_motion += weight * step.length * of_motion;
            errors.of_width += weight * step.length * of_width;
            errors.worst = errors.worst.max(of_width);
            for argument in operation.arguments.clone() {
                let mut effects = Vector::from_elem(0.0, pinned);
                for (i, factor) in step.arguments[argument].coefficients[..flow.variables].iter().enumerate()
                {
                    add_scaled(&mut effects, factor.center(), step.end.row(i));
                }
                let size = total_magnitude(&effects[1..]).max(0.25 * step.passages[argument].last.width());
                let share = weight * step.length * of_width / (size * operation.arguments.len() as f64);
                if share.is_finite() {
                    errors
                        .by_generator
                        .iter_mut()
                        .zip(&effects[1..])
                        .for_each(|(sum, it)| *sum += share * it.abs());
                }
            }
        }
    }
}

/// The largest share of a variable's greatest rate that an input or a remainder has.
fn effect(step: &TimeStep, peaks: &[f64], column: usize) -> f64 {
    let shares =
        step.rates.iter().zip(peaks).map(|(rate, peak)| rate.coefficients[column].magnitude() / peak);
    shares.fold(0.0, f64::max)
}

/// For each operation, the parts of its remainder that come from the motion and from the width of the set.
fn remainders<'a>(
    tube: &'a Tube,
    step: &'a TimeStep,
    peaks: &'a [f64],
) -> impl Iterator<Item = [f64; 2]> + 'a {
    tube.flow.iter().flat_map(move |flow| {
        flow.operations.iter().enumerate().map(move |(index, operation)| {
            let effect = effect(step, peaks, flow.variables + flow.inputs.len() + index);
            let narrowing = |k: usize| {
                let Passage { first, last, whole } = step.passages[k];
                (first.width().min(last.width()) / whole.width()).min(1.0)
            };
            let of_width = narrowing(operation.arguments.start) * narrowing(operation.arguments.end - 1);
            [effect * (1.0 - MOTION_SHARE * of_width).max(0.0), effect * of_width]
        })
    })
}
