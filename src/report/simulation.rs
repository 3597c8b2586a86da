//! Writes simulated runs as tables, CSV or JSON, for `timecone simulate`.

use serde_json::json;

use super::run::{named, violation_json};
use super::style::{self, decimal};
use super::table::Table;
use crate::api::{Ending, Quantity, Sample, Simulation, Trajectory, rough_beside};
use crate::number::Rational;
use crate::source::plain_text;

impl Simulation {
    /// A table for each run, and how it ends.
    pub fn to_text(&self) -> String {
        let units = self.model.balanced_units();
        let table = |(index, run): (usize, &Trajectory)| {
            let table = Table { network: &self.model.network, units: &units, samples: &run.samples };
            format!("{}{}\n", table.of_simulation(), plain_text(&conclusion(index, run, units.time())))
        };
        self.runs.iter().enumerate().map(table).collect::<Vec<_>>().join("\n")
    }

    /// The columns `run`, `time`, `mode`, the variables, the outputs and the inputs. A name that a spreadsheet
    /// would take for a formula gets an apostrophe in front.
    pub fn to_csv(&self) -> String {
        let written = self.model.network.written();
        let names = Quantity::all(written).map(|column| column.name(written));
        let head: Vec<_> = ["run", "time", "mode"].into_iter().chain(names).map(cell).collect();
        let mut text = head.join(",") + "\n";
        for (index, run) in self.runs.iter().enumerate() {
            for sample in &run.samples {
                text += &format!("{},{},{}", index + 1, decimal(sample.time), cell(&sample.mode));
                text.extend(
                    Quantity::all(written).map(|column| format!(",{}", decimal(column.value(sample)))),
                );
                text.push('\n');
            }
        }
        text
    }

    /// One line of JSON, as `timecone simulate --json` prints it.
    pub fn to_json(&self) -> String {
        let written = self.model.network.written();
        let sample = |sample: &Sample| {
            json!({
                "time": sample.time,
                "mode": sample.mode,
                "state": named(written, sample, |it| !matches!(it, Quantity::Input(_))),
                "inputs": named(written, sample, |it| matches!(it, Quantity::Input(_))),
            })
        };
        let run = |run: &Trajectory| {
            let property = match &run.ending {
                Ending::Violates(text) | Ending::Reaches(text) => Some(text),
                _ => None,
            };
            let violation = run.violation.as_ref().zip(run.samples.last());
            json!({
                "ending": run.ending.name(),
                "property": property,
                "samples": run.samples.iter().map(sample).collect::<Vec<_>>(),
                "violation": violation.map(|(violation, last)| violation_json(written, violation, last)),
            })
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
}

fn conclusion(index: usize, run: &Trajectory, unit_of_time: &Rational) -> String {
    let (time, mode) = run
        .samples
        .last()
        .map(|last| (rough_beside(last.time, unit_of_time), &*last.mode))
        .unwrap_or_default();
    let how =
        run.violation.iter().map(|it| format!(": {}", style::one_line(&it.to_string()))).collect::<String>();
    let what = match &run.ending {
        Ending::Horizon => format!("ends at time {time}; --horizon sets how long it goes on"),
        Ending::Rest => format!("comes to rest at time {time}"),
        Ending::Limit => {
            format!("stops at time {time}: it has used up its --jumps, its steps or the range of floats")
        }
        Ending::Blocked => format!("is blocked at time {time}: in mode {mode} it can neither wait nor jump"),
        Ending::Zeno => format!("looks Zeno at time {time}: it jumps on and on while next to no time passes"),
        Ending::Undefined(term) => {
            format!("stops at time {time}, where `{}` becomes undefined", style::one_line(term))
        }
        Ending::Bad => {
            format!("seems to reach a bad state at time {time}{how}; `timecone verify` decides that")
        }
        Ending::Violates(name) => format!("violates {name} at time {time}{how} (validated)"),
        Ending::Reaches(value) => format!("reaches {value} at time {time} (validated)"),
    };
    format!("run {} {what}", index + 1)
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
