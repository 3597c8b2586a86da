//! What can still be said when a property stays open: a weaker bound that is proved in its place.

use super::attempt::Patience;
use super::decide::Decider;
use super::tuning;
use crate::elapse::{Goal, NearMiss};
use crate::limits::Budget;
use crate::linear::Constraint;
use crate::model::Formula;
use crate::number::Rational;
use crate::proof::Evidence;

/// The number of ever smaller margins that are tried. Each is about a third of the one before.
const MARGINS: usize = 8;

/// The atoms of a set that the checker has shown no run to reach. It is the case of the bad set that a run has
/// nearly reached, with the inequality that this run fails moved away by a margin. That one comes first. The
/// margin starts at the power of ten above the inequality's bound, and shrinks while proofs succeed.
pub fn nearest_excluded_case(
    decider: &Decider<'_>,
    miss: &NearMiss,
    budget: &Budget,
) -> Option<Vec<Formula>> {
    let is_other = |atom: &&Formula| !matches!(atom, Formula::Holds(row) if row.inequalities().any(|side| side == miss.row));
    let others = miss.case.as_ref()?.iter().filter(is_other);
    let factor = miss.row.normal.terms().first()?.1.abs();
    let size = miss.value.abs().max(miss.row.bound.to_f64().abs()) / factor.to_f64();
    let exponent = if size.is_normal() { size.log10().ceil() as i32 } else { 0 };
    let mut decider = Decider::new(decider.modes.system, decider.settings.clone(), &|_| {});
    let prove = |step: usize| {
        budget.poll().ok()?;
        let digit = if step.is_multiple_of(2) { 10 } else { 3 };
        let margin: Rational = format!("{digit}e{}", exponent - 1 - step as i32 / 2).parse().ok()?;
        let row = Constraint { bound: &miss.row.bound - margin * &factor, ..miss.row.clone() };
        let atoms: Vec<_> = [Formula::Holds(row)].into_iter().chain(others.clone().cloned()).collect();
        let decision = decider.search(
            Goal::Avoid(&Formula::all(atoms.clone())),
            budget,
            Patience::UnlessStuck(tuning::FALLBACK_PATIENCE),
        );
        matches!(decision, Ok((Evidence::Proof(_), _))).then_some(atoms)
    };
    (0..MARGINS).map_while(prove).last()
}
