//! The program's link to its terminal: prints results, warnings and errors, decides whether to use colour,
//! handles Ctrl-C, and defines the exit codes.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use anstyle::{AnsiColor, Style};
use timecone::{Cancellation, Error, Model, Options, Verdict};

use super::common::Common;
use super::exit::{exit_between_writes, survive_size_limit};

/// How a command ended. The variants are ordered by severity, and a batch of models ends with the greatest.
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

impl From<Status> for u8 {
    fn from(status: Status) -> Self {
        match status {
            Status::Success => 0,
            Status::Unsafe => 1,
            Status::Error => 2,
            Status::Unknown => 3,
        }
    }
}

/// Why a command gave no result.
#[derive(Debug)]
pub enum Failure {
    Library(Error),
    Command(String),
    /// An existing file was not replaced, because Ctrl-C left the new result incomplete.
    Kept(String),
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
            Self::Command(message) | Self::Kept(message) => message.clone(),
        }
    }

    pub fn status(&self) -> Status {
        match self {
            Self::Library(error) if error.is_inconclusive() => Status::Unknown,
            Self::Kept(_) => Status::Unknown,
            _ => Status::Error,
        }
    }
}

/// Standard output and standard error, and the cancellation that Ctrl-C triggers.
pub struct Console {
    /// Whether standard output gets colour.
    pub colour: bool,
    /// Whether standard error gets colour.
    pub error_colour: bool,
    pub cancellation: Cancellation,
    /// Whether a write has found standard output to be a pipe with no reader.
    is_broken: AtomicBool,
}

/// Whether a stream is a terminal that can show colours and move its cursor.
pub fn is_capable(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_none_or(|kind| kind != "dumb")
}

impl Console {
    /// Installs the handler of Ctrl-C. The first press ends the analysis as `unknown`, and a second one ends
    /// the program.
    pub fn new() -> Self {
        survive_size_limit();
        let allowed = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        let cancellation = Cancellation::default();
        let switch = cancellation.clone();
        // Without a handler Ctrl-C ends the program at once, which is safe too.
        let _ =
            ctrlc::set_handler(
                move || if switch.is_cancelled() { exit_between_writes(3) } else { switch.cancel() },
            );
        Self {
            colour: allowed && is_capable(&io::stdout()),
            error_colour: allowed && is_capable(&io::stderr()),
            cancellation,
            is_broken: AtomicBool::new(false),
        }
    }

    /// Writes to standard output. A closed pipe is not an error, so that the exit code still gives the
    /// verdict.
    pub fn print(&self, text: &str) -> Result<(), Failure> {
        let mut output = io::stdout().lock();
        match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => {
                self.is_broken.store(true, Ordering::Relaxed)
            }
            Err(cause) => return Err(Failure::Command(format!("cannot write the output: {cause}"))),
            Ok(()) => {}
        }
        Ok(())
    }

    /// Whether standard output is a pipe that its reader has closed. On Unix this polls the pipe; elsewhere
    /// it is known only after a write has failed.
    pub fn has_lost_reader(&self) -> bool {
        #[cfg(unix)]
        {
            use std::os::fd::AsFd;

            use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

            let output = io::stdout();
            let mut watched = [PollFd::new(output.as_fd(), PollFlags::POLLOUT)];
            let events = poll(&mut watched, PollTimeout::ZERO).ok().and_then(|_| watched[0].revents());
            if events.is_some_and(|events| events.intersects(PollFlags::POLLERR | PollFlags::POLLHUP)) {
                return true;
            }
        }
        self.is_broken.load(Ordering::Relaxed)
    }

    /// Writes to standard error. If that fails, there is nowhere to say so.
    pub fn note(&self, text: &str) {
        let _ = io::stderr().write_all(text.as_bytes());
    }

    pub fn warn(&self, message: &str) {
        let style = if self.error_colour { AnsiColor::Yellow.on_default() } else { Style::new() };
        self.note(&format!("{style}warning:{style:#} {}\n", plain(message)));
    }

    /// Prints the failure, and returns the status with which to exit.
    pub fn fail(&self, failure: &Failure) -> Status {
        match failure {
            Failure::Library(error) => self.note(&error.render(self.error_colour)),
            Failure::Command(message) => self.note(&format!("error: {}\n", plain(message))),
            Failure::Kept(message) => self.warn(message),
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

/// The text with its control characters escaped, so that a terminal shows them and does not obey them.
pub fn plain(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}
