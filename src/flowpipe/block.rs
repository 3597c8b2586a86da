//! Enclosures of the matrix exponential `Φ(t) = exp(M·t)` of one block, at the times `t = 2^level`.
//!
//! The method is scaling and squaring: a Taylor series where `‖M‖∞·t ≤ 1/2`, and one squaring for each level
//! above that. A matrix is held as a centre and a bound on the error of each entry, which covers truncation
//! and rounding. `|M|` is the matrix of the entries' magnitudes, and inequalities hold entry by entry. The
//! entries of `M` are assumed to be within eight roundings of the true ones.
//!
//! Where the exact `M` is known too, the levels far above the series come from [`PreciseExponential`].

use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError, RwLock};

use super::precise::PreciseExponential;
use super::{MAX_LEVEL, duration};
use crate::linear::Linear;
use crate::number::matrix::{Matrix, larger, raised, rounding};
use crate::number::{EnclosedMatrix, Sparse};

/// The degree at which the Taylor series is cut off.
const DEGREE: usize = 24;
/// A bound on each entry of the omitted terms. With `‖M‖∞·t ≤ 1/2`, they sum to less than `2·2⁻²⁵/25!`.
const REMAINDER: f64 = 1e-32;

/// An enclosure of `exp(M·t)` for one time `t = 2^level`, and a bound for the times before it.
#[derive(Debug)]
pub struct BlockEnclosure {
    pub matrix: EnclosedMatrix,
    /// Bounds `|exp(Ms)|` for every `s` from 0 to `t`.
    pub peak: Matrix,
    /// Whether `peak` also holds for every `s` from `−t` to 0. It does if it is the series `exp(|M|·t)`.
    pub is_reversible: bool,
    pub precise: Option<Precise>,
}

/// What is also known of an enclosure that was computed in ball arithmetic.
#[derive(Debug)]
pub struct Precise {
    balls: PreciseExponential,
    /// Bounds `|exp(M·t)|`.
    pub size: Matrix,
    /// Encloses `M²·exp(M·t)`.
    pub acceleration: EnclosedMatrix,
    /// Bounds the magnitudes of that.
    pub acceleration_size: Matrix,
}

impl BlockEnclosure {
    /// Evaluates the Taylor series by Horner's rule, `P ← I + M·t/k·P`. The same series on `|M|` gives the
    /// peak.
    ///
    /// The term of degree `d` passes through `d` stages, each of at most `density + 11` roundings. So the
    /// rounding error is proportional to `Σ d·(|M|·t)ᵈ/d!`, which is at most `|M|·t·peak`.
    fn series(matrix: &Sparse, time: f64) -> Self {
        let horner = |matrix: &Sparse| {
            (1..=DEGREE + 1).rev().fold(
                Matrix::zeros(matrix.rows().len(), matrix.rows().len()),
                |inner, k| {
                    let mut outer = matrix.map(|entry| entry * time / k as f64).times(&inner);
                    (0..matrix.rows().len()).for_each(|i| outer.row_mut(i)[i] += 1.0);
                    outer
                },
            )
        };
        let density = matrix.density();
        let sizes = matrix.map(f64::abs);
        let peak = horner(&sizes).map(|entry| raised(entry, DEGREE * (density + 8)) + REMAINDER);
        let error =
            |weighted: f64, peak: f64| weighted * time * rounding(density) + peak * f64::EPSILON + REMAINDER;
        let matrix = EnclosedMatrix::new(&horner(matrix), &sizes.times(&peak).zip(&peak, error));
        Self { matrix, peak, is_reversible: true, precise: None }
    }

    /// The enclosure for twice the time, by squaring.
    ///
    /// Since `Φ(t + s) = Φ(t)·Φ(s)`, the peak over the second half is at most `|Φ(t)|·peak`. That product
    /// ignores cancelling signs, so for a rotation its excess compounds from level to level. Where the
    /// diagonal grows by more than half, the second half is therefore also bounded in four parts, with
    /// `quarter`, the enclosure for `t/4`. The excess of that bound compounds only at every third level.
    fn doubled<E>(&self, quarter: Option<&Self>, poll: &impl Fn() -> Result<(), E>) -> Result<Self, E> {
        let n = self.peak.width();
        let peak_after = |starts: &Matrix, span: &Self| {
            starts.times(&span.peak).zip(&self.peak, |late, early| larger(raised(late, n), early))
        };
        let mut starts = self.matrix.size();
        let mut peak = peak_after(&starts, self);
        if let Some(quarter) = quarter.filter(|_| (0..n).any(|i| peak.row(i)[i] > 1.5 * self.peak.row(i)[i]))
        {
            let mut later = self.matrix.clone();
            for _ in 1..4 {
                poll()?;
                later = quarter.matrix.times(&later);
                starts = starts.zip(&later.size(), larger);
            }
            peak = peak.zip(&peak_after(&starts, quarter), f64::min);
        }
        poll()?;
        Ok(Self { matrix: self.matrix.times(&self.matrix), peak, is_reversible: false, precise: None })
    }

    /// Lowers the peak, given the enclosure `half` for half the time, which is `span`.
    ///
    /// Over the second half, `Φ` is within `span²/8` times its second derivative of its chord, and that
    /// derivative is `M²·Φ(span)·Φ(s)`. Once the fast part has decayed, this has no excess that compounds.
    fn lower_peak(&mut self, half: &Self, span: f64) {
        let (Some(end), Some(middle)) = (&self.precise, &half.precise) else { return };
        let bend = middle.acceleration_size.bound_product(&half.peak);
        let chord = middle.size.zip(&end.size, larger);
        let late = chord.zip(&bend, |chord, bend| raised(chord + span * span / 8.0 * bend, 0));
        self.peak = self.peak.zip(&late.zip(&half.peak, larger), f64::min);
    }
}

/// The enclosures of one matrix, each computed when it is first needed.
#[derive(Debug)]
pub struct Block {
    matrix: Sparse,
    /// The highest level at which the series is used.
    pub base: i32,
    /// The exact rows of the matrix, and the lowest level that is computed from them.
    exact: Option<(Vec<Linear>, i32)>,
    levels: RwLock<BTreeMap<i32, Arc<BlockEnclosure>>>,
}

impl Block {
    /// Each entry must be within eight roundings of the true one. `None` if the norm is so large that even
    /// the shortest step is too long for the series.
    pub fn new(matrix: Sparse) -> Option<Self> {
        let norm = matrix.bound_times(&vec![1.0; matrix.rows().len()]).into_iter().fold(0.0, larger);
        let base = (-MAX_LEVEL..=MAX_LEVEL).rev().find(|&level| norm * duration(level) <= 0.5)?;
        Some(Self { matrix, base, exact: None, levels: RwLock::default() })
    }

    /// The same block, in which the levels from `base + delay` on are computed from the exact `rows`. The
    /// delay must be positive.
    pub fn with_exact(self, rows: Vec<Linear>, delay: i32) -> Self {
        Self { exact: Some((rows, self.base + delay)), ..self }
    }

    /// Replaces the matrix of `enclosure` by a precise one, if this level has one and it is in range. `half`
    /// is the enclosure of the level below.
    fn sharpen<E>(
        &self,
        enclosure: &mut BlockEnclosure,
        half: &BlockEnclosure,
        level: i32,
        poll: &impl Fn() -> Result<(), E>,
    ) -> Result<(), E> {
        let Some((rows, first)) = &self.exact else { return Ok(()) };
        let balls = match &half.precise {
            Some(half) => half.balls.doubled(),
            // A flow that grows fast would need numbers of any length.
            None if level == *first && enclosure.matrix.is_in_range() => {
                PreciseExponential::new(rows, self.base, level, poll)?
            }
            None => return Ok(()),
        };
        poll()?;
        if let Some((matrix, acceleration)) = balls.matrix().zip(balls.acceleration(rows, self.base)) {
            let acceleration_size = acceleration.size();
            enclosure.precise = Some(Precise { balls, size: matrix.size(), acceleration, acceleration_size });
            enclosure.matrix = matrix;
            enclosure.lower_peak(half, duration(level - 1));
        }
        Ok(())
    }

    /// The enclosure for the time `2^level`, where the level is within `±MAX_LEVEL`. It calls `poll` between
    /// products, and an error from that ends the work.
    pub fn at<E>(&self, level: i32, poll: &impl Fn() -> Result<(), E>) -> Result<Arc<BlockEnclosure>, E> {
        if let Some(known) = self.levels.read().unwrap_or_else(PoisonError::into_inner).get(&level) {
            return Ok(known.clone());
        }
        let half = if level > self.base { Some(self.at(level - 1, poll)?) } else { None };
        let quarter = if level - 3 >= self.base { Some(self.at(level - 3, poll)?) } else { None };
        poll()?;
        let enclosure = match half {
            Some(half) => {
                let mut enclosure = half.doubled(quarter.as_deref(), poll)?;
                self.sharpen(&mut enclosure, &half, level, poll)?;
                enclosure
            }
            None => BlockEnclosure::series(&self.matrix, duration(level)),
        };
        let mut levels = self.levels.write().unwrap_or_else(PoisonError::into_inner);
        Ok(levels.entry(level).or_insert(Arc::new(enclosure)).clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In a chain of 26, the first row holds the terms of the series one by one, and the first that is
    /// omitted.
    #[test]
    fn a_series_covers_its_rounding_and_the_terms_that_it_omits() {
        let chain = Sparse::new((0..26).map(|i| (i + 1..26).take(1).map(|j| (j, 1.0)).collect()).collect());
        let series = BlockEnclosure::series(&chain, 0.5);
        for j in 0..26 {
            let truth: f64 = (1..=j).map(|k| 0.5 / k as f64).product();
            assert!((truth - series.matrix.center.row(0)[j]).abs() <= series.matrix.slack.row(0)[j], "{j}");
            assert!(truth <= series.peak.row(0)[j], "{j}");
        }
        for (rate, time) in [(1.0, 0.5), (-1024.0, duration(-11))] {
            let series = BlockEnclosure::series(&Sparse::new(vec![vec![(0, rate)]]), time);
            let error = (series.matrix.center.row(0)[0] - 0.5f64.copysign(rate).exp()).abs();
            assert!(error <= series.matrix.slack.row(0)[0] && series.matrix.slack.row(0)[0] < 1e-13);
        }
    }

    /// Real errors are far below the worst case, so these margins are compared with the analysis itself.
    #[test]
    fn margins_cover_the_worst_case_of_each_rounding() {
        let unit = 0.5 * f64::EPSILON;
        // Two paths of two entries lead from 0 to 2, and cancel. Each is worth t²/2, and has 2·(2 + 11)
        // roundings.
        let paths = vec![vec![(1, 1.0), (3, 1.0)], vec![(2, 1.0)], vec![], vec![(2, -1.0)]];
        let series = BlockEnclosure::series(&Sparse::new(paths), 0.25);
        assert!(
            series.matrix.center.row(0)[2] == 0.0 && series.matrix.slack.row(0)[2] >= 0.0625 * 26.0 * unit
        );
        assert!(series.peak.row(0)[0] >= 1.0 + (DEGREE * 13) as f64 * unit);
    }
}
