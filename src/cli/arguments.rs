//! The command line's grammar.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use num_rational::BigRational;
use timecone::{Engine, Join, LoadOptions, Narrowing, Options, Template};

const EXAMPLES: &str = "\
Examples:
  timecone verify thermostat.ha                      decide every property, for all time
  timecone verify model.xml --forbid 'x >= 10'       ask another question of a SpaceEx model
  timecone verify tank.ha --proof tank.proof         save the evidence
  timecone check tank.ha tank.proof                  confirm it later

Exit codes: 0 safe or success, 1 unsafe, 2 error in the input, 3 unknown.";

/// Proves that an affine hybrid automaton never reaches a bad state, or shows a run that does.
#[derive(Debug, Parser)]
#[command(name = "timecone", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Decide each property: safe, unsafe or unknown
    Verify(Verify),
    /// Confirm the verdicts in a saved proof
    Check(Check),
    /// Bound the reachable states
    Reach(Reach),
    /// Describe a model, and say which engines apply to its modes
    Info(Info),
}

#[derive(Debug, Args)]
pub struct Verify {
    /// Models: .ha, SpaceEx .xml or Flow* .model
    #[arg(required = true, value_name = "MODEL")]
    pub models: Vec<PathBuf>,
    /// Save the evidence for each decided property
    #[arg(long, value_name = "FILE")]
    pub proof: Option<PathBuf>,
    /// Show where the time went
    #[arg(long)]
    pub stats: bool,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Check {
    /// The model that the proof is about
    pub model: PathBuf,
    /// A file from `verify --proof`
    pub proof: PathBuf,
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

#[derive(Debug, Args)]
pub struct Info {
    /// A .ha, SpaceEx .xml or Flow* .model file
    pub model: PathBuf,
    #[command(flatten)]
    pub common: Common,
}

/// What every command takes.
#[derive(Debug, Args)]
pub struct Common {
    /// Replace the model's properties with one: no state may satisfy FORMULA
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    forbid: Option<String>,
    /// Consider only this property (may repeat)
    #[arg(long, value_name = "NAME")]
    property: Vec<String>,
    /// Give a constant another value (may repeat)
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// The cfg of a SpaceEx model [default: the one beside it]
    #[arg(long, value_name = "FILE")]
    cfg: Option<PathBuf>,
    /// Consider only runs whose total time is at most TIME
    #[arg(long, value_name = "TIME", value_parser = number, allow_negative_numbers = true)]
    horizon: Option<BigRational>,
    /// Give up with `unknown` after this long, for each model [default: 300]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    timeout: Option<Duration>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Print one line of JSON for each model
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    expert: Expert,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Expert options")]
struct Expert {
    /// The only time-elapse operator to use
    #[arg(long, value_enum, default_value = "auto")]
    engine: EngineName,
    /// TimePass: the scale factor of each stage
    #[arg(long, value_name = "L,…", value_delimiter = ',', value_parser = number, allow_hyphen_values = true)]
    lambda: Vec<BigRational>,
    /// TimePass: the plain steps before the narrowing starts
    #[arg(long, value_name = "K")]
    steps: Option<usize>,
    /// TimePass: how an iteration that does not converge is ended
    #[arg(long, value_enum)]
    narrowing: Option<NarrowingName>,
    /// TimePass: keep a mode's polyhedra apart, or as their hull
    #[arg(long, value_enum)]
    join: Option<JoinName>,
    /// Conic: cells of angle π/2K
    #[arg(long, value_name = "K")]
    slices: Option<u32>,
    /// Flowpipe: the share of a set's size by which a step may at first stray from its chord
    #[arg(long, value_name = "SHARE")]
    tolerance: Option<f64>,
    /// The directions of template polyhedra: box, modal, octagon or uniform:N
    #[arg(long, value_parser = template)]
    template: Option<Template>,
    /// One more direction, such as x=1,y=-2 (may repeat)
    #[arg(long, value_name = "NAME=C,…", value_parser = direction)]
    direction: Vec<Direction>,
}

#[derive(Clone, Debug)]
struct Direction(Vec<(String, BigRational)>);

#[derive(Clone, Copy, Debug, ValueEnum)]
enum EngineName {
    Auto,
    Timepass,
    Conic,
    Flowpipe,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum NarrowingName {
    Standard,
    Extrapolating,
    Frozen,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum JoinName {
    List,
    Hull,
}

fn template(text: &str) -> Result<Template, &'static str> {
    match text {
        "box" => Ok(Template::Box),
        "modal" => Ok(Template::Modal),
        "octagon" => Ok(Template::Octagon),
        _ => text
            .strip_prefix("uniform:")
            .and_then(|count| count.parse().ok())
            .map(Template::Uniform)
            .ok_or("expected box, modal, octagon or uniform:N"),
    }
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

fn number(text: &str) -> Result<BigRational, String> {
    timecone::parse_number(text).map_err(|cause| cause.to_string())
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.trim().parse::<f64>().ok().filter(|seconds| *seconds >= 0.0);
    let seconds = seconds.ok_or("expected a number of seconds that is not negative, such as 30 or 0.5")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

fn direction(text: &str) -> Result<Direction, String> {
    let term = |term| assignment(term).and_then(|(name, value)| Ok((name, number(&value)?)));
    text.split(',').map(term).collect::<Result<_, _>>().map(Direction)
}

impl Common {
    pub fn load_options(&self) -> LoadOptions {
        let mut options = LoadOptions::default();
        (options.cfg, options.set) = (self.cfg.clone(), self.set.clone());
        (options.forbid, options.properties) = (self.forbid.clone(), self.property.clone());
        options
    }

    pub fn options(&self) -> Options {
        let (mut options, expert) = (Options::default(), &self.expert);
        options.timeout = self.timeout.or(options.timeout);
        (options.threads, options.horizon) = (self.threads, self.horizon.clone());
        (options.lambdas, options.steps) = (expert.lambda.clone(), expert.steps);
        (options.slices, options.tolerance) = (expert.slices, expert.tolerance);
        options.directions = expert.direction.iter().map(|direction| direction.0.clone()).collect();
        options.engine = match expert.engine {
            EngineName::Auto => Engine::Auto,
            EngineName::Timepass => Engine::TimePass,
            EngineName::Conic => Engine::Conic,
            EngineName::Flowpipe => Engine::Flowpipe,
        };
        options.narrowing = expert.narrowing.map(|name| match name {
            NarrowingName::Standard => Narrowing::Standard,
            NarrowingName::Extrapolating => Narrowing::Extrapolating,
            NarrowingName::Frozen => Narrowing::Frozen,
        });
        options.join = expert.join.map(|name| match name {
            JoinName::List => Join::List,
            JoinName::Hull => Join::Hull,
        });
        options.template = expert.template;
        options
    }
}
