//! From the entry sets and their images to a certificate.

use rustc_hash::FxHashMap;

use super::cover::Cover;
use super::graph::SetGraph;
use super::ids::SetId;
use super::image::{Arrival, Destination};
use super::kd_tree::Cut;
use super::mode_template::ModeTemplate;
use super::templates::Templates;
use crate::elapse::Fragment;
use crate::linear::Constraint;
use crate::proof::{Certificate, Exit, Split, SplitId, Target};

/// The certificate of a complete round. `reached` lists the sets that the starts lead to, none of which has
/// failed.
pub fn certificate(templates: &Templates<'_>, graph: &SetGraph, reached: &[SetId]) -> Certificate {
    let images = || reached.iter().filter_map(|&set| Some((set, graph[set].image.as_ref()?)));
    let mut assembly = Assembly::default();
    for (set, image) in images() {
        for (member, fragment) in image.fragments.iter().enumerate() {
            let placement = assembly.place(fragment);
            assembly.placements.insert((set, member), placement);
        }
    }
    for (set, image) in images() {
        for departure in &image.departures {
            let target = match &departure.destination {
                Destination::Hop(member) => assembly.placements[&(set, *member)].entry,
                Destination::Arrival(arrival) => assembly.arrival(templates, arrival),
            };
            let node = assembly.placements[&(set, departure.member)].first_node + departure.node;
            assembly.certificate.nodes[node].exits.push(Exit {
                part: departure.part,
                jump: departure.jump,
                target,
            });
        }
    }
    assembly.certificate.starts =
        graph.starts.iter().map(|start| assembly.arrival(templates, start)).collect();
    assembly.certificate
}

/// Where a fragment lies in the certificate.
struct Placement {
    entry: Target,
    first_node: usize,
}

#[derive(Default)]
struct Assembly {
    certificate: Certificate,
    /// By set and member of its template.
    placements: FxHashMap<(SetId, usize), Placement>,
    /// The splits of the covers so far. Many jumps share them.
    known_splits: FxHashMap<Split, SplitId>,
}

impl Assembly {
    /// Appends a fragment's nodes and splits, and renumbers the targets among them.
    fn place(&mut self, fragment: &Fragment) -> Placement {
        let Certificate { nodes, splits, .. } = &mut self.certificate;
        let first_node = nodes.len();
        Placement { entry: fragment.append_to(nodes, splits), first_node }
    }

    fn arrival(&mut self, templates: &Templates<'_>, arrival: &Arrival) -> Target {
        self.cover(&templates.get(arrival.template), arrival.member, &arrival.cover)
    }

    fn cover(&mut self, template: &ModeTemplate, member: usize, cover: &Cover) -> Target {
        match cover {
            Cover::Nowhere | Cover::Pending(..) => Target::Nowhere,
            Cover::In(set) => self.placements[&(*set, member)].entry,
            Cover::Split(cell, sides) => {
                let Some(Cut { direction, value, .. }) = template.tree()[*cell].cut.clone() else {
                    return Target::Nowhere;
                };
                let cut = Constraint::at_most(template.normals[direction].clone(), value);
                let [inside, outside] = sides.each_ref().map(|side| self.cover(template, member, side));
                let splits = &mut self.certificate.splits;
                Target::Split(*self.known_splits.entry(Split { cut, inside, outside }).or_insert_with_key(
                    |split| {
                        splits.push(split.clone());
                        SplitId(splits.len() - 1)
                    },
                ))
            }
        }
    }
}
