//! The simplex method on a dense dictionary, for small programs, in floats or in exact rationals.
//!
//! The dictionary survives between calls: a new objective starts from the last vertex, and a new constraint
//! from the last basis. Pivots are greedy at first, and then follow Bland's rule, which cannot cycle in exact
//! arithmetic. Strict inequalities count as non-strict. Nothing here is trusted; the checker verifies the
//! multipliers.

use std::cmp::Ordering;

use super::{Constraint, Linear, Relation, Unit};
use crate::limits::work;
use crate::number::Rational;

/// The arithmetic that the simplex method runs in.
pub trait Scalar: Clone + PartialOrd {
    const ZERO: Self;
    const ONE: Self;
    /// Whether results are exact, so that Bland's rule guarantees termination.
    const EXACT: bool;
    fn from_rational(value: &Rational) -> Self;
    /// The sign of a number whose scale is `unit`, with rounding noise counted as zero.
    fn rough_sign(&self, unit: f64) -> Ordering;
    /// Whether the value is exactly zero.
    fn vanishes(&self) -> bool;
    /// The magnitude, roughly. It serves only to choose pivots.
    fn size(&self) -> f64;
    fn negated(&self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn over(&self, other: &Self) -> Self;
    /// `target += factor · source`.
    fn add_scaled(target: &mut [Self], factor: &Self, source: &[Self]);
}

/// Floats below this share of their scale count as zero. Rows and objectives are scaled to a largest
/// coefficient of one, and the scale of their constants is the [`Unit`] of the bounds.
const NOISE: f64 = 1e-10;
/// Nearly parallel rows can magnify the noise in a dictionary up to this size.
const TINY_SLOPE: f64 = 1e-7;

impl Scalar for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;
    const EXACT: bool = false;
    fn from_rational(value: &Rational) -> Self {
        value.to_f64()
    }
    fn rough_sign(&self, unit: f64) -> Ordering {
        (*self > NOISE * unit).cmp(&(*self < -NOISE * unit))
    }
    fn vanishes(&self) -> bool {
        *self == 0.0
    }
    fn size(&self) -> f64 {
        self.abs()
    }
    fn negated(&self) -> Self {
        -self
    }
    fn times(&self, other: &Self) -> Self {
        self * other
    }
    fn over(&self, other: &Self) -> Self {
        self / other
    }
    fn add_scaled(target: &mut [Self], factor: &Self, source: &[Self]) {
        target.iter_mut().zip(source).for_each(|(t, s)| *t += factor * s);
    }
}

impl Scalar for Rational {
    const ZERO: Self = Rational::ZERO;
    const ONE: Self = Rational::ONE;
    const EXACT: bool = true;
    fn from_rational(value: &Rational) -> Self {
        value.clone()
    }
    fn rough_sign(&self, _: f64) -> Ordering {
        self.sign()
    }
    fn vanishes(&self) -> bool {
        self.is_zero()
    }
    fn size(&self) -> f64 {
        self.to_f64().abs()
    }
    fn negated(&self) -> Self {
        -self
    }
    fn times(&self, other: &Self) -> Self {
        self * other
    }
    fn over(&self, other: &Self) -> Self {
        self / other
    }
    fn add_scaled(target: &mut [Self], factor: &Self, source: &[Self]) {
        target.iter_mut().zip(source).filter(|(_, s)| !s.is_zero()).for_each(|(t, s)| *t += factor * s);
    }
}

/// The outcome of a linear program. [`Simplex::multipliers`] gives the dual certificate of the first two.
#[derive(Clone, Debug, PartialEq)]
pub enum Optimum<S> {
    Finite(S),
    Infeasible,
    Unbounded,
    /// The float method cycled. The exact one never does.
    Stalled,
}

/// The values that a coordinate or a slack may take.
#[derive(Clone, Copy, Debug, PartialEq)]
enum SignConstraint {
    Free,
    NonNegative,
    Zero,
}

/// A linear program over the closure of its constraints.
///
/// Each coordinate and each constraint's slack has a *line* of the dictionary, which expresses it in the
/// `dimension` non-basic variables and a constant. Lines `0..dimension` are the coordinates.
#[derive(Clone, Debug)]
pub struct Simplex<S> {
    dimension: usize,
    /// The lines, end to end. Each has `dimension` coefficients and then its constant.
    lines: Vec<S>,
    /// The range of each line's variable.
    ranges: Vec<SignConstraint>,
    /// What each constraint was divided by.
    scales: Vec<S>,
    /// The line of the non-basic variable in each column.
    columns: Vec<usize>,
    /// The objective as a line, and what it was divided by.
    objective: (Vec<S>, S),
    /// A line that cannot be brought into its range, once one is found. It proves infeasibility.
    conflict: Option<usize>,
    /// Whether the current basic solution is known to be feasible.
    is_feasible: bool,
    /// The scale of the bounds.
    unit: Unit,
    /// A buffer that saves each pivot an allocation.
    pivot_line: Vec<S>,
}

impl<S: Scalar> Simplex<S> {
    pub fn new<'a>(dimension: usize, constraints: impl IntoIterator<Item = &'a Constraint>) -> Self {
        let width = dimension + 1;
        let mut lines = vec![S::ZERO; dimension * width];
        lines.iter_mut().step_by(width + 1).for_each(|entry| *entry = S::ONE);
        let mut simplex = Self {
            dimension,
            lines,
            ranges: vec![SignConstraint::Free; dimension],
            scales: Vec::new(),
            columns: (0..dimension).collect(),
            objective: (vec![S::ZERO; width], S::ONE),
            conflict: None,
            is_feasible: true,
            unit: Unit::default(),
            pivot_line: Vec::new(),
        };
        constraints.into_iter().for_each(|constraint| simplex.push(constraint));
        simplex
    }

    /// The number of constraints.
    pub fn len(&self) -> usize {
        self.scales.len()
    }

    /// The scale of the bounds, against which the noise in an optimum is to be judged.
    pub fn unit(&self) -> f64 {
        self.unit.get()
    }

    fn line(&self, line: usize) -> &[S] {
        &self.lines[line * (self.dimension + 1)..][..=self.dimension]
    }

    /// Expresses a form in the non-basic variables, and returns that line and what it was divided by. Floats
    /// are scaled to a largest coefficient of one, and rationals are not scaled.
    fn express(&self, form: &Linear) -> (Vec<S>, S) {
        work::charge(400 + self.lines.len() / 2);
        let coefficients = || form.terms().iter().map(|(i, c)| (*i, S::from_rational(c)));
        let largest = coefficients().map(|(_, c)| c).filter(|c| !S::EXACT && !c.vanishes());
        let largest = largest.max_by(|a, b| a.size().total_cmp(&b.size())).unwrap_or(S::ONE);
        let scale = if largest < S::ZERO { largest.negated() } else { largest };
        let mut line = vec![S::ZERO; self.dimension + 1];
        coefficients().for_each(|(i, c)| S::add_scaled(&mut line, &c.over(&scale), self.line(i)));
        (line, scale)
    }

    /// Adds the closure of a constraint. Constraints are numbered from zero as they are added.
    pub fn push(&mut self, constraint: &Constraint) {
        let (mut line, scale) = self.express(&constraint.normal);
        let bound = S::from_rational(&constraint.bound).over(&scale);
        if !S::EXACT {
            self.unit.add(bound.size());
        }
        S::add_scaled(&mut line[self.dimension..], &bound.negated(), &[S::ONE]);
        self.lines.extend(line.iter().map(S::negated));
        self.ranges.push(if constraint.relation == Relation::Eq {
            SignConstraint::Zero
        } else {
            SignConstraint::NonNegative
        });
        self.scales.push(scale);
        self.is_feasible = false;
    }

    /// Switches an inequality off, or on again.
    pub fn set_enabled(&mut self, constraint: usize, enabled: bool) {
        self.ranges[self.dimension + constraint] =
            if enabled { SignConstraint::NonNegative } else { SignConstraint::Free };
        self.is_feasible &= !enabled;
        self.conflict = None;
    }

    /// Adds `amount` to the bound of a constraint.
    pub fn loosen(&mut self, constraint: usize, amount: &S) {
        let n = self.dimension;
        let line = self.dimension + constraint;
        let amount = amount.over(&self.scales[constraint]);
        if let Some(column) = self.columns.iter().position(|&other| other == line) {
            for (_, other) in self.lines.chunks_mut(n + 1).enumerate().filter(|(at, _)| *at != line) {
                let (coefficients, constant) = other.split_at_mut(n);
                S::add_scaled(constant, &amount.negated(), &coefficients[column..=column]);
            }
        } else {
            S::add_scaled(&mut self.lines[line * (n + 1) + n..][..1], &amount, &[S::ONE]);
        }
        self.is_feasible = false;
        self.conflict = None;
    }

    /// Makes `line` non-basic in `column`.
    fn pivot(&mut self, line: usize, column: usize) {
        work::charge(100 + 2 * self.lines.len());
        let mut solved = std::mem::take(&mut self.pivot_line);
        let inverse = S::ONE.over(&self.line(line)[column]);
        let negated = inverse.negated();
        solved.clear();
        solved.extend(self.line(line).iter().map(|a| if a.vanishes() { S::ZERO } else { a.times(&negated) }));
        solved[column] = inverse;
        for other in self.lines.chunks_mut(self.dimension + 1).chain([&mut self.objective.0[..]]) {
            if !other[column].vanishes() {
                let factor = std::mem::replace(&mut other[column], S::ZERO);
                S::add_scaled(other, &factor, &solved);
            }
        }
        let own = &mut self.lines[line * (self.dimension + 1)..][..=self.dimension];
        own.fill(S::ZERO);
        own[column] = S::ONE;
        self.columns[column] = line;
        self.pivot_line = solved;
    }

    /// How many pivots may be greedy before Bland's rule takes over.
    fn patience(&self) -> usize {
        2 * self.ranges.len() + 20
    }

    /// Chooses the entering column: one whose variable can move `line` in the direction `wanted`. Free
    /// variables are preferred, since they never have to leave the basis again.
    fn entering(&self, line: &[S], wanted: Ordering, bland: bool) -> Option<usize> {
        let range = |column: usize| self.ranges[self.columns[column]];
        let usable = (0..self.dimension).filter(|&column| match range(column) {
            SignConstraint::Free => line[column].rough_sign(1.0).is_ne(),
            SignConstraint::NonNegative => line[column].rough_sign(1.0) == wanted,
            SignConstraint::Zero => false,
        });
        if bland {
            return usable
                .min_by_key(|&column| (range(column) != SignConstraint::Free, self.columns[column]));
        }
        let merit = |column: usize| {
            line[column].size() * if range(column) == SignConstraint::Free { 1e3 } else { 1.0 }
        };
        usable.max_by(|&a, &b| merit(a).total_cmp(&merit(b)))
    }

    /// Whether the constraints have a common point; `None` if the float method cycles.
    pub fn is_feasible(&mut self) -> Option<bool> {
        let n = self.dimension;
        let unit = self.unit();
        for round in 0.. {
            if self.is_feasible || self.conflict.is_some() {
                break;
            }
            if !S::EXACT && round > 10 * self.patience() {
                return None;
            }
            let bland = round > self.patience();
            let mut violated = (n..self.ranges.len()).filter(|&line| match self.ranges[line] {
                SignConstraint::Free => false,
                SignConstraint::NonNegative => self.line(line)[n].rough_sign(unit).is_lt(),
                SignConstraint::Zero => self.line(line)[n].rough_sign(unit).is_ne(),
            });
            let size = |line: &usize| self.line(*line)[n].size();
            let worst =
                if bland { violated.next() } else { violated.max_by(|a, b| size(a).total_cmp(&size(b))) };
            let Some(line) = worst else {
                self.is_feasible = true;
                break;
            };
            match self.entering(self.line(line), self.line(line)[n].rough_sign(unit).reverse(), bland) {
                Some(column) => self.pivot(line, column),
                None => self.conflict = Some(line),
            }
        }
        Some(self.is_feasible)
    }

    /// The ratio test: the first line to leave its range as the variable of `column` moves in `direction`.
    ///
    /// In floats, a tiny slope may be the noise of a zero, and a pivot on it would ruin the dictionary. So
    /// its line is passed over unless the step would take it clearly out of its range.
    fn leaving(&self, column: usize, direction: Ordering, bland: bool) -> Option<usize> {
        let n = self.dimension;
        let unit = self.unit();
        let mut best: Option<(usize, S)> = None;
        let mut tiny = Vec::new();
        for line in n..self.ranges.len() {
            let slope = &self.line(line)[column];
            let slack = &self.line(line)[n];
            let ratio = match (self.ranges[line], slope.rough_sign(1.0)) {
                (SignConstraint::Free, _) | (_, Ordering::Equal) => continue,
                (SignConstraint::NonNegative, sign) if sign == direction => continue,
                (SignConstraint::NonNegative, _) if slack.rough_sign(unit).is_gt() => slack.over(slope),
                _ => S::ZERO,
            };
            let ratio = if ratio < S::ZERO { ratio.negated() } else { ratio };
            if !S::EXACT && slope.size() < TINY_SLOPE {
                tiny.push((line, ratio.size(), slope.size()));
                continue;
            }
            let is_better = best.as_ref().is_none_or(|(other, least)| {
                ratio < *least
                    || (!bland && ratio == *least && slope.size() > self.line(*other)[column].size())
            });
            if is_better {
                best = Some((line, ratio));
            }
        }
        let step = best.as_ref().map_or(f64::INFINITY, |(_, ratio)| ratio.size());
        let blocking =
            tiny.into_iter().filter(|(_, ratio, slope)| (step - ratio) * slope > TINY_SLOPE * unit);
        blocking.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(line, ..)| line).or(best.map(|(line, _)| line))
    }

    /// The supremum of `objective` over the constraints.
    pub fn maximize(&mut self, objective: &Linear) -> Optimum<S> {
        match self.is_feasible() {
            None => return Optimum::Stalled,
            Some(false) => return Optimum::Infeasible,
            Some(true) => self.objective = self.express(objective),
        }
        let mut round = 0;
        while S::EXACT || round <= 10 * self.patience() {
            let bland = round > self.patience();
            let (line, scale) = &self.objective;
            let Some(column) = self.entering(line, Ordering::Greater, bland) else {
                return Optimum::Finite(line[self.dimension].times(scale));
            };
            let Some(leaving) = self.leaving(column, line[column].rough_sign(1.0), bland) else {
                return Optimum::Unbounded;
            };
            // A line that was passed over may be slightly out of its range. Its bound gives way by that much,
            // since the pivot would otherwise step backwards and magnify the error.
            let slack = &mut self.lines[(leaving + 1) * (self.dimension + 1) - 1];
            if !S::EXACT && *slack < S::ZERO {
                *slack = S::ZERO;
            }
            self.pivot(leaving, column);
            round += 1;
        }
        Optimum::Stalled
    }

    /// The current vertex: a feasible point after a feasible solve, and optimal after a finite one.
    pub fn point(&self) -> Vec<S> {
        (0..self.dimension).map(|i| self.line(i)[self.dimension].clone()).collect()
    }

    /// The dual solution, as pairs `(constraint, weight)`. After a finite solve, the weighted normals sum to
    /// the objective and the weighted bounds to its maximum. After an infeasible one, they sum to zero and to
    /// a negative number, as in Farkas' lemma.
    pub fn multipliers(&self) -> Vec<(usize, S)> {
        let n = self.dimension;
        let (line, factor) = match self.conflict {
            Some(line) => {
                (self.line(line), if self.line(line)[n] < S::ZERO { S::ONE } else { S::ONE.negated() })
            }
            None => (&self.objective.0[..], self.objective.1.clone()),
        };
        let slacks =
            self.columns.iter().zip(line).filter(|(slack, a)| **slack >= n && a.rough_sign(1.0).is_ne());
        let weights = slacks.map(|(slack, a)| (*slack, a.times(&factor).negated()));
        let weights = weights.chain(self.conflict.map(|line| (line, factor.clone())));
        weights.map(|(slack, weight)| (slack - n, weight.over(&self.scales[slack - n]))).collect()
    }
}
