//! Asks the searches and the checker about a region of start values, or about one point.

use super::cell::Point;
use crate::elapse::Goal;
use crate::flowpipe::ModeCache;
use crate::limits::work::Work;
use crate::limits::{Budget, Cache};
use crate::linear::{Constraint, Linear};
use crate::proof::{Settled, Sweep, UnsafePoint};
use crate::search::attempt::{Attempt, Patience, Timings};
use crate::search::decide::check;
use crate::search::portfolio::strategies;
use crate::search::problem::{Candidate, Problem};
use crate::search::settings::Settings;
use crate::search::strategy::{Method, Strategy};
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
        self.decide(rows, work, true)
    }

    /// A validated run from a point, if a short search finds one. That it finds none proves nothing.
    pub fn refutation(&self, point: &Point) -> Option<UnsafePoint> {
        self.points.get_or_build(point, || {
            let rows = point
                .iter()
                .enumerate()
                .map(|(axis, value)| Constraint::equal(Linear::unit(axis), value.clone()));
            match self.decide(rows.collect(), tuning::POINT_QUOTA, false)? {
                Settled::Unsafe(point) => Some(point),
                Settled::Safe(_) => None,
            }
        })
    }

    /// Unless it `wants_proof`, a certificate only ends the search, and is not checked.
    fn decide(&self, rows: Vec<Constraint>, work: Work, wants_proof: bool) -> Option<Settled> {
        let asked = self.sweep.question(rows);
        let system = asked.question().subject().system();
        let modes = ModeCache::new(&system);
        let bad = asked.question().property().bad.clone();
        let problem = Problem { modes: &modes, goal: Goal::Avoid(&bad), budget: self.budget };
        let mut strategies = strategies(problem, self.settings);
        // The quota is short, so no strategy may claim most of it, and simulation does not wait.
        for Strategy { method, priority, .. } in &mut strategies {
            priority.first_share = priority.first_share.min(tuning::LARGEST_SHORT_SHARE);
            priority.delay = if *method == Method::Simulation { 0 } else { priority.delay };
        }
        let mut attempt = Attempt::new(problem, strategies);
        let timings = &mut Timings::default();
        loop {
            let (candidate, method) =
                attempt.next_candidate(Patience::Until(work), self.progress, timings)?;
            if matches!(candidate, Candidate::Proof(_)) && !wants_proof {
                return None;
            }
            match check(problem, candidate, self.progress, timings) {
                Ok(evidence) => return asked.settle(evidence).ok(),
                Err(rejection) => attempt.note_refusal(method, rejection),
            }
        }
    }
}
