//! Builds one error, warning or note: a message, labelled spans and a line of help.
//!
//! A diagnostic holds spans and no text, so it can be shown only with the sources that they point into.

use super::Span;

/// Names longer than this get no suggestion: the edit distance takes quadratic time.
const LONGEST_SUGGESTED: usize = 80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Severity {
    Error,
    Warning,
    Note,
    /// A consequence of an error that has been reported. It is not shown.
    AlreadyReported,
}

/// A message about a model. The methods that take `self` each add one part to it.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub(super) severity: Severity,
    pub message: String,
    /// Spans with their captions. The first is the place of the fault.
    pub(super) labels: Vec<(Span, String)>,
    pub(super) help: Option<String>,
    /// Whether a decimal comma at the place would explain the fault.
    pub(super) may_be_comma: bool,
}

impl Diagnostic {
    fn new(severity: Severity, message: String) -> Self {
        Self { severity, message, labels: Vec::new(), help: None, may_be_comma: false }
    }

    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message.into())
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message.into())
    }

    pub fn note(message: impl Into<String>) -> Self {
        Self::new(Severity::Note, message.into())
    }

    /// An error that unwinds the reader and shows nothing, because its cause has been reported.
    pub fn already_reported() -> Self {
        Self::new(Severity::AlreadyReported, String::new())
    }

    /// Adds a span with a caption. The first one added is the place of the fault.
    pub fn at(mut self, span: Span, label: impl Into<String>) -> Self {
        self.labels.push((span, label.into()));
        self
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Says what the message is about, where there is no place to point at.
    pub fn prefixed(self, subject: &str) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }

    /// If the first span turns out to touch a comma between digits, the help will be about decimal commas.
    pub fn or_decimal_comma(self) -> Self {
        Self { may_be_comma: true, ..self }
    }

    /// Suggests the name in `known` that is closest to `name`, ignoring case, by the optimal string alignment
    /// (restricted Damerau–Levenshtein) distance. That distance may be at most a third of the length of
    /// `name`, rounded up.
    pub fn suggest(self, name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        match closest(name, known) {
            Some(other) => self.help(format!("did you mean `{other}`?")),
            None => self,
        }
    }
}

/// The known name that a misspelt one is most likely to mean, if any is close.
pub fn closest(name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Option<String> {
    let tolerance = Some(name).filter(|name| name.len() <= LONGEST_SUGGESTED)?.chars().count().div_ceil(3);
    let name = name.to_lowercase();
    let close = known.into_iter().filter_map(|other| {
        let other = Some(other.as_ref()).filter(|other| other.len().abs_diff(name.len()) <= tolerance)?;
        let distance = strsim::osa_distance(&name, &other.to_lowercase());
        (distance <= tolerance).then(|| (distance, other.to_owned()))
    });
    close.min().map(|(_, other)| other)
}
