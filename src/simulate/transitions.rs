//! The transition matrices `exp(M·unit·2ᵏ)` of a flow in plain floats, by scaling and squaring.
//!
//! In a stiff flow, a slow variable's diagonal entry differs from one by less than a rounding error at the
//! first levels. That difference is squared apart from the matrix, so slow rates keep their precision.
//! Coordinates that do not read each other, such as the vibration modes of a structure, form separate blocks.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use petgraph::unionfind::UnionFind;

use crate::number::Sparse;
use crate::number::matrix::{Matrix, Vector, add_scaled};

/// Steps are at most this many doublings of the flow's shortest time scale.
pub const MAX_DOUBLINGS: usize = 60;
/// With `‖M‖∞·unit ≤ 1/2`, the Taylor series is exact to rounding at this degree.
const DEGREE: u32 = 16;
/// An entry below this is flushed to zero, which keeps slow subnormal numbers out of products.
const FLUSHED: f64 = 1e-150;

#[derive(Debug)]
struct Block {
    /// The coordinates that move, and after them the constant ones that they read.
    coordinates: Vec<usize>,
    /// The number of those that move.
    moving: usize,
}

/// One block of one transition matrix.
#[derive(Debug)]
struct Square {
    matrix: Matrix,
    /// Each diagonal entry less one.
    excess: Vec<f64>,
}

impl Square {
    fn series(flow: &Sparse, time: f64) -> Self {
        let size = flow.rows().len();
        let mut matrix = Matrix::identity(size);
        let mut excess = Vec::new();
        for order in (1..=DEGREE).rev() {
            matrix = flow.map(|entry| entry * time / f64::from(order)).times(&matrix);
            excess = (0..size).map(|i| matrix.row(i)[i]).collect();
            (0..size).for_each(|i| matrix.row_mut(i)[i] += 1.0);
        }
        Self { matrix, excess }
    }

    fn squared(&self) -> Self {
        let mut matrix =
            self.matrix.times(&self.matrix).map(|entry| if entry.abs() < FLUSHED { 0.0 } else { entry });
        let mut excess = self.excess.clone();
        for (i, excess) in excess.iter_mut().enumerate() {
            let others = self.matrix.row(i).iter().enumerate().filter(|(j, _)| *j != i);
            *excess = *excess * (2.0 + *excess)
                + others.map(|(j, entry)| entry * self.matrix.row(j)[i]).sum::<f64>();
            if excess.abs() < 0.5 {
                matrix.row_mut(i)[i] = 1.0 + *excess;
            } else {
                *excess = matrix.row(i)[i] - 1.0;
            }
        }
        Self { matrix, excess }
    }
}

#[derive(Debug)]
pub struct Transitions {
    pub matrix: Sparse,
    /// A power of two with `‖M‖∞·unit ≤ 1/2`.
    pub unit: f64,
    blocks: Vec<Block>,
    /// By the number of doublings, and then by block.
    levels: Vec<OnceLock<Vec<Square>>>,
}

impl Transitions {
    /// `None` if the matrix is too large for any step.
    pub fn new(matrix: Sparse) -> Option<Self> {
        let sizes = matrix.bound_times(&vec![1.0; matrix.rows().len()]);
        let mut units = (-100..=20).rev().map(|level| 2f64.powi(level));
        let unit = units.find(|unit| sizes.iter().all(|size| size * unit <= 0.5))?;
        let levels = (0..=MAX_DOUBLINGS).map(|_| OnceLock::new()).collect();
        Some(Self { blocks: blocks(matrix.rows()), matrix, unit, levels })
    }

    /// The number of entries that each level stores.
    pub fn entries(&self) -> usize {
        self.blocks.iter().map(|block| block.coordinates.len().pow(2)).sum()
    }

    pub fn is_known(&self, doublings: usize) -> bool {
        self.levels[doublings].get().is_some()
    }

    /// Computes a level and those below it, unless they are known.
    pub fn compute(&self, doublings: usize) {
        self.level(doublings);
    }

    fn level(&self, doublings: usize) -> &[Square] {
        let slot = &self.levels[doublings];
        slot.get().unwrap_or_else(|| {
            // A large product waits for other threads, so it must not be computed while the slot is locked.
            let squares = match doublings.checked_sub(1) {
                Some(fewer) => self.level(fewer).iter().map(Square::squared).collect(),
                None => self.first_level(),
            };
            slot.get_or_init(|| squares)
        })
    }

    fn first_level(&self) -> Vec<Square> {
        let rows = self.matrix.rows();
        let mut local = vec![0; rows.len()];
        let square = |Block { coordinates, .. }: &Block| {
            coordinates.iter().enumerate().for_each(|(k, &i)| local[i] = k);
            let row = |&i: &usize| rows[i].iter().map(|&(j, entry)| (local[j], entry)).collect();
            Square::series(&Sparse::new(coordinates.iter().map(row).collect()), self.unit)
        };
        self.blocks.iter().map(square).collect()
    }

    /// The state after `2^doublings` units.
    pub fn apply(&self, doublings: usize, state: &[f64]) -> Vector {
        let mut next = Vector::from_slice(state);
        for (block, square) in self.blocks.iter().zip(self.level(doublings)) {
            let own: Vector = block.coordinates.iter().map(|&j| state[j]).collect();
            let entries = square.matrix.apply(&own);
            block.coordinates[..block.moving].iter().zip(entries).for_each(|(&i, entry)| next[i] = entry);
        }
        next
    }

    /// The form whose value now is that of `form` after `2^doublings` units.
    pub fn pull(&self, doublings: usize, form: &[f64]) -> Vector {
        let mut earlier = Vector::from_slice(form);
        for (block, square) in self.blocks.iter().zip(self.level(doublings)) {
            let mut own = Vector::from_elem(0.0, block.coordinates.len());
            for (&i, row) in block.coordinates[..block.moving].iter().zip(square.matrix.rows()) {
                add_scaled(&mut own, std::mem::take(&mut earlier[i]), row);
            }
            block.coordinates.iter().zip(&own).for_each(|(&j, entry)| earlier[j] += entry);
        }
        earlier
    }
}

/// The connected components of the graph in which two moving coordinates are joined if one reads the other.
fn blocks(rows: &[Vec<(usize, f64)>]) -> Vec<Block> {
    let moves = |i: &usize| !rows[*i].is_empty();
    let reads = |i: usize| rows[i].iter().map(|(j, _)| *j);
    let mut components = UnionFind::new(rows.len());
    for (i, j) in (0..rows.len()).flat_map(|i| reads(i).filter(moves).map(move |j| (i, j))) {
        components.union(i, j);
    }
    let mut members = vec![Vec::new(); rows.len()];
    (0..rows.len()).filter(moves).for_each(|i| members[components.find_mut(i)].push(i));
    let block = |moving: Vec<usize>| {
        let constants: BTreeSet<_> = moving.iter().flat_map(|&i| reads(i)).filter(|j| !moves(j)).collect();
        Block { moving: moving.len(), coordinates: moving.into_iter().chain(constants).collect() }
    };
    members.into_iter().filter(|moving| !moving.is_empty()).map(block).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `x` follows `y` at the rate 2⁵⁰, and `y = e^(−t/8)`.
    #[test]
    fn a_slow_rate_keeps_its_precision_beside_a_fast_one() {
        let fast = 2f64.powi(50);
        let flow = Sparse::new(vec![vec![(0, -fast), (1, fast)], vec![(1, -0.125)]]);
        let transitions = Transitions::new(flow).unwrap();
        let doublings = (8.0 / transitions.unit).log2() as usize;
        let state = transitions.apply(doublings, &[0.0, 1.0]);
        assert!(state.iter().all(|entry| (entry - (-1f64).exp()).abs() < 1e-13), "{state:?}");
        assert_eq!(transitions.pull(doublings, &[1.0, 0.0])[1], state[0]);
    }
}
