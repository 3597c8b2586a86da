//! Linear matrix inequalities with rational coefficients, solved exactly.
//!
//! A solution in floats can be rounded if it has a margin. A conserved quantity has none: each solution makes
//! some matrices singular. The dual of the program in floats then shows their kernel. That kernel is recognised
//! exactly, as where some of the model's own forms vanish, and imposed as linear equations in rationals. What
//! remains is a smaller program, which is solved in the same way. This is facial reduction.

use std::collections::BTreeMap;

use super::sdp::{Entries, Inequality, Progress, Solver};
use crate::elapse::Stop;
use crate::limits::{Budget, work};
use crate::linear::{Elimination, Linear, Quadratic};
use crate::number::{Rational, round_up};

/// An eigenvalue of a dual matrix above this belongs to the kernel. Those of all matrices sum to one, and the
/// others are about the final gap or its square root.
const KERNEL_WEIGHT: f64 = 1e-5;
/// A form of length one counts as zero on a kernel that floats have found if it is smaller than this there.
const KERNEL_ERROR: f64 = 3e-3;
/// With more unknowns than this, those that are below [`ZERO`] in floats are set to zero before the exact
/// equations are solved. An energy is mostly sparse, and eliminating its zeros would make the numbers swell.
const LARGE_PROGRAM: usize = 100;
const ZERO: f64 = 1e-7;
/// The most bits of a coefficient in the equations. Longer ones would make the proof too slow to check.
const MAX_BITS: u64 = 4_000;

/// A symmetric matrix that must be positive semidefinite.
#[derive(Default)]
pub struct MatrixInequality {
    /// The upper triangle. Each entry is a linear form of the unknowns.
    entries: BTreeMap<(usize, usize), Linear>,
    /// Row vectors, of which some probably span the matrix's range.
    dictionary: Vec<Linear>,
}

impl MatrixInequality {
    /// The sum of some quadratic functions, each times an unknown.
    pub fn new(terms: &[(usize, Quadratic)], dictionary: Vec<Linear>) -> Self {
        let mut entries = BTreeMap::<_, Vec<_>>::new();
        for (unknown, function) in terms {
            for (at, entry) in function.entries() {
                work::charge(300);
                entries.entry(at).or_default().push((*unknown, entry.clone()));
            }
        }
        let entries = entries.into_iter().map(|(at, terms)| (at, Linear::from_iter(terms)));
        Self { entries: entries.filter(|(_, entry)| !entry.is_zero()).collect(), dictionary }
    }

    /// That one unknown is not negative.
    pub fn of_weight(unknown: usize) -> Self {
        Self { entries: [((0, 0), Linear::unit(unknown))].into(), dictionary: Vec::new() }
    }

    pub fn is_zero(&self) -> bool {
        self.entries.is_empty()
    }

    /// The rows that are not zero, in increasing order.
    fn rows(&self) -> Vec<usize> {
        let mut rows: Vec<_> = self.entries.keys().flat_map(|&(i, j)| [i, j]).collect();
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    /// A basis of the dictionary's forms that vanish on some vectors, which are given over [`Self::rows`].
    fn range_beside(&self, kernel: &[Vec<f64>]) -> Elimination {
        let rows = self.rows();
        let misfit = |form: &Linear| {
            let dense: Vec<_> = rows.iter().map(|&i| form.coefficient(i).to_f64()).collect();
            let along = |vector: &[f64]| vector.iter().zip(&dense).map(|(a, b)| a * b).sum::<f64>();
            (kernel.iter().map(|vector| along(vector).powi(2)).sum::<f64>() / along(&dense)).sqrt()
        };
        let mut fitting: Vec<_> = self.dictionary.iter().map(|form| (misfit(form), form)).collect();
        fitting.retain(|(misfit, _)| *misfit < KERNEL_ERROR);
        fitting.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut range = Elimination::default();
        let mut room = rows.len() - kernel.len();
        for (_, form) in fitting {
            let form: Linear = form.terms().iter().filter(|(i, _)| rows.contains(i)).cloned().collect();
            room -= usize::from(room > 0 && add_equation(&mut range, form));
        }
        range
    }

    /// Confines the matrix to a range, and returns the equations that say so. It is then semidefinite exactly
    /// if its rows and columns at the pivots of that range are, so only those are kept.
    fn confine(&mut self, range: &Elimination) -> Vec<Linear> {
        let rows = self.rows();
        let entry = |i: usize, j: usize| self.entries.get(&(i.min(j), i.max(j)));
        let mut equations = Vec::new();
        for &free in rows.iter().filter(|&&i| range.value(i).is_none()) {
            let coefficient = |j: usize| {
                range.value(j).map_or(i64::from(j == free).into(), |it| it.linear.coefficient(free))
            };
            let vector: Linear = rows.iter().map(|&j| (j, coefficient(j))).collect();
            for &i in &rows {
                let terms = vector.terms().iter().filter_map(|(j, factor)| Some(entry(i, *j)?.scale(factor)));
                equations.push(terms.fold(Linear::default(), |sum, term| &sum + &term));
            }
        }
        self.entries.retain(|(i, j), _| range.value(*i).is_some() && range.value(*j).is_some());
        self.dictionary.retain(|form| {
            let form: Linear = form.terms().iter().filter(|(i, _)| rows.contains(i)).cloned().collect();
            range.reduce(&form.into()).linear.is_zero()
        });
        equations
    }

    /// The range without the rows whose diagonal entry is zero, if there are any.
    fn range_by_diagonal(&self) -> Option<Elimination> {
        let (kept, zero): (Vec<_>, Vec<_>) =
            self.rows().into_iter().partition(|&i| self.entries.contains_key(&(i, i)));
        let mut range = Elimination::default();
        kept.into_iter().for_each(|i| _ = add_equation(&mut range, Linear::unit(i)));
        (!zero.is_empty()).then_some(range)
    }
}

/// Adds `form = 0`, solved for its largest coefficient, and says whether that was new.
fn add_equation(equations: &mut Elimination, form: Linear) -> bool {
    let form = equations.reduce(&form.into());
    let largest = form.linear.terms().iter().max_by(|a, b| a.1.to_f64().abs().total_cmp(&b.1.to_f64().abs()));
    largest.map(|(pivot, _)| *pivot).is_some_and(|pivot| equations.add(&form, |i| i == pivot).is_none())
}

pub enum Outcome {
    Unfinished,
    /// The value of each unknown.
    Solved(Vec<Rational>),
    Failed,
}

/// Inequalities that are homogeneous in their unknowns.
#[derive(Default)]
pub struct Program {
    pub unknowns: usize,
    pub inequalities: Vec<MatrixInequality>,
    /// Lists of weights. In each list, one must be positive.
    pub positive: Vec<Vec<usize>>,
    equations: Elimination,
    /// The program in floats, and the unknown that each of its own stands for.
    solver: Option<(Solver, Vec<usize>)>,
}

impl Program {
    pub fn advance(&mut self, budget: &Budget) -> Result<Outcome, Stop> {
        let Some((solver, free)) = &mut self.solver else {
            return Ok(if self.prepare(budget)? { Outcome::Unfinished } else { Outcome::Failed });
        };
        match solver.advance() {
            Progress::Unfinished => Ok(Outcome::Unfinished),
            Progress::Feasible => {
                let mut values = vec![Rational::ZERO; self.unknowns];
                let tolerance = solver.tolerance();
                for (&unknown, &value) in free.iter().zip(solver.values()) {
                    values[unknown] = Rational::from_f64(round_up(value, tolerance)).unwrap_or_default();
                }
                let value =
                    |k: usize| self.equations.value(k).map_or(values[k].clone(), |it| it.evaluate(&values));
                Ok(Outcome::Solved((0..self.unknowns).map(value).collect()))
            }
            Progress::Flat => {
                let kernels: Vec<_> =
                    (0..self.inequalities.len()).map(|k| solver.forced_kernel(k, KERNEL_WEIGHT)).collect();
                let is_large = free.len() > LARGE_PROGRAM;
                let zeros =
                    free.iter().zip(solver.values()).filter(|(_, value)| is_large && value.abs() < ZERO);
                let zeros: Vec<_> = zeros.map(|(unknown, _)| Linear::unit(*unknown)).collect();
                self.solver = None;
                let mut equations = Vec::new();
                for (inequality, kernel) in self.inequalities.iter_mut().zip(kernels) {
                    if !kernel.is_empty() {
                        equations.extend(inequality.confine(&inequality.range_beside(&kernel)));
                    }
                }
                let is_smaller = !equations.is_empty() && self.impose([zeros, equations].concat(), budget)?;
                Ok(if is_smaller { Outcome::Unfinished } else { Outcome::Failed })
            }
        }
    }

    /// Adds some equations, and says whether there may still be a solution.
    fn impose(&mut self, mut equations: Vec<Linear>, budget: &Budget) -> Result<bool, Stop> {
        equations.sort_by_key(|equation| equation.terms().len());
        for equation in equations {
            budget.poll()?;
            let equation = self.equations.reduce(&equation.into()).linear;
            let bits = equation.terms().iter().map(|(_, c)| c.bits()).max().unwrap_or(0);
            work::charge(500 + equation.terms().len() * (4_000 + 100 * bits as usize));
            let is_new = add_equation(&mut self.equations, equation);
            let is_zero = |k: &usize| self.equations.value(*k).is_some_and(|value| value.linear.is_zero());
            if bits > MAX_BITS || (is_new && self.positive.iter().any(|weights| weights.iter().all(is_zero)))
            {
                return Ok(false);
            }
        }
        for inequality in &mut self.inequalities {
            budget.poll()?;
            inequality.entries.retain(|_, entry| {
                *entry = self.equations.reduce(&entry.clone().into()).linear;
                work::charge(200 + 300 * entry.terms().len());
                !entry.is_zero()
            });
        }
        Ok(true)
    }

    /// Sets up the program in floats, once no diagonal entry is zero. Says whether there may be a solution.
    fn prepare(&mut self, budget: &Budget) -> Result<bool, Stop> {
        loop {
            let confined = |it: &mut MatrixInequality| it.range_by_diagonal().map(|range| it.confine(&range));
            let equations: Vec<_> = self.inequalities.iter_mut().filter_map(confined).flatten().collect();
            if equations.is_empty() {
                break;
            } else if !self.impose(equations, budget)? {
                return Ok(false);
            }
        }
        self.inequalities.retain(|inequality| !inequality.entries.is_empty());
        // The first unknowns are the shared ones, which the solver wants last.
        let entries = self.inequalities.iter().flat_map(|inequality| inequality.entries.values());
        let mut free: Vec<_> = entries.flat_map(Linear::support).collect();
        free.sort_unstable_by(|a, b| b.cmp(a));
        free.dedup();
        let in_floats = |inequality: &MatrixInequality| {
            let rows = inequality.rows();
            let mut terms = BTreeMap::<usize, Entries>::new();
            for ((i, j), entry) in &inequality.entries {
                let [i, j] = [i, j].map(|index| rows.partition_point(|row| row < index));
                for (unknown, coefficient) in entry.terms() {
                    let entries = terms.entry(free.partition_point(|other| other > unknown)).or_default();
                    entries.push((i, j, coefficient.to_f64()));
                    entries.extend((i != j).then(|| (j, i, coefficient.to_f64())));
                }
            }
            Inequality { size: rows.len(), terms: terms.into_iter().collect() }
        };
        let solver = Solver::new(free.len(), self.inequalities.iter().map(in_floats).collect());
        self.solver = Some((solver, free));
        Ok(!self.inequalities.is_empty())
    }
}
