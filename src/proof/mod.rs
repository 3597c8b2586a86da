//! Evidence for a verdict, and the checker that decides whether to believe it.

mod budget;
mod certificate;
mod run;

pub use budget::{Budget, Interrupted};
pub use certificate::{Certificate, Exit, Node, NodeId, Part, Rule, Split, SplitId, Target, Wall};
pub use run::{Duration, Run, Step};
