//! Refinement between rounds: keep the sets that are safe, and make the abstraction finer for the others.
//!
//! Every failed round makes the grid and the precision finer. The first ones also move the templates to their
//! full family of directions. A short cycle on the way to the failure is unrolled, and any other path gets
//! new directions.

use rustc_hash::FxHashSet;

use super::abstraction::Abstraction;
use super::entry_set::EntrySet;
use super::graph::{Paths, SetGraph};
use super::ids::SetId;
use super::mode_template::DirectionChoice;
use super::new_directions::add_directions;
use crate::elapse::{Stop, affords_invariants};
use crate::model::Start;
use crate::search::tuning;

/// The most jumps that are unrolled.
const MAX_UNROLLING: u32 = 1_024;

/// Prepares the next round after one that failed or was abandoned. Returns the initial sets that lead to a
/// failure.
pub fn refine(
    abstraction: &mut Abstraction<'_>,
    graph: &mut SetGraph,
    paths: &Paths,
) -> Result<Vec<Start>, Stop> {
    let to_failure = graph.distances_to(paths, |set| set.failure().is_some());
    let to_queued = graph.distances_to(paths, |set| set.is_queued);
    // A bound should be tight throughout, so it keeps no set of a coarser round.
    let is_bound = abstraction.templates.problem.goal.is_bound();
    let is_safe = |set: SetId| !is_bound && to_failure[set.0].is_none() && to_queued[set.0].is_none();
    let mut to_blame: Vec<_> =
        paths.reached.iter().copied().filter(|set| to_failure[set.0].is_some()).collect();
    let suspects = to_blame.iter().map(|&set| &graph[set]).filter(|set| set.is_initial);
    let suspects = suspects.map(|set| as_start(abstraction, set)).collect();

    // A complete grid gets one round with the first family, since division alone is often enough.
    let keeps_family = abstraction.grid.is_complete && abstraction.grid.level == 0;
    abstraction.grid.refine(&abstraction.templates, paths.reached.iter().map(|&set| &graph[set]));
    if !keeps_family {
        use_full_family(
            abstraction,
            paths.reached.iter().filter(|set| !is_safe(**set)).map(|&set| &graph[set]),
        )?;
    }
    let unrolls = abstraction.templates.options.divides && is_short_cycle(abstraction, graph, &to_blame);
    if abstraction.templates.options.follows_convex_hull || (abstraction.adds_directions() && !unrolls) {
        to_blame.sort_by_key(|set| to_failure[set.0]);
        add_directions(abstraction, graph, &to_blame)?;
    }
    if unrolls {
        abstraction.unrolling = (2 * abstraction.unrolling + 4).min(MAX_UNROLLING);
    }
    graph.prune(&abstraction.templates, is_safe);
    Ok(suspects)
}

/// Directions from convex hulls need one round to find them and a second to use them. When a bound is asked
/// for, no failure starts that second round. So this prepares it after a round that succeeded, and says
/// whether it did.
pub fn repeat_for_convex_hulls(
    abstraction: &mut Abstraction<'_>,
    graph: &mut SetGraph,
    paths: &Paths,
) -> Result<bool, Stop> {
    let templates = &abstraction.templates;
    let is_due = templates.options.follows_convex_hull
        && templates.problem.goal.is_bound()
        && abstraction.direction_rounds == 0;
    if is_due {
        add_directions(abstraction, graph, &paths.reached)?;
        graph.prune(&abstraction.templates, |_| false);
    }
    Ok(is_due)
}

fn as_start(abstraction: &Abstraction<'_>, set: &EntrySet) -> Start {
    let template = abstraction.templates.get(set.template);
    Start { mode: template.members[0].mode.id.clone(), states: template.constraints(&set.polyhedron) }
}

/// Gives the templates of `sets`, and all new ones, every direction that the options and the precision allow.
fn use_full_family<'s>(
    abstraction: &mut Abstraction<'_>,
    sets: impl Iterator<Item = &'s EntrySet>,
) -> Result<(), Stop> {
    let follows_flow = affords_invariants(abstraction.templates.problem.dimension(), abstraction.precision());
    let templates = &mut abstraction.templates;
    templates.choice = DirectionChoice { family: templates.options.family, follows_flow };
    let mut seen = FxHashSet::default();
    let ids = sets.map(|set| set.template).filter(|id| seen.insert(*id));
    let outdated = ids.filter(|id| templates.get(*id).choice < templates.choice);
    let gains: Vec<_> = outdated.map(|id| (id, Vec::new())).collect();
    Ok(templates.replace(&gains, false)?)
}

/// Whether the sets belong to few templates, and some run to the failure has more jumps than are unrolled.
fn is_short_cycle(abstraction: &Abstraction<'_>, graph: &SetGraph, sets: &[SetId]) -> bool {
    let templates: FxHashSet<_> = sets.iter().map(|&set| graph[set].template).collect();
    let is_beyond_unrolling = |set: &EntrySet| set.generation == abstraction.unrolling && !set.is_initial;
    templates.len() <= tuning::SHORT_CYCLE && sets.iter().any(|&set| is_beyond_unrolling(&graph[set]))
}
