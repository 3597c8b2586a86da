//! Writes the verdicts of a verification as text or JSON, for `timecone verify` and `timecone check`.

use serde_json::{Value, json};

use super::{run, style};
use crate::api::{PropertyResult, Verdict, Verification, method_in_words};
use crate::export::number;
use crate::proof::Evidence;
use crate::source::plain_text;

impl Verification {
    /// One line of JSON, as `timecone verify --json` prints it.
    pub fn to_json(&self) -> String {
        json!({
            "verdict": self.verdict().to_string(),
            "horizon": self.exact_horizon().map(ToString::to_string),
            "seconds": self.elapsed.as_secs_f64(),
            "properties": self.properties.iter().map(property).collect::<Vec<_>>(),
            "model": self.model.files().next().map(|path| path.to_string_lossy()),
            "check_seconds": self.timings.check.as_secs_f64(),
            "warnings": self.warnings,
        })
        .to_string()
    }

    /// The verdicts as a terminal shows them.
    pub fn to_text(&self, colour: bool) -> String {
        let text: String = self.properties.iter().map(|result| result.to_text(colour)).collect();
        text + &self.summary(colour) + "\n"
    }

    /// One line with the overall verdict, the time horizon that it covers, and how long the verification
    /// took.
    pub fn summary(&self, colour: bool) -> String {
        format!("{}, in {:.2} s", self.conclusion(colour), self.elapsed.as_secs_f64())
    }

    pub(super) fn conclusion(&self, colour: bool) -> String {
        let is_plain = self.verdict() != Verdict::Safe && self.exact_horizon().is_none();
        let span = if is_plain { String::new() } else { format!(" {}", style::span(self.exact_horizon())) };
        style::verdict(self.verdict(), colour) + &span
    }

    /// Where the time went, as a table.
    pub fn statistics(&self) -> String {
        let rows = self
            .timings
            .searches
            .iter()
            .map(|(method, time)| (method.operator().unwrap_or(method.name()), *time))
            .chain([("checker", self.timings.check), ("total", self.elapsed)]);
        let total = self.elapsed.as_secs_f64().max(1e-9);
        let row = |(name, time): (&str, std::time::Duration)| {
            format!("{name:>14} {:>9.3} s {:>4.0}%\n", time.as_secs_f64(), 100.0 * time.as_secs_f64() / total)
        };
        rows.map(row).collect()
    }
}

impl PropertyResult {
    /// The verdict as a terminal shows it, with the run that breaks the property or the reason for `unknown`.
    pub fn to_text(&self, colour: bool) -> String {
        let mut text = format!("{}: {}", plain_text(self.name()), style::verdict(self.verdict(), colour));
        text += &match self.evidence() {
            Ok((Evidence::Proof(proved), engine)) => {
                let nodes = style::count(proved.certificate().nodes.len(), "node");
                format!(
                    " ({}, checked proof of {nodes})\n",
                    plain_text(&method_in_words(engine, self.operator()))
                )
            }
            Ok((Evidence::Run(validated), engine)) => {
                format!(
                    " ({}, validated run)\n{}",
                    plain_text(engine),
                    run::Summary::new(validated, self.name()).text()
                )
            }
            Err(reason) => reason
                .split("; ")
                .fold("\n".to_owned(), |lines, line| lines + "  " + &plain_text(line) + "\n"),
        };
        text.extend(
            self.safe_horizon().map(|time| format!("  it is proved safe up to time {}\n", number(time))),
        );
        text
    }
}

fn property(result: &PropertyResult) -> Value {
    let mut value = json!({"name": result.name(), "verdict": result.verdict().to_string(), "engine": result.engine(), "operator": result.operator()});
    match result.evidence() {
        Ok((Evidence::Proof(proved), _)) => value["nodes"] = proved.certificate().nodes.len().into(),
        Ok((Evidence::Run(validated), _)) => value["run"] = run::json(validated, result.name()),
        Err(reason) => {
            value["reason"] = reason.into();
            value["safe_until"] = result.safe_horizon().map(ToString::to_string).into();
        }
    }
    value
}
