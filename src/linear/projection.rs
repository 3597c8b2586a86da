//! The projection of a conjunction of constraints, by Fourier–Motzkin elimination. It is exact, also for strict
//! constraints, and is trusted.

use std::collections::BTreeSet;

use super::{Constraint, Relation};
use crate::limits::TooLarge;

/// The most constraints that the elimination of one coordinate may leave.
const MAX_ROWS: usize = 2_000;

/// Constraints on the other coordinates, which hold exactly where some values of the removed ones satisfy
/// `rows`. Those that are trivially true are left out.
pub fn project(rows: &[Constraint], is_removed: impl Fn(usize) -> bool) -> Result<Vec<Constraint>, TooLarge> {
    let removed: BTreeSet<_> =
        rows.iter().flat_map(|row| row.normal.support()).filter(|&i| is_removed(i)).collect();
    let mut rows = rows.to_vec();
    for coordinate in removed {
        let mut mentioning: Vec<_> = rows.extract_if(.., |row| row.normal.mentions(coordinate)).collect();
        // The sum of `row` and the multiple of `pivot` that cancels the coordinate.
        let cancel = |row: &Constraint, pivot: &Constraint, relation| {
            let factor = -(row.normal.coefficient(coordinate) / pivot.normal.coefficient(coordinate));
            Constraint::new(row.form().add_scaled(&factor, &pivot.form()), relation)
        };
        let mut derived = Vec::new();
        if let Some(equality) = mentioning.iter().position(|row| row.relation == Relation::Eq) {
            let pivot = mentioning.remove(equality);
            derived.extend(mentioning.iter().map(|row| cancel(row, &pivot, row.relation)));
        } else {
            let (upper, lower): (Vec<_>, Vec<_>) =
                mentioning.iter().partition(|row| row.normal.coefficient(coordinate).is_positive());
            if upper.len() * lower.len() + rows.len() > MAX_ROWS {
                return Err(TooLarge { what: "a projection", limit: MAX_ROWS, unit: "constraints" });
            }
            for (above, below) in upper.iter().flat_map(|above| lower.iter().map(move |below| (above, below)))
            {
                let is_strict = above.relation == Relation::Lt || below.relation == Relation::Lt;
                derived.push(cancel(above, below, if is_strict { Relation::Lt } else { Relation::Le }));
            }
        }
        derived.into_iter().for_each(|row| conjoin(&mut rows, row));
    }
    rows.retain(|row| row.truth() != Some(true));
    Ok(rows)
}

/// Adds a constraint to a conjunction. Of two parallel ones, one that the other implies is left out.
pub fn conjoin(rows: &mut Vec<Constraint>, row: Constraint) {
    if row.truth() != Some(true) && !rows.iter().any(|known| known.subsumes(&row)) {
        rows.retain(|known| !row.subsumes(known));
        rows.push(row);
    }
}

/// The equalities that the rows state, alone or as two opposite inequalities.
pub fn stated_equalities(rows: &[Constraint]) -> Vec<Constraint> {
    let mut equalities = Vec::new();
    for row in rows {
        if row.relation == Relation::Eq || rows.iter().any(|other| other.subsumes(&row.reversed())) {
            conjoin(&mut equalities, row.with_relation(Relation::Eq));
        }
    }
    equalities
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::constraints;

    #[test]
    fn a_projection_keeps_what_is_strict() {
        for (rows, expected) in [
            ("x + u <= 2, u >= -1, u <= 1", "x <= 3"),
            ("x + u > 2, u <= 1", "x > 1"),
            ("x + u == 2, u >= 0, u < 1", "x <= 2, x > 1"),
            ("x <= u + v, u <= 1, v <= y", "x - y <= 1"),
        ] {
            let projected = project(&constraints("xyuv", rows), |i| i >= 2).unwrap();
            assert_eq!(projected, constraints("xyuv", expected), "{rows}");
        }
        let empty = project(&constraints("u", "u < 1, u >= 1"), |_| true).unwrap();
        assert_eq!(empty[0].truth(), Some(false));
    }
}
