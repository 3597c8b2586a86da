//! The `quadratic` rule. The coordinates are `x`, `y`, and a choice `z`.

use super::*;
use crate::testing::{constraints, number, quadratic};

/// The first fact is `0 < 1`, whose slack is one.
fn given(facts: &str, products: &[(usize, usize, &str)]) -> Multipliers {
    Multipliers {
        facts: constraints("xyz", &format!("0 < 1, {facts}")),
        products: products.iter().map(|&(left, right, weight)| (left, right, number(weight))).collect(),
    }
}

fn hole(rows: &str, products: &[(usize, usize, &str)]) -> Hole {
    Hole { rows: constraints("xyz", rows), function: 0, multipliers: given(rows, products) }
}

fn link(target: usize, gain: &str, multipliers: Multipliers) -> BarrierLink {
    BarrierLink {
        jump: 0,
        target: Some(NodeId(target)),
        holes: Vec::new(),
        gains: vec![(number(gain), multipliers)],
    }
}

const START: &str = "x == 1, y == 0";

/// The unit disc, with the half-plane `x > 1` as a hole: `x² + y² − 1 = (x − 1)² + y² + 2(x − 1)`.
fn disc(links: Vec<BarrierLink>) -> Barriers {
    let function = quadratic("x * x; y * y; -1 * 1");
    Barriers {
        functions: vec![Barrier { function, entry: given(START, &[]), ..Barrier::default() }],
        holes: vec![hole("x > 1", &[(0, 1, "2")])],
        links,
    }
}

fn quadratic_node(location: u32, entry: &str, bound: &str, barriers: Barriers) -> Node {
    node(location, entry, Rule::Quadratic { bound: rows(bound), barriers: barriers.into() })
}

fn model(modes: &str, bad: &str) -> String {
    format!("var x, y; input z in [-1, 1]; {modes} init m where x == 1 and y == 0; forbid bad: {bad};")
}

fn one_mode(body: &str, bad: &str, barriers: Barriers) -> Result<(), Fault> {
    judge(&model(&format!("mode m {{ {body} }}"), bad), vec![quadratic_node(0, START, "", barriers)])
}

const TURN: &str = "flow x' = y, y' = -x;";

#[test]
fn a_conserved_quantity_has_no_slack() {
    assert_eq!(one_mode(TURN, "x > 1", disc(vec![])), Ok(()));
    assert_fault!(one_mode(TURN, "x >= 1", disc(vec![])), Fault::MeetsBadSet);
    assert_fault!(
        one_mode("flow x' = y + 1e-30 * x, y' = -x;", "x > 1", disc(vec![])),
        Fault::FlowLeavesQuadratic
    );
    let mut smaller = disc(vec![]);
    smaller.functions[0].function = quadratic("x * x; y * y; -0.999999999999999999999 * 1");
    assert_fault!(one_mode(TURN, "x > 1", smaller), Fault::EntryOutsideQuadratic);
}

#[test]
fn a_hole_needs_a_positive_function() {
    for products in [&[(0, 1, "2")][..], &[(0, 1, "2"), (0, 0, "0")], &[(0, 1, "2"), (0, 0, "1e-30")], &[]] {
        let touching = Barriers { holes: vec![hole("x >= 1", products)], ..disc(vec![]) };
        assert_fault!(one_mode(TURN, "x >= 1", touching), Fault::HoleMeetsInvariant);
    }
    // Its facts must hold in the hole.
    let mut wider = disc(vec![]);
    wider.holes[0].rows = rows("x > 0");
    assert_fault!(one_mode(TURN, "x > 0.5", wider), Fault::HoleMeetsInvariant);
}

/// `1 − x² − y² = 1/2 + (1/2 − x)(1/2 + x) + (1/2 − y)(1/2 + y)`.
#[test]
fn a_set_is_bounded_from_within() {
    let mut outside = disc(vec![]);
    outside.functions[0].function = quadratic("-x * x; -y * y; 1 * 1");
    outside.holes =
        vec![hole("x <= 1/2, x >= -1/2, y <= 1/2, y >= -1/2", &[(0, 0, "1/2"), (1, 2, "1"), (3, 4, "1")])];
    assert_eq!(one_mode(TURN, "x in [-0.5, 0.5] and y in [-0.5, 0.5]", outside.clone()), Ok(()));
    for bad in ["x in [-0.5, 0.5] and y in [-0.5, 1]", "x in [-1, 0.5] and y == 0"] {
        assert_fault!(one_mode(TURN, bad, outside.clone()), Fault::MeetsBadSet);
    }
    assert_fault!(
        one_mode("flow x' = y - 0.01 * x, y' = -x;", "x == 0 and y == 0", outside),
        Fault::FlowLeavesQuadratic
    );
}

/// With `x′ = −x + z`, `y′ = −y`: `−q′ − q = (x − z)² + y² + (1 − z)(1 + z)`.
#[test]
fn an_input_counts_with_its_true_range_and_a_weight_of_the_right_sign() {
    let driven = |gain: &str, flow| {
        let mut barriers = disc(vec![]);
        barriers.functions[0].decay = number("1");
        barriers.functions[0].flow = flow;
        one_mode(&format!("flow x' = -x + {gain} * z, y' = -y;"), "x > 1", barriers)
    };
    assert_eq!(driven("1", given("z <= 1, z >= -1", &[(1, 2, "1")])), Ok(()));
    for flow in [
        given("z <= 1, z >= -1", &[(1, 2, "1")]),
        given("", &[]),
        given("z == 0", &[]),
        given("z <= 1/2, z >= -1/2", &[(1, 2, "4")]),
        given("z <= 1, z >= -1", &[(1, 1, "-4"), (2, 2, "-4")]),
    ] {
        assert_fault!(driven("2", flow), Fault::FlowLeavesQuadratic);
    }
}

#[test]
fn a_form_may_not_grow_at_any_jump() {
    let turned = |reset: &str, links| one_mode(&format!("{TURN} jump m do {reset};"), "x > 1", disc(links));
    let kept = || vec![link(0, "1", given("", &[]))];
    assert_eq!(turned("x := 0.6 * x - 0.8 * y, y := 0.8 * x + 0.6 * y", kept()), Ok(()));
    for reset in ["y := -1.000000000000000000001 * y", "y := y + 1e-9 * z", "x := x + 1e-9"] {
        assert_fault!(turned(reset, kept()), Fault::JumpLeavesQuadratic);
    }
    assert_fault!(turned("y := 2 * y", vec![]), Fault::Uncovered(..));
    assert_fault!(
        turned("y := 2 * y", vec![BarrierLink { target: None, ..kept().remove(0) }]),
        Fault::Uncovered(..)
    );
    assert_fault!(
        turned("y := 2 * y", vec![BarrierLink { gains: vec![], ..kept().remove(0) }]),
        Fault::JumpLeavesQuadratic
    );
    // A second jump needs a link of its own.
    assert_fault!(turned("y := -y; jump m do y := 2 * y", kept()), Fault::Uncovered(..));
}

const TWO_MODES: &str = "mode m { flow x' = y, y' = -x; jump n; } mode n { flow x' = 0, y' = 0; }";

#[test]
fn a_link_leads_to_a_quadratic_node_of_the_right_mode() {
    let linked = |gain, target| {
        let source = quadratic_node(0, START, "", disc(vec![link(1, gain, given("", &[]))]));
        judge(&model(TWO_MODES, "x > 1"), vec![source, target])
    };
    assert_eq!(linked("1", quadratic_node(1, "0 <= -1", "", disc(vec![]))), Ok(()));
    assert_fault!(linked("1", quadratic_node(1, "0 <= -1", "x <= 0", disc(vec![]))), Fault::Uncovered(..));
    assert_fault!(linked("1", closed(1, "x <= 0", "x <= 0")), Fault::Uncovered(..));
    let elsewhere = quadratic_node(0, START, "", disc(vec![link(1, "1", given("", &[]))]));
    assert_fault!(linked("1", elsewhere), Fault::Uncovered(..));

    // A negative gain would turn the disc inside out.
    let mut outside = disc(vec![]);
    outside.functions[0].function = quadratic("-x * x; -y * y; 1 * 1");
    outside.holes.clear();
    assert_fault!(linked("-1", quadratic_node(1, "0 <= -1", "", outside)), Fault::JumpLeavesQuadratic);
}

/// `x′ = x − 2` does not leave `x ≤ 1`. With no decay, that shows only where `x ≤ 2` is assumed. A hole that
/// touches the node's states may not be assumed away, since a wait could enter it at once.
#[test]
fn only_a_closed_half_space_that_is_a_hole_may_be_assumed_away() {
    let assuming = |flow: &str, rows, products: &[_], fact| {
        let barrier = Barrier {
            function: quadratic("x - 1 * 1"),
            entry: given(START, &[]),
            decay: number("0"),
            flow: given(fact, &[(0, 1, "1")]),
        };
        let barriers =
            Barriers { functions: vec![barrier], holes: vec![hole(rows, products)], links: vec![] };
        one_mode(&format!("flow x' = {flow}, y' = 0;"), "x > 3", barriers)
    };
    assert_eq!(assuming("x - 2", "x >= 2", &[(0, 0, "1"), (0, 1, "1")], "x <= 2"), Ok(()));
    assert_fault!(assuming("x - 1", "x > 1", &[(0, 1, "1")], "x <= 1"), Fault::FlowLeavesQuadratic);
    let corner = assuming("x - 2", "x >= 2, y >= 0", &[(0, 0, "1"), (0, 1, "1")], "x <= 2");
    assert_fault!(corner, Fault::FlowLeavesQuadratic);
}

#[test]
fn where_no_time_passes_the_entry_set_and_the_links_still_count() {
    let urgent = |reset: &str, bound| {
        let model = model(&format!("urgent mode m {{ jump m do {reset}; }}"), "x > 1");
        judge(&model, vec![quadratic_node(0, START, bound, disc(vec![link(0, "1", given("", &[]))]))])
    };
    assert_eq!(urgent("x := y, y := x", ""), Ok(()));
    assert_fault!(urgent("x := 2 * y, y := x", ""), Fault::JumpLeavesQuadratic);
    assert_fault!(urgent("y := -y", "x <= 0"), Fault::EntryOutsideBound(_));
}

#[test]
fn indices_and_coordinates_must_exist() {
    let edits: [fn(&mut Barriers); 7] = [
        |it| it.functions[0].function = quadratic("z * z"),
        |it| it.functions[0].entry = given("z <= 1", &[]),
        |it| it.functions[0].flow = given("", &[(0, 1, "1")]),
        |it| it.holes[0].function = 1,
        |it| it.holes[0].rows = constraints("xyz", "z > 1"),
        |it| it.links[0].jump = 1,
        |it| it.links[0].target = Some(NodeId(1)),
    ];
    for edit in edits {
        let mut barriers = disc(vec![link(0, "1", given("", &[]))]);
        edit(&mut barriers);
        assert_fault!(one_mode(&format!("{TURN} jump m;"), "x > 1", barriers), Fault::Malformed(_));
    }
}
