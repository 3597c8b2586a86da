//! When a flowpipe that stays in its mode tries to close itself off with a tail.

use std::sync::Arc;

use crate::elapse::{Query, tuning};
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
    /// How many there have been, with this one and without the early ones.
    pub number: u32,
    /// Whether the slowest part of the flow is still on its way. Only the cheapest tail is then worth trying.
    pub is_early: bool,
    pub is_last: bool,
}

pub struct TailSchedule {
    exponential: Arc<Exponential>,
    has_jumps: bool,
    max_steps: usize,
    attempts: u32,
    /// The next attempt comes no earlier than this.
    next_time: f64,
    /// The result of [`longest_time_scale`], which most flowpipes end too soon to need.
    longest_time_scale: Option<f64>,
}

impl TailSchedule {
    pub fn new(exponential: Arc<Exponential>, query: &Query<'_>) -> Self {
        Self {
            has_jumps: !query.mode.jumps.is_empty(),
            max_steps: MAX_STEPS * (1 + query.precision as usize),
            attempts: 0,
            next_time: duration(exponential.base() + tuning::DOUBLINGS_BEFORE_TAIL),
            longest_time_scale: None,
            exponential,
        }
    }

    /// The attempt that is due after so many steps, which end at this time.
    pub fn attempt(&mut self, steps: usize, time: f64) -> Option<Attempt> {
        let is_last = steps >= self.max_steps || self.attempts >= MAX_TAILS;
        let is_due = steps >= tuning::STEPS_BEFORE_TAIL && time >= self.next_time;
        if !is_last && !is_due {
            return None;
        }
        let is_early = !is_last && self.is_early(steps, time);
        self.attempts += u32::from(!is_early);
        let doublings = if self.attempts < CLOSE_TAILS { 1.0 } else { 4.0 };
        self.next_time = (time.log2().floor() + doublings).exp2();
        Some(Attempt { number: self.attempts, is_early, is_last })
    }

    fn is_early(&mut self, steps: usize, time: f64) -> bool {
        let scale = *self.longest_time_scale.get_or_insert_with(|| longest_time_scale(&self.exponential));
        let patience = if scale > duration(self.exponential.base() + tuning::STIFF_DOUBLINGS) {
            tuning::STIFF_SETTLING_STEPS
        } else if self.has_jumps {
            tuning::SETTLING_STEPS
        } else {
            0
        };
        steps < patience && time < tuning::SETTLING_SCALES * scale
    }
}

/// The reciprocal of the smallest magnitude of an eigenvalue that is not zero, or zero if none is known.
fn longest_time_scale(exponential: &Exponential) -> f64 {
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
    rates.into_iter().filter(|rate| *rate > NOISE * fastest).fold(f64::INFINITY, f64::min).recip()
}
