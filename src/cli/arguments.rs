//! Declares the subcommands and their own arguments for `clap`. The doc comments on the variants and fields
//! are the text of `--help`.

use std::path::PathBuf;

use clap::{Arg, Args, CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use num_rational::BigRational;
use timecone::SimulationOptions;

use super::common::{Common, EXPERT, Values, Varied, share, values, varied};

const EXAMPLES: &str = "\
Examples:
  timecone example thermostat > room.ha        start from a bundled model
  timecone verify room.ha                      decide every property, for all time
  timecone bound room.ha --of temp             bracket the worst case
  timecone plot room.ha -o room.svg            see the proved states and some runs
  timecone verify plant.xml --forbid 'x >= 9'  ask a question of a SpaceEx model

Exit codes: 0 safe or success, 1 unsafe, 2 error in the input, 3 unknown.";

const VERIFY: &str = "\
Examples:
  timecone verify room.ha --proof room.proof    save the evidence
  timecone verify room.ha --set heater=30       try another constant
  timecone verify room.ha --watch               verify again on each save
  timecone verify *.ha --junit results.xml      run a regression suite";

const CHECK: &str = "\
Examples:
  timecone check room.ha room.proof             confirm what `verify --proof` saved
  timecone check room.ha room.proof --certificate room.json    and write it out for timecone-check";

const REACH: &str = "\
Example:
  timecone reach room.ha --horizon 10 --json    polyhedra around all states up to time 10";

const BOUND: &str = "\
Examples:
  timecone bound loop.ha                               the extremes of each output, to within 1%
  timecone bound loop.ha --of 'y - r' --where 'time >= 3'   the error that is left after 3 s
  timecone bound loop.ha --of y --proof y.proof        save both ends, for `check` and `simulate --replay`

Exit codes: 0 every bracket is within the gap, 2 error in the input, 3 some bracket is wider.";

const SYNTH: &str = "\
Examples:
  timecone synth plant.ha                              vary every `param`
  timecone synth fischer.ha --over write=0..5 --over wait=0..5 -o map.svg

Exit codes: 0 under 5% of the box is undecided, 2 error in the input, 3 more is.";

const SIMULATE: &str = "\
Examples:
  timecone simulate room.ha --start temp=21 --horizon 5
  timecone simulate room.ha --runs 20 --step 0.1 --csv > runs.csv
  timecone simulate room.ha --replay room.proof";

const PLOT: &str = "\
Examples:
  timecone plot ball.ha -o ball.svg             in the plane that the properties are about
  timecone plot ball.ha -y h -o ball.png        one variable against time";

const REPORT: &str = "\
Example:
  timecone report room.ha -o room.html";

const CONVERT: &str = "\
Examples:
  timecone convert plant.xml -o plant.ha
  timecone convert room.ha -o room.xml          also writes room.cfg";

const COMPLETIONS: &str = "\
Example:
  source <(timecone completions bash)";

/// Proves that a hybrid automaton never reaches a bad state, or shows a run that does.
#[derive(Debug, Parser)]
#[command(name = "timecone", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Decide each property: safe, unsafe or unknown
    #[command(after_help = VERIFY)]
    Verify(Verify),
    /// Confirm the verdicts, brackets or regions in a saved proof
    #[command(after_help = CHECK)]
    Check(Check),
    /// Bound the reachable states
    #[command(after_help = REACH)]
    Reach(Reach),
    /// Bracket the least and the greatest value of expressions
    #[command(after_help = BOUND)]
    Bound(Bound),
    /// Find the values of parameters, constants or starts for which the properties hold
    #[command(after_help = SYNTH)]
    Synth(Synth),
    /// Describe a model, and say which engines apply to its modes
    Info(Info),
    /// Print sample runs, or replay a saved counterexample
    #[command(after_help = SIMULATE)]
    Simulate(Simulate),
    /// Draw the proved regions, the bad set and some runs, as SVG or PNG
    #[command(after_help = PLOT)]
    Plot(Plot),
    /// Write one HTML file with the verdicts, plots, automaton and source
    #[command(after_help = REPORT)]
    Report(Report),
    /// Write a model as .ha, or as SpaceEx XML with a cfg
    #[command(after_help = CONVERT)]
    Convert(Convert),
    /// Print a bundled model to start from
    Example {
        /// Its name [default: list the names]
        name: Option<String>,
    },
    /// Print a completion script for a shell
    #[command(after_help = COMPLETIONS)]
    Completions {
        /// The shell
        shell: Shell,
    },
    /// Print the licences of the libraries and the font that this program contains
    Notices,
}

impl Command {
    /// The shared flags, for a command that reads a model.
    pub fn common(&self) -> Option<&Common> {
        match self {
            Self::Verify(Verify { common, .. })
            | Self::Check(Check { common, .. })
            | Self::Reach(Reach { common, .. })
            | Self::Bound(Bound { common, .. })
            | Self::Synth(Synth { common, .. })
            | Self::Info(Info { common, .. })
            | Self::Simulate(Simulate { common, .. })
            | Self::Plot(Plot { common, .. })
            | Self::Report(Report { common, .. })
            | Self::Convert(Convert { common, .. }) => Some(common),
            Self::Example { .. } | Self::Completions { .. } | Self::Notices => None,
        }
    }
}

/// The parser of the command line. Every subcommand that reads a model accepts all the shared flags, but its
/// help hides those that have no effect on it.
pub fn grammar() -> clap::Command {
    let idle: [(_, &[_]); 5] = [
        ("bound", &["forbid", "property"]),
        ("check", &[]),
        ("simulate", &["threads", "memory"]),
        ("info", &["threads", "memory", "timeout", "horizon"]),
        ("convert", &["threads", "memory", "timeout", "horizon", "json"]),
    ];
    Arguments::command().mut_subcommands(|command| {
        let Some((name, flags)) = idle.iter().find(|(name, _)| *name == command.get_name()) else {
            return command;
        };
        command.mut_args(|flag: Arg| {
            let is_expert = flag.get_help_heading() == Some(EXPERT) && *name != "bound";
            let is_idle = is_expert || flags.contains(&flag.get_id().as_str());
            flag.hide(is_idle)
        })
    })
}

#[derive(Debug, Args)]
pub struct Verify {
    /// Models: .ha, SpaceEx .xml or Flow* .model
    #[arg(required = true, value_name = "MODEL")]
    pub models: Vec<PathBuf>,
    /// Save the evidence for each decided property
    #[arg(long, value_name = "FILE")]
    pub proof: Option<PathBuf>,
    /// Save the model and the evidence in full, for the stand-alone checker timecone-check
    #[arg(long, value_name = "FILE")]
    pub certificate: Option<PathBuf>,
    /// Show where the time went
    #[arg(long)]
    pub stats: bool,
    /// Write the verdicts as JUnit XML
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
    /// Verify again whenever a model's file is saved, until Ctrl-C
    #[arg(long)]
    pub watch: bool,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Check {
    /// The model that the proof is about
    pub model: PathBuf,
    /// A file that `verify`, `bound` or `synth` has saved with --proof
    pub proof: PathBuf,
    /// Save the model and the evidence in full, for the stand-alone checker timecone-check
    #[arg(long, value_name = "FILE")]
    pub certificate: Option<PathBuf>,
    #[command(flatten)]
    pub expressions: Expressions,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Reach {
    /// A .ha, SpaceEx .xml or Flow* .model file
    pub model: PathBuf,
    /// Write the graph of cells and jumps for Graphviz
    #[arg(long, value_name = "FILE")]
    pub dot: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}

/// What `bound` is asked.
#[derive(Debug, Default, Args)]
pub struct Expressions {
    /// An expression to bracket (may repeat) [default: each output, or else each variable]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub of: Vec<String>,
    /// Count only the states that satisfy FORMULA, such as 'time >= 3'
    #[arg(long = "where", value_name = "FORMULA", allow_hyphen_values = true)]
    pub filter: Option<String>,
    /// How wide a bracket may be, as a share of the reached range, such as 0.05 or 5% [default: 0.01]
    #[arg(long, value_name = "SHARE", value_parser = share, allow_negative_numbers = true)]
    pub gap: Option<BigRational>,
}

#[derive(Debug, Args)]
pub struct Bound {
    /// A .ha, SpaceEx .xml or Flow* .model file
    pub model: PathBuf,
    #[command(flatten)]
    pub expressions: Expressions,
    /// Save the evidence for both ends of each bracket
    #[arg(long, value_name = "FILE")]
    pub proof: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Synth {
    /// A .ha, SpaceEx .xml or Flow* .model file
    pub model: PathBuf,
    /// Vary a parameter, a constant or a variable's start value (may repeat) [default: every `param`]
    #[arg(long, value_name = "NAME[=LO..HI]", value_parser = varied)]
    pub over: Vec<Varied>,
    /// Save the evidence for each region and each point
    #[arg(long, value_name = "FILE")]
    pub proof: Option<PathBuf>,
    /// Draw the map of one or two values in a .svg or .png file
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Info {
    /// A .ha, SpaceEx .xml or Flow* .model file
    pub model: PathBuf,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Simulate {
    /// A .ha, SpaceEx .xml or Flow* .model file
    pub model: PathBuf,
    /// The number of runs
    #[arg(long, value_name = "N", default_value_t = SimulationOptions::default().runs)]
    pub runs: usize,
    /// Decides the random starts, inputs and jumps
    #[arg(long, value_name = "N", default_value_t = SimulationOptions::default().seed)]
    pub seed: u64,
    /// Start values, such as x=1,v=0 [default: random initial ones]
    #[arg(long, value_name = "NAME=VALUE,…", value_parser = values)]
    pub start: Vec<Values>,
    /// The mode to start in
    #[arg(long, value_name = "NAME")]
    pub mode: Option<String>,
    /// The time between rows [default: about a twentieth of the run]
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    pub step: Option<f64>,
    /// The most jumps in a run
    #[arg(long, value_name = "N", default_value_t = SimulationOptions::default().jumps)]
    pub jumps: usize,
    /// Show the runs in a file that `verify`, `bound` or `synth` has saved with --proof
    #[arg(long, value_name = "PROOF", conflicts_with_all = ["runs", "seed", "start", "mode", "jumps"])]
    pub replay: Option<PathBuf>,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Plot {
    /// A .ha, SpaceEx .xml or Flow* .model file
    pub model: PathBuf,
    /// A .svg or .png file [default: SVG on standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The horizontal axis: a variable, an output, an input or `time`
    #[arg(short, long, value_name = "NAME")]
    pub x: Option<String>,
    /// The vertical axis; by itself, against time
    #[arg(short, long, value_name = "NAME")]
    pub y: Option<String>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Report {
    /// A .ha, SpaceEx .xml or Flow* .model file
    pub model: PathBuf,
    /// An .html file [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Convert {
    /// A .ha, SpaceEx .xml or Flow* .model file
    pub model: PathBuf,
    /// A .ha or .xml file [default: .ha on standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}
