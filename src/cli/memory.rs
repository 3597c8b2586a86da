//! The last resort of `--memory`, for work that does not stop when it is told to.

use std::io::{self, Write};
use std::time::Duration;

use serde_json::json;

use super::common::Common;
use super::output::exit_between_writes;

/// A thread can touch some tens of megabytes in this time.
const PERIOD: Duration = Duration::from_millis(10);
/// An analysis that passes the limit has this share of it more, or else [`LEAST_GRACE`], to end by itself.
const GRACE_SHARE: usize = 8;
const LEAST_GRACE: usize = 100_000_000;
const REASON: &str = "the memory limit was reached in a step that cannot be cut short; try more --memory";

/// The limit, or two thirds of a cap on address space such as `ulimit -v`. That cap also counts stacks and what
/// the allocator reserves, and passing it aborts the program.
pub fn within_cap(limit: usize) -> usize {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    if let Ok((cap, _)) = nix::sys::resource::getrlimit(nix::sys::resource::Resource::RLIMIT_AS) {
        return usize::try_from(cap / 3 * 2).map_or(limit, |most| limit.min(most));
    }
    limit
}

/// Ends the program as `unknown` once it is well past the limit. Reading a proof, or one product of large
/// matrices, polls no budget, and the system would kill the program instead.
pub fn enforce(common: &Common) {
    let (Some(limit), is_json) = (common.options().memory, common.json) else { return };
    let most = limit.saturating_add((limit / GRACE_SHARE).max(LEAST_GRACE));
    std::thread::spawn(move || {
        while memory_stats::memory_stats().is_none_or(|used| used.physical_mem <= most) {
            std::thread::sleep(PERIOD);
        }
        // Standard output stays locked, so that no verdict can follow this one.
        let mut output = io::stdout().lock();
        let _ = writeln!(io::stderr(), "unknown: {REASON}");
        if is_json {
            let _ = writeln!(output, "{}", json!({"verdict": "unknown", "properties": [], "reason": REASON}));
        }
        exit_between_writes(3)
    });
}
