//! The cone of influence: which variables can affect whether the bad set is reached.

use super::digraph::Digraph;
use super::structure::{conditions, flow_constraints, reset_constraints};
use crate::elapse::Goal;
use crate::linear::Constraint;
use crate::model::Network;

/// By variable: whether the property, a guard or an invariant depends on it, directly or through flows and
/// resets. For a bound, every variable is relevant.
pub fn relevant_variables(network: &Network, goal: Goal<'_>) -> Vec<bool> {
    match goal {
        Goal::Avoid(bad) => cone_of_influence(network, conditions(network).chain(bad.constraints())),
        Goal::Bound => vec![true; network.variables.len()],
    }
}

/// By variable: whether one of `rows` depends on it, directly or through flows and resets.
pub fn cone_of_influence<'a>(network: &Network, rows: impl Iterator<Item = &'a Constraint>) -> Vec<bool> {
    let n = network.variables.len();
    let mut tested: Vec<_> = rows.flat_map(|row| row.normal.support()).collect();
    let mut influences = Digraph::new(n);
    for Constraint { normal, .. } in flow_constraints(network).chain(reset_constraints(network)) {
        // The coordinates from `n` to `2n` are the derivatives, or the values after a jump.
        let variables = normal.support().filter(|&i| i < 2 * n).map(|i| i % n);
        match normal.support().filter(|i| (n..2 * n).contains(i)).collect::<Vec<_>>()[..] {
            [changed] => variables.for_each(|source| influences.add_edge(source, changed - n)),
            // A constraint that does not define one variable may block a wait or a jump.
            _ => tested.extend(variables),
        }
    }
    influences.distances_to(tested).iter().map(Option::is_some).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::load;

    #[test]
    fn only_what_feeds_the_property_or_a_guard_is_relevant() {
        let text = "var a, b, c, d, e;
            mode m { flow a' = b, b' = 0, c' = a, d' = 1, e' = 0; jump m when d >= 1 do b := e; }
            init m where a == 0; forbid far: a >= 1;";
        let network = load::text("model.ha", text, &load::Request::default()).unwrap().network;
        assert_eq!(
            relevant_variables(&network, Goal::Avoid(&network.properties[0].bad)),
            [true, true, false, true, true]
        );
        assert_eq!(relevant_variables(&network, Goal::Bound), [true; 5]);
    }
}
