//! The best value of each objective along simulated runs, and the random runs that give the first values.

use rand::SeedableRng;
use rustc_hash::FxHashMap;

use super::end::End;
use super::gauge::Gauge;
use crate::elapse::Stop;
use crate::limits::work;
use crate::linear::Constraint;
use crate::number::Rational;
use crate::proof::Run;
use crate::search::falsify::start_sets;
use crate::search::problem::Problem;
use crate::search::tuning;
use crate::simulate::{Event, FloatForm, Pace, Plan, Random, RunEnd, RunLimits, Simulator, Trace, Visit};

/// The most jumps of a random run, and the most steps in one of its stays.
const JUMPS: usize = 128;
const STEPS: usize = 256;
/// A clock must go on through at least this many jumps to count as endless.
const ENDLESS_JUMPS: usize = 32;
/// A run that is still growing need only come to this share of the far level.
const NEARLY_FAR: f64 = 0.01;
/// A run is read until some variable is this many times the far level. Its rounding errors would then show in the
/// others.
const TRUSTED: f64 = 1e3;
/// Each step of a nonlinear flow must be validated. So a later state counts as better only if it gains this share of the
/// value for each further step, and a run stops early once it has all but reached its limit cycle.
const LEAST_GAIN: f64 = 2e-6;

/// A run in floats, with its exact start.
pub type Recording<'r> = (&'r [Rational], &'r Trace);

/// Some random runs of a problem with no bad set.
pub fn sample(problem: Problem<'_>) -> Result<Vec<(Vec<Rational>, Trace)>, Stop> {
    let simulator = Simulator::new(problem.system(), problem.goal.bad()).sampling_far();
    let starts = start_sets(problem, &problem.system().starts()?)?;
    let mut random = Random::seed_from_u64(2006);
    let limits = RunLimits { jumps: JUMPS, steps: STEPS, total_steps: 8 * STEPS, time: f64::INFINITY };
    let began = work::done();
    let mut runs = Vec::new();
    for start_set in starts.iter().cycle().take(tuning::SAMPLED_RUNS) {
        let plan = Plan::random(start_set.clone(), &mut random);
        let state = start_set.state(&plan.weights);
        let trace = simulator.run_at(
            Pace::Recording,
            &start_set.mode,
            &state,
            &mut plan.pilot(),
            limits,
            problem.budget,
        )?;
        runs.push((start_set.exact_state(&plan.weights), trace));
        if work::done() - began > tuning::SAMPLING {
            break;
        }
    }
    Ok(runs)
}

/// Tells an end the best value along some runs. With `keeps_run`, it also gets the run up to there.
pub fn observe(end: &mut End<'_>, recordings: &[Recording<'_>], keeps_run: bool) {
    let mut best = None::<(f64, Recording<'_>, usize, &Event)>;
    let far = end.far.to_f64();
    let is_bounded = end.proved().is_some();
    let trusted = TRUSTED * far.max(end.proved().map_or(0.0, Rational::to_f64)) / end.gauge.unit.to_f64();
    for &recording @ (_, trace) in recordings {
        let mut further_steps = 0.0;
        'run: for (index, Visit { simulated, stay, .. }) in trace.visits.iter().enumerate() {
            let value_at = end.gauge.cases(&simulated.mode.id.locations).in_floats(simulated.one);
            let is_nonlinear = simulated.motion.as_ref().is_some_and(|motion| motion.field.is_some());
            for event in &stay.path {
                further_steps += f64::from(is_nonlinear);
                // The first state beyond the far level says all, and has the shortest run.
                let value =
                    value_at(&event.z).map(|value| if is_bounded { value } else { value.min(2.0 * far) });
                let bar = best.map(|(best, ..)| best + LEAST_GAIN * further_steps * best.abs());
                if let Some(value) =
                    value.filter(|value| value.is_finite() && bar.is_none_or(|bar| *value > bar))
                {
                    best = Some((value, recording, index, event));
                    further_steps = 0.0;
                }
                if !event.z.iter().all(|entry| entry.abs() <= trusted) {
                    break 'run;
                }
            }
        }
        end.is_endless |= runs_for_ever(&end.gauge, trace) || counts_for_ever(&end.gauge, trace);
    }
    if let Some((value, (state, trace), visit, event)) = best {
        // A resonance grows too slowly for any simulation to come to the far level.
        end.is_endless |= value >= NEARLY_FAR * far && is_still_growing(&end.gauge, trace, visit, event);
        let mode = trace.visits[0].simulated.mode.id.clone();
        let run = || Run { mode, state: state.to_vec(), steps: trace.steps_until(visit, event) };
        end.sight(value, || keeps_run.then(run));
    }
}

/// Whether an event comes late in a run that could go on, and the objective has nearly doubled in the second half of
/// the time up to it.
fn is_still_growing(gauge: &Gauge<'_>, trace: &Trace, visit: usize, event: &Event) -> bool {
    let highest_until = |time: f64| {
        let of_visit = |Visit { simulated, stay, began, .. }: &Visit| {
            let value_at = gauge.cases(&simulated.mode.id.locations).in_floats(simulated.one);
            let events = stay.path.iter().filter(|event| began + event.time <= time);
            events.filter_map(|event| value_at(&event.z)).fold(0.0, f64::max)
        };
        trace.visits[..=visit].iter().map(of_visit).fold(0.0, f64::max)
    };
    let time = trace.visits[visit].began + event.time;
    let ended = trace.visits.last().and_then(|last| Some(last.began + last.stay.path.last()?.time));
    let is_late = trace.ending == RunEnd::Limit && ended.is_some_and(|ended| time >= 0.75 * ended);
    is_late && {
        let [quarter, half, whole] = [0.25, 0.5, 1.0].map(|share| highest_until(share * time));
        quarter > 0.0 && quarter <= 0.6 * half && half <= 0.55 * whole
    }
}

/// Whether the run comes to a mode that it need never leave, and in which the objective is a clock.
fn runs_for_ever(gauge: &Gauge<'_>, trace: &Trace) -> bool {
    trace.visits.iter().map(|visit| &visit.simulated.mode).any(|mode| {
        let Some(flow) = mode.flow.as_ref().filter(|_| mode.invariant.is_empty()) else { return false };
        let cases = gauge.cases(&mode.id.locations);
        let rate = cases.only_form().filter(|_| !cases.is_conditional()).map(|form| flow.lie(form));
        rate.is_some_and(|rate| rate.linear.is_zero() && rate.constant.is_positive())
    })
}

/// Whether the objective is a clock or a counter, which gains as much late in a long run as it did earlier.
fn counts_for_ever(gauge: &Gauge<'_>, trace: &Trace) -> bool {
    let visits = &trace.visits;
    let only_counts = |Visit { simulated, exit, .. }: &Visit| {
        let mode = &simulated.mode;
        gauge.cases(&mode.id.locations).only_form().is_some_and(|form| {
            let row = Constraint::at_most(form.clone(), Rational::ZERO);
            let is_shifted =
                |index: usize| mode.jumps[simulated.jumps[index].jump].reset.before(&row).normal == *form;
            mode.flow.iter().all(|flow| flow.lie(form).linear.is_zero()) && exit.is_none_or(is_shifted)
        })
    };
    let value = |quarter: usize| {
        let Visit { simulated, stay, .. } = &visits[quarter * (visits.len() - 1) / 4];
        gauge.cases(&simulated.mode.id.locations).in_floats(simulated.one)(&stay.path.first()?.z)
    };
    let is_steady = || {
        let [first, second, third, last] = [value(1)?, value(2)?, value(3)?, value(4)?];
        Some(second > first && (third - second).min(last - third) >= 0.7 * (second - first))
    };
    trace.ending == RunEnd::Limit
        && visits.len() > ENDLESS_JUMPS
        && is_steady() == Some(true)
        && visits.iter().all(only_counts)
        && !nears_a_border(trace, gauge.dimension())
}

/// Whether the run closes in on the border of an invariant or a guard, so that it may go on in another way. That is
/// so if the least or the greatest value of a row comes nearer to zero in each quarter, and has not converged.
fn nears_a_border(trace: &Trace, dimension: usize) -> bool {
    let mut extremes = FxHashMap::<&Constraint, [[f64; 4]; 2]>::default();
    for (index, Visit { simulated, stay, .. }) in trace.visits.iter().enumerate() {
        let mode = &simulated.mode;
        let quarter = 4 * index / trace.visits.len();
        let rows = mode.invariant.iter().chain(mode.jumps.iter().flat_map(|jump| &jump.enabled));
        // A row that mentions a reset's choices is left out, since a run's path does not have those.
        for row in rows.filter(|row| row.normal.support().all(|i| i < dimension)) {
            let form = FloatForm::new(&row.form(), simulated.one);
            let [least, greatest] = extremes.entry(row).or_insert([[f64::NAN; 4]; 2]);
            work::charge(20 * stay.path.len());
            for value in stay.path.iter().map(|event| form.snapped(&event.z)) {
                least[quarter] = least[quarter].min(value);
                greatest[quarter] = greatest[quarter].max(value);
            }
        }
    }
    let closes_in = |values: &[f64; 4]| {
        let [first, second, third, last] = values.map(|value| value * values[0].signum());
        let step = third - last;
        let is_slowing = step < second - third;
        let negligible =
            if is_slowing { (0.01 * (first - third).min(last)).max(1e-6 * first) } else { 1e-13 * first };
        first > second && second > third && step > negligible && last > 0.0
    };
    extremes.values().flatten().any(closes_in)
}
