//! Networks of hybrid automata, their safety properties, and their parallel composition.
//!
//! A [`Network`] is what a file describes, whatever its format. A [`System`] composes it on the fly into
//! [`Mode`]s, each with one convex invariant and one flow; the searches and the proof checker see only those.
//! All arithmetic is exact. There is no syntax and no analysis here. Verdicts rest on this code, so it is
//! trusted.

mod compose;
mod coordinate;
mod formula;
mod function;
mod ids;
mod index;
mod initial;
mod limits;
mod located;
mod mode;
mod names;
mod network;
mod nonlinear;
mod notation;
mod objective;
mod projection;
mod reduction;
mod sliding;
mod symmetry;
mod system;
mod units;
mod update;
mod written;

pub use coordinate::Coordinate;
pub use formula::Formula;
pub use function::Function;
pub use ids::{LabelId, LocationId};
pub use located::LocatedUnion;
pub use mode::{Jump, Mode, ModeId};
pub use names::make_distinct;
pub use network::{Automaton, Input, Location, Network, Output, Property, Sliding, Transition, unchanged};
pub use nonlinear::coordinates_read;
pub use notation::{Notation, Task, Term};
pub use objective::{Objective, Side};
pub use reduction::Reduction;
pub use symmetry::Instance;
pub use system::{Start, Subject, System};
pub use units::{MAX_EXPONENT, Scale, Units};
pub use update::{Choice, Update};
