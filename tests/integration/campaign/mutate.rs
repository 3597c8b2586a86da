//! Random changes to a proof file that keep its JSON shape.

use serde_json::{Value, json};

use super::random::Random;

const NUMBERS: [&str; 12] =
    ["0", "1", "-1", "1/3", "100", "-100", "1e-30", "1e-400", "1e99", "1e300", "1e400", "-1e400"];

/// Changes one to three things, each at the end of a random way down from the tables.
pub fn mutated(proof: &Value, random: &mut Random) -> String {
    let mut proof = proof.clone();
    let evidence = if proof["runs"] == json!([]) { "certificates" } else { "runs" };
    for _ in 0..=random.below(3) {
        let table = random.pick(&[evidence, evidence, evidence, "sets", "sets", "normals"]);
        change(&mut proof[table], random);
    }
    proof.to_string()
}

fn change(value: &mut Value, random: &mut Random) {
    match value {
        Value::Array(items) if !items.is_empty() => {
            let at = random.below(items.len());
            let is_list = items.iter().all(|item| item.is_array() || item.is_object());
            match random.below(12) {
                0 if is_list => drop(items.remove(at)),
                1 if is_list => items.push(items[at].clone()),
                _ => change(&mut items[at], random),
            }
        }
        Value::Object(fields) => {
            let at = random.below(fields.len());
            change(fields.values_mut().nth(at).unwrap(), random);
        }
        Value::Bool(flag) => *flag = !*flag,
        Value::Null => *value = json!(0),
        Value::Number(length) if length.is_f64() => {
            *value = json!(length.as_f64().unwrap() * random.pick(&[-1.0, 0.5, 0.99, 1.01, 2.0, 40.0]));
        }
        Value::Number(number) => *value = json!(number.as_i64().unwrap() + random.pick(&[-1, 1, 1, 2, 40])),
        Value::String(text) if ["<=", "<", "=="].contains(&text.as_str()) => {
            *text = random.pick(&["<=", "<", "=="]).to_owned();
        }
        Value::String(text) => {
            if let Ok(number) = timecone::parse_number(text) {
                let other = timecone::parse_number(random.pick(&NUMBERS)).unwrap();
                *text = if random.one_in(2) { number * other } else { number + other }.to_string();
            }
        }
        Value::Array(_) => {}
    }
}
