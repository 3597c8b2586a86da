//! The results of the four questions. Each gives its facts as a dictionary, and what is costly only when it is asked.

use std::sync::Arc;

use num_rational::BigRational;
use pyo3::prelude::*;
use timecone::{Error, Inequality, Model, Simulation};

use crate::numbers::{Range, Row, Vector, symbol};
use crate::proof::Proof;
use crate::runs::{Axes, Picture, Run, finely, plot_options, runs};
use crate::settings::Settings;
use crate::work::Subject;

/// A result, and the model that it is about.
struct Held<T>(Arc<(Model, T)>);

impl<T: Send + Sync + 'static> Held<T> {
    fn ask<A: Send + 'static>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(&Model, &T) -> Result<A, Error> + Send + 'static,
    ) -> PyResult<A> {
        let held = self.0.clone();
        Subject::Model.call(py, move || question(&held.0, &held.1))
    }

    fn analyse<A: Send + 'static>(
        &self,
        py: Python<'_>,
        settings: &Settings,
        question: impl FnOnce(&T, &timecone::Options) -> Result<A, Error> + Send + 'static,
    ) -> PyResult<A> {
        let held = self.0.clone();
        Subject::Model.analyse(py, settings, move |options| question(&held.1, options))
    }

    fn runs(
        &self,
        py: Python<'_>,
        step: Option<f64>,
        sample: fn(&T, Option<f64>) -> Result<Simulation, Error>,
    ) -> PyResult<Vec<Run>> {
        self.ask(py, move |model, result| Ok(runs(model, &finely(step, |step| sample(result, step))?)))
    }
}

/// Declares a class that holds the library's result of the same name.
macro_rules! result {
    ($($name:ident),*) => {$(
        #[pyclass(frozen, module = "timecone._native")]
        pub struct $name(Held<timecone::$name>);

        impl $name {
            pub fn new(model: &Model, result: timecone::$name) -> Self {
                Self(Held(Arc::new((model.clone(), result))))
            }
        }
    )*};
}

result!(Verification, Bounds, Reach, Synthesis);

/// Inequalities with a coefficient for each of the names.
fn rows(names: &[String], inequalities: Vec<Inequality>) -> Vec<Row> {
    let row = |Inequality { coefficients, relation, bound, .. }| {
        let of =
            |name: &String| coefficients.iter().find(|(other, _)| other == name).map(|(_, it)| it.clone());
        (names.iter().map(|name| of(name).unwrap_or_default()).collect(), symbol(relation).to_owned(), bound)
    };
    inequalities.into_iter().map(row).collect()
}

#[derive(IntoPyObject)]
pub struct PropertyFacts {
    name: String,
    verdict: String,
    engine: Option<String>,
    operator: Option<String>,
    reason: Option<String>,
    safe_until: Option<BigRational>,
    seconds: f64,
}

#[derive(IntoPyObject)]
pub struct VerificationFacts {
    verdict: String,
    properties: Vec<PropertyFacts>,
    warnings: Vec<String>,
    horizon: Option<BigRational>,
    seconds: f64,
}

#[pymethods]
impl Verification {
    fn facts(&self, py: Python<'_>) -> PyResult<VerificationFacts> {
        let property = |it: &timecone::PropertyResult| PropertyFacts {
            name: it.name().to_owned(),
            verdict: it.verdict().to_string(),
            engine: it.engine().map(str::to_owned),
            operator: it.operator().map(str::to_owned),
            reason: it.reason().map(str::to_owned),
            safe_until: it.safe_until(),
            seconds: it.elapsed().as_secs_f64(),
        };
        self.0.ask(py, move |_, it| {
            Ok(VerificationFacts {
                verdict: it.verdict().to_string(),
                properties: it.properties().iter().map(property).collect(),
                warnings: it.warnings().to_vec(),
                horizon: it.horizon(),
                seconds: it.elapsed().as_secs_f64(),
            })
        })
    }

    fn to_text(&self, py: Python<'_>) -> PyResult<String> {
        self.0.ask(py, |_, it| Ok(it.to_text(false)))
    }

    fn to_json(&self, py: Python<'_>) -> PyResult<String> {
        self.0.ask(py, |_, it| Ok(it.to_json()))
    }

    fn proof(&self, py: Python<'_>) -> PyResult<Proof> {
        self.0.ask(py, |_, it| Ok(it.proof().into()))
    }

    fn runs(&self, py: Python<'_>, step: Option<f64>) -> PyResult<Vec<Run>> {
        self.0.runs(py, step, timecone::Verification::counterexamples)
    }

    fn certificate(&self, py: Python<'_>, settings: Settings) -> PyResult<String> {
        self.0.analyse(py, &settings, |it, options| Ok(it.certificate(options)?.as_json().to_owned()))
    }

    fn picture(&self, py: Python<'_>, axes: Axes, settings: Settings) -> PyResult<Picture> {
        self.0.analyse(py, &settings, |it, options| Ok(it.plot(&plot_options(axes), options)?.into()))
    }
}

/// The proved value, the reached one, and whether runs seem to diverge.
type Bracket = (Option<BigRational>, Option<BigRational>, bool);

#[derive(IntoPyObject)]
pub struct BoundsFacts {
    extremes: Vec<(String, Bracket, Bracket)>,
    is_within_gap: bool,
    is_empty: bool,
    reasons: Vec<String>,
    horizon: Option<BigRational>,
    seconds: f64,
}

#[pymethods]
impl Bounds {
    fn facts(&self, py: Python<'_>) -> PyResult<BoundsFacts> {
        let bracket = |it: timecone::Bracket| (it.proved, it.reached, it.diverges);
        self.0.ask(py, move |_, it| {
            Ok(BoundsFacts {
                extremes: it.extremes().map(|it| (it.name, bracket(it.min), bracket(it.max))).collect(),
                is_within_gap: it.is_within_gap(),
                is_empty: it.is_empty(),
                reasons: it.reasons().to_vec(),
                horizon: it.horizon(),
                seconds: it.elapsed().as_secs_f64(),
            })
        })
    }

    fn to_text(&self, py: Python<'_>) -> PyResult<String> {
        self.0.ask(py, |_, it| Ok(it.to_text()))
    }

    fn to_json(&self, py: Python<'_>) -> PyResult<String> {
        self.0.ask(py, |_, it| Ok(it.to_json()))
    }

    fn proof(&self, py: Python<'_>) -> PyResult<Proof> {
        self.0.ask(py, |_, it| Ok(it.proof().into()))
    }

    fn runs(&self, py: Python<'_>, step: Option<f64>) -> PyResult<Vec<Run>> {
        self.0.runs(py, step, timecone::Bounds::worst_runs)
    }
}

#[derive(IntoPyObject)]
pub struct ReachFacts {
    bounds: Vec<(String, Range)>,
    dimension: usize,
    horizon: Option<BigRational>,
}

#[pymethods]
impl Reach {
    fn facts(&self, py: Python<'_>) -> PyResult<ReachFacts> {
        self.0.ask(py, |model, it| {
            let names =
                model.variables().iter().map(String::as_str).chain(model.outputs()).chain(model.inputs());
            Ok(ReachFacts {
                bounds: names.filter_map(|name| Some((name.to_owned(), it.bounds(name)?))).collect(),
                dimension: model.variables().len(),
                horizon: it.horizon(),
            })
        })
    }

    fn to_text(&self, py: Python<'_>) -> PyResult<String> {
        self.0.ask(py, |_, it| Ok(it.to_text()))
    }

    fn to_json(&self, py: Python<'_>) -> PyResult<String> {
        self.0.ask(py, |_, it| Ok(it.to_json()))
    }

    fn regions(&self, py: Python<'_>) -> PyResult<Vec<(String, Vec<Row>)>> {
        self.0.ask(py, |model, it| {
            Ok(it.regions().map(|it| (it.mode, rows(model.variables(), it.constraints))).collect())
        })
    }

    fn picture(&self, py: Python<'_>, axes: Axes, settings: Settings) -> PyResult<Picture> {
        self.0.analyse(py, &settings, |it, options| Ok(it.plot(&plot_options(axes), options)?.into()))
    }
}

#[derive(IntoPyObject)]
pub struct SynthesisFacts {
    names: Vec<String>,
    ranges: Vec<(BigRational, BigRational)>,
    safe: Vec<Vec<Row>>,
    points: Vec<Vector>,
    is_complete: bool,
    reasons: Vec<String>,
    horizon: Option<BigRational>,
    seconds: f64,
    svg: Option<String>,
}

#[pymethods]
impl Synthesis {
    fn facts(&self, py: Python<'_>) -> PyResult<SynthesisFacts> {
        self.0.ask(py, |_, it| {
            Ok(SynthesisFacts {
                names: it.names().to_vec(),
                ranges: it.ranges().collect(),
                safe: it.safe_regions().map(|region| rows(it.names(), region)).collect(),
                points: it.unsafe_points().collect(),
                is_complete: it.is_complete(),
                reasons: it.reasons().to_vec(),
                horizon: it.horizon(),
                seconds: it.elapsed().as_secs_f64(),
                svg: it.to_svg().ok(),
            })
        })
    }

    fn to_text(&self, py: Python<'_>) -> PyResult<String> {
        self.0.ask(py, |_, it| Ok(it.to_text()))
    }

    fn to_json(&self, py: Python<'_>) -> PyResult<String> {
        self.0.ask(py, |_, it| Ok(it.to_json()))
    }

    fn proof(&self, py: Python<'_>) -> PyResult<Proof> {
        self.0.ask(py, |_, it| Ok(it.proof().into()))
    }

    fn runs(&self, py: Python<'_>, step: Option<f64>) -> PyResult<Vec<Run>> {
        self.0.runs(py, step, timecone::Synthesis::counterexamples)
    }
}
