//! Replaces a `loop` by ordinary nodes, one for each phase, whose entry sets are invariant polytopes.
//!
//! The polytopes are maximal admissible sets (Gilbert and Tan 1991). Each obligation of the loop asks for one
//! inequality during some waits. That is pulled back to the entry of its phase. A row of an entry set is pulled back
//! through each jump and wait that lead there, unless the rows before imply the result. The loop contracts within
//! its box, so that ends. Under jitter each new row is tightened a little, which spares many that are nearly the same.

use std::collections::VecDeque;
use std::sync::Arc;

use super::automaton::{Automaton, Mode};
use super::context::{Context, absurd, shortened};
use super::enclosure::{Flowpipe, Row, enclose, stated_range};
use super::exponential::Exponentials;
use super::obstacle::Obstacle;
use super::plan::{Ending, Node, Plan, Steps};
use super::separation::{Line, Start, least};
use super::steps::choices;
use super::text::slack;
use super::translation::Translation;
use crate::flowpipe::ModeCache;
use crate::limits::Budget;
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::number::{Interval, Rational};
use crate::periodic::{Iteration, Loop, PhaseGraph, Timing};
use crate::proof::{NodeId, Part, Proved, Rule, Target};
use crate::sets::HPolyhedron;

/// For each attempt: into how many steps each slice of a wait is cut, and by what share of its range over the box
/// a row is tightened under jitter.
const ATTEMPTS: [(usize, f64); 5] = [(1, 3e-3), (2, 5e-4), (4, 1e-4), (8, 1e-5), (32, 1e-6)];
/// The share by which every row is tightened, and the binary digits of its numbers. The first covers the second.
const ROUNDING: f64 = 1e-7;
const DIGITS: i32 = 30;
/// A wait of an exact length ends within a step of `2^-EXACTNESS` times that.
const EXACTNESS: i64 = 32;
const MAX_ROWS: usize = 40_000;

/// The plan of a proof, with its loops replaced.
pub fn plan(
    automaton: &Automaton<'_>,
    proved: &Proved,
    properties: &[usize],
    exponentials: &Exponentials,
    budget: &Budget,
) -> Result<Plan, Obstacle> {
    let system = proved.subject().system();
    let modes = ModeCache::new(&system);
    let translation = Translation::new(proved.subject(), automaton.dimension);
    let mut plan = Plan::new(automaton, proved.certificate(), &modes, &translation, budget)?;
    for (index, given) in proved.certificate().nodes.iter().enumerate() {
        let Rule::Loop(claim) = &given.rule else { continue };
        let unshown = || Obstacle::unshown("a loop", budget);
        let parts = parts(&modes, &given.entry, claim, budget).ok_or_else(unshown)?;
        let mut demands = vec![Vec::new(); claim.phases.len()];
        let mut counts = vec![0; claim.phases.len()];
        for (phase, rows) in parts {
            let given = &claim.phases[phase];
            let mode = &automaton.modes[automaton.index(&given.mode).ok_or_else(unshown)?];
            let exits =
                (0..mode.enabled.len()).filter(|&jump| given.links.iter().all(|link| link.jump != jump));
            let avoided =
                properties.iter().flat_map(|&it| &mode.bad[it]).chain(exits.map(|it| &mode.enabled[it]));
            for avoided in avoided {
                let row = separating(mode, &translation.rows(&rows), avoided).ok_or_else(unshown)?;
                demands[phase].push((counts[phase] % given.times.len().max(1), row));
            }
            counts[phase] += 1;
        }
        let ids: Vec<_> = [index].into_iter().chain(plan.nodes.len()..).take(claim.phases.len()).collect();
        let builder =
            Builder { automaton, claim, translation: &translation, exponentials, ids, demands, budget };
        let entry = plan.nodes[index].entry.clone();
        let mut nodes =
            ATTEMPTS.iter().find_map(|&attempt| builder.build(&entry, attempt)).ok_or_else(unshown)?;
        plan.nodes.extend(nodes.drain(1..));
        plan.nodes[index] = nodes.remove(0);
    }
    Ok(plan)
}

/// The rows of each part of a loop, with its phase.
fn parts(
    modes: &ModeCache<'_>,
    entry: &[Constraint],
    claim: &Loop,
    budget: &Budget,
) -> Option<Vec<(usize, Vec<Constraint>)>> {
    let graph = Arc::new(PhaseGraph::new(modes, entry, &claim.phases, &claim.directions, budget).ok()?);
    let mut iteration = Iteration::new(graph, claim, budget).ok()?;
    (0..claim.steps).try_for_each(|_| iteration.step(budget).map(drop)).ok()?;
    Some(iteration.close(budget).ok()?.parts().map(|(phase, part)| (phase, part.rows().to_vec())).collect())
}

/// An inequality that a part satisfies, and the states of a mode that satisfy `avoided` do not.
fn separating(mode: &Mode, part: &[Constraint], avoided: &[Constraint]) -> Option<Constraint> {
    let dimension = part.iter().chain(avoided).chain(&mode.invariant).map(|row| row.normal.dimension()).max();
    let context = Context::new(dimension.unwrap_or(0)).with(&mode.invariant).with(avoided);
    let own = context.rows.len();
    let mut context =
        context.with(part.iter().filter(|row| !mode.invariant.iter().any(|it| it.subsumes(row))));
    let (_, weights) = context.multipliers(&absurd())?;
    let sum = weights
        .iter()
        .filter(|(i, _)| *i < own)
        .fold(Affine::default(), |sum, (i, weight)| sum.add_scaled(weight, &slack(&context.rows[*i])));
    Some(Constraint::new(sum, Relation::Lt))
}

struct Builder<'a> {
    automaton: &'a Automaton<'a>,
    claim: &'a Loop,
    translation: &'a Translation<'a>,
    exponentials: &'a Exponentials,
    /// The index of each phase's node.
    ids: Vec<usize>,
    /// For each phase: the inequalities that must hold, each in one slice of its waits.
    demands: Vec<Vec<(usize, Constraint)>>,
    budget: &'a Budget,
}

/// A phase on its way to being a node.
struct Phase {
    node: Node,
    start: Start,
    ranges: Row,
    /// The flowpipe in each step, and the slice that the step is in. It is `None` if the state stays as it is.
    steps: Vec<(Option<Flowpipe>, usize)>,
    /// For each link: its jump, its target, and the steps in which it may be taken.
    links: Vec<(Option<usize>, usize, Vec<usize>)>,
}

impl Builder<'_> {
    fn build(&self, entry: &[Constraint], (cuts, share): (usize, f64)) -> Option<Vec<Node>> {
        let n = self.automaton.dimension;
        let mut entered = HPolyhedron::new(entry);
        let within = self.translation.rows(&self.claim.within);
        let mut hull = Vec::new();
        let mut queue = VecDeque::new();
        for variable in 0..n {
            let range = stated_range(&within, variable);
            let room = if self.is_constant(variable) { 0.0 } else { range.radius() };
            if range.is_bounded() {
                let unit = Linear::unit(variable);
                let sides = [
                    Constraint::at_least(&unit, &Rational::from_f64(range.lo - room)?),
                    Constraint::at_most(unit, Rational::from_f64(range.hi + room)?),
                ];
                let phases = (0..self.ids.len()).filter(|_| room > 0.0);
                queue.extend(phases.flat_map(|phase| sides.clone().map(|side| (phase, side))));
                hull.extend(sides);
            }
        }
        let mut phases =
            (0..self.ids.len()).map(|index| self.phase(index, &hull, cuts)).collect::<Option<Vec<_>>>()?;
        let is_exact =
            phases.iter().all(|it| it.links.len() <= 1 && it.links.iter().all(|link| link.2.len() <= 1));
        let share = if is_exact { ROUNDING } else { share };
        let is_timing = |phase: &Phase, row: &Constraint| {
            row.normal
                .support()
                .all(|i| !stated_range(&hull, i).is_bounded() && phase.ranges[i + 1].is_bounded())
        };
        for (index, phase) in phases.iter_mut().enumerate() {
            for (slice, row) in &self.demands[index] {
                let steps: Vec<_> =
                    (0..phase.steps.len()).filter(|&it| phase.steps[it].1 == *slice).collect();
                if !is_timing(phase, row) {
                    queue.extend(
                        phase
                            .demand(row, &[], &steps, ROUNDING.max(share))?
                            .into_iter()
                            .map(|row| (index, row)),
                    );
                }
            }
        }
        let mut count = 0;
        while let Some((target, row)) = queue.pop_front() {
            count += 1;
            if count > MAX_ROWS
                || self.budget.poll().is_err()
                || (target == 0 && !entered.surely_implies(&row))
            {
                return None;
            }
            for (index, phase) in phases.iter_mut().enumerate() {
                let mode = &self.automaton.modes[phase.node.mode];
                for (jump, _, steps) in phase.links.clone().into_iter().filter(|link| link.1 == target) {
                    let row =
                        jump.map_or_else(|| row.clone(), |jump| mode.data.jumps[jump].reset.before(&row));
                    let enabled = jump.map_or(&[][..], |jump| &mode.enabled[jump]);
                    queue.extend(
                        phase.demand(&row, enabled, &steps, share)?.into_iter().map(|row| (index, row)),
                    );
                }
            }
        }
        // Where a wait may last for ever, nothing that the rows are about moves.
        for Phase { node, .. } in phases.iter_mut().filter(|phase| phase.node.steps.is_none()) {
            let dynamics = self.automaton.modes[node.mode].dynamics();
            let is_kept = |row: &&Constraint| dynamics.is_some_and(|it| it.never_increases(&row.normal));
            node.bound.extend(node.entry.iter().filter(is_kept).cloned());
        }
        Some(phases.into_iter().map(|phase| phase.node).collect())
    }

    fn modes(&self) -> impl Iterator<Item = (&crate::periodic::Phase, &Mode)> {
        let mode = |id| Some(&self.automaton.modes[self.automaton.index(id)?]);
        self.claim.phases.iter().filter_map(move |phase| Some((phase, mode(&phase.mode)?)))
    }

    /// Whether no wait or link of the loop changes a variable.
    fn is_constant(&self, variable: usize) -> bool {
        self.modes().all(|(phase, mode)| {
            mode.data.flow.as_ref().is_none_or(|flow| flow.value(variable) == Some(&Affine::default()))
                && phase.links.iter().all(|link| mode.data.jumps[link.jump].reset.value(variable).is_none())
        })
    }

    /// A phase with the box and its timing as its entry set.
    fn phase(&self, index: usize, hull: &[Constraint], cuts: usize) -> Option<Phase> {
        let n = self.automaton.dimension;
        let (given, mode) = self.modes().nth(index)?;
        let timing = self.translation.rows(&given.timing);
        let mut node = Node {
            mode: self.automaton.index(&given.mode)?,
            entry: [&timing, hull].concat(),
            ..Node::default()
        };
        let mut waits = Timing::new(&mode.data, n, &timing);
        let mut windows = Vec::new();
        if let Some(handover) = &given.handover {
            let wall = self.translation.row(&handover.until);
            (self.ids[handover.target] > self.ids[index]).then_some(())?;
            waits = waits.with([&wall]);
            windows.push((None, handover.target, waits.with([&wall.reversed()]).lengths()));
            node.walls.push((wall, Target::Node(NodeId(self.ids[handover.target]))));
        }
        windows.extend(
            given
                .links
                .iter()
                .map(|it| (Some(it.jump), it.target, waits.before(&mode.data.jumps[it.jump]).lengths())),
        );

        let mut timed = Context::new(n).with(&mode.invariant).with(&timing);
        let mut start = Context::new(n).with(&mode.invariant).with(&node.entry);
        let clocks: Vec<_> = (0..n).filter(|&i| timing.iter().any(|row| row.normal.mentions(i))).collect();
        for form in clocks.iter().flat_map(|&i| [Linear::unit(i), -&Linear::unit(i)]) {
            start.rows.extend(timed.supremum(&form).map(|most| Constraint::at_most(form, most)));
        }
        let ranges: Row =
            [Interval::point(1.0)].into_iter().chain((0..n).map(|i| stated_range(&start.rows, i))).collect();
        let longest = waits.lengths().map_or(Some(Rational::ZERO), |lengths| lengths.longest);
        let mut steps = Vec::new();
        let mut times = Vec::new();
        if let Some(dynamics) = mode.dynamics() {
            // The differences between clocks stay as they are, which the timing of the next phase rests on.
            let rate = |i: usize| dynamics.flow.value(i)?.as_constant().cloned().map(|rate| (i, rate));
            let steady: Vec<_> = clocks.iter().copied().filter_map(rate).collect();
            for ((i, own), (j, other)) in steady.iter().flat_map(|a| steady.iter().map(move |b| (a, b))) {
                let form = Linear::unit(*i).scale(other).add_scaled(&-own, &Linear::unit(*j));
                node.bound.extend(
                    timed.supremum(&form).filter(|_| !form.is_zero()).map(|it| Constraint::at_most(form, it)),
                );
            }
        }
        if let Some((dynamics, longest)) = mode.dynamics().zip(longest) {
            let tiny = Some(longest.clone()).filter(Rational::is_positive).unwrap_or(Rational::ONE)
                * Rational::power_of_two(-EXACTNESS);
            let slices: Vec<_> =
                given.times.iter().map(|time| time * self.translation.units.time()).collect();
            let mut from = Rational::ZERO;
            for to in slices.iter().map(|to| to.min(&longest)) {
                times.extend((1..=cuts).map(|k| &from + (to - &from) * Rational::new(k as i64, cuts as i64)));
                from = to.clone();
            }
            let edges = windows
                .iter()
                .flat_map(|it| &it.2)
                .flat_map(|it| [Some(&it.shortest - &tiny), it.longest.as_ref().map(|it| it + &tiny)]);
            let edges: Vec<_> = edges.flatten().chain([&longest + &tiny]).collect();
            let near = &longest * Rational::power_of_two(-EXACTNESS / 2);
            times.retain(|time| edges.iter().all(|edge| (time - edge).abs() > near));
            times.extend(edges);
            times.retain(Rational::is_positive);
            times.sort();
            times.dedup();
            let mut flowpipe = Flowpipe::new(
                self.exponentials,
                &dynamics.flow,
                &choices(dynamics, &mode.allowed).1,
                &start.rows,
            );
            for time in &times {
                let middle = (&flowpipe.time + time) * Rational::new(1, 2);
                flowpipe.advance(time)?;
                let slice = slices.partition_point(|end| *end < middle).min(slices.len().saturating_sub(1));
                steps.push((Some(flowpipe.clone()), slice));
            }
            node.steps = Some(Steps {
                times: times.iter().cloned().zip(0..).collect(),
                ending: Ending::Next(Target::Nowhere),
            });
        } else {
            steps.extend((0..given.times.len().max(1)).map(|slice| (None, slice)));
        }
        let mut links = Vec::new();
        for (jump, target, lengths) in windows {
            let Some(lengths) = lengths else { continue };
            let overlaps = |&step: &usize| match times.get(step) {
                Some(end) => {
                    *end >= lengths.shortest
                        && (step == 0 || lengths.longest.as_ref().is_none_or(|it| times[step - 1] <= *it))
                }
                None => step == 0,
            };
            let own: Vec<_> = (0..steps.len()).filter(overlaps).collect();
            for part in own.iter().map(|&step| Part::Flow(step)).chain([Part::Entry]) {
                node.exits.extend(jump.map(|jump| ((part, jump), Target::Node(NodeId(self.ids[target])))));
            }
            links.push((jump, target, own));
        }
        Some(Phase { node, start: Start::new(&ranges), ranges, steps, links })
    }
}

impl Phase {
    /// Adds rows to the entry set until an inequality holds in some steps, for all choices in the ranges that
    /// `enabled` states. It returns the new rows.
    fn demand(
        &mut self,
        row: &Constraint,
        enabled: &[Constraint],
        steps: &[usize],
        share: f64,
    ) -> Option<Vec<Constraint>> {
        let width = self.ranges.len();
        let form = enclose(&slack(row), width.max(row.normal.dimension() + 1));
        let choices = (width..form.len()).filter(|&i| form[i] != Interval::ZERO);
        let chosen = choices.fold(Interval::ZERO, |sum, i| sum + form[i] * stated_range(enabled, i - 1));
        let mut lines: Vec<Line> = Vec::new();
        for &step in steps {
            match &self.steps[step].0 {
                None => lines.push(self.start.line(&form[..width], chosen, false)?),
                Some(flowpipe) => {
                    let error = flowpipe.error(&form[..width]) + chosen;
                    for end in 0..2 {
                        lines.push(self.start.line(&flowpipe.pulled(&form[..width], end), error, false)?);
                    }
                }
            }
        }
        let size = |line: &Line| line[0] - least(line);
        let mut added = Vec::new();
        loop {
            let shortfall = |line: &Line| {
                if least(line) > ROUNDING * size(line) {
                    1.0
                } else {
                    self.start.minimise(line).0 - 0.01 * ROUNDING * size(line)
                }
            };
            let mut broken: Vec<_> =
                lines.drain(..).map(|line| (shortfall(&line), line)).filter(|it| it.0 <= 0.0).collect();
            broken.sort_by(|a, b| b.0.total_cmp(&a.0));
            let Some((_, worst)) = broken.pop() else { return Some(added) };
            lines.extend(broken.into_iter().map(|it| it.1));
            let free = self
                .start
                .free
                .iter()
                .zip(&worst[1..])
                .filter(|(_, slope)| slope.abs() > 1e-3 * ROUNDING * size(&worst));
            let normal =
                free.map(|(&i, slope)| Some((i - 1, shortened(-slope / self.ranges[i].radius(), DIGITS)?)));
            let normal: Linear = normal.collect::<Option<_>>()?;
            let centre: f64 =
                normal.terms().iter().map(|(i, c)| c.to_f64() * self.ranges[i + 1].center()).sum();
            let row =
                Constraint::at_most(normal, Rational::from_f64(worst[0] + centre - share * size(&worst))?);
            (!row.normal.is_zero()).then_some(())?;
            self.start.push(&enclose(&slack(&row), width));
            self.node.entry.push(row.clone());
            added.push(row);
        }
    }
}
