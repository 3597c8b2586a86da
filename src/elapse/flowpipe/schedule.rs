//! When a flowpipe that stays in its mode tries to close itself off with a tail.

use std::sync::Arc;

use crate::elapse::tuning;
use crate::flowpipe::{Exponential, duration};
use crate::number::matrix::Matrix;
use crate::spectral::eigenvalues;

/// The most steps at precision zero. Each step of precision adds as many again.
const MAX_STEPS: usize = 20_000;
/// The most attempts at a tail.
const MAX_TAILS: u32 = 24;
/// So many attempts each come at twice the time of the one before, and the others at 16 times. A variable
/// that only integrates has no time scale, and may take that long to move beside a fast one.
const CLOSE_TAILS: u32 = 16;
/// The eigenvalues of a flow with more coordinates than this would cost more than the steps that they save.
const LARGEST_SPECTRUM: usize = 64;
/// An eigenvalue that is this much smaller than the largest cannot be told from zero.
const NOISE: f64 = 1e-15;

/// An attempt at a tail.
#[derive(Clone, Copy)]
pub struct Attempt {
    /// Counted from one.
    pub number: u32,
    pub is_last: bool,
}

pub struct TailSchedule {
    exponential: Arc<Exponential>,
    max_steps: usize,
    attempts: u32,
    /// The next attempt comes no earlier than this.
    next_time: f64,
    /// The result of [`settling_time`], which most flowpipes end too soon to need.
    settling_time: Option<f64>,
}

impl TailSchedule {
    pub fn new(exponential: Arc<Exponential>, precision: u32) -> Self {
        Self {
            max_steps: MAX_STEPS * (1 + precision as usize),
            attempts: 0,
            next_time: duration(exponential.base() + tuning::DOUBLINGS_BEFORE_TAIL),
            settling_time: None,
            exponential,
        }
    }

    /// The attempt that is due after so many steps, which end at this time.
    pub fn attempt(&mut self, steps: usize, time: f64) -> Option<Attempt> {
        let is_last = steps >= self.max_steps || self.attempts >= MAX_TAILS;
        let is_due = steps >= tuning::STEPS_BEFORE_TAIL && time >= self.next_time;
        if !is_last && (!is_due || self.is_early(steps, time)) {
            return None;
        }
        self.attempts += 1;
        let doublings = if self.attempts < CLOSE_TAILS { 1.0 } else { 4.0 };
        self.next_time = (time.log2().floor() + doublings).exp2();
        Some(Attempt { number: self.attempts, is_last })
    }

    /// Whether the flow is stiff, and its slow part is still on its way.
    fn is_early(&mut self, steps: usize, time: f64) -> bool {
        steps < tuning::STIFF_STEPS_BEFORE_TAIL
            && time < *self.settling_time.get_or_insert_with(|| settling_time(&self.exponential))
    }
}

/// The time that the slow part of a stiff flow takes, or zero if the flow is not stiff.
fn settling_time(exponential: &Exponential) -> f64 {
    let rows = exponential.matrix().rows();
    if rows.len() > LARGEST_SPECTRUM {
        return 0.0;
    }
    let mut matrix = Matrix::zeros(rows.len(), rows.len());
    for (i, row) in rows.iter().enumerate() {
        row.iter().filter(|(j, _)| !rows[*j].is_empty()).for_each(|&(j, entry)| matrix.row_mut(i)[j] = entry);
    }
    let rates: Vec<_> = eigenvalues(&matrix).into_iter().flatten().map(|(re, im)| re.hypot(im)).collect();
    let fastest = rates.iter().copied().fold(0.0, f64::max);
    let slowest = rates.into_iter().filter(|rate| *rate > NOISE * fastest).fold(f64::INFINITY, f64::min);
    let is_stiff = slowest * duration(exponential.base() + tuning::STIFF_DOUBLINGS) < 1.0;
    if is_stiff { tuning::STIFF_SCALES_BEFORE_TAIL / slowest } else { 0.0 }
}
