//! The first jumps of a loop, one by one, for as long as a guard on the state may still fire.
//!
//! Each wait is an ordinary flowpipe, which is cut at the guards. The states that take a jump become a *piece*: a
//! polyhedron whose normals move with the states, so that it loses next to nothing where no guard cuts it.

use rustc_hash::FxHashMap;

use super::closure::Closure;
use super::frame::Frame;
use super::phases::{Zone, is_clocked};
use super::resolution::Resolution;
use crate::elapse::{
    Entry, FlowpipeConstruction, Fragment, Query, Sets, Stop, TemplateFamily, TimeElapse, for_each_part,
    time_of,
};
use crate::flowpipe::ModeData;
use crate::limits::{Allowance, work};
use crate::linear::{Affine, Constraint, Linear, at_most};
use crate::model::{Formula, ModeId};
use crate::number::{Rational, round_up};
use crate::periodic::{Bounds, Timing};
use crate::proof::{Certificate, Duration, Exit, Node, NodeId, Part, Rule, Step, Tail, Target, meets};
use crate::search::tuning;
use crate::sets::{ConvexSet, Directions, HPolyhedron};
use crate::simulate::Simulator;

/// An entry set whose node has no rule yet.
pub struct Piece {
    pub node: NodeId,
    pub zone: Zone,
    frame: Frame,
    /// How many jumps on the way here a guard has triggered. Pieces that differ in this are at different times.
    detours: usize,
}

/// A piece in the making.
struct Arrivals {
    piece: Piece,
    /// The mode and the jump that the states come from.
    from: (ModeId, usize),
    /// Normals in opposite pairs, each with its offset so far.
    offsets: Vec<(Linear, f64)>,
}

pub struct Transient {
    pub certificate: Certificate,
    /// The number of jumps before the open pieces.
    pub generation: usize,
    /// The pieces of the next generation.
    next: Vec<Arrivals>,
    /// The last generation in which each jump was taken.
    pub last_taken: FxHashMap<(ModeId, usize), usize>,
    /// The largest magnitude of each variable so far.
    sizes: Vec<f64>,
}

impl Transient {
    /// The transient before any jump, and the pieces of the initial sets.
    pub fn new(resolution: &Resolution<'_>) -> Result<(Self, Vec<Piece>), Stop> {
        let Resolution { problem, clocks, .. } = *resolution;
        let mut transient = Self {
            certificate: Certificate::default(),
            generation: 0,
            next: Vec::new(),
            last_taken: FxHashMap::default(),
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
            pieces.push(Piece { node, zone, frame: transient.axes(resolution), detours: 0 });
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

    fn axes(&self, resolution: &Resolution<'_>) -> Frame {
        Frame::new((0..self.sizes.len()).filter(|&i| !resolution.clocks.is_timing(i)).collect(), &self.sizes)
    }

    /// Covers a piece for all time by a loop, and follows the jumps that leave it.
    pub fn close(
        &mut self,
        resolution: &Resolution<'_>,
        piece: &Piece,
        closure: Closure,
        bounds: &Bounds,
    ) -> Result<(), Stop> {
        for (index, (phase, states)) in bounds.parts().enumerate() {
            let mode = &closure.graph.phases[phase].mode;
            let claim = &closure.claim.phases[phase];
            let states = ConvexSet::Polyhedron(states);
            for jump in
                (0..mode.jumps.len()).filter(|&jump| !claim.links.iter().any(|link| link.jump == jump))
            {
                let mut states = states.with(&mode.jumps[jump].enabled);
                if !states.is_surely_empty() {
                    let frame = self.axes(resolution);
                    let target = self.arrive(
                        resolution,
                        mode,
                        jump,
                        &claim.timing,
                        piece.detours,
                        &mut states,
                        || Ok(frame),
                    )?;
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
        let Resolution { problem, clocks, .. } = *resolution;
        let Node { mode, entry, .. } = &self.certificate.nodes[piece.node.0];
        let mode = &*problem.modes.get(mode)?;
        let mut set = HPolyhedron::new(entry);
        let widths: Vec<_> =
            piece.frame.normals().iter().map(|form| set.estimate(form) + set.estimate(&-form)).collect();
        let bad = problem.goal.bad().at(&mode.id.locations);
        let timing = piece.zone.rows(clocks);
        let mut nodes = elapse(resolution, mode, entry)?.nodes;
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
                        let frame = || {
                            moved(resolution, &piece.frame, &widths, mode, jump, &timing, time_of(node, part))
                        };
                        let target =
                            self.arrive(resolution, mode, jump, &timing, piece.detours, &mut states, frame)?;
                        exits.push(Exit { part, jump, target });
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

    /// Adds the image of some states under a jump to a piece of the next generation. Their wait began within `timing`.
    #[expect(clippy::too_many_arguments, reason = "they share no other use")]
    fn arrive(
        &mut self,
        resolution: &Resolution<'_>,
        mode: &ModeData,
        jump: usize,
        timing: &[Constraint],
        detours: usize,
        states: &mut ConvexSet<'_>,
        frame: impl FnOnce() -> Result<Frame, Stop>,
    ) -> Result<Target, Stop> {
        let Resolution { problem, clocks, .. } = *resolution;
        let mut waits = Timing::new(mode, problem.dimension(), timing).before(jump);
        let is_regular = waits.lengths().is_none_or(|lengths| is_clocked(clocks, mode, jump, &lengths));
        let detours = detours + usize::from(!is_regular);
        let zone = Zone::after(clocks, mode, jump, &mut waits);
        let from = (mode.id.clone(), jump);
        let known = self
            .next
            .iter()
            .position(|it| it.from == from && it.piece.zone == zone && it.piece.detours == detours);
        if known.is_none() {
            let frame = frame()?;
            let target = problem.modes.get(&mode.jumps[jump].target)?;
            let offsets = normals(resolution, &frame, &target)
                .into_iter()
                .map(|form| (form, f64::NEG_INFINITY))
                .collect();
            let node = self.add_node(&target.id, zone.rows(clocks));
            self.last_taken.insert(from.clone(), self.generation);
            self.next.push(Arrivals { piece: Piece { node, zone, frame, detours }, from, offsets });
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

    /// Completes the pieces of the next generation, and returns them.
    pub fn advance(&mut self) -> Vec<Piece> {
        self.generation += 1;
        let mut pieces = Vec::new();
        for Arrivals { piece, offsets, .. } in std::mem::take(&mut self.next) {
            let row = |(index, (form, offset)): (usize, &(Linear, f64))| {
                let width =
                    Some(offset + offsets[index ^ 1].1).filter(|width| width.is_finite()).unwrap_or(0.0);
                at_most(form, round_up(*offset, width * 1e-6))
            };
            let rows: Vec<_> = offsets.iter().enumerate().filter_map(row).collect();
            self.measure(&HPolyhedron::new(&rows));
            self.certificate.nodes[piece.node.0].entry.extend(rows);
            pieces.push(Piece { frame: piece.frame.rescaled(&self.sizes), ..piece });
        }
        pieces
    }
}

fn elapse(resolution: &Resolution<'_>, mode: &ModeData, entry: &[Constraint]) -> Result<Fragment, Stop> {
    let Resolution { problem, precision, .. } = *resolution;
    let Some(dynamics) = &mode.dynamics else {
        return Ok(Fragment::single(mode, entry, Rule::Closed { bound: Vec::new() }, false));
    };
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

/// The frame after a wait of about `time` and a jump. The wait began within `timing`, which may know its length better.
fn moved(
    resolution: &Resolution<'_>,
    frame: &Frame,
    widths: &[f64],
    mode: &ModeData,
    jump: usize,
    timing: &[Constraint],
    time: f64,
) -> Result<Frame, Stop> {
    let Resolution { problem, clocks, .. } = *resolution;
    let lengths = Timing::new(mode, problem.dimension(), timing).before(jump).lengths();
    let clocked = lengths.filter(|lengths| is_clocked(clocks, mode, jump, lengths));
    let middle =
        clocked.map(|it| (it.longest.as_ref().unwrap_or(&it.shortest) + &it.shortest) * Rational::new(1, 2));
    let time = middle.or(Rational::from_f64(time)).filter(|_| mode.flow.is_some()).unwrap_or_default();
    let zeros = |count: usize| vec![Rational::ZERO; count];
    let wait = Step::Wait {
        duration: Duration::Exactly(time),
        choices: zeros(mode.flow.as_ref().map_or(0, |it| it.choices.len())),
    };
    let jump = Step::Jump { jump, choices: zeros(mode.jumps[jump].reset.choices.len()) };
    let nothing = Formula::FALSE;
    let simulator = Simulator::new(problem.system(), &nothing);
    Ok(match (simulator.step_map(&mode.id, &wait, &[])?, simulator.step_map(&mode.id, &jump, &[])?) {
        (Some((wait, _)), Some((jump, _))) => frame.after(&wait.then(&jump).matrix, widths),
        _ => frame.clone(),
    })
}

/// The normals of a piece, in opposite pairs: those of its frame, the axes, and those of its mode's guards. The `loop`
/// rule makes its parallelotope of the first.
fn normals(resolution: &Resolution<'_>, frame: &Frame, mode: &ModeData) -> Vec<Linear> {
    let dimension = resolution.problem.dimension();
    let mut directions = Directions::default();
    directions.extend(&frame.normals());
    directions.extend(&Vec::from_iter((0..dimension).map(Linear::unit)));
    let guards = mode.jumps.iter().flat_map(|jump| &jump.enabled).map(|row| &row.normal);
    directions.extend(guards.filter(|normal| normal.dimension() <= dimension));
    directions.both_ways().collect()
}
