//! From searches to verdicts: every candidate goes to the checker, and properties share their work.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::portfolio::strategies;
use super::problem::{Candidate, Problem};
use super::scheduler::{Scheduler, TurnResult};
use super::settings::Settings;
use super::shorten::shorten;
use super::strategy::Method;
use super::tuning;
use crate::elapse::{Goal, NearMiss, Stop};
use crate::flowpipe::ModeCache;
use crate::limits::work::Work;
use crate::limits::{Allowance, Budget, Interrupted};
use crate::model::{Formula, System};
use crate::proof::{self, Evidence, Fault, Proved, Rejection, Run};

/// Evidence that the checker has accepted and the method that found it, or why there is none.
pub type Decision = Result<(Evidence, Method), Box<Inconclusive>>;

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
    fn add(&mut self, method: Method, time: Duration) {
        match self.searches.iter_mut().find(|(other, _)| *other == method) {
            Some((_, total)) => *total += time,
            None => self.searches.push((method, time)),
        }
    }
}

/// Which form of a run a search answers with.
#[derive(Clone, Copy)]
enum Runs {
    AsFound,
    /// Shortening may do this much work, and a share of that of the search.
    Shortened(Work),
}

/// Decides questions about one system. The searches and the checker share its modes.
pub struct Decider<'a> {
    pub modes: ModeCache<'a>,
    pub settings: Settings,
    pub timings: Timings,
    /// The work of the latest search.
    spent: Work,
    progress: &'a dyn Fn(&'static str),
}

impl<'a> Decider<'a> {
    /// `progress` is told the method's name before each turn, and `checker` before each check.
    pub fn new(system: &'a System, settings: Settings, progress: &'a dyn Fn(&'static str)) -> Self {
        Self { modes: ModeCache::new(system), settings, timings: Timings::default(), spent: 0, progress }
    }

    /// Checked sets that contain every reachable state, and the method that found them.
    pub fn bound(&mut self, budget: &Budget) -> Result<(Arc<Proved>, Method), Box<Inconclusive>> {
        match self.search(Goal::Bound, budget, Work::MAX)? {
            (Evidence::Proof(proved), method) => Ok((proved, method)),
            (Evidence::Run(_), _) => unreachable!("no run ends in the empty set"),
        }
    }

    /// A decision for each bad set, and the time that it took. Sets that share a search share its time
    /// evenly.
    ///
    /// One proof for their union usually settles them all. If a run reaches the union, the sets that it
    /// reaches are settled and the others are tried again. What that leaves open is decided one set at a
    /// time. Each run is shortened.
    pub fn decide(&mut self, bad: &[&Formula], budget: &Budget) -> Vec<(Decision, Duration)> {
        let mut decisions = vec![None; bad.len()];
        let mut times = vec![Duration::ZERO; bad.len()];
        let mut open: Vec<_> = (0..bad.len()).collect();
        let least = tuning::LEAST_SHORTENING + tuning::shortening_beside_check(self.modes.system.dimension());
        let least = least / bad.len().div_ceil(tuning::SHORTENED_ALONE).max(1) as Work;
        while open.len() > 1 {
            let union = Formula::any(open.iter().map(|&k| bad[k].clone()));
            let started = Instant::now();
            let joint =
                self.search(Goal::Avoid(&union), &budget.share(tuning::JOINT_SHARE), tuning::JOINT_PATIENCE);
            let share = started.elapsed().div_f64(open.len() as f64);
            open.iter().for_each(|&k| times[k] += share);
            let Ok((evidence, method)) = joint else { break };
            for &k in &open {
                let own = match &evidence {
                    Evidence::Proof(_) => Ok(evidence.clone()),
                    Evidence::Run(run) => {
                        let problem = Problem { modes: &self.modes, goal: Goal::Avoid(bad[k]), budget };
                        let allowed = least + self.spent / tuning::SHORTENING_DIVISOR / open.len() as Work;
                        let run = run.run();
                        check_shortened(problem, run, allowed, self.progress, &mut self.timings).map_or_else(
                            || check(problem, Candidate::Run(run.clone()), self.progress, &mut self.timings),
                            Ok,
                        )
                    }
                };
                decisions[k] = own.ok().map(|evidence| Ok((evidence, method)));
            }
            if open.extract_if(.., |k| decisions[*k].is_some()).count() == 0 {
                break;
            }
        }
        for (done, &k) in open.iter().enumerate() {
            let started = Instant::now();
            let budget = budget.share(1.0 / (open.len() - done) as f64);
            decisions[k] =
                Some(self.search_for(Runs::Shortened(least), Goal::Avoid(bad[k]), &budget, Work::MAX));
            times[k] += started.elapsed();
        }
        decisions.into_iter().flatten().zip(times).collect()
    }

    /// Lets the strategies take turns until the checker accepts a candidate. After turns of `patience` in
    /// all, it gives up as soon as some search for a proof has met an obstacle.
    pub fn search(&mut self, goal: Goal<'_>, budget: &Budget, patience: Work) -> Decision {
        self.search_for(Runs::AsFound, goal, budget, patience)
    }

    /// The first run is shortened before it is checked, so that shortening usually costs no second check.
    /// Later ones are shortened only once they have passed, since many of them may be refused.
    fn search_for(&mut self, runs: Runs, goal: Goal<'_>, budget: &Budget, patience: Work) -> Decision {
        let mut is_first_run = true;
        let problem = Problem { modes: &self.modes, goal, budget };
        let mut scheduler = Scheduler::new(strategies(problem, &self.settings));
        let mut inconclusive = Inconclusive::default();
        let costliness = 1 + problem.dimension() / tuning::LONE_SIMULATION_VARIABLES;
        let lone_simulation = tuning::LONE_SIMULATION.min(patience) * costliness as Work;
        let mut simulation_ends = lone_simulation;
        while inconclusive.interrupted.is_none() && scheduler.strategies().next().is_some() {
            if scheduler.strategies().any(|strategy| strategy.method != Method::Simulation) {
                simulation_ends = scheduler.spent + lone_simulation;
            }
            let provers = || scheduler.strategies().filter(|strategy| strategy.method != Method::Simulation);
            let is_stuck = || provers().any(|strategy| strategy.search.obstacle().is_some());
            if scheduler.spent > simulation_ends || (scheduler.granted >= patience && is_stuck()) {
                break;
            }
            let turns = scheduler.next_turns(budget, |method| (self.progress)(method.name()));
            turns.iter().for_each(|turn| self.timings.add(turn.method, turn.elapsed));
            self.spent = scheduler.spent;
            for TurnResult { method, outcome, has_ended, .. } in turns {
                let mut obstacle = None;
                match outcome {
                    Ok(None) => {}
                    Ok(Some(candidate)) => {
                        let shortened = |run: &Run, timings: &mut Timings| match runs {
                            Runs::Shortened(least) => {
                                let allowed = least + self.spent / tuning::SHORTENING_DIVISOR;
                                check_shortened(problem, run, allowed, self.progress, timings)
                            }
                            Runs::AsFound => None,
                        };
                        let is_tried =
                            matches!(candidate, Candidate::Run(_)) && std::mem::take(&mut is_first_run);
                        if is_tried
                            && let Candidate::Run(run) = &candidate
                            && let Some(evidence) = shortened(run, &mut self.timings)
                        {
                            return Ok((evidence, method));
                        }
                        match check(problem, candidate, self.progress, &mut self.timings) {
                            Ok(Evidence::Run(run)) if !is_tried => {
                                let shorter = shortened(run.run(), &mut self.timings);
                                return Ok((shorter.unwrap_or(Evidence::Run(run)), method));
                            }
                            Ok(evidence) => return Ok((evidence, method)),
                            Err(Rejection { fault: Fault::Interrupted(cause), .. }) => {
                                inconclusive.interrupted = Some(cause)
                            }
                            // A run in floats is often not quite a run. That is not worth reporting.
                            Err(_) if method == Method::Simulation => {}
                            Err(rejection) => inconclusive.rejection = Some(rejection),
                        }
                    }
                    Err(Stop::Interrupted(cause)) => inconclusive.interrupted = Some(cause),
                    Err(stop) => obstacle = Some(stop),
                }
                inconclusive.attempts.extend(has_ended.then_some((method, obstacle)));
            }
        }
        inconclusive.attempts.extend(scheduler.strategies().map(|it| (it.method, it.search.obstacle())));
        // That no one invariant was found tells nothing about the model or about what to try.
        inconclusive.attempts.retain(|(method, _)| !matches!(method, Method::Quadratic | Method::Polytope));
        Err(inconclusive.into())
    }
}

/// A shorter form of a run, if one is found with the `allowed` work and the checker accepts it.
fn check_shortened(
    problem: Problem<'_>,
    run: &Run,
    allowed: Work,
    progress: &dyn Fn(&'static str),
    timings: &mut Timings,
) -> Option<Evidence> {
    let started = Instant::now();
    let budget = problem.budget.share(tuning::SHORTENING_SHARE);
    let shorter = shorten(problem.system(), problem.goal.bad(), run, &Allowance::new(&budget, allowed));
    timings.add(Method::Simulation, started.elapsed());
    check(problem, Candidate::Run(shorter?), progress, timings).ok()
}

/// Hands a candidate to the checker. No evidence is made in any other way.
fn check(
    problem: Problem<'_>,
    candidate: Candidate,
    progress: &dyn Fn(&'static str),
    timings: &mut Timings,
) -> Result<Evidence, Rejection> {
    progress("checker");
    let started = Instant::now();
    let bad = problem.goal.bad();
    let evidence = match candidate {
        Candidate::Proof(certificate) => proof::check(problem.modes, bad, certificate, problem.budget)
            .map(|proved| Evidence::Proof(proved.into())),
        Candidate::Run(run) => {
            let validated = proof::validate(problem.system(), bad, run, problem.budget);
            validated.map(|run| Evidence::Run(run.into())).map_err(Rejection::from)
        }
    };
    timings.check += started.elapsed();
    evidence
}
