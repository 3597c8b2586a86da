//! Writes brackets as text or JSON, for `timecone bound`.

use serde_json::{Map, Value, json};

use super::reach::unbounded_json;
use super::style;
use crate::api::{Bounds, rough, value_at};
use crate::export::number;
use crate::model::Side;
use crate::number::Rational;
use crate::search::Extreme;
use crate::source::plain_text;

impl Bounds {
    /// One line of JSON, as `timecone bound --json` prints it.
    pub fn to_json(&self) -> String {
        let bracket = |end: &Extreme| {
            let exact = |limit| value_at(end, limit).map(|value| value.to_string());
            json!({
                "proved": exact(end.bracket.proved()),
                "reached": exact(end.bracket.reached()),
            })
        };
        let extremes = |pair: &[Extreme]| {
            (
                pair[0].bracket.objective().name.clone(),
                json!({"min": bracket(&pair[0]), "max": bracket(&pair[1])}),
            )
        };
        let unbounded = self.ends.chunks(2).map(|pair| {
            let diverges =
                |end: &Extreme| end.bracket.proved().is_none().then(|| end.diverges_past.is_some());
            (&*pair[0].bracket.objective().name, [diverges(&pair[0]), diverges(&pair[1])])
        });
        json!({
            "bounds": self.ends.chunks(2).map(extremes).collect::<Map<_, Value>>(),
            "unbounded": unbounded_json(unbounded),
            "where": self.wanted.filter,
            "gap": self.gap.to_string(),
            "within_gap": self.is_within_gap(),
            "empty": self.is_empty(),
            "horizon": self.horizon.as_ref().map(ToString::to_string),
            "seconds": self.elapsed.as_secs_f64(),
            "reasons": self.reasons,
        })
        .to_string()
    }

    /// A table of the brackets, in decimals that are rounded so as to claim less.
    pub fn to_text(&self) -> String {
        let filter =
            self.wanted.filter.iter().map(|it| format!(" where {}", style::one_line(it))).collect::<String>();
        let span = style::span(self.horizon.as_ref());
        let seconds = self.elapsed.as_secs_f64();
        if self.is_empty() {
            return plain_text(&format!(
                "no run reaches a state{filter}, {span} (checked, in {seconds:.2} s)"
            )) + "\n";
        }
        let head = ["", "", "proved", "reached", "gap"].map(str::to_owned).to_vec();
        let rows = self.ends.chunks(2).flat_map(|pair| pair.iter().map(|end| row(end, pair)));
        let gap = format!("{}%", number(&(&self.gap * Rational::from(100))));
        let outcome = if self.is_within_gap() { "within" } else { "not within" };
        let reasons =
            self.reasons.iter().flat_map(|reason| reason.split("; ")).map(|line| format!("  {line}"));
        let lines = [format!("{outcome} {gap} {span}{filter}, in {seconds:.2} s")].into_iter().chain(reasons);
        style::table(&Vec::from_iter([head].into_iter().chain(rows)))
            + &lines.map(|line| plain_text(&line) + "\n").collect::<String>()
    }
}

fn row(end: &Extreme, pair: &[Extreme]) -> Vec<String> {
    let objective = end.bracket.objective();
    let [proved, reached] = [end.bracket.proved(), end.bracket.reached()].map(|limit| Some(limit?.level()));
    let width = pair[0]
        .bracket
        .reached()
        .zip(pair[1].bracket.reached())
        .map(|(low, high)| low.level() + high.level());
    let shown = |level: Rational| number(&objective.side.signed(&level));
    let gap = match (proved, reached, &width) {
        (Some(proved), Some(reached), _) if proved == reached => "exact".to_owned(),
        (Some(proved), Some(reached), Some(width)) if proved - reached < *width => {
            let percent = ((proved - reached) / width).to_f64() * 100.0;
            if percent < 0.01 {
                "< 0.01%".to_owned()
            } else {
                format!("{}%", rough((percent * 100.0).round() / 100.0))
            }
        }
        (Some(proved), Some(reached), _) => format!("{:.1e} wide", (proved - reached).to_f64()),
        (None, ..) if end.diverges_past.is_some() => "runs diverge".to_owned(),
        (None, ..) => "no bound is proved".to_owned(),
        (_, None, _) => "no run is validated".to_owned(),
    };
    // The digits show the reached range, or the bracket if that is wider.
    let width = width.max(proved.zip(reached).map(|(proved, reached)| proved - reached));
    let is_first = objective.side == Side::Min;
    vec![
        if is_first { style::one_line(&objective.name) } else { String::new() },
        objective.side.name().to_owned(),
        proved.map_or((if is_first { "-inf" } else { "inf" }).to_owned(), |it| {
            shown(style::decimal_up(it, width.as_ref()))
        }),
        reached.map_or("-".to_owned(), |level| shown(-style::decimal_up(&-level, width.as_ref()))),
        gap,
    ]
}
