//! A flow as `z′ = M·z + B·u` with `z = (x, 1)` and `|u| ≤ 1`, and columns that it carries through time.

use std::rc::Rc;

use crate::linear::Affine;
use crate::number::matrix::{HUGE, Matrix, Sparse, TINY, raised, rounding};
use crate::number::{Exponential, Interval, Rational, Transfer, meter};
use crate::proof::dynamics::Dynamics;

#[derive(Debug)]
pub struct Linearised {
    pub exponential: Exponential,
    /// `B`, if the flow has bounded choices.
    pub inputs: Option<Matrix>,
    /// Whether no derivative depends on each variable.
    pub is_inert: Vec<bool>,
    /// Whether each variable's derivative has an unbounded choice in it.
    is_loose: Vec<bool>,
    /// Whether each variable's derivative is zero.
    pub is_constant: Vec<bool>,
}

impl Linearised {
    /// `None` if a number is out of range.
    pub fn new(dynamics: &Dynamics) -> Option<Self> {
        let (n, flow) = (dynamics.dimension, &dynamics.flow);
        let ranges: Vec<_> = (0..flow.choices.len()).map(|choice| dynamics.range(choice)).collect();
        let float = |value: &Rational| {
            Some(value.to_f64()).filter(|f| value.is_zero() || (TINY..HUGE).contains(&f.abs()))
        };
        let (mut rows, mut inputs) = (vec![Vec::new(); n + 1], Matrix::zeros(n + 1, ranges.len()));
        let (mut is_inert, mut is_loose, half) = (vec![true; n], vec![false; n], Rational::new(1, 2));
        for (i, rate) in flow.values() {
            let mut constant = rate.constant.clone();
            for (j, c) in rate.linear.terms() {
                if *j < n {
                    rows[*i].push((*j, float(c)?));
                    is_inert[*j] = false;
                } else if let Some((low, high)) = &ranges[j - n] {
                    constant += c * (low + high) * &half;
                    inputs.row_mut(*i)[j - n] = float(&(c * (high - low) * &half))?;
                } else {
                    is_loose[*i] = true;
                }
            }
            rows[*i].extend(Some((n, float(&constant)?)).filter(|_| !constant.is_zero()));
        }
        let has_inputs = inputs.rows().flatten().any(|&entry| entry != 0.0);
        Some(Self {
            exponential: Exponential::new(Sparse(rows))?,
            inputs: has_inputs.then_some(inputs),
            is_constant: flow.values().iter().map(|(_, rate)| *rate == Affine::default()).collect(),
            is_inert,
            is_loose,
        })
    }

    /// A box as a bundle, and as offsets where it is unbounded. An unbounded variable starts at zero in
    /// the bundle, and nothing is known of any variable whose derivative depends on it.
    pub fn spread(&self, ranges: &[Interval]) -> Option<(Bundle, Rc<[Interval]>)> {
        let offset = |(range, &is_loose): (&Interval, &bool)| match is_loose {
            true => Interval::ALL,
            false if range.is_bounded() => Interval::ZERO,
            false => *range,
        };
        let mut offsets: Vec<_> = ranges.iter().zip(&self.is_loose).map(offset).collect();
        let mut is_spreading = (0..ranges.len()).any(|i| !self.is_inert[i] && offsets[i] != Interval::ZERO);
        while std::mem::take(&mut is_spreading) {
            for (i, row) in self.exponential.matrix().0[..ranges.len()].iter().enumerate() {
                if offsets[i] != Interval::ALL
                    && row.iter().any(|(j, _)| offsets.get(*j).is_some_and(|o| *o != Interval::ZERO))
                {
                    (offsets[i], is_spreading) = (Interval::ALL, true);
                }
            }
        }
        let bounded = ranges
            .iter()
            .zip(&offsets)
            .map(|(range, offset)| if *offset == Interval::ZERO { *range } else { Interval::ZERO });
        Some((Bundle::of_box(&bounded.collect::<Vec<_>>())?, offsets.into()))
    }
}

/// Computed columns that stand for `exp(Mt)` times the true initial ones.
#[derive(Clone, Debug)]
pub struct Bundle {
    pub columns: Rc<Matrix>,
    /// By row: a bound on the sum of the magnitudes.
    pub size: Vec<f64>,
    /// By row: a bound on the summed distances from the true columns. It also covers the rounding of
    /// one product of a form with the columns.
    pub error: Vec<f64>,
    /// The sum of the errors made so far, each as it was when it was made.
    made: Vec<f64>,
}

impl Bundle {
    /// The columns may be off by `error` and four roundings. `None` if a number is out of range.
    pub fn new(columns: Matrix, error: &[f64]) -> Option<Self> {
        let size = columns.row_sizes();
        let made: Vec<_> =
            size.iter().zip(error).map(|(size, error)| raised(error + size * rounding(0), 0)).collect();
        Self::finish(columns, size, made.clone(), made)
    }

    fn finish(columns: Matrix, size: Vec<f64>, mut error: Vec<f64>, made: Vec<f64>) -> Option<Self> {
        error
            .iter_mut()
            .zip(&size)
            .for_each(|(error, size)| *error = raised(*error + size * rounding(columns.height()), 0));
        let is_in_range = size.iter().chain(&error).all(|&magnitude| magnitude < HUGE);
        is_in_range.then(|| Self { columns: Rc::new(columns), size, error, made })
    }

    /// The image of the unit cube is to contain `ranges`: a center, then one column for each wide range.
    fn of_box(ranges: &[Interval]) -> Option<Self> {
        let is_wide = |range: &Interval| range.radius() > range.magnitude() * 1e-14;
        let (n, width) = (ranges.len(), 1 + ranges.iter().filter(|range| is_wide(range)).count());
        let (mut columns, mut error, mut column) = (Matrix::zeros(n + 1, width), vec![0.0; n + 1], 0);
        columns.row_mut(n)[0] = 1.0;
        for (i, range) in ranges.iter().enumerate() {
            columns.row_mut(i)[0] = range.center();
            if is_wide(range) {
                column += 1;
                columns.row_mut(i)[column] = range.radius();
            } else {
                error[i] = range.radius();
            }
        }
        Self::new(columns, &error)
    }

    /// The bundle one `step` later. `whole` lasts at least as long as all steps together: each error
    /// has since been multiplied by some `exp(Ms)`, so errors add up and never compound.
    pub fn advance(&self, step: &Transfer, whole: &Transfer) -> Option<Self> {
        meter::charge(4_000 + self.size.len() * (self.size.len() + 100) * (self.columns.width() + 12) / 8);
        let columns = step.center.times(&self.columns);
        let mut made = step.slack.bound_times(&self.size);
        made.iter_mut().zip(&self.made).for_each(|(new, old)| *new = raised(*new + old, 0));
        let size = columns.row_sizes();
        Self::finish(columns, size, whole.peak.bound_times(&made), made)
    }

    /// By row: a bound on the summed second derivatives of the true columns during the next `step`.
    pub fn curvature(&self, matrix: &Sparse, step: &Transfer) -> Vec<f64> {
        let relative = 2.0 * rounding(self.size.len());
        let doubt: Vec<_> = self
            .size
            .iter()
            .zip(&self.error)
            .map(|(size, error)| raised(error + relative * size, 0))
            .collect();
        let mut now = matrix.times(&matrix.times(&self.columns)).row_sizes();
        now.iter_mut()
            .zip(matrix.bound_times(&matrix.bound_times(&doubt)))
            .for_each(|(a, b)| *a = raised(*a + b, 0));
        step.peak.bound_times(&now)
    }
}
