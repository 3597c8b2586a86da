//! One time step of a flowpipe: the linear interpolation between two zonotopes that share their parameters,
//! with error terms. It follows the approximation model of SpaceEx (Frehse et al. 2011).
//!
//! Every state of the segment is `(1 − σ)·G₀·p + σ·G₁·p + e + u + o`, where:
//!
//! - `G₀` and `G₁` are the generator matrices at the two ends, and `σ` in `[0, 1]` is the share of the step
//!   that has passed;
//! - `p = (1, p₁, …)`, with `|pⱼ| ≤ 1`, is the point of the unit cube that stands for the initial state;
//! - `e` is the error of interpolation and rounding, `u` is the effect of the inputs, and `o` holds the
//!   variables that are unbounded.
//!
//! A constraint on the state becomes a [`CubeRow`] on `σ` and `p`. Any weighted sum of such rows is linear in
//! `σ`, so it is largest at `σ = 0` or `σ = 1`, where its maximum over the cube has a closed form. Every
//! bound here covers its own rounding errors, and is trusted.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::InputZonotope;
use crate::linear::{Constraint, Linear, Relation};
use crate::number::Interval;
use crate::number::matrix::{HUGE, Matrix, Vector, add_scaled, larger, raised, rounding, total_magnitude};

/// The function `f(σ, p) = (1 − σ)·first·p + σ·second·p` and a number `bound`. As a constraint, it says
/// `f ≤ bound`. As an objective, it says that some form of the state is at most `f + bound`.
#[derive(Clone, Debug)]
pub struct CubeRow {
    /// The coefficients `first`, and then `second`.
    ends: SmallVec<[f64; 10]>,
    pub bound: f64,
}

impl CubeRow {
    /// The objective zero. An upper bound on it that is negative proves that the constraints are infeasible.
    pub fn zero(segment: &Segment) -> Self {
        Self { ends: smallvec![0.0; 2 * segment.ends[0].width()], bound: 0.0 }
    }

    fn halves(&self) -> (&[f64], &[f64]) {
        self.ends.split_at(self.ends.len() / 2)
    }

    /// The objective with `σ` fixed at one, the end of the step.
    pub fn at_end(mut self) -> Self {
        let width = self.ends.len() / 2;
        self.ends.copy_within(width.., 0);
        self
    }

    fn magnitude(&self) -> f64 {
        total_magnitude(&self.ends) + self.bound.abs()
    }

    /// The maximum of `f` over the cube and over `σ`. It is an estimate, since its rounding is not covered.
    pub fn reach(&self) -> f64 {
        let (first, second) = self.halves();
        larger(first[0] + total_magnitude(&first[1..]), second[0] + total_magnitude(&second[1..]))
    }

    /// An upper bound on this objective wherever the given constraints hold, by weak duality: the maximum
    /// over the cube of `objective + Σ weight·(bound − f)`, plus its rounding error. It is valid for any
    /// weights, since those that are negative or too large are skipped. An overflow gives `+∞`.
    pub fn upper<'a>(&self, weighted: impl IntoIterator<Item = (&'a CubeRow, f64)>) -> f64 {
        let mut rest = Self { ends: SmallVec::from_slice(&self.ends), ..*self };
        let mut magnitude = self.magnitude();
        let mut terms = self.ends.len();
        for (row, weight) in weighted.into_iter().filter(|(_, weight)| (0.0..HUGE).contains(weight)) {
            add_scaled(&mut rest.ends, -weight, &row.ends);
            rest.bound += weight * row.bound;
            magnitude += weight * row.magnitude();
            terms += 2;
        }
        larger(rest.reach() + rest.bound + raised(magnitude * rounding(terms), 0), f64::NEG_INFINITY)
    }

    /// The coefficients of a linear approximation of `f` in `p₁, …` and `2σ − 1`, which leaves out the
    /// constant and the products of the two. It only guides the linear program that suggests weights.
    pub fn chord(&self) -> impl Iterator<Item = f64> + '_ {
        let (first, second) = self.halves();
        (1..=first.len()).map(move |j| {
            if j < first.len() { 0.5 * (first[j] + second[j]) } else { 0.5 * (second[0] - first[0]) }
        })
    }

    /// An estimate of the bound that this constraint puts on [`Self::chord`].
    pub fn chord_bound(&self) -> f64 {
        let (first, second) = self.halves();
        let omitted: f64 = first[1..].iter().zip(&second[1..]).map(|(a, b)| (a - b).abs()).sum();
        self.bound + 0.5 * (omitted - first[0] - second[0])
    }
}

/// An over-approximation of the states in one time step. It may be empty, and is unbounded only through its
/// offsets.
#[derive(Clone, Debug)]
pub struct Segment {
    /// `G₀` and `G₁`. Each has a row for each variable and one for the constant, and the centre as its first
    /// column.
    pub ends: [Arc<Matrix>; 2],
    /// A bound on `|e|` for each variable. It also covers the rounding of a product of a form with an end.
    pub padding: Vector,
    /// The set that contains `u`, the effect of the inputs.
    pub inputs: InputZonotope,
    /// The range of `o` for each variable. It is zero for a variable that the generators describe.
    pub offsets: Arc<[Interval]>,
    /// Constraints that `p` satisfies, from the initial set and from the invariant at earlier times.
    pub limits: Arc<Vec<CubeRow>>,
    /// Constraints that every state satisfies.
    pub facts: Arc<Vec<Constraint>>,
    /// A box that contains every state.
    pub hull: Vec<Interval>,
    /// Only for the first step of a flowpipe: the constraints of the initial set, and a larger padding. A
    /// bound on a form holds throughout the step if it holds initially, and also at `σ = 1` with this padding
    /// and twice the inputs' effect.
    pub start: Option<(Arc<Vec<Constraint>>, Vector)>,
}

impl Segment {
    /// An objective that over-approximates `sign · form` on the segment, where `sign` is 1 or −1.
    ///
    /// Coordinates beyond the variables are the choices of a jump, and range over `choices`. The errors are
    /// bounded by `padding`, and the inputs' effect counts `input_weight` times. The bound is `+∞` if the
    /// form is unbounded through an offset or a choice.
    pub fn objective(
        &self,
        sign: f64,
        form: &Linear,
        choices: &[Interval],
        padding: &[f64],
        input_weight: f64,
    ) -> CubeRow {
        let n = self.offsets.len();
        let width = self.ends[0].width();
        let mut row = CubeRow::zero(self);
        let mut padded = 0.0;
        let mut offset = Interval::ZERO;
        let (first, second) = row.ends.split_at_mut(width);
        for (i, c) in form.terms() {
            let range =
                self.offsets.get(*i).or_else(|| choices.get(*i - n)).copied().unwrap_or(Interval::ALL);
            if range != Interval::ZERO {
                offset = offset + c.enclosure() * range;
            }
            if *i < n {
                let c = sign * c.to_f64();
                add_scaled(first, c, self.ends[0].row(*i));
                add_scaled(second, c, self.ends[1].row(*i));
                padded += c.abs() * padding[*i];
            }
        }
        let slack = raised(padded + input_weight * self.inputs.upper(form), form.terms().len());
        let offset = if sign > 0.0 { offset.hi } else { -offset.lo };
        CubeRow { bound: if offset == 0.0 { slack } else { (offset + slack).next_up() }, ..row }
    }

    /// Constraints on `σ` and `p` that hold for every state which satisfies `constraint`. They
    /// over-approximate it, since the error terms are moved into their bounds, and `<` counts as `≤`. Those
    /// that would cut nothing off are left out.
    pub fn rows(&self, constraint: &Constraint, choices: &[Interval]) -> impl Iterator<Item = CubeRow> {
        let row = |sign: f64, bound: f64| {
            let mut row = self.objective(-sign, &constraint.normal, choices, &self.padding, 1.0);
            row.ends.iter_mut().for_each(|entry| *entry = -*entry);
            row.bound = (row.bound + bound).next_up();
            (row.bound < row.reach()).then_some(row)
        };
        let values = constraint.normal.over(&self.hull);
        let bound = constraint.bound.enclosure();
        let above = if values.hi > bound.lo { row(1.0, bound.hi) } else { None };
        let below = if constraint.relation == Relation::Eq && values.lo < bound.hi {
            row(-1.0, -bound.lo)
        } else {
            None
        };
        above.into_iter().chain(below)
    }
}
