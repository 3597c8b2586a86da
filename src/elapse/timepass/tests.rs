use super::functions::Functions;
use super::iteration::Stage;
use super::simplification::Simplification;
use super::{ConeIteration, ConeNarrowing};
use crate::elapse::tests;
use crate::geometry::Polyhedron;
use crate::limits::{Allowance, Budget};
use crate::linear::{Constraint, ExactLp};
use crate::model::System;
use crate::number::Rational;
use crate::testing::constraints;

/// The paper's Example 3.
const FLOW: &str = "flow x' = 2 * x - y, y' = -x + 2 * y;";
const START: &str = "x == 0 and y in [0, 1]";

fn system(mode: &str, start: &str) -> System {
    tests::system(&format!("var x, y; input u in [-1, 1]; mode m {{ {mode} }} init m where {start};"))
}

/// The bound together with the invariant, once the checker has accepted it.
fn elapse(system: &System, iteration: &ConeIteration) -> Vec<Constraint> {
    let (fragment, _) = tests::elapse(system, iteration, 0);
    let node = &fragment.nodes[0];
    [node.rule.bound(), &system.mode(&node.mode).unwrap().domain].concat()
}

fn implies(rows: &[Constraint], goals: &[Constraint]) -> bool {
    goals.iter().all(|goal| ExactLp::new(2, rows).implies(goal))
}

fn assert_same(found: &[Constraint], expected: &str) {
    let expected = constraints("xy", expected);
    assert!(implies(found, &expected) && implies(&expected, found), "{found:?}");
}

fn example(lambda: i64, steps: usize, narrowing: ConeNarrowing) -> Vec<Constraint> {
    elapse(
        &system(FLOW, START),
        &ConeIteration { lambdas: vec![lambda.into()], steps: Some(steps), narrowing },
    )
}

#[test]
fn the_iterates_are_those_of_table_1() {
    let system = system(FLOW, START);
    let budget = Budget::default();
    let start = &system.starts().unwrap()[0];
    let allowance = &Allowance::unlimited(&budget);
    let flow = &system.mode(&start.mode).unwrap().flow.clone().unwrap();
    let invariant = &Functions::of_constraints(2, &[], allowance).unwrap();
    let stage = Stage { flow, lambda: &Rational::ZERO, invariant, allowance };
    let mut cone = Functions::consequences(&Polyhedron::new(2, &start.states, allowance).unwrap());
    for iterate in [
        "x == 0, y >= 0, y <= 1",
        "x <= 0, y >= 0, 2x + y >= 0, 2x + y <= 1",
        "x <= 0, y >= 0, 2x + y <= 1, 4y + 5x >= 0",
        "x <= 0, y >= 0, 2x + y <= 1, 13y + 14x >= 0",
        "x <= 0, y >= 0, 2x + y <= 1, 40y + 41x >= 0",
    ] {
        assert_same(&cone.region(), iterate);
        cone = stage.step(&cone).unwrap().1;
    }
}

#[test]
fn only_extrapolation_finds_the_limit() {
    assert_same(&example(0, 4, ConeNarrowing::Standard), "x <= 0, y >= 0, 2x + y <= 1");
    for steps in 3..12 {
        assert_same(
            &example(0, steps, ConeNarrowing::Extrapolating),
            "x <= 0, y >= 0, 2x + y <= 1, x + y >= 0",
        );
    }
}

#[test]
fn other_scale_factors_give_at_least_the_invariants_of_the_paper() {
    for (lambda, invariant) in [
        (-1, ""),
        (1, "2x + y <= 1, 7x + 5y <= 8, 13x + 11y <= 32, 25x + 23y <= 128, 49x + 47y <= 512"),
        (2, "2x + y <= 1, 6x + 4y <= 5, 56x + 44y <= 75, 536x + 464y <= 1125"),
    ] {
        let found = example(lambda, 8, ConeNarrowing::Extrapolating);
        assert!(
            implies(&found, &constraints("xy", &format!("x + y >= 0, x <= 0, {invariant}"))),
            "{lambda}: {found:?}"
        );
    }
}

#[test]
fn the_default_stages_need_no_tuning() {
    for (mode, start, expected) in [
        (FLOW, START, "x + y >= 0, x <= 0, 2x + y <= 1"),
        ("flow x' = -x, y' = 0;", "x in [1, 2] and y == 3", "x > 0, x <= 2, y == 3"),
        ("flow x' = -x + u, y' = 0;", "x == 0 and y == 0", "x > -1, x < 1"),
        ("flow x' = 1, y' in [1, 2]; invariant x <= 1;", "x == 0 and y == 0", "x <= y, y <= 2x"),
        ("flow x' = y, y' = -1; invariant x >= 0;", "x == 5 and y == 0", "x <= 5, y <= 0"),
        ("flow x' = 1, y' = 1; invariant x <= 0;", "x == 0 and y in [0, 3]", "x == 0, y <= 3"),
        ("flow x' = 1, y' <= -y, y' >= -2 * y;", "x == 0 and y == 1", "y <= 1, y > 0"),
        ("flow x' = -x - y, y' = x - y;", "x == 1 and y == 0", "x <= 1, y <= 1, x >= -1"),
    ] {
        let found = elapse(&system(mode, start), &ConeIteration::default());
        assert!(implies(&found, &constraints("xy", expected)), "{mode}: {found:?}");
    }
}

#[test]
fn iterates_that_never_settle_give_a_valid_bound() {
    let spin = system("flow x' = -y, y' = x;", "x == 1 and y == 0");
    let endless =
        ConeIteration { lambdas: vec![1000.into()], steps: Some(usize::MAX), ..ConeIteration::default() };
    assert!(!implies(&elapse(&spin, &endless), &constraints("xy", "x > -1")));
}

/// Exact iterates of this flow gain digits with every step.
#[test]
fn a_simplified_iterate_is_part_of_the_exact_one_and_stays_small() {
    let system = tests::system(
        "var x, y, z; mode m { flow x' = y - 0.3 * x, y' = z - 0.7 * x, z' = 1 - 1.1 * z; invariant x <= 4; }
         init m where x in [0, 1] and y in [0, 1] and z in [-1, 0];",
    );
    let budget = Budget::default();
    let allowance = &Allowance::unlimited(&budget);
    let start = &system.starts().unwrap()[0];
    let mode = system.mode(&start.mode).unwrap();
    let invariant = &Functions::of_constraints(3, &mode.domain, allowance).unwrap();
    let stage = Stage { flow: mode.flow.as_ref().unwrap(), lambda: &Rational::from(3), invariant, allowance };
    let mut cone = Functions::consequences(&Polyhedron::new(3, &start.states, allowance).unwrap());
    for _ in 0..10 {
        let refinement = cone.refinement(stage.flow, stage.lambda, allowance).unwrap();
        let next = Simplification { tolerance: 0.03 }
            .step(&cone, &refinement, invariant, allowance)
            .unwrap()
            .unwrap();
        assert!(stage.step(&cone).unwrap().1.includes(&next) && next.includes(invariant));
        let (count, bits) = next.size();
        assert!(count <= 150 && bits <= 40, "{count} {bits}");
        cone = next;
    }
}
