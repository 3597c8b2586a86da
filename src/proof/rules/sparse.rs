//! The `sparse` rule: a flowpipe of a large flow, of which only the ranges of some directions are known.
//!
//! Each stride of time steps is one part. A direction whose rate has constant bounds, such as a clock, is bounded exactly
//! from the stride's times. The others get their ranges from [`Response`].

use super::obligation::Obligation;
use crate::flowpipe::{Dynamics, EnclosureError, MAX_LEVEL, ModeData, duration};
use crate::geometry::{ConvexSet, HPolyhedron};
use crate::limits::Budget;
use crate::linear::{Constraint, Linear, at_most};
use crate::number::{Interval, Rational};
use crate::proof::{Fault, Part, Projections};
use crate::sparse::Response;

/// A form with an upper bound at the start, and one on its rate.
#[derive(Debug)]
struct Ramp {
    form: Linear,
    start: Rational,
    rate: Rational,
}

/// The directions of a node, divided into those that are bounded exactly and those that are not.
#[derive(Debug)]
pub struct Tracking<'a> {
    mode: &'a ModeData,
    ramps: Vec<Ramp>,
    /// The directions that need a [`Response`], in its order.
    pub followed: Vec<&'a Linear>,
}

/// The least number with four binary digits that is not below a time. It is at least `2^-MAX_LEVEL`.
pub fn span_of(time: &Rational) -> Result<f64, EnclosureError> {
    let time = time.enclosure().hi.max(duration(-MAX_LEVEL));
    let level = (-MAX_LEVEL..=MAX_LEVEL).find(|&level| duration(level) >= time);
    let spacing = duration(level.ok_or(EnclosureError::OutOfRange)? - 4);
    Ok((time / spacing).ceil() * spacing)
}

impl<'a> Tracking<'a> {
    pub fn new(
        mode: &'a ModeData,
        dynamics: &Dynamics,
        start: &mut HPolyhedron,
        directions: &'a [Linear],
    ) -> Self {
        let mut tracking = Self { mode, ramps: Vec::new(), followed: Vec::new() };
        for direction in directions {
            let rate = |form: Linear| Some((dynamics.highest_rate(&form)?, form));
            let Some(sides) = rate(direction.clone()).zip(rate(-direction)) else {
                tracking.followed.push(direction);
                continue;
            };
            for (rate, form) in [sides.0, sides.1] {
                let start = Rational::from_f64(start.upper(&form));
                tracking.ramps.extend(start.map(|start| Ramp { form, start, rate }));
            }
        }
        tracking
    }

    /// The response of the followed directions to the waits from `start`, for a `span` of time.
    pub fn response(
        &self,
        dynamics: &Dynamics,
        start: &mut HPolyhedron,
        span: f64,
        budget: &Budget,
    ) -> Result<Response, EnclosureError> {
        let range = |i: usize| match start.range(i) {
            range if range.is_bounded() => range,
            _ => start.extent(&Linear::unit(i)),
        };
        Response::new(dynamics, range, &self.followed, span, budget)
    }

    /// The states of the domain between two times, given a range for each followed direction.
    pub fn states(&self, times: [&Rational; 2], ranges: &[Interval]) -> HPolyhedron {
        let ramp = |Ramp { form, start, rate }: &Ramp| {
            Constraint::at_most(form.clone(), start + rate * times[usize::from(rate.is_positive())])
        };
        let sides =
            |(form, range): (&&Linear, &Interval)| [at_most(form, range.hi), at_most(&-*form, -range.lo)];
        let followed = self.followed.iter().zip(ranges).flat_map(sides).flatten();
        let rows: Vec<_> = self.ramps.iter().map(ramp).chain(followed).collect();
        HPolyhedron::new(self.mode.domain.iter().chain(&rows))
    }
}

/// Passes the parts of the waits from `start` to `visit`, and then the states at the end of the last step.
pub fn unfold(
    mode: &ModeData,
    dynamics: &Dynamics,
    start: &mut HPolyhedron,
    projections: &Projections,
    budget: &Budget,
    visit: &mut dyn FnMut(Obligation<'_>) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let Projections { directions, strides, next } = projections;
    if strides.iter().any(|stride| stride.count == 0) {
        return Err(Fault::Enclosure(EnclosureError::NoStep));
    }
    let lengths: Vec<_> = strides
        .iter()
        .map(|it| Rational::power_of_two(it.level.into()) * Rational::from(it.count as i64))
        .collect();
    let span = span_of(&lengths.iter().cloned().sum())?;
    let tracking = Tracking::new(mode, dynamics, start, directions);
    let mut response = tracking.response(dynamics, start, span, budget)?;
    let mut time = Rational::ZERO;
    let mut last = None;
    for (index, (stride, length)) in strides.iter().zip(lengths).enumerate() {
        let mut hull = None::<Vec<Interval>>;
        for _ in 0..stride.count {
            budget.poll()?;
            let ranges = last.insert(response.step(duration(stride.level))?.throughout);
            let hull = hull.get_or_insert_with(|| ranges.clone());
            hull.iter_mut().zip(ranges).for_each(|(hull, range)| *hull = hull.hull(*range));
        }
        let end = &time + length;
        let states = tracking.states([&time, &end], &hull.ok_or(EnclosureError::NoStep)?);
        visit(Obligation::own(Part::Flow(index), mode, ConvexSet::Polyhedron(states)))?;
        time = end;
    }
    let states = ConvexSet::Polyhedron(tracking.states([&time; 2], &last.ok_or(EnclosureError::NoStep)?));
    visit(Obligation::HandOver { states, target: *next, after_time: true })
}
