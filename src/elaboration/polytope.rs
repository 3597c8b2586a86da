//! Invariant polytopes for the stages of a time-triggered loop.
//!
//! They are maximal admissible sets. Each demand on a wait is pulled back to the entry of its stage. Each row of an
//! entry set is pulled back through the jumps and waits that lead there, unless the rows before imply the result. The
//! loop contracts within its box, so that ends. Under jitter each new row is tightened a little, which spares many that
//! are nearly the same.

use super::automaton::Automaton;
use super::context::{Context, shortened};
use super::enclosure::{Flowpipe, Row, enclose, stated_range};
use super::exponential::Exponentials;
use super::plan::{Ending, Node, Steps};
use super::separation::{Line, Start, least};
use super::text::slack;
use crate::geometry::HPolyhedron;
use crate::limits::Budget;
use crate::linear::{Affine, Constraint, Linear};
use crate::number::{Interval, Rational};
use crate::periodic::{Lengths, Timing};
use crate::proof::{NodeId, Part, Target};

/// For each attempt: into how many steps each slice of a wait is cut, and by what share of its range over the box
/// a row is tightened. The first attempts give the smallest certificates, and fail soon if they do.
const ATTEMPTS: [(usize, f64); 5] = [(1, 3e-3), (2, 5e-4), (4, 1e-4), (8, 1e-5), (32, 1e-6)];
/// The share by which every row is tightened, and the binary digits of its numbers. The first covers the second.
const ROUNDING: f64 = 1e-7;
const DIGITS: i32 = 30;
/// A wait of an exact length ends within a step of `2^-EXACTNESS` times that.
const EXACTNESS: i64 = 32;
/// The most rows of one entry set, and of all.
const MAX_ROWS: [usize; 2] = [30_000, 400_000];

/// A mode with what the clocks say when it is entered. Its targets are indices of stages, and runs start in the first.
#[derive(Clone, Default)]
pub struct Stage {
    pub mode: usize,
    pub timing: Vec<Constraint>,
    /// The times at which a wait is divided.
    pub slices: Vec<Rational>,
    /// The jumps within the loop.
    pub links: Vec<(usize, usize)>,
    /// A wall at which the wait goes on in another stage.
    pub handover: Option<(Constraint, usize)>,
    /// The jumps out of the loop.
    pub exits: Vec<(usize, Target)>,
    /// Each is a slice, an inequality, and the rows under which it must hold there.
    pub demands: Vec<(usize, Constraint, Vec<Constraint>)>,
}

impl Stage {
    /// The target of each link, and of the handover.
    pub fn targets(&mut self) -> impl Iterator<Item = &mut usize> {
        self.links.iter_mut().map(|it| &mut it.1).chain(self.handover.iter_mut().map(|it| &mut it.1))
    }
}

/// A node for each stage, to have these indices. The first contains `entry`. `within` is a box around all entries.
pub fn nodes(
    automaton: &Automaton<'_>,
    exponentials: &Exponentials,
    stages: &[Stage],
    ids: Vec<usize>,
    [entry, within]: [&[Constraint]; 2],
    budget: &Budget,
) -> Option<Vec<Node>> {
    let is_constant = |variable| {
        stages.iter().all(|stage| {
            let mode = &automaton.modes[stage.mode].data;
            mode.flow.as_ref().is_none_or(|flow| flow.value(variable) == Some(&Affine::default()))
                && stage.links.iter().all(|link| mode.jumps[link.0].reset.value(variable).is_none())
        })
    };
    // The box gets twice its width, so that its own rows are soon implied. Those of a constant need no proof.
    let mut hull = Vec::new();
    for (variable, range) in
        (0..automaton.dimension).map(|i| (i, stated_range(within, i))).filter(|it| it.1.is_bounded())
    {
        let room = if is_constant(variable) {
            0.0
        } else {
            range.radius().max(range.magnitude() * ROUNDING).max(1e-30)
        };
        let unit = Linear::unit(variable);
        hull.push((Constraint::at_least(&unit, &Rational::from_f64(range.lo - room)?), room > 0.0));
        hull.push((Constraint::at_most(unit, Rational::from_f64(range.hi + room)?), room > 0.0));
    }
    let moving = hull.iter().filter(|it| it.1).map(|it| it.0.clone()).collect();
    let hull = hull.into_iter().map(|it| it.0).collect();
    let builder = Builder { automaton, exponentials, stages, ids, hull, moving, budget };
    ATTEMPTS.iter().find_map(|&(cuts, share)| builder.build(entry, cuts, share))
}

struct Builder<'a> {
    automaton: &'a Automaton<'a>,
    exponentials: &'a Exponentials,
    stages: &'a [Stage],
    ids: Vec<usize>,
    /// The box, and its rows about variables that change.
    hull: Vec<Constraint>,
    moving: Vec<Constraint>,
    budget: &'a Budget,
}

/// A stage on its way to being a node.
struct Draft {
    node: Node,
    start: Start,
    ranges: Row,
    /// The flowpipe in each step, and the slice that the step is in. It is `None` if the state stays as it is.
    steps: Vec<(Option<Flowpipe>, usize)>,
    /// For each link and the handover: its jump, its target, and the steps in which it may be taken.
    ways: Vec<(Option<usize>, usize, Vec<usize>)>,
    /// Whether there is one way on, after a wait of one length.
    is_regular: bool,
    /// The rows of the polytope, in the order of `start`. One that the others imply may be taken out.
    rows: Vec<Option<Constraint>>,
    /// The number of those that have been pulled back, or `None` before the box has been.
    done: Option<usize>,
}

impl Builder<'_> {
    fn build(&self, entry: &[Constraint], cuts: usize, share: f64) -> Option<Vec<Node>> {
        let mut drafts = Vec::new();
        let mut sources = vec![Vec::new(); self.stages.len()];
        for (index, stage) in self.stages.iter().enumerate() {
            self.budget.poll().ok()?;
            let mut draft = self.draft(index, cuts)?;
            for (slice, row, condition) in &stage.demands {
                let steps: Vec<_> =
                    (0..draft.steps.len()).filter(|&it| draft.steps[it].1 == *slice).collect();
                draft.demand(row, condition, &steps, share)?;
            }
            draft
                .ways
                .iter()
                .for_each(|(jump, target, steps)| sources[*target].push((index, *jump, steps.clone())));
            drafts.push(draft);
        }
        let share = if drafts.iter().all(|draft| draft.is_regular) { ROUNDING } else { share };
        let mut entered = HPolyhedron::new(entry);
        let mut count = 0;
        // The later stages come first, since their rows ask for rows of the earlier ones.
        while let Some(target) = drafts.iter().rposition(|draft| draft.done != Some(draft.rows.len())) {
            let draft = &mut drafts[target];
            let mut pending = draft.needed(draft.done.unwrap_or(0));
            pending.extend(self.moving.iter().filter(|_| draft.done.is_none()).cloned());
            draft.done = Some(draft.rows.len());
            count += pending.len();
            (draft.rows.len() <= MAX_ROWS[0] && count <= MAX_ROWS[1]).then_some(())?;
            for row in pending {
                (self.budget.poll().is_ok() && (target > 0 || entered.surely_implies(&row))).then_some(())?;
                for (source, jump, steps) in &sources[target] {
                    let mode = &self.automaton.modes[self.stages[*source].mode];
                    let row =
                        jump.map_or_else(|| row.clone(), |jump| mode.data.jumps[jump].reset.before(&row));
                    drafts[*source].demand(
                        &row,
                        jump.map_or(&[], |jump| &mode.enabled[jump]),
                        steps,
                        share,
                    )?;
                }
            }
        }
        for draft in &mut drafts {
            let rows = draft.needed(0);
            draft.node.entry.extend(rows);
        }
        // Where a wait may last for ever, nothing that the rows are about moves.
        for Draft { node, .. } in drafts.iter_mut().filter(|draft| draft.node.steps.is_none()) {
            let dynamics = self.automaton.modes[node.mode].dynamics();
            let is_kept = |row: &&Constraint| dynamics.is_some_and(|it| it.never_increases(&row.normal));
            node.bound.extend(node.entry.iter().filter(is_kept).cloned());
        }
        Some(drafts.into_iter().map(|draft| draft.node).collect())
    }

    /// A stage with the box and its timing as its entry set.
    fn draft(&self, index: usize, cuts: usize) -> Option<Draft> {
        let n = self.automaton.dimension;
        let stage = &self.stages[index];
        let mode = &self.automaton.modes[stage.mode];
        let target = |stage: usize| Target::Node(NodeId(self.ids[stage]));
        let mut node =
            Node { mode: stage.mode, entry: [&stage.timing[..], &self.hull].concat(), ..Node::default() };
        let mut waits = Timing::new(&mode.data, n, &stage.timing);
        let mut windows = Vec::new();
        if let Some((wall, next)) = &stage.handover {
            (*next > index).then_some(())?;
            waits = waits.with([wall]);
            windows.extend(waits.with([&wall.reversed()]).lengths().map(|it| (None, *next, it)));
            node.walls.push((wall.clone(), target(*next)));
        }
        for &(jump, next) in &stage.links {
            windows.extend(waits.before(&mode.data.jumps[jump]).lengths().map(|it| (Some(jump), next, it)));
        }

        let mut timed = Context::new(n).with(&mode.invariant).with(&stage.timing);
        let mut start = Context::new(n).with(&mode.invariant).with(&node.entry);
        let clocks: Vec<_> =
            (0..n).filter(|&i| stage.timing.iter().any(|row| row.normal.mentions(i))).collect();
        let mut bounded = |form: Linear| Some(Constraint::at_most(form.clone(), timed.supremum(&form)?));
        start.rows.extend(
            clocks.iter().flat_map(|&i| [Linear::unit(i), -&Linear::unit(i)]).filter_map(&mut bounded),
        );
        // The differences between clocks stay as they are, which the timing of the next stage rests on.
        let rate = |&i: &usize| Some((i, mode.data.flow.as_ref()?.value(i)?.as_constant()?));
        let steady: Vec<_> = clocks.iter().filter_map(rate).collect();
        for (&(i, own), &(j, other)) in steady.iter().flat_map(|a| steady.iter().map(move |b| (a, b))) {
            let form = Linear::unit(i).scale(other).add_scaled(&-own, &Linear::unit(j));
            node.bound.extend(Some(form).filter(|form| !form.is_zero()).and_then(&mut bounded));
        }

        let longest = waits.lengths().map_or(Some(Rational::ZERO), |lengths| lengths.longest);
        let mut steps = Vec::new();
        let mut times = Vec::new();
        if let Some((flow, longest)) = mode.data.flow.as_ref().zip(longest) {
            times = grid(&stage.slices, cuts, &longest, windows.iter().map(|it| &it.2));
            let mut flowpipe = Flowpipe::new(self.exponentials, flow, &mode.allowed, &start.rows);
            for time in &times {
                let middle = (&flowpipe.time + time) * Rational::new(1, 2);
                flowpipe.advance(time)?;
                let slice = stage.slices.partition_point(|end| *end < middle);
                steps.push((Some(flowpipe.clone()), slice.min(stage.slices.len().saturating_sub(1))));
            }
            let ending = Ending::Next(Target::Nowhere);
            node.steps = Some(Steps { times: times.iter().cloned().zip(0..).collect(), ending });
        } else {
            steps.extend((0..stage.slices.len().max(1)).map(|slice| (None, slice)));
        }
        let is_exact = |it: &Lengths| times.is_empty() || it.longest.as_ref() == Some(&it.shortest);
        let is_regular = windows.len() <= 1 && windows.iter().all(|it| is_exact(&it.2));
        let overlap = |lengths: &Lengths| {
            let first = times.partition_point(|end| *end < lengths.shortest);
            let ended =
                lengths.longest.as_ref().map_or(times.len(), |it| times.partition_point(|end| end <= it));
            (first..=ended.min(steps.len() - 1)).filter(|&step| step == 0 || !times.is_empty()).collect()
        };
        let ways = windows.iter().map(|(jump, next, lengths)| (*jump, *next, overlap(lengths))).collect();
        for (jump, target) in
            stage.links.iter().map(|&(jump, next)| (jump, target(next))).chain(stage.exits.clone())
        {
            node.exits.extend(
                (0..steps.len()).map(Part::Flow).chain([Part::Entry]).map(|part| ((part, jump), target)),
            );
        }
        let ranges: Row =
            [Interval::point(1.0)].into_iter().chain((0..n).map(|i| stated_range(&start.rows, i))).collect();
        Some(Draft {
            node,
            start: Start::new(&ranges),
            ranges,
            steps,
            ways,
            is_regular,
            rows: Vec::new(),
            done: None,
        })
    }
}

/// The ends of the steps of a wait: its slices, each cut into equal parts, and a time just outside each window.
fn grid<'a>(
    slices: &[Rational],
    cuts: usize,
    longest: &Rational,
    windows: impl Iterator<Item = &'a Lengths>,
) -> Vec<Rational> {
    let scale = if longest.is_positive() { longest } else { &Rational::ONE };
    let tiny = scale * Rational::power_of_two(-EXACTNESS);
    let near = scale * Rational::power_of_two(-EXACTNESS / 2);
    let edges = windows.flat_map(|it| [Some(&it.shortest - &tiny), it.longest.as_ref().map(|it| it + &tiny)]);
    let edges: Vec<_> = edges.flatten().chain([longest + &tiny]).collect();
    let mut times = Vec::new();
    let mut from = &Rational::ZERO;
    for to in slices.iter().map(|to| to.min(longest)) {
        times.extend((1..=cuts).map(|k| from + (to - from) * Rational::new(k as i64, cuts as i64)));
        from = to;
    }
    times.retain(|time| edges.iter().all(|edge| (time - edge).abs() > near));
    times.extend(edges);
    times.retain(Rational::is_positive);
    times.sort();
    times.dedup();
    times
}

impl Draft {
    /// The rows from an index on that the others do not imply.
    fn needed(&mut self, first: usize) -> Vec<Constraint> {
        for index in first..self.rows.len() {
            self.rows[index].take_if(|_| self.start.remove_if_implied(index));
        }
        self.rows[first..].iter().flatten().cloned().collect()
    }

    /// Adds rows to the entry set until an inequality holds in some steps, for all choices in the ranges that
    /// `condition` states. Each is tightened by a share of its range over the box.
    fn demand(
        &mut self,
        row: &Constraint,
        condition: &[Constraint],
        steps: &[usize],
        share: f64,
    ) -> Option<()> {
        let width = self.ranges.len();
        let form = enclose(&slack(row), width.max(row.normal.dimension() + 1));
        let choices = (width..form.len()).filter(|&i| form[i] != Interval::ZERO);
        let chosen = choices.fold(Interval::ZERO, |sum, i| sum + form[i] * stated_range(condition, i - 1));
        let form = &form[..width];
        let mut lines: Vec<Line> = Vec::new();
        for &step in steps {
            let Some(flowpipe) = &self.steps[step].0 else {
                lines.push(self.start.line(form, chosen, false)?);
                continue;
            };
            let error = flowpipe.error(form) + chosen;
            for end in 0..2 {
                lines.push(self.start.line(&flowpipe.pulled(form, end), error, false)?);
            }
        }
        let size = |line: &Line| line[0] - least(line);
        loop {
            let room = |line: &Line| {
                let wanted = 0.01 * ROUNDING * size(line);
                if least(line) > wanted { 1.0 } else { self.start.minimise(line).0 - wanted }
            };
            let mut broken: Vec<_> =
                lines.drain(..).map(|line| (room(&line), line)).filter(|it| it.0 <= 0.0).collect();
            broken.sort_by(|a, b| b.0.total_cmp(&a.0));
            let Some((_, worst)) = broken.pop() else { return Some(()) };
            lines.extend(broken.into_iter().map(|it| it.1));
            let slopes = self
                .start
                .free
                .iter()
                .zip(&worst[1..])
                .filter(|it| it.1.abs() > 1e-3 * ROUNDING * size(&worst));
            let normal =
                slopes.map(|(&i, slope)| Some((i - 1, shortened(-slope / self.ranges[i].radius(), DIGITS)?)));
            let normal: Linear = normal.collect::<Option<_>>().filter(|it: &Linear| !it.is_zero())?;
            let centre: f64 =
                normal.terms().iter().map(|(i, c)| c.to_f64() * self.ranges[i + 1].center()).sum();
            let row =
                Constraint::at_most(normal, Rational::from_f64(worst[0] + centre - share * size(&worst))?);
            self.start.push(&enclose(&slack(&row), width));
            self.rows.push(Some(row));
        }
    }
}
