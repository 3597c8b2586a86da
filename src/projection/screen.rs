//! Projects polyhedra, and the sets of a checked certificate, onto pairs of axes.
//!
//! Each set is bounded in some fixed directions of each plane, and its polygon is the intersection of those
//! half-planes. For a polyhedron, the outline is then refined along the normals of the chords between its
//! extreme points. Large certificates get fewer directions, so that the number of linear programs stays
//! bounded.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::merge::merged;
use super::polygon::{Frame, Point, Polygon};
use super::scale::{FAR, NORMAL_TOLERANCE, SHORTEST_CHORD, SLACK};
use crate::flowpipe::ModeCache;
use crate::geometry::{ConvexSet, HPolyhedron};
use crate::limits::Budget;
use crate::linear::{Affine, Linear};
use crate::model::LocationId;
use crate::number::Rational;
use crate::proof::{Fault, Node, Obligation, Proved, Rule, unfold};

/// Beyond this many polygons in one plane, those of each mode are merged.
const MAX_POLYGONS: usize = 1_500;
/// Consecutive time steps share a polygon, so that all planes together have about this many.
const MAX_STEPS: usize = 1_000_000;
/// About how many linear programs one picture may cost. It sets the number of directions.
const MAX_PROGRAMS: usize = 400_000;
/// The directions in one quadrant. The first one, and the first three, are also spread evenly, for coarser
/// outlines.
const NORMALS: [[i64; 2]; 7] = [[1, 1], [2, 1], [1, 2], [5, 1], [1, 5], [4, 3], [3, 4]];

/// The axes of a picture, and the planes to project onto.
pub struct Screen<'a> {
    /// Affine functions of the state, each shifted and scaled so that the values of interest lie within about
    /// one of zero. Every tolerance is relative to that scale.
    pub axes: &'a [Affine],
    /// Pairs of indices into `axes`.
    pub planes: &'a [[usize; 2]],
}

/// The projections of a set onto the axes and the planes of a screen. Both lists are empty for an empty set.
#[derive(Clone, Debug, Default)]
pub struct Projection {
    /// The range along each axis.
    pub ranges: Vec<[f64; 2]>,
    /// For each plane, polygons whose union covers the set.
    pub polygons: Vec<Vec<Polygon>>,
}

/// The directions in which the support function of each set is evaluated.
struct SupportDirections {
    /// The oblique directions within a plane, which are the same for every plane.
    normals: Vec<Point>,
    /// Each direction as a linear form of the state and a constant: both signs of each axis, and then the
    /// normals of each plane.
    forms: Vec<(Linear, f64)>,
}

impl Projection {
    /// Unites this projection with another.
    fn add(&mut self, other: Self) {
        if self.ranges.is_empty() {
            return *self = other;
        }
        for (own, [low, high]) in self.ranges.iter_mut().zip(other.ranges) {
            *own = [own[0].min(low), own[1].max(high)];
        }
        self.polygons.iter_mut().zip(other.polygons).for_each(|(own, more)| own.extend(more));
    }
}

/// The rectangle with these ranges, slightly enlarged, and cut off far outside the picture.
pub fn boxed(frame: Frame) -> Polygon {
    Polygon::rectangle(frame.map(|[low, high]| [low - SLACK, high + SLACK].map(|end| end.clamp(-FAR, FAR))))
}

impl Screen<'_> {
    /// The direction `(a, b)` of a plane, as a linear form of the state and a constant.
    fn form(&self, [x, y]: [usize; 2], [a, b]: &[Rational; 2]) -> (Linear, f64) {
        let form = self.axes[x].scale(a).add_scaled(b, &self.axes[y]);
        (form.linear, form.constant.to_f64())
    }

    /// The axes, and `in_quadrant` oblique directions in each quadrant of each plane.
    fn directions(&self, in_quadrant: usize) -> SupportDirections {
        let normals = NORMALS[..in_quadrant].iter().flat_map(|&[a, b]| [[a, b], [-a, b], [-a, -b], [a, -b]]);
        let normals: Vec<_> = normals.map(|normal| normal.map(Rational::from)).collect();
        let sides = self.axes.iter().flat_map(|axis| [-axis, axis.clone()]);
        let slanted =
            self.planes.iter().flat_map(|plane| normals.iter().map(|normal| self.form(*plane, normal)));
        SupportDirections {
            forms: sides.map(|side| (side.linear, side.constant.to_f64())).chain(slanted).collect(),
            normals: normals.iter().map(|normal| normal.each_ref().map(Rational::to_f64)).collect(),
        }
    }

    /// The projection of a set, from an upper bound on the linear form of each direction. A bound of `−∞`
    /// means that the set is empty.
    fn bounded(&self, directions: &SupportDirections, bounds: &[f64]) -> Projection {
        if bounds.contains(&f64::NEG_INFINITY) {
            return Projection::default();
        }
        let bound = |k: usize| {
            Some(bounds[k] + directions.forms[k].1).filter(|it| !it.is_nan()).unwrap_or(f64::INFINITY)
        };
        let ranges: Vec<_> = (0..self.axes.len()).map(|i| [-bound(2 * i), bound(2 * i + 1)]).collect();
        let polygon = |(index, plane): (usize, &[usize; 2])| {
            let normals =
                directions.normals.iter().zip(2 * self.axes.len() + index * directions.normals.len()..);
            let cut = |polygon: Polygon, (normal, k): (&Point, usize)| polygon.cut(*normal, bound(k) + SLACK);
            vec![normals.fold(boxed(plane.map(|i| ranges[i])), cut)]
        };
        Projection { polygons: self.planes.iter().enumerate().map(polygon).collect(), ranges }
    }

    /// The projection of a polyhedron. It is empty if the polyhedron is.
    pub fn polyhedron(&self, polyhedron: HPolyhedron) -> Projection {
        self.outline(polyhedron, &self.directions(3), 3)
    }

    /// The projection of a polyhedron. Each of the `rounds` refines it along the normals of the chords
    /// between the extreme points that are known so far.
    fn outline(
        &self,
        mut polyhedron: HPolyhedron,
        directions: &SupportDirections,
        rounds: usize,
    ) -> Projection {
        if polyhedron.is_empty() {
            return Projection::default();
        }
        let bounds: Vec<_> = directions.forms.iter().map(|(form, _)| polyhedron.estimate(form)).collect();
        let mut projection = self.bounded(directions, &bounds);
        for (plane, polygons) in self.planes.iter().zip(&mut projection.polygons) {
            let [x, y] = plane.map(|i| &self.axes[i].linear);
            let mut normals = Vec::new();
            let mut extremes = Polygon::default();
            // A constraint on just these two axes may be an edge of the projection. If that edge is
            // unbounded, no chord would find it, so its normal is tried directly.
            if let ([(i, a)], [(j, b)]) = (x.terms(), y.terms()) {
                let rows =
                    polyhedron.rows().iter().filter(|row| row.normal.support().eq([*i.min(j), *i.max(j)]));
                let faces = rows.flat_map(|row| row.inequalities());
                normals.extend(
                    faces.map(|row| [(i, a), (j, b)].map(|(k, c)| (row.normal.coefficient(*k) / c).to_f64())),
                );
            }
            normals.extend(directions.normals.iter().take(if rounds > 0 { 4 } else { 0 }));
            for _ in 0..=rounds {
                for normal in normals {
                    let size = normal[0].abs().max(normal[1].abs());
                    let rounded =
                        normal.map(|c| Rational::near(c / size, NORMAL_TOLERANCE).unwrap_or_default());
                    let (form, constant) = self.form(*plane, &rounded);
                    let bound = polyhedron.estimate(&form) + constant + SLACK;
                    if bound.is_finite() && !form.is_zero() {
                        polygons[0] = std::mem::take(&mut polygons[0])
                            .cut(rounded.each_ref().map(Rational::to_f64), bound);
                        let mut state = polyhedron.farthest(&form);
                        state.resize(state.len().max(x.dimension()).max(y.dimension()), 0.0);
                        let at = |i: usize| {
                            self.axes[i].linear.evaluate_f64(&state) + self.axes[i].constant.to_f64()
                        };
                        extremes.0.push(plane.map(at));
                    }
                }
                extremes = Polygon::hull(extremes.0);
                let chords = extremes.edges().map(|(a, b)| [b[1] - a[1], a[0] - b[0]]);
                normals = chords.filter(|[a, b]| (SHORTEST_CHORD..FAR).contains(&a.hypot(*b))).collect();
            }
        }
        projection
    }

    /// The projection of a certificate's sets, for each vector of locations that has any.
    pub fn proof(
        &self,
        modes: &ModeCache<'_>,
        proved: &Proved,
        budget: &Budget,
    ) -> Result<BTreeMap<Arc<[LocationId]>, Projection>, Fault> {
        let nodes = proved.invariant()?;
        let parts = |node: &Node| match &node.rule {
            Rule::Loop(claim) => {
                let slices: usize = claim.phases.iter().map(|phase| phase.times.len().max(1)).sum();
                slices * (claim.epochs.ends.len() + 1)
            }
            other => other.steps().max(1),
        };
        let work = nodes.iter().map(parts).sum::<usize>() * self.planes.len().max(1);
        let programs_per_part = MAX_PROGRAMS / (work * modes.system.dimension().div_ceil(8)).max(1);
        let directions = self.directions(if programs_per_part >= 28 {
            7
        } else if programs_per_part >= 6 {
            3
        } else {
            1
        });
        let rounds = if programs_per_part >= 100 { 3 } else { 0 };
        let group = work.div_ceil(MAX_STEPS).max(1);
        let of_node = |node: &Node| {
            let mut by_mode = BTreeMap::<_, Projection>::new();
            let mut groups = BTreeMap::new();
            let mut steps = 0;
            budget.poll()?;
            unfold(modes, node, budget, &mut |obligation| {
                match obligation {
                    Obligation::Part { mode, states: ConvexSet::Polyhedron(polyhedron), .. } => by_mode
                        .entry(mode.id.locations.clone())
                        .or_default()
                        .add(self.outline(polyhedron, &directions, rounds)),
                    Obligation::Part { mode, states: ConvexSet::Segment(mut segment), .. } => {
                        let bounds = groups.entry((steps / group, mode.id.locations.clone()));
                        let bounds =
                            bounds.or_insert_with(|| vec![f64::NEG_INFINITY; directions.forms.len()]);
                        for (bound, (form, _)) in bounds.iter_mut().zip(&directions.forms) {
                            *bound = segment.upper(form, *bound).max(*bound);
                        }
                        steps += 1;
                    }
                    Obligation::HandOver { .. } => {}
                }
                Ok(())
            })?;
            by_mode.entry(node.mode.locations.clone()).or_default();
            for ((_, locations), bounds) in groups {
                by_mode.entry(locations).or_default().add(self.bounded(&directions, &bounds));
            }
            Ok::<_, Fault>(by_mode)
        };
        let mut by_mode = BTreeMap::<_, Projection>::new();
        for (locations, projection) in
            nodes.par_iter().map(of_node).collect::<Result<Vec<_>, _>>()?.into_iter().flatten()
        {
            by_mode.entry(locations).or_default().add(projection);
        }
        by_mode.retain(|_, projection| !projection.ranges.is_empty());
        let allowed = (MAX_POLYGONS / by_mode.len().max(1)).max(64);
        let mut lists: Vec<_> =
            by_mode.values_mut().flat_map(|projection| &mut projection.polygons).collect();
        lists.par_iter_mut().filter(|list| list.len() > allowed).for_each(|list| {
            let few = merged(list);
            if few.len() < list.len() {
                **list = few;
            }
        });
        Ok(by_mode)
    }
}
