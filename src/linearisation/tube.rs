//! A zonotope on its way through a nonlinear flow, step by step.
//!
//! A step guesses a range for each argument of the flow's operations, linearises the flow on those ranges, and takes
//! the affine step. It counts only if each argument stays strictly inside its range on that step, or cannot leave the
//! range on that side at all. No run can then be the first to leave a range, so the affine flow encloses the true one
//! throughout. The step is bounded, so no solution escapes during it, but for a variable that is given up as unbounded.

use std::sync::Arc;

use super::LinearisationError;
use super::elementary::ONE;
use super::enclosure::{Enclosure, Linearisation, Operand};
use super::program::{Operation, Program};
use super::transition::Transition;
use super::zonotope::{Zonotope, range_on, segment};
use crate::geometry::{CutSegment, HPolyhedron, Segment};
use crate::limits::work;
use crate::linear::{Affine, Constraint, Linear};
use crate::number::Interval;
use crate::number::matrix::{Vector, raised};

/// How often a step guesses the ranges. The first of a wait has nothing to go by, and a better range takes a guess to
/// pass through each operation, so it has two more for each.
const GUESSES: usize = 6;

/// The range of an argument at the start of a step, at its end, and throughout.
#[derive(Clone, Copy, Debug)]
pub(super) struct Passage {
    pub first: Interval,
    pub last: Interval,
    pub whole: Interval,
}

/// A step that has stayed within its ranges.
#[derive(Clone, Debug)]
pub struct TimeStep {
    pub length: f64,
    pub segment: Segment,
    pub end: Zonotope,
    /// The ranges on which the flow was linearised.
    ranges: Vec<Interval>,
    pub(super) passages: Vec<Passage>,
    pub(super) arguments: Vec<Enclosure>,
    pub(super) rates: Vec<Enclosure>,
    pub(super) bend: Vector,
    pub(super) turn: f64,
}

/// The states of some runs at one moment of each.
#[derive(Clone, Debug)]
pub struct Tube {
    pub set: Zonotope,
    /// The most generators for each variable.
    order: usize,
    /// `None` if no time passes.
    pub(super) flow: Option<Arc<Program>>,
    /// Constraints that hold throughout the present wait, and the box that they give.
    facts: Arc<Vec<Constraint>>,
    bounds: Arc<[Interval]>,
    /// The same with the flow's roots, which hold throughout each step that counts.
    step_facts: Arc<Vec<Constraint>>,
    /// Constraints that hold now, and keep the argument of some root from being negative.
    pub roots: Vec<Constraint>,
    /// The length and the passages of the last step, from which the next ranges are guessed.
    last: Option<(f64, Vec<Passage>)>,
}

impl TimeStep {
    /// An interval that contains the values of a form of the variables throughout.
    pub fn range(&self, form: &Affine) -> Interval {
        passage(&self.segment, &self.end.enclose(form, self.end.variables())).whole
    }
}

impl Passage {
    /// A guess at the range during the next step, which is `ratio` times as long.
    fn extrapolated(self, ratio: f64) -> Interval {
        let Self { first, last, whole } = self;
        if !whole.is_bounded() {
            return Self { whole: last, ..self }.inflated(0);
        }
        let [down, up] = [last.lo - first.lo, last.hi - first.hi].map(|change| ratio * change);
        let padding = (whole.width() - first.hull(last).width()) * ratio * ratio.max(1.0);
        let margin =
            0.1 * down.abs().max(up.abs()) + padding + 0.003 * last.width() + 1e-13 * last.magnitude();
        Interval::new(last.lo + down.min(0.0) - margin, last.hi + up.max(0.0) + margin)
    }

    /// A better guess for the same step, whose margin doubles with each unit of `boldness`.
    fn inflated(self, boldness: usize) -> Interval {
        let Self { first, whole, .. } = self;
        let margin = if whole.is_bounded() {
            0.05 * (whole.width() - first.width()) + 0.002 * whole.width() + 1e-13 * whole.magnitude()
        } else {
            [whole.lo, whole.hi].iter().find(|end| end.is_finite()).map_or(0.0, |end| 1e-6 * end.abs())
        };
        whole + Interval::ball(0.0, margin * (1 << boldness) as f64)
    }
}

impl Tube {
    /// No time passes until it enters a flow.
    pub fn new(set: Zonotope, order: usize) -> Self {
        let bounds = vec![Interval::ALL; set.variables()].into();
        let facts = Arc::<Vec<_>>::default();
        Self {
            set,
            order,
            flow: None,
            step_facts: facts.clone(),
            facts,
            bounds,
            roots: Vec::new(),
            last: None,
        }
    }

    /// Begins a wait, throughout which the runs satisfy `facts`.
    pub fn enter(&mut self, flow: Option<Arc<Program>>, facts: Vec<Constraint>) {
        let stated = HPolyhedron::new(&facts);
        self.bounds = (0..self.set.variables()).map(|i| stated.range(i)).collect();
        self.step_facts =
            Arc::new(facts.iter().chain(flow.iter().flat_map(|flow| flow.roots())).cloned().collect());
        self.facts = facts.into();
        self.flow = flow;
        self.last = None;
    }

    /// Goes on from another set, in the same wait.
    pub fn restart(&mut self, set: Zonotope) {
        self.set = set.reduced(self.order);
        self.last = None;
    }

    /// The present states, as a step of no length.
    pub fn now(&self) -> Segment {
        self.set.at_rest(&self.bounds, self.facts.clone())
    }

    /// The states at the end of a step of the present wait.
    pub fn after(&self, step: &TimeStep) -> Segment {
        step.end.at_rest(&self.bounds, self.facts.clone())
    }

    /// Whether no wait lasts until the end of a step.
    pub fn is_over_after(&self, step: &TimeStep) -> bool {
        let end = self.after(step);
        let mut states = CutSegment::new(&end);
        states.misses(&self.facts) || states.is_empty()
    }

    /// Encloses the next stretch of time. The result also holds for a length that differs by a few roundings.
    pub fn step(&self, length: f64) -> Result<TimeStep, LinearisationError> {
        let program = self.flow.as_deref().filter(|_| length > 0.0).ok_or(LinearisationError::OutOfRange)?;
        let mut guesses: Option<Vec<_>> = self.last.as_ref().map(|(before, passages)| {
            passages.iter().map(|passage| passage.extrapolated(length / before)).collect()
        });
        let extra = if guesses.is_none() { 2 * program.operations.len().min(GUESSES) } else { 0 };
        for attempt in 0..GUESSES + extra {
            let size = self.set.variables() + 1;
            work::charge(
                6_000
                    + 12 * size.pow(3)
                    + self.set.generators.width() * size * (size + program.arguments.len()),
            );
            let (start, rates, operands, mut ranges) = self.linearised(program, guesses.as_deref())?;
            let Transition { ends, errors, bend, turn } = Transition::new(&start.generators, &rates, length)?;
            let end = Zonotope { generators: ends[1].clone(), ..start }.checked()?;
            let segment = segment(ends, &errors, end.offsets.clone(), &self.bounds, self.step_facts.clone());
            let passages: Vec<_> = operands.iter().map(|it| passage(&segment, &it.enclosure)).collect();
            let mut reached = passages.iter().zip(&operands).map(|(passage, operand)| {
                let open = Interval::new(passage.whole.lo.next_down(), passage.whole.hi.next_up());
                (open.intersect(operand.possible), operand.range)
            });
            if reached.all(|(reached, range)| reached.is_empty() || reached.hull(range) == range) {
                self.narrow(&mut ranges, &segment);
                let reached =
                    passages.iter().zip(&operands).map(|(it, operand)| it.whole.intersect(operand.range));
                self.check_roots(program, &Vec::from_iter(reached), &ranges)?;
                let ranges = operands.iter().map(|operand| operand.range).collect();
                let arguments = operands.into_iter().map(|operand| operand.enclosure).collect();
                return Ok(TimeStep { length, segment, end, ranges, passages, arguments, rates, bend, turn });
            }
            let boldness = if extra == 0 { attempt } else { 2 * attempt.saturating_sub(extra) };
            guesses = Some(passages.iter().map(|passage| passage.inflated(boldness)).collect());
        }
        Err(LinearisationError::LeavesBox)
    }

    /// Gives each variable among the `ranges` its range in a step.
    fn narrow(&self, ranges: &mut [Interval], step: &Segment) {
        for ((range, hull), bounds) in ranges.iter_mut().zip(&step.hull).zip(&*self.bounds) {
            *range = narrowed(*hull, *bounds);
        }
    }

    /// The flow on the guessed ranges, or else on those of the present set. A variable whose rate is unbounded is
    /// given up: it gets every value in the set that is returned first, and the rate zero.
    fn linearised(
        &self,
        program: &Program,
        guesses: Option<&[Interval]>,
    ) -> Result<Linearised, LinearisationError> {
        let mut set = self.set.clone();
        loop {
            let range_of = |index: usize, argument: &Enclosure| match guesses {
                Some(guesses) => guesses[index],
                None => range_on(&set.generators, argument),
            };
            let linearisation = Linearisation::new(program, &set.offsets, &self.bounds, range_of)?;
            let mut rates = linearisation.values();
            let is_lost = |i: usize| rates[i].offset != Interval::ZERO || set.offsets[i] == Interval::ALL;
            let offsets: Arc<[_]> =
                (0..rates.len()).map(|i| if is_lost(i) { Interval::ALL } else { set.offsets[i] }).collect();
            if offsets == set.offsets {
                for (rate, _) in
                    rates.iter_mut().zip(&*offsets).filter(|(_, offset)| **offset == Interval::ALL)
                {
                    *rate = Enclosure::constant(rate.coefficients.len(), Interval::ZERO);
                }
                let Linearisation { operands, ranges, .. } = linearisation;
                return Ok((set, rates, operands, ranges));
            }
            set.offsets = offsets;
        }
    }

    /// Checks that no argument of a root gets negative. It does not if it starts so, and if its derivative is not
    /// negative wherever it is not positive. `ranges` has the box of the step, and the range of each input and result.
    fn check_roots(
        &self,
        program: &Program,
        reached: &[Interval],
        ranges: &[Interval],
    ) -> Result<(), LinearisationError> {
        for (index, operation) in program.operations.iter().enumerate() {
            let argument = operation.arguments.start;
            if !operation.is_root() || reached[argument].lo >= 0.0 {
                continue;
            }
            let undefined = LinearisationError::Undefined(operation.term);
            let root = program.arguments[argument].root.as_ref();
            let (row, rate) = root.filter(|(row, _)| self.roots.contains(row)).ok_or(undefined)?;
            let first_result = ranges.len() - program.operations.len();
            let mut ranges = ranges.to_vec();
            if let Some((variable, range)) = row.reversed().range() {
                ranges[variable] = narrowed(range, ranges[variable]);
            }
            ranges[first_result + index] = Interval::ZERO;
            for (later, operation) in program.operations.iter().enumerate().skip(index + 1) {
                if operation.function.is_none() {
                    let factors = program.arguments[operation.arguments.clone()].iter();
                    let product = factors.fold(ONE, |product, factor| product * factor.form.over(&ranges));
                    let own = &mut ranges[first_result + later];
                    *own = narrowed(product, *own);
                }
            }
            if rate.over(&ranges).lo < 0.0 {
                return Err(undefined);
            }
        }
        Ok(())
    }

    /// Moves on to the end of a step that began at the present set.
    pub fn advance(&mut self, step: &TimeStep) {
        self.set = step.end.clone().reduced(self.order);
        self.note_roots();
        self.last = Some((step.length, step.passages.clone()));
    }

    /// Records that the roots of the flow are defined, as they are after any step.
    fn note_roots(&mut self) {
        if self.last.is_none() {
            self.roots = self.flow.iter().flat_map(|flow| flow.roots()).cloned().collect();
        }
    }

    /// Moves on to the states at which the runs pass a slab within a step that began at the present set. Each run must
    /// satisfy all of the `slabs` there. The one that the runs cross soonest is used, if any is thinner than the step.
    pub fn stop_within(
        &mut self,
        step: &TimeStep,
        slabs: &[(Linear, Interval)],
    ) -> Result<(), LinearisationError> {
        let mut set = self.set.swept(&step.segment)?;
        let [first, last] = &step.segment.ends;
        let motion: Vector = (0..set.variables()).map(|i| last.row(i)[0] - first.row(i)[0]).collect();
        let crossings = slabs.iter().filter_map(|(form, slab)| {
            let extent = set.range(&form.clone().into());
            let slab = slab.intersect(extent);
            let rise = form.evaluate_f64(&motion);
            let is_thinner = extent.is_bounded() && !slab.is_empty() && slab.width() < extent.width();
            (is_thinner && rise.abs() > 0.1 * extent.width()).then_some((
                slab.width() / rise.abs(),
                form,
                slab,
                rise,
            ))
        });
        if let Some((_, form, slab, rise)) = crossings.min_by(|a, b| a.0.total_cmp(&b.0)) {
            set = set.projected(form, slab, &Vector::from_iter(motion.iter().map(|entry| entry / rise)))?;
        }
        self.note_roots();
        self.restart(set);
        Ok(())
    }

    /// The enclosures of a reset on the present set.
    fn reset_on<'a>(&'a self, reset: &'a Program) -> Result<Linearisation<'a>, LinearisationError> {
        let range_of = |_, argument: &Enclosure| range_on(&self.set.generators, argument);
        let linearisation = Linearisation::new(reset, &self.set.offsets, &self.bounds, range_of)?;
        let is_negative_root =
            |it: &&Operation| it.is_root() && linearisation.operands[it.arguments.start].range.lo < 0.0;
        let undefined =
            reset.operations.iter().find(is_negative_root).map(|it| LinearisationError::Undefined(it.term));
        undefined.map_or(Ok(linearisation), Err)
    }

    /// Applies a reset. `keeps` says whether it leaves a form as it is. The tube must then enter a flow.
    pub fn reset(
        &mut self,
        reset: &Program,
        keeps: impl Fn(&Linear) -> bool,
    ) -> Result<(), LinearisationError> {
        work::charge(4_000 + self.set.generators.width() * self.set.variables() * 20);
        let image = self.set.image(&self.reset_on(reset)?.values())?;
        self.restart(image);
        self.roots.retain(|row| keeps(&row.normal));
        Ok(())
    }

    /// The present range of a form of the variables and the choices of a flow or a reset.
    pub fn range_with(&self, update: &Program, form: &Affine) -> Result<Interval, LinearisationError> {
        Ok(range_on(&self.set.generators, &self.reset_on(update)?.enclose(&update.form(form))))
    }

    /// The range of a form of the variables and the flow's choices, throughout a step that began at the present set.
    pub fn range_during(&self, step: &TimeStep, form: &Affine) -> Result<Interval, LinearisationError> {
        if form.linear.dimension() <= self.set.variables() {
            return Ok(step.range(form));
        }
        let program = self.flow.as_deref().ok_or(LinearisationError::OutOfRange)?;
        let linearisation =
            Linearisation::new(program, &step.end.offsets, &self.bounds, |k, _| step.ranges[k])?;
        let form = program.form(form);
        let mut ranges = linearisation.ranges.clone();
        self.narrow(&mut ranges, &step.segment);
        Ok(passage(&step.segment, &linearisation.enclose(&form)).whole.intersect(form.over(&ranges)))
    }
}

/// The set at the start of a step, the rates, the arguments, and the ranges of all coordinates.
type Linearised = (Zonotope, Vec<Enclosure>, Vec<Operand>, Vec<Interval>);

/// The part of a range within another. If there is none, no state has either, and the first will do.
fn narrowed(range: Interval, other: Interval) -> Interval {
    Some(range.intersect(other)).filter(|it| !it.is_empty()).unwrap_or(range)
}

fn passage(step: &Segment, value: &Enclosure) -> Passage {
    let [first, last] = step.ends.each_ref().map(|end| range_on(end, value));
    let padding =
        value.coefficients.iter().zip(&step.padding).map(|(c, padding)| c.magnitude() * padding).sum();
    let whole = first.hull(last) + Interval::ball(0.0, raised(padding, step.padding.len()));
    Passage { first, last, whole }
}
