//! The abstract reachability graph of an exact search: the sets that it has found, the jumps that it has yet
//! to follow, and the proof that they make.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use super::modes::{ModeNumber, ModeTable, ReachedMode};
use crate::linear::Constraint;
use crate::proof::{Certificate, Exit, Node, NodeId, Part, Rule, Target};

/// A way into a mode.
#[derive(Clone, Copy, Debug)]
pub enum Edge {
    Start(usize),
    Jump { from: usize, jump: usize },
}

/// A set of states of one mode that is closed under waiting. It never changes.
pub struct Vertex<S> {
    pub number: ModeNumber,
    pub mode: Arc<ReachedMode>,
    pub set: S,
    /// The edge whose image gave rise to it.
    pub origin: Edge,
    /// Jumps, each with a vertex that holds its image.
    exits: Vec<(usize, usize)>,
    /// A later vertex whose set includes this one.
    covered_by: Option<usize>,
}

pub struct Graph<S> {
    pub vertices: Vec<Vertex<S>>,
    /// For each start, the vertex that holds its states, if it has any.
    starts: Vec<Option<usize>>,
    /// For each mode, its vertices that no other covers.
    current: Vec<Vec<usize>>,
    /// The edges to follow, each with its target. Those that seem nearest to the bad set come first: by the
    /// estimate for the target, and then by the gap of the source. No list is empty.
    queue: BTreeMap<(u64, u64), VecDeque<(Edge, ModeNumber)>>,
}

impl<S> Default for Graph<S> {
    fn default() -> Self {
        Self { vertices: Vec::new(), starts: Vec::new(), current: Vec::new(), queue: BTreeMap::new() }
    }
}

impl<S> Graph<S> {
    /// A graph with no vertex, whose starts are yet to be followed.
    pub fn new(modes: &ModeTable) -> Self {
        let mut queue = BTreeMap::<_, VecDeque<_>>::new();
        for (index, &(number, _)) in modes.starts.iter().enumerate() {
            queue.entry((modes.estimate(number), 0)).or_default().push_back((Edge::Start(index), number));
        }
        Self { vertices: Vec::new(), starts: vec![None; modes.starts.len()], current: Vec::new(), queue }
    }

    /// The next edge to follow, and where it leads. It stays the next until [`Self::resolve`].
    pub fn next(&mut self) -> Option<(Edge, ModeNumber)> {
        loop {
            match *self.queue.first_key_value()?.1.front()? {
                (Edge::Jump { from, .. }, _) if self.vertices[from].covered_by.is_some() => self.pop(),
                next => return Some(next),
            };
        }
    }

    fn pop(&mut self) -> Option<Edge> {
        let mut first = self.queue.first_entry()?;
        let (edge, _) = first.get_mut().pop_front()?;
        if first.get().is_empty() {
            first.remove();
        }
        Some(edge)
    }

    /// Records that the image of the next edge lies in the vertex `target`, or is empty.
    pub fn resolve(&mut self, target: Option<usize>) {
        match self.pop() {
            Some(Edge::Start(start)) => self.starts[start] = target,
            Some(Edge::Jump { from, jump }) => self.vertices[from].exits.extend(target.map(|to| (jump, to))),
            None => {}
        }
    }

    /// Resolves the next edge by a new vertex, which covers those whose sets it `includes`.
    ///
    /// `gap` may say how far the set is from the bad states of its mode. Among edges that seem equally near,
    /// the search then goes depth first, since simultaneous jumps have many orders. Without a gap it goes
    /// breadth first.
    pub fn insert(
        &mut self,
        modes: &ModeTable,
        mode: Arc<ReachedMode>,
        set: S,
        gap: Option<f64>,
        includes: impl Fn(&S, &S) -> bool,
    ) {
        let Some((origin, number)) = self.next() else { return };
        let from = self.vertices.len();
        self.resolve(Some(from));
        let current = number.slot(&mut self.current);
        current.retain(|&old| {
            let old = &mut self.vertices[old];
            old.covered_by = includes(&set, &old.set).then_some(from);
            old.covered_by.is_none()
        });
        current.push(from);
        for (jump, &to) in mode.targets.iter().enumerate() {
            // Positive floats are ordered as their bits are.
            let edges = self.queue.entry((modes.estimate(to), gap.map_or(0, f64::to_bits))).or_default();
            edges.insert(if gap.is_some() { 0 } else { edges.len() }, (Edge::Jump { from, jump }, to));
        }
        self.vertices.push(Vertex { number, mode, set, origin, exits: Vec::new(), covered_by: None });
    }

    /// The vertices of a mode that no other includes, newest first, each with its set.
    pub fn at(&self, number: ModeNumber) -> impl ExactSizeIterator<Item = (usize, &S)> {
        let current = self.current.get(number.index()).map_or(&[][..], Vec::as_slice);
        current.iter().rev().map(|&vertex| (vertex, &self.vertices[vertex].set))
    }

    /// The edges from a start up to `last`, in reverse order.
    pub fn ancestry(&self, last: Edge) -> impl Iterator<Item = Edge> {
        std::iter::successors(Some(last), |edge| match *edge {
            Edge::Start(_) => None,
            Edge::Jump { from, .. } => Some(self.vertices[from].origin),
        })
    }

    /// The proof, once no edge is left. `bound` gives the constraints of a set, less its domain.
    pub fn certificate(&self, bound: impl Fn(&S) -> Vec<Constraint>) -> Certificate {
        // Each vertex is replaced by the last one that covers it, and only those that the starts lead to are
        // kept.
        let mut last: Vec<_> = (0..self.vertices.len()).collect();
        for (index, vertex) in self.vertices.iter().enumerate().rev() {
            last[index] = vertex.covered_by.map_or(index, |cover| last[cover]);
        }
        let mut numbers = vec![None; last.len()];
        let mut order = Vec::new();
        let mut target = |vertex: usize, order: &mut Vec<usize>| {
            Target::Node(NodeId(*numbers[last[vertex]].get_or_insert_with(|| {
                order.push(last[vertex]);
                order.len() - 1
            })))
        };
        let starts = self
            .starts
            .iter()
            .map(|start| start.map_or(Target::Nowhere, |to| target(to, &mut order)))
            .collect();
        let mut nodes = Vec::new();
        while let Some(&vertex) = order.get(nodes.len()) {
            let Vertex { mode, set, exits, .. } = &self.vertices[vertex];
            let part = if mode.data.flow.is_some() { Part::Flow(0) } else { Part::Entry };
            let mut exits: Vec<_> =
                exits.iter().map(|&(jump, to)| Exit { part, jump, target: target(to, &mut order) }).collect();
            exits.sort_by_key(|exit| exit.jump);
            let bound = bound(set);
            nodes.push(Node {
                mode: mode.data.id.clone(),
                entry: bound.clone(),
                rule: Rule::Closed { bound },
                arrival_cut: false,
                exits,
            });
        }
        Certificate { starts, nodes, splits: Vec::new(), reduction: None }
    }
}
