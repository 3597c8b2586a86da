//! One stay in a mode, followed from event to event for as long as the invariant allows.

use super::deflection::deflect;
use super::events::{Contact, Event, TimeStep};
use super::jump::SignTest;
use super::mode::SimulatedMode;
use super::motion::Motion;
use super::transitions::MAX_DOUBLINGS;
use crate::limits::Budget;
use crate::number::Rational;
use crate::number::matrix::Vector;

/// The steps between two looks at the clock. One look costs a good part of a small model's step.
const POLLED_STEPS: usize = 16;
/// The steps between two leaps, which are enough for some turns of an oscillation.
const STEPS_BETWEEN_LEAPS: usize = 48;
/// No leap is longer than this many steps, beyond which rounding errors would pass for growth.
const LONGEST_LEAP: f64 = 1e11;
/// The same where a wall depends on the state. The checker must then visit all of the time that is skipped.
const LONGEST_LEAP_BY_WALLS: f64 = 4_096.0;

/// A stay ends this share of its age before a state at which its flow is undefined.
const NEAR_FAULT: f64 = 1e-7;

/// How closely a run is followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    Plain,
    /// Every event is kept, and every peak towards a watched hyperplane is one.
    Recording,
    /// A stay leaps now and then by a share of its age, and ignores what it skips. That finds slow growth.
    Leaping,
}

/// Where a stay is cut off, and how closely it is followed.
#[derive(Clone, Copy)]
pub struct StayLimits {
    pub steps: usize,
    pub time: f64,
    pub pace: Pace,
}

/// A stretch of time, perhaps a single instant, in which a jump is enabled.
#[derive(Clone, Debug)]
pub struct Window {
    /// An index into the mode's sampled jumps.
    pub index: usize,
    pub first: Event,
    pub last: Event,
}

/// Why a stay cannot be followed further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StayEnd {
    Bad,
    Invariant,
    /// The term with this index in the network is about to be undefined.
    Undefined(usize),
    /// The steps, the time or the budget are used up, or nothing changes any more.
    Limit,
}

#[derive(Debug)]
pub struct Stay {
    /// The events at which a wait begins, and the values of the flow's choices in it. A wait ends where those
    /// change, and where the run touches a wall.
    pub choices: Vec<(Event, Vec<Rational>)>,
    pub windows: Vec<Window>,
    /// Every event, if the pace is [`Pace::Recording`].
    pub path: Vec<Event>,
    pub end: Event,
    pub ending: StayEnd,
    /// The least distance from the bad set.
    pub closest: f64,
    /// The greatest distance from the bad set, once the run is well past its closest approach.
    farthest: f64,
    /// The least distance on the way back from there, as on a later orbit.
    pub closest_again: f64,
    pub steps: usize,
    pace: Pace,
    /// The last term that a step has found undefined.
    undefined: Option<usize>,
}

/// The values of the flow's choices from a time on, and how long they last.
pub type ChoiceSource<'a> = &'a mut dyn FnMut(&SimulatedMode, f64) -> (Vec<Rational>, f64);

impl Stay {
    pub fn new(
        simulated: &SimulatedMode,
        state: &[f64],
        choose: ChoiceSource<'_>,
        limits: StayLimits,
    ) -> Self {
        let mut z = Vector::from_slice(state);
        z.resize(simulated.one, 0.0);
        z.push(1.0);
        let end = Event::plain(0.0, z);
        let mut stay = Self {
            choices: Vec::new(),
            windows: Vec::new(),
            path: Vec::new(),
            end,
            ending: StayEnd::Invariant,
            closest: f64::INFINITY,
            farthest: 0.0,
            closest_again: f64::INFINITY,
            steps: 1,
            pace: limits.pace,
            undefined: None,
        };
        let mut open = vec![None; simulated.jumps.len()];
        if stay.observe(simulated, stay.end.clone(), &mut open) {
            stay.ending = StayEnd::Bad;
        } else if let Some(motion) = &simulated.motion {
            stay.ending = stay.follow(simulated, motion, choose, &mut open, limits);
        }
        stay
    }

    fn follow(
        &mut self,
        simulated: &SimulatedMode,
        motion: &Motion,
        choose: ChoiceSource<'_>,
        open: &mut [Option<usize>],
        limits: StayLimits,
    ) -> StayEnd {
        let mut switch = 0.0;
        let mut doublings = 0;
        // No step is longer than this, once a longer one has left the domain of a term or the range of the floats.
        let mut before_fault = f64::INFINITY;
        let mut next_leap = STEPS_BETWEEN_LEAPS;
        let mut now = self.end.clone();
        let mut rate = Vector::new();
        while self.steps < limits.steps && now.time < limits.time {
            let mut choices = None;
            if now.time >= switch {
                let (chosen, lasting) = choose(simulated, now.time);
                switch = now.time + lasting.max(now.time * 1e-9);
                rate = apply_choices(motion, &mut now, &chosen);
                choices = Some(chosen);
            }
            let present = choices.as_ref().or(self.choices.last().map(|(_, choices)| choices));
            let is_cornered =
                (choices.is_some() || now.contact.is_some()) && open.iter().all(Option::is_none);
            let deflection =
                present.filter(|_| is_cornered).and_then(|it| deflect(simulated, &now.z, &rate, it));
            if let Some(deflection) = deflection {
                if !deflection.is_lasting {
                    switch = switch.min(now.time + motion.unit() * (1u64 << doublings) as f64);
                }
                rate = apply_choices(motion, &mut now, &deflection.choices);
                choices = Some(deflection.choices);
            } else if matches!(now.contact, Some(Contact::Touch(index)) if simulated.is_wall(index)) {
                choices = present.cloned();
            }
            self.choices.extend(choices.map(|choices| (now.clone(), choices)));
            let is_over =
                !switch.is_finite() && (doublings == MAX_DOUBLINGS || motion.is_at_rest(&now.z, &rate));
            if let Some(term) =
                motion.field.as_ref().and_then(|field| field.undefined_between(&now.z, &now.z))
            {
                return StayEnd::Undefined(term);
            } else if is_over || !rate.iter().all(|entry| entry.is_finite()) {
                return StayEnd::Limit;
            }
            let stride = motion.stride(&now.z, &rate, &mut doublings).min(before_fault);
            let room = switch.min(limits.time) - now.time;
            let is_leap = limits.pace == Pace::Leaping && self.steps >= next_leap && motion.field.is_none();
            let leap = is_leap.then(|| leap_length(simulated, &now, &rate, stride, room)).flatten();
            let span = leap.unwrap_or(stride.min(room));
            if (self.steps.is_multiple_of(POLLED_STEPS) && Budget::has_stopped_this_thread())
                || !motion.prepare(span)
            {
                return StayEnd::Limit;
            }
            let mut step = TimeStep::new(simulated, motion, &now, &rate, span);
            let mut next = match leap {
                Some(_) => step.end(),
                None => step.first_event(stride, limits.pace == Pace::Recording),
            };
            self.steps += step.cost;
            if let Some(field) = &motion.field {
                let undefined = field.undefined_between(&now.z, &next.z);
                if undefined.is_some() || !next.z.iter().all(|entry| entry.is_finite()) {
                    self.undefined = undefined.or(self.undefined);
                    before_fault = 0.25 * span;
                    if before_fault <= NEAR_FAULT * (now.time + motion.unit()) {
                        return self.undefined.map_or(StayEnd::Limit, StayEnd::Undefined);
                    }
                    continue;
                }
                before_fault *= 1.5;
            }
            simulated.pin(&mut next.z);
            rate = step.rate;
            if next.time == now.time + room {
                next.time = switch.min(limits.time);
            }
            if is_leap {
                next_leap = self.steps + STEPS_BETWEEN_LEAPS;
            }
            if leap.is_some() {
                open.fill(None);
            }
            if !simulated.allows(&simulated.values(&next.z)) {
                return StayEnd::Invariant;
            }
            // The open interval between two crossings may enable other jumps than its ends do, so it is
            // visited too.
            let between = (next.contact.is_some() && (now.contact.is_some() || now.time == 0.0)).then(|| {
                let half = 0.5 * (next.time - now.time);
                Event::plain(now.time + half, motion.advance(&now.z, half))
            });
            if between.into_iter().chain([next.clone()]).any(|event| self.observe(simulated, event, open)) {
                return StayEnd::Bad;
            }
            now = next;
        }
        StayEnd::Limit
    }

    /// Notes which jumps are enabled at an event and how near the bad set is, and says whether the state is
    /// bad.
    fn observe(&mut self, simulated: &SimulatedMode, event: Event, open: &mut [Option<usize>]) -> bool {
        let values = simulated.values(&event.z);
        for (index, (candidate, open)) in simulated.jumps.iter().zip(open).enumerate() {
            let is_enabled = SignTest::all_hold(&candidate.enabled, &values)
                && candidate.is_possible_at(&event.z)
                && (simulated.mode.domain != simulated.mode.invariant
                    || SignTest::all_hold(&simulated.invariant, &values));
            match *open {
                Some(window) if is_enabled => self.windows[window].last = event.clone(),
                None if is_enabled => {
                    *open = Some(self.windows.len());
                    self.windows.push(Window { index, first: event.clone(), last: event.clone() });
                }
                _ => *open = None,
            }
        }
        let distance = simulated.distance.at(&values, &event.z);
        self.closest = self.closest.min(distance);
        if distance > 4.0 * self.closest {
            self.farthest = self.farthest.max(distance);
        }
        if distance < 0.5 * self.farthest {
            self.closest_again = self.closest_again.min(distance);
        }
        self.path.extend((self.pace == Pace::Recording).then(|| event.clone()));
        self.end = event;
        distance == 0.0 && SignTest::all_hold(&simulated.invariant, &values)
    }

    /// The event at a time of the stay, if the budget allows.
    pub fn at(&self, motion: &Motion, time: f64) -> Option<Event> {
        let (from, _) = self.choices.iter().rfind(|(from, _)| from.time <= time)?;
        let since = time - from.time;
        motion.prepare(since).then(|| Event::plain(time, motion.advance(&from.z, since)))
    }
}

/// Gives the flow's choices new values at an event, and returns the derivative there.
fn apply_choices(motion: &Motion, event: &mut Event, choices: &[Rational]) -> Vector {
    let first = event.z.len() - 1 - choices.len();
    choices.iter().zip(&mut event.z[first..]).for_each(|(value, entry)| *entry = value.to_f64());
    motion.field.iter().for_each(|field| field.complete(&mut event.z));
    motion.rate(&event.z)
}

/// How far a stay may leap from an event, if that is worth it: a whole number of steps of length `stride`, up
/// to half of its age, of the `room`, and of the time until a clock reaches a watched value.
fn leap_length(simulated: &SimulatedMode, now: &Event, rate: &[f64], stride: f64, room: f64) -> Option<f64> {
    let clocks = simulated.watched.iter().filter(|watched| watched.is_clock);
    let times = clocks.map(|clock| -clock.form.at(&now.z) / clock.form.at(rate)).filter(|time| *time > 0.0);
    let steps = (0.5 * times.fold(now.time.min(room), f64::min) / stride).floor();
    let has_walls = simulated.walls().any(|wall| !simulated.watched[wall.index].is_clock);
    let steps = if has_walls { steps.min(LONGEST_LEAP_BY_WALLS) } else { steps };
    (2.0..LONGEST_LEAP).contains(&steps).then_some(steps * stride)
}
