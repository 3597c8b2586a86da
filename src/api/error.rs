//! What can go wrong before there is a verdict.

use std::fmt;
use std::path::{Path, PathBuf};

use anstyle::{AnsiColor, Style};

use crate::limits::{Halt, Interrupted};
use crate::source::{Diagnostics, plain_text};

const RED: Style = AnsiColor::Red.on_default();

/// A fault in a model, an argument or a file, or a `reach` that found no bound.
#[derive(Clone, Debug)]
pub struct Error(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Source(Diagnostics),
    Input(String),
    Inconclusive(String),
}

impl Error {
    pub(crate) fn input(message: impl fmt::Display) -> Self {
        Self(Kind::Input(message.to_string()))
    }

    pub(crate) fn inconclusive(reason: String) -> Self {
        Self(Kind::Inconclusive(reason))
    }

    pub(crate) fn interrupted(cause: Interrupted) -> Self {
        Self::inconclusive(cause.to_string())
    }

    /// Why the conversion of a polyhedron has stopped.
    pub(crate) fn halted(halt: Halt) -> Self {
        match halt {
            Halt::Interrupted(cause) => Self::interrupted(cause),
            Halt::Exhausted => {
                Self::inconclusive("the polyhedron has too many vertices or facets".to_owned())
            }
        }
    }

    pub(crate) fn source(diagnostics: Diagnostics) -> Self {
        Self(Kind::Source(diagnostics))
    }

    /// The same error, with other help if it is about a model's text.
    pub(crate) fn with_help(mut self, help: &str) -> Self {
        if let Kind::Source(diagnostics) = &mut self.0 {
            diagnostics.advise(help);
        }
        self
    }

    /// Whether the input was fine, and the analysis reached a limit.
    pub fn is_inconclusive(&self) -> bool {
        matches!(self.0, Kind::Inconclusive(_))
    }

    /// For a fault in a model: the files that reading it opened or tried to, so that a change to one may mend it.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let files = if let Kind::Source(diagnostics) = &self.0 { &diagnostics.files[..] } else { &[] };
        files.iter().map(PathBuf::as_path)
    }

    /// The message as a terminal shows it, with the source lines that it is about.
    pub fn render(&self, colour: bool) -> String {
        match &self.0 {
            Kind::Source(diagnostics) => diagnostics.render(colour),
            Kind::Input(message) if colour => format!("{RED}error:{RED:#} {}\n", plain_text(message)),
            Kind::Input(message) => format!("error: {}\n", plain_text(message)),
            Kind::Inconclusive(reason) => format!("unknown: {}\n", plain_text(reason)),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Kind::Source(diagnostics) => f.write_str(diagnostics.render(false).trim_end()),
            Kind::Input(message) | Kind::Inconclusive(message) => f.write_str(&plain_text(message)),
        }
    }
}

impl std::error::Error for Error {}
