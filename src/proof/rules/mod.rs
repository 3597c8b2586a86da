//! The rules that bound the continuous evolutions, or *waits*, from the entry set of a node.
//!
//! | Rule | The bound | Checked by |
//! | --- | --- | --- |
//! | `closed` | A polyhedron that the flow does not leave | The Lie derivative on each face, in [`closed`] |
//! | `cell` | The same within some walls, through which waits go on to other nodes | The same, and [`unfold`] |
//! | `ellipsoid` | A sublevel set of a quadratic function | The S-procedure, in [`ellipsoid`] |
//! | `steps` | A flowpipe | The enclosures of [`crate::flowpipe`] |
//! | `loop` | All periods of a time-triggered loop | The backward iteration of [`crate::periodic`] |
//!
//! The certificate is assumed to have passed [`super::shape::check`]. `docs/proofs.md` has each rule's
//! argument.

pub mod closed;
pub mod ellipsoid;

use std::sync::Arc;

use super::{Fault, Node, Part, Rule, Tail, Target};
use crate::flowpipe::{EnclosureError, Flowpipe, ModeCache, ModeData};
use crate::limits::Budget;
use crate::linear::Relation;
use crate::periodic::{Iteration, Link, Loop, PhaseGraph};
use crate::sets::{ConvexSet, CutSegment, HPolyhedron};

/// What a node's rule leaves to be shown.
pub enum Obligation<'a> {
    /// No state of this part may be bad, and the image of each jump from it must lie in the exit's target.
    /// The jumps of `links` are exempt, since the rule covers what they lead to.
    Part { part: Part, mode: &'a ModeData, links: &'a [Link], states: ConvexSet<'a> },
    /// Waits go on from these states, which must lie in nodes of the same mode. Unless a positive time has
    /// passed, as `after_time` says, those nodes must come later in the certificate. A wait is therefore
    /// handed over only finitely often in a finite time.
    HandOver { states: ConvexSet<'a>, target: Target, after_time: bool },
}

impl<'a> Obligation<'a> {
    /// A part in the node's own mode.
    fn own(part: Part, mode: &'a ModeData, states: ConvexSet<'a>) -> Self {
        Self::Part { part, mode, links: &[], states }
    }
}

/// Checks a node's rule, and passes what remains to `visit`. Together, the parts contain every state
/// of a wait from the entry set, up to the moment at which it is handed over.
pub fn unfold(
    modes: &ModeCache<'_>,
    node: &Node,
    budget: &Budget,
    visit: &mut dyn FnMut(Obligation<'_>) -> Result<(), Fault>,
) -> Result<(), Fault> {
    if let Rule::Loop(claim) = &node.rule {
        return unfold_loop(modes, node, claim, budget, visit);
    }
    let mode = &*modes.get(&node.mode)?;
    let domain = &mode.domain;
    if node.arrival_cut || mode.dynamics.is_none() {
        let entry = HPolyhedron::new(node.entry.iter().chain(domain));
        visit(Obligation::own(Part::Entry, mode, ConvexSet::Polyhedron(entry)))?;
    }
    let Some(dynamics) = &mode.dynamics else { return Ok(()) };
    let mut start = mode.departing(&node.entry, node.arrival_cut);
    if node.arrival_cut && start.is_empty() {
        return Ok(());
    }
    let whole =
        |polyhedron: HPolyhedron| Obligation::own(Part::Flow(0), mode, ConvexSet::Polyhedron(polyhedron));
    match &node.rule {
        Rule::Closed { bound } => {
            closed::check(dynamics, &mut start, bound, domain, budget)?;
            visit(whole(HPolyhedron::new(bound.iter().chain(domain))))
        }
        Rule::Ellipsoid { bound, ellipsoid } => {
            closed::check(dynamics, &mut start, bound, domain, budget)?;
            ellipsoid::check(dynamics, &mut start, ellipsoid, budget)?;
            visit(whole(HPolyhedron::new(
                bound.iter().chain(domain).chain(ellipsoid.faces.iter().map(|(face, _)| face)),
            )))
        }
        // At the last moment before a wait leaves the cell, it is on a wall, and the flow there does not
        // point strictly inward. Those states are handed over.
        Rule::Cell { bound, walls } => {
            let within: Vec<_> =
                domain.iter().chain(walls.iter().map(|wall| &wall.inside)).cloned().collect();
            closed::check(dynamics, &mut start, bound, &within, budget)?;
            let mut cell = HPolyhedron::new(bound.iter().chain(&within));
            // This solves the linear program once, so that each wall starts from its basis.
            cell.is_empty();
            for wall in walls {
                if wall.inside.relation != Relation::Le || !start.surely_implies(&wall.inside) {
                    return Err(Fault::EntryOutsideBound(wall.inside.clone()));
                }
                let crossing = cell.with(
                    [wall.inside.reversed()].iter().chain(&dynamics.growth_condition(&wall.inside.normal)),
                );
                visit(Obligation::HandOver {
                    states: ConvexSet::Polyhedron(crossing),
                    target: wall.beyond,
                    after_time: false,
                })?;
            }
            visit(whole(cell))
        }
        Rule::Steps { bound, strides, tail, representation } => {
            closed::check(dynamics, &mut start, bound, domain, budget)?;
            let mut flowpipe = Flowpipe::new(mode, &mut start, bound, node.arrival_cut, representation)?;
            let mut steps = 0;
            for level in strides.iter().flat_map(|stride| std::iter::repeat_n(stride.level, stride.count)) {
                budget.poll()?;
                visit(Obligation::own(
                    Part::Flow(steps),
                    mode,
                    ConvexSet::Segment(CutSegment::new(&flowpipe.step(level, budget)?)),
                ))?;
                steps += 1;
            }
            match tail {
                _ if steps == 0 => Err(Fault::Enclosure(EnclosureError::NoStep)),
                Tail::HandOver(target) => visit(Obligation::HandOver {
                    states: ConvexSet::Segment(CutSegment::new(&flowpipe.now())),
                    target: *target,
                    after_time: true,
                }),
                Tail::Within(within) => {
                    let segment = flowpipe.ever_after(within, budget)?;
                    visit(Obligation::own(
                        Part::Flow(steps),
                        mode,
                        ConvexSet::Segment(CutSegment::new(&segment)),
                    ))
                }
            }
        }
        Rule::Loop(_) => unreachable!("a loop is unfolded above"),
    }
}

fn unfold_loop(
    modes: &ModeCache<'_>,
    node: &Node,
    claim: &Loop,
    budget: &Budget,
    visit: &mut dyn FnMut(Obligation<'_>) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let graph = Arc::new(PhaseGraph::new(modes, &node.entry, &claim.phases, &claim.directions, budget)?);
    let mut iteration = Iteration::new(graph.clone(), claim, budget)?;
    for _ in 0..claim.steps {
        budget.poll()?;
        iteration.step(budget)?;
    }
    iteration.close(budget)?.parts().enumerate().try_for_each(|(index, (phase, states))| {
        budget.poll()?;
        visit(Obligation::Part {
            part: Part::Flow(index),
            mode: &graph.phases[phase].mode,
            links: &claim.phases[phase].links,
            states: ConvexSet::Polyhedron(states),
        })
    })
}
