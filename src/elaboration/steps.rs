//! Elaborates a node, and with it the time steps of its flowpipe.
//!
//! The checker's enclosures are simpler than those of the rule `steps`. Where one is too wide for an obligation,
//! its step is halved. An inequality that is tight at time zero is beyond any enclosure, so it becomes an *early
//! fact*: one that the flow is shown to keep during the first steps.

use serde_json::{Value, json};

use super::context::Context;
use super::cover::{Destination, Prover, Stuck};
use super::enclosure::Flowpipe;
use super::node::{Obligations, object};
use super::obstacle::Obstacle;
use super::plan::{Ending, Steps};
use super::separation::Start;
use super::text;
use crate::flowpipe::{Dynamics, is_stated_by};
use crate::linear::Constraint;
use crate::number::Rational;
use crate::proof::Part;

/// How often the steps of one node are refined, and how many times as many they may become.
const MAX_ROUNDS: usize = 24;
const MAX_GROWTH: usize = 64;

/// The node with this index.
pub fn elaborate(prover: &Prover<'_>, index: usize) -> Result<Value, Obstacle> {
    let unshown = |what| Obstacle::unshown(what, prover.budget);
    let mut own = Obligations::new(prover, index);
    let node = own.node;
    if node.arrival_cut || own.mode.dynamics().is_none() {
        own.json["arrival"] =
            own.part(own.start.clone(), Part::Entry).map_err(|_| unshown("an entry set"))?;
    }
    if let Some(dynamics) = own.mode.dynamics() {
        own.depart().and_then(|()| own.bound(dynamics)).ok_or_else(|| unshown("an invariant"))?;
        match node.steps.as_ref().filter(|_| !own.is_still()) {
            None => {
                own.json["part"] = own.part(own.cell.clone(), Part::Flow(0)).map_err(|_| unshown("a set"))?
            }
            Some(steps) => {
                own.json["flowpipe"] = flowpipe(&own, dynamics, steps).ok_or_else(|| unshown("a flowpipe"))?
            }
        }
    }
    Ok(own.json)
}

/// A flowpipe whose steps and early facts are still being chosen.
struct Draft<'a> {
    own: &'a Obligations<'a>,
    dynamics: &'a Dynamics,
    ending: &'a Ending,
    times: Vec<(Rational, usize)>,
    /// Each is kept for as long as that can be shown. The first say that a wait moves away from the face that it
    /// starts on. The others are needed only in the first part.
    early: Vec<Constraint>,
    /// The number of the first kind.
    leaving: usize,
}

/// What went wrong in one pass over the steps.
#[derive(Default)]
struct Trouble {
    /// The steps with an obligation that was not shown. The one after the last stands for the ending.
    steps: Vec<usize>,
    /// The steps at which an early fact was given up.
    dropped: Vec<usize>,
    /// The goals that failed in the first part.
    goals: Vec<Constraint>,
}

fn flowpipe(own: &Obligations<'_>, dynamics: &Dynamics, steps: &Steps) -> Option<Value> {
    let faces = own.mode.data.faces().iter().filter(|it| own.node.arrival_cut && it.bending.is_some());
    let started = faces.filter(|face| is_stated_by(&own.start.rows, &face.reached));
    let early: Vec<_> = started
        .filter_map(|face| face.departing.clone())
        .filter(|it| is_stated_by(&own.start.rows, it))
        .collect();
    let mut draft = Draft {
        own,
        dynamics,
        ending: &steps.ending,
        times: steps.times.clone(),
        leaving: early.len(),
        early,
    };
    for round in 0..MAX_ROUNDS {
        match draft.attempt()? {
            Ok(json) => return Some(json),
            Err(trouble) => draft.refine(trouble, round),
        }
        (draft.times.len() <= MAX_GROWTH * (steps.times.len() + 16)).then_some(())?;
    }
    None
}

impl Draft<'_> {
    fn refine(&mut self, Trouble { steps, dropped, goals }: Trouble, round: usize) {
        let mut start = self.own.start.clone();
        let known = self.early.len();
        for goal in goals.into_iter().filter(|goal| goal.normal.dimension() <= self.dynamics.dimension) {
            let is_tight = start.supremum(&goal.normal).is_some_and(|most| most == goal.bound);
            if (is_tight || round >= 3) && !self.early.contains(&goal) && start.prove(&goal).is_some() {
                self.early.push(goal);
            }
        }
        if self.early.len() > known && round < MAX_ROUNDS / 2 {
            return;
        }
        // The errors of the choices' effect add up over all earlier steps, and so do the cuts by the domain.
        let last = steps.last().copied().unwrap_or(0);
        let has_inputs = !self.dynamics.flow.choices.is_empty();
        let all_before = last == self.times.len() || (has_inputs && round > 0) || round % 4 == 3;
        let mut from = Rational::ZERO;
        for (index, (to, part)) in std::mem::take(&mut self.times).into_iter().enumerate() {
            if steps.binary_search(&index).is_ok()
                || (index <= last && (all_before || dropped.contains(&index)))
            {
                self.times.push(((&from + &to) * Rational::new(1, 2), part));
            }
            self.times.push((to.clone(), part));
            from = to;
        }
    }

    /// One pass. It gives `None` if no refinement can help.
    fn attempt(&self) -> Option<Result<Value, Trouble>> {
        let Self { own, dynamics, .. } = *self;
        let prover = own.prover;
        let hull = if let Ending::Tail { hull, .. } = self.ending { &hull[..] } else { &[] };
        let part = |mut context: Context<'_>, part: usize| {
            let hull = hull.iter().map(|row| context.prove(row).ok_or_else(|| Stuck(Some(row.clone()))));
            let hull = hull.collect::<Result<Vec<_>, _>>()?;
            let mut json = own.part(context, Part::Flow(part))?;
            if !hull.is_empty() {
                json["hull"] = hull.into();
            }
            Ok::<_, Stuck>(json)
        };
        let domain: Vec<_> =
            own.mode.invariant.iter().chain(own.node.walls.iter().map(|it| &it.0)).cloned().collect();
        let mut flowpipe =
            Flowpipe::new(prover.exponentials, &dynamics.flow, &own.mode.allowed, &own.start.rows);
        let mut start = Start::new(&flowpipe.start);
        let mut trouble = Trouble::default();
        let mut lasting = self.early.clone();
        let mut steps = Vec::new();
        for (index, (time, number)) in self.times.iter().enumerate() {
            prover.budget.poll().ok()?;
            flowpipe.advance(time)?;
            start.follow(&flowpipe);
            let context = own.cell.within(&flowpipe, &start);
            let is_needed = |row: &Constraint| *number == 0 || self.early[..self.leaving].contains(row);
            let kept = |row| own.is_kept(&context.clone().with([row]), dynamics, row);
            let early: Vec<_> =
                lasting.iter().map(|row| is_needed(row).then(|| kept(row)).flatten()).collect();
            let is_dropped = lasting.iter().zip(&early).any(|(row, proof)| is_needed(row) && proof.is_none());
            trouble.dropped.extend(is_dropped.then_some(index));
            lasting = lasting.iter().zip(&early).filter(|it| it.1.is_some()).map(|it| it.0.clone()).collect();
            match part(context.with(&lasting), *number) {
                Ok(mut json) => {
                    json["time"] = time.to_string().into();
                    if !lasting.is_empty() {
                        json["early"] = early.into();
                    }
                    steps.push(json);
                }
                Err(Stuck(goal)) => {
                    trouble.steps.push(index);
                    trouble.goals.extend(goal.filter(|_| *number == 0));
                }
            }
            flowpipe.arrive(&domain);
        }
        let ending = match self.ending {
            Ending::Next(target) => {
                start.follow(&flowpipe);
                let context = own.cell.within(&flowpipe, &start).with(&lasting);
                prover
                    .cover(context, Destination::mode(own.node.mode), *target)
                    .map(|cover| ("next", cover.into()))
            }
            Ending::Tail { hull, period, part: number } => {
                let mut flowpipe =
                    Flowpipe::new(prover.exponentials, &dynamics.flow, &own.mode.allowed, hull);
                let count = self.times.partition_point(|(time, _)| time <= period);
                self.times[..count].iter().try_for_each(|(time, _)| flowpipe.advance(time))?;
                flowpipe.arrive(&[]);
                let mut start = Start::new(&flowpipe.start);
                start.follow(&flowpipe);
                part(own.cell.within(&flowpipe, &start), *number).map(|mut json| {
                    json["period"] = (count - 1).into();
                    ("tail", json)
                })
            }
        };
        trouble.steps.extend(ending.is_err().then_some(self.times.len()));
        let Some(ending) = ending.ok().filter(|_| trouble.steps.is_empty()) else {
            return Some(Err(trouble));
        };
        let mut start = own.start.clone();
        let early =
            self.early.iter().map(|row| Some(json!({"fact": text::fact(row), "start": start.prove(row)?})));
        let early = early.collect::<Option<Vec<_>>>()?;
        Some(Ok(object([
            ("early", early.into()),
            ("hull", text::facts(hull).into()),
            ("steps", steps.into()),
            ending,
        ])))
    }
}
