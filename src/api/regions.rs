//! The sets of a checked proof as polyhedra, grouped by mode.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use crate::flowpipe::ModeCache;
use crate::limits::Budget;
use crate::model::LocationId;
use crate::proof::{Fault, Polytope, Proved, Range, Rule, ranges, regions};
use crate::search::region_directions;

/// Polyhedra that together contain every reachable state.
#[derive(Clone, Debug)]
pub(crate) struct Regions {
    pub polytopes: Vec<Polytope>,
    /// The modes that have any, in the order of their locations.
    pub modes: Vec<ModeRegions>,
    /// Whether the proof has time steps.
    pub has_steps: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct ModeRegions {
    pub locations: Arc<[LocationId]>,
    /// Indices into [`Regions::polytopes`].
    pub members: Vec<usize>,
    /// By variable.
    pub ranges: Vec<Range>,
}

impl Regions {
    pub fn of(modes: &ModeCache<'_>, proved: &Proved, budget: &Budget) -> Result<Self, Fault> {
        let polytopes = regions(modes, proved, |mode| region_directions(modes.system, mode), budget)?;
        let variables = proved.subject().model.variables.len();
        let mut by_mode = BTreeMap::<_, Vec<_>>::new();
        for (index, polytope) in polytopes.iter().enumerate() {
            by_mode.entry(polytope.mode.locations.clone()).or_default().push(index);
        }
        let with_ranges = |(locations, members): (_, Vec<usize>)| {
            let own: Vec<_> = members.iter().map(|&index| &polytopes[index]).collect();
            Ok(ModeRegions { locations, ranges: ranges(&own, variables, budget)?, members })
        };
        let modes = by_mode.into_par_iter().map(with_ranges).collect::<Result<_, Fault>>()?;
        let has_steps = proved
            .certificate()
            .nodes
            .iter()
            .any(|node| matches!(node.rule, Rule::Steps { .. } | Rule::Loop(_)));
        Ok(Self { polytopes, modes, has_steps })
    }

    /// The range of a variable over all modes.
    pub fn range(&self, variable: usize) -> Range {
        let ends = |side: usize| {
            self.modes.iter().map(|mode| mode.ranges[variable][side].as_ref()).collect::<Option<Vec<_>>>()
        };
        [
            ends(0).and_then(|lows| lows.into_iter().min()).cloned(),
            ends(1).and_then(|highs| highs.into_iter().max()).cloned(),
        ]
    }
}
