//! A run as a timetable of inputs and jumps. Unlike a plan, it changes smoothly with its numbers, so a search
//! can follow their gradients.

use super::events::Event;
use super::mode::SimulatedMode;
use super::pilot::Pilot;
use super::stay::{Stay, StayEnd, Window};
use crate::model::{Choice, ModeId};
use crate::number::Rational;

/// A run that has gained or lost a visit takes up its script again within this many exits.
const LOOKAHEAD: usize = 3;
/// Two times are taken for equal if they differ by less than this share.
const SAME_TIME: f64 = 1e-12;

#[derive(Clone, Debug, PartialEq)]
pub struct Script {
    pub mode: ModeId,
    pub state: Vec<Rational>,
    /// A choice with no signal is held as near to zero as it can be.
    pub signals: Vec<Signal>,
    /// Where none of these applies, the run jumps only if it must.
    pub exits: Vec<Exit>,
}

/// The course of one choice of the flows.
#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    pub choice: Choice,
    /// Pairs of a time and the value from then on. The first value also holds before its time.
    pub values: Vec<(f64, f64)>,
}

/// A jump out of a mode.
#[derive(Clone, Debug, PartialEq)]
pub struct Exit {
    pub mode: ModeId,
    /// An index into the mode's sampled jumps.
    pub index: usize,
    /// The time of the run at which the jump is due. It picks the nearest window.
    pub time: f64,
    pub timing: Timing,
}

/// When a jump is taken within the window in which it is enabled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    Opening,
    /// As near as possible to the time at which it is due.
    Due,
    Closing,
}

impl Script {
    /// The run from a state with no inputs and no jumps but those that it needs.
    pub fn idle(mode: ModeId, state: Vec<Rational>) -> Self {
        Self { mode, state, signals: Vec::new(), exits: Vec::new() }
    }

    /// Sets a choice's value from a time on. Times must come in order.
    pub fn set(&mut self, choice: Choice, time: f64, value: f64) {
        match self.signals.iter_mut().find(|signal| signal.choice == choice) {
            Some(signal) if signal.values.last().is_some_and(|(_, last)| *last == value) => {}
            Some(signal) => signal.values.push((time, value)),
            None => self.signals.push(Signal { choice, values: vec![(time, value)] }),
        }
    }

    pub fn pilot(&self) -> impl Pilot + '_ {
        ScriptPilot { signals: &self.signals, exits: &self.exits }
    }
}

struct ScriptPilot<'a> {
    signals: &'a [Signal],
    /// Those that have yet to be taken.
    exits: &'a [Exit],
}

impl Pilot for ScriptPilot<'_> {
    fn exit(&mut self, simulated: &SimulatedMode, stay: &Stay, began: f64) -> Option<(usize, Event)> {
        let next = self.exits.iter().take(LOOKAHEAD).position(|exit| exit.mode == simulated.mode.id);
        if let Some(next) = next
            && let Some(event) = follow(&self.exits[next], simulated, stay, began)
        {
            let index = self.exits[next].index;
            self.exits = &self.exits[next + 1..];
            return Some((index, event));
        }
        let is_open =
            |window: &&Window| stay.ending == StayEnd::Invariant && window.last.time == stay.end.time;
        stay.windows.iter().find(is_open).map(|window| (window.index, window.last.clone()))
    }

    fn flow_choices(&mut self, simulated: &SimulatedMode, time: f64) -> (Vec<Rational>, f64) {
        let mut until = f64::INFINITY;
        let value = |choice: &Choice| {
            let Some(signal) = self.signals.iter().find(|signal| signal.choice == *choice) else {
                return 0.0;
            };
            let next = signal.values.partition_point(|(from, _)| *from <= time * (1.0 + SAME_TIME)).max(1);
            until = signal.values.get(next).map_or(until, |(from, _)| until.min(*from));
            signal.values[next - 1].1
        };
        let values =
            simulated.choices.near(simulated.mode.flow.iter().flat_map(|flow| &flow.choices).map(value));
        (values, until - time)
    }
}

/// The event at which a stay that began at a time of the run takes an exit, if it can.
fn follow(exit: &Exit, simulated: &SimulatedMode, stay: &Stay, began: f64) -> Option<Event> {
    let due = exit.time - began;
    let miss = |window: &Window| (window.first.time - due).max(due - window.last.time);
    let windows = stay.windows.iter().filter(|window| window.index == exit.index);
    let Window { first, last, .. } = windows.min_by(|a, b| miss(a).total_cmp(&miss(b)))?;
    let is_cut_off = stay.ending == StayEnd::Limit && last.time == stay.end.time;
    let slack = SAME_TIME * exit.time;
    match exit.timing {
        Timing::Opening => Some(first.clone()),
        Timing::Due if due <= first.time + slack => Some(first.clone()),
        Timing::Due if due < last.time - slack => stay.at(simulated.motion.as_deref()?, due),
        Timing::Due if due <= last.time + slack => Some(last.clone()),
        Timing::Due | Timing::Closing => (!is_cut_off).then(|| last.clone()),
    }
}
