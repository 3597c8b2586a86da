//! The backward iteration, which bounds the states at the ends of all paths of a phase graph.
//!
//! It keeps a *frontier* of costates, each for some paths between two phases. A step takes one off, records
//! where its paths lead from the start, and puts each edge before them. So every path from the start is
//! either recorded, or ends with a path of the frontier.
//!
//! In the second case, suppose that the state at which that last stretch begins is in the loop's box. Its
//! costates then bound the end. If all bounds lie in the box, then by induction on the path's length every
//! state does, which is also what the bounds on rounding assumed.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::costate::{Costates, EdgeMap};
use super::map::AffineMap;
use super::meters::{self, Progress};
use super::metric::Metric;
use super::within::{Anchor, Within};
use super::{Bounds, Loop, LoopError, PhaseGraph};
use crate::limits::{Budget, TooLarge, check_entries};
use crate::number::matrix::Matrix;
use crate::number::{Interval, Rational};

/// The most paths that the lookahead may follow.
const MAX_STARTS: usize = 4_096;

/// The paths that are merged: those with the same length in ticks, the same first phase and the same last
/// one.
///
/// An edge of no ticks leads to a later phase. So in this order, all paths of one key are in the frontier by
/// the time that it is the least. Soundness does not depend on that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    ticks: u64,
    first: Reverse<usize>,
    last: usize,
}

/// The states at the end of a path from the entry set.
#[derive(Debug)]
struct Start {
    states: AffineMap,
    progress: Progress,
}

/// An edge that leads into a phase.
#[derive(Debug)]
struct Arrival {
    edge: usize,
    ticks: u64,
    map: EdgeMap,
}

#[derive(Debug)]
pub struct Iteration {
    graph: Arc<PhaseGraph>,
    within: Within,
    /// By phase, as are the next three.
    metrics: Vec<Metric>,
    anchors: Vec<Anchor>,
    arrivals: Vec<Vec<Arrival>>,
    /// The paths that the lookahead has followed to its end. The iteration takes these as its starts.
    starts: Vec<Vec<Start>>,
    frontier: BTreeMap<Key, Vec<Costates>>,
    recorded: Bounds,
    has_ellipsoids: bool,
}

impl Iteration {
    /// The iteration before its first counted step. `graph` must be that of the claim's phases and
    /// directions.
    pub fn new(graph: Arc<PhaseGraph>, claim: &Loop, budget: &Budget) -> Result<Self, LoopError> {
        let within = Within::new(&graph, &claim.within)?;
        let mut iteration = Self {
            metrics: Vec::new(),
            anchors: Vec::new(),
            recorded: Bounds::new(&graph, &claim.epochs)?,
            starts: graph.phases.iter().map(|_| Vec::new()).collect(),
            frontier: BTreeMap::new(),
            has_ellipsoids: claim.has_ellipsoids,
            graph,
            within,
            arrivals: Vec::new(),
        };
        iteration.starts[0]
            .push(Start { states: iteration.graph.start.clone(), progress: iteration.graph.no_progress() });
        for _ in 0..claim.lookahead {
            iteration.look_ahead(budget)?;
        }
        iteration.arrivals = iteration.arrivals(claim.tick.as_ref().map(Rational::to_f64), budget)?;
        let starts = iteration.starts.iter().map(|starts| starts.iter().map(|start| &start.states).collect());
        iteration.metrics =
            Metric::of_phases(&iteration.graph, &iteration.within, &Vec::from_iter(starts), budget)?;
        iteration.anchors =
            iteration.metrics.iter().map(|metric| Anchor::new(&iteration.within, &metric.means)).collect();
        for phase in 0..iteration.graph.phases.len() {
            budget.poll()?;
            iteration.expand(
                Key { ticks: 0, first: Reverse(phase), last: phase },
                &iteration.empty_path(phase),
                budget,
            )?;
        }
        Ok(iteration)
    }

    /// By phase, the edges into it that a path from the starts can take.
    fn arrivals(&self, tick: Option<f64>, budget: &Budget) -> Result<Vec<Vec<Arrival>>, LoopError> {
        let mut arrivals: Vec<_> = self.starts.iter().map(|_| Vec::new()).collect();
        let mut is_reached: Vec<_> = self.starts.iter().map(|starts| !starts.is_empty()).collect();
        let mut open: Vec<_> = (0..is_reached.len()).filter(|&phase| is_reached[phase]).collect();
        while let Some(phase) = open.pop() {
            for index in self.graph.out_of(phase) {
                budget.poll()?;
                let edge = &self.graph.edges[index];
                let ticks = tick.map_or(1, |tick| (edge.length / tick).round() as u32);
                let ticks = ticks.max(u32::from(edge.source >= edge.target)).into();
                let map = EdgeMap::new(&edge.map, &self.within.sizes);
                arrivals[edge.target].push(Arrival { edge: index, ticks, map });
                open.extend((!std::mem::replace(&mut is_reached[edge.target], true)).then_some(edge.target));
            }
        }
        Ok(arrivals)
    }

    fn empty_path(&self, phase: usize) -> Costates {
        Costates::new(self.recorded.outputs(phase), self.graph.no_progress(), self.has_ellipsoids)
    }

    /// Records the starts themselves, and replaces them by their images under each edge.
    fn look_ahead(&mut self, budget: &Budget) -> Result<(), LoopError> {
        for phase in 0..self.starts.len() {
            let costates = self.empty_path(phase);
            self.record(phase, phase, &costates, &costates.sizes()?, budget)?;
        }
        let mut next: Vec<_> = self.starts.iter().map(|_| Vec::new()).collect();
        if self.graph.edges.iter().map(|edge| self.starts[edge.source].len()).sum::<usize>() > MAX_STARTS {
            return Err(TooLarge { what: "the lookahead of a loop", limit: MAX_STARTS, unit: "paths" }.into());
        }
        let mut entries = 0;
        for edge in &self.graph.edges {
            for start in &self.starts[edge.source] {
                budget.poll()?;
                let states = edge.image(&start.states)?;
                entries += states.entries();
                check_entries(entries)?;
                let progress = meters::sum(&start.progress, &edge.progress);
                next[edge.target].push(Start { states, progress });
            }
        }
        self.starts = next;
        Ok(())
    }

    /// Whether a run can make this much progress within the invariants.
    fn allows(&self, progress: &Progress) -> bool {
        self.graph.meters.iter().zip(progress).all(|(meter, growth)| growth.lo <= meter.limit)
    }

    /// Records where the paths between two phases lead from the starts.
    fn record(
        &mut self,
        first: usize,
        last: usize,
        costates: &Costates,
        sizes: &Matrix,
        budget: &Budget,
    ) -> Result<(), LoopError> {
        for start in &self.starts[first] {
            budget.poll()?;
            let ranges = costates.ranges(sizes, self.recorded.outputs(last), &start.states);
            self.recorded.add(last, &ranges, &meters::sum(&start.progress, &costates.progress));
        }
        Ok(())
    }

    /// Records some paths, and adds them to the frontier with each edge before them.
    fn expand(
        &mut self,
        Key { ticks, first: Reverse(first), last }: Key,
        costates: &Costates,
        budget: &Budget,
    ) -> Result<(), LoopError> {
        let sizes = costates.sizes()?;
        self.record(first, last, costates, &sizes, budget)?;
        for arrival in &self.arrivals[first] {
            budget.poll()?;
            let edge = &self.graph.edges[arrival.edge];
            let progress = meters::sum(&edge.progress, &costates.progress);
            if !self.allows(&progress) {
                continue;
            }
            let mut longer = costates.after(&sizes, self.recorded.outputs(last), &arrival.map);
            longer.progress = progress;
            if let Some(rest) = &edge.rest {
                let radius = costates.sizes_before(&sizes, &rest.reset).bound_product(&rest.radius);
                longer.widen(radius, &self.within, &self.metrics[edge.source]);
            }
            let key = Key { ticks: ticks.saturating_add(arrival.ticks), first: Reverse(edge.source), last };
            self.frontier.entry(key).or_default().push(longer);
        }
        Ok(())
    }

    /// Takes a step. It does nothing once the frontier is empty.
    pub fn step(&mut self, budget: &Budget) -> Result<(), LoopError> {
        let Some((key, paths)) = self.frontier.pop_first() else { return Ok(()) };
        let first = key.first.0;
        let mut costates = Costates::merged(paths, &self.within, &self.metrics[first], budget)?;
        costates.settle(&self.anchors[first], &self.metrics[first]);
        self.expand(key, &costates, budget)
    }

    /// Whether every path is recorded, as it is at a horizon.
    pub fn is_complete(&self) -> bool {
        self.frontier.is_empty()
    }

    /// The bounds of the paths so far. They are an estimate until [`Self::close`] succeeds.
    pub fn recorded(&self) -> &Bounds {
        &self.recorded
    }

    /// An estimate of the largest share of a range of the loop's box by which the box itself still affects a
    /// bound. It tends to zero if the loop contracts.
    pub fn contraction(&self) -> f64 {
        let Within { ranges, is_constant, .. } = &self.within;
        let radii: Vec<_> = ranges
            .iter()
            .zip(is_constant)
            .map(|(range, &fixed)| if fixed { 0.0 } else { range.radius() })
            .collect();
        let of = |costates: &Costates| {
            let effects = costates.sizes().ok()?.apply(&radii);
            Some(
                effects
                    .iter()
                    .zip(&radii)
                    .filter(|(_, radius)| **radius > 0.0)
                    .map(|(a, b)| a / b)
                    .fold(0.0, f64::max),
            )
        };
        self.frontier
            .values()
            .flatten()
            .map(|costates| of(costates).unwrap_or(f64::INFINITY))
            .fold(0.0, f64::max)
    }

    /// Whether the loop's box contains the states of some bounds.
    pub fn contains(&self, bounds: &Bounds) -> bool {
        self.within.contains(&bounds.hull())
    }

    /// The bounds of all paths, however long.
    pub fn close(&self, budget: &Budget) -> Result<Bounds, LoopError> {
        let mut bounds = self.recorded.clone();
        let endless = Interval::new(0.0, f64::INFINITY);
        let earlier =
            self.graph.meters.iter().map(|meter| if meter.is_constant { Interval::ZERO } else { endless });
        let earlier = earlier.chain([endless]).collect();
        for (key, costates) in
            self.frontier.iter().flat_map(|(key, paths)| paths.iter().map(move |it| (key, it)))
        {
            budget.poll()?;
            let ranges = costates.ranges(&costates.sizes()?, bounds.outputs(key.last), &self.within.states);
            bounds.add(key.last, &ranges, &meters::sum(&earlier, &costates.progress));
        }
        if self.contains(&bounds) { Ok(bounds) } else { Err(LoopError::LeavesBox) }
    }
}
