//! Writes simulated runs as tables, CSV or JSON, for `timecone simulate`.

use serde_json::{Map, Value, json};

use super::style;
use crate::api::{Ending, Sample, Simulation, Trajectory, rough_beside};
use crate::number::Rational;
use crate::source::plain_text;

impl Simulation {
    /// A table for each run, and how it ends.
    pub fn to_text(&self) -> String {
        let head: Vec<_> = ["time", "mode"].into_iter().chain(self.columns()).map(str::to_owned).collect();
        let units = self.model.balanced_units();
        let network = &self.model.network;
        let sizes: Vec<_> = (0..network.variables.len())
            .map(|i| units.variable(i).clone())
            .chain(network.outputs.iter().map(|output| units.of_form(&output.value.linear)))
            .collect();
        let row = |sample: &Sample| {
            [rough_beside(sample.time, units.time()), sample.mode.clone()]
                .into_iter()
                .chain(self.values(sample).zip(&sizes).map(|(value, size)| rough_beside(value, size)))
                .collect()
        };
        let table = |(index, run): (usize, &Trajectory)| {
            let mut rows: Vec<Vec<_>> =
                [head.clone()].into_iter().chain(run.samples.iter().map(row)).collect();
            rows.dedup();
            format!("{}{}\n", style::table(&rows), plain_text(&conclusion(index, run, units.time())))
        };
        self.runs.iter().enumerate().map(table).collect::<Vec<_>>().join("\n")
    }

    /// The columns `run`, `time`, `mode`, the variables and the outputs. A name that a spreadsheet would
    /// take for a formula gets an apostrophe in front.
    pub fn to_csv(&self) -> String {
        let head: Vec<_> = ["run", "time", "mode"].into_iter().chain(self.columns()).map(cell).collect();
        let mut text = head.join(",") + "\n";
        for (index, run) in self.runs.iter().enumerate() {
            for sample in &run.samples {
                text += &format!("{},{},{}", index + 1, decimal(sample.time), cell(&sample.mode));
                text.extend(self.values(sample).map(|value| format!(",{}", decimal(value))));
                text.push('\n');
            }
        }
        text
    }

    /// One line of JSON, as `timecone simulate --json` prints it.
    pub fn to_json(&self) -> String {
        let sample = |sample: &Sample| {
            let state = self.columns().map(str::to_owned).zip(self.values(sample).map(Value::from));
            json!({"time": sample.time, "mode": sample.mode, "state": state.collect::<Map<_, _>>()})
        };
        let run = |run: &Trajectory| {
            let (ending, property) = match &run.ending {
                Ending::Horizon => ("horizon", None),
                Ending::Rest => ("rest", None),
                Ending::Limit => ("limit", None),
                Ending::Blocked => ("blocked", None),
                Ending::Zeno => ("zeno", None),
                Ending::Bad => ("bad", None),
                Ending::Violates(name) => ("violates", Some(name)),
            };
            json!({"ending": ending, "property": property, "samples": run.samples.iter().map(sample).collect::<Vec<_>>()})
        };
        json!({"initial": self.is_initial, "runs": self.runs.iter().map(run).collect::<Vec<_>>()}).to_string()
    }

    /// A sentence for each run that ends before its time is up.
    pub fn remarks(&self) -> Vec<String> {
        let early = self.runs.iter().enumerate().filter(|(_, run)| run.ending != Ending::Horizon);
        early
            .map(|(index, run)| plain_text(&conclusion(index, run, self.model.balanced_units().time())))
            .collect()
    }

    fn columns(&self) -> impl Iterator<Item = &str> {
        let network = &self.model.network;
        network.variables.iter().chain(network.outputs.iter().map(|output| &output.name)).map(String::as_str)
    }

    fn values(&self, sample: &Sample) -> impl Iterator<Item = f64> {
        let outputs = self.model.network.outputs.iter().map(|output| &output.value);
        let outputs = outputs.map(|value| value.linear.evaluate_f64(&sample.state) + value.constant.to_f64());
        sample.state.iter().copied().chain(outputs)
    }
}

fn conclusion(index: usize, run: &Trajectory, unit_of_time: &Rational) -> String {
    let (time, mode) = run
        .samples
        .last()
        .map(|last| (rough_beside(last.time, unit_of_time), &*last.mode))
        .unwrap_or_default();
    let what = match &run.ending {
        Ending::Horizon => format!("ends at time {time}; --horizon sets how long it goes on"),
        Ending::Rest => format!("comes to rest at time {time}"),
        Ending::Limit => {
            format!("stops at time {time}: it has used up its --jumps, its steps or the range of floats")
        }
        Ending::Blocked => format!("is blocked at time {time}: in mode {mode} it can neither wait nor jump"),
        Ending::Zeno => format!("looks Zeno at time {time}: it jumps on and on while next to no time passes"),
        Ending::Bad => format!("seems to reach a bad state at time {time}; `timecone verify` decides that"),
        Ending::Violates(name) => format!("violates {name} at time {time} (validated)"),
    };
    format!("run {} {what}", index + 1)
}

/// The value to twelve significant digits, which hides the rounding errors in the last digits of a float.
fn decimal(value: f64) -> String {
    let rounded = format!("{value:.11e}").parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-6..1e15).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// A CSV field that a spreadsheet reads as text. A leading `=`, `+`, `-` or `@` would start a formula, so it
/// gets an apostrophe in front. Semicolons are quoted like commas, because some locales split on them.
fn cell(text: &str) -> String {
    let text = plain_text(text);
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if text.contains([',', '"', ';']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}
