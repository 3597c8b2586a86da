//! Saved evidence.

use std::io::Read;
use std::path::Path;

use super::{Error, write_atomically};
use crate::proof::file::File;
use crate::source::decode;

/// The largest proof file that is read, in bytes.
const MAX_SIZE: u64 = 500_000_000;

/// The evidence for some properties of a model. It proves nothing until [`Model::check`] accepts it.
///
/// [`Model::check`]: super::Model::check
#[derive(Clone, Debug)]
pub struct Proof(pub(crate) File);

impl Proof {
    /// Reads a proof file, in any encoding that a model may have.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, mut bytes) = (path.as_ref(), Vec::new());
        let unreadable =
            |cause: &dyn std::fmt::Display| Error::input(format!("cannot read {}: {cause}", path.display()));
        let too_large = || unreadable(&format!("a proof file may have at most {} MB", MAX_SIZE / 1_000_000));
        let file = std::fs::File::open(path).map_err(|cause| unreadable(&cause))?;
        if file.metadata().is_ok_and(|metadata| metadata.len() > MAX_SIZE) {
            return Err(too_large());
        }
        if file.take(MAX_SIZE + 1).read_to_end(&mut bytes).map_err(|cause| unreadable(&cause))? as u64
            > MAX_SIZE
        {
            return Err(too_large());
        }
        let text = decode(&bytes).map_err(|cause| unreadable(&cause))?;
        File::parse(text.as_bytes()).map(Self).map_err(|cause| unreadable(&cause))
    }

    /// Reads the text of a proof file.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        File::parse(text.as_bytes()).map(Self).map_err(Error::input)
    }

    /// The text of a proof file.
    pub fn to_json(&self) -> String {
        self.0.to_json()
    }

    /// Writes a proof file, whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write_atomically(&[(path.as_ref(), self.to_json().as_bytes())])
    }
}
