//! Parallelotopes around polyhedra: some coordinates of a polyhedron as affine functions of parameters that
//! range from −1 to 1. This is how a loop sees its entry set and its inputs.
//!
//! Each face of the parallelotope is parallel to a row of the polyhedron or to an axis. So a box is kept
//! exactly, and so are equalities such as `u = K·x`, and ranges such as `K·x − 1 ≤ u ≤ K·x + 1`.

use std::collections::BTreeMap;

use crate::geometry::HPolyhedron;
use crate::limits::Budget;
use crate::linear::{Affine, Constraint, Elimination, Linear, Relation};
use crate::model::{Choice, Update};
use crate::number::Rational;

/// The values of as many `unknowns` as can be bounded, which must be sorted. At each point of the polyhedron
/// they hold for some values of the parameters, whose coordinates start at `spare`.
///
/// The rows that are `usable` become faces in their order, equalities first, unless they add nothing. Once the
/// budget has ended, the remaining unknowns count as unbounded.
pub fn parallelotope(
    rows: &[Constraint],
    unknowns: &[usize],
    usable: impl Fn(&Linear) -> bool,
    mut spare: usize,
) -> BTreeMap<usize, Affine> {
    let is_unknown = |i: usize| unknowns.binary_search(&i).is_ok();
    let mut polyhedron = HPolyhedron::new(rows);
    let mut solved = Elimination::default();
    for row in rows.iter().filter(|row| row.relation == Relation::Eq && usable(&row.normal)) {
        solved.add(&row.form(), is_unknown);
    }
    let axes = unknowns.iter().map(|&i| Linear::unit(i));
    let normals = rows.iter().map(|row| row.normal.clone()).filter(usable).chain(axes);
    for normal in normals.take_while(|_| !Budget::has_stopped_this_thread()) {
        let form = Affine::from(normal.clone());
        if !solved.reduce(&form).linear.support().any(is_unknown) {
            continue;
        }
        let [Some(high), Some(low)] = [&normal, &-&normal].map(|side| upper(&mut polyhedron, side)) else {
            continue;
        };
        // The form ranges from `−low` to `high`.
        let half = Rational::new(1, 2);
        let radius = Linear::unit(spare).scale(&((&high + &low) * &half));
        solved.add(&(&form - &Affine { linear: radius, constant: (high - low) * half }), is_unknown);
        spare += 1;
    }
    solved.into_values()
}

/// An upper bound on a form, which is exact if a parallel row states it.
fn upper(polyhedron: &mut HPolyhedron, form: &Linear) -> Option<Rational> {
    let stated =
        |row: &Constraint| Some(form.ratio_to(&row.normal).filter(Rational::is_positive)? * &row.bound);
    let stated = polyhedron.rows().iter().filter_map(stated).min();
    Rational::from_f64(polyhedron.upper(form)).into_iter().chain(stated).min()
}

/// A flow or a reset whose choices are replaced by parameters, where they are bounded.
#[derive(Debug)]
pub struct Parametrised {
    /// The derivative or the new value of each variable that has one.
    pub values: BTreeMap<usize, Affine>,
    /// The coordinate of the first parameter. Those between the variables and this are unbounded choices.
    pub first_parameter: usize,
}

impl Parametrised {
    pub fn new(update: &Update, dimension: usize) -> Self {
        let first_parameter = dimension + update.choices.len();
        let choices: Vec<_> = (dimension..first_parameter).collect();
        // An input's own range is preferred to a constraint that ties it to the state, as a saturation does.
        let is_input =
            |i: usize| matches!(update.choices.get(i.wrapping_sub(dimension)), Some(Choice::Input(_)));
        let mut rows = update.constraints.clone();
        rows.sort_by_key(|row| !row.normal.support().all(is_input));
        let chosen = parallelotope(&rows, &choices, |_| true, first_parameter);
        let value = |(i, value): &(usize, Affine)| (*i, value.substitute(|j| chosen.get(&j)));
        Self { values: update.values().iter().map(value).collect(), first_parameter }
    }
}
