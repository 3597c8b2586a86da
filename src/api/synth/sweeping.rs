//! Makes the values that are to vary the start values of variables, and finds their box.

use num_rational::BigRational;

use crate::api::number::private;
use crate::api::{Error, Model, Quantity};
use crate::export::number;
use crate::limits::Budget;
use crate::linear::{Constraint, ExactLp, Linear, Maximum};
use crate::model::{Formula, Network};
use crate::number::Rational;
use crate::search::{Cell, MAX_SWEPT, Space};
use crate::source::{closest, composed_name};

const ONLY_AFFINE: &str = "a constant that --over varies must enter affinely: it cannot multiply a variable, or be a \
    period, a size or the bound of an input";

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
    range: Option<[Rational; 2]>,
    is_constant: bool,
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
        let varied = self.varied(wanted)?;
        let constants: Vec<_> = varied.iter().filter(|it| it.is_constant).map(|it| it.name.clone()).collect();
        let read = match constants.is_empty() {
            true => self.clone(),
            false => self
                .read_again(|request| request.varied = constants)
                .map_err(|it| it.with_help(ONLY_AFFINE))?,
        };
        let mut written = read.network.written().clone();
        let mut variables = Vec::new();
        for one in &varied {
            let unknown = || {
                let close =
                    closest(&one.name, read.variables()).map(|name| format!("; did you mean `{name}`?"));
                one.error(format!(
                    "the model has no parameter, scalar constant or variable of this name{}",
                    close.unwrap_or_default()
                ))
            };
            let variable = read.variable_by_suffix(&one.name).ok_or_else(unknown)?;
            if variables.contains(&variable) {
                return Err(one.error("this is named twice"));
            }
            variables.push(variable);
            match &one.range {
                Some(range) => give_range(&mut written, variable, range, !one.is_constant),
                None if one.is_constant => return Err(one.needs_range("this is a constant")),
                None => {}
            }
        }
        let model = read.rewritten(written)?;
        let values =
            Space::start_values(&model.system()?, &variables, &Budget::default()).map_err(Error::input)?;
        let values = values
            .ok_or_else(|| Error::input("the model has no initial state within the ranges of --over"))?;
        let mut program = ExactLp::new(variables.len(), &values.constraints());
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
        let domain = space.cell(values).filter(|domain| domain.volume > 0.0).ok_or_else(|| {
            Error::input("the initial states tie the values of --over to each other, or to one value, so they cannot vary freely")
        })?;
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
            let one = Varied { is_constant: self.variable_by_suffix(&name).is_none(), name, range };
            if one.range.as_ref().is_some_and(|[low, high]| low >= high) {
                Err(one.error("the first end of the range must be below the second"))
            } else if self.origin.request.set.iter().any(|(name, _)| *name == one.name) {
                Err(one.error("--set gives this a value"))
            } else {
                Ok(one)
            }
        };
        over.iter().map(varied).collect()
    }

    /// The variable with this name, or else the only one whose dotted name ends with it. In `.ha`, a constant of
    /// that name comes first.
    fn variable_by_suffix(&self, name: &str) -> Option<usize> {
        let suffix = format!(".{name}");
        let mut ending = (0..self.variables().len()).filter(|&i| self.variables()[i].ends_with(&suffix));
        let only = ending.next().filter(|_| ending.next().is_none() && self.is_spaceex());
        self.variable(name).or(only)
    }
}

/// Restricts a variable's start to a range. With `replaces`, the bounds on it that all initial states share are
/// dropped. Those that only some have say which mode goes with which value, and so they stay.
fn give_range(written: &mut Network, variable: usize, [low, high]: &[Rational; 2], replaces: bool) {
    let is_own = |part: &&Formula| {
        let mut read = part.constraints().into_iter().flat_map(|row| Quantity::behind(written, &row.normal));
        replaces && part.automata().is_empty() && read.all(|it| it == Quantity::Variable(variable))
    };
    let own = |case: &Formula| Vec::from_iter(case.conjuncts().iter().filter(is_own).cloned());
    let others = |case: &Formula| Formula::all(case.conjuncts().iter().filter(|part| !is_own(part)).cloned());
    let without_shared = |part: &Formula| match part {
        Formula::Any(cases) if cases.windows(2).all(|pair| own(&pair[0]) == own(&pair[1])) => {
            Formula::any(cases.iter().map(others))
        }
        part => part.clone(),
    };
    let unit = Linear::unit(variable);
    let range =
        [Constraint::at_least(&unit, low), Constraint::at_most(unit, high.clone())].map(Formula::holds);
    written.initial =
        Formula::all(others(&written.initial).conjuncts().iter().map(without_shared).chain(range));
}
