//! The projection of a network onto some of its automata, which can do whatever they did in the whole network.
//!
//! A variable is *visible* if a kept automaton mentions it. Each other automaton is replaced by one location with no invariant,
//! which never blocks a label, and may give any value to the visible variables that the automaton assigns. The variables that
//! are not visible keep their initial values. So a run of the network becomes a run of the projection once those variables are
//! frozen, and the jumps that change nothing else are left out.

use std::collections::{BTreeMap, BTreeSet};

use super::{Automaton, Formula, Location, LocationId, Network, Transition};
use crate::linear::{Constraint, Linear};
use crate::number::Rational;

impl Automaton {
    /// Each variable that it mentions in a network of `n` variables, in the order of its text. They may repeat.
    pub fn mentioned(&self, n: usize) -> impl Iterator<Item = usize> {
        self.locations.iter().flat_map(move |location| {
            let of_jumps = location
                .transitions
                .iter()
                .flat_map(|it| it.guard.constraints().into_iter().chain(&it.reset));
            let rows = location.flow.iter().chain(location.invariant.constraints()).chain(of_jumps);
            let variables =
                rows.flat_map(|row| row.normal.support()).filter(move |&i| i < 2 * n).map(move |i| i % n);
            variables.chain(location.transitions.iter().flat_map(|it| it.assigned.iter().copied()))
        })
    }
}

/// The projection onto the automata in `kept`, and a set of its states that has the image of each state of `bad`.
pub(super) fn project(
    network: &Network,
    kept: &[usize],
    bad: &Formula,
) -> Result<(Network, Formula), &'static str> {
    let n = network.variables.len();
    let mut is_kept = vec![false; network.automata.len()];
    let mut is_visible = vec![false; n];
    for &index in kept {
        let automaton =
            network.automata.get(index).ok_or("it keeps an automaton that the model does not have")?;
        if !std::mem::replace(&mut is_kept[index], true) {
            automaton.mentioned(n).for_each(|i| is_visible[i] = true);
        }
    }
    let is_seen = |row: &Constraint| row.normal.support().all(|i| i >= 2 * n || is_visible[i % n]);
    let hidden = || network.automata.iter().zip(&is_kept).filter(|(_, is_kept)| !**is_kept).map(|(it, _)| it);
    let free_labels: BTreeSet<_> = hidden().flat_map(|automaton| &automaton.labels).collect();

    let reduced = |(automaton, &is_kept): (&Automaton, &bool)| {
        if !is_kept {
            return stand_in(automaton, &is_visible, is_seen);
        }
        // An urgent transition stops time only while its partners are ready, which a hidden one may not be.
        let mut automaton = automaton.clone();
        automaton
            .transitions_mut()
            .for_each(|it| it.urgent &= it.label.is_none_or(|it| !free_labels.contains(&it)));
        automaton
    };
    let mut automata: Vec<_> = network.automata.iter().zip(&is_kept).map(reduced).collect();
    let frozen = (0..n)
        .filter(|&i| !is_visible[i])
        .map(|i| Constraint::equal(Linear::unit(network.primed(i)), Rational::ZERO));
    let first_hidden =
        is_kept.iter().position(|is_kept| !is_kept).ok_or("its projection leaves no automaton out")?;
    automata[first_hidden].locations[0].flow.extend(frozen);

    // A formula has no negations, so it only grows where an atom is replaced by `true`.
    let is_lost = |atom: &Formula| matches!(atom, Formula::At { automaton, .. } if !is_kept[*automaton]);
    let initial = network.initial.map_atoms(&|atom| if is_lost(atom) { Formula::TRUE } else { atom.clone() });
    let bad = bad.map_atoms(&|atom| match atom {
        Formula::Holds(row) if is_seen(row) => atom.clone(),
        Formula::At { .. } if !is_lost(atom) => atom.clone(),
        _ => Formula::TRUE,
    });
    let Network { variables, inputs, labels, .. } = network;
    let part = Network {
        variables: variables.clone(),
        inputs: inputs.clone(),
        labels: labels.clone(),
        automata,
        initial,
        ..Network::default()
    };
    Ok((part, bad))
}

/// The one location that replaces an automaton. It keeps those rows of the flow that hold in every location.
fn stand_in(automaton: &Automaton, is_visible: &[bool], is_seen: impl Fn(&Constraint) -> bool) -> Automaton {
    let mut assigned = BTreeMap::<_, BTreeSet<_>>::new();
    for transition in automaton.transitions() {
        for &i in transition.assigned.iter().filter(|&&i| is_visible[i]) {
            assigned.entry(transition.label).or_default().insert(i);
        }
    }
    let labels = assigned.keys().flatten().copied().collect();
    let transition = |(label, assigned): (_, BTreeSet<_>)| Transition {
        label,
        assigned: assigned.into_iter().collect(),
        ..Transition::to(LocationId(0))
    };
    let location = Location {
        flow: automaton.common_flow().filter(|row| is_seen(row)).cloned().collect(),
        transitions: assigned.into_iter().map(transition).collect(),
        ..Location::new(&automaton.locations[0].name)
    };
    Automaton { name: automaton.name.clone(), locations: vec![location], labels }
}
