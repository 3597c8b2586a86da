//! What the forms of a written network depend on, through its terms.

use std::collections::BTreeSet;

use crate::linear::Linear;
use crate::model::{Network, Term};

/// The coordinates of the variables, the inputs and the time that a form depends on. A form for which
/// `is_named` holds is not looked into.
pub fn leaves(
    written: &Network,
    form: &Linear,
    is_named: &mut impl FnMut(&Linear) -> bool,
) -> BTreeSet<usize> {
    let mut seen = BTreeSet::new();
    let mut leaves = BTreeSet::new();
    let mut pending = vec![form];
    while let Some(form) = pending.pop() {
        if is_named(form) {
            continue;
        }
        for i in form.support().filter(|i| seen.insert(*i)) {
            match written.term_at(i) {
                None | Some(Term::Time) => drop(leaves.insert(i)),
                Some(term) => pending.extend(term.forms()),
            }
        }
    }
    leaves
}
