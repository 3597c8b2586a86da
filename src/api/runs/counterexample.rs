//! A validated run, step by step as it is shown.

use super::sample::{Detail, Sample, read, rows};
use super::violation::Violation;
use crate::model::{Formula, ModeId, System};
use crate::proof::{Step, Validated};
use crate::simulate::{Simulator, Unrolled};

pub(crate) struct Counterexample {
    pub system: System,
    pub steps: Vec<Step>,
    /// The mode before each step.
    pub modes: Vec<ModeId>,
    /// One for the start, and one for each step.
    pub samples: Vec<Sample>,
    pub violation: Violation,
}

impl Counterexample {
    /// The run with its repetitions spelt out. Of a very long run, only some laps are.
    pub fn sampled(validated: &Validated, property: &str) -> Self {
        Self::new(validated, property, |unrolled| unrolled)
    }

    /// The run with all of its repetitions spelt out, or else with none.
    pub fn whole(validated: &Validated, property: &str) -> Self {
        let folded =
            || Unrolled { steps: validated.run().steps.clone(), moments: validated.moments().to_vec() };
        Self::new(validated, property, |unrolled| if unrolled.is_whole() { unrolled } else { folded() })
    }

    fn new(validated: &Validated, property: &str, choose: impl FnOnce(Unrolled) -> Unrolled) -> Self {
        let system = validated.subject().system();
        let nothing = Formula::FALSE;
        let simulator = Simulator::new(&system, &nothing);
        let unrolled = choose(simulator.unroll(validated));
        let snapshots = unrolled.snapshots(&system);
        let samples = read(&system, &snapshots, &[property]);
        let violation =
            Violation::with_outlook(&simulator, property, &snapshots, &samples[samples.len() - 1]);
        let modes = unrolled.moments.into_iter().map(|moment| moment.mode).collect();
        drop(simulator);
        Self { system, steps: unrolled.steps, modes, samples, violation }
    }

    /// The samples at which something happens.
    pub fn rows(&self) -> Vec<Sample> {
        rows(self.system.subject().model.written(), self.samples.clone(), Detail::Rows)
    }
}
