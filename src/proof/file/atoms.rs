//! The smallest parts of a proof file, as they are stored: numbers, relations and citations of evidence.

use serde::{Deserialize, Serialize};

use crate::linear;
use crate::number::Rational;

/// The most digits of a numerator or a denominator. That is several times the longest number of a model.
pub const MAX_DIGITS: usize = 2_000_000;

/// An exact number, stored as a string.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Number(pub Rational);

impl TryFrom<String> for Number {
    type Error = crate::number::ParseRationalError;
    fn try_from(text: String) -> Result<Self, Self::Error> {
        Rational::parse_long(&text, MAX_DIGITS).map(Self)
    }
}

impl From<Number> for String {
    fn from(number: Number) -> Self {
        number.0.to_string()
    }
}

/// An index into the certificates or the runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Evidence {
    Certificate(usize),
    Run(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Relation {
    #[serde(rename = "<=")]
    Le,
    #[serde(rename = "<")]
    Lt,
    #[serde(rename = "==")]
    Eq,
}

impl From<linear::Relation> for Relation {
    fn from(relation: linear::Relation) -> Self {
        match relation {
            linear::Relation::Le => Self::Le,
            linear::Relation::Lt => Self::Lt,
            linear::Relation::Eq => Self::Eq,
        }
    }
}

impl From<Relation> for linear::Relation {
    fn from(relation: Relation) -> Self {
        match relation {
            Relation::Le => Self::Le,
            Relation::Lt => Self::Lt,
            Relation::Eq => Self::Eq,
        }
    }
}
