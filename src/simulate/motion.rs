//! A flow in plain floats, over `z = (variables, choices, 1)`. An affine one is followed by its transition matrices, and a
//! nonlinear one by its field.

use super::field::Field;
use super::forms::{FloatForm, extended};
use super::transitions::{MAX_DOUBLINGS, Transitions};
use crate::limits::Budget;
use crate::model::Update;
use crate::number::Sparse;
use crate::number::matrix::{Vector, add_scaled};

/// A step of more units than this is taken for one of a stiff flow.
const STIFF_STEP: f64 = 65_536.0;

/// A step of a nonlinear flow is at most this many of its shortest time scales, each of which its integration must resolve.
const LONGEST_NONLINEAR_STEP: f64 = 64.0;

#[derive(Debug)]
pub struct Motion {
    /// For a nonlinear flow, only the matrix counts, in which each term has a column.
    transitions: Transitions,
    pub field: Option<Field>,
    unit: f64,
    /// Whether no rate depends on anything that moves, so that the series ends after its linear term.
    is_straight: bool,
}

impl Motion {
    /// `None` if the flow's numbers are out of the floats' range. The time scale of a nonlinear flow is taken at a
    /// `typical` state.
    pub fn new(flow: &Update, typical: impl FnOnce() -> Vec<f64>) -> Option<Self> {
        let one = flow.values().len() + flow.choices.len();
        let mut motion = Self::affine(flow.values().iter().map(|(_, rate)| FloatForm::new(rate, one)), one)?;
        if let Some(field) = Field::new(flow, flow.values().len()) {
            let mut z = extended(&typical(), flow.choices.iter().map(|_| 0.0));
            field.complete(&mut z);
            let fastest =
                Some(field.fastest_rate(&z)).filter(|rate| (1e-12..1e24).contains(rate)).unwrap_or(1.0);
            motion.unit = (0.25 / fastest).log2().floor().exp2();
            motion.field = Some(field);
        }
        Some(motion)
    }

    fn affine(rates: impl Iterator<Item = FloatForm>, one: usize) -> Option<Self> {
        let mut rows: Vec<_> = rates.map(|rate| rate.0).collect();
        rows.resize(one + 1, Vec::new());
        let is_straight = rows.iter().flatten().all(|(j, _)| rows[*j].is_empty());
        let transitions = Transitions::new(Sparse::new(rows))?;
        Some(Self { unit: transitions.unit, transitions, field: None, is_straight })
    }

    /// For a nonlinear flow: the linear one that moves small changes of a state as it does.
    pub fn linearised(&self, z: &[f64]) -> Option<Self> {
        let without_constant = |(_, mut form): (usize, FloatForm)| {
            form.0.pop();
            form
        };
        Self::affine(self.field.as_ref()?.linearised(z).into_iter().map(without_constant), z.len() - 1)
    }

    /// The flow's shortest time scale.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// The length of a step within which the velocity `rate` at `z` turns only a little. `doublings` are those of the unit in
    /// the last step, and become those in this one.
    pub fn stride(&self, z: &[f64], rate: &[f64], doublings: &mut usize) -> f64 {
        let mut longest = f64::INFINITY;
        let straight = match &self.field {
            None => 0.7 * turning_time(rate, &self.transitions.matrix.apply(rate)),
            Some(field) => {
                let scale = 1.0 / field.fastest_rate(z);
                let turning = turning_time(&rate[..field.variables()], &field.apply(rate));
                longest = (0.35 * turning)
                    .min(LONGEST_NONLINEAR_STEP * scale)
                    .max((0.4 * scale).min(2.0 * self.unit));
                2.0 * longest
            }
        };
        *doublings = ((straight / self.unit).log2() as usize).min(MAX_DOUBLINGS).min(*doublings + 1);
        (self.unit * (1u64 << *doublings) as f64).min(longest)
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
        let Some(field) = &self.field else { return self.transitions.matrix.apply(z) };
        let mut z = Vector::from_slice(z);
        field.complete(&mut z);
        field.rate(&z)
    }

    /// The derivative at `end`, which is the state a `time` after `start`. In a stiff flow, the fast rates
    /// magnify the rounding errors of a state. So after a long step the derivative at its start is carried
    /// along, which damps those errors as it does any fast motion.
    pub fn rate_after(&self, start: &[f64], time: f64, end: &[f64]) -> Vector {
        if time > STIFF_STEP * self.unit() && self.field.is_none() {
            self.advance(&self.rate(start), time)
        } else {
            self.rate(end)
        }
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
        let Some(doublings) = self
            .split(time)
            .0
            .checked_ilog2()
            .filter(|_| self.field.is_none() && !self.is_straight)
            .map(|count| count as usize)
        else {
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
        match &self.field {
            Some(field) => field.advance(z, time),
            None => self.carry(z, time, |z| self.rate(z), Transitions::apply),
        }
    }

    /// For an affine flow: the form whose value now is that of `form` after a time that is not negative.
    pub fn pull(&self, form: &[f64], time: f64) -> Vector {
        self.carry(form, time, |form| self.derivative(form), Transitions::pull)
    }

    /// For an affine flow: the form whose value is the derivative of `form`.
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
        if self.is_straight {
            add_scaled(&mut carried, units as f64 * self.unit() + rest, &derivative(vector));
            return carried;
        } else if rest > 0.0 {
            series(vector, rest, derivative).skip(1).for_each(|term| add_scaled(&mut carried, 1.0, &term));
        }
        while units != 0 {
            carried = product(&self.transitions, units.trailing_zeros() as usize, &carried);
            units &= units - 1;
        }
        carried
    }

    /// When, within `span`, a form stands still, given that its rates at the two ends have opposite signs. `rate` is the
    /// derivative at `z`.
    pub fn turning_point(&self, z: &[f64], rate: &[f64], span: f64, form: &FloatForm) -> f64 {
        match self.field {
            Some(_) => self.zero_of_any(z, span, |z| form.at(&self.rate(z))).0,
            None => self.zero(rate, span, |rate| form.at(rate)).0,
        }
    }

    /// When, within `span`, any function of the state is zero, given that its signs at the two ends differ.
    pub fn zero_of_any(&self, z: &[f64], span: f64, value: impl Fn(&[f64]) -> f64) -> (f64, Vector) {
        let time = span * root(|share| value(&self.advance(z, share * span)), 1e-12);
        (time, self.advance(z, time))
    }

    /// When, within `span`, a linear function of the state is zero, given that its signs at the two ends
    /// differ. Halving finds the unit of time, and there the function is a polynomial.
    pub fn zero(&self, z: &[f64], span: f64, value: impl Fn(&[f64]) -> f64) -> (f64, Vector) {
        if self.field.is_some() {
            return self.zero_of_any(z, span, value);
        }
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
        let coefficients: Vec<_> = terms.iter().map(|term| value(term)).collect();
        let share = root(|x| coefficients.iter().rfold(0.0, |sum, c| sum * x + c), 1e-15);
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

/// About the time in which the velocity changes by its own size. Coordinates that do not accelerate are left out.
fn turning_time(rate: &[f64], acceleration: &[f64]) -> f64 {
    let curving = rate.iter().zip(acceleration).filter(|(_, change)| **change != 0.0);
    let (speed, acceleration) = curving.fold((0.0, 0.0), |(speed, most): (f64, f64), (rate, change)| {
        (speed.max(rate.abs()), most.max(change.abs()))
    });
    if acceleration == 0.0 { f64::INFINITY } else { speed / acceleration }
}

/// A root in `[0, 1]` of a function with opposite signs at 0 and 1, to a relative `tolerance`: regula falsi, with the
/// Illinois rule.
fn root(value: impl Fn(f64) -> f64, tolerance: f64) -> f64 {
    let mut from = 0.0;
    let mut to = 1.0_f64;
    let mut first = value(0.0);
    let mut last = value(1.0);
    for _ in 0..60 {
        if first * last >= 0.0 || (to - from).abs() <= tolerance * to {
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
        let motion = Motion::affine([FloatForm(vec![(0, -1.0)])].into_iter(), 1).unwrap();
        assert!(motion.prepare(2.0));
        Budget::default().until(Instant::now()).govern_this_thread();
        let answers = [0.1, 2.0, 64.0].map(|time| motion.prepare(time));
        Budget::default().govern_this_thread();
        assert_eq!(answers, [true, true, false]);
        assert!(motion.prepare(64.0) && (motion.advance(&[1.0, 1.0], 2.0)[0] - (-2f64).exp()).abs() < 1e-12);
    }
}
