//! Why an operator or a search ended with nothing to show.

use crate::geometry::ConvexSet;
use crate::limits::{Halt, Interrupted, TooLarge};
use crate::linear::{Constraint, Linear};
use crate::linearisation::LinearisationError;
use crate::model::{Formula, ModeId};

/// The cause of an `unknown`.
#[derive(Clone, Debug, PartialEq)]
pub enum Stop {
    Interrupted(Interrupted),
    TooLarge(TooLarge),
    /// The operator cannot treat this mode. `cause` completes the sentence "in mode M, …".
    Inapplicable {
        mode: ModeId,
        cause: String,
    },
    /// The over-approximation met the bad set in this mode, near this state.
    MetBadSet {
        mode: ModeId,
        near: Vec<f64>,
    },
    /// The term with this index in the network may be undefined in the over-approximation.
    Undefined {
        mode: ModeId,
        term: usize,
    },
    /// The search gave up: it used up its work or its room for sets, or had nothing left to try.
    NoFixpoint,
    /// A search for a run has tried all that it can.
    NoRun,
    /// No simulated run has reached the bad set, and this one came nearest.
    Missed(Box<NearMiss>),
}

/// Where a run in floats comes nearest to the bad set.
#[derive(Clone, Debug, PartialEq)]
pub struct NearMiss {
    pub mode: ModeId,
    pub time: f64,
    /// The inequality that the state there fails by most.
    pub row: Constraint,
    /// The value of its normal at that state.
    pub value: f64,
    /// The atoms of the convex case of the bad set to which `row` belongs. `None` if it is a condition for a
    /// jump into the bad set.
    pub case: Option<Vec<Formula>>,
}

impl Stop {
    /// Reports that a nonlinear flow or reset of a mode could not be enclosed.
    pub fn unenclosed(mode: &ModeId, error: LinearisationError) -> Self {
        match error {
            LinearisationError::Undefined(term) => Self::Undefined { mode: mode.clone(), term },
            _ => Self::Inapplicable {
                mode: mode.clone(),
                cause: "the sets or the solutions grow without bound".to_owned(),
            },
        }
    }

    /// Reports that `met`, a part of an over-approximation, may be bad. The state is the middle of its box.
    pub fn met_bad_set(mode: &ModeId, met: &mut ConvexSet<'_>, dimension: usize) -> Self {
        let middle = |i| {
            let low = -met.upper(&-&Linear::unit(i));
            let high = met.upper(&Linear::unit(i));
            [0.5 * (low + high), low, high].into_iter().find(|value| value.is_finite()).unwrap_or(0.0)
        };
        Self::MetBadSet { mode: mode.clone(), near: (0..dimension).map(middle).collect() }
    }
}

impl From<Interrupted> for Stop {
    fn from(cause: Interrupted) -> Self {
        Self::Interrupted(cause)
    }
}

impl From<TooLarge> for Stop {
    fn from(cause: TooLarge) -> Self {
        Self::TooLarge(cause)
    }
}

impl From<Halt> for Stop {
    fn from(cause: Halt) -> Self {
        match cause {
            Halt::Interrupted(cause) => Self::Interrupted(cause),
            Halt::Exhausted => Self::NoFixpoint,
        }
    }
}
