//! The `timecone` command.

mod cli;

/// Threads free each other's sets all the time, and with the system's allocator they then wait for its locks.
#[cfg(feature = "mimalloc")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::run()
}
