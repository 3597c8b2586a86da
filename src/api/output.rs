//! Writing files so that a failure leaves the old ones as they were.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::{fs, io};

use tempfile::NamedTempFile;

use super::Error;

/// As many symbolic links as Linux follows in one path.
const MAX_LINKS: usize = 40;

/// Writes whole files, each a path and its contents. None is replaced until all are on the disk, so a full
/// disk changes nothing. An existing file keeps its permissions, and a symbolic link is followed.
pub fn write_atomically(files: &[(&Path, &[u8])]) -> Result<(), Error> {
    let fault =
        |path: &Path, cause: io::Error| Error::input(format!("cannot write {}: {cause}", path.display()));
    let mut drafts = Vec::new();
    for &(path, contents) in files {
        drafts.extend(draft(path, contents).map_err(|cause| fault(path, cause))?);
    }
    for (draft, path) in drafts {
        draft.persist(&path).map_err(|failure| fault(&path, failure.error))?;
    }
    Ok(())
}

/// A finished copy beside the file, and the path that it is to take. A stream is written at once.
fn draft(path: &Path, contents: &[u8]) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    let existing = fs::metadata(path).ok();
    // Behind these may be a log that the shell has opened for appending.
    let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|name| path.starts_with(name));
    if is_descriptor || existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return fs::File::options().append(true).open(path)?.write_all(contents).map(|()| None);
    }
    if existing.as_ref().is_some_and(|existing| existing.permissions().readonly()) {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    let path = followed(path)?;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut draft =
        tempfile::Builder::new().prefix(".timecone").make_in(folder, |path| fs::File::create_new(path))?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    draft.as_file_mut().write_all(contents)?;
    draft.as_file().sync_all()?;
    Ok(Some((draft, path)))
}

/// Where symbolic links lead, whether or not there is a file yet.
fn followed(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = path.read_link() else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}
