//! The state at the end of some paths, as a function of the state `z` at their beginning.
//!
//! For each of the paths, and each `z` in the loop's box, that state is `Ψ·z + E·z + r + v`:
//!
//! - `Ψ` is the product of the paths' matrices, roughly. Its rows are the costates of the variables;
//! - each row of `E` lies in an ellipsoid, which covers how the paths differ;
//! - `r` lies in a box, which covers the rounding and the errors that do not depend on `z`;
//! - `v` is the effect of the inputs. It is bounded only in the directions that are the rows of a matrix
//!   `outputs`, which must be the same in every call.
//!
//! Putting an edge before the paths changes only `Ψ` and `E` by its matrix. The bounds on `r` and `v` just
//! grow by a term, so nothing is wrapped.

use super::LoopError;
use super::ellipsoid::ErrorEllipsoid;
use super::map::AffineMap;
use super::meters::{self, Progress};
use super::metric::Metric;
use super::within::{Anchor, Within};
use crate::limits::{Budget, work};
use crate::number::matrix::{HUGE, Matrix, Vector, larger, raised, rounding, total_magnitude};
use crate::number::{EnclosedMatrix, Interval};

/// An error below this share of a row's size goes into the box, so that a loop without jitter needs no
/// ellipsoid.
const NEGLIGIBLE: f64 = 1e-11;
/// The share of an ellipsoid's size from which its part for the constants counts as nearly all.
const SETTLED: f64 = 0.98;
/// A costate is abandoned beyond this magnitude. Its square and two more factors must not overflow.
const MAX_COSTATE: f64 = 1e40;

/// An edge's map in the form in which it is applied.
#[derive(Debug)]
pub struct EdgeMap {
    matrix: Matrix,
    transposed: Matrix,
    generators: Option<Matrix>,
    /// Bounds the error of using these centres, for a state in the loop's box.
    error: Vector,
}

impl EdgeMap {
    /// `sizes` bounds the magnitudes in the loop's box.
    pub fn new(map: &AffineMap, sizes: &[f64]) -> Self {
        let matrix = map.linear().center;
        let generators = map.generators().map(|generators| generators.center);
        Self { transposed: matrix.transposed(), matrix, generators, error: map.error(sizes) }
    }
}

/// The directions in which the state at the end is bounded, with the magnitudes of their entries.
#[derive(Debug)]
pub struct Outputs {
    rows: Matrix,
    sizes: Matrix,
}

impl Outputs {
    pub fn new(rows: Matrix) -> Self {
        Self { sizes: rows.map(f64::abs), rows }
    }
}

#[derive(Clone, Debug)]
pub struct Costates {
    /// `Ψ`.
    rows: Matrix,
    /// For each row, the ellipsoid of `E`, unless that row is zero.
    spreads: Vec<Option<ErrorEllipsoid>>,
    /// Whether a row may get an ellipsoid.
    has_ellipsoids: bool,
    /// Bounds `|r|`.
    error: Vector,
    /// Bounds `|outputs·v|`.
    cost: Vector,
    pub progress: Progress,
}

impl Costates {
    /// Those of the path with no edge.
    pub fn new(outputs: &Outputs, progress: Progress, has_ellipsoids: bool) -> Self {
        let n = outputs.rows.width();
        Self {
            rows: Matrix::identity(n),
            spreads: vec![None; n],
            has_ellipsoids,
            error: Vector::from_elem(0.0, n),
            cost: Vector::from_elem(0.0, outputs.rows.height()),
            progress,
        }
    }

    /// Bounds `|Ψ + E|`, and fails if that or another bound is too large for the rounding analysis.
    pub fn sizes(&self) -> Result<Matrix, LoopError> {
        let mut sizes = self.rows.map(f64::abs);
        for (i, spread) in self.spreads.iter().enumerate() {
            let extents = spread.iter().flat_map(|spread| &spread.extents);
            sizes
                .row_mut(i)
                .iter_mut()
                .zip(extents)
                .for_each(|(size, extent)| *size = raised(*size + extent, 0));
        }
        let is_in_range = sizes.rows().flatten().all(|&size| size < MAX_COSTATE)
            && self.error.iter().chain(&self.cost).all(|&size| size < HUGE);
        if is_in_range { Ok(sizes) } else { Err(LoopError::OutOfRange) }
    }

    /// Bounds `|(Ψ + E)·matrix|`. `sizes` is from [`Self::sizes`].
    pub fn sizes_before(&self, sizes: &Matrix, matrix: &EnclosedMatrix) -> Matrix {
        let errors = sizes.bound_product(&matrix.slack);
        let mut before =
            self.rows.times(&matrix.center).zip(&errors, |entry, error| raised(entry.abs() + error, 0));
        for (i, spread) in self.spreads.iter().enumerate() {
            let extents = spread.iter().flat_map(|spread| spread.supports(&matrix.center));
            before
                .row_mut(i)
                .iter_mut()
                .zip(extents)
                .for_each(|(size, extent)| *size = raised(*size + extent, 0));
        }
        before
    }

    /// The bound on `r` after adding an error of the state at the beginning.
    fn error_with(&self, sizes: &Matrix, added: &[f64]) -> Vector {
        let mut error = sizes.bound_times(added);
        error.iter_mut().zip(&self.error).for_each(|(new, old)| *new = raised(*new + old, 0));
        error
    }

    /// `outputs·Ψ·columns`. What `E` and the rounding add to the columns' images is added to `error`.
    fn seen(&self, outputs: &Outputs, columns: &Matrix, error: &mut [f64]) -> Matrix {
        let n = error.len();
        work::charge(n * (n + outputs.rows.height()) * columns.width() / 2 + 200);
        let moved = self.rows.times(columns);
        for ((error, row), spread) in error.iter_mut().zip(moved.rows()).zip(&self.spreads) {
            let spread = spread
                .as_ref()
                .map_or(0.0, |spread| raised(spread.supports(columns).iter().sum(), columns.width()));
            *error = raised(*error + spread + rounding(n) * total_magnitude(row), 0);
        }
        outputs.rows.times(&moved)
    }

    /// The range of each output at the end of the paths, where they begin in a zonotope. `sizes` is from
    /// [`Self::sizes`].
    pub fn ranges(&self, sizes: &Matrix, outputs: &Outputs, start: &AffineMap) -> Vec<Interval> {
        let mut error = self.error_with(sizes, &start.matrix.slack.row_sizes(0));
        let seen = self.seen(outputs, &start.matrix.center, &mut error);
        let radii = [seen.row_sizes(1), outputs.sizes.bound_times(&error)];
        let range =
            |k: usize| Interval::ball(seen.row(k)[0], raised(radii[0][k] + radii[1][k] + self.cost[k], 0));
        (0..seen.height()).map(range).collect()
    }

    /// The costates of the paths with an edge before them, apart from that edge's rest and progress.
    pub fn after(&self, sizes: &Matrix, outputs: &Outputs, edge: &EdgeMap) -> Self {
        work::charge(self.error.len().pow(3) / 2 + 300);
        let mut error = self.error_with(sizes, &edge.error);
        let mut cost = self.cost.clone();
        if let Some(generators) = &edge.generators {
            let added = self.seen(outputs, generators, &mut error).row_sizes(0);
            cost.iter_mut().zip(&added).for_each(|(cost, added)| *cost = raised(*cost + added, 0));
        }
        let spread =
            |spread: &Option<ErrorEllipsoid>| Some(spread.as_ref()?.times(&edge.matrix, &edge.transposed));
        Self {
            rows: self.rows.times(&edge.matrix),
            spreads: self.spreads.iter().map(spread).collect(),
            error,
            cost,
            has_ellipsoids: self.has_ellipsoids,
            progress: self.progress.clone(),
        }
    }

    /// Allows `Ψ` to be off by `radius` more. The column of the number one is an error that does not depend
    /// on the state.
    pub fn widen(&mut self, mut radius: Matrix, within: &Within, metric: &Metric) {
        let last = radius.width() - 1;
        for (i, error) in self.error.iter_mut().enumerate() {
            *error = raised(*error + std::mem::take(&mut radius.row_mut(i)[last]), 0);
        }
        self.absorb(&radius, within, metric, |radii| ErrorEllipsoid::around_box(radii, metric));
    }

    /// Moves the part of each ellipsoid that acts on the constants into the box, once it is nearly all that
    /// is left. That part never contracts, and its weight in each sum would keep the rest from doing so.
    pub fn settle(&mut self, anchor: &Anchor, metric: &Metric) {
        for (spread, error) in self.spreads.iter_mut().zip(&mut self.error) {
            let Some(spread) = spread else { continue };
            let fixed = spread.over(&anchor.means);
            if fixed >= SETTLED * spread.size(metric) {
                *error = raised(*error + fixed, 0);
                *spread = spread.times(&anchor.rest, &anchor.rest_transposed);
            }
        }
    }

    /// Adds to each row of `E` the ellipsoid that `enclose` makes of the same row of `errors`. The magnitudes
    /// in that row must bound the error.
    fn absorb(
        &mut self,
        errors: &Matrix,
        within: &Within,
        metric: &Metric,
        enclose: impl Fn(&[f64]) -> ErrorEllipsoid,
    ) {
        let effects = errors.map(f64::abs).bound_times(&within.sizes);
        let scales = self.rows.map(f64::abs).apply(&within.sizes);
        for (i, spread) in self.spreads.iter_mut().enumerate() {
            match spread {
                Some(spread) => *spread = spread.plus(&enclose(errors.row(i)), metric),
                None if !self.has_ellipsoids || effects[i] <= NEGLIGIBLE * scales[i] => {
                    self.error[i] = raised(self.error[i] + effects[i], 0)
                }
                None => *spread = Some(enclose(errors.row(i))),
            }
        }
    }

    /// The costates of all the paths together, of which there must be some.
    pub fn merged(
        mut all: Vec<Self>,
        within: &Within,
        metric: &Metric,
        budget: &Budget,
    ) -> Result<Self, LoopError> {
        if all.len() > 1 {
            let share = 1.0 / all.len() as f64;
            let zeros = all[0].rows.map(|_| 0.0);
            let center =
                all.iter().fold(zeros, |sum, one| sum.zip(&one.rows, |sum, entry| sum + share * entry));
            for one in &mut all {
                budget.poll()?;
                let offset = one.rows.zip(&center, |own, center| own - center);
                one.rows = center.clone();
                one.absorb(&offset, within, metric, ErrorEllipsoid::segment);
            }
        }
        let mut merged = all.swap_remove(0);
        for other in all {
            for (spread, other) in merged.spreads.iter_mut().zip(other.spreads) {
                if other.is_some() {
                    budget.poll()?;
                }
                *spread = match (spread.take(), other) {
                    (Some(own), Some(other)) => Some(own.hull(&other, metric)),
                    (own, other) => own.or(other),
                };
            }
            let bounds =
                merged.error.iter_mut().zip(&other.error).chain(merged.cost.iter_mut().zip(&other.cost));
            bounds.for_each(|(own, other)| *own = larger(*own, *other));
            meters::join(&mut merged.progress, &other.progress);
        }
        Ok(merged)
    }
}
