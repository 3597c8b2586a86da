//! Shows a progress line on standard error while a long analysis runs.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use timecone::Options;

use super::console::{is_capable, plain};

/// Work that takes less than this shows nothing.
const PATIENCE: Duration = Duration::from_millis(400);
const REFRESH: Duration = Duration::from_millis(120);

/// Does `work`, with a progress line if standard error is a terminal. It shows the result so far, if the work has
/// one, and else what is being done. The line is gone afterwards.
pub fn showing<T>(subject: &str, mut options: Options, work: impl FnOnce(&Options) -> T) -> T {
    if !is_capable(&io::stderr()) {
        return work(&options);
    }
    let activity = Arc::new(Mutex::new("starting"));
    let started = Instant::now();
    let shared = activity.clone();
    options.on_progress(move |progress| {
        *shared.lock().unwrap_or_else(PoisonError::into_inner) = progress.activity
    });
    let result = Arc::new(Mutex::new(None));
    let shared = result.clone();
    options.on_interim_result(move |line| {
        *shared.lock().unwrap_or_else(PoisonError::into_inner) = Some(plain(&line))
    });
    let limit =
        options.timeout.map(|limit| format!(" of at most {}", limit.as_secs_f64())).unwrap_or_default();
    let (running, finished) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{spinner} {wide_msg}").expect("the template is valid");
            let bar = ProgressBar::new_spinner().with_style(style);
            let mut pause = PATIENCE;
            while finished.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let activity = *activity.lock().unwrap_or_else(PoisonError::into_inner);
                let result = result.lock().unwrap_or_else(PoisonError::into_inner).clone();
                let activity = result.as_deref().unwrap_or(activity);
                bar.set_message(format!(
                    "{}: {}{limit} s, {activity}",
                    plain(subject),
                    started.elapsed().as_secs()
                ));
                bar.tick();
                pause = REFRESH;
            }
            bar.finish_and_clear();
        });
        let _running = running;
        work(&options)
    })
}
