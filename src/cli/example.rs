//! The `example` subcommand, which prints models from `examples/` that are compiled into the program.

use super::console::{Console, Failure, Status};

macro_rules! bundle {
    ($folder:literal: $($name:literal)*) => {
        &[$(($name, include_str!(concat!("../../examples/", $folder, $name, ".ha")))),*]
    };
}

const MODELS: &[(&str, &str)] = bundle!("": "thermostat" "bouncing-ball" "water-tank" "heating" "oscillator" "fischer" "sampled-loop" "cart-pole" "tolerances" "cruise-control" "dry-friction" "timepass-example" "conic-example");
const NAVIGATION: &[(&str, &str)] = bundle!("nav/":
    "nav01" "nav02" "nav03" "nav04" "nav05" "nav06" "nav07" "nav08" "nav09" "nav10"
    "nav11" "nav12" "nav13" "nav14" "nav15" "nav16" "nav17" "nav18" "nav19" "nav20"
    "nav21" "nav22" "nav23" "nav24" "nav25" "nav26" "nav27" "nav28" "nav29" "nav30"
);

/// Prints the named model with its `include` expanded, so that it works as one file. Without a name, lists
/// the models.
pub fn example(console: &Console, name: Option<&str>) -> Result<Status, Failure> {
    let names = || MODELS.iter().map(|(name, _)| *name).chain(["nav01 … nav30"]).collect::<Vec<_>>();
    let Some(name) = name else {
        return console.print(&(names().join("\n") + "\n")).map(|()| Status::Success);
    };
    let wanted = name.strip_suffix(".ha").unwrap_or(name);
    let found = MODELS.iter().chain(NAVIGATION).find(|(known, _)| known.eq_ignore_ascii_case(wanted));
    let (_, text) = found.ok_or_else(|| {
        Failure::Command(format!("there is no example `{name}`; there are {}", names().join(", ")))
    })?;
    console.print(
        &text.replace("include \"navigation.ha\";\n", include_str!("../../examples/nav/navigation.ha")),
    )?;
    Ok(Status::Success)
}
