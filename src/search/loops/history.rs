//! Which way the guards have sent a set of states. Sets with different histories are kept apart, since they
//! are at different times or move differently.

use super::Clocks;
use super::phases::{Zone, is_guarded};
use crate::flowpipe::ModeData;
use crate::model::ModeId;

#[derive(Clone, Debug, Default)]
pub struct History {
    /// How often a guard has triggered a jump, or has chosen another one than the time before.
    pub switches: usize,
    /// For each mode and zone, the clocked jump that was last taken from there.
    choices: Vec<(ModeId, Zone, usize)>,
}

impl History {
    /// Whether a clocked jump is the one that was last taken from a phase, if any was.
    pub fn favours(&self, mode: &ModeId, zone: &Zone, jump: usize) -> bool {
        self.choices.iter().all(|(other, from, taken)| other != mode || from != zone || *taken == jump)
    }

    /// The history after a jump whose wait began in `zone`.
    pub fn after(
        &self,
        clocks: &Clocks,
        mode: &ModeData,
        zone: &Zone,
        jump: usize,
        is_clocked: bool,
    ) -> Self {
        let mut next = self.clone();
        if !is_clocked {
            next.switches += 1;
        } else {
            next.switches +=
                usize::from(is_guarded(clocks, mode, jump) && !self.favours(&mode.id, zone, jump));
            next.choices.retain(|(other, from, _)| *other != mode.id || from != zone);
            next.choices.push((mode.id.clone(), zone.clone(), jump));
        }
        next
    }
}
