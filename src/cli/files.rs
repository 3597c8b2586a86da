//! The subcommands whose result is a file: `convert`, `plot` and `report`.

use std::io::{self, IsTerminal};
use std::path::Path;

use timecone::{Model, PlotOptions, Verification};

use super::arguments::{Convert, Plot, Report};
use super::common::Common;
use super::console::{Console, Failure, Status, plain};
use super::output::{self, check_output};
use super::progress::showing;

pub fn extension(path: Option<&Path>) -> String {
    path.and_then(Path::extension).unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Writes to the file, or to standard output if there is no path.
fn write(console: &Console, path: Option<&Path>, contents: &str) -> Result<(), Failure> {
    path.map_or_else(|| console.print(contents), |path| save(console, &[(path, contents.as_bytes())]))
}

/// Writes the files, and says so.
pub fn save(console: &Console, files: &[(&Path, &[u8])]) -> Result<(), Failure> {
    output::save(console, files)?;
    files.iter().for_each(|(path, _)| console.note(&format!("wrote {}\n", plain(&path.to_string_lossy()))));
    Ok(())
}

pub fn convert(console: &Console, Convert { model, output, common }: &Convert) -> Result<Status, Failure> {
    let model = console.open(model, &common.load_options())?;
    let output = output.as_deref();
    output.iter().try_for_each(|output| check_output(output, model.files()))?;
    if common.options().horizon.is_some() {
        console.warn("a model has no horizon, so --horizon is not written; give it again to `verify`");
    }
    match (&*extension(output), output) {
        ("ha" | "", _) => write(console, output, &model.to_ha())?,
        ("xml", Some(output)) => {
            let beside = output.with_extension("cfg");
            let (xml, cfg) = model.to_spaceex()?;
            check_output(&beside, model.files())?;
            save(console, &[(output, xml.as_bytes()), (&beside, cfg.as_bytes())])?;
        }
        (other, _) => {
            return Err(Failure::Command(format!("`convert` writes .ha or SpaceEx .xml, not .{other}")));
        }
    }
    Ok(Status::Success)
}

/// Reads the model and checks that the output can be written, so that a bad path fails before the analysis
/// starts.
fn prepare(
    console: &Console,
    model: &Path,
    output: Option<&Path>,
    common: &Common,
) -> Result<Model, Failure> {
    let model = console.open(model, &common.load_options())?;
    match output {
        Some(output) => check_output(output, model.files())?,
        None if common.json || io::stdout().is_terminal() => {
            return Err(Failure::Command("name the file to write with -o FILE".to_owned()));
        }
        None => {}
    }
    Ok(model)
}

/// Prints the verdict. The exit code of `plot` and `report` says only whether the file was written.
fn conclude(
    console: &Console,
    verification: Option<&Verification>,
    common: &Common,
) -> Result<Status, Failure> {
    match verification {
        Some(verification) if common.json => console.print(&(verification.to_json() + "\n"))?,
        Some(verification) => console.note(&(verification.summary(console.error_colour) + "\n")),
        None if common.json => console.print("{\"verdict\":null,\"properties\":[]}\n")?,
        None => {}
    }
    Ok(Status::Success)
}

pub fn plot(console: &Console, Plot { model: path, output, x, y, common }: &Plot) -> Result<Status, Failure> {
    let output = output.as_deref();
    let mut wanted = PlotOptions::default();
    let model = prepare(console, path, output, common)?;
    let format = extension(output);
    if !["svg", "png", ""].contains(&&*format) {
        return Err(Failure::Command(format!("`plot` writes .svg or .png, not .{format}")));
    }
    wanted.x = x.clone();
    wanted.y = y.clone();
    let plot =
        showing(&path.to_string_lossy(), console.options(common), |options| model.plot(&wanted, options))?;
    match output {
        Some(output) if format == "png" => save(console, &[(output, &plot.to_png())])?,
        _ => write(console, output, &plot.to_svg())?,
    }
    conclude(console, plot.verification(), common)
}

pub fn report(console: &Console, Report { model: path, output, common }: &Report) -> Result<Status, Failure> {
    let model = prepare(console, path, output.as_deref(), common)?;
    let report = showing(&path.to_string_lossy(), console.options(common), |options| model.report(options))?;
    write(console, output.as_deref(), &report.to_html())?;
    conclude(console, report.verification(), common)
}
