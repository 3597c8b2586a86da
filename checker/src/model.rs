//! The automaton and the question of a certificate.
//!
//! Coordinate 0 is the number one, the variables follow, and then the choices of a flow or a jump. With a horizon,
//! the reader adds a last variable: a clock that starts at zero and may not pass the horizon.

use std::collections::HashSet;

use num_traits::{One, Signed};
use serde_json::Value;

use crate::json::Json;
use crate::polynomial::Fact;
use crate::vector::{Number, Vector};
use crate::{Result, require};

/// The most variables, choices of one flow or jump, or properties.
const MAX_NAMES: usize = 1_000;

pub struct Model {
    pub variables: Vec<String>,
    pub horizon: Option<Number>,
    pub properties: Vec<String>,
    pub modes: Vec<Mode>,
    /// The initial states, as convex sets with their modes.
    pub initial: Vec<(usize, Vec<Fact>)>,
}

pub struct Mode {
    pub name: String,
    pub invariant: Vec<Fact>,
    /// These hold between the two ends of a wait.
    pub interior: Vec<Fact>,
    /// `None` if no time may pass.
    pub flow: Option<Update>,
    /// Each with its target, or `None` for a mode that the model does not list.
    pub jumps: Vec<(Option<usize>, Update)>,
    /// For each property, the convex sets of bad states.
    pub bad: Vec<Vec<Vec<Fact>>>,
}

/// A flow or a jump.
pub struct Update {
    pub choices: Vec<String>,
    /// The derivative or the new value of each coordinate of a state.
    pub values: Vec<Vector>,
    /// What the state and the choices must satisfy.
    pub constraints: Vec<Fact>,
}

impl Update {
    /// The substitution that keeps the state and gives these values to the choices.
    pub fn choosing(&self, choices: &[Number]) -> Vec<Vector> {
        (0..self.values.len()).map(Vector::unit).chain(choices.iter().map(Vector::constant)).collect()
    }
}

fn names(json: &Value, field: &str) -> Result<Vec<String>> {
    let names = json.each(field, |name| name.text().map(str::to_owned))?;
    require(names.len() <= MAX_NAMES, "a list has more than 1,000 names")?;
    require(names.iter().collect::<HashSet<_>>().len() == names.len(), "a name repeats").map(|()| names)
}

impl Model {
    pub fn read(json: &Value) -> Result<Self> {
        let horizon = Some(&json["horizon"]).filter(|it| !it.is_null()).map(Value::number).transpose()?;
        require(!horizon.as_ref().is_some_and(Number::is_negative), "the horizon is negative")?;
        let (variables, properties) = (names(json, "variables")?, names(json, "properties")?);
        let mut model = Self { variables, horizon, properties, modes: Vec::new(), initial: Vec::new() };
        let count = json.list("modes")?.len();
        model.modes = json.each("modes", |mode| model.mode(mode, count))?;
        model.initial = json.each("initial", |set| {
            let mut facts = set.each("facts", |fact| model.fact(fact, 0))?;
            let at_zero = model.clock().into_iter().flat_map(|clock| [clock.clone(), clock.negated()]);
            facts.extend(at_zero.map(|form| Fact::new(form, false)));
            Ok((set["mode"].index(count)?, facts))
        })?;
        Ok(model)
    }

    /// The number of coordinates of a state.
    pub fn width(&self) -> usize {
        1 + self.variables.len() + usize::from(self.horizon.is_some())
    }

    fn clock(&self) -> Option<Vector> {
        self.horizon.is_some().then(|| Vector::unit(self.width() - 1))
    }

    /// The coordinate here of each one in the text of the model, which has no clock before its choices.
    fn coordinates(&self, choices: usize) -> Vec<Vector> {
        (0..=self.variables.len()).chain((self.width()..).take(choices)).map(Vector::unit).collect()
    }

    fn fact(&self, json: &Value, choices: usize) -> Result<Fact> {
        let fact = json.fact(1 + self.variables.len() + choices)?;
        let form = fact.form()?;
        Ok(Fact::new(
            if self.horizon.is_some() { form.times(&self.coordinates(choices)) } else { form },
            fact.is_strict,
        ))
    }

    /// A flow or a jump, given its values for the number one and for the clock.
    fn update(&self, json: &Value, one: Vector, clock: Option<Vector>) -> Result<Update> {
        let choices = names(json, "choices")?;
        let coordinates = self.coordinates(choices.len());
        let mut values = vec![one];
        json.pairs("values", &self.variables, |_, value| {
            value.form(coordinates.len()).map(|value| values.push(value.times(&coordinates)))
        })?;
        values.extend(clock);
        let constraints = json.each("constraints", |fact| self.fact(fact, choices.len()))?;
        Ok(Update { choices, values, constraints })
    }

    fn mode(&self, json: &Value, count: usize) -> Result<Mode> {
        let set = |json: &Value| json.items()?.iter().map(|fact| self.fact(fact, 0)).collect::<Result<_>>();
        let mut invariant = json.each("invariant", |fact| self.fact(fact, 0))?;
        let left = self.horizon.iter().zip(self.clock());
        invariant.extend(
            left.map(|(end, clock)| Fact::new(Vector::constant(end).plus(&-Number::one(), &clock), false)),
        );
        let flow = Some(&json["flow"]).filter(|flow| !flow.is_null());
        let flow = flow.map(|flow| self.update(flow, Vector::zero(), self.clock().map(|_| Vector::unit(0))));
        let jumps = json.each("jumps", |jump| {
            let target = Some(&jump["target"]).filter(|it| !it.is_null()).map(|it| it.index(count));
            Ok((target.transpose()?, self.update(jump, Vector::unit(0), self.clock())?))
        })?;
        let bad = json.each("bad", |sets| sets.items()?.iter().map(set).collect())?;
        require(bad.len() == self.properties.len(), "`bad` needs an item for each property")?;
        let interior = json.each("interior", |fact| self.fact(fact, 0))?;
        Ok(Mode {
            name: json["name"].text()?.to_owned(),
            invariant,
            interior,
            flow: flow.transpose()?,
            jumps,
            bad,
        })
    }
}
