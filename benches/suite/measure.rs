//! What a process prints, and the time and memory that it takes.

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

/// A command is repeated up to this often, while the runs so far have taken less than `ENOUGH` seconds.
const REPEATS: usize = 7;
const ENOUGH: f64 = 1.0;

pub struct Usage {
    pub output: String,
    pub is_success: bool,
    pub wall: f64,
    pub cpu: f64,
    pub megabytes: u64,
}

fn once(command: &mut Command) -> Usage {
    // Linux starts a child's peak memory at that of its parent, so this one's is set back to its present size.
    _ = std::fs::write("/proc/self/clear_refs", "5");
    let started = Instant::now();
    let mut output = String::new();
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().expect("the program starts");
    child.stdout.take().expect("a pipe").read_to_string(&mut output).expect("text");
    let ended = child.wait4().expect("the program ends");
    Usage {
        output,
        is_success: ended.status.success(),
        wall: started.elapsed().as_secs_f64(),
        cpu: (ended.rusage.utime + ended.rusage.stime).as_secs_f64(),
        megabytes: ended.rusage.maxrss / 1_000_000,
    }
}

/// The run with the median CPU time.
pub fn measure(command: &mut Command) -> Usage {
    let mut runs: Vec<Usage> = Vec::new();
    while runs.len() < REPEATS && runs.iter().map(|run| run.wall).sum::<f64>() < ENOUGH {
        runs.push(once(command));
    }
    runs.sort_by(|a, b| a.cpu.total_cmp(&b.cpu));
    runs.swap_remove(runs.len() / 2)
}

/// Two significant digits, or all before the point.
pub fn short(value: f64) -> String {
    format!("{value:.*}", (1.0 - value.log10().floor()).clamp(0.0, 4.0) as usize)
}
