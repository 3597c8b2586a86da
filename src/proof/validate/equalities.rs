//! The affine equalities that hold exactly at a state of a run, which is otherwise only enclosed.
//!
//! An enclosure can show that a form is positive, but never that it is zero, and guards often ask for that.
//! So the checker also carries an affine subspace that contains the state, through resets and waits, by exact
//! elimination. Every equality here is true of the state. Losing one can only make a valid run be refused.

use crate::limits::Budget;
use crate::linear::{Affine, Elimination, Linear, Quadric, left_kernel};
use crate::number::Rational;

/// Affine forms that are known to be zero at one state.
#[derive(Clone, Debug, Default)]
pub struct Equalities(Elimination);

/// The bits of a form's longest coefficient, or of its constant.
pub fn longest_number(form: &Affine) -> u64 {
    form.linear.terms().iter().map(|(_, c)| c.bits()).fold(form.constant.bits(), u64::max)
}

impl Equalities {
    /// The equalities that fix each coordinate to its value at `point`.
    pub fn of_point(point: &[Rational]) -> Self {
        let mut equalities = Self::default();
        for (i, value) in point.iter().enumerate() {
            equalities.add(&Affine { linear: Linear::unit(i), constant: -value });
        }
        equalities
    }

    /// A basis of the forms that are known to be zero.
    pub fn zeros(&self) -> impl Iterator<Item = Affine> + '_ {
        self.0.equations()
    }

    /// A form with the same value at the state. It is a constant if the equalities determine that value.
    pub fn reduce(&self, form: &Affine) -> Affine {
        self.0.reduce(form)
    }

    /// The value of a coordinate, if the equalities determine it.
    pub fn value(&self, coordinate: usize) -> Option<&Rational> {
        self.0.value(coordinate)?.as_constant()
    }

    /// The value of a quadric's function, if the equalities determine that of each of its forms.
    pub fn value_of(&self, quadric: &Quadric) -> Option<Rational> {
        let value = |form: &Affine| self.reduce(form).as_constant().cloned();
        let squares = quadric.squares.iter().map(|(weight, form)| value(form).map(|it| weight * &it * &it));
        Some(squares.sum::<Option<Rational>>()? + value(&quadric.rest)?)
    }

    /// Records that a form is zero. The caller must know that it is.
    pub fn add(&mut self, zero: &Affine) {
        self.0.add(zero, |_| true);
    }

    /// Keeps only the consequences that do not mention a coordinate.
    pub fn forget(&mut self, coordinate: usize) {
        self.0.project_out(coordinate);
    }

    /// Applies the simultaneous assignment `xᵢ := value`. The new value of `xᵢ` is held in the coordinate
    /// `spare + i` until the old one is projected out, so coordinates from `spare` on must be unused.
    pub fn assign(&mut self, values: &[(usize, Affine)], spare: usize) {
        values.iter().for_each(|(i, value)| self.add(&(value - &Linear::unit(spare + i).into())));
        values.iter().for_each(|(i, _)| self.forget(*i));
        self.0.rename(|i| if i >= spare { i - spare } else { i });
    }

    /// The equalities that hold throughout a wait from the state: the largest subspace of them that is closed
    /// under `derivative`. Its forms solve a homogeneous linear differential equation and start at zero, so
    /// they stay zero. None is kept once the budget has ended.
    ///
    /// Each round keeps the combinations whose derivative is zero by the present equalities, until all are.
    pub fn invariant_under(self, derivative: impl Fn(&Linear) -> Affine) -> Self {
        self.short_invariant_under(u64::MAX, derivative)
    }

    /// The same, but none is kept if a number on the way is longer than `max_bits`.
    pub fn short_invariant_under(mut self, max_bits: u64, derivative: impl Fn(&Linear) -> Affine) -> Self {
        loop {
            let zeros: Vec<_> = self.0.equations().collect();
            if zeros.iter().any(|zero| longest_number(zero) > max_bits) {
                return Self::default();
            }
            // Each derivative is a row, with its constant in column zero and its coefficients after that.
            let row = |zero: &Affine| {
                let Affine { linear, constant } = self.reduce(&derivative(&zero.linear));
                linear.terms().iter().map(|(i, c)| (i + 1, c.clone())).chain([(0, constant)]).collect()
            };
            let has_time = || !Budget::has_stopped_this_thread();
            let rates: Vec<Linear> = zeros.iter().take_while(|_| has_time()).map(row).collect();
            if rates.len() == zeros.len() && rates.iter().all(Linear::is_zero) {
                return self;
            }
            let width = rates.iter().map(Linear::dimension).max().unwrap_or(0);
            self = Self::default();
            for weights in left_kernel(width, rates.into_iter().enumerate().take_while(|_| has_time())) {
                self.add(&weights.substitute(|k| zeros.get(k)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::form;

    fn known(zeros: &[&str]) -> Equalities {
        let mut equalities = Equalities::default();
        zeros.iter().for_each(|zero| equalities.add(&form("xyz", zero)));
        equalities
    }

    fn is_known(equalities: &Equalities, zero: &str) -> bool {
        equalities.reduce(&form("xyz", zero)) == Affine::default()
    }

    #[test]
    fn forgetting_a_coordinate_keeps_what_elimination_leaves() {
        for (coordinate, left) in ["2y - 3z + 4", "x - z - 1", "3x - 2y - 7"].into_iter().enumerate() {
            let mut equalities = known(&["x - z - 1", "2y - 3z + 4"]);
            equalities.forget(coordinate);
            assert!(is_known(&equalities, left) && equalities.0.equations().count() == 1, "{left}");
        }
    }

    #[test]
    fn no_equality_lasts_once_the_budget_has_ended() {
        let rates = ["0", "1", "0"].map(|rate| form("xyz", rate));
        let lasting = || known(&["x", "y"]).invariant_under(|form| form.substitute(|i| rates.get(i)));
        assert!(is_known(&lasting(), "x") && !is_known(&lasting(), "y"));
        Budget::default().until(std::time::Instant::now()).govern_this_thread();
        let cut_short = lasting();
        Budget::default().govern_this_thread();
        assert_eq!(cut_short.0.equations().count(), 0);
    }

    #[test]
    fn a_combination_lasts_if_its_rates_cancel() {
        for rates in [["2", "3", "0"], ["2z", "3z", "z"]] {
            let rates = rates.map(|rate| form("xyz", rate));
            let equalities = known(&["x", "y - 1"]).invariant_under(|form| form.substitute(|i| rates.get(i)));
            assert!(is_known(&equalities, "3x - 2y + 2") && equalities.0.equations().count() == 1);
        }
    }
}
