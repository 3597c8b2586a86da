//! One pass through the cells that an entry set reaches, in topological order. Each cell becomes a node.

use std::collections::BTreeMap;

use super::partition::{ConicCell, RadialPartition};
use super::sweep::{Sweep, SweptCell};
use crate::elapse::{Computed, Fragment, Query, Stop};
use crate::geometry::HPolyhedron;
use crate::limits::TooLarge;
use crate::linear::{Constraint, Relation};
use crate::proof::{Node, NodeId, Rule, Split, SplitId, Target, Wall};

/// The most cells for one entry set, which keeps the memory under a gigabyte.
const MAX_CELLS: usize = 20_000;

/// The nodes of all cells that waits from `start` reach, and the cell of each.
pub fn traverse(
    query: &Query<'_>,
    partition: &RadialPartition,
    start: HPolyhedron,
) -> Result<(Fragment, Vec<ConicCell>), Stop> {
    let mut traversal = Traversal { query, partition, open: BTreeMap::new(), splits: Vec::new(), found: 0 };
    let entry = traversal.locate(start, ConicCell::default())?;
    let mut nodes = Vec::new();
    let mut cells = Vec::new();
    while let Some((cell, (id, arrivals))) = traversal.open.pop_last() {
        query.budget().poll()?;
        nodes.push((id, traversal.visit(&cell, arrivals)?));
        cells.push(cell);
    }
    Ok((in_order(entry, nodes, traversal.splits), cells))
}

struct Traversal<'a> {
    query: &'a Query<'a>,
    partition: &'a RadialPartition,
    /// The cells that are reached and not yet visited, each with its node and the sets that arrive in it.
    open: BTreeMap<ConicCell, (NodeId, Vec<HPolyhedron>)>,
    splits: Vec<Split>,
    /// The number of cells so far. Until the end, nodes are numbered in the order in which they are found.
    found: usize,
}

impl Traversal<'_> {
    /// Notes that `states` enter `cell`.
    fn arrive(&mut self, cell: ConicCell, states: HPolyhedron) -> Result<Target, Stop> {
        let (id, arrivals) = self.open.entry(cell).or_insert((NodeId(self.found), Vec::new()));
        self.found += usize::from(arrivals.is_empty());
        arrivals.push(states);
        if self.found > MAX_CELLS {
            return Err(TooLarge { what: "the graph of conic cells", limit: MAX_CELLS, unit: "cells" }.into());
        }
        Ok(Target::Node(*id))
    }

    /// Divides initial states among the cells. `cell` has the signs and the walls that are settled so far,
    /// and each call settles one more.
    fn locate(&mut self, mut states: HPolyhedron, mut cell: ConicCell) -> Result<Target, Stop> {
        self.query.budget().poll()?;
        let partition = self.partition;
        if let Some(axis) = partition.axes.get(cell.rises.len()) {
            let with =
                |rises| ConicCell { rises: [&cell.rises[..], &[rises]].concat(), ..ConicCell::default() };
            let cut = Constraint::new(-&axis.velocity, Relation::Le);
            return match cut.truth() {
                Some(rises) => self.locate(states, with(rises)),
                None => self.cut(states, cut, [with(true), with(false)]),
            };
        }
        let axis = cell.between.len();
        if let Some(&[low, high]) = cell.between.last().filter(|[low, high]| high - low > 1) {
            let middle = low.midpoint(high);
            let mut sides = [cell.clone(), cell.clone()];
            sides[0].between[axis - 1][0] = middle;
            sides[1].between[axis - 1][1] = middle;
            if partition.is_crossed(axis) {
                return self.cut(states, partition.above(&cell, axis, middle), sides);
            }
            // The flow runs along these walls, so the two nearest around the states are enough.
            let wall = |wall| partition.above(&cell, axis, wall);
            let low = last_that(low, high, |k| states.implies(&wall(k)));
            let high = last_that(low, high, |k| !states.implies(&wall(k).reversed())) + 1;
            cell.between[axis - 1] = [low, high];
        }
        if axis + 1 >= partition.axes.len() {
            return self.locate_slab(states, ConicCell { slab: partition.slabs.len(), ..cell });
        }
        cell.between.push([0, partition.last_wall(axis + 1)]);
        self.locate(states, cell)
    }

    /// Divides states among the slab of `cell` and those after it.
    fn locate_slab(&mut self, mut states: HPolyhedron, cell: ConicCell) -> Result<Target, Stop> {
        let Some(slab) = cell.slab.checked_sub(1) else { return self.arrive(cell, states) };
        let cut = self.partition.slabs[slab].clone();
        if states.implies(&cut) {
            return self.arrive(cell, states);
        }
        let outside = self.locate_slab(states.with([&cut.reversed()]), ConicCell { slab, ..cell.clone() })?;
        let inside = self.arrive(cell, states.with([&cut]))?;
        Ok(self.split(Split { cut, inside, outside }))
    }

    fn split(&mut self, split: Split) -> Target {
        self.splits.push(split);
        Target::Split(SplitId(self.splits.len() - 1))
    }

    /// Locates the states on each side of `cut` among the cells given for that side.
    fn cut(
        &mut self,
        mut states: HPolyhedron,
        cut: Constraint,
        [inside, outside]: [ConicCell; 2],
    ) -> Result<Target, Stop> {
        if states.implies(&cut) {
            return self.locate(states, inside);
        } else if states.implies(&cut.reversed()) {
            return self.locate(states, outside);
        }
        let inside = self.locate(states.with([&cut]), inside)?;
        let outside = self.locate(states.with([&cut.reversed()]), outside)?;
        Ok(self.split(Split { cut, inside, outside }))
    }

    /// Hands the states on a wall of `cell` to the next cell. If the partition is not exact, some states may
    /// lie beyond that cell too. They go to the last cell in that direction, which has no further wall.
    fn pass(&mut self, cell: &ConicCell, next: ConicCell, mut states: HPolyhedron) -> Result<Target, Stop> {
        let moved = (0..cell.between.len()).find(|&k| cell.between[k] != next.between[k]);
        let Some(index) = moved.filter(|&k| !self.partition.is_exact && next.between[k][0] > 0) else {
            return self.arrive(next, states);
        };
        let cut = self.partition.above(&next, index + 1, next.between[index][0]);
        let mut last = next.clone();
        if states.implies(&cut) {
            return self.arrive(next, states);
        }
        last.between[index] = [0, 1];
        let outside = self.arrive(last, states.with([&cut.reversed()]))?;
        let inside = self.arrive(next, states.with([&cut]))?;
        Ok(self.split(Split { cut, inside, outside }))
    }

    /// Bounds the states of a cell, and passes on those that reach its walls.
    fn visit(&mut self, cell: &ConicCell, mut arrivals: Vec<HPolyhedron>) -> Result<Node, Stop> {
        let mode = self.query.mode;
        let geometry = self.partition.geometry(cell);
        let inside: Vec<_> = geometry.walls.iter().map(|(wall, _)| wall.clone()).collect();
        let within = [&mode.domain[..], &inside].concat();
        let sweep =
            Sweep { query: self.query, partition: self.partition, geometry: &geometry, within: &within };
        let SweptCell { arrived, bound } = sweep.of(&mut arrivals)?;
        let mut states = HPolyhedron::new(bound.iter().chain(&within));
        // The program is solved once here, so that the copies below start from its solution.
        states.is_empty();
        let mut walls = Vec::new();
        for (inside, next) in geometry.walls {
            let mut crossing = states.with(
                [inside.reversed()].iter().chain(&self.query.dynamics.growth_condition(&inside.normal)),
            );
            let beyond = if crossing.is_empty() { Target::Nowhere } else { self.pass(cell, next, crossing)? };
            walls.push(Wall { inside, beyond });
        }
        let arrival_cut = self.query.gains_from_arrival_cut(&arrived);
        let entry = [if arrival_cut { arrived } else { bound.clone() }, inside].concat();
        Ok(Node {
            mode: mode.id.clone(),
            entry,
            rule: Rule::Cell { bound, walls },
            arrival_cut,
            exits: Vec::new(),
        })
    }
}

/// The last number of `low..high` with a property that `low` is taken to have, by bisection.
fn last_that(mut low: u32, mut high: u32, mut holds: impl FnMut(u32) -> bool) -> u32 {
    while high - low > 1 {
        let middle = low.midpoint(high);
        if holds(middle) { low = middle } else { high = middle }
    }
    low
}

/// Renumbers the nodes in the order of their visits, since a wall must lead to a later node.
fn in_order(mut entry: Target, nodes: Vec<(NodeId, Node)>, mut splits: Vec<Split>) -> Fragment {
    let mut positions = vec![0; nodes.len()];
    nodes.iter().enumerate().for_each(|(position, (id, _))| positions[id.0] = position);
    let mut nodes: Vec<_> = nodes.into_iter().map(|(_, node)| node).collect();
    let walls = nodes.iter_mut().flat_map(|node| match &mut node.rule {
        Rule::Cell { walls, .. } => &mut walls[..],
        _ => &mut [],
    });
    let sides = splits.iter_mut().flat_map(|split| [&mut split.inside, &mut split.outside]);
    for target in walls.map(|wall| &mut wall.beyond).chain(sides).chain([&mut entry]) {
        if let Target::Node(id) = target {
            id.0 = positions[id.0];
        }
    }
    Fragment { entry, nodes, splits, computed: Computed::Bounds }
}
