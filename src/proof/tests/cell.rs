//! The `cell` rule.

use super::*;

fn cell(entry: &str, bound: &str, walls: &[(&str, Target)]) -> Node {
    let walls =
        walls.iter().map(|&(inside, beyond)| Wall { inside: rows(inside).remove(0), beyond }).collect();
    node(0, entry, Rule::Cell { bound: rows(bound), walls })
}

fn model(flow: &str, start: &str, bad: &str) -> String {
    format!("var x, y; mode m {{ flow {flow}; }} init m where {start}; forbid bad: {bad};")
}

#[test]
fn a_wall_hands_its_states_to_a_later_node() {
    let diagonal = |bad| model("x' = 1, y' = 1", "x == -1 and y == -1", bad);
    let first = |next| cell("x == -1, y == -1", "x - y == 0", &[("x <= 0", next)]);
    let second = closed(0, "x == 0, y == 0", "x - y == 0");
    assert_eq!(judge(&diagonal("x > y"), vec![first(to(1)), second.clone()]), Ok(()));
    assert_fault!(judge(&diagonal("x > 0"), vec![first(to(1)), second]), Fault::MeetsBadSet);
    assert_fault!(judge(&diagonal("x > 0"), vec![first(Target::Nowhere)]), Fault::Uncovered(..));
}

#[test]
fn cells_cannot_hand_a_state_back_and_forth() {
    let clock = model("x' = 1, y' = 0", "x == -1 and y == 0", "x > 0");
    let half = |next| cell("x <= 0", "", &[("x <= 0", to(next))]);
    assert_fault!(judge(&clock, vec![half(1), half(0)]), Fault::Uncovered(..));
    assert_fault!(judge(&clock, vec![half(0)]), Fault::Uncovered(..));
}

#[test]
fn a_run_may_leave_along_a_tangent() {
    let parabola = model("x' = y, y' = 1", "x == 0 and y == 0", "x > 0");
    let nodes = vec![
        cell("x == 0, y == 0", "y >= 0", &[("x <= 0", Target::Nowhere), ("y <= 0", to(1))]),
        closed(0, "y == 0", "0 < 0"),
    ];
    assert_fault!(judge(&parabola, nodes), Fault::Uncovered(..));
}

#[test]
fn a_run_may_leave_through_a_corner() {
    let diagonal = model("x' = 1, y' = 1", "x == -1 and y == -1", "x > 0 and y > 0");
    let first = cell("x == -1, y == -1", "x - y == 0", &[("x <= 0", to(1)), ("y <= 0", to(1))]);
    let second = cell("x == 0, y == 0", "x - y == 0", &[("y <= 0", Target::Nowhere)]);
    assert_fault!(judge(&diagonal, vec![first, second]), Fault::Uncovered(..));
}

#[test]
fn the_entry_set_must_be_inside_closed_walls() {
    let clock = model("x' = 1, y' = 0", "x == 1 and y == 0", "x > 1");
    assert_fault!(
        judge(&clock, vec![cell("x == 1", "x >= 1", &[("x <= 0", Target::Nowhere)])]),
        Fault::EntryOutsideBound(_)
    );
    assert_fault!(
        judge(&clock, vec![cell("x == 1", "", &[("x == 1", Target::Nowhere)])]),
        Fault::EntryOutsideBound(_)
    );
    assert_fault!(
        judge(&clock, vec![cell("x == 1", "", &[("x < 2", Target::Nowhere)])]),
        Fault::EntryOutsideBound(_)
    );
}
