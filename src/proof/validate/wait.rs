//! One wait of a run: where it ends, and that it violates no constraint on the way.
//!
//! The choices are constant during a wait, so the flow is an affine differential equation. An end at a
//! crossing is located by the intermediate value theorem. A constraint is checked by bisecting the time until
//! enclosures of its form and of that form's derivatives decide each interval. The caller must have checked
//! that the length is positive and that each choice has a value.

use std::cmp::Ordering;

use super::equalities::Equalities;
use super::integrator::{Integrator, enclose};
use super::quadrics::Quadrics;
use super::refusal::{LAST_PRECISION, Refusal};
use super::state::EnclosedState;
use super::walls::BROKEN;
use crate::limits::Budget;
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::model::Update;
use crate::number::{Ball, Rational};
use crate::proof::Duration;

/// With more variables than this, a wait keeps only the equalities among variables that have a constant rate,
/// since exact elimination on all of them would be slow.
const EXACT_DIMENSION: usize = 12;
/// The highest derivative that is used to show that a wait leaves or approaches a boundary from inside.
const MAX_DERIVATIVE: usize = 4;
/// A Gramian costs about as much as checking this many units of time for each coordinate, so a shorter wait
/// does without.
const UNITS_PER_GRAMIAN: i64 = 8;
/// A stretch of more units than this is worth more precision, if that could save dividing it.
const LONG_STRETCH: i64 = 256;

/// A continuous evolution from one state, with constant choices.
pub struct Wait<'a> {
    integrator: &'a mut Integrator,
    budget: &'a Budget,
    start: &'a EnclosedState,
    /// The start as the integrator needs it: the variables, the choices and the number one.
    extended: Vec<Ball>,
    /// The derivative of each variable, and then of a clock that the wait starts at zero.
    rates: Vec<Affine>,
    /// The equalities that hold throughout the wait, over the variables and that clock.
    invariants: Equalities,
    /// The same of degree two, if the start has such.
    quadrics: Option<Quadrics>,
}

/// Where a wait ends, and bounds on its length.
pub struct End {
    pub point: EnclosedState,
    pub earliest: Rational,
    pub latest: Rational,
}

impl<'a> Wait<'a> {
    pub fn new(
        integrator: &'a mut Integrator,
        flow: &Update,
        choices: &[Rational],
        start: &'a EnclosedState,
        budget: &'a Budget,
    ) -> Self {
        let n = start.balls.len();
        let values = choices.iter().map(|value| value.clone().into()).collect::<Vec<Affine>>();
        let fixed = flow.values().iter().map(|(_, rate)| rate.substitute(|i| values.get(i.checked_sub(n)?)));
        let rates: Vec<_> = fixed.chain([Rational::ONE.into()]).collect();
        let mut equalities = start.equalities.clone();
        (0..n)
            .filter(|&i| n > EXACT_DIMENSION && rates[i].as_constant().is_none())
            .for_each(|i| equalities.forget(i));
        equalities.add(&Linear::unit(n).into());
        let quadrics = start.quadrics.clone().map(|quadrics| quadrics.throughout(&equalities, &rates));
        let invariants = equalities.invariant_under(|form| form.substitute(|i| rates.get(i)));
        let constants = choices.iter().chain([&Rational::ONE]).map(|value| Ball::new(value, start.bits));
        Self {
            integrator,
            budget,
            start,
            extended: start.balls.iter().cloned().chain(constants).collect(),
            rates,
            invariants,
            quadrics,
        }
    }

    fn derivative(&self, form: &Affine) -> Affine {
        form.linear.substitute(|i| self.rates.get(i))
    }

    fn at(&mut self, time: &Rational) -> Result<Vec<Ball>, Refusal> {
        self.integrator.at(&self.extended, time, self.budget)
    }

    /// Encloses the states from `from` to `to`, which are at most the solver's unit apart.
    fn during(&mut self, from: &Rational, to: &Rational) -> Result<Vec<Ball>, Refusal> {
        let middle = (from + to) * Rational::new(1, 2);
        let state = self.at(&middle)?;
        Ok(self
            .integrator
            .series(&state, &Ball::between(&(from - &middle), &(to - &middle), self.start.bits)))
    }

    /// Encloses the end of a wait whose length is positive. At a crossing, the crossing's equality is known
    /// exactly.
    pub fn end(&mut self, duration: &Duration) -> Result<End, Refusal> {
        let n = self.start.balls.len();
        let bits = self.start.bits;
        let mut equalities = self.invariants.clone();
        let (earliest, latest) = match duration {
            Duration::Exactly(length) => {
                equalities.add(&(&Affine::from(Linear::unit(n)) - &length.clone().into()));
                (length.clone(), length.clone())
            }
            Duration::Until { crossing, earliest, latest } => {
                equalities.add(&crossing.form());
                // Where the equalities give the time of the crossing, it only remains to show that there is one.
                let rounds = if equalities.value(n).is_some() { 0 } else { 2 * bits };
                let bracket =
                    self.bracket_zero(&crossing.form(), earliest.clone(), latest.clone(), rounds)?;
                equalities.value(n).map_or(bracket, |exact| (exact.clone(), exact.clone()))
            }
        };
        let is_exact = (0..n).all(|i| equalities.value(i).is_some());
        if &latest - &earliest > self.integrator.unit {
            return Err(Refusal::Imprecise("a crossing cannot be located"));
        }
        let mut balls = if is_exact { self.start.balls.clone() } else { self.during(&earliest, &latest)? };
        balls.truncate(n);
        let mut quadrics = self.quadrics.clone();
        if let Some(quadrics) = &mut quadrics {
            if !is_exact {
                let coordinates = [&balls[..], &[Ball::between(&earliest, &latest, bits)]].concat();
                quadrics.exchange(&mut equalities, &coordinates, bits);
                if let Some(time) = equalities.value(n).cloned() {
                    (0..n).filter_map(|i| self.polynomial(i, &time)).for_each(|zero| equalities.add(&zero));
                    quadrics.exchange(&mut equalities, &coordinates, bits);
                }
            }
            quadrics.forget(n);
        }
        let (earliest, latest) =
            equalities.value(n).map_or((earliest, latest), |exact| (exact.clone(), exact.clone()));
        equalities.forget(n);
        let mut point = EnclosedState { balls, equalities, quadrics, bits };
        point.tighten();
        Ok(End { point, earliest, latest })
    }

    /// The form `x − value` that is zero at a time, if the variable `x` is a polynomial in time: one of its
    /// derivatives is zero throughout, and those before it are known exactly at the start.
    fn polynomial(&self, variable: usize, time: &Rational) -> Option<Affine> {
        let mut derivative = Affine::from(Linear::unit(variable));
        let mut value = Rational::ZERO;
        let mut weight = Rational::ONE;
        for order in 1..=self.rates.len() {
            value += self.start.equalities.reduce(&derivative).as_constant()? * &weight;
            weight *= time * Rational::new(1, order as i64);
            derivative = self.derivative(&derivative);
            if self.invariants.reduce(&derivative) == Affine::default() {
                return Some(Affine { linear: Linear::unit(variable), constant: -value });
            }
        }
        None
    }

    /// A short interval of time in which `form` has a zero, by the intermediate value theorem. Its signs at
    /// `from` and `to` must be opposite, and they stay so as the interval shrinks.
    ///
    /// Each round tries the two times that lie `2^-gain` of the width on either side of the secant's zero. If
    /// they bracket a zero, `gain` doubles. If not, it falls, and at one the round is a bisection.
    fn bracket_zero(
        &mut self,
        form: &Affine,
        mut from: Rational,
        mut to: Rational,
        rounds: u64,
    ) -> Result<(Rational, Rational), Refusal> {
        let bits = self.start.bits;
        let mut value = |time: &Rational| Ok::<_, Refusal>(enclose(form, &self.at(time)?, bits));
        let mut first = value(&from)?;
        let mut last = value(&to)?;
        let sign = match (first.sign(), last.sign()) {
            (Some(a), Some(b)) if a.is_ne() && a == b.reverse() => a,
            (Some(_), Some(_)) => {
                return Err(Refusal::Invalid("a crossing's two sides do not change places"));
            }
            _ => return Err(Refusal::Imprecise("a crossing's two sides cannot be told apart")),
        };
        let mut gain = 4;
        let grid = Rational::power_of_two(bits as i64);
        let snap = |time: Rational| (time * &grid).floor() / &grid;
        for _ in 0..rounds {
            let a = first.center(bits);
            let b = last.center(bits);
            let width = &to - &from;
            let share = if gain > 1 { &a / (&a - b) } else { Rational::new(1, 2) };
            let guess = &from + &width * share;
            let reach = &width * Rational::power_of_two(-gain.max(2));
            for time in [snap(&guess - &reach), snap(guess + &reach)] {
                if from < time && time < to {
                    let there = value(&time)?;
                    match there.sign() {
                        Some(found) if found == sign => (from, first) = (time, there),
                        Some(found) if found == sign.reverse() => (to, last) = (time, there),
                        _ => {}
                    }
                }
            }
            if gain == 1 && &to - &from == width {
                break;
            }
            gain = if &to - &from <= reach * Rational::from(3) {
                (2 * gain).min(bits as i64)
            } else {
                (gain / 4).max(1)
            };
        }
        Ok((from, to))
    }

    /// The sign that each of a form and its successive derivatives has throughout a stretch of time, where that
    /// can be shown. On a stretch of more than one unit, it is the sign at its beginning if the value there
    /// is larger in magnitude than any change.
    fn signs(
        &mut self,
        derivatives: &[Affine],
        from: &Rational,
        to: &Rational,
    ) -> Result<Vec<Option<Ordering>>, Refusal> {
        let bits = self.start.bits;
        let length = to - from;
        if length <= self.integrator.unit {
            let states = self.during(from, to)?;
            return Ok(derivatives.iter().map(|form| enclose(form, &states, bits).sign()).collect());
        }
        let state = self.at(from)?;
        let mut rate = state.clone();
        let mut signs = Vec::new();
        for form in derivatives {
            rate = self.integrator.rate(&rate);
            let value = enclose(form, &state, bits);
            let mut excess =
                self.integrator.squared_change(&derivatives[0].linear, &rate, &length, self.budget)?;
            excess.add(&Ball::dot([(&value, &enclose(&form.scale(&-Rational::ONE), &state, bits))], bits));
            let is_worth_precision =
                || bits < LAST_PRECISION && length > &self.integrator.unit * Rational::from(LONG_STRETCH);
            if signs.is_empty() && excess.sign().is_none() && is_worth_precision() {
                return Err(Refusal::Imprecise(BROKEN));
            }
            signs.push(value.sign().filter(|_| excess.sign() == Some(Ordering::Less)));
        }
        Ok(signs)
    }

    /// Checks that `row` holds at every time strictly between the start and the end, and that its closure
    /// holds at both.
    pub fn check_throughout(&mut self, row: &Constraint, end: &End) -> Result<(), Refusal> {
        let form = row.form();
        let (Some(first), Some(last)) = (self.start.sign(&form), end.point.sign(&form)) else {
            return Err(Refusal::Imprecise(BROKEN));
        };
        let has_constant_rate = self.invariants.reduce(&self.derivative(&form)).as_constant().is_some();
        let holds_at_ends = [first, last].into_iter().all(|sign| row.closure().relation.accepts(sign));
        if has_constant_rate || !holds_at_ends || row.relation == Relation::Eq {
            let holds = has_constant_rate && holds_at_ends && row.relation.accepts(first.min(last));
            return if holds { Ok(()) } else { Err(Refusal::Invalid(BROKEN)) };
        }
        let mut derivatives = vec![form];
        (0..MAX_DERIVATIVE).for_each(|k| derivatives.push(self.derivative(&derivatives[k])));
        // The order of the form's zero at a state: how many derivatives, from the form itself on, vanish
        // exactly.
        let order_at = |point: &EnclosedState| {
            derivatives
                .iter()
                .take(MAX_DERIVATIVE)
                .take_while(|form| point.sign(form) == Some(Ordering::Equal))
                .count()
        };
        let leaves = order_at(self.start);
        let arrives = order_at(&end.point);
        let bits = self.start.bits;
        let is_long = end.latest
            > &self.integrator.unit * Rational::from(UNITS_PER_GRAMIAN * self.extended.len() as i64);

        // These intervals of time remain to be checked. The form is negative at every time at which the wait
        // has been divided. An upper end of `None` is the end of the wait, which may be known only within
        // bounds.
        let mut open = vec![(Rational::ZERO, None, 0)];
        while let Some((from, to, depth)) = open.pop() {
            let until: &Rational = to.as_ref().unwrap_or(&end.latest);
            if is_long || until - &from <= self.integrator.unit {
                let signs = self.signs(&derivatives[..=leaves.max(arrives).max(2)], &from, until)?;
                let sign = |order: usize| signs[order];
                let approach = if arrives % 2 == 0 { Ordering::Less } else { Ordering::Greater };
                // The form is negative inside the interval if its enclosure is. It also is if it is strictly
                // monotone or strictly convex, since it is not positive at either end. At the start or the
                // end of the wait, Taylor's theorem gives it the sign of its first derivative that does not
                // vanish there, reversed for an odd order at the end.
                if sign(0) == Some(Ordering::Less)
                    || sign(1).is_some_and(Ordering::is_ne)
                    || sign(2) == Some(Ordering::Greater)
                    || (from.is_zero() && sign(leaves) == Some(Ordering::Less))
                    || (to.is_none() && sign(arrives) == Some(approach))
                {
                    continue;
                }
            }
            let middle = (&from + until) * Rational::new(1, 2);
            match enclose(&derivatives[0], &self.at(&middle)?, bits).sign() {
                _ if middle >= end.earliest || depth > bits / 2 => return Err(Refusal::Imprecise(BROKEN)),
                Some(Ordering::Less) => {
                    open.extend([(middle.clone(), to, depth + 1), (from, Some(middle), depth + 1)])
                }
                Some(_) => return Err(Refusal::Invalid(BROKEN)),
                None => return Err(Refusal::Imprecise(BROKEN)),
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{constraints, mode, number, system};

    /// `x = 10⁻ᵏ·(t − 1 + e⁻ᵗ)` passes `5·10⁻ᵏ` near `t = 6`. As `k` grows, 128 bits tell less and less well
    /// when.
    #[test]
    fn a_crossing_that_is_vaguer_than_the_series_reaches_is_refused() {
        let mut refusals = 0;
        for k in 30..40 {
            let system = system(&format!(
                "var x, y; mode m {{ flow x' = 1e-{k} * y, y' = 1 - y; }} init m where x == 0 and y == 0;"
            ));
            let flow = system.mode(&mode(0)).unwrap().flow.clone().unwrap();
            let mut integrator = Integrator::new(&flow, 128);
            let start = EnclosedState::new(&[Rational::ZERO, Rational::ZERO], 128);
            let crossing =
                Constraint { bound: number(&format!("5e-{k}")), ..constraints("xy", "x == 0").remove(0) };
            let unit = integrator.unit.clone();
            let until = Duration::Until { crossing, earliest: 1.into(), latest: 20.into() };
            match Wait::new(&mut integrator, &flow, &[], &start, &Budget::default()).end(&until) {
                Ok(end) => assert!(end.latest - end.earliest <= unit, "{k}"),
                Err(refusal) => {
                    refusals +=
                        usize::from(matches!(refusal, Refusal::Imprecise("a crossing cannot be located")))
                }
            }
        }
        assert!(refusals > 0);
    }
}
