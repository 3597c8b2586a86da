//! Semidefinite programs in floats: the largest margin `t` for which each `Σ yₖ·Fₖ − t·I` is positive
//! semidefinite, with every `yₖ` within ±1.
//!
//! This is a primal-dual interior-point method, with the direction of Helmberg, Rendl, Vanderbei and Wolkowicz
//! and Mehrotra's corrector. Each block has a slack `Z` and a dual matrix `X`. Both start feasible and stay so,
//! and the sum of the traces of `X·Z` bounds what the margin can still gain.

use faer::{Mat, Side};

use super::cholesky::{Cholesky, Envelope};
use crate::limits::work;
use crate::number::matrix::{Matrix, add_scaled, sum_of_products};

/// The gap at which doubles give out.
const FINAL_GAP: f64 = 1e-10;
/// A margin below this may be zero.
const LEAST_MARGIN: f64 = 2e-9;
const MAX_ITERATIONS: usize = 50;
/// The share of the way to the boundary that a step goes.
const STEP_SHARE: f64 = 0.9;

/// The entries `(i, j, value)` of a symmetric matrix, in both triangles.
pub type Entries = Vec<(usize, usize, f64)>;

/// One matrix inequality.
pub struct Inequality {
    pub size: usize,
    /// The matrix of each unknown that occurs, in increasing order.
    pub terms: Vec<(usize, Entries)>,
}

struct Block {
    terms: Vec<(usize, Entries)>,
    slack: Matrix,
    dual: Matrix,
}

pub enum Progress {
    Unfinished,
    /// The unknowns have at least a good part of the largest margin.
    Feasible,
    /// No margin is positive.
    Flat,
}

pub struct Solver {
    /// The inequalities, and then the two bounds on each unknown.
    blocks: Vec<Block>,
    /// The unknowns, and then the margin.
    values: Vec<f64>,
    iterations: usize,
}

/// The changes of the unknowns, and of each block's slack and dual.
struct Direction {
    values: Vec<f64>,
    slacks: Vec<Matrix>,
    duals: Vec<Matrix>,
}

impl Solver {
    /// It is fastest if the unknowns of one inequality are neighbours, and those that several share come last.
    pub fn new(unknowns: usize, inequalities: Vec<Inequality>) -> Self {
        let share = 1.0 / inequalities.iter().map(|it| it.size).sum::<usize>().max(1) as f64;
        let mut traces = vec![0.0; unknowns];
        let mut blocks = Vec::new();
        for Inequality { size, mut terms } in inequalities {
            let dual = Matrix::identity(size).map(|entry| entry * share);
            terms.iter().for_each(|(k, entries)| traces[*k] += inner(entries, &dual));
            terms.push((unknowns, (0..size).map(|i| (i, i, -1.0)).collect()));
            blocks.push(Block { terms, slack: Matrix::identity(size), dual });
        }
        for (k, trace) in traces.into_iter().enumerate() {
            blocks.extend([1.0, -1.0].map(|sign| Block {
                terms: vec![(k, vec![(0, 0, sign)])],
                slack: Matrix::identity(1),
                dual: Matrix::from_fn(1, 1, |_, _| share + f64::max(-sign * trace, 0.0)),
            }));
        }
        let values = (0..=unknowns).map(|k| if k == unknowns { -1.0 } else { 0.0 }).collect();
        Self { blocks, values, iterations: 0 }
    }

    pub fn values(&self) -> &[f64] {
        &self.values[..self.values.len() - 1]
    }

    pub fn margin(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    /// How far each unknown may move with at most half of the margin lost.
    pub fn tolerance(&self) -> f64 {
        let largest_row = |block: &Block| {
            let mut rows = vec![0.0; block.slack.width()];
            block
                .terms
                .iter()
                .flat_map(|(_, entries)| entries)
                .for_each(|(i, _, entry)| rows[*i] += entry.abs());
            rows.into_iter().fold(0.0, f64::max)
        };
        0.5 * self.margin() / self.blocks.iter().map(largest_row).fold(1.0, f64::max)
    }

    /// The eigenvectors of an inequality's dual matrix whose eigenvalues are above `least`. If the program is
    /// flat, every solution has them in its kernel.
    pub fn forced_kernel(&self, inequality: usize, least: f64) -> Vec<Vec<f64>> {
        let dual = &self.blocks[inequality].dual;
        let n = dual.width();
        let dual = Mat::from_fn(n, n, |i, j| dual.row(i)[j]);
        let Some(Ok(eigen)) = dual.is_all_finite().then(|| dual.self_adjoint_eigen(Side::Lower)) else {
            return Vec::new();
        };
        let large = (0..n).filter(|&k| eigen.S()[k] > least);
        large.map(|k| (0..n).map(|i| eigen.U()[(i, k)]).collect()).collect()
    }

    /// Takes one step along the central path.
    pub fn advance(&mut self) -> Progress {
        self.iterations += 1;
        let has_moved = self.step().is_some();
        let gap = self.gap();
        let is_over = !has_moved || gap < FINAL_GAP || self.iterations >= MAX_ITERATIONS;
        match self.margin() > LEAST_MARGIN {
            true if is_over || 4.0 * self.margin() > gap => Progress::Feasible,
            false if is_over => Progress::Flat,
            _ => Progress::Unfinished,
        }
    }

    fn gap(&self) -> f64 {
        self.blocks.iter().map(|block| dot(&block.dual, &block.slack)).sum()
    }

    /// `None` if rounding errors leave no step to take.
    fn step(&mut self) -> Option<()> {
        let inverses: Vec<_> =
            self.blocks.iter().map(|block| inverse(&block.slack)).collect::<Option<_>>()?;
        let schur = Cholesky::new(self.schur_complement(&inverses), true)?;
        let zeros: Vec<_> = inverses.iter().map(|inverse| inverse.map(|_| 0.0)).collect();
        let predictor = self.direction(&schur, &inverses, &zeros);
        let [slack_step, dual_step] = self.step_lengths(&predictor);
        let predicted = |(k, block): (usize, &Block)| {
            dot(
                &moved(&block.dual, dual_step, &predictor.duals[k]),
                &moved(&block.slack, slack_step, &predictor.slacks[k]),
            )
        };
        let gap = self.gap();
        let shrinking = self.blocks.iter().enumerate().map(predicted).sum::<f64>() / gap;
        let rank: usize = self.blocks.iter().map(|block| block.slack.width()).sum();
        let aim = shrinking.powi(2).clamp(0.02, 1.0) * gap / rank as f64;
        let corrected = |(k, inverse): (usize, &Matrix)| {
            let second_order = predictor.duals[k].times(&predictor.slacks[k]).times(inverse);
            inverse.zip(&second_order, |inverse, second_order| aim * inverse - second_order)
        };
        let aims: Vec<_> = inverses.iter().enumerate().map(corrected).collect();
        let corrector = self.direction(&schur, &inverses, &aims);
        let [slack_step, dual_step] = self.step_lengths(&corrector);
        if slack_step.max(dual_step) < 1e-3 || !corrector.values.iter().all(|value| value.is_finite()) {
            return None;
        }
        add_scaled(&mut self.values, slack_step, &corrector.values);
        for (k, block) in self.blocks.iter_mut().enumerate() {
            block.slack = moved(&block.slack, slack_step, &corrector.slacks[k]);
            block.dual = moved(&block.dual, dual_step, &corrector.duals[k]);
        }
        Some(())
    }

    /// The lower triangle of the matrix of the traces of `Fᵢ·X·Fⱼ·Z⁻¹`.
    fn schur_complement(&self, inverses: &[Matrix]) -> Envelope {
        let mut firsts: Vec<_> = (0..self.values.len()).collect();
        for Block { terms, .. } in &self.blocks {
            terms.iter().for_each(|(k, _)| firsts[*k] = firsts[*k].min(terms[0].0));
        }
        let mut schur = Envelope::zeros(firsts.into_iter());
        work::charge(schur.area());
        for (block, inverse) in self.blocks.iter().zip(inverses) {
            let n = inverse.width();
            let entries: usize = block.terms.iter().map(|(_, entries)| entries.len()).sum();
            work::charge(4_000 + 30 * n.pow(3) + block.terms.len() * (200 + n.pow(3) / 6 + entries / 2));
            for (position, (k, entries)) in block.terms.iter().enumerate() {
                let mut product = Matrix::zeros(n, n);
                entries
                    .iter()
                    .for_each(|&(i, j, entry)| add_scaled(product.row_mut(i), entry, inverse.row(j)));
                let product = block.dual.times(&product);
                let (first, row) = schur.row_mut(*k);
                block.terms[..=position]
                    .iter()
                    .for_each(|(l, entries)| row[l - first] += inner(entries, &product));
            }
        }
        schur
    }

    /// The Newton step after which each dual is its aim, less the first-order effect of the slack's change.
    fn direction(&self, schur: &Cholesky, inverses: &[Matrix], aims: &[Matrix]) -> Direction {
        let mut values = vec![0.0; self.values.len()];
        values[self.values.len() - 1] = 1.0;
        for (block, aim) in self.blocks.iter().zip(aims) {
            block.terms.iter().for_each(|(k, entries)| values[*k] += inner(entries, aim));
        }
        schur.solve(&mut values);
        let mut direction = Direction { values, slacks: Vec::new(), duals: Vec::new() };
        for ((block, inverse), aim) in self.blocks.iter().zip(inverses).zip(aims) {
            let n = inverse.width();
            let mut slack = Matrix::zeros(n, n);
            for (k, entries) in &block.terms {
                entries.iter().for_each(|&(i, j, entry)| slack.row_mut(i)[j] += direction.values[*k] * entry);
            }
            let next = moved(aim, -1.0, &block.dual.times(&slack).times(inverse));
            let change = |i: usize, j: usize| 0.5 * (next.row(i)[j] + next.row(j)[i]) - block.dual.row(i)[j];
            direction.duals.push(Matrix::from_fn(n, n, change));
            direction.slacks.push(slack);
        }
        direction
    }

    /// The lengths of step that keep the slacks, and the duals, well inside their cones.
    fn step_lengths(&self, direction: &Direction) -> [f64; 2] {
        let mut lengths = [1.0 / STEP_SHARE; 2];
        for (k, block) in self.blocks.iter().enumerate() {
            let moves = [(&block.slack, &direction.slacks[k]), (&block.dual, &direction.duals[k])];
            for (length, (matrix, change)) in lengths.iter_mut().zip(moves) {
                while *length > 1e-6 && factor(&moved(matrix, *length, change)).is_none() {
                    *length *= 0.85;
                }
            }
        }
        lengths.map(|length| length * STEP_SHARE)
    }
}

fn inner(entries: &Entries, matrix: &Matrix) -> f64 {
    entries.iter().map(|&(i, j, entry)| entry * matrix.row(i)[j]).sum()
}

fn dot(left: &Matrix, right: &Matrix) -> f64 {
    left.rows().zip(right.rows()).map(|(left, right)| sum_of_products(left, right)).sum()
}

fn moved(matrix: &Matrix, length: f64, change: &Matrix) -> Matrix {
    matrix.zip(change, |entry, change| entry + length * change)
}

/// `None` if the matrix is not positive definite.
fn factor(matrix: &Matrix) -> Option<Cholesky> {
    Cholesky::new(Envelope::of(matrix), false)
}

fn inverse(matrix: &Matrix) -> Option<Matrix> {
    let factor = factor(matrix)?;
    let mut inverse = Matrix::identity(matrix.width());
    (0..matrix.width()).for_each(|i| factor.solve(inverse.row_mut(i)));
    Some(inverse)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn solved(unknowns: usize, terms: Vec<(usize, Entries)>) -> (Progress, Solver) {
        let mut solver = Solver::new(unknowns, vec![Inequality { size: 2, terms }]);
        loop {
            match solver.advance() {
                Progress::Unfinished => {}
                progress => return (progress, solver),
            }
        }
    }

    /// `[[a, a], [a, 2a]]` has the least eigenvalue `a·(3 − √5)/2`.
    #[test]
    fn the_margin_is_a_good_part_of_the_largest() {
        let (progress, solver) =
            solved(1, vec![(0, vec![(0, 0, 1.0), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 2.0)])]);
        let least = 0.5 * (3.0 - 5f64.sqrt());
        assert!(matches!(progress, Progress::Feasible));
        assert!(least / 5.0 <= solver.margin() && solver.margin() <= least * solver.values()[0]);
    }

    /// `[[a + b, a], [a, a − b]]` is zero at `(1, −1)`, whatever `a` and `b` are.
    #[test]
    fn a_flat_program_shows_the_kernel_of_all_its_solutions() {
        let ones = vec![(0, 0, 1.0), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 1.0)];
        let (progress, solver) = solved(2, vec![(0, ones), (1, vec![(0, 0, 1.0), (1, 1, -1.0)])]);
        let kernel = solver.forced_kernel(0, 1e-3);
        assert!(matches!(progress, Progress::Flat) && kernel.len() == 1);
        assert!((kernel[0][0] + kernel[0][1]).abs() < 1e-4);
    }
}
