//! The main loop of the search for quadratic invariants: try one guess after another, on ever later stages.

use std::collections::VecDeque;

use super::super::graph::ModeGraph;
use super::super::prefix::Prefix;
use super::super::stage::Stage;
use super::converging::converging_rows;
use super::guess::{Guess, guesses};
use super::obligations::Obligations;
use super::partial::PartialInvariant;
use super::program::Outcome;
use crate::elapse::Stop;
use crate::search::problem::{Candidate, Problem};
use crate::search::strategy::{Search, Turn};
use crate::search::tuning;

/// How far short of the bad set an assumed bound stays, as a share of the samples' distance from it, and the
/// cost of trying that.
const SHORTFALLS: [(f64, u32); 2] = [(1.0 / 64.0, 0), (0.5, 4)];
/// Assumed bounds are tried all together, and this many of them also alone.
const MOST_ALONE: usize = 4;
/// The groups of hazards are tried all together, and then in at most this many lots.
const MOST_LOTS: usize = 8;

/// Something to try.
enum Task {
    /// To follow this many more jumps from the latest stage.
    Unroll(usize),
    /// To find one function for some of the groups of a partial invariant, or with `None` for all that are left.
    Solve { partial: usize, guess: Guess, lot: Option<Vec<usize>> },
}

/// A program that is being solved.
struct Attempt {
    partial: usize,
    groups: Vec<usize>,
    obligations: Obligations,
    /// The tasks that come next if it fails.
    fallback: Vec<Task>,
}

pub struct QuadraticSearch<'a> {
    problem: Problem<'a>,
    latest: Option<Stage>,
    partials: Vec<PartialInvariant>,
    /// Each with its cost, cheapest first.
    tasks: VecDeque<(u32, Task)>,
    attempt: Option<Attempt>,
    /// The cost of the latest task.
    cost: u32,
}

impl<'a> QuadraticSearch<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        let tasks = [(0, Task::Unroll(0))].into();
        Self { problem, latest: None, partials: Vec::new(), tasks, attempt: None, cost: 0 }
    }

    fn schedule(&mut self, cost: u32, task: Task) {
        let cost = self.cost + cost;
        self.tasks.insert(self.tasks.partition_point(|(other, _)| *other <= cost), (cost, task));
    }

    fn unroll(&mut self, jumps: usize) -> Result<(), Stop> {
        let problem = self.problem;
        let stage = match self.latest.take() {
            None => Stage::new(problem, Prefix::new(problem)?)?,
            Some(earlier) => earlier.later(problem, jumps)?,
        };
        let mut variants = vec![(stage.graph.clone(), 0)];
        for (share, cost) in SHORTFALLS {
            let assumed = converging_rows(problem, &stage, share);
            let alone = assumed.chunks(1).take(MOST_ALONE).filter(|_| assumed.len() > 1);
            for rows in [&assumed[..]].into_iter().chain(alone).filter(|rows| !rows.is_empty()) {
                variants.push((ModeGraph::new(problem, &stage.prefix.open, rows)?, cost));
            }
        }
        let guesses = guesses(&stage);
        for (graph, cost) in variants {
            self.partials.push(PartialInvariant::new(problem, Stage { graph, ..stage.clone() })?);
            for guess in guesses.iter().cloned() {
                self.schedule(
                    cost + guess.cost,
                    Task::Solve { partial: self.partials.len() - 1, guess, lot: None },
                );
            }
        }
        if stage.graph.resets().next().is_some() && jumps < tuning::LONGEST_PREFIX {
            self.schedule(tuning::PREFIX_COST, Task::Unroll((2 * jumps).max(1)));
        }
        self.latest = Some(stage);
        Ok(())
    }

    fn begin(&mut self, index: usize, guess: Guess, lot: Option<Vec<usize>>) {
        let partial = &self.partials[index];
        let is_whole = lot.is_none();
        let mut groups = lot.unwrap_or_else(|| (0..partial.groups.len()).collect());
        groups.retain(|&group| !partial.groups[group].is_empty());
        let lots =
            groups.chunks(groups.len().div_ceil(MOST_LOTS).max(1)).filter(|_| is_whole && groups.len() > 1);
        let task =
            |lot: &[usize]| Task::Solve { partial: index, guess: guess.clone(), lot: Some(lot.to_vec()) };
        let fallback = lots.map(task).collect();
        let hazards: Vec<_> = groups.iter().flat_map(|&group| partial.groups[group].clone()).collect();
        if !hazards.is_empty() {
            let obligations = Obligations::new(partial, hazards, guess);
            self.attempt = Some(Attempt { partial: index, groups, obligations, fallback });
        }
    }

    fn advance(&mut self) -> Result<(), Stop> {
        let Some(mut attempt) = self.attempt.take() else {
            let (cost, task) = self.tasks.pop_front().ok_or(Stop::NoFixpoint)?;
            self.cost = cost;
            match task {
                Task::Solve { partial, guess, lot } => self.begin(partial, guess, lot),
                // The other tasks remain if a stage cannot be had.
                Task::Unroll(jumps) => _ = self.unroll(jumps),
            }
            return Ok(());
        };
        match attempt.obligations.program.advance(self.problem.budget)? {
            Outcome::Unfinished => self.attempt = Some(attempt),
            Outcome::Failed => attempt.fallback.into_iter().for_each(|task| self.schedule(0, task)),
            Outcome::Solved(values) => {
                let partial = &mut self.partials[attempt.partial];
                attempt.obligations.record(&values, partial);
                attempt.groups.iter().for_each(|&group| partial.groups[group].clear());
            }
        }
        Ok(())
    }
}

impl Search for QuadraticSearch<'_> {
    fn resume(&mut self, turn: &Turn<'_>) -> Result<Option<Candidate>, Stop> {
        while !turn.is_over() {
            self.problem.budget.poll()?;
            self.advance()?;
            if let Some(done) = self.partials.iter().find(|it| it.groups.iter().all(Vec::is_empty)) {
                return Ok(Some(Candidate::Proof(done.certificate())));
            }
        }
        Ok(None)
    }

    fn failed_rounds(&self) -> u32 {
        self.cost
    }
}
