//! The composed automaton as a certificate lists it, in the model's own units.
//!
//! Each list of rows here is in the order in which the checker has it, since sums name their premises by index.
//! The rows about the clock of a horizon are left out of the file, and the checker adds them after the others.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::{Value, json};

use super::obstacle::{MAX_NAMES, Obstacle};
use super::text::{self, inequalities};
use crate::flowpipe::{Dynamics, ModeCache, ModeData, is_stated_by};
use crate::limits::Budget;
use crate::linear::{Affine, Constraint, Linear};
use crate::model::{Choice, ModeId, Property, System, Update, make_distinct};
use crate::number::Rational;

/// If the jumps connect more modes than this, only those that the evidence names are listed.
const MAX_CONNECTED: usize = 1_000;

pub struct Automaton<'a> {
    system: &'a System,
    properties: Vec<&'a str>,
    /// The number of variables, with the clock of a horizon.
    pub dimension: usize,
    pub modes: Vec<Mode>,
    pub initial: Vec<(usize, Vec<Constraint>)>,
    indices: FxHashMap<ModeId, usize>,
}

pub struct Mode {
    pub data: Arc<ModeData>,
    pub invariant: Vec<Constraint>,
    /// The strict rows of a piece, whose closure is the invariant.
    pub interior: Vec<Constraint>,
    /// The constraints of the flow.
    pub allowed: Vec<Constraint>,
    /// The constraints of each jump.
    pub enabled: Vec<Vec<Constraint>>,
    /// For each property, the convex sets of bad states.
    pub bad: Vec<Vec<Vec<Constraint>>>,
}

impl Mode {
    pub fn dynamics(&self) -> Option<&Dynamics> {
        self.data.dynamics.as_deref()
    }
}

/// Adds the modes that are not yet in a list.
fn extend(list: &mut Vec<ModeId>, seen: &mut FxHashSet<ModeId>, more: impl Iterator<Item = ModeId>) {
    list.extend(more.filter(|id| seen.insert(id.clone())));
}

/// The constraints of a flow, and then the ranges of its choices where only several of them together give those. The
/// checker takes a choice for unbounded unless a fact about it alone says otherwise.
fn allowed(dynamics: &Dynamics) -> Vec<Constraint> {
    let mut rows = inequalities(&dynamics.flow.constraints);
    for choice in 0..dynamics.flow.choices.len() {
        let Some((low, high)) = dynamics.range(choice) else { continue };
        let form = Linear::unit(dynamics.dimension + choice);
        for side in [Constraint::at_least(&form, &low), Constraint::at_most(form, high)] {
            rows.extend((!is_stated_by(&rows, &side)).then_some(side));
        }
    }
    rows
}

/// The names, with their repeats numbered as in a model.
fn distinct(names: impl Iterator<Item = impl ToString>) -> Vec<String> {
    let mut names: Vec<_> = names.map(|name| name.to_string()).collect();
    make_distinct(&mut names);
    names
}

impl<'a> Automaton<'a> {
    /// `needed` are the modes that the evidence names.
    pub fn new<'m>(
        cache: &ModeCache<'a>,
        properties: &[&'a Property],
        needed: impl Iterator<Item = &'m ModeId>,
        budget: &Budget,
    ) -> Result<Self, Obstacle> {
        let system = cache.system;
        let network = system.network();
        let mut formulas = properties.iter().map(|it| &it.bad).chain([&network.initial]);
        if !network.notation.terms.is_empty() || formulas.any(|it| !it.quadrics().is_empty()) {
            return Err(Obstacle::Nonlinear);
        } else if system.subject().model.variables.len().max(properties.len()) > MAX_NAMES {
            return Err(Obstacle::TooManyNames);
        }
        let starts = system.starts()?;
        let mut ids = Vec::new();
        let mut seen = FxHashSet::default();
        extend(&mut ids, &mut seen, starts.iter().map(|start| start.mode.clone()));
        let started = ids.len();
        let mut next = 0;
        while next < ids.len() && ids.len() <= MAX_CONNECTED {
            budget.poll()?;
            let mode = cache.get(&ids[next])?;
            extend(&mut ids, &mut seen, mode.jumps.iter().map(|jump| jump.target.clone()));
            next += 1;
        }
        if next < ids.len() {
            ids.truncate(started);
            seen = ids.iter().cloned().collect();
        }
        extend(&mut ids, &mut seen, needed.cloned());

        let mut automaton = Self {
            system,
            properties: properties.iter().map(|it| it.name.as_str()).collect(),
            dimension: system.dimension(),
            modes: Vec::new(),
            initial: Vec::new(),
            indices: ids.iter().cloned().zip(0..).collect(),
        };
        for id in &ids {
            budget.poll()?;
            automaton.modes.push(automaton.mode(cache.get(id)?, properties)?);
        }
        for start in &starts {
            let mode = automaton.indices[&start.mode];
            let own = start.states.iter().filter(|row| !automaton.modes[mode].data.domain.contains(row));
            let mut rows = automaton.timeless(own);
            let at_zero = automaton.clock().map(|clock| Constraint::equal(-&clock, Rational::ZERO));
            rows.extend(inequalities(&at_zero));
            automaton.initial.push((mode, rows));
        }
        Ok(automaton)
    }

    fn clock(&self) -> Option<Linear> {
        self.system.subject().horizon.is_some().then(|| Linear::unit(self.dimension - 1))
    }

    /// The number of the model's own variables.
    fn variables(&self) -> usize {
        self.system.subject().model.variables.len()
    }

    fn is_timeless(&self, row: &Constraint) -> bool {
        !(self.variables()..self.dimension).any(|clock| row.normal.mentions(clock))
    }

    /// The inequalities that are not about the clock of a horizon.
    fn timeless<'r>(&self, rows: impl IntoIterator<Item = &'r Constraint>) -> Vec<Constraint> {
        inequalities(rows.into_iter().filter(|row| self.is_timeless(row)))
    }

    fn mode(&self, data: Arc<ModeData>, properties: &[&Property]) -> Result<Mode, Obstacle> {
        let mut updates = data.flow.iter().chain(data.jumps.iter().map(|jump| &jump.reset));
        if updates.any(|update| update.choices.len() > MAX_NAMES) {
            return Err(Obstacle::TooManyNames);
        }
        let mut invariant = self.timeless(&data.domain);
        let horizon = self.system.subject().horizon.clone();
        invariant.extend(self.clock().zip(horizon).map(|(clock, end)| Constraint::at_most(clock, end)));
        let interior = self.timeless(data.invariant.iter().filter(|row| !data.domain.contains(row)));
        let mut bad = Vec::new();
        for property in properties {
            let cases = property.bad.at(&data.id.locations).cases("a bad set")?;
            bad.push(cases.iter().map(|case| inequalities(case.iter().chain(&interior))).collect());
        }
        let allowed = data.dynamics.as_deref().map(allowed).unwrap_or_default();
        let enabled =
            data.jumps.iter().map(|it| self.timeless(it.enabled.iter().chain(&it.open_faces))).collect();
        Ok(Mode { data, invariant, interior, allowed, enabled, bad })
    }

    /// The index of a mode, if it is listed.
    pub fn index(&self, id: &ModeId) -> Option<usize> {
        self.indices.get(id).copied()
    }

    fn facts(&self, rows: &[Constraint]) -> Vec<String> {
        text::facts(&self.timeless(rows))
    }

    fn update(&self, update: &Update, constraints: &[Constraint]) -> Value {
        let network = self.system.network();
        let choices = update.choices.iter().map(|choice| match *choice {
            Choice::Primed(variable) => &network.variables[variable],
            Choice::Input(input) => &network.inputs[input].name,
            Choice::Term(_) => unreachable!("the network is affine"),
        });
        let values = values(update, self.variables());
        let values: Vec<_> = values.iter().map(text::form).collect();
        json!({"choices": distinct(choices), "values": values, "constraints": self.facts(constraints)})
    }

    pub fn to_json(&self) -> Value {
        let mode = |mode: &Mode| {
            let jump = |(jump, enabled): (&crate::model::Jump, &Vec<Constraint>)| {
                let mut json = self.update(&jump.reset, enabled);
                json["target"] = json!(self.index(&jump.target));
                json
            };
            let sets =
                |sets: &Vec<Vec<Constraint>>| sets.iter().map(|set| self.facts(set)).collect::<Vec<_>>();
            json!({
                "name": self.system.name(&mode.data.id),
                "invariant": self.facts(&mode.invariant),
                "interior": self.facts(&mode.interior),
                "flow": mode.data.flow.as_ref().map(|flow| self.update(flow, &mode.allowed)),
                "jumps": Vec::from_iter(mode.data.jumps.iter().zip(&mode.enabled).map(jump)),
                "bad": Vec::from_iter(mode.bad.iter().map(sets)),
            })
        };
        let subject = self.system.subject();
        let initial =
            self.initial.iter().map(|(mode, rows)| json!({"mode": mode, "facts": self.facts(rows)}));
        json!({
            "variables": distinct(subject.model.variables.iter()),
            "horizon": subject.horizon.as_ref().map(Rational::to_string),
            "properties": distinct(self.properties.iter()),
            "modes": Vec::from_iter(self.modes.iter().map(mode)),
            "initial": Vec::from_iter(initial),
        })
    }
}

/// The derivative or the new value of each of the first variables.
pub fn values(update: &Update, variables: usize) -> Vec<Affine> {
    (0..variables).map(|i| update.value(i).cloned().unwrap_or_else(|| Linear::unit(i).into())).collect()
}
