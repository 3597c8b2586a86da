//! `verify` and `check`.

use std::path::Path;

use serde_json::json;
use timecone::{Proof, Verification};

use super::arguments::{Check, Verify};
use super::console::{Console, Failure, Status, check_output, plain};

pub fn verify(console: &Console, arguments: &Verify) -> Result<Status, Failure> {
    let is_batch = arguments.models.len() > 1;
    if is_batch && arguments.proof.is_some() {
        return Err(Failure::Command(
            "--proof saves the evidence for one model, and there are several".to_owned(),
        ));
    }
    let mut statuses = Vec::new();
    for path in &arguments.models {
        let (result, name) = (verify_one(console, arguments, path), plain(&path.to_string_lossy()));
        console.print(&match &result {
            Ok(verification) if arguments.common.json => verification.to_json() + "\n",
            Ok(verification) if is_batch => format!("{name}: {}\n", verification.summary(console.colour)),
            Ok(verification) => verification.to_text(console.colour),
            Err(failure) if is_batch && arguments.common.json => {
                json!({"verdict": "error", "model": path.to_string_lossy(), "error": failure.message()})
                    .to_string()
                    + "\n"
            }
            Err(_) if is_batch => format!("{name}: error\n"),
            Err(_) => String::new(),
        })?;
        statuses.push(match result {
            Ok(verification) => {
                arguments.proof.iter().try_for_each(|path| save(console, &verification, path))?;
                verification.verdict().into()
            }
            Err(failure) => console.fail(&failure),
        });
    }
    if is_batch && !arguments.common.json {
        let [safe, unsafe_, unknown, errors] =
            [Status::Success, Status::Unsafe, Status::Unknown, Status::Error]
                .map(|status| statuses.iter().filter(|other| **other == status).count());
        console.print(&format!(
            "{} models: {safe} safe, {unsafe_} unsafe, {unknown} unknown, {errors} with errors\n",
            statuses.len()
        ))?;
    }
    Ok(statuses.into_iter().max().unwrap_or(Status::Error))
}

fn verify_one(console: &Console, arguments: &Verify, path: &Path) -> Result<Verification, Failure> {
    let model = console.open(path, &arguments.common.load_options())?;
    arguments.proof.iter().try_for_each(|proof| check_output(proof, model.files()))?;
    let verification = model.verify(&console.options(&arguments.common))?;
    let place = if arguments.models.len() > 1 { format!("{}: ", path.display()) } else { String::new() };
    verification.warnings().iter().for_each(|warning| console.warn(&format!("{place}{warning}")));
    if arguments.stats {
        console.note(&verification.statistics());
    }
    Ok(verification)
}

/// With no evidence to save, an older proof is worth more than an empty one.
fn save(console: &Console, verification: &Verification, path: &Path) -> Result<(), Failure> {
    if verification.properties().iter().all(|property| property.reason().is_some()) {
        console.warn(&format!("no property was decided, so {} was not written", path.display()));
        return Ok(());
    }
    Ok(verification.proof().save(path)?)
}

pub fn check(console: &Console, arguments: &Check) -> Result<Status, Failure> {
    let model = console.open(&arguments.model, &arguments.common.load_options())?;
    let verification = model.check(&Proof::open(&arguments.proof)?, &console.options(&arguments.common))?;
    console.print(&if arguments.common.json {
        verification.to_json() + "\n"
    } else {
        verification.to_text(console.colour)
    })?;
    Ok(verification.verdict().into())
}
