//! What a certificate says about a time-triggered loop. These types are plain data, and nothing in them is
//! believed. Their size does not depend on the number of periods.

use std::sync::Arc;

use crate::linear::{Constraint, Linear};
use crate::model::{Jump, ModeId};
use crate::number::Rational;

/// The phases of a loop, and the choices that decide how tightly its states are bounded.
#[derive(Clone, Debug, PartialEq)]
pub struct Loop {
    /// Runs start in the first.
    pub phases: Vec<Phase>,
    /// The forms that are bounded, from above and from below.
    pub directions: Vec<Linear>,
    /// A box that contains each state at which a phase is entered. Only the variables that the directions
    /// depend on need a range.
    pub within: Vec<Constraint>,
    pub epochs: Epochs,
    /// The number of jumps for which each path from the start is followed forward by itself.
    pub lookahead: usize,
    /// Paths are merged if their lengths are the same multiple of this time, after rounding. If there is
    /// none, they are merged if they have the same number of jumps.
    pub tick: Option<Rational>,
    /// Whether the differences between merged paths are kept in ellipsoids. Otherwise they count as rounding
    /// errors, which is far cheaper and does for very little jitter.
    pub has_ellipsoids: bool,
    /// The number of steps of the backward iteration.
    pub steps: usize,
}

/// A mode, together with what the clocks and counters say when it is entered.
#[derive(Clone, Debug, PartialEq)]
pub struct Phase {
    pub mode: ModeId,
    pub timing: Vec<Constraint>,
    /// The times at which a wait is divided, in increasing order. The last is at least its longest length.
    pub times: Vec<Rational>,
    pub links: Vec<Link>,
    pub handover: Option<Handover>,
}

/// The end of a phase in the middle of a wait, which goes on in another phase of the same mode. That one must
/// have no handover of its own.
#[derive(Clone, Debug, PartialEq)]
pub struct Handover {
    /// A non-strict inequality that holds throughout the phase.
    pub until: Constraint,
    /// An index into the phases.
    pub target: usize,
}

impl Handover {
    /// The jump that changes nothing, and is enabled where the phase ends.
    pub fn jump(&self, mode: &ModeId) -> Jump {
        Jump {
            target: mode.clone(),
            enabled: vec![self.until.reversed()],
            optional: 0,
            open_faces: Vec::new(),
            reset: Arc::default(),
        }
    }
}

/// A jump, and the phase that it always leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// An index into the mode's jumps.
    pub jump: usize,
    /// An index into the phases.
    pub target: usize,
}

/// The stretches of a run that get bounds of their own.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Epochs {
    /// A variable that never falls, whose growth since the start measures the epochs. If there is none, the
    /// number of jumps does.
    pub meter: Option<usize>,
    /// Where each epoch but the last ends, in increasing order.
    pub ends: Vec<Rational>,
}
