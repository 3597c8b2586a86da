//! The simulator's main loop: follow a stay in a mode, choose a jump from it, and go on in the jump's target.

use std::sync::Arc;

use super::mode::{Sampling, SimulatedMode};
use super::motion::Motion;
use super::pilot::Pilot;
use super::stay::{Pace, Stay, StayEnd, StayLimits};
use super::trace::{RunEnd, Trace, Visit};
use crate::geometry::HPolyhedron;
use crate::limits::{Budget, Cache, TooLarge, check_entries, check_program, work};
use crate::model::{Formula, ModeId, System, Update};
use crate::number::{Interval, Rational};

/// A run is taken for Zeno after this many jumps in a row that add next to nothing to its time.
const ZENO_JUMPS: usize = 24;
/// The work of a run, apart from its steps.
const RUN_WORK: usize = 4_000;
/// Watching this many hyperplanes costs as much as one step. A large bad set can have that many.
const WATCHED_PER_STEP: usize = 4_096;

/// Where a run is cut off.
#[derive(Clone, Copy, Debug)]
pub struct RunLimits {
    pub jumps: usize,
    /// The steps of one stay in a mode.
    pub steps: usize,
    /// No jump is taken after this many steps in all.
    pub total_steps: usize,
    pub time: f64,
}

pub struct Simulator<'a> {
    system: &'a System,
    bad: &'a Formula,
    /// Whether the distance from the bad set also tells how near the states of other locations are.
    is_guided: bool,
    is_discrete_time: bool,
    sampling: Sampling,
    modes: Cache<ModeId, Result<Arc<SimulatedMode>, TooLarge>>,
    /// By the address of the flow, which the system keeps alive.
    motions: Cache<usize, Option<Arc<Motion>>>,
}

impl<'a> Simulator<'a> {
    /// Runs stop at their first state in `bad`.
    pub fn new(system: &'a System, bad: &'a Formula) -> Self {
        Self {
            system,
            bad,
            is_guided: true,
            is_discrete_time: system.network().is_discrete_time(),
            sampling: Sampling::default(),
            modes: Cache::default(),
            motions: Cache::default(),
        }
    }

    /// The same simulator, but an unbounded reset may also choose huge values. They serve a search, and would
    /// spoil a run that is to show what the model does.
    pub fn sampling_far(mut self) -> Self {
        self.sampling.is_far = true;
        self
    }

    /// The same simulator, for a caller that asks only whether a run is bad, and not how near it comes.
    pub fn unguided(self) -> Self {
        Self { is_guided: false, ..self }
    }

    /// Lets a jump of a mode that has not been simulated yet make these choices too. Returns how many such
    /// offers the mode has.
    pub fn offer(&mut self, mode: &ModeId, jump: usize, choices: Vec<Rational>) -> usize {
        let given = self.sampling.given.entry(mode.clone()).or_default();
        let entry = (jump, choices);
        if !given.contains(&entry) {
            given.push(entry);
        }
        given.len()
    }

    pub fn system(&self) -> &'a System {
        self.system
    }

    /// The work of one step: a product with a dense matrix, and the search for events.
    pub fn step_work(&self) -> usize {
        500 + self.system.dimension().pow(2)
    }

    pub fn mode(&self, mode: &ModeId) -> Result<Arc<SimulatedMode>, TooLarge> {
        self.modes.get_or_build(mode, || {
            let mode = self.system.mode(mode)?;
            let motion = |flow: &Arc<Update>| {
                self.motions.get_or_build(&Arc::as_ptr(flow).addr(), || {
                    Motion::new(flow, || self.typical_state()).map(Arc::new)
                })
            };
            let motion = mode.flow.as_ref().and_then(motion);
            check_entries(motion.as_deref().map_or(0, Motion::entries))?;
            let mut updates =
                mode.flow.as_deref().into_iter().chain(mode.jumps.iter().map(|jump| &*jump.reset));
            updates.try_for_each(|update| check_program(update.choices.len()))?;
            let here = (!self.is_guided).then(|| self.bad.at(&mode.id.locations));
            let bad = here.as_ref().unwrap_or(self.bad);
            Ok(Arc::new(SimulatedMode::new(self.system.network(), mode, motion, bad, &self.sampling)))
        })
    }

    /// The middle of the first initial set, as far as its bounds on single variables tell.
    fn typical_state(&self) -> Vec<f64> {
        let starts = self.system.starts().unwrap_or_default();
        let states = HPolyhedron::new(starts.first().map_or(&[][..], |start| &start.states));
        let middle = |range: Interval| {
            if range.is_bounded() { range.center() } else { 1f64.max(range.lo).min(range.hi) }
        };
        (0..self.system.dimension()).map(|i| middle(states.range(i))).collect()
    }

    /// Follows one run from a state, with the pilot's decisions.
    pub fn run(
        &self,
        mode: &ModeId,
        state: &[f64],
        pilot: &mut impl Pilot,
        limits: RunLimits,
        budget: &Budget,
    ) -> Result<Trace, TooLarge> {
        self.run_at(Pace::Plain, mode, state, pilot, limits, budget)
    }

    /// The same at a given pace.
    pub fn run_at(
        &self,
        pace: Pace,
        mode: &ModeId,
        state: &[f64],
        pilot: &mut impl Pilot,
        limits: RunLimits,
        budget: &Budget,
    ) -> Result<Trace, TooLarge> {
        let mut trace = Trace { visits: Vec::new(), ending: RunEnd::Limit, closest: f64::INFINITY };
        let mut steps = 0;
        work::charge(RUN_WORK);
        let mut simulated = self.mode(mode)?;
        let mut state = state.to_vec();
        let mut time = 0.0;
        let mut stalled = 0;
        let mut uncounted = 0;
        // Each automaton that lowering has added may take a step or two of its own at one instant.
        let network = self.system.network();
        let zeno_jumps = ZENO_JUMPS + 2 * (network.automata.len() - network.written().automata.len());
        loop {
            let stay = Stay::new(
                &simulated,
                &state,
                &mut |simulated, since| pilot.flow_choices(simulated, time + since),
                StayLimits { steps: limits.steps, time: limits.time - time, pace },
            );
            let cost = stay.steps * (1 + simulated.watched.len() / WATCHED_PER_STEP);
            trace.closest = trace.closest.min(stay.closest);
            steps += cost;
            work::charge(cost * self.step_work());
            let has_jumps = trace.visits.len() - uncounted < limits.jumps;
            let has_free_jumps = uncounted < pilot.free_jumps();
            let is_free = |index: usize| has_free_jumps && simulated.jumps[index].is_silent;
            let may_go_on = stay.ending != StayEnd::Bad
                && (has_jumps || has_free_jumps)
                && steps < limits.total_steps
                && stalled < zeno_jumps
                && time < limits.time * (1.0 - 1e-12)
                && budget.poll().is_ok();
            let may_jump = may_go_on && has_jumps;
            let exit = may_go_on.then(|| pilot.exit(&simulated, &stay, time)).flatten();
            let Some((index, until)) = exit.filter(|(index, _)| has_jumps || is_free(*index)) else {
                trace.ending = match stay.ending {
                    StayEnd::Bad => RunEnd::Bad,
                    StayEnd::Undefined(term) => RunEnd::Undefined(term),
                    _ if stalled >= zeno_jumps => RunEnd::Zeno,
                    StayEnd::Invariant if may_jump && is_dwindling(&trace.visits, time) => RunEnd::Zeno,
                    StayEnd::Invariant if may_jump => RunEnd::Blocked,
                    _ => RunEnd::Limit,
                };
                trace.visits.push(Visit {
                    simulated,
                    began: time,
                    until: stay.end.clone(),
                    stay,
                    exit: None,
                });
                return Ok(trace);
            };
            uncounted += usize::from(is_free(index));
            let taken = &simulated.jumps[index];
            let variables = state.len();
            state.copy_from_slice(&until.z[..variables]);
            taken.reset_at(&until.z).iter().for_each(|(i, value)| state[*i] = value.snapped(&until.z));
            let began = time;
            time += until.time;
            stalled = if until.time <= 1e-7 * time && !self.is_discrete_time { stalled + 1 } else { 0 };
            let next = self.mode(&simulated.mode.jumps[taken.jump].target)?;
            trace.visits.push(Visit {
                simulated: std::mem::replace(&mut simulated, next),
                began,
                stay,
                until,
                exit: Some(index),
            });
        }
    }
}

/// Whether the stays have shrunk one after another to where floats cannot find the next event.
fn is_dwindling(visits: &[Visit], time: f64) -> bool {
    let stays: Vec<_> =
        visits.iter().rev().map(|visit| visit.until.time).filter(|stay| *stay > 0.0).take(6).collect();
    matches!(stays[..], [a, b, c, d, e, f] if a + b < c + d && c + d < e + f && a < 1e-4 * time)
}
