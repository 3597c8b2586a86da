//! Writes a counterexample, either abridged as a table or in full as JSON.

use serde_json::{Map, Value, json};

use super::style;
use super::table::Table;
use crate::api::{Counterexample, Quantity, Sample, Violation, rough_beside};
use crate::export;
use crate::model::{Choice, Formula, ModeId, Network, System, Transition, Units};
use crate::number::Rational;
use crate::proof::{Duration, Step, Validated};
use crate::simulate::is_silent;
use crate::source::plain_text;

/// A counterexample for people to read.
pub struct Summary {
    pub table: String,
    /// Whether the table leaves out rows or columns.
    is_partial: bool,
    pub sentence: String,
    /// A jump that the run could take at its end, though nothing would ever force it to.
    skipped: Option<String>,
}

impl Summary {
    pub fn new(validated: &Validated, property: &str) -> Self {
        let run = Counterexample::sampled(validated, property);
        let network = &validated.subject().model;
        let units = run.system.units();
        let own = network.written().properties.iter().find(|it| it.name == property);
        let samples = run.rows();
        let table = Table { network, units, samples: &samples };
        let (table, is_partial) = table.of_counterexample(own.map_or(&Formula::FALSE, |it| &it.bad));
        Self {
            table,
            is_partial,
            skipped: skipped_jump(network.written(), &run),
            sentence: sentence(network, units, &run.violation, &samples[samples.len() - 1]),
        }
    }

    /// As a terminal shows it.
    pub fn text(&self) -> String {
        let note = if self.is_partial { "  (--json and --proof have the whole run)\n" } else { "" };
        let skipped = self.skipped.iter().map(|target| {
            format!("  the run may jump to `{target}` here, and need not: only an invariant or `urgent jump` forces a jump\n")
        });
        format!("{}{note}  {}\n{}", self.table, self.sentence, String::from_iter(skipped))
    }
}

/// The target of a jump whose guard holds at the end of a run, in a location that has no invariant and in which the
/// run has just waited. Newcomers expect such a jump to be taken.
fn skipped_jump(written: &Network, run: &Counterexample) -> Option<String> {
    let last = run.samples.last().filter(|_| matches!(run.steps.last(), Some(Step::Wait { .. })))?;
    let values = written.valuation(last.time, &last.state, &last.inputs);
    written.automata.iter().zip(run.modes.last()?.locations.iter()).find_map(|(automaton, at)| {
        let location = Some(&automaton.locations[at.index()]).filter(|it| it.invariant == Formula::TRUE)?;
        let is_skipped = |jump: &&Transition| {
            !jump.urgent
                && jump.label.is_none()
                && jump.guard != Formula::TRUE
                && values.satisfies(&jump.guard, &[])
        };
        let target = location.transitions.iter().find(is_skipped)?.target;
        Some(plain_text(&style::one_line(&automaton.locations[target.index()].name)))
    })
}

/// When and how the last sample of a run is bad, as one line of plain text.
pub fn sentence(network: &Network, units: &Units, violation: &Violation, last: &Sample) -> String {
    let when = if network.is_discrete_time() && last.jumps > 0 && last.time == 0.0 {
        format!("after {}", style::count(last.jumps as usize, "jump"))
    } else {
        format!("at time {}", rough_beside(last.time, units.time()))
    };
    plain_text(&format!("violated {when}: {}", style::one_line(&violation.to_string())))
}

/// The values that some quantities have in a sample, by name.
pub fn named(written: &Network, sample: &Sample, is_wanted: fn(&Quantity) -> bool) -> Value {
    let entry = |it: Quantity| (it.name(written).to_owned(), it.value(sample).into());
    Quantity::all(written).filter(is_wanted).map(entry).collect::<Map<_, _>>().into()
}

fn inputs(written: &Network, sample: &Sample) -> Value {
    named(written, sample, |it| matches!(it, Quantity::Input(_)))
}

fn outputs(written: &Network, sample: &Sample) -> Value {
    named(written, sample, |it| matches!(it, Quantity::Output(_)))
}

pub fn violation_json(written: &Network, violation: &Violation, last: &Sample) -> Value {
    let breach = violation.breach.as_ref();
    json!({
        "time": last.time,
        "text": violation.to_string(),
        "quantity": breach.map(|it| &it.subject),
        "relation": breach.map(|it| it.symbol),
        "limit": breach.map(|it| it.limit.to_string()),
        "value": breach.map(|it| it.value),
        "excess": breach.map(|it| it.excess()),
        "peak": breach.and_then(|it| it.peak).map(|(time, value)| json!({"time": time, "value": value})),
        "conditions": violation.conditions,
        "inputs": inputs(written, last),
        "outputs": outputs(written, last),
    })
}

/// The run step by step. If that would be too long, its repetitions stay folded.
pub fn json(validated: &Validated, property: &str) -> Value {
    let Counterexample { system, steps, modes, samples, violation } =
        Counterexample::whole(validated, property);
    let written = system.subject().model.written();
    let run = validated.run();
    let step = |((step, mode), ends): ((&Step, &ModeId), &[Sample])| {
        let mut value = step_json(&system, step, &mut mode.clone(), Some(ends[1].time))?;
        value["time"] = ends[1].time.into();
        value["mode"] = ends[1].mode.clone().into();
        value["state"] = named(written, &ends[1], |it| matches!(it, Quantity::Variable(_)));
        if matches!(step, Step::Repeat { .. }) {
            value["outputs"] = outputs(written, &ends[1]);
        } else {
            value["inputs"] = inputs(written, &ends[0]);
            value["outputs"] = outputs(written, &ends[0].arrival_at(&ends[1], written));
        }
        Some(value)
    };
    let start = run.state.iter().enumerate().map(|(i, value)| exact(value, system.units().variable(i)));
    json!({
        "mode": system.name(&run.mode),
        "start": written.variables.iter().cloned().zip(start).collect::<Map<_, _>>(),
        "steps": steps.iter().zip(&modes).zip(samples.windows(2)).filter_map(step).collect::<Vec<_>>(),
        "outputs": outputs(written, &samples[0]),
        "violation": violation_json(written, &violation, &samples[samples.len() - 1]),
    })
}

/// A value that counts multiples of `unit`, in the model's own units.
fn exact(value: &Rational, unit: &Rational) -> Value {
    (value * unit).to_string().into()
}

/// A step from the mode `at`, which becomes the mode after it. `end` is the time after it, if it has only one.
/// `None` for a silent jump of a lowered network.
fn step_json(system: &System, step: &Step, at: &mut ModeId, end: Option<f64>) -> Option<Value> {
    let network = system.network();
    let written = system.subject().model.written();
    let units = system.units();
    let mode = system.mode(at).ok()?;
    let (mut value, update, choices) = match step {
        Step::Repeat { count, steps } => {
            let steps = Value::from_iter(steps.iter().filter_map(|step| step_json(system, step, at, None)));
            return Some(json!({"kind": "repeat", "count": count, "steps": steps}));
        }
        Step::Jump { jump, choices } => {
            let taken = &mode.jumps[*jump];
            *at = taken.target.clone();
            if network.written.is_some() && is_silent(network, &mode.id, taken) {
                return None;
            }
            (json!({"kind": "jump", "jump": jump}), Some(&taken.reset), choices)
        }
        Step::Wait { duration: Duration::Exactly(length), choices } => {
            (json!({"kind": "wait", "duration": exact(length, units.time())}), mode.flow.as_ref(), choices)
        }
        Step::Wait { duration: Duration::Until { crossing, earliest, latest }, choices } => {
            // The clocks that lowering has added all keep the time of the run, but for their resets.
            let hidden = written.variables.len()..system.subject().model.variables.len();
            let until = match end.filter(|_| crossing.normal.support().any(|i| hidden.contains(&i))) {
                Some(end) => format!("time == {}", style::decimal(end)),
                None => export::constraint(&units.stated_constraint(crossing), &network.variables),
            };
            let value = json!({
                "kind": "wait",
                "until": until,
                "earliest": exact(earliest, units.time()),
                "latest": exact(latest, units.time()),
            });
            (value, mode.flow.as_ref(), choices)
        }
    };
    let name = |choice: &Choice| match *choice {
        Choice::Primed(i) => written.variables.get(i).map(|name| format!("{name}'")),
        Choice::Input(k) => written.inputs.get(k).map(|input| input.name.clone()),
        Choice::Term(_) => None,
    };
    let unit = if matches!(step, Step::Jump { .. }) { Units::of_reset } else { Units::of_flow };
    let entry =
        |(choice, value): (&Choice, &Rational)| Some((name(choice)?, exact(value, &unit(units, *choice))));
    let open = update.iter().flat_map(|update| &update.choices);
    value["choices"] = open.zip(choices).filter_map(entry).collect::<Map<_, _>>().into();
    Some(value)
}
