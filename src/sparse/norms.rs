//! Guesses at norms in which a flow `y′ = M·y` hardly grows within a `span` of time. Each guess is checked, so any is
//! sound. A coordinate whose row is empty never changes, and is called a *source*.

use std::collections::VecDeque;

use super::definite::is_positive_definite;
use super::growth::symmetric;
use super::stencil::{Rows, transposed};
use crate::limits::Budget;
use crate::number::balanced;
use crate::number::matrix::Matrix;

/// The weight of the forces in an energy is divided by this, up to so many times.
const FORCE_STEP: f64 = 64.0;
const FORCE_STEPS: i32 = 6;

/// The binary logarithm of a size, rounded down.
fn level(size: f64) -> i32 {
    if size.is_normal() { ((size.to_bits() >> 52) & 0x7ff) as i32 - 1023 } else { 0 }
}

/// The binary logarithms of units for the maximum norm: those of the model, and for the sources such that they add
/// little to any row.
pub fn stated_units(rows: &Rows, span: f64) -> Vec<i32> {
    let mut strengths = vec![0.0_f64; rows.len()];
    for row in rows {
        let sources = || row.iter().filter(|(j, _)| rows[*j].is_empty());
        let count = sources().count() as f64;
        sources().for_each(|(j, entry)| strengths[*j] = strengths[*j].max(4.0 * count * span * entry.abs()));
    }
    strengths.into_iter().map(|strength| -level(strength)).collect()
}

/// The binary logarithms of units in which each row is about as large as its column.
pub fn balanced_units(rows: &Rows, span: f64) -> Vec<i32> {
    let mut dense = Matrix::zeros(rows.len(), rows.len());
    for (i, row) in rows.iter().enumerate() {
        row.iter().for_each(|&(j, entry)| dense.row_mut(i)[j] = span * entry);
    }
    balanced(&dense).1
}

/// The binary logarithms of units in which the diagonal of a form is near one.
pub fn units_of(form: &Rows) -> Vec<i32> {
    let diagonal =
        |(i, row): (usize, &Vec<(usize, f64)>)| row.iter().filter(|(j, _)| *j == i).map(|it| it.1).sum();
    form.iter().enumerate().map(diagonal).map(|entry: f64| -level(entry.abs().sqrt())).collect()
}

/// For each *position* `u`, whose whole equation is `u′ = c·v`: that velocity `v`, and `c`.
fn velocities(rows: &Rows) -> Vec<Option<(usize, f64)>> {
    let mut is_taken = vec![false; rows.len()];
    let mut velocities = vec![None; rows.len()];
    for (u, row) in rows.iter().enumerate() {
        if let [(v, factor)] = row[..]
            && v != u
            && !rows[v].is_empty()
            && !is_taken[u]
            && !is_taken[v]
        {
            velocities[u] = Some((v, factor));
            is_taken[u] = true;
            is_taken[v] = true;
        }
    }
    velocities
}

/// Weights that make the `couplings` symmetric in magnitude along a spanning tree. They are the masses of a structure, or
/// the capacities of a circuit. A coupling that goes one way only is made as weak as `tolerated` says.
fn masses(couplings: &Rows, tolerated: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let reverse = transposed(couplings);
    let mut masses = vec![None; couplings.len()];
    for root in 0..couplings.len() {
        let mut open = VecDeque::from([(root, 1.0)]);
        while let Some((i, mass)) = open.pop_front() {
            if masses[i].is_some() {
                continue;
            }
            masses[i] = Some(mass);
            let entry = |row: &[(usize, f64)], j: usize| {
                row.binary_search_by_key(&j, |it| it.0).ok().map(|at| row[at].1)
            };
            for &(j, _) in couplings[i].iter().chain(&reverse[i]).filter(|(j, _)| masses[*j].is_none()) {
                match (entry(&couplings[i], j), entry(&reverse[i], j)) {
                    (Some(there), Some(back)) => open.push_front((j, mass * (there / back).abs())),
                    (Some(there), None) => open.push_back((j, mass * (there / tolerated(i, j)).powi(2))),
                    (None, Some(back)) => open.push_back((j, mass * (tolerated(i, j) / back).powi(2))),
                    (None, None) => {}
                }
            }
        }
    }
    masses.into_iter().flatten().collect()
}

/// A quadratic form that is about the energy of the flow: `Σ m·v²`, plus the potential of the springs and of the constant
/// forces. Each position also gets a spring so weak that it takes about the `span` to act. Unless it `has_masses`, each
/// `m` is one. Entries of a row may repeat.
pub fn energy(rows: &Rows, span: f64, has_masses: bool, budget: &Budget) -> Rows {
    let velocities = velocities(rows);
    let mut positions = vec![None; rows.len()];
    velocities
        .iter()
        .enumerate()
        .for_each(|(u, it)| it.iter().for_each(|&(v, c)| positions[v] = Some((u, c))));
    let is_source = |j: usize| rows[j].is_empty();
    // A velocity stands for its position too. Where a spring and a damper join two, the spring counts.
    let coupled = |(i, row): (usize, &Vec<(usize, f64)>)| {
        let springs = row.iter().filter_map(|&(j, entry)| velocities[j].map(|(v, c)| (v, entry * c)));
        let others = row.iter().copied().filter(|&(j, _)| velocities[j].is_none() && !is_source(j));
        let mut all: Vec<_> =
            springs.chain(others).filter(|(j, _)| *j != i && velocities[i].is_none()).collect();
        all.sort_by_key(|it| it.0);
        all.dedup_by_key(|it| it.0);
        all
    };
    let decay = |i: usize| rows[i].iter().find(|(j, _)| *j == i).map_or(0.0, |(_, entry)| (-entry).max(0.0));
    let couplings: Rows = rows.iter().enumerate().map(coupled).collect();
    let tolerated = |i, j| (decay(i) * decay(j)).sqrt().max(1.0 / span);
    let masses = if has_masses { masses(&couplings, tolerated) } else { vec![1.0; rows.len()] };

    let mut form: Rows = vec![Vec::new(); rows.len()];
    // For each source, the weights that outweigh its forces, and its other effects.
    let mut weights = vec![[0.0; 2]; rows.len()];
    let outweighed = 4.0 * span * span * (0..rows.len()).filter(|&j| is_source(j)).count() as f64;
    for (i, row) in rows.iter().enumerate().filter(|(i, row)| velocities[*i].is_none() && !row.is_empty()) {
        let mass = masses[i];
        form[i].push((i, mass));
        for &(j, entry) in row.iter().filter(|(j, _)| is_source(*j)) {
            weights[j][usize::from(positions[i].is_none())] += outweighed * mass * entry * entry;
        }
        let Some((u, c)) = positions[i] else { continue };
        form[u].push((u, mass / (c * span).powi(2)));
        for &(j, entry) in row {
            let share = if is_source(j) { 2.0 } else { f64::from(velocities[j].is_some()) };
            form[u].extend((share > 0.0).then_some((j, -share * mass * entry / c)));
        }
    }
    let with_forces_at = |share: f64| {
        let mut form = form.clone();
        for (j, [forces, others]) in weights.iter().enumerate().filter(|(j, _)| is_source(*j)) {
            form[j].push((j, Some(share * forces + others).filter(|it| *it > 0.0).unwrap_or(1.0)));
        }
        form
    };
    // The stiffer the springs, the less energy a constant force can ever add.
    let has_forces = weights.iter().any(|[forces, _]| *forces > 0.0);
    let shares = (1..=FORCE_STEPS).map(|k| FORCE_STEP.powi(-k)).filter(|_| has_forces);
    let has_room = |share: &f64| is_positive_definite(&symmetric(&with_forces_at(share / 4.0)), budget);
    with_forces_at(shares.take_while(has_room).last().unwrap_or(1.0))
}
