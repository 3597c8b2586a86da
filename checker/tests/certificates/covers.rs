//! Initial sets, jumps and splits.

use serde_json::{Value, json};
use timecone_check::Verdict;

use crate::{NO_SUM, assert_refused, assert_safe, assert_verdict, changed, mode, proof};

/// From `0 ≤ x ≤ 1`, a jump sets `x` to `2x + u` with `0 ≤ u ≤ 1`, in a second mode where `x > 3` is bad. Two nodes
/// share that mode's states.
fn doubling() -> Value {
    let cover = json!([
        {"split": ">= 0:1 1:-2 2:-1"},
        {"node": 1, "proofs": ["5:1"]},
        {"node": 2, "proofs": ["2:2 4:1", "5:1"]},
    ]);
    let first = json!({"arrival": {"bad": [["2:1 3:1"]], "jumps": [cover]}});
    let file = proof("x", Value::Null, json!([">= 1:1", ">= 0:1 1:-1"]), json!(["> 0:-1 1:1"]), first);
    let changes = json!({
        "M/0/jumps/0": {"target": 1, "choices": ["u"], "values": ["1:2 2:1"], "constraints": [">= 2:1", ">= 0:1 2:-1"]},
        "M/1": mode(json!([]), Value::Null, json!(["> 0:-3 1:1"])),
        "N/1": {"mode": 1, "entry": [">= 0:1 1:-1"], "arrival": {"bad": [["1:1 2:1"]]}},
        "N/2": {"mode": 1, "entry": [">= 0:3 1:-1", "> 0:-1 1:1"], "arrival": {"bad": [["1:1 3:1"]]}},
    });
    changed(&file, changes)
}

#[test]
fn the_image_of_a_jump_must_lie_in_entry_sets_of_its_target() {
    let file = doubling();
    assert_safe(&file, json!({}));
    assert_refused(&file, json!({"M/0/jumps/0/values/0": "0:1/1000 1:2 2:1"}), NO_SUM);
    assert_refused(&file, json!({"M/0/jumps/0/constraints/1": ">= 0:1001/1000 2:-1"}), NO_SUM);
    assert_refused(&file, json!({"M/0/jumps/0/target": 0}), "a node that it may not");
    assert_refused(&file, json!({"M/0/jumps/0/target": null}), "a node that it may not");
    assert_refused(&file, json!({"N/0/arrival/jumps/0/1/node": 3}), "out of range");
    assert_refused(&file, json!({"N/0/arrival/bad/0": [{"node": 0, "proofs": ["1:1", "2:1"]}]}), "may not");
    assert_refused(&file, json!({"N/1/entry/0": ">= 2:1"}), "out of range");
}

#[test]
fn a_split_leaves_its_hyperplane_to_one_side_and_needs_both() {
    let file = doubling();
    assert_refused(
        &file,
        json!({"N/0/arrival/jumps/0/0/split": "> 0:1 1:-2 2:-1"}),
        "item 2: proofs 1: a sum",
    );
    assert_refused(&file, json!({"N/0/arrival/jumps/0/2/proofs/1": "6:1"}), "out of range");
    let half = json!([{"split": ">= 0:1 1:-2 2:-1"}, {"node": 1, "proofs": ["5:1"]}]);
    assert_refused(&file, json!({"N/0/arrival/jumps/0": half}), "leaves a case open");
    assert_refused(&file, json!({"N/0/arrival/jumps/0/3": "0:1"}), "too long");
    let with_lemma = json!([{"fact": ">= 0:3 1:-3", "proof": "2:3"}, "3:3 4:1"]);
    assert_safe(&file, json!({"N/0/arrival/bad/0": with_lemma}));
}

#[test]
fn no_obligation_may_be_left_out() {
    let file = doubling();
    for list in ["P/initial", "N/0/arrival/bad", "N/0/arrival/jumps", "N/0/arrival/jumps/0/2/proofs"] {
        assert_refused(&file, json!({list: []}), "too few");
    }
    assert_refused(&file, json!({"N/0/arrival/bad/1": ["0:1"]}), "one too many");
    assert_refused(&file, json!({"model/initial/0/facts/1": ">= 0:1001/1000 1:-1"}), "proofs 0: initial 0:");
    assert_refused(&file, json!({"model/initial/0/mode": 1}), "may not");
}

#[test]
fn a_model_is_safe_only_if_each_property_is_proved() {
    let two = json!({"model/properties/1": "q", "M/0/bad/1": [], "M/1/bad/1": []});
    let file = changed(&doubling(), two);
    assert_verdict(&file, json!({}), Verdict::Unknown);
    assert_safe(&file, json!({"P/properties/1": 1}));
    assert_refused(&file, json!({"P/properties/1": 0}), "out of order");
    assert_refused(&file, json!({"P/properties": [1, 0]}), "out of order");
    assert_refused(&file, json!({"P/properties/1": 1, "M/1/bad/1/0": []}), "too few");
    assert_verdict(&file, json!({"evidence": {}}), Verdict::Unknown);
    let none = json!({"model/properties": [], "M/0/bad": [], "M/1/bad": [], "evidence": {}});
    assert_verdict(&file, none, Verdict::Unknown);
}
