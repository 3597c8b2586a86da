//! Watches a flowpipe for a while, and then tries to close it off with a recurrence in the region that it stayed in.

use super::follower::{Event, Follower};
use super::region::{Fit, Region};
use super::setting::Failure;
use crate::linearisation::TimeStep;
use crate::number::Interval;
use crate::proof::{LegEnd, Recurrence};

/// A region is adapted to the end of its trial at most this often.
pub const ADAPTATIONS: usize = 3;
/// A watch lasts this share of all before it.
const SHARE: f64 = 0.6;
/// A variable has settled once it stays within this share of its range so far, or within this factor of its range during
/// the watch before.
const DECAYED: f64 = 0.6;
const STEADY: f64 = 1.25;

/// The extent of a watch, and so the longest that its trial may be.
#[derive(Clone)]
enum Extent {
    /// A stretch of one wait, from and until these times of its leg.
    Time(f64, f64),
    /// Laps of these jumps. `passed` legs of the `wanted` ones have been seen.
    Laps { jumps: Vec<usize>, passed: usize, wanted: usize },
}

pub struct Watch {
    region: Region,
    extent: Extent,
    /// The box around the states during this watch, and during the one before.
    hull: Vec<Interval>,
    earlier: Vec<Interval>,
    first_step: usize,
}

/// The jump of each leg that has ended, the latest first.
fn jumps_back<'f>(follower: &'f Follower<'_>) -> impl Iterator<Item = &'f LegEnd> + Clone {
    follower.legs.iter().rev().skip(1).map(|leg| &leg.end)
}

impl Watch {
    fn new(follower: &Follower<'_>, extent: Extent, earlier: Option<Self>) -> Self {
        let earlier = earlier.map(|watch| watch.hull).unwrap_or_default();
        Self { region: Region::new(follower), extent, hull: Vec::new(), earlier, first_step: follower.steps }
    }

    /// A watch on the wait from now on.
    pub fn of_wait(follower: &Follower<'_>, earlier: Option<Self>) -> Self {
        Self::new(follower, Extent::Time(follower.time, follower.time * (1.0 + SHARE)), earlier)
    }

    /// A watch on the laps from now on, if the last legs have taken the same jumps twice.
    pub fn of_laps(follower: &Follower<'_>, earlier: Option<Self>) -> Option<Self> {
        const LONGEST_LAP: usize = 24;
        let ends = jumps_back(follower);
        let repeats = |&count: &usize| ends.clone().take(count).eq(ends.clone().skip(count).take(count));
        let count = (1..=LONGEST_LAP.min(follower.legs.len() / 2)).find(repeats)?;
        let jump = |end: &LegEnd| if let LegEnd::Jump(jump, _) = end { Some(*jump) } else { None };
        let mut jumps = ends.take(count).map(jump).collect::<Option<Vec<_>>>()?;
        jumps.reverse();
        let wanted = count * (SHARE * (follower.legs.len() / count) as f64).ceil() as usize;
        let mut watch = Self::new(follower, Extent::Laps { jumps, passed: 0, wanted }, earlier);
        watch.include_now(follower);
        Some(watch)
    }

    fn include(&mut self, hull: &[Interval]) {
        self.hull.extend_from_slice(&hull[self.hull.len()..]);
        self.hull.iter_mut().zip(hull).for_each(|(own, range)| *own = own.hull(*range));
    }

    fn include_now(&mut self, follower: &Follower<'_>) {
        self.region.include(|form| follower.course.tube.set.range(form));
        self.include(&follower.course.tube.now().hull);
    }

    /// Takes in a step of the wait, and says whether the watch is over.
    pub fn sees_step(&mut self, follower: &Follower<'_>, step: &TimeStep) -> bool {
        self.region.include(|form| step.range(form));
        self.include(&step.segment.hull);
        let Extent::Time(_, until) = &mut self.extent else { return false };
        *until = until.max(follower.time);
        *until == follower.time
    }

    /// Takes in the end of a leg, and says whether the watch is over. `None` if the leg does not belong to its laps.
    pub fn sees_leg(&mut self, follower: &Follower<'_>) -> Option<bool> {
        let Extent::Laps { jumps, passed, wanted } = &mut self.extent else { return None };
        (jumps_back(follower).next() == jumps_back(follower).nth(jumps.len())).then_some(())?;
        *passed += 1;
        let is_over = passed == wanted;
        if passed.is_multiple_of(jumps.len()) {
            self.include_now(follower);
        }
        Some(is_over)
    }

    /// Whether every variable keeps to a small part of its range.
    pub fn has_decayed(&self, spans: &[Interval]) -> bool {
        self.region.settling_variables().all(|i| self.hull[i].width() <= DECAYED * spans[i].width())
    }

    /// Whether every variable has done so, or keeps to about the same range as before.
    pub fn has_settled(&self, spans: &[Interval]) -> bool {
        self.region.settling_variables().all(|i| {
            let is_steady =
                self.earlier.get(i).is_some_and(|it| it.hull(self.hull[i]).width() <= STEADY * it.width());
            is_steady || spans.get(i).is_some_and(|span| self.hull[i].width() <= DECAYED * span.width())
        })
    }

    /// A recurrence that closes off the follower's legs, once the watch is over.
    pub fn recurrence(&self, follower: &mut Follower<'_>) -> Result<Option<Recurrence>, Failure> {
        let spans = follower.pace.spans.clone();
        let mut region = self.region.clone();
        region.inflate(&spans);
        for _ in 0..=ADAPTATIONS {
            let mut trial = follower.branch();
            trial.most_steps = 4 * (follower.steps - self.first_step) + 50;
            match self.try_region(&region, &mut trial) {
                Ok(Some(recurrence)) => return Ok(Some(recurrence)),
                Err(fatal @ Failure::Fatal(_)) => return Err(fatal),
                Ok(None)
                    if matches!(region.fit(&trial.course.tube.set, &spans), Fit::Drifting | Fit::Near) =>
                {
                    region.adapt(&trial.course.tube.set, &spans)
                }
                _ => break,
            }
        }
        Ok(None)
    }

    /// Follows the region until its image lies within it and is safe for one more lap, or the extent is used up.
    fn try_region(&self, region: &Region, trial: &mut Follower<'_>) -> Result<Option<Recurrence>, Failure> {
        let spans = trial.pace.spans.clone();
        let within = region.rows();
        trial.course.restart(&within).map_err(|error| trial.unenclosed(error))?;
        let has_laps = matches!(self.extent, Extent::Laps { .. });
        let mut next_test = 0;
        loop {
            let is_last = self.lap(trial, true)?;
            let fit = region.fit(&trial.course.tube.set, &spans);
            // The image shrinks as the trial goes on, so the tightest bounds come from its end.
            let is_due = is_last || (trial.steps >= next_test && !trial.setting.problem.goal.is_bound());
            if fit == Fit::Inside && is_due && region.contains(&trial.course.tube.now()) {
                let mut last = trial.branch();
                match self.lap(&mut last, false) {
                    Ok(_) => {
                        return Ok(Some(Recurrence {
                            within,
                            trial: trial.finished_legs(has_laps),
                            lap: last.finished_legs(has_laps),
                        }));
                    }
                    Err(fatal @ Failure::Fatal(_)) => return Err(fatal),
                    Err(_) => next_test = trial.steps + trial.steps / 4,
                }
            }
            if is_last || fit == Fit::Lost || (fit == Fit::Drifting && trial.steps > trial.most_steps / 16) {
                return Ok(None);
            }
        }
    }

    /// Takes one step or one lap, and says whether a trial has then used up the extent.
    fn lap(&self, follower: &mut Follower<'_>, is_trial: bool) -> Result<bool, Failure> {
        match &self.extent {
            Extent::Time(from, until) => {
                follower.trial = is_trial.then_some(None);
                // The last step only has to contain its start, so it is short.
                let longest =
                    if is_trial { 0.999 * (until - from) - follower.time } else { 1e-4 * (until - from) };
                match follower.advance(longest)? {
                    Event::Step(_) => Ok(follower.time > 0.99 * (until - from)),
                    _ => Err(Failure::Endless),
                }
            }
            Extent::Laps { jumps, wanted, .. } => {
                for &jump in jumps {
                    follower.trial = is_trial.then_some(Some(jump));
                    let has_jumped = follower.finish_leg()?;
                    if !has_jumped
                        || !matches!(jumps_back(follower).next(), Some(LegEnd::Jump(taken, _)) if *taken == jump)
                    {
                        return Err(Failure::Endless);
                    }
                }
                Ok(follower.legs.len() > *wanted)
            }
        }
    }
}
