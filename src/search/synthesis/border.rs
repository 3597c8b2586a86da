//! Locates the border between the safe and the unsafe corners of a cell, as a thin slab.
//!
//! Bisection finds where the border crosses the cell's edges, and a hyperplane is laid through those places. A
//! straight border then costs one cut, and the error on a curved one falls with the square of the cell's size.

use rayon::prelude::*;

use super::cell::{Cell, Point, Space, mean};
use super::oracle::Oracle;
use crate::linear::{Constraint, Linear};
use crate::number::Rational;
use crate::search::rounding::round_within;

/// An edge is bisected until this share of the box is left, and at least [`FEWEST_HALVINGS`] times.
const RESOLUTION: f64 = 1.0 / 400.0;
const FEWEST_HALVINGS: usize = 3;
/// A coefficient may be changed by this share of the largest, to make it short.
const TILT: f64 = 1.0 / 200.0;

/// Two half-spaces that are apart: one that seems safe, and one that seems unsafe.
pub struct Border {
    pub safe: Constraint,
    pub unsafe_: Constraint,
}

/// `is_unsafe` says of each corner whether a run refutes it. `None` if the border has no clear direction.
pub fn locate(space: &Space, oracle: &Oracle<'_>, cell: &Cell, is_unsafe: &[bool]) -> Option<Border> {
    let facets = cell.facets();
    let is_edge = |a: usize, b: usize| {
        facets.iter().filter(|facet| facet.contains(&a) && facet.contains(&b)).count() + 1
            >= space.dimension()
    };
    let corners = |wanted: bool| (0..is_unsafe.len()).filter(move |&index| is_unsafe[index] == wanted);
    let pairs = corners(false).flat_map(|a| corners(true).map(move |b| (a, b)));
    let edges: Vec<_> = pairs.filter(|&(a, b)| is_edge(a, b)).collect();
    let spread: Vec<_> = edges.iter().step_by(edges.len().div_ceil(2 * space.dimension()).max(1)).collect();
    let crossing = |&&(a, b): &&(usize, usize)| {
        bisect(space, oracle, [cell.corners[a].clone(), cell.corners[b].clone()])
    };
    let crossings: Vec<_> = spread.par_iter().map(crossing).collect();

    let normal = short_normal(space, &direction(space, &crossings)?)?;
    let values = |side: usize| crossings.iter().map(|ends| normal.evaluate(&ends[side])).collect::<Vec<_>>();
    let [safe, unsafe_] = [values(0), values(1)];
    let margin = safe.iter().zip(&unsafe_).map(|(a, b)| b - a).max().filter(Rational::is_positive)?;
    let inner = safe.into_iter().min()?;
    let outer = unsafe_.into_iter().max()?;
    Some(Border {
        unsafe_: Constraint::at_least(&normal, &round_within(&outer, &(&outer + &margin))),
        safe: Constraint::at_most(normal, round_within(&(&inner - &margin), &inner)),
    })
}

/// Moves a safe point and an unsafe one towards each other.
fn bisect(space: &Space, oracle: &Oracle<'_>, mut ends: [Point; 2]) -> [Point; 2] {
    let length = |ends: &[Point; 2]| norm(&difference(&space.scaled(&ends[0]), &space.scaled(&ends[1])));
    let mut halvings = 0;
    while (halvings < FEWEST_HALVINGS || length(&ends) > RESOLUTION) && oracle.budget.poll().is_ok() {
        let middle = mean(ends.iter());
        let side = usize::from(oracle.refutation(&middle).is_some());
        ends[side] = middle;
        halvings += 1;
    }
    ends
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

fn norm(vector: &[f64]) -> f64 {
    vector.iter().map(|x| x * x).sum::<f64>().sqrt()
}

/// The normal of the hyperplane that fits the crossings best, in the unit cube. It points to their unsafe ends.
fn direction(space: &Space, crossings: &[[Point; 2]]) -> Option<Vec<f64>> {
    let k = space.dimension();
    let middles: Vec<_> = crossings.iter().map(|ends| mean(ends.iter())).collect();
    let centre = space.scaled(&Some(mean(middles.iter())).filter(|_| middles.len() >= k)?);
    let offsets: Vec<_> = middles.iter().map(|middle| difference(&space.scaled(middle), &centre)).collect();
    let decomposition = faer::Mat::from_fn(offsets.len(), k, |i, j| offsets[i][j]).svd().ok()?;
    let normal: Vec<_> = decomposition.V().col(k - 1).iter().copied().collect();
    let rise = |[safe, unsafe_]: &[Point; 2]| -> f64 {
        difference(&space.scaled(unsafe_), &space.scaled(safe)).iter().zip(&normal).map(|(a, b)| a * b).sum()
    };
    let sign = crossings.iter().map(rise).sum::<f64>().signum();
    Some(normal.iter().map(|x| sign * x).collect())
}

/// A form of the model's own values with short coefficients, for a normal in the unit cube.
pub fn short_normal(space: &Space, normal: &[f64]) -> Option<Linear> {
    let pivot = (0..normal.len()).max_by(|&a, &b| normal[a].abs().total_cmp(&normal[b].abs()))?;
    let coefficient = |axis: usize| {
        let stretch = (space.width(pivot) / space.width(axis)).to_f64();
        Rational::near(normal[axis] / normal[pivot].abs() * stretch, TILT * stretch)
    };
    (0..normal.len()).map(coefficient).collect::<Option<Vec<_>>>().map(Linear::from_dense)
}
