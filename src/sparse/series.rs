//! One step of `y′ = A·y` by its Taylor series, with a bound on the defect. All norms are Euclidean.
//!
//! A step of length `h` computes the terms `v₀ = y` and `vⱼ ≈ (h/j)·A·vⱼ₋₁` up to some `vₘ`. With `σ` as the share of the
//! step that has passed, it takes `p(σ) = Σ vⱼ·σʲ` for the solution. The defect `p′ − h·A·p` is
//! `Σ j·(vⱼ − (h/j)·A·vⱼ₋₁)·σʲ⁻¹ − h·A·vₘ·σᵐ`. So its integral is at most the rounding errors of the terms, plus
//! `h/(m + 1)·‖A·vₘ‖`. This holds for any `m`, and assumes nothing about the length of the step.

use super::stencil::{Padded, Rows, Stencil};
use crate::flowpipe::EnclosureError;
use crate::limits::work;
use crate::number::matrix::{HUGE, raised, rounding, sum_of_products};

/// The series ends once its rest is this share of the state, or else at [`MAX_DEGREE`].
const NEGLIGIBLE: f64 = 1e-14;
const MAX_DEGREE: usize = 64;
/// A state counts as at least this large, since the bound on the norm of zero is not zero.
const LEAST_SIZE: f64 = 1e-50;
/// The greatest `‖A‖·h` that is worth a step. A longer one saves few products, and its terms cancel.
const LONGEST_TURN: f64 = 8.0;

/// An upper bound on the Euclidean norm.
pub fn norm(entries: &[f64]) -> f64 {
    root(sum_of_products(entries, entries), entries.len())
}

/// An upper bound on the root of a sum of so many squares, given the computed sum.
fn root(squares: f64, count: usize) -> f64 {
    raised(raised(squares, count).sqrt(), 0)
}

/// An upper bound on the norm of the matrix of the magnitudes, each times the `weight` of its row. The square of that
/// norm is at most the greatest sum of a row times the greatest sum of a column.
fn matrix_norm(rows: &Rows, weight: impl Fn(&[(usize, f64)]) -> f64) -> f64 {
    let mut columns = vec![0.0; rows.len()];
    let mut widest = 0.0_f64;
    for row in rows {
        let weight = weight(row);
        row.iter().for_each(|(j, entry)| columns[*j] += weight * entry.abs());
        widest = widest.max(row.iter().map(|(_, entry)| weight * entry.abs()).sum());
    }
    let [across, down] = [widest, columns.into_iter().fold(0.0, f64::max)].map(|sum| root(sum, rows.len()));
    raised(across * down, 0)
}

/// A computed solution at one time.
#[derive(Clone, Debug)]
pub struct Solution {
    pub state: Padded,
    /// A bound on the error at the start, plus the integral of the defect since. The true solution has always been
    /// within this times the greatest `‖exp(A·t)‖`.
    pub defect: f64,
}

impl Solution {
    /// The solution from a vector of this size, each of whose `entries` may be off by a few roundings.
    pub fn new(size: usize, entries: &[(usize, f64)]) -> Self {
        let mut solution = Self { state: Padded::zeros(size), defect: 0.0 };
        solution.replace(entries);
        solution
    }

    /// Gives some entries new values. Their old ones and the new ones may each be off by a few roundings. Once a step
    /// has been taken, that is true only of entries that never change.
    pub fn replace(&mut self, entries: &[(usize, f64)]) {
        let sizes =
            entries.iter().map(|&(i, new)| std::mem::replace(&mut self.state[i], new).abs() + new.abs());
        self.defect = raised(self.defect + rounding(0) * norm(&Vec::from_iter(sizes)), 0);
    }
}

/// The matrix `A`. Its true entries are within a few roundings of the stored ones.
#[derive(Debug)]
pub struct Series {
    stencil: Stencil,
    /// A bound on `‖A‖`.
    norm: f64,
    /// A bound on the rounding error of a product with a vector of norm one.
    noise: f64,
}

impl Series {
    pub fn new(rows: &Rows) -> Self {
        Self {
            stencil: Stencil::new(rows),
            norm: matrix_norm(rows, |_| 1.0),
            noise: matrix_norm(rows, |row| rounding(row.len())),
        }
    }

    /// The longest step that is worth taking.
    pub fn longest_step(&self) -> f64 {
        LONGEST_TURN / self.norm
    }

    /// About the work of following one solution for this long.
    pub fn work(&self, time: f64) -> f64 {
        4.0 * (1.0 + self.norm * time) * self.stencil.work() as f64
    }

    /// Moves a solution on by any length within a few roundings of `length`, which must be positive. `visit` gets each
    /// term with its degree. Returns a bound on the sum of the norms of all terms but the first, which also bounds how far
    /// the polynomial moves.
    pub fn step(
        &self,
        solution: &mut Solution,
        length: f64,
        mut visit: impl FnMut(usize, &[f64]),
    ) -> Result<f64, EnclosureError> {
        work::charge(solution.state.len());
        let mut term = solution.state.clone();
        let mut next = term.clone();
        let first = norm(&term);
        let mut size = first;
        let mut travel = 0.0;
        let mut defect = 0.0;
        visit(0, &term);
        for degree in 1..=MAX_DEGREE {
            let factor = length / degree as f64;
            defect += factor * self.noise * size;
            size = root(self.stencil.apply(factor, &term, &mut next, &mut solution.state), term.len());
            travel += size;
            if !(first + travel).lt(&HUGE) {
                break;
            }
            std::mem::swap(&mut term, &mut next);
            visit(degree, &term);
            let rest = length / (degree + 1) as f64 * self.norm * size;
            if rest <= NEGLIGIBLE * first.max(LEAST_SIZE) || degree == MAX_DEGREE {
                let of_sum = rounding(degree) * (first + travel);
                solution.defect = raised(solution.defect + defect + rest + of_sum, degree);
                return Ok(raised(travel, degree));
            }
        }
        Err(EnclosureError::OutOfRange)
    }
}
