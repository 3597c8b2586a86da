//! Evidence written by hand for each rule: some that is right, and near misses that must be rejected.

mod answers;
mod brackets;
mod cell;
mod closed;
mod crossings;
mod ellipsoid;
mod linearised;
mod loops;
mod passages;
mod quadratic;
mod reductions;
mod representations;
mod runs;
mod sparse;
mod steps;
mod stiff;
mod touches;
mod units;

use super::*;
use crate::flowpipe::{Flowpipe, ModeCache};
use crate::limits::Budget;
use crate::linear::Constraint;
use crate::model::{ModeId, System};
use crate::testing::{mode, rows, system};

const NOT_CLOSED: &str =
    "a set that runs enter by crossing a border between the cases of a flow is not closed";

fn to(node: usize) -> Target {
    Target::Node(NodeId(node))
}

fn node(location: u32, entry: &str, rule: Rule) -> Node {
    Node { mode: mode(location), entry: rows(entry), rule, arrival_cut: false, exits: Vec::new() }
}

fn closed(location: u32, entry: &str, bound: &str) -> Node {
    node(location, entry, Rule::Closed { bound: rows(bound) })
}

fn verdict(model: &str, certificate: Certificate) -> Result<(), Fault> {
    let system = system(model);
    let bad = &system.network().properties[0].bad;
    check(&ModeCache::new(&system), bad, certificate, &Budget::default())
        .map(drop)
        .map_err(|rejection| rejection.fault)
}

/// The one start lies in the first node.
fn judge(model: &str, nodes: Vec<Node>) -> Result<(), Fault> {
    verdict(model, Certificate { starts: vec![to(0)], nodes, splits: Vec::new(), reduction: None })
}

macro_rules! assert_fault {
    ($result:expr, $fault:pat) => {
        match $result {
            Err($fault) => {}
            other => panic!("expected {}, and got {other:?}", stringify!($fault)),
        }
    };
}
use assert_fault;
