//! What a time-elapse operator answers: the part of a certificate that lies within one mode.

use crate::geometry::{ConvexSet, HPolyhedron, Polyhedron, Segment};
use crate::limits::{Allowance, Halt};
use crate::linear::{Constraint, impossible};
use crate::model::Mode;
use crate::proof::{Node, NodeId, Rule, Sequel, Split, SplitId, Tail, Target};

/// Nodes of one mode that together answer for an entry set. They have no exits yet, and their targets
/// count nodes and splits from zero.
#[derive(Clone, Debug)]
pub struct Fragment {
    /// Where the entry set lies.
    pub entry: Target,
    pub nodes: Vec<Node>,
    pub splits: Vec<Split>,
    pub computed: Computed,
}

/// What an operator knows of a fragment's sets beyond its rules, so that no one computes it again.
#[derive(Clone, Debug, Default)]
pub enum Computed {
    #[default]
    Nothing,
    /// Each node's rule holds and is `closed` or `cell`, so its sets can be read off its constraints.
    Bounds,
    /// The first node's time steps from which a jump may start, each with its number. All steps miss the bad
    /// set.
    Segments(Vec<(usize, Segment)>),
    /// The part of the domain that satisfies the first node's bound.
    Polyhedron(Box<Polyhedron>),
}

impl Computed {
    /// The part of this that concerns one node.
    pub fn of_node(&self, index: usize) -> &Self {
        if index == 0 || matches!(self, Self::Bounds) { self } else { &Self::Nothing }
    }
}

/// The states of the domain within a rule's bound and its walls. For a `closed` or a `cell` rule that holds,
/// these are all that the waits reach in its node.
pub fn stated_set(mode: &Mode, rule: &Rule) -> ConvexSet<'static> {
    let walls = if let Rule::Cell { walls, .. } = rule { &walls[..] } else { &[] };
    let rows = rule.bound().iter().chain(walls.iter().map(|wall| &wall.inside)).chain(&mode.domain);
    ConvexSet::Polyhedron(HPolyhedron::new(rows))
}

impl Fragment {
    pub fn single(mode: &Mode, entry: &[Constraint], rule: Rule, arrival_cut: bool) -> Self {
        let node =
            Node { mode: mode.id.clone(), entry: entry.to_vec(), rule, arrival_cut, exits: Vec::new() };
        Self {
            entry: Target::Node(NodeId(0)),
            nodes: vec![node],
            splits: Vec::new(),
            computed: Computed::Nothing,
        }
    }

    /// Appends the nodes and the splits to those of a certificate, and renumbers the targets among them. Returns where the
    /// entry set then lies.
    pub fn append_to(&self, nodes: &mut Vec<Node>, splits: &mut Vec<Split>) -> Target {
        let first_node = nodes.len();
        let first_split = splits.len();
        let moved = |target| match target {
            Target::Nowhere => Target::Nowhere,
            Target::Node(node) => Target::Node(NodeId(first_node + node.0)),
            Target::Split(split) => Target::Split(SplitId(first_split + split.0)),
        };
        let split = |split: &Split| Split {
            cut: split.cut.clone(),
            inside: moved(split.inside),
            outside: moved(split.outside),
        };
        splits.extend(self.splits.iter().map(split));
        nodes.extend(self.nodes.iter().cloned());
        for node in &mut nodes[first_node..] {
            match &mut node.rule {
                Rule::Cell { walls, .. } => {
                    walls.iter_mut().for_each(|wall| wall.beyond = moved(wall.beyond))
                }
                Rule::Steps { tail: Tail::HandOver(next), .. } => *next = moved(*next),
                Rule::Sparse(projections) => projections.next = moved(projections.next),
                Rule::Linearised(itinerary) => {
                    if let Sequel::HandOver(next) = &mut itinerary.sequel {
                        *next = moved(*next);
                    }
                }
                _ => {}
            }
        }
        moved(self.entry)
    }

    /// The answer for an entry set from which no wait starts.
    pub fn motionless(mode: &Mode, entry: &[Constraint], arrival_cut: bool) -> Self {
        Self::single(mode, entry, Rule::Closed { bound: vec![impossible()] }, arrival_cut)
    }

    /// The answer of an exact operator. `bound` holds on the entry set and no flow leaves it, and `states`
    /// is the same set, at least within the domain. Constraints that add nothing to the domain are dropped.
    pub fn exact(
        mode: &Mode,
        bound: Vec<Constraint>,
        states: &Polyhedron,
        allowance: &Allowance<'_>,
    ) -> Result<Self, Halt> {
        let reached = states.intersection(&mode.domain, allowance)?;
        let rays = reached.closure().generators().rays.len();
        allowance
            .charge(3 * (bound.len() + mode.domain.len() + 4) * (rays + 20) * (reached.dimension() + 4))?;
        let bound = reached.needed(bound, &mode.domain);
        let fragment = Self::single(mode, &bound, Rule::Closed { bound: bound.clone() }, false);
        Ok(Self { computed: Computed::Polyhedron(reached.into()), ..fragment })
    }
}
