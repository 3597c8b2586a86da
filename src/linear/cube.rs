//! A dual simplex method with bounded variables, for a few rows over the unit cube, in floats.
//!
//! This gives the support function of a zonotope that is cut by half-spaces. It starts at the best corner of
//! the cube, and pivots until no row is violated. The caller derives a rigorous bound from the
//! multipliers, so nothing here is trusted.

use crate::limits::work;
use crate::number::matrix::add_scaled;

/// Violations and pivots below this are noise. Rows are scaled to a largest entry of one.
const NOISE: f64 = 1e-11;

/// Maximises over `{p : |pⱼ| ≤ 1, row·p ≤ bound}`. Each solve starts afresh, so that its answer
/// depends on the rows and the objective alone.
#[derive(Clone, Debug, Default)]
pub struct CubeLp {
    /// The number of coordinates, plus one.
    width: usize,
    /// For each row, its slack `bound − row·p`: the coefficients, and then the constant.
    slacks: Vec<f64>,
    /// What each row was multiplied by.
    scales: Vec<f64>,
    /// One line for each basic variable and one for the objective, in terms of the non-basic variables.
    tableau: Vec<f64>,
    /// The variable of each column, then of each line. Coordinates are numbered before slacks.
    variables: Vec<usize>,
    /// The value of each column's variable, and then one.
    values: Vec<f64>,
    /// The dual solution of the last solve, as pairs `(row, weight)`. No weight is negative.
    pub multipliers: Vec<(usize, f64)>,
}

impl CubeLp {
    /// Starts again with no rows.
    pub fn reset(&mut self, dimension: usize) {
        self.width = dimension + 1;
        self.slacks.clear();
        self.scales.clear();
    }

    /// Adds the constraint `row·p ≤ bound`.
    pub fn push(&mut self, row: impl Iterator<Item = f64>, bound: f64) {
        let start = self.slacks.len();
        self.slacks.extend(row);
        let largest = self.slacks[start..].iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
        let scale = 1.0 / largest.max(bound.abs() * NOISE).max(f64::MIN_POSITIVE);
        self.slacks[start..].iter_mut().for_each(|entry| *entry *= -scale);
        self.slacks.push(bound * scale);
        self.scales.push(scale);
    }

    /// Whether the rows seem feasible. If so, the multipliers bound the objective; if not, they
    /// combine the rows into one that misses the cube.
    pub fn maximize(&mut self, objective: impl Iterator<Item = f64>) -> bool {
        let n = self.width - 1;
        let lines = self.scales.len();
        work::charge(800 + 2 * self.slacks.len());
        self.tableau.clone_from(&self.slacks);
        self.tableau.extend(objective.chain([0.0]));
        self.values.clear();
        self.values
            .extend(self.tableau[lines * self.width..].iter().map(|&c| if c < 0.0 { -1.0 } else { 1.0 }));
        self.variables.clear();
        self.variables.extend(0..n + lines);
        match self.width {
            4 => self.solve::<4>(),
            5 => self.solve::<5>(),
            6 => self.solve::<6>(),
            _ => self.solve::<0>(),
        }
    }

    /// The point at which the last solve ended.
    pub fn point(&self) -> Vec<f64> {
        let n = self.width - 1;
        let basic = |line| {
            self.line::<0>(line).iter().zip(&self.values[..n]).map(|(a, v)| a * v).sum::<f64>()
                + self.line::<0>(line)[n]
        };
        let mut point = vec![0.0; n];
        for (at, &variable) in self.variables.iter().enumerate().filter(|(_, variable)| **variable < n) {
            point[variable] = if at < n { self.values[at] } else { basic(at - n).clamp(-1.0, 1.0) };
        }
        point
    }

    /// The width, as a constant where possible. The methods below are compiled separately for the usual
    /// widths `W`, so that their loops unroll. `W = 0` stands for any other width.
    fn width<const W: usize>(&self) -> usize {
        if W == 0 { self.width } else { W }
    }

    fn solve<const W: usize>(&mut self) -> bool {
        let n = self.width::<W>() - 1;
        let lines = self.scales.len();
        for _ in 0..4 * lines + 20 {
            let Some((line, shortfall)) = self.most_violated::<W>() else { break };
            let Some(column) = self.entering::<W>(line, shortfall) else {
                self.read_multipliers(line, shortfall.signum());
                let own = self.variables[n + line].checked_sub(n);
                self.multipliers.extend(own.map(|row| (row, self.scales[row])));
                return false;
            };
            self.pivot::<W>(line, column);
            self.values[column] = if self.variables[column] < n { -shortfall.signum() } else { 0.0 };
        }
        self.read_multipliers(lines, 1.0);
        true
    }

    fn line<const W: usize>(&self, line: usize) -> &[f64] {
        let width = self.width::<W>();
        &self.tableau[line * width..][..width]
    }

    /// The line furthest outside its range, and what must be added to it.
    fn most_violated<const W: usize>(&self) -> Option<(usize, f64)> {
        let width = self.width::<W>();
        let n = width - 1;
        let mut worst = None;
        let mut distance = NOISE;
        for (line, (entries, &variable)) in
            self.tableau.chunks_exact(width).zip(&self.variables[n..]).enumerate()
        {
            let value: f64 = entries.iter().zip(&self.values[..width]).map(|(a, v)| a * v).sum();
            let shortfall = if variable < n { value.clamp(-1.0, 1.0) } else { value.max(0.0) } - value;
            if shortfall.abs() > distance {
                worst = Some((line, shortfall));
                distance = shortfall.abs();
            }
        }
        worst
    }

    /// The dual ratio test, with bound flipping. It gives the column that makes up the shortfall at the least
    /// cost to the objective. A coordinate that cannot make up all of it moves to its other bound, and the
    /// search goes on. `None` means that the rows are infeasible.
    fn entering<const W: usize>(&mut self, line: usize, shortfall: f64) -> Option<usize> {
        let width = self.width::<W>();
        let n = width - 1;
        let mut missing = shortfall.abs();
        loop {
            let entries = self.line::<W>(line);
            let costs = self.line::<W>(self.scales.len());
            let mut best: Option<(usize, f64, f64)> = None;
            for column in 0..n {
                let gain =
                    entries[column] * if self.values[column] > 0.0 { -1.0 } else { 1.0 } * shortfall.signum();
                let cost = costs[column].abs();
                let beats =
                    |(_, c, g): (usize, f64, f64)| cost * g < c * gain || (cost * g == c * gain && gain > g);
                if gain > NOISE && best.is_none_or(beats) {
                    best = Some((column, cost, gain));
                }
            }
            let (column, _, gain) = best?;
            if self.variables[column] >= n || 2.0 * gain + NOISE >= missing {
                return Some(column);
            }
            missing -= 2.0 * gain;
            self.values[column] = -self.values[column];
        }
    }

    fn pivot<const W: usize>(&mut self, line: usize, column: usize) {
        let width = self.width::<W>();
        work::charge(200 + 3 * self.tableau.len());
        let (before, rest) = self.tableau.split_at_mut(line * width);
        let (own, after) = rest.split_at_mut(width);
        let inverse = 1.0 / std::mem::replace(&mut own[column], -1.0);
        own.iter_mut().for_each(|entry| *entry *= -inverse);
        for other in before.chunks_exact_mut(width).chain(after.chunks_exact_mut(width)) {
            let factor = std::mem::take(&mut other[column]);
            if factor != 0.0 {
                add_scaled(other, factor, own);
            }
        }
        self.variables.swap(column, width - 1 + line);
    }

    /// Reads the weights of the non-basic slacks from a line of the tableau.
    fn read_multipliers(&mut self, line: usize, sign: f64) {
        let n = self.width - 1;
        self.multipliers.clear();
        for (column, &variable) in self.variables[..n].iter().enumerate() {
            let weight = -sign * self.tableau[line * self.width + column];
            if variable >= n && weight > 0.0 {
                self.multipliers.push((variable - n, weight * self.scales[variable - n]));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use good_lp::{Expression, Solution, SolverModel, microlp, variable, variables};
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn multipliers_prove_the_optimum_of_an_independent_solver(
            rows in prop::collection::vec((prop::array::uniform4(-3..=3), -4..=6), 0..8),
            objective in prop::array::uniform4(-3..=3),
        ) {
            let mut unknowns = variables!();
            let p = unknowns.add_vector(variable().min(-1).max(1), 4);
            let form = |row: &[i32; 4]| row.iter().zip(&p).map(|(&c, &p)| c * p).sum::<Expression>();
            let mut oracle = unknowns.maximise(form(&objective)).using(microlp);
            let mut lp = CubeLp::default();
            lp.reset(4);
            for (row, bound) in &rows {
                oracle.add_constraint(form(row).leq(f64::from(*bound) + 0.37));
                lp.push(row.map(f64::from).into_iter(), f64::from(*bound) + 0.37);
            }
            let feasible = lp.maximize(objective.map(f64::from).into_iter());
            let mut rest = objective.map(|c| if feasible { f64::from(c) } else { 0.0 });
            let mut dual = 0.0;
            for &(row, weight) in &lp.multipliers {
                add_scaled(&mut rest, -weight, &rows[row].0.map(f64::from));
                dual += weight * (f64::from(rows[row].1) + 0.37);
            }
            dual += rest.iter().map(|c| c.abs()).sum::<f64>();
            match oracle.solve() {
                Ok(solution) => {
                    prop_assert!(feasible && (solution.eval(form(&objective)) - dual).abs() < 1e-7);
                    let point = lp.point();
                    let at_point = |row: &[i32; 4]| row.iter().zip(&point).map(|(&c, p)| f64::from(c) * p).sum::<f64>();
                    prop_assert!((at_point(&objective) - dual).abs() < 1e-7);
                    prop_assert!(rows.iter().all(|(row, bound)| at_point(row) <= f64::from(*bound) + 0.37 + 1e-7));
                }
                Err(_) => prop_assert!(!feasible && dual < 0.0),
            }
        }
    }
}
