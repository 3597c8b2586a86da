//! Whether a convex set meets the bad set, by a depth-first case split over the disjunctions of its formula.
//!
//! The formula is never expanded to disjunctive normal form, and a branch ends as soon as its conjunction is
//! proved empty. The checker trusts the answer that no state is bad. The opposite answer may be spurious.

use crate::geometry::{ConvexSet, meets_quadrics};
use crate::limits::{Budget, Interrupted};
use crate::model::Formula;

/// A convex part of `states` that may satisfy `formula`, or `None` if provably no state does. An atom about a
/// location that is still in the formula counts as true, which can only add states.
pub fn meets<'a>(
    states: &ConvexSet<'a>,
    formula: &Formula,
    budget: &Budget,
) -> Result<Option<ConvexSet<'a>>, Interrupted> {
    if *formula == Formula::FALSE {
        return Ok(None);
    }
    let mut open = vec![(states.clone(), vec![formula], Vec::new())];
    while let Some((states, mut pending, mut quadrics)) = open.pop() {
        budget.poll()?;
        let mut rows = Vec::new();
        let mut choices = Vec::new();
        while let Some(part) = pending.pop() {
            match part {
                Formula::Holds(row) => rows.push(row.clone()),
                Formula::Curved(curved) => quadrics.push(&curved.quadric),
                Formula::At { .. } => {}
                Formula::All(parts) => pending.extend(parts),
                Formula::Any(_) => choices.push(part),
            }
        }
        if states.misses(&rows) {
            continue;
        }
        let mut states = states.with(&rows);
        if states.is_empty() {
            continue;
        }
        let Some(Formula::Any(options)) = choices.pop() else {
            if quadrics.is_empty() {
                return Ok(Some(states));
            }
            match meets_quadrics(states, &quadrics, budget)? {
                None => continue,
                met => return Ok(met),
            }
        };
        let is_possible = |option: &&Formula| match option {
            Formula::Holds(row) => !states.misses(std::slice::from_ref(row)),
            _ => true,
        };
        let branch =
            |option| (states.clone(), choices.iter().copied().chain([option]).collect(), quadrics.clone());
        open.extend(options.iter().rev().filter(is_possible).map(branch));
    }
    Ok(None)
}
