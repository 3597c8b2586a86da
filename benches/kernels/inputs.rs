//! Seeded inputs, as plain numbers, so that another tool can be given the same.

use timecone::sets::Polyhedron;
use timecone::{Matrix, vector};

/// Half-spaces `a · x ≤ b`.
pub type Rows = Vec<(Vec<i64>, i64)>;
type Input = (&'static str, fn() -> Rows);

/// The inputs of the conversion from constraints to generators.
pub const CONVERSIONS: [Input; 3] = [
    ("The 10-cube", || cube(10)),
    ("60 half-spaces in 5 dimensions", || random(60, 5, 20)),
    ("30 half-spaces in 8 dimensions", || random(30, 8, 20)),
];

/// Signed numbers of `bits` bits from Knuth's MMIX generator.
pub fn numbers(bits: u32) -> impl Iterator<Item = i64> {
    let next = |state: &u64| Some(state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407));
    std::iter::successors(Some(2006), next).skip(1).map(move |state| state as i64 >> (64 - bits))
}

fn cube(dimension: usize) -> Rows {
    let side = |i: usize| ((0..dimension).map(|j| i64::from(j == i / 2) * [1, -1][i % 2]).collect(), 1);
    (0..2 * dimension).map(side).collect()
}

/// Half-spaces that nearly touch a sphere, so that every one is a facet.
pub fn random(count: usize, dimension: usize, bits: u32) -> Rows {
    let mut numbers = numbers(bits);
    let row = |_| {
        let normal: Vec<_> = numbers.by_ref().take(dimension).collect();
        let length = normal.iter().map(|a| a * a).sum::<i64>().isqrt();
        (normal, length)
    };
    (0..count).map(row).collect()
}

/// The intersection of the half-spaces, whose generators have not been computed.
pub fn polyhedron(rows: &Rows) -> Polyhedron {
    let normals = Matrix::from_rows(rows.iter().map(|(normal, _)| normal)).expect("rows of one length");
    let bounds = vector(rows.iter().map(|(_, bound)| bound)).expect("whole numbers");
    Polyhedron::from_constraints(&normals, &bounds).expect("a bound for each row")
}
