//! Writes a counterexample, either abridged as a table or in full as JSON.

use serde_json::{Map, Value, json};

use super::style;
use crate::api::rough_in;
use crate::export;
use crate::model::{Choice, Formula, ModeId, System, Units};
use crate::number::Rational;
use crate::proof::{Duration, Moment, Step, Validated};
use crate::simulate::{Simulator, Unrolled};

/// A longer table shows this many rows at each end.
const ROWS_AT_EACH_END: usize = 7;
/// The most variables in a table. If there are more, those that the properties mention are preferred.
const MAX_COLUMNS: usize = 8;

fn unrolled(system: &System, validated: &Validated) -> Unrolled {
    Simulator::new(system, &Formula::FALSE).unroll(validated)
}

pub fn table(validated: &Validated) -> String {
    let network = &validated.subject().model;
    let units = &validated.subject().units;
    let Unrolled { moments, .. } = unrolled(&validated.subject().system(), validated);
    let rows = network.properties.iter().flat_map(|property| property.bad.constraints());
    let mentioned: Vec<_> = rows.flat_map(|row| row.normal.support()).collect();
    let mut columns: Vec<_> = (0..network.variables.len()).collect();
    if columns.len() > MAX_COLUMNS {
        columns.sort_by_key(|i| !mentioned.contains(i));
        columns.truncate(MAX_COLUMNS);
    }
    let row = |moment: &Moment| {
        let values = columns.iter().map(|&i| rough_in(moment.state[i], units.variable(i)));
        [rough_in(moment.time, units.time()), network.describe(&moment.mode.locations)]
            .into_iter()
            .chain(values)
            .collect::<Vec<_>>()
    };
    // The end of a wait says nothing new if the next step is a jump that keeps the state.
    let is_repeated = |k: usize| {
        k > 0
            && moments
                .get(k + 1)
                .is_some_and(|next| next.state == moments[k].state && moments[k].time > moments[k - 1].time)
    };
    let mut rows: Vec<_> =
        (0..moments.len()).filter(|&k| !is_repeated(k)).map(|k| row(&moments[k])).collect();
    rows.dedup();
    let is_cut = rows.len() > 2 * ROWS_AT_EACH_END + 1;
    if is_cut {
        rows.splice(ROWS_AT_EACH_END..rows.len() - ROWS_AT_EACH_END, [vec!["…".to_owned()]]);
    }
    let names = columns.iter().map(|&i| network.variables[i].clone());
    rows.insert(0, ["time".to_owned(), "mode".to_owned()].into_iter().chain(names).collect());
    let is_partial = is_cut || columns.len() < network.variables.len() || !network.inputs.is_empty();
    style::table(&rows) + if is_partial { "  (--json and --proof have the whole run)\n" } else { "" }
}

/// The run step by step. If that would be too long, its repetitions stay folded.
pub fn json(validated: &Validated) -> Value {
    let system = validated.subject().system();
    let units = system.units();
    let run = validated.run();
    let variables = &validated.subject().model.variables;
    let unrolled = Some(unrolled(&system, validated)).filter(Unrolled::is_whole);
    let steps = unrolled.as_ref().map_or(&run.steps, |unrolled| &unrolled.steps);
    let moments = unrolled.as_ref().map_or(validated.moments(), |unrolled| &unrolled.moments);
    let step = |(step, ends): (&Step, &[Moment])| {
        let mut value = step_json(&system, step, &mut ends[0].mode.clone());
        value["time"] = units.stated_time(ends[1].time).into();
        value["mode"] = system.name(&ends[1].mode).into();
        value["state"] = variables
            .iter()
            .cloned()
            .zip(units.stated_state(&ends[1].state).into_iter().map(Value::from))
            .collect::<Map<_, _>>()
            .into();
        value
    };
    let start = run.state.iter().enumerate().map(|(i, value)| exact(value, units.variable(i)));
    json!({
        "mode": system.name(&run.mode),
        "start": variables.iter().cloned().zip(start).collect::<Map<_, _>>(),
        "steps": steps.iter().zip(moments.windows(2)).map(step).collect::<Vec<_>>(),
    })
}

/// A value that counts multiples of `unit`, in the model's own units.
fn exact(value: &Rational, unit: &Rational) -> Value {
    (value * unit).to_string().into()
}

/// A step from the mode `at`, which becomes the mode after it.
fn step_json(system: &System, step: &Step, at: &mut ModeId) -> Value {
    let network = system.network();
    let units = system.units();
    let mode = system.mode(at).ok();
    let (mut value, update, choices) = match step {
        Step::Repeat { count, steps } => {
            let steps = Value::from_iter(steps.iter().map(|step| step_json(system, step, at)));
            return json!({"kind": "repeat", "count": count, "steps": steps});
        }
        Step::Jump { jump, choices } => {
            let taken = mode.as_ref().map(|mode| &mode.jumps[*jump]);
            taken.iter().for_each(|taken| *at = taken.target.clone());
            (json!({"kind": "jump", "jump": jump}), taken.map(|taken| taken.reset.clone()), choices)
        }
        Step::Wait { duration, choices } => {
            let value = match duration {
                Duration::Exactly(length) => json!({"kind": "wait", "duration": exact(length, units.time())}),
                Duration::Until { crossing, earliest, latest } => json!({
                    "kind": "wait",
                    "until": export::constraint(&units.stated_constraint(crossing), &network.variables),
                    "earliest": exact(earliest, units.time()),
                    "latest": exact(latest, units.time()),
                }),
            };
            (value, mode.and_then(|mode| mode.flow.clone()), choices)
        }
    };
    let name = |choice: &Choice| match *choice {
        Choice::Primed(i) => format!("{}'", network.variables[i]),
        Choice::Input(k) => network.inputs[k].name.clone(),
    };
    let unit = if matches!(step, Step::Jump { .. }) { Units::of_reset } else { Units::of_flow };
    let entry = |(choice, value): (&Choice, &Rational)| (name(choice), exact(value, &unit(units, *choice)));
    let open = update.iter().flat_map(|update| &update.choices);
    value["choices"] = open.zip(choices).map(entry).collect::<Map<_, _>>().into();
    value
}
