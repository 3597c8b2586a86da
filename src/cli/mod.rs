//! The command line: parses the arguments, runs one subcommand and turns its result into an exit code. It
//! calls only the library's public API. The binary includes it as a module, and so does the Python package.

mod arguments;
pub mod choices;
mod common;
mod console;
mod example;
mod exit;
mod files;
mod junit;
mod memory;
mod output;
mod progress;
mod questions;
mod simulate;
mod verify;
mod watch;

use std::ffi::OsString;

use clap::FromArgMatches;

use self::arguments::{Arguments, Command, Info, Reach, grammar};
use self::console::{Console, Failure, Status};
use self::output::{check_output, save};

const NOTICES: &str = include_str!("../../THIRD-PARTY-NOTICES.txt");

/// Runs the subcommand that the arguments name, of which the first is the program. Returns the exit code.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = Arguments::from_arg_matches(&grammar().get_matches_from(arguments))
        .unwrap_or_else(|error| error.exit());
    let console = Console::new();
    if let Some(common) = arguments.command.common() {
        memory::enforce(common.memory_limit(), common.json);
    }
    let status = match &arguments.command {
        Command::Verify(arguments) if arguments.watch => Ok(watch::watch(&console, arguments)),
        Command::Verify(arguments) => verify::once(&console, arguments, &console.cancellation),
        Command::Check(arguments) => verify::check(&console, arguments),
        Command::Reach(arguments) => reach(&console, arguments),
        Command::Bound(arguments) => questions::bound(&console, arguments),
        Command::Synth(arguments) => questions::synth(&console, arguments),
        Command::Info(arguments) => info(&console, arguments),
        Command::Simulate(arguments) => simulate::simulate(&console, arguments),
        Command::Plot(arguments) => files::plot(&console, arguments),
        Command::Report(arguments) => files::report(&console, arguments),
        Command::Convert(arguments) => files::convert(&console, arguments),
        Command::Example { name } => example::example(&console, name.as_deref()),
        Command::Completions { shell } => completions(&console, *shell),
        Command::Notices => console.print(NOTICES).map(|()| Status::Success),
    };
    status.unwrap_or_else(|failure| console.fail(&failure)).into()
}

fn reach(console: &Console, Reach { model, dot, common }: &Reach) -> Result<Status, Failure> {
    let subject = model.to_string_lossy();
    let model = console.open(model, &common.load_options())?;
    dot.iter().try_for_each(|dot| check_output(dot, model.files()))?;
    let reach = progress::showing(&subject, console.options(common), |options| model.reach(options))?;
    console.print(&if common.json { reach.to_json() + "\n" } else { reach.to_text() })?;
    dot.iter().try_for_each(|dot| save(console, &[(dot, reach.to_dot().as_bytes())]))?;
    Ok(Status::Success)
}

fn info(console: &Console, Info { model, common }: &Info) -> Result<Status, Failure> {
    let mut options = common.load_options();
    options.describe_only = true;
    let model = console.open(model, &options)?;
    console.print(&if common.json { model.describe_json() + "\n" } else { model.describe() })?;
    Ok(Status::Success)
}

fn completions(console: &Console, shell: clap_complete::Shell) -> Result<Status, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut grammar(), "timecone", &mut script);
    console.print(&String::from_utf8_lossy(&script))?;
    Ok(Status::Success)
}
