//! Declares the flags that every subcommand on a model shares, parses their values, and turns them into the
//! library's options. The doc comments on the fields are the text of `--help`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use num_rational::BigRational;
use timecone::{LoadOptions, Options, Sets, Template};

use super::choices::{ClusteringName, EngineName, JoinName, NarrowingName, sets, template};
use super::memory;

pub const EXPERT: &str = "Expert options";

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
    /// Give up with `unknown` beyond this much memory
    #[arg(long, value_name = "MB", default_value_t = 1_600)]
    memory: usize,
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
#[command(next_help_heading = EXPERT)]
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
    /// Flowpipe: the form of the time steps: box, zonotope[:ORDER], template or support
    #[arg(long, value_name = "FORM", value_parser = sets)]
    sets: Option<Sets>,
    /// The hull that merges the states that take a jump
    #[arg(long, value_enum)]
    clustering: Option<ClusteringName>,
    /// The directions of template polyhedra: box, modal, octagon or uniform:N
    #[arg(long, value_parser = template)]
    template: Option<Template>,
    /// One more direction, such as x=1,y=-2 (may repeat)
    #[arg(long, value_name = "NAME=C,…", value_parser = values)]
    direction: Vec<Values>,
}

/// Pairs of a variable's name and a number, written as `x=1,y=-2`.
#[derive(Clone, Debug)]
pub struct Values(pub Vec<(String, BigRational)>);

/// A name, with a range if it is written as `x=0..1`.
#[derive(Clone, Debug)]
pub struct Varied {
    pub name: String,
    pub range: Option<(BigRational, BigRational)>,
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

pub fn number(text: &str) -> Result<BigRational, String> {
    timecone::parse_number(text).map_err(|cause| cause.to_string())
}

/// A number, or a percentage such as `5%`.
pub fn share(text: &str) -> Result<BigRational, String> {
    text.strip_suffix('%').map_or_else(|| number(text), |percent| Ok(number(percent)? / number("100")?))
}

pub fn varied(text: &str) -> Result<Varied, String> {
    let Ok((name, range)) = assignment(text) else {
        return Ok(Varied { name: text.trim().to_owned(), range: None });
    };
    // In `0...5`, the point could belong to either number.
    let ends = range.split_once("..").filter(|_| !range.contains("..."));
    let (low, high) = ends.ok_or("expected NAME or NAME=LO..HI, such as gain=0..2.5")?;
    Ok(Varied { name, range: Some((number(low)?, number(high)?)) })
}

fn seconds(text: &str) -> Result<Duration, String> {
    if text.contains(',') {
        number(text)?;
    }
    let seconds = text.trim().parse::<f64>().ok().filter(|seconds| *seconds >= 0.0);
    let seconds = seconds.ok_or("expected a number of seconds that is not negative, such as 30 or 0.5")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

/// Parses a list such as `x=1,y=-2`.
pub fn values(text: &str) -> Result<Values, String> {
    let term = |term| assignment(term).and_then(|(name, value)| Ok((name, number(&value)?)));
    // A comma in brackets belongs to a name, such as `x[1,2]`.
    let mut depth = 0;
    let separates = |c| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c == ',' && depth == 0
    };
    let parts: Vec<_> = text.split(separates).collect();
    // In `x=0,5`, the part after the comma has no `=` and belongs to the number before it. Parsing the two
    // together gives the error that explains decimal commas.
    for pair in parts.windows(2).filter(|pair| pair[1].starts_with(|c: char| c.is_ascii_digit())) {
        if !pair[1].contains('=') {
            number(&format!("{},{}", assignment(pair[0])?.1, pair[1]))?;
        }
    }
    parts.into_iter().map(term).collect::<Result<_, _>>().map(Values)
}

impl Common {
    pub fn load_options(&self) -> LoadOptions {
        let mut options = LoadOptions::default();
        options.cfg = self.cfg.clone();
        options.set = self.set.clone();
        options.forbid = self.forbid.clone();
        options.properties = self.property.clone();
        options
    }

    /// `--memory` in bytes, lowered if the system's cap on address space leaves less room.
    pub fn memory_limit(&self) -> usize {
        memory::within_cap(self.memory.saturating_mul(1_000_000))
    }

    pub fn options(&self) -> Options {
        let mut options = Options::default();
        let expert = &self.expert;
        options.memory = Some(self.memory_limit());
        options.timeout = self.timeout.or(options.timeout);
        options.threads = self.threads;
        options.horizon = self.horizon.clone();
        options.lambdas = expert.lambda.clone();
        options.steps = expert.steps;
        options.slices = expert.slices;
        options.tolerance = expert.tolerance;
        options.directions = expert.direction.iter().map(|direction| direction.0.clone()).collect();
        options.engine = expert.engine.into();
        options.narrowing = expert.narrowing.map(Into::into);
        options.join = expert.join.map(Into::into);
        options.clustering = expert.clustering.map(Into::into);
        options.sets = expert.sets;
        options.template = expert.template;
        options
    }
}
