//! The command `timecone-check FILE`.

use std::io::{self, Read, Write};
use std::path::Path;
use std::process::ExitCode;

use timecone_check::{Error, MAX_BYTES, Verdict, check};

const USAGE: &str = "usage: timecone-check FILE
Prints the model of a certificate, and what its evidence proves. The exit code is 0 for safe, 1 for unsafe,
2 for a file that cannot be read, and 3 for evidence that does not hold or leaves a property open.";

fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let result = std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    result.map(|_| bytes).map_err(|cause| Error::Unreadable(cause.to_string()))
}

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let mut report = String::new();
    let (code, complaint) = match &arguments[..] {
        [path] if path != "--help" => {
            match read(path.as_ref()).and_then(|bytes| check(&bytes, &mut report)) {
                Ok(Verdict::Safe) => (0, None),
                Ok(Verdict::Unsafe) => (1, None),
                Ok(Verdict::Unknown) => (3, None),
                Err(Error::Unreadable(cause)) => (2, Some(format!("error: cannot read {path:?}: {cause}"))),
                Err(Error::Refused(cause)) => {
                    (3, Some(format!("error: the evidence does not hold: {cause}")))
                }
            }
        }
        // No exit code but that of an error is free for the help, since the others are verdicts.
        _ => (2, Some(USAGE.to_owned())),
    };
    // A reader that has closed its pipe does not change the verdict.
    let (code, complaint) = match io::stdout().write_all(report.as_bytes()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => (2, Some(format!("error: {cause}"))),
        _ => (code, complaint),
    };
    complaint.map(|complaint| writeln!(io::stderr(), "{complaint}"));
    ExitCode::from(code)
}
