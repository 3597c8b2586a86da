//! The contract that every time-elapse engine meets.

use super::Stop;
use crate::linear::Constraint;
use crate::model::Mode;
use crate::proof::{Budget, Node, NodeId, Rule, Split, Target};

/// Nodes of one mode that together answer for an entry set. They have no exits yet, and their
/// targets count nodes and splits from zero.
#[derive(Clone, Debug)]
pub struct Fragment {
    /// Where the entry set lies.
    pub entry: Target,
    pub nodes: Vec<Node>,
    pub splits: Vec<Split>,
}

impl Fragment {
    pub fn single(mode: &Mode, entry: &[Constraint], rule: Rule, arrival_cut: bool) -> Self {
        let node =
            Node { mode: mode.id.clone(), entry: entry.to_vec(), rule, arrival_cut, exits: Vec::new() };
        Self { entry: Target::Node(NodeId(0)), nodes: vec![node], splits: Vec::new() }
    }
}

/// A way to bound where waiting takes a set of states.
pub trait Elapse: Sync {
    /// An over-approximation. `mode` has a flow; `entry` may be flat, unbounded or open.
    fn elapse(&self, mode: &Mode, entry: &[Constraint], budget: &Budget) -> Result<Fragment, Stop>;
}
