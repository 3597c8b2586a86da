//! Saves the files that subcommands write. It refuses paths that would destroy an input, and keeps existing
//! files after Ctrl-C.

use std::path::{Path, PathBuf};

use timecone::{Options, Proof, Verification};

use super::console::{Console, Failure};
use super::exit;
use super::progress::showing;

/// Writes all the files or none.
pub fn save(console: &Console, files: &[(&Path, &[u8])]) -> Result<(), Failure> {
    let paths: Vec<_> = files.iter().map(|(path, _)| *path).collect();
    save_with(console, &paths, || timecone::write_atomically(files))
}

/// Calls `write`, which is to write the files at `paths`. After Ctrl-C the result is incomplete, so nothing
/// is written if one of those files exists already.
pub fn save_with(
    console: &Console,
    paths: &[&Path],
    write: impl FnOnce() -> Result<(), timecone::Error>,
) -> Result<(), Failure> {
    if console.cancellation.is_cancelled()
        && let Some(path) = paths.iter().find(|path| path.is_file())
    {
        return Err(Failure::Kept(format!(
            "the work was cancelled, so {} is kept as it was",
            path.display()
        )));
    }
    // A write to a pipe may block for ever and uses no temporary file, so an exit must not wait for it.
    let has_no_pipe = paths.iter().all(|path| path.is_file() || !path.exists());
    let _writing = has_no_pipe.then(exit::postpone);
    Ok(write()?)
}

/// Turns [`Failure::Kept`] into a warning, so that the exit code still gives the verdict.
pub fn warn_if_kept(console: &Console, saved: Result<(), Failure>) -> Result<(), Failure> {
    match saved {
        Err(Failure::Kept(message)) => console.warn(&message),
        other => other?,
    }
    Ok(())
}

/// Saves a proof. If nothing was decided there is none, so that an empty proof does not replace an earlier one.
pub fn save_proof(console: &Console, proof: Option<Proof>, path: &Path) -> Result<(), Failure> {
    let Some(proof) = proof else {
        console.warn(&format!("nothing was decided, so {} was not written", path.display()));
        return Ok(());
    };
    warn_if_kept(console, save_with(console, &[path], || proof.save(path)))
}

/// Saves a certificate, or says why the evidence has none. The exit code gives the verdict in either case.
pub fn save_certificate(
    console: &Console,
    verification: &Verification,
    options: Options,
    path: &Path,
) -> Result<(), Failure> {
    match showing(&path.to_string_lossy(), options, |options| verification.certificate(options)) {
        Ok(certificate) => warn_if_kept(console, save_with(console, &[path], || certificate.save(path))),
        Err(reason) if reason.is_inconclusive() => {
            console.warn(&format!("the certificate {} was not written: {reason}", path.display()));
            Ok(())
        }
        Err(error) => Err(error.into()),
    }
}

/// Refuses two options, each given with its name, if they name the same file.
pub fn check_distinct(first: (&str, Option<&Path>), second: (&str, Option<&Path>)) -> Result<(), Failure> {
    match [first.1, second.1].map(|path| path.and_then(identity)) {
        [Some(a), Some(b)] if a == b => {
            Err(Failure::Command(format!("{} and {} name the same file", first.0, second.0)))
        }
        _ => Ok(()),
    }
}

/// The canonical path of a file, which need not exist yet. It is `None` if the folder does not exist.
fn identity(path: &Path) -> Option<PathBuf> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    path.canonicalize().ok().or_else(|| Some(folder.canonicalize().ok()?.join(path.file_name()?)))
}

/// Refuses an output path that is one of the inputs, is a folder, or lies in a folder that does not exist.
pub fn check_output<'a>(output: &Path, mut inputs: impl Iterator<Item = &'a Path>) -> Result<(), Failure> {
    let refuse = |cause| Err(Failure::Command(format!("cannot write {}: {cause}", output.display())));
    let resolved = output.canonicalize().ok();
    if resolved.is_some() && inputs.any(|input| input.canonicalize().ok() == resolved) {
        refuse("it is an input of this command")
    } else if output.is_dir() {
        refuse("it is a folder")
    } else if output.parent().is_some_and(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        refuse("its folder does not exist")
    } else {
        Ok(())
    }
}
