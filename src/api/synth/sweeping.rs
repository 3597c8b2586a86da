//! Makes the values that are to vary the start values of variables, and finds their box.

use num_rational::BigRational;

use crate::api::number::private;
use crate::api::{Error, Model, Quantity};
use crate::export::number;
use crate::linear::{Constraint, ExactLp, Linear, Maximum};
use crate::model::{Formula, Network};
use crate::number::Rational;
use crate::search::{Cell, MAX_SWEPT, Space, StartValues};
use crate::source::{closest, composed_name};

const AS_PARAMETER: &str = "a constant that --over varies is read as a `param`: it cannot be a period, a size or the \
    bound of an input, or multiply a variable in a guard or an invariant";
const GAPS: &str = "between the values of --over that have initial states lie others that have none, and a region \
    would seem to call those safe; choose ranges with no such gap, or let `init` allow every value";

/// What [`Model::synth`] varies.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SynthOptions {
    /// The name of a parameter, a constant or a variable, with its least and its greatest value. A constant needs
    /// those. For the others they replace the model's own bounds. If the list is empty, every parameter varies.
    pub over: Vec<(String, Option<(BigRational, BigRational)>)>,
}

/// A model in which some start values range over a box.
pub(super) struct Sweeping {
    pub model: Model,
    pub names: Vec<String>,
    pub variables: Vec<usize>,
    pub space: Space,
    pub domain: Cell,
}

/// One name of `--over`.
struct Varied {
    name: String,
    /// The whole dotted name that it stands for.
    meant: String,
    range: Option<[Rational; 2]>,
}

impl Varied {
    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::input(format!("--over {}: {cause}", self.name))
    }

    fn needs_range(&self, cause: &str) -> Error {
        self.error(format!("{cause}; give it a range, as in --over {}=0..1", self.name))
    }
}

impl Model {
    pub(super) fn sweeping(&self, wanted: &SynthOptions) -> Result<Sweeping, Error> {
        self.questions(None, Default::default())?;
        let mut varied = self.varied(wanted)?;
        if self.is_spaceex() {
            // The end of a dotted name will do if no other variable or constant has it, whether fixed or not.
            let widest = self.varying(&varied)?;
            for one in &mut varied {
                one.meant = widest.name_with_suffix(one)?;
            }
        }
        let read = self.varying(&varied)?;
        // In SpaceEx, an input whose bounds are not numbers may be read as a variable, which jumps then keep.
        if let Some(input) = self.network.written().inputs.iter().find(|it| read.variable(&it.name).is_some())
        {
            return Err(Error::input(format!("the bounds of `{}` would vary; {AS_PARAMETER}", input.name)));
        }
        let mut variables = Vec::new();
        let mut replaced = Vec::new();
        let mut rows = Vec::new();
        for one in &varied {
            let variable = read.variable(&one.meant).ok_or_else(|| read.no_variable(one))?;
            if variables.contains(&variable) {
                return Err(one.error("this is named twice"));
            }
            variables.push(variable);
            let is_constant = self.variable(&one.meant).is_none();
            if let Some([low, high]) = &one.range {
                let unit = Linear::unit(variable);
                rows.extend([Constraint::at_least(&unit, low), Constraint::at_most(unit, high.clone())]);
                replaced.extend((!is_constant).then_some(variable));
            } else if is_constant {
                return Err(one.needs_range("this is a constant"));
            }
        }
        let mut written = read.network.written().clone();
        let kept = without_shared_bounds(&written, &replaced);
        written.initial = Formula::all([kept].into_iter().chain(rows.into_iter().map(Formula::holds)));
        let model = read.rewritten(written)?;
        let values = StartValues::of(&model.system()?, &variables).map_err(Error::input)?;
        let values = values
            .ok_or_else(|| Error::input("the model has no initial state within the ranges of --over"))?;
        let mut program = ExactLp::new(variables.len(), &values.hull.constraints());
        let range = |(axis, one): (usize, &Varied)| {
            let unit = Linear::unit(axis);
            match (&one.range, program.maximize(&-&unit), program.maximize(&unit)) {
                (Some(range), ..) => Ok(range.clone()),
                (_, Maximum::Finite(low), Maximum::Finite(high)) if -&low < high => Ok([-low, high]),
                (_, Maximum::Finite(_), Maximum::Finite(only)) => {
                    Err(one.needs_range(&format!("its only value at the start is {}", number(&only))))
                }
                _ => Err(one.needs_range("the model does not bound it")),
            }
        };
        let space = Space { ranges: varied.iter().enumerate().map(range).collect::<Result<_, _>>()? };
        let domain = space.cell(values.hull.clone()).filter(|domain| domain.volume > 0.0).ok_or_else(|| {
            Error::input("the initial states tie the values of --over to each other, or to one value, so they cannot vary freely")
        })?;
        if !values.fill(&space, &domain) {
            return Err(Error::input(GAPS));
        }
        Ok(Sweeping {
            model,
            names: varied.into_iter().map(|it| it.name).collect(),
            variables,
            space,
            domain,
        })
    }

    /// What is wanted, or else every parameter.
    fn varied(&self, wanted: &SynthOptions) -> Result<Vec<Varied>, Error> {
        let parameters: Vec<_> = self.parameters().iter().map(|name| (name.clone(), None)).collect();
        let over = if wanted.over.is_empty() { &parameters } else { &wanted.over };
        if over.is_empty() {
            return Err(Error::input(
                "the model has no `param`; name what is to vary, as in --over NAME=0..1",
            ));
        } else if over.len() > MAX_SWEPT {
            let count = over.len();
            return Err(Error::input(format!(
                "at most {MAX_SWEPT} values can vary at once, not {count}; name them with --over"
            )));
        }
        let varied = |(name, range): &(String, Option<(_, _)>)| {
            let range = range
                .as_ref()
                .map(|(low, high)| Ok::<_, Error>([private(low)?, private(high)?]))
                .transpose()?;
            let name = composed_name(name);
            let one = Varied { meant: name.clone(), name, range };
            if one.range.as_ref().is_some_and(|[low, high]| low >= high) {
                Err(one.error("the first end of the range must be below the second"))
            } else if self.request.set.iter().any(|(name, _)| *name == one.name) {
                Err(one.error("--set gives this a value"))
            } else {
                Ok(one)
            }
        };
        over.iter().map(varied).collect()
    }

    /// The model with a parameter in place of each constant that is meant.
    fn varying(&self, varied: &[Varied]) -> Result<Self, Error> {
        let constants: Vec<_> =
            varied.iter().map(|it| it.meant.clone()).filter(|name| self.variable(name).is_none()).collect();
        if constants.is_empty() {
            return Ok(self.clone());
        }
        self.read_again(|request| request.varied = constants).map_err(|it| it.with_help(AS_PARAMETER))
    }

    /// The name as it was given if the model has it, or else that of the only variable that ends with it.
    fn name_with_suffix(&self, one: &Varied) -> Result<String, Error> {
        let suffix = format!(".{}", one.name);
        let is_known = self.variable(&one.name).is_some() || self.other_kind(&one.name).is_some();
        match Vec::from_iter(self.variables().iter().filter(|name| !is_known && name.ends_with(&suffix)))[..]
        {
            [] => Ok(one.name.clone()),
            [only] => Ok(only.clone()),
            [first, second, ..] => Err(one.error(format!("this may be `{first}` or `{second}`"))),
        }
    }

    /// What a name is, if it is of a kind that has no start value.
    fn other_kind(&self, name: &str) -> Option<&'static str> {
        let written = self.network.written();
        let input = written.inputs.iter().any(|it| it.name == name).then_some("an input");
        input.or(written.outputs.iter().any(|it| it.name == name).then_some("an output"))
    }

    fn no_variable(&self, one: &Varied) -> Error {
        if let Some(kind) = self.other_kind(&one.name) {
            return one
                .error(format!("this is {kind}, and only parameters, constants and start values can vary"));
        }
        let close = closest(&one.name, self.variables()).map(|name| format!("; did you mean `{name}`?"));
        let close = close.unwrap_or_default();
        one.error(format!("the model has no parameter, scalar constant or variable of this name{close}"))
    }
}

/// The initial set, without each bound on one of some variables that all initial states share. Those that only some
/// have say which mode goes with which value, and so they stay.
fn without_shared_bounds(written: &Network, variables: &[usize]) -> Formula {
    let is_bound = |part: &Formula| {
        let read = || part.constraints().into_iter().flat_map(|row| Quantity::behind(written, &row.normal));
        let reads_only = |variable: &usize| read().all(|it| it == Quantity::Variable(*variable));
        part.automata().is_empty() && variables.iter().any(reads_only)
    };
    let without_shared = |part: &Formula| {
        let Formula::Any(cases) = part else { return part.clone() };
        let is_shared =
            |part: &Formula| is_bound(part) && cases.iter().all(|case| case.conjuncts().contains(part));
        let others =
            |case: &Formula| Formula::all(case.conjuncts().iter().filter(|it| !is_shared(it)).cloned());
        Formula::any(cases.iter().map(others))
    };
    Formula::all(written.initial.conjuncts().iter().filter(|part| !is_bound(part)).map(without_shared))
}
