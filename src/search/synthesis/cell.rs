//! The box of the swept values, and convex cells in it.
//!
//! Cells are exact, and in the model's own units. Lengths and volumes are floats, measured as if the box were the
//! unit cube.

use std::collections::BTreeSet;

use crate::geometry::{IntegerVector, Polyhedron};
use crate::limits::{Allowance, Halt};
use crate::linear::{Constraint, Linear};
use crate::number::Rational;
use crate::search::rounding::round_within;

/// The most values that vary at once. A box has `2ᵏ` corners, and its volume takes `k!` simplices.
pub const MAX_SWEPT: usize = 6;

pub type Point = Vec<Rational>;

/// The box, with the least and the greatest value on each axis.
#[derive(Clone, Debug)]
pub struct Space {
    pub ranges: Vec<[Rational; 2]>,
}

/// A bounded polyhedron that is not empty. It may be flat, and lack some of its faces.
#[derive(Clone, Debug)]
pub struct Cell {
    pub polyhedron: Polyhedron,
    pub rows: Vec<Constraint>,
    /// The vertices of its closure.
    pub corners: Vec<Point>,
    /// Its share of the box.
    pub volume: f64,
}

impl Space {
    pub fn dimension(&self) -> usize {
        self.ranges.len()
    }

    pub fn width(&self, axis: usize) -> Rational {
        &self.ranges[axis][1] - &self.ranges[axis][0]
    }

    /// The sides of the box.
    pub fn rows(&self) -> Vec<Constraint> {
        let sides = |(axis, [low, high]): (usize, &[Rational; 2])| {
            [
                Constraint::at_least(&Linear::unit(axis), low),
                Constraint::at_most(Linear::unit(axis), high.clone()),
            ]
        };
        self.ranges.iter().enumerate().flat_map(sides).collect()
    }

    /// By how much a form varies over the box.
    pub fn extent(&self, form: &Linear) -> Rational {
        form.terms().iter().fold(Rational::ZERO, |total, (axis, c)| total + c.abs() * self.width(*axis))
    }

    /// The coordinates of a point in the unit cube.
    pub fn scaled(&self, point: &[Rational]) -> Vec<f64> {
        (0..self.dimension())
            .map(|axis| ((&point[axis] - &self.ranges[axis][0]) / self.width(axis)).to_f64())
            .collect()
    }

    /// `None` if the polyhedron, which must be bounded, is empty.
    pub fn cell(&self, polyhedron: Polyhedron) -> Option<Cell> {
        let corner = |entries: Point| {
            entries[..self.dimension()].iter().map(|x| x / &entries[self.dimension()]).collect()
        };
        let corners =
            polyhedron.closure().generators().rays.iter().map(|ray| corner(ray.to_rationals())).collect();
        let mut cell = Cell {
            rows: polyhedron.constraints().iter().map(with_coprime_normal).collect(),
            polyhedron,
            corners,
            volume: 0.0,
        };
        let scaled: Vec<_> = cell.corners.iter().map(|corner| self.scaled(corner)).collect();
        let whole = (0..scaled.len()).collect();
        cell.volume = cone_volume(&scaled, &cell.facets(), &whole, &mut Vec::new());
        (!cell.polyhedron.is_empty()).then_some(cell)
    }

    /// The part of a cell within some rows, unless that is empty.
    pub fn part(
        &self,
        cell: &Cell,
        rows: &[Constraint],
        allowance: &Allowance<'_>,
    ) -> Result<Option<Cell>, Halt> {
        Ok(self.cell(cell.polyhedron.intersection(rows, allowance)?))
    }

    /// The part of a cell within some rows, and the rest of it in disjoint cells.
    pub fn split(
        &self,
        cell: &Cell,
        rows: &[Constraint],
        allowance: &Allowance<'_>,
    ) -> Result<(Option<Cell>, Vec<Cell>), Halt> {
        let mut inside = cell.clone();
        let mut outside = Vec::new();
        for row in rows {
            let Some(rest) = self.part(&inside, std::slice::from_ref(row), allowance)? else {
                return Ok((None, vec![cell.clone()]));
            };
            for opposite in row.complement() {
                outside.extend(self.part(&inside, &[opposite], allowance)?);
            }
            inside = rest;
        }
        Ok((Some(inside), outside))
    }

    /// The two halves of a cell along the axis on which it is longest.
    pub fn halves(&self, cell: &Cell, allowance: &Allowance<'_>) -> Result<Vec<Cell>, Halt> {
        let ends = |axis: usize| {
            let values = || cell.corners.iter().map(|corner| &corner[axis]);
            [values().min(), values().max()].map(|end| end.cloned().unwrap_or_default())
        };
        let length = |axis: &usize| (&ends(*axis)[1] - &ends(*axis)[0]) / self.width(*axis);
        let axis = (0..self.dimension()).rev().max_by_key(length).unwrap_or_default();
        let [low, high] = ends(axis);
        let below = Constraint::at_most(Linear::unit(axis), round_within(&low, &high));
        [below.reversed(), below]
            .into_iter()
            .filter_map(|row| self.part(cell, &[row], allowance).transpose())
            .collect()
    }
}

impl Cell {
    /// For each row, the indices of the corners on its hyperplane.
    pub fn facets(&self) -> Vec<BTreeSet<usize>> {
        let on = |row: &Constraint| {
            (0..self.corners.len())
                .filter(|&index| row.normal.evaluate(&self.corners[index]) == row.bound)
                .collect()
        };
        self.rows.iter().map(on).collect()
    }

    /// Its centre, and that of each facet that is more than a corner.
    pub fn centres(&self) -> Vec<Point> {
        let whole = (0..self.corners.len()).collect();
        let faces = [whole].into_iter().chain(self.facets()).filter(|face| face.len() > 1);
        faces.map(|face: BTreeSet<usize>| mean(face.iter().map(|&index| &self.corners[index]))).collect()
    }
}

/// The same row with coefficients that are coprime integers, whatever that makes its bound.
fn with_coprime_normal(row: &Constraint) -> Constraint {
    let dense: Vec<_> = (0..row.normal.dimension()).map(|i| row.normal.coefficient(i)).collect();
    let normal = Linear::from_dense(IntegerVector::from_rationals(&dense).to_rationals());
    match normal.ratio_to(&row.normal).filter(Rational::is_positive) {
        Some(factor) => Constraint { normal, relation: row.relation, bound: &row.bound * factor },
        None => row.clone(),
    }
}

/// The mean of some points, of which there is at least one.
pub fn mean<'p>(points: impl ExactSizeIterator<Item = &'p Point>) -> Point {
    let share = Rational::new(1, points.len() as i64);
    let sum = points.cloned().reduce(|sum, point| sum.iter().zip(&point).map(|(a, b)| a + b).collect());
    sum.unwrap_or_default().iter().map(|x| x * &share).collect()
}

/// The volume of the cones from some apexes over a face, by the pulling triangulation: a face is the union of the
/// cones from its first corner over those of its own facets that lack it.
fn cone_volume(
    corners: &[Vec<f64>],
    facets: &[BTreeSet<usize>],
    face: &BTreeSet<usize>,
    apexes: &mut Vec<usize>,
) -> f64 {
    let Some(&apex) = face.first() else { return 0.0 };
    apexes.push(apex);
    let parts: BTreeSet<_> = facets.iter().map(|facet| facet & face).filter(|part| part != face).collect();
    let is_facet =
        |part: &&BTreeSet<usize>| !parts.iter().any(|other| other != *part && part.is_subset(other));
    let volume = match face.len() {
        1 => simplex_volume(&Vec::from_iter(apexes.iter().map(|&index| &corners[index][..]))),
        _ => (parts.iter().filter(is_facet).filter(|part| !part.contains(&apex)))
            .map(|part| cone_volume(corners, facets, part, apexes))
            .sum(),
    };
    apexes.pop();
    volume
}

/// It is zero for a simplex of too few corners.
fn simplex_volume(corners: &[&[f64]]) -> f64 {
    let k = corners[0].len();
    if corners.len() != k + 1 {
        return 0.0;
    }
    let edges = faer::Mat::from_fn(k, k, |i, j| corners[i + 1][j] - corners[0][j]);
    Some(edges.determinant().abs() / (1..=k).product::<usize>() as f64)
        .filter(|it| it.is_finite())
        .unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::limits::Budget;
    use crate::testing::constraints;

    #[test]
    fn volumes_are_shares_of_the_box() {
        let space = Space { ranges: [2, 4, 1].map(|high| [Rational::ZERO, Rational::from(high)]).into() };
        let budget = Budget::default();
        let volume = |cut: &str| {
            let rows = [constraints("xyz", cut), space.rows()].concat();
            let polyhedron = Polyhedron::new(3, &rows, &Allowance::unlimited(&budget)).unwrap();
            space.cell(polyhedron).map(|cell| cell.volume)
        };
        for (cut, expected) in [
            ("x <= 2", 1.0),
            ("1/2x + 1/4y + z < 1", 1.0 / 6.0),
            ("1/2x + 1/4y + z <= 3/2", 0.5),
            ("1/2x + 1/4y >= 1/2", 7.0 / 8.0),
            ("x == y", 0.0),
        ] {
            assert!((volume(cut).unwrap() - expected).abs() < 1e-12, "{cut}");
        }
        assert_eq!(volume("x + y > 6"), None);
    }
}
