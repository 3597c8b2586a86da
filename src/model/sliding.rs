//! The part of a border on which a run can slide for a positive time.
//!
//! The flow of a sliding location has constraints that tie the mix of the two sides to the state. Their projection
//! on the state holds throughout a wait, by continuity, and so does the derivative of each equality that it yields.
//! With those in the invariant, a search does not follow a sliding motion where there is none.

use super::{Network, Update};
use crate::linear::{Constraint, Elimination, Relation, conjoin, project, stated_equalities};

/// `invariant`, with constraints that each state of a wait of positive length within it satisfies. `None` if it is
/// found that there is no such wait.
pub(super) fn sliding_set(
    network: &Network,
    flow: &[&Constraint],
    invariant: &[Constraint],
) -> Option<Vec<Constraint>> {
    let n = network.variables.len();
    let mut rows = invariant.to_vec();
    loop {
        let mut hull = Elimination::default();
        rows.iter()
            .filter(|row| row.relation == Relation::Eq)
            .for_each(|row| _ = hull.add(&row.form(), |_| true));
        let solved = Update::flow(network, flow, &rows, true)?;
        let mut has_shrunk = false;
        for row in project(&solved.constraints, |i| i >= n).unwrap_or_default() {
            let reduced = Constraint::new(hull.reduce(&row.form()), row.relation).closure();
            if reduced.truth() == Some(false) || rows.iter().any(|known| known.contradicts(&reduced)) {
                return None;
            }
            conjoin(&mut rows, reduced);
        }
        for equality in stated_equalities(&rows) {
            has_shrunk |= hull.add(&equality.form(), |_| true).is_none();
            conjoin(&mut rows, equality);
        }
        // The rank of the equalities has risen, so the loop ends after at most one round for each variable.
        if !has_shrunk {
            return Some(rows);
        }
    }
}
