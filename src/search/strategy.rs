//! The contract of a search that takes turns with others.

use std::sync::Arc;

use super::priority::Priority;
use super::problem::Candidate;
use crate::elapse::Stop;
use crate::limits::work::{self, Work};
use crate::model::Start;
use crate::number::Rational;
use crate::simulate::Trace;

/// The method under whose name a strategy's evidence is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Method {
    Conic,
    ConstantRate,
    Flowpipe,
    /// Flowpipes of nonlinear flows.
    Linearisation,
    /// The `loop` rule, which carries a flowpipe through the jumps that clocks trigger.
    PeriodMap,
    /// Quadratic functions that no flow and no jump takes above zero.
    Quadratic,
    /// One polytope that no flow and no jump leaves.
    Polytope,
    Simulation,
    /// The `sparse` rule, which follows only the directions of the property.
    SparseProducts,
    ConeIteration,
    FrozenNormals,
    /// The exact searches on constant rates, when the options ask for TimePass.
    TimePassSweep,
}

impl Method {
    /// The name of the engine.
    pub fn name(self) -> &'static str {
        match self {
            Self::Conic => "conic",
            Self::ConstantRate => "constant-rate",
            Self::Flowpipe | Self::Linearisation | Self::PeriodMap | Self::SparseProducts => "flowpipe",
            Self::Quadratic | Self::Polytope => "invariant",
            Self::Simulation => "simulation",
            Self::ConeIteration | Self::FrozenNormals | Self::TimePassSweep => "timepass",
        }
    }

    /// The time-elapse operator, where the engine has several.
    pub fn operator(self) -> Option<&'static str> {
        match self {
            Self::ConeIteration => Some("cone-iteration"),
            Self::FrozenNormals => Some("frozen-normals"),
            Self::Linearisation => Some("linearisation"),
            Self::PeriodMap => Some("period-map"),
            Self::Polytope => Some("polytope"),
            Self::Quadratic => Some("quadratic-forms"),
            Self::SparseProducts => Some("sparse-products"),
            Self::TimePassSweep => Some("constant-rate"),
            Self::Conic | Self::ConstantRate | Self::Flowpipe | Self::Simulation => None,
        }
    }
}

/// Parts of the initial set from which a search for a proof could not rule out the bad set. They are all that
/// the searches tell each other.
pub type Suspects = Arc<[Start]>;

/// One stretch of a search's work. It reads the count of work of the thread that made it.
pub struct Turn<'a> {
    /// The latest suspects of any search.
    pub suspects: &'a Suspects,
    pub length: Work,
    /// The search's work in earlier turns.
    earlier: Work,
    /// The thread's count when the turn began.
    began: Work,
}

impl<'a> Turn<'a> {
    pub fn begin(suspects: &'a Suspects, earlier: Work, length: Work) -> Self {
        Self { suspects, length, earlier, began: work::done() }
    }

    /// The search's work so far, in all of its turns.
    pub fn spent(&self) -> Work {
        self.earlier + (work::done() - self.began)
    }

    pub fn is_over(&self) -> bool {
        work::done() - self.began >= self.length
    }
}

/// A search that can pause. It computes on other threads only through [`work::side_by_side`], so that all of
/// its work is counted.
pub trait Search: Send {
    /// Goes on until it has a candidate, or gives `None` at the latest soon after the turn is over. An error
    /// ends the search.
    fn resume(&mut self, turn: &Turn<'_>) -> Result<Option<Candidate>, Stop>;

    /// How many of its rounds have ended with no answer. The scheduler takes that as its measure of progress.
    fn failed_rounds(&self) -> u32;

    /// The suspects that it has found since it was last asked.
    fn take_suspects(&mut self) -> Option<Suspects> {
        None
    }

    /// The simulated run that has come nearest to the bad set, with its exact start.
    fn nearest_run(&self) -> Option<(&[Rational], &Trace)> {
        None
    }

    /// What has stood in its way so far.
    fn obstacle(&self) -> Option<Stop> {
        None
    }
}

/// A search, with its name and its claim on the work.
pub struct Strategy<'a> {
    pub method: Method,
    pub search: Box<dyn Search + 'a>,
    pub priority: Priority,
}

impl<'a> Strategy<'a> {
    pub fn new(method: Method, search: impl Search + 'a, priority: Priority) -> Self {
        Self { method, search: Box::new(search), priority }
    }
}
