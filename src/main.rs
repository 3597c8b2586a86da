//! The entry point of the `timecone` command. It chooses the allocator and leaves the rest to [`cli`].

mod cli;

/// The threads of an analysis often free memory that another thread allocated. The system's allocator makes
/// them wait for a lock to do so, and mimalloc does not.
#[cfg(feature = "mimalloc")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::run(std::env::args_os()).into()
}
