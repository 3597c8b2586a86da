//! The first jumps of a loop, one by one, for as long as a guard on the state may still fire.
//!
//! Each wait is an ordinary flowpipe, which is cut at the guards. The states that take a jump become a
//! *piece*: a polyhedron whose normals move with the states, so that it loses next to nothing where no guard
//! cuts it.

use super::Clocks;
use super::closure::Closure;
use super::frame::Frame;
use super::history::History;
use super::phases::{Zone, is_clocked};
use super::resolution::Resolution;
use crate::elapse::{
    Entry, FlowpipeConstruction, Fragment, Goal, Query, Sets, Stop, TemplateFamily, TimeElapse,
    for_each_part, time_of,
};
use crate::flowpipe::{MAX_LEVEL, ModeData, duration};
use crate::geometry::{ConvexSet, Directions, HPolyhedron};
use crate::limits::{Allowance, work};
use crate::linear::{Affine, Constraint, Linear, Relation, at_most, project};
use crate::model::{ModeId, Update};
use crate::number::{Rational, round_up};
use crate::periodic::{Bounds, Lengths, Timing, parallelotope};
use crate::proof::{
    Certificate, Duration, Exit, Node, NodeId, Part, Rule, Step, Stride, Tail, Target, meets,
};
use crate::search::problem::Problem;
use crate::search::tuning;
use crate::simulate::Simulator;

/// How often the time step at which a clock triggers a jump is halved.
const HALVINGS: i32 = 8;

/// An entry set whose node has no rule yet.
pub struct Piece {
    pub node: NodeId,
    pub zone: Zone,
    frames: Vec<Frame>,
    pub history: History,
}

/// A jump from some states of a piece, whose wait began in a zone.
struct Departure<'a> {
    piece: &'a Piece,
    mode: &'a ModeData,
    zone: &'a Zone,
    jump: usize,
    /// About how long the wait has lasted. `None` after a loop, where the piece's frames mean nothing any
    /// more.
    time: Option<f64>,
}

/// A piece in the making.
struct Arrivals {
    piece: Piece,
    /// The mode and the jump that the states come from.
    from: (ModeId, usize),
    /// Normals in opposite pairs, each with its offset so far.
    offsets: Vec<(Linear, f64)>,
}

pub struct Transient<'a> {
    simulator: Simulator<'a>,
    pub certificate: Certificate,
    /// The number of jumps before the open pieces.
    pub generation: usize,
    /// The pieces of the next generation.
    next: Vec<Arrivals>,
    /// The largest magnitude of each variable so far.
    sizes: Vec<f64>,
}

impl<'a> Transient<'a> {
    /// The transient before any jump, and the pieces of the initial sets.
    pub fn new(problem: Problem<'a>, resolution: &Resolution<'_>) -> Result<(Self, Vec<Piece>), Stop> {
        let clocks = resolution.clocks;
        let mut transient = Self {
            certificate: Certificate::default(),
            generation: 0,
            next: Vec::new(),
            simulator: Simulator::new(problem.system(), Goal::Bound.bad()),
            sizes: vec![0.0; problem.dimension()],
        };
        let mut pieces = Vec::new();
        for start in problem.system().starts()? {
            problem.budget.poll()?;
            let mut states = HPolyhedron::new(&start.states);
            if states.is_empty() {
                transient.certificate.starts.push(Target::Nowhere);
                continue;
            } else if pieces.len() >= tuning::MOST_PIECES {
                return Err(Stop::NoFixpoint);
            }
            transient.measure(&states);
            let zone = Zone::new(clocks, |form| states.supremum(form));
            let node = transient.add_node(&start.mode, start.states);
            transient.certificate.starts.push(Target::Node(node));
            pieces.push(Piece {
                node,
                zone,
                frames: transient.axes(resolution),
                history: History::default(),
            });
        }
        Ok((transient, pieces))
    }

    fn add_node(&mut self, mode: &ModeId, entry: Vec<Constraint>) -> NodeId {
        let rule = Rule::Closed { bound: Vec::new() };
        self.certificate.nodes.push(Node {
            mode: mode.clone(),
            entry,
            rule,
            arrival_cut: false,
            exits: Vec::new(),
        });
        NodeId(self.certificate.nodes.len() - 1)
    }

    fn measure(&mut self, states: &HPolyhedron) {
        for (size, range) in
            self.sizes.iter_mut().zip(states.ranges()).filter(|(_, range)| range.is_bounded())
        {
            *size = size.max(range.magnitude());
        }
    }

    /// One frame follows how the state depends on the parameters. A loop makes no use of a row that mentions one, so
    /// if there are any, a second frame leaves them out.
    fn axes(&self, Resolution { clocks, .. }: &Resolution<'_>) -> Vec<Frame> {
        let all = Vec::from_iter((0..self.sizes.len()).filter(|&i| !clocks.is_timing(i)));
        let moving = all.iter().copied().filter(|&i| !clocks.is_constant(i)).collect();
        let mut variables = vec![all, moving];
        variables.dedup();
        variables.into_iter().map(|variables| Frame::new(variables, &self.sizes)).collect()
    }

    /// Covers a piece for all time by a loop, and follows the jumps that leave it.
    pub fn close(
        &mut self,
        resolution: &Resolution<'_>,
        piece: &Piece,
        closure: Closure,
        bounds: &Bounds,
    ) -> Result<(), Stop> {
        let parts = closure.may_be_left().then(|| bounds.parts());
        for (index, (phase, states)) in parts.into_iter().flatten().enumerate() {
            let mode = &closure.graph.phases[phase].mode;
            let states = ConvexSet::Polyhedron(states);
            for jump in closure.leaving(phase) {
                let mut states = states.with(&mode.jumps[jump].enabled);
                if !states.is_surely_empty() {
                    let departure = Departure { piece, mode, zone: &closure.zones[phase], jump, time: None };
                    let target = self.arrive(resolution, &departure, &mut states)?;
                    self.certificate.nodes[piece.node.0].exits.push(Exit {
                        part: Part::Flow(index),
                        jump,
                        target,
                    });
                }
            }
        }
        self.certificate.nodes[piece.node.0].rule = Rule::Loop(closure.claim.into());
        Ok(())
    }

    /// Covers one wait from a piece by a flowpipe, and follows its jumps.
    pub fn unroll(&mut self, resolution: &Resolution<'_>, piece: &Piece) -> Result<(), Stop> {
        let problem = resolution.problem;
        let Node { mode, entry, .. } = &self.certificate.nodes[piece.node.0];
        let mode = &*problem.modes.get(mode)?;
        let bad = problem.goal.bad().at(&mode.id.locations);
        let mut nodes = elapse(resolution, mode, entry)?.nodes;
        if let Rule::Steps { strides, .. } = &mut nodes[0].rule {
            let waits = Timing::new(mode, problem.dimension(), &piece.zone.rows(resolution.clocks));
            let lengths = mode.jumps.iter().filter_map(|jump| waits.before(jump).lengths());
            let ends = lengths.flat_map(|lengths| [Some(lengths.shortest), lengths.longest]).flatten();
            *strides = narrowed(strides, &Vec::from_iter(ends.map(|end| end.to_f64())));
        }
        for node in &mut nodes {
            let mut exits = Vec::new();
            for_each_part(problem.modes, node, problem.budget, |part, states| {
                if let Some(mut met) = meets(&states.with(&mode.invariant), &bad, problem.budget)? {
                    return Err(Stop::met_bad_set(&mode.id, &mut met, problem.dimension()));
                }
                for jump in 0..mode.jumps.len() {
                    let enabled = mode.enabled(jump, node.arrival_cut && part != Part::Entry);
                    let Some(mut states) = (!states.misses(enabled)).then(|| states.with(enabled)) else {
                        continue;
                    };
                    if !states.is_surely_empty() {
                        let departure = Departure {
                            piece,
                            mode,
                            zone: &piece.zone,
                            jump,
                            time: Some(time_of(node, part)),
                        };
                        exits.push(Exit {
                            part,
                            jump,
                            target: self.arrive(resolution, &departure, &mut states)?,
                        });
                    }
                }
                Ok(())
            })?;
            node.exits = exits;
        }
        // A flowpipe has at most one more node, which is its tail.
        if let Some(tail) = nodes.get(1).cloned()
            && let Rule::Steps { tail: Tail::HandOver(next), .. } = &mut nodes[0].rule
        {
            *next = Target::Node(NodeId(self.certificate.nodes.len()));
            self.certificate.nodes.push(tail);
        }
        self.certificate.nodes[piece.node.0] = nodes.swap_remove(0);
        Ok(())
    }

    /// Adds the image of some states under a jump to a piece of the next generation.
    fn arrive(
        &mut self,
        resolution: &Resolution<'_>,
        departure: &Departure<'_>,
        states: &mut ConvexSet<'_>,
    ) -> Result<Target, Stop> {
        let Resolution { problem, clocks, .. } = *resolution;
        let Departure { piece, mode, jump, .. } = *departure;
        let mut waits =
            Timing::new(mode, problem.dimension(), &departure.zone.rows(clocks)).before(&mode.jumps[jump]);
        let clocked = waits.lengths().filter(|lengths| is_clocked(clocks, mode, jump, lengths));
        let history = piece.history.after(clocks, mode, departure.zone, jump, clocked.is_some());
        let zone = Zone::after(clocks, &mode.jumps[jump], &mut waits);
        let from = (mode.id.clone(), jump);
        let is_alike = |it: &Arrivals| {
            it.from == from && it.piece.zone == zone && it.piece.history.switches == history.switches
        };
        let known = self.next.iter().position(is_alike);
        if known.is_none() {
            let frames = self.frames_after(resolution, departure, clocked)?;
            let target = problem.modes.get(&mode.jumps[jump].target)?;
            let offsets = normals(resolution, &frames, &target)
                .into_iter()
                .map(|form| (form, f64::NEG_INFINITY))
                .collect();
            let node = self.add_node(&target.id, zone.rows(clocks));
            self.next.push(Arrivals { piece: Piece { node, zone, frames, history }, from, offsets });
        }
        let index = known.unwrap_or(self.next.len() - 1);
        let arrivals = &mut self.next[index];
        for (form, offset) in &mut arrivals.offsets {
            work::charge(10_000);
            let Affine { linear, constant } = form.substitute(|i| mode.jumps[jump].reset.value(i));
            let upper = if linear.is_zero() { 0.0 } else { states.upper(&linear) };
            let constant = constant.to_f64();
            *offset = offset.max(upper + constant + 1e-12 * (upper.abs() + constant.abs()));
        }
        Ok(Target::Node(arrivals.piece.node))
    }

    /// The frames after a departure. If the clocks decide its `lengths`, they say best how long it has waited.
    fn frames_after(
        &self,
        resolution: &Resolution<'_>,
        departure: &Departure<'_>,
        lengths: Option<Lengths>,
    ) -> Result<Vec<Frame>, Stop> {
        let Departure { piece, mode, jump, time: Some(time), .. } = *departure else {
            return Ok(self.axes(resolution));
        };
        let middle = lengths
            .map(|it| (it.longest.as_ref().unwrap_or(&it.shortest) + &it.shortest) * Rational::new(1, 2));
        let time = middle.or(Rational::from_f64(time)).filter(|_| mode.flow.is_some()).unwrap_or_default();
        let zeros =
            |update: Option<&Update>| vec![Rational::ZERO; update.map_or(0, |update| update.choices.len())];
        let wait = Step::Wait { duration: Duration::Exactly(time), choices: zeros(mode.flow.as_deref()) };
        let jump = Step::Jump { jump, choices: zeros(Some(&mode.jumps[jump].reset)) };
        let simulator = &self.simulator;
        let (Some((wait, _)), Some((jump, _))) =
            (simulator.step_map(&mode.id, &wait, &[])?, simulator.step_map(&mode.id, &jump, &[])?)
        else {
            return Ok(piece.frames.clone());
        };
        let mut set = HPolyhedron::new(&self.certificate.nodes[piece.node.0].entry);
        let matrix = wait.then(&jump).matrix;
        let after = |frame: &Frame| {
            let widths: Vec<_> =
                frame.normals().iter().map(|form| set.estimate(form) + set.estimate(&-form)).collect();
            frame.after(&matrix, &widths)
        };
        Ok(piece.frames.iter().map(after).collect())
    }

    /// Completes the pieces of the next generation, and returns them. Those with the most switches come last,
    /// and so are followed first: a piece then keeps its own frame when the slivers of an earlier one join
    /// it.
    pub fn advance(&mut self, clocks: &Clocks) -> Vec<Piece> {
        self.generation += 1;
        let mut pieces = Vec::new();
        for Arrivals { piece, offsets, .. } in std::mem::take(&mut self.next) {
            let row = |(index, (form, offset)): (usize, &(Linear, f64))| {
                let width =
                    Some(offset + offsets[index ^ 1].1).filter(|width| width.is_finite()).unwrap_or(0.0);
                at_most(form, round_up(*offset, width * 1e-6))
            };
            let mut rows: Vec<_> = offsets.iter().enumerate().filter_map(row).collect();
            self.measure(&HPolyhedron::new(&rows));
            if overhangs(&rows, clocks, self.sizes.len()) {
                rows.sort_by_key(|row| row.normal.terms().len() > 1);
            }
            self.certificate.nodes[piece.node.0].entry.extend(rows);
            let frames = piece.frames.into_iter().map(|frame| frame.rescaled(&self.sizes)).collect();
            pieces.push(Piece { frames, ..piece });
        }
        pieces.sort_by_key(|piece| piece.history.switches);
        pieces
    }
}

/// Whether the parallelotope that a loop would make of these rows reaches far beyond their box, so that it does
/// better to start from the box. Jitter stretches a set along the flow, and a frame follows that badly.
fn overhangs(rows: &[Constraint], clocks: &Clocks, dimension: usize) -> bool {
    let is_usable = |form: &Linear| form.support().all(|i| clocks.is_state(i));
    let states = HPolyhedron::new(rows);
    parallelotope(rows, &Vec::from_iter(clocks.states()), is_usable, dimension).iter().any(|(i, value)| {
        let radius: f64 = value.linear.terms().iter().map(|(_, c)| c.to_f64().abs()).sum();
        states
            .ranges()
            .get(*i)
            .is_some_and(|own| 2.0 * radius > tuning::OVERHANG * own.width() + 1e-3 * own.magnitude())
    })
}

fn elapse(resolution: &Resolution<'_>, mode: &ModeData, entry: &[Constraint]) -> Result<Fragment, Stop> {
    let Resolution { problem, precision, .. } = *resolution;
    let Some(dynamics) = &mode.dynamics else {
        return Ok(Fragment::single(mode, entry, Rule::Closed { bound: Vec::new() }, false));
    };
    if let Some(bound) = swept(entry, &dynamics.flow) {
        return Ok(Fragment::single(mode, entry, Rule::Closed { bound }, false));
    }
    let mut directions = TemplateFamily::Box.directions(mode, problem.dimension(), problem.goal, true);
    directions.extend(entry.iter().map(|row| &row.normal));
    FlowpipeConstruction { tolerance: Some(tuning::TRANSIENT_ERROR), sets: Sets::Support }.elapse(&Query {
        mode,
        dynamics,
        entry: Entry::Constraints(entry),
        goal: problem.goal,
        directions: &directions,
        precision: 2 * precision,
        fineness: tuning::TRANSIENT_FINENESS,
        earlier: None,
        allowance: &Allowance::unlimited(problem.budget),
    })
}

/// The states that waits from `entry` reach, exactly, if only clocks move and one starts at a known value, as between the
/// steps of a task in discrete time.
fn swept(entry: &[Constraint], flow: &Update) -> Option<Vec<Constraint>> {
    let waited = flow.values().len();
    let earlier = |(i, rate): &(usize, Affine)| {
        Some(Linear::unit(*i).add_scaled(&-rate.as_constant()?.clone(), &Linear::unit(waited)).into())
    };
    let earlier: Vec<Affine> = flow.values().iter().map(earlier).collect::<Option<_>>()?;
    let mut rows: Vec<_> = entry.iter().map(|row| row.substitute(|i| earlier.get(i))).collect();
    rows.iter().find(|row| row.relation == Relation::Eq && row.normal.mentions(waited))?;
    rows.push(Constraint::at_least(&Linear::unit(waited), &Rational::ZERO));
    Some(project(&rows, |i| i == waited).ok()?.iter().flat_map(Constraint::inequalities).collect())
}

/// The same strides, with ever shorter steps around each of some times. A guard on a clock cuts a step to a
/// slice, whose bound is loose in proportion to the step's length.
fn narrowed(strides: &[Stride], times: &[f64]) -> Vec<Stride> {
    let mut narrowed = Vec::<Stride>::new();
    let mut now = 0.0;
    for stride in strides {
        let mut open = vec![stride.level; stride.count];
        while let Some(level) = open.pop() {
            let end = now + duration(level);
            if level > (stride.level - HALVINGS).max(-MAX_LEVEL)
                && times.iter().any(|&time| now < time && time < end)
            {
                open.extend([level - 1; 2]);
                continue;
            }
            now = end;
            match narrowed.last_mut() {
                Some(last) if last.level == level => last.count += 1,
                _ => narrowed.push(Stride { level, count: 1 }),
            }
        }
    }
    narrowed
}

/// The normals of a piece, in opposite pairs: those of its frames, the axes, and those of its mode's guards.
/// The `loop` rule makes its parallelotope of those that come first in the entry set.
fn normals(resolution: &Resolution<'_>, frames: &[Frame], mode: &ModeData) -> Vec<Linear> {
    let dimension = resolution.problem.dimension();
    let mut directions = Directions::default();
    frames.iter().for_each(|frame| directions.extend(&frame.normals()));
    directions.extend(&Vec::from_iter((0..dimension).map(Linear::unit)));
    let guards = mode.jumps.iter().flat_map(|jump| &jump.enabled).map(|row| &row.normal);
    directions.extend(guards.filter(|normal| normal.dimension() <= dimension));
    directions.both_ways().collect()
}
