//! Cones of affine functions, and the operations that the iteration applies to them.

use crate::geometry::{Cone, IntegerVector, LinesAndRays, Polyhedron};
use crate::limits::{Allowance, Halt};
use crate::linear::{Affine, Constraint};
use crate::model::Update;
use crate::number::Rational;

/// A finitely generated cone of affine functions of the state.
///
/// It is held by its dual, the cone of homogeneous states `(x, ξ)` at which all of the functions are
/// non-negative. The generators of the one are the constraints of the other.
#[derive(Clone, Debug)]
pub(super) struct Functions {
    dimension: usize,
    states: Cone,
}

/// A cone of functions given by conditions on their coefficients: each must be non-negative at
/// these homogeneous states.
pub(super) struct Conditions(LinesAndRays);

impl Conditions {
    /// The conditions at these homogeneous states.
    pub fn at(states: Vec<IntegerVector>) -> Self {
        Self(LinesAndRays { lines: Vec::new(), rays: states })
    }

    pub fn states(&self) -> &LinesAndRays {
        &self.0
    }

    pub fn admit(&self, function: &IntegerVector) -> bool {
        self.0.satisfies(function)
    }
}

impl Functions {
    /// The cone that the slacks of some constraints generate.
    pub fn of_constraints(
        dimension: usize,
        rows: &[Constraint],
        allowance: &Allowance,
    ) -> Result<Self, Halt> {
        let generators = LinesAndRays::homogeneous(dimension, rows);
        Ok(Self { dimension, states: Cone::from_constraints(dimension + 1, &generators, allowance)? })
    }

    /// The functions that are non-negative on `region`.
    pub fn consequences(region: &Polyhedron) -> Self {
        Self { dimension: region.dimension(), states: region.closure().clone() }
    }

    pub fn generators(&self) -> &LinesAndRays {
        self.states.constraints()
    }

    /// The vertices and the directions of `⟦I⟧`.
    pub fn states(&self) -> &LinesAndRays {
        self.states.generators()
    }

    /// `⟦I⟧`: where every function is non-negative.
    pub fn region(&self) -> Vec<Constraint> {
        self.generators().to_constraints(self.dimension)
    }

    pub fn contains(&self, function: &IntegerVector) -> bool {
        self.states.generators().satisfies(function)
    }

    pub fn includes(&self, other: &Self) -> bool {
        other.states.includes(&self.states)
    }

    /// The number of generators or of conditions, whichever is larger, and the longest coefficient.
    pub fn size(&self) -> (usize, u64) {
        let count = self.generators().vectors().count().max(self.states.generators().vectors().count());
        (count, self.generators().vectors().map(IntegerVector::bits).max().unwrap_or(0))
    }

    /// `∂λ I`: the functions `f` with `Lie(f) + λ f` in this cone, whatever the flow chooses.
    ///
    /// At a state `(x, ξ)`, that sum is the value of `f` at `(x' + λ x, λ ξ)`.
    pub fn refinement(
        &self,
        flow: &Update,
        lambda: &Rational,
        allowance: &Allowance,
    ) -> Result<Conditions, Halt> {
        let width = self.dimension + flow.choices.len();
        let with_choices;
        let states = if flow.choices.is_empty() && flow.constraints.is_empty() {
            &self.states
        } else {
            let region = self.region();
            let rows = LinesAndRays::homogeneous(width, region.iter().chain(&flow.constraints));
            with_choices = Cone::from_constraints(width + 1, &rows, allowance)?;
            &with_choices
        };
        // The inclusion test that follows a step pairs each state with each function.
        let passes = 16 * width + self.generators().vectors().count();
        allowance.charge(passes * states.generators().vectors().map(IntegerVector::cost).sum::<usize>())?;
        Ok(Conditions(states.generators().map(|state| {
            let state = state.to_rationals();
            let step = |(i, rate): &(usize, Affine)| {
                rate.linear.evaluate(&state) + &rate.constant * &state[width] + lambda * &state[*i]
            };
            let stepped: Vec<_> = flow.values().iter().map(step).chain([lambda * &state[width]]).collect();
            IntegerVector::from_rationals(&stepped)
        })))
    }

    /// `I ∩ C`.
    pub fn intersection(&self, conditions: &Conditions, allowance: &Allowance) -> Result<Self, Halt> {
        Ok(Self { dimension: self.dimension, states: self.states.extended(&conditions.0, allowance)? })
    }

    /// `I ⊎ J`, for the cone `J` with these generators.
    pub fn conic_hull(&self, generators: &LinesAndRays, allowance: &Allowance) -> Result<Self, Halt> {
        Ok(Self { dimension: self.dimension, states: self.states.constrained(generators, allowance)? })
    }

    /// The standard narrowing `I △ I'`, which drops the generators that are not in `next`, with
    /// those of `guesses` added that are in it.
    pub fn narrowed(
        &self,
        next: &Self,
        guesses: &[IntegerVector],
        allowance: &Allowance,
    ) -> Result<Self, Halt> {
        let mut rays = self.states.stable_constraints(&next.states);
        rays.extend(guesses.iter().filter(|guess| next.contains(guess)).cloned());
        let states =
            Cone::from_constraints(self.dimension + 1, &LinesAndRays { lines: Vec::new(), rays }, allowance)?;
        Ok(Self { dimension: self.dimension, states })
    }
}
