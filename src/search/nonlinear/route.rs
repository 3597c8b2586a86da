//! The nodes that prove one cell: its flowpipe up to where it ends or recurs, and perhaps a limit cycle after it.

use super::follower::{Event, Follower, Precision};
use super::recurrence::{ADAPTATIONS, Watch};
use super::region::{Fit, Region};
use super::setting::{Failure, Setting};
use crate::geometry::HPolyhedron;
use crate::linear::{Constraint, Relation};
use crate::linearisation::Errors;
use crate::model::ModeId;
use crate::proof::{Itinerary, Leg, Node, NodeId, Rule, Sequel, Target};

/// A cell is given up once it has passed its section this often, at first.
const SECTIONS: usize = 4;

/// One attempt on one cell.
pub struct Route<'a> {
    pub setting: &'a Setting<'a>,
    pub mode: &'a ModeId,
    pub entry: &'a [Constraint],
    pub arrival_cut: bool,
    pub precision: Precision,
    /// A Poincaré section, if the runs seem to near a limit cycle in this mode.
    pub section: Option<&'a Constraint>,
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
        let mut follower = Follower::new(self.setting, self.mode, &mut start, self.precision)?;
        follower.section = self.section.cloned();
        Ok(follower)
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
        let mut failed_trials = 0;
        loop {
            let event = follower.advance(f64::INFINITY)?;
            let is_at_leg_end = matches!(event, Event::Leg);
            let watch = match &event {
                Event::End => {
                    let sequel = Sequel::HandOver(Target::Nowhere);
                    return Ok(vec![self.node(self.entry, follower.finished_legs(false), sequel)]);
                }
                Event::Step(step) => Watch::on_step(&mut of_wait, follower, step),
                Event::Leg if follower.is_at_section() => {
                    of_wait = None;
                    match self.cycle(follower) {
                        Ok(Some(nodes)) => return Ok(nodes),
                        Err(fatal @ Failure::Fatal(_)) => return Err(fatal),
                        _ if follower.legs.len() > SECTIONS << self.precision.patience.min(4) => {
                            return Err(Failure::Unsettled);
                        }
                        _ => None,
                    }
                }
                Event::Leg => {
                    of_wait = None;
                    Watch::on_leg(&mut of_laps, follower)
                }
            };
            let Some(watch) = watch else { continue };
            if watch.is_swamped(follower) {
                return Err(Failure::Unsettled);
            } else if !watch.has_settled(&follower.pace.spans) {
                continue;
            } else if let Some(recurrence) = watch.recurrence(follower)? {
                let legs = follower.finished_legs(is_at_leg_end);
                return Ok(vec![self.node(self.entry, legs, Sequel::Recurs(recurrence))]);
            }
            // If the errors keep the set from shrinking, a smaller cell gains more than a longer trial does.
            failed_trials += u32::from(watch.has_stalled(follower));
            if failed_trials > 1 + self.precision.patience {
                return Err(Failure::Unsettled);
            }
        }
    }

    /// The nodes for a flowpipe that is at its section, if a set around it there returns into itself.
    fn cycle(&self, leading: &Follower<'a>) -> Result<Option<Vec<Node>>, Failure> {
        let Some(section) = self.section else { return Ok(None) };
        let spans = &leading.pace.spans;
        let mut region = Region::new(leading);
        region.include(|form| leading.course.tube.set.range(form));
        region.inflate(spans);
        for _ in 0..=2 * ADAPTATIONS {
            let entry = [vec![section.with_relation(Relation::Eq)], region.rows()].concat();
            let mut cycling = self.follower(&entry, false)?;
            cycling.most_steps = cycling.most_steps.min(8 * leading.steps + (500 << self.precision.level));
            if !cycling.finish_leg()? || !cycling.is_at_section() {
                break;
            }
            match region.fit(&cycling.course.tube.set, spans) {
                Fit::Inside
                    if [leading, &cycling].iter().all(|it| region.contains(&it.course.tube.now())) =>
                {
                    let node = |entry, it: &Follower<'_>| {
                        self.node(entry, it.finished_legs(true), Sequel::HandOver(Target::Node(NodeId(1))))
                    };
                    return Ok(Some(vec![node(self.entry, leading), node(&entry, &cycling)]));
                }
                Fit::Inside | Fit::Lost => break,
                _ => region.adapt(&cycling.course.tube.set, spans),
            }
        }
        Ok(None)
    }
}
