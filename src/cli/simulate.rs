//! The `simulate` subcommand, which prints random runs of a model or replays the counterexamples in a proof
//! file.

use timecone::{Proof, SimulationOptions};

use super::arguments::{Expressions, Simulate};
use super::console::{Console, Failure, Status};
use super::progress::showing;
use super::questions::Confirmed;

pub fn simulate(console: &Console, arguments: &Simulate) -> Result<Status, Failure> {
    let Simulate { model: path, common, step, .. } = arguments;
    let model = console.open(path, &common.load_options())?;
    let subject = path.to_string_lossy();
    let simulation = if let Some(path) = &arguments.replay {
        let proof = Proof::open(path)?;
        let (simulation, reason) =
            match Confirmed::check(console, &model, (path, &proof), &Expressions::default(), common)? {
                Some(Confirmed::Bounds(bounds)) => {
                    (bounds.worst_runs(*step)?, bounds.reasons().first().cloned())
                }
                Some(Confirmed::Synthesis(regions)) => {
                    (regions.counterexamples(*step)?, regions.reasons().first().cloned())
                }
                None => {
                    let checked =
                        showing(&subject, console.options(common), |options| model.check(&proof, options))?;
                    let reason = checked.properties().iter().find_map(|property| property.reason());
                    (
                        checked.counterexamples(*step)?,
                        Some(reason.unwrap_or("it proves every property safe").to_owned()),
                    )
                }
            };
        if simulation.runs().is_empty() {
            let reason = reason.as_deref().unwrap_or("it has no run");
            return Err(Failure::Command(format!(
                "{} has no counterexample for this model: {reason}",
                path.display()
            )));
        }
        simulation
    } else {
        let mut wanted = SimulationOptions::default();
        wanted.runs = arguments.runs;
        wanted.seed = arguments.seed;
        wanted.jumps = arguments.jumps;
        wanted.start = arguments.start.iter().flat_map(|values| values.0.clone()).collect();
        wanted.mode = arguments.mode.clone();
        wanted.step = *step;
        showing(&subject, console.options(common), |options| model.simulate(&wanted, options))?
    };
    if !simulation.is_initial() {
        console.warn("this start is not an initial state of the model");
    }
    if arguments.csv {
        console.print(&simulation.to_csv())?;
        simulation.remarks().iter().for_each(|remark| console.note(&format!("{remark}\n")));
    } else {
        console.print(&if common.json { simulation.to_json() + "\n" } else { simulation.to_text() })?;
    }
    Ok(Status::Success)
}
