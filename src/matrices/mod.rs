//! Reads a matrix from a file: delimited text, Matrix Market, NumPy or MATLAB. The extension picks the format.
//!
//! A binary float counts at its exact value, and so does a decimal in text. Verdicts rest on this reading, so
//! a file that shows signs of two meanings is refused. Nothing is assumed about the bytes of a file.

mod binary;
mod cells;
mod decimal;
mod delimited;
mod market;
mod matlab;
mod matrix;
mod names;
mod npy;
mod npz;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use matrix::{Builder, Matrix};

use self::matrix::{MAX_FILE_SIZE, Result};
use crate::source::{Diagnostic, decode, plain_text, unify_line_ends};

/// The extensions that are read, in lower case.
pub const EXTENSIONS: [&str; 9] = ["csv", "tsv", "txt", "dat", "mtx", "mm", "npy", "npz", "mat"];

/// Matrices by their file, and their name in it if one was given.
pub type Matrices = BTreeMap<(PathBuf, Option<String>), Arc<Matrix>>;

/// Reads the matrix called `name`, or else the only matrix of the file. An error has no span.
pub fn read(path: &Path, name: Option<&str>) -> Result<Matrix> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let matrix = if EXTENSIONS.contains(&extension.as_str()) {
        contents(path).and_then(|bytes| parse(&bytes, &extension, name))
    } else {
        Err(Diagnostic::error("its extension is not that of a matrix file")
            .help(format!("the extensions are .{}", EXTENSIONS.join(", ."))))
    };
    matrix.map_err(|error| error.prefixed(&format!("cannot read `{}`", plain_text(&path.to_string_lossy()))))
}

fn contents(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |cause: std::io::Error| Diagnostic::error(cause.to_string());
    let too_large =
        || Diagnostic::error(format!("it is larger than the limit of {} MiB", MAX_FILE_SIZE >> 20));
    // The kind of file is tested before it is opened, because opening a pipe waits for a writer.
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(Diagnostic::error("it is not a regular file"));
    }
    if metadata.len() > MAX_FILE_SIZE as u64 {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    let file = File::open(path).map_err(unreadable)?;
    file.take(MAX_FILE_SIZE as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() > MAX_FILE_SIZE { Err(too_large()) } else { Ok(bytes) }
}

fn parse(bytes: &[u8], extension: &str, name: Option<&str>) -> Result<Matrix> {
    match extension {
        _ if bytes.is_empty() => Err(Diagnostic::error("it is empty")),
        "mat" => matlab::read(bytes, name),
        "npz" => npz::read(bytes, name),
        "npy" => names::refuse(name).and_then(|()| npy::read(bytes)),
        _ => names::refuse(name).and_then(|()| parse_text(bytes, extension)),
    }
}

fn parse_text(bytes: &[u8], extension: &str) -> Result<Matrix> {
    let text = decode(bytes).map_err(|cause| Diagnostic::error(cause.to_string()))?;
    // Python's `csv` module ends lines with CR CR LF on Windows, unless it is told not to.
    let text = text.replace("\r\r\n", "\n");
    let text = unify_line_ends(&text);
    // As delimited text, a Matrix Market file would be a comment and a table of indices.
    if matches!(extension, "mtx" | "mm") || text.lines().any(market::is_banner) {
        market::read(&text)
    } else {
        delimited::read(&text)
    }
}

#[cfg(test)]
mod tests;
