//! The ranges that a loop's outputs take, by phase and epoch, and the polyhedra that follow from them.
//!
//! The *outputs* of a phase are linear functions of the state at which it is entered: first that state
//! itself, and then the value of each direction at each of the phase's times, without the inputs of that last
//! wait.

use std::sync::Arc;

use super::costate::Outputs;
use super::graph::PhaseData;
use super::map::AffineMap;
use super::meters::{self, Progress};
use super::timing::highest_rate;
use super::{Epochs, LoopError, PhaseGraph};
use crate::geometry::HPolyhedron;
use crate::limits::check_entries;
use crate::linear::{Constraint, Linear};
use crate::number::matrix::{Matrix, raised};
use crate::number::{Interval, Rational, round_up};

/// Offsets are rounded outward by up to this share of the set's width, which keeps their numbers short.
const SPACING: f64 = 1.0 / (1 << 24) as f64;

/// What is known of the paths that end in one phase, in one epoch.
#[derive(Clone, Debug)]
struct Ranges {
    outputs: Vec<Interval>,
    progress: Progress,
}

/// How the directions depend on the state at which a phase is entered.
#[derive(Debug)]
struct PhaseView {
    /// One for each of the phase's times.
    maps: Vec<AffineMap>,
    outputs: Outputs,
}

#[derive(Clone, Debug)]
pub struct Bounds {
    graph: Arc<PhaseGraph>,
    views: Arc<[PhaseView]>,
    /// The entry of a progress that measures the epochs.
    measure: usize,
    /// The ends of all epochs but the last. An end belongs to both of its epochs.
    ends: Vec<f64>,
    /// By phase and epoch.
    ranges: Vec<Vec<Option<Ranges>>>,
}

impl Bounds {
    /// The bounds of no path at all. The ends of the epochs must increase.
    pub(super) fn new(graph: &Arc<PhaseGraph>, epochs: &Epochs) -> Result<Self, LoopError> {
        let n = graph.tracked.states();
        let outputs: usize =
            graph.phases.iter().map(|it| n + it.stay.maps.len() * graph.directions.len()).sum();
        check_entries(outputs.saturating_mul(n.max(epochs.ends.len() + 1)))?;
        let maps = graph.phases.iter().flat_map(|phase| &phase.stay.maps);
        check_entries(
            (maps.map(AffineMap::entries).sum::<usize>() / n).saturating_mul(graph.directions.len()),
        )?;
        let view = |phase: &PhaseData| {
            let maps: Vec<_> =
                phase.stay.maps.iter().map(|map| map.then(&graph.view)).collect::<Result<_, _>>()?;
            let mut rows = Matrix::identity(n);
            maps.iter().for_each(|map| rows.append(&map.linear().center));
            Ok::<_, LoopError>(PhaseView { maps, outputs: Outputs::new(rows) })
        };
        let meter = graph.meters.iter().position(|meter| Some(meter.variable) == epochs.meter);
        let mut ends: Vec<_> = epochs.ends.iter().map(Rational::to_f64).collect();
        ends.sort_by(f64::total_cmp);
        Ok(Self {
            graph: graph.clone(),
            views: graph.phases.iter().map(view).collect::<Result<_, _>>()?,
            measure: meter.unwrap_or(graph.meters.len()),
            ranges: vec![vec![None; ends.len() + 1]; graph.phases.len()],
            ends,
        })
    }

    pub(super) fn outputs(&self, phase: usize) -> &Outputs {
        &self.views[phase].outputs
    }

    /// Records some paths that end in a phase, in each epoch that their progress touches.
    pub(super) fn add(&mut self, phase: usize, outputs: &[Interval], progress: &Progress) {
        let measured = progress[self.measure];
        let first = self.ends.partition_point(|&end| end < measured.lo);
        let last = self.ends.partition_point(|&end| end <= measured.hi);
        for ranges in &mut self.ranges[phase][first..=last] {
            let ranges = ranges
                .get_or_insert_with(|| Ranges { outputs: outputs.to_vec(), progress: progress.clone() });
            meters::join(&mut ranges.outputs, outputs);
            meters::join(&mut ranges.progress, progress);
        }
    }

    /// For each tracked variable, a range that contains its values whenever a phase is entered.
    pub fn hull(&self) -> Vec<Interval> {
        let all = || self.ranges.iter().flatten().flatten();
        let range = |i: usize| all().map(|ranges| ranges.outputs[i]).reduce(Interval::hull);
        (0..self.graph.tracked.variables.len()).map(|i| range(i).unwrap_or(Interval::ALL)).collect()
    }

    /// Polyhedra that contain each state of a wait after the recorded paths, each with its phase. There is
    /// one for each phase, epoch and slice of the wait.
    pub fn parts(&self) -> impl Iterator<Item = (usize, HPolyhedron)> {
        let cells = self.ranges.iter().enumerate().flat_map(|(phase, epochs)| {
            epochs
                .iter()
                .enumerate()
                .filter_map(move |(epoch, ranges)| Some((phase, epoch, ranges.as_ref()?)))
        });
        cells.flat_map(move |(phase, epoch, ranges)| {
            let slices = self.graph.phases[phase].stay.rests.len().max(1);
            (0..slices).map(move |slice| (phase, self.part(phase, epoch, ranges, slice)))
        })
    }

    fn part(&self, index: usize, epoch: usize, ranges: &Ranges, slice: usize) -> HPolyhedron {
        let PhaseData { mode, timing, until: end, longest, stay } = &self.graph.phases[index];
        let from = &stay.times[slice];
        let until = stay.times.get(slice + 1).or(longest.as_ref());
        let mut rows = Vec::new();
        for row in timing.iter().flat_map(Constraint::inequalities) {
            let growth = highest_rate(mode, &row.normal)
                .and_then(|rate| Some(if rate.is_positive() { until? } else { from } * rate));
            rows.extend(growth.map(|growth| Constraint { bound: &row.bound + growth, ..row }));
        }
        let lengths =
            Interval::new(from.enclosure().lo, until.map_or(f64::INFINITY, |until| until.enclosure().hi));
        for (k, meter) in self.graph.meters.iter().enumerate() {
            let mut growth = ranges.progress[k];
            if k == self.measure {
                let begins = epoch.checked_sub(1).map_or(f64::NEG_INFINITY, |before| self.ends[before]);
                growth =
                    growth.intersect(Interval::new(begins, *self.ends.get(epoch).unwrap_or(&f64::INFINITY)));
            }
            let values = meter.start + growth + meter.rate(mode) * lengths;
            rows.extend(between(&Linear::unit(meter.variable), values, 0.0));
        }
        for (form, values) in self.graph.directions.iter().zip(self.values(index, ranges, slice)) {
            rows.extend(between(form, values, values.width() * SPACING));
        }
        HPolyhedron::new(rows.iter().chain(end).chain(&mode.domain))
    }

    /// The range of each direction during one slice of a wait.
    fn values(&self, phase: usize, ranges: &Ranges, slice: usize) -> Vec<Interval> {
        let n = self.graph.tracked.states();
        let count = self.graph.directions.len();
        let sizes: Vec<_> = ranges.outputs[..n].iter().map(|range| range.magnitude()).collect();
        let at = |time: usize| -> Vec<_> {
            let map = &self.views[phase].maps[time];
            let radii = [map.matrix.center.row_sizes(n), map.error(&sizes)];
            let radius = |k: usize| Interval::ball(0.0, raised(radii[0][k] + radii[1][k], 0));
            (0..count).map(|k| ranges.outputs[n + time * count + k] + radius(k)).collect()
        };
        let Some(rest) = self.graph.phases[phase].stay.rests.get(slice) else { return at(slice) };
        let rest = self.graph.view.linear().size().bound_times(&rest.bound_times(&sizes));
        let ends = at(slice).into_iter().zip(at(slice + 1));
        ends.zip(rest).map(|((first, last), rest)| first.hull(last) + Interval::ball(0.0, rest)).collect()
    }
}

/// The constraints that keep a form in a range, where its ends are finite. They are rounded outward to a
/// positive `spacing`.
fn between(form: &Linear, range: Interval, spacing: f64) -> impl Iterator<Item = Constraint> {
    [(form.clone(), range.hi), (-form, -range.lo)].into_iter().filter_map(move |(form, bound)| {
        let bound = if spacing > 0.0 { round_up(bound, spacing) } else { bound };
        Some(Constraint::at_most(form, Rational::from_f64(bound)?))
    })
}
