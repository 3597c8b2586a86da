//! Runs, against closed forms.

use std::f64::consts::{FRAC_PI_2, LN_2};

use serde_json::{Value, json};
use timecone_check::Verdict;

use crate::{assert_refused, assert_verdict, changed, fraction, mode, model, verdict};

const NOT_SHOWN: &str = "is not shown to hold";

#[track_caller]
fn assert_unsafe(file: &Value, changes: Value) {
    assert_verdict(file, changes, Verdict::Unsafe);
}

/// A run in one mode, from any state.
fn run(rates: Value, invariant: Value, bad: Value, state: Value, steps: Value) -> Value {
    let mut file = model("xy", json!([mode(invariant, rates, bad)]), json!([]));
    file["evidence"]["runs"] =
        json!([{"property": 0, "bad": 0, "places": 90, "initial": 0, "state": state, "steps": steps}]);
    file
}

#[test]
fn a_run_starts_in_an_initial_set_and_ends_in_a_bad_one() {
    let file = run(
        Value::Null,
        json!([">= 0:2 2:-1"]),
        json!([">= 0:-1 1:3", ">= 0:1 1:-3"]),
        json!(["1/3", "2"]),
        json!([]),
    );
    assert_unsafe(&file, json!({}));
    assert_unsafe(&file, json!({"model/initial/0/facts": ["> 1:1"]}));
    assert_refused(&file, json!({"model/initial/0/facts": ["> 0:-2 2:1"]}), "runs 0: initial 0: a fact");
    assert_refused(&file, json!({"R/state/1": "2001/1000"}), "invariant 0");
    assert_refused(&file, json!({"R/state/0": "333/1000"}), "bad 0");
    assert_refused(&file, json!({"R/state/2": "0"}), "wrong number");
    assert_refused(&file, json!({"R/steps/0": {"wait": "1"}}), "no time may pass");
    for field in ["R/bad", "R/property", "R/initial"] {
        assert_refused(&file, json!({field: 1}), "out of range");
    }
}

#[test]
fn a_jump_is_enabled_and_lands_in_the_invariant() {
    let step = json!({"jump": 0, "choices": ["1/3"], "zeros": ["0:-1 1:3", "0:-1/7 2:1"]});
    let file = run(Value::Null, json!([]), json!([">= 0:-1"]), json!(["1/7", "0"]), json!([step]));
    let changes = json!({
        "M/0/jumps/0": {"target": 1, "choices": ["u"], "values": ["2:1 3:1", "1:1"], "constraints": [">= 0:1 3:-3"]},
        "M/1": mode(json!([">= 0:1 1:-3"]), Value::Null, json!([">= 0:-1 2:7"])),
    });
    let file = changed(&file, changes);
    assert_unsafe(&file, json!({}));
    assert_unsafe(&file, json!({"R/steps/0/zeros/1": "", "M/1/bad/0/0/0": ">= 0:-1 2:8"}));
    assert_refused(&file, json!({"R/steps/0/zeros/1": ""}), "bad 0");
    assert_refused(&file, json!({"R/steps/0/zeros/1": "0:-1/6 2:1"}), "shown to be zero");
    assert_refused(&file, json!({"R/steps/0/choices/0": "334/1000"}), "constraints 0");
    assert_refused(&file, json!({"R/steps/0/choices": []}), "wrong number");
    assert_refused(&file, json!({"M/1/invariant/0": "> 0:1 1:-3"}), "steps 0: invariant 0");
    assert_refused(&file, json!({"M/0/jumps/0/target": null}), "not listed");
}

#[test]
fn the_end_of_a_wait_is_enclosed_to_its_last_places_and_never_wrongly() {
    // exp(−t), exp(t/3), sin t and t²/2, with each value to 40 places.
    for (rates, time, value) in [
        (["1:-1", ""], "1", "3678794411714423215955237701614608674458"),
        (["1:-1", ""], "1/4", "7788007830714048682451702669783206472967"),
        (["1:1/3", ""], "3", "27182818284590452353602874713526624977572"),
        (["2:1", "0:1 1:-1"], "1", "18414709848078965066525023216302989996225"),
        (["2:1", "0:2/3"], "1", "23333333333333333333333333333333333333333"),
    ] {
        let value: num_bigint::BigInt = value.parse().unwrap();
        let scale = num_bigint::BigInt::from(10).pow(40);
        let file = run(json!(rates), json!([]), json!([]), json!(["1", "1"]), json!([{"wait": time}]));
        let is_beyond = |sign: i32, distance: &num_bigint::BigInt, places: u32| {
            let bad = format!(">= 0:{}/{scale} 1:{sign}", -sign * &value - distance);
            verdict(&changed(&file, json!({"M/0/bad/0/0": [bad], "R/places": places}))).is_ok()
        };
        for places in (0..24).chain([64, 100]) {
            for sign in [1, -1] {
                assert!(!is_beyond(sign, &2.into(), places), "{rates:?} {places}");
                assert!(
                    places < 16 || is_beyond(sign, &-(&scale >> (places - 10)), places),
                    "{rates:?} {places}"
                );
            }
        }
    }
}

/// `x = exp(−t)` falls to one half, and `y = 2t` has then reached `2 ln 2`.
fn halving() -> Value {
    let step = json!({"wait": fraction(LN_2 - 1e-9), "latest": fraction(LN_2 + 1e-9), "until": "0:-1 1:2", "zeros": ["2:1 3:-2"]});
    run(
        json!(["1:-1", "0:2"]),
        json!([]),
        json!([">= 0:1 1:-2", ">= 0:-1 1:2"]),
        json!(["1", "0"]),
        json!([step]),
    )
}

#[test]
fn a_crossing_lies_between_two_times_with_opposite_signs() {
    let file = halving();
    assert_unsafe(&file, json!({}));
    assert_refused(&file, json!({"R/steps/0/wait": fraction(LN_2 + 1e-12)}), NOT_SHOWN);
    assert_refused(&file, json!({"R/steps/0/latest": fraction(LN_2 - 1e-12)}), NOT_SHOWN);
    assert_refused(&file, json!({"R/steps/0/until": "0:1 1:-2"}), NOT_SHOWN);
    let reversed = json!({"R/steps/0/wait": "1", "R/steps/0/latest": "0", "R/steps/0/until": "0:1 1:-2"});
    assert_refused(&file, reversed, "out of order");
    assert_refused(&file, json!({"R/steps/0": {"wait": "-1"}}), "out of order");
    for sign in [1.0, -1.0] {
        let beyond = |distance: f64| json!({"M/0/bad/0/0": [format!(">= 0:{} 2:{sign}", fraction(-sign * 2.0 * LN_2 - distance))]});
        assert_unsafe(&file, beyond(-3e-9));
        assert_refused(&file, beyond(1e-12), "bad 0");
    }
}

#[test]
fn a_form_stays_zero_only_if_it_starts_so_and_its_derivative_does() {
    let file = halving();
    for zero in ["0:1 2:1 3:-2", "2:1", "0:-1 1:1"] {
        assert_refused(&file, json!({"R/steps/0/zeros": [zero]}), "shown to be zero");
    }
    let wait = json!({"wait": "1/3", "zeros": ["2:1 3:-2"]});
    let exact = changed(&file, json!({"R/steps/0": wait, "M/0/bad/0/0": [">= 0:-2 2:3"]}));
    assert_unsafe(&exact, json!({}));
    // The time of one wait says nothing in the next.
    assert_refused(&file, json!({"R/steps/1": {"wait": "0", "zeros": ["2:1"]}}), "shown to be zero");
}

/// `x = 2t − t²` and `y = 2 − 2t`, which touch `x = 1` at the time 1.
fn grazing() -> Value {
    let up = json!({"wait": "1", "zeros": ["0:-2 2:1 3:2"], "ends": ["0:-1 1:1"], "pieces": [[{"to": "1", "end": 2}]]});
    let down = json!({"wait": "1", "pieces": [[{"to": "1", "start": 2}]]});
    run(
        json!(["2:1", "0:-2"]),
        json!([">= 0:1 1:-1"]),
        json!([">= 0:-1 2:-1"]),
        json!(["0", "2"]),
        json!([up, down]),
    )
}

#[test]
fn a_polynomial_in_time_ends_at_its_exact_value() {
    let file = grazing();
    assert_unsafe(&file, json!({}));
    assert_refused(&file, json!({"R/steps/0/ends/0": "0:-999/1000 1:1"}), "end at zero");
    assert_refused(
        &file,
        json!({"R/steps/0/until": "2:1", "R/steps/0/wait": "1/2", "R/steps/0/latest": "2"}),
        "exact length",
    );
    // The first four terms of exp(t) add up to 8/3.
    let growing = json!({"M/0/flow/values": ["1:1", ""], "R/state/0": "1", "R/steps/0": {"wait": "1", "ends": ["0:-8/3 1:1"]}});
    assert_refused(&file, growing, "end at zero");
}

#[test]
fn derivatives_show_a_fact_only_from_an_end_of_the_wait() {
    let file = grazing();
    let pieces = "R/steps/1/pieces/0";
    assert_unsafe(&file, json!({pieces: [{"to": "1/2", "start": 2}, {"to": "1"}]}));
    assert_refused(
        &file,
        json!({pieces: [{"to": "1", "start": 3}], "M/0/invariant/0": "> 0:1 1:-1"}),
        NOT_SHOWN,
    );
    assert_refused(&file, json!({pieces: [{"to": "1", "start": 5}]}), "out of range");
    assert_unsafe(&file, json!({pieces: [{"to": "1", "start": 4}]}));
    assert_refused(&file, json!({pieces: [{"to": "1/2", "start": 2}]}), "end before the wait");
    assert_refused(
        &file,
        json!({pieces: [{"to": "1/2", "start": 2}, {"to": "1", "start": 2}]}),
        "out of place",
    );
    assert_refused(
        &file,
        json!({pieces: [{"to": "1/2", "start": 2}, {"to": "1/2"}, {"to": "1"}]}),
        "out of place",
    );
    assert_refused(
        &file,
        json!({"R/steps/0/pieces/0": [{"to": "1/2", "end": 2}, {"to": "1", "end": 2}]}),
        "out of place",
    );
    assert_refused(&file, json!({"R/steps/0/pieces/0/0": {"to": "1", "start": 2}}), NOT_SHOWN);

    // The open face is met only at the end of one wait and the start of the next.
    let twice = |piece: Value| json!([[piece], [piece]]);
    let open = json!({
        "M/0/interior": ["> 0:1 1:-1"],
        "R/steps/0/pieces": twice(json!({"to": "1", "end": 2})),
        "R/steps/1/pieces": twice(json!({"to": "1", "start": 2})),
    });
    let open = changed(&file, open);
    assert_unsafe(&open, json!({}));
    assert_refused(&open, json!({"M/0/interior/0": ">"}), "pieces 1");
}

#[test]
fn a_peak_between_the_ends_of_a_wait_is_seen() {
    // sin t peaks at 1, and is below 0.15 at both ends.
    let below = |limit: f64, times: Vec<f64>| {
        let pieces: Vec<_> = times.iter().map(|&to| json!({"to": fraction(to)})).collect();
        let fact = json!([format!(">= 0:{} 1:-1", fraction(limit))]);
        run(
            json!(["2:1", "1:-1"]),
            fact,
            json!([]),
            json!(["0", "1"]),
            json!([{"wait": "3", "pieces": [pieces]}]),
        )
    };
    let grid = |count: u32| (1..=count).map(|k| f64::from(3 * k) / f64::from(count)).collect::<Vec<_>>();
    assert_unsafe(&below(1.004, grid(48)), json!({}));
    for times in [grid(1), grid(2), grid(5), grid(48), vec![FRAC_PI_2 - 0.01, FRAC_PI_2 + 0.01, 3.0]] {
        assert_refused(&below(1.0 - 1e-9, times), json!({}), "pieces 0");
    }
    let constrained = json!({"M/0/invariant": [], "M/0/flow/constraints": [">= 0:9/10 1:-1"]});
    assert_refused(&below(1.004, grid(48)), constrained, "pieces 0");
}

#[test]
fn a_run_ends_within_the_horizon() {
    let step = json!({"wait": "2", "zeros": ["3:1 4:-1"], "pieces": [[{"to": "2", "end": 1}]]});
    let file =
        run(json!(["0:1", ""]), json!([]), json!([">= 0:-1 1:1"]), json!(["0", "0", "0"]), json!([step]));
    assert_unsafe(&file, json!({"model/horizon": "2"}));
    assert_refused(&file, json!({"model/horizon": "1999/1000"}), "pieces 0");
    assert_refused(&file, json!({"model/horizon": "2", "R/state/2": "-1"}), "initial 0");
}
