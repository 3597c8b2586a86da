//! A description of a model.

use serde_json::json;

use super::style::count;
use crate::api::Model;
use crate::source::plain_text;

impl Model {
    /// What the model has, as `timecone info` shows it.
    pub fn describe(&self) -> String {
        let network = &self.network;
        let mut lines =
            vec![format!("{}: {}", count(network.variables.len(), "variable"), network.variables.join(", "))];
        for automaton in &network.automata {
            lines.push(format!("{} {}", automaton.name, count(automaton.locations.len(), "mode")));
        }
        lines.iter().map(|line| plain_text(line) + "\n").collect()
    }

    /// One line of JSON, as `timecone info --json` prints it.
    pub fn describe_json(&self) -> String {
        json!({"variables": self.variables(), "properties": self.properties().collect::<Vec<_>>()})
            .to_string()
    }
}
