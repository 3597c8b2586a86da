//! The inner loops: `cargo bench --bench kernels`.

use divan::{Bencher, black_box};
use timecone::kernels::{HalfSpaces, sum_of_squares};

fn main() {
    divan::main();
}

/// Signed numbers of `bits` bits from Knuth's MMIX generator, so that another tool can be given the same.
fn numbers(bits: u32) -> impl Iterator<Item = i64> {
    let next = |state: &u64| Some(state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407));
    std::iter::successors(Some(2006), next).skip(1).map(move |state| state as i64 >> (64 - bits))
}

/// Half-spaces that nearly touch a sphere, so that every one is a facet.
fn random(count: usize, dimension: usize, bits: u32) -> HalfSpaces {
    let mut numbers = numbers(bits);
    HalfSpaces::new((0..count).map(|_| {
        let normal: Vec<_> = numbers.by_ref().take(dimension).collect();
        let length = normal.iter().map(|a| a * a).sum::<i64>().isqrt();
        (normal, length)
    }))
}

#[divan::bench_group(sample_count = 20)]
mod double_description {
    use super::*;

    #[divan::bench]
    fn cube_10d(bencher: Bencher) {
        let side = |i: usize| ((0..10).map(|j| i64::from(j == i / 2) * [1, -1][i % 2]).collect(), 1);
        let cube = HalfSpaces::new((0..20).map(side));
        bencher.bench(|| cube.generators());
    }

    #[divan::bench]
    fn random_60_in_5d(bencher: Bencher) {
        let rows = random(60, 5, 20);
        bencher.bench(|| rows.generators());
    }

    #[divan::bench]
    fn random_30_in_8d(bencher: Bencher) {
        let rows = random(30, 8, 20);
        bencher.bench(|| rows.generators());
    }
}

/// Thirty objectives over thirty rows in five dimensions.
mod linear_programs {
    use super::*;

    #[divan::bench]
    fn float(bencher: Bencher) {
        let rows = random(30, 5, 6);
        bencher.bench(|| rows.float_maxima());
    }

    #[divan::bench]
    fn exact(bencher: Bencher) {
        let rows = random(30, 5, 6);
        bencher.bench(|| rows.exact_maxima());
    }
}

/// A hundred terms. With 3 bits the sum stays in machine words; with 30 it does not.
#[divan::bench(args = [3, 30])]
fn rational_arithmetic(bencher: Bencher, bits: u32) {
    let fractions: Vec<_> = numbers(bits).zip(numbers(bits).skip(100).map(|q| q | 1)).take(100).collect();
    bencher.bench(|| sum_of_squares(black_box(&fractions)));
}
