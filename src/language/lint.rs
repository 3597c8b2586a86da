//! Tests behind the warnings about models that are legal but probably wrong.
//!
//! They find guards that contradict their invariant, by exact linear programming, and modes that nothing
//! enters, from the syntax alone. They may miss cases, and never change the network.

use std::collections::BTreeSet;

use super::algebra::size;
use crate::linear::{Constraint, ExactLp};
use crate::model::{Automaton, Formula, LocationId};

/// The largest invariant and guard together, in nodes and terms, for which linear programs are solved.
const MAX_SIZE: usize = 200;
/// The most linear programs that one guard may take.
const MAX_ALTERNATIVES: usize = 12;

/// An upper bound on the number of conjunctions in the disjunctive normal form.
fn alternatives(formula: &Formula) -> usize {
    match formula {
        Formula::All(parts) => parts.iter().map(alternatives).fold(1, usize::saturating_mul),
        Formula::Any(parts) => parts.iter().map(alternatives).fold(0, usize::saturating_add),
        _ => 1,
    }
}

/// Whether no state of the invariant satisfies the guard. Gives false, without a test, if the guard is
/// constant or the formulas are large.
pub fn rules_out(invariant: &Formula, guard: &Formula) -> bool {
    let is_wide = matches!(invariant, Formula::All(parts) | Formula::Any(parts) if parts.len() > MAX_SIZE);
    if is_wide || guard.truth().is_some() || size(invariant) + size(guard) > MAX_SIZE {
        return false;
    }
    let both = Formula::all([invariant.clone(), guard.clone()]);
    let used: BTreeSet<_> = both.constraints().iter().flat_map(|c| c.normal.support()).collect();
    let is_empty = |case: &Vec<Constraint>| {
        let compact: Vec<_> = case.iter().map(|c| c.rename(|i| used.range(..i).count())).collect();
        ExactLp::new(used.len(), &compact).is_empty()
    };
    alternatives(&both) <= MAX_ALTERNATIVES
        && both.cases("a guard").is_ok_and(|cases| cases.iter().all(is_empty))
}

/// A superset of the locations that a formula allows the automaton with index `of`, or `None` for all of
/// them.
pub fn allowed_locations(formula: &Formula, of: usize) -> Option<BTreeSet<LocationId>> {
    match formula {
        Formula::At { automaton, location, is: true } if *automaton == of => Some([*location].into()),
        Formula::At { .. } | Formula::Holds(_) | Formula::Curved(_) => None,
        Formula::All(parts) => {
            parts.iter().filter_map(|part| allowed_locations(part, of)).reduce(|a, b| &a & &b)
        }
        Formula::Any(parts) => parts.iter().try_fold(BTreeSet::new(), |mut union, part| {
            union.extend(allowed_locations(part, of)?);
            Some(union)
        }),
    }
}

/// The locations of an automaton that are not among its `starts`, and that no other location jumps to.
pub fn never_entered(
    automaton: &Automaton,
    mut starts: BTreeSet<LocationId>,
) -> impl Iterator<Item = usize> + use<> {
    for (index, location) in automaton.locations.iter().enumerate() {
        starts.extend(
            location.transitions.iter().map(|jump| jump.target).filter(|target| target.index() != index),
        );
    }
    (0..automaton.locations.len()).filter(move |&index| !starts.contains(&LocationId(index as u32)))
}
