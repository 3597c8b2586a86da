use std::convert::Infallible;

use proptest::prelude::*;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Constraint, ExactLp, Linear, Maximum, Multipliers, Optimum, Relation, Simplex, SparseLp};
use crate::number::Rational;
use crate::testing::linear::{is_satisfiable, maximum, normal, row, rows, satisfies, weighted_sum};
use crate::testing::{constraints, oracle, seeded};

const DIMENSION: usize = 3;

/// Whether the multipliers sum the rows to `0 ≤ negative` or `0 < 0`.
fn refute(rows: &[Constraint], multipliers: &Multipliers) -> bool {
    let (normal, bound) = weighted_sum(DIMENSION, rows, multipliers);
    let zero = oracle(&Rational::ZERO);
    let is_strict =
        multipliers.iter().any(|(row, weight)| rows[*row].relation == Relation::Lt && weight.is_positive());
    normal.iter().all(|c| *c == zero) && (bound < zero || (bound == zero && is_strict))
}

fn assert_optimum(program: &mut Simplex<f64>, rows: &[Constraint], objective: &Linear) {
    match (program.maximize(objective), maximum(DIMENSION, rows, objective)) {
        (Optimum::Finite(found), Some(expected)) => assert!((found - expected).abs() < 1e-6),
        (Optimum::Unbounded, Some(f64::INFINITY)) | (Optimum::Infeasible, None) => {}
        pair => panic!("{pair:?} for {objective:?} over {rows:?}"),
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn exact_maxima_agree_with_the_oracle_and_have_multipliers(
        rows in rows(DIMENSION, 8), objectives in prop::collection::vec(normal(DIMENSION), 3),
    ) {
        let mut program = ExactLp::new(DIMENSION, &rows);
        for objective in &objectives {
            match (program.maximize(objective), maximum(DIMENSION, &rows, objective)) {
                (Maximum::Finite(found), Some(expected)) => {
                    prop_assert!((found.to_f64() - expected).abs() < 1e-6);
                    let coefficients = (0..DIMENSION).map(|i| oracle(&objective.coefficient(i))).collect();
                    prop_assert_eq!(weighted_sum(DIMENSION, &rows, &program.multipliers()), (coefficients, oracle(&found)));
                }
                (Maximum::Empty, None) => prop_assert!(refute(&rows, &program.multipliers())),
                (Maximum::Unbounded, Some(f64::INFINITY)) => {}
                pair => panic!("{pair:?}"),
            }
        }
    }

    #[test]
    fn both_exact_solvers_give_a_point_or_a_refutation(rows in rows(DIMENSION, 8)) {
        let mut sparse = SparseLp::default();
        (0..DIMENSION).for_each(|_| drop(sparse.coordinate(true)));
        rows.iter().for_each(|row| _ = sparse.push(row.clone()));
        let Ok(by_sparse) = sparse.solve(|_| Ok::<_, Infallible>(()));
        for outcome in [ExactLp::new(DIMENSION, &rows).solve(), by_sparse] {
            match outcome {
                Ok(point) => prop_assert!(satisfies(&rows, &point)),
                Err(multipliers) => prop_assert!(refute(&rows, &multipliers)),
            }
        }
    }

    #[test]
    fn unsigned_coordinates_act_as_constraints(mut rows in rows(DIMENSION, 6)) {
        let mut sparse = SparseLp::default();
        let signs: Vec<_> = (0..DIMENSION).map(|_| Constraint::at_least(&sparse.coordinate(false), &Rational::ZERO)).collect();
        rows.iter().for_each(|row| _ = sparse.push(row.clone()));
        rows.extend(signs);
        let Ok(outcome) = sparse.solve(|_| Ok::<_, Infallible>(()));
        prop_assert_eq!(outcome.is_ok_and(|point| satisfies(&rows, &point)), is_satisfiable(DIMENSION, &rows));
    }

    #[test]
    fn implication_tells_strict_from_non_strict(rows in rows(DIMENSION, 6), goal in row(DIMENSION)) {
        let escapes = goal.complement().any(|outside| is_satisfiable(DIMENSION, &[&rows[..], &[outside]].concat()));
        prop_assert_eq!(ExactLp::new(DIMENSION, &rows).implies(&goal), !escapes);
    }

    #[test]
    fn float_maxima_stay_right_as_rows_arrive(rows in rows(DIMENSION, 8), objective in normal(DIMENSION)) {
        let mut program = Simplex::<f64>::new(DIMENSION, []);
        for (at, row) in rows.iter().enumerate() {
            program.push(row);
            assert_optimum(&mut program, &rows[..=at], &objective);
            let (wanted, bound) = match program.maximize(&objective) {
                Optimum::Finite(value) => (objective.clone(), value - 1e-6..value + 1e-6),
                Optimum::Infeasible => (Linear::default(), f64::NEG_INFINITY..-1e-9),
                _ => continue,
            };
            let weights = program.multipliers();
            let sum = |entry: &dyn Fn(&Constraint) -> Rational| weights.iter().map(|(row, w)| w * entry(&rows[*row]).to_f64()).sum::<f64>();
            prop_assert!(weights.iter().all(|(row, weight)| *weight > 0.0 || rows[*row].relation == Relation::Eq));
            prop_assert!((0..DIMENSION).all(|i| (sum(&|row| row.normal.coefficient(i)) - wanted.coefficient(i).to_f64()).abs() < 1e-6));
            prop_assert!(bound.contains(&sum(&|row| row.bound.clone())));
        }
    }

    #[test]
    fn rows_can_be_moved_and_switched_off(
        mut rows in rows(DIMENSION, 8), objective in normal(DIMENSION), changes in prop::collection::vec((0..8usize, -2..3i64), 4),
    ) {
        let mut program = Simplex::<f64>::new(DIMENSION, &rows);
        for (at, amount) in changes.into_iter().filter(|&(at, _)| at < program.len()).collect::<Vec<_>>() {
            program.loosen(at, &(amount as f64));
            rows[at].bound += Rational::from(amount);
            assert_optimum(&mut program, &rows, &objective);
            if rows[at].relation != Relation::Eq {
                program.set_enabled(at, false);
                assert_optimum(&mut program, &[&rows[..at], &rows[at + 1..]].concat(), &objective);
                program.set_enabled(at, true);
            }
        }
    }
}

/// Beale's program, on which the greedy rule alone can cycle. Its maximum is 5/4.
#[test]
fn a_degenerate_program_ends() {
    let rows = "1/4a - 8b - c + 9d <= 0, 1/2a - 12b - 1/2c + 3d <= 0, c <= 1, a >= 0, b >= 0, c >= 0, d >= 0";
    let objective = crate::testing::form("abcd", "3/4a - 20b + 1/2c - 6d").linear;
    assert_eq!(
        ExactLp::new(4, &constraints("abcd", rows)).maximize(&objective),
        Maximum::Finite(Rational::new(5, 4))
    );
}

/// Tilted copies of a face lie in one plane with it and are nearly parallel, and all touch the same box.
/// Their dictionary is full of zeros that floats miss by a little, and one program answers all questions.
#[test]
fn nearly_parallel_rows_through_common_vertices_do_not_ruin_a_float_program() {
    const N: usize = 5;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut wrong = 0;
    for _ in 0..20 {
        let mut form = || Linear::from_dense((0..N).map(|_| Rational::from(random.random_range(-2..=2))));
        let clock = form();
        let faces: Vec<_> = (0..8).map(|_| form()).flat_map(|face| [-&face, face]).collect();
        let mut tilted =
            |face: &Linear| face.add_scaled(&Rational::new(random.random_range(-9..=9), 1_009), &clock);
        let normals: Vec<_> =
            faces.iter().flat_map(|face| [face.clone(), tilted(face), tilted(face), tilted(face)]).collect();
        let touching = |normal: &Linear| {
            Constraint::at_most(normal.clone(), normal.terms().iter().map(|(_, c)| c.abs()).sum())
        };
        let rows: Vec<_> = normals.iter().map(touching).collect();
        let mut program = Simplex::<f64>::new(N, &rows);
        for row in rows.iter().cycle().take(4 * rows.len()) {
            let Optimum::Finite(found) = program.maximize(&row.normal) else { panic!("{row:?}") };
            wrong += usize::from((found - row.bound.to_f64()).abs() > 1e-3);
        }
    }
    assert_eq!(wrong, 0);
}
