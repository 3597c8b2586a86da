//! A run as the states between its steps, each with what the run does next. Simulated and validated runs both
//! take this form before they are shown.

use super::mode::is_silent;
use super::trace::Trace;
use super::unrolling::Unrolled;
use crate::model::{ModeId, System};
use crate::number::Rational;
use crate::proof::{Moment, Step};

/// A wait is taken for a rounding error if it is shorter than this share of the stay before it.
const NO_TIME: f64 = 1e-12;

/// What a run does from a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Wait,
    /// The jump with this index in the mode.
    Jump(usize),
    /// Laps that are not spelt out, with this many jumps that are not silent.
    Laps(u64),
    End,
}

impl Action {
    pub fn jump(self) -> Option<usize> {
        if let Self::Jump(index) = self { Some(index) } else { None }
    }
}

#[derive(Clone, Debug)]
pub struct Snapshot {
    pub moment: Moment,
    pub action: Action,
    /// The values of the choices of the flow or the reset that follows.
    pub choices: Vec<f64>,
    /// Whether the time is one of the regular ones at which the run is sampled.
    pub is_regular: bool,
}

impl Snapshot {
    fn new(moment: Moment, action: Action, choices: &[Rational]) -> Self {
        Self { moment, action, choices: choices.iter().map(Rational::to_f64).collect(), is_regular: false }
    }
}

impl Trace {
    pub fn snapshots(&self) -> Vec<Snapshot> {
        let mut snapshots = Vec::new();
        for visit in &self.visits {
            let simulated = &visit.simulated;
            let moment = |time: f64, z: &[f64]| Moment {
                time: visit.began + time,
                mode: simulated.mode.id.clone(),
                state: z[..simulated.variables()].to_vec(),
            };
            let until = &visit.until;
            let waits =
                visit.stay.choices.iter().take_while(|(from, _)| from.time < until.time * (1.0 - NO_TIME));
            snapshots.extend(
                waits.map(|(from, choices)| Snapshot::new(moment(from.time, &from.z), Action::Wait, choices)),
            );
            let (action, choices) = match visit.exit.map(|index| &simulated.jumps[index]) {
                Some(taken) => (Action::Jump(taken.jump), &taken.choices[..]),
                None => (Action::End, &[][..]),
            };
            snapshots.push(Snapshot::new(moment(until.time, &until.z), action, choices));
        }
        snapshots
    }
}

impl Unrolled {
    /// One for the start, and one for each step.
    pub fn snapshots(&self, system: &System) -> Vec<Snapshot> {
        let snapshot = |(moment, step): (&Moment, Option<&Step>)| {
            let (action, choices) = match step {
                Some(Step::Wait { choices, .. }) => (Action::Wait, &choices[..]),
                Some(Step::Jump { jump, choices }) => (Action::Jump(*jump), &choices[..]),
                Some(Step::Repeat { count, steps }) => {
                    (Action::Laps(count.saturating_mul(shown_jumps(system, &moment.mode, steps))), &[][..])
                }
                None => (Action::End, &[][..]),
            };
            Snapshot::new(moment.clone(), action, choices)
        };
        self.moments.iter().zip(self.steps.iter().map(Some).chain([None])).map(snapshot).collect()
    }
}

/// How many of some steps from a mode are jumps that are not silent.
fn shown_jumps(system: &System, start: &ModeId, steps: &[Step]) -> u64 {
    let mut at = start.clone();
    let mut count = 0;
    for step in steps {
        if let Step::Jump { jump, .. } = step
            && let Ok(mode) = system.mode(&at)
        {
            count += u64::from(!is_silent(system.network(), &at, &mode.jumps[*jump]));
            at = mode.jumps[*jump].target.clone();
        }
    }
    count
}
