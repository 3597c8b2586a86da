//! The bound on one cell: `(X ⊕ C) ∩ cell`, for the states `X` that arrive and the cone `C` of its
//! velocities.
//!
//! A form that no velocity of the cone raises keeps the offset that it has over `X`. Any other face is moved
//! by face lifting, which heeds only the velocities on that face and so is tighter than the whole cone.

use super::partition::{CellGeometry, RadialPartition};
use crate::elapse::lifting::{Clock, FaceLifting};
use crate::elapse::{Query, Stop};
use crate::geometry::{Directions, HPolyhedron, template_hull};
use crate::linear::{Constraint, Linear};

pub struct Sweep<'a> {
    pub query: &'a Query<'a>,
    pub partition: &'a RadialPartition,
    pub geometry: &'a CellGeometry,
    /// The mode's domain and the cell's walls.
    pub within: &'a [Constraint],
}

pub struct SweptCell {
    /// A polyhedron around the states that arrive.
    pub arrived: Vec<Constraint>,
    /// An inductive invariant that holds what they reach in the cell.
    pub bound: Vec<Constraint>,
}

impl Sweep<'_> {
    pub fn of(&self, arrivals: &mut [HPolyhedron]) -> Result<SweptCell, Stop> {
        let Self { geometry, within, .. } = *self;
        let mut normals: Vec<_> = self.template().both_ways().collect();
        let mut bound = Vec::new();
        if self.partition.is_exact {
            bound = template_hull::hull(arrivals, geometry.falling.iter().cloned());
            template_hull::drop_slack(&mut bound, &[within, &geometry.sides].concat());
            bound.extend(geometry.sides.iter().cloned());
        } else {
            // The flow may cross a side both ways. That side gives way, so the cell overlaps its neighbour.
            normals.extend(geometry.sides.iter().map(|side| &side.normal).chain(&geometry.falling).cloned());
            normals = Directions::distinct_rays(normals);
        }
        let arrived = match (&*arrivals, &self.partition.clock) {
            // A tilted face starts closer to the set itself than to its template polyhedron.
            ([only], Some(_)) => only.rows().to_vec(),
            _ => [template_hull::hull(arrivals, normals.iter().cloned()), bound.clone()].concat(),
        };
        if !normals.is_empty() {
            let context = [within, &bound].concat();
            let mut start = HPolyhedron::new(arrived.iter().chain(within));
            let clock = self.partition.clock.clone().or_else(|| self.pole_clock(&mut start));
            let lifting = FaceLifting {
                clock: clock.as_ref(),
                drops_slack: true,
                ..FaceLifting::new(self.query, &context)
            };
            bound.extend(lifting.invariant(&mut start, normals)?);
        }
        Ok(SweptCell { arrived, bound })
    }

    /// The directions besides those of the cone.
    fn template(&self) -> Directions {
        let Query { goal, mode, directions, .. } = *self.query;
        let partition = self.partition;
        // Exact cones alone bound a cell tightly. The template adds the normals of the guards and the bad
        // set, and makes up for the sides that give way in a cone that is not exact.
        let has_targets = !goal.is_bound() || !mode.jumps.is_empty();
        let is_wanted = has_targets || !partition.is_exact || partition.clock.is_some();
        // Nearly parallel rows spoil float programs, and the template may have its own rounding of an axis.
        let is_sliced = |form: &Linear| {
            partition.axes.iter().any(|axis| !axis.is_exact && template_hull::is_near(&axis.position, form))
        };
        let mut normals = Directions::default();
        normals.extend(
            directions
                .forms()
                .iter()
                .filter(|form| is_wanted && (form.terms().len() == 1 || !is_sliced(form))),
        );
        for form in &partition.unsliced {
            if !normals.forms().iter().any(|known| template_hull::is_near(known, form)) {
                normals.add(form);
            }
        }
        normals
    }

    /// Inputs widen the cone of velocities. Its faces are then tilted towards the pole, if that moves
    /// steadily.
    fn pole_clock(&self, start: &mut HPolyhedron) -> Option<Clock> {
        let pole = self.geometry.pole.clone().filter(|_| !self.query.dynamics.flow.choices.is_empty())?;
        Clock::along(self.query, start, pole)
    }
}
