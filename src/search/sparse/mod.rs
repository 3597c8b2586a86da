//! The search for a proof by the `sparse` rule, and for the run that attains its bounds. See `docs/large.md`.
//!
//! It suits a large flow that a clock ends, with no jump on the way. Only the normals of the bad set and of the guards are
//! followed. A step that meets one of those sets is halved. If even the values that runs attain at its end meet the bad set,
//! the signs of the step's products give such a run: a corner of the initial box, and inputs that switch between their ends.

mod maximiser;

use self::maximiser::{Switches, Violation};
use super::problem::{Candidate, Problem};
use super::strategy::{Search, Turn};
use super::tuning;
use crate::elapse::Stop;
use crate::flowpipe::{Dynamics, EnclosureError, MAX_LEVEL, ModeData, duration};
use crate::geometry::{ConvexSet, Directions, HPolyhedron};
use crate::limits::{check_entries, work};
use crate::linear::{Constraint, Linear};
use crate::model::{Formula, Start};
use crate::number::{Interval, Rational};
use crate::proof::{
    Certificate, MAX_STEPS, Node, NodeId, Projections, Rule, Run, Stride, Target, Tracking, meets, span_of,
};
use crate::sparse::{Response, StepRanges};

const TOO_WIDE: &str = "the ranges of the property's directions meet the bad set";
const TOO_STIFF: &str = "the flow is too stiff for so long a time";
/// A step is halved at most this often below the longest.
const MAX_HALVINGS: i32 = 12;
/// The error of the inputs' effect stays for good. So a start that fails is followed again with steps a quarter as long, up
/// to this often.
const RETRIES: i32 = 2;
/// A run that passes a limit by this share is good enough.
const CLEAR_DEPTH: f64 = 0.01;
/// The whole time takes at least this many doublings of a step, and of a part.
const LEAST_STEPS: i32 = 8;
const LEAST_PARTS: i32 = 5;

/// Follows each initial set to its end in one turn. The steps cannot be paused, but they heed the budget.
pub struct SparseSearch<'a> {
    problem: Problem<'a>,
}

impl<'a> SparseSearch<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        Self { problem }
    }
}

impl Search for SparseSearch<'_> {
    fn resume(&mut self, _: &Turn<'_>) -> Result<Option<Candidate>, Stop> {
        let mut certificate = Certificate::default();
        let starts = self.problem.system().starts()?;
        for start in &starts {
            let mode = self.problem.modes.get(&start.mode)?;
            match Sweep::new(self.problem, &mode, start, starts.len())?.decide()? {
                Outcome::Run(run) => return Ok(Some(Candidate::Run(run))),
                Outcome::Bounded(projections) => {
                    certificate.starts.push(Target::Node(NodeId(certificate.nodes.len())));
                    certificate.nodes.push(Node {
                        mode: start.mode.clone(),
                        entry: start.states.clone(),
                        rule: Rule::Sparse(projections.into()),
                        arrival_cut: false,
                        exits: Vec::new(),
                    });
                }
            }
        }
        Ok(Some(Candidate::Proof(certificate)))
    }

    fn failed_rounds(&self) -> u32 {
        0
    }
}

enum Outcome {
    Bounded(Projections),
    Run(Run),
}

/// The waits from one initial set.
struct Sweep<'a> {
    problem: Problem<'a>,
    mode: &'a ModeData,
    dynamics: &'a Dynamics,
    start: &'a Start,
    bad: Formula,
    directions: Vec<Linear>,
    /// No wait lasts longer.
    longest: Rational,
    /// The most work that this initial set is worth.
    allowed: f64,
}

impl<'a> Sweep<'a> {
    fn new(problem: Problem<'a>, mode: &'a ModeData, start: &'a Start, starts: usize) -> Result<Self, Stop> {
        let inapplicable =
            |cause: &str| Stop::Inapplicable { mode: mode.id.clone(), cause: cause.to_owned() };
        let dynamics = mode.dynamics.as_deref().ok_or_else(|| inapplicable("no time passes"))?;
        let mut states = HPolyhedron::new(&start.states);
        let clocks = mode.domain.iter().flat_map(Constraint::inequalities);
        let (longest, clock) =
            (clocks.filter_map(|row| Some((deadline(dynamics, &mut states, &row)?, row.normal))).min())
                .filter(|(time, _)| time.is_positive())
                .ok_or_else(|| inapplicable("nothing bounds the time, as --horizon would"))?;
        let bad = problem.goal.bad().at(&mode.id.locations);
        let guards = mode.jumps.iter().flat_map(|jump| &jump.enabled);
        let normals = bad.constraints().into_iter().chain(guards).map(|row| &row.normal);
        let mut directions = Directions::default();
        directions.extend(normals.filter(|it| it.dimension() <= dynamics.dimension).chain([&clock]));
        let n = problem.dimension();
        let allowed =
            check_entries(n * n).map_or(f64::INFINITY, |()| tuning::dense_work(n) as f64 / starts as f64);
        Ok(Self {
            problem,
            mode,
            dynamics,
            start,
            bad,
            directions: directions.forms().to_vec(),
            longest,
            allowed,
        })
    }

    fn inapplicable(&self, cause: impl ToString) -> Stop {
        Stop::Inapplicable { mode: self.mode.id.clone(), cause: cause.to_string() }
    }

    fn stop(&self, error: EnclosureError) -> Stop {
        match error {
            EnclosureError::Interrupted(cause) => cause.into(),
            EnclosureError::TooLarge(cause) => cause.into(),
            error => self.inapplicable(error),
        }
    }

    fn decide(&self) -> Result<Outcome, Stop> {
        let mut start = self.mode.departing(&self.start.states, false);
        let tracking = Tracking::new(self.mode, self.dynamics, &mut start, &self.directions);
        // Each step begins at a multiple of its length, so the last one ends by this span, and the checker finds the same.
        let beyond = Rational::from_f64(self.longest.enclosure().lo.next_up()).unwrap_or_default();
        let span = span_of(&beyond).map_err(|it| self.stop(it))?;
        let response = tracking.response(self.dynamics, &mut start, span, self.problem.budget);
        let response = response.map_err(|it| self.stop(it))?;
        let work = response.work(self.longest.to_f64());
        let longest_step = response.longest_step().min(span * duration(-LEAST_STEPS));
        let mut top = (longest_step.log2().floor() as i32).max(-MAX_LEVEL);
        let mut outcome = Err(self.inapplicable(TOO_STIFF));
        for _ in (0..=RETRIES).filter(|retry| work * duration(2 * retry) <= self.allowed) {
            outcome = self.follow(&tracking, response.clone(), top, span);
            if self.dynamics.flow.choices.is_empty()
                || outcome.as_ref().err() != Some(&self.inapplicable(TOO_WIDE))
            {
                break;
            }
            top = (top - 2).max(-MAX_LEVEL);
        }
        outcome
    }

    /// The part of some states that may be bad.
    fn bad_part(&self, states: &HPolyhedron) -> Result<Option<ConvexSet<'static>>, Stop> {
        work::charge(2_000 * self.directions.len() + states.ranges().len());
        let states = ConvexSet::Polyhedron(states.with(&self.mode.invariant));
        Ok(meets(&states, &self.bad, self.problem.budget)?)
    }

    fn is_clear(&self, states: &HPolyhedron) -> Result<bool, Stop> {
        let is_disabled = |rows: &[Constraint]| states.misses(rows) || states.with(rows).is_empty();
        Ok(self.bad_part(states)?.is_none() && self.mode.jumps.iter().all(|jump| is_disabled(&jump.enabled)))
    }

    /// Takes steps of at most `2^top` until no wait goes on. Once the proof has failed, they look only for a run.
    fn follow(
        &self,
        tracking: &Tracking<'_>,
        mut response: Response,
        top: i32,
        span: f64,
    ) -> Result<Outcome, Stop> {
        let mut parts =
            Parts { tracking, span, strides: Vec::new(), began: Rational::ZERO, ranges: Vec::new() };
        let mut switches = Switches::default();
        let mut failure = None;
        let mut deepest = None::<(Violation, StepRanges)>;
        let lowest = (top - MAX_HALVINGS).max(-MAX_LEVEL);
        let mut time = Rational::ZERO;
        let mut level = top;
        let mut steps = 0..MAX_STEPS;
        while time <= self.longest {
            self.problem.budget.poll()?;
            steps.next().ok_or_else(|| self.inapplicable(TOO_STIFF))?;
            let mut next = response.clone();
            let ranges = next.step(duration(level)).map_err(|it| self.stop(it))?;
            let end = &time + Rational::power_of_two(level.into());
            let times = [&time, &end];
            let is_proving = failure.is_none();
            if !is_proving || !parts.add(level, times, &ranges.throughout, |it| self.is_clear(it))? {
                let violation = self.violation(tracking, &ranges, times)?;
                // A run that must end within the step is near the attained values only if the step is short.
                if is_proving && violation.as_ref().is_none_or(|it| it.time != end) && level > lowest {
                    level -= 1;
                    continue;
                } else if is_proving && self.bad_part(&tracking.states(times, &ranges.throughout))?.is_none()
                {
                    return Err(self.inapplicable("a jump may be taken"));
                }
                failure = Some(self.inapplicable(TOO_WIDE));
                switches.record(&time, &ranges);
                // The checker cannot confirm a run that only just gets there, so this goes on while it gets deeper.
                let least = deepest.as_ref().map(|(it, _)| it.depth);
                match violation.filter(|it| Some(it.depth) > least) {
                    Some(violation) => deepest = Some((violation, ranges)),
                    None if least.is_some() => break,
                    None => {}
                }
                if least > Some(CLEAR_DEPTH) {
                    break;
                }
            } else {
                switches.record(&time, &ranges);
            }
            response = next;
            time = end;
            let doubled = &time * Rational::power_of_two((-level - 1).into());
            level += i32::from(level < top && doubled == doubled.floor());
        }
        if let Some((violation, ranges)) = deepest {
            return Ok(Outcome::Run(switches.run(self.start, self.dynamics, &ranges, &violation)));
        }
        let projections = Projections {
            directions: self.directions.clone(),
            strides: parts.strides,
            next: Target::Nowhere,
        };
        failure.map_or(Ok(Outcome::Bounded(projections)), Err)
    }

    /// How a run may be bad within a step, by the values that runs attain at its end.
    fn violation(
        &self,
        tracking: &Tracking<'_>,
        ranges: &StepRanges,
        times: [&Rational; 2],
    ) -> Result<Option<Violation>, Stop> {
        let states = tracking.states(times, &ranges.attained);
        let Some(ConvexSet::Polyhedron(met)) = self.bad_part(&states)? else { return Ok(None) };
        let asked = || met.rows()[states.rows().len()..].iter().flat_map(Constraint::inequalities);
        let mut start = HPolyhedron::new(&self.start.states);
        let deadlines = asked().filter_map(|row| deadline(self.dynamics, &mut start, &row));
        let time = deadlines.fold(times[1].clone(), Rational::min);
        let aim = |row: Constraint| {
            let parallel =
                |(direction, form): (usize, &&Linear)| Some((direction, row.normal.ratio_to(form)?));
            let (direction, ratio) = tracking.followed.iter().enumerate().find_map(parallel)?;
            let limit = (&row.bound / &ratio).to_f64();
            let Interval { lo, hi } = ranges.attained[direction];
            let excess = if ratio.is_negative() { hi - limit } else { limit - lo };
            let depth = excess / (limit.abs() + excess.abs());
            Some(Violation { direction, is_high: ratio.is_negative(), time: time.clone(), depth })
        };
        Ok(asked().filter_map(aim).last())
    }
}

/// The time after which no wait from `start` satisfies an inequality, if its form rises at least at a constant rate.
fn deadline(dynamics: &Dynamics, start: &mut HPolyhedron, row: &Constraint) -> Option<Rational> {
    let rate = -dynamics.highest_rate(&-&row.normal).filter(Rational::is_negative)?;
    Some((&row.bound + Rational::from_f64(start.upper(&-&row.normal))?) / rate)
}

/// The steps so far, joined into as few parts as stay clear of the bad set and the guards.
struct Parts<'a> {
    tracking: &'a Tracking<'a>,
    span: f64,
    strides: Vec<Stride>,
    /// When the last part began, and its ranges.
    began: Rational,
    ranges: Vec<Interval>,
}

impl Parts<'_> {
    /// Adds a step, and says whether that was possible.
    fn add(
        &mut self,
        level: i32,
        times: [&Rational; 2],
        ranges: &[Interval],
        is_clear: impl Fn(&HPolyhedron) -> Result<bool, Stop>,
    ) -> Result<bool, Stop> {
        let joined: Vec<_> = self.ranges.iter().zip(ranges).map(|(a, b)| a.hull(*b)).collect();
        let has_room = |it: &&mut Stride| {
            it.level == level && it.count as f64 * duration(level + LEAST_PARTS) < self.span
        };
        if let Some(stride) = self.strides.last_mut().filter(has_room)
            && is_clear(&self.tracking.states([&self.began, times[1]], &joined))?
        {
            stride.count += 1;
            self.ranges = joined;
        } else if is_clear(&self.tracking.states(times, ranges))? {
            self.strides.push(Stride { level, count: 1 });
            self.began = times[0].clone();
            self.ranges = ranges.to_vec();
        } else {
            return Ok(false);
        }
        Ok(true)
    }
}
