//! Random constraints, and answers about them that owe nothing to the product's solvers.

use good_lp::{Expression, ProblemVariables, ResolutionError, Solution, SolverModel, microlp, variable};
use num_rational::BigRational;
use num_traits::{Signed, Zero};
use proptest::prelude::*;

use super::oracle;
use crate::linear::{Constraint, Linear, Multipliers, Relation};
use crate::number::Rational;

/// Small coefficients, so that parallel, redundant and degenerate rows are common.
pub fn normal(dimension: usize) -> impl Strategy<Value = Linear> {
    prop::collection::vec(-2..=2i64, dimension)
        .prop_map(|dense| Linear::from_dense(dense.into_iter().map(Rational::from)))
}

pub fn row(dimension: usize) -> impl Strategy<Value = Constraint> {
    let relation = prop_oneof![5 => Just(Relation::Le), 2 => Just(Relation::Lt), 1 => Just(Relation::Eq)];
    (normal(dimension), relation, -2..=4i64).prop_map(|(normal, relation, bound)| Constraint {
        normal,
        relation,
        bound: Rational::new(bound, 2),
    })
}

pub fn rows(dimension: usize, most: usize) -> impl Strategy<Value = Vec<Constraint>> {
    prop::collection::vec(row(dimension), 0..=most)
}

pub fn satisfies(rows: &[Constraint], point: &[Rational]) -> bool {
    rows.iter().all(|row| {
        let value: BigRational = row.normal.terms().iter().map(|(i, c)| oracle(c) * oracle(&point[*i])).sum();
        row.relation.accepts(value.cmp(&oracle(&row.bound)))
    })
}

/// The normal and the bound of a weighted sum. Panics if an inequality has a negative weight.
pub fn weighted_sum(
    dimension: usize,
    rows: &[Constraint],
    weights: &Multipliers,
) -> (Vec<BigRational>, BigRational) {
    assert!(weights.iter().all(|(row, weight)| !weight.is_negative() || rows[*row].relation == Relation::Eq));
    let sum = |entry: &dyn Fn(&Constraint) -> Rational| {
        weights.iter().map(|(row, weight)| oracle(weight) * oracle(&entry(&rows[*row]))).sum()
    };
    ((0..dimension).map(|i| sum(&|row| row.normal.coefficient(i))).collect(), sum(&|row| row.bound.clone()))
}

/// Decides a conjunction exactly, by Fourier–Motzkin elimination in `num-rational`.
pub fn is_satisfiable(dimension: usize, rows: &[Constraint]) -> bool {
    let dense = |row: Constraint| {
        let entries = (0..dimension).map(|i| row.normal.coefficient(i)).chain([row.bound.clone()]);
        (entries.map(|entry| oracle(&entry)).collect::<Vec<_>>(), row.relation == Relation::Lt)
    };
    let mut rows: Vec<_> = rows.iter().flat_map(Constraint::inequalities).map(dense).collect();
    for i in 0..dimension {
        let (mut kept, signed): (Vec<_>, Vec<_>) = rows.into_iter().partition(|row| row.0[i].is_zero());
        for (upper, is_strict) in signed.iter().filter(|row| row.0[i].is_positive()) {
            for (lower, other_is_strict) in signed.iter().filter(|row| row.0[i].is_negative()) {
                let sum = upper.iter().zip(lower).map(|(u, l)| u / &upper[i] - l / &lower[i]).collect();
                kept.push((sum, *is_strict || *other_is_strict));
            }
        }
        rows = kept;
    }
    rows.iter()
        .all(|(row, is_strict)| row[dimension].is_positive() || (row[dimension].is_zero() && !is_strict))
}

/// The supremum over the closure by `good_lp`: `None` if that is empty, and it may be infinite.
pub fn maximum(dimension: usize, rows: &[Constraint], objective: &Linear) -> Option<f64> {
    // A box far beyond every vertex of such small rows tells an unbounded program by its huge value.
    const FAR: f64 = 1e6;
    let mut variables = ProblemVariables::new();
    let x = variables.add_vector(variable().min(-FAR).max(FAR), dimension);
    let expression = |form: &Linear| form.terms().iter().map(|(i, c)| c.to_f64() * x[*i]).sum::<Expression>();
    let sides = rows.iter().flat_map(Constraint::inequalities);
    let program = variables.maximise(expression(objective)).using(microlp);
    match program.with_all(sides.map(|side| expression(&side.normal).leq(side.bound.to_f64()))).solve() {
        Ok(solution) => {
            Some(solution.eval(expression(objective))).map(|v| if v > FAR.sqrt() { f64::INFINITY } else { v })
        }
        Err(ResolutionError::Infeasible) => None,
        Err(other) => panic!("{other}"),
    }
}
