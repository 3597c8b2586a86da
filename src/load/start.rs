//! Checks that a model has an initial state. Without one, every property would hold vacuously.
//!
//! Each convex initial set is split into blocks of constraints that share no variable, and each block is
//! tested for feasibility by an exact linear program. A set with quadrics is refused only if it is shown to be empty.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use petgraph::unionfind::UnionFind;

use crate::geometry::{ConvexSet, HPolyhedron, meets_quadrics};
use crate::limits::Budget;
use crate::linear::{Constraint, ExactLp};
use crate::model::{Formula, Network, System};
use crate::source::{Diagnostic, Sources, Span};

/// The most variables in one block. The memory of the exact linear program is quadratic in their number.
const MAX_COUPLED: usize = 3_000;

/// Gives back the network, and reports an error if no initial state is found. With `allow_no_start`, that is
/// only a warning. `start` is where the model first gives initial states.
pub fn check(network: Network, start: Option<Span>, allow_no_start: bool, sources: &mut Sources) -> Network {
    let network = Arc::new(network);
    if let Err(message) = find_state(&System::new(network.clone())) {
        let fault = if allow_no_start { Diagnostic::warning(message) } else { Diagnostic::error(message) };
        sources.report(match start {
            Some(span) => {
                fault.at(span, "the initial states are those that satisfy this and their mode's invariant")
            }
            None => fault.help("nothing says where runs start"),
        });
    }
    Arc::unwrap_or_clone(network)
}

/// Succeeds if some initial set is not empty. The error is a message for the user.
fn find_state(system: &System) -> Result<(), String> {
    let initial = &system.network().initial;
    for start in system.starts().map_err(|too_large| too_large.to_string())? {
        let formula =
            initial.quadrics().first().map(|_| initial.at(&start.mode.locations)).unwrap_or(Formula::TRUE);
        let conjuncts = formula.conjuncts().iter().filter(|part| matches!(part, Formula::Curved(_)));
        let quadrics: Vec<_> = conjuncts.flat_map(Formula::quadrics).collect();
        let states = || ConvexSet::Polyhedron(HPolyhedron::new(&start.states));
        let is_refuted = || {
            !quadrics.is_empty()
                && matches!(meets_quadrics(states(), &quadrics, &Budget::default()), Ok(None))
        };
        if !is_empty(&start.states)? && !is_refuted() {
            return Ok(());
        }
    }
    Err("the model has no initial state, which would make every property hold".to_owned())
}

/// Whether the conjunction is infeasible, which it is exactly if one of its blocks is.
fn is_empty(constraints: &[Constraint]) -> Result<bool, String> {
    for block in independent_blocks(constraints) {
        let used = Vec::from_iter(block.iter().flat_map(|c| c.normal.support()).collect::<BTreeSet<_>>());
        if used.len() > MAX_COUPLED {
            return Err(format!(
                "the initial set ties together more than the limit of {MAX_COUPLED} variables"
            ));
        }
        let compact: Vec<_> =
            block.iter().map(|c| c.rename(|i| used.partition_point(|&other| other < i))).collect();
        if ExactLp::new(used.len(), &compact).is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Groups the constraints by connected component, where two variables are connected if a constraint has both.
/// Constraints with no variable form a group of their own.
fn independent_blocks(constraints: &[Constraint]) -> impl Iterator<Item = Vec<&Constraint>> {
    let dimension = constraints.iter().map(|c| c.normal.dimension()).max().unwrap_or(0);
    let mut components = UnionFind::<usize>::new(dimension);
    for pair in constraints.iter().flat_map(|constraint| constraint.normal.terms().windows(2)) {
        components.union(pair[0].0, pair[1].0);
    }
    let mut blocks = BTreeMap::<_, Vec<_>>::new();
    for constraint in constraints {
        let block = constraint.normal.support().next().map(|variable| components.find_mut(variable));
        blocks.entry(block).or_default().push(constraint);
    }
    blocks.into_values()
}
