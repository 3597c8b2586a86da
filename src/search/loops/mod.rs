//! The searches for time-triggered loops: sampled, jittered, modulated and discrete-time systems.
//!
//! | Job | Files |
//! | --- | --- |
//! | Which variables are clocks, counters and meters | `clocks.rs`, with `changes.rs` |
//! | A proof by the `loop` rule | `prover.rs` is the main loop. `closure.rs` tries the rule on one entry set, with the phases of `phases.rs`, the choices of `resolution.rs` and the estimates of `nominal.rs` |
//! | The first periods, in which a guard on the state may still fire | `transient.rs`, with `frame.rs` and `history.rs` |
//! | A counterexample, from the maximiser of the support function | `maximiser.rs` is the main loop. It takes the schedules of `timetable.rs`, which are made of `moves.rs` and `leg.rs`, finds the worst time with `scan.rs` and the worst timing with `ascent.rs`, and writes the run with `route.rs` |
//! | The spectral radius of the period map | `stability.rs`, with `spectrum.rs` |

mod ascent;
mod changes;
mod clocks;
mod closure;
mod frame;
mod history;
mod lasso;
mod leg;
mod maximiser;
mod moves;
mod nominal;
mod phases;
mod prover;
mod resolution;
mod route;
mod scan;
mod spectrum;
mod stability;
mod timetable;
mod transient;

pub use clocks::Clocks;
pub use maximiser::Maximiser;
pub use prover::LoopProver;
pub use spectrum::radius_text;
pub use stability::{PeriodMap, period_maps};
