//! The start values from which a run's path of jumps leads into the bad set, at constant rates.
//!
//! They form a polyhedron, which exact preimages give, from the last state back to the first. The checker does not
//! see it: it only says what to leave out of the regions that the checker is asked about.

use std::sync::Arc;

use crate::elapse::cone_of_rates;
use crate::geometry::{IntegerVector, Polyhedron};
use crate::limits::{Allowance, Halt};
use crate::linear::{Affine, Constraint, Linear};
use crate::model::{Formula, Mode, System};
use crate::proof::{Step, Validated};

/// A longer run describes too thin a set to be worth its preimages.
const MAX_STEPS: u64 = 512;

/// The values of `variables`, in the model's own units. `None` if the run is too long, or slides in an enclosure.
pub fn start_values(
    validated: &Validated,
    variables: &[usize],
    allowance: &Allowance<'_>,
) -> Result<Option<Polyhedron>, Halt> {
    let run = validated.run();
    let system = validated.subject().system();
    let n = system.dimension();
    let Some(Path { modes, jumps, start, end }) =
        (run.length() <= MAX_STEPS).then(|| Path::of(&system, validated)).flatten()
    else {
        return Ok(None);
    };
    let state: Vec<_> = (0..n).map(|i| Affine::from(Linear::unit(i))).collect();
    let mut states = Polyhedron::new(n, &end, allowance)?;
    for (index, mode) in modes.iter().enumerate().rev() {
        if let Some(jump) = jumps.get(index).map(|&jump| &mode.jumps[jump]) {
            let before = states.constraints().into_iter().map(|row| jump.reset.before(&row));
            let rows: Vec<_> = before.chain(jump.required().chain(&mode.domain).cloned()).collect();
            states =
                Polyhedron::new(n + jump.reset.choices.len(), &rows, allowance)?.image(&state, allowance)?;
        }
        if let Some(flow) = &mode.flow {
            let backwards = cone_of_rates(flow, allowance)?.map(IntegerVector::negated);
            states = states.swept(&backwards, allowance)?.intersection(&mode.domain, allowance)?;
        }
    }
    let stated = |&i: &usize| state[i].scale(system.units().variable(i));
    states
        .intersection(&start, allowance)?
        .image(&Vec::from_iter(variables.iter().map(stated)), allowance)
        .map(Some)
}

struct Path {
    modes: Vec<Arc<Mode>>,
    /// The jump out of each mode but the last.
    jumps: Vec<usize>,
    /// The convex part of the initial set in which the run starts, and that of the bad set in which it ends.
    start: Vec<Constraint>,
    end: Vec<Constraint>,
}

impl Path {
    fn of(system: &System, validated: &Validated) -> Option<Self> {
        let run = validated.run();
        let mut jumps = Vec::new();
        list_jumps(&run.steps, &mut jumps);
        let mut modes = vec![system.mode(&run.mode).ok()?];
        for (index, &jump) in jumps.iter().enumerate() {
            modes.push(system.mode(&modes[index].jumps[jump].target).ok()?);
        }
        let mut starts = system.starts().ok()?.into_iter().filter(|start| start.mode == run.mode);
        let start = starts.find(|start| start.states.iter().all(|row| row.holds_at(&run.state)))?.states;
        let last = validated.moments().last()?;
        let bad = Formula::any(system.network().properties.iter().map(|it| it.bad.at(&last.mode.locations)));
        let shortfall = |case: &Vec<Constraint>| -> f64 {
            let sides = case.iter().flat_map(Constraint::inequalities);
            sides.map(|row| (row.normal.evaluate_f64(&last.state) - row.bound.to_f64()).max(0.0)).sum()
        };
        let mut end = bad
            .cases("the bad set")
            .ok()?
            .into_iter()
            .min_by(|a, b| shortfall(a).total_cmp(&shortfall(b)))?;
        end.extend_from_slice(&modes[jumps.len()].invariant);
        modes.iter().all(|mode| !mode.is_enclosure).then_some(Self { modes, jumps, start, end })
    }
}

fn list_jumps(steps: &[Step], jumps: &mut Vec<usize>) {
    for step in steps {
        match step {
            Step::Jump { jump, .. } => jumps.push(*jump),
            Step::Repeat { count, steps } => (0..*count).for_each(|_| list_jumps(steps, jumps)),
            Step::Wait { .. } => {}
        }
    }
}
