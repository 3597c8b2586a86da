//! The step of the double description method: the generators of a cone after one more constraint.
//!
//! If a line of the cone crosses the new hyperplane, that line is halved. Otherwise the rays on the wrong
//! side are dropped, and each pair of adjacent rays on opposite sides gives a new ray on the hyperplane.
//! Adjacency is decided combinatorially, from the constraints that the rays lie on, which assumes that the
//! generators are minimal. All of this is exact.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use super::bits::{BitMatrix, count, is_subset};
use super::{IntegerVector, LinesAndRays};
use crate::limits::{Allowance, Halt};

/// The most rays of one cone. With more, testing the pairs for a single constraint takes minutes.
const MAX_RAYS: usize = 200_000;
/// The work of combining two vectors, in passes over their entries. It covers the products, the common
/// divisor and an allocation.
const COMBINATION: usize = 8;

/// A cone whose generators are minimal, while its constraints may not be.
pub(super) struct Conversion<'a> {
    pub dimension: usize,
    /// The constraints so far. The equalities among them are linearly independent.
    pub constraints: LinesAndRays,
    pub generators: LinesAndRays,
    /// For each ray, the inequalities that it lies on. It has columns for all that will be added.
    pub incidence: BitMatrix,
    pub allowance: &'a Allowance<'a>,
}

impl Conversion<'_> {
    /// Adds the constraint `row · x ≥ 0`, or `row · x = 0`, unless it is redundant.
    pub fn add(&mut self, row: &IntegerVector, is_equality: bool) -> Result<(), Halt> {
        let LinesAndRays { lines, rays } = &self.generators;
        self.allowance
            .charge(lines.iter().chain(rays).map(IntegerVector::cost).sum::<usize>() + row.cost())?;
        if let Some(line) = lines.iter().position(|line| line.side_of(row).is_ne()) {
            self.cut_line(line, row, is_equality)?;
        } else {
            let sides: Vec<_> = rays.iter().map(|ray| ray.side_of(row)).collect();
            if sides.iter().all(|&side| side == Equal || (side == Greater && !is_equality)) {
                return Ok(());
            }
            self.cut_rays(row, &sides, is_equality)?;
        }
        if is_equality { &mut self.constraints.lines } else { &mut self.constraints.rays }.push(row.clone());
        Ok(())
    }

    /// Adds a constraint whose hyperplane the given line crosses. Every other generator is moved along the
    /// line onto the hyperplane. For an inequality, the half of the line that satisfies it becomes a ray.
    fn cut_line(&mut self, line: usize, row: &IntegerVector, is_equality: bool) -> Result<(), Halt> {
        let line = self.generators.lines.remove(line);
        let slope = line.dot(row);
        for other in self.generators.lines.iter_mut().chain(&mut self.generators.rays) {
            let value = other.dot(row);
            if value.sign() != Equal {
                self.allowance.charge(COMBINATION * other.cost())?;
                *other = other.cancel(&value, &line, &slope);
            }
        }
        if !is_equality {
            let rays = self.generators.rays.len();
            let column = self.constraints.rays.len();
            (0..rays).for_each(|ray| self.incidence.set(ray, column));
            self.incidence.push(&[]);
            (0..column).for_each(|earlier| self.incidence.set(rays, earlier));
            self.generators.rays.push(if slope.sign() == Less { line.negated() } else { line });
        }
        Ok(())
    }

    /// Adds a constraint whose hyperplane contains every line. The rays that violate it are replaced by the
    /// rays in which edges of the cone cross the hyperplane. `sides` has the sign of `row` on each ray.
    fn cut_rays(&mut self, row: &IntegerVector, sides: &[Ordering], is_equality: bool) -> Result<(), Halt> {
        let old = &self.generators.rays;
        let column = self.constraints.rays.len();
        let mut rays = Vec::new();
        let mut incidence = BitMatrix::new(0, 64 * self.incidence.stride());
        let mut keep = |ray: IntegerVector, lies_on: &[u64], is_tight: bool| {
            incidence.push(lies_on);
            if is_tight && !is_equality {
                incidence.set(rays.len(), column);
            }
            rays.push(ray);
            if rays.len() > MAX_RAYS { Err(Halt::Exhausted) } else { Ok(()) }
        };
        let with_sign = |sign| (0..old.len()).filter(|&ray| sides[ray] == sign).collect::<Vec<_>>();
        let inside = with_sign(Greater);
        let outside = with_sign(Less);
        for (ray, &side) in sides.iter().enumerate() {
            if side == Equal || (side == Greater && !is_equality) {
                keep(old[ray].clone(), self.incidence.row(ray), side == Equal)?;
            }
        }
        // Two adjacent rays have at least `needed` inequalities in common, by the dimension of their face.
        let fixed = self.generators.lines.len() + self.constraints.lines.len();
        let needed = self.dimension.saturating_sub(fixed + 2);
        let mut shared = vec![0; self.incidence.stride()];
        for &out in &outside {
            self.allowance.charge(2 * inside.len() * shared.len())?;
            let own = self.incidence.row(out);
            let depth = old[out].dot(row);
            for within in self.incidence.sharing(&inside, own, needed) {
                let other = self.incidence.row(within);
                shared.iter_mut().zip(own.iter().zip(other)).for_each(|(shared, (a, b))| *shared = a & b);
                // If a ray lies on no more inequalities than it must, those are independent, and so having
                // enough of them in common already shows adjacency.
                if count(own).min(count(other)) == needed + 1 || self.is_edge(&shared)? {
                    self.allowance.charge(COMBINATION * old[out].cost())?;
                    keep(old[within].cancel(&old[within].dot(row), &old[out], &depth), &shared, true)?;
                }
            }
        }
        self.generators.rays = rays;
        self.incidence = incidence;
        Ok(())
    }

    /// The combinatorial test of adjacency: whether at most two rays lie on all of these inequalities.
    fn is_edge(&self, inequalities: &[u64]) -> Result<bool, Halt> {
        self.allowance.charge(self.incidence.len())?;
        Ok(self.incidence.rows().filter(|ray| is_subset(inequalities, ray)).nth(2).is_none())
    }

    /// Makes the constraints minimal: one inequality stays for each facet, and those on which every ray lies
    /// become equalities. Returns the rays that lie on each facet.
    pub fn minimize(&mut self) -> Result<BitMatrix, Halt> {
        let rows = std::mem::take(&mut self.constraints.rays);
        let rays = self.generators.rays.len();
        let faces = self.incidence.transposed(rows.len());
        self.allowance.charge(rows.len() * (rows.len() * faces.stride() + rays))?;
        let sizes: Vec<_> = faces.rows().map(count).collect();
        let mut facets = BitMatrix::new(0, rays);
        for (at, row) in rows.into_iter().enumerate() {
            // The work is charged already, but with thousands of rows it takes long enough to pass a deadline.
            if at % 64 == 63 {
                self.allowance.budget().poll().map_err(Halt::Interrupted)?;
            }
            let is_within = |other: usize| {
                let is_larger = sizes[other] > sizes[at] || (sizes[other] == sizes[at] && other < at);
                is_larger && sizes[other] < rays && is_subset(faces.row(at), faces.row(other))
            };
            if sizes[at] == rays {
                self.constraints.lines.push(row);
            } else if !(0..sizes.len()).any(is_within) {
                self.constraints.rays.push(row);
                facets.push(faces.row(at));
            }
        }
        self.constraints.reduce(self.allowance)?;
        self.generators.reduce(self.allowance)?;
        Ok(facets)
    }
}

impl LinesAndRays {
    /// Brings the lines to reduced echelon form and clears their pivots in the rays, which makes every vector
    /// unique and keeps its entries short. Unlike [`crate::linear::Elimination`], this works in integers, on
    /// dense vectors that matter only up to a positive factor.
    fn reduce(&mut self, allowance: &Allowance) -> Result<(), Halt> {
        for at in 0..self.lines.len() {
            let line = self.lines[at].clone();
            let Some(pivot) = line.leading() else { continue };
            let slope = line.entry(pivot);
            let mut work = 0;
            for (index, other) in self.lines.iter_mut().chain(&mut self.rays).enumerate() {
                let value = other.entry(pivot);
                work += 2;
                if index != at && value.sign() != Equal {
                    work += COMBINATION * other.cost();
                    *other = other.cancel(&value, &line, &slope);
                }
            }
            allowance.charge(work)?;
        }
        self.lines.retain(|line| line.leading().is_some());
        Ok(())
    }
}
