//! Standard output and error, colour, Ctrl-C and exit codes.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;

use timecone::{Cancellation, Error, Model, Options, Verdict};

use super::common::Common;

/// How a command ended. A greater one outranks a lesser.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success,
    Unknown,
    Unsafe,
    Error,
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Safe => Self::Success,
            Verdict::Unknown => Self::Unknown,
            Verdict::Unsafe => Self::Unsafe,
        }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(match status {
            Status::Success => 0,
            Status::Unsafe => 1,
            Status::Error => 2,
            Status::Unknown => 3,
        })
    }
}

/// Why a command gave no result.
#[derive(Debug)]
pub enum Failure {
    Library(Error),
    Command(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

impl Failure {
    pub fn message(&self) -> String {
        match self {
            Self::Library(error) => error.to_string(),
            Self::Command(message) => message.clone(),
        }
    }

    pub fn status(&self) -> Status {
        if matches!(self, Self::Library(error) if error.is_inconclusive()) {
            Status::Unknown
        } else {
            Status::Error
        }
    }
}

pub struct Console {
    pub colour: bool,
    pub error_colour: bool,
    pub cancellation: Cancellation,
}

impl Console {
    /// The first Ctrl-C ends the analysis as `unknown`; a second one ends the program.
    pub fn new() -> Self {
        let allowed = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        let cancellation = Cancellation::default();
        let switch = cancellation.clone();
        // Without a handler Ctrl-C ends the program at once, which is safe too.
        let _ =
            ctrlc::set_handler(
                move || if switch.is_cancelled() { std::process::exit(3) } else { switch.cancel() },
            );
        Self {
            colour: allowed && io::stdout().is_terminal(),
            error_colour: allowed && io::stderr().is_terminal(),
            cancellation,
        }
    }

    /// A reader that has gone away is no fault: the exit code still tells the verdict.
    pub fn print(&self, text: &str) -> Result<(), Failure> {
        let mut output = io::stdout().lock();
        match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(Failure::Command(format!("cannot write the output: {cause}")))
            }
            _ => Ok(()),
        }
    }

    /// Writes to standard error. If that fails, there is nowhere to say so.
    pub fn note(&self, text: &str) {
        let _ = io::stderr().write_all(text.as_bytes());
    }

    pub fn warn(&self, message: &str) {
        let label = if self.error_colour { "\x1b[33mwarning:\x1b[0m" } else { "warning:" };
        self.note(&format!("{label} {}\n", plain(message)));
    }

    pub fn fail(&self, failure: &Failure) -> Status {
        match failure {
            Failure::Library(error) => self.note(&error.render(self.error_colour)),
            Failure::Command(message) => self.note(&format!("error: {}\n", plain(message))),
        }
        failure.status()
    }

    /// Reads a model and shows its warnings.
    pub fn open(&self, path: &Path, options: &timecone::LoadOptions) -> Result<Model, Failure> {
        let model = Model::open(path, options)?;
        self.note(&model.warnings(self.error_colour));
        Ok(model)
    }

    pub fn options(&self, common: &Common) -> Options {
        let mut options = common.options();
        options.cancellation = self.cancellation.clone();
        options
    }
}

/// The text with its control characters spelt out.
pub fn plain(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

/// Refuses, before any work is done, an output that would replace an input or has no folder.
pub fn check_output<'a>(output: &Path, mut inputs: impl Iterator<Item = &'a Path>) -> Result<(), Failure> {
    let refuse = |cause| Err(Failure::Command(format!("cannot write {}: {cause}", output.display())));
    let resolved = output.canonicalize().ok();
    if resolved.is_some() && inputs.any(|input| input.canonicalize().ok() == resolved) {
        refuse("it is an input of this command")
    } else if output.is_dir() {
        refuse("it is a folder")
    } else if output.parent().is_some_and(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        refuse("its folder does not exist")
    } else {
        Ok(())
    }
}
