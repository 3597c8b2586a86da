//! Certificates for the stand-alone checker.

use std::path::Path;
use std::time::{Duration, Instant};

use super::{Error, Options, Verification, write_atomically};
use crate::elaboration::{Obstacle, elaborate};
use crate::search::Engine;

/// The longest search for a proof that has a certificate, in place of one that has none.
const SECOND_SEARCH: Duration = Duration::from_secs(30);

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
    /// A proof about a reduced network, or one that follows a thin start in cells, has no certificate. Another is then
    /// looked for, for up to half a minute.
    ///
    /// The error [is inconclusive](Error::is_inconclusive) if there is no certificate, as for a nonlinear model or
    /// past a limit. The verdicts stand.
    pub fn certificate(&self, options: &Options) -> Result<Certificate, Error> {
        let mut text = self.elaborated(options)?;
        if matches!(text, Err(Obstacle::Reduced | Obstacle::Linearised)) {
            let mut plain = options.clone();
            plain.is_for_certificate = true;
            plain.engine = Engine::Auto;
            plain.horizon = self.horizon();
            plain.timeout = Some(options.timeout.map_or(SECOND_SEARCH, |limit| limit.min(SECOND_SEARCH)));
            let again = self.model.verify(&plain)?;
            let mut pairs = self.properties.iter().zip(&again.properties);
            if pairs.all(|(own, other)| own.reason().is_some() || own.verdict() == other.verdict()) {
                text = again.elaborated(options)?;
            }
        }
        text.map(Certificate).map_err(|obstacle| Error::inconclusive(obstacle.to_string()))
    }

    fn elaborated(&self, options: &Options) -> Result<Result<String, Obstacle>, Error> {
        let evidence = self.properties.iter().map(|it| (it.question(), it.evidence().ok().map(|it| it.0)));
        let evidence: Vec<_> = evidence.collect();
        options.run(|budget| {
            options.report("certificate", Instant::now());
            Ok(elaborate(&evidence, budget))
        })
    }
}
