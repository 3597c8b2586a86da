//! The nodes that prove one cell: its flowpipe up to where it ends or recurs, and perhaps a limit cycle after it.

use super::approach::time_to_leave;
use super::follower::{Event, Follower, Precision};
use super::recurrence::{ADAPTATIONS, Watch};
use super::region::{Fit, Region};
use super::setting::{Failure, Setting};
use crate::linear::{Constraint, Linear, Relation, at_most};
use crate::linearisation::{Errors, TimeStep};
use crate::model::ModeId;
use crate::number::round_up;
use crate::proof::{Itinerary, Leg, Node, NodeId, Rule, Sequel, Target};
use crate::sets::HPolyhedron;

/// A wait is watched from this step on.
const FIRST_WATCHED: usize = 12;
/// A wait that clocks end within this multiple of its length so far is followed to that end.
const DEADLINE: f64 = 1.5;

/// One attempt on one cell.
pub struct Route<'a> {
    pub setting: &'a Setting<'a>,
    pub mode: &'a ModeId,
    pub entry: &'a [Constraint],
    pub arrival_cut: bool,
    pub precision: Precision,
}

impl<'a> Route<'a> {
    /// The nodes, whose targets count from the first, and the errors of the cell's own flowpipe.
    pub fn find(&self) -> (Result<Vec<Node>, Failure>, Errors) {
        match self.follower(self.entry, self.arrival_cut) {
            Ok(mut follower) => (self.follow(&mut follower), follower.errors),
            Err(failure) => (Err(failure), Errors::default()),
        }
    }

    fn follower(&self, entry: &[Constraint], arrival_cut: bool) -> Result<Follower<'a>, Failure> {
        let mut start: HPolyhedron = self.setting.stage(self.mode)?.mode.departing(entry, arrival_cut);
        Follower::new(self.setting, self.mode, &mut start, self.precision)
    }

    fn node(&self, entry: &[Constraint], legs: Vec<Leg>, sequel: Sequel) -> Node {
        let rule = Rule::Linearised(Itinerary { order: self.precision.order(), legs, sequel }.into());
        Node {
            mode: self.mode.clone(),
            entry: entry.to_vec(),
            rule,
            arrival_cut: self.arrival_cut,
            exits: Vec::new(),
        }
    }

    fn follow(&self, follower: &mut Follower<'a>) -> Result<Vec<Node>, Failure> {
        let mut of_wait = None::<Watch>;
        let mut of_laps = None::<Watch>;
        loop {
            let event = follower.advance(f64::INFINITY)?;
            let spans = &follower.pace.spans;
            let recurrence = match &event {
                Event::End => {
                    return Ok(vec![self.node(
                        self.entry,
                        follower.finished_legs(false),
                        Sequel::HandOver(Target::Nowhere),
                    )]);
                }
                Event::Step(step) => {
                    let is_over = of_wait.as_mut().map(|watch| watch.sees_step(follower, step));
                    let is_young = || follower.legs.last().is_some_and(|leg| leg.steps() < FIRST_WATCHED);
                    let ends_soon = || {
                        time_to_leave(&follower.stage.walls, &step.end, None)
                            .is_some_and(|left| left < DEADLINE * follower.time)
                    };
                    if is_over == Some(false) || (is_over.is_none() && (is_young() || ends_soon())) {
                        continue;
                    }
                    let goes_on = !ends_soon();
                    let mut recurrence = None;
                    if let Some(watch) = of_wait.as_ref().filter(|watch| goes_on && watch.has_settled(spans))
                    {
                        let may_cycle = !watch.has_decayed(spans);
                        recurrence = watch.recurrence(follower)?;
                        if recurrence.is_none()
                            && may_cycle
                            && let Some(nodes) = self.cycle(follower, step)?
                        {
                            return Ok(nodes);
                        }
                    }
                    of_wait = goes_on.then(|| Watch::of_wait(follower, of_wait.take()));
                    recurrence
                }
                Event::Leg => {
                    of_wait = None;
                    let is_over = of_laps.as_mut().and_then(|watch| watch.sees_leg(follower));
                    if is_over == Some(false) {
                        continue;
                    }
                    let watch = of_laps.take().filter(|_| is_over.is_some());
                    let recurrence = match watch.as_ref().filter(|watch| watch.has_settled(spans)) {
                        Some(watch) => watch.recurrence(follower)?,
                        None => None,
                    };
                    of_laps = Watch::of_laps(follower, watch);
                    recurrence
                }
            };
            if let Some(recurrence) = recurrence {
                let legs = follower.finished_legs(matches!(event, Event::Leg));
                return Ok(vec![self.node(self.entry, legs, Sequel::Recurs(recurrence))]);
            }
        }
    }

    /// The nodes for a flowpipe that nears a limit cycle: it is handed over at a Poincaré section, to a set that returns into
    /// itself there.
    fn cycle(&self, follower: &Follower<'a>, step: &TimeStep) -> Result<Option<Vec<Node>>, Failure> {
        if !self.setting.follows_jumps || follower.stage.mode.id != *self.mode {
            return Ok(None);
        }
        let mut leading = follower.clone();
        leading.most_steps = follower.most_steps.min(3 * follower.steps);
        match self.try_cycle(&mut leading, step) {
            Err(fatal @ Failure::Fatal(_)) => Err(fatal),
            found => Ok(found.ok().flatten()),
        }
    }

    fn try_cycle(&self, leading: &mut Follower<'a>, step: &TimeStep) -> Result<Option<Vec<Node>>, Failure> {
        let spans = leading.pace.spans.clone();
        let speed = |i: usize| (step.end.row(i)[0] - step.segment.ends[0].row(i)[0]) / spans[i].width();
        let region = Region::new(leading);
        let moving = region.settling_variables().filter(|&i| speed(i).is_finite());
        let Some(fastest) = moving.max_by(|&a, &b| speed(a).abs().total_cmp(&speed(b).abs())) else {
            return Ok(None);
        };
        let sign = speed(fastest).signum();
        let level = round_up(sign * spans[fastest].center(), spans[fastest].width() / 16.0);
        let axis = if sign > 0.0 { Linear::unit(fastest) } else { -&Linear::unit(fastest) };
        let Some(section) = at_most(&axis, level) else { return Ok(None) };
        leading.section = Some(section.clone());
        let returns = |follower: &mut Follower<'a>| {
            Ok::<_, Failure>(
                follower.finish_leg()? && follower.stage.mode.id == *self.mode && follower.is_at_section(),
            )
        };
        if !returns(leading)? {
            return Ok(None);
        }
        let mut region = Region::new(leading);
        region.include(|form| leading.course.tube.set.range(form));
        region.inflate(&spans);
        for _ in 0..=2 * ADAPTATIONS {
            let entry = [vec![section.with_relation(Relation::Eq)], region.rows()].concat();
            let mut cycling = self.follower(&entry, false)?;
            cycling.section = Some(section.clone());
            cycling.most_steps = 3 * leading.steps;
            if !returns(&mut cycling)? {
                break;
            }
            match region.fit(&cycling.course.tube.set, &spans) {
                Fit::Inside
                    if [&*leading, &cycling].iter().all(|it| region.contains(&it.course.tube.now())) =>
                {
                    let node = |entry, it: &Follower<'_>| {
                        self.node(entry, it.finished_legs(true), Sequel::HandOver(Target::Node(NodeId(1))))
                    };
                    return Ok(Some(vec![node(self.entry, leading), node(&entry, &cycling)]));
                }
                Fit::Inside | Fit::Lost => break,
                _ => region.adapt(&cycling.course.tube.set, &spans),
            }
        }
        Ok(None)
    }
}
