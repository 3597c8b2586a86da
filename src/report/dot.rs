//! Writes the graph of the proof behind a set of reachable states in Graphviz's DOT language.

use std::collections::BTreeSet;

use crate::api::{Reach, rough_in};
use crate::linear::Constraint;
use crate::model::Subject;
use crate::proof::{Certificate, Rule, Sequel, Tail, Target};
use crate::source::plain_text;

impl Reach {
    /// The checked graph, as `timecone reach --dot` writes it. With conic abstraction a node is a cell
    /// and a solid edge is a wall that runs may cross. Jumps are dashed.
    pub fn to_dot(&self) -> String {
        let certificate = self.proved.certificate();
        let network = &self.model.network;
        let mut lines = vec!["node [shape=box];".to_owned(), "start [shape=point];".to_owned()];
        let starts = nodes(certificate, certificate.starts.iter().copied());
        lines.extend(starts.iter().map(|node| format!("start -> n{node};")));
        for (index, node) in certificate.nodes.iter().enumerate() {
            let (kind, mut edges) = match &node.rule {
                Rule::Cell { walls, .. } => {
                    let label =
                        |wall| format!(" [label={}]", quoted(&hyperplane(wall, self.proved.subject())));
                    ("cell", walls.iter().map(|wall| (vec![wall.beyond], label(&wall.inside))).collect())
                }
                Rule::Steps { tail: Tail::HandOver(next), .. } => {
                    ("flowpipe", vec![(vec![*next], String::new())])
                }
                Rule::Steps { .. } | Rule::Sparse(_) => ("flowpipe", Vec::new()),
                Rule::Quadratic { barriers, .. } => {
                    let targets = barriers.links.iter().filter_map(|link| link.target.map(Target::Node));
                    ("quadratic", vec![(targets.collect(), " [style=dashed]".to_owned())])
                }
                Rule::Linearised(itinerary) => {
                    let next =
                        if let Sequel::HandOver(next) = itinerary.sequel { vec![next] } else { Vec::new() };
                    ("flowpipe", vec![(next, String::new())])
                }
                Rule::Loop(_) => ("loop", Vec::new()),
                _ => ("invariant", Vec::new()),
            };
            edges.push((node.exits.iter().map(|exit| exit.target).collect(), " [style=dashed]".to_owned()));
            let label = format!("{}: {kind} {index}", network.describe(&node.mode.locations));
            lines.push(format!("n{index} [label={}];", quoted(&label)));
            for (targets, style) in edges {
                lines.extend(
                    nodes(certificate, targets).iter().map(|next| format!("n{index} -> n{next}{style};")),
                );
            }
        }
        format!("digraph reach {{\n  {}\n}}\n", lines.join("\n  "))
    }
}

/// The nodes that the targets lead to, following both sides of every split.
fn nodes(certificate: &Certificate, targets: impl IntoIterator<Item = Target>) -> BTreeSet<usize> {
    let mut open = Vec::from_iter(targets);
    let mut nodes = BTreeSet::new();
    let mut seen = BTreeSet::new();
    while let Some(target) = open.pop() {
        match target {
            Target::Node(node) => nodes.extend([node.0]),
            Target::Split(split) if seen.insert(split) => {
                open.extend([certificate.splits[split.0].inside, certificate.splits[split.0].outside]);
            }
            _ => {}
        }
    }
    nodes
}

/// The equation of the hyperplane that bounds a constraint, to about four digits.
fn hyperplane(wall: &Constraint, subject: &Subject) -> String {
    let variables = &subject.model.written().variables;
    let units = &subject.units;
    let Some(((first, scale), rest)) = wall.normal.terms().split_first() else { return String::new() };
    // A time horizon, `time` and each task add a clock, which is not among the model's variables.
    let name = |i: usize| variables.get(i).map_or("(time)", String::as_str);
    let mut text = name(*first).to_owned();
    for (i, ratio) in rest.iter().map(|(i, c)| (*i, (c / scale).to_f64())) {
        let size = rough_in(ratio.abs(), &(units.variable(*first) / units.variable(i)));
        text += &format!(" {} {size} {}", if ratio < 0.0 { '-' } else { '+' }, name(i));
    }
    format!("{text} = {}", rough_in((&wall.bound / scale).to_f64(), units.variable(*first)))
}

/// A quoted DOT string. Graphviz interprets backslashes and HTML entities in a label, so both are escaped.
fn quoted(text: &str) -> String {
    format!("\"{}\"", plain_text(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
}
