//! The falsifier's main loop. It alternates between batches of random runs, of which it keeps those that came
//! nearest to the bad set, and steps of a descent.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};

use super::aim::{Aim, Approach, Gap};
use super::descent::{Descent, Means, Outcome};
use crate::elapse::{NearMiss, Stop};
use crate::geometry::HPolyhedron;
use crate::limits::work::{self, Work};
use crate::model::Start;
use crate::number::Rational;
use crate::proof::Run;
use crate::search::problem::{Candidate, Problem};
use crate::search::strategy::{Search, Suspects, Turn};
use crate::search::tuning;
use crate::simulate::{Pace, Plan, Random, RunEnd, RunLimits, Simulator, StartSet, Trace};

/// The most runs that are simulated side by side.
const BATCH: u64 = 32;
/// At most this many starts are scanned, for as many cases of the bad set.
const MAX_SCANNED: usize = 8;

pub struct Falsifier<'a> {
    problem: Problem<'a>,
    simulator: Simulator<'a>,
    random: Random,
    starts: Vec<Arc<StartSet>>,
    suspects: Suspects,
    /// The start sets of those suspects.
    suspect_starts: Vec<Arc<StartSet>>,
    /// The plans that came nearest to the bad set, each with its distance, nearest first.
    near_misses: Vec<(f64, Plan)>,
    /// The scans that have yet to be made in this round.
    scans: Vec<(Aim, Arc<StartSet>)>,
    scan_rounds: usize,
    descent: Option<Descent>,
    /// How many descents have begun at a plan.
    descents: usize,
    /// The work of all scans and descents.
    descent_work: Work,
    nearest: Option<(Gap, NearMiss)>,
    /// The descent that came that near, once it has ended. If there is none, the present one did.
    nearest_descent: Option<Descent>,
    runs: u64,
}

impl<'a> Falsifier<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        Self {
            problem,
            simulator: Simulator::new(problem.system(), problem.goal.bad()).sampling_far(),
            random: Random::seed_from_u64(2006),
            starts: Vec::new(),
            suspects: Suspects::default(),
            suspect_starts: Vec::new(),
            near_misses: Vec::new(),
            scans: Vec::new(),
            scan_rounds: 0,
            descent: None,
            descents: 0,
            descent_work: 0,
            nearest: None,
            nearest_descent: None,
            runs: 0,
        }
    }

    /// Lists a scan for each start and each case of the bad set.
    fn plan_scans(&mut self) {
        self.scan_rounds += 1;
        let aim = |number| Aim::new(self.problem.goal.bad(), number);
        let is_new = |number: &usize| (0..*number).all(|other| !aim(other).is_same_case(&aim(*number)));
        for number in (0..MAX_SCANNED).filter(is_new).rev() {
            self.scans
                .extend(self.starts.iter().take(MAX_SCANNED).rev().map(|start| (aim(number), start.clone())));
        }
    }

    /// Takes one step of the present descent, or begins another: at a scan, of which a round is due each time
    /// that the work has doubled, or else at a plan. Most plans skip a part of their run, since a close
    /// first pass can hide a later one that could hit.
    fn descend(&mut self, spent: Work) -> Result<Option<Run>, Stop> {
        let due = self
            .scan_rounds
            .checked_sub(1)
            .map_or(0, |rounds| tuning::SIMULATION.first_turn << rounds.min(40));
        if self.descent.is_none() && self.scans.is_empty() && spent >= due {
            self.plan_scans();
        }
        let plan = (self.descent.is_none() && self.scans.is_empty()).then(|| self.next_plan());
        let limits = self.limits(spent, false);
        let means = Means {
            simulator: &self.simulator,
            budget: self.problem.budget,
            steps: (limits.total_steps / 2).max(tuning::DESCENT_RUN_STEPS),
            resolution: tuning::RESOLUTIONS[(self.scan_rounds - 1) % tuning::RESOLUTIONS.len()],
        };
        let mut outcome = Outcome::Going;
        if let Some(descent) = &mut self.descent {
            outcome = descent.step(means)?;
        } else if let Some((aim, start_set)) = self.scans.pop() {
            self.descent = Descent::from_scan(means, aim, start_set)?;
        } else if let Some(plan) = plan {
            self.descents += 1;
            let aim = Aim::new(self.problem.goal.bad(), self.random.random::<u32>() as usize);
            let skipped = if self.descents % 3 == 1 { 0.0 } else { self.random.random() };
            self.descent = Descent::from_plan(means, aim, &plan, limits, skipped)?;
        }
        self.note_approach();
        let ended = self.descent.take_if(|_| !matches!(outcome, Outcome::Going));
        self.nearest_descent = self.nearest_descent.take().or(ended);
        Ok(if let Outcome::Hit(run) = outcome { Some(run) } else { None })
    }

    /// Keeps the descent's approach if it is the nearest so far, or as near and earlier.
    fn note_approach(&mut self) {
        let Some(descent) = &self.descent else { return };
        let Approach { gap, time, .. } = *descent.approach();
        let is_better = self.nearest.as_ref().map_or(gap < Gap::INFINITE, |(least, miss)| {
            gap.is_clearly_below(*least) || (time < miss.time && !least.is_clearly_below(gap))
        });
        if is_better {
            self.nearest = descent.near_miss().map(|miss| (gap, miss));
            self.nearest_descent = None;
        }
    }

    /// Runs get longer as the search goes on.
    fn limits(&self, spent: Work, is_long: bool) -> RunLimits {
        let stretch = if is_long { 64 } else { 1 } * (1 + spent / tuning::LONGER_RUNS) as usize;
        RunLimits {
            jumps: (128 * stretch).min(200_000),
            steps: (256 * stretch).min(1_000_000),
            // No run may cost much more than all before it.
            total_steps: spent.max(tuning::SIMULATION.first_turn) as usize / self.simulator.step_work(),
            time: f64::INFINITY,
        }
    }

    fn next_plan(&mut self) -> Plan {
        if !self.near_misses.is_empty() && self.random.random_bool(tuning::LOCAL_SEARCH) {
            let (_, plan) = &self.near_misses[self.random.random_range(0..self.near_misses.len())];
            return plan.varied(&mut self.random);
        }
        let suspects = &self.suspect_starts;
        let starts =
            if !suspects.is_empty() && self.random.random_bool(0.5) { suspects } else { &self.starts };
        Plan::random(starts[self.random.random_range(0..starts.len())].clone(), &mut self.random)
    }

    /// Simulates some runs, and returns the shortest of those that reach the bad set.
    fn batch(&mut self, spent: Work) -> Result<Option<Run>, Stop> {
        let mut plans = Vec::new();
        for _ in 0..(self.runs / 2).clamp(1, BATCH) {
            self.runs += 1;
            if self.runs.is_multiple_of(tuning::EPOCH) {
                self.near_misses.clear();
            }
            // An early run of each round is much longer, and another one leaps.
            let place = self.runs % tuning::RUNS_PER_ROUND;
            let pace = if place == 4 { Pace::Leaping } else { Pace::Plain };
            let mut limits = self.limits(spent, place == 3);
            limits.steps *= if pace == Pace::Leaping { 16 } else { 1 };
            plans.push((limits, pace, self.next_plan()));
        }
        // A close first pass can hide a later one that hits, so every other epoch looks only at later passes.
        let skips_first_pass = self.runs / tuning::EPOCH % 2 == 1;
        let simulate = |(limits, pace, plan): (RunLimits, Pace, Plan)| {
            let Plan { start_set, weights, .. } = &plan;
            let state = start_set.state(weights);
            let trace = self.simulator.run_at(
                pace,
                &start_set.mode,
                &state,
                &mut plan.pilot(),
                limits,
                self.problem.budget,
            )?;
            let run = || Run {
                mode: start_set.mode.clone(),
                state: start_set.exact_state(weights),
                steps: trace.steps(),
            };
            let hit = (trace.ending == RunEnd::Bad).then(run);
            let distance = trace.closest_again().filter(|_| skips_first_pass).unwrap_or(trace.closest);
            Ok::<_, Stop>((plan, distance, hit))
        };
        let mut hits = Vec::new();
        for result in work::side_by_side(plans, simulate) {
            match result? {
                (_, _, Some(run)) => hits.push(run),
                (plan, distance, None) => self.note_miss(plan, distance),
            }
        }
        Ok(hits.into_iter().min_by_key(|run| run.steps.len()))
    }

    fn note_miss(&mut self, plan: Plan, distance: f64) {
        let rank = self.near_misses.partition_point(|(other, _)| *other < distance);
        let is_new = self.near_misses.get(rank).is_none_or(|(other, _)| *other != distance);
        if is_new && distance.is_finite() {
            self.near_misses.insert(rank, (distance, plan));
            self.near_misses.truncate(tuning::NEAR_MISSES);
        }
    }
}

impl Search for Falsifier<'_> {
    fn resume(&mut self, turn: &Turn<'_>) -> Result<Option<Candidate>, Stop> {
        if self.starts.is_empty() {
            self.starts = start_sets(self.problem, &self.problem.system().starts()?)?;
        }
        if !Arc::ptr_eq(turn.suspects, &self.suspects) {
            self.suspects = turn.suspects.clone();
            self.suspect_starts = start_sets(self.problem, turn.suspects).unwrap_or_default();
        }
        loop {
            self.problem.budget.poll()?;
            if self.starts.is_empty() {
                return Err(Stop::NoFixpoint);
            }
            let spent = turn.spent();
            // The first scans decide most linear models, so they do not wait for their share of the work.
            let is_first_round = self.scan_rounds == 1
                && self.descents == 0
                && (self.descent.is_some() || !self.scans.is_empty());
            let hit = if self.runs > 0 && (is_first_round || spent >= 2 * self.descent_work) {
                let hit = self.descend(spent)?;
                self.descent_work += (turn.spent() - spent).max(self.simulator.step_work() as Work);
                hit
            } else {
                self.batch(spent)?
            };
            if let Some(run) = hit {
                work::charge(tuning::REFUSAL as usize);
                return Ok(Some(Candidate::Run(run)));
            }
            if turn.is_over() {
                return Ok(None);
            }
        }
    }

    fn nearest_run(&self) -> Option<(&[Rational], &Trace)> {
        self.nearest_descent.as_ref().or(self.descent.as_ref()).map(Descent::run)
    }

    fn obstacle(&self) -> Option<Stop> {
        self.nearest.as_ref().map(|(_, miss)| Stop::Missed(miss.clone().into()))
    }

    fn failed_rounds(&self) -> u32 {
        u32::try_from(self.runs / tuning::RUNS_PER_ROUND).unwrap_or(u32::MAX)
    }
}

/// The sets from which runs are drawn. An unbounded start gives several, cut off at distances from 1 to 2^100.
pub fn start_sets(problem: Problem<'_>, starts: &[Start]) -> Result<Vec<Arc<StartSet>>, Stop> {
    let n = problem.dimension();
    let mut sets = Vec::new();
    for start in starts.iter().take_while(|_| problem.budget.poll().is_ok()) {
        let mut states = HPolyhedron::new(&start.states);
        let is_bounded = (0..n).all(|i| states.range(i).is_bounded());
        let exponents = if is_bounded { &[0][..] } else { &[0, 7, 20, 40, 100] };
        if !states.is_empty() {
            for &exponent in exponents {
                sets.extend(
                    StartSet::new(problem.network(), start, &Rational::power_of_two(exponent))?.map(Arc::new),
                );
            }
        }
    }
    Ok(sets)
}
