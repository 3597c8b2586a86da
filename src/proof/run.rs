//! Counterexamples: runs of a system, as the evidence for `unsafe`.
//!
//! A run gives an exact initial state and every choice that is made, and so describes a real trajectory
//! without listing its states, which are mostly irrational. These types are plain data, and nothing in them
//! is believed until it is validated. See `docs/proofs.md`.

use crate::linear::Constraint;
use crate::model::ModeId;
use crate::number::Rational;

/// A start state and what happens next. It is untrusted until validated.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    pub mode: ModeId,
    pub state: Vec<Rational>,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// Time passes, with the flow's choices held at these values.
    Wait { duration: Duration, choices: Vec<Rational> },
    /// The jump with this index in the current mode, with these values for its reset's choices.
    Jump { jump: usize, choices: Vec<Rational> },
    /// The same steps, `count` times in a row. They are jumps and waits of an exact length, and must end in
    /// the mode in which they begin.
    Repeat { count: u64, steps: Vec<Step> },
}

impl Run {
    /// The number of waits and jumps.
    pub fn length(&self) -> u64 {
        self.steps.iter().map(Step::length).fold(0, u64::saturating_add)
    }
}

impl Step {
    /// The number of waits and jumps that this stands for.
    pub fn length(&self) -> u64 {
        match self {
            Self::Repeat { count, steps } => count.saturating_mul(steps.len() as u64),
            Self::Wait { .. } | Self::Jump { .. } => 1,
        }
    }
}

/// The approximate time and state of a run, at its start or after one of its steps. It serves only for
/// output.
#[derive(Clone, Debug)]
pub struct Moment {
    pub time: f64,
    pub mode: ModeId,
    pub state: Vec<f64>,
}

/// How long a wait lasts.
#[derive(Clone, Debug, PartialEq)]
pub enum Duration {
    Exactly(Rational),
    /// Up to a time between `earliest` and `latest` at which the equality `crossing` holds. Its two sides
    /// must compare in opposite ways at those two times, so that such a time exists.
    Until {
        crossing: Constraint,
        earliest: Rational,
        latest: Rational,
    },
}
