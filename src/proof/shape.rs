//! Checks that a certificate is well formed, before any rule looks at it.
//!
//! Afterwards the rules may assume that every node, split and mode that is named exists, that constraints
//! mention only the model's variables, that splits are inequalities and form no cycle, and that exits are
//! sorted. Soundness depends on these checks, so they are trusted.

use rustc_hash::FxHashSet;

use super::{
    Barriers, Certificate, Fault, Hole, Itinerary, LegEnd, Multipliers, Node, Rule, Sequel, Stride, Tail,
    Target,
};
use crate::flowpipe::{EnclosureError, MAX_LEVEL, Representation};
use crate::linear::{Constraint, Relation};
use crate::model::{ModeId, System};
use crate::number::Rational;
use crate::periodic::Loop;

/// The most time steps of one node. The effect of the inputs is stored for each, and a few bytes of a
/// file could otherwise ask for all memory.
pub const MAX_STEPS: usize = 2_000_000;
/// The highest order of a zonotope. Each step holds that many generators for each variable.
pub const MAX_ORDER: usize = 1_000;

/// The most steps of a loop's backward iteration.
pub const MAX_LOOP_STEPS: usize = 100_000_000;
/// The most phases of a loop. Each step of its iteration is for one pair of them.
pub const MAX_PHASES: usize = 1_000;
/// The most jumps of a loop's lookahead.
const MAX_LOOKAHEAD: usize = 64;

fn demand(holds: bool, complaint: &'static str) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault::Malformed(complaint)) }
}

/// Checks that a mode is one of the system's.
pub fn check_mode(system: &System, mode: &ModeId) -> Result<(), Fault> {
    let automata = &system.network().automata;
    let exists = mode.locations.len() == automata.len()
        && mode.locations.iter().zip(automata).all(|(at, automaton)| at.index() < automaton.locations.len())
        && mode.piece < system.modes_at(&mode.locations)?.len();
    if exists { Ok(()) } else { Err(Fault::Malformed("it names a mode that the model does not have")) }
}

/// Checks the indices, the dimensions and the sizes of a certificate.
pub fn check(system: &System, certificate: &Certificate) -> Result<(), Fault> {
    let Certificate { starts, nodes, splits, .. } = certificate;
    let target = |target: Target, splits_below: usize| match target {
        Target::Nowhere => Ok(()),
        Target::Node(node) => demand(node.0 < nodes.len(), "it refers to a node that it does not have"),
        Target::Split(split) => {
            demand(split.0 < splits_below, "it refers to a split that does not come earlier")
        }
    };
    let fits = |dimension| demand(dimension <= system.dimension(), "it has more variables than the model");
    let rows = |rows: &[Constraint]| rows.iter().try_for_each(|row| fits(row.normal.dimension()));

    starts.iter().try_for_each(|start| target(*start, splits.len()))?;
    for (index, split) in splits.iter().enumerate() {
        demand(split.cut.relation != Relation::Eq, "it splits a set by an equality")?;
        fits(split.cut.normal.dimension())
            .and(target(split.inside, index))
            .and(target(split.outside, index))?;
    }
    for mode in nodes.iter().flat_map(Node::modes).collect::<FxHashSet<_>>() {
        check_mode(system, mode)?;
    }
    for node in nodes {
        rows(&node.entry)?;
        let links_jumps = matches!(node.rule, Rule::Quadratic { .. } | Rule::Loop(_));
        demand(
            !links_jumps || !system.network().is_nonlinear(),
            "a nonlinear model has a rule for affine ones",
        )?;
        demand(
            node.exits.is_sorted_by(|a, b| (a.part, a.jump) < (b.part, b.jump)),
            "its exits are out of order",
        )?;
        node.exits.iter().try_for_each(|exit| target(exit.target, splits.len()))?;
        if let Rule::Steps { strides, representation, .. } = &node.rule {
            match representation {
                Representation::Zonotope { order } => {
                    demand((1..=MAX_ORDER).contains(order), "a zonotope's order is not from 1 to 1,000")?
                }
                Representation::Template(normals) => {
                    normals.iter().try_for_each(|normal| fits(normal.dimension()))?
                }
                Representation::Box | Representation::Support => {}
            }
            check_strides(strides)?;
        }
        match &node.rule {
            Rule::Closed { bound } => rows(bound)?,
            Rule::Cell { bound, walls } => {
                rows(bound)?;
                walls.iter().try_for_each(|wall| {
                    fits(wall.inside.normal.dimension()).and(target(wall.beyond, splits.len()))
                })?;
            }
            Rule::Steps { bound, tail: Tail::HandOver(next), .. } => {
                rows(bound).and(target(*next, splits.len()))?
            }
            Rule::Steps { bound, tail: Tail::Within(within), .. } => rows(bound).and(rows(within))?,
            Rule::Sparse(projections) => {
                check_strides(&projections.strides).and(target(projections.next, splits.len()))?;
                projections.directions.iter().try_for_each(|form| fits(form.dimension()))?;
            }
            Rule::Ellipsoid { bound, ellipsoid } => {
                rows(bound)?;
                ellipsoid.axes.iter().try_for_each(|(axis, _)| fits(axis.linear.dimension()))?;
                ellipsoid.faces.iter().try_for_each(|(face, _)| fits(face.normal.dimension()))?;
            }
            Rule::Quadratic { bound, barriers } => {
                rows(bound).and(check_barriers(system, node, barriers, nodes.len()))?
            }
            Rule::Linearised(itinerary) => {
                check_itinerary(system, node, itinerary)?;
                match &itinerary.sequel {
                    Sequel::HandOver(next) => target(*next, splits.len())?,
                    Sequel::Recurs(recurrence) => rows(&recurrence.within)?,
                }
            }
            Rule::Loop(claim) => {
                check_loop(node, claim)?;
                rows(&claim.within)?;
                claim.phases.iter().try_for_each(|phase| rows(&phase.timing))?;
                let mut handovers = claim.phases.iter().flat_map(|phase| &phase.handover);
                handovers.try_for_each(|handover| fits(handover.until.normal.dimension()))?;
                claim.directions.iter().try_for_each(|form| fits(form.dimension()))?;
            }
        }
    }
    Ok(())
}

fn check_strides(strides: &[Stride]) -> Result<(), Fault> {
    let steps = strides.iter().fold(0, |steps, stride| stride.count.saturating_add(steps));
    demand(steps <= MAX_STEPS, "a node has more than 2 million time steps")?;
    let is_proper = |stride: &Stride| stride.count == 0 || (-MAX_LEVEL..=MAX_LEVEL).contains(&stride.level);
    strides.iter().all(is_proper).then_some(()).ok_or(Fault::Enclosure(EnclosureError::OutOfRange))
}

/// An obligation about a flow or a jump may mention its choices, whose coordinates follow the variables.
fn check_barriers(system: &System, node: &Node, barriers: &Barriers, nodes: usize) -> Result<(), Fault> {
    let mode = system.mode(&node.mode)?;
    let fits = |dimension: usize, choices: usize| {
        demand(dimension <= system.dimension() + choices, "it has more variables than the model")
    };
    let rows =
        |rows: &[Constraint], choices| rows.iter().try_for_each(|row| fits(row.normal.dimension(), choices));
    let multipliers = |Multipliers { facts, products }: &Multipliers, choices| {
        let exist = products.iter().all(|(left, right, _)| *left.max(right) < facts.len());
        demand(exist, "it multiplies a fact that it does not have").and(rows(facts, choices))
    };
    let holes = |holes: &[Hole], choices| {
        holes.iter().try_for_each(|hole| {
            demand(
                hole.function < barriers.functions.len(),
                "it refers to a function that it does not have",
            )?;
            rows(&hole.rows, choices).and(multipliers(&hole.multipliers, choices))
        })
    };
    demand(!node.arrival_cut, "a quadratic node has the arrival cut")?;
    for barrier in &barriers.functions {
        fits(barrier.function.dimension(), 0)?;
        multipliers(&barrier.entry, 0)?;
        multipliers(&barrier.flow, mode.flow.as_ref().map_or(0, |flow| flow.choices.len()))?;
    }
    for link in &barriers.links {
        let jump =
            mode.jumps.get(link.jump).ok_or(Fault::Malformed("it links a jump that its mode lacks"))?;
        demand(link.target.is_none_or(|it| it.0 < nodes), "it refers to a node that it does not have")?;
        holes(&link.holes, jump.reset.choices.len())?;
        link.gains.iter().try_for_each(|(_, it)| multipliers(it, jump.reset.choices.len()))?;
    }
    holes(&barriers.holes, 0)
}

fn check_itinerary(system: &System, node: &Node, itinerary: &Itinerary) -> Result<(), Fault> {
    demand((1..=MAX_ORDER).contains(&itinerary.order), "a zonotope's order is not from 1 to 1,000")?;
    let later = match &itinerary.sequel {
        Sequel::HandOver(_) => [&[][..]; 2],
        Sequel::Recurs(recurrence) => [&recurrence.trial[..], &recurrence.lap[..]],
    };
    let mut steps = 0_usize;
    for leg in itinerary.legs.iter().chain(later.into_iter().flatten()) {
        steps = steps.saturating_add(leg.steps().saturating_add(1).saturating_mul(leg.count.max(1)));
        demand(
            leg.strides.iter().all(|(length, _)| length.is_normal() && *length > 0.0),
            "a step has no proper length",
        )?;
        match &leg.end {
            LegEnd::Open => {}
            LegEnd::Jump(..) => demand(!node.arrival_cut, "a node that follows a jump has the arrival cut")?,
            LegEnd::Section(row) => {
                demand(row.normal.dimension() <= system.dimension(), "it has more variables than the model")?
            }
        }
    }
    demand(steps <= MAX_STEPS, "a node has more than 2 million time steps")
}

fn check_loop(node: &Node, claim: &Loop) -> Result<(), Fault> {
    let Loop { phases, .. } = claim;
    demand(
        phases.first().is_some_and(|first| first.mode == node.mode),
        "a loop does not start in its node's mode",
    )?;
    demand(!node.arrival_cut, "a loop has the arrival cut")?;
    demand(!claim.directions.is_empty(), "a loop has no direction")?;
    demand(claim.tick.as_ref().is_none_or(Rational::is_positive), "a loop's tick is not positive")?;
    demand(phases.len() <= MAX_PHASES, "a loop has more than 1,000 phases")?;
    demand(claim.lookahead <= MAX_LOOKAHEAD, "a loop looks more than 64 jumps ahead")?;
    demand(claim.steps <= MAX_LOOP_STEPS, "a loop has more than 100 million steps")?;
    phases.iter().try_for_each(|phase| {
        let increase =
            phase.times.is_sorted_by(|a, b| a < b) && phase.times.iter().all(Rational::is_positive);
        demand(increase, "the times of a phase are not positive and increasing")?;
        let mut targets =
            phase.links.iter().map(|link| link.target).chain(phase.handover.iter().map(|it| it.target));
        demand(targets.all(|target| target < phases.len()), "it refers to a phase that it does not have")
    })
}
