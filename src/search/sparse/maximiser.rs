//! The run that attains a direction's bound at one time: it starts in a corner of the initial box, and each input is at the
//! end of its range that the sign of `d·exp(M·s)·b` favours, where `s` is the time that is left.

use std::collections::BTreeMap;

use crate::flowpipe::Dynamics;
use crate::linear::Constraint;
use crate::model::Start;
use crate::number::Rational;
use crate::proof::{Duration, Run, Step};
use crate::sparse::StepRanges;

/// A direction that is to be as high, or as low, as it can at some time.
pub struct Violation {
    pub direction: usize,
    pub is_high: bool,
    pub time: Rational,
    /// About the share by which it then passes its limit.
    pub depth: f64,
}

/// By direction and choice: each time at which the sign of their product changes, with whether it is then positive.
#[derive(Default)]
pub struct Switches(BTreeMap<(usize, usize), Vec<(Rational, bool)>>);

/// The lowest and the highest value that the constraints on a single variable allow.
fn corners(rows: &[Constraint], variables: usize) -> Vec<[Option<Rational>; 2]> {
    let mut ends = vec![[None, None]; variables];
    for row in rows.iter().flat_map(Constraint::inequalities) {
        if let [(i, c)] = row.normal.terms() {
            let end = &mut ends[*i][usize::from(c.is_positive())];
            let values = end.take().into_iter().chain([&row.bound / c]);
            *end = if c.is_positive() { values.min() } else { values.max() };
        }
    }
    ends
}

impl Switches {
    /// Takes note of the step that begins at this time.
    pub fn record(&mut self, time: &Rational, ranges: &StepRanges) {
        for direction in 0..ranges.throughout.len() {
            for (choice, raises) in ranges.raising_choices(direction) {
                let signs = self.0.entry((direction, choice)).or_default();
                if signs.last().is_none_or(|(_, last)| *last != raises) {
                    signs.push((time.clone(), raises));
                }
            }
        }
    }

    /// The run for a violation within a step that has been recorded, and has these `ranges`.
    pub fn run(&self, start: &Start, dynamics: &Dynamics, ranges: &StepRanges, violation: &Violation) -> Run {
        let &Violation { direction, is_high, ref time, .. } = violation;
        let mut ends = corners(&start.states, dynamics.dimension);
        ranges
            .raising_starts(direction)
            .filter(|(_, raises)| *raises == is_high)
            .for_each(|(i, _)| ends[i].reverse());
        let state = ends.into_iter().map(|[first, other]| first.or(other).unwrap_or_default()).collect();

        let own = || self.0.range((direction, 0)..(direction + 1, 0));
        let ends: Vec<_> =
            (0..dynamics.flow.choices.len()).map(|it| dynamics.range(it).unwrap_or_default()).collect();
        let mut times: Vec<_> = own().flat_map(|(_, signs)| &signs[1..]).map(|(time, _)| time).collect();
        times.retain(|other| *other < time);
        let zero = Rational::ZERO;
        times.extend([&zero, time]);
        times.sort();
        times.dedup();
        let wait = |piece: &[&Rational]| {
            let mut choices: Vec<_> = ends.iter().map(|(low, _)| low.clone()).collect();
            for ((_, choice), signs) in own() {
                if signs[signs.partition_point(|(from, _)| from <= piece[0]).saturating_sub(1)].1 == is_high {
                    choices[*choice] = ends[*choice].1.clone();
                }
            }
            Step::Wait { duration: Duration::Exactly(piece[1] - piece[0]), choices }
        };
        Run { mode: start.mode.clone(), state, steps: times.windows(2).rev().map(wait).collect() }
    }
}
