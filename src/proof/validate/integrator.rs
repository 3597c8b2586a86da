//! Validated integration of `z′ = M·z` in ball arithmetic, to any precision.
//!
//! Here `z` holds the variables, then the choices, which are constant during a wait, and then the number one.
//! The method is scaling and squaring. A time is split into a whole number of short units and a rest. The
//! rest is covered by a Taylor series with a bound on its remainder, and the units by repeated squares of
//! `exp(M·unit)`.

use rustc_hash::FxHashMap;

use super::gramian::Gramian;
use super::powers::Powers;
use super::refusal::Refusal;
use crate::limits::Budget;
use crate::linear::{Affine, Linear};
use crate::model::Update;
use crate::number::{Ball, Rational};

/// A ball that contains the values of a form, where each coordinate ranges over its ball.
pub fn enclose(form: &Affine, balls: &[Ball], bits: u64) -> Ball {
    let factors: Vec<_> = form.linear.terms().iter().map(|(i, c)| (Ball::new(c, bits), &balls[*i])).collect();
    let mut value = Ball::dot(factors.iter().map(|(factor, ball)| (factor, *ball)), bits);
    value.add(&Ball::new(&form.constant, bits));
    value
}

/// The solutions of one flow, at one precision.
pub struct Integrator {
    bits: u64,
    /// The entries of `M` that are not zero, by row.
    rows: Vec<Vec<(usize, Ball)>>,
    /// A power of two with `‖M‖∞·unit ≤ 1/2`: the longest time that the series may be used for.
    pub unit: Rational,
    /// The powers of `exp(M·unit)`, once one has been needed.
    powers: Powers,
    gramians: FxHashMap<Linear, Gramian>,
}

impl Integrator {
    pub fn new(flow: &Update, bits: u64) -> Self {
        let one = flow.values().len() + flow.choices.len();
        let mut rows = vec![Vec::new(); one + 1];
        let mut norm = Rational::power_of_two(-20);
        for (i, rate) in flow.values() {
            let terms = || {
                rate.linear
                    .terms()
                    .iter()
                    .cloned()
                    .chain([(one, rate.constant.clone())])
                    .filter(|(_, c)| !c.is_zero())
            };
            rows[*i] = terms().map(|(j, c)| (j, Ball::new(&c, bits))).collect();
            norm = norm.max(terms().map(|(_, c)| c.abs()).sum());
        }
        let mut unit = Rational::power_of_two(19);
        while &norm * &unit > Rational::new(1, 2) {
            unit *= Rational::new(1, 2);
        }
        Self { bits, rows, unit, powers: Powers::none(bits), gramians: FxHashMap::default() }
    }

    /// Encloses `M·z`.
    pub fn rate(&self, z: &[Ball]) -> Vec<Ball> {
        self.rows
            .iter()
            .map(|row| Ball::dot(row.iter().map(|(j, entry)| (entry, &z[*j])), self.bits))
            .collect()
    }

    /// Encloses the solution from `start` at every time in the ball `time`, which must be within `unit` of
    /// zero. In the maximum norm each term of the Taylor series is at most half the one before. So the
    /// remainder is no larger than the last term, wherever the sum stops.
    pub fn series(&self, start: &[Ball], time: &Ball) -> Vec<Ball> {
        let mut sum = start.to_vec();
        let mut term = start.to_vec();
        let mut rest = Ball::default();
        let moving = self.moving(start);
        for k in 1..=self.bits {
            term = self.rate(&term).iter().map(|rate| Ball::dot([(rate, time)], self.bits).over(k)).collect();
            sum.iter_mut().zip(&term).for_each(|(sum, term)| sum.add(term));
            rest = term.iter().fold(Ball::default(), |rest, entry| rest.larger(entry));
            // More terms gain nothing once they are far below the radii that the sum already has.
            let least_radius =
                sum.iter().zip(&moving).filter(|(_, moves)| **moves).map(|(entry, _)| entry.sizes().1).min();
            if rest.sizes().0 <= least_radius.unwrap_or(0).saturating_sub(12).max(4)
                || Budget::has_stopped_this_thread()
            {
                break;
            }
        }
        sum.into_iter()
            .zip(moving)
            .map(|(entry, moves)| if moves { entry.widened(&rest) } else { entry })
            .collect()
    }

    /// For each coordinate, whether its derivative depends, directly or through others, on a coordinate that
    /// does not start at exactly zero. The others never change, so they need no remainder.
    fn moving(&self, start: &[Ball]) -> Vec<bool> {
        let mut moving = vec![false; start.len()];
        let starts = |i: usize, moving: &[bool]| {
            !moving[i] && self.rows[i].iter().any(|(j, _)| moving[*j] || !start[*j].is_zero())
        };
        let mut is_growing = true;
        while std::mem::take(&mut is_growing) {
            for i in 0..start.len() {
                if starts(i, &moving) {
                    moving[i] = true;
                    is_growing = true;
                }
            }
        }
        moving
    }

    /// Encloses the solution from `start` at a time that is not negative.
    pub fn at(&mut self, start: &[Ball], time: &Rational, budget: &Budget) -> Result<Vec<Ball>, Refusal> {
        let units = (time / &self.unit).floor();
        let state = self.series(start, &Ball::new(&(time - &units * &self.unit), self.bits));
        if !units.is_zero() {
            self.prepare_powers(budget)?;
        }
        self.powers.apply(state, units, budget)
    }

    fn prepare_powers(&mut self, budget: &Budget) -> Result<(), Refusal> {
        if self.powers.is_empty() {
            let unit = Ball::new(&self.unit, self.bits);
            self.powers =
                Powers::of(self.rows.len(), self.bits, budget, |column| Ok(self.series(&column, &unit)))?;
        }
        Ok(())
    }

    /// Encloses a number that is at least `(∫|form·exp(Ms)·rate| ds)²`, where `s` runs from 0 to `time`. If
    /// `rate` is the derivative of a solution, that bounds the square of the form's change within that time.
    /// By the Cauchy–Schwarz inequality, it is at most `time` times the integral of the square.
    pub fn squared_change(
        &mut self,
        form: &Linear,
        rate: &[Ball],
        time: &Rational,
        budget: &Budget,
    ) -> Result<Ball, Refusal> {
        self.prepare_powers(budget)?;
        let mut gramian = self.gramians.remove(form).map_or_else(|| self.gramian(form, budget), Ok)?;
        let mut level = 0;
        while &self.unit * Rational::power_of_two(level as i64) < *time {
            if level == gramian.top() {
                gramian.double(self.powers.square(level, budget)?, budget)?;
            }
            level += 1;
        }
        let factor = Ball::new(&(time * &self.unit * Rational::new(4, 3)), self.bits);
        let bound = Ball::dot([(&factor, &gramian.at(level, rate))], self.bits);
        self.gramians.insert(form.clone(), gramian);
        Ok(bound)
    }

    fn gramian(&self, form: &Linear, budget: &Budget) -> Result<Gramian, Refusal> {
        let twice = Ball::new(&(&self.unit + &self.unit), self.bits);
        let stretch = |weights: &[Ball]| {
            let mut sums = vec![Ball::default(); weights.len()];
            for (weight, row) in weights.iter().zip(&self.rows) {
                row.iter().for_each(|(j, entry)| sums[*j].add(&Ball::dot([(weight, entry)], self.bits)));
            }
            sums.iter().map(|sum| Ball::dot([(sum, &twice)], self.bits)).collect()
        };
        let form = (0..self.rows.len()).map(|i| Ball::new(&form.coefficient(i), self.bits)).collect();
        Gramian::new(form, stretch, self.bits, budget)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use super::*;
    use crate::testing::{mode, system};

    /// After one term `x` is still zero, and truly `t²/2`.
    #[test]
    fn a_series_that_is_stopped_early_still_contains_the_solution() {
        let system = system(
            "var x, y, z; mode m { flow x' = y, y' = 1, z' = z; } init m where true; forbid bad: false;",
        );
        let integrator = Integrator::new(system.mode(&mode(0)).unwrap().flow.as_ref().unwrap(), 64);
        let ball = |n, d| Ball::new(&Rational::new(n, d), 64);
        Budget::default().until(Instant::now()).govern_this_thread();
        let mut state = integrator.series(&[0, 0, 0, 1].map(|n| ball(n, 1)), &ball(1, 2));
        Budget::default().govern_this_thread();
        state[0].add(&ball(-1, 8));
        assert!(state[0].sign().is_none() && state[2].is_zero());
    }
}
