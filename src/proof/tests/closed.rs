//! The `closed` rule, splits, jumps and the arrival cut.

use super::*;

fn one_mode(flow: &str, start: &str, bad: &str) -> String {
    format!("var x; input u in [-1, 1]; mode m {{ {flow} }} init m where {start}; forbid bad: {bad};")
}

#[test]
fn a_bound_must_hold_on_entry_and_be_closed() {
    let decay = one_mode("flow x' = -x;", "x in [1, 2]", "x <= 0");
    let with = |entry, bound| judge(&decay, vec![closed(0, entry, bound)]);
    assert_eq!(with("x >= 1, x <= 2", "x > 0, x <= 2"), Ok(()));
    assert_fault!(with("x >= 1, x <= 2", "x >= 0, x <= 2"), Fault::MeetsBadSet);
    assert_fault!(with("x >= 1, x <= 2", "x >= 1/1000000000000, x <= 2"), Fault::FlowLeavesBound(_));
    assert_fault!(with("x >= 1, x <= 2", "x > 0, x < 2"), Fault::EntryOutsideBound(_));
    assert_fault!(with("x > 1, x <= 2", "x > 0, x <= 2"), Fault::Uncovered(..));
    assert_fault!(verdict(&decay, Certificate::default()), Fault::Uncovered(..));
}

#[test]
fn a_bound_must_be_closed_for_the_worst_input() {
    let lag = one_mode("flow x' = -x + u;", "x == 0", "x > 1");
    assert_eq!(judge(&lag, vec![closed(0, "x == 0", "x <= 1")]), Ok(()));
    assert_fault!(judge(&lag, vec![closed(0, "x == 0", "x <= 0.999")]), Fault::FlowLeavesBound(_));
    assert_fault!(judge(&lag, vec![closed(0, "x == 0", "x == 0")]), Fault::FlowLeavesBound(_));
}

/// Only the chain `x′ ≤ z′ ≤ 1` bounds the rate of `x`. The range of `u` has no part in it.
#[test]
fn a_rate_is_bounded_by_the_choices_that_are_linked_to_it() {
    let chain = "var x, y, z, w; input u in [-5, -4];
        mode m { flow w' = u, x' <= z', z' <= 1, y' = 1; }
        init m where x == 0 and y == 0; forbid bad: x > y;";
    let with = |bound| judge(chain, vec![closed(0, "x == 0, y == 0", bound)]);
    assert_eq!(with("x - y <= 0"), Ok(()));
    assert_fault!(with("x - 0.999y <= 0, y >= 0"), Fault::FlowLeavesBound(_));
    assert_fault!(with("x <= 0, y >= 0"), Fault::FlowLeavesBound(_));
}

#[test]
fn rows_cannot_vouch_for_each_other() {
    let clock = one_mode("flow x' = 1;", "x == 0", "x >= 2");
    for bound in ["x <= 1, x <= 1", "x < 1, x <= 1", "x < 1, 2x < 2", "x <= 0, x >= 0"] {
        assert_fault!(judge(&clock, vec![closed(0, "x == 0", bound)]), Fault::FlowLeavesBound(_));
    }
}

#[test]
fn an_invariant_stops_a_wait_exactly_where_it_says() {
    let wall = |invariant| one_mode(&format!("flow x' = 1; invariant {invariant};"), "x == 0", "x >= 1");
    assert_eq!(judge(&wall("x < 1"), vec![closed(0, "x == 0", "x >= 0, x < 1")]), Ok(()));
    assert_fault!(
        judge(&wall("x <= 1"), vec![closed(0, "x == 0", "x >= 0, x < 1")]),
        Fault::FlowLeavesBound(_)
    );
    assert_fault!(judge(&wall("x <= 1"), vec![closed(0, "x == 0", "x >= 0")]), Fault::MeetsBadSet);
}

#[test]
fn a_split_covers_its_cut_and_cannot_lead_to_itself() {
    let still = one_mode("flow x' = 0;", "x in [0, 2]", "x > 2");
    let with = |cut, inside, [low, high]: [&str; 2]| {
        let splits = vec![Split { cut: rows(cut).remove(0), inside, outside: to(1) }];
        let nodes = vec![closed(0, low, low), closed(0, high, high)];
        verdict(
            &still,
            Certificate { starts: vec![Target::Split(SplitId(0))], nodes, splits, reduction: None },
        )
    };
    assert_eq!(with("x <= 1", to(0), ["x <= 1", "x > 1, x <= 2"]), Ok(()));
    assert_fault!(with("x <= 1", to(0), ["x < 1", "x > 1, x <= 2"]), Fault::Uncovered(..));
    assert_fault!(with("x < 1", to(0), ["x < 1", "x > 1, x <= 2"]), Fault::Uncovered(..));
    assert_fault!(with("x <= 1", Target::Nowhere, ["x <= 1", "x > 1, x <= 2"]), Fault::Uncovered(..));
    assert_fault!(with("x <= 5", Target::Split(SplitId(0)), ["0 < 0", "0 < 0"]), Fault::Malformed(_));
    assert_fault!(with("x == 1", to(0), ["x <= 1", "x <= 2"]), Fault::Malformed(_));
}

#[test]
fn every_jump_lands_in_a_node_of_its_target_after_its_reset() {
    let model = "var x; mode a { flow x' = 1; invariant x <= 1; jump b when x == 1 do x := [2, 3]; }
        mode b { flow x' = 0; } init a where x == 0; forbid bad: x > 3;";
    let with = |target, second: Node| {
        let exits = vec![Exit { part: Part::Flow(0), jump: 0, target }];
        judge(model, vec![Node { exits, ..closed(0, "x == 0", "") }, second])
    };
    assert_eq!(with(to(1), closed(1, "x <= 3", "x <= 3")), Ok(()));
    assert_fault!(with(to(1), closed(1, "x < 3", "x <= 3")), Fault::Uncovered(..));
    assert_fault!(with(to(1), closed(1, "x == 1", "x <= 3")), Fault::Uncovered(..));
    assert_fault!(with(to(1), closed(0, "x <= 3", "")), Fault::Uncovered(..));
    assert_fault!(with(Target::Nowhere, closed(1, "x <= 3", "x <= 3")), Fault::Uncovered(..));
    assert_fault!(with(to(2), closed(1, "x <= 3", "x <= 3")), Fault::Malformed(_));
    assert_fault!(with(to(1), closed(7, "x <= 3", "x <= 3")), Fault::Malformed(_));
    assert_fault!(with(to(1), closed(1, "y <= 3", "x <= 3")), Fault::Malformed(_));
}

fn escape(rate: &str, invariant: &str, start: &str) -> Result<(), Fault> {
    let model = format!(
        "var x; input u in [-1, 1]; mode a {{ flow x' = {rate}; invariant {invariant}; jump b when x == 0; }}
         mode b {{ flow x' = 0; }} init a where x == {start}; forbid bad: at b;"
    );
    judge(&model, vec![Node { arrival_cut: true, ..closed(0, &format!("x == {start}"), "") }])
}

#[test]
fn the_arrival_cut_rules_out_only_a_wall_that_no_input_can_reach() {
    assert_eq!(escape("2 + u", "x >= 0", "1"), Ok(()));
    assert_fault!(escape("0.5 + u", "x >= 0", "1"), Fault::Uncovered(..));
    // The entry set itself is on the wall.
    assert_fault!(escape("2 + u", "x >= 0", "0"), Fault::Uncovered(..));
    // The guard is not on a wall, or is on one inside a union.
    assert_fault!(escape("1", "x >= -2", "-1"), Fault::Uncovered(..));
    assert_fault!(escape("1", "x <= 0 or x >= 0", "-1"), Fault::Uncovered(..));
}

#[test]
fn a_wait_can_start_along_a_wall_unless_it_bends_outward() {
    let with = |pull| {
        let model = format!(
            "var x, y; mode m {{ flow x' = y, y' = {pull}; invariant x >= 0; }} init m where x == 0 and y == 0; forbid bad: x > 0;"
        );
        judge(&model, vec![Node { arrival_cut: true, ..closed(0, "x == 0, y == 0", "0 < 0") }])
    };
    assert_eq!(with("-1"), Ok(()));
    assert_fault!(with("1"), Fault::EntryOutsideBound(_));
}

#[test]
fn modes_exist_and_exits_are_in_order() {
    let model = "var x; mode m { flow x' = 0; jump m; jump m; } init m where x == 0; forbid bad: x > 0;";
    let exit = |jump| Exit { part: Part::Flow(0), jump, target: to(0) };
    let with = |mode, jumps: [usize; 2]| {
        judge(model, vec![Node { mode, exits: jumps.map(exit).into(), ..closed(0, "x <= 0", "x <= 0") }])
    };
    assert_eq!(with(mode(0), [0, 1]), Ok(()));
    for (mode, jumps) in
        [(mode(0), [1, 0]), (mode(0), [1, 1]), (mode(1), [0, 1]), (ModeId { piece: 1, ..mode(0) }, [0, 1])]
    {
        assert_fault!(with(mode, jumps), Fault::Malformed(_));
    }
}

#[test]
fn a_verdict_holds_its_certificate_or_names_the_row_at_fault() {
    let model = one_mode("flow x' = -1;", "x == 0", "x > 5");
    let certificate = Certificate {
        starts: vec![to(0)],
        nodes: vec![closed(0, "x == 0", "x <= 0")],
        splits: Vec::new(),
        reduction: None,
    };
    assert_eq!(certificate.nodes[0].rule.bound(), rows("x <= 0"));
    let system = system(&model);
    let proved = check(
        &ModeCache::new(&system),
        &system.network().properties[0].bad,
        certificate.clone(),
        &Budget::default(),
    );
    assert_eq!(*proved.unwrap().certificate(), certificate);
    for (entry, bound, row) in [("x <= 1, x < 0", "", "x < 0"), ("x == 0", "x <= 1, x >= -1", "x >= -1")] {
        assert_eq!(judge(&model, vec![closed(0, entry, bound)]).unwrap_err().constraint(), rows(row).first());
    }
}

#[test]
fn every_case_of_a_bad_set_is_tried() {
    let with = |bad| judge(&one_mode("flow x' = 0;", "x == 0", bad), vec![closed(0, "x == 0", "x == 0")]);
    assert_eq!(with("x > 0 or x < 0"), Ok(()));
    assert_fault!(with("x > 1 or x >= 0 or x < -1"), Fault::MeetsBadSet);
}
