//! A flow in plain floats, over `z = (variables, choices, 1)`.

use std::convert::Infallible;
use std::sync::{Arc, OnceLock};

use crate::linear::Affine;
use crate::model::Update;
use crate::number::matrix::Sparse;
use crate::number::{Exponential, Transfer, duration};

/// Steps are at most this many doublings of the flow's shortest time scale.
pub const MAX_DOUBLINGS: usize = 60;

/// An affine function of `z`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Form(pub Vec<(usize, f64)>);

impl Form {
    /// `one` is the coordinate of the constant.
    pub fn new(form: &Affine, one: usize) -> Self {
        let terms =
            form.linear.terms().iter().map(|(i, c)| (*i, c.to_f64())).chain([(one, form.constant.to_f64())]);
        Self(terms.filter(|(_, c)| *c != 0.0).collect())
    }

    #[inline]
    pub fn at(&self, z: &[f64]) -> f64 {
        self.0.iter().map(|&(i, c)| c * z[i]).sum()
    }

    /// The value, or zero if that is within rounding of its terms.
    #[inline]
    pub fn snapped(&self, z: &[f64]) -> f64 {
        let (value, size) = self
            .0
            .iter()
            .fold((0.0, 0.0), |(value, size), &(i, c)| (value + c * z[i], size + (c * z[i]).abs()));
        if value.abs() <= 1e-12 * size { 0.0 } else { value }
    }
}

#[derive(Debug)]
pub struct Motion {
    pub exponential: Exponential,
    ladder: Vec<OnceLock<Arc<Transfer>>>,
}

impl Motion {
    /// `None` if the flow's numbers are out of the floats' range.
    pub fn new(flow: &Update) -> Option<Self> {
        let one = flow.values().len() + flow.choices.len();
        let mut rows: Vec<_> = flow.values().iter().map(|(_, rate)| Form::new(rate, one).0).collect();
        rows.resize(one + 1, Vec::new());
        Some(Self {
            exponential: Exponential::new(Sparse(rows))?,
            ladder: vec![OnceLock::new(); MAX_DOUBLINGS + 1],
        })
    }

    /// The flow's shortest time scale.
    pub fn unit(&self) -> f64 {
        duration(self.exponential.base().min(20))
    }

    pub fn rate(&self, z: &[f64]) -> Vec<f64> {
        self.exponential.matrix().0.iter().map(|row| row.iter().map(|&(j, c)| c * z[j]).sum()).collect()
    }

    /// The transfer over `2^doublings` units.
    pub fn transfer(&self, doublings: usize) -> &Transfer {
        self.ladder[doublings].get_or_init(|| {
            let Ok(transfer) = self
                .exponential
                .at(self.exponential.base().min(20) + doublings as i32, &|| Ok::<_, Infallible>(()));
            transfer
        })
    }

    /// The state after a time that is not negative.
    pub fn advance(&self, z: &[f64], time: f64) -> Vec<f64> {
        let units = (time / self.unit()).floor().min((MAX_DOUBLINGS as f64).exp2());
        let (mut state, rest) = (z.to_vec(), (time - units * self.unit()).min(self.unit()));
        let (mut term, mut next) =
            if rest > 0.0 { (state.clone(), state.clone()) } else { Default::default() };
        for k in (1..18).take_while(|_| rest > 0.0) {
            let (factor, mut matters) = (rest / f64::from(k), false);
            for ((row, new), sum) in self.exponential.matrix().0.iter().zip(&mut next).zip(&mut state) {
                *new = row.iter().map(|&(j, c)| c * term[j]).sum::<f64>() * factor;
                matters |= new.abs() > 1e-17 * sum.abs();
                *sum += *new;
            }
            std::mem::swap(&mut term, &mut next);
            if !matters {
                break;
            }
        }
        let mut bits = units as u64;
        while bits != 0 {
            let rows = self.transfer(bits.trailing_zeros() as usize).center.rows();
            state = rows.map(|row| row.iter().zip(&state).map(|(a, b)| a * b).sum()).collect();
            bits &= bits - 1;
        }
        state
    }

    /// When, within `span`, a function that starts at `first` and ends at `last` with the other sign is
    /// zero: regula falsi, with the Illinois rule.
    pub fn zero(
        &self,
        z: &[f64],
        span: f64,
        mut first: f64,
        mut last: f64,
        value: impl Fn(&[f64]) -> f64,
    ) -> (f64, Vec<f64>) {
        let (mut from, mut to, mut found) = (0.0, span, (span, Vec::new()));
        for _ in 0..60 {
            let time = Some(to - last * (to - from) / (last - first))
                .filter(|time| time.is_finite())
                .unwrap_or(0.5 * (from + to));
            found = (time, self.advance(z, time));
            let now = value(&found.1);
            if now == 0.0 || (to - from).abs() <= 1e-15 * time {
                break;
            }
            (from, first) = if (now > 0.0) == (last > 0.0) { (from, 0.5 * first) } else { (to, last) };
            (to, last) = (time, now);
        }
        found
    }
}
