//! TimePass with frozen normals: the directions are those of a template, and only the offsets are iterated.
//!
//! With a scale factor `λ`, an offset rises to the largest value of its form after an Euler step
//! `x + f(x)/λ`. With none, it rises at once to where the flow stops crossing its face, which is the
//! limit of those steps as `λ` grows.

use crate::elapse::lifting::FaceLifting;
use crate::elapse::{Computed, Fragment, Query, Stop, TimeElapse};
use crate::number::Rational;
use crate::proof::Rule;

/// The operator that finds an inductive invariant among the polyhedra of a template.
#[derive(Clone, Debug, Default)]
pub struct FrozenNormals {
    /// The scale factor, which must be positive. `None` takes the limit as it grows.
    pub lambda: Option<Rational>,
}

impl TimeElapse for FrozenNormals {
    fn elapse(&self, query: &Query<'_>) -> Result<Fragment, Stop> {
        let entry = query.entry_constraints();
        let arrival_cut = query.gains_from_arrival_cut(&entry);
        let mut start = query.mode.departing(&entry, arrival_cut);
        let lifting = FaceLifting {
            lambda: self.lambda.as_ref(),
            earlier: query.earlier.map_or(&[], |fragment| fragment.nodes[0].rule.bound()),
            ..FaceLifting::new(query, &query.mode.domain)
        };
        let bound = lifting.invariant(&mut start, query.directions.both_ways())?;
        let fragment = Fragment::single(query.mode, &entry, Rule::Closed { bound }, arrival_cut);
        Ok(Fragment { computed: Computed::Bounds, ..fragment })
    }
}
