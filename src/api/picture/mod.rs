//! What plots and reports show: verdicts, proved regions and runs, seen in planes.

mod axes;
mod layers;
mod strips;
mod view;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) use self::axes::Axis;
use self::layers::{LAST_RESORT, Layer, PATIENCE};
pub(crate) use self::strips::Strip;
pub(crate) use self::view::{OPACITY, View};
use super::simulate::Spacing;
use super::simulate::round_step;
use super::{
    Error, Model, Options, Reach, Regions, Sample, Simulation, SimulationOptions, Trajectory, Verification,
};
use crate::model::LocationId;
use crate::number::Rational;
use crate::projection::boxed;
use crate::proof::Proved;
use crate::search::period_maps;

/// Enough runs to show the spread, and few enough to follow one by eye.
const RUNS: usize = 8;
/// The most jumps of a drawn run.
const JUMPS: usize = 200;
/// About the most samples of a drawn run, between its jumps.
const SAMPLES: f64 = 600.0;
/// A report offers the planes of this many axes, the time included, and the ranges of [`MAX_RANGES`].
const MAX_AXES: usize = 9;
const MAX_RANGES: usize = 33;
/// Runs that are not finished after this long are left out.
const SAMPLING: Duration = Duration::from_secs(3);
/// Drawing gets at least this long, even if the verification has had no time.
const DRAWING: Duration = Duration::from_secs(30);

/// The axes of a plot, each the name of a variable, an output or an input, or `time`. One that is missing is
/// chosen.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlotOptions {
    /// The horizontal axis.
    pub x: Option<String>,
    /// The vertical axis.
    pub y: Option<String>,
}

/// Proved regions, the initial and bad sets and some runs in one plane, from [`Model::plot`].
#[derive(Clone, Debug)]
pub struct Plot(pub(crate) Picture);

/// A page about a model and its verdicts, from [`Model::report`].
#[derive(Clone, Debug)]
pub struct Report(pub(crate) Picture);

impl Plot {
    fn new(model: &Model, known: Known<'_>, wanted: &PlotOptions, options: &Options) -> Result<Self, Error> {
        let (axes, tested) = axes::ranked(&model.network);
        let [x, y] =
            [&wanted.x, &wanted.y].map(|name| name.as_ref().map(|name| axes::named(&axes, name)).transpose());
        let usual = axes::usual(&model.network, &axes, tested);
        let plane = match (x?, y?) {
            (Some(x), Some(y)) => [x, y],
            (Some(x), None) => [x, (1..axes.len()).find(|y| *y != x).unwrap_or(0)],
            (None, Some(y)) => [if y == 0 { usual[1] } else { 0 }, y],
            (None, None) => usual,
        };
        let axes = plane.map(|i| axes[i].clone());
        let mut picture = Picture::new(model, known, axes.to_vec(), &[[0, 1]], Purpose::Plot, options)?;
        let is_chosen = wanted.x.is_some() || wanted.y.is_some();
        // The plane may show one of them against time already.
        let is_shown = |strip: &Strip| axes[0].is_time() && strip.quantity == Some(axes[1].quantity);
        picture.strips.iter_mut().for_each(|strips| strips.retain(|strip| !is_chosen && !is_shown(strip)));
        Ok(Self(picture))
    }

    /// The verdicts, unless the model has no property.
    pub fn verification(&self) -> Option<&Verification> {
        self.0.verification.as_ref()
    }
}

impl Report {
    /// The verdicts, unless the model has no property.
    pub fn verification(&self) -> Option<&Verification> {
        self.0.verification.as_ref()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Picture {
    pub model: Model,
    pub verification: Option<Verification>,
    pub axes: Vec<Axis>,
    /// The modes that have regions.
    pub modes: Vec<Arc<[LocationId]>>,
    /// By mode and axis. A mode that the main proof does not reach has none.
    pub ranges: Vec<Vec<[f64; 2]>>,
    /// For a report on a small model: the main proof's sets, and the time that they hold for in words.
    pub invariants: Option<(Regions, String)>,
    pub runs: Vec<Trajectory>,
    pub counterexamples: Vec<Trajectory>,
    /// For each counterexample, what is drawn against time below the plane.
    pub strips: Vec<Vec<Strip>>,
    /// The first is the one to show at first.
    pub views: Vec<View>,
}

impl Model {
    /// Verifies the model and draws the result.
    ///
    /// The regions are those of [`Self::reach`], refined for a second or two. If they do not show the first safe
    /// property to be safe, they are those of its proof.
    pub fn plot(&self, wanted: &PlotOptions, options: &Options) -> Result<Plot, Error> {
        Plot::new(self, Known::Nothing, wanted, options)
    }

    /// Verifies the model, and gathers what [`Report::to_html`] shows. The regions are as in [`Self::plot`].
    pub fn report(&self, options: &Options) -> Result<Report, Error> {
        let (mut axes, tested) = axes::ranked(&self.network);
        let first = axes::usual(&self.network, &axes, tested);
        axes.truncate(MAX_RANGES.max(first[0].max(first[1]) + 1));
        let pairs = (0..axes.len().min(MAX_AXES)).flat_map(|y| (0..y).map(move |x| [x, y]));
        let others = pairs.filter(|&[x, y]| first != [x, y] && first != [y, x]);
        Picture::new(
            self,
            Known::Nothing,
            axes,
            &[first].into_iter().chain(others).collect::<Vec<_>>(),
            Purpose::Report,
            options,
        )
        .map(Report)
    }
}

impl Verification {
    /// Draws these verdicts as [`Model::plot`] does, and does not verify again. The horizon is their own.
    pub fn plot(&self, wanted: &PlotOptions, options: &Options) -> Result<Plot, Error> {
        let mut options = options.clone();
        options.horizon = self.horizon();
        Plot::new(&self.model, Known::Verdicts(self), wanted, &options)
    }
}

impl Reach {
    /// Draws these sets and some runs, with no verdict. The horizon is their own.
    pub fn plot(&self, wanted: &PlotOptions, options: &Options) -> Result<Plot, Error> {
        let mut options = options.clone();
        options.horizon = self.horizon();
        Plot::new(&self.model, Known::Sets(&self.proved), wanted, &options)
    }
}

/// The result that a picture is to show, if there is one already.
#[derive(Clone, Copy)]
enum Known<'a> {
    Nothing,
    Verdicts(&'a Verification),
    Sets(&'a Arc<Proved>),
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Plot,
    Report,
}

impl Picture {
    fn new(
        model: &Model,
        known: Known<'_>,
        mut axes: Vec<Axis>,
        planes: &[[usize; 2]],
        purpose: Purpose,
        options: &Options,
    ) -> Result<Self, Error> {
        let started = Instant::now();
        let horizon = options.exact_horizon()?;
        let system = model.system()?;
        let verification = match known {
            Known::Nothing => model.properties().next().map(|_| model.verify(options)).transpose()?,
            Known::Verdicts(verification) => Some(verification.clone()),
            Known::Sets(_) => None,
        };
        let mut patient = options.clone();
        patient.timeout = options.timeout.map(|timeout| timeout.max(DRAWING));

        let replayed = verification.as_ref().map(|it| it.replay(Spacing::Drawn(SAMPLES))).transpose()?;
        let (runs, duration) = sample_runs(model, horizon.as_ref(), options);
        let duration = duration.max(replayed.as_ref().map_or(0.0, |it| 1.1 * it.duration));
        let counterexamples = replayed.map(|it| it.runs).unwrap_or_default();
        let samples = || runs.iter().chain(&counterexamples).flat_map(|run| &run.samples);
        axes.iter_mut().for_each(|axis| axis.fit(samples()));

        // Sets for all time know nothing of the time, so planes that have it need a bounded search.
        let main = match known {
            Known::Sets(proved) => Some(Layer::bounding(proved.clone())),
            _ => Layer::main(model, verification.as_ref(), horizon.as_ref(), &patient)?,
        };
        let lacks_time = |plane: &[usize; 2]| horizon.is_none() && plane.iter().any(|&i| axes[i].is_time());
        let is_missed = |plane: &[usize; 2]| lacks_time(plane) || (main.is_none() && horizon.is_none());
        let has_sets = |plane: &[usize; 2]| plane.iter().all(|&i| axes[i].form.is_some());
        let (missed, plain): (Vec<_>, Vec<_>) =
            planes.iter().filter(|plane| has_sets(plane)).partition(|plane| is_missed(plane));
        let bound = format!("{duration:.1e}").parse::<Rational>().ok().filter(|_| !missed.is_empty());
        let longest = if main.is_some() { PATIENCE } else { LAST_RESORT };
        let timed =
            bound.map(|bound| Layer::search(model, Some(&bound), &patient, longest)).transpose()?.flatten();

        options.report("drawing", started);
        let invariants = match &main {
            Some(layer) if purpose == Purpose::Report => patient.run(|budget| Ok(layer.regions(budget)))?,
            _ => None,
        };
        let (mut views, main, timed) = patient.run(|budget| {
            let project = |layer: Option<Layer>, planes: &[[usize; 2]]| layer?.project(&axes, planes, budget);
            Ok((view::sets(&system, &axes, planes, budget), project(main, &plain), project(timed, &missed)))
        })?;
        if options.cancellation.is_cancelled() {
            return Err(Error::inconclusive("the work was cancelled".to_owned()));
        }
        // The sets for all time, if there are any, reach every mode that a run does.
        let modes: Vec<_> = main
            .iter()
            .chain(&timed)
            .take(1)
            .flat_map(|projected| projected.projections.keys().cloned())
            .collect();
        for view in &mut views {
            let seen = view.axes.map(|i| seen(&axes[i], samples()));
            if !has_sets(&view.axes) {
                view.caption =
                    "Only runs are drawn, since the sets have no extent along one of these axes.".to_owned();
                view.finish(&axes, seen, !counterexamples.is_empty());
                continue;
            }
            let (projected, list) =
                if missed.contains(&view.axes) { (&timed, &missed) } else { (&main, &plain) };
            let plane = list.iter().position(|plane| *plane == view.axes).unwrap_or_default();
            // What the main sets allow of a mode, at any time.
            let band = |mode| {
                let ranges = &main.as_ref()?.projections.get(mode)?.ranges;
                let ever = |axis: &Axis| [-axis.centre / axis.unit, f64::INFINITY];
                Some(boxed(view.axes.map(|i| if axes[i].is_time() { ever(&axes[i]) } else { ranges[i] })))
            };
            let polygons = |mode| match (projected, band(mode)) {
                (Some(projected), Some(band)) => {
                    let polygons = projected.projections.get(mode)?.polygons[plane].iter();
                    Some(polygons.map(|it| it.clone().within([band.range(0), band.range(1)])).collect())
                }
                (Some(projected), None) => Some(projected.projections.get(mode)?.polygons[plane].clone()),
                (None, band) => Some(vec![band?]),
            };
            view.regions =
                modes.iter().enumerate().filter_map(|(index, mode)| Some((index, polygons(mode)?))).collect();
            let caption = match (projected, &main) {
                (Some(projected), _) => &projected.caption,
                (None, Some(_)) => "Regions: the proved range in each mode, at any time.",
                (None, None) => "No regions were proved in the time allowed.",
            };
            view.caption = caption.to_owned();
            view.finish(&axes, seen, !counterexamples.is_empty());
        }
        let ranges = |mode| {
            let scaled =
                main.iter().filter_map(|projected| projected.projections.get(mode)).flat_map(|it| &it.ranges);
            scaled.zip(&axes).map(|(range, axis)| range.map(|end| axis.unscaled(end))).collect()
        };
        let ranges = modes.iter().map(ranges).collect();
        Ok(Self {
            model: model.clone(),
            verification,
            axes,
            modes,
            ranges,
            invariants,
            runs,
            strips: counterexamples.iter().map(|run| strips::of(&model.network, run)).collect(),
            counterexamples,
            views,
        })
    }
}

/// Some runs, and their length. A picture is still worth having if there is none.
fn sample_runs(model: &Model, horizon: Option<&Rational>, options: &Options) -> (Vec<Trajectory>, f64) {
    let wanted = SimulationOptions { runs: RUNS, jumps: JUMPS, ..Default::default() };
    let spacing = Spacing::Drawn(SAMPLES);
    let mut brief = options.clone();
    brief.timeout = Some(SAMPLING);
    let length = horizon.map(Rational::to_f64).or_else(|| settling_time(model));
    let simulation = brief.run(|budget| model.sample_runs(&wanted, length, spacing, budget));
    let Ok(Simulation { mut runs, duration, .. }) = simulation else { return (Vec::new(), 1.0) };
    // Runs that jump often would hide the regions, and each other.
    let jumps = |run: &Trajectory| run.samples.last().map_or(0, |last| last.jumps as usize);
    if runs.iter().map(jumps).sum::<usize>() > 8 * RUNS {
        runs.truncate(RUNS / 2 - 1);
    }
    (runs, duration)
}

/// A few time constants of a time-triggered loop that settles, as far as the jumps of a sample run reach.
fn settling_time(model: &Model) -> Option<f64> {
    let map = period_maps(&model.system().ok()?).into_iter().next()?;
    let periods = (-3.0 / map.spectral_radius.ln()).max(8.0).min((JUMPS / map.jumps) as f64 / 2.5);
    Some(periods * map.period.to_f64())
        .filter(|time| *time > 0.0 && map.spectral_radius < 1.0)
        .map(round_step)
}

/// The scaled values that some samples take.
fn seen<'a>(axis: &Axis, samples: impl Iterator<Item = &'a Sample>) -> [f64; 2] {
    let values =
        samples.map(|sample| (axis.value(sample) - axis.centre) / axis.unit).filter(|x| x.abs() <= 2.0);
    values.fold([0.0, 0.0], |[low, high], x| [x.min(low), x.max(high)])
}
