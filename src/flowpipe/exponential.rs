//! Enclosures of the transition matrices `exp(M·2^level)` of a flow, block by block.
//!
//! A coordinate whose row of `M` is zero is *constant*: it is a discrete variable, or the coordinate that is
//! always one. The others are *moving*, and fall into blocks that do not read each other, such as a clock, or
//! one vibration mode of a structure. The exponential is zero between blocks, so each is enclosed alone, at
//! its own time scale and at the cost of its own size. The rows of constant coordinates are those of the
//! identity, and have no error.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use petgraph::unionfind::UnionFind;

use super::MAX_LEVEL;
use super::block::{Block, BlockEnclosure};
use crate::linear::Linear;
use crate::number::Sparse;
use crate::number::matrix::{Matrix, Vector, add_scaled, raised};

/// A block's product of at most this many multiplications is done in place, since copying its rows out for
/// the dense kernel would cost more.
const SMALL_PRODUCT: usize = 2_000;
/// A block with more coordinates than this is computed in doubles only. At this size, ball arithmetic takes
/// about 30 ms for each level.
const LARGEST_PRECISE: usize = 48;

/// How many levels above its series a block is computed in doubles, in a flow with this many coordinates. A
/// larger flow waits longer, since it has more to lose if it is not stiff. After 14 levels, rounding errors
/// begin to limit the steps.
fn precise_delay(coordinates: usize) -> i32 {
    8 + (coordinates / 4).min(6) as i32
}

/// Where a block lies in the whole matrix.
#[derive(Debug)]
struct BlockLayout {
    /// The block's moving coordinates, and after them the constant ones that it reads.
    coordinates: Vec<usize>,
    /// The number of moving coordinates.
    moving: usize,
}

/// An enclosure of `exp(M·t)` for one time `t = 2^level`, and bounds for the times before it.
#[derive(Debug)]
pub struct TransitionMatrix(Vec<(Arc<BlockLayout>, Arc<BlockEnclosure>)>);

impl TransitionMatrix {
    /// The number of entries that are stored.
    pub fn entries(&self) -> usize {
        self.0.iter().map(|(layout, _)| layout.coordinates.len().pow(2)).sum()
    }

    /// `exp(M·t)·columns`, approximately. [`Self::slack`] bounds the error.
    pub fn times(&self, columns: &Matrix) -> Matrix {
        let mut product = columns.clone();
        for (layout, block) in &self.0 {
            let BlockLayout { coordinates, moving } = &**layout;
            if moving * coordinates.len() * columns.width() > SMALL_PRODUCT && *moving > 4 {
                let own = block.matrix.center.times(&columns.select(coordinates));
                coordinates[..*moving]
                    .iter()
                    .zip(own.rows())
                    .for_each(|(&i, row)| product.row_mut(i).copy_from_slice(row));
                continue;
            }
            for (&i, factors) in coordinates[..*moving].iter().zip(block.matrix.center.rows()) {
                let target = product.row_mut(i);
                target.fill(0.0);
                factors
                    .iter()
                    .zip(coordinates)
                    .for_each(|(&factor, &j)| add_scaled(target, factor, columns.row(j)));
            }
        }
        product
    }

    /// Applies `product` to each block and its part of `vector`, and writes the entries of the moving
    /// coordinates into `result`. The constant coordinates keep the entries that `result` has.
    fn by_block(
        &self,
        vector: &[f64],
        mut result: Vector,
        product: impl Fn(&BlockEnclosure, &[f64]) -> Vector,
    ) -> Vector {
        for (layout, block) in &self.0 {
            let own: Vector = layout.coordinates.iter().map(|&j| vector[j]).collect();
            layout.coordinates[..layout.moving]
                .iter()
                .zip(&product(block, &own))
                .for_each(|(&i, &entry)| result[i] = entry);
        }
        result
    }

    /// `form·exp(M·t)`, approximately: the form whose value now is that of `form` after the time `t`.
    pub fn pull(&self, form: &[f64]) -> Vec<f64> {
        let mut earlier = form.to_vec();
        for (layout, block) in &self.0 {
            let mut own = Vector::from_elem(0.0, layout.coordinates.len());
            for (&i, row) in layout.coordinates[..layout.moving].iter().zip(block.matrix.center.rows()) {
                add_scaled(&mut own, std::mem::take(&mut earlier[i]), row);
            }
            layout.coordinates.iter().zip(&own).for_each(|(&j, entry)| earlier[j] += entry);
        }
        earlier
    }

    /// For each row, a bound on the errors of [`Self::times`] summed over the columns. `sizes` must bound the
    /// sum of the magnitudes in each row of those columns.
    pub fn slack(&self, sizes: &[f64]) -> Vector {
        self.by_block(sizes, Vector::from_elem(0.0, sizes.len()), |block, own| {
            block.matrix.slack.bound_times(own)
        })
    }

    /// Whether some block was computed in ball arithmetic.
    pub fn is_precise(&self) -> bool {
        self.0.iter().any(|(_, block)| block.precise.is_some())
    }

    /// Bounds `|exp(M·t)|·sizes`. It is infinite for a block that is not precise.
    pub fn precise_size(&self, sizes: &[f64]) -> Vector {
        self.by_block(sizes, Vector::from_slice(sizes), |block, own| match &block.precise {
            Some(precise) => precise.size.bound_times(own),
            None => Vector::from_elem(f64::INFINITY, own.len()),
        })
    }

    /// For each row, a bound on the sum of the magnitudes of `M²·exp(M·t)·G`, where each row of `G` is within
    /// its `error` of `columns` in sum. It is infinite outside the precise blocks. `sizes` is as for
    /// [`Self::slack`].
    pub fn acceleration(&self, columns: &Matrix, sizes: &[f64], error: &[f64]) -> Vector {
        let mut bounds = Vector::from_elem(f64::INFINITY, sizes.len());
        for (layout, block) in &self.0 {
            let Some(precise) = &block.precise else { continue };
            let own = |vector: &[f64]| layout.coordinates.iter().map(|&j| vector[j]).collect::<Vector>();
            let computed =
                precise.acceleration.center.times(&columns.select(&layout.coordinates)).row_sizes(0);
            let rounding = precise.acceleration.slack.bound_times(&own(sizes));
            let carried = precise.acceleration_size.bound_times(&own(error));
            for (k, &i) in layout.coordinates[..layout.moving].iter().enumerate() {
                bounds[i] = raised(computed[k] + rounding[k] + carried[k], 0);
            }
        }
        bounds
    }

    /// Bounds `|exp(Ms)|·sizes` for every `s` from 0 to `t`.
    pub fn peak(&self, sizes: &[f64]) -> Vector {
        self.by_block(sizes, Vector::from_slice(sizes), |block, own| block.peak.bound_times(own))
    }

    /// Bounds `|exp(Ms)|·sizes` for every `s` from `−t` to 0. It is infinite for a block with `‖M‖∞·t > 1/2`,
    /// for which no such bound is computed.
    pub fn backward_peak(&self, sizes: &[f64]) -> Vector {
        self.by_block(sizes, Vector::from_slice(sizes), |block, own| match block.is_reversible {
            true => block.peak.bound_times(own),
            false => Vector::from_elem(f64::INFINITY, own.len()),
        })
    }
}

/// The transition matrices of one flow, each computed when it is first needed.
#[derive(Debug)]
pub struct Exponential {
    matrix: Sparse,
    blocks: Vec<(Arc<BlockLayout>, Block)>,
    base: i32,
    levels: Vec<OnceLock<Box<TransitionMatrix>>>,
}

impl Exponential {
    /// Each entry must be within four roundings of the true one. `None` if the norm is so large that even the
    /// shortest step is too long for the Taylor series.
    pub fn new(matrix: Sparse) -> Option<Self> {
        Self::with_exact(matrix, None)
    }

    /// As [`Self::new`], and `exact` gives the true value of each row that is not empty. The errors of small
    /// blocks then stay as small as one rounding, however long the time.
    pub fn with_exact(matrix: Sparse, exact: Option<&dyn Fn(usize) -> Linear>) -> Option<Self> {
        let rows = matrix.rows();
        let mut local = vec![0; matrix.rows().len()];
        let block = |layout: BlockLayout| {
            layout.coordinates.iter().enumerate().for_each(|(k, &i)| local[i] = k);
            let row = |&i: &usize| rows[i].iter().map(|&(j, entry)| (local[j], entry)).collect();
            let mut block = Block::new(Sparse::new(layout.coordinates.iter().map(row).collect()))?;
            if let Some(exact) = exact.filter(|_| layout.coordinates.len() <= LARGEST_PRECISE) {
                let row = |&i: &usize| match rows[i].is_empty() {
                    true => Linear::default(),
                    false => exact(i).rename(|j| local[j]),
                };
                block =
                    block.with_exact(layout.coordinates.iter().map(row).collect(), precise_delay(rows.len()));
            }
            Some((Arc::new(layout), block))
        };
        let blocks: Vec<_> = layouts(rows).into_iter().map(block).collect::<Option<_>>()?;
        let base = blocks.iter().map(|(_, block)| block.base).fold(MAX_LEVEL, i32::min);
        let levels = (-MAX_LEVEL..=MAX_LEVEL).map(|_| OnceLock::new()).collect();
        Some(Self { matrix, blocks, base, levels })
    }

    pub fn matrix(&self) -> &Sparse {
        &self.matrix
    }

    /// The number of entries that each of its transition matrices stores.
    pub fn entries(&self) -> usize {
        self.blocks.iter().map(|(layout, _)| layout.coordinates.len().pow(2)).sum()
    }

    /// The highest level with `‖M‖∞·2^level ≤ 1/2`. This is the flow's shortest time scale, over which its
    /// trajectories are nearly straight.
    pub fn base(&self) -> i32 {
        self.base
    }

    /// The transition matrix for the time `2^level`, where the level is within `±MAX_LEVEL`. It calls `poll`
    /// between products, and an error from that ends the work.
    pub fn at<E>(&self, level: i32, poll: &impl Fn() -> Result<(), E>) -> Result<&TransitionMatrix, E> {
        let slot = &self.levels[(level + MAX_LEVEL) as usize];
        if let Some(known) = slot.get() {
            return Ok(known);
        }
        let blocks = self.blocks.iter().map(|(layout, block)| Ok((layout.clone(), block.at(level, poll)?)));
        let transition = Box::new(TransitionMatrix(blocks.collect::<Result<_, E>>()?));
        Ok(slot.get_or_init(|| transition))
    }
}

/// The blocks of a matrix, in the order of their first coordinates. They are the connected components of the
/// graph in which two moving coordinates are joined if the derivative of one reads the other.
fn layouts(rows: &[Vec<(usize, f64)>]) -> Vec<BlockLayout> {
    let moves = |i: &usize| !rows[*i].is_empty();
    let reads = |i: usize| rows[i].iter().map(|(j, _)| *j);
    let mut components = UnionFind::new(rows.len());
    for i in 0..rows.len() {
        for j in reads(i).filter(moves) {
            components.union(i, j);
        }
    }
    let mut blocks = vec![Vec::new(); rows.len()];
    (0..rows.len()).filter(moves).for_each(|i| blocks[components.find_mut(i)].push(i));
    blocks.retain(|block| !block.is_empty());
    blocks.sort_unstable();
    let layout = |mut coordinates: Vec<usize>| {
        let moving = coordinates.len();
        let constants: BTreeSet<_> =
            coordinates.iter().flat_map(|&i| reads(i)).filter(|j| !moves(j)).collect();
        coordinates.extend(constants);
        BlockLayout { coordinates, moving }
    };
    blocks.into_iter().map(layout).collect()
}

#[cfg(test)]
mod tests {
    use num_bigint::BigInt;
    use num_rational::BigRational;
    use num_traits::{One, Signed, Zero};
    use proptest::prelude::*;

    use super::*;
    use crate::flowpipe::duration;
    use crate::testing::seeded;

    type Exact = Vec<Vec<BigRational>>;

    /// Ninety terms of the series for `M = thirds/3`, over one denominator. For `‖M‖·t ≤ 12` the rest is
    /// below `10⁻⁴⁰`.
    fn exact(thirds: &[i32; 9], time: f64) -> Exact {
        let time = BigRational::from_float(time).unwrap();
        let mut entries = vec![BigInt::zero(); 9];
        let mut denominator = BigInt::one();
        for k in (1..90).rev() {
            denominator *= time.denom() * 3 * k;
            let entry = |at: usize| {
                let sum: BigInt = (0..3).map(|l| thirds[at / 3 * 3 + l] * &entries[3 * l + at % 3]).sum();
                sum * time.numer() + &denominator * i32::from(at / 3 == at % 3)
            };
            entries = (0..9).map(entry).collect();
        }
        let fraction = |entry: &BigInt| BigRational::new(entry.clone(), denominator.clone());
        entries.chunks(3).map(|row| row.iter().map(fraction).collect()).collect()
    }

    fn transition_of(exponential: &Exponential, level: i32) -> &TransitionMatrix {
        exponential.at(level, &|| Ok::<_, ()>(())).unwrap()
    }

    proptest! {
        #![proptest_config(seeded(24))]

        /// The zeros make every shape of blocks and constants.
        #[test]
        fn transitions_enclose_the_exact_series(
            thirds in prop::array::uniform9(prop_oneof![Just(0), -6..=6i32]),
            level in -8..=1,
        ) {
            let rows = || thirds.chunks(3);
            let floats = rows().map(|row| row.iter().map(|&k| f64::from(k) / 3.0).enumerate().filter(|(_, c)| *c != 0.0).collect());
            let exponential = Exponential::new(Sparse::new(floats.collect())).unwrap();
            let transition = transition_of(&exponential, level);
            let [end, inner, before] = [1.0, 0.625, -1.0].map(|share| exact(&thirds, share * duration(level)));
            for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
                let unit = |j: usize| [0, 1, 2].map(|k| f64::from(k == j));
                let entry = |vector: &[f64]| BigRational::from_float(vector[i]);
                let center: Vec<_> = (0..3).map(|i| transition.pull(&unit(i))[j]).collect();
                let slack = transition.slack(&unit(j));
                let peak = transition.peak(&unit(j));
                prop_assert!((&end[i][j] - entry(&center).unwrap()).abs() <= entry(&slack).unwrap());
                prop_assert!(inner[i][j].abs() <= entry(&peak).unwrap());
                prop_assert!(entry(&transition.backward_peak(&unit(j))).is_none_or(|peak| before[i][j].abs() <= peak));
                prop_assert!(slack[i] <= 1e-10 * peak[i] + 1e-25);
            }
        }
    }

    /// Rotations at the speeds 1 to 40, interleaved, and then a chain `xᵢ′ = xᵢ₊₁` of 40, which is one block.
    #[test]
    fn blocks_are_stored_apart_and_multiply_as_the_whole() {
        let rotation =
            |i: usize| vec![((i + 40) % 80, (i % 40 + 1) as f64 * if i < 40 { -1.0 } else { 1.0 })];
        let chain = (80..120).map(|i| if i < 119 { vec![(i + 1, 1.0)] } else { Vec::new() });
        let exponential =
            Exponential::new(Sparse::new((0..80).map(rotation).chain(chain).collect())).unwrap();
        let transition = transition_of(&exponential, 0);
        let mut identity = Matrix::zeros(120, 120);
        (0..120).for_each(|i| identity.row_mut(i)[i] = 1.0);
        assert_eq!(transition.entries(), 40 * 2 * 2 + 40 * 40);
        let product = transition.times(&identity);
        let slack = transition.slack(&[1.0; 120]);
        for (i, j) in (0..120 * 120).map(|k| (k / 120, k % 120)) {
            let (sin, cos) = ((i % 40 + 1) as f64).sin_cos();
            let expected = match (i, j) {
                (80.., _) if j >= i => 1.0 / (1..=j - i).map(|k| k as f64).product::<f64>(),
                (..80, _) if j == i => cos,
                (..40, _) if j == i + 40 => -sin,
                (40..80, _) if j == i - 40 => sin,
                _ => 0.0,
            };
            assert!((product.row(i)[j] - expected).abs() <= slack[i] + 1e-16 && slack[i] < 1e-9, "{i}, {j}");
        }
    }

    #[test]
    fn peaks_cover_every_moment_of_a_long_turn() {
        for rate in [-0.25, 0.0, 0.125] {
            let flow = Sparse::new(vec![vec![(0, rate), (1, 4.0)], vec![(0, -0.25), (1, rate)]]);
            let exponential = Exponential::new(flow).unwrap();
            let truth = |time: f64| {
                let (sin, cos) = time.sin_cos();
                [[cos, -0.25 * sin], [4.0 * sin, cos]]
                    .map(|column| column.map(|entry| entry * (rate * time).exp()))
            };
            for (level, j, i) in (-6..=6).flat_map(|level| (0..4).map(move |k| (level, k / 2, k % 2))) {
                let transition = exponential.at(level, &|| Ok::<_, ()>(())).unwrap();
                let unit = [f64::from(j == 0), f64::from(j == 1)];
                let largest = |span: f64| {
                    (0..=256).map(|k| truth(span * f64::from(k) / 256.0)[j][i].abs()).fold(0.0, f64::max)
                };
                let peak = transition.peak(&unit)[i];
                let span = duration(level);
                assert!(largest(span) <= peak && peak <= 1e3 * largest(span), "{rate}, {level}: {peak}");
                assert!(largest(-span) <= transition.backward_peak(&unit)[i]);
            }
        }
    }

    /// `x′ = a·(y − x)`, `y′ = −y/3` with `a = 10⁹`. The second column of its exponential is
    /// `(c·(e^(−t/3) − e^(−at)), e^(−t/3))` with `c = a/(a − 1/3)`.
    #[test]
    fn a_stiff_block_keeps_its_digits_and_its_second_derivative() {
        let rate = 1e9;
        let exact = crate::testing::rows("1e9y - 1e9x <= 0, -1/3y <= 0");
        let floats = Sparse::new(vec![vec![(0, -rate), (1, rate)], vec![(1, -1.0 / 3.0)]]);
        let exponential = Exponential::with_exact(floats, Some(&|i| exact[i].normal.clone())).unwrap();
        let gain = rate / (rate - 1.0 / 3.0);
        let column = Matrix::from_fn(2, 1, |i, _| i as f64);
        for level in -23..=3 {
            let transition = transition_of(&exponential, level);
            let time = duration(level);
            let fast = gain * (-rate * time).exp();
            let slow = gain * (-time / 3.0).exp();
            let slack = transition.slack(&[0.0, 1.0])[0];
            assert!((transition.pull(&[1.0, 0.0])[1] - (slow - fast)).abs() <= slack && slack < 1e-13);
            assert!(slow - fast <= transition.precise_size(&[0.0, 1.0])[0]);
            // The column may be larger by its error, which is a half.
            let truth = 1.5 * (slow / 9.0 - rate * rate * fast).abs();
            let bound = transition.acceleration(&column, &[0.0, 1.0], &[0.0, 0.5])[0];
            assert!(truth <= bound && bound < 1.001 * truth, "{level}");
            // The peak is at about 22 ns.
            assert!((1.0 - 1e-8..2.0).contains(&transition.peak(&[0.0, 1.0])[0]), "{level}");
        }
    }

    /// `x′ = a·(y − x)`, `y′ = z`, `z′ = −y`. From `z = 1`, `x` is nearly `sin t`. Its peak at `π/2` lies
    /// between the ends of the second half of the time 2.
    #[test]
    fn the_peak_of_a_stiff_block_covers_its_slow_bend() {
        let exact = crate::testing::constraints("xyz", "1e9y - 1e9x <= 0, z <= 0, -y <= 0");
        let floats = Sparse::new(vec![vec![(0, -1e9), (1, 1e9)], vec![(2, 1.0)], vec![(1, -1.0)]]);
        let exponential = Exponential::with_exact(floats, Some(&|i| exact[i].normal.clone())).unwrap();
        assert!((1.0..1.5).contains(&transition_of(&exponential, 1).peak(&[0.0, 0.0, 1.0])[0]));
    }

    #[test]
    fn a_flow_too_fast_for_the_shortest_step_has_no_exponential() {
        let base = |rate: f64| Exponential::new(Sparse::new(vec![vec![(0, rate)]])).map(|flow| flow.base());
        assert_eq!([0.75, -1e30, 1e-40].map(base), [Some(-1), None, Some(100)]);
        assert_eq!(base(1.5 * duration(98)), Some(-100));
    }
}
