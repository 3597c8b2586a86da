//! The modes that runs from some sets may visit, each with a simple linear invariant.
//!
//! The invariant is the largest inductive subset of some candidate rows, as in the Houdini algorithm. It has
//! such facts as the range of a parameter or the sign of a speed, which a later search may then assume.

use std::sync::Arc;

use crate::elapse::Stop;
use crate::flowpipe::{ModeData, is_stated_by};
use crate::geometry::{Directions, HPolyhedron};
use crate::limits::work;
use crate::linear::{Constraint, Linear, Relation, homogeneous, left_kernel};
use crate::model::{Formula, ModeId, Start, Update};
use crate::number::Rational;
use crate::search::problem::Problem;
use crate::search::tuning;

/// A mode that runs may visit.
#[derive(Clone)]
pub struct Vertex {
    pub mode: Arc<ModeData>,
    pub bound: Vec<Constraint>,
    /// The jumps that the bound does not rule out.
    pub edges: Vec<Edge>,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub jump: usize,
    /// `None` if every state of the target is bad.
    pub target: Option<usize>,
}

impl Vertex {
    /// The domain and the bound.
    pub fn rows(&self) -> Vec<Constraint> {
        [&self.mode.domain[..], &self.bound].concat()
    }

    /// Drops rows of the bound until the flow leaves through none of the others.
    fn close(&mut self) {
        let Some(dynamics) = &self.mode.dynamics else { return };
        loop {
            let rows = self.rows().into_iter().chain(dynamics.flow.constraints.iter().cloned());
            let mut closure = HPolyhedron::new(&Vec::from_iter(rows.map(|row| row.closure())));
            closure.is_empty();
            let before = self.bound.len();
            self.bound.retain(|row| {
                let inward = Constraint::new(dynamics.flow.lie(&row.normal), Relation::Le);
                dynamics.never_increases(&row.normal)
                    || is_stated_by(&self.mode.domain, row)
                    || closure.with([&row.reversed()]).implies(&inward)
            });
            if self.bound.len() == before {
                return;
            }
        }
    }
}

#[derive(Clone, Default)]
pub struct ModeGraph {
    pub vertices: Vec<Vertex>,
}

/// A graph in the making.
struct Exploration<'a, 'p> {
    problem: Problem<'p>,
    graph: ModeGraph,
    candidates: Vec<Constraint>,
    assumed: &'a [Constraint],
    /// The vertices whose bound has changed since their jumps were followed.
    changed: Vec<usize>,
}

impl ModeGraph {
    /// The `assumed` rows are candidates too, and a reset is not tested against them. The caller must show
    /// that each jump keeps them.
    pub fn new(problem: Problem<'_>, starts: &[Start], assumed: &[Constraint]) -> Result<Self, Stop> {
        let plain = Exploration::run(problem, starts, Vec::new(), &[])?;
        let candidates = [candidates(problem, starts, &plain), assumed.to_vec()].concat();
        let mut graph = Exploration::run(problem, starts, candidates, assumed)?;
        for vertex in &mut graph.vertices {
            for row in std::mem::take(&mut vertex.bound) {
                if !is_stated_by(&vertex.mode.domain, &row) && !is_stated_by(&vertex.bound, &row) {
                    vertex.bound.retain(|other| !row.subsumes(other));
                    vertex.bound.push(row);
                }
            }
        }
        Ok(graph)
    }

    pub fn index(&self, mode: &ModeId) -> Option<usize> {
        self.vertices.iter().position(|vertex| vertex.mode.id == *mode)
    }

    pub fn flows(&self) -> impl Iterator<Item = &Update> {
        self.vertices.iter().filter_map(|vertex| vertex.mode.flow.as_deref())
    }

    pub fn resets(&self) -> impl Iterator<Item = &Update> {
        self.vertices.iter().flat_map(|it| it.edges.iter().map(|edge| &*it.mode.jumps[edge.jump].reset))
    }

    /// The linear forms that some flow does not change.
    pub fn conserved_forms(&self) -> Directions {
        let mut forms = Directions::default();
        for flow in self.flows() {
            let width = flow.values().len() + flow.choices.len() + 1;
            let rates = flow.values().iter().map(|(i, rate)| (*i, homogeneous(rate)));
            forms.extend(&Vec::from_iter(left_kernel(width, rates)));
        }
        forms
    }
}

/// For each variable and each conserved form: its sign, and its range over the starts. Also the rows of
/// the guards and of the property.
fn candidates(problem: Problem<'_>, starts: &[Start], graph: &ModeGraph) -> Vec<Constraint> {
    let mut forms = graph.conserved_forms();
    forms.extend(&Vec::from_iter((0..problem.dimension()).map(Linear::unit)));
    let mut sets: Vec<_> = starts.iter().map(|start| HPolyhedron::new(&start.states)).collect();
    let mut rows = Vec::new();
    for form in forms.both_ways().take_while(|_| problem.budget.poll().is_ok()) {
        let bounds: Option<Vec<_>> = sets.iter_mut().map(|set| set.supremum(&form)).collect();
        let Some(highest) = bounds.and_then(|bounds| bounds.into_iter().max()) else { continue };
        rows.extend(highest.is_negative().then(|| Constraint::at_most(form.clone(), Rational::ZERO)));
        rows.push(Constraint::at_most(form, highest));
    }
    let guards =
        graph.vertices.iter().flat_map(|it| it.edges.iter().map(|edge| &it.mode.jumps[edge.jump].enabled));
    let guards = guards.flatten().flat_map(|row| row.closure().inequalities());
    let property = problem.goal.bad().constraints().into_iter().take(tuning::MOST_HAZARDS);
    for row in guards.chain(property.flat_map(Constraint::complement)) {
        if row.normal.dimension() <= problem.dimension() && !rows.contains(&row) {
            rows.push(row);
        }
    }
    rows
}

impl Exploration<'_, '_> {
    fn run(
        problem: Problem<'_>,
        starts: &[Start],
        candidates: Vec<Constraint>,
        assumed: &[Constraint],
    ) -> Result<ModeGraph, Stop> {
        let mut it =
            Exploration { problem, graph: ModeGraph::default(), candidates, assumed, changed: vec![] };
        for start in starts {
            let mut states = HPolyhedron::new(&start.states);
            it.arrive(&start.mode, &mut states, &Update::default())?.ok_or(Stop::NoFixpoint)?;
        }
        while let Some(index) = it.changed.pop() {
            let mode = it.graph.vertices[index].mode.clone();
            let states = HPolyhedron::new(&it.graph.vertices[index].rows());
            let mut edges = Vec::new();
            for (jump, taken) in mode.jumps.iter().enumerate() {
                let mut states = states.with(&taken.enabled);
                if !states.is_empty() {
                    edges.push(Edge { jump, target: it.arrive(&taken.target, &mut states, &taken.reset)? });
                }
            }
            it.graph.vertices[index].edges = edges;
        }
        Ok(it.graph)
    }

    /// Weakens a mode's bound until it holds for the image of `states`. Returns its vertex, unless the whole
    /// mode is bad.
    fn arrive(
        &mut self,
        mode: &ModeId,
        states: &mut HPolyhedron,
        reset: &Update,
    ) -> Result<Option<usize>, Stop> {
        self.problem.budget.poll()?;
        if self.problem.goal.bad().at(&mode.locations) == Formula::TRUE {
            return Ok(None);
        }
        let known = self.graph.index(mode);
        let index = known.unwrap_or(self.graph.vertices.len());
        if index >= tuning::MOST_INVARIANT_MODES {
            return Err(Stop::NoFixpoint);
        } else if known.is_none() {
            let mode = self.problem.modes.get(mode)?;
            self.graph.vertices.push(Vertex { mode, bound: self.candidates.clone(), edges: Vec::new() });
        }
        let vertex = &mut self.graph.vertices[index];
        let before = vertex.bound.len();
        work::charge(2_000 * (before + 1));
        let is_assumed = |row: &Constraint| !reset.is_identity() && self.assumed.contains(row);
        vertex.bound.retain(|row| is_assumed(row) || states.implies(&reset.before(row)));
        if known.is_none() || vertex.bound.len() < before {
            vertex.close();
            self.changed.extend((!self.changed.contains(&index)).then_some(index));
        }
        Ok(Some(index))
    }
}
