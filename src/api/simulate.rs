//! Sample runs, in floats. They illustrate a model and prove nothing.

use num_rational::BigRational;
use rand::SeedableRng;

use super::runs::{Detail, Quantity, Sample, Violation, read, rows};
use super::starts::start_sets;
use super::{Error, Model, Options, Verification, explain};
use crate::limits::Budget;
use crate::model::{Formula, Subject};
use crate::proof::{Evidence, Validated};
use crate::simulate::{Plan, Random, RunEnd, RunLimits, Show, Simulator};

/// The rows that a table has between its jumps, unless a step is given.
const ROWS: f64 = 20.0;
/// A stay that takes more steps than this is taken to have no end.
const ENDLESS_STEPS: usize = 4_000;
/// The most numbers that a simulation holds.
const MAX_VALUES: usize = 20_000_000;
/// The most float steps in one stay.
const MAX_STEPS: usize = 1_000_000;
/// The most operations in one stay, a second or two, since a stay cannot be interrupted.
const MAX_WORK: usize = 2_000_000_000;
/// The silent jumps that a run may take beside those that the user counts.
const FREE_JUMPS: usize = 20_000;

/// Which runs to simulate. Their length is the horizon of the [`Options`], or else one that suits the model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimulationOptions {
    /// How many runs: one by default.
    pub runs: usize,
    /// Decides the starts, the inputs and the jumps. The same seed gives the same runs.
    pub seed: u64,
    /// Start values by name. The other variables start at random, as the model allows.
    pub start: Vec<(String, BigRational)>,
    /// The mode to start in; in a network, `a.on, b.off`.
    pub mode: Option<String>,
    /// The time between samples. Both sides of every jump are sampled too, and each switch of an input.
    pub step: Option<f64>,
    /// The most jumps in a run: 1,000 by default.
    pub jumps: usize,
}

impl Default for SimulationOptions {
    fn default() -> Self {
        Self { runs: 1, seed: 0, start: Vec::new(), mode: None, step: None, jumps: 1_000 }
    }
}

/// Runs of a model, from [`Model::simulate`] or [`Verification::counterexamples`].
#[derive(Clone, Debug)]
pub struct Simulation {
    pub(crate) model: Model,
    pub(crate) runs: Vec<Trajectory>,
    pub(crate) duration: f64,
    pub(crate) is_initial: bool,
}

/// One run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trajectory {
    /// In order of time. There is at least one.
    pub samples: Vec<Sample>,
    /// Why it goes no further.
    pub ending: Ending,
    /// What is wrong with its last state, if that is bad.
    pub(crate) violation: Option<Violation>,
}

impl Trajectory {
    /// The samples between one jump and the next.
    pub(crate) fn stays(&self) -> impl Iterator<Item = &[Sample]> {
        self.samples.chunk_by(|a, b| a.jumps == b.jumps)
    }
}

/// Why a run goes no further.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// Its time is up.
    Horizon,
    /// Its state changes no more.
    Rest,
    /// It has used up its jumps, its steps or the range of the floats.
    Limit,
    /// It can neither wait nor jump.
    Blocked,
    /// It jumps on and on while next to no time passes.
    Zeno,
    /// This term, such as `sqrt(x)`, is about to be undefined.
    Undefined(String),
    /// It is in the bad set of some property, as far as floats can tell.
    Bad,
    /// The checker has validated that it violates the property with this name.
    Violates(String),
    /// The checker has validated that it attains the reached value of a bracket. The text is such as `y >= 1.5`.
    Reaches(String),
}

impl Ending {
    /// Its name in the JSON of the command, such as `horizon` or `violates`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Horizon => "horizon",
            Self::Rest => "rest",
            Self::Limit => "limit",
            Self::Blocked => "blocked",
            Self::Zeno => "zeno",
            Self::Undefined(_) => "undefined",
            Self::Bad => "bad",
            Self::Violates(_) => "violates",
            Self::Reaches(_) => "reaches",
        }
    }
}

impl Simulation {
    /// The runs.
    pub fn runs(&self) -> &[Trajectory] {
        &self.runs
    }

    /// The names of the inputs, in the order of [`Sample::inputs`].
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        self.model.inputs()
    }

    /// The names of the outputs, in the order of [`Sample::outputs`].
    pub fn outputs(&self) -> impl Iterator<Item = &str> {
        self.model.outputs()
    }

    /// Whether the runs start in the model's initial set. Given start values need not.
    pub fn is_initial(&self) -> bool {
        self.is_initial
    }
}

/// The least of 1, 2 and 5 times a power of ten that is not below a positive value.
pub(crate) fn round_step(value: f64) -> f64 {
    let power = 10f64.powi(value.log10().floor() as i32);
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|m| m * power)
        .find(|step| *step >= value * (1.0 - 1e-9))
        .unwrap_or(10.0 * power)
}

/// How densely runs are sampled.
#[derive(Clone, Copy)]
pub(crate) enum Spacing {
    Step(f64),
    /// About this many samples in the whole duration.
    Count(f64),
    /// The same, for a picture.
    Drawn(f64),
}

impl Spacing {
    pub(super) fn of(step: Option<f64>) -> Self {
        step.map_or(Self::Count(ROWS), Self::Step)
    }

    fn detail(self) -> Detail {
        if matches!(self, Self::Drawn(_)) { Detail::Curves } else { Detail::Rows }
    }

    /// `width` is how many numbers are kept for each instant.
    fn step(self, duration: f64, width: usize) -> Result<f64, Error> {
        let step = match self {
            Self::Step(step) => step,
            Self::Count(count) | Self::Drawn(count) => round_step((duration / count).max(1e-300)),
        };
        if !(step > 0.0 && step.is_finite() && duration.is_finite()) {
            Err(Error::input(
                "the step must be positive, and the step and the horizon within the range of floats",
            ))
        } else if (1.0 + duration / step) * width as f64 > MAX_VALUES as f64 {
            Err(too_many())
        } else {
            Ok(step)
        }
    }
}

fn too_many() -> Error {
    Error::input(format!(
        "that is more than {} million numbers; give a longer --step, or fewer --runs or --jumps",
        MAX_VALUES / 1_000_000
    ))
}

impl Model {
    /// Follows some runs in floats. Each stops at its first bad state.
    ///
    /// Of the options, only the horizon and the limits matter.
    pub fn simulate(&self, wanted: &SimulationOptions, options: &Options) -> Result<Simulation, Error> {
        let horizon = options.exact_horizon()?.map(|horizon| horizon.to_f64());
        options.run(|budget| {
            let simulation = self.sample_runs(wanted, horizon, Spacing::of(wanted.step), budget)?;
            budget.poll().map_err(Error::interrupted)?;
            Ok(simulation)
        })
    }

    /// The runs that are finished within the budget.
    pub(crate) fn sample_runs(
        &self,
        wanted: &SimulationOptions,
        horizon: Option<f64>,
        spacing: Spacing,
        budget: &Budget,
    ) -> Result<Simulation, Error> {
        let system = self.subject(None, self.balanced_units())?.system();
        let unit_of_time = system.units().time().to_f64();
        let written = self.network.written();
        let width = Quantity::all(written).count() + 2;
        if !(1..=MAX_VALUES / width).contains(&wanted.runs) {
            return Err(if wanted.runs == 0 {
                Error::input("there must be at least one run")
            } else {
                too_many()
            });
        }
        let bad = Formula::any(system.network().properties.iter().map(|property| property.bad.clone()));
        let simulator = Simulator::new(&system, &bad);
        let mut random = Random::seed_from_u64(wanted.seed);
        let (start_sets, is_initial) = start_sets(&system, &wanted.start, wanted.mode.as_deref(), budget)?;
        let first = (wanted.seed % start_sets.len() as u64) as usize;
        let mut plans = start_sets
            .iter()
            .cycle()
            .skip(first)
            .map(|start_set| Plan::random(start_set.clone(), &mut random));
        let probe = plans.next().expect("there is a start set");
        let duration = match horizon {
            Some(horizon) => horizon,
            None => {
                let state = probe.start_set.state(&probe.weights);
                let typical = simulator.typical_duration(
                    &probe.start_set.mode,
                    &state,
                    &mut probe.showing(Show::default()),
                    ENDLESS_STEPS,
                    budget,
                );
                let typical = typical.map_err(Error::input)? * unit_of_time;
                let unit = round_step(typical / ROWS);
                (typical / unit).ceil() * unit
            }
        };
        let step = spacing.step(duration, wanted.runs * width)? / unit_of_time;
        let show = Show {
            beat: Some(Spacing::Count(ROWS).step(duration, 1)? / unit_of_time),
            free_jumps: FREE_JUMPS.min(MAX_VALUES / width),
        };
        let names: Vec<_> = self.properties().collect();
        let limits = RunLimits {
            jumps: wanted.jumps.min(MAX_VALUES / width),
            steps: (MAX_WORK / (system.dimension() + 2).pow(2)).clamp(1_000, MAX_STEPS),
            total_steps: usize::MAX,
            time: duration / unit_of_time,
        };
        let mut runs = Vec::new();
        let mut values = 0;
        for plan in [probe].into_iter().chain(plans).take(wanted.runs) {
            let state = plan.start_set.state(&plan.weights);
            let trace = simulator.run(&plan.start_set.mode, &state, &mut plan.showing(show), limits, budget);
            let trace = trace.map_err(Error::input)?;
            let violated = if trace.ending == RunEnd::Bad { &names[..] } else { &[] };
            let snapshots = simulator.sampled(trace.snapshots(), step).map_err(Error::input)?;
            let samples = rows(written, read(&system, &snapshots, violated), spacing.detail());
            if budget.poll().is_err() {
                break;
            }
            let ending = match trace.ending {
                RunEnd::Bad => Ending::Bad,
                RunEnd::Blocked => Ending::Blocked,
                RunEnd::Zeno => Ending::Zeno,
                RunEnd::Undefined(term) => Ending::Undefined(explain::term(system.network(), term)),
                RunEnd::Limit if trace.duration() >= limits.time * (1.0 - 1e-9) => Ending::Horizon,
                RunEnd::Limit if trace.is_at_rest() => Ending::Rest,
                RunEnd::Limit => Ending::Limit,
            };
            values += samples.len() * width;
            if values > MAX_VALUES {
                return Err(too_many());
            }
            let last = samples.last().filter(|_| ending == Ending::Bad);
            let violation = last.map(|last| Violation::new(&system, violated, last));
            runs.push(Trajectory { samples, ending, violation });
        }
        Ok(Simulation { model: self.clone(), runs, duration, is_initial })
    }
}

impl Verification {
    /// The run behind each `unsafe` verdict, sampled every `step` or else about twenty times.
    pub fn counterexamples(&self, step: Option<f64>) -> Result<Simulation, Error> {
        self.replay(Spacing::of(step))
    }

    pub(crate) fn replay(&self, spacing: Spacing) -> Result<Simulation, Error> {
        let runs = self.properties.iter().filter_map(|result| match result.evidence() {
            Ok((Evidence::Run(run), _)) => Some((result.name(), &**run)),
            _ => None,
        });
        self.model.replay(&self.checked, runs, Ending::Violates, spacing)
    }
}

impl Model {
    /// Samples validated runs of a subject. Each comes with the name of the written property that it breaks, of which
    /// `ending` makes its ending.
    pub(super) fn replay<'r>(
        &self,
        subject: &Subject,
        validated: impl Iterator<Item = (&'r str, &'r Validated)>,
        ending: fn(String) -> Ending,
        spacing: Spacing,
    ) -> Result<Simulation, Error> {
        let system = subject.system();
        let written = self.network.written();
        let width = Quantity::all(written).count() + 2;
        // The run is known to be valid, so nothing need stop it.
        let nothing = Formula::FALSE;
        let units = system.units();
        let length = |run: &Validated| units.stated_time(run.moments().last().map_or(0.0, |last| last.time));
        let simulator = Simulator::new(&system, &nothing);
        let mut runs = Vec::new();
        let mut duration = 0f64;
        for (name, run) in validated {
            let step = spacing.step(length(run), width)? / units.time().to_f64();
            let snapshots = simulator.unroll(run).snapshots(&system);
            let snapshots = simulator.sampled(snapshots, step).map_err(Error::input)?;
            let samples = rows(written, read(&system, &snapshots, &[name]), spacing.detail());
            let violation =
                samples.last().map(|last| Violation::with_outlook(&simulator, name, &snapshots, last));
            runs.push(Trajectory { samples, ending: ending(name.to_owned()), violation });
            duration = duration.max(length(run));
        }
        Ok(Simulation { model: self.clone(), runs, duration, is_initial: true })
    }
}
