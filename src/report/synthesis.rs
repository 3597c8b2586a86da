//! Writes safe regions and unsafe points as text or JSON, for `timecone synth`.

use serde_json::{Map, Value, json};

use super::reach::inequality_json;
use super::style;
use crate::api::{Synthesis, shares_in_words};
use crate::export::{constraint, number};
use crate::linear::{Constraint, Relation};
use crate::proof::{SafeRegion, UnsafePoint};
use crate::source::plain_text;

/// The most regions, and the most points, that the text lists.
const MAX_REGIONS: usize = 12;
const MAX_POINTS: usize = 4;
/// A longer formula gets a line for each inequality.
const LONGEST_LINE: usize = 100;

impl Synthesis {
    /// One line of JSON, as `timecone synth --json` prints it.
    pub fn to_json(&self) -> String {
        let region = |region: &SafeRegion| json!({"constraints": Vec::from_iter(region.rows().iter().map(|row| inequality_json(row, &self.names)))});
        let point = |point: &UnsafePoint| {
            let values = point.values().iter().map(|value| Value::from(value.to_string()));
            self.names.iter().cloned().zip(values).collect::<Map<_, _>>()
        };
        let ranges = self
            .space
            .ranges
            .iter()
            .map(|[low, high]| json!({"min": low.to_string(), "max": high.to_string()}));
        let shares = self.estimate.as_ref().map(|(shares, _)| {
            json!({"safe": shares.safe, "unsafe": shares.unsafe_, "undecided": shares.undecided})
        });
        json!({
            "safe": self.safe.iter().map(region).collect::<Vec<_>>(),
            "unsafe": self.points.iter().map(point).collect::<Vec<_>>(),
            "box": self.names.iter().cloned().zip(ranges).collect::<Map<_, _>>(),
            "shares": shares,
            "complete": self.is_complete(),
            "horizon": self.exact_horizon().map(ToString::to_string),
            "seconds": self.elapsed.as_secs_f64(),
            "reasons": self.reasons,
        })
        .to_string()
    }

    /// The regions as formulas within the box, some of the points, and the shares of the box.
    pub fn to_text(&self) -> String {
        let names: Vec<_> = self.names.iter().map(|name| plain_text(name)).collect();
        let range = |(name, [low, high]): (&String, &[_; 2])| {
            format!("{name} in [{}, {}]", number(low), number(high))
        };
        let ranges: Vec<_> = names.iter().zip(&self.space.ranges).map(range).collect();
        let mut lines = vec![format!("over {}", ranges.join(" and "))];
        let span = style::span(self.exact_horizon());
        lines.push(match self.safe.len() {
            0 => "no region is proved safe".to_owned(),
            count => format!("safe {span}, in {}:", style::count(count, "checked region")),
        });
        lines.extend(listed(self.safe.iter().map(|region| self.formula(region.rows(), &names)), MAX_REGIONS));
        if !self.points.is_empty() {
            lines.push(format!("unsafe at {}:", style::count(self.points.len(), "validated point")));
            let mut shortest: Vec<_> = self.points.iter().map(|point| assignments(point, &names)).collect();
            shortest.sort_by_key(String::len);
            lines.extend(listed(shortest.into_iter(), MAX_POINTS));
        }
        let outcome = match &self.estimate {
            Some((shares, _)) => shares_in_words(shares),
            None if self.is_complete() => "all of the proof is confirmed".to_owned(),
            None => "not all of the proof is confirmed".to_owned(),
        };
        lines.push(format!("{outcome}, in {:.2} s", self.elapsed.as_secs_f64()));
        lines.extend(self.reasons.iter().map(|reason| format!("  {}", plain_text(reason))));
        lines.iter().map(|line| format!("{line}\n")).collect()
    }

    /// A region without the sides of the box.
    fn formula(&self, rows: &[Constraint], names: &[String]) -> String {
        let is_side = |row: &&Constraint| match row.normal.terms() {
            [(axis, factor)] if row.relation == Relation::Le => {
                &row.bound / factor == self.space.ranges[*axis][usize::from(factor.is_positive())]
            }
            _ => false,
        };
        let mut rows: Vec<_> = rows.iter().filter(|row| !is_side(row)).collect();
        rows.sort_by_key(|row| (row.normal.terms().len(), row.normal.dimension(), &row.normal));
        let rows: Vec<_> = rows.into_iter().map(|row| constraint(row, names)).collect();
        match rows.join(" and ") {
            formula if formula.is_empty() => "the whole box".to_owned(),
            formula if formula.len() > LONGEST_LINE => rows.join(" and\n    "),
            formula => formula,
        }
    }
}

fn assignments(point: &UnsafePoint, names: &[String]) -> String {
    let values = names.iter().zip(point.values()).map(|(name, value)| format!("{name} = {}", number(value)));
    values.collect::<Vec<_>>().join(", ")
}

/// An indented line for each of the first items, and one that counts the others.
fn listed(items: impl ExactSizeIterator<Item = String>, most: usize) -> impl Iterator<Item = String> {
    let rest = items.len().saturating_sub(most);
    let more = (rest > 0).then(|| format!("and {rest} more, which --json lists"));
    items.take(most).chain(more).map(|line| format!("  {line}"))
}
