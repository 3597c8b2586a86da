//! The cone of influence: which variables can affect whether the bad set is reached.

use super::digraph::Digraph;
use super::structure::{conditions, flow_constraints, reset_constraints};
use crate::elapse::Goal;
use crate::linear::{Constraint, Quadric};
use crate::model::{Network, Term};
use crate::number::Rational;

/// By variable: whether the property, a guard or an invariant depends on it, directly or through flows and
/// resets. For a bound, every variable is relevant.
pub fn relevant_variables(network: &Network, goal: Goal<'_>) -> Vec<bool> {
    match goal {
        Goal::Avoid(bad) => {
            // A proof must also show that each term is defined.
            let partial =
                network.notation.terms.iter().filter(|term| term.is_partial()).flat_map(Term::forms);
            let forms = partial.chain(bad.quadrics().into_iter().flat_map(Quadric::forms));
            let rows: Vec<_> = forms.map(|form| Constraint::at_most(form.clone(), Rational::ZERO)).collect();
            cone_of_influence(network, conditions(network).chain(bad.constraints()).chain(&rows))
        }
        Goal::Bound => vec![true; network.variables.len()],
    }
}

/// By variable: whether one of `rows` depends on it, directly or through flows and resets.
pub fn cone_of_influence<'a>(network: &Network, rows: impl Iterator<Item = &'a Constraint>) -> Vec<bool> {
    let n = network.variables.len();
    let mut tested =
        Vec::from_iter(network.reads(rows.map(|row| &row.normal).collect::<Vec<_>>()).range(..n).copied());
    let mut graph = Digraph::new(n);
    influences(network, |source, changed| match changed {
        Some(changed) => graph.add_edge(source, changed),
        None => tested.push(source),
    });
    graph.distances_to(tested).iter().map(Option::is_some).collect()
}

/// By variable: whether a term, a derivative or the new value of another variable depends on it.
pub fn feeds_others(network: &Network) -> Vec<bool> {
    let mut feeds = vec![false; network.variables.len()];
    influences(network, |source, changed| feeds[source] |= changed != Some(source));
    let operands = network.reads(network.notation.terms.iter().flat_map(Term::forms));
    operands.range(..feeds.len()).for_each(|&i| feeds[i] = true);
    let own_rates = flow_constraints(network).flat_map(|row| {
        Vec::from_iter(
            row.normal.support().filter(|&i| i < network.primed(0) && row.normal.mentions(network.primed(i))),
        )
    });
    own_rates.for_each(|i| feeds[i] = true);
    feeds
}

/// Calls `visit` on each variable that a flow or a reset mentions, with the variable that this defines. A constraint that
/// does not define one variable may block a wait or a jump.
fn influences(network: &Network, mut visit: impl FnMut(usize, Option<usize>)) {
    let n = network.variables.len();
    for Constraint { normal, .. } in flow_constraints(network).chain(reset_constraints(network)) {
        let terms = normal.support().filter_map(|i| network.term_at(i)).flat_map(Term::forms);
        // The coordinates from `n` to `2n` are the derivatives, or the values after a jump.
        let variables = normal.support().chain(network.reads(terms)).filter(|&i| i < 2 * n).map(|i| i % n);
        let changed = match normal.support().filter(|i| (n..2 * n).contains(i)).collect::<Vec<_>>()[..] {
            [changed] => Some(changed - n),
            _ => None,
        };
        variables.for_each(|source| visit(source, changed));
    }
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
