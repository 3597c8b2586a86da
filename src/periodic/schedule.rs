//! Checks what a loop claims about its timing, and finds how long each wait may last.

use std::sync::Arc;

use super::timing::{highest_rate, satisfies};
use super::{Lengths, LoopError, Phase, Timing};
use crate::flowpipe::{ModeCache, ModeData};
use crate::geometry::HPolyhedron;
use crate::limits::Budget;
use crate::linear::{Constraint, Relation};
use crate::model::{Jump, Update};
use crate::number::Rational;

/// A link or a handover that the timing allows.
pub struct Passage {
    pub source: usize,
    pub target: usize,
    pub jump: Jump,
    pub lengths: Lengths,
    /// The waits that end with it.
    waits: Timing,
}

pub struct Schedule {
    /// By phase, as is the next.
    pub modes: Vec<Arc<ModeData>>,
    /// A bound on the length of a wait, if there is one.
    pub longest: Vec<Option<Rational>>,
    /// In the order of their sources.
    pub passages: Vec<Passage>,
}

impl Schedule {
    /// Fails unless the entry set lies in the first phase, and each link and handover always leads into its
    /// target.
    pub fn new(
        modes: &ModeCache<'_>,
        entry: &mut HPolyhedron,
        phases: &[Phase],
        budget: &Budget,
    ) -> Result<Self, LoopError> {
        if !satisfies(entry, phases[0].timing.iter().cloned()) {
            return Err(LoopError::EntryOutsidePhase);
        }
        let mut schedule = Self { modes: Vec::new(), longest: Vec::new(), passages: Vec::new() };
        for (source, phase) in phases.iter().enumerate() {
            budget.poll()?;
            let mode = modes.get(&phase.mode)?;
            let until = phase.handover.iter().map(|handover| &handover.until);
            let mut all = Timing::new(&mode, modes.system.dimension(), &phase.timing).with(until);
            schedule.longest.push(all.lengths().map_or(Some(Rational::ZERO), |lengths| lengths.longest));
            // A wait that starts within `until` cannot get beyond it without being handed over, and is so
            // only once.
            let handover = phase.handover.iter().map(|handover| {
                let is_met = handover.until.relation == Relation::Le
                    && phases[handover.target].handover.is_none()
                    && HPolyhedron::new(&phase.timing).surely_implies(&handover.until);
                (is_met.then(|| handover.jump(&phase.mode)), handover.target)
            });
            for (jump, target) in phase
                .links
                .iter()
                .map(|link| (mode.jumps.get(link.jump).cloned(), link.target))
                .chain(handover)
            {
                budget.poll()?;
                let jump = jump
                    .filter(|jump| jump.target == phases[target].mode)
                    .ok_or(LoopError::JumpLeavesPhases)?;
                let mut waits = all.before(&jump);
                if !waits.lands_in(&jump, &phases[target].timing) {
                    return Err(LoopError::JumpLeavesPhases);
                }
                schedule.passages.extend(waits.lengths().map(|lengths| Passage {
                    source,
                    target,
                    jump,
                    lengths,
                    waits,
                }));
            }
            schedule.modes.push(mode);
        }
        Ok(schedule)
    }

    /// The length of two waits in a row together, if it is fixed. That is so if one of the `timing` forms
    /// between them has a constant rate other than zero in the second wait and a fixed value at its end, and
    /// starts it at a fixed value plus that rate times the first wait's length.
    pub fn total(&self, first: &Passage, second: &Passage, timing: &[Constraint]) -> Option<Rational> {
        let mode = &self.modes[second.source];
        timing.iter().take_while(|_| !Budget::has_stopped_this_thread()).map(|row| &row.normal).find_map(
            |form| {
                let rate = highest_rate(mode, form)
                    .filter(|rate| !rate.is_zero() && highest_rate(mode, &-form) == Some(-rate))?;
                let end = second.waits.clone().fixed(&Update::default(), form, &Rational::ZERO)?;
                Some((end - first.waits.clone().fixed(&first.jump.reset, form, &rate)?) / rate)
            },
        )
    }
}
