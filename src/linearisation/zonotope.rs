//! The sets that are carried through a nonlinear model: zonotopes, plus an unbounded part for some variables.
//!
//! A state is `G·p + o`, where `p = (1, p₁, …)` has `|pⱼ| ≤ 1` and `o` lies in the box of the offsets. The first generators
//! are those of the initial set. They are never merged, so the state keeps its correlation with the parameters. The others
//! stand for inputs and errors, and their number is kept down by merging some into a box.

use std::sync::Arc;

use super::LinearisationError;
use super::elementary::ONE;
use super::enclosure::Enclosure;
use super::program::Form;
use crate::geometry::{HPolyhedron, InputZonotope, Segment};
use crate::linear::{Affine, Constraint, Linear};
use crate::number::Interval;
use crate::number::matrix::{HUGE, Matrix, Vector, add_scaled, raised, rounding, total_magnitude};
use crate::periodic::parallelotope;

#[derive(Clone, Debug)]
pub struct Zonotope {
    /// `G`, with the centre as its first column. It has a row for each variable, and one for the constant.
    pub(super) generators: Arc<Matrix>,
    /// Each is zero or unbounded.
    pub(super) offsets: Arc<[Interval]>,
    /// The number of columns that are never merged, the centre included.
    pub(super) pinned: usize,
}

impl Zonotope {
    /// A parallelotope around a polyhedron, whose faces are parallel to its first independent rows.
    pub fn around(rows: &[Constraint], variables: usize) -> Result<Self, LinearisationError> {
        let mut polyhedron = HPolyhedron::new(rows);
        let mut range = |i| polyhedron.extent(&Linear::unit(i));
        let ranges: Vec<_> = (0..variables).map(&mut range).collect();
        let bounded: Vec<_> = (0..variables).filter(|&i| ranges[i].is_bounded()).collect();
        let is_usable =
            |form: &Linear| form.support().all(|i| ranges.get(i).is_some_and(|it| it.is_bounded()));
        let mut values = parallelotope(rows, &bounded, is_usable, variables);
        values.retain(|_, value| value.linear.support().all(|i| i >= variables));
        let size = values.values().map(|value| value.linear.dimension()).fold(variables, usize::max);
        let enclosure = |i: usize| {
            let mut enclosure = Enclosure::constant(size, Interval::ZERO);
            match values.get(&i).map(Form::new) {
                Some(Form { terms, constant }) => {
                    terms.into_iter().for_each(|(j, c)| enclosure.coefficients[j] = c);
                    enclosure.constant = constant;
                }
                None => enclosure.offset = if ranges[i].is_bounded() { Interval::ALL } else { ranges[i] },
            }
            enclosure
        };
        let origin = Matrix::from_fn(variables + 1, 1, |i, _| f64::from(i == variables));
        let origin =
            Self { generators: origin.into(), offsets: vec![Interval::ZERO; variables].into(), pinned: 1 };
        let values: Vec<_> = (0..variables).map(enclosure).collect();
        Ok(Self { pinned: 1 + used_columns(&values).len(), ..origin.image(&values)? })
    }

    pub fn variables(&self) -> usize {
        self.offsets.len()
    }

    pub fn is_bounded(&self) -> bool {
        self.offsets.iter().all(|offset| *offset == Interval::ZERO)
    }

    /// A variable's centre, and then its entry in each generator.
    pub fn row(&self, variable: usize) -> &[f64] {
        self.generators.row(variable)
    }

    /// Roughly what the inputs and the errors add to a variable.
    pub fn noise(&self, variable: usize) -> f64 {
        total_magnitude(&self.row(variable)[self.pinned..])
    }

    /// Roughly what each generator of the initial set adds to a form of the variables.
    pub fn effects(&self, form: &Linear) -> Vec<f64> {
        let mut effects = vec![0.0; self.pinned - 1];
        form.terms().iter().for_each(|(i, c)| add_scaled(&mut effects, c.to_f64(), &self.row(*i)[1..]));
        effects
    }

    /// An enclosure of a form of the variables.
    pub(super) fn enclose(&self, form: &Affine, size: usize) -> Enclosure {
        let mut enclosure = Enclosure::constant(size, form.constant.enclosure());
        for (i, c) in form.linear.terms() {
            enclosure.coefficients[*i] = c.enclosure();
            enclosure.offset = enclosure.offset + c.enclosure() * self.offsets[*i];
        }
        enclosure
    }

    /// An interval that contains the values of a form of the variables.
    pub fn range(&self, form: &Affine) -> Interval {
        range_on(&self.generators, &self.enclose(form, self.variables()))
    }

    /// The set of the new values, of which there is one for each variable.
    pub(super) fn image(&self, values: &[Enclosure]) -> Result<Self, LinearisationError> {
        let n = self.variables();
        let sizes = self.generators.row_sizes(0);
        let inputs = used_columns(values);
        let width = self.generators.width();
        let mut image = Matrix::zeros(n + 1, width + inputs.len());
        let mut errors = Vector::from_elem(0.0, n);
        image.row_mut(n)[0] = 1.0;
        for (i, value) in values.iter().enumerate() {
            let row = image.row_mut(i);
            let factors = value.coefficients[..n].iter().chain([&value.constant]).enumerate();
            let mut parts = 0;
            for (j, factor) in factors.filter(|(_, factor)| **factor != Interval::ZERO) {
                add_scaled(row, factor.center(), self.generators.row(j));
                errors[i] += (factor.radius() + rounding(n) * factor.magnitude()) * sizes[j];
                parts += if *factor == ONE || (j == n && factor.lo == factor.hi) { 1 } else { 2 };
            }
            for (entry, &column) in row[width..].iter_mut().zip(&inputs) {
                *entry = value.coefficients[column].center();
                errors[i] += value.coefficients[column].radius();
                parts += if *entry == 0.0 && value.coefficients[column] == Interval::ZERO { 0 } else { 2 };
            }
            // A copy of one variable, or of a double, is exact.
            errors[i] = if parts <= 1 { 0.0 } else { raised(errors[i], n + inputs.len()) };
        }
        let offsets = values.iter().map(|value| value.offset).collect();
        Self { generators: with_box(&image, &errors).into(), offsets, pinned: self.pinned }.checked()
    }

    /// The set, unless it is too large for the bounds on rounding errors to hold.
    pub(super) fn checked(self) -> Result<Self, LinearisationError> {
        let is_in_range = self.generators.row_sizes(0).iter().all(|size| *size < HUGE);
        if is_in_range { Ok(self) } else { Err(LinearisationError::OutOfRange) }
    }

    /// A set with the same initial generators that contains a time step. With `s = 2σ − 1`, a state of the step is
    /// `(G₀ + G₁)/2·p + s·(G₁ − G₀)/2·p`, and each product `s·pⱼ` counts as a new number from −1 to 1.
    pub(super) fn swept(&self, step: &Segment) -> Result<Self, LinearisationError> {
        let [first, last] = &step.ends;
        let half_difference = first.zip(last, |a, b| 0.5 * (b - a));
        let merged = half_difference.row_sizes(self.pinned);
        let errors: Vector = step.padding.iter().zip(merged).map(|(a, b)| raised(a + b, 0)).collect();
        let middle = first.zip(last, |a, b| 0.5 * (a + b)).beside(&half_difference.columns(0..self.pinned));
        Self {
            generators: with_box(&middle, &errors).into(),
            offsets: step.offsets.clone(),
            pinned: self.pinned,
        }
        .checked()
    }

    /// A set that contains the states at which a form lies in a bounded `slab`. There the map
    /// `x − direction·(form(x) − w)` is the identity for some `w` in the slab, whatever the direction. Along the flow, it
    /// takes each state to the one at which its run passes the slab.
    pub(super) fn projected(
        &self,
        form: &Linear,
        slab: Interval,
        direction: &[f64],
    ) -> Result<Self, LinearisationError> {
        let n = self.variables();
        let mut excess = self.enclose(&form.clone().into(), n + 1);
        excess.add_range(-ONE, slab, n);
        let value = |i: usize| {
            let mut value = self.enclose(&Linear::unit(i).into(), n + 1);
            value.add_scaled(Interval::point(-direction[i]), &excess);
            value
        };
        self.image(&Vec::from_iter((0..n).map(value)))
    }

    /// The same set, or a larger one with fewer generators if it has more than `order` for each variable. Half of
    /// those are kept. The others are merged into a box, and are the ones that differ least from their own boxes.
    pub(super) fn reduced(self, order: usize) -> Self {
        let n = self.variables();
        let matrix = &self.generators;
        let count = matrix.width() - self.pinned;
        if count <= order * n {
            return self;
        }
        let mut sums = vec![0.0; count];
        let mut largest = vec![0.0_f64; count];
        for (row, size) in matrix.rows().zip(matrix.row_sizes(self.pinned)).take(n) {
            let weight = 1.0 / (size + 1e-9 * total_magnitude(&row[..self.pinned]));
            for ((sum, largest), entry) in sums.iter_mut().zip(&mut largest).zip(&row[self.pinned..]) {
                *sum += weight * entry.abs();
                *largest = largest.max(weight * entry.abs());
            }
        }
        let mut ranked: Vec<_> = (0..count).map(|j| (largest[j] - sums[j], self.pinned + j)).collect();
        ranked.select_nth_unstable_by(order * n / 2, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let (kept, merged) = ranked.split_at(order * n / 2);
        let columns: Vec<_> = (0..self.pinned).chain(kept.iter().map(|(_, j)| *j)).collect();
        let radius = |row: &[f64]| match merged.iter().map(|(_, j)| row[*j].abs()).sum() {
            0.0 => 0.0,
            sum => raised(sum, count),
        };
        let radii: Vector = matrix.rows().take(n).map(radius).collect();
        let kept = Matrix::from_fn(n + 1, columns.len(), |i, j| matrix.row(i)[columns[j]]);
        Self { generators: with_box(&kept, &radii).into(), ..self }
    }

    /// The set as a time step of no length, within a box and some constraints.
    pub(super) fn at_rest(&self, bounds: &[Interval], facts: Arc<Vec<Constraint>>) -> Segment {
        let ends = [self.generators.clone(), self.generators.clone()];
        segment(ends, &vec![0.0; self.variables()], self.offsets.clone(), bounds, facts)
    }
}

/// The inputs and remainders that some of the values have, as indices of their coefficients.
pub(super) fn used_columns(values: &[Enclosure]) -> Vec<usize> {
    let size = values.first().map_or(0, |value| value.coefficients.len());
    (values.len()..size)
        .filter(|&j| values.iter().any(|value| value.coefficients[j] != Interval::ZERO))
        .collect()
}

/// A matrix with one more generator along each axis whose radius is not zero.
pub(super) fn with_box(matrix: &Matrix, radii: &[f64]) -> Matrix {
    let axes = radii.iter().enumerate().filter(|(_, radius)| **radius != 0.0);
    let mut wider = widened(matrix, matrix.width() + axes.clone().count());
    axes.enumerate().for_each(|(k, (i, radius))| wider.row_mut(i)[matrix.width() + k] = *radius);
    wider
}

/// A matrix with columns of zeros after its own.
pub(super) fn widened(matrix: &Matrix, width: usize) -> Matrix {
    let mut wider = Matrix::zeros(matrix.height(), width);
    matrix.rows().enumerate().for_each(|(i, row)| wider.row_mut(i)[..row.len()].copy_from_slice(row));
    wider
}

/// The time step between two matrices of one width, from whose interpolation each state differs by at most `errors`.
pub(super) fn segment(
    ends: [Arc<Matrix>; 2],
    errors: &[f64],
    offsets: Arc<[Interval]>,
    bounds: &[Interval],
    facts: Arc<Vec<Constraint>>,
) -> Segment {
    let radii = ends.each_ref().map(|end| end.row_sizes(1));
    let relative = rounding(ends[0].height() + ends[0].width());
    let mut padding = Vector::new();
    let mut hull = Vec::with_capacity(offsets.len());
    for (i, offset) in offsets.iter().enumerate() {
        let [first, last] = [0, 1].map(|end| Interval::ball(ends[end].row(i)[0], radii[end][i]));
        padding.push(raised(errors[i] + relative * first.hull(last).magnitude(), 0));
        let range = first.hull(last) + Interval::ball(0.0, padding[i]) + *offset;
        // A segment ignores a constraint that its box satisfies, so the bounds only take off the rounding errors.
        let within = range.intersect(bounds[i]);
        let is_close = |a: f64, b: f64| a == b || (a - b).abs() <= 1e-9 * a.abs();
        let is_rounding = is_close(within.lo, range.lo) && is_close(within.hi, range.hi);
        hull.push(if (is_rounding || !range.is_bounded()) && !within.is_empty() { within } else { range });
    }
    let inputs = InputZonotope::default();
    Segment { ends, padding, inputs, offsets, limits: Arc::default(), facts, hull, start: None }
}

/// The range of a value over the zonotope of some generators.
pub(super) fn range_on(generators: &Matrix, value: &Enclosure) -> Interval {
    let n = generators.height() - 1;
    let factors = || value.coefficients[..n].iter().enumerate().filter(|(_, c)| **c != Interval::ZERO);
    let mut range = value.constant + value.offset;
    let mut slack: f64 = value.coefficients[n..].iter().map(|c| c.magnitude()).sum();
    let ball = |row: &[f64]| Interval::ball(row[0], raised(total_magnitude(&row[1..]), row.len()));
    match (factors().next(), factors().nth(1)) {
        (None, _) => {}
        (Some((i, c)), None) => range = range + *c * ball(generators.row(i)),
        _ => {
            let mut sum = vec![0.0; generators.width()];
            for (i, c) in factors() {
                add_scaled(&mut sum, c.center(), generators.row(i));
                slack += (c.radius() + rounding(n) * c.magnitude()) * ball(generators.row(i)).magnitude();
            }
            range = range + ball(&sum);
        }
    }
    range + Interval::ball(0.0, raised(slack, value.coefficients.len() + 2 * n))
}
