//! Stretches of a loop's run whose timing is fixed and whose inputs are still open.

use std::sync::Arc;

use crate::model::ModeId;
use crate::number::Rational;
use crate::proof::{Duration, Step};
use crate::simulate::StepMap;

/// The inputs are the same throughout a block of laps, which is at most this share of the laps after it.
pub const BLOCKS_PER_DOUBLING: u64 = 1_024;

/// A jump or a part of a wait.
#[derive(Debug)]
pub struct Stage {
    /// Its choices are in the middle of their ranges.
    pub step: Step,
    /// How far each choice may move.
    pub radii: Vec<Rational>,
    pub map: StepMap,
    /// The mode after it.
    pub mode: ModeId,
}

/// Some stages, taken some times in a row with the same inputs.
#[derive(Clone)]
pub struct Leg {
    pub stages: Arc<[Arc<Stage>]>,
    pub laps: u64,
    /// The map of all those laps.
    pub map: Arc<StepMap>,
    /// Whether the stages end where they begin, and the checker can skip their repetitions.
    pub is_repeatable: bool,
}

impl Leg {
    /// One pass through some stages.
    pub fn once(stages: &[Arc<Stage>], dimension: usize) -> Self {
        let map = stages.iter().fold(StepMap::identity(dimension), |map, stage| map.then(&stage.map));
        Self { stages: stages.into(), laps: 1, map: map.into(), is_repeatable: false }
    }

    /// Twice as many laps.
    pub fn doubled(&self) -> Self {
        Self { laps: 2 * self.laps, map: self.map.doubled().into(), ..self.clone() }
    }

    /// Legs that take this one `count` times in all. The earlier they are, the less their inputs matter, and
    /// the longer they get.
    pub fn repeated(&self, count: u64) -> Vec<Self> {
        let mut doubles = vec![self.clone()];
        let mut legs = Vec::new();
        let mut done = 0;
        while done < count {
            let level = (done / BLOCKS_PER_DOUBLING).min(count - done).checked_ilog2().unwrap_or(0) as usize;
            if level == doubles.len() {
                doubles.push(doubles[level - 1].doubled());
            }
            legs.push(doubles[level].clone());
            done += 1 << level;
        }
        legs.reverse();
        legs
    }

    /// The steps of one lap. Consecutive waits with the same choices become one.
    pub fn steps(&self, inputs: &[f64]) -> Vec<Step> {
        let mut inputs = inputs.iter();
        let mut steps = Vec::new();
        for stage in self.stages.iter() {
            let mut step = stage.step.clone();
            if let Step::Wait { choices, .. } | Step::Jump { choices, .. } = &mut step {
                for ((choice, radius), input) in choices
                    .iter_mut()
                    .zip(&stage.radii)
                    .filter(|(_, radius)| !radius.is_zero())
                    .zip(&mut inputs)
                {
                    *choice += if *input < 0.0 { -radius } else { radius.clone() };
                }
            }
            match (steps.last_mut(), step) {
                (
                    Some(Step::Wait { duration: Duration::Exactly(earlier), choices: same }),
                    Step::Wait { duration: Duration::Exactly(time), choices },
                ) if *same == choices => *earlier += time,
                (_, step) => steps.push(step),
            }
        }
        steps
    }
}

/// The map of some legs in a row, of which there must be at least one. Halving keeps the cost nearly linear
/// in the number of inputs.
pub fn joined(legs: &[Leg]) -> StepMap {
    match legs.split_at(legs.len() / 2) {
        ([], [only]) => (*only.map).clone(),
        (first, second) => joined(first).then(&joined(second)),
    }
}
