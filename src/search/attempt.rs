//! One portfolio of strategies at work on one problem. It gives out their candidates one by one, and can pause.

use std::collections::VecDeque;
use std::time::Duration;

use super::problem::{Candidate, Problem};
use super::scheduler::{Scheduler, TurnResult};
use super::strategy::{Method, Strategy};
use super::tuning;
use crate::elapse::{NearMiss, Stop};
use crate::limits::Interrupted;
use crate::limits::work::Work;
use crate::number::Rational;
use crate::proof::{Fault, Rejection};
use crate::simulate::Trace;

/// Why the searches decided nothing.
#[derive(Clone, Debug, Default)]
pub struct Inconclusive {
    pub interrupted: Option<Interrupted>,
    /// Each strategy's method, and what stood in its way.
    pub attempts: Vec<(Method, Option<Stop>)>,
    /// Why the checker refused a search's candidate.
    pub rejection: Option<Rejection>,
}

impl Inconclusive {
    /// What stood in the way of each search that met something.
    pub fn obstacles(&self) -> impl Iterator<Item = &Stop> {
        self.attempts.iter().filter_map(|(_, stop)| stop.as_ref())
    }

    /// Where a simulated run came nearest to the bad set.
    pub fn near_miss(&self) -> Option<&NearMiss> {
        self.obstacles().find_map(|stop| if let Stop::Missed(miss) = stop { Some(&**miss) } else { None })
    }

    /// Whether every search for a proof ended at a limit on the model's size, which no easier question lifts.
    pub fn is_too_large(&self) -> bool {
        let mut stops = self.attempts.iter().filter(|(method, _)| *method != Method::Simulation).peekable();
        stops.peek().is_some() && stops.all(|(_, stop)| matches!(stop, Some(Stop::TooLarge(_))))
    }
}

/// Where the time went.
#[derive(Clone, Debug, Default)]
pub struct Timings {
    pub searches: Vec<(Method, Duration)>,
    pub check: Duration,
}

impl Timings {
    pub(super) fn add(&mut self, method: Method, time: Duration) {
        match self.searches.iter_mut().find(|(other, _)| *other == method) {
            Some((_, total)) => *total += time,
            None => self.searches.push((method, time)),
        }
    }
}

/// When an attempt pauses.
#[derive(Clone, Copy)]
pub enum Patience {
    /// After turns of this length in all, as soon as some search for a proof has met an obstacle.
    UnlessStuck(Work),
    /// Once it has done this much work in all.
    Until(Work),
}

impl Patience {
    pub const ENDLESS: Self = Self::Until(Work::MAX);
}

pub struct Attempt<'a> {
    pub problem: Problem<'a>,
    scheduler: Scheduler<'a>,
    /// The turns that have been taken, and not yet looked at.
    turns: VecDeque<TurnResult>,
    inconclusive: Inconclusive,
    /// The work by the last turn at which some search for a proof had not given up.
    last_proving: Work,
}

impl<'a> Attempt<'a> {
    pub fn new(problem: Problem<'a>, strategies: Vec<Strategy<'a>>) -> Self {
        let scheduler = Scheduler::new(strategies);
        Self {
            problem,
            scheduler,
            turns: VecDeque::new(),
            inconclusive: Inconclusive::default(),
            last_proving: 0,
        }
    }

    /// The work of all turns so far.
    pub fn spent(&self) -> Work {
        self.scheduler.spent
    }

    /// The next candidate, or `None` if the attempt is over or the patience is used up. `progress` is told the
    /// method's name before each turn.
    pub fn next_candidate(
        &mut self,
        patience: Patience,
        progress: &dyn Fn(&'static str),
        timings: &mut Timings,
    ) -> Option<(Candidate, Method)> {
        loop {
            while let Some(TurnResult { method, outcome, has_ended, .. }) = self.turns.pop_front() {
                let mut obstacle = None;
                let candidate = outcome.unwrap_or_else(|stop| {
                    match stop {
                        Stop::Interrupted(cause) => self.inconclusive.interrupted = Some(cause),
                        stop => obstacle = Some(stop),
                    }
                    None
                });
                self.inconclusive.attempts.extend(has_ended.then_some((method, obstacle)));
                if let Some(candidate) = candidate {
                    return Some((candidate, method));
                }
            }
            if self.provers().next().is_some() {
                self.last_proving = self.spent();
            }
            if self.is_over() || self.has_used_up(patience) {
                return None;
            }
            self.turns =
                self.scheduler.next_turns(self.problem.budget, |method| progress(method.name())).into();
            self.turns.iter().for_each(|turn| timings.add(turn.method, turn.elapsed));
        }
    }

    fn provers(&self) -> impl Iterator<Item = &Strategy<'a>> {
        self.scheduler.strategies().filter(|strategy| strategy.method != Method::Simulation)
    }

    /// Whether simulation has gone on by itself for this much work, or a multiple of it in many variables.
    fn has_simulated_alone(&self, work: Work) -> bool {
        let costliness = 1 + self.problem.dimension() / tuning::LONE_SIMULATION_VARIABLES;
        self.spent() - self.last_proving > work.saturating_mul(costliness as Work)
    }

    /// Whether no more patience would bring another candidate.
    pub fn is_over(&self) -> bool {
        self.inconclusive.interrupted.is_some()
            || self.scheduler.strategies().next().is_none()
            || self.has_simulated_alone(tuning::LONE_SIMULATION)
    }

    fn has_used_up(&self, patience: Patience) -> bool {
        let is_stuck = || self.provers().any(|strategy| strategy.search.obstacle().is_some());
        match patience {
            Patience::UnlessStuck(work) => {
                self.has_simulated_alone(work) || (self.scheduler.granted >= work && is_stuck())
            }
            Patience::Until(work) => self.spent() >= work,
        }
    }

    /// Records that the checker has refused a candidate.
    pub fn note_refusal(&mut self, method: Method, rejection: Rejection) {
        match rejection.fault {
            Fault::Interrupted(cause) => self.inconclusive.interrupted = Some(cause),
            // A run in floats is often not quite a run. That is not worth reporting.
            _ if method == Method::Simulation => {}
            _ => self.inconclusive.rejection = Some(rejection),
        }
    }

    /// The simulated run that has come nearest to the bad set, with its exact start.
    pub fn nearest_run(&self) -> Option<(&[Rational], &Trace)> {
        self.scheduler.strategies().find_map(|strategy| strategy.search.nearest_run())
    }

    /// Why nothing has been decided so far.
    pub fn conclusion(&self) -> Inconclusive {
        let mut inconclusive = self.inconclusive.clone();
        inconclusive.attempts.extend(self.scheduler.strategies().map(|it| (it.method, it.search.obstacle())));
        // That no one invariant was found tells nothing about the model or about what to try.
        inconclusive.attempts.retain(|(method, _)| !matches!(method, Method::Quadratic | Method::Polytope));
        // The same holds for sparse products, unless the model is so large that little else can help.
        if self.problem.dimension() < tuning::LARGE_FLOW {
            inconclusive
                .attempts
                .retain(|(method, stop)| *method != Method::SparseProducts || stop.is_none());
        }
        inconclusive
    }
}
