//! Divides a box of start values into safe regions, unsafe cells and an undecided rest. See `docs/synthesis.md`.
//!
//! A cell is safe only if the checker accepts a proof for all of it. A run that refutes it decides how it is cut.
//! At constant rates, all values that allow the run's path are cut out exactly. Otherwise the border between
//! safe and unsafe corners is located, and the cell is cut along it.
//!
//! | Job | File |
//! | --- | --- |
//! | The main loop | `paving.rs` |
//! | Convex cells, their corners and their volumes | `cell.rs` |
//! | The values that have initial states | `starts.rs` |
//! | Asking the searches about a region or a point | `oracle.rs` |
//! | What becomes of one cell | `division.rs` |
//! | The values that allow a path at constant rates | `path.rs` |
//! | The border between safe and unsafe corners | `border.rs` |
//! | Fewer and larger regions | `merging.rs` |

mod border;
mod cell;
mod division;
mod merging;
mod oracle;
mod path;
mod paving;
mod starts;

pub use cell::{Cell, MAX_SWEPT, Space};
pub use paving::{Shares, pave};
pub use starts::StartValues;
