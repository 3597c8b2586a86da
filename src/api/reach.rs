//! Bounding the reachable states.

use std::sync::Arc;
use std::time::{Duration, Instant};

use num_rational::BigRational;

use super::number::public;
use super::{Error, Model, Options, Regions, explain};
use crate::linear;
use crate::number::Rational;
use crate::proof::Proved;
use crate::search::Method;

/// Polyhedra that together contain every reachable state. The checker has accepted them.
#[derive(Clone, Debug)]
pub struct Reach {
    pub(crate) model: Model,
    pub(crate) regions: Regions,
    pub(crate) proved: Arc<Proved>,
    pub(crate) method: Method,
    pub(crate) elapsed: Duration,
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

impl Reach {
    /// The polyhedra. They may overlap.
    pub fn regions(&self) -> impl ExactSizeIterator<Item = Region> + '_ {
        let inequality = |row: &linear::Constraint| Inequality {
            coefficients: row
                .normal
                .terms()
                .iter()
                .map(|(i, c)| (self.model.variables()[*i].clone(), public(c)))
                .collect(),
            relation: match row.relation {
                linear::Relation::Le => Relation::AtMost,
                linear::Relation::Lt => Relation::Below,
                linear::Relation::Eq => Relation::Equal,
            },
            bound: public(&row.bound),
        };
        self.regions.polytopes.iter().map(move |polytope| Region {
            mode: self.model.network.describe(&polytope.mode.locations),
            constraints: polytope.rows.iter().map(inequality).collect(),
        })
    }

    /// A lower and an upper bound on a variable, each `None` if there is none. `None` for an unknown name.
    pub fn bounds(&self, variable: &str) -> Option<(Option<BigRational>, Option<BigRational>)> {
        let [low, high] = self.regions.range(self.model.variable(variable)?);
        Some((low.as_ref().map(public), high.as_ref().map(public)))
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
    /// Bounds the reachable states. If no bound is found in time, the error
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
        self.with_decider(horizon.as_ref(), options, |decider, budget| {
            let bound = decider.bound(budget);
            let (proved, method) = bound.map_err(|why| {
                Error::inconclusive(explain::unknown(decider, &why, &explain::Progress::default()))
            })?;
            let regions = Regions::of(&decider.modes, &proved, budget)
                .map_err(|fault| Error::inconclusive(fault.to_string()))?;
            Ok(Reach { model: self.clone(), regions, proved, method, elapsed: started.elapsed() })
        })
    }
}
