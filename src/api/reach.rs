//! Bounding the reachable states.

use std::sync::Arc;
use std::time::{Duration, Instant};

use num_rational::BigRational;

use super::bound::variables_of;
use super::number::public;
use super::{Error, Model, Options, Regions, explain};
use crate::linear::{self, Linear};
use crate::model::{Formula, Output};
use crate::number::Rational;
use crate::proof::{Proved, Range};
use crate::search::{Extreme, Method, Narrowed, Purpose, narrow};
use crate::source::composed_name;

/// The share of the time that refinement may take. The rest is kept for turning the sets into polyhedra.
const REFINEMENT_SHARE: f64 = 0.7;

/// Polyhedra that together contain every reachable state. The checker has accepted them.
#[derive(Clone, Debug)]
pub struct Reach {
    pub(crate) model: Model,
    pub(crate) regions: Regions,
    /// Of the variables, and then of the outputs.
    pub(crate) ranges: Vec<NamedRange>,
    pub(crate) proved: Arc<Proved>,
    pub(crate) method: Method,
    pub(crate) elapsed: Duration,
}

/// The checked range of a variable or an output. Each array is about its lower end and then its upper one.
#[derive(Clone, Debug)]
pub(crate) struct NamedRange {
    pub name: String,
    pub range: Range,
    /// For an infinite end at which runs diverge: a value that a simulated one passes.
    pub diverges_past: [Option<Rational>; 2],
    /// For an end that refinement has not brought near the simulated runs: how far those go.
    pub loose_beside: [Option<Rational>; 2],
}

/// A convex set of states in one mode.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Region {
    /// The mode's name; in a network, that of each automaton's.
    pub mode: String,
    /// The set is where all of these hold.
    pub constraints: Vec<Inequality>,
}

/// `Σ coefficient · variable  relation  bound`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inequality {
    /// By the name of the variable. None is zero.
    pub coefficients: Vec<(String, BigRational)>,
    /// How the sum compares with the bound.
    pub relation: Relation,
    /// The right side.
    pub bound: BigRational,
}

/// A comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `<=`
    AtMost,
    /// `<`
    Below,
    /// `==`
    Equal,
}

impl Relation {
    pub(crate) fn of(relation: linear::Relation) -> Self {
        match relation {
            linear::Relation::Le => Self::AtMost,
            linear::Relation::Lt => Self::Below,
            linear::Relation::Eq => Self::Equal,
        }
    }
}

impl Inequality {
    /// A row whose coordinates have these names.
    pub(super) fn new(row: &linear::Constraint, names: &[String]) -> Self {
        Self {
            coefficients: row.normal.terms().iter().map(|(i, c)| (names[*i].clone(), public(c))).collect(),
            relation: Relation::of(row.relation),
            bound: public(&row.bound),
        }
    }
}

impl NamedRange {
    /// From the two ends of an expression.
    fn new(pair: &[Extreme]) -> Self {
        let values = |level: fn(&Extreme) -> Option<&Rational>| {
            [&pair[0], &pair[1]].map(|end| Some(end.bracket.objective().side.signed(level(end)?)))
        };
        Self {
            name: pair[0].bracket.objective().name.clone(),
            range: values(|end| Some(end.bracket.proved()?.level())),
            diverges_past: values(|end| end.diverges_past.as_ref()),
            loose_beside: values(|end| end.loose_beside.as_ref()),
        }
    }
}

impl Reach {
    /// The polyhedra. They may overlap.
    pub fn regions(&self) -> impl ExactSizeIterator<Item = Region> + '_ {
        self.regions.polytopes.iter().map(move |polytope| Region {
            mode: self.model.network.describe(&polytope.mode.locations),
            constraints: polytope
                .rows
                .iter()
                .map(|row| Inequality::new(row, self.model.variables()))
                .collect(),
        })
    }

    /// A lower and an upper bound on a variable or an output, each `None` if there is none. `None` for an unknown
    /// name.
    pub fn bounds(&self, variable: &str) -> Option<(Option<BigRational>, Option<BigRational>)> {
        Some(self.named(variable)?.range.each_ref().map(|end| end.as_ref().map(public)).into())
    }

    /// Whether a variable or an output lacks a lower bound because runs diverge, and the same for the upper one.
    /// That rests on a simulated run which goes very far, and is no proof. If a bound is missing otherwise, the
    /// analysis gave up. `None` for an unknown name.
    pub fn diverges(&self, variable: &str) -> Option<(bool, bool)> {
        Some(self.named(variable)?.diverges_past.each_ref().map(Option::is_some).into())
    }

    fn named(&self, name: &str) -> Option<&NamedRange> {
        let name = composed_name(name);
        self.ranges.iter().find(|range| range.name == name)
    }

    /// The bound on a run's total time, if the regions are not for all time.
    pub fn horizon(&self) -> Option<BigRational> {
        self.exact_horizon().map(public)
    }

    pub(crate) fn exact_horizon(&self) -> Option<&Rational> {
        self.proved.subject().horizon.as_ref()
    }
}

impl Model {
    /// Bounds the reachable states. Unless the options choose or tune an engine, it refines the sets until their
    /// ranges are near those of simulated runs, or stop shrinking. If no bound is found in time, the error
    /// [is inconclusive](Error::is_inconclusive).
    ///
    /// ```
    /// use timecone::{LoadOptions, Model, Options, parse_number};
    ///
    /// let text = "var x; mode m { flow x' = 1; invariant x <= 2.5; } init m where x == 0;";
    /// let reach = Model::parse(text, &LoadOptions::default())?.reach(&Options::default())?;
    /// assert_eq!(reach.bounds("x"), Some((Some(parse_number("0")?), Some(parse_number("5/2")?))));
    /// # Ok::<(), timecone::Error>(())
    /// ```
    pub fn reach(&self, options: &Options) -> Result<Reach, Error> {
        let started = Instant::now();
        let horizon = options.exact_horizon()?;
        let model = self.with_ranges_as_objectives(true)?;
        model.with_decider(horizon.as_ref(), options, |decider, budget| {
            let purpose = Purpose::of_reach(&decider.settings, budget.share(REFINEMENT_SHARE));
            let Narrowed { extremes, sets, .. } =
                narrow(decider, &decider.settings, &purpose, budget, &|_| {});
            let (proved, method) = sets.map_err(|why| {
                Error::inconclusive(explain::unknown(decider, &why, &explain::Progress::default()))
            })?;
            let brackets: Vec<_> = extremes.iter().map(|end| end.bracket.clone()).collect();
            let regions = Regions::of(&decider.modes, &proved, &brackets, budget)
                .map_err(|fault| Error::inconclusive(fault.to_string()))?;
            let mut ranges: Vec<_> = extremes.chunks(2).map(NamedRange::new).collect();
            // The regions are cut by the brackets, and give exact ends where those are rounded.
            for (variable, named) in ranges.iter_mut().enumerate().take(self.variables().len()) {
                for (side, end) in
                    regions.range(variable).into_iter().enumerate().filter(|(_, end)| end.is_some())
                {
                    named.range[side] = end;
                    named.diverges_past[side] = None;
                }
            }
            Ok(Reach { model: model.clone(), regions, ranges, proved, method, elapsed: started.elapsed() })
        })
    }

    /// The model with the extremes of each variable as objectives, and `with_outputs` those of each output too. An
    /// output that cannot be lowered is left out.
    pub(super) fn with_ranges_as_objectives(&self, with_outputs: bool) -> Result<Self, Error> {
        let written = self.network.written();
        let input = |(k, name): (usize, &String)| Output {
            name: name.clone(),
            value: Linear::unit(written.input(k)).into(),
        };
        let outputs =
            written.outputs.iter().cloned().chain(self.tested_inputs().map(input)).filter(|_| with_outputs);
        let outputs = outputs.filter(|output| written.is_comparable(&output.value.linear));
        let mut expressions: Vec<_> = variables_of(written).chain(outputs).collect();
        self.measuring(written.clone(), &expressions, &Formula::TRUE).or_else(|_| {
            expressions.retain(|it| it.value.linear.dimension() <= written.variables.len());
            self.measuring(written.clone(), &expressions, &Formula::TRUE)
        })
    }
}
