//! The time-elapse operator that an exploration uses.

use super::site::Twin;
use crate::analysis::Problem;
use crate::elapse::{Elapse, Flowpipe, Fragment, FrozenNormals, Stop};
use crate::linear::Constraint;
use crate::number::Rational;
use crate::proof::Atlas;

#[derive(Clone, Debug)]
pub enum Engine {
    FrozenNormals { lambda: Option<Rational> },
    Flowpipe { tolerance: Option<f64> },
}

impl Engine {
    pub(super) fn elapse(
        &self,
        atlas: &Atlas<'_>,
        problem: Problem<'_>,
        twin: &Twin,
        entry: &[Constraint],
        precision: u32,
        earlier: Option<&Fragment>,
    ) -> Result<Fragment, Stop> {
        let (mode, budget) = (&twin.place.mode, problem.budget);
        let invariants =
            FrozenNormals { atlas, normals: &twin.normals, lambda: None, precision, earlier: &[] };
        match self {
            Self::FrozenNormals { lambda } => {
                let earlier = earlier.map_or(&[][..], |fragment| fragment.nodes[0].rule.bound());
                FrozenNormals { lambda: lambda.as_ref(), earlier, ..invariants }.elapse(mode, entry, budget)
            }
            &Self::Flowpipe { tolerance } => {
                Flowpipe { invariants, bad: problem.bad, tolerance }.elapse(mode, entry, budget)
            }
        }
    }
}
