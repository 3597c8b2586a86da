//! The edges of a phase graph: affine maps, one for each of the times that span the lengths of a wait.
//!
//! Two waits in a row may have a fixed total length, as when a sample is offset from a grid or a delay
//! varies. Their lengths are then not chosen apart. A *bridge* has one edge for each time of the first wait,
//! which goes through both.
//!
//! Within a slice, the first wait is `(1 − θ)·A₀ + θ·A₁` and the second `(1 − θ)·B₀ + θ·B₁`, apart from their
//! rests. With the reset `R` between them, that makes
//! `(1 − θ)·B₀·R·A₀ + θ·B₁·R·A₁ − θ·(1 − θ)·(B₁ − B₀)·R·(A₁ − A₀)`.

use std::ops::{Range, RangeInclusive};

use super::map::AffineMap;
use super::meters::{Meter, Progress};
use super::stay::Stay;
use super::{Lengths, LoopError};
use crate::flowpipe::ModeData;
use crate::limits::Budget;
use crate::model::Update;
use crate::number::matrix::{Matrix, larger, raised};
use crate::number::{EnclosedMatrix, Interval, Rational};

/// A wait of one of the lengths at which its phase is divided, and then a jump. Over a bridge, a
/// second wait and jump follow.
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

/// What an edge may add to its matrix: `reset·D`, for any `|D| ≤ radius`. The two are kept apart, since a box
/// around their product would forget what the reset makes exact, such as `u = K·x`.
#[derive(Debug)]
pub struct Rest {
    pub radius: Matrix,
    pub reset: EnclosedMatrix,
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

/// The waits in one phase, and the jump or the handover after them.
pub struct Leg<'a> {
    pub source: usize,
    pub target: usize,
    pub mode: &'a ModeData,
    pub stay: &'a Stay,
    pub lengths: &'a Lengths,
    pub update: &'a Update,
    /// The map of that update.
    pub reset: &'a AffineMap,
}

impl Leg<'_> {
    /// The fewest of the stay's times that span the lengths, by their indices.
    pub fn vertices(&self) -> RangeInclusive<usize> {
        let Lengths { shortest, longest } = self.lengths;
        let first = self.stay.times.partition_point(|time| time <= shortest).saturating_sub(1);
        let reaches = |time: &Rational| longest.as_ref().is_some_and(|longest| time >= longest);
        first..=self.stay.times.iter().position(reaches).unwrap_or(self.stay.rests.len()).max(first)
    }

    /// The slices on both sides of a vertex, as far as they are in range, and the lengths in them.
    fn served(&self, vertex: usize) -> (Range<usize>, Interval) {
        let (first, last) = self.vertices().into_inner();
        let slices = vertex.saturating_sub(1).max(first)..(vertex + 1).min(last);
        let from =
            if slices.start == first { &self.lengths.shortest } else { &self.stay.times[slices.start] };
        let until =
            if slices.end == last { self.lengths.longest.as_ref() } else { self.stay.times.get(slices.end) };
        (
            slices,
            Interval::new(from.enclosure().lo, until.map_or(f64::INFINITY, |until| until.enclosure().hi)),
        )
    }

    fn rest(&self, radii: &[Matrix]) -> Option<Rest> {
        let radius = radii.iter().cloned().reduce(|a, b| a.zip(&b, larger))?;
        Some(Rest { radius, reset: self.reset.linear() })
    }

    pub fn edges(&self, meters: &[Meter], budget: &Budget) -> Result<Vec<Edge>, LoopError> {
        let edge = |vertex: usize| {
            budget.poll()?;
            let (slices, lengths) = self.served(vertex);
            let growth = |meter: &Meter| meter.rate(self.mode) * lengths + meter.across(self.update);
            let is_still = self.stay.rests.is_empty();
            Ok(Edge {
                source: self.source,
                target: self.target,
                map: self.stay.maps[vertex].then(self.reset)?,
                rest: self.rest(&self.stay.rests[slices]),
                length: if is_still { &self.lengths.shortest } else { &self.stay.times[vertex] }.to_f64(),
                progress: meters.iter().map(growth).chain([Interval::point(1.0)]).collect(),
            })
        };
        self.vertices().map(edge).collect()
    }

    /// The edges through this leg and the `next`, whose waits together last `total`. The last times of the
    /// next stay must be `total` less those of this leg's vertices.
    pub fn bridge(
        &self,
        next: &Self,
        total: &Rational,
        meters: &[Meter],
        budget: &Budget,
    ) -> Result<Vec<Edge>, LoopError> {
        let (first, last) = self.vertices().into_inner();
        let mirrored = |vertex: usize| next.stay.rests.len() - (vertex - first);
        let rest = |slice: usize| {
            budget.poll()?;
            self.joint_rest(
                slice,
                [slice, slice + 1].map(|vertex| &next.stay.maps[mirrored(vertex)]),
                &next.stay.rests[mirrored(slice + 1)],
            )
        };
        let rests: Vec<_> = (first..last).map(rest).collect::<Result<_, _>>()?;
        let edge = |vertex: usize| {
            budget.poll()?;
            let (slices, lengths) = self.served(vertex);
            let growth = |meter: &Meter| {
                let later = meter.rate(next.mode);
                let waits = later * total.enclosure() + (meter.rate(self.mode) - later) * lengths;
                waits + meter.across(self.update) + meter.across(next.update)
            };
            Ok(Edge {
                source: self.source,
                target: next.target,
                map: self.stay.maps[vertex]
                    .then(self.reset)?
                    .then(&next.stay.maps[mirrored(vertex)])?
                    .then(next.reset)?,
                rest: next.rest(&rests[slices.start - first..slices.end - first]),
                length: total.to_f64(),
                progress: meters.iter().map(growth).chain([Interval::point(2.0)]).collect(),
            })
        };
        (first..=last).map(edge).collect()
    }

    /// How far a wait in a slice, the reset and a second wait stray from the interpolation of their ends. The
    /// second wait has the maps `later` at those ends, and the rest `later_rest`.
    fn joint_rest(
        &self,
        slice: usize,
        later: [&AffineMap; 2],
        later_rest: &Matrix,
    ) -> Result<Matrix, LoopError> {
        let ends = [slice, slice + 1].map(|vertex| &self.stay.maps[vertex]);
        let rest = &self.stay.rests[slice];
        let reset = self.reset.linear();
        let sum = |a: &Matrix, b: &Matrix| a.zip(b, |a, b| raised(a + b, 0));

        // `A₁ − A₀`, with the inputs of both.
        let change = ends[1].linear().minus(&ends[0].linear());
        let change = ends.iter().filter_map(|end| end.generators()).fold(change, |all, own| all.beside(&own));
        let cross = later[1].linear().minus(&later[0].linear()).times(&reset).times(&change);
        let cross = AffineMap::new(cross, ends[0].states)?.size().map(|entry| entry / 4.0);

        let [first, second] = later.map(|map| map.linear().times(&reset).size());
        let of_first_rest = first.zip(&second, larger).bound_product(rest);

        let between = ends[0].then(self.reset)?.size().zip(&ends[1].then(self.reset)?.size(), larger);
        let of_second_rest = later_rest.bound_product(&sum(&between, &reset.size().bound_product(rest)));
        Ok(sum(&sum(&cross, &of_first_rest), &of_second_rest))
    }
}
