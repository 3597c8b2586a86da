//! Time steps, against closed forms.

use std::f64::consts::E;

use serde_json::{Value, json};
use timecone_check::Verdict;

use crate::{NO_SUM, assert_refused, assert_safe, changed, fraction, proof, verdict};

/// A flow of `x` and `y`, with a choice `u` if there are constraints, up to a horizon.
struct Plant {
    rates: [&'static str; 2],
    allowed: &'static [&'static str],
    start: &'static [&'static str],
    horizon: (i64, i64),
    /// The greatest value of `x`.
    peak: f64,
}

impl Plant {
    /// The claim that `x` stays below a limit, by equal steps. The horizon ends just before the last does.
    fn below(&self, limit: f64, count: i64, places: u32) -> Value {
        let (above, below) = self.horizon;
        let times = (1..=count).map(|k| format!("{}/{}", k * above, count * below));
        let steps: Vec<_> = times.map(|time| json!({"time": time, "bad": [["2:1"]]})).collect();
        let node = json!({"flowpipe": {"steps": steps, "next": ["1:1"]}});
        let bad = json!([format!(">= 0:{} 1:1", fraction(-limit))]);
        let file = proof("xy", json!(self.rates), json!(self.start), bad, node);
        let own: Vec<_> = (2..self.start.len() + 3).map(|index| format!("{index}:1")).collect();
        let changes = json!({
            "model/horizon": format!("{}/{}", 1_000_000 * above - below, 1_000_000 * below),
            "M/0/flow/choices": &["u"][..self.allowed.len().min(1)],
            "M/0/flow/constraints": self.allowed,
            format!("N/0/entry/{}", self.start.len()): ">= 3:1",
            "P/initial/0/0/proofs": own,
            "P/places": places,
        });
        changed(&file, changes)
    }
}

const POINT: &[&str] = &[">= 1:1", ">= 1:-1", ">= 0:-1 2:1", ">= 0:1 2:-1"];
const REST: &[&str] = &[">= 1:1", ">= 1:-1", ">= 2:1", ">= 2:-1"];
const BOX: &[&str] =
    &[">= 0:9 1:1", ">= 0:1 1:3", ">= 1:-2", ">= 0:9 1:-1", "> 0:2 2:1", ">= 0:1 2:-3", ">= 1:1 2:1"];

fn plants() -> Vec<Plant> {
    let free = |rates, start, horizon, peak| Plant { rates, allowed: &[], start, horizon, peak };
    vec![
        // sin t, t − t²/2, t·exp(−t), and exp(t) − 1.
        free(["2:1", "1:-1"], POINT, (3, 1), 1.0),
        free(["2:1", "0:-1"], POINT, (2, 1), 0.5),
        free(["1:-1 2:1", "2:-1"], POINT, (2, 1), 1.0 / E),
        free(["1:1 2:1", ""], POINT, (1, 1), E - 1.0 - 3e-6),
        // The corner `y = −2` of a box gives 2 sin t.
        free(["2:-1", "1:1"], &BOX[..6], (3, 2), 2.0 * 1.5f64.sin() - 1e-6),
        // A lag with `u` from 1 to 3, and an oscillator that `|u| ≤ 1` pushes with its swing for a whole turn.
        Plant {
            allowed: &[">= 0:-1 4:1", ">= 0:6 4:-2"],
            ..free(["1:-1 4:1", ""], REST, (1, 1), 3.0 - 3.0 / E - 2e-6)
        },
        Plant {
            allowed: &[">= 0:1 4:1", ">= 0:1 4:-1"],
            ..free(["2:1", "1:-1 4:1"], REST, (6, 1), 3.0 + 6f64.cos() - 1e-6)
        },
    ]
}

#[test]
fn a_limit_just_below_the_peak_is_refused_whatever_the_steps_and_places() {
    for (index, plant) in plants().iter().enumerate() {
        for (count, places) in [(1, 80), (2, 80), (3, 30), (7, 80), (5, 0), (5, 3), (5, 12), (41, 60)] {
            let result = verdict(&plant.below(plant.peak - 1e-9, count, places));
            assert!(
                format!("{result:?}").contains("bad 0: item 0: a sum"),
                "{index} {count} {places}: {result:?}"
            );
        }
    }
}

#[test]
fn the_error_is_of_second_order_in_the_step() {
    for (index, plant) in plants().iter().enumerate() {
        for count in [12, 48] {
            let step = plant.horizon.0 as f64 / (plant.horizon.1 * count) as f64;
            let limit = plant.peak + step * step * if plant.allowed.is_empty() { 0.36 } else { 0.8 };
            assert_eq!(verdict(&plant.below(limit, count, 60)), Ok(Verdict::Safe), "{index} {count}");
        }
    }
}

#[test]
fn a_parabola_is_enclosed_exactly() {
    let plant = &plants()[1];
    assert_safe(&plant.below(0.5 + 1e-12, 1, 80), json!({}));
    assert_refused(&plant.below(0.5, 1, 80), json!({}), NO_SUM);
    // With `x″ = u` from rest, `x` gets to `t²/2`, and the trapezoid rule is exact.
    let pushed =
        Plant { rates: ["2:1", "4:1"], allowed: &[">= 0:1 4:1", ">= 0:1 4:-1"], start: REST, ..*plant };
    assert_safe(&pushed.below(2.0 + 1e-12, 1, 80), json!({}));
    assert_refused(&pushed.below(2.0 - 1e-5, 1, 80), json!({}), NO_SUM);
}

#[test]
fn an_unbounded_start_or_choice_bounds_only_what_it_cannot_raise() {
    let falling = Plant {
        rates: ["2:1", ""],
        allowed: &[],
        start: &[">= 1:-1", ">= 0:1 2:-1"],
        horizon: (1, 1),
        peak: 1.0,
    };
    assert_safe(&falling.below(1.001, 1, 80), json!({}));
    assert_refused(&falling.below(1.001, 1, 80), json!({"M/0/flow/values/0": "2:-1"}), NO_SUM);
    assert_refused(
        &Plant { start: &[">= 1:1", ">= 0:1 2:-1"], ..falling }.below(9.0, 1, 80),
        json!({}),
        NO_SUM,
    );
    let free = Plant { rates: ["", "4:1"], allowed: &[">= 4:1"], start: REST, ..falling };
    assert_safe(&free.below(0.001, 1, 80), json!({}));
    assert_refused(&free.below(9.0, 1, 80), json!({"M/0/flow/values/0": "4:1"}), NO_SUM);
    assert_refused(&free.below(9.0, 1, 80), json!({"M/0/flow/values/0": "2:1"}), NO_SUM);
    // Choices with an empty range allow no wait, but the start is still reached.
    let empty = Plant { rates: ["4:1", ""], allowed: &[">= 0:-1 4:1", ">= 0:-1 4:-1"], ..free };
    assert_refused(&empty.below(0.0, 1, 80), json!({}), NO_SUM);
}

#[test]
fn each_end_weighs_the_rows_of_the_start() {
    // `x + y ≥ 0` is row 8, and `x` ends at `x − y ≤ 2x ≤ 0`. The box alone gives 2.
    let plant = Plant { rates: ["2:-1", ""], allowed: &[], start: BOX, horizon: (1, 1), peak: 0.0 };
    let file = plant.below(0.001, 1, 80);
    let sum = "N/0/flowpipe/steps/0/bad/0/0";
    assert_refused(&file, json!({}), NO_SUM);
    assert_refused(&file, json!({sum: "2:1|8:1|"}), NO_SUM);
    assert_safe(&file, json!({sum: "2:1||8:1"}));
    let changes = json!({sum: "2:1|8:1", "M/0/bad/0/0/0": ">= 0:-334/1000 1:1"});
    assert_safe(&file, changes);
    assert_refused(&file, json!({sum: "2:1|8:1|8:1"}), NO_SUM);
    assert_refused(&file, json!({sum: "2:1|8:-1"}), "negative");
    assert_refused(&file, json!({sum: "2:1|1*8:1"}), "product");
}

#[test]
fn rows_alone_may_refute_a_step() {
    // The start has `x + y ≥ 0` in row 4, and within its box `x + y ≤ limit`.
    for (limit, is_empty) in [(">= 0:-1/1000 2:-1", true), (">= 2:-1", false)] {
        let changes = json!({
            "N/0/entry/1": limit,
            "model/initial/0/facts/1": limit,
            "N/0/flowpipe/steps/0/bad/0/0": "|4:1",
        });
        let start = &[">= 1:-1", ">=", ">= 1:1 2:1"];
        let plant = Plant { rates: ["", ""], allowed: &[], start, horizon: (1, 1), peak: 0.0 };
        assert_eq!(verdict(&changed(&plant.below(-1.0, 1, 80), changes)).is_ok(), is_empty);
    }
}

#[test]
fn a_wait_that_goes_on_has_satisfied_the_invariant() {
    // With `x′ = u`, `u ≤ 1` and `y′ = y`, the invariant `y − x ≤ 1` at time 1 gives `y(0) ≤ 2/e`.
    let plant = Plant {
        rates: ["4:1", "2:1"],
        allowed: &[">= 4:1", ">= 0:1 4:-1"],
        start: &REST[..3],
        horizon: (2, 1),
        peak: 0.0,
    };
    let changes = json!({
        "M/0/invariant": [">= 0:1 1:1 2:-1"],
        "M/0/bad/0/0": [">= 0:-1"],
        "P/initial/0/0/proofs": ["3:1", "4:1", "5:1", "6:1"],
        "N/0/flowpipe/steps/0/bad/0/0": "3:1",
        "N/0/flowpipe/steps/1/bad/0/0": "3:1",
    });
    let file = changed(&plant.below(0.0, 2, 80), changes);
    // The rows are 7 of the start, and then 2 for each step.
    let at_end = |limit: f64| {
        let lemma = json!({"fact": format!(">= 0:{} 2:-1", fraction(limit)), "proof": "|7:2719/1000"});
        json!({"N/0/flowpipe/next": [lemma, "2:1"]})
    };
    assert_safe(&file, at_end(2.0 * 2.719 + 1e-9));
    assert_refused(&file, at_end(2.0 * E), NO_SUM);
    let unbounded = changed(&file, json!({"M/0/flow/constraints": [">= 4:1"]}));
    assert_refused(&unbounded, at_end(99.0), NO_SUM);
}

#[test]
fn times_increase_and_stay_within_the_limits() {
    let file = plants()[0].below(9.0, 2, 60);
    for time in ["3/2", "1"] {
        assert_refused(&file, json!({"N/0/flowpipe/steps/1/time": time}), "steps 1: times are out of order");
    }
    assert_refused(&file, json!({"N/0/flowpipe/steps": []}), "no step");
    assert_refused(&file, json!({"N/0/flowpipe/steps/1/time": "2999/1000"}), NO_SUM);
    let ending = |rate: &str, time: String| {
        let changes = json!({"M/0/flow/values": ["", rate], "N/0/flowpipe/steps/1/time": time});
        changed(&plants()[0].below(9.0, 2, 250), changes)
    };
    let long = num_bigint::BigInt::from(2).pow(200);
    assert_safe(&ending("2:-1", (&long - 1u8).to_string()), json!({}));
    assert_refused(&ending("2:-1", long.to_string()), json!({}), "too long");
    // The logarithm of 2¹⁰⁰⁰⁰ is 6931.47.
    assert_safe(&ending("2:1", "6931".to_owned()), json!({}));
    assert_refused(&ending("2:1", "6932".to_owned()), json!({}), "grows too much");
}

/// `x′ = y` and `y′ = −y`, from `x = 0` and `0 ≤ y ≤ 1`, never gets to `x < 0`.
fn leaving() -> Value {
    let plant = Plant {
        rates: ["2:1", "2:-1"],
        allowed: &[],
        start: &[">= 1:1", ">= 1:-1", ">= 2:1"],
        horizon: (2, 1),
        peak: 0.0,
    };
    let step = |time| json!({"time": time, "early": [null, "2:1"], "bad": [["3:1 4:1"]]});
    let changes = json!({
        "M/0/bad/0/0": ["> 1:-1"],
        "N/0/bound": [{"fact": ">= 2:1", "start": "4:1", "flow": "3:1"}],
        "N/0/flowpipe/early": [{"fact": ">= 1:-1", "start": "3:1"}, {"fact": ">= 1:1", "start": "2:1"}],
        "N/0/flowpipe/steps": [step("1"), step("2")],
        "N/0/flowpipe/steps/1/early": ["2:1"],
    });
    changed(&plant.below(0.0, 2, 80), changes)
}

#[test]
fn an_early_fact_lasts_while_each_step_shows_it() {
    let file = leaving();
    assert_safe(&file, json!({}));
    assert_safe(&file, json!({"N/0/flowpipe/next": [{"fact": ">= 1:1", "proof": "3:1"}, "1:1"]}));
    assert_refused(&file, json!({"N/0/flowpipe/steps/0/early/0": "2:1"}), "steps 0: a sum");
    assert_refused(&file, json!({"N/0/flowpipe/steps/1/early/0": ""}), "steps 1: a sum");
    assert_refused(&file, json!({"N/0/flowpipe/steps/1/early": [null, "2:1"]}), "steps 1: bad 0");
    assert_refused(&file, json!({"N/0/flowpipe/early/1/fact": "> 1:1"}), "early 1: a sum");
    let chosen = json!({"M/0/flow/choices": ["u"], "M/0/flow/values/0": "2:1 4:1"});
    assert_refused(&file, chosen, "leaves a choice over");
}

#[test]
fn a_tail_needs_a_hull_that_contains_the_steps_and_its_own_image() {
    // `x′ = 1 − x` takes the range from −1 to 2 to that from 1 − 2/e to 1 + 1/e, in the time 1.
    let part = json!({"hull": ["", ""], "bad": [["1:1"]]});
    let steps = ["1/2", "1"].map(|time| changed(&part, json!({"time": time})));
    let flowpipe = json!({"hull": [">= 0:1 1:1", ">= 0:2 1:-1"], "steps": steps, "tail": changed(&part, json!({"period": 1}))});
    let file = proof(
        "x",
        json!(["0:1 1:-1"]),
        json!(REST[..2]),
        json!([">= 0:-137/100 1:1"]),
        json!({"flowpipe": flowpipe}),
    );
    assert_safe(&file, json!({}));
    assert_refused(&file, json!({"M/0/bad/0/0/0": ">= 0:-136/100 1:1"}), "nodes 0: bad 0");
    assert_refused(&file, json!({"N/0/flowpipe/tail/period": 0}), "nodes 0: bad 0");
    assert_refused(&file, json!({"N/0/flowpipe/tail/period": 2}), "out of range");
    assert_refused(&file, json!({"N/0/flowpipe/hull/1": ">= 0:9/10 1:-1"}), "nodes 0: hull 1");
    assert_refused(&file, json!({"N/0/flowpipe/hull/0": ">= 0:-1/10 1:1"}), "steps 0: hull 0");
}
