//! Finds the variables that are really inputs, and turns them into inputs of the network.
//!
//! A variable qualifies if it has no flow, no reset constrains its new value, and the initial set mentions it only
//! in closed bounds. It is a *plain* input if no guard or property mentions it either, and each automaton gives it
//! the same closed bounds, and nothing else, in all locations. It then takes any value within those bounds at every
//! instant. Any other is a *tested* input, if the invariants have it in inequalities only and every jump frees it. The network is
//! assumed to have no inputs yet.

use std::collections::{BTreeMap, BTreeSet};

use super::range::Range;
use super::rewrite::{VariableClass, constrained_by_resets};
use crate::import::terms::{is_term, read_by};
use crate::linear::{Constraint, Relation};
use crate::model::{Formula, Input, Network};

/// The closed bound on one variable that a conjunct is, if it is one.
fn bound(conjunct: &Formula) -> Option<(usize, Range)> {
    match conjunct {
        Formula::Holds(constraint) if constraint.relation != Relation::Lt => Range::of(constraint),
        _ => None,
    }
}

/// Removes every variable that `formula` mentions from the candidates.
fn rule_out(network: &Network, formula: &Formula, candidates: &mut [bool]) {
    read_by(network, formula.constraints()).for_each(|i| candidates[i] = false);
}

/// The closed bounds that the conjuncts of `formula` put on the candidates. A candidate that it mentions in
/// any other way is ruled out.
fn bounds(network: &Network, formula: &Formula, candidates: &mut [bool]) -> BTreeMap<usize, Range> {
    let mut bounds = BTreeMap::<_, Range>::new();
    for conjunct in formula.conjuncts() {
        match bound(conjunct) {
            Some((variable, range)) if candidates[variable] => {
                bounds.entry(variable).or_default().intersect(&range)
            }
            Some(_) => {}
            None => rule_out(network, conjunct, candidates),
        }
    }
    bounds
}

/// Which inputs are taken out of the state.
#[derive(Clone, Copy, PartialEq)]
pub enum Extraction {
    Plain,
    PlainAndTested,
}

/// The tested inputs among the `candidates`, each with the bounds that some automaton gives it in all locations.
///
/// A variable moves continuously and an input need not, so the two agree only where the values that are allowed
/// form a convex set, and where the variable can take any of them at the start and at each jump.
fn tested(network: &Network, mut candidates: Vec<bool>) -> BTreeMap<usize, Range> {
    let n = candidates.len();
    let mut freeing = vec![0; n];
    network.transitions().flat_map(|jump| &jump.assigned).for_each(|&i| freeing[i] += 1);
    let jumps = network.transitions().count();
    (0..n).for_each(|i| candidates[i] &= freeing[i] == jumps);
    // A variable that an equality defines is better off in the state, where that gives it a rate.
    let is_inequality = |it: &&Formula| matches!(it, Formula::Holds(row) if row.relation != Relation::Eq);
    let conjuncts = network.locations().flat_map(|location| location.invariant.conjuncts());
    conjuncts.filter(|it| !is_inequality(it)).for_each(|it| rule_out(network, it, &mut candidates));
    if network.locations().any(|location| location.urgent) || network.transitions().any(|jump| jump.urgent) {
        return BTreeMap::new();
    }
    // A flow limits a variable up to the end of a wait, and an input only almost everywhere.
    let rates =
        |row: &Constraint| row.normal.support().filter(|&i| i >= n && !is_term(i)).collect::<Vec<_>>();
    for flow in network.locations().map(|location| &location.flow) {
        let mut defined = BTreeSet::new();
        let defines = |row: &Constraint| matches!(rates(row)[..], [i] if row.relation == Relation::Eq && defined.insert(i));
        if !flow.iter().all(defines) {
            read_by(network, flow).filter(|&i| i < n).for_each(|i| candidates[i] = false);
        }
    }
    let mut common = vec![Range::default(); n];
    for automaton in &network.automata {
        let own = |at: usize| closed_bounds(&automaton.locations[at].invariant);
        let mut shared = own(0);
        for here in (1..automaton.locations.len()).map(own) {
            shared.retain(|variable, range| here.get(variable) == Some(range));
        }
        shared.iter().for_each(|(variable, range)| common[*variable].intersect(range));
    }
    for (variable, mut start) in bounds(network, &network.initial, &mut candidates) {
        start.intersect(&common[variable]);
        candidates[variable] &= start == common[variable];
    }
    common.into_iter().enumerate().filter(|(i, range)| candidates[*i] && !range.is_empty()).collect()
}

fn closed_bounds(formula: &Formula) -> BTreeMap<usize, Range> {
    let mut bounds = BTreeMap::<_, Range>::new();
    formula
        .conjuncts()
        .iter()
        .filter_map(bound)
        .for_each(|(i, range)| bounds.entry(i).or_default().intersect(&range));
    bounds
}

/// Marks the inputs in `classes`, and moves their bounds from the invariants and the initial set to
/// `network.inputs`.
pub fn extract(
    network: &mut Network,
    has_flow: &[bool],
    classes: &mut [VariableClass],
    extraction: Extraction,
) {
    let n = classes.len();
    let is_reset = constrained_by_resets(network);
    let mut candidates: Vec<_> =
        (0..n).map(|i| classes[i] == VariableClass::State && !has_flow[i] && !is_reset[i]).collect();
    if !candidates.contains(&true) {
        return;
    }
    let mut tested = match extraction {
        Extraction::Plain => BTreeMap::new(),
        Extraction::PlainAndTested => tested(network, candidates.clone()),
    };
    network.transitions().for_each(|jump| rule_out(network, &jump.guard, &mut candidates));
    network.properties.iter().for_each(|property| rule_out(network, &property.bad, &mut candidates));

    let mut ranges = vec![Range::default(); n];
    for automaton in &network.automata {
        let mut first = bounds(network, &automaton.locations[0].invariant, &mut candidates);
        for location in &automaton.locations[1..] {
            let here = bounds(network, &location.invariant, &mut candidates);
            first.keys().chain(here.keys()).for_each(|i| candidates[*i] &= first.get(i) == here.get(i));
            first.retain(|i, _| candidates[*i]);
        }
        first.iter().for_each(|(variable, range)| ranges[*variable].intersect(range));
    }

    // An input is chosen anew at every jump, whereas a variable keeps its value while no time passes. Only a
    // reset that reads it can tell the difference, and only if time can stop or the initial set narrows its
    // range. In those cases it stays a variable.
    let mut is_sampled = vec![false; 2 * n];
    read_by(network, network.transitions().flat_map(|jump| &jump.reset)).for_each(|i| is_sampled[i] = true);
    let time_stops =
        network.locations().any(|location| location.urgent) || network.transitions().any(|jump| jump.urgent);
    let at_start = bounds(network, &network.initial, &mut candidates);
    for variable in (0..n).filter(|&variable| candidates[variable]) {
        let range = &ranges[variable];
        let mut start = at_start.get(&variable).cloned().unwrap_or_default();
        start.intersect(range);
        if !start.is_empty() && !(is_sampled[variable] && (time_stops || start != *range)) {
            classes[variable] = VariableClass::Input(network.inputs.len());
            let Range { low, high } = range.clone();
            network.inputs.push(Input {
                name: network.variables[variable].clone(),
                low,
                high,
                is_algebraic: false,
            });
        }
    }

    tested.retain(|variable, _| classes[*variable] == VariableClass::State);
    for (&variable, Range { low, high }) in &tested {
        classes[variable] = VariableClass::Input(network.inputs.len());
        let name = network.variables[variable].clone();
        network.inputs.push(Input { name, low: low.clone(), high: high.clone(), is_algebraic: false });
    }

    // A bound on a tested input stays where it is narrower than the input's range.
    let is_moved = |(variable, mut range): (usize, Range)| {
        tested.get(&variable).map_or(matches!(classes[variable], VariableClass::Input(_)), |whole| {
            range.intersect(whole);
            range == *whole
        })
    };
    let invariants =
        network.automata.iter_mut().flat_map(|a| &mut a.locations).map(|location| &mut location.invariant);
    for formula in invariants.chain([&mut network.initial]) {
        *formula =
            Formula::all(formula.conjuncts().iter().filter(|it| !bound(it).is_some_and(is_moved)).cloned());
    }
}
