//! Finds the variables that are really inputs, and turns them into inputs of the network.
//!
//! A variable qualifies if it has no flow, no reset constrains its new value, and no guard or property
//! mentions it. Invariants and the initial set may mention it only in closed bounds, and each automaton must
//! give it the same bounds in all locations. It then takes any value within those bounds at every instant.
//! The network is assumed to have no inputs yet.

use std::collections::BTreeMap;

use super::range::Range;
use super::rewrite::{VariableClass, constrained_by_resets};
use crate::linear::Relation;
use crate::model::{Formula, Input, Network};

/// The closed bound on one variable that a conjunct is, if it is one.
fn bound(conjunct: &Formula) -> Option<(usize, Range)> {
    match conjunct {
        Formula::Holds(constraint) if constraint.relation != Relation::Lt => Range::of(constraint),
        _ => None,
    }
}

/// Removes every variable that `formula` mentions from the candidates.
fn rule_out(formula: &Formula, candidates: &mut [bool]) {
    formula.constraints().iter().flat_map(|c| c.normal.support()).for_each(|i| candidates[i] = false);
}

/// The closed bounds that the conjuncts of `formula` put on the candidates. A candidate that it mentions in
/// any other way is ruled out.
fn bounds(formula: &Formula, candidates: &mut [bool]) -> BTreeMap<usize, Range> {
    let mut bounds = BTreeMap::<_, Range>::new();
    for conjunct in formula.conjuncts() {
        match bound(conjunct) {
            Some((variable, range)) if candidates[variable] => {
                bounds.entry(variable).or_default().intersect(&range)
            }
            Some(_) => {}
            None => rule_out(conjunct, candidates),
        }
    }
    bounds
}

/// Marks the inputs in `classes`, and moves their bounds from the invariants and the initial set to
/// `network.inputs`. Outputs that depend on an input are not functions of the state, so they are dropped, and
/// their names are returned.
pub fn extract(network: &mut Network, has_flow: &[bool], classes: &mut [VariableClass]) -> Vec<String> {
    let n = classes.len();
    let is_reset = constrained_by_resets(network);
    let mut candidates: Vec<_> =
        (0..n).map(|i| classes[i] == VariableClass::State && !has_flow[i] && !is_reset[i]).collect();
    if !candidates.contains(&true) {
        return Vec::new();
    }
    network.transitions().for_each(|jump| rule_out(&jump.guard, &mut candidates));
    network.properties.iter().for_each(|property| rule_out(&property.bad, &mut candidates));

    let mut ranges = vec![Range::default(); n];
    for automaton in &network.automata {
        let mut first = bounds(&automaton.locations[0].invariant, &mut candidates);
        for location in &automaton.locations[1..] {
            let here = bounds(&location.invariant, &mut candidates);
            first.keys().chain(here.keys()).for_each(|i| candidates[*i] &= first.get(i) == here.get(i));
            first.retain(|i, _| candidates[*i]);
        }
        first.iter().for_each(|(variable, range)| ranges[*variable].intersect(range));
    }

    // An input is chosen anew at every jump, whereas a variable keeps its value while no time passes. Only a
    // reset that reads it can tell the difference, and only if time can stop or the initial set narrows its
    // range. In those cases it stays a variable.
    let mut is_sampled = vec![false; 2 * n];
    network
        .transitions()
        .flat_map(|jump| &jump.reset)
        .flat_map(|c| c.normal.support())
        .for_each(|i| is_sampled[i] = true);
    let time_stops =
        network.locations().any(|location| location.urgent) || network.transitions().any(|jump| jump.urgent);
    let at_start = bounds(&network.initial, &mut candidates);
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

    let is_input = |variable: usize| matches!(classes[variable], VariableClass::Input(_));
    let invariants =
        network.automata.iter_mut().flat_map(|a| &mut a.locations).map(|location| &mut location.invariant);
    for formula in invariants.chain([&mut network.initial]) {
        let stays = |conjunct: &&Formula| !bound(conjunct).is_some_and(|(variable, _)| is_input(variable));
        *formula = Formula::all(formula.conjuncts().iter().filter(stays).cloned());
    }
    network
        .outputs
        .extract_if(.., |output| output.value.linear.support().any(is_input))
        .map(|output| output.name)
        .collect()
}
