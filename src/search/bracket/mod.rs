//! Narrows brackets around the extremes of objectives, for `bound` and `reach`. See `docs/bounds.md`.
//!
//! Each extreme is an *end* of a range. Runs raise its lower limit, and proofs bring down its upper one. A *probe*
//! is an ordinary search, whose bad set is some objectives beyond a level each. Whatever a probe finds is read for
//! all ends, and for its best value and not just the level that was asked. A probe pauses between rounds, and goes
//! on for as long as its levels are still worth deciding.
//!
//! | Job | File |
//! | --- | --- |
//! | The main loop | `narrowing.rs` |
//! | Taking in runs and certificates | `knowledge.rs` |
//! | What is known of one end, and which levels are worth probing | `end.rs` |
//! | One resumable search | `probe.rs` |
//! | An objective's value on a state or a set, in floats | `gauge.rs` |
//! | The least levels that a certificate supports | `ceiling.rs` |
//! | The best values along simulated runs | `sighting.rs` |

mod ceiling;
mod end;
mod gauge;
mod knowledge;
mod narrowing;
mod probe;
mod sighting;

pub use end::{Extreme, is_within_gap};
pub use narrowing::{Narrowed, Purpose, Shortfall, narrow};
