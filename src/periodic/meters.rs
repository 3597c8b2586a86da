//! The *meters* of a loop: variables that never fall, and whose growth does not depend on the state. The
//! total time is one, and so are a count of the periods and a parameter.
//!
//! A meter may be unbounded, so it is not tracked by matrices. Each path has a range for its growth instead.

use smallvec::SmallVec;

use super::timing::highest_rate;
use crate::flowpipe::ModeData;
use crate::geometry::HPolyhedron;
use crate::linear::{Affine, Constraint, Linear};
use crate::model::Update;
use crate::number::{Interval, Rational};

/// By how much each meter has grown along a path, and last the number of its jumps.
pub type Progress = SmallVec<[Interval; 4]>;

#[derive(Debug)]
pub struct Meter {
    pub variable: usize,
    /// Its values in the entry set.
    pub start: Interval,
    /// Whether it never changes at all.
    pub is_constant: bool,
    /// A growth beyond this would break the invariant of every mode in the loop.
    pub limit: f64,
}

impl Meter {
    /// The variable as a meter of a loop through `modes` and `resets`, if it is one.
    pub fn new(
        variable: usize,
        modes: &[&ModeData],
        resets: &[&Update],
        entry: &mut HPolyhedron,
    ) -> Option<Self> {
        let rates = modes.iter().map(|mode| rate(variable, mode));
        let growths: Vec<_> =
            rates.chain(resets.iter().map(|reset| increment(variable, reset))).collect::<Option<_>>()?;
        let form = Linear::unit(variable);
        let start = entry.extent(&form);
        let ceiling = modes.iter().map(|mode| {
            let ranges = mode.domain.iter().filter_map(Constraint::range).filter(|(i, _)| *i == variable);
            ranges.map(|(_, range)| range.hi).fold(f64::INFINITY, f64::min)
        });
        let limit = (Interval::point(ceiling.fold(f64::MIN, f64::max)) - start).hi;
        let mut flows = modes.iter().filter_map(|mode| mode.flow.as_ref());
        let is_constant = growths.iter().all(|growth| *growth == Interval::ZERO)
            && flows.all(|flow| flow.lie(&form) == Affine::default());
        Some(Self { variable, start, is_constant, limit })
    }

    /// Its rate in one of the loop's modes.
    pub fn rate(&self, mode: &ModeData) -> Interval {
        rate(self.variable, mode).unwrap_or(Interval::ALL)
    }

    /// The growth at one of the loop's resets.
    pub fn across(&self, reset: &Update) -> Interval {
        increment(self.variable, reset).unwrap_or(Interval::ALL)
    }
}

/// The range of a variable's rate, if it is bounded and never negative.
fn rate(variable: usize, mode: &ModeData) -> Option<Interval> {
    let form = Linear::unit(variable);
    let lowest = Some(-highest_rate(mode, &-&form)?).filter(|rate| !rate.is_negative())?;
    Some(lowest.enclosure().hull(highest_rate(mode, &form)?.enclosure()))
}

/// What a reset adds to a variable, if that is a constant and not negative.
fn increment(variable: usize, reset: &Update) -> Option<Interval> {
    let old = Affine::from(Linear::unit(variable));
    let change = reset.value(variable).unwrap_or(&old) - &old;
    change.as_constant().filter(|change| !change.is_negative()).map(Rational::enclosure)
}

/// The progress along one path and then another.
pub fn sum(first: &Progress, second: &Progress) -> Progress {
    first.iter().zip(second).map(|(a, b)| *a + *b).collect()
}

/// Widens each range to contain the corresponding one of `other`.
pub fn join(ranges: &mut [Interval], other: &[Interval]) {
    ranges.iter_mut().zip(other).for_each(|(range, other)| *range = range.hull(*other));
}
