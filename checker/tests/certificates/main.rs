//! Certificates that are written by hand. Each true one comes with false ones that differ from it as little as can be.

#![expect(clippy::float_arithmetic, reason = "the closed forms are computed in doubles")]

mod command;
mod covers;
mod flows;
mod reading;
mod runs;
mod steps;
mod sums;

use serde_json::{Value, json};
use timecone_check::{Error, Verdict, check};

/// A mode with one property, whose bad states are one set. Its `flow` lists the rates, or is `null`.
fn mode(invariant: Value, flow: Value, bad: Value) -> Value {
    let flow = if flow.is_null() { flow } else { json!({"values": flow, "constraints": []}) };
    json!({"name": "m", "invariant": invariant, "interior": [], "flow": flow, "jumps": [], "bad": [[bad]]})
}

/// A certificate with no evidence yet, whose runs start in its first mode.
fn model(variables: &str, modes: Value, initial: Value) -> Value {
    json!({
        "format": "timecone-certificate",
        "version": 1,
        "model": {
            "variables": variables.chars().collect::<Vec<_>>(),
            "properties": ["p"],
            "modes": modes,
            "initial": [{"mode": 0, "facts": initial}],
        },
        "evidence": {},
    })
}

/// A proof about one mode with no invariant or jump. Its one node has the initial facts as its entry set.
fn proof(variables: &str, flow: Value, initial: Value, bad: Value, mut node: Value) -> Value {
    let own: Vec<_> = (1..=initial.as_array().unwrap().len()).map(|index| format!("{index}:1")).collect();
    node["mode"] = json!(0);
    node["entry"] = initial.clone();
    let mut file = model(variables, json!([mode(json!([]), flow, bad)]), initial);
    file["evidence"]["proofs"] = json!([{"properties": [0], "places": 80, "initial": [[{"node": 0, "proofs": own}]], "nodes": [node]}]);
    file
}

/// The certificate with other values at some paths. `M` stands for its modes, `P` for its first proof, `N` for the nodes
/// of that, and `R` for its first run. An index after the last appends to a list.
fn changed(file: &Value, changes: Value) -> Value {
    let mut file = file.clone();
    for (path, value) in changes.as_object().unwrap() {
        let path = path.replace('M', "model/modes").replace('N', "P/nodes");
        let path = path.replace('P', "evidence/proofs/0").replace('R', "evidence/runs/0");
        let place = path.split('/').fold(&mut file, |place, key| match (place, key.parse::<usize>()) {
            (Value::Array(items), Ok(index)) => {
                items.resize(items.len().max(index + 1), Value::Null);
                &mut items[index]
            }
            (place, _) => &mut place[key],
        });
        *place = value.clone();
    }
    file
}

fn verdict(file: &Value) -> Result<Verdict, Error> {
    check(file.to_string().as_bytes(), &mut String::new())
}

#[track_caller]
fn assert_verdict(file: &Value, changes: Value, expected: Verdict) {
    assert_eq!(verdict(&changed(file, changes)), Ok(expected));
}

#[track_caller]
fn assert_safe(file: &Value, changes: Value) {
    assert_verdict(file, changes, Verdict::Safe);
}

#[track_caller]
fn assert_refused(file: &Value, changes: Value, cause: &str) {
    let result = verdict(&changed(file, changes));
    assert!(matches!(&result, Err(Error::Refused(text)) if text.contains(cause)), "{result:?}");
}

const NO_SUM: &str = "a sum does not show its fact";

/// A fraction within `10⁻¹⁵` of a number.
fn fraction(value: f64) -> String {
    format!("{:.0}/1000000000000000", value * 1e15)
}
