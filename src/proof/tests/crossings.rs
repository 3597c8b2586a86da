//! Crossings between the cases of a flow, which may accumulate, and slides along their borders.

use super::*;
use crate::testing::{number, reached_modes};

/// The same node in each mode of a model whose flow changes at `x = 0`. With `is_split`, each exit goes
/// through a split.
fn in_each_case(declaration: &str, entry: &str, rule: &Rule, is_split: bool) -> Result<(), Fault> {
    let model = format!(
        "var x; {declaration} flow x' = 1 if x < 0 else 2; init where x == -1 and y == 1; forbid bad: y >= 3;"
    );
    let system = system(&model);
    let starts = system.starts().unwrap();
    let modes = reached_modes(&system, [starts[0].mode.clone()], |_, _| true);
    let index = |id: &ModeId| modes.iter().position(|mode| mode.id == *id).unwrap();
    let target = |id: &ModeId| if is_split { Target::Split(SplitId(index(id))) } else { to(index(id)) };
    let nodes = modes.iter().map(|mode| {
        let exits = mode.jumps.iter().enumerate();
        let exits = exits.map(|(jump, it)| Exit { part: Part::Flow(0), jump, target: target(&it.target) });
        Node { mode: mode.id.clone(), exits: exits.collect(), ..node(0, entry, rule.clone()) }
    });
    let split = |node| Split { cut: rows("y <= 0").remove(0), inside: to(node), outside: to(node) };
    let splits = (0..modes.len()).map(split).collect();
    let starts = starts.iter().map(|start| to(index(&start.mode))).collect();
    verdict(&model, Certificate { starts, nodes: nodes.collect(), splits, reduction: None })
}

const DECAY: &str = "var y; flow y' = -y;";

#[test]
fn a_set_that_a_crossing_enters_must_be_closed() {
    for is_split in [false, true] {
        let with = |y, set| in_each_case(y, set, &Rule::Closed { bound: rows(set) }, is_split);
        assert_eq!(with(DECAY, "y <= 2"), Ok(()));
        assert_fault!(with(DECAY, "y < 2"), Fault::Malformed(NOT_CLOSED));
        // A value that no wait changes is its own limit.
        assert_eq!(with("discrete y;", "y < 2"), Ok(()));
        // A limit outside the invariant is no state.
        assert_eq!(with("var y; flow y' = -y; mode m { invariant y < 2; }", "y < 2"), Ok(()));
        assert_fault!(
            with("var y; flow y' = -y; mode m { invariant y <= 2; }", "y < 2"),
            Fault::Malformed(NOT_CLOSED)
        );
    }
}

#[test]
fn the_bound_of_a_quadratic_invariant_must_be_closed() {
    let with = |bound| {
        in_each_case(
            DECAY,
            "y <= 2",
            &Rule::Quadratic { bound: rows(bound), barriers: Box::default() },
            false,
        )
    };
    assert_eq!(with("y <= 2, y <= 2.5"), Ok(()));
    assert_fault!(with("y <= 2, y < 2.5"), Fault::Malformed(NOT_CLOSED));
}

/// On `x = 0` the mix is half and half, so `y` and `z` rest. The enclosure of the mixes lets them part.
#[test]
fn no_run_waits_where_the_mixes_are_only_enclosed() {
    let system = system(
        "var x, y, z; flow [x', y', z'] = [-1, y, z] if x > 0 else [1, -y, -z];
         init where x == 0 and y == 1 and z == 1; forbid apart: y >= 1.01 and z <= 0.99;",
    );
    let start = system.starts().unwrap().swap_remove(0).mode;
    let jumps = &system.mode(&start).unwrap().jumps;
    let slide = jumps.iter().position(|jump| system.mode(&jump.target).unwrap().is_enclosure).unwrap();
    let state = ["0", "1", "1"].map(number).to_vec();
    let run = Run { mode: start, state, steps: vec![runs::jump(slide), runs::wait("1", &[])] };
    assert_fault!(
        validate(&system, &system.network().properties[0].bad, run, &Budget::default()),
        Fault::InvalidRun { complaint: "it slides where the mixes of the two sides are only enclosed", .. }
    );
}
