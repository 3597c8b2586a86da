//! Certificates for the stand-alone checker.

use std::path::Path;
use std::time::Instant;

use super::{Error, Options, Verification, write_atomically};
use crate::elaboration::elaborate;

/// A model and the evidence for its verdicts, with every multiplier written out. The program `timecone-check`
/// confirms it, and needs no other file.
#[derive(Clone, Debug)]
pub struct Certificate(String);

impl Certificate {
    /// The text of the file.
    pub fn as_json(&self) -> &str {
        &self.0
    }

    /// Writes the file, whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write_atomically(&[(path.as_ref(), self.0.as_bytes())])
    }
}

impl Verification {
    /// Elaborates the evidence for each decided property. Of the options, only the limits matter.
    ///
    /// The error [is inconclusive](Error::is_inconclusive) if the evidence has no certificate, as for a nonlinear
    /// model or past a limit. The verdicts stand.
    pub fn certificate(&self, options: &Options) -> Result<Certificate, Error> {
        let evidence = self.properties.iter().map(|it| (it.question(), it.evidence().ok().map(|it| it.0)));
        let evidence: Vec<_> = evidence.collect();
        options.run(|budget| {
            options.report("certificate", Instant::now());
            elaborate(&evidence, budget).map(Certificate).map_err(|it| Error::inconclusive(it.to_string()))
        })
    }
}
