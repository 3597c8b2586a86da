//! Polyhedral cones in double description: by their constraints and by their generators at once.
//!
//! Adding a generator to a cone is adding a constraint to its dual, so one conversion serves for both. A cone
//! always contains the origin, and so is never empty.

use super::bits::BitMatrix;
use super::conversion::Conversion;
use super::{IntegerVector, LinesAndRays};
use crate::limits::{Allowance, Halt};

/// The fixed work of copying and minimising a cone, apart from what grows with its size.
const OVERHEAD: usize = 600;

/// A closed convex cone. Both of its descriptions are minimal, and every operation is exact.
#[derive(Clone, Debug)]
pub struct Cone {
    dimension: usize,
    constraints: LinesAndRays,
    generators: LinesAndRays,
    /// For each inequality, the rays that lie on it.
    facets: BitMatrix,
}

impl Cone {
    /// The whole space.
    fn space(dimension: usize) -> Self {
        let lines = (0..dimension).map(|i| IntegerVector::unit(dimension, i)).collect();
        let generators = LinesAndRays { lines, rays: Vec::new() };
        Self { dimension, constraints: LinesAndRays::default(), generators, facets: BitMatrix::new(0, 0) }
    }

    pub fn from_constraints(
        dimension: usize,
        constraints: &LinesAndRays,
        allowance: &Allowance,
    ) -> Result<Self, Halt> {
        allowance.charge(dimension * dimension)?;
        Self::space(dimension).constrained(constraints, allowance)
    }

    pub fn from_generators(
        dimension: usize,
        generators: &LinesAndRays,
        allowance: &Allowance,
    ) -> Result<Self, Halt> {
        Ok(Self::from_constraints(dimension, generators, allowance)?.dual())
    }

    pub fn constraints(&self) -> &LinesAndRays {
        &self.constraints
    }

    pub fn generators(&self) -> &LinesAndRays {
        &self.generators
    }

    /// The dual cone: the linear functions that are non-negative on this one.
    fn dual(self) -> Self {
        let facets = self.facets.transposed(self.generators.rays.len());
        Self { dimension: self.dimension, constraints: self.generators, generators: self.constraints, facets }
    }

    /// The exact intersection with the constraints `rows`.
    pub fn constrained(&self, rows: &LinesAndRays, allowance: &Allowance) -> Result<Self, Halt> {
        let own = self.constraints.rays.len();
        let added = rows.rays.len();
        allowance.charge(OVERHEAD + own * self.generators.rays.len())?;
        let mut incidence = BitMatrix::new(0, own + added);
        self.facets.transposed(self.generators.rays.len()).rows().for_each(|ray| incidence.push(ray));
        let constraints = self.constraints.clone();
        let generators = self.generators.clone();
        let mut conversion =
            Conversion { dimension: self.dimension, constraints, generators, incidence, allowance };
        rows.lines.iter().try_for_each(|row| conversion.add(row, true))?;
        rows.rays.iter().try_for_each(|row| conversion.add(row, false))?;
        let facets = conversion.minimize()?;
        let Conversion { dimension, constraints, generators, .. } = conversion;
        Ok(Self { dimension, constraints, generators, facets })
    }

    /// The smallest cone that contains this one and `generators`, exactly.
    pub fn extended(&self, generators: &LinesAndRays, allowance: &Allowance) -> Result<Self, Halt> {
        Ok(self.clone().dual().constrained(generators, allowance)?.dual())
    }

    /// Whether `other` is a subset of this cone, exactly.
    pub fn includes(&self, other: &Self) -> bool {
        let LinesAndRays { lines, rays } = &self.constraints;
        rays.iter().all(|row| other.generators.satisfies(row))
            && lines.iter().all(|row| other.generators.vectors().all(|vector| vector.side_of(row).is_eq()))
    }

    /// The inequalities of the standard widening of this cone by a `larger` one. They are this cone's own
    /// that hold in the larger, and those of the larger that could replace one of this cone's without
    /// changing it. The second kind preserves relations between variables when the dimension of the cone
    /// grows.
    pub fn stable_constraints(&self, larger: &Self) -> Vec<IntegerVector> {
        let mut stable: Vec<_> =
            self.constraints.halves().filter(|row| larger.generators.satisfies(row)).collect();
        if self.constraints.lines.len() > larger.constraints.lines.len() {
            let facets: Vec<_> = self.constraints.rays.iter().map(|row| self.generators.face(row)).collect();
            stable.extend(larger.constraints.halves().filter(|row| {
                let face = self.generators.face(row);
                !face.contains(&false) || (face.contains(&true) && facets.contains(&face))
            }));
        }
        stable
    }
}
