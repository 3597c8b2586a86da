//! Which automata a projection keeps: those that the property watches, and those that might rule out a spurious run.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use crate::model::{Automaton, Formula, LabelId, Network, System};
use crate::proof::{Run, Step};

/// The automata whose locations or variables the bad set mentions.
pub fn watched(network: &Network, bad: &Formula) -> BTreeSet<usize> {
    let variables: BTreeSet<_> = bad.constraints().into_iter().flat_map(|row| row.normal.support()).collect();
    let is_watched = |&index: &usize| {
        network.automata[index].mentioned(network.variables.len()).any(|i| variables.contains(&i))
    };
    (0..network.automata.len()).filter(is_watched).chain(bad.automata()).collect()
}

/// The labels that a run of a projection may have taken: those of the transitions between its locations.
fn labels_on(system: &System, run: &Run) -> Option<BTreeSet<LabelId>> {
    let mut labels = BTreeSet::new();
    let mut mode = run.mode.clone();
    for step in &run.steps {
        let Step::Jump { jump, .. } = step else { continue };
        let next = system.mode(&mode).ok()?.jumps[*jump].target.clone();
        let moves = system.network().automata.iter().zip(mode.locations.iter().zip(&*next.locations));
        for (automaton, (from, to)) in moves.filter(|(_, (from, to))| from != to) {
            let between = automaton.locations[from.index()].transitions.iter().filter(|it| it.target == *to);
            labels.extend(between.filter_map(|it| it.label));
        }
        mode = next;
    }
    Some(labels)
}

/// The automata of a projection, and the one that shares most labels with a run of its `system`. Failing that, it is one that
/// shares variables with them, or that the property watches. `None` if there is none, or if no automaton would be left out.
pub fn with_culprit(
    network: &Network,
    bad: &Formula,
    mut kept: Vec<usize>,
    system: &System,
    run: &Run,
) -> Option<Vec<usize>> {
    let n = network.variables.len();
    let labels = labels_on(system, run)?;
    let visible: BTreeSet<_> = kept.iter().flat_map(|&index| network.automata[index].mentioned(n)).collect();
    let watched = watched(network, bad);
    let ties = |(index, automaton): (usize, &Automaton)| {
        let shares_variables = automaton.mentioned(n).any(|i| visible.contains(&i));
        let is_partner = kept.iter().any(|&own| !network.automata[own].labels.is_disjoint(&automaton.labels));
        let ties = (
            automaton.labels.intersection(&labels).count(),
            shares_variables,
            is_partner,
            watched.contains(&index),
        );
        (!kept.contains(&index) && ties != Default::default()).then_some((ties, Reverse(index)))
    };
    let (_, Reverse(culprit)) = network.automata.iter().enumerate().filter_map(ties).max()?;
    kept.push(culprit);
    kept.sort_unstable();
    (kept.len() < network.automata.len()).then_some(kept)
}
