//! States of simulated runs. They show roughly where the reachable states lie, and so give each search its
//! scale.

use std::sync::Arc;

use rand::SeedableRng;

use crate::elapse::Stop;
use crate::limits::work;
use crate::linear::Linear;
use crate::model::Start;
use crate::number::{Interval, Rational};
use crate::search::problem::Problem;
use crate::simulate::{Plan, Random, RunLimits, Simulator, StartSet};

const RUNS: usize = 18;
const STATES_PER_RUN: f64 = 64.0;
/// Runs last this many times as long as it takes to see what the model does.
const STRETCHES: [f64; 3] = [1.0, 0.25, 4.0];
/// A stay that takes more steps than this is taken to have no end.
const ENDLESS_STEPS: usize = 128;
/// The states of the longest runs count only up to this many times the size of the others'. Beyond that they
/// diverge, and would hide the start.
const MAX_GROWTH: f64 = 6.0;

#[derive(Clone)]
pub struct Samples(Vec<Vec<f64>>);

impl Samples {
    /// A run ends where it reaches the bad set.
    pub fn new(problem: Problem<'_>, starts: &[Start]) -> Result<Self, Stop> {
        let n = problem.dimension();
        let simulator = Simulator::new(problem.system(), problem.goal.bad());
        let mut random = Random::seed_from_u64(2006);
        let mut sets = Vec::new();
        for start in starts {
            sets.extend(StartSet::new(problem.network(), start, &Rational::ONE)?.map(Arc::new));
        }
        let mut early = Vec::new();
        let mut late = Vec::new();
        let mut duration = 0.0;
        let runs = sets.iter().cycle().flat_map(|set| STRETCHES.map(|stretch| (set, stretch)));
        for (set, stretch) in runs.take(RUNS.max(STRETCHES.len() * sets.len())) {
            problem.budget.poll()?;
            let plan = Plan::random(set.clone(), &mut random);
            let state = set.state(&plan.weights);
            if stretch == 1.0 {
                let pilot = &mut plan.pilot();
                duration =
                    simulator.typical_duration(&set.mode, &state, pilot, ENDLESS_STEPS, problem.budget)?;
            }
            let limits = RunLimits { jumps: 128, steps: 256, total_steps: 1_024, time: stretch * duration };
            let trace = simulator.run(&set.mode, &state, &mut plan.pilot(), limits, problem.budget)?;
            work::charge(STATES_PER_RUN as usize * simulator.step_work());
            let moments = trace.moments(n, (trace.duration() / STATES_PER_RUN).max(f64::MIN_POSITIVE));
            let states = if stretch > 1.0 { &mut late } else { &mut early };
            states.extend(moments.into_iter().map(|moment| moment.state).chain([state]));
        }
        early.retain(|state| state.iter().all(|x| x.is_finite()));
        let size = |i: usize| early.iter().map(|state| state[i].abs()).fold(0.0, f64::max);
        let sizes: Vec<_> = (0..n).map(size).collect();
        let is_near =
            |(x, size): (&f64, &f64)| x.is_finite() && (*size == 0.0 || x.abs() <= MAX_GROWTH * size);
        early.extend(late.into_iter().filter(|state| state.iter().zip(&sizes).all(is_near)));
        if early.is_empty() { Err(Stop::NoFixpoint) } else { Ok(Self(early)) }
    }

    /// The values that a form of the variables takes.
    pub fn range(&self, form: &Linear) -> Interval {
        work::charge(self.0.len() * (4 + form.terms().len()));
        let terms: Vec<_> = form.terms().iter().map(|(i, c)| (*i, c.to_f64())).collect();
        let values = self.0.iter().map(|state| terms.iter().map(|(i, c)| c * state[*i]).sum::<f64>());
        let (lo, hi) = values.fold((f64::MAX, f64::MIN), |(lo, hi), value| (lo.min(value), hi.max(value)));
        Interval::new(lo, hi)
    }

    /// A positive length that is typical of a form: half of its range, or its size if it hardly changes.
    pub fn scale(&self, form: &Linear) -> f64 {
        let range = self.range(form);
        let lengths = [0.5 * (range.hi - range.lo), range.magnitude()];
        lengths.into_iter().find(|length| *length > 1e-9 * range.magnitude() + 1e-100).unwrap_or(1.0)
    }
}
