//! What the proof rules need to know of a flow `x′ = f(x, u)`: how fast a linear form can change.
//!
//! The choices `u` are the inputs and the rates that are given by a range. Each bound on them is computed
//! once.

use std::sync::{Arc, OnceLock};

use super::StateSpace;
use crate::geometry::HPolyhedron;
use crate::limits::Cache;
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::model::Update;
use crate::number::Rational;

/// A flow, with bounds on what its choices can do.
#[derive(Debug)]
pub struct Dynamics {
    pub flow: Arc<Update>,
    /// The number of variables.
    pub dimension: usize,
    suprema: Cache<Linear, Option<Rational>>,
    state_space: OnceLock<Option<StateSpace>>,
}

impl Dynamics {
    pub fn new(flow: Arc<Update>, dimension: usize) -> Self {
        Self { flow, dimension, suprema: Cache::default(), state_space: OnceLock::new() }
    }

    /// An upper bound on a form of the choices, whose coordinates follow those of the variables.
    ///
    /// It uses the constraints that mention only choices and that are linked to the form through shared
    /// choices. Leaving the others out can only raise the bound, and keeps the linear program small.
    fn supremum(&self, form: &Linear) -> Option<Rational> {
        self.suprema.get_or_build(form, || {
            let is_of_choices = |row: &&Constraint| row.normal.support().all(|i| i >= self.dimension);
            let mut others: Vec<_> = self.flow.constraints.iter().filter(is_of_choices).collect();
            let mut linked: Vec<_> = form.support().collect();
            let mut rows = Vec::new();
            loop {
                let is_linked =
                    |row: &mut &Constraint| row.normal.support().any(|i| linked.binary_search(&i).is_ok());
                let found: Vec<_> = others.extract_if(.., is_linked).collect();
                if found.is_empty() {
                    break;
                }
                linked.extend(found.iter().flat_map(|row| row.normal.support()));
                linked.sort_unstable();
                linked.dedup();
                rows.extend(found);
            }
            let compact = |i| linked.partition_point(|&other| other < i);
            let rows: Vec<_> = rows.iter().map(|row| row.rename(compact)).collect();
            HPolyhedron::new(&rows).supremum(&form.rename(compact))
        })
    }

    /// The lowest and highest value of a choice, if it is bounded. The first choice has the index zero.
    pub fn range(&self, choice: usize) -> Option<(Rational, Rational)> {
        let choice = Linear::unit(self.dimension + choice);
        Some((-self.supremum(&-&choice)?, self.supremum(&choice)?))
    }

    /// A function of the state that the derivative of `form` never exceeds.
    pub fn rate_bound(&self, form: &Linear) -> Option<Affine> {
        let rate = self.flow.lie(form);
        if rate.linear.dimension() <= self.dimension {
            return Some(rate);
        }
        let (linear, chosen) = rate.linear.split_at(self.dimension);
        Some(Affine { linear, constant: rate.constant + self.supremum(&chosen)? })
    }

    /// A constant that the derivative of `form` never exceeds, if the derivative does not depend on the
    /// state.
    pub fn highest_rate(&self, form: &Linear) -> Option<Rational> {
        // Most variables of a large system fail at a glance, with no need to copy their derivative.
        if let [(variable, _)] = form.terms()
            && self
                .flow
                .value(*variable)
                .is_some_and(|rate| rate.linear.support().any(|i| i < self.dimension))
        {
            return None;
        }
        self.rate_bound(form)?.as_constant().cloned()
    }

    /// Whether the highest rate of `form` is a constant that is not positive.
    pub fn never_increases(&self, form: &Linear) -> bool {
        self.highest_rate(form).is_some_and(|rate| !rate.is_positive())
    }

    /// A constraint that holds wherever `form` can grow or stand still.
    pub fn growth_condition(&self, form: &Linear) -> Option<Constraint> {
        self.rate_bound(form).map(|rate| Constraint::new(-&rate, Relation::Le))
    }

    /// The flow as a matrix and a box of inputs, if it can be stepped through time.
    pub fn state_space(&self) -> Option<&StateSpace> {
        let ranges = || (0..self.flow.choices.len()).map(|choice| self.range(choice)).collect::<Vec<_>>();
        self.state_space.get_or_init(|| StateSpace::new(&self.flow, &ranges())).as_ref()
    }
}
