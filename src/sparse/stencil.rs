//! The product of a sparse matrix and a vector, with vector instructions and on all threads.
//!
//! The rows are taken in groups of [`LANES`]. A group's entries are stored by *pieces* of diagonals, each of which
//! multiplies consecutive entries of the vector. A discretised structure fills its pieces, and most of them are equal, so
//! they are stored once. Any other matrix has at most one piece for each entry. The order of every sum is fixed.

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};

use rustc_hash::FxHashMap;

use crate::limits::work;
use crate::number::matrix::vectorised;

/// The pairs `(column, entry)` of each row of a square matrix. No column repeats in a row.
pub type Rows = Vec<Vec<(usize, f64)>>;

const LANES: usize = 8;
/// The groups of rows in one parallel task. Fewer would be done before another thread has begun.
const BAND: usize = 2_048;

type Lanes = [f64; LANES];

pub fn transposed(rows: &Rows) -> Rows {
    let mut columns = vec![Vec::new(); rows.len()];
    for (i, row) in rows.iter().enumerate() {
        row.iter().for_each(|&(j, entry)| columns[j].push((i, entry)));
    }
    columns
}

/// A vector with zeros before and after it, into which a piece may reach.
#[derive(Clone, Debug)]
pub struct Padded(Vec<Lanes>);

impl Padded {
    /// It may have a few more entries than `size`, which stay zero.
    pub fn zeros(size: usize) -> Self {
        Self(vec![[0.0; LANES]; size.div_ceil(LANES) + 2])
    }

    fn groups_mut(&mut self) -> &mut [Lanes] {
        let last = self.0.len() - 1;
        &mut self.0[1..last]
    }
}

impl Deref for Padded {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        self.0[1..self.0.len() - 1].as_flattened()
    }
}

impl DerefMut for Padded {
    fn deref_mut(&mut self) -> &mut [f64] {
        self.groups_mut().as_flattened_mut()
    }
}

#[derive(Clone, Copy, Debug)]
struct Piece {
    /// The entry of the padded vector that the group's first row reads.
    first: u32,
    /// An index into [`Stencil::weights`].
    weights: u32,
}

#[derive(Debug)]
pub struct Stencil {
    pieces: Vec<Piece>,
    /// Where each group's pieces begin, and where the last one's end.
    starts: Vec<usize>,
    weights: Vec<Lanes>,
}

impl Stencil {
    pub fn new(rows: &Rows) -> Self {
        let mut stencil = Self { pieces: Vec::new(), starts: vec![0], weights: Vec::new() };
        let mut known = FxHashMap::default();
        for group in rows.chunks(LANES) {
            let mut diagonals = BTreeMap::<usize, Lanes>::new();
            for (lane, row) in group.iter().enumerate() {
                row.iter()
                    .for_each(|&(j, entry)| diagonals.entry(j + LANES - lane).or_default()[lane] = entry);
            }
            for (first, lanes) in diagonals {
                let weights = *known.entry(lanes.map(f64::to_bits)).or_insert_with(|| {
                    stencil.weights.push(lanes);
                    stencil.weights.len() - 1
                });
                let [first, weights] =
                    [first, weights].map(|it| u32::try_from(it).expect("a model is smaller"));
                stencil.pieces.push(Piece { first, weights });
            }
            stencil.starts.push(stencil.pieces.len());
        }
        stencil
    }

    /// The work of one product.
    pub fn work(&self) -> usize {
        50 + self.pieces.len() + 3 * self.starts.len()
    }

    /// Sets `product` to `factor·M·vector`, and adds that to `total`. Returns the sum of the squares of the product's
    /// entries. All of it is rounded.
    pub fn apply(&self, factor: f64, vector: &Padded, product: &mut Padded, total: &mut Padded) -> f64 {
        work::charge(self.work());
        let vector = vector.0.as_flattened();
        let band = |(index, (product, total)): (usize, (&mut [Lanes], &mut [Lanes]))| {
            vectorised(
                #[inline(always)]
                || self.apply_from(index * BAND, factor, vector, product, total),
            )
        };
        let bands =
            product.groups_mut().chunks_mut(BAND).zip(total.groups_mut().chunks_mut(BAND)).enumerate();
        if bands.len() > 1 {
            work::side_by_side(bands.collect(), band).iter().sum()
        } else {
            bands.map(band).sum()
        }
    }

    /// The same for the groups from `first` on.
    #[inline(always)]
    fn apply_from(
        &self,
        first: usize,
        factor: f64,
        vector: &[f64],
        product: &mut [Lanes],
        total: &mut [Lanes],
    ) -> f64 {
        let mut squares = [0.0; LANES];
        for ((product, total), range) in product.iter_mut().zip(total).zip(self.starts[first..].windows(2)) {
            let mut sums = [0.0; LANES];
            for piece in &self.pieces[range[0]..range[1]] {
                let weights = &self.weights[piece.weights as usize];
                let entries = &vector[piece.first as usize..piece.first as usize + LANES];
                for lane in 0..LANES {
                    sums[lane] += weights[lane] * entries[lane];
                }
            }
            let mut sum_so_far = *total;
            for lane in 0..LANES {
                sums[lane] *= factor;
                sum_so_far[lane] += sums[lane];
                squares[lane] += sums[lane] * sums[lane];
            }
            *product = sums;
            *total = sum_so_far;
        }
        squares.iter().sum()
    }
}
