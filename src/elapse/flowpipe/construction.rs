//! The main loop of flowpipe construction: take steps until the set has left the mode or a tail closes it
//! off.

use super::context::FlowpipeContext;
use super::schedule::TailSchedule;
use super::step;
use super::tail::{self, FoundTail};
use crate::elapse::{Computed, Fragment, FrozenNormals, Query, Stop, TimeElapse, tuning};
use crate::flowpipe::{Face, Flowpipe, MAX_LEVEL, Representation};
use crate::geometry::{CutSegment, HPolyhedron, Segment};
use crate::linear::{Constraint, Linear};
use crate::model::Formula;
use crate::number::Interval;
use crate::proof::{NodeId, Rule, Stride, Tail, Target};

/// The form in which a flowpipe's time steps are tested against the bad set and the guards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sets {
    /// The box around each step. The sets at jumps then use the box template, unless another is named.
    Box,
    /// Zonotopes with at most this many generators for each variable, from 1 to 1,000.
    Zonotope(u16),
    /// Polyhedra in the template's directions.
    Template,
    /// The steps themselves, read through their support functions.
    Support,
}

/// The operator that covers a wait with time steps and a tail.
pub struct FlowpipeConstruction {
    /// The error of a step from which a jump may start, in place of the default.
    pub tolerance: Option<f64>,
    pub sets: Sets,
}

impl TimeElapse for FlowpipeConstruction {
    fn elapse(&self, query: &Query<'_>) -> Result<Fragment, Stop> {
        let entry = query.entry_constraints();
        let context = self.context(query, &entry);
        let mut start = query.mode.departing(&entry, context.arrival_cut);
        if start.is_empty() {
            return Ok(Fragment::motionless(query.mode, &entry, context.arrival_cut));
        }
        let invariant_alone = || FrozenNormals::default().elapse(&context.query);
        // Along straight lines, an invariant loses nothing against time steps.
        if context.affords_invariants() && query.dynamics.flow.is_constant_rate() {
            return invariant_alone();
        }
        let representation = self.representation(query);
        match Construction::new(&context, &mut start, &representation).and_then(|it| it.run(&entry)) {
            Err(Stop::Inapplicable { .. }) if context.affords_invariants() => invariant_alone(),
            result => result,
        }
    }
}

impl FlowpipeConstruction {
    fn context<'a>(&self, query: &Query<'a>, entry: &[Constraint]) -> FlowpipeContext<'a> {
        let whole = HPolyhedron::new(entry);
        let width = |i| Some(whole.range(i).width()).filter(|width| width.is_finite()).unwrap_or(0.0);
        let factor = if self.sets == Sets::Support { 1.0 } else { tuning::COARSE_SET_FACTOR };
        let refinement = 0.5f64.powi(query.precision.min(12) as i32);
        FlowpipeContext {
            query: Query { earlier: None, ..*query },
            bad: query.goal.bad().at(&query.mode.id.locations),
            arrival_cut: query.gains_from_arrival_cut(entry),
            entry_widths: (0..query.dynamics.dimension).map(width).collect(),
            tolerance: self.tolerance.unwrap_or(tuning::STEP_ERROR) * factor * refinement,
        }
    }

    fn representation(&self, query: &Query<'_>) -> Representation {
        match self.sets {
            Sets::Box => Representation::Box,
            Sets::Zonotope(order) => Representation::Zonotope { order: order.into() },
            Sets::Template => {
                let oblique = query.directions.forms().iter().filter(|form| form.terms().len() > 1);
                Representation::Template(oblique.cloned().collect())
            }
            Sets::Support => Representation::Support,
        }
    }
}

/// A flowpipe in the making.
struct Construction<'a> {
    context: &'a FlowpipeContext<'a>,
    start: &'a mut HPolyhedron,
    representation: &'a Representation,
    flowpipe: Flowpipe<'a>,
    /// An invariant that cuts every step. It is computed only once a step or a tail meets the bad set.
    invariant: Option<Vec<Constraint>>,
    strides: Vec<Stride>,
    steps: usize,
    /// The next step is at most `2^level` long.
    level: i32,
    /// The steps from which a jump may start, each with its number.
    at_guards: Vec<(usize, Segment)>,
}

impl<'a> Construction<'a> {
    fn new(
        context: &'a FlowpipeContext<'a>,
        start: &'a mut HPolyhedron,
        representation: &'a Representation,
    ) -> Result<Self, Stop> {
        let flowpipe = Flowpipe::new(context.query.mode, start, &[], context.arrival_cut, representation)
            .map_err(|error| context.stop(error))?;
        // Time steps know nothing of a variable that starts unbounded, while an invariant may bound one side.
        let is_lost = |i: usize| !flowpipe.state_space.is_inert[i] && flowpipe.offsets[i] != Interval::ZERO;
        let mut variables = context.query.directions.forms().iter().flat_map(Linear::support);
        if context.affords_invariants() && variables.any(is_lost) {
            return Err(context.inapplicable("the entry set is unbounded"));
        }
        Ok(Self {
            context,
            start,
            representation,
            level: flowpipe.exponential.base().min(0) + 1,
            flowpipe,
            invariant: None,
            strides: Vec::new(),
            steps: 0,
            at_guards: Vec::new(),
        })
    }

    fn run(mut self, entry: &[Constraint]) -> Result<Fragment, Stop> {
        let mut schedule = TailSchedule::new(self.flowpipe.exponential.clone(), &self.context.query);
        loop {
            let has_left = self.or_with_invariant(Self::step)?;
            if has_left {
                return Ok(self.finish(entry, None));
            }
            if let Some(attempt) = schedule.attempt(self.steps, self.flowpipe.time.to_f64()) {
                let found_tail =
                    self.or_with_invariant(|it| tail::find(it.context, &it.flowpipe, attempt))?;
                if found_tail.is_some() {
                    return Ok(self.finish(entry, found_tail));
                }
            }
        }
    }

    /// Takes one step, and says whether every wait has left the mode by its end.
    fn step(&mut self) -> Result<bool, Stop> {
        let step = step::take(self.context, &mut self.flowpipe, self.level)?;
        match self.strides.last_mut() {
            Some(stride) if stride.level == step.level => stride.count += 1,
            _ => self.strides.push(Stride { level: step.level, count: 1 }),
        }
        self.level = step.level + i32::from(step.has_room && step.level < MAX_LEVEL / 2);
        let is_touched = |face: &Face| !face.reached.fails_for(face.reached.normal.over(&step.segment.hull));
        let may_have_left = self.context.query.mode.faces().iter().any(is_touched);
        self.at_guards.extend(step.may_jump.then_some((self.steps, step.segment)));
        self.steps += 1;
        Ok(may_have_left && CutSegment::new(&self.flowpipe.now()).is_empty())
    }

    /// Runs `task`. If it meets the bad set, adds an invariant to the flowpipe and runs it again. An
    /// invariant is exact where a step's rounding is not, as at a limit that runs approach and never reach.
    fn or_with_invariant<T>(&mut self, task: impl Fn(&mut Self) -> Result<T, Stop>) -> Result<T, Stop> {
        let outcome = task(self);
        let may_help = self.invariant.is_none()
            && self.context.affords_invariants()
            && self.context.bad != Formula::TRUE;
        if !(may_help && matches!(outcome, Err(Stop::MetBadSet { .. }))) {
            return outcome;
        }
        let invariant = self.invariant.insert(self.context.invariant(self.start)?);
        self.flowpipe.assume(invariant, self.at_guards.iter_mut().map(|(_, segment)| segment));
        task(self)
    }

    /// The fragment for the steps so far. With no tail, no wait outlasts them.
    fn finish(mut self, entry: &[Constraint], found_tail: Option<FoundTail>) -> Fragment {
        let (tail, next) = match found_tail {
            None => (Tail::HandOver(Target::Nowhere), None),
            Some(FoundTail::Box { within, ever_after }) => {
                self.at_guards.push((self.steps, *ever_after));
                (Tail::Within(within), None)
            }
            Some(FoundTail::Invariant(node)) => (Tail::HandOver(Target::Node(NodeId(1))), Some(*node)),
        };
        let rule = Rule::Steps {
            bound: self.invariant.unwrap_or_default(),
            strides: self.strides,
            tail,
            representation: self.representation.clone(),
        };
        let mut fragment = Fragment::single(self.context.query.mode, entry, rule, self.context.arrival_cut);
        fragment.nodes.extend(next);
        Fragment { computed: Computed::Segments(self.at_guards), ..fragment }
    }
}
