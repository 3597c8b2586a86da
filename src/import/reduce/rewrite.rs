//! Renumbers the variables of a network once some have left the state.
//!
//! With `n` variables, constraints use the coordinates `0..n` for the variables, `n..2n` for their primed
//! copies, and those from `2n` on for the inputs.

use crate::import::terms::{is_term, read_by};
use crate::model::{Network, Transition};

/// What becomes of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VariableClass {
    /// It stays a state variable.
    State,
    /// It is a constant or an output that has been substituted, so nothing mentions it any more.
    Removed,
    /// It becomes the input with this index.
    Input(usize),
}

/// For each variable, whether some reset constrains its new value.
pub(super) fn constrained_by_resets(network: &Network) -> Vec<bool> {
    let n = network.variables.len();
    let mut constrained = vec![false; n];
    let coordinates = read_by(network, network.transitions().flat_map(|jump| &jump.reset));
    coordinates.filter(|i| (n..2 * n).contains(i)).for_each(|i| constrained[i - n] = true);
    constrained
}

/// Numbers the state variables consecutively, and moves each variable that became an input to its input
/// coordinate.
pub fn compact(network: &mut Network, classes: &[VariableClass]) {
    let n = classes.len();
    let kept: Vec<_> = (0..n).filter(|&i| classes[i] == VariableClass::State).collect();
    if kept.len() == n {
        return;
    }
    let rank = |variable: usize| kept.partition_point(|&other| other < variable);
    let rename = |coordinate: usize| match classes[coordinate % n] {
        _ if is_term(coordinate) => coordinate,
        _ if coordinate >= 2 * n => 2 * kept.len() + coordinate - 2 * n,
        VariableClass::Input(input) => 2 * kept.len() + input,
        _ => coordinate / n * kept.len() + rank(coordinate % n),
    };
    network.map_forms(|form| form.rename(rename));
    for location in network.automata.iter_mut().flat_map(|automaton| &mut automaton.locations) {
        for Transition { assigned, .. } in &mut location.transitions {
            *assigned =
                assigned.iter().filter(|&&i| classes[i] == VariableClass::State).map(|&i| rank(i)).collect();
        }
    }
    network.variables = kept.iter().map(|&i| std::mem::take(&mut network.variables[i])).collect();
}
