//! Merges safe cells into fewer regions. Each merged region is proved anew, as a whole.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::border::short_normal;
use super::cell::{Cell, Space};
use super::oracle::Oracle;
use crate::geometry::Polyhedron;
use crate::limits::Allowance;
use crate::linear::Constraint;
use crate::number::Rational;
use crate::proof::{SafeRegion, Settled, UnsafePoint};
use crate::search::rounding::round_within;
use crate::search::tuning;

/// Two volumes that differ by less than this share of the box are equal.
const NOISE: f64 = 1e-12;
/// The share of the safe volume that short numbers may cost.
const TIDYING_LOSS: f64 = 0.002;

pub type Proved = (Cell, SafeRegion);

/// The convex hull of all cells if that is safe, as it often is. Otherwise neighbours whose union is convex are
/// merged. With `is_exact`, no number is rounded.
pub fn merge(
    space: &Space,
    oracle: &Oracle<'_>,
    safe: Vec<Proved>,
    points: &[UnsafePoint],
    is_exact: bool,
) -> Vec<Proved> {
    let allowance = Allowance::unlimited(oracle.budget);
    let hull = |a: &Cell, b: &Cell| space.cell(a.polyhedron.hull(&b.polyhedron, &allowance).ok()?);
    let prove = |cell: &Cell| {
        let has = |point: &UnsafePoint| cell.rows.iter().all(|row| row.holds_at(point.values()));
        match (!points.iter().any(has)).then(|| oracle.region(cell.rows.clone(), tuning::MERGING_QUOTA))?? {
            Settled::Safe(region) => Some((cell.clone(), region)),
            Settled::Unsafe(_) => None,
        }
    };
    if let [(first, _), rest @ ..] = &safe[..]
        && !rest.is_empty()
        && let Some(whole) = rest.iter().try_fold(first.clone(), |whole, (cell, _)| hull(&whole, cell))
        && let Some(proved) = (!is_exact)
            .then(|| tidied(space, &whole, &safe, &allowance))
            .flatten()
            .as_ref()
            .and_then(prove)
            .or_else(|| prove(&whole))
    {
        return vec![proved];
    }

    let mut groups = Vec::<(Cell, Vec<Proved>)>::new();
    for proved in safe {
        let mut group = (proved.0.clone(), vec![proved]);
        let union = |own: &Cell, (index, (other, _)): (usize, &(Cell, _))| {
            let touches = own.corners.iter().any(|corner| other.corners.contains(corner));
            let union = touches.then(|| hull(own, other)).flatten()?;
            (union.volume <= own.volume + other.volume + NOISE).then_some((index, union))
        };
        while let Some((index, union)) = groups.iter().enumerate().find_map(|other| union(&group.0, other)) {
            group.0 = union;
            group.1.extend(groups.remove(index).1);
        }
        groups.push(group);
    }
    let merged = |(cell, members): (Cell, Vec<Proved>)| {
        (members.len() > 1).then(|| prove(&cell)).flatten().map_or(members, |proved| vec![proved])
    };
    groups.into_par_iter().flat_map_iter(merged).collect()
}

/// The hull with few facets and short numbers, if that costs next to none of the members' volume. Each facet that is
/// no member's own gets a short normal, and is moved inward to where that normal leaves no part of it outside.
fn tidied(space: &Space, hull: &Cell, members: &[Proved], allowance: &Allowance<'_>) -> Option<Cell> {
    let short = |(row, facet): (&Constraint, BTreeSet<usize>)| {
        if members.iter().any(|(member, _)| member.rows.contains(row)) {
            return Some(row.clone());
        }
        let scaled =
            (0..space.dimension()).map(|axis| (row.normal.coefficient(axis) * space.width(axis)).to_f64());
        let normal = short_normal(space, &Vec::from_iter(scaled))?;
        let bound = facet.iter().map(|&index| normal.evaluate(&hull.corners[index])).min()?;
        let room = space.extent(&normal) * Rational::new(1, 2_000);
        Some(Constraint::at_most(normal, round_within(&(&bound - room), &bound)))
    };
    let rows: Vec<_> = hull.rows.iter().zip(hull.facets()).map(short).collect::<Option<_>>()?;
    let least = members.iter().map(|(member, _)| member.volume).sum::<f64>() * (1.0 - TIDYING_LOSS);
    // The box keeps it bounded, whatever the normals have become.
    let rows = [rows, space.rows()].concat();
    space.cell(Polyhedron::new(space.dimension(), &rows, allowance).ok()?).filter(|cell| cell.volume >= least)
}
