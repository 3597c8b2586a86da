//! The convex parts of a node that an operator has proposed, as the checker's own rule gives them.

use super::Stop;
use crate::flowpipe::{ModeCache, duration};
use crate::geometry::ConvexSet;
use crate::limits::Budget;
use crate::proof::{Fault, Node, Obligation, Part, Rule, unfold};

/// Calls `visit` on each part of a node, until it fails.
pub fn for_each_part(
    modes: &ModeCache<'_>,
    node: &Node,
    budget: &Budget,
    mut visit: impl FnMut(Part, ConvexSet<'_>) -> Result<(), Stop>,
) -> Result<(), Stop> {
    // Only a fault can end the rule, so the real cause is kept aside.
    let mut cause = None;
    let unfolded = unfold(modes, node, budget, &mut |obligation| {
        let Obligation::Part { part, states, .. } = obligation else { return Ok(()) };
        cause = visit(part, states).err();
        if cause.is_some() { Err(Fault::MeetsBadSet) } else { Ok(()) }
    });
    unfolded.map_err(|fault| match (cause, fault) {
        (Some(stop), _) => stop,
        (None, Fault::Interrupted(cause)) => cause.into(),
        (None, Fault::TooLarge(cause)) => cause.into(),
        (None, Fault::Linearisation(error)) => Stop::unenclosed(&node.mode, error),
        (None, fault) => Stop::Inapplicable { mode: node.mode.clone(), cause: fault.to_string() },
    })
}

/// About how long after its entry a part of a node is reached. An invariant has no times, so one unit stands
/// in.
pub fn time_of(node: &Node, part: Part) -> f64 {
    match (part, &node.rule) {
        (Part::Entry, _) => 0.0,
        (Part::Flow(step), Rule::Steps { strides, .. }) => {
            let mut steps = step + 1;
            let mut time = 0.0;
            for stride in strides {
                time += duration(stride.level) * steps.min(stride.count) as f64;
                steps = steps.saturating_sub(stride.count);
            }
            time
        }
        (Part::Flow(_), _) => 1.0,
    }
}
