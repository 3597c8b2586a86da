//! A loop as a switched affine system: a graph whose nodes are the phases and whose edges are affine maps.
//!
//! Building it checks what the loop claims about its timing. Afterwards, each run from the entry set that
//! takes only jumps which its phases follow is matched by paths of the graph. The state at which the run
//! enters its last phase is a convex combination of states at their ends. The growth of each meter along the
//! run is within the range of each of those paths.
//!
//! Guards and invariants on variables other than the timing are ignored, which only allows more runs.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::edge::{Edge, Leg};
use super::map::{AffineMap, Tracked};
use super::meters::{Meter, Progress};
use super::parallelotope::Parametrised;
use super::schedule::{Passage, Schedule};
use super::stay::Stay;
use super::{LoopError, Phase};
use crate::flowpipe::{ModeCache, ModeData};
use crate::geometry::HPolyhedron;
use crate::limits::{Budget, check_entries};
use crate::linear::{Affine, Constraint, Linear};
use crate::model::Update;
use crate::number::{Interval, Rational};

/// A phase, with what is known of the waits in it.
#[derive(Debug)]
pub struct PhaseData {
    pub mode: Arc<ModeData>,
    pub timing: Vec<Constraint>,
    /// The constraint at which the phase hands its waits over.
    pub(super) until: Option<Constraint>,
    pub(super) longest: Option<Rational>,
    pub(super) stay: Arc<Stay>,
}

#[derive(Debug)]
pub struct PhaseGraph {
    pub phases: Vec<PhaseData>,
    /// In the order of their sources.
    pub edges: Vec<Edge>,
    pub(super) directions: Vec<Linear>,
    /// The map from a state to the values of the directions.
    pub(super) view: AffineMap,
    pub tracked: Tracked,
    pub meters: Vec<Meter>,
    /// A zonotope around the entry set.
    pub start: AffineMap,
}

impl PhaseGraph {
    /// There must be a phase. Its modes and the targets of its links and handovers must exist, its times must
    /// be positive and increasing, and all forms must mention only variables.
    pub fn new(
        modes: &ModeCache<'_>,
        entry: &[Constraint],
        phases: &[Phase],
        directions: &[Linear],
        budget: &Budget,
    ) -> Result<Self, LoopError> {
        let dimension = modes.system.dimension();
        let mut entry = HPolyhedron::new(entry.iter().chain(&modes.get(&phases[0].mode)?.domain));
        let schedule = Schedule::new(modes, &mut entry, phases, budget)?;
        let visited: Vec<_> = schedule.modes.iter().map(|mode| &**mode).collect();
        let resets: Vec<_> = schedule.passages.iter().map(|passage| &*passage.jump.reset).collect();
        let mut updates = FxHashMap::<&Update, _>::default();
        for update in visited.iter().filter_map(|mode| mode.flow.as_deref()).chain(resets.iter().copied()) {
            budget.poll()?;
            updates.entry(update).or_insert_with(|| Parametrised::new(update, dimension));
        }
        let tracked = Tracked::new(directions, &Vec::from_iter(updates.values()), dimension);
        check_entries(
            tracked.states().saturating_mul(directions.len() + tracked.states() * (1 + resets.len())),
        )?;
        let mut meters = Vec::new();
        for variable in 0..dimension {
            budget.poll()?;
            meters.extend(Meter::new(variable, &visited, &resets, &mut entry));
        }
        let flow = |mode: &&ModeData| {
            Ok(mode.flow.as_deref().map(|flow| tracked.flow(&updates[flow])).transpose()?.flatten())
        };
        let mut builder = Builder {
            flows: visited.iter().map(flow).collect::<Result<_, LoopError>>()?,
            resets: resets.iter().map(|reset| tracked.reset(&updates[reset])).collect::<Result<_, _>>()?,
            meters,
            states: tracked.states(),
            stays: FxHashMap::default(),
            schedule: &schedule,
            phases,
            budget,
        };
        let data: Vec<_> = (0..phases.len()).map(|index| builder.phase(index)).collect::<Result<_, _>>()?;
        Ok(Self {
            edges: builder.edges(&data)?,
            phases: data,
            directions: directions.to_vec(),
            view: tracked.map(&Vec::from_iter(directions.iter().cloned().map(Affine::from)), dimension)?,
            meters: builder.meters,
            start: tracked.zonotope(entry.rows())?,
            tracked,
        })
    }

    /// The indices of the edges out of a phase.
    pub fn out_of(&self, phase: usize) -> Range<usize> {
        let first = |phase: usize| self.edges.partition_point(|edge| edge.source < phase);
        first(phase)..first(phase + 1)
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

struct Builder<'a> {
    phases: &'a [Phase],
    schedule: &'a Schedule,
    budget: &'a Budget,
    states: usize,
    /// By phase. `None` if no tracked variable moves.
    flows: Vec<Option<AffineMap>>,
    /// By passage.
    resets: Vec<AffineMap>,
    meters: Vec<Meter>,
    stays: FxHashMap<(Option<&'a Update>, Vec<Rational>), Arc<Stay>>,
}

impl Builder<'_> {
    fn stay(&mut self, phase: usize, times: Vec<Rational>) -> Result<Arc<Stay>, LoopError> {
        let key = (self.schedule.modes[phase].flow.as_deref(), times);
        if let Some(known) = self.stays.get(&key) {
            return Ok(known.clone());
        }
        let flow = self.flows[phase].as_ref();
        let stay = Arc::new(
            flow.map_or_else(|| Ok(Stay::still(self.states)), |flow| Stay::new(flow, &key.1, self.budget))?,
        );
        self.stays.insert(key, stay.clone());
        Ok(stay)
    }

    fn phase(&mut self, index: usize) -> Result<PhaseData, LoopError> {
        let Phase { timing, times, handover, .. } = &self.phases[index];
        let longest = self.schedule.longest[index].clone();
        let last = times.last().unwrap_or(&Rational::ZERO);
        if self.flows[index].is_some() && longest.as_ref().is_none_or(|longest| longest > last) {
            return Err(LoopError::WaitTooLong);
        }
        Ok(PhaseData {
            mode: self.schedule.modes[index].clone(),
            timing: timing.clone(),
            until: handover.as_ref().map(|handover| handover.until.clone()),
            longest,
            stay: self.stay(index, times.clone())?,
        })
    }

    fn leg<'b>(&'b self, index: usize, stay: &'b Stay) -> Leg<'b> {
        let Passage { source, target, jump, lengths, .. } = &self.schedule.passages[index];
        let mode = &self.schedule.modes[*source];
        Leg {
            source: *source,
            target: *target,
            mode,
            stay,
            lengths,
            update: &jump.reset,
            reset: &self.resets[index],
        }
    }

    /// A phase that is bridged has no edges out of it. Those into it serve only the runs that end there.
    fn edges(&mut self, data: &[PhaseData]) -> Result<Vec<Edge>, LoopError> {
        let passages = &self.schedule.passages;
        let mut bridges = BTreeMap::new();
        let mut is_bridged = vec![false; data.len()];
        let mut has_bridge = vec![false; data.len()];
        for phase in 1..data.len() {
            let into = || passages.iter().filter(|passage| passage.target == phase);
            let is_free = !has_bridge[phase] && into().all(|it| it.source != phase && !is_bridged[it.source]);
            if is_free && let Some(totals) = self.totals(phase, data)? {
                is_bridged[phase] = true;
                into().for_each(|passage| has_bridge[passage.source] = true);
                bridges.extend(totals);
            }
        }
        let mut edges = Vec::new();
        let mut entries = 0;
        let mut add = |more: Vec<Edge>| {
            entries += more.iter().map(|edge| edge.map.entries()).sum::<usize>();
            edges.extend(more);
            check_entries(entries)
        };
        for (index, passage) in passages.iter().enumerate().filter(|(_, passage)| !is_bridged[passage.source])
        {
            let stay = &data[passage.source].stay;
            for (&[_, next], total) in bridges.range([index, 0]..[index + 1, 0]) {
                let mirrored: Vec<_> = self
                    .leg(index, stay)
                    .vertices()
                    .rev()
                    .map(|vertex| total - &stay.times[vertex])
                    .collect();
                let earlier =
                    self.phases[passage.target].times.iter().take_while(|time| **time < mirrored[0]);
                let later = self.stay(
                    passage.target,
                    earlier.chain(&mirrored).filter(|time| time.is_positive()).cloned().collect(),
                )?;
                add(self.leg(index, stay).bridge(
                    &self.leg(next, &later),
                    total,
                    &self.meters,
                    self.budget,
                )?)?;
            }
            add(self.leg(index, stay).edges(&self.meters, self.budget)?)?;
        }
        Ok(edges)
    }

    /// The total length of the two waits, for each passage into a phase and each one out of it. `None` unless
    /// all are fixed, both waits move, and the first has a range of lengths in some pair.
    fn totals(
        &self,
        phase: usize,
        data: &[PhaseData],
    ) -> Result<Option<BTreeMap<[usize; 2], Rational>>, LoopError> {
        let passages = || self.schedule.passages.iter().enumerate();
        let into = || passages().filter(|(_, passage)| passage.target == phase);
        if self.flows[phase].is_none()
            || into().all(|(_, it)| it.lengths.longest.as_ref() == Some(&it.lengths.shortest))
        {
            return Ok(None);
        }
        let mut totals = BTreeMap::new();
        for ((index, first), (next, second)) in into().flat_map(|first| {
            passages().filter(|(_, it)| it.source == phase).map(move |second| (first, second))
        }) {
            self.budget.poll()?;
            let stay = &data[first.source].stay;
            let longest = &stay.times[*self.leg(index, stay).vertices().end()];
            let total = self.schedule.total(first, second, &self.phases[phase].timing);
            let Some(total) = total.filter(|total| total >= longest && self.flows[first.source].is_some())
            else {
                return Ok(None);
            };
            totals.insert([index, next], total);
        }
        Ok(Some(totals))
    }
}
