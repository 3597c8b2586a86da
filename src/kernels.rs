//! The inner loops, on plain numbers, for `benches/`. Not part of the API.

use crate::flowpipe::Exponential;
use crate::geometry::Polyhedron;
use crate::limits::{Allowance, Budget};
use crate::linear::{Constraint, ExactLp, Linear, Maximum, Optimum, Simplex};
use crate::number::{Rational, Sparse};
use crate::sparse::{Series, Solution};

/// Half-spaces `a · x ≤ b`.
pub struct HalfSpaces {
    dimension: usize,
    rows: Vec<Constraint>,
}

impl HalfSpaces {
    /// From pairs `(a, b)`.
    pub fn new(rows: impl IntoIterator<Item = (Vec<i64>, i64)>) -> Self {
        let row = |(a, b): (Vec<i64>, i64)| {
            Constraint::at_most(Linear::from_dense(a.into_iter().map(Rational::from)), b.into())
        };
        let rows: Vec<_> = rows.into_iter().map(row).collect();
        Self { dimension: rows.iter().map(|row| row.normal.dimension()).max().unwrap_or(0), rows }
    }

    /// The number of vertices and rays, by the double description method.
    pub fn generators(&self) -> Option<usize> {
        let polyhedron =
            Polyhedron::new(self.dimension, &self.rows, &Allowance::unlimited(&Budget::default()));
        Some(polyhedron.ok()?.closure().generators().rays.len())
    }

    /// The number of normals with a finite maximum, by one warm-started program in floats.
    pub fn float_maxima(&self) -> usize {
        let mut program = Simplex::<f64>::new(self.dimension, &self.rows);
        self.rows.iter().filter(|row| matches!(program.maximize(&row.normal), Optimum::Finite(_))).count()
    }

    /// The same in exact rationals.
    pub fn exact_maxima(&self) -> usize {
        let mut program = ExactLp::new(self.dimension, &self.rows);
        self.rows.iter().filter(|row| matches!(program.maximize(&row.normal), Maximum::Finite(_))).count()
    }
}

/// `Σ (p/q)²` in exact rationals, rounded at the end. No `q` may be zero.
pub fn sum_of_squares(fractions: &[(i64, i64)]) -> f64 {
    fractions.iter().map(|&(p, q)| Rational::new(p, q)).map(|x| &x * &x).sum::<Rational>().to_f64()
}

/// The number of entries of an enclosure of `exp(A·2^level)`, computed from nothing. `A` is given by the
/// entries of its rows.
pub fn exponential(rows: Vec<Vec<(usize, f64)>>, level: i32) -> Option<usize> {
    Some(Exponential::new(Sparse::new(rows))?.at(level, &|| Ok::<_, ()>(())).ok()?.entries())
}

/// `exp(A·time)` times the unit vector of one `entry`, by sparse products. `A` is given by the entries of its rows.
pub fn exponential_action(rows: &Vec<Vec<(usize, f64)>>, entry: usize, time: f64) -> Option<Vec<f64>> {
    let series = Series::new(rows);
    let mut solution = Solution::new(rows.len(), &[(entry, 1.0)]);
    let steps = (time / series.longest_step()).ceil();
    // On a thread of the pool, a product need not wake another one to begin.
    rayon::scope(|_| {
        (0..steps as u64).try_for_each(|_| series.step(&mut solution, time / steps, |_, _| {}).ok().map(drop))
    })?;
    Some(solution.state[..rows.len()].to_vec())
}
