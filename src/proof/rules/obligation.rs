//! What a rule passes on to the rest of the checker.

use crate::flowpipe::ModeData;
use crate::geometry::ConvexSet;
use crate::proof::{Part, Target};

/// What a node's rule leaves to be shown.
pub enum Obligation<'a> {
    /// No state of this part may be bad, and the image of each jump from it must lie in the exit's target.
    /// The `linked` jumps are exempt, since the rule covers what they lead to.
    Part { part: Part, mode: &'a ModeData, linked: &'a [usize], states: ConvexSet<'a> },
    /// Waits go on from these states, which must lie in nodes of the same mode. Unless a positive time has
    /// passed, as `after_time` says, those nodes must come later in the certificate. A wait is therefore
    /// handed over only finitely often in a finite time.
    HandOver { states: ConvexSet<'a>, target: Target, after_time: bool },
}

impl<'a> Obligation<'a> {
    /// A part in the node's own mode.
    pub(super) fn own(part: Part, mode: &'a ModeData, states: ConvexSet<'a>) -> Self {
        Self::Part { part, mode, linked: &[], states }
    }
}
