//! The `verify` subcommand, for one model or a batch, and the `check` subcommand, which confirms a saved
//! proof.

use std::path::{Path, PathBuf};

use serde_json::json;
use timecone::{Cancellation, Model, Proof, Verdict, Verification};

use super::arguments::{Check, Verify};
use super::console::{Console, Failure, Status, plain};
use super::junit;
use super::output::{self, check_distinct, check_output, save_certificate, save_proof, warn_if_kept};
use super::progress::showing;
use super::questions::Confirmed;

/// Verifies every model once.
pub fn once(console: &Console, arguments: &Verify, cancellation: &Cancellation) -> Result<Status, Failure> {
    let is_batch = arguments.models.len() > 1;
    let outputs =
        [("--proof", arguments.proof.as_deref()), ("--certificate", arguments.certificate.as_deref())];
    if let Some((flag, _)) = outputs.iter().find(|(_, path)| is_batch && path.is_some()) {
        return Err(Failure::Command(format!(
            "{flag} saves the evidence for one model, and there are several"
        )));
    }
    check_distinct(outputs[0], outputs[1])?;
    outputs.iter().try_for_each(|&output| check_distinct(output, ("--junit", arguments.junit.as_deref())))?;
    arguments.junit.iter().try_for_each(|junit| check_junit(junit, arguments))?;
    let mut statuses = Vec::new();
    let mut suites = String::new();
    for (index, path) in arguments.models.iter().enumerate() {
        let result = verify_one(console, arguments, index, cancellation);
        let name = plain(&path.to_string_lossy());
        if cancellation.is_cancelled() && !console.cancellation.is_cancelled() {
            // Under `--watch`, a file was saved during this round, so its result is out of date.
            return Ok(Status::Unknown);
        }
        console.print(&match &result {
            Ok(verification) if arguments.common.json => verification.to_json() + "\n",
            Ok(verification) if is_batch => {
                format!("{name}: {}{}\n", verification.summary(console.colour), plain(&cause(verification)))
            }
            Ok(verification) => verification.to_text(console.colour),
            Err(failure) if is_batch && arguments.common.json => {
                json!({"verdict": "error", "model": path.to_string_lossy(), "error": failure.message()})
                    .to_string()
                    + "\n"
            }
            Err(_) if is_batch => format!("{name}: error\n"),
            Err(_) => String::new(),
        })?;
        suites.extend(arguments.junit.is_some().then(|| junit::suite(path, &result)));
        statuses.push(match result {
            Ok(verification) => {
                if arguments.stats {
                    console.note(&verification.statistics());
                }
                let is_decided = verification.properties().iter().any(|property| property.reason().is_none());
                let save =
                    |path: &PathBuf| save_proof(console, is_decided.then(|| verification.proof()), path);
                arguments.proof.iter().try_for_each(save)?;
                if let Some(path) = &arguments.certificate {
                    let mut options = arguments.common.options();
                    options.cancellation = cancellation.clone();
                    save_certificate(console, &verification, options, path)?;
                }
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
    if let Some(path) = &arguments.junit {
        warn_if_kept(console, output::save(console, &[(path, junit::document(&suites).as_bytes())]))?;
    }
    Ok(statuses.into_iter().max().unwrap_or(Status::Error))
}

/// Refuses a `--junit` path that is one of a model's files. The files of a model that fails to
/// load are not known, so in that case the path may replace only an empty file or an earlier report.
fn check_junit(junit: &Path, arguments: &Verify) -> Result<(), Failure> {
    check_output(junit, arguments.models.iter().map(AsRef::as_ref))?;
    if !junit::would_lose_text(junit) {
        return Ok(());
    }
    arguments.models.iter().try_for_each(|path| match Model::open(path, &arguments.common.load_options()) {
        Ok(model) => check_output(junit, model.files()),
        Err(_) => Err(Failure::Command(format!(
            "cannot write {}: it is not a JUnit report, and may be part of {}, which has errors",
            junit.display(),
            path.display()
        ))),
    })
}

/// The end of a model's line in a batch: the first property that has the model's verdict, and the reason. It
/// is empty for a safe model.
fn cause(verification: &Verification) -> String {
    let verdict = verification.verdict();
    let worst = verification.properties().iter().find(|property| property.verdict() == verdict);
    worst.filter(|_| verdict != Verdict::Safe).map_or(String::new(), |property| {
        format!(" ({}: {})", property.name(), property.reason().unwrap_or("a run violates it"))
    })
}

fn verify_one(
    console: &Console,
    arguments: &Verify,
    index: usize,
    cancellation: &Cancellation,
) -> Result<Verification, Failure> {
    let path = &arguments.models[index];
    let count = arguments.models.len();
    let model = console.open(path, &arguments.common.load_options())?;
    let mut outputs = arguments.proof.iter().chain(&arguments.certificate);
    outputs.try_for_each(|output| check_output(output, model.files()))?;
    let mut options = arguments.common.options();
    options.cancellation = cancellation.clone();
    let position = if count > 1 { format!("[{}/{count}] ", index + 1) } else { String::new() };
    let verification =
        showing(&format!("{position}{}", path.display()), options, |options| model.verify(options))?;
    let place = if count > 1 { format!("{}: ", path.display()) } else { String::new() };
    verification.warnings().iter().for_each(|warning| console.warn(&format!("{place}{warning}")));
    Ok(verification)
}

pub fn check(console: &Console, arguments: &Check) -> Result<Status, Failure> {
    let model = console.open(&arguments.model, &arguments.common.load_options())?;
    let proof = Proof::open(&arguments.proof)?;
    let file = (&*arguments.proof, &proof);
    if let Some(path) = &arguments.certificate {
        check_output(path, model.files().chain([file.0]))?;
    }
    if let Some(confirmed) =
        Confirmed::check(console, &model, file, &arguments.expressions, &arguments.common)?
    {
        if matches!(confirmed, Confirmed::Bounds(_)) && model.properties().next().is_some() {
            console
                .note("note: this proof is about bounds, and gives no verdict on the model's properties\n");
        }
        if let Some(path) = &arguments.certificate {
            let reason = "certificates are for verdicts on properties, not for brackets or regions";
            console.warn(&format!("the certificate {} was not written: {reason}", path.display()));
        }
        return confirmed.print(console, &arguments.common);
    }
    let options = console.options(&arguments.common);
    let verification =
        showing(&arguments.proof.to_string_lossy(), options, |options| model.check(&proof, options))?;
    console.print(&if arguments.common.json {
        verification.to_json() + "\n"
    } else {
        verification.to_text(console.colour)
    })?;
    if let Some(path) = &arguments.certificate {
        save_certificate(console, &verification, console.options(&arguments.common), path)?;
    }
    Ok(verification.verdict().into())
}
