//! Builds the JSON from which the HTML report's scripts draw the plots and the automata.

use serde_json::{Value, json};

use crate::api::{Axis, Ending, Model, Picture, Strip, Trajectory, View};
use crate::model::{Automaton, Transition};
use crate::projection::Polygon;
use crate::report::plot::{MODES, strip_labels};
use crate::report::style::one_line;
use crate::source::plain_text;

/// An automaton with more locations than this is not drawn.
const MAX_LOCATIONS: usize = 700;
/// The most automata that are drawn.
const MAX_AUTOMATA: usize = 40;
/// The most flows, and the most jumps, that are listed for a location.
const MAX_LINES: usize = 24;

/// Rounds a coordinate to about a millionth of its axis's width, which keeps the file small.
fn rounded(width: f64, value: f64) -> f64 {
    let digits = (value.abs() / width * 1e6).log10().clamp(0.0, 16.0) as usize;
    format!("{value:.digits$e}").parse().unwrap_or(value)
}

pub fn json(picture: &Picture) -> Value {
    let Picture { model, axes, .. } = picture;
    let run = |run: &Trajectory| {
        let column = |axis: &Axis| {
            run.samples.iter().map(|sample| rounded(axis.unit, axis.value(sample))).collect::<Vec<_>>()
        };
        let stays = run.samples.chunk_by(|a, b| a.jumps == b.jumps).scan(0, |next, stay| {
            *next += stay.len();
            Some(json!({"first": *next - stay.len(), "last": *next - 1, "mode": plain_text(&stay[0].mode)}))
        });
        let property = if let Ending::Violates(name) = &run.ending { Some(plain_text(name)) } else { None };
        json!({"property": property, "stays": stays.collect::<Vec<_>>(), "values": axes.iter().map(column).collect::<Vec<_>>()})
    };
    let strip = |strip: &Strip| {
        let [across, kind] = strip_labels(strip);
        let column = |side: usize| {
            let [low, high] = strip.frame[side];
            strip.points.iter().map(|point| rounded(high - low, point[side])).collect::<Vec<_>>()
        };
        json!({
            "name": plain_text(&strip.name),
            "kind": kind,
            "across": across,
            "frame": strip.frame,
            "limit": strip.limit,
            "values": [column(0), column(1)],
        })
    };
    let counterexample = |(counterexample, strips): (&Trajectory, &Vec<Strip>)| {
        let mut value = run(counterexample);
        let samples = &counterexample.samples;
        let switches = (1..samples.len()).filter(|&k| samples[k].inputs != samples[k - 1].inputs);
        value["switches"] = switches.collect();
        value["strips"] = strips.iter().map(strip).collect();
        value
    };
    let view = |view: &View| {
        let corners = |polygon: &Polygon| {
            let mut corners =
                polygon.map(|corner| [0, 1].map(|side| rounded(axes[view.axes[side]].unit, corner[side]))).0;
            corners.dedup();
            corners
        };
        let list = |polygons: &[Polygon]| polygons.iter().map(corners).collect::<Vec<_>>();
        let regions =
            view.regions.iter().map(|(mode, polygons)| json!({"mode": mode, "polygons": list(polygons)}));
        json!({
            "axes": view.axes,
            "frame": view.frame,
            "opacity": view.opacity,
            "regions": regions.collect::<Vec<_>>(),
            "initial": list(&view.initial),
            "bad": list(&view.bad),
            "border": list(&view.border),
            "caption": plain_text(format!("{} {}", view.caption, view.omissions).trim_end()),
        })
    };
    json!({
        "axes": axes.iter().map(|axis| plain_text(&axis.name)).collect::<Vec<_>>(),
        "modes": picture.modes.iter().map(|mode| plain_text(&model.network.describe(mode))).collect::<Vec<_>>(),
        "colours": MODES.map(|colour| format!("#{colour:06x}")),
        "views": picture.views.iter().map(view).collect::<Vec<_>>(),
        "runs": picture.runs.iter().map(run).collect::<Vec<_>>(),
        "counterexamples": picture.counterexamples.iter().zip(&picture.strips).map(counterexample).collect::<Vec<_>>(),
        "automata": automata(model),
        "undrawn": model.network.written().automata.len().saturating_sub(MAX_AUTOMATA),
    })
}

fn automata(model: &Model) -> Vec<Value> {
    let network = model.network.written();
    let spelling = model.spelling();
    let line = |text: String| plain_text(&one_line(&text));
    let listed = |lines: &mut dyn ExactSizeIterator<Item = String>| {
        let more = lines.len().checked_sub(MAX_LINES + 1).map(|more| format!("and {} more", more + 1));
        lines.take(MAX_LINES).map(line).chain(more).collect::<Vec<_>>()
    };
    let automaton = |automaton: &Automaton| {
        let jump = |jump: &Transition| {
            let mut text = format!(
                "{}jump {}",
                if jump.urgent { "urgent " } else { "" },
                automaton.locations[jump.target.index()].name
            );
            text.extend(jump.label.map(|label| format!(" sync {}", network.labels[label.0 as usize])));
            text.extend(
                (jump.guard.truth() != Some(true))
                    .then(|| format!(" when {}", spelling.formula(&jump.guard, ""))),
            );
            let resets: Vec<_> = jump.reset.iter().map(|row| spelling.constraint(row)).collect();
            text.extend((!resets.is_empty()).then(|| format!(" do {}", resets.join(", "))));
            text
        };
        let prefix = if network.automata.len() == 1 || automaton.name.is_empty() {
            String::new()
        } else {
            format!("{}.", automaton.name)
        };
        let drawn = automaton.locations.iter().filter(|_| automaton.locations.len() <= MAX_LOCATIONS);
        let locations = drawn.map(|location| {
            let mut lines =
                listed(&mut location.flow.iter().map(|row| format!("flow {}", spelling.constraint(row))));
            lines.extend(location.urgent.then(|| "urgent".to_owned()));
            lines.push(line(format!("invariant {}", spelling.formula(&location.invariant, ""))));
            lines.extend(listed(&mut location.transitions.iter().map(jump)));
            let targets: Vec<_> = location.transitions.iter().map(|jump| jump.target.0).collect();
            json!({"name": plain_text(&location.name), "lines": lines, "targets": targets})
        });
        json!({
            "name": plain_text(&automaton.name),
            "prefix": plain_text(&prefix),
            "size": automaton.locations.len(),
            "locations": locations.collect::<Vec<_>>(),
        })
    };
    network.automata.iter().take(MAX_AUTOMATA).map(automaton).collect()
}
