//! The options of an analysis, from a dictionary that has every key.

use std::fmt::Display;
use std::time::Duration;

use clap::ValueEnum;
use num_rational::BigRational;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use timecone::{Engine, Options};

use crate::cli::choices::{ClusteringName, EngineName, JoinName, NarrowingName, sets, template};

/// The fields of [`Options`], with each choice by the name that its flag takes.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    pub progress: Option<Py<PyAny>>,
    /// In seconds, and infinite for no limit.
    timeout: f64,
    /// In megabytes.
    memory: Option<usize>,
    threads: Option<usize>,
    horizon: Option<BigRational>,
    engine: Option<String>,
    lambdas: Vec<BigRational>,
    steps: Option<usize>,
    narrowing: Option<String>,
    join: Option<String>,
    slices: Option<u32>,
    tolerance: Option<f64>,
    sets: Option<String>,
    clustering: Option<String>,
    template: Option<String>,
    directions: Vec<Vec<(String, BigRational)>>,
}

/// Reads the value of an option as the command line does.
fn chosen<T, E: Display>(
    option: &str,
    name: &Option<String>,
    parse: impl Fn(&str) -> Result<T, E>,
) -> PyResult<Option<T>> {
    let refused = |name, cause| PyValueError::new_err(format!("{option}={name:?}: {cause}"));
    name.as_deref().map(|name| parse(name).map_err(|cause| refused(name, cause))).transpose()
}

/// The same for one of a few names.
fn named<Name: ValueEnum + Into<T>, T>(option: &str, name: &Option<String>) -> PyResult<Option<T>> {
    let expected = |_| {
        let values = Name::value_variants().iter().filter_map(Name::to_possible_value);
        format!("expected one of {}", Vec::from_iter(values.map(|it| it.get_name().to_owned())).join(", "))
    };
    chosen(option, name, |name| Name::from_str(name, false).map(Name::into).map_err(expected))
}

impl Settings {
    pub fn options(&self) -> PyResult<Options> {
        let mut options = Options::default();
        options.timeout = Duration::try_from_secs_f64(self.timeout).ok();
        options.memory = self.memory.map(|megabytes| megabytes.saturating_mul(1_000_000));
        options.threads = self.threads;
        options.horizon = self.horizon.clone();
        options.engine = named::<EngineName, _>("engine", &self.engine)?.unwrap_or(Engine::Auto);
        options.lambdas = self.lambdas.clone();
        options.steps = self.steps;
        options.narrowing = named::<NarrowingName, _>("narrowing", &self.narrowing)?;
        options.join = named::<JoinName, _>("join", &self.join)?;
        options.slices = self.slices;
        options.tolerance = self.tolerance;
        options.sets = chosen("sets", &self.sets, sets)?;
        options.clustering = named::<ClusteringName, _>("clustering", &self.clustering)?;
        options.template = chosen("template", &self.template, template)?;
        options.directions = self.directions.clone();
        Ok(options)
    }
}
