//! Networks of affine hybrid automata and their properties. No syntax, and no analysis.
//!
//! A [`Network`] is what a file says. A [`System`] composes it on demand into [`Mode`]s, each with
//! one convex invariant and one flow; the analysis and the checker see only those.

mod compose;
mod formula;
mod mode;
mod names;
mod network;
mod placements;
mod survey;
mod system;
mod update;

pub use formula::Formula;
pub use mode::{Jump, Mode, ModeId};
pub use names::make_distinct;
pub use network::{
    Automaton, Input, LabelId, Location, LocationId, Network, Output, Property, Transition, unchanged,
};
pub use system::{Start, Subject, System};
pub use update::{Choice, Update};

/// Part of a model that expands beyond what can be held.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{what} expands to more than {limit} {unit}")]
pub struct TooLarge {
    pub what: &'static str,
    pub limit: usize,
    pub unit: &'static str,
}
