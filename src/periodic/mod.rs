//! Rigorous bounds on a time-triggered loop, for any number of periods and with no wrapping at its jumps. The
//! search and the checker share them.
//!
//! Where only clocks trigger the jumps, a wait and the jump after it are one affine map of the state, plus
//! the effect of the inputs. No set has to be cut. The largest `d·x` after `k` such maps is then
//! `ρ(d·Φᵏ, X₀) + Σ ρ(d·Φʲ, V)`, in terms of the support function `ρ` (Le Guernic and Girard 2010). So the
//! *costate* `d·Φᵏ` is followed backward, and the sets are never built.
//!
//! 1. A [`Loop`] claims which *phases* the clocks go through. [`Timing`] checks that, and finds how long each
//!    wait may last.
//! 2. The [`PhaseGraph`] has an affine map for each way from one phase to the next. A range of lengths becomes
//!    a few *vertices*, between which the true map is interpolated.
//! 3. The [`Iteration`] multiplies these maps, from the end of a run to its start. Where several paths have
//!    the same length, their costates are merged into one centre and an ellipsoid around it.
//! 4. Once the costates are small, a box that contains all states so far also contains all later ones.
//! 5. The [`Bounds`] that were met on the way become polyhedra.
//!
//! Verdicts rest on this code, so it is trusted, apart from `metric.rs`. `docs/loops.md` is an introduction,
//! and `docs/proofs.md` has the argument.

mod bounds;
mod claim;
mod costate;
mod edge;
mod ellipsoid;
mod error;
mod exponential;
mod graph;
mod iteration;
mod map;
mod meters;
mod metric;
mod parallelotope;
mod schedule;
mod stay;
mod timing;
mod within;

pub use bounds::Bounds;
pub use claim::{Epochs, Handover, Link, Loop, Phase};
pub use edge::Edge;
pub use error::LoopError;
pub use graph::PhaseGraph;
pub use iteration::Iteration;
pub use parallelotope::parallelotope;
pub use timing::{Lengths, Timing};
