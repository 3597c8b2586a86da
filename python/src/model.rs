//! Models and proofs: reading and making them, and the questions that can be asked.

use std::path::PathBuf;

use num_rational::BigRational;
use pyo3::prelude::*;
use timecone::{BoundOptions, Error, Feedback, LoadOptions, SimulationOptions, StateSpace, SynthOptions};

use crate::numbers::{Entries, Range};
use crate::proof::Proof;
use crate::results::{Bounds, Reach, Synthesis, Verification};
use crate::runs::{Axes, Picture, Run, finely, plot_options, runs};
use crate::settings::Settings;
use crate::work::Subject;

type Ends = (BigRational, BigRational);

/// The fields of [`LoadOptions`].
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Reading {
    cfg: Option<PathBuf>,
    constants: Vec<(String, String)>,
    forbid: Option<String>,
    properties: Vec<String>,
    describe_only: bool,
}

impl Reading {
    fn options(self) -> LoadOptions {
        let mut options = LoadOptions::default();
        options.cfg = self.cfg;
        options.set = self.constants;
        options.forbid = self.forbid;
        options.properties = self.properties;
        options.describe_only = self.describe_only;
        options
    }
}

/// The fields of [`StateSpace`].
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Plant {
    a: Entries,
    b: Option<Entries>,
    c: Option<Entries>,
    d: Option<Entries>,
    period: Option<BigRational>,
    init: Vec<Ends>,
    inputs: Vec<Ends>,
    state_names: Vec<String>,
    input_names: Vec<String>,
    output_names: Vec<String>,
}

impl Plant {
    fn state_space(self) -> Result<StateSpace, Error> {
        let mut plant = StateSpace::new(self.a.matrix()?, self.init);
        plant.b = self.b.map(Entries::matrix).transpose()?;
        plant.c = self.c.map(Entries::matrix).transpose()?;
        plant.d = self.d.map(Entries::matrix).transpose()?;
        plant.period = self.period;
        plant.inputs = self.inputs;
        plant.state_names = self.state_names;
        plant.input_names = self.input_names;
        plant.output_names = self.output_names;
        Ok(plant)
    }
}

/// The fields of [`SimulationOptions`].
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Sampling {
    runs: usize,
    seed: u64,
    start: Vec<(String, BigRational)>,
    mode: Option<String>,
    step: Option<f64>,
    jumps: usize,
}

#[derive(IntoPyObject)]
pub struct Names {
    variables: Vec<String>,
    inputs: Vec<String>,
    outputs: Vec<String>,
    parameters: Vec<String>,
    properties: Vec<String>,
    files: Vec<PathBuf>,
    warnings: String,
}

/// What a check confirms, by the kind of the proof.
#[derive(IntoPyObject)]
pub enum Confirmed {
    Verification(Verification),
    Bounds(Bounds),
    Synthesis(Synthesis),
}

#[pyclass(frozen, module = "timecone._native")]
pub struct Model(timecone::Model);

impl Model {
    fn make(
        py: Python<'_>,
        read: impl FnOnce() -> Result<timecone::Model, Error> + Send + 'static,
    ) -> PyResult<Self> {
        Subject::Model.call(py, read).map(Self)
    }

    fn ask<T: Send + 'static>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(&timecone::Model) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let model = self.0.clone();
        Subject::Model.call(py, move || question(&model))
    }

    fn analyse<T: Send + 'static>(
        &self,
        py: Python<'_>,
        settings: &Settings,
        question: impl FnOnce(&timecone::Model, &timecone::Options) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let model = self.0.clone();
        Subject::Model.analyse(py, settings, move |options| question(&model, options))
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf, reading: Reading) -> PyResult<Self> {
        Self::make(py, move || timecone::Model::open(path, &reading.options()))
    }

    #[staticmethod]
    fn parse(py: Python<'_>, text: String, reading: Reading) -> PyResult<Self> {
        Self::make(py, move || timecone::Model::parse(&text, &reading.options()))
    }

    #[staticmethod]
    fn from_bundle(py: Python<'_>, bundle: String) -> PyResult<Self> {
        Self::make(py, move || timecone::Model::from_bundle(&bundle))
    }

    #[staticmethod]
    fn open_loop(py: Python<'_>, plant: Plant) -> PyResult<Self> {
        Self::make(py, move || plant.state_space()?.model())
    }

    #[staticmethod]
    fn closed_loop(
        py: Python<'_>,
        plant: Plant,
        gain: Entries,
        period: Option<Ends>,
        limits: Vec<Range>,
    ) -> PyResult<Self> {
        Self::make(py, move || {
            let mut feedback = Feedback::new(gain.matrix()?);
            feedback.period = period;
            feedback.limits = limits;
            plant.state_space()?.close_loop(&feedback)
        })
    }

    fn amended(&self, py: Python<'_>, reading: Reading) -> PyResult<Self> {
        self.ask(py, move |model| model.with(&reading.options())).map(Self)
    }

    fn names(&self, py: Python<'_>) -> PyResult<Names> {
        self.ask(py, |model| {
            Ok(Names {
                variables: model.variables().to_vec(),
                inputs: model.inputs().map(str::to_owned).collect(),
                outputs: model.outputs().map(str::to_owned).collect(),
                parameters: model.parameters().to_vec(),
                properties: model.properties().map(str::to_owned).collect(),
                files: model.files().map(PathBuf::from).collect(),
                warnings: model.warnings(false),
            })
        })
    }

    fn to_bundle(&self, py: Python<'_>) -> PyResult<String> {
        self.ask(py, |model| Ok(model.to_bundle()))
    }

    fn describe(&self, py: Python<'_>) -> PyResult<String> {
        self.ask(py, |model| Ok(model.describe()))
    }

    fn describe_json(&self, py: Python<'_>) -> PyResult<String> {
        self.ask(py, |model| Ok(model.describe_json()))
    }

    fn to_ha(&self, py: Python<'_>) -> PyResult<String> {
        self.ask(py, |model| Ok(model.to_ha()))
    }

    fn to_spaceex(&self, py: Python<'_>) -> PyResult<(String, String)> {
        self.ask(py, timecone::Model::to_spaceex)
    }

    fn verify(&self, py: Python<'_>, settings: Settings) -> PyResult<Verification> {
        self.analyse(py, &settings, |model, options| Ok(Verification::new(model, model.verify(options)?)))
    }

    fn reach(&self, py: Python<'_>, settings: Settings) -> PyResult<Reach> {
        self.analyse(py, &settings, |model, options| Ok(Reach::new(model, model.reach(options)?)))
    }

    fn bound(
        &self,
        py: Python<'_>,
        of: Vec<String>,
        filter: Option<String>,
        gap: BigRational,
        settings: Settings,
    ) -> PyResult<Bounds> {
        let mut wanted = BoundOptions::default();
        wanted.of = of;
        wanted.filter = filter;
        wanted.gap = gap;
        self.analyse(py, &settings, move |model, options| {
            Ok(Bounds::new(model, model.bound(&wanted, options)?))
        })
    }

    fn synth(
        &self,
        py: Python<'_>,
        over: Vec<(String, Option<Ends>)>,
        settings: Settings,
    ) -> PyResult<Synthesis> {
        let mut wanted = SynthOptions::default();
        wanted.over = over;
        self.analyse(py, &settings, move |model, options| {
            Ok(Synthesis::new(model, model.synth(&wanted, options)?))
        })
    }

    fn check(&self, py: Python<'_>, proof: &Proof, settings: Settings) -> PyResult<Confirmed> {
        let proof = proof.0.clone();
        self.analyse(py, &settings, move |model, options| {
            Ok(if let Some(wanted) = proof.bound_options() {
                Confirmed::Bounds(Bounds::new(model, model.check_bounds(&proof, &wanted, options)?))
            } else if proof.synth_options().is_some() {
                Confirmed::Synthesis(Synthesis::new(model, model.check_synthesis(&proof, options)?))
            } else {
                Confirmed::Verification(Verification::new(model, model.check(&proof, options)?))
            })
        })
    }

    /// The runs, and remarks on them.
    fn simulate(
        &self,
        py: Python<'_>,
        sampling: Sampling,
        settings: Settings,
    ) -> PyResult<(Vec<Run>, Vec<String>)> {
        self.analyse(py, &settings, move |model, options| {
            let simulation = finely(sampling.step, |step| {
                let mut wanted = SimulationOptions::default();
                wanted.runs = sampling.runs;
                wanted.seed = sampling.seed;
                wanted.start = sampling.start.clone();
                wanted.mode = sampling.mode.clone();
                wanted.step = step;
                wanted.jumps = sampling.jumps;
                model.simulate(&wanted, options)
            })?;
            Ok((runs(model, &simulation), simulation.remarks()))
        })
    }

    fn picture(&self, py: Python<'_>, axes: Axes, settings: Settings) -> PyResult<Picture> {
        self.analyse(py, &settings, |model, options| Ok(model.plot(&plot_options(axes), options)?.into()))
    }

    fn report(&self, py: Python<'_>, settings: Settings) -> PyResult<String> {
        self.analyse(py, &settings, |model, options| Ok(model.report(options)?.to_html()))
    }
}
