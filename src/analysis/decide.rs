//! From searches to verdicts: every candidate goes to the checker, and properties share their work.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::portfolio::{FALSIFIER, contenders};
use super::{Candidate, Hints, Problem, Settings};
use crate::elapse::Stop;
use crate::model::Formula;
use crate::proof::{self, Atlas, Budget, Fault, Interrupted, Proved, Rejection, Validated};

/// The share of the time that all properties get together, before each is tried alone.
const JOINT_SHARE: f64 = 2.0 / 3.0;
/// The work, some seconds, after which a joint search that keeps meeting the bad set is given up.
const JOINT_TURNS: u64 = 1_000;

/// How long simulation goes on, about a second, once every search for a proof has given up.
const LONE_TURNS: u64 = 150;

/// What the checker has accepted.
#[derive(Clone, Debug)]
pub enum Evidence {
    Proof(Arc<Proved>),
    Run(Arc<Validated>),
}

#[derive(Clone, Debug)]
pub enum Outcome {
    Decided { evidence: Evidence, engine: &'static str },
    Unknown(Doubt),
}

/// Why a search decided nothing.
#[derive(Clone, Debug, Default)]
pub struct Doubt {
    pub interrupted: Option<Interrupted>,
    /// Each engine that ran, and what stood in its way.
    pub attempts: Vec<(&'static str, Option<Stop>)>,
    /// A candidate that the checker refused.
    pub rejection: Option<Rejection>,
}

/// Where the time went.
#[derive(Clone, Debug, Default)]
pub struct Timings {
    pub searches: Vec<(&'static str, Duration)>,
    pub check: Duration,
}

pub struct Decider<'a> {
    atlas: &'a Atlas<'a>,
    settings: &'a Settings,
    progress: &'a dyn Fn(&'static str),
    pub timings: Timings,
}

impl<'a> Decider<'a> {
    /// `progress` is told before each turn which engine takes it.
    pub fn new(atlas: &'a Atlas<'a>, settings: &'a Settings, progress: &'a dyn Fn(&'static str)) -> Self {
        Self { atlas, settings, progress, timings: Timings::default() }
    }

    /// Checked sets that contain every reachable state, and the engine that found them.
    pub fn bound(&mut self, budget: &Budget) -> Result<(Arc<Proved>, &'static str), Box<Doubt>> {
        match self.search(&Formula::FALSE, budget, u64::MAX) {
            Outcome::Decided { evidence: Evidence::Proof(proved), engine } => Ok((proved, engine)),
            Outcome::Decided { .. } => unreachable!("no run ends in the empty set"),
            Outcome::Unknown(doubt) => Err(doubt.into()),
        }
    }

    /// An outcome for each bad set.
    pub fn decide(&mut self, bad: &[&Formula], budget: &Budget) -> Vec<Outcome> {
        let mut outcomes = vec![None; bad.len()];
        let open = |outcomes: &[Option<Outcome>]| {
            (0..bad.len()).filter(|&k| outcomes[k].is_none()).collect::<Vec<_>>()
        };
        while let joint @ [_, _, ..] = &open(&outcomes)[..] {
            let union = Formula::any(joint.iter().map(|&k| bad[k].clone()));
            let Outcome::Decided { evidence, engine } =
                self.search(&union, &budget.share(JOINT_SHARE), JOINT_TURNS)
            else {
                break;
            };
            for &k in joint {
                let own = match &evidence {
                    Evidence::Proof(_) => Some(evidence.clone()),
                    Evidence::Run(run) => self
                        .judge(
                            Problem { system: self.atlas.system, bad: bad[k], budget },
                            Candidate::Run(run.run().clone()),
                        )
                        .ok(),
                };
                outcomes[k] = own.map(|evidence| Outcome::Decided { evidence, engine });
            }
            if open(&outcomes).len() == joint.len() {
                break;
            }
        }
        let rest = open(&outcomes);
        for (done, &k) in rest.iter().enumerate() {
            outcomes[k] =
                Some(self.search(bad[k], &budget.share(1.0 / (rest.len() - done) as f64), u64::MAX));
        }
        outcomes.into_iter().flatten().collect()
    }

    /// Lets the searches take turns until the checker accepts a candidate.
    pub fn search(&mut self, bad: &Formula, budget: &Budget, turns: u64) -> Outcome {
        let problem = Problem { system: self.atlas.system, bad, budget };
        let (mut contenders, mut hints) = (contenders(problem, self.atlas, self.settings), Hints::default());
        let (mut doubt, mut turn, mut last_turn) = (Doubt::default(), 0, 0);
        while let Some(next) = (0..contenders.len()).min_by_key(|&at| contenders[at].rank()) {
            turn += 1;
            last_turn = if contenders.iter().any(|contender| contender.engine != FALSIFIER) {
                turn
            } else {
                last_turn
            };
            if turn > last_turn + LONE_TURNS {
                break;
            }
            if doubt.interrupted.is_some()
                || (turn > turns && contenders.iter().any(|c| c.search.obstacle().is_some()))
            {
                break;
            }
            let (engine, started) = (contenders[next].engine, Instant::now());
            (self.progress)(engine);
            let result =
                budget.poll().map_err(Stop::from).and_then(|()| contenders[next].take_turn(&mut hints));
            self.charge(engine, started.elapsed());
            match result {
                Ok(None) => {}
                Ok(Some(candidate)) => {
                    if !contenders[next].search.has_more() {
                        doubt.attempts.push((contenders.remove(next).engine, None));
                    }
                    match self.judge(problem, candidate) {
                        Ok(evidence) => return Outcome::Decided { evidence, engine },
                        Err(Rejection { fault: Fault::Interrupted(cause), .. }) => {
                            doubt.interrupted = Some(cause)
                        }
                        Err(_) if engine == FALSIFIER => {}
                        Err(rejection) => doubt.rejection = Some(rejection),
                    }
                }
                Err(Stop::Interrupted(cause)) => doubt.interrupted = Some(cause),
                Err(stop) => doubt.attempts.push((contenders.remove(next).engine, Some(stop))),
            }
        }
        doubt
            .attempts
            .extend(contenders.iter().map(|contender| (contender.engine, contender.search.obstacle())));
        Outcome::Unknown(doubt)
    }

    fn judge(&mut self, problem: Problem<'_>, candidate: Candidate) -> Result<Evidence, Rejection> {
        (self.progress)("checker");
        let started = Instant::now();
        let evidence = match candidate {
            Candidate::Proof(certificate) => {
                proof::check(self.atlas, problem.bad, certificate, problem.budget)
                    .map(|proved| Evidence::Proof(proved.into()))
            }
            Candidate::Run(run) => {
                let validated = proof::validate(problem.system, problem.bad, run, problem.budget);
                validated.map(|run| Evidence::Run(run.into())).map_err(Rejection::from)
            }
        };
        self.timings.check += started.elapsed();
        evidence
    }

    fn charge(&mut self, engine: &'static str, time: Duration) {
        match self.timings.searches.iter_mut().find(|(name, _)| *name == engine) {
            Some((_, total)) => *total += time,
            None => self.timings.searches.push((engine, time)),
        }
    }
}
