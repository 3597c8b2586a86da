//! The module `timecone._native`: the library's public API, in the plainest types that Python has.
//!
//! The package in `python/timecone` checks its users' arguments, and makes its own classes of these tuples.
//! `_native.pyi` there states the signatures.

#[path = "../../src/cli/mod.rs"]
mod cli;
mod flow;
mod model;
mod numbers;
mod proof;
mod results;
mod runs;
mod sets;
mod settings;
mod work;

use pyo3::prelude::*;

/// The same allocator as the binary's. It serves only Rust's allocations.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule(name = "_native")]
mod native {
    use std::ffi::OsString;
    use std::io::Write;
    use std::path::PathBuf;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::flow::Flow;
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::numbers::parse_number;
    #[pymodule_export]
    use crate::proof::Proof;
    #[pymodule_export]
    use crate::results::{Bounds, Reach, Synthesis, Verification};
    #[pymodule_export]
    use crate::sets::Set;
    use crate::work::Subject;
    #[pymodule_export]
    use crate::work::{InconclusiveError, ModelError};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command line, which takes over Ctrl-C and may end the process. Returns the exit code.
    #[pyfunction]
    fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        let code = py.detach(|| crate::cli::run(arguments));
        let _ = std::io::stdout().flush();
        code
    }

    #[pyfunction]
    fn write_atomically(py: Python<'_>, path: PathBuf, contents: Vec<u8>) -> PyResult<()> {
        Subject::File.call(py, move || timecone::write_atomically(&[(&path, &contents)]))
    }
}
