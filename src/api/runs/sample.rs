//! The samples of a run, made from the simulator's snapshots.

use std::sync::Arc;

use super::witness::Witnesses;
use crate::model::{Choice, LocationId, Network, System};
use crate::proof::Moment;
use crate::simulate::{Action, Snapshot, is_silent};

/// A state of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// Since the run began.
    pub time: f64,
    /// The mode's name; in a network, that of each automaton's.
    pub mode: String,
    /// In the order of [`Model::variables`](crate::Model::variables).
    pub state: Vec<f64>,
    /// In the order of [`Simulation::inputs`](crate::Simulation::inputs). They hold until the next sample, and
    /// just before a jump they are those that the jump reads.
    pub inputs: Vec<f64>,
    /// In the order of [`Simulation::outputs`](crate::Simulation::outputs).
    pub outputs: Vec<f64>,
    /// Those of the written automata.
    pub(crate) locations: Arc<[LocationId]>,
    /// How many jumps the user has seen so far.
    pub(crate) jumps: u64,
    /// Whether its time is a multiple of the step between samples.
    pub(crate) is_regular: bool,
    /// Whether laps that have no samples lead to it.
    pub(crate) follows_gap: bool,
    /// Whether the run goes on from it just as it came, or by a silent jump.
    pub(crate) is_uneventful: bool,
}

impl Sample {
    /// The same instant with other inputs.
    fn with_inputs(&self, written: &Network, inputs: &[f64]) -> Self {
        let outputs = outputs(written, self.time, &self.state, inputs);
        Self { inputs: inputs.to_vec(), outputs, ..self.clone() }
    }

    /// The instant of `next`, with the inputs that lead there from this sample.
    pub(crate) fn arrival_at(&self, next: &Self, written: &Network) -> Self {
        if self.inputs == next.inputs { next.clone() } else { next.with_inputs(written, &self.inputs) }
    }
}

fn outputs(written: &Network, time: f64, state: &[f64], inputs: &[f64]) -> Vec<f64> {
    if written.outputs.is_empty() {
        return Vec::new();
    }
    let valuation = written.valuation(time, state, inputs);
    written.outputs.iter().map(|output| valuation.of(&output.value)).collect()
}

/// A sample for each snapshot. `violated` names the properties of which the last one breaks at least one.
pub(crate) fn read(system: &System, snapshots: &[Snapshot], violated: &[&str]) -> Vec<Sample> {
    let network = &*system.subject().model;
    let written = network.written();
    let units = system.units();
    let mut witnesses = Witnesses::new(network, violated);
    let mut samples = Vec::<Sample>::with_capacity(snapshots.len());
    let mut jumps = 0;
    let mut follows_gap = false;
    // The rates that the wait under way has chosen for the written variables.
    let mut waiting = None;
    let stated = |moment: &Moment| {
        (units.stated_time(moment.time), units.stated_state(&moment.state[..written.variables.len()]))
    };
    for (index, Snapshot { moment, action, choices, is_regular }) in snapshots.iter().enumerate() {
        let mode = system.mode(&moment.mode).ok();
        let jump = mode.as_ref().zip(action.jump()).map(|(mode, index)| &mode.jumps[index]);
        let is_passage = jump.is_some_and(|jump| is_silent(network, &moment.mode, jump));
        let flow = mode.as_ref().and_then(|mode| mode.flow.as_ref()).filter(|_| *action == Action::Wait);
        let open = jump.map(|jump| &jump.reset).or(flow).into_iter().flat_map(|update| &update.choices);
        let mut chosen = vec![None; written.inputs.len()];
        let mut rates = Vec::new();
        for (choice, value) in open.zip(choices) {
            match *choice {
                Choice::Input(k) if k < chosen.len() => chosen[k] = Some(units.stated_input(k, *value)),
                Choice::Primed(i) if i < written.variables.len() => rates.push(*value),
                _ => {}
            }
        }
        let (time, state) = stated(moment);
        let locations = network.shown(&moment.mode.locations);
        let demand = witnesses.demand(&moment.mode, *action, jump.filter(|_| !is_passage));
        let end =
            snapshots.get(index + 1).filter(|_| *action == Action::Wait).map(|next| stated(&next.moment));
        let end = end.as_ref().map(|(time, state)| (*time, &state[..]));
        let instants: Vec<_> = [(time, &state[..])].into_iter().chain(end).collect();
        let inputs = witnesses.inputs(&chosen, &demand, &instants, locations);
        let previous = samples.last();
        let goes_on = waiting.as_ref() == Some(&rates) && previous.is_some_and(|it| it.inputs == inputs);
        let is_uneventful = is_passage || (*action == Action::Wait && goes_on);
        let (mode, locations) = match previous.filter(|it| *it.locations == *locations) {
            Some(previous) => (previous.mode.clone(), previous.locations.clone()),
            None => (network.describe(locations), locations.into()),
        };
        samples.push(Sample {
            time,
            mode,
            outputs: outputs(written, time, &state, &inputs),
            state,
            inputs,
            locations,
            jumps,
            is_regular: *is_regular,
            follows_gap,
            is_uneventful,
        });
        follows_gap = matches!(action, Action::Laps(_));
        if !is_passage {
            waiting = (*action == Action::Wait).then_some(rates);
            jumps += if let Action::Laps(count) = action { *count } else { u64::from(jump.is_some()) };
        }
    }
    samples
}

/// Which samples a run is shown by.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    /// Those at regular times, where an input switches, and on both sides of each jump.
    Rows,
    /// Also the instant before each switch, so that lines between the samples show it as a step.
    Curves,
}

/// The samples that are worth showing.
pub(crate) fn rows(written: &Network, samples: Vec<Sample>, detail: Detail) -> Vec<Sample> {
    let mut rows = Vec::<Sample>::new();
    let mut rest = samples.into_iter().peekable();
    while let Some(sample) = rest.next() {
        let is_superseded = rest.peek().is_some_and(|next| next.time == sample.time);
        if sample.is_uneventful && (is_superseded || !sample.is_regular) {
            continue;
        }
        match rows.last() {
            Some(last)
                if (last.time, &last.mode, &last.state) == (sample.time, &sample.mode, &sample.state) =>
            {
                rows.pop_if(|last| last.inputs == sample.inputs);
            }
            Some(last)
                if detail == Detail::Curves && last.time < sample.time && last.inputs != sample.inputs =>
            {
                rows.push(last.arrival_at(&sample, written));
            }
            _ => {}
        }
        rows.push(sample);
    }
    rows
}
