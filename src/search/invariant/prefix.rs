//! The transient: the first waits and jumps from the initial sets, covered by flowpipes.
//!
//! An invariant must contain the states that it starts from. Those after some jumps are often much nearer to
//! where the runs stay, so a smaller invariant will do.

use crate::elapse::{
    Entry, FlowpipeConstruction, Fragment, Query, Sets, Stop, TemplateFamily, TimeElapse, for_each_part,
};
use crate::flowpipe::ModeData;
use crate::geometry::{ConvexSet, HPolyhedron};
use crate::limits::{Allowance, work};
use crate::linear::{Constraint, Linear, at_most};
use crate::model::Start;
use crate::number::round_up;
use crate::proof::{Certificate, Exit, Node, NodeId, Part, Rule, Tail, Target, meets};
use crate::search::problem::Problem;
use crate::search::tuning;

/// A place in the certificate that names a target.
#[derive(Clone, Copy)]
enum Source {
    Start(usize),
    Exit { node: usize, exit: usize },
}

/// A certificate that is complete but for some sets, which have no node yet.
#[derive(Clone, Default)]
pub struct Prefix {
    certificate: Certificate,
    pub open: Vec<Start>,
    /// The places that lead to each of the open sets.
    sources: Vec<Vec<Source>>,
}

/// The template hull of the states that take one jump.
struct Arrivals {
    /// Normals in opposite pairs, each with its offset so far.
    offsets: Vec<(Linear, f64)>,
    sources: Vec<Source>,
}

impl Prefix {
    /// The prefix of no jumps, whose open sets are the initial ones.
    pub fn new(problem: Problem<'_>) -> Result<Self, Stop> {
        let mut prefix = Self::default();
        for (index, start) in problem.system().starts()?.into_iter().enumerate() {
            problem.budget.poll()?;
            prefix.certificate.starts.push(Target::Nowhere);
            if !HPolyhedron::new(&start.states).is_empty() {
                prefix.add(start, vec![Source::Start(index)])?;
            }
        }
        Ok(prefix)
    }

    fn add(&mut self, states: Start, sources: Vec<Source>) -> Result<(), Stop> {
        self.open.push(states);
        self.sources.push(sources);
        if self.open.len() > tuning::MOST_OPEN_SETS { Err(Stop::NoFixpoint) } else { Ok(()) }
    }

    /// The index that the first node after the prefix will have.
    pub fn next_node(&self) -> usize {
        self.certificate.nodes.len()
    }

    /// The whole certificate, given the other nodes and the one that each open set lies in.
    pub fn complete(&self, nodes: Vec<Node>, targets: &[NodeId]) -> Certificate {
        let mut whole = self.clone();
        whole.certificate.nodes.extend(nodes);
        self.sources.iter().zip(targets).for_each(|(sources, target)| whole.connect(sources, *target));
        whole.certificate
    }

    fn connect(&mut self, sources: &[Source], target: NodeId) {
        for source in sources {
            *match *source {
                Source::Start(index) => &mut self.certificate.starts[index],
                Source::Exit { node, exit } => &mut self.certificate.nodes[node].exits[exit].target,
            } = Target::Node(target);
        }
    }

    /// The prefix with one more wait and jump from each open set.
    pub fn longer(&self, problem: Problem<'_>) -> Result<Self, Stop> {
        let mut longer = Self { certificate: self.certificate.clone(), ..Self::default() };
        for (start, sources) in self.open.iter().zip(&self.sources) {
            longer.connect(sources, NodeId(longer.next_node()));
            longer.follow(problem, start)?;
        }
        Ok(longer)
    }

    /// Adds the nodes of a flowpipe, and opens a set for each jump that may leave it.
    fn follow(&mut self, problem: Problem<'_>, start: &Start) -> Result<(), Stop> {
        let mode = &*problem.modes.get(&start.mode)?;
        let bad = problem.goal.bad().at(&mode.id.locations);
        let mut arrivals: Vec<Option<Arrivals>> = mode.jumps.iter().map(|_| None).collect();
        for mut node in elapse(problem, mode, &start.states)?.nodes {
            let index = self.next_node();
            let mut exits = Vec::new();
            for_each_part(problem.modes, &node, problem.budget, |part, states| {
                if let Some(mut met) = meets(&states.with(&mode.invariant), &bad, problem.budget)? {
                    return Err(Stop::met_bad_set(&mode.id, &mut met, problem.dimension()));
                }
                for (jump, arrivals) in arrivals.iter_mut().enumerate() {
                    let mut states = states.with(mode.enabled(jump, node.arrival_cut && part != Part::Entry));
                    if !states.is_surely_empty() {
                        let arrivals = match arrivals {
                            Some(known) => known,
                            None => arrivals.insert(Arrivals::new(problem, mode, jump)?),
                        };
                        arrivals.include(mode, jump, &mut states);
                        arrivals.sources.push(Source::Exit { node: index, exit: exits.len() });
                        exits.push(Exit { part, jump, target: Target::Nowhere });
                    }
                }
                Ok(())
            })?;
            // A flowpipe has at most one more node, which is its tail.
            if let Rule::Steps { tail: Tail::HandOver(next @ Target::Node(_)), .. } = &mut node.rule {
                *next = Target::Node(NodeId(index + 1));
            }
            self.certificate.nodes.push(Node { exits, ..node });
        }
        for (jump, arrivals) in mode.jumps.iter().zip(arrivals) {
            let Some(arrivals) = arrivals else { continue };
            let states = [arrivals.rows(), problem.modes.get(&jump.target)?.domain.clone()].concat();
            self.add(Start { mode: jump.target.clone(), states }, arrivals.sources)?;
        }
        Ok(())
    }
}

impl Arrivals {
    fn new(problem: Problem<'_>, mode: &ModeData, jump: usize) -> Result<Self, Stop> {
        let target = problem.modes.get(&mode.jumps[jump].target)?;
        let normals = TemplateFamily::Modal.directions(&target, problem.dimension(), problem.goal, true);
        let offsets = normals.both_ways().map(|form| (form, f64::NEG_INFINITY)).collect();
        Ok(Self { offsets, sources: Vec::new() })
    }

    fn include(&mut self, mode: &ModeData, jump: usize, states: &mut ConvexSet<'_>) {
        for (form, offset) in &mut self.offsets {
            work::charge(10_000);
            let image = form.substitute(|i| mode.jumps[jump].reset.value(i));
            let upper = if image.linear.is_zero() { 0.0 } else { states.upper(&image.linear) };
            let constant = image.constant.to_f64();
            *offset = offset.max(upper + constant + 1e-12 * (upper.abs() + constant.abs()));
        }
    }

    fn rows(&self) -> Vec<Constraint> {
        let row = |(index, (form, offset)): (usize, &(Linear, f64))| {
            let width = Some(offset + self.offsets[index ^ 1].1).filter(|width| width.is_finite());
            at_most(form, round_up(*offset, width.unwrap_or(0.0) * 1e-3))
        };
        self.offsets.iter().enumerate().filter_map(row).collect()
    }
}

fn elapse(problem: Problem<'_>, mode: &ModeData, entry: &[Constraint]) -> Result<Fragment, Stop> {
    let Some(dynamics) = &mode.dynamics else {
        return Ok(Fragment::single(mode, entry, Rule::Closed { bound: Vec::new() }, false));
    };
    FlowpipeConstruction { tolerance: Some(tuning::TRANSIENT_ERROR), sets: Sets::Support }.elapse(&Query {
        mode,
        dynamics,
        entry: Entry::Constraints(entry),
        goal: problem.goal,
        directions: &TemplateFamily::Modal.directions(mode, problem.dimension(), problem.goal, true),
        precision: 0,
        fineness: tuning::TRANSIENT_FINENESS,
        earlier: None,
        allowance: &Allowance::unlimited(problem.budget),
    })
}
