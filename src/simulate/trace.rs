//! A simulated run: its visits to the modes, and why it ends.

use std::sync::Arc;

use super::events::Event;
use super::mode::SimulatedMode;
use super::stay::Stay;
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
        let of_visit = |Visit { simulated, stay, until, exit, .. }: &Visit| {
            let jump = exit
                .map(|index| &simulated.jumps[index])
                .map(|taken| Step::Jump { jump: taken.jump, choices: taken.choices.clone() });
            stay.waits(simulated, until).into_iter().chain(jump)
        };
        self.visits.iter().flat_map(of_visit).collect()
    }
}
