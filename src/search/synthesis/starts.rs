//! The values that the swept variables have in the initial states.

use super::cell::{Cell, Space};
use crate::geometry::Polyhedron;
use crate::limits::{Allowance, Budget, Halt};
use crate::linear::project;
use crate::model::System;
use crate::search::tuning;

pub struct StartValues {
    /// One for each convex set of initial states.
    parts: Vec<Polyhedron>,
    /// The convex hull of the parts.
    pub hull: Polyhedron,
}

impl StartValues {
    /// The system must be in its model's own units. `None` if it has no initial state.
    pub fn of(system: &System, variables: &[usize]) -> Result<Option<Self>, String> {
        let budget = Budget::default();
        let allowance = Allowance::unlimited(&budget);
        let halted = |_| "the work was stopped".to_owned();
        let axis = |i| variables.iter().position(|&variable| variable == i).unwrap_or_default();
        let mut parts = Vec::new();
        for start in system.starts().map_err(|cause| cause.to_string())? {
            let rows =
                project(&start.states, |i| !variables.contains(&i)).map_err(|cause| cause.to_string())?;
            let rows: Vec<_> = rows.iter().map(|row| row.rename(axis)).collect();
            parts.push(Polyhedron::new(variables.len(), &rows, &allowance).map_err(halted)?);
        }
        parts.retain(|part| !part.is_empty());
        let Some((first, rest)) = parts.split_first() else { return Ok(None) };
        let hull =
            rest.iter().try_fold(first.clone(), |hull, part| hull.hull(part, &allowance)).map_err(halted)?;
        Ok(Some(Self { parts, hull }))
    }

    /// Whether they are shown to cover a cell, but for a part with no volume.
    pub fn fill(&self, space: &Space, cell: &Cell) -> bool {
        let budget = Budget::default();
        let allowance = Allowance::new(&budget, tuning::PATH_WORK);
        let uncovered = self.parts.iter().try_fold(vec![cell.clone()], |cells, part| {
            let rows = part.constraints();
            let mut outside = Vec::new();
            for cell in &cells {
                outside.extend(space.split(cell, &rows, &allowance)?.1);
            }
            outside.retain(|cell| cell.volume > 0.0);
            Ok::<_, Halt>(outside)
        });
        uncovered.is_ok_and(|cells| cells.is_empty())
    }
}
