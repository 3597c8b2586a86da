//! How much worse a run gets after its first bad state, where a counterexample ends.

use super::sample::{Sample, read};
use crate::limits::Budget;
use crate::simulate::{Action, RunEnd, RunLimits, Script, Simulator, Snapshot};

/// The run is followed for a few turns of an oscillation, or a few hundred jumps.
const LIMITS: RunLimits = RunLimits { jumps: 400, steps: 48, total_steps: 2_000, time: f64::INFINITY };
/// The samples among which the peak is looked for.
const SAMPLES: f64 = 100.0;
/// A model whose steps cost more than this is not followed, since that would be noticed.
const MAX_STEP_WORK: usize = 20_000;

/// The sample at which `depth` first peaks, if the run goes on from its last snapshot with the same inputs and
/// only the jumps that it must take. `None` if it falls at once, or is still rising at the end.
pub fn peak(simulator: &Simulator<'_>, run: &[Snapshot], depth: impl Fn(&Sample) -> f64) -> Option<Sample> {
    let system = simulator.system();
    let end = &run.last().filter(|_| simulator.step_work() <= MAX_STEP_WORK)?.moment;
    let mut script = Script::idle(end.mode.clone(), Vec::new());
    if let Some(wait) = run.iter().rfind(|snapshot| snapshot.action == Action::Wait) {
        let flow = system.mode(&wait.moment.mode).ok()?.flow.clone()?;
        flow.choices.iter().zip(&wait.choices).for_each(|(choice, value)| script.set(*choice, 0.0, *value));
    }
    let mut limits = LIMITS;
    let mut peak = None;
    // The second pass ends just after the peak, and so samples it more finely.
    for _ in 0..2 {
        let trace =
            simulator.run(&end.mode, &end.state, &mut script.pilot(), limits, &Budget::default()).ok()?;
        let step = Some(trace.duration() / SAMPLES).filter(|step| step.is_normal())?;
        let mut snapshots = simulator.sampled(trace.snapshots(), step).ok()?;
        snapshots.iter_mut().for_each(|snapshot| snapshot.moment.time += end.time);
        let mut samples = read(system, &snapshots, &[]);
        let depths: Vec<_> = samples.iter().map(&depth).collect();
        let fall = depths.windows(2).position(|pair| pair[1] < pair[0] - 1e-9 * pair[0].abs());
        let top = fall.or((trace.ending == RunEnd::Blocked).then(|| depths.len() - 1))?;
        limits.time = snapshots.get(top + 1).map_or(limits.time, |after| after.moment.time - end.time + step);
        let first = depths[..=top].iter().position(|depth| *depth >= depths[top])?;
        peak = (first > 0).then(|| samples.swap_remove(first));
    }
    peak
}
