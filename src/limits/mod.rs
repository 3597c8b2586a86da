//! Everything that ends work early: time, memory, cancellation, sizes, and the one count of work.
//!
//! Reaching a limit leads to `unknown`, and never to a verdict.
//!
//! | Limit | Type | The same on every machine |
//! | --- | --- | --- |
//! | A deadline, a memory limit, a cancellation | [`Budget`] | No |
//! | A number of operations | [`Allowance`], on the count in [`work`] | Yes |
//! | The size of something that is about to be built | [`TooLarge`] | Yes |

mod allowance;
mod budget;
mod cache;
mod memory;
mod size;
pub mod work;

pub use allowance::{Allowance, Halt};
pub use budget::{Budget, Interrupted};
pub use cache::Cache;
pub use memory::watch_memory;
pub use size::{MAX_PROGRAM, TooLarge, check_entries, check_program};
