//! The proof file: certificates and runs as JSON, in the format of `docs/proof-format.md`.
//!
//! Nothing here is trusted, and nothing is assumed about a file: whatever is read goes to the checker.

mod atoms;
mod claims;
mod decode;
mod encode;
mod limits;
mod schema;
mod units;

pub use claims::{BoundClaim, Bounds, PointClaim, RegionClaim, Synthesis, Varied};
pub use decode::Decoder;
pub use encode::Encoder;
pub use limits::MAX_SIZE;
pub use schema::{Evidence, File, Number, Property};

use crate::model::{MAX_EXPONENT, Network, Units};

/// Why some bytes are not a proof file.
#[derive(Debug, thiserror::Error)]
pub enum Unreadable {
    #[error("this is not a proof file: {0}")]
    Malformed(#[from] serde_json::Error),
    #[error("this is not a proof file: its `format` is not `{}`", schema::FORMAT)]
    OtherFormat,
    #[error("this proof has format version {0}, and this timecone reads versions 1 to {max}; try a newer one", max = schema::VERSION)]
    OtherVersion(u64),
    #[error("this is not a proof file: its `horizon` is negative")]
    NegativeHorizon,
    #[error("this is not a proof file: an exponent of its `units` is beyond ±{MAX_EXPONENT}")]
    UnitOutOfRange,
}

impl File {
    /// Reads a file. Its format and version are checked even if the rest does not parse, so that a file from
    /// a newer release is reported as such.
    pub fn parse(bytes: &[u8]) -> Result<Self, Unreadable> {
        #[derive(serde::Deserialize)]
        struct Header {
            format: String,
            version: u64,
        }
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let file = serde_json::from_slice::<Self>(bytes);
        let header = match &file {
            Ok(file) => Header { format: file.format.clone(), version: file.version },
            Err(_) => serde_json::from_slice(bytes)?,
        };
        match header {
            Header { format, .. } if format != schema::FORMAT => Err(Unreadable::OtherFormat),
            Header { version, .. } if !(1..=schema::VERSION).contains(&version) => {
                Err(Unreadable::OtherVersion(version))
            }
            _ => match file? {
                Self { horizon: Some(horizon), .. } if horizon.0.is_negative() => {
                    Err(Unreadable::NegativeHorizon)
                }
                Self { units: Some(units), .. } if !units.are_in_range() => Err(Unreadable::UnitOutOfRange),
                file => Ok(file),
            },
        }
    }

    /// The units in which the evidence is written, for this model.
    pub fn units_of(&self, model: &Network) -> Units {
        self.units.as_ref().map(|exponents| exponents.units(model)).unwrap_or_default()
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("the schema has only string keys") + "\n"
    }
}
