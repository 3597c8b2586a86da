//! The map of a wait at some given times, and how far it strays from their interpolation in between.
//!
//! The flow is `z′ = M·z + B·u` with `|u| ≤ 1`. Let `X(t) = exp(M·t)·[I B]`. Within a slice of length `δ`,
//! `X` strays from its chord by at most `δ²/8` times its largest second derivative, and by at most twice its
//! own size. The inputs' effect in a direction `d` is `∫ ‖d·exp(Ms)·B‖₁ ds`. Over whole slices that is at
//! most the trapezoid rule plus `δ` times the error of the chord, which makes it a zonotope plus a box. Over
//! a share `θ` of a slice it exceeds `θ` times the trapezoid by at most `δ/8·‖d·(exp(M·t₁) − exp(M·t₀))·B‖₁`
//! more.

use rustc_hash::FxHashMap;

use super::LoopError;
use super::exponential::Transition;
use super::map::AffineMap;
use crate::limits::{Budget, check_entries, work};
use crate::number::matrix::{Matrix, TINY, raised};
use crate::number::{EnclosedMatrix, Rational};

/// A wait whose length is between two of the times maps a state to a convex combination of its images under
/// their two maps, each widened by the rest of that slice.
#[derive(Debug)]
pub struct Stay {
    /// They increase from zero.
    pub times: Vec<Rational>,
    /// One for each time.
    pub maps: Vec<AffineMap>,
    /// One for each slice.
    pub rests: Vec<Matrix>,
}

impl Stay {
    /// The stay in which nothing moves, however long it lasts.
    pub fn still(states: usize) -> Self {
        let matrix = EnclosedMatrix::near(&Matrix::identity(states));
        Self { times: vec![Rational::ZERO], maps: vec![AffineMap { matrix, states }], rests: Vec::new() }
    }

    /// `flow` is `[M B]`, each entry within three roundings. The `times` must be positive and increasing.
    pub fn new(flow: &AffineMap, times: &[Rational], budget: &Budget) -> Result<Self, LoopError> {
        let n = flow.states;
        let inputs = flow.matrix.center.width() - n;
        check_entries(n * times.len() * (n + inputs * times.len()))?;
        let rates = flow.linear();
        let square = rates.times(&rates);
        let mut stay = Self::still(n);
        let identity = &stay.maps[0].matrix;
        let mut now = flow.generators().map_or_else(|| identity.clone(), |inputs| identity.beside(&inputs));
        let mut trapezoids = Trapezoids::default();
        let mut input_error = Matrix::zeros(n, n);
        let mut transitions = FxHashMap::default();
        for time in times {
            budget.poll()?;
            work::charge(20 * n * n * (n + inputs) + 2_000);
            let length = time - &stay.times[stay.rests.len()];
            if !transitions.contains_key(&length) {
                work::charge(100 * n * n * n + 20_000);
                transitions.insert(length.clone(), transition(flow, &length, budget)?);
            }
            let step = &transitions[&length];
            let length = length.enclosure().hi;
            let next = step.matrix.times(&now);
            let chord = chord_error(&square, &now, &step.peak, length);
            let mut rest = chord.columns(0..n);
            let mut map = next.columns(0..n);
            if inputs > 0 {
                let ends = [&now, &next].map(|end| end.columns(n..n + inputs));
                let turn = ends[0].center.zip(&ends[1].center, |a, b| a - b);
                let turn = [&turn, &ends[0].slack, &ends[1].slack].map(|part| part.row_sizes(0));
                // An error that does not depend on the state goes into the column of the constant.
                for (i, chord) in chord.row_sizes(n).iter().enumerate() {
                    let partial = length * (chord + (turn[0][i] + turn[1][i] + turn[2][i]) / 8.0);
                    rest.row_mut(i)[n - 1] = raised(rest.row(i)[n - 1] + partial, 0);
                    input_error.row_mut(i)[n - 1] = raised(input_error.row(i)[n - 1] + length * chord, 0);
                }
                map = map.beside(&trapezoids.add(&ends, length));
            }
            stay.maps.push(AffineMap::new(map, n)?.widened(&input_error)?);
            stay.times.push(time.clone());
            stay.rests.push(rest);
            now = AffineMap::new(next, n)?.matrix;
        }
        Ok(stay)
    }
}

fn transition(flow: &AffineMap, length: &Rational, budget: &Budget) -> Result<Transition, LoopError> {
    let length = length.to_f64();
    let rates = flow.linear().center;
    let scaled = rates.map(|rate| rate * length);
    // Near an underflow, a product may be more than a rounding away from the true one.
    let is_accurate = |(rate, scaled): (&f64, &f64)| *rate == 0.0 || scaled.abs() > TINY;
    if length < TINY || !rates.rows().flatten().zip(scaled.rows().flatten()).all(is_accurate) {
        return Err(LoopError::OutOfRange);
    }
    Transition::new(&scaled, budget)
}

/// How far `X` strays from its chord in a slice that starts at `now`. `M²` commutes with the exponential, so
/// it may be applied before or after the slice's `peak`. In a stiff flow, each order is far better for some
/// entries.
fn chord_error(square: &EnclosedMatrix, now: &EnclosedMatrix, peak: &Matrix, length: f64) -> Matrix {
    let size = peak.bound_product(&now.size());
    let before = peak.bound_product(&square.times(now).size());
    let curvature = before.zip(&square.size().bound_product(&size), f64::min);
    curvature.zip(&size, |curvature, size| raised(length * (length * curvature) / 8.0, 0).min(2.0 * size))
}

/// The generators of the trapezoid rule. Two slices share the one at their common end.
#[derive(Default)]
struct Trapezoids {
    /// The generators at all times but the last.
    earlier: Option<EnclosedMatrix>,
    last_length: f64,
}

impl Trapezoids {
    /// Adds a slice with these values of `exp(M·t)·B` at its ends, and returns the generators so far.
    fn add(&mut self, [first, last]: &[EnclosedMatrix; 2], length: f64) -> EnclosedMatrix {
        let weighted = |end: &EnclosedMatrix, length: f64| {
            let weight = raised(length / 2.0, 0);
            EnclosedMatrix::new(
                &end.center.map(|entry| entry * weight),
                &end.slack.map(|entry| entry * weight),
            )
        };
        let shared = weighted(first, self.last_length + length);
        let earlier = self.earlier.take().map(|earlier| earlier.beside(&shared)).unwrap_or(shared);
        self.last_length = length;
        self.earlier.insert(earlier).beside(&weighted(last, length))
    }
}
