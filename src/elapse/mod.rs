//! Time elapse: where waiting takes one entry set in one mode, for all time. Nothing here is trusted.
//!
//! Every operator implements [`TimeElapse`]. It answers a [`Query`] with a [`Fragment`] of a certificate.
//!
//! | Operator | Method | Flows | The rule that it proposes |
//! | --- | --- | --- | --- |
//! | [`ConeIteration`] | TimePass, on exact cones of functions | Affine | `closed` |
//! | [`FrozenNormals`] | TimePass with fixed directions, in floats | Affine | `closed` |
//! | [`ConicAbstraction`] | A graph of cones in which the flow is almost straight | Diagonalizable, with bounded inputs | `cell` |
//! | [`FlowpipeConstruction`] | Time steps, and an invariant for the times after them | Affine | `steps`, `closed`, `ellipsoid` |
//! | [`ConstantRate`] | The exact sweep along the cone of rates | Constant rates | `closed` |
//!
//! All but the last finish their invariants by the face lifting of `lifting/`.

mod conic;
mod constant_rate;
mod flowpipe;
mod fragment;
mod goal;
mod lifting;
mod operator;
mod parts;
mod query;
mod stop;
mod templates;
mod timepass;
mod tuning;

pub use conic::{ConicAbstraction, conic_obstacle};
pub use constant_rate::{ConstantRate, cone_of_rates};
pub use flowpipe::{FlowpipeConstruction, Sets};
pub use fragment::{Computed, Fragment, stated_set};
pub use goal::Goal;
pub use operator::{OrElse, TimeElapse};
pub use parts::{for_each_part, time_of};
pub use query::{Entry, Query};
pub use stop::{NearMiss, Stop};
pub use templates::TemplateFamily;
pub use timepass::{ConeIteration, ConeNarrowing, FrozenNormals};
pub use tuning::{affords_invariants, invariant_work};

#[cfg(test)]
mod tests;
