//! A quadratic invariant in the making: the polyhedra that it must miss, and the functions found so far.

use super::super::stage::Stage;
use super::facts::Frame;
use crate::elapse::Stop;
use crate::geometry::HPolyhedron;
use crate::linear::{Constraint, impossible};
use crate::model::Formula;
use crate::proof::{Barrier, BarrierLink, Barriers, Certificate, Multipliers, Node, NodeId, Rule};
use crate::search::digraph::Digraph;
use crate::search::problem::Problem;
use crate::search::tuning;

/// A polyhedron that is to become a hole of the invariant.
#[derive(Clone)]
pub struct Hazard {
    pub vertex: usize,
    /// The index of the vertex's edge, if the hole is among the states that take it.
    pub edge: Option<usize>,
    pub rows: Vec<Constraint>,
}

pub struct PartialInvariant {
    pub stage: Stage,
    pub frame: Frame,
    /// The hazards that no function excludes yet. Those of one group get one function.
    pub groups: Vec<Vec<Hazard>>,
    /// By vertex: whether a hazard can be reached from it. The others need no function.
    pub is_live: Vec<bool>,
    /// By vertex, with a link for each edge.
    pub barriers: Vec<Barriers>,
    /// For each open set of the prefix, its multipliers for each function.
    pub entries: Vec<Vec<Multipliers>>,
}

impl PartialInvariant {
    pub fn new(problem: Problem<'_>, stage: Stage) -> Result<Self, Stop> {
        let mut groups = vec![jump_hazards(&stage)];
        for bad in problem.goal.bad().disjuncts() {
            problem.budget.poll()?;
            groups.push(bad_hazards(&stage, bad)?);
        }
        groups.retain(|group| !group.is_empty());
        if groups.iter().map(Vec::len).sum::<usize>() > tuning::MOST_HAZARDS {
            return Err(Stop::NoFixpoint);
        }
        let vertices = &stage.graph.vertices;
        let mut jumps = Digraph::new(vertices.len());
        let mut barriers = Vec::new();
        for (index, vertex) in vertices.iter().enumerate() {
            vertex
                .edges
                .iter()
                .filter_map(|edge| edge.target)
                .for_each(|target| jumps.add_edge(index, target));
            let links = vertex.edges.iter().map(|edge| BarrierLink {
                jump: edge.jump,
                target: edge.target.map(|target| NodeId(stage.prefix.next_node() + target)),
                holes: Vec::new(),
                gains: Vec::new(),
            });
            barriers.push(Barriers { links: links.collect(), ..Barriers::default() });
        }
        let distances = jumps.distances_to(groups.iter().flatten().map(|hazard| hazard.vertex));
        Ok(Self {
            frame: Frame::new(&stage, problem.dimension()),
            is_live: distances.iter().map(Option::is_some).collect(),
            entries: vec![Vec::new(); stage.prefix.open.len()],
            groups,
            barriers,
            stage,
        })
    }

    /// The certificate, once no hazard is left. It has a node for each vertex, and a copy of that for each
    /// open set of its mode but the first.
    pub fn certificate(&self) -> Certificate {
        let Stage { prefix, graph, .. } = &self.stage;
        let node = |vertex: usize, entry, multipliers: &[Multipliers]| {
            let mut barriers = self.barriers[vertex].clone();
            let entered = |(barrier, entry): (&mut Barrier, &Multipliers)| barrier.entry = entry.clone();
            barriers.functions.iter_mut().zip(multipliers).for_each(entered);
            let vertex = &graph.vertices[vertex];
            let rule = Rule::Quadratic { bound: vertex.bound.clone(), barriers: barriers.into() };
            Node { mode: vertex.mode.id.clone(), entry, rule, arrival_cut: false, exits: Vec::new() }
        };
        let mut nodes: Vec<_> =
            (0..graph.vertices.len()).map(|it| node(it, vec![impossible()], &[])).collect();
        let mut targets = Vec::new();
        for (start, multipliers) in prefix.open.iter().zip(&self.entries) {
            let vertex = graph.index(&start.mode).unwrap_or_default();
            let entered = node(vertex, start.states.clone(), multipliers);
            let index = if nodes[vertex].entry == [impossible()] { vertex } else { nodes.len() };
            nodes.splice(index..nodes.len().min(index + 1), [entered]);
            targets.push(NodeId(prefix.next_node() + index));
        }
        prefix.complete(nodes, &targets)
    }
}

/// The cases of a bad set in each mode that the linear invariant does not rule out.
fn bad_hazards(stage: &Stage, bad: &Formula) -> Result<Vec<Hazard>, Stop> {
    let mut hazards = Vec::new();
    for (index, vertex) in stage.graph.vertices.iter().enumerate() {
        let states = HPolyhedron::new(&vertex.rows());
        let cases = bad.at(&vertex.mode.id.locations).cases("the bad set")?;
        if cases.len() > tuning::MOST_HAZARDS {
            return Err(Stop::NoFixpoint);
        }
        let possible = cases.into_iter().filter(|rows| !states.with(rows).is_empty());
        hazards.extend(possible.map(|rows| Hazard { vertex: index, edge: None, rows }));
    }
    Ok(hazards)
}

/// The states that would jump into a bad mode, or out of their target's linear invariant.
fn jump_hazards(stage: &Stage) -> Vec<Hazard> {
    let vertices = &stage.graph.vertices;
    let mut hazards = Vec::new();
    for (index, vertex) in vertices.iter().enumerate() {
        for (position, edge) in vertex.edges.iter().enumerate() {
            let jump = &vertex.mode.jumps[edge.jump];
            let mut states = HPolyhedron::new(vertex.rows().iter().chain(&jump.enabled));
            let hazard = |rows| Hazard { vertex: index, edge: Some(position), rows };
            let Some(target) = edge.target else {
                hazards.push(hazard(Vec::new()));
                continue;
            };
            for row in vertices[target].bound.iter().map(|row| jump.reset.before(row)) {
                if !states.implies(&row) {
                    hazards.extend(row.complement().map(|outside| hazard(vec![outside])));
                }
            }
        }
    }
    hazards
}
