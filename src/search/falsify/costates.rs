//! Costates: the forms `λ(s) = d·exp(Ms)`, which say how the state now affects `d·x` a time `s` later.
//!
//! They are carried backwards through a flow in steps within which they change only a little. An input that
//! is constant over such a step affects `d·x` by a *gain* times its value.

use crate::limits::{Budget, work};
use crate::number::matrix::Vector;
use crate::simulate::{FloatForm, Motion};

/// An entry below this share of the largest one may be a rounding error, and does not shorten the steps.
const NOISE: f64 = 1e-10;
/// Steps grow freely once the costates have decayed to this share of their largest values.
const DECAYED: f64 = 1e-4;
/// A step is not cut where a gain changes sign within this share of either end.
const MARGIN: f64 = 0.02;

pub struct Costates {
    /// Over the variables, the flow's choices and one. The entries of the choices are zero between steps.
    pub forms: Vec<Vector>,
    variables: usize,
    /// The largest magnitude so far of each variable's entry in each form. Changes are measured against
    /// these, so the steps do not depend on the variables' units.
    peaks: Vec<Vector>,
    /// The length of the next step, roughly.
    stride: f64,
    /// The share by which the costates should change in one step.
    resolution: f64,
    pub steps: usize,
}

/// One step backwards.
pub struct Stretch {
    pub length: f64,
    /// By form, and then by choice.
    pub gains: Vec<Vector>,
}

impl Costates {
    pub fn new<'a>(forms: impl Iterator<Item = &'a FloatForm>, variables: usize, resolution: f64) -> Self {
        let dense = |form: &FloatForm| {
            let mut dense = Vector::from_elem(0.0, variables);
            form.add_to(&mut dense, 1.0);
            dense
        };
        let forms: Vec<_> = forms.map(dense).collect();
        let peaks = forms.iter().map(|form| form.iter().map(|entry| entry.abs()).collect()).collect();
        Self { forms, variables, peaks, stride: 0.0, resolution, steps: 0 }
    }

    /// Prepares for a flow whose constant has the coordinate `one`.
    pub fn enter(&mut self, one: usize) {
        self.stride *= 0.25;
        for form in &mut self.forms {
            form.truncate(self.variables);
            form.resize(one + 1, 0.0);
        }
    }

    /// Goes back by a given time, if the budget allows and the floats do not overflow.
    pub fn leap(&mut self, motion: &Motion, length: f64) -> Option<Stretch> {
        let earlier = self.pulled(motion, length)?;
        Some(self.accept(earlier, length))
    }

    /// Goes back by one step of at most `room`. If it `finds_switches`, the step ends early where the first
    /// form's gain changes sign, since that is where the best input switches.
    pub fn step(&mut self, motion: &Motion, room: f64, finds_switches: bool) -> Option<Stretch> {
        let stride = motion.whole_step(self.stride);
        let mut length = stride.min(room);
        let mut earlier = self.pulled(motion, length)?;
        let change = self.change(&earlier) / self.resolution;
        if change > 1.0 {
            self.stride = 0.5 * stride;
        } else if length == stride {
            self.stride = if change < 0.5 { 2.0 * stride } else { stride };
        }
        if finds_switches {
            let [late, early] = [&self.forms[0], &earlier[0]].map(|form| motion.derivative(form));
            let shares = (self.variables..late.len() - 1).map(|i| late[i] / (late[i] - early[i]));
            if let Some(share) =
                shares.filter(|share| (MARGIN..1.0 - MARGIN).contains(share)).reduce(f64::min)
            {
                length *= share;
                earlier = self.pulled(motion, length)?;
            }
        }
        Some(self.accept(earlier, length))
    }

    fn pulled(&mut self, motion: &Motion, length: f64) -> Option<Vec<Vector>> {
        self.steps += 1;
        work::charge(self.forms.len() * (motion.work(length) + 20 * self.variables));
        if Budget::has_stopped_this_thread() || !motion.prepare(length) {
            return None;
        }
        let earlier: Vec<_> = self.forms.iter().map(|form| motion.pull(form, length)).collect();
        earlier.iter().flatten().all(|entry| entry.is_finite()).then_some(earlier)
    }

    fn accept(&mut self, earlier: Vec<Vector>, length: f64) -> Stretch {
        self.forms = earlier;
        let variables = self.variables;
        let gains = |form: &mut Vector| {
            let one = form.len() - 1;
            form[variables..one].iter_mut().map(std::mem::take).collect()
        };
        Stretch { length, gains: self.forms.iter_mut().map(gains).collect() }
    }

    /// The largest relative change from the present forms to earlier ones.
    fn change(&mut self, earlier: &[Vector]) -> f64 {
        let mut largest = 0.0_f64;
        for ((late, early), peaks) in self.forms.iter().zip(earlier).zip(&mut self.peaks) {
            peaks.iter_mut().zip(early).for_each(|(peak, entry)| *peak = peak.max(entry.abs()));
            let floor = NOISE * peaks.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            let mut size = DECAYED;
            let mut change = 0.0_f64;
            for ((late, early), peak) in late.iter().zip(early).zip(peaks.iter()) {
                size = size.max(early.abs() / peak.max(floor));
                change = change.max((early - late).abs() / peak.max(floor));
            }
            largest = largest.max(change / size);
        }
        largest
    }
}
