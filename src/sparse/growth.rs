//! Bounds on the Euclidean norm of `exp(M·t)` for all times up to a `span`. They need not be tight, since they only
//! multiply rounding errors. The true entries of `M` are within a few roundings of the given ones.
//!
//! | Bound | Why it holds | Suits |
//! | --- | --- | --- |
//! | `√n·exp(μ·t)` | No `Mᵢᵢ + Σ abs(Mᵢⱼ)` is above `μ`, which so bounds the logarithmic maximum norm | Diffusion |
//! | `√(Λ/λ)·exp(μ·t)` | `λ·I ≤ P ≤ Λ·I` and `P·M + Mᵀ·P ≤ 2μ·P`, so `yᵀ·P·y` grows at most at the rate `2μ` | Vibration |
//! | `√n` times the greatest row sum | An enclosure of the dense exponential | Any small flow |

use super::definite::{Symmetric, is_positive_definite};
use super::stencil::{Rows, transposed};
use crate::flowpipe::{Exponential, MAX_LEVEL, duration};
use crate::limits::{Budget, check_entries, work};
use crate::number::matrix::{larger, raised, rounding};
use crate::number::{Interval, Sparse};

/// The values of `μ·span` that are tried. Beyond the last, the errors would swamp any result.
const EXPONENTS: [u32; 5] = [1, 2, 4, 8, 16];
/// This is above Euler's number.
const BASE: f64 = 2.75;
/// The values of `λ` that are tried fall by this factor, so many times.
const FLOOR_STEP: f64 = 16.0;
const FLOORS: usize = 12;

/// Bounds that hold for all times up to the span.
#[derive(Debug)]
pub struct Growth {
    /// On the norm of `exp(M·t)`. It is at least one.
    pub whole: f64,
    /// On the norm of each of its rows.
    pub rows: Vec<f64>,
}

/// The least `exp(μ·span)` of those tried for which a rate `μ` is shown to hold.
fn exponential_growth(span: f64, holds: impl Fn(f64) -> bool) -> Option<f64> {
    let exponent = EXPONENTS.into_iter().find(|&exponent| holds((f64::from(exponent) / span).next_down()))?;
    Some((0..exponent).fold(1.0, |power, _| power * BASE))
}

fn enclosure(entry: f64) -> Interval {
    Interval::ball(entry, raised(rounding(0) * entry.abs(), 0))
}

/// The bounds for a matrix of this size, given one on its maximum norm.
fn from_maximum_norm(bound: f64, size: usize) -> Growth {
    Growth { whole: raised(bound * (size as f64).sqrt(), 0), rows: vec![bound; size] }
}

/// The bound by the logarithmic maximum norm.
pub fn by_dominance(rows: &Rows, span: f64) -> Option<Growth> {
    let rate = |(i, row): (usize, &Vec<(usize, f64)>)| {
        let terms = row.iter().map(|&(j, entry)| enclosure(if i == j { entry } else { entry.abs() }));
        terms.fold(Interval::ZERO, |sum, term| sum + term).hi
    };
    let highest = rows.iter().enumerate().map(rate).fold(0.0, larger);
    Some(from_maximum_norm(exponential_growth(span, |rate| highest <= rate)?, rows.len()))
}

/// The bound by the quadratic function whose matrix is `P = form + formᵀ`.
pub fn by_energy(rows: &Rows, form: &Rows, span: f64, budget: &Budget) -> Option<Growth> {
    let energy = symmetric(form);
    let products = energy.iter().flatten().map(|(k, _)| rows[*k].len()).sum::<usize>();
    work::charge(40 * products);
    check_entries(products).ok()?;
    // This is `−P·M − Mᵀ·P`.
    let mut loss: Symmetric = vec![Vec::new(); rows.len()];
    for (i, row) in energy.iter().enumerate() {
        for (k, weight) in row {
            for &(j, entry) in &rows[*k] {
                let product = -(*weight * enclosure(entry));
                loss[i].push((j, product));
                loss[j].push((i, product));
            }
        }
    }
    let growth = exponential_growth(span, |rate| {
        let mut slack = loss.clone();
        for (slack, row) in slack.iter_mut().zip(&energy) {
            slack.extend(row.iter().map(|&(j, entry)| (j, Interval::point(2.0 * rate) * entry)));
        }
        is_positive_definite(&slack, budget)
    })?;
    let size =
        |row: &Vec<(usize, Interval)>| raised(row.iter().map(|(_, it)| it.magnitude()).sum(), row.len());
    let ceiling = energy.iter().map(size).fold(0.0, larger);
    let is_floor = |floor: &f64| {
        let mut lowered = energy.clone();
        lowered.iter_mut().enumerate().for_each(|(i, row)| row.push((i, Interval::point(-floor))));
        is_positive_definite(&lowered, budget)
    };
    let floor = std::iter::successors(Some(ceiling), |floor| Some(floor / FLOOR_STEP))
        .skip(1)
        .take(FLOORS)
        .find(is_floor)?;
    let bound = |floor: f64| raised((ceiling / floor).sqrt() * growth, 0);
    // An entry that `P` couples with no other, such as a velocity, has its own floor.
    let of_row = |(i, row): (usize, &Vec<(usize, Interval)>)| match row[..] {
        [(j, own)] if j == i => bound(own.lo.max(floor)),
        _ => bound(floor),
    };
    Some(Growth { whole: bound(floor), rows: energy.iter().enumerate().map(of_row).collect() })
}

/// The matrix `form + formᵀ`.
pub fn symmetric(form: &Rows) -> Symmetric {
    let row = |(own, other): (&Vec<_>, Vec<(usize, f64)>)| {
        let mut entries: Vec<_> =
            own.iter().chain(&other).map(|&(j, entry)| (j, Interval::point(entry))).collect();
        entries.sort_by_key(|(j, _)| *j);
        let sum =
            |same: &[(usize, Interval)]| (same[0].0, same[1..].iter().fold(same[0].1, |sum, it| sum + it.1));
        entries.chunk_by(|a, b| a.0 == b.0).map(sum).collect()
    };
    form.iter().zip(transposed(form)).map(row).collect()
}

/// The bound by the dense exponential.
pub fn by_squaring(rows: &Rows, span: f64, budget: &Budget) -> Option<Growth> {
    let exponential = Exponential::new(Sparse::new(rows.clone()))?;
    let level = (-MAX_LEVEL..=MAX_LEVEL).find(|&level| duration(level) >= span)?;
    let sums = exponential.at(level, &|| budget.poll()).ok()?.peak(&vec![1.0; rows.len()]);
    Some(from_maximum_norm(sums.into_iter().fold(1.0, larger), rows.len()))
}
