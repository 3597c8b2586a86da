//! Follows a cell's flowpipe step by step, and writes down its legs. It asks what the checker will ask.

use std::sync::Arc;

use super::approach::{clock_scale, longest_by_clocks, time_to_guard, time_to_leave};
use super::setting::{Failure, Gate, Setting, Stage};
use crate::elapse::Stop;
use crate::geometry::{ConvexSet, HPolyhedron, Segment};
use crate::limits::work;
use crate::linear::{Constraint, Relation};
use crate::linearisation::{Course, Errors, LinearisationError, Pace, TimeStep};
use crate::model::{Formula, ModeId};
use crate::proof::{Leg, LegEnd, meets, reversals};
use crate::search::tuning;

/// A step that meets the bad set only between its ends is halved at most this often.
const MAX_HALVINGS: usize = 6;
/// The step through a guard begins once the time until the guard is below this share of it.
const LEAD: f64 = 0.15;
/// The errors are estimated at every so many steps.
const ACCOUNTED: usize = 4;

/// How finely a cell is followed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Precision {
    /// Each level halves the steps, and adds generators.
    pub level: u32,
    /// Each of these doublings allows more steps.
    pub patience: u32,
}

impl Precision {
    pub fn order(self) -> usize {
        tuning::FIRST_ORDER * (2 + self.level as usize) / 2
    }
}

pub enum Event {
    Step(Box<TimeStep>),
    /// A leg has ended in a jump or at the section.
    Leg,
    /// No run goes on.
    End,
}

#[derive(Clone)]
pub struct Follower<'a> {
    pub setting: &'a Setting<'a>,
    pub stage: Arc<Stage>,
    pub course: Course,
    pub pace: Pace,
    /// The legs so far. The last one is open.
    pub legs: Vec<Leg>,
    /// The length of that one so far.
    pub time: f64,
    pub steps: usize,
    pub most_steps: usize,
    pub errors: Errors,
    /// Whether some flow or reset so far has had a free choice.
    pub has_inputs: bool,
    /// In a trial, the bad set does not count, and nor does any jump but this one.
    pub trial: Option<Option<usize>>,
    /// A half-space at whose border the leg ends, once the set has been inside it.
    pub section: Option<Constraint>,
    previous: Option<ModeId>,
}

fn open_leg() -> Leg {
    Leg { strides: Vec::new(), end: LegEnd::Open, count: 1 }
}

impl<'a> Follower<'a> {
    pub fn new(
        setting: &'a Setting<'a>,
        mode: &ModeId,
        start: &mut HPolyhedron,
        precision: Precision,
    ) -> Result<Self, Failure> {
        let stage = setting.stage(mode)?;
        work::charge(tuning::CELL_WORK);
        let course = Course::new(&stage.mode, start, setting.problem.dimension(), precision.order());
        Ok(Self {
            setting,
            stage,
            course: course.map_err(|error| Failure::Coarse(Stop::unenclosed(mode, error)))?,
            pace: Pace::new(tuning::FIRST_TOLERANCE * 0.25f64.powi(precision.level as i32)),
            legs: vec![open_leg()],
            time: 0.0,
            steps: 0,
            most_steps: (tuning::FIRST_STEPS << (precision.level + precision.patience).min(16))
                .min(tuning::MOST_STEPS),
            errors: Errors::default(),
            has_inputs: false,
            trial: None,
            section: None,
            previous: None,
        })
    }

    /// A follower that goes on from here, with legs of its own.
    pub fn branch(&mut self) -> Self {
        let legs = std::mem::replace(&mut self.legs, vec![open_leg()]);
        let branch = Self { time: 0.0, steps: 0, ..self.clone() };
        self.legs = legs;
        branch
    }

    pub fn unenclosed(&self, error: LinearisationError) -> Failure {
        Failure::Coarse(Stop::unenclosed(&self.stage.mode.id, error))
    }

    /// Takes a step of at most this length, or ends the leg.
    pub fn advance(&mut self, longest: f64) -> Result<Event, Failure> {
        self.setting.problem.budget.poll()?;
        self.steps += 1;
        if self.steps > self.most_steps {
            return Err(Failure::Endless);
        }
        let stage = self.stage.clone();
        if stage
            .mode
            .flow
            .as_ref()
            .is_none_or(|flow| flow.is_at_rest() && self.setting.follows_jumps && self.time == 0.0)
        {
            let now = self.course.tube.now();
            self.check_safe(&now)?;
            match self.jumps_from(&now)[..] {
                [] if stage.mode.flow.is_some() => {}
                [] => return Ok(Event::End),
                [only] => return self.jump(only, None),
                _ => return Err(Failure::Branching(stage.mode.id.clone())),
            }
        }
        let is_bound = self.setting.problem.goal.is_bound();
        let mut longest =
            longest.min(longest_by_clocks(&stage, &self.course.tube.set, self.setting.follows_jumps));
        let mut is_tight = is_bound && self.trial.is_none();
        let mut halvings = 0;
        loop {
            let tube = &self.course.tube;
            let step = self.pace.step(tube, longest, is_tight).map_err(|error| self.unenclosed(error))?;
            let jumps = self.jumps_from(&step.segment);
            if !self.setting.follows_jumps {
                if !jumps.is_empty() && !std::mem::replace(&mut is_tight, true) {
                    continue;
                }
            } else if let Some(lead) = jumps
                .iter()
                .map(|&it| time_to_guard(&stage.guards[it], &tube.set, Some(&step)))
                .reduce(f64::min)
            {
                match self.window(step, lead, &stage.walls, |window| tube.is_over_after(window))? {
                    Ok(window) => return self.jump_within(&window),
                    Err(shorter) => longest = shorter,
                }
                continue;
            }
            if let Some(section) = self.section.as_ref().filter(|_| self.time > 0.0) {
                let wall = [Gate { form: section.form(), rate: None }];
                if tube.set.range(&wall[0].form).hi < 0.0 && step.end.range(&wall[0].form).hi >= 0.0 {
                    let guard = [Gate { form: -&wall[0].form, rate: None }];
                    let lead = time_to_guard(&guard, &tube.set, Some(&step));
                    let is_whole = |window: &TimeStep| window.end.range(&wall[0].form).lo > 0.0;
                    match self.window(step, lead, &wall, is_whole).map_err(|_| Failure::Unsettled)? {
                        Ok(window) => return self.pass(section.clone(), &window),
                        Err(shorter) => longest = shorter,
                    }
                    continue;
                }
            }
            match self.check_safe(&step.segment) {
                Err(_) if halvings < MAX_HALVINGS && self.check_safe(&tube.after(&step)).is_ok() => {
                    longest = 0.5 * step.length
                }
                checked => return checked.and_then(|()| self.take(step)),
            }
            halvings += 1;
        }
    }

    /// Goes on to the end of the leg. It says whether any run goes on from there.
    pub fn finish_leg(&mut self) -> Result<bool, Failure> {
        loop {
            match self.advance(f64::INFINITY)? {
                Event::Step(_) => {}
                end => return Ok(matches!(end, Event::Leg)),
            }
        }
    }

    /// Whether the last leg has ended at the section.
    pub fn is_at_section(&self) -> bool {
        matches!(self.legs[..], [.., Leg { end: LegEnd::Section(_), .. }, _])
    }

    fn check_safe(&self, segment: &Segment) -> Result<(), Failure> {
        let Stage { mode, bad, .. } = &*self.stage;
        if self.trial.is_some() || *bad == Formula::FALSE {
            return Ok(());
        }
        match meets(&ConvexSet::of(segment).with(&mode.invariant), bad, self.setting.problem.budget)? {
            Some(mut met) => Err(Failure::Coarse(Stop::met_bad_set(&mode.id, &mut met, segment.hull.len()))),
            None => Ok(()),
        }
    }

    /// The jumps that count, and that may be enabled in a segment.
    fn jumps_from(&self, segment: &Segment) -> Vec<usize> {
        let mode = &self.stage.mode;
        let is_enabled = |&index: &usize| {
            let enabled = &mode.jumps[index].enabled;
            self.trial.is_none_or(|only| only == Some(index))
                && !ConvexSet::of(segment).misses(enabled)
                && !ConvexSet::of(segment).with(enabled).is_empty()
        };
        let mut jumps: Vec<_> = (0..mode.jumps.len()).filter(is_enabled).collect();
        if self.trial.is_none() && !jumps.is_empty() {
            let reversals = reversals(mode, self.previous.as_ref(), segment);
            jumps.retain(|index| !reversals.contains(index));
        }
        jumps
    }

    /// Given a step that reaches a guard after the time `lead`: a step that `is_whole`, since it ends beyond the `walls`, or
    /// else the length of a shorter step to take first.
    fn window(
        &self,
        step: TimeStep,
        lead: f64,
        walls: &[Gate],
        is_whole: impl Fn(&TimeStep) -> bool,
    ) -> Result<Result<TimeStep, f64>, Failure> {
        let tube = &self.course.tube;
        let branching = || Failure::Branching(self.stage.mode.id.clone());
        let leaving = time_to_leave(walls, &tube.set, Some(&step));
        let is_negligible = step.length < tuning::NEGLIGIBLE_WINDOW * self.time.max(clock_scale(walls));
        if lead > LEAD * leaving.unwrap_or(step.length) && !is_negligible {
            return Ok(Err(0.9 * lead.min(step.length)));
        }
        let mut length = 1.05 * leaving.ok_or_else(branching)?;
        if is_whole(&step) && (step.length < 2.0 * length || is_negligible || length == 0.0) {
            return Ok(Ok(step));
        }
        for _ in 0..4 {
            let window = tube.step(length).map_err(|_| branching())?;
            if is_whole(&window) {
                return Ok(Ok(window));
            }
            length = (1.05 * time_to_leave(walls, &tube.set, Some(&window)).ok_or_else(branching)?)
                .max(1.2 * length);
        }
        Err(branching())
    }

    fn record(&mut self, step: &TimeStep) {
        work::charge(tuning::FOLLOWING_WORK);
        self.pace.record(step);
        self.has_inputs |= self.stage.mode.flow.as_ref().is_some_and(|flow| flow.free_choices() > 0);
        if self.steps.is_multiple_of(ACCOUNTED) || self.time == 0.0 {
            let weight = if self.time == 0.0 { 1.0 } else { ACCOUNTED as f64 };
            self.pace.account(&self.course.tube, step, weight, &mut self.errors);
        }
        self.time += step.length;
        let strides = &mut self.legs.last_mut().expect("the last leg is open").strides;
        match strides.last_mut() {
            Some((length, count)) if *length == step.length => *count += 1,
            _ => strides.push((step.length, 1)),
        }
    }

    fn take(&mut self, step: TimeStep) -> Result<Event, Failure> {
        self.record(&step);
        let may_leave = self.stage.walls.iter().any(|wall| step.end.range(&wall.form).hi > 0.0);
        let has_left = may_leave && self.course.tube.is_over_after(&step);
        self.course.tube.advance(&step);
        self.pace
            .check_progress(&self.course.tube, !self.has_inputs)
            .map_err(|error| self.unenclosed(error))?;
        Ok(if has_left { Event::End } else { Event::Step(step.into()) })
    }

    fn jump_within(&mut self, window: &TimeStep) -> Result<Event, Failure> {
        self.check_safe(&window.segment)?;
        self.record(window);
        match self.jumps_from(&window.segment)[..] {
            [] => {
                self.course.tube.advance(window);
                Ok(Event::End)
            }
            [only] => self.jump(only, Some(window)),
            _ => Err(Failure::Branching(self.stage.mode.id.clone())),
        }
    }

    fn jump(&mut self, index: usize, window: Option<&TimeStep>) -> Result<Event, Failure> {
        let mode = self.stage.mode.clone();
        let jump = &mode.jumps[index];
        let is_identity = jump.reset.is_identity();
        if is_identity
            && self.setting.problem.network().is_crossing(&mode.id.locations, &jump.target.locations)
        {
            return Err(Failure::Branching(mode.id.clone()));
        }
        self.has_inputs |= jump.reset.free_choices() > 0;
        self.errors.add_reset(&self.course.tube.set, &jump.reset);
        let target = self.setting.stage(&jump.target)?;
        self.course.jump(&mode, index, window, &target.mode).map_err(|error| self.unenclosed(error))?;
        self.stage = target;
        self.previous = is_identity.then(|| mode.id.clone());
        Ok(self.end_leg(LegEnd::Jump(index, jump.target.clone())))
    }

    fn pass(&mut self, section: Constraint, window: &TimeStep) -> Result<Event, Failure> {
        self.check_safe(&window.segment)?;
        if !self.jumps_from(&window.segment).is_empty() {
            return Err(Failure::Branching(self.stage.mode.id.clone()));
        }
        self.record(window);
        let slab = (section.normal.clone(), section.bound.enclosure());
        self.course.tube.stop_within(window, &[slab]).map_err(|error| self.unenclosed(error))?;
        self.previous = None;
        Ok(self.end_leg(LegEnd::Section(section.with_relation(Relation::Le))))
    }

    fn end_leg(&mut self, end: LegEnd) -> Event {
        self.legs.last_mut().expect("the last leg is open").end = end;
        self.legs.push(open_leg());
        self.time = 0.0;
        Event::Leg
    }

    /// The legs so far, with equal ones joined. The open one is left out if the last event was the end of a leg.
    pub fn finished_legs(&self, is_at_leg_end: bool) -> Vec<Leg> {
        let mut joined = Vec::<Leg>::new();
        for leg in &self.legs[..self.legs.len() - usize::from(is_at_leg_end)] {
            match joined.last_mut() {
                Some(last) if last.end == leg.end && last.strides == leg.strides => last.count += 1,
                _ => joined.push(leg.clone()),
            }
        }
        joined
    }
}
