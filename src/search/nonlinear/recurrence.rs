//! Watches a flowpipe for a while, and then tries to close it off with a recurrence in the region that it stayed in.

use super::approach::time_to_leave;
use super::follower::{Event, Follower};
use super::region::{Fit, Region};
use super::setting::Failure;
use crate::linear::Linear;
use crate::linearisation::TimeStep;
use crate::number::Interval;
use crate::proof::{LegEnd, Recurrence};

/// A region is adapted to the end of its trial at most this often.
pub const ADAPTATIONS: usize = 3;
/// A wait is watched from this step on, unless clocks end it within this multiple of its length so far.
const FIRST_WATCHED: usize = 12;
const DEADLINE: f64 = 1.5;
/// The most jumps of a lap.
const LONGEST_LAP: usize = 24;
/// A watch lasts this share of all before it.
const SHARE: f64 = 0.6;
/// A variable has settled once it stays within this share of its range so far, or within this factor of its range during
/// the watch before.
const DECAYED: f64 = 0.35;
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
    /// What the inputs and the errors added to each variable when it began.
    first_noise: Vec<f64>,
}

/// The jump of each leg that has ended, the latest first.
fn jumps_back<'f>(follower: &'f Follower<'_>) -> impl Iterator<Item = &'f LegEnd> + Clone {
    follower.legs.iter().rev().skip(1).map(|leg| &leg.end)
}

impl Watch {
    fn new(follower: &Follower<'_>, extent: Extent, earlier: Option<&Self>) -> Self {
        let earlier = earlier.map(|watch| watch.hull.clone()).unwrap_or_default();
        let set = &follower.course.tube.set;
        let first_noise = (0..set.variables()).map(|i| set.noise(i)).collect();
        Self {
            first_noise,
            region: Region::new(follower),
            extent,
            hull: Vec::new(),
            earlier,
            first_step: follower.steps,
        }
    }

    /// Shows a step to the `current` watch on the wait. If that is over, it is returned, and the next one begins.
    pub fn on_step(current: &mut Option<Self>, follower: &Follower<'_>, step: &TimeStep) -> Option<Self> {
        let is_due = match current {
            Some(watch) => watch.sees_step(follower, step),
            None => follower.legs.last().is_some_and(|leg| leg.steps() >= FIRST_WATCHED),
        };
        is_due.then_some(())?;
        let left = time_to_leave(&follower.stage.walls, &step.end, None);
        let ended = current.take();
        if left.is_some_and(|left| left < DEADLINE * follower.time) {
            return None;
        }
        let extent = Extent::Time(follower.time, follower.time * (1.0 + SHARE));
        *current = Some(Self::new(follower, extent, ended.as_ref()));
        ended
    }

    /// The same for the end of a leg, and the watch on laps. One begins if the last legs have taken the same jumps twice.
    pub fn on_leg(current: &mut Option<Self>, follower: &Follower<'_>) -> Option<Self> {
        let is_over = current.as_mut().and_then(|watch| watch.sees_leg(follower));
        (is_over != Some(false)).then_some(())?;
        let ended = current.take().filter(|_| is_over.is_some());
        *current = Self::of_laps(follower, ended.as_ref());
        ended
    }

    fn of_laps(follower: &Follower<'_>, earlier: Option<&Self>) -> Option<Self> {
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
    fn sees_step(&mut self, follower: &Follower<'_>, step: &TimeStep) -> bool {
        self.region.include(|form| step.range(form));
        self.include(&step.segment.hull);
        let Extent::Time(_, until) = &mut self.extent else { return false };
        *until = until.max(follower.time);
        *until == follower.time
    }

    /// Takes in the end of a leg, and says whether the watch is over. `None` if the leg does not belong to its laps.
    fn sees_leg(&mut self, follower: &Follower<'_>) -> Option<bool> {
        let Extent::Laps { jumps, passed, wanted } = &mut self.extent else { return None };
        (jumps_back(follower).next() == jumps_back(follower).nth(jumps.len())).then_some(())?;
        *passed += 1;
        let is_over = passed == wanted;
        if passed.is_multiple_of(jumps.len()) {
            self.include_now(follower);
        }
        Some(is_over)
    }

    /// Whether every variable keeps to a small part of its range, or to about the same range as before.
    pub fn has_settled(&self, spans: &[Interval]) -> bool {
        self.region.settling_variables().all(|i| {
            let is_steady =
                self.earlier.get(i).is_some_and(|it| it.hull(self.hull[i]).width() <= STEADY * it.width());
            is_steady || spans.get(i).is_some_and(|span| self.hull[i].width() <= DECAYED * span.width())
        })
    }

    /// Whether the errors have outgrown the set so far that they will not shrink again. Inputs and uneven periods look like
    /// errors, so where there may be any, the threshold is far higher.
    pub fn is_swamped(&self, follower: &Follower<'_>) -> bool {
        let tube = &follower.course.tube;
        let factor = if matches!(self.extent, Extent::Time(..)) { 3.0 } else { 1e3 };
        !follower.has_inputs
            && self.region.settling_variables().any(|i| follower.pace.is_swamped(&tube.set, i, factor))
    }

    /// Whether the runs have all but stopped moving, and the errors do not shrink. Inputs add to those until they level off,
    /// so with any they must grow fast.
    pub fn has_stalled(&self, follower: &Follower<'_>) -> bool {
        let set = &follower.course.tube.set;
        let span = |i: usize| follower.pace.spans.get(i).map_or(0.0, |span| span.width());
        let has_stopped =
            |i: usize| self.hull[i].width() - set.range(&Linear::unit(i).into()).width() <= 0.1 * span(i);
        let growth = if follower.has_inputs { 1.8 } else { 0.9 };
        let persists = |i: usize| set.noise(i) > (growth * self.first_noise[i]).max(1e-6 * span(i));
        self.region.settling_variables().all(has_stopped) && self.region.settling_variables().any(persists)
    }

    /// A recurrence that closes off the follower's legs, once the watch is over.
    pub fn recurrence(&self, follower: &mut Follower<'_>) -> Result<Option<Recurrence>, Failure> {
        let spans = follower.pace.spans.clone();
        let mut region = self.region.clone();
        region.inflate(&spans);
        // Once a drifting clock is given up, a term of it becomes a disturbance, which may need a far larger region.
        let mut had_drifted = false;
        for _ in 0..=ADAPTATIONS {
            let mut trial = follower.branch();
            trial.most_steps = 4 * (follower.steps - self.first_step) + 50;
            match self.try_region(&region, &mut trial) {
                Ok(None) => {}
                Err(Failure::Coarse(_) | Failure::Branching(_) | Failure::Unsettled | Failure::Endless) => {
                    break;
                }
                found => return found,
            }
            let fit = region.fit(&trial.course.tube.set, &spans);
            let has_drifted = region.has_drifted(&trial.course.tube.set);
            let worst = match () {
                _ if has_drifted || had_drifted => Fit::Far,
                // Without inputs the image grows with the region, so a larger one only helps if it is off centre.
                _ if !trial.has_inputs && region.is_outgrown(&trial.course.tube.set) => Fit::Drifting,
                _ => Fit::Near,
            };
            if fit == Fit::Inside || fit > worst {
                break;
            }
            had_drifted = has_drifted;
            region.adapt(&trial.course.tube.set, &spans);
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
