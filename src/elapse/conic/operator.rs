//! Conic abstraction as a time-elapse operator: which modes it admits, and how finely it cuts them.

use super::basis::Bases;
use super::partition::{RadialPartition, Slicing};
use super::refinement::traverse_on_demand;
use super::traversal::traverse;
use crate::elapse::lifting::Clock;
use crate::elapse::{Fragment, Query, Stop, TimeElapse, tuning};
use crate::flowpipe::ModeData;
use crate::geometry::HPolyhedron;
use crate::proof::{NodeId, Target};

/// The operator for flows whose matrix is diagonalizable over the reals, and whose inputs are bounded.
pub struct ConicAbstraction {
    /// Into how many equal angles each axis is cut. With `None`, that follows the precision.
    slices: Option<u32>,
    bases: Bases,
}

impl ConicAbstraction {
    pub fn new(slices: Option<u32>) -> Self {
        Self { slices, bases: Bases::default() }
    }

    fn slicing(&self, query: &Query<'_>) -> Slicing {
        // A fixpoint over jumps traverses a mode many times, which is cheap only for cells in the plane.
        let is_cheap = query.mode.jumps.is_empty() || query.dynamics.dimension <= 2;
        let extra = if query.goal.is_bound() && is_cheap { tuning::CONIC_BOUND_PRECISION } else { 0 };
        self.slices.map_or(Slicing::Adaptive(query.precision + extra), Slicing::Uniform)
    }
}

impl TimeElapse for ConicAbstraction {
    fn admit(&self, mode: &ModeData) -> Result<(), Stop> {
        self.bases.of(mode).map(drop)
    }

    fn elapse(&self, query: &Query<'_>) -> Result<Fragment, Stop> {
        let basis = self.bases.of(query.mode)?;
        let entry = query.entry_constraints();
        let mut start = HPolyhedron::new(entry.iter().chain(&query.mode.domain));
        if start.is_empty() {
            return Ok(Fragment::motionless(query.mode, &entry, false));
        }
        // In the plane, cones follow one another in time and make slabs needless.
        let may_use_slabs = self.slices.is_none() && query.precision > 0 && basis.len() > 2;
        let partition = match may_use_slabs.then(|| Clock::of(query, &mut start)).flatten() {
            Some(clock) => RadialPartition::of_slabs(&basis, &clock, query.precision, &mut start),
            None => RadialPartition::new(&basis, self.slicing(query), &mut start),
        };
        let mut fragment = match self.slices.is_none() && !query.goal.is_bound() {
            true => traverse_on_demand(query, partition, &start)?,
            false => traverse(query, &partition, start)?.0,
        };
        // If the entry set lies in one cell, that cell's node can have the set itself in place of a template.
        if fragment.entry == Target::Node(NodeId(0)) {
            fragment.nodes[0].arrival_cut = query.gains_from_arrival_cut(&entry);
            fragment.nodes[0].entry = entry.into_owned();
        }
        Ok(fragment)
    }
}
