//! Writes a network in timecone's modelling language (`.ha`), with every mode written out in full.

use std::collections::BTreeSet;

use super::notation::number;
use super::spelling::{Format, Spelling, fill, flowing, primed};
use crate::language::is_plain_name;
use crate::linear::Constraint;
use crate::model::{Formula, LabelId, Location, Network, Sliding, Transition};

const FORMAT: Format = Format {
    legal: |name| {
        name.replace(|c: char| c == '`' || c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), "_")
    },
    quoted: |name| if name.is_empty() || is_plain_name(&name) { name } else { format!("`{name}`") },
    and: " and",
    or: " or",
    logarithm: "ln",
    has_maxima: true,
    at: |automaton, location, is| {
        let not = if is { "" } else { "not " };
        let dot = if automaton.is_empty() { "" } else { "." };
        format!("{not}at {automaton}{dot}{location}")
    },
};
const ENCLOSED: &str =
    "// This mode allows more rates than the model that was converted, whose mixes here are not affine.\n";
/// The indentation of a continuation line.
const CONTINUED: &str = "    ";

/// A writer of the network's names and formulas as they are typed in a property of it. A name such as `x[1]`,
/// `q'` or `tank.level` is left without backquotes, unless one of the `sources` has it in them.
pub fn spelling<'a>(network: &'a Network, sources: &[&str]) -> Spelling<'a> {
    let backquoted: BTreeSet<_> =
        sources.iter().flat_map(|text| text.lines()).flat_map(|line| line.split('`').skip(1)).collect();
    let mut spelling = Spelling::new(network, &FORMAT);
    let Spelling { variables, inputs, labels, automata, locations, .. } = &mut spelling;
    for name in [variables, inputs, labels, automata].into_iter().chain(locations).flatten() {
        let bare = name.trim_matches('`');
        if is_path(bare.trim_end_matches('\'')) && !backquoted.contains(bare) {
            *name = bare.to_owned();
        }
    }
    spelling
}

/// Whether a name consists of plain names with dots between them, each perhaps with whole numbers as indices.
fn is_path(name: &str) -> bool {
    let is_whole = |index: &str| index.parse::<i32>().is_ok_and(|value| value.to_string() == index);
    name.split('.').all(|part| match part.strip_suffix(']').and_then(|part| part.split_once('[')) {
        Some((array, indices)) => is_plain_name(array) && indices.split(',').all(is_whole),
        None => is_plain_name(part),
    })
}

/// The text of a model with the same meaning.
pub fn ha(network: &Network) -> String {
    let mut owners = vec![0; network.variables.len()];
    let flows: Vec<_> =
        network.automata.iter().map(|automaton| flowing(network, &automaton.locations)).collect();
    flows.iter().flatten().for_each(|&variable| owners[variable] += 1);
    let writer = Writer { network, names: Spelling::new(network, &FORMAT), owners };
    let mut sections = vec![writer.declarations()];
    for (index, mut own) in flows.into_iter().enumerate() {
        own.extend(
            (0..network.variables.len()).filter(|&variable| index == 0 && writer.owners[variable] == 0),
        );
        sections.push(writer.automaton(index, &own));
    }
    sections.push(format!("init where {};\n", writer.formula(&network.initial)));
    let names = FORMAT.distinct(network.properties.iter().map(|property| &property.name));
    let property = |(name, bad)| format!("forbid {name}: {};\n", writer.formula(bad));
    sections.push(
        names.iter().zip(network.properties.iter().map(|property| &property.bad)).map(property).collect(),
    );
    sections.retain(|section| !section.is_empty());
    sections.join("\n")
}

struct Writer<'a> {
    network: &'a Network,
    names: Spelling<'a>,
    /// For each variable, how many automata have a flow for it.
    owners: Vec<usize>,
}

fn statement(keyword: &str, parts: &[String]) -> String {
    if parts.is_empty() { String::new() } else { format!("{keyword} {};\n", fill(parts, ",", CONTINUED)) }
}

fn braced(head: &str, body: &str) -> String {
    let lines =
        body.lines().map(|line| if line.is_empty() { "\n".to_owned() } else { format!("  {line}\n") });
    format!("{head} {{\n{}}}\n", lines.collect::<String>())
}

impl Writer<'_> {
    fn formula(&self, formula: &Formula) -> String {
        self.names.formula(formula, CONTINUED)
    }

    fn declarations(&self) -> String {
        let mut text = statement("var", &self.names.variables);
        for (name, input) in self.names.inputs.iter().zip(&self.network.inputs) {
            text += &match (input.low.as_ref().map(number), input.high.as_ref().map(number)) {
                _ if input.is_algebraic => format!("algebraic {name};\n"),
                (Some(low), Some(high)) => format!("input {name} in [{low}, {high}];\n"),
                (Some(low), None) => format!("input {name} >= {low};\n"),
                (None, Some(high)) => format!("input {name} <= {high};\n"),
                (None, None) => format!("input {name};\n"),
            };
        }
        // An output changes no run, so it needs no lowering.
        let written = Spelling::new(self.network.written(), &FORMAT);
        for (name, output) in written.outputs.iter().zip(&self.network.written().outputs) {
            text += &format!("output {name} = {};\n", written.sum(&output.value));
        }
        text + &statement("label", &self.names.labels)
    }

    fn automaton(&self, index: usize, own: &BTreeSet<usize>) -> String {
        let automaton = &self.network.automata[index];
        let used: BTreeSet<_> = automaton.transitions().filter_map(|jump| jump.label).collect();
        let blocked: Vec<_> = automaton.labels.difference(&used).map(|label| self.label(*label)).collect();
        let modes = automaton.locations.iter().zip(&self.names.locations[index]).map(|(location, name)| {
            let urgent = if location.urgent { "urgent " } else { "" };
            let note = if location.sliding == Some(Sliding::Enclosed) { ENCLOSED } else { "" };
            note.to_owned() + &braced(&format!("{urgent}mode {name}"), &self.mode(location, index, own))
        });
        let body = statement("sync", &blocked) + &modes.collect::<Vec<_>>().join("\n");
        if automaton.name.is_empty() {
            body
        } else {
            braced(&format!("automaton {}", self.names.automata[index]), &body)
        }
    }

    fn label(&self, label: LabelId) -> String {
        self.names.labels[label.0 as usize].clone()
    }

    /// The entries of a flow or a reset. A variable in `required` that no constraint mentions is written as
    /// free, with `*`.
    fn entries(&self, constraints: &[Constraint], required: &BTreeSet<usize>, is_flow: bool) -> Vec<String> {
        let sign = if is_flow { "' =" } else { " :=" };
        let mut defined = BTreeSet::new();
        // Two automata cannot both define a rate, though both may constrain it.
        let may_define = |variable: usize| !is_flow || self.owners[variable] <= 1;
        let mut entries = Vec::new();
        for constraint in constraints {
            entries.push(match self.names.solved(constraint) {
                Some((variable, "==", value)) if may_define(variable) && defined.insert(variable) => {
                    format!("{}{sign} {value}", self.names.variables[variable])
                }
                _ => self.names.constraint(constraint),
            });
        }
        let mentioned = primed(self.network, constraints);
        entries.extend(
            required
                .difference(&mentioned)
                .map(|&variable| format!("{}{sign} *", self.names.variables[variable])),
        );
        entries
    }

    fn mode(&self, location: &Location, automaton: usize, own: &BTreeSet<usize>) -> String {
        let unowned = || own.iter().copied().filter(|&variable| self.owners[variable] == 0).collect();
        let required = if location.urgent { &unowned() } else { own };
        let mut text = statement("flow", &self.entries(&location.flow, required, true));
        if location.invariant != Formula::TRUE {
            text += &format!("invariant {};\n", self.formula(&location.invariant));
        }
        text.extend(location.transitions.iter().map(|jump| self.jump(jump, automaton)));
        text
    }

    fn jump(&self, jump: &Transition, automaton: usize) -> String {
        let urgent = if jump.urgent { "urgent " } else { "" };
        let mut text = format!("{urgent}jump {}", self.names.locations[automaton][jump.target.index()]);
        text.extend(jump.label.map(|label| format!(" sync {}", self.label(label))));
        if jump.guard != Formula::TRUE {
            text += &format!(" when {}", self.formula(&jump.guard));
        }
        let entries = self.entries(&jump.reset, &jump.assigned.iter().copied().collect(), false);
        if !entries.is_empty() {
            text += &format!(" do {}", fill(&entries, ",", CONTINUED));
        }
        text + ";\n"
    }
}
