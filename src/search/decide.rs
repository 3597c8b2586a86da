//! From searches to verdicts: every candidate goes to the checker, and properties share their work.

use std::time::{Duration, Instant};

use super::attempt::{Attempt, Inconclusive, Patience, Timings};
use super::portfolio::strategies;
use super::problem::{Candidate, Problem};
use super::settings::Settings;
use super::shorten::shorten;
use super::strategy::Method;
use super::tuning;
use crate::elapse::Goal;
use crate::flowpipe::ModeCache;
use crate::limits::work::Work;
use crate::limits::{Allowance, Budget};
use crate::model::{Formula, System};
use crate::proof::{self, Evidence, Rejection, Run};

/// Evidence that the checker has accepted and the method that found it, or why there is none.
pub type Decision = Result<(Evidence, Method), Box<Inconclusive>>;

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
    pub(super) progress: &'a (dyn Fn(&'static str) + Sync),
}

impl<'a> Decider<'a> {
    /// `progress` is told the method's name before each turn, and `checker` before each check.
    pub fn new(system: &'a System, settings: Settings, progress: &'a (dyn Fn(&'static str) + Sync)) -> Self {
        Self { modes: ModeCache::new(system), settings, timings: Timings::default(), spent: 0, progress }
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
            let joint = self.search(
                Goal::Avoid(&union),
                &budget.share(tuning::JOINT_SHARE),
                Patience::UnlessStuck(tuning::JOINT_PATIENCE),
            );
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
            decisions[k] = Some(self.search_for(
                Runs::Shortened(least),
                Goal::Avoid(bad[k]),
                &budget,
                Patience::ENDLESS,
            ));
            times[k] += started.elapsed();
        }
        decisions.into_iter().flatten().zip(times).collect()
    }

    /// Lets the strategies take turns until the checker accepts a candidate, or the patience is used up.
    pub fn search(&mut self, goal: Goal<'_>, budget: &Budget, patience: Patience) -> Decision {
        self.search_for(Runs::AsFound, goal, budget, patience)
    }

    /// The first run is shortened before it is checked, so that shortening usually costs no second check.
    /// Later ones are shortened only once they have passed, since many of them may be refused.
    fn search_for(&mut self, runs: Runs, goal: Goal<'_>, budget: &Budget, patience: Patience) -> Decision {
        let mut is_first_run = true;
        let problem = Problem { modes: &self.modes, goal, budget };
        let mut attempt = Attempt::new(problem, strategies(problem, &self.settings));
        while let Some((candidate, method)) =
            attempt.next_candidate(patience, self.progress, &mut self.timings)
        {
            self.spent = attempt.spent();
            let shortened = |run: &Run, timings: &mut Timings| match runs {
                Runs::Shortened(least) => {
                    let allowed = least + self.spent / tuning::SHORTENING_DIVISOR;
                    check_shortened(problem, run, allowed, self.progress, timings)
                }
                Runs::AsFound => None,
            };
            let is_tried = matches!(candidate, Candidate::Run(_)) && std::mem::take(&mut is_first_run);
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
                Err(rejection) => attempt.note_refusal(method, rejection),
            }
        }
        Err(attempt.conclusion().into())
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
pub(super) fn check(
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
