//! Writes a set of reachable states as text or JSON, for `timecone reach`.

use serde_json::{Map, Value, json};

use super::invariant::assertions;
use super::style;
use crate::api::{NamedRange, Reach, method_in_words, rough};
use crate::linear::Constraint;
use crate::number::Rational;
use crate::proof::Polytope;
use crate::source::plain_text;

impl Reach {
    /// One line of JSON, as `timecone reach --json` prints it.
    pub fn to_json(&self) -> String {
        let network = self.model.network.written();
        let exact = |value: &Option<Rational>| value.as_ref().map(ToString::to_string);
        let bounds = self.ranges.iter().map(|named| {
            let [low, high] = &named.range;
            (named.name.clone(), json!({"min": exact(low), "max": exact(high)}))
        });
        let unbounded = self.ranges.iter().map(|named| {
            (
                &*named.name,
                [0, 1].map(|side| named.range[side].is_none().then(|| named.diverges_past[side].is_some())),
            )
        });
        let region = |polytope: &Polytope| {
            let constraints: Vec<_> =
                polytope.rows.iter().map(|row| inequality_json(row, &network.variables)).collect();
            json!({"mode": network.describe(&polytope.mode.locations), "constraints": constraints})
                .to_string()
        };
        let head = json!({
            "horizon": self.exact_horizon().map(ToString::to_string),
            "seconds": self.elapsed.as_secs_f64(),
            "engine": self.method.name(),
            "operator": self.method.operator(),
            "bounds": bounds.collect::<Map<_, _>>(),
            "unbounded": unbounded_json(unbounded),
        })
        .to_string();
        // Each region is serialised by itself, because one JSON value that holds them all can take gigabytes.
        format!(
            "{},\"regions\":[{}]}}",
            &head[..head.len() - 1],
            self.regions.polytopes.iter().map(region).collect::<Vec<_>>().join(",")
        )
    }

    /// Each mode's invariant as an assertion that can be pasted into the model, and the range of each variable and output.
    /// Long numbers are rounded outward.
    pub fn to_text(&self) -> String {
        let invariants = assertions(&self.model, &self.regions);
        let heading = format!(
            "ranges {} ({}, checked, in {:.2} s):",
            style::span(self.exact_horizon()),
            method_in_words(self.method.name(), self.method.operator()),
            self.elapsed.as_secs_f64()
        );
        let range = |named: &NamedRange| {
            format!("  {} in {}{}", named.name, style::range(&named.range), remarks(named))
        };
        let ranges = self.ranges.iter().map(range);
        let lines =
            invariants.iter().flat_map(|text| text.lines()).map(str::to_owned).chain([heading]).chain(ranges);
        lines.map(|line| plain_text(&line) + "\n").collect()
    }
}

/// Why each end of a range is infinite, or that it is far from the simulated runs.
fn remarks(named: &NamedRange) -> String {
    let remark = |side: usize| {
        let word = ["below", "above"][side];
        let shown = |value: &Rational| rough(value.to_f64());
        let runs = named.loose_beside[side]
            .as_ref()
            .map(|value| format!(", and simulated runs reach only {}", shown(value)));
        match (&named.range[side], &named.diverges_past[side]) {
            (None, Some(value)) => {
                Some(format!("runs diverge {word}: a simulated one gets to {}", shown(value)))
            }
            (None, None) => Some(format!("the analysis gave up {word}{}", runs.unwrap_or_default())),
            (Some(_), _) => runs.map(|runs| format!("it may be loose {word}{runs}")),
        }
    };
    let remarks: Vec<_> = (0..2).filter_map(remark).collect();
    if remarks.is_empty() { String::new() } else { format!("  ({})", remarks.join("; ")) }
}

/// A row whose coordinates have these names.
pub(super) fn inequality_json(row: &Constraint, names: &[String]) -> Value {
    let terms = row.normal.terms().iter().map(|(i, c)| (names[*i].clone(), Value::from(c.to_string())));
    json!({"coefficients": terms.collect::<Map<_, _>>(), "relation": row.relation.symbol(), "bound": row.bound.to_string()})
}

/// Why each infinite end is so. Each name comes with whether runs diverge at its lower and its upper end, if that is
/// infinite.
pub(super) fn unbounded_json<'a>(ranges: impl Iterator<Item = (&'a str, [Option<bool>; 2])>) -> Value {
    let reasons = |(name, ends): (&str, [Option<bool>; 2])| {
        let reason = |(side, diverges): (&str, Option<bool>)| {
            Some((side.to_owned(), Value::from(if diverges? { "diverges" } else { "gave_up" })))
        };
        let reasons: Map<_, _> = ["min", "max"].into_iter().zip(ends).filter_map(reason).collect();
        (!reasons.is_empty()).then(|| (name.to_owned(), reasons.into()))
    };
    ranges.filter_map(reasons).collect::<Map<_, _>>().into()
}
