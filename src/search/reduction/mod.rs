//! Proofs about large constant-rate networks, by CEGAR on a [`Reduction`]. See `docs/constant-rate.md`.
//!
//! Projections begin with one automaton that the property mentions. A run of a projection may be spurious, so the automaton
//! that has most to do with that run is added. A run of the quotient by a symmetry ends the search, since the other strategies
//! find runs. A reduced system lives for one turn, so a reduction that needs more work is begun again with a larger quota.

mod instances;
mod neighbours;

use std::collections::{BTreeSet, VecDeque};

use super::exact::{Cegar, ExactSearch};
use super::problem::{Candidate, Problem};
use super::strategy::{Search, Turn};
use super::tuning;
use crate::elapse::{Goal, Stop};
use crate::flowpipe::ModeCache;
use crate::limits::work::{self, Work};
use crate::model::{Formula, Reduction};
use crate::proof::Certificate;

/// The work of reducing a network, for each of its transitions.
const TRANSITION_WORK: usize = 1_000;

/// Lists the first reductions to try.
type Seeds = fn(Problem<'_>) -> Vec<Reduction>;

pub struct ReducedSearch<'a> {
    problem: Problem<'a>,
    /// It is called in the first turn, which may never come.
    seeds: Option<Seeds>,
    /// Each with the work that its next attempt may take.
    open: VecDeque<(Reduction, Work)>,
    /// The sets of automata that have been queued after a spurious run.
    tried: BTreeSet<Vec<usize>>,
    failed_rounds: u32,
}

impl<'a> ReducedSearch<'a> {
    fn new(problem: Problem<'a>, seeds: Seeds) -> Self {
        Self { problem, seeds: Some(seeds), open: VecDeque::new(), tried: BTreeSet::new(), failed_rounds: 0 }
    }

    pub fn by_projection(problem: Problem<'a>) -> Self {
        Self::new(problem, |problem| {
            let watched = neighbours::watched(problem.network(), problem.goal.bad());
            watched.into_iter().map(|automaton| Reduction::Projection(vec![automaton])).collect()
        })
    }

    pub fn by_symmetry(problem: Problem<'a>) -> Self {
        Self::new(problem, |problem| {
            Vec::from_iter(instances::guess(&problem.system().subject().model).map(Reduction::Symmetry))
        })
    }

    /// Runs CEGAR on one reduction, and queues what is to follow from that.
    fn attempt(
        &mut self,
        reduction: Reduction,
        quota: Work,
        turn: &Turn<'_>,
    ) -> Result<Option<Certificate>, Stop> {
        let network = self.problem.network();
        work::charge(TRANSITION_WORK * network.transitions().count());
        let reduced = reduction.apply(self.problem.system(), self.problem.goal.bad());
        let Some((system, bad)) = reduced.ok().filter(|(_, bad)| *bad != Formula::TRUE) else {
            return Ok(None);
        };
        let modes = ModeCache::new(&system);
        let problem = Problem { modes: &modes, goal: Goal::Avoid(&bad), budget: self.problem.budget };
        match ExactSearch::new(problem, Cegar::default(), Work::MAX).resume(&Turn::begin(
            turn.suspects,
            0,
            quota,
        )) {
            Ok(Some(Candidate::Proof(certificate))) => {
                return Ok(Some(Certificate { reduction: Some(reduction), ..certificate }));
            }
            Ok(Some(Candidate::Run(run))) => {
                if let Reduction::Projection(kept) = reduction
                    && let Some(more) =
                        neighbours::with_culprit(network, self.problem.goal.bad(), kept, &system, &run)
                    && self.tried.insert(more.clone())
                {
                    self.open.push_back((Reduction::Projection(more), quota));
                }
            }
            Ok(None) => self.open.push_back((reduction, quota.saturating_mul(tuning::QUOTA_GROWTH))),
            Err(stop @ Stop::Interrupted(_)) => return Err(stop),
            Err(_) => {}
        }
        Ok(None)
    }
}

impl Search for ReducedSearch<'_> {
    fn resume(&mut self, turn: &Turn<'_>) -> Result<Option<Candidate>, Stop> {
        let seeds = self.seeds.take().map(|seeds| seeds(self.problem));
        self.open.extend(seeds.into_iter().flatten().map(|reduction| (reduction, tuning::TURN)));
        while !turn.is_over() {
            let (reduction, quota) = self.open.pop_front().ok_or(Stop::NoFixpoint)?;
            self.failed_rounds += 1;
            if let Some(certificate) = self.attempt(reduction, quota, turn)? {
                return Ok(Some(Candidate::Proof(certificate)));
            }
        }
        Ok(None)
    }

    fn failed_rounds(&self) -> u32 {
        self.failed_rounds
    }
}
