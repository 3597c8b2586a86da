//! All the decisions of one run, in a form that can be varied a little at a time.

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::events::Event;
use super::mode::SimulatedMode;
use super::pilot::Pilot;
use super::starts::StartSet;
use super::stay::{Stay, StayEnd, Window};
use crate::number::Rational;

/// How many decisions can be varied. Later ones follow from the seed.
const DECISIONS: usize = 12;
/// In a run for people, the inputs are drawn anew after at most this many beats.
const LONGEST_HOLD: f64 = 5.0;

pub type Random = Xoshiro256PlusPlus;

#[derive(Clone, Debug)]
pub struct Plan {
    pub start_set: Arc<StartSet>,
    /// The weights that choose the first state in `start_set`.
    pub weights: Vec<f64>,
    /// The first numbers that the pilot gives out.
    decisions: Vec<f64>,
    seed: u64,
    /// The chance of considering a jump at once.
    haste: f64,
    /// A jump is taken within this many steps after it is enabled, or else anywhere in its window.
    dwell: Option<f64>,
    /// The inputs are drawn anew after about this many of the flow's time units.
    hold: f64,
}

impl Plan {
    /// A start in the interior, on a face or at a corner, and decisions at random.
    pub fn random(start_set: Arc<StartSet>, random: &mut Random) -> Self {
        let on_face = [0.0, 0.3, 0.6, 1.0][random.random_range(0..4)];
        let mut weight = |_| {
            if random.random_bool(on_face) { f64::from(random.random_bool(0.5)) } else { random.random() }
        };
        Self {
            weights: (0..start_set.size()).map(&mut weight).collect(),
            start_set,
            decisions: (0..DECISIONS).map(|_| random.random()).collect(),
            seed: random.random(),
            haste: [0.0, 0.0, 0.1, 0.6][random.random_range(0..4)],
            dwell: random.random_bool(0.3).then(|| random.random_range(1.0..5f64).exp2()),
            hold: if random.random_bool(0.3) {
                f64::INFINITY
            } else {
                random.random_range(2.0..12f64).exp2()
            },
        }
    }

    /// A neighbour, at a distance that is as likely to be of one order of magnitude as of another.
    pub fn varied(&self, random: &mut Random) -> Self {
        let mut plan = self.clone();
        let reach = 10f64.powf(random.random_range(-4.5..-0.3));
        for number in plan.weights.iter_mut().chain(&mut plan.decisions) {
            if random.random_bool(0.6) {
                *number = (*number + reach * random.random_range(-1.0..1.0)).clamp(0.0, 1.0);
            }
        }
        plan
    }

    pub fn pilot(&self) -> impl Pilot + '_ {
        self.pilot_for(None)
    }

    /// The decisions of a run that is shown to people. Its inputs begin at a corner of their range and keep
    /// changing, so it never rests while they could move it. It takes a silent jump only where it must.
    pub fn showing(&self, show: Show) -> impl Pilot + '_ {
        self.pilot_for(Some(show))
    }

    fn pilot_for(&self, show: Option<Show>) -> PlanPilot<'_> {
        PlanPilot {
            plan: self,
            show,
            beats: Vec::new(),
            decided: 0,
            random: Random::seed_from_u64(self.seed),
        }
    }
}

/// How a run is made easy to read.
#[derive(Clone, Copy, Default)]
pub struct Show {
    /// Between jumps, the inputs change only at multiples of this time.
    pub beat: Option<f64>,
    /// See [`Pilot::free_jumps`].
    pub free_jumps: usize,
}

struct PlanPilot<'a> {
    plan: &'a Plan,
    show: Option<Show>,
    /// With a beat: each draw of the inputs since the last jump that was not silent, and the time until which it
    /// holds. The last ones may lie beyond the jump that the run then takes.
    beats: Vec<(Vec<Rational>, f64)>,
    decided: usize,
    random: Random,
}

impl PlanPilot<'_> {
    /// A number from 0 to 1.
    fn decide(&mut self) -> f64 {
        self.decided += 1;
        self.plan.decisions.get(self.decided - 1).copied().unwrap_or_else(|| self.random.random())
    }
}

impl Pilot for PlanPilot<'_> {
    /// The ends of a jump's window are as likely as its inside, since the extreme runs jump there.
    fn exit(&mut self, simulated: &SimulatedMode, stay: &Stay, _: f64) -> Option<(usize, Event)> {
        let is_hasty =
            (self.plan.haste > 0.0 && self.random.random_bool(self.plan.haste)) || stay.end.time == 0.0;
        let is_deferred = |window: &Window| self.show.is_some() && simulated.jumps[window.index].is_silent;
        let is_eligible = |window: &&Window| match is_deferred(window) {
            true => stay.ending == StayEnd::Invariant && window.last.time == stay.end.time,
            false => is_hasty || window.last.time > 0.0,
        };
        let windows: Vec<_> = stay.windows.iter().filter(is_eligible).collect();
        let pick = if windows.len() > 1 { (self.decide() * windows.len() as f64) as usize } else { 0 };
        let Window { index, first, last } = windows.get(pick).or(windows.last())?;
        if self.show.is_some() && simulated.jumps[*index].is_silent {
            return Some((*index, last.clone()));
        }
        self.beats.clear();
        let length = last.time - first.time;
        let dwell = self
            .plan
            .dwell
            .map(|steps| steps * last.stride / length)
            .filter(|dwell| *dwell > 0.0 && *dwell < 1.0);
        let number = if length > 0.0 { self.decide() } else { 0.0 };
        let share = dwell.map_or(2.0 * number - 0.5, |dwell| number * dwell);
        let inside = |motion| stay.at(motion, first.time + share * length);
        let event = simulated.motion.as_deref().filter(|_| 0.0 < share && share < 1.0).and_then(inside);
        Some((*index, event.unwrap_or_else(|| if share < 0.5 { first } else { last }.clone())))
    }

    fn flow_choices(&mut self, simulated: &SimulatedMode, time: f64) -> (Vec<Rational>, f64) {
        let samples = &simulated.choices.samples;
        if let [only] = &samples[..] {
            return (only.clone(), f64::INFINITY);
        }
        let unit = simulated.motion.as_ref().map_or(1.0, |motion| motion.unit());
        let held = self.beats.partition_point(|(_, until)| *until <= time * (1.0 + 1e-9));
        match self.beats.get(held) {
            Some((values, until)) if samples.contains(values) => return (values.clone(), until - time),
            _ => self.beats.truncate(held),
        }
        let first = usize::from(self.show.is_some() && time == 0.0);
        let values = samples[self.random.random_range(first..samples.len())].clone();
        let stretch = self.random.random_range(0.5..1.5);
        let hold = self.plan.hold * unit;
        let Some(beat) = self.show.and_then(|show| show.beat) else { return (values, hold * stretch) };
        let beats = ((hold / beat).min(LONGEST_HOLD) * stretch).ceil().max(1.0);
        let until = ((time / beat + 1e-6).floor() + beats) * beat;
        self.beats.push((values.clone(), until));
        (values, until - time)
    }

    fn free_jumps(&self) -> usize {
        self.show.map_or(0, |show| show.free_jumps)
    }
}
