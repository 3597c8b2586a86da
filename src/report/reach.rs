//! Writes a set of reachable states as text or JSON, for `timecone reach`.

use serde_json::{Map, Value, json};

use super::invariant::assertions;
use super::style;
use crate::api::{Reach, method_in_words};
use crate::linear::Constraint;
use crate::number::Rational;
use crate::proof::Polytope;
use crate::source::plain_text;

impl Reach {
    /// One line of JSON, as `timecone reach --json` prints it.
    pub fn to_json(&self) -> String {
        let network = self.model.network.written();
        let exact = |value: &Option<Rational>| value.as_ref().map(ToString::to_string);
        let bounds = network.variables.iter().enumerate().map(|(i, name)| {
            let [low, high] = self.regions.range(i);
            (name.clone(), json!({"min": exact(&low), "max": exact(&high)}))
        });
        let constraint = |row: &Constraint| {
            let terms = row
                .normal
                .terms()
                .iter()
                .map(|(i, c)| (network.variables[*i].clone(), Value::from(c.to_string())));
            json!({"coefficients": terms.collect::<Map<_, _>>(), "relation": row.relation.symbol(), "bound": row.bound.to_string()})
        };
        let region = |polytope: &Polytope| {
            let constraints: Vec<_> = polytope.rows.iter().map(constraint).collect();
            json!({"mode": network.describe(&polytope.mode.locations), "constraints": constraints})
                .to_string()
        };
        let head = json!({
            "horizon": self.exact_horizon().map(ToString::to_string),
            "seconds": self.elapsed.as_secs_f64(),
            "engine": self.method.name(),
            "operator": self.method.operator(),
            "bounds": bounds.collect::<Map<_, _>>(),
        })
        .to_string();
        // Each region is serialised by itself, because one JSON value that holds them all can take gigabytes.
        format!(
            "{},\"regions\":[{}]}}",
            &head[..head.len() - 1],
            self.regions.polytopes.iter().map(region).collect::<Vec<_>>().join(",")
        )
    }

    /// Each mode's invariant as an assertion that can be pasted into the model, and each variable's range.
    /// Long numbers are rounded outward.
    pub fn to_text(&self) -> String {
        let network = self.model.network.written();
        let invariants = assertions(&self.model, &self.regions);
        let heading = format!(
            "ranges {} ({}, checked, in {:.2} s):",
            style::span(self.exact_horizon()),
            method_in_words(self.method.name(), self.method.operator()),
            self.elapsed.as_secs_f64()
        );
        let range = |(i, name)| format!("  {name} in {}", style::range(&self.regions.range(i)));
        let ranges = network.variables.iter().enumerate().map(range);
        let lines =
            invariants.iter().flat_map(|text| text.lines()).map(str::to_owned).chain([heading]).chain(ranges);
        lines.map(|line| plain_text(&line) + "\n").collect()
    }
}
