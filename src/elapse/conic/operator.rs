//! Conic abstraction as a time-elapse operator: which modes it admits, and how finely it cuts them.

use super::basis::{Bases, Eigenaxis};
use super::partition::{RadialPartition, Slicing};
use super::traversal::traverse;
use crate::elapse::lifting::Clock;
use crate::elapse::{Fragment, Query, Stop, TimeElapse, tuning};
use crate::flowpipe::ModeData;
use crate::linear::at_most;
use crate::number::round_up;
use crate::proof::{NodeId, Rule, Target, meets};
use crate::sets::{ConvexSet, HPolyhedron};

/// The operator for flows without inputs whose matrix is diagonalizable over the reals.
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

impl ConicAbstraction {
    /// Traverses the cones. Where their number is free, it starts with few, and halves only those from which
    /// the waits go on to the bad set or to a jump.
    fn through_cones(
        &self,
        query: &Query<'_>,
        basis: &[Eigenaxis],
        mut start: HPolyhedron,
    ) -> Result<Fragment, Stop> {
        let mut partition = RadialPartition::new(basis, self.slicing(query), &mut start);
        let is_adaptive = self.slices.is_none() && !query.goal.is_bound() && partition.slices > 4;
        if is_adaptive {
            partition.coarsen();
        }
        loop {
            let (fragment, cells) = traverse(query, &partition, None, start.clone())?;
            if !is_adaptive {
                return Ok(fragment);
            }
            let suspects =
                cells.iter().zip(suspects(query, &fragment)?).filter(|(_, is_suspect)| *is_suspect);
            if !partition.bisect(suspects.map(|(cell, _)| cell)) {
                return Ok(fragment);
            }
        }
    }
}

/// Traverses slabs across a clock.
fn through_slabs(
    query: &Query<'_>,
    basis: &[Eigenaxis],
    clock: &Clock,
    mut start: HPolyhedron,
) -> Result<Fragment, Stop> {
    let mut partition = RadialPartition::new(basis, Slicing::None, &mut start);
    let octaves = f64::from(query.precision + 1) / 2.0;
    let count = octaves.exp2().round().min(64.0) as u32;
    let clock = clock.divided(count);
    let travel = clock.travel;
    let wall = |slab| at_most(&clock.form, round_up(clock.start + travel * f64::from(slab), travel / 16.0));
    partition.slabs = (1..count).rev().filter_map(wall).collect();
    Ok(traverse(query, &partition, Some(&clock), start)?.0)
}

/// By node: whether a jump or the bad set is within reach, in its own cell or through its walls.
fn suspects(query: &Query<'_>, fragment: &Fragment) -> Result<Vec<bool>, Stop> {
    let mode = query.mode;
    let bad = query.goal.bad().at(&mode.id.locations);
    let mut is_suspect = vec![false; fragment.nodes.len()];
    // A wall leads only to later nodes.
    for (index, node) in fragment.nodes.iter().enumerate().rev() {
        let Rule::Cell { bound, walls } = &node.rule else { continue };
        let mut beyond: Vec<_> = walls.iter().map(|wall| wall.beyond).collect();
        while let Some(target) = beyond.pop() {
            match target {
                Target::Node(next) => is_suspect[index] |= is_suspect[next.0],
                Target::Split(split) => {
                    beyond.extend([fragment.splits[split.0].inside, fragment.splits[split.0].outside])
                }
                Target::Nowhere => {}
            }
        }
        let rows = bound.iter().chain(walls.iter().map(|wall| &wall.inside)).chain(&mode.domain);
        let states = ConvexSet::Polyhedron(HPolyhedron::new(rows));
        is_suspect[index] = is_suspect[index]
            || (0..mode.jumps.len())
                .any(|jump| !states.with(mode.enabled(jump, node.arrival_cut)).is_empty())
            || meets(&states, &bad, query.budget())?.is_some();
    }
    Ok(is_suspect)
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
        let is_straight = self.slices.is_none() && query.precision > 0 && basis.len() > 2;
        let mut fragment = match is_straight.then(|| Clock::of(query, &mut start)).flatten() {
            Some(clock) => through_slabs(query, &basis, &clock, start)?,
            None => self.through_cones(query, &basis, start)?,
        };
        // If the entry set lies in one cell, that cell's node can have the set itself in place of a template.
        if fragment.entry == Target::Node(NodeId(0)) {
            fragment.nodes[0].arrival_cut = query.gains_from_arrival_cut(&entry);
            fragment.nodes[0].entry = entry.into_owned();
        }
        Ok(fragment)
    }
}
