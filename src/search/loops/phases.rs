//! The phases that the clocks of a loop go through: a forward search on exact ranges of the timing forms,
//! like the zone graph of a timed automaton.

use super::Clocks;
use crate::elapse::Stop;
use crate::flowpipe::ModeData;
use crate::limits::work;
use crate::linear::{Affine, Constraint, Linear};
use crate::model::{Jump, ModeId};
use crate::number::Rational;
use crate::periodic::{Handover, Lengths, Link, Timing};
use crate::proof::MAX_PHASES;
use crate::search::problem::Problem;
use crate::search::tuning;

/// With more phases than this, the search starts again, and lets a phase stand for any zone within its own.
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
    pub fn after(clocks: &Clocks, jump: &Jump, waits: &mut Timing) -> Self {
        Self::new(clocks, |form| {
            let Affine { linear, constant } = form.substitute(|i| jump.reset.value(i));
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

    fn is_point(&self) -> bool {
        self.0.iter().all(|[low, high]| low.is_some() && low == high)
    }
}

/// A phase, with the lengths of its waits.
#[derive(Debug)]
pub struct TimedPhase {
    pub mode: ModeId,
    pub zone: Zone,
    /// The lower bounds on meters that guards have tested on the way here.
    pub passed: Vec<Constraint>,
    /// `None` if no clock ends the wait.
    pub longest: Option<Rational>,
    pub links: Vec<(Link, Lengths)>,
    pub handover: Option<(Handover, Lengths)>,
    /// Whether the timing allows a jump that also depends on other variables.
    pub has_guard: bool,
}

/// Whether the clocks decide when a jump is taken, and the state at most whether it is. That is not so for a
/// jump that a guard on the state may trigger at any moment of a wait.
pub fn is_clocked(clocks: &Clocks, mode: &ModeData, jump: usize, lengths: &Lengths) -> bool {
    let rests =
        |i: usize| mode.flow.as_ref().is_none_or(|flow| flow.lie(&Linear::unit(i)) == Affine::default());
    lengths.shortest.is_positive()
        || lengths.longest.as_ref().is_some_and(Rational::is_zero)
        || !is_guarded(clocks, mode, jump)
        || clocks.states().all(rests)
}

/// Whether a jump depends on more than the timing. Bounds on a choice, such as the size of an error, do not
/// count.
pub fn is_guarded(clocks: &Clocks, mode: &ModeData, jump: usize) -> bool {
    let jump = &mode.jumps[jump];
    !jump.enabled.iter().all(|row| clocks.is_timing_row(row) || jump.reset.constraints.contains(row))
}

/// Whether a jump waits for a meter, and otherwise only for clocks and counters.
pub fn is_metered(clocks: &Clocks, mode: &ModeData, jump: usize) -> bool {
    is_guarded(clocks, mode, jump) && mode.jumps[jump].enabled.iter().all(|row| clocks.is_counter_row(row))
}

/// The lower bounds on meters that hold after a jump, given those before it.
fn passed_after(clocks: &Clocks, before: &[Constraint], jump: &Jump) -> Vec<Constraint> {
    let is_passed = |row: &Constraint| match row.normal.terms() {
        [(i, c)] => c.is_negative() && clocks.is_growing(*i),
        _ => false,
    };
    let mut passed = before.to_vec();
    for row in jump.enabled.iter().flat_map(Constraint::inequalities).filter(is_passed) {
        if !passed.iter().any(|other| other.subsumes(&row)) {
            passed.retain(|other| !row.subsumes(other));
            passed.push(row);
        }
    }
    passed
}

pub struct PhaseSearch<'a> {
    pub problem: Problem<'a>,
    pub clocks: &'a Clocks,
    /// Whether a clocked jump with a guard is part of the loop.
    pub follows: &'a dyn Fn(&ModeId, &Zone, usize) -> bool,
}

impl PhaseSearch<'_> {
    /// The phases that are reached from a zone, which is the first of them.
    pub fn from(&self, mode: &ModeId, zone: &Zone) -> Result<Vec<TimedPhase>, Stop> {
        let phases = match self.explore(mode, zone, MAX_DISTINCT, Zone::eq)? {
            None => self.explore(mode, zone, MAX_PHASES, Zone::contains)?,
            distinct => distinct,
        };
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
        let mut found = vec![(mode.clone(), zone.clone(), Vec::new())];
        let mut phases = Vec::new();
        while let Some((id, zone, passed)) = found.get(phases.len()).cloned() {
            self.problem.budget.poll()?;
            let mode = self.problem.modes.get(&id)?;
            let mut waits = Timing::new(&mode, self.problem.dimension(), &zone.rows(clocks));
            let longest = waits.lengths().map_or(Some(Rational::ZERO), |lengths| lengths.longest);
            let mut phase = TimedPhase {
                mode: id,
                zone,
                passed,
                longest,
                links: Vec::new(),
                handover: None,
                has_guard: false,
            };
            let mut index = |target: &ModeId, zone: Zone, passed: Vec<Constraint>| {
                let known =
                    found.iter().position(|it| it.0 == *target && stands_for(&it.1, &zone) && it.2 == passed);
                found.extend(known.is_none().then(|| (target.clone(), zone, passed)));
                known.unwrap_or(found.len() - 1)
            };
            if let Some((until, zone)) = self.midway(&mode, &phase.zone, &waits) {
                waits = waits.with([&until]);
                let handover = Handover { until, target: index(&mode.id, zone, phase.passed.clone()) };
                phase.longest = waits.lengths().and_then(|lengths| lengths.longest);
                phase.handover =
                    waits.before(&handover.jump(&mode.id)).lengths().map(|lengths| (handover, lengths));
            }
            for (jump, taken) in mode.jumps.iter().enumerate() {
                let mut waits = waits.before(taken);
                let Some(lengths) = waits.lengths() else { continue };
                let has_guard = is_guarded(clocks, &mode, jump);
                phase.has_guard |= has_guard;
                if (is_clocked(clocks, &mode, jump, &lengths) || self.is_silent(&mode, jump)?)
                    && (!has_guard || (self.follows)(&phase.mode, &phase.zone, jump))
                {
                    let passed = passed_after(clocks, &phase.passed, taken);
                    let target = index(&taken.target, Zone::after(clocks, taken, &mut waits), passed);
                    phase.links.push((Link { jump, target }, lengths));
                }
            }
            if found.len() > limit {
                return Ok(None);
            }
            phases.push(phase);
        }
        Ok(Some(phases))
    }

    /// Whether a jump waits for a meter, and the plant takes no notice of it, as with a monitor. The loop then
    /// loses nothing by allowing it at any time.
    fn is_silent(&self, mode: &ModeData, jump: usize) -> Result<bool, Stop> {
        let Jump { target, reset, .. } = &mode.jumps[jump];
        Ok(is_metered(self.clocks, mode, jump)
            && !reset.values().iter().any(|(i, _)| self.clocks.is_state(*i))
            && self.problem.modes.get(target)?.flow == mode.flow)
    }

    /// Where a phase should hand its waits over, and the zone there. It should if a clock is uncertain both
    /// at its start and at its jumps, as with an offset from a fixed grid, and all of the timing is certain
    /// at some value between. The checker then bridges the phase, and the offsets of two samples do not add
    /// up.
    fn midway(&self, mode: &ModeData, zone: &Zone, waits: &Timing) -> Option<(Constraint, Zone)> {
        let mut ranges = self.clocks.forms.iter().zip(&zone.0);
        let (form, [_, latest]) =
            ranges.find(|(_, [low, high])| low != high).filter(|_| mode.flow.is_some())?;
        let mut jumps: Vec<_> = mode.jumps.iter().map(|jump| waits.before(jump)).collect();
        jumps.retain_mut(|waits| !waits.is_empty());
        // A guard on the state may fire at any time, and must not stand in the way.
        let windows =
            jumps.iter_mut().filter_map(|waits| Some((-waits.supremum(&-form)?, waits.supremum(form)?)));
        let (earliest, last) = windows.filter(|(earliest, _)| Some(earliest) > latest.as_ref()).min()?;
        let handover = Handover {
            until: Constraint::at_most(form.clone(), (latest.as_ref()? + &earliest) * Rational::new(1, 2)),
            target: 0,
        };
        let jump = handover.jump(&mode.id);
        let zone = Zone::after(self.clocks, &jump, &mut waits.with([&handover.until]).before(&jump));
        // Very little jitter costs less to charge as a range of periods.
        let is_wide =
            (last - &earliest).to_f64() > tuning::TICK_ERROR / 4.0 * (earliest - latest.as_ref()?).to_f64();
        (is_wide && zone.is_point()).then_some((handover.until, zone))
    }
}
