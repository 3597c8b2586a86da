//! Proofs about a projection or a quotient, and the reductions that a careless checker would accept.

use super::*;
use crate::model::{Instance, LabelId, LocationId, Reduction};

/// A proof that claims nothing about the variables but `bound`, with a node for each mode that jumps lead to. So it holds
/// exactly if the reduced system's invariants and guards keep it from the bad set.
fn judge_reduced(model: &str, reduction: Reduction, bound: &str) -> Result<(), Fault> {
    let whole = system(model);
    let (reduced, _) =
        reduction.apply(&whole, &whole.network().properties[0].bad).map_err(Fault::Malformed)?;
    let mut modes: Vec<_> = reduced.starts().unwrap().into_iter().map(|start| start.mode).collect();
    let starts = (0..modes.len()).map(to).collect();
    let mut nodes = Vec::new();
    while let Some(id) = modes.get(nodes.len()).cloned() {
        let mode = reduced.mode(&id).unwrap();
        let part = if mode.flow.is_some() { Part::Flow(0) } else { Part::Entry };
        let mut exits = Vec::new();
        for (jump, taken) in mode.jumps.iter().enumerate() {
            if !crate::geometry::HPolyhedron::new(
                taken.enabled.iter().chain(&mode.domain).chain(&rows(bound)),
            )
            .is_empty()
            {
                modes.extend(Some(taken.target.clone()).filter(|it| !modes.contains(it)));
                exits.push(Exit {
                    part,
                    jump,
                    target: to(modes.iter().position(|it| *it == taken.target).unwrap()),
                });
            }
        }
        nodes.push(Node { mode: id, exits, ..closed(0, bound, bound) });
    }
    verdict(model, Certificate { starts, nodes, splits: Vec::new(), reduction: Some(reduction) })
}

/// The first automaton is kept, and the variables are `x` and `y`.
fn projected(kept: &str, hidden: &str, bad: &str, bound: &str) -> Result<(), Fault> {
    let model = format!(
        "var x, y; label go; automaton a {{ {kept} init m; }} automaton b {{ {hidden} init m; }}
         init where x == 0 and y == 0; forbid bad: {bad};"
    );
    judge_reduced(&model, Reduction::Projection(vec![0]), bound)
}

#[test]
fn a_hidden_automaton_may_assign_what_a_kept_one_reads() {
    let with = |jump: &str| {
        projected("mode m { flow x' = 0; }", &format!("mode m {{ flow y' = 1; {jump} }}"), "x >= 1", "x <= 0")
    };
    assert_eq!(with("jump m do y := 0;"), Ok(()));
    assert_fault!(with("jump m do x := 1;"), Fault::Uncovered(..));
    assert_fault!(with("jump m sync go do x := 1;"), Fault::Uncovered(..));
}

#[test]
fn a_hidden_automaton_keeps_only_the_rates_that_all_of_its_locations_have() {
    let kept = "mode m { flow x' = 0; jump n when y >= 1; } mode n { flow x' = 0; }";
    let with = |rate: &str| {
        projected(
            kept,
            &format!("mode m {{ flow y' = 0; jump n; }} mode n {{ flow y' = {rate}; }}"),
            "at a.n",
            "y <= 0",
        )
    };
    assert_eq!(with("0"), Ok(()));
    assert_fault!(with("1"), Fault::FlowLeavesBound(_));
}

#[test]
fn what_the_bad_set_says_of_hidden_things_counts_as_true() {
    let with = |bad| {
        projected(
            "mode m { flow x' = 0; }",
            "mode m { flow y' = 1; jump n; } mode n { flow y' = 1; }",
            bad,
            "x <= 0, y <= 0",
        )
    };
    assert_eq!(with("x >= 1 and y >= 1 and at b.n"), Ok(()));
    for bad in ["y >= 1", "x + y >= 1", "at b.n", "not at b.m", "x^2 + y^2 >= 1"] {
        assert_fault!(with(bad), Fault::MeetsBadSet);
    }
}

/// The hidden partner is never ready, so time goes on.
#[test]
fn an_urgent_jump_does_not_stop_time_if_its_partner_is_hidden() {
    let with = |label: &str| {
        let kept =
            format!("mode m {{ flow x' = 1; urgent jump n {label} when x >= 0; }} mode n {{ flow x' = 0; }}");
        projected(&kept, "mode m { flow y' = 0; jump m sync go when y >= 1; }", "x >= 1", "x <= 0, x >= 0")
    };
    assert_eq!(with(""), Ok(()));
    assert_fault!(with("sync go"), Fault::FlowLeavesBound(_));
}

#[test]
fn a_projection_names_automata_and_needs_a_plain_network() {
    let model = |rate: &str| {
        format!("var x, y; automaton a {{ mode m {{ flow x' = 0; }} init m; }} automaton b {{ mode m {{ flow y' = {rate}; }} init m; }}
                 init where x == 0; forbid bad: x >= 1;")
    };
    assert_eq!(judge_reduced(&model("y"), Reduction::Projection(vec![0, 0]), "x <= 0"), Ok(()));
    for (rate, kept) in [("y", vec![2]), ("y", vec![0, 1]), ("y * y", vec![0]), ("-sign(y)", vec![0])] {
        assert_fault!(
            judge_reduced(&model(rate), Reduction::Projection(kept), "x <= 0"),
            Fault::Malformed(_)
        );
    }
}

/// Three users of a lock. `third` may set the last one apart, and `extra` is a line of the lock's location for it.
fn users(third: [&str; 3], extra: &str, bad: &str) -> String {
    let [rate, limit, jump] = third;
    format!(
        "label take[3], give[3];
         automaton User(i) {{
           var x;
           mode idle {{ flow x' = 0; invariant x <= 0; jump busy sync take[i]; if i == 3 {{ {jump} }} }}
           mode busy {{ flow x' = {rate} if i == 3 else 1; invariant x <= ({limit} if i == 3 else 1); jump idle sync give[i] do x := 0; }}
           init idle where x == 0;
         }}
         for i in 1..3 {{ instance u[i] = User(i); }}
         automaton lock {{
           mode free {{ for i in 1..3 {{ jump held[i] sync take[i]; }} }}
           for i in 1..3 {{ mode held[i] {{ jump free sync give[i]; if i == 3 {{ {extra} }} }} }}
           init free;
         }}
         forbid bad: {bad};"
    )
}

const ALIKE: [&str; 3] = ["1", "1", ""];

fn instances() -> Vec<Instance> {
    let instance = |i: u32| Instance {
        automaton: i as usize,
        variables: vec![i as usize],
        labels: vec![LabelId(i), LabelId(3 + i)],
        locations: vec![(3, LocationId(1 + i))],
    };
    (0..3).map(instance).collect()
}

fn symmetric(model: &str) -> Result<(), Fault> {
    judge_reduced(model, Reduction::Symmetry(instances()), "")
}

/// In the quotient, only the first user is ever busy.
#[test]
fn every_image_of_the_bad_set_must_be_missed() {
    assert_eq!(symmetric(&users(ALIKE, "", "at u[1].busy and at u[3].busy or u[2].x > 1")), Ok(()));
    for bad in ["at u[3].busy", "u[2].x >= 1", "at lock.held[3]", "not at u[2].idle and u[2].x - u[1].x >= 1"]
    {
        assert_fault!(symmetric(&users(ALIKE, "", bad)), Fault::MeetsBadSet);
    }
    assert_fault!(symmetric(&users(ALIKE, "", "u[2].x^2 + u[3].x^2 >= 1")), Fault::Malformed(_));
}

#[test]
fn one_instance_that_differs_in_anything_breaks_the_symmetry() {
    let changes =
        [(["2", "1", ""], ""), (["1", "2", ""], ""), (["1", "1", "jump busy;"], ""), (ALIKE, "jump free;")];
    for (third, extra) in changes {
        assert_eq!(
            symmetric(&users(third, extra, "u[1].x > 5")),
            Err(Fault::Malformed("its instances are not alike"))
        );
    }
}

#[test]
fn a_rate_that_holds_in_every_location_must_be_alike_too() {
    let with_third_rate = |rate: &str| {
        let model = format!(
            "automaton P(r) {{ var x; mode m {{ flow x' = r; invariant x <= 1; }} init m where x == 0; }}
             for i in 1..3 {{ instance p[i] = P({rate} if i == 3 else 1); }} forbid bad: p[1].x > 1;"
        );
        let bare = |instance| Instance { labels: Vec::new(), locations: Vec::new(), ..instance };
        judge_reduced(&model, Reduction::Symmetry(instances().into_iter().map(bare).collect()), "")
    };
    assert_eq!(with_third_rate("1"), Ok(()));
    assert_eq!(with_third_rate("1.000001"), Err(Fault::Malformed("its instances are not alike")));
}

#[test]
fn the_instances_must_be_disjoint_and_complete() {
    let edits: [fn(&mut Vec<Instance>); 9] = [
        |all| all.truncate(1),
        |all| all[1] = all[0].clone(),
        |all| all[2].automaton = 9,
        |all| all[2].variables[0] = 3,
        |all| all[2].labels.reverse(),
        |all| all[2].locations[0].1 = LocationId(9),
        |all| all.iter_mut().for_each(|it| it.variables.clear()),
        |all| all.iter_mut().for_each(|it| it.locations.clear()),
        |all| all.iter_mut().for_each(|it| it.locations.push((it.automaton, LocationId(0)))),
    ];
    for edit in edits {
        let mut instances = instances();
        edit(&mut instances);
        let result = judge_reduced(&users(ALIKE, "", "u[1].x > 5"), Reduction::Symmetry(instances), "");
        assert_fault!(result, Fault::Malformed(_));
    }
}
