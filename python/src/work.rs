//! Runs the library on a thread of its own, while the caller's thread waits without the GIL and heeds Ctrl-C.
//!
//! Every call into the library goes through here, so a panic becomes an ordinary exception.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use timecone::{Error, Options};

use crate::settings::Settings;

/// How often signals are looked at, and progress is reported.
const POLL: Duration = Duration::from_millis(50);
/// How long cancelled work gets to end. A step that cannot be cut short is then left to end in the background.
const GRACE: Duration = Duration::from_millis(250);
/// As much as a program's main thread usually has.
const STACK: usize = 8 << 20;

pyo3::create_exception!(
    timecone,
    ModelError,
    PyValueError,
    "A fault in a model, a proof or a question. Its text is the diagnostic that the command prints."
);
pyo3::create_exception!(
    timecone,
    InconclusiveError,
    PyRuntimeError,
    "The input was fine, and the work reached a limit or does not apply."
);

/// What a call is about, which decides the exception for a fault in its input.
#[derive(Clone, Copy)]
pub enum Subject {
    Model,
    Numbers,
    /// A file that is to be written.
    File,
}

impl Subject {
    fn exception(self, error: &Error) -> PyErr {
        match self {
            _ if error.is_inconclusive() => InconclusiveError::new_err(error.to_string()),
            Self::Model => ModelError::new_err(error.render(false).trim_end().to_owned()),
            Self::File => PyOSError::new_err(error.to_string()),
            Self::Numbers => PyValueError::new_err(error.to_string()),
        }
    }

    /// Does work that has no settings.
    pub fn call<T: Send + 'static>(
        self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let mut options = Options::default();
        options.timeout = None;
        self.wait(py, options, |_| Ok(()), |options| timecone::sets::within(options, work))
    }

    /// Does an analysis. The settings' `progress` gets the seconds so far, the activity and the result so far.
    pub fn analyse<T: Send + 'static>(
        self,
        py: Python<'_>,
        settings: &Settings,
        work: impl FnOnce(&Options) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let mut options = settings.options()?;
        let Some(progress) = &settings.progress else { return self.wait(py, options, |_| Ok(()), work) };
        let status = Arc::new(Mutex::new(("starting", None)));
        let shared = status.clone();
        options.on_progress(move |it| shared.lock().unwrap_or_else(PoisonError::into_inner).0 = it.activity);
        let shared = status.clone();
        options
            .on_interim_result(move |it| shared.lock().unwrap_or_else(PoisonError::into_inner).1 = Some(it));
        let report = |elapsed: Duration| {
            let (activity, interim) = status.lock().unwrap_or_else(PoisonError::into_inner).clone();
            progress.call1(py, (elapsed.as_secs_f64(), activity, interim)).map(drop)
        };
        self.wait(py, options, report, work)
    }

    /// An exception from a signal handler or from `report` cancels the work.
    fn wait<T: Send + 'static>(
        self,
        py: Python<'_>,
        options: Options,
        report: impl Fn(Duration) -> PyResult<()>,
        work: impl FnOnce(&Options) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let started = Instant::now();
        let cancellation = options.cancellation.clone();
        let (sender, mut receiver) = mpsc::channel();
        let worker =
            std::thread::Builder::new().stack_size(STACK).spawn(move || drop(sender.send(work(&options))));
        worker.map_err(|cause| PyRuntimeError::new_err(format!("cannot start a thread: {cause}")))?;
        let mut receive = |patience| {
            let receiver = &mut receiver;
            py.detach(move || receiver.recv_timeout(patience))
        };
        loop {
            if let Err(exception) = py.check_signals().and_then(|()| report(started.elapsed())) {
                cancellation.cancel();
                let _ = receive(GRACE);
                return Err(exception);
            }
            match receive(POLL) {
                Ok(result) => return result.map_err(|error| self.exception(&error)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err(
                        "timecone has failed through a fault of its own, which it has described on standard error",
                    ));
                }
            }
        }
    }
}
