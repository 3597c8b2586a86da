//! The properties of a network that decide which strategies suit it. They are read off the network as it
//! is written, with no mode composed.

use std::collections::BTreeMap;
use std::hash::Hash;

use rustc_hash::FxHashSet;

use super::digraph::Digraph;
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::model::{Coordinate, Formula, Network, Transition};

/// Only this many jumps of an automaton are tested for lying on a cycle.
const MOST_FREE_JUMPS: usize = 16;

/// Each item once, in the order of their first occurrences. A product that another tool has spelt out repeats a few rows
/// thousands of times.
pub fn distinct<T: Copy + Eq + Hash>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = FxHashSet::default();
    items.filter(|item| seen.insert(*item)).collect()
}

/// The distinct rows of all flows, with algebraic inputs replaced. Those of sliding locations are left out, since they only
/// mix the others.
pub fn flow_constraints(network: &Network) -> impl Iterator<Item = Constraint> + use<> {
    let flows = network.locations().filter(|location| location.sliding.is_none());
    let rows = distinct(flows.flat_map(|location| &location.flow));
    Definitions::of(network, rows.iter().copied()).applied(rows).into_iter()
}

/// The values that equalities give to each algebraic input, by its coordinate.
pub struct Definitions(BTreeMap<usize, Vec<Affine>>);

impl Definitions {
    pub fn of<'a>(network: &Network, rows: impl Iterator<Item = &'a Constraint>) -> Self {
        let mut values = BTreeMap::<_, Vec<_>>::new();
        let is_algebraic =
            |i| matches!(network.coordinate(i), Coordinate::Input(k) if network.inputs[k].is_algebraic);
        let has_algebraic = network.inputs.iter().any(|input| input.is_algebraic);
        for row in rows.take_while(|_| has_algebraic).filter(|row| row.relation == Relation::Eq) {
            let is_primed = |i| matches!(network.coordinate(i), Coordinate::Primed(_));
            let unknown = row.normal.terms().iter().find(|(i, _)| is_primed(*i) || is_algebraic(*i));
            if let Some((unknown, factor)) = unknown.filter(|(i, _)| !is_primed(*i)) {
                let value = Affine::from(Linear::unit(*unknown)).add_scaled(&-factor.recip(), &row.form());
                values.entry(*unknown).or_default().push(value);
            }
        }
        Self(values)
    }

    /// Copies of the rows, in which each value of each algebraic input stands at least once. The definitions
    /// themselves are left out.
    pub fn applied<'a>(&self, rows: impl IntoIterator<Item = &'a Constraint>) -> Vec<Constraint> {
        let mut applied = Vec::new();
        for row in rows {
            if self.0.is_empty() && row.truth().is_none() {
                applied.push(row.clone());
                continue;
            }
            let copies = row.normal.support().filter_map(|i| self.0.get(&i)).map(Vec::len).max().unwrap_or(1);
            let copy = |k: usize| row.substitute(|i| self.0.get(&i).map(|values| &values[k % values.len()]));
            let copies: Vec<_> = (0..copies).map(copy).collect();
            if copies.iter().all(|copy| copy.truth() != Some(true)) {
                applied.extend(copies);
            }
        }
        applied
    }

    /// Those of the resets.
    pub fn of_resets(network: &Network) -> Self {
        Self::of(network, network.transitions().flat_map(|jump| &jump.reset))
    }
}

/// The distinct rows of all resets, with algebraic inputs replaced.
pub fn reset_constraints(network: &Network) -> impl Iterator<Item = Constraint> + use<> {
    let rows = distinct(network.transitions().flat_map(|jump| &jump.reset));
    Definitions::of(network, rows.iter().copied()).applied(rows).into_iter()
}

/// The rows of all invariants and guards.
pub fn conditions(network: &Network) -> impl Iterator<Item = &Constraint> {
    let invariants = network.locations().map(|location| &location.invariant);
    invariants.chain(network.transitions().map(|jump| &jump.guard)).flat_map(Formula::constraints)
}

fn reads_state(network: &Network, row: &Constraint) -> bool {
    row.normal.support().any(|i| i < network.primed(0))
}

/// Whether no flow depends on the state, and no reset is nonlinear.
pub fn is_constant_rate(network: &Network) -> bool {
    // A case that holds only on a border has no location but the sliding one.
    let sliding = network.locations().filter(|it| it.sliding.is_some()).flat_map(|location| &location.flow);
    !network.is_nonlinear()
        && flow_constraints(network).chain(sliding.cloned()).all(|row| !reads_state(network, &row))
}

/// Whether some reset scales or mixes variables, and does not only copy, shift or set them.
pub fn has_linear_resets(network: &Network) -> bool {
    let is_linear = |row: &Constraint| {
        let terms: Vec<_> = row.normal.terms().iter().filter(|(i, _)| *i < network.input(0)).collect();
        reads_state(network, row)
            && !matches!(terms[..], [_] | [_, _] if terms.iter().all(|(_, c)| c.abs() == terms[0].1.abs()))
    };
    reset_constraints(network).any(|row| is_linear(&row))
}

/// Whether some automaton has a cycle of jumps with no guards and no labels between locations with one
/// invariant, so that it may go round at any time and at once.
pub fn switches_freely(network: &Network) -> bool {
    network.automata.iter().any(|automaton| {
        let mut free = Digraph::new(automaton.locations.len());
        let mut edges = Vec::new();
        for (source, location) in automaton.locations.iter().enumerate() {
            let is_free = |jump: &&Transition| {
                let target = &automaton.locations[jump.target.index()];
                jump.guard == Formula::TRUE && jump.label.is_none() && target.invariant == location.invariant
            };
            let jumps = location.transitions.iter().filter(is_free);
            edges.extend(jumps.map(|jump| (source, jump.target.index())));
        }
        edges.iter().for_each(|&(source, target)| free.add_edge(source, target));
        let is_in_cycle = |&(source, target): &(usize, usize)| free.distances_to([source])[target].is_some();
        edges.iter().take(MOST_FREE_JUMPS).any(is_in_cycle)
    })
}

/// Whether some automaton can come back to a location.
pub fn has_cycles(network: &Network) -> bool {
    network.automata.iter().any(|automaton| {
        let mut graph = Digraph::new(automaton.locations.len());
        for (source, location) in automaton.locations.iter().enumerate() {
            location.transitions.iter().for_each(|jump| graph.add_edge(source, jump.target.index()));
        }
        graph.has_cycle()
    })
}

/// Whether no derivative depends on its own variable, as with masses and springs that have no dampers. The flows
/// then preserve volume, so no set shrinks.
pub fn is_undamped(network: &Network) -> bool {
    let n = network.variables.len();
    flow_constraints(network).all(|row| row.normal.support().all(|i| i >= n || !row.normal.mentions(n + i)))
}

/// Whether each derivative that depends on the state falls as its own variable rises, as in `x′ = −a·x + …`
/// with `a > 0`. Only such a flow can have an invariant box. A position, which integrates a velocity, is not
/// damped.
pub fn is_damped(network: &Network) -> bool {
    let damps = |row: &Constraint, variable: usize| {
        let product = row.normal.coefficient(variable) * row.normal.coefficient(network.primed(variable));
        product.is_positive()
    };
    let variables = network.variables.len();
    let mut equations =
        flow_constraints(network).filter(|row| row.relation == Relation::Eq && reads_state(network, row));
    equations
        .all(|row| row.normal.support().take_while(|&i| i < variables).any(|variable| damps(&row, variable)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::load;

    #[test]
    fn flows_are_told_apart_by_their_structure() {
        for (flow, has_constant_rates, damped) in [
            ("x' = 1, y' in [-2, 3]", true, true),
            ("x' = -x + 2 * y, y' = 1", false, true),
            ("x' = y - 3 * x, y' = x - 2 * y + 5", false, true),
            ("x' = y, y' = -y", false, false),
            ("x' = x, y' = 0", false, false),
            ("x' = -y, y' = x", false, false),
            ("x' = 0, y' = -y if x == 0 else 0", false, true),
        ] {
            let text = format!("var x, y; mode m {{ flow {flow}; }} init m where x == 0;");
            let network = load::text("model.ha", &text, &load::Request::default()).unwrap().network;
            assert_eq!(
                (is_constant_rate(&network), is_damped(&network)),
                (has_constant_rates, damped),
                "{flow}"
            );
        }
    }
}
