//! The sets of a checked proof as polyhedra, grouped by mode.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use crate::flowpipe::ModeCache;
use crate::limits::Budget;
use crate::model::{LocationId, Units};
use crate::proof::{Bracket, Fault, Polytope, Proved, Range, Rule, ranges, regions};
use crate::search::region_directions;

/// Polyhedra that together contain every reachable state.
#[derive(Clone, Debug)]
pub(crate) struct Regions {
    pub polytopes: Vec<Polytope>,
    /// The modes that have any, in the order of their locations.
    pub modes: Vec<ModeRegions>,
    /// Whether the proof has time steps.
    pub has_steps: bool,
    /// The units of the proof, which suit floats. The polyhedra and the ranges are in the model's own.
    pub units: Arc<Units>,
}

#[derive(Clone, Debug)]
pub(crate) struct ModeRegions {
    /// Those of the written automata.
    pub locations: Arc<[LocationId]>,
    /// Indices into [`Regions::polytopes`].
    pub members: Vec<usize>,
    /// By variable.
    pub ranges: Vec<Range>,
}

impl Regions {
    pub fn of(
        modes: &ModeCache<'_>,
        proved: &Proved,
        brackets: &[Bracket],
        budget: &Budget,
    ) -> Result<Self, Fault> {
        let mut polytopes =
            regions(modes, proved, brackets, |mode| region_directions(modes.system, mode), budget)?;
        let model = &proved.subject().model;
        let variables = model.written().variables.len();
        let units = proved.subject().units.clone();
        let stated = |(i, range): (usize, Range)| range.map(|end| end.map(|end| end * units.variable(i)));
        let mut by_mode = BTreeMap::<_, Vec<_>>::new();
        for (index, polytope) in polytopes.iter().enumerate() {
            by_mode.entry(Arc::from(model.shown(&polytope.mode.locations))).or_default().push(index);
        }
        let with_ranges = |(locations, members): (_, Vec<usize>)| {
            let own: Vec<_> = members.iter().map(|&index| &polytopes[index]).collect();
            let ranges = ranges(&own, variables, budget)?.into_iter().enumerate().map(stated).collect();
            Ok(ModeRegions { locations, ranges, members })
        };
        let modes = by_mode.into_par_iter().map(with_ranges).collect::<Result<_, Fault>>()?;
        if !units.are_stated() {
            let rows = polytopes.iter_mut().flat_map(|polytope| &mut polytope.rows);
            rows.for_each(|row| *row = units.stated_constraint(row));
        }
        let has_steps = proved
            .certificate()
            .nodes
            .iter()
            .any(|node| matches!(node.rule, Rule::Steps { .. } | Rule::Loop(_) | Rule::Linearised(_)));
        Ok(Self { polytopes, modes, has_steps, units })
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
