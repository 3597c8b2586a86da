//! Shows that a sparse symmetric matrix is positive definite, by a Cholesky factorisation in doubles.
//!
//! If the factorisation of `S` runs to its end, then `L·Lᵀ = S + Δ` with `|Δᵢⱼ| ≤ rᵢⱼ·√(Sᵢᵢ·Sⱼⱼ)`, where `rᵢⱼ` is the relative
//! rounding error of that entry's sum. Any such `Δ` is at most the diagonal matrix of `Sᵢᵢ·Σⱼ rᵢⱼ`. So that much is taken off
//! the diagonal beforehand, with the same for the uncertainty of the entries. This does not depend on the units.
//!
//! Each row of `L` is stored from its first entry on. A breadth-first order keeps those rows short, and any order is sound.

use std::cmp::Reverse;

use crate::limits::{Budget, work};
use crate::number::Interval;
use crate::number::matrix::{HUGE, raised, rounding, sum_of_products};

/// The most entries of the factor, and the most multiplications: 200 MB and some seconds.
const MAX_ENTRIES: usize = 25_000_000;
const MAX_WORK: usize = 10_000_000_000;
/// A row with this many times the usual number of entries comes last, so that it widens no other.
const DENSE_ROW: usize = 8;

/// The pairs `(column, entry)` of each row of a symmetric matrix. Those with the same column add up.
pub type Symmetric = Vec<Vec<(usize, Interval)>>;

/// The vertices in the reverse order of Cuthill and McKee.
fn order(matrix: &Symmetric) -> Vec<usize> {
    let n = matrix.len();
    let usual = matrix.iter().map(Vec::len).sum::<usize>().div_ceil(n.max(1));
    let is_sparse = |i: usize| matrix[i].len() <= DENSE_ROW * usual;
    let search = |roots: &[usize]| {
        let mut is_seen = vec![false; n];
        let mut seen = Vec::new();
        for &root in roots {
            let mut next = seen.len();
            let mut found = vec![root];
            loop {
                seen.extend(
                    found.drain(..).filter(|&i| is_sparse(i) && !std::mem::replace(&mut is_seen[i], true)),
                );
                let Some(&vertex) = seen.get(next) else { break };
                found.extend(matrix[vertex].iter().map(|(j, _)| *j));
                next += 1;
            }
        }
        seen
    };
    // The second search starts from where the first has ended, which is far from the middle.
    let mut all = Vec::from_iter(0..n);
    let mut ends = search(&all);
    ends.reverse();
    let mut rank = vec![0; n];
    search(&ends).into_iter().zip(1..).for_each(|(vertex, place)| rank[vertex] = place);
    all.sort_by_key(|&i| Reverse(rank[i]));
    all
}

/// Whether every symmetric matrix with entries in these intervals is positive definite. `false` means only "not shown".
pub fn is_positive_definite(matrix: &Symmetric, budget: &Budget) -> bool {
    let order = order(matrix);
    let mut place = vec![0; order.len()];
    order.iter().enumerate().for_each(|(at, &vertex)| place[vertex] = at);
    let first: Vec<_> =
        order.iter().map(|&i| matrix[i].iter().map(|(j, _)| place[*j]).fold(place[i], usize::min)).collect();
    let lengths = || first.iter().enumerate().map(|(i, first)| i - first + 1);
    let entries: usize = lengths().sum();
    let longest_sums =
        |(i, &from): (usize, &usize)| (from..=i).map(|j| j + 8 - from.max(first[j])).sum::<usize>();
    if entries > MAX_ENTRIES {
        return false;
    }
    let work: usize = first.iter().enumerate().map(longest_sums).sum();
    if work > MAX_WORK {
        return false;
    }
    work::charge(work / 2 + 40 * matrix.iter().map(Vec::len).sum::<usize>());

    // The lower triangle: its centres, and for each row the sum of the relative doubts in it and in its column.
    let mut factor: Vec<Vec<f64>> = Vec::new();
    let mut roots = Vec::new();
    let mut doubts = vec![0.0; order.len()];
    for (i, length) in lengths().enumerate() {
        let mut row = vec![Interval::ZERO; length];
        for (j, entry) in matrix[order[i]].iter().filter(|(j, _)| place[*j] <= i) {
            row[place[*j] - first[i]] = row[place[*j] - first[i]] + *entry;
        }
        let diagonal = row[length - 1].center();
        if !(1.0 / HUGE..HUGE).contains(&diagonal) || !row.iter().all(|entry| entry.magnitude() < HUGE) {
            return false;
        }
        roots.push(diagonal.sqrt());
        for (j, entry) in (first[i]..).zip(&row) {
            let doubt = rounding(j - first[i].max(first[j])) + entry.radius() / (roots[i] * roots[j]);
            doubts[i] += doubt;
            doubts[j] += doubt;
        }
        factor.push(row.into_iter().map(Interval::center).collect());
    }

    for (i, doubt) in doubts.iter().enumerate() {
        let (earlier, later) = factor.split_at_mut(i);
        let row = &mut later[0];
        for j in first[i]..i {
            let from = first[i].max(first[j]);
            let other = &earlier[j];
            let sum = sum_of_products(&row[from - first[i]..j - first[i]], &other[from - first[j]..]);
            row[j - first[i]] = (row[j - first[i]] - sum) / other[j - first[j]];
        }
        let (before, diagonal) = row.split_at_mut(i - first[i]);
        let pivot = diagonal[0] * (1.0 - raised(*doubt, 2 * order.len())) - sum_of_products(before, before);
        if !pivot.gt(&(rounding(0) * diagonal[0])) || budget.poll().is_err() {
            return false;
        }
        diagonal[0] = pivot.sqrt();
    }
    true
}
