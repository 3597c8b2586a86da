//! A simulated run: its visits to the modes, and why it ends.

use std::sync::Arc;

use super::events::Event;
use super::mode::SimulatedMode;
use super::script::{Exit, Timing};
use super::stay::{Stay, StayEnd, Window};
use crate::proof::Step;

/// Why a run ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunEnd {
    /// It has reached the bad set.
    Bad,
    /// The invariant ends the wait, and no jump is enabled.
    Blocked,
    /// It jumps on and on while time stands still.
    Zeno,
    /// The term with this index in the network is about to be undefined.
    Undefined(usize),
    /// It has used up its jumps, steps or time, or has come to rest.
    Limit,
}

/// A stay in a mode, as far as the run takes it.
pub struct Visit {
    pub simulated: Arc<SimulatedMode>,
    /// The time of the run at which the stay begins.
    pub began: f64,
    pub stay: Stay,
    /// Where the run leaves the stay, which may be before its end.
    pub until: Event,
    /// The jump that the run takes there, as an index into the mode's sampled jumps.
    pub exit: Option<usize>,
}

impl Visit {
    /// The window in which it takes its jump.
    pub fn window(&self) -> Option<&Window> {
        let is_taken =
            |window: &&Window| Some(window.index) == self.exit && window.first.time <= self.until.time;
        self.stay.windows.iter().rfind(is_taken)
    }

    /// Whether its jump could have been taken at another time, with other choices, or not at all.
    pub fn has_leeway(&self) -> bool {
        self.window().is_some_and(|window| {
            window.first.time < self.stay.end.time
                || self.stay.ending != StayEnd::Invariant
                || self.stay.windows.len() > 1
        })
    }

    /// Its waits and its jump.
    fn steps(&self) -> impl Iterator<Item = Step> {
        let taken = self.exit.map(|index| &self.simulated.jumps[index]);
        let jump = taken.map(|taken| Step::Jump { jump: taken.jump, choices: taken.choices.clone() });
        self.stay.waits(&self.simulated, &self.until).into_iter().chain(jump)
    }

    /// Its jump, for a script. One at an end of its window stays at that end when the run changes.
    pub fn scripted_exit(&self) -> Option<Exit> {
        let Self { simulated, began, until, .. } = self;
        let timing = match self.window() {
            Some(window) if until.time == window.first.time => Timing::Opening,
            Some(window) if until.time == window.last.time && until.contact.is_some() => Timing::Closing,
            _ => Timing::Due,
        };
        Some(Exit { mode: simulated.mode.id.clone(), index: self.exit?, time: began + until.time, timing })
    }
}

pub struct Trace {
    pub visits: Vec<Visit>,
    pub ending: RunEnd,
    /// The least distance from the bad set.
    pub closest: f64,
}

impl Trace {
    /// The least distance from the bad set on a second approach within one stay, if there is one.
    pub fn closest_again(&self) -> Option<f64> {
        self.visits
            .iter()
            .map(|visit| visit.stay.closest_again)
            .filter(|distance| distance.is_finite())
            .reduce(f64::min)
    }

    /// The run's steps, for the checker.
    pub fn steps(&self) -> Vec<Step> {
        self.visits.iter().flat_map(Visit::steps).collect()
    }

    /// The steps of the run that stays in one of its visits until an event of that stay.
    pub fn steps_until(&self, visit: usize, event: &Event) -> Vec<Step> {
        let Visit { simulated, stay, .. } = &self.visits[visit];
        self.visits[..visit].iter().flat_map(Visit::steps).chain(stay.waits(simulated, event)).collect()
    }
}
