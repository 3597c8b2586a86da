//! Files that are no certificate, the limits, and the readable form.

use serde_json::{Value, json};
use timecone_check::{Error, MAX_BYTES, Verdict, check};

use crate::{assert_refused, assert_safe, changed, proof};

pub fn small() -> Value {
    proof("x", Value::Null, json!([">= 1:1"]), json!(["> 1:-1"]), json!({"arrival": {"bad": [["1:1 2:1"]]}}))
}

#[track_caller]
fn assert_unreadable(bytes: impl AsRef<[u8]>, cause: &str) {
    let result = check(bytes.as_ref(), &mut String::new());
    assert!(matches!(&result, Err(Error::Unreadable(text)) if text.contains(cause)), "{result:?}");
}

#[test]
fn a_file_that_is_cut_short_or_nested_deeply_is_unreadable() {
    let text = small().to_string();
    (0..text.len()).for_each(|length| assert_unreadable(&text[..length], "EOF"));
    assert_unreadable("[".repeat(1_000_000), "recursion limit");
    assert_unreadable(b"\"\xff\"", "line 1");
}

#[test]
fn each_limit_is_exact() {
    let with = |changes| changed(&small(), changes).to_string();
    let fact = |digits: usize| format!("> 0:-1/{} 1:-1", "7".repeat(digits));
    assert_safe(&small(), json!({"M/0/bad/0/0/0": fact(4_000)}));
    assert_unreadable(with(json!({"M/0/bad/0/0/0": fact(4_001)})), "4,000 digits");
    assert_unreadable(
        with(json!({"M/0/bad/0/0/0": fact(4_001)})).replacen("/7", "/\\u0037", 1).replacen(
            "7777777",
            "777777\\u0037",
            1,
        ),
        "a number",
    );
    assert_safe(&small(), json!({"P/places": 10_000}));
    assert_refused(&small(), json!({"P/places": 10_001}), "out of range");
    let names =
        |count: usize| json!({"model/variables": Vec::from_iter((0..count).map(|k| format!("x{k}")))});
    assert_safe(&small(), names(1_000));
    assert_unreadable(with(names(1_001)), "1,000 names");
    let mut zeros = vec![0; MAX_BYTES as usize + 1];
    assert_unreadable(&zeros, "200 MB");
    zeros.pop();
    zeros[..4_001].fill(b'1');
    assert_unreadable(&zeros, "4,000 digits");
}

#[test]
fn a_fault_in_the_model_or_in_a_text_names_its_place() {
    for (changes, cause) in [
        (json!({"format": "timecone-proof"}), "not a timecone certificate"),
        (json!({"version": 2}), "of version 1"),
        (json!({"model": 1}), "in the model: expected an object"),
        (json!({"model/variables/1": "x"}), "a name repeats"),
        (json!({"model/initial/0/mode": 1}), "initial 0: an index is out of range"),
        (json!({"M/0/jumps": null}), "modes 0: expected a list"),
        (json!({"model/initial": null}), "in the model: expected a list"),
        (json!({"M/0/invariant": [">= +1:1"]}), "expected an index"),
        (json!({"M/0/bad": []}), "an item for each property"),
        (json!({"M/0/flow": {"values": [], "constraints": []}}), "an item for each variable"),
        (json!({"M/0/flow": {"values": ["1*1:1"], "constraints": []}}), "an affine form"),
        (json!({"M/0/invariant": [">= 1*1:1"]}), "not affine"),
        (json!({"M/0/invariant": [">= 2:1"]}), "out of range"),
        (json!({"M/0/invariant": ["<= 1:1"]}), "expected a fact"),
        (json!({"M/0/invariant": [">= 1"]}), "expected a term"),
        (json!({"M/0/invariant": [">= x:1"]}), "expected an index"),
        (json!({"N/0/mode": -1}), "proofs 0: nodes 0: expected an index"),
        (json!({"N/0/arrival/bad/0/0": []}), "bad 0: item 0: expected a string"),
        (json!({"evidence": null}), "expected an object"),
    ] {
        assert_unreadable(changed(&small(), changes).to_string(), cause);
    }
    for number in ["1/0", "1/-2", "+1", "1_0", "1.5", "1e3", "", "-", "1/2/3"] {
        assert_unreadable(
            changed(&small(), json!({"model/horizon": number})).to_string(),
            "expected a number",
        );
    }
}

fn report(file: &Value) -> (Result<Verdict, Error>, String) {
    let mut report = String::new();
    (check(file.to_string().as_bytes(), &mut report), report)
}

#[test]
fn the_model_is_printed_exactly_and_its_names_stay_text() {
    let changes = json!({
        "model/variables": ["x_1[2].y", "1 and \u{1b}é\u{202e}"],
        "model/horizon": "10/4",
        "model/properties": ["p", "a b"],
        "M/0": {
            "name": "on",
            "invariant": [">= 0:3 1:-2", ">= 0:-3 1:2", "> 1:1", ">= 1:-1", "> 1:1", ">= 0:-1", ">= 0:1/3 1:1 2:1"],
            "interior": ["> 0:-1/1024 1:1 2:-1"],
            "flow": {"choices": ["u"], "values": ["0:-1/10 1:-1 4:-200", ""], "constraints": [">= 0:1 4:-1"]},
            "jumps": [{"values": ["1:2/2", "0:1 1:-2/6"], "constraints": []}, {"target": 0, "values": ["1:1", "2:1"], "constraints": []}],
            "bad": [[], [[], [">= 2:1"]]],
        },
        "evidence": {},
    });
    let y = r#""1 and \u{1b}é\u{202e}""#;
    let x = "x_1[2].y";
    let expected = format!(
        "variables {x}, {y}, (time)
mode 0 on
  invariant 2 * {x} == 3 and {x} > 0 and {x} <= 0 and {x} > 0 and 0 >= 1 and {x} + {y} >= -1/3 and (time) <= 2.5
  between the ends of a wait -{x} + {y} < -0.0009765625
  flow when ?u <= 1
    {x}' = -{x} - 200 * ?u - 0.1
    {y}' = 0
    (time)' = 1
  jump to a mode that is not listed when true
    new {y} = -1/3 * {x} + 1
  jump to mode 0 on when true
  bad for \"a b\": true
  bad for \"a b\": {y} >= 0
start in mode 0 on: {x} >= 0 and (time) == 0
p: unknown, the certificate has no evidence for it
\"a b\": unknown, the certificate has no evidence for it
"
    );
    assert_eq!(report(&changed(&small(), changes)), (Ok(Verdict::Unknown), expected));
}

#[test]
fn a_claim_is_printed_only_if_all_evidence_holds() {
    let model = "variables x\nmode 0 m\n  invariant true\n  no time passes\n  bad for p: x < 0\n";
    let safe = "p: safe, no run reaches a bad state at any time\n";
    assert_eq!(report(&small()).1, format!("{model}start in mode 0 m: x >= 0\n{safe}"));
    let empty = changed(&small(), json!({"model/initial": [], "P/initial": []}));
    assert_eq!(report(&empty).1, format!("{model}there is no initial state\n{safe}"));
    let bounded = changed(&empty, json!({"model/horizon": "3", "N/0/arrival/bad/0/0": "2:1 3:1"}));
    assert!(report(&bounded).1.ends_with("p: safe, no run reaches a bad state up to time 3\n"));
    let run = json!([{"property": 0, "bad": 0, "places": 0, "initial": 0, "state": ["-1"]}]);
    assert_eq!(
        report(&changed(&small(), json!({"evidence/runs": run}))).1,
        format!("{model}start in mode 0 m: x >= 0\n")
    );
}
