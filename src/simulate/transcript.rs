//! A run for the checker, written back as a script that the simulator can follow and a search can edit.

use super::forms::{FloatForm, extended};
use super::script::{Exit, Script, Timing};
use super::simulator::Simulator;
use crate::limits::{Allowance, work};
use crate::number::Rational;
use crate::proof::{Duration, Run, Step};

/// The most choices that are offered to the jumps of one mode. Each one slows every step in that mode.
const MAX_OFFERS: usize = 64;

/// The waits and jumps of some steps, with each repetition spelt out.
fn spelt(steps: &[Step]) -> impl Iterator<Item = &Step> {
    steps.iter().flat_map(|step| {
        let (count, lap) = match step {
            Step::Repeat { count, steps } => (*count, &steps[..]),
            step => (1, std::slice::from_ref(step)),
        };
        (0..count).flat_map(move |_| lap)
    })
}

impl Simulator<'_> {
    /// The script of a run, and the run's length in time. The simulator must be new, since it learns the run's
    /// choices. `None` if floats cannot follow the run within the allowance.
    pub fn transcribe(&mut self, run: &Run, allowance: &Allowance<'_>) -> Option<(Script, f64)> {
        self.offer_choices_of(run)?;
        let mut script = Script::idle(run.mode.clone(), run.state.clone());
        let mut simulated = self.mode(&run.mode).ok()?;
        let mut state: Vec<_> = run.state.iter().map(Rational::to_f64).collect();
        let mut time = 0.0;
        for step in spelt(&run.steps) {
            allowance.charge(self.step_work()).ok()?;
            match step {
                Step::Wait { duration: Duration::Exactly(length), .. } if length.is_zero() => {}
                Step::Wait { duration, choices } => {
                    let motion = simulated.motion.as_ref()?;
                    let open = &simulated.mode.flow.as_ref()?.choices;
                    open.iter()
                        .zip(choices)
                        .for_each(|(choice, value)| script.set(*choice, time, value.to_f64()));
                    let (Duration::Exactly(least) | Duration::Until { earliest: least, .. }) = duration;
                    let mut length = least.to_f64();
                    motion.prepare(length).then_some(())?;
                    work::charge(motion.work(length));
                    let mut z =
                        motion.advance(&extended(&state, choices.iter().map(Rational::to_f64)), length);
                    if let Duration::Until { crossing, latest, .. } = duration {
                        let form = FloatForm::new(&crossing.form(), simulated.one);
                        let (rest, end) = motion.zero(&z, latest.to_f64() - length, |z| form.at(z));
                        length += rest;
                        z = end;
                    }
                    time += length;
                    state.copy_from_slice(&z[..run.state.len()]);
                }
                Step::Jump { jump, choices } => {
                    let index =
                        simulated.jumps.iter().position(|it| it.jump == *jump && it.choices == *choices)?;
                    script.exits.push(Exit {
                        mode: simulated.mode.id.clone(),
                        index,
                        time,
                        timing: Timing::Due,
                    });
                    let z = extended(&state, (state.len()..simulated.one).map(|_| 0.0));
                    simulated.jumps[index]
                        .reset_at(&z)
                        .iter()
                        .for_each(|(i, value)| state[*i] = value.snapped(&z));
                    simulated = self.mode(&simulated.mode.jumps[*jump].target).ok()?;
                }
                Step::Repeat { .. } => return None,
            }
        }
        time.is_finite().then_some((script, time))
    }

    /// Lets each jump of a run make the choices that it makes there, and those that are all zero.
    fn offer_choices_of(&mut self, run: &Run) -> Option<()> {
        let mut at = run.mode.clone();
        for step in spelt(&run.steps) {
            let Step::Jump { jump, choices } = step else { continue };
            if !choices.is_empty() {
                self.offer(&at, *jump, vec![Rational::ZERO; choices.len()]);
                (self.offer(&at, *jump, choices.clone()) <= MAX_OFFERS).then_some(())?;
            }
            at = self.system().mode(&at).ok()?.jumps.get(*jump)?.target.clone();
        }
        Some(())
    }
}
