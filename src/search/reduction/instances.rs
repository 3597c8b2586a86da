//! A guess at the instances of a symmetry, which the checker confirms or refuses.
//!
//! They are the most automata that have the same graph. A variable or a label belongs to one if no other of them has it, and
//! they correspond in the order of their first use. A location of another automaton belongs to the one instance whose labels
//! meet it in a way that those of no other do.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{Automaton, Instance, LabelId, LocationId, Network};
use crate::search::tuning;

/// The items of each list that no other list has, once each and in their order.
fn own<T: Copy + Ord>(lists: Vec<Vec<T>>) -> Vec<Vec<T>> {
    let mut owners = BTreeMap::new();
    for (index, list) in lists.iter().enumerate() {
        for item in list {
            let owner = owners.entry(*item).or_insert(Some(index));
            *owner = owner.filter(|owner| *owner == index);
        }
    }
    let kept = |list: Vec<T>| {
        list.into_iter().filter(|item| owners.insert(*item, None).flatten().is_some()).collect()
    };
    lists.into_iter().map(kept).collect()
}

/// For each instance, the locations of a shared automaton that stand for it.
fn locations(shared: &Automaton, labels: &[Vec<LabelId>]) -> Vec<Vec<LocationId>> {
    let places = labels
        .iter()
        .enumerate()
        .flat_map(|(owner, own)| own.iter().enumerate().map(move |(at, it)| (*it, (owner, at))));
    let places: BTreeMap<_, _> = places.collect();
    // By location and instance: the place of each of its labels on a transition there, and whether that enters it.
    let mut signatures = vec![vec![Vec::new(); labels.len()]; shared.locations.len()];
    for (from, location) in shared.locations.iter().enumerate() {
        for transition in &location.transitions {
            if let Some(&(owner, place)) = transition.label.and_then(|label| places.get(&label)) {
                signatures[from][owner].push((place, false));
                signatures[transition.target.index()][owner].push((place, true));
            }
        }
    }
    let mut owned = vec![Vec::new(); labels.len()];
    for (mut signatures, at) in signatures.into_iter().zip((0..).map(LocationId)) {
        signatures.iter_mut().for_each(|signature| signature.sort_unstable());
        let is_unique =
            |&owner: &usize| signatures.iter().filter(|it| **it == signatures[owner]).count() == 1;
        (0..labels.len())
            .find(is_unique)
            .into_iter()
            .for_each(|owner| owned[owner].push((signatures[owner].clone(), at)));
    }
    owned.iter_mut().for_each(|list| list.sort());
    owned.into_iter().map(|list| list.into_iter().map(|(_, at)| at).collect()).collect()
}

pub fn guess(network: &Network) -> Option<Vec<Instance>> {
    let mut classes = BTreeMap::<Vec<Vec<_>>, Vec<_>>::new();
    for (index, automaton) in network.automata.iter().enumerate() {
        let graph = automaton
            .locations
            .iter()
            .map(|location| location.transitions.iter().map(|it| it.target).collect());
        classes.entry(graph.collect()).or_default().push(index);
    }
    let class =
        classes.into_values().max_by_key(Vec::len).filter(|class| class.len() >= tuning::LEAST_REDUCED)?;
    let members = || class.iter().map(|&index| &network.automata[index]);
    let n = network.variables.len();
    // The rates of the variables that a file declares at its top are written into its first automaton.
    let used = |automaton: &Automaton| {
        let mut rest = automaton.clone();
        let common: BTreeSet<_> =
            automaton.common_flow().filter(|row| row.normal.terms().len() == 1).collect();
        rest.locations.iter_mut().for_each(|it| it.flow.retain(|row| !common.contains(row)));
        rest.mentioned(n).collect()
    };
    let variables = own(members().map(used).collect());
    let labels = own(members()
        .map(|it| it.transitions().filter_map(|it| it.label).chain(it.labels.iter().copied()).collect())
        .collect());
    let instance = |((&automaton, variables), labels): ((&usize, _), &Vec<_>)| Instance {
        automaton,
        variables,
        labels: labels.clone(),
        locations: Vec::new(),
    };
    let mut instances: Vec<_> = class.iter().zip(variables).zip(&labels).map(instance).collect();
    for (index, shared) in network.automata.iter().enumerate().filter(|(index, _)| !class.contains(index)) {
        for (instance, owned) in instances.iter_mut().zip(locations(shared, &labels)) {
            instance.locations.extend(owned.into_iter().map(|at| (index, at)));
        }
    }
    Some(instances)
}
