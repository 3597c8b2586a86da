//! What the reader of every format takes and gives: the command line's overrides, and the network that was
//! read.
//!
//! The overrides are still text, since each reader parses them in its own syntax.

use crate::matrices::Matrices;
use crate::model::Network;
use crate::source::{Diagnostic, Span};

/// What the command line changes in a model.
#[derive(Clone, Copy)]
pub struct Overrides<'a> {
    /// The name and the value of each `--set`.
    pub set: &'a [(String, String)],
    /// What replaces the model's properties, if anything does.
    pub properties: Option<&'a [GivenProperty]>,
    /// Names whose values are to vary. A constant among them becomes a parameter with no bounds.
    pub varied: &'a [String],
    /// Matrices that `load` takes from here, and not from the disk.
    pub matrices: &'a Matrices,
}

/// The text of an option, which is read as a property.
#[derive(Clone, Debug, PartialEq)]
pub enum GivenProperty {
    /// The formula of `--forbid`.
    Forbidden(String),
    /// The formula of `--where`.
    Filter(String),
    /// An expression of `--of`. It becomes the bad set `expression <= 0`, so that a reader rewrites it as it does
    /// every formula. A vector gives one for each entry.
    Expression(String),
}

impl GivenProperty {
    pub fn option(&self) -> &'static str {
        match self {
            Self::Forbidden(_) => "--forbid",
            Self::Filter(_) => "--where",
            Self::Expression(_) => "--of",
        }
    }

    pub fn text(&self) -> &str {
        let (Self::Forbidden(text) | Self::Filter(text) | Self::Expression(text)) = self;
        text
    }

    /// The name of the property.
    pub fn name(&self) -> String {
        let name = if let Self::Forbidden(_) = self { Overrides::PROPERTY } else { self.text().trim() };
        name.to_owned()
    }
}

impl<'a> Overrides<'a> {
    /// The name of the property that `--forbid` gives.
    pub const PROPERTY: &'static str = "forbidden";

    /// Whether the constant with this name is to vary.
    pub fn varies(&self, name: &str) -> bool {
        self.varied.iter().any(|varied| varied == name)
    }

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
    /// The place of each of the network's terms.
    pub term_spans: Vec<Span>,
    pub rounded: Vec<RoundedConstant>,
    /// The matrices that it has loaded, and those of the overrides.
    pub matrices: Matrices,
    /// The names of the variables that are declared as parameters, or as constants with no one value.
    pub parameters: Vec<String>,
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
