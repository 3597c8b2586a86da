//! The rules that bound the continuous evolutions, or *waits*, from the entry set of a node.
//!
//! | Rule | The bound | Checked by |
//! | --- | --- | --- |
//! | `closed` | A polyhedron that the flow does not leave | The Lie derivative on each face, in [`closed`] |
//! | `cell` | The same within some walls, through which waits go on to other nodes | The same, and [`unfold`] |
//! | `ellipsoid` | A sublevel set of a quadratic function | The S-procedure, in [`ellipsoid`] |
//! | `quadratic` | Where some quadratic functions are at most zero, across jumps | The same, in [`quadratic`] |
//! | `steps` | A flowpipe | The enclosures of [`crate::flowpipe`] |
//! | `sparse` | A flowpipe in a few directions | The enclosures of [`crate::sparse`], in [`sparse`] |
//! | `loop` | All periods of a time-triggered loop | The backward iteration of [`crate::periodic`] |
//! | `linearised` | A zonotope through flows and jumps | The enclosures of [`crate::linearisation`], in [`linearised`] |
//!
//! The certificate is assumed to have passed [`super::shape::check`]. `docs/proofs.md` has each rule's
//! argument.

pub mod closed;
pub mod ellipsoid;
pub mod linearised;
mod obligation;
pub mod quadratic;
pub mod sparse;

use std::sync::Arc;

pub use self::obligation::Obligation;
use super::{Fault, Node, Part, Rule, Tail};
use crate::flowpipe::{EnclosureError, Flowpipe, ModeCache};
use crate::geometry::{ConvexSet, HPolyhedron};
use crate::limits::Budget;
use crate::linear::Relation;
use crate::periodic::{Iteration, Loop, PhaseGraph};

/// Checks a node's rule, and passes what remains to `visit`. Together, the parts contain every state
/// of a wait from the entry set, up to the moment at which it is handed over. The links of a quadratic node
/// concern other nodes, and are left to [`quadratic::check_links`].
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
    if let Rule::Quadratic { bound, barriers } = &node.rule {
        let linked: Vec<_> = barriers.links.iter().map(|link| link.jump).collect();
        let parts = quadratic::check_waits(mode, &node.entry, bound, barriers, budget)?;
        return parts.into_iter().map(ConvexSet::Polyhedron).enumerate().try_for_each(|(index, states)| {
            budget.poll()?;
            visit(Obligation::Part { part: Part::Flow(index), mode, linked: &linked, states })
        });
    }
    let domain = &mode.domain;
    let itinerary = if let Rule::Linearised(itinerary) = &node.rule { Some(itinerary) } else { None };
    if node.arrival_cut || (mode.dynamics.is_none() && itinerary.is_none()) {
        let entry = HPolyhedron::new(node.entry.iter().chain(domain));
        visit(Obligation::own(Part::Entry, mode, ConvexSet::Polyhedron(entry)))?;
    }
    let mut start = mode.departing(&node.entry, node.arrival_cut);
    if node.arrival_cut && start.is_empty() {
        return Ok(());
    }
    if let Some(itinerary) = itinerary {
        return linearised::unfold(modes, node, &mut start, itinerary, budget, visit);
    }
    let Some(dynamics) = &mode.dynamics else { return Ok(()) };
    // The other rules take a term for a free choice, and would not notice where it is undefined.
    if !dynamics.flow.terms.is_empty() {
        return Err(Fault::Malformed("a nonlinear flow has a rule for affine ones"));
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
                    ConvexSet::of(&flowpipe.step(level, budget)?),
                ))?;
                steps += 1;
            }
            match tail {
                _ if steps == 0 => Err(Fault::Enclosure(EnclosureError::NoStep)),
                Tail::HandOver(target) => visit(Obligation::HandOver {
                    states: ConvexSet::of(&flowpipe.now()),
                    target: *target,
                    after_time: true,
                }),
                Tail::Within(within) => {
                    let segment = flowpipe.ever_after(within, budget)?;
                    visit(Obligation::own(Part::Flow(steps), mode, ConvexSet::of(&segment)))
                }
            }
        }
        Rule::Sparse(projections) => sparse::unfold(mode, dynamics, &mut start, projections, budget, visit),
        Rule::Quadratic { .. } | Rule::Loop(_) | Rule::Linearised(_) => {
            unreachable!("these are unfolded above")
        }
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
    let linked: Vec<Vec<_>> =
        claim.phases.iter().map(|phase| phase.links.iter().map(|link| link.jump).collect()).collect();
    iteration.close(budget)?.parts().enumerate().try_for_each(|(index, (phase, states))| {
        budget.poll()?;
        visit(Obligation::Part {
            part: Part::Flow(index),
            mode: &graph.phases[phase].mode,
            linked: &linked[phase],
            states: ConvexSet::Polyhedron(states),
        })
    })
}
