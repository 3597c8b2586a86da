//! Local optimisation of one run, by sequential linear programming with a trust region.
//!
//! Each step changes the run as its linear model advises, and simulates the result. If that comes nearer to
//! the bad set, it is linearised anew, and if not, the trust region shrinks. In a single mode the model is
//! exact, and the first step gives the support vector with its bang-bang input.

use std::sync::Arc;

use super::aim::{Aim, Approach, Gap};
use super::moves::LinearModel;
use super::scan::scan;
use crate::elapse::{NearMiss, Stop};
use crate::limits::Budget;
use crate::number::Rational;
use crate::proof::Run;
use crate::search::tuning;
use crate::simulate::{Exit, Pace, Plan, RunEnd, RunLimits, Script, Simulator, StartSet, Timing, Trace};

/// The next approach is sought from the present one's time divided by this, to that time multiplied by it.
const TIME_WINDOW: f64 = 1.5;
/// The recorded states of one run hold at most about this many numbers.
const MAX_RECORDED: usize = 1 << 22;

/// What a descent works with.
#[derive(Clone, Copy)]
pub struct Means<'a> {
    pub simulator: &'a Simulator<'a>,
    pub budget: &'a Budget,
    /// The steps that one run or one sweep may take.
    pub steps: usize,
    /// The share by which costates change within one piece of an input.
    pub resolution: f64,
}

impl Means<'_> {
    fn record(self, script: &Script, jumps: usize, time: f64) -> Result<Trace, Stop> {
        let state: Vec<_> = script.state.iter().map(Rational::to_f64).collect();
        let limits = self.recordable(RunLimits { jumps, steps: self.steps, total_steps: self.steps, time });
        Ok(self.simulator.run_at(
            Pace::Recording,
            &script.mode,
            &state,
            &mut script.pilot(),
            limits,
            self.budget,
        )?)
    }

    fn recordable(self, limits: RunLimits) -> RunLimits {
        let most = MAX_RECORDED / (16 + self.simulator.system().dimension());
        RunLimits { steps: limits.steps.min(most), total_steps: limits.total_steps.min(most), ..limits }
    }
}

pub enum Outcome {
    Hit(Run),
    Going,
    Ended,
}

pub struct Descent {
    aim: Aim,
    start_set: Arc<StartSet>,
    /// The best run so far, with its start and its nearest approach.
    state: Vec<Rational>,
    trace: Trace,
    approach: Approach,
    /// No approach before this time counts. Else a descent in a damped system would slide back to the start.
    earliest: f64,
    model: Option<LinearModel>,
    /// The largest share of a move that the next step may take.
    trust: f64,
    /// By how much the gap has shrunk in all.
    gained: f64,
    steps: usize,
}

impl Descent {
    fn new(
        aim: Aim,
        start_set: Arc<StartSet>,
        state: Vec<Rational>,
        trace: Trace,
        approach: Approach,
    ) -> Self {
        let earliest = approach.time / TIME_WINDOW.powi(2);
        Self {
            aim,
            start_set,
            state,
            trace,
            approach,
            earliest,
            model: None,
            trust: 1.0,
            gained: 0.0,
            steps: 0,
        }
    }

    /// Begins at a planned run's nearest approach after it has passed a share of its events.
    pub fn from_plan(
        means: Means<'_>,
        mut aim: Aim,
        plan: &Plan,
        limits: RunLimits,
        skipped: f64,
    ) -> Result<Option<Self>, Stop> {
        let Plan { start_set, weights, .. } = plan;
        let limits = means.recordable(limits);
        let first = start_set.state(weights);
        let trace = means.simulator.run_at(
            Pace::Recording,
            &start_set.mode,
            &first,
            &mut plan.pilot(),
            limits,
            means.budget,
        )?;
        let times = trace.visits.iter().flat_map(|visit| {
            let path = visit.stay.path.iter().filter(|event| event.time <= visit.until.time);
            path.map(|event| visit.began + event.time)
        });
        let earliest = times.clone().nth((skipped * times.count() as f64) as usize).unwrap_or(0.0);
        let approach = aim.nearest(&trace, earliest);
        Ok(approach.map(|approach| {
            Self::new(aim, start_set.clone(), start_set.exact_state(weights), trace, approach)
        }))
    }

    /// Begins at the best time and start for the first mode. That approach ignores the invariant, so its gap
    /// counts as infinite.
    pub fn from_scan(means: Means<'_>, mut aim: Aim, start_set: Arc<StartSet>) -> Result<Option<Self>, Stop> {
        let simulated = means.simulator.mode(&start_set.mode)?;
        let Some(target) = aim.targets(&simulated).first().cloned() else { return Ok(None) };
        let Some(guess) = scan(&start_set, &simulated, &target, means.steps, means.resolution) else {
            return Ok(None);
        };
        let script = Script::idle(start_set.mode.clone(), start_set.exact_state(&guess.weights));
        let trace = Means { steps: 2, ..means }.record(&script, 0, guess.time)?;
        let event = simulated.motion.as_ref().and_then(|motion| trace.visits[0].stay.at(motion, guess.time));
        let approach =
            event.map(|event| Approach { visit: 0, event, time: guess.time, target, gap: Gap::INFINITE });
        Ok(approach.map(|approach| Self::new(aim, start_set, script.state, trace, approach)))
    }

    pub fn approach(&self) -> &Approach {
        &self.approach
    }

    /// The best run so far, with its start.
    pub fn run(&self) -> (&[Rational], &Trace) {
        (&self.state, &self.trace)
    }

    pub fn near_miss(&self) -> Option<NearMiss> {
        self.aim.near_miss(&self.trace, &self.approach)
    }

    /// Tries one change of the run.
    pub fn step(&mut self, mut means: Means<'_>) -> Result<Outcome, Stop> {
        let Self { start_set, state, trace, approach, .. } = self;
        let linearise = || {
            LinearModel::new(
                means.simulator,
                start_set,
                state,
                trace,
                approach,
                means.resolution,
                means.steps,
            )
        };
        let Some(model) = self.model.take().or_else(linearise) else { return Ok(Outcome::Ended) };
        let shares = model.shares(self.trust);
        let mut script = model.script(state, trace, approach, &shares);
        if let Some(index) = approach.target.jump.filter(|_| approach.gap == Gap::default()) {
            let mode = trace.visits[approach.visit].simulated.mode.id.clone();
            script = model.script(state, trace, approach, &[]);
            script.exits.push(Exit { mode, index, time: approach.time, timing: Timing::Due });
        }
        script.state = start_set.admitted(script.state);
        means.steps =
            if approach.time > 0.0 { means.steps + 8 * model.steps } else { tuning::DESCENT_RUN_STEPS };
        let latest = if approach.time > 0.0 { approach.time * TIME_WINDOW } else { f64::INFINITY };
        let tried = means.record(&script, 2 * script.exits.len() + 4, latest)?;
        if tried.ending == RunEnd::Bad {
            return Ok(Outcome::Hit(Run { steps: tried.steps(), mode: script.mode, state: script.state }));
        }
        let old = approach.gap;
        let nearer = self
            .aim
            .nearest(&tried, self.earliest.max(approach.time / TIME_WINDOW))
            .filter(|nearer| nearer.gap < old);
        let gain = nearer.as_ref().map_or(0.0, |nearer| {
            if nearer.gap.clocks < old.clocks {
                old.clocks - nearer.gap.clocks
            } else {
                old.others - nearer.gap.others
            }
        });
        self.gained += if gain.is_finite() { gain } else { 0.0 };
        let worthwhile = tuning::DESCENT_PROGRESS * old.size().min(self.gained);
        let has_converged = gain.max(model.expected_gain(&shares)) <= worthwhile;
        if let Some(nearer) = nearer {
            self.state = script.state;
            self.trace = tried;
            self.approach = nearer;
            self.trust = (2.0 * self.trust).min(1.0);
        } else {
            self.model = Some(model);
            self.trust *= 0.25;
        }
        self.steps += 1;
        let is_over =
            has_converged || self.trust < tuning::LEAST_TRUST || self.steps >= tuning::DESCENT_STEPS;
        Ok(if is_over { Outcome::Ended } else { Outcome::Going })
    }
}
