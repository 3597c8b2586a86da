//! Template hulls of polyhedra: the tightest polyhedron around them that has given normals, up to a margin.
//!
//! Each offset is estimated by a linear program in floats, rounded outward to a short number, and then
//! proved. The searches use this, and the checker does not.

use super::HPolyhedron;
use crate::linear::{Constraint, Linear};
use crate::number::{Rational, round_up};

/// The relative margins by which an offset is raised to cover the error of its estimate. The second is tried
/// if the first cannot be proved.
const MARGINS: [f64; 2] = [1e-6, 1e-2];
/// An offset of this many times the set's unit is dropped, since it would ruin the accuracy of linear
/// programs in floats.
const MAX_OFFSET: f64 = 1e13;
/// Forms whose coefficients differ by less than this count as parallel, as two roundings of one eigenvector
/// do.
const NEAR: f64 = 1.0 / 4096.0;

/// An over-approximation of the union of `sets`, with at most one constraint `form ≤ offset` for each form. A
/// form gets none if it is unbounded, if no offset can be proved, or if all sets are found empty.
pub fn hull(sets: &mut [HPolyhedron], forms: impl IntoIterator<Item = Linear>) -> Vec<Constraint> {
    let row = |form: Linear| {
        let value = sets.iter_mut().map(|set| set.estimate(&form)).fold(f64::NEG_INFINITY, f64::max);
        let unit = sets.iter().map(HPolyhedron::unit).fold(0.0, f64::max);
        let size = Some(value.abs() + 1e-3 * unit).filter(|size| *size < MAX_OFFSET * unit)?;
        let short = Rational::near(value, size * 1e-13).filter(|short| short.bits() <= 24);
        let rounded = MARGINS.map(|margin| round_up(value + margin * size, margin * size));
        let bounds = short.into_iter().chain(rounded.into_iter().filter_map(Rational::from_f64));
        let mut rows = bounds.map(|bound| Constraint::at_most(form.clone(), bound));
        rows.find(|row| sets.iter_mut().all(|set| set.implies(row)))
    };
    forms.into_iter().filter_map(row).collect()
}

/// Removes the constraints that floats find well clear of the polyhedron of `rows` and `within`, and so
/// redundant. Bounds on one variable stay, since the checker's
/// interval tests use them.
pub fn drop_slack(rows: &mut Vec<Constraint>, within: &[Constraint]) {
    let mut set = HPolyhedron::new(&rows.iter().chain(within).map(Constraint::closure).collect::<Vec<_>>());
    rows.retain(|row| {
        let bound = row.bound.to_f64();
        let value = set.estimate(&row.normal);
        let is_clear = value < bound - MARGINS[0] * (set.unit() + bound.abs());
        let is_oblique = row.normal.terms().len() > 1;
        !(is_oblique && is_clear && value.is_finite())
    });
}

/// Whether two forms, each with a largest coefficient of magnitude one, are almost parallel.
pub fn is_near(a: &Linear, b: &Linear) -> bool {
    [a - b, a + b].iter().any(|gap| gap.terms().iter().all(|(_, c)| c.to_f64().abs() < NEAR))
}
