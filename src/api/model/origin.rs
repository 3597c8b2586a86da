//! How a model was read, so that it can be read again.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::load::Request;
use crate::source::Diagnostics;

#[derive(Debug)]
pub(in crate::api) struct Origin {
    pub request: Request,
    /// The properties that were kept, by name. All were if this is empty.
    pub kept: Vec<String>,
    /// Each matrix file, with its size and the time of its last change. They are not kept in memory.
    matrices: Vec<(PathBuf, Option<(u64, SystemTime)>)>,
}

fn stamp(path: &Path) -> Option<(u64, SystemTime)> {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

impl Origin {
    pub fn new(request: Request, kept: Vec<String>, texts: &[(PathBuf, String)], read: &Diagnostics) -> Self {
        let matrices = read.files.iter().filter(|path| texts.iter().all(|(text, _)| text != *path));
        Self { request, kept, matrices: matrices.map(|path| (path.clone(), stamp(path))).collect() }
    }

    /// A matrix file that is no longer as it was read.
    pub fn changed_matrix(&self) -> Option<&Path> {
        self.matrices.iter().find(|(path, first)| stamp(path) != *first).map(|(path, _)| path.as_path())
    }
}
