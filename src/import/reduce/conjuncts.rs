//! Views a formula as a conjunction, by its syntax alone. It assumes that nested conjunctions are flattened.

use crate::linear::Constraint;
use crate::model::Formula;

/// The conjuncts that are single constraints. Each holds wherever `formula` does.
pub fn conjunct_constraints(formula: &Formula) -> impl Iterator<Item = &Constraint> {
    formula
        .conjuncts()
        .iter()
        .filter_map(|part| if let Formula::Holds(constraint) = part { Some(constraint) } else { None })
}
