//! Arguments, progress and exit codes. This layer calls only the library's public API.

mod arguments;
mod console;
mod verify;

use std::process::ExitCode;

use clap::Parser;

use self::arguments::{Arguments, Command, Info, Reach};
use self::console::{Console, Failure, Status, check_output};

pub fn run() -> ExitCode {
    let (arguments, console) = (Arguments::parse(), Console::new());
    let status = match &arguments.command {
        Command::Verify(arguments) => verify::verify(&console, arguments),
        Command::Check(arguments) => verify::check(&console, arguments),
        Command::Reach(arguments) => reach(&console, arguments),
        Command::Info(arguments) => info(&console, arguments),
    };
    status.unwrap_or_else(|failure| console.fail(&failure)).into()
}

fn reach(console: &Console, Reach { model, dot, common }: &Reach) -> Result<Status, Failure> {
    let model = console.open(model, &common.load_options())?;
    dot.iter().try_for_each(|dot| check_output(dot, model.files()))?;
    let reach = model.reach(&console.options(common))?;
    console.print(&if common.json { reach.to_json() + "\n" } else { reach.to_text() })?;
    dot.iter().try_for_each(|dot| timecone::write_atomically(dot, reach.to_dot().as_bytes()))?;
    Ok(Status::Success)
}

fn info(console: &Console, Info { model, common }: &Info) -> Result<Status, Failure> {
    let mut options = common.load_options();
    options.describe_only = true;
    let model = console.open(model, &options)?;
    console.print(&if common.json { model.describe_json() + "\n" } else { model.describe() })?;
    Ok(Status::Success)
}
