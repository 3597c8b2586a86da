//! The checker of runs, which shows that a counterexample is real.
//!
//! It replays the one real run that the steps describe, by validated integration in ball arithmetic, and
//! tracks the equalities that hold exactly beside the balls. If a comparison cannot be decided, it starts
//! again with twice the precision. No precision decides a run that just touches a hyperplane, so some attempts
//! also track equalities of degree two. No decision depends on floats, and nothing is assumed about the run.

mod equalities;
mod gramian;
mod integrator;
mod lap;
mod powers;
mod quadrics;
mod refusal;
mod replay;
mod state;
mod wait;

use self::quadrics::Quadrics;
use self::refusal::{LAST_PRECISION, Refusal};
use self::replay::Replay;
use self::state::EnclosedState;
use super::{Fault, Moment, Run, Step, shape};
use crate::limits::Budget;
use crate::model::{Formula, Start, Subject, System};
use crate::number::Rational;

/// The first precision, in bits.
const FIRST_PRECISION: u64 = 128;
/// The precision stops doubling beyond [`LAST_PRECISION`], plus this for each step of the run.
const BITS_PER_STEP: u64 = 16;
/// The attempts at these precisions look for touches, for at most so many variables and steps. Their exact
/// eliminations grow with the sixth power of the number of variables.
const TOUCH_PRECISIONS: [u64; 2] = [256, 1_024];
const TOUCH_VARIABLES: usize = 10;
const TOUCH_STEPS: usize = 256;

/// A run that the checker has followed to a bad state, with what it proves. Nothing else can make one.
#[derive(Clone, Debug)]
pub struct Validated {
    run: Run,
    subject: Subject,
    /// The set in which the run ends.
    reached: Formula,
    moments: Vec<Moment>,
    latest: Rational,
}

impl Validated {
    pub fn run(&self) -> &Run {
        &self.run
    }

    pub fn subject(&self) -> &Subject {
        &self.subject
    }

    pub(super) fn reached(&self) -> &Formula {
        &self.reached
    }

    /// One for the start, and one for each step.
    pub fn moments(&self) -> &[Moment] {
        &self.moments
    }

    /// An upper bound on the run's total time.
    pub fn latest(&self) -> &Rational {
        &self.latest
    }
}

/// Accepts a run only if the system can take it, and it ends in a state of `bad`.
pub fn validate(system: &System, bad: &Formula, run: Run, budget: &Budget) -> Result<Validated, Fault> {
    shape::check_mode(system, &run.mode)?;
    let is_start =
        |start: &Start| start.mode == run.mode && start.states.iter().all(|row| row.holds_at(&run.state));
    if run.state.len() != system.dimension() || !system.starts()?.iter().any(is_start) {
        return Err(Fault::InvalidRun { step: 0, complaint: "it does not start in an initial state" });
    }
    let lines = |step: &Step| if let Step::Repeat { steps, .. } = step { 4 * (steps.len() + 1) } else { 1 };
    let written: usize = run.steps.iter().map(lines).sum();
    let mut bits = FIRST_PRECISION;
    let is_small = run.state.len() <= TOUCH_VARIABLES && written <= TOUCH_STEPS;
    loop {
        let quadrics = (is_small && TOUCH_PRECISIONS.contains(&bits)).then(|| Quadrics::new(run.state.len()));
        let start = EnclosedState { quadrics, ..EnclosedState::new(&run.state, bits) };
        let mut replay = Replay::new(system, system.mode(&run.mode)?, start, budget);
        match replay.follow(&run.steps, bad) {
            Ok(()) => {
                let Replay { moments, latest, .. } = replay;
                return Ok(Validated {
                    run,
                    subject: system.subject().clone(),
                    reached: bad.clone(),
                    moments,
                    latest,
                });
            }
            Err(Refusal::Imprecise(_)) if bits < LAST_PRECISION + BITS_PER_STEP * written as u64 => bits *= 2,
            Err(Refusal::Invalid(complaint) | Refusal::Imprecise(complaint)) => {
                return Err(Fault::InvalidRun { step: replay.moments.len().min(run.steps.len()), complaint });
            }
            Err(Refusal::Other(fault)) => return Err(fault),
        }
    }
}
