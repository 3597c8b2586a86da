//! Ellipsoids about the origin that contain the error of a costate, with rigorous rounding.
//!
//! The ellipsoid of a symmetric *shape* `Q` has the row vectors `e` with `(e·z)² ≤ zᵀ·Q·z` for all `z`. A
//! linear map takes it to another ellipsoid, so it does not suffer from wrapping. Sums and unions are
//! over-approximated.
//!
//! If each entry of a computed shape is off by at most `ε·sᵢ·sⱼ`, then its quadratic form is off by at most
//! `ε·(s·|z|)² ≤ ε·n·Σ sᵢ²·zᵢ²`. Each operation adds that to the diagonal.

use super::metric::Metric;
use crate::limits::work;
use crate::number::EnclosedMatrix;
use crate::number::matrix::{Matrix, TINY, Vector, larger, raised, rounding};

/// No term of a sum gets less than this share of the weight, which bounds the factor that it is scaled by.
const LEAST_SHARE: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct ErrorEllipsoid {
    shape: Matrix,
    /// Bounds `√Qᵢᵢ`, which is the radius of the box around it. So `|Qᵢⱼ| ≤ extentᵢ·extentⱼ`. It is infinite
    /// after an overflow.
    pub extents: Vector,
}

/// Factors `fₖ` with `Σ 1/fₖ ≤ 1`, for terms of these sizes. By the Cauchy–Schwarz inequality,
/// `(Σ aₖ)² ≤ Σ fₖ·aₖ²`.
fn factors(sizes: &[f64]) -> Vector {
    let least = sizes.iter().sum::<f64>() * LEAST_SHARE + TINY;
    let total = raised(sizes.iter().map(|size| size.max(least)).sum(), sizes.len());
    sizes.iter().map(|size| total / size.max(least)).collect()
}

impl ErrorEllipsoid {
    /// Contains the ellipsoid of each shape whose upper triangle is within `relative·scaleᵢ·scaleⱼ` of
    /// `shape`.
    fn rounded(mut shape: Matrix, scale: &[f64], relative: f64) -> Self {
        let n = scale.len();
        for (i, scale) in scale.iter().enumerate() {
            (0..i).for_each(|j| shape.row_mut(i)[j] = shape.row(j)[i]);
            shape.row_mut(i)[i] = raised(shape.row(i)[i] + raised(relative * n as f64 * scale * scale, 0), 0);
        }
        Self { extents: (0..n).map(|i| larger(raised(shape.row(i)[i].sqrt(), 0), 0.0)).collect(), shape }
    }

    /// Contains the segment from `−end` to `end`, where each entry may be off by a few roundings.
    pub fn segment(end: &[f64]) -> Self {
        let sizes: Vector = end.iter().map(|entry| entry.abs()).collect();
        Self::rounded(Matrix::from_fn(end.len(), end.len(), |i, j| end[i] * end[j]), &sizes, rounding(0))
    }

    /// Contains the box with these radii.
    pub fn around_box(radii: &[f64], metric: &Metric) -> Self {
        let sizes: Vector = radii.iter().enumerate().map(|(i, radius)| radius * metric.of_axis(i)).collect();
        let factors = factors(&sizes);
        let entry = |i: usize, j: usize| if i == j { factors[i] * radii[i] * radii[i] } else { 0.0 };
        Self::rounded(Matrix::from_fn(radii.len(), radii.len(), entry), radii, 0.0)
    }

    /// An estimate of its effect on the states that occur.
    pub fn size(&self, metric: &Metric) -> f64 {
        metric.of_shape(&self.shape)
    }

    /// Contains the Minkowski sum.
    pub fn plus(&self, other: &Self, metric: &Metric) -> Self {
        let factors = factors(&[self.size(metric), other.size(metric)]);
        let shape = self.shape.zip(&other.shape, |a, b| factors[0] * a + factors[1] * b);
        let scale: Vector = (0..shape.width()).map(|i| shape.row(i)[i].sqrt()).collect();
        Self::rounded(shape, &scale, rounding(0))
    }

    /// Contains each `e·A`, given `Aᵀ` too.
    pub fn times(&self, matrix: &Matrix, transposed: &Matrix) -> Self {
        let n = self.extents.len();
        work::charge(n * n * n + 600);
        let scale = transposed.map(f64::abs).bound_times(&self.extents);
        Self::rounded(transposed.times(&self.shape.times(matrix)), &scale, rounding(2 * n))
    }

    /// Contains both. If the other shape is `Q + PᵀP − NᵀN`, then `Q + PᵀP` will do. The split is not
    /// trusted: whatever it misses by is added to the diagonal.
    pub fn hull(&self, other: &Self, metric: &Metric) -> Self {
        let n = self.extents.len();
        work::charge(10 * n * n * n + 8_000);
        let difference = other.shape.zip(&self.shape, |a, b| a - b);
        let [more, less] = metric.split(&difference).map(|factor| factor.transposed().times(&factor));
        let square =
            |i: usize| self.shape.row(i)[i] + other.shape.row(i)[i] + more.row(i)[i] + less.row(i)[i];
        let scale: Vector = (0..n).map(|i| square(i).sqrt()).collect();
        let mut shape = self.shape.zip(&more, |a, b| a + b);
        for i in 0..n {
            // For any positive weights, `2·|zᵢ·zⱼ| ≤ zᵢ²·wⱼ/wᵢ + zⱼ²·wᵢ/wⱼ`.
            let missed = |j: usize| {
                let [row, column] = [i.min(j), i.max(j)];
                let missed = difference.row(row)[column] - more.row(row)[column] + less.row(row)[column];
                missed.abs() * (metric.of_axis(j) / metric.of_axis(i))
            };
            shape.row_mut(i)[i] = raised(shape.row(i)[i] + (0..n).map(missed).sum::<f64>(), n);
        }
        Self::rounded(shape, &scale, 2.0 * rounding(n))
    }

    /// An upper bound on `|e·z|` for each `z` in the zonotope with this centre and these generators.
    pub fn over(&self, zonotope: &EnclosedMatrix) -> f64 {
        let supports = self.supports(&zonotope.center);
        let errors = zonotope.slack.row_sizes(0);
        let errors = errors.iter().zip(&self.extents).map(|(error, extent)| error * extent);
        raised(supports.iter().copied().chain(errors).sum(), supports.len() + self.extents.len())
    }

    /// An upper bound on `|e·g|` for each column `g`.
    pub fn supports(&self, columns: &Matrix) -> Vector {
        let n = self.extents.len();
        work::charge(n * n * columns.width() + 200);
        let moved = self.shape.times(columns);
        let of_column = |k: usize| {
            let square: f64 = (0..n).map(|i| columns.row(i)[k] * moved.row(i)[k]).sum();
            let size: f64 = (0..n).map(|i| columns.row(i)[k].abs() * self.extents[i]).sum();
            larger(raised((square + raised(rounding(2 * n) * size * size, n)).sqrt(), 0), 0.0)
        };
        (0..columns.width()).map(of_column).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::number::Interval;
    use crate::periodic::within::Within;
    use crate::testing::seeded;

    fn metric(scales: [f64; 3]) -> Metric {
        let within = Within::of(scales.map(Interval::point).into(), vec![false; 3]).unwrap();
        Metric::new(Matrix::from_fn(3, 3, |i, j| f64::from(i == j) * scales[i] * scales[i]), &within)
    }

    fn support(ellipsoid: &ErrorEllipsoid, z: [f64; 3]) -> f64 {
        ellipsoid.supports(&Matrix::from_fn(3, 1, |i, _| z[i]))[0]
    }

    /// Small whole numbers, so that the expected values are exact.
    fn vector() -> impl Strategy<Value = [f64; 3]> {
        prop::array::uniform3((-9..=9).prop_map(f64::from))
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn operations_contain_the_exact_sets_in_any_metric(
            [a, b, c, z, first, second, third] in prop::array::uniform7(vector()),
            scales in prop::array::uniform3((-9..=9).prop_map(|k| 10f64.powi(k))),
        ) {
            let metric = metric(scales);
            let along = |e: [f64; 3], z: [f64; 3]| (0..3).map(|i| e[i] * z[i]).sum::<f64>();
            let radii = c.map(f64::abs);
            let sum = ErrorEllipsoid::segment(&a).plus(&ErrorEllipsoid::around_box(&radii, &metric), &metric);
            let union = sum.hull(&ErrorEllipsoid::segment(&b), &metric);
            let exact = |z: [f64; 3]| (along(a, z).abs() + along(radii, z.map(f64::abs))).max(along(b, z).abs());
            prop_assert!(support(&union, z) >= exact(z));
            let zonotope = EnclosedMatrix::new(
                &Matrix::from_fn(3, 2, |i, k| [z, first][k][i]),
                &Matrix::from_fn(3, 2, |i, k| f64::from(k == 0) * second[i].abs()),
            );
            prop_assert!(union.over(&zonotope) >= exact([0, 1, 2].map(|i| z[i] - first[i] + second[i])));
            let rows = [first, second, third];
            let matrix = Matrix::from_fn(3, 3, |i, j| rows[i][j]);
            prop_assert!(support(&union.times(&matrix, &matrix.transposed()), z) >= exact(rows.map(|row| along(row, z))));
        }
    }

    /// Neither has any extent along the third axis, or across their common direction.
    #[test]
    fn a_union_of_thin_ellipsoids_stays_thin() {
        let metric = metric([1.0, 3.0, 1.0]);
        let union = ErrorEllipsoid::segment(&[1.0, -1.0, 0.0])
            .hull(&ErrorEllipsoid::segment(&[2.0, -2.0, 0.0]), &metric);
        assert!((2.0..2.0001).contains(&support(&union, [1.0, 0.0, 0.0])));
        assert!(support(&union, [1.0, 1.0, 1.0]) < 1e-5);
    }
}
