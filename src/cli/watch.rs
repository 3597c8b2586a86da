//! `verify --watch`, which polls the files of the models and verifies them again whenever one changes.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use timecone::{Cancellation, Model};

use super::arguments::Verify;
use super::console::{Console, Status};
use super::verify;

/// The time between two looks at the files. Polling works on every file system, and also notices an editor
/// that saves by replacing the file.
const PERIOD: Duration = Duration::from_millis(100);

/// Verifies after each save, until Ctrl-C or until nothing reads the output. A save also stops a
/// verification that is under way.
pub fn watch(console: &Console, arguments: &Verify) -> Status {
    let mut files = BTreeSet::new();
    loop {
        files.extend(arguments.models.iter().flat_map(|model| inputs(model, arguments)));
        let seen = stamps(&files);
        let round = Cancellation::default();
        let status = std::thread::scope(|scope| {
            scope.spawn(|| {
                while !round.is_cancelled() && !console.cancellation.is_cancelled() && stamps(&files) == seen
                {
                    std::thread::sleep(PERIOD);
                }
                round.cancel();
            });
            let status =
                verify::once(console, arguments, &round).unwrap_or_else(|failure| console.fail(&failure));
            let is_waiting = || !round.is_cancelled() && !console.has_lost_reader();
            if is_waiting() {
                console.note("waiting for a save; Ctrl-C ends this\n");
            }
            while is_waiting() {
                std::thread::sleep(PERIOD);
            }
            round.cancel();
            status
        });
        if console.cancellation.is_cancelled() || console.has_lost_reader() {
            return status;
        }
        // An editor may write in several steps.
        std::thread::sleep(PERIOD);
        console.note("\n");
    }
}

/// The files to watch for a model. If it fails to load, they are those that reading got to.
fn inputs(model: &Path, arguments: &Verify) -> Vec<PathBuf> {
    let options = arguments.common.load_options();
    match Model::open(model, &options) {
        Ok(model) => model.files().map(Path::to_owned).collect(),
        Err(error) => {
            let named = [model.to_owned(), model.with_extension("cfg")].into_iter().chain(options.cfg);
            error.files().map(Path::to_owned).chain(named).collect()
        }
    }
}

/// The modification time and the size of each file, or `None` for one that cannot be examined.
fn stamps(files: &BTreeSet<PathBuf>) -> Vec<Option<(SystemTime, u64)>> {
    let stamp = |path: &PathBuf| path.metadata().and_then(|file| Ok((file.modified()?, file.len()))).ok();
    files.iter().map(stamp).collect()
}
