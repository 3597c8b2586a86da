//! The main loop of the search for a proof of a time-triggered loop.
//!
//! A round tries to close each initial set off by the `loop` rule. Where a guard on the state stands in the way, it
//! follows the first jumps one by one, and tries again at generations that grow geometrically. A round that fails is
//! repeated at the next precision.

use super::Clocks;
use super::closure::{Closure, Failure};
use super::phases::PhaseSearch;
use super::resolution::Resolution;
use super::transient::{Piece, Transient};
use crate::elapse::Stop;
use crate::model::ModeId;
use crate::search::problem::{Candidate, Problem};
use crate::search::strategy::{Search, Turn};
use crate::search::tuning;

pub struct LoopProver<'a> {
    problem: Problem<'a>,
    clocks: Clocks,
    precision: u32,
    /// The round that was under way when the last turn ended.
    paused: Option<Round>,
    failed_rounds: u32,
    obstacle: Option<Stop>,
}

impl<'a> LoopProver<'a> {
    pub fn new(problem: Problem<'a>, clocks: Clocks) -> Self {
        let precision = if problem.goal.is_bound() { tuning::BOUND_PRECISION } else { 0 };
        Self { problem, clocks, precision, paused: None, failed_rounds: 0, obstacle: None }
    }
}

impl Search for LoopProver<'_> {
    fn resume(&mut self, turn: &Turn<'_>) -> Result<Option<Candidate>, Stop> {
        let resolution =
            Resolution { problem: self.problem, clocks: &self.clocks, precision: self.precision };
        let mut round = self.paused.take().map_or_else(|| Round::new(&resolution), Ok)?;
        match round.resume(&resolution, turn) {
            Ok(true) => return Ok(Some(Candidate::Proof(round.transient.certificate))),
            Ok(false) => self.paused = Some(round),
            Err(Failure::Imprecise(stop)) if self.precision < tuning::LOOP_PRECISIONS => {
                self.obstacle = Some(stop);
                self.precision += 1;
                self.failed_rounds += 1;
            }
            Err(Failure::Imprecise(stop) | Failure::Unsuitable(stop) | Failure::Fatal(stop)) => {
                return Err(stop);
            }
            Err(Failure::Guard) => return Err(Stop::NoFixpoint),
        }
        Ok(None)
    }

    /// A long transient counts as a failed round too, since it is seldom followed by a proof.
    fn failed_rounds(&self) -> u32 {
        let generation = self.paused.as_ref().map_or(0, |round| round.transient.generation);
        self.failed_rounds + (generation / tuning::GENERATIONS) as u32
    }

    fn obstacle(&self) -> Option<Stop> {
        self.obstacle.clone()
    }
}

struct Round {
    transient: Transient,
    /// The pieces of this generation that have no rule yet.
    open: Vec<Piece>,
    /// The attempt to close the last of them off.
    attempt: Option<Closure>,
    /// Whether the jumps from that piece can be followed one by one, with some hope that a later attempt succeeds.
    may_unroll: bool,
    /// The next generation whose pieces get an attempt.
    next_attempt: usize,
    /// The most phases that an attempt has found.
    phases: usize,
}

impl Round {
    fn new(resolution: &Resolution<'_>) -> Result<Self, Stop> {
        let (transient, open) = Transient::new(resolution)?;
        Ok(Self { transient, open, attempt: None, may_unroll: false, next_attempt: 0, phases: 0 })
    }

    /// Goes on until the turn is over, and says whether every piece has its rule.
    fn resume(&mut self, resolution: &Resolution<'_>, turn: &Turn<'_>) -> Result<bool, Failure> {
        while !turn.is_over() {
            resolution.problem.budget.poll()?;
            let generation = self.transient.generation;
            let Some(piece) = self.open.pop() else {
                self.open = self.transient.advance();
                if self.open.is_empty() {
                    return Ok(true);
                } else if self.open.len() > tuning::MOST_PIECES
                    || generation > tuning::GENERATIONS << resolution.precision
                {
                    return Err(Failure::Imprecise(Stop::NoFixpoint));
                }
                continue;
            };
            let is_due = generation >= self.next_attempt;
            match if is_due { self.try_to_close(resolution, &piece, turn) } else { Err(Failure::Guard) } {
                Ok(true) => {}
                Ok(false) => self.open.push(piece),
                Err(failure @ Failure::Fatal(_)) => return Err(failure),
                Err(failure) if is_due && !self.may_unroll => return Err(failure),
                Err(_) => {
                    self.transient.unroll(resolution, &piece).map_err(|stop| match stop {
                        Stop::Interrupted(_) | Stop::TooLarge(_) => Failure::Fatal(stop),
                        stop => Failure::Imprecise(stop),
                    })?;
                    if is_due && self.open.is_empty() {
                        self.next_attempt = generation + generation / 4 + 1;
                    }
                }
            }
        }
        Ok(false)
    }

    /// Begins or resumes the attempt on a piece, and says whether it has succeeded yet.
    fn try_to_close(
        &mut self,
        resolution: &Resolution<'_>,
        piece: &Piece,
        turn: &Turn<'_>,
    ) -> Result<bool, Failure> {
        let mut closure = self.attempt.take().map_or_else(|| self.begin(resolution, piece), Ok)?;
        let Some(bounds) = closure.resume(resolution, turn)? else {
            self.attempt = Some(closure);
            return Ok(false);
        };
        self.transient.close(resolution, piece, closure, &bounds)?;
        Ok(true)
    }

    /// At first the loop has every clocked jump. Later it has those with a guard only if they were taken lately.
    fn begin(&mut self, resolution: &Resolution<'_>, piece: &Piece) -> Result<Closure, Failure> {
        let Transient { certificate, generation, last_taken, .. } = &self.transient;
        let node = &certificate.nodes[piece.node.0];
        let lately = generation.saturating_sub(self.phases);
        let follows = |mode: &ModeId, jump: usize| {
            lately == 0 || last_taken.get(&(mode.clone(), jump)).is_some_and(|&taken| taken >= lately)
        };
        let search = PhaseSearch {
            problem: resolution.problem,
            clocks: resolution.clocks,
            follows: &follows,
            cells: resolution.cells(),
        };
        self.may_unroll = false;
        let phases = search.from(&node.mode, &piece.zone)?;
        self.phases = self.phases.max(phases.len());
        // A start that runs never come back to may set a value which is constant from then on.
        let is_left = phases.iter().flat_map(|phase| &phase.links).all(|(link, _)| link.target > 0);
        let is_timed = phases[0].longest.is_some() || !phases[0].links.is_empty() || *generation > 0;
        self.may_unroll = is_timed && (phases.iter().any(|phase| phase.has_guard) || is_left);
        Closure::new(resolution, &node.entry, &phases)
    }
}
