//! The limits and choices of an analysis.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use num_rational::BigRational;

use super::number::private;
use super::{Error, Model};
use crate::elapse::{Sets, TemplateFamily};
use crate::geometry::uniform_directions;
use crate::limits::{Budget, Interrupted, watch_memory};
use crate::linear::{Constraint, Linear};
use crate::number::Rational;
use crate::proof::MAX_ORDER;
use crate::search::{Clustering, Engine, Join, Narrowing, Settings};

/// Long enough for hard models, and short enough to wait for.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(300);
const MAX_UNIFORM: u16 = 1_000;
const MAX_THREADS: usize = 1_024;
/// The stack of each worker. Formulas and partitions are walked by recursion, within their limits.
const STACK: usize = 64 << 20;

/// Stops an analysis from another thread. The verdict is then `unknown`. Clones share one switch.
///
/// ```
/// use timecone::{LoadOptions, Model, Options, Verdict};
///
/// let text = "clock t; mode m {} init m where t == 0; assert forward: t >= 0;";
/// let mut options = Options::default();
/// let switch = options.cancellation.clone();
/// options.on_progress(move |_| switch.cancel());
/// let verification = Model::parse(text, &LoadOptions::default())?.verify(&options)?;
/// assert_eq!(verification.verdict(), Verdict::Unknown);
/// # Ok::<(), timecone::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// Asks every analysis that has this switch to stop.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Self::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// What an analysis is doing.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// An engine's name, `checker` or `drawing`.
    pub activity: &'static str,
    /// The time since the analysis began.
    pub elapsed: Duration,
}

/// The directions of template polyhedra. The model's own constraints are always among them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Template {
    /// The variables.
    Box,
    /// Also the forms that the flow changes at a constant rate, and its left eigenvectors.
    Modal,
    /// Also the sums and differences of all pairs of variables.
    Octagon,
    /// The variables, and this many directions, up to 1,000, that are spread evenly.
    Uniform(u16),
}

/// The limits and choices of an analysis. The defaults need no tuning.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The only time-elapse operator to use.
    pub engine: Engine,
    /// When to give up with `unknown`: five minutes by default.
    pub timeout: Option<Duration>,
    /// Gives up with `unknown` once the whole process holds this many bytes. By default it does not.
    pub memory: Option<usize>,
    /// The number of threads: by default, one for each core.
    pub threads: Option<usize>,
    /// Asks only about runs whose total time is at most this.
    pub horizon: Option<BigRational>,
    /// A switch that stops the analysis.
    pub cancellation: Cancellation,
    /// TimePass: a stage for each scale factor.
    pub lambdas: Vec<BigRational>,
    /// TimePass: the plain steps before the narrowing starts.
    pub steps: Option<usize>,
    /// TimePass: the narrowing.
    pub narrowing: Option<Narrowing>,
    /// TimePass: how the sets of one mode are kept.
    pub join: Option<Join>,
    /// Conic abstraction: cells of angle `π / (2 · slices)`.
    pub slices: Option<u32>,
    /// Flowpipes: the share of a set's size by which a step may at first stray from its chord.
    pub tolerance: Option<f64>,
    /// Flowpipes: the form of the time steps. Naming one makes [`Engine::Auto`] use flowpipes only.
    pub sets: Option<Sets>,
    /// How the states that take a jump are merged. By default, as precisely as the property needs.
    pub clustering: Option<Clustering>,
    /// The directions of template polyhedra.
    pub template: Option<Template>,
    /// More directions, each as coefficients by the name of a variable.
    pub directions: Vec<Vec<(String, BigRational)>>,
    progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    interim: Option<Arc<dyn Fn(String) + Send + Sync>>,
    pub(super) is_for_certificate: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            engine: Engine::Auto,
            timeout: Some(DEFAULT_TIMEOUT),
            memory: None,
            threads: None,
            horizon: None,
            cancellation: Cancellation::default(),
            lambdas: Vec::new(),
            steps: None,
            narrowing: None,
            join: None,
            slices: None,
            tolerance: None,
            sets: None,
            clustering: None,
            template: None,
            directions: Vec::new(),
            progress: None,
            interim: None,
            is_for_certificate: false,
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { engine, timeout, threads, horizon, .. } = self;
        let mut fields = f.debug_struct("Options");
        fields
            .field("engine", engine)
            .field("timeout", timeout)
            .field("threads", threads)
            .field("horizon", horizon);
        fields.finish_non_exhaustive()
    }
}

impl Options {
    /// Has `report` called from time to time, on a worker thread.
    pub fn on_progress(&mut self, report: impl Fn(Progress) + Send + Sync + 'static) {
        self.progress = Some(Arc::new(report));
    }

    /// Has `report` called with one line on the result so far, whenever [`Model::bound`] or [`Model::synth`] may have
    /// improved it.
    pub fn on_interim_result(&mut self, report: impl Fn(String) + Send + Sync + 'static) {
        self.interim = Some(Arc::new(report));
    }

    pub(crate) fn report_result(&self, line: impl FnOnce() -> String) {
        if let Some(report) = &self.interim {
            report(line());
        }
    }

    pub(crate) fn report(&self, activity: &'static str, started: Instant) {
        if let Some(report) = &self.progress {
            report(Progress { activity, elapsed: started.elapsed() });
        }
    }

    pub(crate) fn exact_horizon(&self) -> Result<Option<Rational>, Error> {
        let horizon = self.horizon.as_ref().map(private).transpose()?;
        if horizon.as_ref().is_some_and(Rational::is_negative) {
            Err(Error::input("the horizon must not be negative"))
        } else {
            Ok(horizon)
        }
    }

    /// Refuses an expert option that is out of its range.
    pub(crate) fn check_tuning(&self) -> Result<(), Error> {
        if self.slices == Some(0)
            || self.tolerance.is_some_and(|tolerance| !(1e-9..=0.25).contains(&tolerance))
        {
            return Err(Error::input(
                "the slices must be at least 1, and the tolerance between 1e-9 and 0.25",
            ));
        }
        if matches!(self.sets, Some(Sets::Zonotope(order)) if !(1..=MAX_ORDER).contains(&usize::from(order)))
        {
            return Err(Error::input(format!("a zonotope's order must be between 1 and {MAX_ORDER}")));
        }
        Ok(())
    }

    pub(crate) fn settings(&self, model: &Model) -> Result<Settings, Error> {
        self.check_tuning()?;
        let term = |(name, coefficient): &(String, BigRational)| {
            Ok((
                model.variable(name).ok_or_else(|| {
                    Error::input(format!("a direction mentions `{name}`, which is not a variable"))
                })?,
                private(coefficient)?,
            ))
        };
        let units = model.balanced_units();
        let direction = |terms: &Vec<_>| {
            let normal = terms.iter().map(term).collect::<Result<Linear, Error>>()?;
            Ok(units.rescaled_constraint(&Constraint::at_most(normal, Rational::ZERO)).normal)
        };
        // A scale factor is a rate, since its reciprocal is the length of an Euler step.
        let lambda = |rate| private(rate).map(|rate| rate * units.time());
        let uniform =
            if let Some(Template::Uniform(count)) = self.template { count.min(MAX_UNIFORM) } else { 0 };
        let uniform = uniform_directions(model.variables().len(), uniform.into());
        Ok(Settings {
            engine: self.engine,
            is_for_certificate: self.is_for_certificate,
            lambdas: self.lambdas.iter().map(lambda).collect::<Result<_, _>>()?,
            steps: self.steps,
            narrowing: self.narrowing,
            join: self.join,
            sets: self.sets,
            clustering: self.clustering,
            slices: self.slices,
            tolerance: self.tolerance,
            family: self.template.map(|template| match template {
                Template::Box | Template::Uniform(_) => TemplateFamily::Box,
                Template::Modal => TemplateFamily::Modal,
                Template::Octagon => TemplateFamily::Octagon,
            }),
            directions: self
                .directions
                .iter()
                .map(direction)
                .chain(uniform.into_iter().map(Ok))
                .collect::<Result<_, _>>()?,
        })
    }

    /// Runs `work` with a budget that starts now.
    pub(crate) fn limit<T>(&self, work: impl FnOnce(&Budget) -> T) -> T {
        let is_full = Arc::new(AtomicBool::new(false));
        let budget = Budget::default()
            .unless(self.cancellation.0.clone(), Interrupted::Cancelled)
            .unless(is_full.clone(), Interrupted::Memory);
        let _watch = self.memory.map(|limit| watch_memory(limit, is_full));
        let deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        work(&deadline.map_or(budget.clone(), |deadline| budget.until(deadline)))
    }

    /// The same, on threads of its own.
    pub(crate) fn run<T: Send>(
        &self,
        work: impl FnOnce(&Budget) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        if self.threads.is_some_and(|threads| !(1..=MAX_THREADS).contains(&threads)) {
            return Err(Error::input(format!("the number of threads must be between 1 and {MAX_THREADS}")));
        }
        self.limit(|budget| {
            let shared = budget.clone();
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(self.threads.unwrap_or(0))
                .stack_size(STACK)
                .start_handler(move |_| shared.govern_this_thread())
                .build();
            pool.map_err(|cause| Error::input(format!("cannot start the threads: {cause}")))?
                .install(|| work(budget))
        })
    }
}
