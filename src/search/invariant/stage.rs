//! What a search for an invariant starts from, after some number of jumps.

use super::graph::ModeGraph;
use super::prefix::Prefix;
use super::samples::Samples;
use crate::elapse::Stop;
use crate::linear::Constraint;
use crate::model::Update;
use crate::number::matrix::Matrix;
use crate::search::problem::Problem;
use crate::search::relevance::cone_of_influence;
use crate::search::structure::conditions;
use crate::spectral::eigenvalues;

#[derive(Clone)]
pub struct Stage {
    pub prefix: Prefix,
    /// The modes and the states after the prefix.
    pub graph: ModeGraph,
    pub samples: Samples,
    /// The variables that an invariant may mention, in increasing order.
    pub tracked: Vec<usize>,
}

impl Stage {
    pub fn new(problem: Problem<'_>, prefix: Prefix) -> Result<Self, Stop> {
        let graph = ModeGraph::new(problem, &prefix.open, &[])?;
        let samples = Samples::new(problem, &prefix.open)?;
        // One convex set cannot use the bounds on a clock, so they do not make it relevant.
        let is_clock = |i: usize| {
            graph.flows().all(|flow| {
                flow.value(i).is_some_and(|rate| rate.as_constant().is_some_and(|rate| rate.is_positive()))
            })
        };
        let is_timing =
            |row: &&Constraint| graph.flows().next().is_some() && row.normal.support().all(is_clock);
        let tested = conditions(problem.network()).filter(|row| !is_timing(row));
        let relevant = cone_of_influence(problem.network(), tested.chain(problem.goal.bad().constraints()));
        let tracked = (0..relevant.len()).filter(|&i| relevant[i]).collect();
        Ok(Self { prefix, graph, samples, tracked })
    }

    /// The stage with this many more jumps in its prefix.
    pub fn later(&self, problem: Problem<'_>, jumps: usize) -> Result<Self, Stop> {
        let prefix = (0..jumps).try_fold(self.prefix.clone(), |prefix, _| prefix.longer(problem))?;
        Self::new(problem, prefix)
    }

    /// Whether a row mentions nothing but tracked variables, and choices after the `n` variables.
    pub fn tracks(&self, row: &Constraint, n: usize) -> bool {
        row.normal.support().all(|i| i >= n || self.tracked.binary_search(&i).is_ok())
    }

    /// The eigenvalues of a flow or a reset, on the tracked variables.
    pub fn eigenvalues(&self, update: &Update) -> Vec<(f64, f64)> {
        let size = self.tracked.len();
        let entry = |i: usize, j: usize| match update.value(self.tracked[i]) {
            Some(value) => value.linear.coefficient(self.tracked[j]).to_f64(),
            None => f64::from(i == j),
        };
        (size > 0).then(|| eigenvalues(&Matrix::from_fn(size, size, entry))).flatten().unwrap_or_default()
    }
}
