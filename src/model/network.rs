//! A network of affine hybrid automata over shared variables, as a file describes it.
//!
//! This is plain data, which every reader produces and every writer consumes. Nothing here validates it: the
//! indices of variables, inputs, labels and locations are assumed to be in range.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Formula, LabelId, LocationId, Notation, Objective};
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::number::Rational;

/// Automata that run side by side over shared real variables.
///
/// With `n` variables, constraints use three blocks of coordinates: `0..n` for the variables,
/// [`Self::primed`] for their derivatives or new values, and [`Self::input`] for the inputs.
/// Formulas and outputs use the first block only, unless the network is [as written](Notation).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Network {
    pub variables: Vec<String>,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    pub labels: Vec<String>,
    pub automata: Vec<Automaton>,
    /// The initial states are those that satisfy this and their invariants.
    pub initial: Formula,
    pub properties: Vec<Property>,
    /// What is to be bounded. No file has any, and a change of units or a horizon leaves them as they are.
    pub objectives: Vec<Objective>,
    /// Whether lowering has added borders that a run might cross infinitely often in a finite time.
    pub may_chatter: bool,
    /// Once the network is lowered, this has only the terms of nonlinear flows and resets.
    pub notation: Notation,
    /// The network that this one was lowered from, unless they are the same.
    pub written: Option<Arc<Network>>,
}

/// A disturbance that takes any value in its range at every instant, and anew at every jump.
#[derive(Clone, Debug, PartialEq)]
pub struct Input {
    pub name: String,
    /// `None` if there is no lower bound, and likewise for `high`.
    pub low: Option<Rational>,
    pub high: Option<Rational>,
    /// Whether equalities of flows and resets are solved for it, so that it is no choice where one defines it.
    pub is_algebraic: bool,
}

/// A name for an affine function of the variables. It has been substituted wherever it was used.
#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    pub name: String,
    pub value: Affine,
}

/// A named set of states that no run may reach.
#[derive(Clone, Debug, PartialEq)]
pub struct Property {
    pub name: String,
    pub bad: Formula,
}

/// One hybrid automaton of a network.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Automaton {
    /// Empty for the unnamed automaton of a flat model.
    pub name: String,
    /// Never empty.
    pub locations: Vec<Location>,
    /// A labelled transition fires only together with one from every automaton that lists its label.
    pub labels: BTreeSet<LabelId>,
}

/// A discrete state of one automaton, with the transitions that leave it.
#[derive(Clone, Debug, PartialEq)]
pub struct Location {
    pub name: String,
    /// Any formula without `at`; it need not be convex.
    pub invariant: Formula,
    /// Constraints on variables, derivatives and inputs. Those of all current locations are
    /// conjoined, and a derivative that none of them mentions is unconstrained.
    pub flow: Vec<Constraint>,
    /// No time passes here.
    pub urgent: bool,
    /// Set only by lowering, for a border between cases of a discontinuous flow.
    pub sliding: Option<Sliding>,
    pub transitions: Vec<Transition>,
}

/// How the flow of a location on a border relates to the mixes of the rates on its sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sliding {
    /// It allows only such mixes.
    Exact,
    /// It may allow other rates too. A proof must cover them, and a counterexample may not wait here.
    Enclosed,
}

/// An edge of one automaton, stored in the location that it leaves.
#[derive(Clone, Debug, PartialEq)]
pub struct Transition {
    pub target: LocationId,
    pub label: Option<LabelId>,
    /// Any formula without `at`.
    pub guard: Formula,
    /// The variables that may change. A variable keeps its value unless one of the transitions that fire
    /// together lists it.
    pub assigned: Vec<usize>,
    /// Constraints on old values, new values and inputs.
    pub reset: Vec<Constraint>,
    /// No time passes while the guards of this transition and of its synchronising partners all hold.
    pub urgent: bool,
}

impl Location {
    /// A location with no invariant, no flow and no transitions.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            invariant: Formula::TRUE,
            flow: Vec::new(),
            urgent: false,
            sliding: None,
            transitions: Vec::new(),
        }
    }
}

impl Transition {
    /// A transition with no label, no guard and no reset.
    pub fn to(target: LocationId) -> Self {
        Self {
            target,
            label: None,
            guard: Formula::TRUE,
            assigned: Vec::new(),
            reset: Vec::new(),
            urgent: false,
        }
    }
}

impl Automaton {
    /// All transitions, in the order of their source locations.
    pub fn transitions(&self) -> impl Iterator<Item = &Transition> {
        self.locations.iter().flat_map(|location| &location.transitions)
    }

    /// The rows of the flow that every location has.
    pub fn common_flow(&self) -> impl Iterator<Item = &Constraint> {
        let others: Vec<FxHashSet<_>> =
            self.locations[1..].iter().map(|it| it.flow.iter().collect()).collect();
        self.locations[0].flow.iter().filter(move |row| others.iter().all(|flow| flow.contains(row)))
    }

    pub fn transitions_mut(&mut self) -> impl Iterator<Item = &mut Transition> {
        self.locations.iter_mut().flat_map(|location| &mut location.transitions)
    }
}

/// The reset `x' == x`, in a network of `n` variables.
pub fn unchanged(variable: usize, n: usize) -> Constraint {
    Constraint::equal(&Linear::unit(n + variable) - &Linear::unit(variable), Rational::ZERO)
}

impl Network {
    /// The locations of all automata.
    pub fn locations(&self) -> impl Iterator<Item = &Location> {
        self.automata.iter().flat_map(|automaton| &automaton.locations)
    }

    /// The transitions of all automata.
    pub fn transitions(&self) -> impl Iterator<Item = &Transition> {
        self.automata.iter().flat_map(Automaton::transitions)
    }

    /// The coordinate of a variable's derivative in a flow, and of its new value in a reset.
    pub fn primed(&self, variable: usize) -> usize {
        self.variables.len() + variable
    }

    /// The coordinate of an input.
    pub fn input(&self, input: usize) -> usize {
        2 * self.variables.len() + input
    }

    /// The network with one more variable, the last: a clock that stops every run at `horizon`.
    pub(super) fn with_horizon(&self, horizon: &Rational) -> Self {
        let n = self.variables.len();
        let mut bounded = self.clone();
        // The clock adds a coordinate to the first block and one to the second, so later ones move up.
        let shifted = |i| i + usize::from(i >= n) + usize::from(i >= 2 * n);
        let shift = |constraint: &mut Constraint| *constraint = constraint.rename(shifted);
        bounded
            .notation
            .terms
            .iter_mut()
            .for_each(|term| *term = term.map_forms(|form| form.rename(shifted)));
        // The name must be unique, since proofs refer to variables by name. A model can declare any name in
        // backquotes, even this one.
        let mut name = "(time)".to_owned();
        while self.variables.contains(&name) {
            name = format!("({name})");
        }
        bounded.variables.push(name);
        let clock = Linear::unit(n);
        let rate = Linear::unit(bounded.primed(n));
        for location in bounded.automata.iter_mut().flat_map(|automaton| &mut automaton.locations) {
            location.flow.iter_mut().for_each(shift);
            location.transitions.iter_mut().flat_map(|transition| &mut transition.reset).for_each(shift);
        }
        for location in bounded.automata.iter_mut().take(1).flat_map(|automaton| &mut automaton.locations) {
            location.flow.push(Constraint::equal(rate.clone(), Rational::ONE));
            let in_time = Formula::holds(Constraint::at_most(clock.clone(), horizon.clone()));
            location.invariant = Formula::all([location.invariant.clone(), in_time]);
        }
        bounded.initial =
            Formula::all([bounded.initial, Formula::holds(Constraint::equal(clock, Rational::ZERO))]);
        bounded
    }

    /// Whether no variable ever moves between jumps, since each location is urgent or has only rates of zero.
    pub fn is_discrete_time(&self) -> bool {
        let rests = |row: &Constraint| {
            row.relation == Relation::Eq && row.normal.terms().len() == 1 && row.bound.is_zero()
        };
        self.locations().all(|location| location.urgent || location.flow.iter().all(rests))
    }

    /// The name of a vector of locations: `heating` in a flat model, and `pump.on, tank.filling` in a
    /// network. The automata that lowering has added are left out.
    pub fn describe(&self, locations: &[LocationId]) -> String {
        let automata = &self.written().automata;
        let describe = |(automaton, location): (&Automaton, &LocationId)| {
            let location = &automaton.locations[location.index()].name;
            if automata.len() == 1 || automaton.name.is_empty() {
                location.clone()
            } else {
                format!("{}.{location}", automaton.name)
            }
        };
        automata.iter().zip(locations).map(describe).collect::<Vec<_>>().join(", ")
    }
}
