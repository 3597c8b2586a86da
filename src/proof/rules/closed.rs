//! The `closed` rule: a polyhedron is invariant if the flow does not point outward on any of its faces. This
//! is the condition that the TimePass invariants of Sankaranarayanan, Sipma and Manna (2006) satisfy.
//!
//! Write the bound as `g ≥ 0`. If `gᵢ′ ≥ 0` on the face `gᵢ = 0`, then by Farkas' lemma `gᵢ′ ≥ Σ μᵢⱼ gⱼ`
//! wherever the domain and the flow's constraints hold, with `μᵢⱼ ≥ 0` for `j ≠ i`. Such a system of
//! differential inequalities keeps `g ≥ 0`, and keeps a positive `gᵢ` positive. A row whose face is empty
//! follows strictly from the others.

use crate::flowpipe::{Dynamics, is_stated_by};
use crate::geometry::HPolyhedron;
use crate::limits::Budget;
use crate::linear::{Constraint, Relation};
use crate::proof::Fault;

/// Checks that a wait from `start` satisfies `bound` for as long as it satisfies `within`.
pub fn check(
    dynamics: &Dynamics,
    start: &mut HPolyhedron,
    bound: &[Constraint],
    within: &[Constraint],
    budget: &Budget,
) -> Result<(), Fault> {
    let mut closure: Option<HPolyhedron> = None;
    for (index, row) in bound.iter().enumerate() {
        budget.poll()?;
        if start.rows().get(index) != Some(row) && !start.surely_implies(row) {
            return Err(Fault::EntryOutsideBound(row.clone()));
        }
        for side in row.inequalities() {
            if dynamics.never_increases(&side.normal) || is_stated_by(within, &side) {
                continue;
            }
            let closure = closure.get_or_insert_with(|| {
                let rows = bound.iter().chain(within).chain(&dynamics.flow.constraints);
                let mut closure = HPolyhedron::new(&rows.map(Constraint::closure).collect::<Vec<_>>());
                // This solves the linear program once, so that each face starts from its basis.
                closure.is_empty();
                closure
            });
            let inward = Constraint::new(dynamics.flow.lie(&side.normal), Relation::Le);
            let mut face = closure.with([&side.reversed()]);
            if !(face.implies(&inward)
                || HPolyhedron::new(within).implies(&side)
                || face.surely_implies(&inward))
            {
                return Err(Fault::FlowLeavesBound(side));
            }
        }
    }
    Ok(())
}
