//! Shortening a counterexample, by delta debugging (Zeller and Hildebrandt, 2002) on its script.
//!
//! The run is cut at its first bad state. Then each kind of [`Edit`] is tried on the whole run, on its halves,
//! on its quarters and so on. An edit is kept if the simulated run still reaches the bad set, and does so
//! earlier, or about as early with fewer jumps and switches or with rounder numbers. The result is a local
//! optimum at best, and only a candidate for the checker.

mod digits;
mod draft;
mod edits;

use self::draft::Draft;
use self::edits::Edit;
use crate::limits::work::Work;
use crate::limits::{Allowance, Halt};
use crate::linear::Constraint;
use crate::model::{Formula, System};
use crate::proof::{Run, Step};
use crate::simulate::{RunLimits, Script, Simulator};

/// Times that differ by less than this share count as equally early.
const SAME_TIME: f64 = 0.01;
/// All edits are tried at most this often.
const ROUNDS: usize = 4;
/// A run is divided into at most this many parts.
const MAX_PARTS: usize = 256;
/// A run with repetitions is left as it is if it has more steps than this. The checker takes a repetition in
/// one stride, and would be slow on the same steps spelt out.
const MAX_SPELT: u64 = 256;
/// The work of editing and assessing a script, for each of its numbers.
const WORK_PER_NUMBER: usize = 400;
/// The work of a dense exponential, for each cube of a variable.
const PRODUCTS_PER_EXPONENTIAL: Work = 4;

/// A run into `bad` that is easier to read than `run`, if one is found within the allowance.
pub fn shorten(system: &System, bad: &Formula, run: &Run, allowance: &Allowance<'_>) -> Option<Run> {
    if run.length() > MAX_SPELT && run.steps.iter().any(|step| matches!(step, Step::Repeat { .. })) {
        return None;
    }
    // Even one step of the simulator takes a dense exponential.
    if (system.dimension() as Work).saturating_pow(3) > allowance.left() / PRODUCTS_PER_EXPONENTIAL {
        return None;
    }
    let mut simulator = Simulator::new(system, bad).unguided();
    let (script, duration) = simulator.transcribe(run, allowance)?;
    let mut starts = system.starts().ok()?.into_iter().filter(|start| start.mode == run.mode);
    let initial = starts.find(|start| start.states.iter().all(|row| row.holds_at(&run.state)))?.states;
    let first = follow(&simulator, script, duration, run.length() as usize, allowance)?;
    let mut shortener =
        Shortener { simulator: &simulator, allowance, initial, earliest: first.time, best: first, gains: 0 };
    for _ in 0..ROUNDS {
        let gains = shortener.gains;
        // A part of the work is kept for rounding, which a long run would otherwise never come to.
        let outcome = allowance.within(allowance.left() / 4 * 3, || shortener.sweep(&Edit::STRUCTURAL));
        let outcome = outcome.and_then(|_| shortener.sweep(&Edit::ROUNDING));
        if outcome.is_err() || shortener.gains == gains {
            break;
        }
    }
    let is_earlier = shortener.best.end() < duration * (1.0 - SAME_TIME);
    let shorter = shortener.best.run();
    (shortener.gains > 0 || is_earlier || shorter.length() < run.length()).then_some(shorter)
}

/// The run of a script, if it reaches the bad set by about `time` with about `jumps` jumps at most.
fn follow(
    simulator: &Simulator<'_>,
    script: Script,
    time: f64,
    jumps: usize,
    allowance: &Allowance<'_>,
) -> Option<Draft> {
    let steps = (allowance.left() / simulator.step_work() as Work) as usize;
    let time = (time * (1.0 + SAME_TIME)).max(1e-100);
    let limits = RunLimits { jumps: jumps + jumps / 4 + 8, steps, total_steps: steps, time };
    Draft::new(simulator, script, limits, allowance.budget())
}

struct Shortener<'a> {
    simulator: &'a Simulator<'a>,
    allowance: &'a Allowance<'a>,
    /// The convex part of the initial set in which the run starts.
    initial: Vec<Constraint>,
    best: Draft,
    /// The earliest violation of any run that was kept. Measuring from it stops small losses from adding up.
    earliest: f64,
    /// How many edits were kept.
    gains: usize,
}

impl Shortener<'_> {
    /// Tries each edit on ever smaller parts of the run. It goes backwards, since an edit renumbers only what
    /// follows it.
    fn sweep(&mut self, edits: &[Edit]) -> Result<(), Halt> {
        for parts in (0..=MAX_PARTS.ilog2()).map(|level| 1 << level) {
            for edit in edits {
                let size = edit.size(&self.best, &self.initial);
                for part in (0..parts).rev().filter(|_| 2 * size > parts) {
                    let range = part * size / parts..(part + 1) * size / parts;
                    if !range.is_empty() {
                        self.attempt(edit.apply(self.simulator, &self.best, &self.initial, range))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Keeps the best of some scripts, if it is better than the run so far.
    fn attempt(&mut self, scripts: Vec<Script>) -> Result<(), Halt> {
        let work = self.best.numbers() * WORK_PER_NUMBER;
        self.allowance.charge(work)?;
        for script in scripts {
            if script == self.best.script {
                continue;
            }
            self.allowance.charge(work)?;
            let time = self.earliest.max(self.best.end());
            let Some(draft) = follow(self.simulator, script, time, self.best.visits(), self.allowance) else {
                continue;
            };
            let is_earlier = draft.time < self.earliest * (1.0 - SAME_TIME);
            let is_as_early = draft.time <= self.earliest * (1.0 + SAME_TIME);
            if (is_earlier && draft.clutter.events <= self.best.clutter.events)
                || (is_as_early && draft.clutter < self.best.clutter)
            {
                self.earliest = self.earliest.min(draft.time);
                self.best = draft;
                self.gains += 1;
            }
        }
        Ok(())
    }
}
