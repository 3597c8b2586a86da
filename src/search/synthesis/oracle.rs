//! Asks the searches and the checker about a region of start values, or about one point.

use super::cell::Point;
use crate::elapse::Goal;
use crate::limits::work::Work;
use crate::limits::{Budget, Cache};
use crate::linear::{Constraint, Linear};
use crate::proof::{Settled, Sweep, UnsafePoint};
use crate::search::attempt::Patience;
use crate::search::decide::Decider;
use crate::search::settings::Settings;
use crate::search::tuning;

pub struct Oracle<'a> {
    pub sweep: &'a Sweep,
    pub budget: &'a Budget,
    settings: &'a Settings,
    progress: &'a (dyn Fn(&'static str) + Sync),
    /// Neighbouring cells share corners.
    points: Cache<Point, Option<UnsafePoint>>,
}

impl<'a> Oracle<'a> {
    pub fn new(
        sweep: &'a Sweep,
        settings: &'a Settings,
        budget: &'a Budget,
        progress: &'a (dyn Fn(&'static str) + Sync),
    ) -> Self {
        Self { sweep, budget, settings, progress, points: Cache::default() }
    }

    /// What the checker has accepted about a region within about this much work, if anything.
    pub fn region(&self, rows: Vec<Constraint>, work: Work) -> Option<Settled> {
        let asked = self.sweep.question(rows);
        let system = asked.question().subject().system();
        let mut decider = Decider::new(&system, self.settings.clone(), self.progress);
        let goal = Goal::Avoid(&asked.question().property().bad);
        let (evidence, _) = decider.search(goal, self.budget, Patience::Until(work)).ok()?;
        asked.settle(evidence).ok()
    }

    /// A validated run from a point, if a short search finds one. That it finds none proves nothing.
    pub fn refutation(&self, point: &Point) -> Option<UnsafePoint> {
        self.points.get_or_build(point, || {
            let rows = point
                .iter()
                .enumerate()
                .map(|(axis, value)| Constraint::equal(Linear::unit(axis), value.clone()));
            match self.region(rows.collect(), tuning::POINT_QUOTA)? {
                Settled::Unsafe(point) => Some(point),
                Settled::Safe(_) => None,
            }
        })
    }
}
