//! Vacuity: signs that `safe` may hold for the wrong reason.

use rustc_hash::FxHashSet;

use crate::flowpipe::ModeCache;
use crate::model::{Formula, LocationId};
use crate::proof::{Node, Proved, Rule};

#[derive(Clone, Debug, Default)]
pub struct Vacuity {
    /// The locations that no run reaches and the property does not forbid, each with its automaton's index.
    pub unreached: Vec<(usize, LocationId)>,
    /// Whether no run lets any time pass, in a model that is not meant to be in discrete time.
    pub is_timeless: bool,
}

/// The signs of vacuity in a proof that `bad` is never reached.
pub fn vacuity(modes: &ModeCache<'_>, proved: &Proved, bad: &Formula) -> Vacuity {
    let Ok(nodes) = proved.invariant() else { return Vacuity::default() };
    let reached: FxHashSet<_> = nodes
        .iter()
        .flat_map(Node::modes)
        .flat_map(|mode| mode.locations.iter().copied().enumerate())
        .collect();
    let automata = modes.system.network().written().automata.iter().enumerate();
    let locations = automata
        .flat_map(|(a, automaton)| (0..automaton.locations.len()).map(move |l| (a, LocationId(l as u32))));
    let mut forbidden = FxHashSet::default();
    let mut open = vec![bad];
    while let Some(formula) = open.pop() {
        match formula {
            &Formula::At { automaton, location, is: true } => drop(forbidden.insert((automaton, location))),
            Formula::All(parts) | Formula::Any(parts) => open.extend(parts),
            _ => {}
        }
    }
    let entries = nodes.iter().flat_map(|node| match &node.rule {
        Rule::Loop(claim) => claim.phases.iter().map(|phase| (&phase.mode, &phase.timing)).collect(),
        Rule::Quadratic { bound, .. } => vec![(&node.mode, bound)],
        _ => vec![(&node.mode, &node.entry)],
    });
    let flowing: Vec<_> = entries
        .filter_map(|(mode, entry)| {
            Some((modes.get(mode).ok().filter(|mode| mode.dynamics.is_some())?, entry))
        })
        .collect();
    let jumps = |node: &Node| {
        !node.exits.is_empty() || node.modes().count() > 1 || matches!(node.rule, Rule::Quadratic { .. })
    };
    let follows_later_waits = |node: &Node| matches!(&node.rule, Rule::Linearised(it) if it.legs.iter().skip(1).any(|leg| leg.steps() > 1));
    let is_discrete_time = nodes.iter().any(jumps) && modes.system.network().is_discrete_time();
    Vacuity {
        unreached: locations.filter(|at| !reached.contains(at) && !forbidden.contains(at)).collect(),
        is_timeless: !is_discrete_time
            && !nodes.iter().any(follows_later_waits)
            && flowing.iter().all(|(mode, entry)| mode.departing(entry, true).is_empty()),
    }
}
