//! Refinement of a partition along the failing paths: only cones that lead to a jump or the bad set are
//! halved.

use super::partition::RadialPartition;
use super::traversal::traverse;
use crate::elapse::{Fragment, Query, Stop, stated_set};
use crate::geometry::HPolyhedron;
use crate::proof::{Rule, Target, meets};

/// With up to this many slices, a coarser first pass would cost more than it can save.
const FEW_SLICES: u32 = 4;

/// Traverses the partition with few of its walls, and then with more and more of those that matter. The cells
/// about double each time, so all passes cost about twice the last.
pub fn traverse_on_demand(
    query: &Query<'_>,
    mut partition: RadialPartition,
    start: &HPolyhedron,
) -> Result<Fragment, Stop> {
    if partition.slices <= FEW_SLICES {
        return Ok(traverse(query, &partition, start.clone())?.0);
    }
    partition.coarsen();
    loop {
        let (fragment, cells) = traverse(query, &partition, start.clone())?;
        let on_failing_paths =
            cells.iter().zip(may_fail(query, &fragment)?).filter(|(_, may_fail)| *may_fail);
        if !partition.bisect(on_failing_paths.map(|(cell, _)| cell)) {
            return Ok(fragment);
        }
    }
}

/// By node: whether a jump or the bad set is within reach, in its own cell or through its walls.
fn may_fail(query: &Query<'_>, fragment: &Fragment) -> Result<Vec<bool>, Stop> {
    let mode = query.mode;
    let bad = query.goal.bad().at(&mode.id.locations);
    let mut may_fail = vec![false; fragment.nodes.len()];
    // A wall leads only to later nodes.
    for (index, node) in fragment.nodes.iter().enumerate().rev() {
        let Rule::Cell { walls, .. } = &node.rule else { continue };
        let mut beyond: Vec<_> = walls.iter().map(|wall| wall.beyond).collect();
        while let Some(target) = beyond.pop() {
            match target {
                Target::Node(next) => may_fail[index] |= may_fail[next.0],
                Target::Split(split) => {
                    beyond.extend([fragment.splits[split.0].inside, fragment.splits[split.0].outside])
                }
                Target::Nowhere => {}
            }
        }
        let states = stated_set(mode, &node.rule);
        let may_jump = |jump| !states.with(mode.enabled(jump, node.arrival_cut)).is_empty();
        may_fail[index] = may_fail[index]
            || (0..mode.jumps.len()).any(may_jump)
            || meets(&states, &bad, query.budget())?.is_some();
    }
    Ok(may_fail)
}
