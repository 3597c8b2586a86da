//! The automaton and the question of a certificate.
//!
//! Coordinate 0 is the number one, the variables follow, and then the choices of a flow or a jump. With a horizon,
//! there is one more variable, the last. The reader makes it a clock that starts at zero and stops each run there.

use std::collections::HashSet;

use serde_json::Value;

use crate::{Fact, Json, Number, Result, Vector, require};

/// The most variables, choices of one flow or jump, or properties.
const MAX_NAMES: usize = 1_000;

pub struct Model {
    pub variables: Vec<String>,
    pub horizon: Option<Number>,
    /// The number of coordinates of a state.
    pub width: usize,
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
        Vector::units(self.values.len()).into_iter().chain(choices.iter().map(Vector::constant)).collect()
    }
}

fn names(json: &Value, field: &str) -> Result<Vec<String>> {
    let names = json.each(field, |name| name.text().map(str::to_owned))?;
    require(names.len() <= MAX_NAMES, "a list has more than 1,000 names")?;
    require(names.iter().collect::<HashSet<_>>().len() == names.len(), "a name repeats").map(|()| names)
}

/// A list of affine facts about the first `width` coordinates.
fn set(json: &Value, width: usize) -> Result<Vec<Fact>> {
    json.items()?.iter().map(|fact| fact.fact(width).and_then(|fact| fact.form().map(|_| fact))).collect()
}

impl Model {
    pub fn read(json: &Value) -> Result<Self> {
        let horizon = json.field("horizon").map(Value::number).transpose()?;
        let variables = names(json, "variables")?;
        let properties = names(json, "properties")?;
        let width = 1 + variables.len() + usize::from(horizon.is_some());
        let mut model = Self { variables, horizon, width, properties, modes: vec![], initial: vec![] };
        let count = json["initial"].items().and(json["modes"].items())?.len();
        model.modes = json.each("modes", |mode| model.mode(mode, count))?;
        model.initial = json.each("initial", |json| {
            let mut facts = set(&json["facts"], width)?;
            facts.extend(model.clock().into_iter().flat_map(|it| [it.clone(), it.negated()]).map(Fact::of));
            Ok((json["mode"].index(count)?, facts))
        })?;
        Ok(model)
    }

    fn clock(&self) -> Option<Vector> {
        self.horizon.is_some().then(|| Vector::unit(self.width - 1))
    }

    /// A flow or a jump, given its values for the number one and for the clock.
    fn update(&self, json: &Value, one: Vector, clock: Option<Vector>) -> Result<Update> {
        let choices = names(json, "choices")?;
        let width = self.width + choices.len();
        let values = [vec![one], json.each("values", |it| it.form(width))?, Vec::from_iter(clock)].concat();
        require(values.len() == self.width, "`values` needs an item for each variable")?;
        Ok(Update { choices, values, constraints: set(&json["constraints"], width)? })
    }

    fn mode(&self, json: &Value, count: usize) -> Result<Mode> {
        json["jumps"].items()?;
        let name = json["name"].text()?.to_owned();
        let mut invariant = set(&json["invariant"], self.width)?;
        let horizon = self.horizon.iter().zip(self.clock());
        invariant.extend(horizon.map(|(end, clock)| Fact::of(Vector::constant(end).minus(&clock))));
        let flow = |flow| self.update(flow, Vector::zero(), self.clock().map(|_| Vector::unit(0)));
        let flow = json.field("flow").map(flow).transpose()?;
        let jumps = json.each("jumps", |jump| {
            let target = jump.field("target").map(|target| target.index(count)).transpose()?;
            Ok((target, self.update(jump, Vector::unit(0), self.clock())?))
        })?;
        let bad = json.each("bad", |sets| sets.items()?.iter().map(|it| set(it, self.width)).collect())?;
        require(bad.len() == self.properties.len(), "`bad` needs an item for each property")?;
        Ok(Mode { name, invariant, interior: set(&json["interior"], self.width)?, flow, jumps, bad })
    }
}
