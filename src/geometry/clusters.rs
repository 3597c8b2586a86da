//! Convex-hull clustering, which suggests template directions for the states that take a jump.
//!
//! Many time steps of a flowpipe may take the same jump, and one template hull around all their images can be
//! loose. As in SpaceEx (Frehse et al. 2011), the images are first merged into a few boxes, and then the
//! convex hull of those is taken. Only the normals of that hull are used, as further directions of the
//! template. Any directions are sound, so nothing here is trusted.

use super::Polyhedron;
use crate::limits::{Allowance, Budget, Halt};
use crate::linear::{Constraint, Linear, rounded_form};
use crate::number::{Interval, Rational};

/// When this many boxes are full, they are merged in pairs.
const MAX_BOXES: usize = 16;
/// Boxes are rounded outward to a grid with this many steps along each variable, which keeps the numbers of
/// the exact hull short.
const RESOLUTION: f64 = 256.0;
/// With more variables than this the hull would have too many facets, so hulls are taken in planes instead.
const MAX_JOINT: usize = 3;
/// A facet is used only if it cuts at least this share off the width of the bounding box, along its normal.
const LEAST_GAIN: f64 = 0.02;

/// A few boxes that over-approximate a sequence of sets. Each covers sets that were added consecutively,
/// which for the time steps of a flowpipe are close together.
#[derive(Debug, Default)]
pub struct Clusters {
    boxes: Vec<Vec<Interval>>,
    /// The number of sets so far.
    pieces: usize,
    /// How often the boxes have been merged in pairs. Each box covers up to `2^merges` sets.
    merges: u32,
}

fn merged(a: &[Interval], b: &[Interval]) -> Vec<Interval> {
    a.iter().zip(b).map(|(a, b)| a.hull(*b)).collect()
}

impl Clusters {
    /// Adds a set, given by the box around it, which must not be empty.
    pub fn add(&mut self, piece: Vec<Interval>) {
        if self.pieces >> self.merges == MAX_BOXES {
            self.boxes = self.boxes.chunks(2).map(|pair| merged(&pair[0], &pair[1])).collect();
            self.merges += 1;
        }
        match self.boxes.get_mut(self.pieces >> self.merges) {
            Some(last) => *last = merged(last, &piece),
            None => self.boxes.push(piece),
        }
        self.pieces += 1;
    }

    /// Estimates of the normals of the hull's facets that are not parallel to an axis, with those that cut
    /// off most first. Entry `k` of a box is the range of `variables[k]`. Variables that are unbounded or
    /// almost constant are left out, and there are no normals if no set was added.
    pub fn normals(&self, variables: &[usize], budget: &Budget) -> Result<Vec<Linear>, Halt> {
        let Some(whole) = self.boxes.iter().cloned().reduce(|a, b| merged(&a, &b)) else {
            return Ok(Vec::new());
        };
        let width = |k: usize| whole[k].width();
        let narrowness = |k: &usize| self.boxes.iter().map(|it| it[*k].width() / width(*k)).sum::<f64>();
        let mut free: Vec<_> = (0..whole.len())
            .filter(|&k| width(k).is_normal() && width(k) > 1e-9 * whole[k].magnitude())
            .collect();
        // The variable along which the boxes are narrowest separates them best, so it is in every plane.
        free.sort_by(|a, b| narrowness(a).total_cmp(&narrowness(b)));
        let groups = match &free[..] {
            [leader, others @ ..] if free.len() > MAX_JOINT => {
                others.iter().map(|other| vec![*leader, *other]).collect()
            }
            _ => vec![free],
        };
        let allowance = Allowance::unlimited(budget);
        let mut facets = Vec::new();
        for group in groups {
            for facet in
                self.hull(&group, &whole, &allowance)?.iter().filter(|facet| facet.normal.terms().len() > 1)
            {
                let terms: Vec<_> =
                    facet.normal.terms().iter().map(|(at, c)| (group[*at], c.to_f64())).collect();
                let (corner, extent) = terms
                    .iter()
                    .fold((0.0, 0.0), |(corner, extent), (_, c)| (corner + c.max(0.0), extent + c.abs()));
                let largest = terms.iter().fold(0.0, |largest: f64, (k, c)| largest.max(c.abs() / width(*k)));
                let scaled: Vec<_> = terms.iter().map(|(k, c)| c / width(*k) / largest).collect();
                let normal = rounded_form(&scaled, 20).rename(|at| variables[terms[at].0]);
                facets.push(((corner - facet.bound.to_f64() / RESOLUTION) / extent, normal));
            }
        }
        facets.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(facets.into_iter().take_while(|(gain, _)| *gain >= LEAST_GAIN).map(|(_, normal)| normal).collect())
    }

    /// The constraints of the convex hull of the boxes, projected onto the variables of `group`. The
    /// coordinates are those of the grid, in which the bounding box `whole` reaches from 0 to [`RESOLUTION`].
    fn hull(
        &self,
        group: &[usize],
        whole: &[Interval],
        allowance: &Allowance<'_>,
    ) -> Result<Vec<Constraint>, Halt> {
        let mut hull: Option<Polyhedron> = None;
        for ranges in &self.boxes {
            let sides = |(at, &k): (usize, &usize)| {
                let steps = |value: f64| (value - whole[k].lo) / whole[k].width() * RESOLUTION;
                let [low, high] = [steps(ranges[k].lo).floor(), steps(ranges[k].hi).ceil()]
                    .map(|edge| Rational::from(edge as i64));
                [Constraint::at_least(&Linear::unit(at), &low), Constraint::at_most(Linear::unit(at), high)]
            };
            let next = Polyhedron::new(
                group.len(),
                &group.iter().enumerate().flat_map(sides).collect::<Vec<_>>(),
                allowance,
            )?;
            hull = Some(match hull {
                Some(hull) => hull.hull(&next, allowance)?,
                None => next,
            });
        }
        Ok(hull.map(|hull| hull.constraints()).unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sixty-four boxes along the line through `slopes`.
    fn normals(slopes: &[f64], variables: &[usize]) -> Vec<Linear> {
        let mut clusters = Clusters::default();
        for k in (0..64).map(f64::from) {
            clusters.add(
                slopes
                    .iter()
                    .map(|slope| Interval::point(slope * k).hull(Interval::point(slope * (k + 1.0))))
                    .collect(),
            );
        }
        assert_eq!(clusters.boxes.len(), MAX_BOXES);
        clusters.normals(variables, &Budget::default()).unwrap()
    }

    #[test]
    fn the_hull_of_a_line_has_facets_along_it() {
        let across = Linear::from_dense([0, 0, 0, 2, 0, -1].map(Rational::from));
        let plane = normals(&[1.0, 0.0, 2.0], &[3, 4, 5]);
        assert!(
            plane.len() == 2 && plane.iter().all(|normal| normal.ratio_to(&across).is_some()),
            "{plane:?}"
        );

        let slopes = [1.0, -2.0, 4.0, 0.5, 8.0];
        let space = normals(&slopes, &[0, 1, 2, 3, 4]);
        assert!(
            space.len() == 8 && space.iter().all(|normal| normal.evaluate_f64(&slopes) == 0.0),
            "{space:?}"
        );
    }
}
