//! A script whose simulated run reaches the bad set, with measures of how early and how simply it does.

use rustc_hash::FxHashMap;

use super::digits::{digits, roundest};
use crate::limits::{Budget, work};
use crate::model::Choice;
use crate::number::Rational;
use crate::proof::Run;
use crate::simulate::{Event, RunEnd, RunLimits, Script, Simulator, Timing, Trace, Visit};

/// A run into an open bad set goes on for at most this share of its time after it has entered the set.
const OVERRUN: f64 = 0.004;
/// The halvings that locate the entry into an open bad set.
const HALVINGS: usize = 24;
/// The work of making one value of a signal exact, which the simulator does not count.
const WORK_PER_CHOICE: usize = 500;

/// What makes a run hard to read. The first field counts most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Clutter {
    /// The jumps that the user sees, and the changes of an input's value.
    pub events: usize,
    /// The significant digits of the start, of the inputs, and of the times that no guard decides.
    pub digits: usize,
}

pub struct Draft {
    /// Its exits are those that the run takes, and its signals end with the run.
    pub script: Script,
    pub trace: Trace,
    /// When the run enters the bad set.
    pub time: f64,
    pub clutter: Clutter,
    /// Whether any other run has the same start.
    pub has_decisions: bool,
}

impl Draft {
    /// `None` unless the script leads to the bad set within the limits.
    pub fn new(
        simulator: &Simulator<'_>,
        mut script: Script,
        limits: RunLimits,
        budget: &Budget,
    ) -> Option<Self> {
        let state: Vec<_> = script.state.iter().map(Rational::to_f64).collect();
        let mut trace = simulator.run(&script.mode, &state, &mut script.pilot(), limits, budget).ok()?;
        let chosen =
            trace.visits.iter().flat_map(|visit| &visit.stay.choices).map(|(_, values)| values.len());
        work::charge(WORK_PER_CHOICE * chosen.sum::<usize>());
        let last = trace.visits.last_mut().filter(|_| trace.ending == RunEnd::Bad)?;
        let time = last.began + end_at_entry(last).unwrap_or(last.until.time);
        let end = last.began + last.until.time;
        script.exits =
            trace.visits.iter().filter(|it| is_scripted(it)).filter_map(Visit::scripted_exit).collect();
        for signal in &mut script.signals {
            signal.values.truncate(signal.values.partition_point(|(from, _)| *from < end).max(1));
            signal.values.dedup_by_key(|(_, value)| *value);
        }
        let clutter = clutter(&script, &trace);
        let has_decisions = !script.signals.is_empty() || trace.visits.iter().any(Visit::has_leeway);
        Some(Self { script, trace, time, clutter, has_decisions })
    }

    /// When the run ends, which is a little after it has entered an open bad set.
    pub fn end(&self) -> f64 {
        self.trace.duration()
    }

    pub fn visits(&self) -> usize {
        self.trace.visits.len()
    }

    /// The size of the script.
    pub fn numbers(&self) -> usize {
        let Script { state, signals, exits, .. } = &self.script;
        state.len() + exits.len() + signals.iter().map(|signal| signal.values.len()).sum::<usize>()
    }

    pub fn run(&self) -> Run {
        Run { mode: self.script.mode.clone(), state: self.script.state.clone(), steps: self.trace.steps() }
    }
}

/// Whether a visit's jump belongs in the script. A silent jump that ends its stay does not: the simulator takes
/// it unasked, and an edit may move it or make it needless.
pub fn is_scripted(visit: &Visit) -> bool {
    visit.exit.is_some_and(|index| {
        !visit.simulated.jumps[index].is_silent || visit.until.time < visit.stay.end.time
    })
}

/// An open bad set is noticed only at the end of a step. This moves the end of the last visit back to a round
/// time just after the entry, and returns the time of that entry within the stay.
fn end_at_entry(visit: &mut Visit) -> Option<f64> {
    let Visit { simulated, began, stay, until, .. } = visit;
    let motion = simulated.motion.as_deref().filter(|_| until.contact.is_none())?;
    let (from, _) = stay.choices.iter().rfind(|(from, _)| from.time < until.time)?;
    let bad_at = |time: f64| {
        work::charge(motion.work(time - from.time));
        let is_bad = |event: &Event| simulated.distance.at(&simulated.values(&event.z), &event.z) == 0.0;
        stay.at(motion, time).filter(is_bad)
    };
    let mut before = from.time;
    let mut entry = until.time;
    for _ in 0..HALVINGS {
        let middle = 0.5 * (before + entry);
        *(if bad_at(middle).is_some() { &mut entry } else { &mut before }) = middle;
    }
    let room = until.time - entry;
    let is_at_start = *began + before == 0.0;
    let overrun = if is_at_start { room } else { room.min(OVERRUN * (*began + entry)) };
    if overrun > 1e-9 * (*began + entry) {
        let end = roundest(*began + entry + 0.25 * overrun, *began + entry + overrun);
        *until = bad_at((end - *began).min(until.time))?;
    }
    Some(if is_at_start { 0.0 } else { entry })
}

fn clutter(script: &Script, trace: &Trace) -> Clutter {
    let mut clutter = Clutter::default();
    // The latest value of each choice, of the flows and of the resets.
    let mut flowing = FxHashMap::<Choice, &Rational>::default();
    let mut jumping = FxHashMap::<Choice, &Rational>::default();
    for Visit { simulated, stay, until, exit, .. } in &trace.visits {
        for (_, values) in stay.choices.iter().take_while(|(from, _)| from.time < until.time) {
            for (choice, value) in simulated.mode.flow.iter().flat_map(|flow| &flow.choices).zip(values) {
                clutter.events += usize::from(flowing.insert(*choice, value).is_some_and(|old| old != value));
            }
        }
        let Some(taken) = exit.map(|index| &simulated.jumps[index]) else { continue };
        clutter.events += usize::from(!taken.is_silent);
        for (choice, value) in simulated.mode.jumps[taken.jump].reset.choices.iter().zip(&taken.choices) {
            let old = jumping.insert(*choice, value);
            clutter.events += usize::from(old.is_some_and(|old| old != value));
            clutter.digits += if old == Some(value) { 0 } else { digits(value.to_f64()) };
        }
    }
    let start = script.state.iter().map(Rational::to_f64);
    let signals =
        script.signals.iter().flat_map(|signal| &signal.values).flat_map(|&(from, value)| [from, value]);
    let due = script.exits.iter().filter(|exit| exit.timing == Timing::Due).map(|exit| exit.time);
    clutter.digits += start.chain(signals).chain(due).map(digits).sum::<usize>();
    // Jumps that are now early and now late in their windows are harder to follow than regular ones.
    let changes =
        script.exits.windows(2).filter(|it| it[0].mode == it[1].mode && it[0].timing != it[1].timing);
    clutter.digits += changes.count();
    clutter
}
