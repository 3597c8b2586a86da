//! The checker of runs, which shows that a counterexample is real.
//!
//! It replays the one real run that the steps describe, by validated integration in ball arithmetic, and
//! tracks the equalities that hold exactly beside the balls. If a comparison cannot be decided, it starts
//! again with twice the precision. No precision decides a run that just touches a hyperplane, so some attempts
//! also track equalities of degree two. Nothing is assumed about the run.
//!
//! A run of a large model that only waits is first tried in doubles, by `straight.rs`. A run of a nonlinear model is enclosed in doubles instead, by `nonlinear.rs`, with ever shorter steps.

mod equalities;
mod gramian;
mod integrator;
mod lap;
mod nonlinear;
mod powers;
mod quadrics;
mod refusal;
mod replay;
mod state;
mod straight;
mod wait;
mod walls;

pub use self::equalities::{Equalities, longest_number};
use self::nonlinear::{NonlinearReplay, TOLERANCES};
use self::quadrics::Quadrics;
use self::refusal::{LAST_PRECISION, Refusal};
use self::replay::Replay;
use self::state::EnclosedState;
pub(super) use self::straight::follow as follow_straight;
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
    // A start is only a polyhedron around a quadric.
    let initial = &system.network().initial;
    let is_in_quadrics =
        || initial.quadrics().is_empty() || initial.at(&run.mode.locations).holds_at(&run.state);
    if run.state.len() != system.dimension() || !system.starts()?.iter().any(is_start) || !is_in_quadrics() {
        return Err(Fault::InvalidRun { step: 0, complaint: "it does not start in an initial state" });
    }
    let follow = if system.network().is_nonlinear() { follow_nonlinear } else { follow_affine };
    let (moments, latest) = follow(system, bad, &run, budget)?;
    Ok(Validated { run, subject: system.subject().clone(), reached: bad.clone(), moments, latest })
}

/// The moments of a run, and an upper bound on its total time.
type Followed = Result<(Vec<Moment>, Rational), Fault>;

fn follow_nonlinear(system: &System, bad: &Formula, run: &Run, budget: &Budget) -> Followed {
    let mut tolerances = TOLERANCES.iter().peekable();
    loop {
        let tolerance = tolerances.next().copied().unwrap_or_default();
        let mut step = 0;
        let outcome = NonlinearReplay::new(system, run, tolerance, budget).and_then(|mut replay| {
            let outcome = replay.follow(&run.steps, bad);
            step = replay.moments.len().min(run.steps.len());
            outcome.map(|()| (replay.moments, replay.latest))
        });
        match outcome {
            Ok(followed) => return Ok(followed),
            Err(Refusal::Imprecise(_)) if tolerances.peek().is_some() => {}
            Err(refusal) => return Err(refusal.at(step)),
        }
    }
}

fn follow_affine(system: &System, bad: &Formula, run: &Run, budget: &Budget) -> Followed {
    if let Some(followed) = follow_straight(&*system.mode(&run.mode)?, run, bad, budget) {
        return Ok(followed);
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
            Ok(()) => return Ok((replay.moments, replay.latest)),
            Err(Refusal::Imprecise(_)) if bits < LAST_PRECISION + BITS_PER_STEP * written as u64 => bits *= 2,
            Err(refusal) => return Err(refusal.at(replay.moments.len().min(run.steps.len()))),
        }
    }
}
