//! The main loop of the search for a proof of a time-triggered loop.
//!
//! A round tries to close each initial set off by the `loop` rule. Where a guard on the state stands in the
//! way, it follows the first jumps one by one, and tries again at generations that grow geometrically. A
//! round that fails is repeated with the other way of merging paths, and then at the next precision. For a
//! bound, both ways are tried, and the tighter counts.

use super::Clocks;
use super::closure::{Closure, Failure};
use super::nominal::opening_edges;
use super::phases::{PhaseSearch, Zone};
use super::resolution::{Merging, Resolution, merging_matters};
use super::transient::{Piece, Transient};
use crate::elapse::Stop;
use crate::limits::work::Work;
use crate::model::ModeId;
use crate::search::problem::{Candidate, Problem};
use crate::search::strategy::{Search, Turn};
use crate::search::tuning;

pub struct LoopProver<'a> {
    problem: Problem<'a>,
    clocks: Clocks,
    precision: u32,
    merging: Merging,
    spent: Work,
    /// The round that was under way when the last turn ended.
    paused: Option<Round<'a>>,
    /// For a bound: the round that has succeeded with the first way of merging, and the work by then. The
    /// other way gets as much again.
    rival: Option<(Round<'a>, Work)>,
    obstacle: Option<Stop>,
}

impl<'a> LoopProver<'a> {
    pub fn new(problem: Problem<'a>, clocks: Clocks) -> Self {
        Self {
            problem,
            clocks,
            precision: 0,
            spent: 0,
            merging: first_merging(problem),
            paused: None,
            rival: None,
            obstacle: None,
        }
    }
}

/// A property is tried the cheaper way first. A bound has no bad set that would end a diverging round early.
fn first_merging(problem: Problem<'_>) -> Merging {
    if problem.goal.is_bound() { Merging::ByTime } else { Merging::ByJumps }
}

impl Search for LoopProver<'_> {
    fn resume(&mut self, turn: &Turn<'_>) -> Result<Option<Candidate>, Stop> {
        let Self { problem, precision, merging, .. } = *self;
        let resolution = Resolution { problem, clocks: &self.clocks, precision, merging };
        let mut round = self.paused.take().map_or_else(|| Round::new(problem, &resolution), Ok)?;
        let outcome = round.resume(&resolution, turn);
        self.spent = turn.spent();
        let first = first_merging(problem);
        let has_alternative = merging == first && round.merging_matters;
        let proof = |round: Round<'_>| Ok(Some(Candidate::Proof(round.transient.certificate)));
        match outcome {
            Ok(false) if let Some((rival, _)) = self.rival.take_if(|(_, spent)| self.spent > 2 * *spent) => {
                return proof(rival);
            }
            Ok(false) => {
                self.paused = Some(round);
                return Ok(None);
            }
            Ok(true) if has_alternative && problem.goal.is_bound() => self.rival = Some((round, self.spent)),
            Ok(true) => {
                return proof(
                    self.rival
                        .take()
                        .map(|(rival, _)| rival)
                        .filter(|rival| rival.size < round.size)
                        .unwrap_or(round),
                );
            }
            Err(Failure::Fatal(stop)) => return Err(stop),
            Err(_) if let Some((rival, _)) = self.rival.take() => return proof(rival),
            Err(Failure::Imprecise(stop)) if has_alternative || precision < tuning::LOOP_PRECISIONS => {
                self.obstacle = Some(stop);
            }
            Err(Failure::Imprecise(stop) | Failure::Unsuitable(stop)) => return Err(stop),
            Err(Failure::Guard) => return Err(Stop::NoFixpoint),
        }
        self.merging = if has_alternative { merging.other() } else { first };
        self.precision += u32::from(!has_alternative);
        Ok(None)
    }

    /// The first doublings of its work count as failed rounds too, since a single round may go on for very
    /// long.
    fn failed_rounds(&self) -> u32 {
        self.precision + (self.spent / tuning::LONG_ROUND + 1).ilog2().min(tuning::LONG_ROUNDS)
    }

    fn obstacle(&self) -> Option<Stop> {
        self.obstacle.clone()
    }
}

struct Round<'a> {
    transient: Transient<'a>,
    /// The pieces of this generation that have no rule yet.
    open: Vec<Piece>,
    /// The attempt to close the last of them off.
    attempt: Option<Closure>,
    /// Whether the jumps from that piece can be followed one by one, with some hope that a later attempt
    /// succeeds.
    may_unroll: bool,
    /// The next generation whose pieces get an attempt.
    next_attempt: usize,
    /// Whether some attempt would have gone differently with the other way of merging.
    merging_matters: bool,
    /// The sum of the logarithms of the ranges that its loops have.
    size: f64,
}

impl<'a> Round<'a> {
    fn new(problem: Problem<'a>, resolution: &Resolution<'_>) -> Result<Self, Stop> {
        let (transient, open) = Transient::new(problem, resolution)?;
        Ok(Self {
            transient,
            open,
            attempt: None,
            may_unroll: false,
            next_attempt: 0,
            merging_matters: false,
            size: 0.0,
        })
    }

    /// Goes on until the turn is over, and says whether every piece has its rule.
    fn resume(&mut self, resolution: &Resolution<'_>, turn: &Turn<'_>) -> Result<bool, Failure> {
        while !turn.is_over() {
            resolution.problem.budget.poll()?;
            let generation = self.transient.generation;
            let Some(piece) = self.open.pop() else {
                self.open = self.transient.advance(resolution.clocks);
                if generation >= self.next_attempt {
                    self.next_attempt = generation + generation / 4 + 1;
                }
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
        self.merging_matters |= merging_matters(&closure.graph);
        let Some(bounds) = closure.resume(resolution, turn)? else {
            self.attempt = Some(closure);
            return Ok(false);
        };
        self.size += bounds.hull().iter().map(|range| range.width().max(f64::MIN_POSITIVE).ln()).sum::<f64>();
        self.transient.close(resolution, piece, closure, &bounds)?;
        Ok(true)
    }

    /// At first the loop has every clocked jump. Later it has one with a guard only if the piece has taken it
    /// last.
    fn begin(&mut self, resolution: &Resolution<'_>, piece: &Piece) -> Result<Closure, Failure> {
        let Transient { certificate, generation, .. } = &self.transient;
        let node = &certificate.nodes[piece.node.0];
        let follows = |mode: &ModeId, zone: &Zone, jump: usize| piece.history.favours(mode, zone, jump);
        let search =
            PhaseSearch { problem: resolution.problem, clocks: resolution.clocks, follows: &follows };
        self.may_unroll = false;
        let phases = search.from(&node.mode, &piece.zone)?;
        // A start that runs never come back to may set a value which is constant from then on.
        let is_left = phases.iter().all(|phase| {
            phase.links.iter().all(|(link, _)| link.target > 0)
                && phase.handover.iter().all(|(it, _)| it.target > 0)
        });
        let is_timed = phases[0].longest.is_some() || !phases[0].links.is_empty() || *generation > 0;
        self.may_unroll = is_timed && (phases.iter().any(|phase| phase.has_guard) || is_left);
        let closure = Closure::new(resolution, &node.entry, &phases)?;
        // Each edge out of such a start would add to the cost of every step, so it is cheaper to take that
        // jump first.
        let edges = opening_edges(&closure.graph);
        let is_costly = is_left && is_timed && edges > tuning::LOOKAHEAD << (2 * resolution.precision);
        if is_costly { Err(Failure::Guard) } else { Ok(closure) }
    }
}
