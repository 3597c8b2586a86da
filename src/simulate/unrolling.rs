//! A validated run with its repeated steps spelt out, for people and programs that read it step by step. The
//! states within a repetition are computed in floats.

use super::simulator::Simulator;
use super::step_map::StepMap;
use crate::model::ModeId;
use crate::proof::{Duration, Moment, Step, Validated};

/// A run of at most this many waits and jumps is spelt out whole.
const MAX_STEPS: u64 = 100_000;
/// Of a longer run, about this many laps are spelt out, evenly spaced.
const SAMPLED_LAPS: u64 = 1_000;
/// So are this many laps at each end of a repetition.
const LAPS_AT_EACH_END: u64 = 8;

pub struct Unrolled {
    pub steps: Vec<Step>,
    /// One for the start, and one for each step.
    pub moments: Vec<Moment>,
}

impl Unrolled {
    /// Whether no repetition is left.
    pub fn is_whole(&self) -> bool {
        !self.steps.iter().any(|step| matches!(step, Step::Repeat { .. }))
    }

    fn push(&mut self, step: Step, map: &StepMap, mode: &ModeId, time: f64) {
        let last = &self.moments[self.steps.len()];
        let mut state = map.apply(&[&last.state[..], &[1.0]].concat(), &[]).to_vec();
        state.pop();
        self.moments.push(Moment { time: last.time + time, mode: mode.clone(), state });
        self.steps.push(step);
    }
}

fn time(step: &Step) -> f64 {
    if let Step::Wait { duration: Duration::Exactly(time), .. } = step { time.to_f64() } else { 0.0 }
}

impl Simulator<'_> {
    pub fn unroll(&self, validated: &Validated) -> Unrolled {
        let run = validated.run();
        let length = run.length();
        let mut unrolled = Unrolled { steps: Vec::new(), moments: validated.moments()[..1].to_vec() };
        for (step, end) in run.steps.iter().zip(&validated.moments()[1..]) {
            let is_spelt = matches!(step, Step::Repeat { count, steps } if step.length() > 0 && {
                let stride = if length <= MAX_STEPS { 1 } else { length / steps.len() as u64 / SAMPLED_LAPS };
                self.spell(&mut unrolled, steps, *count, stride.max(1)).is_some()
            });
            if is_spelt {
                unrolled.moments.pop();
            } else {
                unrolled.steps.push(step.clone());
            }
            unrolled.moments.push(end.clone());
        }
        unrolled
    }

    /// Spells out the laps at both ends and one in each `stride`. `None`, with nothing added, if floats
    /// cannot follow the steps.
    fn spell(&self, unrolled: &mut Unrolled, steps: &[Step], count: u64, stride: u64) -> Option<()> {
        let start = unrolled.moments.last()?.mode.clone();
        let mut maps = Vec::<(StepMap, ModeId)>::new();
        for step in steps {
            maps.push(self.step_map(maps.last().map_or(&start, |(_, mode)| mode), step, &[]).ok()??);
        }
        let mut squares = vec![maps.iter().map(|(map, _)| map.clone()).reduce(|a, b| a.then(&b))?];
        let mut lap = 0;
        while lap < count {
            steps
                .iter()
                .zip(&maps)
                .for_each(|(step, (map, mode))| unrolled.push(step.clone(), map, mode, time(step)));
            lap += 1;
            let room = count.saturating_sub(lap.saturating_add(LAPS_AT_EACH_END)).min(stride);
            if lap >= LAPS_AT_EACH_END && room > 1 {
                let level = room.ilog2() as usize;
                while squares.len() <= level {
                    squares.push(squares.last()?.doubled());
                }
                let count = 1 << level;
                let time = count as f64 * steps.iter().map(time).sum::<f64>();
                unrolled.push(Step::Repeat { count, steps: steps.to_vec() }, &squares[level], &start, time);
                lap += count;
            }
        }
        Some(())
    }
}
