//! What is known of one end of a range, and the levels at which a search would tell most about it.
//!
//! Every end is a maximum, of an expression or of its negation. Two ends make a [`Range`].

use std::ops::RangeInclusive;

use super::gauge::Gauge;
use crate::limits::Budget;
use crate::model::System;
use crate::number::Rational;
use crate::proof::{self, Bracket, Evidence, Run};
use crate::search::rounding::{is_short, power_of_ten_below, short_above, short_below};

/// The result for one end.
#[derive(Clone, Debug)]
pub struct Extreme {
    pub bracket: Bracket,
    /// If no bound is proved, and runs seem to pass every bound: a level that a simulated one passes.
    pub diverges_past: Option<Rational>,
    /// The best level of any simulated run, if runs were steered towards the proved bound and stayed far from it.
    pub loose_beside: Option<Rational>,
}

/// Whether both brackets of an expression are at most `gap` times as wide as its reached range.
pub fn is_within_gap(ends: [&Bracket; 2], gap: &Rational) -> bool {
    let [Some(low), Some(high)] = ends.map(|end| end.proved().zip(end.reached())) else { return false };
    let allowed = gap * (low.1.level() + high.1.level());
    [low, high].iter().all(|(proved, reached)| proved.level() - reached.level() <= allowed)
}

/// The best value of a run that the checker has not seen.
struct Sighting {
    value: Rational,
    run: Option<Run>,
}

pub struct End<'a> {
    pub bracket: Bracket,
    pub gauge: Gauge<'a>,
    sighting: Option<Sighting>,
    /// The value of the last run that went to the checker, so that it does not go there again.
    submitted: Option<Rational>,
    /// A level so far beyond the model's numbers that a run which attains it is taken to diverge.
    pub far: Rational,
    /// Whether a run keeps it growing at an undiminished pace.
    pub is_endless: bool,
    /// Whether runs have been steered towards it, and not only drawn at random.
    pub is_climbed: bool,
}

impl<'a> End<'a> {
    /// `far` is a multiple of the objective's unit.
    pub fn new(bracket: Bracket, gauge: Gauge<'a>, far: f64) -> Self {
        let far = power_of_ten_below(9.99 * far * gauge.unit.to_f64());
        Self { bracket, gauge, sighting: None, submitted: None, far, is_endless: false, is_climbed: false }
    }

    pub fn proved(&self) -> Option<&Rational> {
        self.bracket.proved().map(|limit| limit.level())
    }

    /// The best value of any run, validated or not. Float noise does not take it past the proved bound.
    pub fn seen(&self) -> Option<Rational> {
        let sighted =
            self.sighting.as_ref().map(|it| self.proved().map_or(&it.value, |proved| proved.min(&it.value)));
        sighted.max(self.bracket.reached().map(|limit| limit.level())).cloned()
    }

    pub fn diverges(&self) -> bool {
        self.proved().is_none() && self.seen().is_some_and(|seen| self.is_endless || seen >= self.far)
    }

    /// Notes the value of a run in floats, if it is the best so far.
    pub fn sight(&mut self, value: f64, run: impl FnOnce() -> Option<Run>) {
        let short =
            Rational::near(value, 1e-12 * (value.abs() + 1e-3 * self.gauge.unit.to_f64())).filter(is_short);
        self.note(short.or_else(|| Rational::from_f64(value)), run);
    }

    /// The same for an exact value.
    pub fn note(&mut self, value: Option<Rational>, run: impl FnOnce() -> Option<Run>) {
        if value > self.seen() && value != self.submitted {
            self.sighting = value.map(|value| Sighting { value, run: run() });
        }
    }

    /// Has the checker validate the sighted run: for its value if that is short or the proved bound, and else for
    /// a multiple of `spacing` below it. Either way the sighting is used up.
    pub fn certify(&mut self, system: &System, spacing: &Rational, budget: &Budget) {
        let seen = self.seen();
        let (Some(seen), Some(Sighting { value, run: Some(run) })) = (seen, self.sighting.take()) else {
            return;
        };
        self.submitted = Some(value);
        let seen = if self.proved().is_none() { seen.min(self.far.clone()) } else { seen };
        let is_exact = is_short(&seen) || seen == self.far || Some(&seen) == self.proved();
        let below = (&seen / spacing - Rational::new(1, 4)).floor() * spacing;
        for level in is_exact.then_some(seen).into_iter().chain([below]) {
            let is_gain = self.bracket.reached().is_none_or(|reached| level > *reached.level());
            let validate =
                || proof::validate(system, &self.gauge.attaining(&level), run.clone(), budget).ok();
            if let Some(validated) = is_gain.then(validate).flatten() {
                // A mismatch leaves the bracket as it is.
                _ = self.bracket.admit(level, Evidence::Run(validated.into()));
            }
        }
    }
}

/// Where a probe sets its level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Aim {
    /// Just below the proved bound, so that a run there closes the bracket. With no bound, at the far level.
    /// The first try is closer to the bound than the gap asks.
    Ceiling { is_first: bool },
    /// Just above the best run, so that a proof there closes the bracket.
    Floor,
    /// Halfway between those, and at most one range above the best run. Either answer narrows the bracket.
    Middle,
    /// For any bound at all: at the far level, or halfway in the logarithm to a bound that is far off.
    Far,
}

/// A level for a probe, and the levels with which an earlier probe does as well.
pub struct Target {
    pub level: Rational,
    pub serving: RangeInclusive<Rational>,
}

/// One end, with the opposite one and the share of their distance that a bracket may be wide.
pub struct Range<'e, 'a> {
    pub end: &'e End<'a>,
    pub opposite: &'e End<'a>,
    pub gap: &'e Rational,
    /// A bracket may also be this share of its level wide.
    pub slack: &'e Rational,
}

impl Range<'_, '_> {
    /// The width of the range that runs attain.
    pub fn width(&self) -> Rational {
        self.end.seen().zip(self.opposite.seen()).map(|(own, opposite)| own + opposite).unwrap_or_default()
    }

    /// The range that a bracket is measured against. If the opposite end diverges, it is the end's own size.
    fn scale(&self) -> Rational {
        if self.opposite.diverges() { self.width().min(self.magnitude()) } else { self.width() }
    }

    /// The size of the best value, and at least the objective's unit.
    fn magnitude(&self) -> Rational {
        self.end.seen().unwrap_or_default().abs().max(self.end.gauge.unit.clone())
    }

    /// The scale, or the objective's unit if runs have not moved it.
    fn size(&self) -> Rational {
        Some(self.scale()).filter(Rational::is_positive).unwrap_or(self.end.gauge.unit.clone())
    }

    /// Whether a level lies several ranges above the best run.
    pub fn is_far_off(&self, level: &Rational) -> bool {
        level - self.end.seen().unwrap_or_default() > self.size() * Rational::from(4)
    }

    /// How wide the bracket may be.
    pub fn tolerance(&self) -> Rational {
        (self.gap * self.scale()).max(self.slack * self.end.seen().unwrap_or_default().abs())
    }

    /// A power of ten that is small beside the tolerance.
    pub fn spacing(&self) -> Rational {
        let tolerance = Some(self.tolerance())
            .filter(Rational::is_positive)
            .unwrap_or(self.magnitude() * Rational::new(1, 10_000));
        power_of_ten_below(tolerance.to_f64() / 100.0)
    }

    /// By how many tolerances a level lies above the best run.
    pub fn excess(&self, level: &Rational) -> f64 {
        let excess = (level - self.end.seen().unwrap_or_default()).to_f64().max(0.0);
        excess / self.tolerance().max(self.spacing()).to_f64()
    }

    /// Whether the bracket and the range that runs attain are both tiny beside the objective's own size. The bracket
    /// can then still be wider than the gap allows.
    pub fn is_negligible(&self) -> bool {
        self.end.proved().zip(self.end.seen()).is_some_and(|(proved, seen)| {
            (proved - seen).max(self.width()) * Rational::from(100) <= self.gap * self.magnitude()
        })
    }

    /// Whether more work could tell something that is asked for.
    pub fn is_open(&self) -> bool {
        match (self.end.proved(), self.end.seen()) {
            (None, _) => !self.end.diverges(),
            (Some(proved), Some(seen)) => proved - seen > self.tolerance(),
            // Bounds that contradict each other show that no state satisfies the filter.
            (Some(proved), None) => {
                self.opposite.proved().is_none_or(|opposite| !(proved + opposite).is_negative())
            }
        }
    }

    pub fn extreme(&self) -> Extreme {
        let End { bracket, far, .. } = self.end;
        Extreme {
            bracket: bracket.clone(),
            diverges_past: self.end.seen().filter(|_| self.end.diverges()).map(|seen| seen.min(far.clone())),
            loose_beside: self.end.seen().filter(|_| self.end.is_climbed && self.is_open()),
        }
    }

    /// The level for an aim, unless that would tell nothing. If `is_exact`, runs may well attain the proved bound.
    pub fn target(&self, aim: Aim, is_exact: bool) -> Option<Target> {
        let End { far, .. } = self.end;
        let spacing = self.spacing();
        let exactly = |level: Rational| Target { serving: level.clone()..=level.clone(), level };
        // A level at a distance from an anchor. One that is at least half as far from it still serves.
        let beside = |anchor: &Rational, distance: Rational| {
            let farthest = anchor + &distance;
            let level = anchor + &distance * Rational::new(19, 20);
            let nearest = anchor + distance * Rational::new(1, 2);
            match farthest.cmp(anchor) {
                std::cmp::Ordering::Equal => exactly(farthest),
                std::cmp::Ordering::Less => {
                    Target { level: short_above(&level, &spacing), serving: farthest..=nearest }
                }
                _ => Target { level: short_below(&level, &spacing), serving: nearest..=farthest },
            }
        };
        match (aim, self.end.proved(), self.end.seen()) {
            (Aim::Ceiling { .. } | Aim::Far, None, _) => Some(exactly(far.clone())),
            (Aim::Ceiling { is_first }, Some(proved), _) => {
                let opposite = self.opposite.seen().or_else(|| self.opposite.proved().cloned());
                let hoped = opposite.map_or(self.end.gauge.unit.clone(), |opposite| proved + opposite);
                let hoped = if self.opposite.diverges() { self.scale() } else { hoped };
                let share = match (is_first, is_exact) {
                    (true, true) => Rational::ZERO,
                    (true, false) => Rational::new(1, 16),
                    (false, _) => Rational::ONE,
                };
                Some(beside(proved, -(hoped * share * self.gap / (Rational::ONE + self.gap))))
            }
            // Any state that satisfies the filter will do.
            (Aim::Floor, _, None) => Some(exactly(-far)),
            (Aim::Floor, _, Some(seen)) => Some(beside(&seen, self.tolerance())),
            (Aim::Middle, proved, Some(seen)) => {
                let half = proved.map(|proved| (proved - &seen) * Rational::new(1, 2));
                let distance = half.into_iter().fold(self.size(), Rational::min);
                (distance > self.tolerance() * Rational::new(5, 4)).then(|| beside(&seen, distance))
            }
            (Aim::Far, Some(proved), Some(seen)) if self.is_far_off(proved) => {
                let geometric_mean = ((proved - &seen).to_f64() * self.size().to_f64()).sqrt();
                Some(beside(&seen, Rational::from_f64(geometric_mean)?))
            }
            (Aim::Middle | Aim::Far, ..) => None,
        }
    }
}
