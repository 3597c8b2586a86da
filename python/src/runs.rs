//! Runs and pictures as plain data.

use pyo3::prelude::*;
use timecone::{Ending, Error, Model, Plot, Simulation, Trajectory};

/// Unless a step is given, the longest run has at least this many samples, which is enough to draw it.
const SAMPLES: f64 = 200.0;

#[derive(IntoPyObject)]
pub struct Run {
    variables: Vec<String>,
    outputs: Vec<String>,
    inputs: Vec<String>,
    /// Doubles in the machine's byte order. Each sample has its time, and then a value for each of those names.
    table: Vec<u8>,
    modes: Vec<String>,
    ending: &'static str,
    /// The property, the bracket or the term that the ending is about.
    about: Option<String>,
}

/// The runs that `sample` gives for a step. If none is given, it is a fine one, unless that makes too many numbers.
pub fn finely(
    step: Option<f64>,
    sample: impl Fn(Option<f64>) -> Result<Simulation, Error>,
) -> Result<Simulation, Error> {
    let coarse = sample(step)?;
    let ends = coarse.runs().iter().filter_map(|run| run.samples.last());
    let longest = ends.map(|last| last.time).fold(0.0, f64::max);
    if step.is_some() || longest == 0.0 {
        return Ok(coarse);
    }
    let decade = 10f64.powf((longest / SAMPLES).log10().floor());
    let fine = [5.0, 2.0].map(|factor| factor * decade).into_iter().find(|step| step * SAMPLES <= longest);
    Ok(sample(Some(fine.unwrap_or(decade))).unwrap_or(coarse))
}

pub fn runs(model: &Model, simulation: &Simulation) -> Vec<Run> {
    let run = |run: &Trajectory| {
        let values = run.samples.iter().flat_map(|sample| {
            std::iter::once(&sample.time).chain(&sample.state).chain(&sample.outputs).chain(&sample.inputs)
        });
        let about = match &run.ending {
            Ending::Undefined(text) | Ending::Violates(text) | Ending::Reaches(text) => Some(text.clone()),
            _ => None,
        };
        Run {
            variables: model.variables().to_vec(),
            outputs: simulation.outputs().map(str::to_owned).collect(),
            inputs: simulation.inputs().map(str::to_owned).collect(),
            table: values.flat_map(|value| value.to_ne_bytes()).collect(),
            modes: run.samples.iter().map(|sample| sample.mode.clone()).collect(),
            ending: run.ending.name(),
            about,
        }
    };
    simulation.runs().iter().map(run).collect()
}

type Paths = Vec<Vec<[f64; 2]>>;

#[derive(IntoPyObject)]
pub struct Picture {
    svg: String,
    png: Vec<u8>,
    axes: (String, String),
    frame: [[f64; 2]; 2],
    regions: Vec<(String, Paths)>,
    initial: Paths,
    bad: Paths,
    runs: Paths,
    counterexample: Paths,
    caption: String,
}

impl From<Plot> for Picture {
    fn from(plot: Plot) -> Self {
        let timecone::PlotData { axes, frame, regions, initial, bad, runs, counterexample, caption, .. } =
            plot.data();
        let axes = axes.into();
        Self {
            svg: plot.to_svg(),
            png: plot.to_png(),
            axes,
            frame,
            regions,
            initial,
            bad,
            runs,
            counterexample,
            caption,
        }
    }
}

/// The horizontal and the vertical axis, each if it is chosen.
pub type Axes = (Option<String>, Option<String>);

pub fn plot_options(axes: Axes) -> timecone::PlotOptions {
    let mut wanted = timecone::PlotOptions::default();
    (wanted.x, wanted.y) = axes;
    wanted
}
