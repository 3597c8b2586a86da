//! What all cells of one search share, and why the attempt on one may fail.

use std::sync::Arc;

use crate::elapse::Stop;
use crate::flowpipe::ModeData;
use crate::limits::{Cache, Interrupted, TooLarge};
use crate::linear::{Affine, Constraint, Linear};
use crate::model::{Formula, ModeId};
use crate::search::problem::Problem;
use crate::search::relevance::{feeds_others, relevant_variables};

pub struct Setting<'a> {
    pub problem: Problem<'a>,
    /// Whether the flowpipes go on through jumps. If not, the caller deals with those.
    pub follows_jumps: bool,
    /// By variable: whether the answer depends on it, and whether another variable does.
    pub is_relevant: Vec<bool>,
    pub feeds_others: Vec<bool>,
    stages: Cache<ModeId, Arc<Stage>>,
}

/// A mode, with what the search needs of it at each step.
pub struct Stage {
    pub mode: Arc<ModeData>,
    pub bad: Formula,
    /// The inequalities of the domain, and those on the variables that enable each jump.
    pub walls: Vec<Gate>,
    pub guards: Vec<Vec<Gate>>,
}

impl Stage {
    /// Whether a variable has a constant rate other than zero.
    pub fn is_clock(&self, variable: usize) -> bool {
        let rate = self.mode.flow.as_ref().map(|flow| flow.lie(&Linear::unit(variable)));
        rate.is_some_and(|rate| rate.as_constant().is_some_and(|rate| !rate.is_zero()))
    }
}

/// The inequality `form ≤ 0`.
pub struct Gate {
    pub form: Affine,
    /// The derivative of the form, if it is constant.
    pub rate: Option<f64>,
}

/// Why a cell was not proved.
#[derive(Clone, Debug)]
pub enum Failure {
    /// A smaller cell or shorter steps may avoid this.
    Coarse(Stop),
    /// Its runs do not all take one jump within a short time.
    Branching(ModeId),
    /// The set does not shrink enough to recur.
    Unsettled,
    /// The steps were used up.
    Endless,
    /// This ends the whole search.
    Fatal(Stop),
}

impl From<Interrupted> for Failure {
    fn from(cause: Interrupted) -> Self {
        Self::Fatal(cause.into())
    }
}

impl From<TooLarge> for Failure {
    fn from(cause: TooLarge) -> Self {
        Self::Fatal(cause.into())
    }
}

impl Failure {
    pub fn stop(self) -> Stop {
        match self {
            Self::Coarse(stop) | Self::Fatal(stop) => stop,
            Self::Branching(mode) => {
                Stop::Inapplicable { mode, cause: "the runs do not all jump alike".to_owned() }
            }
            Self::Unsettled | Self::Endless => Stop::NoFixpoint,
        }
    }
}

impl<'a> Setting<'a> {
    pub fn new(problem: Problem<'a>, follows_jumps: bool) -> Self {
        let is_relevant = relevant_variables(problem.network(), problem.goal);
        Self {
            problem,
            follows_jumps,
            is_relevant,
            feeds_others: feeds_others(problem.network()),
            stages: Cache::default(),
        }
    }

    pub fn stage(&self, id: &ModeId) -> Result<Arc<Stage>, TooLarge> {
        let mode = self.problem.modes.get(id)?;
        let gates = |rows: &[Constraint]| {
            let of_state = rows.iter().filter(|row| row.normal.dimension() <= self.problem.dimension());
            let rate = |row: &Constraint| {
                mode.flow.as_ref()?.lie(&row.normal).as_constant().map(|rate| rate.to_f64())
            };
            of_state
                .flat_map(Constraint::inequalities)
                .map(|row| Gate { rate: rate(&row), form: row.form() })
                .collect()
        };
        Ok(self.stages.get_or_build(id, || {
            let guards = mode.jumps.iter().map(|jump| gates(&jump.enabled)).collect();
            let bad = self.problem.goal.bad().at(&id.locations);
            Arc::new(Stage { bad, walls: gates(&mode.domain), guards, mode: mode.clone() })
        }))
    }
}
