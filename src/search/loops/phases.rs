//! The phases that the clocks of a loop go through: a forward search on exact ranges of the timing forms, like the
//! zone graph of a timed automaton.

use super::Clocks;
use crate::elapse::Stop;
use crate::flowpipe::ModeData;
use crate::limits::work;
use crate::linear::{Affine, Constraint, Linear};
use crate::model::ModeId;
use crate::number::Rational;
use crate::periodic::{Lengths, Link, Timing};
use crate::proof::MAX_PHASES;
use crate::search::problem::Problem;

/// With more phases than this, the search starts again with no cells, and then lets a phase stand for any zone
/// within its own.
const MAX_DISTINCT: usize = 400;

/// The least and the greatest value of each timing form, where they are bounded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Zone(Vec<[Option<Rational>; 2]>);

impl Zone {
    /// The zone that an upper bound on each form gives.
    pub fn new(clocks: &Clocks, mut supremum: impl FnMut(&Linear) -> Option<Rational>) -> Self {
        work::charge(40_000 * clocks.forms.len());
        Self(clocks.forms.iter().map(|form| [supremum(&-form).map(|low| -low), supremum(form)]).collect())
    }

    /// The zone after a jump that ends these waits.
    pub fn after(clocks: &Clocks, mode: &ModeData, jump: usize, waits: &mut Timing<'_>) -> Self {
        Self::new(clocks, |form| {
            let Affine { linear, constant } = form.substitute(|i| mode.jumps[jump].reset.value(i));
            Some(constant + if linear.is_zero() { Rational::ZERO } else { waits.supremum(&linear)? })
        })
    }

    pub fn rows(&self, clocks: &Clocks) -> Vec<Constraint> {
        let rows = |(form, ends): (&Linear, &[Option<Rational>; 2])| match ends {
            [Some(low), Some(high)] if low == high => vec![Constraint::equal(form.clone(), low.clone())],
            [low, high] => {
                let low = low.iter().map(|low| Constraint::at_least(form, low));
                low.chain(high.iter().map(|high| Constraint::at_most(form.clone(), high.clone()))).collect()
            }
        };
        clocks.forms.iter().zip(&self.0).flat_map(rows).collect()
    }

    fn contains(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|([low, high], [from, to])| {
            low <= from && high.as_ref().is_none_or(|high| to.as_ref().is_some_and(|to| to <= high))
        })
    }

    /// Constraints that cut the first range of a positive length into equal cells.
    fn cells(&self, clocks: &Clocks, count: i64) -> Vec<Vec<Constraint>> {
        let wide = clocks.forms.iter().zip(&self.0).find_map(|(form, ends)| match ends {
            [Some(low), Some(high)] if low < high && count > 1 => Some((form, low, high)),
            _ => None,
        });
        let Some((form, low, high)) = wide else { return vec![Vec::new()] };
        let edge = |k: i64| low + (high - low) * Rational::new(k, count);
        (0..count)
            .map(|k| {
                vec![Constraint::at_least(form, &edge(k)), Constraint::at_most(form.clone(), edge(k + 1))]
            })
            .collect()
    }
}

/// A phase, with the lengths of its waits.
#[derive(Debug)]
pub struct TimedPhase {
    pub mode: ModeId,
    pub zone: Zone,
    /// `None` if no clock ends the wait.
    pub longest: Option<Rational>,
    pub links: Vec<(Link, Lengths)>,
    /// Whether the timing allows a jump that also depends on other variables.
    pub has_guard: bool,
}

/// Whether the clocks decide when a jump is taken, and the state at most whether it is. That is not so for a jump
/// that a guard on the state may trigger at any moment of a wait.
pub fn is_clocked(clocks: &Clocks, mode: &ModeData, jump: usize, lengths: &Lengths) -> bool {
    let rests =
        |i: usize| mode.flow.as_ref().is_none_or(|flow| flow.lie(&Linear::unit(i)) == Affine::default());
    lengths.shortest.is_positive()
        || lengths.longest.as_ref().is_some_and(Rational::is_zero)
        || !is_guarded(clocks, mode, jump)
        || clocks.states().all(rests)
}

/// Whether a jump depends on more than the timing. Bounds on a choice, such as the size of an error, do not count.
pub fn is_guarded(clocks: &Clocks, mode: &ModeData, jump: usize) -> bool {
    let jump = &mode.jumps[jump];
    !jump.enabled.iter().all(|row| clocks.is_timing_row(row) || jump.reset.constraints.contains(row))
}

pub struct PhaseSearch<'a> {
    pub problem: Problem<'a>,
    pub clocks: &'a Clocks,
    /// Whether a clocked jump with a guard is part of the loop.
    pub follows: &'a dyn Fn(&ModeId, &Zone, usize) -> bool,
    /// Into how many phases a zone of a positive width is cut. That keeps track of an offset from a fixed grid.
    pub cells: i64,
}

impl PhaseSearch<'_> {
    /// The phases that are reached from a zone, which is the first of them.
    pub fn from(&self, mode: &ModeId, zone: &Zone) -> Result<Vec<TimedPhase>, Stop> {
        let equal: fn(&Zone, &Zone) -> bool = |known, new| known == new;
        let attempts =
            [(self.cells, MAX_DISTINCT, equal), (1, MAX_DISTINCT, equal), (1, MAX_PHASES, Zone::contains)];
        let explore = |&(cells, limit, stands_for): &(_, _, _)| {
            Self { cells, ..*self }.explore(mode, zone, limit, stands_for).transpose()
        };
        let phases = attempts[usize::from(self.cells == 1)..].iter().find_map(explore).transpose()?;
        let cause = || format!("the clocks go through more than {MAX_PHASES} phases");
        phases.ok_or_else(|| Stop::Inapplicable { mode: mode.clone(), cause: cause() })
    }

    fn explore(
        &self,
        mode: &ModeId,
        zone: &Zone,
        limit: usize,
        stands_for: impl Fn(&Zone, &Zone) -> bool,
    ) -> Result<Option<Vec<TimedPhase>>, Stop> {
        let clocks = self.clocks;
        let mut found = vec![(mode.clone(), zone.clone())];
        let mut phases = Vec::new();
        while let Some((id, zone)) = found.get(phases.len()).cloned() {
            self.problem.budget.poll()?;
            let mode = self.problem.modes.get(&id)?;
            let mut waits = Timing::new(&mode, self.problem.dimension(), &zone.rows(clocks));
            let longest = waits.lengths().map_or(Some(Rational::ZERO), |lengths| lengths.longest);
            let mut phase = TimedPhase { mode: id, zone, longest, links: Vec::new(), has_guard: false };
            for (jump, target) in mode.jumps.iter().map(|jump| &jump.target).enumerate() {
                let mut waits = waits.before(jump);
                let Some(lengths) = waits.lengths() else { continue };
                let has_guard = is_guarded(clocks, &mode, jump);
                phase.has_guard |= has_guard;
                if !is_clocked(clocks, &mode, jump, &lengths)
                    || (has_guard && !(self.follows)(&phase.mode, &phase.zone, jump))
                {
                    continue;
                }
                let whole = Zone::after(clocks, &mode, jump, &mut waits);
                for cell in whole.cells(clocks, self.cells) {
                    let mut waits = waits.leading_to(jump, &cell);
                    let Some(lengths) = waits.lengths() else { continue };
                    let zone = if cell.is_empty() {
                        whole.clone()
                    } else {
                        Zone::after(clocks, &mode, jump, &mut waits)
                    };
                    let known =
                        found.iter().position(|(mode, known)| mode == target && stands_for(known, &zone));
                    phase.links.push((Link { jump, target: known.unwrap_or(found.len()) }, lengths));
                    found.extend(known.is_none().then(|| (target.clone(), zone)));
                }
            }
            if found.len() > limit {
                return Ok(None);
            }
            phases.push(phase);
        }
        Ok(Some(phases))
    }
}
