//! All that one plane shows, but the runs, and the part of the plane that is worth showing.

use super::Axis;
use super::axes::bad_values;
use crate::geometry::HPolyhedron;
use crate::limits::Budget;
use crate::linear::{Constraint, Linear};
use crate::model::{Network, System};
use crate::number::Rational;
use crate::projection::{Frame, Polygon, Screen};

/// The most convex parts of the initial or the bad set that are drawn.
const MAX_PARTS: usize = 256;
/// The frame takes in the corners of regions up to this many times the width of the runs away.
const REGION_REACH: f64 = 100.0;
/// The same for the bad set, and for regions that run off the frame anyway, lest the runs shrink to a dot.
const NEAR: f64 = 4.0;
/// The same beside a counterexample, which says more than loose regions do.
const CLOSE: f64 = 1.5;

/// The opacity of one mode alone, and the most that all modes together may have.
pub(crate) const OPACITY: f32 = 0.45;
const DEEPEST: f32 = 0.72;

#[derive(Clone, Debug, Default)]
pub(crate) struct View {
    pub axes: [usize; 2],
    pub frame: Frame,
    /// By the index of the mode.
    pub regions: Vec<(usize, Vec<Polygon>)>,
    pub initial: Vec<Polygon>,
    pub bad: Vec<Polygon>,
    /// The outline of the bad set, without the edges that lie inside it.
    pub border: Vec<Polygon>,
    /// Whether parts of the initial set, and of the bad set, were too many to draw.
    is_cut: [bool; 2],
    /// What the regions are.
    pub caption: String,
    /// What is not drawn, if anything.
    pub omissions: String,
    /// Of a mode's regions: less where many modes overlap, so that the runs stay visible.
    pub opacity: f32,
}

/// A view with the initial and the bad set for each plane, in the axes' own scales.
pub(super) fn sets(system: &System, axes: &[Axis], planes: &[[usize; 2]], budget: &Budget) -> Vec<View> {
    let scaled: Vec<_> = axes.iter().map(Axis::scaled).collect();
    let screen = Screen { axes: &scaled, planes };
    let time = Linear::unit(system.dimension());
    let ties: Vec<_> = run_clocks(system.network())
        .map(|clock| Constraint::equal(&Linear::unit(clock) - &time, Rational::ZERO))
        .collect();
    let project = |parts: Option<Vec<Vec<Constraint>>>, when: Constraint| {
        let mut rest = parts.iter().flatten().peekable();
        let mut projections = Vec::new();
        while let Some(rows) = rest.next_if(|_| projections.len() < MAX_PARTS && budget.poll().is_ok()) {
            let polygons =
                screen.polyhedron(HPolyhedron::new(rows.iter().chain([&when]).chain(&ties))).polygons;
            projections.extend((!polygons.is_empty()).then_some(polygons));
        }
        (projections, parts.is_none() || rest.peek().is_some())
    };
    let starts = system.starts().ok().map(|starts| starts.into_iter().map(|start| start.states).collect());
    let initial = project(starts, Constraint::equal(time.clone(), Rational::ZERO));
    let cases = bad_values(system.network()).cases("the bad set").ok();
    let bad = project(cases, Constraint::at_least(&time, &Rational::ZERO));
    let is_cut = [initial.1, bad.1];
    let view = |(index, plane): (usize, &[usize; 2])| {
        if plane.iter().any(|&i| axes[i].form.is_none()) {
            return View { axes: *plane, ..View::default() };
        }
        let [initial, bad] =
            [&initial.0, &bad.0].map(|parts| parts.iter().flat_map(|part| part[index].clone()).collect());
        View { axes: *plane, initial, bad, is_cut, ..View::default() }
    };
    planes.iter().enumerate().map(view).collect()
}

/// The variables that lowering has added for `time`. Unlike a task's clock, they are never reset.
fn run_clocks(network: &Network) -> impl Iterator<Item = usize> {
    let hidden = network.written().variables.len()..network.variables.len();
    hidden.filter(|clock| network.transitions().all(|transition| !transition.assigned.contains(clock)))
}

impl View {
    /// About the most modes whose regions cover one point of the frame.
    fn depth(&self) -> usize {
        let at = |side: usize, k: i32| {
            let [low, high] = self.frame[side];
            low + (high - low) * (f64::from(k) + 0.382) / 12.0
        };
        let modes_at = |point| {
            self.regions.iter().filter(|(_, parts)| parts.iter().any(|it| it.surrounds(point))).count()
        };
        (0..144).map(|k| modes_at([at(0, k / 12), at(1, k % 12)])).max().unwrap_or(0)
    }

    /// `covers_all` says whether a part of the bad set was left out because it fills the frame.
    fn omissions(&self, covers_all: bool) -> String {
        let cut = match self.is_cut {
            [true, true] => Some("The initial and bad sets are too large to draw whole."),
            [true, false] => Some("The initial set is too large to draw whole."),
            [false, true] => Some("The bad set is too large to draw whole."),
            [false, false] => None,
        };
        let is_outside = |part: &Polygon| part.clone().within(self.frame).0.is_empty();
        let unseen = if covers_all {
            Some("Bad states that these axes cannot tell from others are not drawn.")
        } else {
            (!self.is_cut[1] && !self.bad.is_empty() && self.bad.iter().all(is_outside))
                .then_some("The bad set lies outside the frame.")
        };
        cut.into_iter().chain(unseen).collect::<Vec<_>>().join(" ")
    }

    /// Chooses the frame, around `seen` on each axis, and turns scaled values into the model's own. It
    /// stays close if there is a counterexample.
    pub(super) fn finish(&mut self, axes: &[Axis], seen: Frame, is_close: bool) {
        let axes = self.axes.map(|i| &axes[i]);
        let tight = [0, 1].map(|side| {
            let near = |polygons: &[Polygon], reach: f64| -> Vec<_> {
                let values = polygons.iter().flat_map(|polygon| &polygon.0).map(|corner| corner[side]);
                values.filter(|value| value.abs() <= reach).collect()
            };
            let sets = self.regions.iter().map(|(_, polygons)| polygons).chain([&self.initial]);
            let runs_off =
                sets.clone().flatten().flat_map(|it| &it.0).any(|corner| corner[side].abs() > REGION_REACH);
            let reach = if runs_off { NEAR } else { REGION_REACH };
            let values = sets.flat_map(|polygons| near(polygons, if is_close { CLOSE } else { reach }));
            let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
            let [low, high] = values.fold(seen[side], widen);
            let [low, high] =
                near(&self.bad, NEAR * (high - low).max(1.0)).into_iter().fold([low, high], widen);
            if high - low > 1e-4 { [low, high] } else { [low - 0.5, high + 0.5] }
        });
        let whole = Polygon::rectangle(tight).area();
        let count = self.bad.len();
        self.bad.retain(|part| part.clone().within(tight).area() < 0.999 * whole);
        self.frame = [0, 1].map(|side| {
            let [low, high] = tight[side];
            let share = if axes[side].is_time() { 0.02 } else { 0.08 };
            [low - share * (high - low), high + share * (high - low)]
        });
        self.omissions = self.omissions(self.bad.len() < count);
        self.opacity = OPACITY.min(1.0 - (1.0 - DEEPEST).powf(1.0 / self.depth().max(1) as f32));
        self.frame = [0, 1].map(|side| self.frame[side].map(|end| axes[side].unscaled(end)));
        self.border = Polygon::outline(&self.bad);
        let others = [&mut self.initial, &mut self.bad, &mut self.border];
        let sets = self.regions.iter_mut().map(|(_, polygons)| polygons).chain(others);
        for polygon in sets.flatten() {
            *polygon = polygon.map(|[x, y]| [axes[0].unscaled(x), axes[1].unscaled(y)]);
        }
    }
}
