//! All that one plane shows, but the runs, and the part of the plane that is worth showing.

use super::Axis;
use super::axes::bad_values;
use crate::analysis::shadow::{Frame, Polygon, Screen};
use crate::linear::{Constraint, Linear};
use crate::model::System;
use crate::number::Rational;
use crate::proof::{Budget, Region};

/// The most convex parts of the initial or the bad set that are drawn.
const MAX_PARTS: usize = 256;
/// The frame takes in the corners of regions up to this many times the width of the runs away.
const REGION_REACH: f64 = 100.0;
/// The same for the bad set, which is better left out than allowed to shrink the rest to a dot.
const BAD_REACH: f64 = 4.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct View {
    pub axes: [usize; 2],
    pub frame: Frame,
    /// By the index of the mode.
    pub regions: Vec<(usize, Vec<Polygon>)>,
    pub initial: Vec<Polygon>,
    pub bad: Vec<Polygon>,
    pub captions: Vec<String>,
}

/// A view with the initial and the bad set for each plane, in the axes' own scales.
pub(super) fn sets(system: &System, axes: &[Axis], planes: &[[usize; 2]], budget: &Budget) -> Vec<View> {
    let scaled: Vec<_> = axes.iter().map(Axis::scaled).collect();
    let (screen, time) = (Screen { axes: &scaled, planes }, Linear::unit(system.dimension()));
    let project = |parts: Vec<Vec<Constraint>>, when: Constraint| {
        let regions = parts
            .iter()
            .take_while(|_| budget.poll().is_ok())
            .map(|rows| Region::new(rows.iter().chain([&when])));
        let shadows =
            regions.map(|region| screen.polyhedron(region).polygons).filter(|polygons| !polygons.is_empty());
        shadows.take(MAX_PARTS).collect::<Vec<_>>()
    };
    let starts = system.starts().unwrap_or_default().into_iter().map(|start| start.states).collect();
    let initial = project(starts, Constraint::equal(time.clone(), Rational::ZERO));
    let cases = bad_values(system.network()).cases("the bad set").unwrap_or_default();
    let bad = project(cases, Constraint::at_least(&time, &Rational::ZERO));
    let view = |(index, plane): (usize, &[usize; 2])| {
        let [initial, bad] =
            [&initial, &bad].map(|parts| parts.iter().flat_map(|part| part[index].clone()).collect());
        View { axes: *plane, initial, bad, ..View::default() }
    };
    planes.iter().enumerate().map(view).collect()
}

impl View {
    /// Chooses the frame, around `seen` on each axis, and turns scaled values into the model's own.
    pub(super) fn finish(&mut self, axes: &[Axis], seen: Frame) {
        let axes = self.axes.map(|i| &axes[i]);
        let tight = [0, 1].map(|side| {
            let near = |polygons: &[Polygon], reach: f64| -> Vec<_> {
                let values = polygons.iter().flat_map(|polygon| &polygon.0).map(|corner| corner[side]);
                values.filter(|value| value.abs() <= reach).collect()
            };
            let sets = self.regions.iter().map(|(_, polygons)| polygons).chain([&self.initial]);
            let values = sets.flat_map(|polygons| near(polygons, REGION_REACH));
            let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
            let [low, high] = values.fold(seen[side], widen);
            let [low, high] =
                near(&self.bad, BAD_REACH * (high - low).max(1.0)).into_iter().fold([low, high], widen);
            if high - low > 1e-4 { [low, high] } else { [low - 0.5, high + 0.5] }
        });
        let whole = Polygon::rectangle(tight).area();
        let count = self.bad.len();
        self.bad.retain(|part| part.clone().within(tight).area() < 0.999 * whole);
        self.frame = [0, 1].map(|side| {
            let ([low, high], share) = (tight[side], if axes[side].is_time { 0.02 } else { 0.08 });
            [low - share * (high - low), high + share * (high - low)]
        });
        if self.bad.len() < count {
            self.captions
                .push("Bad states that these axes cannot tell from others are not drawn.".to_owned());
        } else if count > 0 && self.bad.iter().all(|part| part.clone().within(self.frame).0.is_empty()) {
            self.captions.push("The bad set lies outside the frame.".to_owned());
        }
        self.frame = [0, 1].map(|side| self.frame[side].map(|end| axes[side].unscaled(end)));
        let sets =
            self.regions.iter_mut().map(|(_, polygons)| polygons).chain([&mut self.initial, &mut self.bad]);
        for polygon in sets.flatten() {
            *polygon = polygon.map(|[x, y]| [axes[0].unscaled(x), axes[1].unscaled(y)]);
        }
    }
}
