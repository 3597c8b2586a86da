//! What the reader of every format takes and gives: the command line's overrides, and the network that was
//! read.
//!
//! The overrides are still text, since each reader parses them in its own syntax.

use crate::model::Network;
use crate::source::{Diagnostic, Span};

/// What the command line changes in a model.
#[derive(Clone, Copy)]
pub struct Overrides<'a> {
    /// The name and the value of each `--set`.
    pub set: &'a [(String, String)],
    /// The formula of `--forbid`, which replaces the model's properties.
    pub forbid: Option<&'a str>,
}

impl<'a> Overrides<'a> {
    /// The name of the property that `--forbid` gives.
    pub const PROPERTY: &'static str = "forbidden";

    /// The last value that was given for a name.
    pub fn value(&self, name: &str) -> Option<&'a str> {
        self.set.iter().rfind(|(other, _)| other == name).map(|(_, value)| value.as_str())
    }

    /// The error for a name that is not among the `known` constants.
    pub fn unknown(name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Diagnostic {
        Diagnostic::error(format!("--set {name}: the model has no constant `{name}`")).suggest(name, known)
    }
}

/// The result of reading a model. Its initial set may still be empty.
#[derive(Default)]
pub struct ParsedModel {
    pub network: Network,
    /// Where the model first gives initial states, if it does. A message about an empty initial set points
    /// here.
    pub start: Option<Span>,
    pub rounded: Vec<RoundedConstant>,
    /// The same model with variables in place of the inputs that its formulas test, if it has such and its format
    /// does not tell the two apart. Proofs of format 1 are about this.
    pub with_input_variables: Option<Network>,
}

/// An irrational constant, and the double that stands for it.
#[derive(Clone, Debug, PartialEq)]
pub struct RoundedConstant {
    /// Such as `pi` or `sqrt(2)`.
    pub expression: String,
    pub value: f64,
}
