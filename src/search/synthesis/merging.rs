//! Merges safe cells into fewer regions. Each merged region is proved anew, as a whole.

use rayon::prelude::*;

use super::cell::{Cell, Space};
use super::oracle::Oracle;
use crate::limits::Allowance;
use crate::proof::{SafeRegion, Settled, UnsafePoint};
use crate::search::tuning;

/// Two volumes that differ by less than this share of the box are equal.
const NOISE: f64 = 1e-12;

pub type Proved = (Cell, SafeRegion);

/// The convex hull of all cells if that is safe, as it often is. Otherwise neighbours whose union is convex are
/// merged.
pub fn merge(space: &Space, oracle: &Oracle<'_>, safe: Vec<Proved>, points: &[UnsafePoint]) -> Vec<Proved> {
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
        && let Some(proved) = prove(&whole)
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
