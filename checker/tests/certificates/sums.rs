//! Sums and lemmas, in a mode where no time passes.

use serde_json::{Value, json};

use crate::{NO_SUM, assert_refused, assert_safe, proof};

/// The premises are the facts of `start`, from 1 on, and then those of `bad`.
fn still(start: Value, bad: Value, refutation: Value) -> Value {
    proof("xy", Value::Null, start, bad, json!({"arrival": {"bad": [[refutation]]}}))
}

#[test]
fn a_sum_must_cancel_and_leave_room() {
    let file = still(json!([">= 0:1/3 1:-1"]), json!([">= 0:-3/2 1:4"]), json!("1:4 2:1"));
    assert_safe(&file, json!({}));
    assert_safe(&file, json!({"N/0/arrival/bad/0/0": "!1:2/3 0*2:1/6"}));
    assert_refused(&file, json!({"N/0/arrival/bad/0/0": "1:4 2:999/1000"}), "nodes 0: bad 0: item 0: a sum");
    assert_refused(&file, json!({"N/0/arrival/bad/0/0": "1:4 2:1 0:1/5"}), NO_SUM);
    assert_refused(&file, json!({"M/0/bad/0/0/0": ">= 0:-4/3 1:4"}), NO_SUM);
    assert_safe(&file, json!({"M/0/bad/0/0/0": "> 0:-4/3 1:4"}));
    assert_refused(&file, json!({"M/0/bad/0/0/0": "> 0:-1333/1000 1:4"}), NO_SUM);
    assert_refused(&file, json!({"N/0/arrival/bad/0/0": "3:1"}), "out of range");
}

#[test]
fn a_weight_must_be_positive() {
    let file = still(json!([">= 1:1"]), json!(["> 1:1"]), json!(""));
    assert_refused(&file, json!({}), NO_SUM);
    for sum in ["1:-1 2:1", "2:0", "0:-1"] {
        assert_refused(&file, json!({"N/0/arrival/bad/0/0": sum}), "not positive");
    }
}

#[test]
fn a_product_is_positive_only_if_both_premises_are_strict() {
    // With `x > 0` and `x ≤ 0`, the sum `x·x + x·(−x)` is zero.
    let file = still(json!(["> 1:1"]), json!([">= 1:-1"]), json!("1*1:1 1*2:1"));
    assert_safe(&file, json!({}));
    let zero = still(json!([">= 1:1", ">= 1:-1"]), json!(["> 2:1"]), json!("1*3:1 3*2:1"));
    assert_refused(&zero, json!({}), NO_SUM);
}

#[test]
fn squares_and_products_show_a_quadratic_fact() {
    // On the square `|x|, |y| ≤ 1`, `2 − 2xy = (1 − x²) + (1 − y²) + (x − y)²`.
    let lemma = json!({"fact": ">= 0:2 2*1:-2", "proof": [{"square": "1:1 2:-1"}, "1*2:1 4*3:1 6:1"]});
    let square = json!([">= 0:1 1:-1", ">= 0:1 1:1", ">= 0:1 2:-1", ">= 0:1 2:1"]);
    let file = still(square, json!([">= 0:-1"]), json!([lemma, "5:1"]));
    assert_safe(&file, json!({}));
    for fact in [">= 0:1999/1000 1*2:-2", "> 0:2 1*2:-2", ">= 0:2 1*2:-2 1*1:-1/1000", ">= 0:2 1*2:2"] {
        assert_refused(&file, json!({"N/0/arrival/bad/0/0/0/fact": fact}), "lemma 0: a sum");
    }
    assert_refused(&file, json!({"N/0/arrival/bad/0/0/1": "6*1:1"}), "not affine");
    assert_refused(&file, json!({"N/0/arrival/bad/0/0/0/fact": ">= 3:1"}), "out of range");
}

#[test]
fn only_a_form_that_is_zero_has_any_multiple() {
    let lemma = json!({"fact": ">= 1*2:1 2:-1", "proof": [{"multiple": "2:1", "of": [1, 2]}, "4:1"]});
    let file = still(json!([">= 0:-1 1:1", ">= 0:1 1:-1"]), json!([">= 0:-1"]), json!([lemma, "3:1"]));
    assert_safe(&file, json!({}));
    assert_refused(&file, json!({"N/0/arrival/bad/0/0/0/proof/0/of/1": 1}), "not opposite");
    assert_refused(&file, json!({"N/0/entry/1": ">= 0:2 1:-1"}), "not opposite");
}
