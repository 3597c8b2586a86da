//! The forms that the faces of an invariant polytope are made of.

use super::super::stage::Stage;
use crate::geometry::HPolyhedron;
use crate::limits::work;
use crate::linear::{Affine, Constraint, Elimination, Linear, at_most};
use crate::number::{Rational, round_up};

/// The smallest space of forms that has the normals of the property and of the walls, and that flows and resets
/// map into itself.
pub struct Subspace {
    /// Each basis form has the coefficient one at its own variable, and zero at those of the others.
    pub basis: Vec<(usize, Linear)>,
    /// Variables that an input drives and that every domain bounds, with those bounds. A face could not tell
    /// that the input must stop at such a wall, so they are treated as inputs themselves.
    limited: Vec<(usize, [Rational; 2])>,
}

impl Subspace {
    pub fn new(stage: &Stage, normals: &[&Linear], n: usize) -> Self {
        let graph = &stage.graph;
        let limits = |&i: &usize| {
            let variable = Linear::unit(i);
            let highest = |form: &Linear| {
                let bounds = graph.vertices.iter().map(|it| HPolyhedron::new(&it.rows()).supremum(form));
                bounds.collect::<Option<Vec<_>>>()?.into_iter().max()
            };
            let is_driven = graph.flows().any(|flow| flow.lie(&variable).linear.dimension() > n);
            is_driven.then(|| Some((i, [-highest(&-&variable)?, highest(&variable)?]))).flatten()
        };
        let limited: Vec<_> = stage.tracked.iter().filter_map(limits).collect();
        let walls = graph.vertices.iter().flat_map(|it| &it.mode.domain).filter(|row| stage.tracks(row, n));
        let mut open: Vec<_> = normals.iter().copied().chain(walls.map(|row| &row.normal)).cloned().collect();
        let mut span = Elimination::default();
        while let Some(form) = open.pop() {
            work::charge(20_000);
            let is_state =
                |(i, _): &&(usize, Rational)| *i < n && limited.iter().all(|(other, _)| other != i);
            let form: Linear = form.terms().iter().filter(is_state).cloned().collect();
            let form = span.reduce(&form.into());
            if span.add(&form, |_| true).is_none() {
                let updates = graph.flows().chain(graph.resets());
                open.extend(updates.map(|update| form.substitute(|i| update.value(i)).linear));
            }
        }
        let basis = span.into_values().into_iter().map(|(i, value)| (i, &Linear::unit(i) - &value.linear));
        Self { basis: basis.collect(), limited }
    }

    /// A row in the subspace that is nearly `form ≤ 0` for the worst values of the limited variables, and a
    /// little stronger. Rounding changes the form by a small part of `margin`, in a box of the given `sizes`.
    pub fn row(&self, form: &Affine, margin: f64, sizes: &[f64]) -> Option<Constraint> {
        let worst = |(i, ends): &(usize, [Rational; 2])| {
            ends.iter().map(|end| end * form.linear.coefficient(*i)).max()
        };
        let constant = &form.constant + self.limited.iter().filter_map(worst).sum::<Rational>();
        let mut normal = Linear::default();
        for ((i, axis), size) in self.basis.iter().zip(sizes) {
            let spacing = margin / (8.0 * size * sizes.len() as f64);
            let weight = Rational::from_f64(round_up(form.linear.coefficient(*i).to_f64(), spacing))?;
            normal = normal.add_scaled(&weight, axis);
        }
        at_most(&normal, round_up(-constant.to_f64() - margin, margin / 8.0))
    }
}
