//! A flow in state-space form: `z′ = M·z + B·u`, with `z = (x, 1)` and every entry of `u` within ±1.
//!
//! The choices of the flow are over-approximated by a box. The middle of each range goes into the last column
//! of `M`, and its radius into `B`. Each entry is computed exactly and then rounded to a double, and the
//! enclosures cover that rounding. A variable whose derivative has an unbounded choice is treated as unknown.

use std::sync::Arc;

use super::{Exponential, GeneratorMatrix};
use crate::limits::Cache;
use crate::linear::{Affine, Linear};
use crate::model::Update;
use crate::number::matrix::{HUGE, Matrix, TINY};
use crate::number::{Interval, Rational, Sparse};

/// The matrices `M` and `B` of a flow, and what its structure says of each variable.
#[derive(Debug)]
pub struct StateSpace {
    /// `M`, with its transition matrices.
    pub exponential: Arc<Exponential>,
    exact: ExactMatrix,
    /// The results of [`Self::without_unknown`], by the variables whose rows were cleared.
    reduced: Cache<Vec<usize>, Option<Arc<Exponential>>>,
    /// `B`, or `None` if it is zero.
    pub inputs: Option<Matrix>,
    /// For each variable, whether no derivative depends on it.
    pub is_inert: Vec<bool>,
    /// For each variable, whether its derivative mentions an unbounded choice.
    has_unbounded_rate: Vec<bool>,
    /// For each variable, whether its derivative is zero.
    pub is_constant: Vec<bool>,
}

/// `M` in exact numbers.
#[derive(Debug)]
struct ExactMatrix {
    flow: Arc<Update>,
    last_column: Vec<Rational>,
}

impl ExactMatrix {
    /// The exponential of `M`, given its rounded `rows`. A row that is empty there counts as zero.
    fn exponential(&self, rows: Vec<Vec<(usize, f64)>>) -> Option<Arc<Exponential>> {
        let n = self.last_column.len();
        let row = |i: usize| {
            let of_state = self.flow.values()[i].1.linear.split_at(n).0;
            of_state.add_scaled(&self.last_column[i], &Linear::unit(n))
        };
        Exponential::with_exact(Sparse::new(rows), Some(&row)).map(Arc::new)
    }
}

impl StateSpace {
    /// `ranges` has the range of each of the flow's choices, if it is bounded. The result is `None` if a
    /// coefficient is too large or too small for the error bounds to hold.
    pub fn new(flow: &Arc<Update>, ranges: &[Option<(Rational, Rational)>]) -> Option<Self> {
        let n = flow.values().len();
        let float = |value: &Rational| {
            Some(value.to_f64()).filter(|f| value.is_zero() || (TINY..HUGE).contains(&f.abs()))
        };
        let mut rows = vec![Vec::new(); n + 1];
        let mut inputs = Matrix::zeros(n + 1, ranges.len());
        let mut is_inert = vec![true; n];
        let mut has_unbounded_rate = vec![false; n];
        let mut last_column = Vec::with_capacity(n);
        let half = Rational::new(1, 2);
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
                    has_unbounded_rate[*i] = true;
                }
            }
            rows[*i].extend(Some((n, float(&constant)?)).filter(|_| !constant.is_zero()));
            last_column.push(constant);
        }
        let exact = ExactMatrix { flow: flow.clone(), last_column };
        let has_inputs = inputs.rows().flatten().any(|&entry| entry != 0.0);
        Some(Self {
            exponential: exact.exponential(rows)?,
            exact,
            reduced: Cache::default(),
            inputs: has_inputs.then_some(inputs),
            is_constant: flow.values().iter().map(|(_, rate)| *rate == Affine::default()).collect(),
            is_inert,
            has_unbounded_rate,
        })
    }

    /// Splits an initial box into generators for its bounded variables, and an interval *offset* for each
    /// variable. `None` if a number is out of range.
    ///
    /// A bounded variable has the offset zero. An unbounded one starts at zero in the generators, and has its
    /// initial range as its offset. Any variable whose derivative depends on an unbounded variable or choice,
    /// directly or through others, is *unknown*: its offset is the whole real line.
    pub fn split_box(&self, ranges: &[Interval]) -> Option<(GeneratorMatrix, Arc<[Interval]>)> {
        let offset = |(range, &has_unbounded_rate): (&Interval, &bool)| match has_unbounded_rate {
            true => Interval::ALL,
            false if range.is_bounded() => Interval::ZERO,
            false => *range,
        };
        let mut offsets: Vec<_> = ranges.iter().zip(&self.has_unbounded_rate).map(offset).collect();
        let mut is_spreading = (0..ranges.len()).any(|i| !self.is_inert[i] && offsets[i] != Interval::ZERO);
        while std::mem::take(&mut is_spreading) {
            for (i, row) in self.exponential.matrix().rows()[..ranges.len()].iter().enumerate() {
                if offsets[i] != Interval::ALL
                    && row.iter().any(|(j, _)| offsets.get(*j).is_some_and(|o| *o != Interval::ZERO))
                {
                    offsets[i] = Interval::ALL;
                    is_spreading = true;
                }
            }
        }
        let bounded = ranges
            .iter()
            .zip(&offsets)
            .map(|(range, offset)| if *offset == Interval::ZERO { *range } else { Interval::ZERO });
        Some((GeneratorMatrix::of_box(&bounded.collect::<Vec<_>>())?, offsets.into()))
    }

    /// The transition matrices of `M` with the rows of the unknown variables cleared, given the `offsets`
    /// from [`Self::split_box`]. Only unknown variables read unknown ones, so the others move as before. This
    /// saves work, and keeps an unknown variable that grows fast from overflowing.
    pub fn without_unknown(&self, offsets: &[Interval]) -> Option<Arc<Exponential>> {
        let rows = self.exponential.matrix().rows();
        let unknown: Vec<_> =
            (0..offsets.len()).filter(|&i| offsets[i] == Interval::ALL && !rows[i].is_empty()).collect();
        if unknown.is_empty() {
            return Some(self.exponential.clone());
        }
        self.reduced.get_or_build(&unknown, || {
            let mut rows = rows.to_vec();
            unknown.iter().for_each(|&i| rows[i].clear());
            self.exact.exponential(rows)
        })
    }
}
