//! Writes the HTML report by filling the slots of `page.html`. The tables and the source are plain HTML. The
//! plots and the automata are drawn by scripts, from JSON that the page embeds.

mod data;

use super::invariant::assertions;
use super::plot::title;
use super::run::Summary;
use super::style::{count, markup, one_line};
use crate::api::{Axis, Picture, PropertyResult, Report, Verification, method_in_words, rough_beside};
use crate::export::number;
use crate::model::{Formula, LocationId};
use crate::proof::Evidence;

/// The most modes in the table.
const MAX_MODES: usize = 400;
/// A source file with more lines than this starts collapsed, because a browser is slow to lay it out.
const MAX_OPEN_LINES: usize = 300;

impl Report {
    /// One HTML file that loads nothing else.
    pub fn to_html(&self) -> String {
        let picture = &self.0;
        let slot = |name| match name {
            "title" => markup(&title(picture)),
            "verdict" => picture.verification.as_ref().map_or(String::new(), |it| it.verdict().to_string()),
            "version" => env!("CARGO_PKG_VERSION").to_owned(),
            "style" => include_str!("page.css").to_owned(),
            "properties" => {
                picture.verification.as_ref().map_or("<p>The model has none.</p>".to_owned(), properties)
            }
            "modes" => modes(picture) + &invariants(picture),
            "sources" => picture
                .model
                .texts()
                .iter()
                .map(|(path, text)| source(&path.to_string_lossy(), text))
                .collect(),
            // Escaping `<` keeps a `</script>` in the data from closing the element.
            "data" => data::json(picture).to_string().replace('<', "\\u003c"),
            "script" => [
                include_str!("plot.js"),
                include_str!("strips.js"),
                include_str!("graph.js"),
                include_str!("page.js"),
            ]
            .join("\n"),
            _ => unreachable!("the template has no other slot"),
        };
        // The slots are filled in one pass, so that `{{` in a model's own text is never taken for a slot.
        let mut parts = include_str!("page.html").split("{{");
        let head = parts.next().unwrap_or_default().to_owned();
        parts
            .filter_map(|part| part.split_once("}}"))
            .fold(head, |page, (name, rest)| page + &slot(name) + rest)
    }
}

fn code(text: &str) -> String {
    format!("<code>{}</code>", markup(&one_line(text)))
}

fn table(head: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let head: String = head.iter().map(|cell| format!("<th>{}</th>", markup(cell))).collect();
    let rows: String = rows.map(|cells| format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>"))).collect();
    format!(
        "<div class=\"scroll\"><table><thead><tr>{head}</tr></thead><tbody>\n{rows}</tbody></table></div>\n"
    )
}

fn evidence(result: &PropertyResult) -> String {
    match result.evidence() {
        Ok((Evidence::Proof(proved), engine)) => {
            format!(
                "A proof of {} from {}, which the checker accepted",
                count(proved.certificate().nodes.len(), "node"),
                method_in_words(engine, result.operator())
            )
        }
        Ok((Evidence::Run(_), engine)) => {
            format!("The run below, from {engine}, which the checker validated")
        }
        Err(reason) => {
            let until = result
                .safe_horizon()
                .into_iter()
                .map(|time| format!("; it is proved safe up to time {}", number(time)));
            until.fold(reason.to_owned(), |text, more| text + &more)
        }
    }
}

fn properties(verification: &Verification) -> String {
    let network = verification.model.network.written();
    let spelling = verification.model.spelling();
    let rows = verification.properties.iter().map(|result| {
        let property = network.properties.iter().find(|property| property.name == result.name());
        let verdict = format!("<span class=\"badge {0}\">{0}</span>", result.verdict());
        vec![
            markup(result.name()),
            verdict,
            property.map(|property| code(&spelling.formula(&property.bad, ""))).unwrap_or_default(),
            markup(&evidence(result)),
        ]
    });
    let warnings = verification
        .warnings
        .iter()
        .map(|warning| format!("<p class=\"warning\">Warning: {}</p>\n", markup(warning)));
    let time =
        format!("<p class=\"note\">Verification took {:.2} s.</p>", verification.elapsed.as_secs_f64());
    let table = table(&["Property", "Verdict", "Bad states", "Evidence"], rows);
    let runs = verification.properties.iter().filter_map(counterexample);
    [table].into_iter().chain(warnings).chain(runs).chain([time]).collect()
}

/// The run that breaks a property, as `verify` shows it.
fn counterexample(result: &PropertyResult) -> Option<String> {
    let Ok((Evidence::Run(validated), _)) = result.evidence() else { return None };
    let Summary { table, sentence, .. } = Summary::new(validated, result.name());
    let lines: Vec<_> = table.lines().map(|line| markup(line.trim_start())).collect();
    Some(format!(
        "<details class=\"run\" open><summary><b>{}</b> is {}</summary><pre>\n{}</pre></details>\n",
        markup(result.name()),
        markup(&sentence),
        lines.join("\n")
    ))
}

fn modes(picture: &Picture) -> String {
    let network = picture.model.network.written();
    let spelling = picture.model.spelling();
    let mut modes = picture.modes.clone();
    if let [automaton] = &network.automata[..] {
        let all = (0..automaton.locations.len()).map(|l| [LocationId(l as u32)].into());
        modes.extend(all.filter(|mode| picture.modes.binary_search(mode).is_err()));
    }
    let is_proved = picture.ranges.iter().any(|ranges| !ranges.is_empty());
    let has_range = |axis: &Axis| is_proved && !axis.is_time() && axis.form.is_some();
    let shown: Vec<_> = (0..picture.axes.len()).filter(|&i| has_range(&picture.axes[i])).collect();
    let row = |(index, mode): (usize, &std::sync::Arc<[LocationId]>)| {
        let locations =
            network.automata.iter().zip(mode.iter()).map(|(automaton, at)| &automaton.locations[at.index()]);
        let invariant = Formula::all(locations.map(|location| location.invariant.clone()));
        let range = |&axis: &usize| match picture.ranges.get(index).and_then(|ranges| ranges.get(axis)) {
            Some(range) => {
                let unit = picture.axes[axis].quantity.unit(network, &picture.model.balanced_units());
                let [low, high] = range.map(|end| {
                    if end.is_finite() {
                        rough_beside(end, &unit)
                    } else {
                        end.to_string().replace("inf", "∞")
                    }
                });
                format!("<span class=\"range\">{low} to {high}</span>")
            }
            None => "<span class=\"note\">unreached</span>".to_owned(),
        };
        [markup(&network.describe(mode)), code(&spelling.formula(&invariant, ""))]
            .into_iter()
            .chain(shown.iter().map(range))
            .collect()
    };
    let head: Vec<_> =
        ["Mode", "Invariant"].into_iter().chain(shown.iter().map(|&i| &*picture.axes[i].name)).collect();
    let mut note = if is_proved {
        "The ranges are those of the proved regions, to four digits."
    } else {
        "No ranges were proved."
    }
    .to_owned();
    if modes.len() > MAX_MODES {
        note += &format!(" These are the first {MAX_MODES} of {} modes.", modes.len());
    }
    table(&head, modes.iter().take(MAX_MODES).enumerate().map(row)) + &format!("<p class=\"note\">{note}</p>")
}

fn invariants(picture: &Picture) -> String {
    let Some((regions, span)) = &picture.invariants else {
        return "<p class=\"note\">No invariants are stated here. <code>timecone reach</code> may give some.</p>\n".to_owned();
    };
    let assertions = assertions(&picture.model, regions);
    let rest = if assertions.len() > MAX_MODES {
        format!(" These are the first {MAX_MODES}.")
    } else {
        String::new()
    };
    let lines: Vec<_> = assertions.iter().take(MAX_MODES).flat_map(|text| text.lines()).map(markup).collect();
    format!(
        "<h3>Proved invariants</h3>\n<p class=\"note\">These hold in every reachable state, {}. \
         Each can be pasted into the model.{rest}</p>\n<pre>\n{}</pre>\n",
        markup(span),
        lines.join("\n")
    )
}

fn source(name: &str, text: &str) -> String {
    let lines: Vec<_> = text.lines().map(|line| markup(&line.replace('\t', "    "))).collect();
    let open = if lines.len() <= MAX_OPEN_LINES { " open" } else { "" };
    format!("<details{open}><summary>{}</summary><pre>\n{}</pre></details>\n", markup(name), lines.join("\n"))
}
