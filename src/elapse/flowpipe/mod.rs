//! Flowpipe construction with time steps of varying length, as in SpaceEx (Frehse et al. 2011).
//!
//! Steps cover a finite time. Where the set never leaves its mode, a *tail* covers the rest: a box that
//! contains its own image, a polyhedral invariant, or a level set of a quadratic Lyapunov function. The
//! enclosures themselves are the checker's own, in `crate::flowpipe`. This operator only chooses the steps
//! and the tail.

mod construction;
mod context;
mod lyapunov;
mod schedule;
mod step;
mod tail;

pub use construction::{FlowpipeConstruction, Sets};
