//! A flow in plain floats, over `z = (variables, choices, 1)`.

use super::transitions::{MAX_DOUBLINGS, Transitions};
use crate::limits::Budget;
use crate::linear::Affine;
use crate::model::Update;
use crate::number::Sparse;
use crate::number::matrix::{Vector, add_scaled};

/// A step of more units than this is taken for one of a stiff flow.
const STIFF_STEP: f64 = 65_536.0;

/// An affine function of `z`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FloatForm(pub Vec<(usize, f64)>);

impl FloatForm {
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

    /// Adds a multiple of the coefficients to a dense form, as far as that has their coordinates.
    pub fn add_to(&self, dense: &mut [f64], factor: f64) {
        let size = dense.len();
        self.0.iter().filter(|(i, _)| *i < size).for_each(|&(i, c)| dense[i] += factor * c);
    }

    /// Moves a state that is within rounding of the form's zeros onto them. The first coefficient must be one.
    pub fn settle(&self, z: &mut [f64]) {
        if let Some(&(i, _)) = self.0.first().filter(|(i, _)| i + 1 < z.len()) {
            z[i] -= self.at(z);
        }
    }
}

/// The vector `z` of a state and the values of some choices.
pub fn extended(state: &[f64], choices: impl IntoIterator<Item = f64>) -> Vector {
    state.iter().copied().chain(choices).chain([1.0]).collect()
}

#[derive(Debug)]
pub struct Motion {
    transitions: Transitions,
}

impl Motion {
    /// `None` if the flow's numbers are out of the floats' range.
    pub fn new(flow: &Update) -> Option<Self> {
        let one = flow.values().len() + flow.choices.len();
        let mut rows: Vec<_> = flow.values().iter().map(|(_, rate)| FloatForm::new(rate, one).0).collect();
        rows.resize(one + 1, Vec::new());
        Some(Self { transitions: Transitions::new(Sparse::new(rows))? })
    }

    /// The flow's shortest time scale.
    pub fn unit(&self) -> f64 {
        self.transitions.unit
    }

    pub fn longest_step(&self) -> f64 {
        self.unit() * (1u64 << MAX_DOUBLINGS) as f64
    }

    /// The longest step up to `time` that one transition matrix covers, or else the shortest one.
    pub fn whole_step(&self, time: f64) -> f64 {
        self.unit() * (1u64 << self.split(time).0.max(1).ilog2()) as f64
    }

    /// The size of each of its transition matrices.
    pub fn entries(&self) -> usize {
        self.transitions.entries()
    }

    pub fn rate(&self, z: &[f64]) -> Vector {
        self.transitions.matrix.apply(z)
    }

    /// The derivative at `end`, which is the state a `time` after `start`. In a stiff flow, the fast rates
    /// magnify the rounding errors of a state. So after a long step the derivative at its start is carried
    /// along, which damps those errors as it does any fast motion.
    pub fn rate_after(&self, start: &[f64], time: f64, end: &[f64]) -> Vector {
        if time > STIFF_STEP * self.unit() { self.advance(&self.rate(start), time) } else { self.rate(end) }
    }

    /// Whether each entry of a state's derivative is zero but for the rounding of its terms.
    pub fn is_at_rest(&self, z: &[f64], rate: &[f64]) -> bool {
        let size = |row: &[(usize, f64)]| row.iter().map(|&(j, entry)| (entry * z[j]).abs()).sum::<f64>();
        let rows = self.transitions.matrix.rows();
        rate.iter().zip(rows).all(|(rate, row)| rate.abs() <= 4e-15 * size(row) + 1e-200 / self.unit())
    }

    /// Computes the transition matrices that a step of this length needs, and says whether the budget allowed
    /// that.
    pub fn prepare(&self, time: f64) -> bool {
        let Some(doublings) = self.split(time).0.checked_ilog2().map(|count| count as usize) else {
            return true;
        };
        let compute = |level| {
            let may = self.transitions.is_known(level) || !Budget::has_stopped_this_thread();
            may.then(|| self.transitions.compute(level)).is_some()
        };
        self.transitions.is_known(doublings) || (0..=doublings).all(compute)
    }

    /// A time as a whole number of units, and the rest.
    fn split(&self, time: f64) -> (u64, f64) {
        let units = ((time / self.unit()) as u64).min(1 << MAX_DOUBLINGS);
        (units, (time - units as f64 * self.unit()).min(self.unit()))
    }

    /// The work of [`Self::advance`] or [`Self::pull`] over a time.
    pub fn work(&self, time: f64) -> usize {
        let (units, rest) = self.split(time);
        let products = units.count_ones() as usize + if rest > 0.0 { 8 } else { 0 };
        100 + products * (60 + self.entries())
    }

    /// The terms of the state's series after a `time` of at most one unit, for as long as they matter.
    fn series(&self, z: &[f64], time: f64) -> impl Iterator<Item = Vector> {
        series(z, time, |term| self.rate(term))
    }

    /// The state after a time that is not negative.
    pub fn advance(&self, z: &[f64], time: f64) -> Vector {
        self.carry(z, time, |z| self.rate(z), Transitions::apply)
    }

    /// The form whose value now is that of `form` after a time that is not negative.
    pub fn pull(&self, form: &[f64], time: f64) -> Vector {
        self.carry(form, time, |form| self.derivative(form), Transitions::pull)
    }

    /// The form whose value is the derivative of `form`.
    pub fn derivative(&self, form: &[f64]) -> Vector {
        let mut derivative = Vector::from_elem(0.0, form.len());
        for (weight, row) in form.iter().zip(self.transitions.matrix.rows()) {
            row.iter().for_each(|&(j, entry)| derivative[j] += weight * entry);
        }
        derivative
    }

    /// Carries a state or a form over a time: by its series for the part of a unit, and by one transition
    /// matrix for each binary digit of the whole units.
    fn carry(
        &self,
        vector: &[f64],
        time: f64,
        derivative: impl Fn(&[f64]) -> Vector,
        product: impl Fn(&Transitions, usize, &[f64]) -> Vector,
    ) -> Vector {
        let (mut units, rest) = self.split(time);
        let mut carried = Vector::from_slice(vector);
        if rest > 0.0 {
            series(vector, rest, derivative).skip(1).for_each(|term| add_scaled(&mut carried, 1.0, &term));
        }
        while units != 0 {
            carried = product(&self.transitions, units.trailing_zeros() as usize, &carried);
            units &= units - 1;
        }
        carried
    }

    /// When, within `span`, a linear function of the state is zero, given that its signs at the two ends
    /// differ. Halving finds the unit of time, and there the function is a polynomial.
    pub fn zero(&self, z: &[f64], span: f64, value: impl Fn(&[f64]) -> f64) -> (f64, Vector) {
        let is_positive = value(z) > 0.0;
        let mut time = 0.0;
        let mut state = Vector::from_slice(z);
        for doublings in (0..=((span / self.unit()).log2() as usize).min(MAX_DOUBLINGS)).rev() {
            let later = time + self.unit() * (1u64 << doublings) as f64;
            let next = (later < span).then(|| self.transitions.apply(doublings, &state));
            if let Some(next) = next.filter(|next| (value(next) > 0.0) == is_positive) {
                time = later;
                state = next;
            }
        }
        let rest = (span - time).min(self.unit());
        let terms: Vec<_> = self.series(&state, rest).collect();
        let share = root(&terms.iter().map(|term| value(term)).collect::<Vec<_>>());
        terms[1..].iter().zip(1..).for_each(|(term, power)| add_scaled(&mut state, share.powi(power), term));
        (time + share * rest, state)
    }
}

/// The terms of a Taylor series in `time`, for as long as they matter.
fn series(first: &[f64], time: f64, derivative: impl Fn(&[f64]) -> Vector) -> impl Iterator<Item = Vector> {
    let mut order = 0.0;
    let mut size = Vector::from_slice(first);
    std::iter::successors(Some(size.clone()), move |term| {
        order += 1.0;
        let mut next = derivative(term);
        let mut matters = false;
        let factor = time / order;
        for (entry, size) in next.iter_mut().zip(&mut size) {
            *entry *= factor;
            matters |= entry.abs() > 1e-17 * size.abs();
            *size += *entry;
        }
        (matters && order < 18.0).then_some(next)
    })
}

/// A root in `[0, 1]` of a polynomial with opposite signs at 0 and 1: regula falsi, with the Illinois rule.
fn root(coefficients: &[f64]) -> f64 {
    let value = |x: f64| coefficients.iter().rfold(0.0, |sum, c| sum * x + c);
    let mut from = 0.0;
    let mut to = 1.0_f64;
    let mut first = value(0.0);
    let mut last = value(1.0);
    for _ in 0..60 {
        if first * last >= 0.0 || (to - from).abs() <= 1e-15 * to {
            break;
        }
        let next = to - last * (to - from) / (last - first);
        let now = value(next);
        if (now > 0.0) == (last > 0.0) && now != 0.0 {
            first *= 0.5;
        } else {
            from = to;
            first = last;
        }
        to = next;
        last = now;
    }
    if first == 0.0 { from } else { to }
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use super::*;

    #[test]
    fn no_transition_matrix_is_begun_once_the_budget_has_ended() {
        let motion =
            Motion { transitions: Transitions::new(Sparse::new(vec![vec![(0, -1.0)], vec![]])).unwrap() };
        assert!(motion.prepare(2.0));
        Budget::default().until(Instant::now()).govern_this_thread();
        let answers = [0.1, 2.0, 64.0].map(|time| motion.prepare(time));
        Budget::default().govern_this_thread();
        assert_eq!(answers, [true, true, false]);
        assert!(motion.prepare(64.0) && (motion.advance(&[1.0, 1.0], 2.0)[0] - (-2f64).exp()).abs() < 1e-12);
    }
}
