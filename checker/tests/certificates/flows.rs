//! Facts that a flow keeps, faces and walls.

use serde_json::{Value, json};

use crate::{NO_SUM, assert_refused, assert_safe, changed, mode, model, proof};

fn kept(fact: &str, start: &str, flow: &str) -> Value {
    json!({"fact": fact, "start": start, "flow": flow})
}

/// `x′ = u − x` with `u ≤ 1` keeps `x ≤ 1`.
fn lag() -> Value {
    let node = json!({"bound": [kept(">= 0:1 1:-1", "1:1", "2:1 3:1")], "part": {"bad": [["1:1 2:1"]]}});
    let file = proof("x", json!(["1:-1 2:1"]), json!([">= 1:-1"]), json!(["> 0:-1 1:1"]), node);
    changed(&file, json!({"M/0/flow/choices": ["u"], "M/0/flow/constraints": [">= 0:1 2:-1"]}))
}

#[test]
fn a_bound_holds_at_the_start_and_the_flow_does_not_cross_it() {
    let file = lag();
    assert_safe(&file, json!({}));
    assert_refused(&file, json!({"M/0/flow/constraints/0": ">= 0:1001/1000 2:-1"}), "bound 0: a sum");
    assert_refused(&file, json!({"N/0/entry/0": ">= 0:2 1:-1"}), "bound 0: a sum");
    assert_refused(&file, json!({"N/0/bound/0/fact": ">= 0:1 2:-1"}), "out of range");
}

#[test]
fn a_strict_fact_does_not_empty_its_own_face() {
    let node = json!({"bound": [kept("> 1:1", "1:1", "2:1")], "part": {"bad": [["1:1 2:1"]]}});
    let decay = proof("x", json!(["1:-1"]), json!(["> 1:1"]), json!([">= 1:-1"]), node);
    assert_safe(&decay, json!({}));
    for fact in ["> 1:1", ">= 1:1"] {
        let falling = json!({"M/0/flow/values/0": "0:-1", "N/0/bound/0": kept(fact, "1:1", "!1:1 2:1")});
        assert_refused(&decay, falling, "bound 0: a sum");
    }
}

#[test]
fn a_rotation_keeps_a_disc_and_a_spiral_does_not() {
    // With `x ≥ 2`, the sum `(1 − x² − y²) + y² + (x − 2)² + 4(x − 2)` is −3.
    let outside = json!([{"square": "2:1"}, "1:1 3:1 2*2:1 2:4"]);
    let node = json!({"bound": [kept(">= 0:1 1*1:-1 2*2:-1", "5:1", "")], "part": {"bad": [[outside]]}});
    let point = json!([">= 0:1 1:-1", ">= 0:1 1:1", ">= 2:1", ">= 2:-1"]);
    let file = proof("xy", json!(["2:1", "1:-1"]), point, json!([">= 0:-2 1:1"]), node);
    let disc = json!({"N/0/entry/4": ">= 0:1 1*1:-1 2*2:-1", "P/initial/0/0/proofs/4": "1*2:1 3*4:1"});
    let file = changed(&file, disc);
    assert_safe(&file, json!({}));
    assert_refused(&file, json!({"M/0/flow/values/0": "1:1/1000 2:1"}), "bound 0: a sum");
    assert_refused(&file, json!({"M/0/flow/values/1": "0:1/1000 1:-1"}), "bound 0: a sum");
    assert_safe(&file, json!({"M/0/flow/values": ["1:-1 2:1", "1:-1 2:-1"], "N/0/bound/0/flow": "2:2"}));
}

#[test]
fn a_horizon_is_a_clock_that_ends_each_run() {
    // The premises of the initial set are `c ≤ 2`, `x ≤ 0`, `c ≥ 0` and `c ≤ 0`.
    let mut file =
        model("x", json!([mode(json!([]), json!(["0:3"]), json!(["> 0:-6 1:1"]))]), json!([">= 1:-1"]));
    let part = json!({"bad": [["1:3 2:1 3:1"]], "jumps": [[{"node": 0, "proofs": ["2:1"]}]]});
    let node =
        json!({"mode": 0, "entry": [">= 1:-1 2:3"], "bound": [kept(">= 1:-1 2:3", "2:1", "")], "part": part});
    let initial = json!([[{"fact": ">= 2:-1", "proof": "4:1"}, {"node": 0, "proofs": ["2:1 3:3"]}]]);
    file["evidence"]["proofs"] =
        json!([{"properties": [0], "places": 0, "initial": initial, "nodes": [node]}]);
    let jump = json!({"target": 0, "values": ["1:1"], "constraints": []});
    let file = changed(&file, json!({"model/horizon": "2", "M/0/jumps/0": jump}));
    assert_safe(&file, json!({}));
    assert_refused(&file, json!({"model/horizon": "2001/1000"}), NO_SUM);
    assert_refused(&file, json!({"M/0/flow/values/0": "0:3001/1000"}), NO_SUM);
}

/// In `x ≥ 0`, with `x′ = y` and `y′ = −1`, a wait from `x = 0` and `y ≤ 0` has no length. So `y < −1` is not reached
/// from `y ≥ −1`.
fn stuck() -> Value {
    let rates =
        json!([{"zero": "2:1", "bound": "2:1", "proof": ""}, {"zero": "3:1", "bound": "0:-1", "proof": ""}]);
    let node = json!({
        "mode": 0,
        "entry": [">= 1:-1", ">= 2:-1", ">= 0:1 2:1"],
        "arrival": {"bad": [["4:1 5:1"]]},
        "lemmas": [{"face": 1, "rates": rates}],
        "bound": [kept(">= 0:-1", "6:1", "")],
        "part": {"bad": [["2:1"]]},
    });
    let modes = json!([mode(json!([">= 1:1"]), json!(["2:1", "0:-1"]), json!(["> 0:-1 2:-1"]))]);
    let mut file = model("xy", modes, node["entry"].clone());
    let initial = json!([[{"node": 0, "proofs": ["2:1", "3:1", "4:1"]}]]);
    file["evidence"]["proofs"] =
        json!([{"properties": [0], "places": 0, "initial": initial, "nodes": [node]}]);
    file
}

#[test]
fn a_wait_does_not_start_outward_from_a_face() {
    let file = stuck();
    assert_safe(&file, json!({}));
    assert_refused(&file, json!({"N/0/arrival": null}), "there is none");
    assert_refused(&file, json!({"N/0/entry/0": ">= 0:1/1000 1:-1"}), "lemmas 0: a sum");
    assert_refused(&file, json!({"N/0/entry/1": ">= 0:1/1000 2:-1"}), "lemmas 0: a sum");
    assert_refused(&file, json!({"M/0/flow/values/1": ""}), "lemmas 0: a sum");
    assert_refused(&file, json!({"N/0/lemmas/0/face": 2}), "out of range");
    assert_refused(&file, json!({"M/0/bad/0/0/0": ">= 0:-1 2:-1"}), NO_SUM);
    assert_refused(&file, json!({"N/0/arrival/bad/0": [{"face": 1}, "4:1 5:1"]}), "there is none");
}

#[test]
fn a_wait_does_not_end_on_a_face_that_it_moves_away_from() {
    // With `x′ = 1` from `x ≥ 0`, the bad set `x ≤ 0` could be met only at the start.
    let face = json!({"face": 1, "rates": [{"zero": "2:1", "bound": "0:-1", "proof": ""}]});
    let node = json!({
        "arrival": {"bad": [["1:1 2:1"]]},
        "bound": [kept(">= 1:1", "1:1", "")],
        "part": {"bad": [[face, "3:1"]]},
    });
    let file = proof("x", json!(["0:1"]), json!(["> 1:1"]), json!([">= 1:-1"]), node);
    assert_safe(&file, json!({}));
    assert_refused(&file, json!({"M/0/flow/values/0": ""}), "bad 0: item 0: a sum");
    assert_refused(&file, json!({"N/0/arrival": null}), "there is none");
    assert_refused(&file, json!({"N/0/entry/0": ">= 1:1"}), NO_SUM);
}

#[test]
fn a_wait_that_may_pass_a_wall_goes_on_in_a_later_node() {
    // `x` rises from at least 0, so it is never negative.
    let node = json!({
        "walls": [{"fact": ">= 0:1 1:-1", "start": "2:1"}],
        "bound": [kept(">= 1:1", "1:1", "")],
        "part": {"bad": [["2:1 3:1"]], "walls": [[{"node": 1, "proofs": ["3:1"]}]]},
    });
    let file = proof("x", json!(["0:1"]), json!([">= 1:1", ">= 0:1 1:-1"]), json!(["> 1:-1"]), node);
    let bound = kept(">= 0:-1 1:1", "1:1", "");
    let beyond =
        json!({"mode": 0, "entry": [">= 0:-1 1:1"], "bound": [bound], "part": {"bad": [["1:1 2:1"]]}});
    let file = changed(&file, json!({"N/1": beyond}));
    assert_safe(&file, json!({}));
    assert_refused(&file, json!({"N/0/part/walls/0/0": {"node": 0, "proofs": ["2:1", "1:1"]}}), "may not");
    assert_refused(&file, json!({"N/0/part/walls/0": ["1:1 3:1"]}), NO_SUM);
    assert_refused(&file, json!({"N/0/walls/0/fact": "> 0:2 1:-1"}), "a wall is strict");
    assert_refused(&file, json!({"N/0/walls/0/fact": ">= 0:999/1000 1:-1"}), "walls 0: a sum");

    // With `x′ = −x` nothing passes the wall, since `x` falls there.
    let face = json!({"face": 0, "rates": [{"zero": "1:1", "bound": "1:-1", "proof": ""}]});
    let falling = json!({"N/0/bound/0/flow": "3:1", "N/0/part/walls/0": [face, "3:1 4:1"], "P/nodes/1/entry": [">= 0:-1"]});
    let falling = changed(
        &changed(&file, falling),
        json!({"N/1/bound/0": kept(">= 0:-1", "1:1", ""), "N/1/part/bad/0/0": "1:1"}),
    );
    assert_safe(&falling, json!({"M/0/flow/values/0": "1:-1"}));
    assert_refused(
        &falling,
        json!({"M/0/flow/values/0": "1:1", "N/0/bound/0/flow": "2:1"}),
        "walls 0: item 0",
    );
}
