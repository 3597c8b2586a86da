//! The inner loops: `cargo bench --bench kernels`.

mod inputs;

use divan::{Bencher, black_box};
use inputs::{CONVERSIONS, numbers, polyhedron, random};
use num_rational::BigRational;
use timecone::sets::{ConvexSet, Flow, Hyperrectangle, Zonotope};
use timecone::{LoadOptions, Matrix, Model, Options, Verdict, vector};

fn main() {
    divan::main();
}

#[divan::bench(args = CONVERSIONS.map(|(name, _)| name), sample_count = 20)]
fn double_description(bencher: Bencher, input: &str) {
    let rows: Vec<_> =
        CONVERSIONS.iter().filter(|(name, _)| *name == input).flat_map(|(_, rows)| rows()).collect();
    bencher.with_inputs(|| polyhedron(&rows)).bench_values(|set| set.minimized());
}

/// Thirty objectives over thirty rows in five dimensions, by one exact program.
#[divan::bench]
fn linear_programs(bencher: Bencher) {
    let rows = random(30, 5, 6);
    let directions: Vec<_> = rows.iter().map(|(normal, _)| vector(normal).expect("whole numbers")).collect();
    bencher
        .with_inputs(|| polyhedron(&rows))
        .bench_values(|set| Vec::from_iter(directions.iter().map(|direction| set.support(direction))));
}

/// A sum of a hundred fractions. With 3 bits it stays in machine words; with 30 it does not.
#[divan::bench(args = [3, 30])]
fn rational_arithmetic(bencher: Bencher, bits: u32) {
    let fractions = numbers(bits).zip(numbers(bits).skip(100)).take(100);
    let generators = Matrix::from_rows([fractions.map(|(p, q)| BigRational::new(p.into(), (q | 1).into()))]);
    let one = vector([1]).expect("a whole number");
    let segment = Zonotope::new(&one, &generators.expect("one row")).expect("one coordinate");
    bencher.bench(|| segment.support(black_box(&one)));
}

/// Heat along a rod until time 16, on one thread: the enclosures of `exp(At)`, the steps and their check.
#[divan::bench(args = [4, 32], sample_count = 20)]
fn flowpipe(bencher: Bencher, size: usize) {
    let row = |i: usize| (i.max(1) - 1..size.min(i + 2)).map(move |j| (i, j, if i == j { -2 } else { 1 }));
    let rod = Matrix::from_entries(size, size, (0..size).flat_map(row)).expect("a small matrix");
    let flow = Flow::new(&rod, None).expect("a square matrix");
    let whole = |value: i32| Some(BigRational::from_integer(value.into()));
    let entry = Hyperrectangle::new(&vec![(whole(1), whole(2)); size]).expect("a box");
    let mut options = Options::default();
    options.threads = Some(1);
    options.horizon = whole(16);
    bencher.bench_local(|| flow.flowpipe(&entry, &options).expect("a stable flow"));
}

/// A stored proof of each example, on one thread.
#[divan::bench(args = ["fischer", "heating", "nav/nav09", "oscillator"], sample_count = 20)]
fn checker(bencher: Bencher, example: &str) {
    let path = format!("{}/examples/{example}.ha", env!("CARGO_MANIFEST_DIR"));
    let model = Model::open(path, &LoadOptions::default()).expect("an example");
    let mut options = Options::default();
    options.threads = Some(1);
    let proof = model.verify(&options).expect("a property").proof();
    bencher
        .bench_local(|| assert_eq!(model.check(&proof, &options).expect("a proof").verdict(), Verdict::Safe));
}
