use proptest::prelude::*;

use super::{IntegerVector, LinesAndRays, Polyhedron};
use crate::limits::{Allowance, Budget, Halt};
use crate::linear::{Affine, Constraint, ExactLp, Linear, Relation};
use crate::number::Rational;
use crate::testing::linear::{is_satisfiable, maximum, normal, row, rows, satisfies};
use crate::testing::{constraints, seeded};

const N: usize = 3;

fn unlimited<T>(work: impl FnOnce(&Allowance) -> Result<T, Halt>) -> T {
    work(&Allowance::unlimited(&Budget::default())).unwrap()
}

fn polyhedron(dimension: usize, rows: &[Constraint]) -> Polyhedron {
    unlimited(|allowance| Polyhedron::new(dimension, rows, allowance))
}

fn plane(text: &str) -> Polyhedron {
    polyhedron(2, &constraints("xy", text))
}

fn implies(dimension: usize, rows: &[Constraint], goals: &[Constraint]) -> bool {
    let mut outsides = goals.iter().flat_map(Constraint::complement);
    outsides.all(|outside| !is_satisfiable(dimension, &[rows, &[outside]].concat()))
}

fn describes(found: &Polyhedron, rows: &[Constraint]) -> bool {
    let n = found.dimension();
    let own = found.constraints();
    implies(n, &own, rows) && implies(n, rows, &own)
}

fn forms(count: usize) -> impl Strategy<Value = Vec<Affine>> {
    let form = (normal(N), -2..3i64).prop_map(|(linear, c)| Affine { linear, constant: Rational::new(c, 3) });
    prop::collection::vec(form, count)
}

fn cube(dimension: usize) -> Vec<Constraint> {
    let sides =
        |i| [Linear::unit(i), -&Linear::unit(i)].map(|normal| Constraint::at_most(normal, Rational::ONE));
    (0..dimension).flat_map(sides).collect()
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn minimisation_keeps_the_set_and_leaves_nothing_redundant(rows in rows(N, 7)) {
        let found = polyhedron(N, &rows);
        prop_assert_eq!(found.is_empty(), !is_satisfiable(N, &rows));
        prop_assert!(describes(&found, &rows));
        let own = found.constraints();
        for at in 0..own.len() {
            prop_assert!(!implies(N, &[&own[..at], &own[at + 1..]].concat(), &own[at..=at]));
        }
    }

    #[test]
    fn generators_give_the_ranges_of_a_linear_program(rows in rows(N, 8)) {
        let found = polyhedron(N, &rows);
        for (i, (low, high)) in found.ranges().into_iter().enumerate().filter(|_| !found.is_empty()) {
            for (normal, found) in [(Linear::unit(i), high), (-&Linear::unit(i), -low)] {
                let expected = maximum(N, &rows, &normal).unwrap();
                prop_assert!(found == expected || (found - expected).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn intersection_and_inclusion(left in rows(N, 5), right in rows(N, 3), goal in row(N)) {
        let one = polyhedron(N, &left);
        let other = polyhedron(N, &right);
        let both = unlimited(|allowance| one.intersection(&right, allowance));
        let all = [&left[..], &right].concat();
        prop_assert!(describes(&both, &all) && one.includes(&both) && other.includes(&both));
        prop_assert_eq!(other.includes(&one), implies(N, &left, &right));
        prop_assert_eq!(one.implies(&goal), implies(N, &left, &[goal]));
        if !both.is_empty() {
            prop_assert!(describes(&both, &[both.needed(left, &right), right].concat()));
        }
    }

    #[test]
    fn a_hull_implies_just_what_both_do(left in rows(N, 6), right in rows(N, 6), goals in rows(N, 6)) {
        let hull = unlimited(|allowance| polyhedron(N, &left).hull(&polyhedron(N, &right), allowance));
        for goal in goals.iter().chain(&left).chain(&right).chain(&hull.constraints()) {
            let goals = std::slice::from_ref(goal);
            prop_assert_eq!(hull.implies(goal), implies(N, &left, goals) && implies(N, &right, goals));
        }
    }

    #[test]
    fn images_and_preimages(rows in rows(N, 5), forms in forms(2), goals in crate::testing::linear::rows(2, 6)) {
        let image = unlimited(|allowance| polyhedron(N, &rows).image(&forms, allowance));
        let before = |goal: &Constraint| goal.substitute(|i| forms.get(i));
        let own = image.constraints();
        let tightened = own.iter().map(|row| row.with_relation(Relation::Lt));
        for goal in tightened.chain(own.clone()).chain(goals.clone()) {
            prop_assert_eq!(image.implies(&goal), implies(N, &rows, &[before(&goal)]));
        }
        let preimage = unlimited(|allowance| polyhedron(2, &goals).preimage(N, &forms, allowance));
        prop_assert!(describes(&preimage, &goals.iter().map(before).collect::<Vec<_>>()));
    }

    #[test]
    fn a_projection_holds_the_points_that_have_a_witness(rows in rows(N, 6), x in -3..4i64, y in -3..4i64) {
        let projection = unlimited(|allowance| polyhedron(N, &rows).forgetting(&[2], allowance));
        let point = [Rational::new(x, 2), Rational::new(y, 2), Rational::from(77)];
        let above = (0..2).map(|i| Constraint::equal(Linear::unit(i), point[i].clone()));
        prop_assert_eq!(satisfies(&projection.constraints(), &point), is_satisfiable(N, &above.chain(rows).collect::<Vec<_>>()));
    }

    #[test]
    fn widening_includes_the_larger_set(left in rows(N, 5), right in rows(N, 5), thresholds in rows(N, 3)) {
        let small = polyhedron(N, &left);
        let large = unlimited(|allowance| small.hull(&polyhedron(N, &right), allowance));
        let widened = unlimited(|allowance| small.widened(&large, &thresholds, allowance)).constraints();
        prop_assert!(implies(N, &left, &widened) && implies(N, &right, &widened));
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn long_coefficients_fall_back_on_big_numbers(entries in prop::collection::vec(any::<[i64; 4]>(), 5), shift in 0..50) {
        let number = |word: i64| Rational::from(word >> shift);
        let rows: Vec<_> = entries.iter().map(|&[a, b, c, d]| Constraint::at_most(Linear::from_dense([a, b, c].map(number)), number(d).abs())).collect();
        prop_assert!(describes(&polyhedron(N, &rows), &rows));
    }

    /// Degenerate vertices in enough dimensions that counting does not decide adjacency.
    #[test]
    fn generators_convert_back_to_the_same_set(cuts in rows(6, 12)) {
        let rows = [cube(6), cuts.iter().map(|cut| Constraint::at_most(cut.normal.clone(), Rational::from(2))).collect()].concat();
        let identity: Vec<_> = (0..6).map(|i| Linear::unit(i).into()).collect();
        let again = unlimited(|allowance| polyhedron(6, &rows).image(&identity, allowance)).constraints();
        prop_assert!(again.iter().all(|row| ExactLp::new(6, &rows).implies(row)));
        prop_assert!(rows.iter().all(|row| ExactLp::new(6, &again).implies(row)));
    }
}

#[test]
fn the_ten_cube_has_its_vertices() {
    assert_eq!(polyhedron(10, &cube(10)).closure().generators().rays.len(), 1 << 10);
}

#[test]
fn a_missing_corner_stays_missing_until_a_hull_fills_it() {
    let cut = plane("x >= 0, y >= 0, x + y > 0");
    let with = |other| unlimited(|allowance| cut.hull(&plane(other), allowance));
    assert!(describes(&with("x == 1, y == 1"), &constraints("xy", "x >= 0, y >= 0, x + 2y > 0")));
    assert!(describes(&with("x == 0, y == 0"), &constraints("xy", "x >= 0, y >= 0")));
}

#[test]
fn a_sweep_keeps_open_ends_open() {
    let diagonal = LinesAndRays {
        lines: Vec::new(),
        rays: vec![IntegerVector::from_rationals(&[1, 1, 0].map(Rational::from))],
    };
    let swept = unlimited(|allowance| plane("y == 0, x > 0, x <= 1").swept(&diagonal, allowance));
    assert!(describes(&swept, &constraints("xy", "y >= 0, x > y, x <= y + 1")));
}

#[test]
fn widening_finds_the_line_through_two_points() {
    let point = plane("x == 0, y == 0");
    let segment = plane("y == 2x, x >= 0, x <= 1");
    let widened =
        |limits| unlimited(|allowance| point.widened(&segment, &constraints("xy", limits), allowance));
    assert!(describes(&widened(""), &constraints("xy", "y == 2x, x >= 0")));
    assert!(describes(&widened("x < 9, y <= 1"), &constraints("xy", "y == 2x, x >= 0, x < 9")));
}

#[test]
fn a_conversion_that_is_too_large_gives_up() {
    let budget = Budget::default();
    let allowance = Allowance::new(&budget, 10_000_000);
    assert!(matches!(allowance.within(1_000_000, || Polyhedron::new(40, &cube(40), &allowance)), Ok(None)));
    assert!(matches!(Polyhedron::new(40, &cube(40), &allowance), Err(Halt::Exhausted)));
}
