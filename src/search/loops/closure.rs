//! One attempt to cover an entry set for all time by the `loop` rule.
//!
//! It runs the checker's own iteration, and looks at the bounds at steps that grow geometrically. It ends
//! once the loop's box closes them off and they miss the bad set, or once those of the paths so far already
//! meet it.

use std::sync::Arc;

use super::nominal;
use super::phases::{TimedPhase, Zone, is_metered};
use super::resolution::Resolution;
use super::spectrum::{radius_text, stability};
use crate::elapse::Stop;
use crate::flowpipe::ModeData;
use crate::geometry::ConvexSet;
use crate::limits::work;
use crate::linear::{Constraint, Linear, at_most};
use crate::model::{ModeId, Network};
use crate::number::{Interval, round_up};
use crate::periodic::{Bounds, Iteration, Loop, LoopError, PhaseGraph};
use crate::proof::{MAX_LOOP_STEPS, meets};
use crate::search::strategy::Turn;
use crate::search::tuning;
use crate::spectral::Stability;

/// The bounds are looked at each time that the number of steps has grown by this factor.
const GROWTH: f64 = 1.25;
/// The attempt ends once the loop has contracted by this factor. Its bounds are then as tight as they will
/// get.
const FINAL_CONTRACTION: f64 = 1e-10;
/// It also ends if the states have outgrown this many boxes.
const MAX_BOXES: u32 = 6;
/// A loop takes about this many time constants to settle as far as a proof needs.
const SETTLING: f64 = 4.0;

/// Why an attempt failed.
pub enum Failure {
    /// A higher precision may succeed.
    Imprecise(Stop),
    /// The rule does not apply to these phases at any precision.
    Unsuitable(Stop),
    /// A guard on the state may fire.
    Guard,
    /// This ends the whole search.
    Fatal(Stop),
}

impl<T: Into<Stop>> From<T> for Failure {
    fn from(cause: T) -> Self {
        Self::Fatal(cause.into())
    }
}

fn inapplicable(mode: &ModeId, cause: impl ToString) -> Stop {
    Stop::Inapplicable { mode: mode.clone(), cause: cause.to_string() }
}

fn failure(mode: &ModeId, error: LoopError) -> Failure {
    match error {
        LoopError::Interrupted(cause) => cause.into(),
        LoopError::TooLarge(cause) => Failure::Unsuitable(cause.into()),
        LoopError::WaitTooLong => {
            Failure::Unsuitable(inapplicable(mode, "a run may come to a wait that no clock ends"))
        }
        LoopError::OutOfRange | LoopError::LeavesBox => Failure::Imprecise(Stop::NoFixpoint),
        error => Failure::Unsuitable(inapplicable(mode, error)),
    }
}

/// Whether runs may leave a loop by this jump, to be covered by other nodes. That ends only if they cannot go
/// on doing so: the jump must wait for a meter, or lead to a mode with no way out.
pub fn is_exit(resolution: &Resolution<'_>, mode: &ModeData, jump: usize) -> Result<bool, Stop> {
    Ok(is_metered(resolution.clocks, mode, jump)
        || resolution.problem.modes.get(&mode.jumps[jump].target)?.jumps.is_empty())
}

pub struct Closure {
    pub claim: Loop,
    pub graph: Arc<PhaseGraph>,
    /// By phase.
    pub zones: Vec<Zone>,
    iteration: Iteration,
    /// The ranges from which the claim's box was made.
    ranges: Vec<Interval>,
    next_look: usize,
    looks: u32,
    boxes: u32,
}

impl Closure {
    pub fn new(
        resolution: &Resolution<'_>,
        entry: &[Constraint],
        timed: &[TimedPhase],
    ) -> Result<Self, Failure> {
        let problem = resolution.problem;
        let mode = &timed[0].mode;
        let phases = resolution.phases(timed)?;
        let first = problem.modes.get(mode)?;
        let graph = |directions: Vec<Linear>| {
            work::charge(phases.len() * 200_000);
            let graph = PhaseGraph::new(problem.modes, entry, &phases, &directions, problem.budget);
            let graph = graph.map_err(|error| failure(mode, error))?;
            check_contraction(&graph, problem.network())
                .map_err(|cause| Failure::Unsuitable(inapplicable(mode, cause)))?;
            Ok((Arc::new(graph), directions))
        };
        let all = resolution.directions(&phases, &first, true)?;
        let needed = resolution.directions(&phases, &first, false)?;
        let has_fewer = needed != all;
        let (graph, directions) = match graph(all) {
            Err(Failure::Unsuitable(_)) if has_fewer => graph(needed),
            built => built,
        }?;
        let ranges = nominal::ranges(&graph);
        let claim = Loop {
            epochs: resolution.epochs(&phases, &graph)?,
            lookahead: resolution.lookahead(&graph),
            tick: resolution.tick(&graph),
            within: within(&graph, &ranges),
            has_ellipsoids: resolution.needs_ellipsoids(&graph),
            phases,
            directions,
            steps: 0,
        };
        let iteration =
            Iteration::new(graph.clone(), &claim, problem.budget).map_err(|error| failure(mode, error))?;
        let zones = timed.iter().map(|phase| phase.zone.clone()).collect();
        Ok(Self {
            zones,
            next_look: 8 * claim.phases.len(),
            claim,
            graph,
            iteration,
            ranges,
            looks: 0,
            boxes: 0,
        })
    }

    /// Goes on until the claim is complete, and then returns its bounds. `None` if the turn is over first.
    pub fn resume(
        &mut self,
        resolution: &Resolution<'_>,
        turn: &Turn<'_>,
    ) -> Result<Option<Bounds>, Failure> {
        while !turn.is_over() {
            resolution.problem.budget.poll()?;
            if self.claim.steps < self.next_look && !self.iteration.is_complete() {
                self.iteration.step(resolution.problem.budget).map_err(|error| self.failure(error))?;
                self.claim.steps += 1;
            } else if let Some(bounds) = self.look(resolution)? {
                return Ok(Some(bounds));
            }
        }
        Ok(None)
    }

    /// The jumps from a phase that are not part of the loop.
    pub fn leaving(&self, phase: usize) -> impl Iterator<Item = usize> {
        let links = &self.claim.phases[phase].links;
        (0..self.graph.phases[phase].mode.jumps.len())
            .filter(move |&jump| links.iter().all(|link| link.jump != jump))
    }

    pub fn may_be_left(&self) -> bool {
        (0..self.zones.len()).any(|phase| self.leaving(phase).next().is_some())
    }

    fn failure(&self, error: LoopError) -> Failure {
        failure(&self.claim.phases[0].mode, error)
    }

    fn look(&mut self, resolution: &Resolution<'_>) -> Result<Option<Bounds>, Failure> {
        self.looks += 1;
        self.next_look = (self.next_look as f64 * GROWTH) as usize;
        let recorded = self.iteration.recorded();
        let fits = self.iteration.contains(recorded);
        let contraction = self.iteration.contraction();
        let is_due = fits && (contraction <= tuning::SETTLED || !resolution.problem.goal.is_bound());
        if let Some(closed) = is_due.then(|| self.iteration.close(resolution.problem.budget).ok()).flatten() {
            match self.test(resolution, &closed) {
                Ok(()) => return Ok(Some(closed)),
                Err(failure) if contraction <= FINAL_CONTRACTION || matches!(failure, Failure::Fatal(_)) => {
                    return Err(failure);
                }
                Err(_) => {}
            }
        }
        if !fits || self.looks.is_multiple_of(3) {
            self.test(resolution, recorded)?;
        }
        if self.boxes >= MAX_BOXES
            || (fits && self.iteration.is_complete())
            || self.next_look > MAX_LOOP_STEPS
        {
            return Err(Failure::Imprecise(Stop::NoFixpoint));
        } else if !fits {
            self.ranges.iter_mut().zip(recorded.hull()).for_each(|(range, more)| *range = range.hull(more));
            self.boxes += 1;
            self.claim.within = within(&self.graph, &self.ranges);
            self.claim.steps = 0;
            let iteration = Iteration::new(self.graph.clone(), &self.claim, resolution.problem.budget);
            self.iteration = iteration.map_err(|error| self.failure(error))?;
        }
        Ok(None)
    }

    /// Fails if a part meets the bad set, or the guard of a jump that is neither in the loop nor an exit.
    fn test(&self, resolution: &Resolution<'_>, bounds: &Bounds) -> Result<(), Failure> {
        let problem = resolution.problem;
        if problem.goal.is_bound() && !self.may_be_left() {
            return Ok(());
        }
        for (phase, states) in bounds.parts() {
            work::charge(3_000 * states.rows().len());
            let mode = &self.graph.phases[phase].mode;
            let states = ConvexSet::Polyhedron(states);
            for jump in self.leaving(phase) {
                let enabled = &mode.jumps[jump].enabled;
                if !states.misses(enabled)
                    && !is_exit(resolution, mode, jump)?
                    && !states.with(enabled).is_surely_empty()
                {
                    return Err(Failure::Guard);
                }
            }
            let bad = problem.goal.bad().at(&mode.id.locations);
            if let Some(mut met) = meets(&states.with(&mode.invariant), &bad, problem.budget)? {
                return Err(Failure::Imprecise(Stop::met_bad_set(&mode.id, &mut met, problem.dimension())));
            }
        }
        Ok(())
    }
}

/// Fails, with the cause in words, unless the loop settles within the steps that a proof may have.
fn check_contraction(graph: &PhaseGraph, network: &Network) -> Result<(), String> {
    let Some(radius) = nominal::radius(graph) else { return Ok(()) };
    let ramp =
        graph.meters.iter().find(|it| !it.is_constant && graph.tracked.position(it.variable).is_some());
    let state = match stability(radius) {
        Stability::Unstable => "is unstable",
        Stability::Marginal if let Some(ramp) = ramp => {
            return Err(format!(
                "the loop depends on {}, which grows for ever",
                network.variables[ramp.variable]
            ));
        }
        Stability::Marginal => "does not settle",
        Stability::Stable if SETTLING / (1.0 - radius) > MAX_LOOP_STEPS as f64 => "settles too slowly",
        Stability::Stable => return Ok(()),
    };
    Err(format!("the loop {state}: its period map has spectral radius {}", radius_text(radius)))
}

/// A box with room around some ranges of the tracked variables. The less room, the sooner it closes.
fn within(graph: &PhaseGraph, ranges: &[Interval]) -> Vec<Constraint> {
    let rows = |(&variable, range): (&usize, &Interval)| {
        let room = tuning::BOX_ROOM * range.width() + 1e-3 * range.magnitude() + 1e-30;
        let form = Linear::unit(variable);
        [
            at_most(&-&form, round_up(room - range.lo, room / 4.0)),
            at_most(&form, round_up(range.hi + room, room / 4.0)),
        ]
    };
    graph.tracked.variables.iter().zip(ranges).flat_map(rows).flatten().collect()
}
