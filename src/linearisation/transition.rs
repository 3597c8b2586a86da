//! One time step of an affine flow with inputs, `z′ = M·z + N·w(t)`, where `z = (x, 1)` and `|wⱼ(t)| ≤ 1`.
//!
//! Time is scaled so that the step has length one, and `|·|` takes the magnitude of each entry. Every bound comes from one
//! fact: if `b + |M|·Y ≤ Y` for positive vectors, then `Y` bounds each solution of `y′ = M·y + u(t)` throughout the step,
//! provided that `|y(0)| + sup|u| ≤ b`. This needs no norm, so it does not depend on the variables' units.

use std::sync::Arc;

use super::LinearisationError;
use super::enclosure::Enclosure;
use super::zonotope::{used_columns, widened, with_box};
use crate::number::Interval;
use crate::number::matrix::{HUGE, Matrix, Vector, raised, rounding, total_magnitude};

/// The series of the exponential ends once its rest is this share of the states, or else at [`MAX_DEGREE`].
const NEGLIGIBLE: f64 = 1e-14;
const MAX_DEGREE: usize = 18;
/// A variable counts as at least this large, so that the allowance for underflow is negligible beside it.
const LEAST_SIZE: f64 = 1e-100;
/// The search for a bound `Y` takes at most this many rounds, and inflates its guess by this factor in each.
const MAX_ROUNDS: usize = 40;
const INFLATION: f64 = 1.06;

pub struct Transition {
    /// The generators at the start and at the end, with equal widths.
    pub ends: [Arc<Matrix>; 2],
    /// For each variable, how far a state within the step may be from the interpolation of the ends.
    pub errors: Vector,
    /// The part of that which comes from the curvature of the motion.
    pub bend: Vector,
    /// An estimate of the spectral radius of `|M|`, which is about the angle by which the flow turns the set.
    pub turn: f64,
}

/// The matrices of a flow over one step. The true coefficients are within the doubts of `flow` and `inputs`.
struct Matrices {
    flow: Matrix,
    /// A bound on `|M|`.
    size: Matrix,
    doubt: Matrix,
    inputs: Matrix,
    /// Bounds on the sum of each row of `|N|`, and of its doubts.
    input_size: Vector,
    input_doubt: Vector,
}

impl Matrices {
    fn new(rates: &[Enclosure], length: f64) -> Self {
        let n = rates.len();
        let columns = used_columns(rates);
        let at = |i: usize, j: usize| match rates.get(i) {
            Some(rate) if j < n => rate.coefficients[j],
            Some(rate) => rate.constant,
            None => Interval::ZERO,
        };
        let input = |i: usize, j: usize| {
            rates.get(i).zip(columns.get(j)).map_or(Interval::ZERO, |(it, &j)| it.coefficients[j])
        };
        let size = |entry: Interval| length * entry.magnitude() * (1.0 + rounding(0));
        let doubt = |entry: Interval| length * (entry.hi - entry.lo + rounding(0) * entry.magnitude());
        let sums = |of: &dyn Fn(Interval) -> f64| {
            (0..=n)
                .map(|i| raised((0..columns.len()).map(|j| of(input(i, j))).sum(), columns.len()))
                .collect()
        };
        Self {
            flow: Matrix::from_fn(n + 1, n + 1, |i, j| length * at(i, j).center()),
            size: Matrix::from_fn(n + 1, n + 1, |i, j| size(at(i, j))),
            doubt: Matrix::from_fn(n + 1, n + 1, |i, j| doubt(at(i, j))),
            inputs: Matrix::from_fn(n + 1, columns.len(), |i, j| length * input(i, j).center()),
            input_size: sums(&size),
            input_doubt: sums(&doubt),
        }
    }

    /// A vector `Y` with `start + |M|·Y ≤ Y`.
    fn solution_bound(&self, start: &[f64]) -> Result<Vector, LinearisationError> {
        let mut guess: Vector = start.iter().map(|entry| entry * INFLATION).collect();
        for _ in 0..MAX_ROUNDS {
            let next = sum(start, &self.size.bound_times(&guess));
            if !next.iter().all(|entry| *entry < HUGE) {
                break;
            } else if next.iter().zip(&guess).all(|(next, guess)| next <= guess) {
                return Ok(next);
            }
            guess = next.iter().map(|entry| entry * INFLATION).collect();
        }
        Err(LinearisationError::OutOfRange)
    }

    /// The Taylor polynomial of `exp(M)`, a bound on its error when applied to states within `states`, and the turn.
    fn exponential(&self, states: &[f64]) -> (Matrix, Vector, f64) {
        let mut rest = Vector::from_slice(states);
        let mut factorial = 1.0;
        let mut degree = 0;
        let share =
            |rest: &[f64]| rest.iter().zip(states).map(|(rest, size)| rest / size).fold(0.0, f64::max);
        // After each round, `rest` bounds Lagrange's remainder for the terms before this degree.
        while degree < MAX_DEGREE && share(&rest) > NEGLIGIBLE {
            degree += 1;
            factorial *= degree as f64;
            rest =
                self.size.bound_times(&rest).iter().map(|entry| raised(entry / degree as f64, 0)).collect();
        }
        let turn = (share(&rest) * factorial).powf(1.0 / degree as f64);
        let size = self.flow.height();
        let mut series = Matrix::identity(size);
        for order in (1..degree).rev() {
            series = self.flow.times(&series);
            for i in 0..size {
                series.row_mut(i).iter_mut().for_each(|entry| *entry *= 1.0 / order as f64);
                series.row_mut(i)[i] += 1.0;
            }
        }
        let relative = rounding((degree + 1) * (size + 4));
        (
            series,
            rest.iter().zip(states).map(|(rest, size)| raised(2.0 * rest + relative * size, 0)).collect(),
            turn,
        )
    }
}

fn sum(left: &[f64], right: &[f64]) -> Vector {
    left.iter().zip(right).map(|(a, b)| raised(a + b, 0)).collect()
}

impl Transition {
    /// The step from the zonotope of `start`, for any length within a few roundings of `length`. Each rate has no offset.
    pub fn new(start: &Matrix, rates: &[Enclosure], length: f64) -> Result<Self, LinearisationError> {
        let n = rates.len();
        let matrices = Matrices::new(rates, length);
        let Matrices { size, inputs, input_size, .. } = &matrices;
        let states =
            matrices.solution_bound(&sum(&sum(&start.row_sizes(0), input_size), &vec![LEAST_SIZE; n + 1]))?;
        let (exponential, inexact, turn) = matrices.exponential(&states);
        // The doubts of the coefficients act as one more input.
        let doubts =
            matrices.solution_bound(&sum(&matrices.doubt.bound_times(&states), &matrices.input_doubt))?;
        let inexact = sum(&inexact, &doubts);

        // An input acts through `g(s) = exp(M·s)·N`. Its generator is the mean of `g(0)` and `g(1)`, and the integral of the
        // distance of `g` from that mean is at most `|g(1) − g(0)|/4 + sup|g″|/12`.
        let late_inputs = exponential.times(inputs);
        let change = inputs.zip(&late_inputs, |early, late| late - early).row_sizes(0);
        let curvature = size.bound_times(&size.bound_times(&matrices.solution_bound(input_size)?));
        let is_still = |i: usize| {
            rates[i].constant == Interval::ZERO && rates[i].coefficients.iter().all(|c| *c == Interval::ZERO)
        };
        let radius = |i: usize| {
            if is_still(i) { 0.0 } else { raised(inexact[i] + change[i] / 4.0 + curvature[i] / 12.0, 0) }
        };
        let radii: Vector = (0..n).map(radius).collect();

        // A derivative is within `sup|z″|` of its mean over the step, and a curve within `sup|z″|/8` of its chord.
        let moved = exponential.times(start);
        let travel = |(i, (early, late)): (usize, (&[f64], &[f64]))| {
            let differences: Vec<_> = early.iter().zip(late).map(|(early, late)| late - early).collect();
            raised(total_magnitude(&differences) + inexact[i], differences.len())
        };
        let speeds = matrices
            .solution_bound(&Vector::from_iter(start.rows().zip(moved.rows()).enumerate().map(travel)))?;
        let bend: Vector = size.bound_times(&speeds)[..n].iter().map(|entry| entry / 8.0).collect();

        let has_inputs = inputs.rows().flatten().any(|entry| *entry != 0.0);
        let mean = inputs.zip(&late_inputs, |early, late| 0.5 * (early + late));
        let end = with_box(&if has_inputs { moved.beside(&mean) } else { moved }, &radii);
        Ok(Self {
            ends: [widened(start, end.width()).into(), end.into()],
            errors: sum(&radii, &bend),
            bend,
            turn,
        })
    }
}
