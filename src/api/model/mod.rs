//! A model that has been read.

mod bundle;
mod rereading;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::Error;
use crate::export;
use crate::language::{GivenProperty, RoundedConstant};
use crate::load::{self, Loaded, Request};
use crate::model::{Network, Property, Subject, System, Units};
use crate::number::Rational;
use crate::proof::Question;
use crate::search::balancing_units;
use crate::source::{Diagnostics, composed_name};

/// How to read a model.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// The cfg of a SpaceEx model, in place of the one beside it.
    pub cfg: Option<PathBuf>,
    /// New values of constants, by name.
    pub set: Vec<(String, String)>,
    /// A formula that replaces the model's properties with one named `forbidden`.
    pub forbid: Option<String>,
    /// The properties to keep, by name. All are kept if this is empty.
    pub properties: Vec<String>,
    /// Accepts a model with no initial state, which can then only be described.
    pub describe_only: bool,
}

/// A network of hybrid automata, with its properties. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) network: Arc<Network>,
    pub(crate) rounded: Arc<[RoundedConstant]>,
    /// The same model with variables in place of its tested inputs, which a proof may be about.
    with_input_variables: Option<Arc<Network>>,
    warnings: Diagnostics,
    parameters: Arc<[String]>,
    /// How it was read, with all that was read, so that it can be read again.
    pub(super) request: Arc<Request>,
    /// The properties that were kept, by name. All were if this is empty.
    kept: Arc<[String]>,
    /// The units in which the model is analysed, once they are needed.
    units: Arc<OnceLock<Arc<Units>>>,
}

impl LoadOptions {
    fn request(&self) -> Request {
        Request {
            cfg: self.cfg.clone(),
            set: self.set.iter().map(|(name, value)| (composed_name(name), value.clone())).collect(),
            properties: self.forbid.clone().map(|formula| vec![GivenProperty::Forbidden(formula)]),
            allow_no_start: self.describe_only,
            ..Request::default()
        }
    }
}

impl Model {
    /// Reads a `.ha`, SpaceEx `.xml` or Flow* `.model` file.
    pub fn open(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Self, Error> {
        Self::new(
            load::file(path.as_ref(), &options.request()),
            options.request(),
            options.properties.clone(),
        )
    }

    /// Reads text in the modelling language. An `include` or a `load` is relative to the current directory.
    pub fn parse(text: &str, options: &LoadOptions) -> Result<Self, Error> {
        Self::new(
            load::text("model.ha", text, &options.request()),
            options.request(),
            options.properties.clone(),
        )
    }

    /// `kept` names the properties to keep. All are kept if it is empty.
    fn new(loaded: Result<Loaded, Diagnostics>, request: Request, kept: Vec<String>) -> Result<Self, Error> {
        let Loaded { mut network, warnings, contents, rounded, parameters, mut with_input_variables } =
            loaded.map_err(Error::source)?;
        let names: Vec<_> = network.properties.iter().map(|property| property.name.as_str()).collect();
        let wanted: Vec<_> = kept.iter().map(|name| composed_name(name)).collect();
        if let Some(missing) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
            let known = if names.is_empty() {
                "it has none".to_owned()
            } else {
                format!("it has `{}`", names.join("`, `"))
            };
            return Err(Error::input(format!("the model has no property `{missing}`; {known}")));
        }
        let is_wanted = |property: &Property| wanted.is_empty() || wanted.contains(&property.name);
        for network in with_input_variables.iter_mut().chain([&mut network]) {
            network.properties.retain(is_wanted);
            network
                .written
                .iter_mut()
                .for_each(|written| Arc::make_mut(written).properties.retain(is_wanted));
        }
        Ok(Self {
            network: network.into(),
            request: Request { remembered: contents, ..request }.into(),
            kept: kept.into(),
            parameters: parameters.into(),
            rounded: rounded.into(),
            with_input_variables: with_input_variables.map(Arc::new),
            warnings,
            units: Arc::default(),
        })
    }

    /// The names of the state variables.
    pub fn variables(&self) -> &[String] {
        &self.network.written().variables
    }

    /// The names of the inputs.
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        self.network.written().inputs.iter().map(|input| input.name.as_str())
    }

    /// The names of the outputs.
    pub fn outputs(&self) -> impl Iterator<Item = &str> {
        self.network.written().outputs.iter().map(|output| output.name.as_str())
    }

    /// The names of the variables that are parameters, whose values never change.
    pub fn parameters(&self) -> &[String] {
        &self.parameters
    }

    /// The names of the properties.
    pub fn properties(&self) -> impl Iterator<Item = &str> {
        self.network.properties.iter().map(|property| property.name.as_str())
    }

    /// A writer of formulas about the model, with its names as a user types them.
    pub(crate) fn spelling(&self) -> crate::export::Spelling<'_> {
        crate::export::spelling(
            self.network.written(),
            &self.texts().iter().map(|(_, text)| text.as_str()).collect::<Vec<_>>(),
        )
    }

    /// Every text that was read, with its path, the main one first.
    pub(crate) fn texts(&self) -> &[(PathBuf, String)] {
        &self.request.remembered.texts
    }

    /// The files that the model was read from, the main one first and those of matrices last.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let texts = self.texts().iter().map(|(path, _)| path);
        let mut seen = BTreeSet::new();
        texts.chain(&self.warnings.files).filter(move |path| seen.insert(*path)).map(PathBuf::as_path)
    }

    /// What looked like a slip while reading, as a terminal shows it. Empty if nothing did.
    pub fn warnings(&self, colour: bool) -> String {
        self.warnings.render(colour)
    }

    /// The model in the modelling language, with templates and loops expanded.
    pub fn to_ha(&self) -> String {
        export::ha(&self.network)
    }

    /// The model as SpaceEx XML, and a cfg that forbids the union of its properties.
    pub fn to_spaceex(&self) -> Result<(String, String), Error> {
        export::spaceex(&self.network).map_err(Error::input)
    }

    /// The index of the variable that a user names.
    pub(crate) fn variable(&self, name: &str) -> Option<usize> {
        let name = composed_name(name);
        self.variables().iter().position(|variable| *variable == name)
    }

    /// The same model with variables in place of its tested inputs, if a proof names one of those as a variable.
    pub(crate) fn as_proof_has_it(&self, variables: &[String]) -> Option<Self> {
        let network = self.with_input_variables.clone()?;
        let is_named = self.network.inputs.iter().any(|input| variables.contains(&input.name));
        is_named.then(|| Self { network, with_input_variables: None, units: Arc::default(), ..self.clone() })
    }

    /// The inputs that its formulas test, if its format would have them for variables.
    pub(crate) fn tested_inputs(&self) -> impl Iterator<Item = (usize, &String)> {
        let inputs = self.network.written().inputs.iter().map(|input| &input.name).enumerate();
        inputs
            .filter(|(_, name)| self.with_input_variables.iter().any(|other| other.variables.contains(name)))
    }

    /// The model in the given units.
    pub(crate) fn subject(&self, horizon: Option<&Rational>, units: Arc<Units>) -> Result<Subject, Error> {
        if self.request.allow_no_start {
            return Err(Error::input("the model was read with `describe_only`, so it cannot be analysed"));
        }
        Ok(Subject { model: self.network.clone(), horizon: horizon.cloned(), units })
    }

    /// The units in which the searches work.
    pub(crate) fn balanced_units(&self) -> Arc<Units> {
        self.units.get_or_init(|| balancing_units(&self.network).into()).clone()
    }

    /// The system for all time, in the model's own units.
    pub(crate) fn system(&self) -> Result<System, Error> {
        Ok(self.subject(None, Arc::default())?.system())
    }

    /// One for each property, and there is at least one.
    pub(crate) fn questions(
        &self,
        horizon: Option<&Rational>,
        units: Arc<Units>,
    ) -> Result<Vec<Question>, Error> {
        if self.network.properties.is_empty() {
            let path = self.files().next().unwrap_or(Path::new("the model")).display();
            return Err(Error::input(format!(
                "{path} has no property; add an `assert` or a `forbid`, or give --forbid FORMULA"
            )));
        }
        Ok(Question::all(&self.subject(horizon, units)?))
    }
}
