//! A loop as a switched affine system: a graph whose nodes are the phases and whose edges are affine maps.
//!
//! Building it checks what the loop claims about its timing. Afterwards, each run from the entry set that takes
//! only jumps which its phases follow is matched by paths of the graph. They go through the same phases, and the
//! state at which the run enters its last phase is a convex combination of states at their ends. The growth of
//! each meter along the run is within the range of each of those paths.
//!
//! Guards and invariants on variables other than the timing are ignored, which only allows more runs.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::map::{AffineMap, Tracked};
use super::meters::{Meter, Progress};
use super::parallelotope::Parametrised;
use super::stay::Stay;
use super::{Lengths, Link, LoopError, Phase, Timing};
use crate::flowpipe::{ModeCache, ModeData};
use crate::limits::{Budget, check_entries};
use crate::linear::{Affine, Constraint, Linear};
use crate::model::Update;
use crate::number::matrix::{Matrix, larger};
use crate::number::{EnclosedMatrix, Interval, Rational};
use crate::sets::HPolyhedron;

/// A wait of one of the lengths at which its phase is divided, and then a jump.
#[derive(Debug)]
pub struct Edge {
    pub source: usize,
    pub target: usize,
    pub map: AffineMap,
    /// `None` unless the edge also serves the lengths near its own.
    pub rest: Option<Rest>,
    /// About how long the wait lasts.
    pub length: f64,
    pub progress: Progress,
}

/// What an edge may add to its matrix: `reset·D`, for any `|D| ≤ radius`. The two are kept apart, since a box around
/// their product would forget what the reset makes exact, such as `u = K·x`.
#[derive(Debug)]
pub struct Rest {
    pub radius: Matrix,
    pub reset: EnclosedMatrix,
}

/// A phase, with what is known of the waits in it.
#[derive(Debug)]
pub struct PhaseData {
    pub mode: Arc<ModeData>,
    pub timing: Vec<Constraint>,
    pub(super) longest: Option<Rational>,
    pub(super) stay: Arc<Stay>,
}

#[derive(Debug)]
pub struct PhaseGraph {
    pub phases: Vec<PhaseData>,
    pub edges: Vec<Edge>,
    pub(super) directions: Vec<Linear>,
    /// The map from a state to the values of the directions.
    pub(super) view: AffineMap,
    pub tracked: Tracked,
    pub meters: Vec<Meter>,
    /// A zonotope around the entry set.
    pub start: AffineMap,
}

impl Edge {
    /// A zonotope around the image of a zonotope.
    pub(super) fn image(&self, states: &AffineMap) -> Result<AffineMap, LoopError> {
        let image = states.then(&self.map)?;
        let Some(Rest { radius, reset }) = &self.rest else { return Ok(image) };
        let errors = radius.bound_times(&states.matrix.size().row_sizes(0));
        let errors = Matrix::from_fn(errors.len(), errors.len(), |i, j| if i == j { errors[i] } else { 0.0 });
        AffineMap::new(image.matrix.beside(&reset.times(&EnclosedMatrix::near(&errors))), 1)
    }
}

impl PhaseGraph {
    /// There must be a phase. Its modes and the targets of its links must exist, its times must be positive and
    /// increasing, and all forms must mention only variables.
    pub fn new(
        modes: &ModeCache<'_>,
        entry: &[Constraint],
        phases: &[Phase],
        directions: &[Linear],
        budget: &Budget,
    ) -> Result<Self, LoopError> {
        let dimension = modes.system.dimension();
        let modes: Vec<_> = phases.iter().map(|phase| modes.get(&phase.mode)).collect::<Result<_, _>>()?;
        let mut entry = HPolyhedron::new(entry.iter().chain(&modes[0].domain));
        if !phases[0].timing.iter().all(|row| entry.surely_implies(row)) {
            return Err(LoopError::EntryOutsidePhase);
        }
        let mut resets = Vec::new();
        for (phase, mode) in phases.iter().zip(&modes) {
            for link in &phase.links {
                let jump = mode.jumps.get(link.jump).filter(|jump| jump.target == phases[link.target].mode);
                resets.push(&*jump.ok_or(LoopError::JumpLeavesPhases)?.reset);
            }
        }
        let mut updates = FxHashMap::<&Update, _>::default();
        for update in modes.iter().filter_map(|mode| mode.flow.as_deref()).chain(resets.iter().copied()) {
            budget.poll()?;
            updates.entry(update).or_insert_with(|| Parametrised::new(update, dimension));
        }
        let tracked = Tracked::new(directions, &Vec::from_iter(updates.values()), dimension);
        check_entries(tracked.states() * tracked.states().max(directions.len()))?;
        let visited: Vec<_> = modes.iter().map(|mode| &**mode).collect();
        let mut graph = Self {
            phases: Vec::new(),
            edges: Vec::new(),
            directions: directions.to_vec(),
            view: tracked.map(&Vec::from_iter(directions.iter().cloned().map(Affine::from)), dimension)?,
            meters: (0..dimension).filter_map(|i| Meter::new(i, &visited, &resets, &mut entry)).collect(),
            start: tracked.zonotope(entry.rows())?,
            tracked,
        };
        let mut stays = FxHashMap::default();
        for (phase, mode) in phases.iter().zip(&modes) {
            let mut timing = Timing::new(mode, dimension, &phase.timing);
            let longest = timing.lengths().map_or(Some(Rational::ZERO), |lengths| lengths.longest);
            let flow =
                mode.flow.as_deref().map(|flow| graph.tracked.flow(&updates[flow])).transpose()?.flatten();
            let last = phase.times.last().unwrap_or(&Rational::ZERO);
            if flow.is_some() && longest.as_ref().is_none_or(|longest| longest > last) {
                return Err(LoopError::WaitTooLong);
            }
            let stay = match (stays.entry((mode.flow.as_deref(), &phase.times)), flow) {
                (Entry::Occupied(known), _) => Arc::clone(known.get()),
                (Entry::Vacant(new), Some(flow)) => {
                    new.insert(Arc::new(Stay::new(&flow, &phase.times, budget)?)).clone()
                }
                (Entry::Vacant(new), None) => {
                    new.insert(Arc::new(Stay::still(graph.tracked.states()))).clone()
                }
            };
            graph.phases.push(PhaseData { mode: mode.clone(), timing: phase.timing.clone(), longest, stay });
            for (index, link @ &Link { jump, target }) in phase.links.iter().enumerate() {
                let is_first = !phase.links[..index].iter().any(|other| other.jump == jump);
                let alike = phase.links.iter().filter(|other| other.jump == jump);
                let targets: Vec<_> = alike.map(|other| &phases[other.target].timing[..]).collect();
                if is_first && !timing.is_covered(jump, &targets, budget)? {
                    return Err(LoopError::JumpLeavesPhases);
                }
                budget.poll()?;
                if let Some(lengths) = timing.before(jump).leading_to(jump, &phases[target].timing).lengths()
                {
                    let reset = graph.tracked.reset(&updates[&*mode.jumps[jump].reset])?;
                    graph.add_edges(link, &reset, &lengths)?;
                }
            }
        }
        Ok(graph)
    }

    /// Adds the edges of a link from the latest phase: one for each of the fewest times that span `lengths`.
    fn add_edges(&mut self, link: &Link, reset: &AffineMap, lengths: &Lengths) -> Result<(), LoopError> {
        let source = self.phases.len() - 1;
        let PhaseData { mode, stay, .. } = &self.phases[source];
        let Lengths { shortest, longest } = lengths;
        let first = stay.times.partition_point(|time| time <= shortest).saturating_sub(1);
        let reaches = |time: &Rational| longest.as_ref().is_some_and(|longest| time >= longest);
        let last = stay.times.iter().position(reaches).unwrap_or(stay.rests.len()).max(first);
        let longest = longest.as_ref().map_or(f64::INFINITY, |longest| longest.enclosure().hi);
        for vertex in first..=last {
            // The vertex serves the slices on both of its sides, as far as they are in range.
            let slices = vertex.saturating_sub(1).max(first)..(vertex + 1).min(last);
            let from = if slices.start == first { shortest } else { &stay.times[slices.start] };
            let until = if slices.end == last { longest } else { stay.times[slices.end].enclosure().hi };
            let served = Interval::new(from.enclosure().lo, until);
            let growth =
                |meter: &Meter| meter.during(mode, served) + meter.across(&mode.jumps[link.jump].reset);
            let rest = stay.rests[slices].iter().cloned().reduce(|a, b| a.zip(&b, larger));
            self.edges.push(Edge {
                source,
                target: link.target,
                map: stay.maps[vertex].then(reset)?,
                rest: rest.map(|radius| Rest { radius, reset: reset.linear() }),
                length: if stay.rests.is_empty() { shortest } else { &stay.times[vertex] }.to_f64(),
                progress: self.meters.iter().map(growth).chain([Interval::point(1.0)]).collect(),
            });
        }
        check_entries(self.edges.len() * self.tracked.states().pow(2))?;
        Ok(())
    }

    /// The progress along the path with no edge.
    pub(super) fn no_progress(&self) -> Progress {
        Progress::from_elem(Interval::ZERO, self.meters.len() + 1)
    }

    /// The meter of the variable at a position of the state, if it never changes.
    pub fn constant(&self, position: usize) -> Option<&Meter> {
        self.meters
            .iter()
            .find(|meter| meter.is_constant && meter.variable == self.tracked.variables[position])
    }
}
