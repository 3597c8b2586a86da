//! One wait of a run: a narrow bracket around its end, and the pieces on which each fact is shown to hold.

use std::cmp::Ordering;
use std::sync::Arc;

use serde_json::{Value, json};

use super::exponential::{Exponential, apply, power_below, row};
use super::text::slack;
use crate::linear::{Affine, Constraint, Relation};
use crate::number::{Ball, Rational};
use crate::proof::Equalities;

/// The most pieces for one fact, and the most halvings that lead to one.
const MAX_PIECES: usize = 20_000;
const MAX_DEPTH: usize = 160;
/// The most iterations in the search for a crossing. Bisection takes one for each binary digit, until Newton's
/// method takes over.
const MAX_ITERATIONS: usize = 120;

/// The highest degree of a polynomial in time that is evaluated exactly.
const MAX_DEGREE: usize = 6;

/// A crossing may be at the simplest fraction that is this near.
const SIMPLE: f64 = 1e-13;

/// A state, as balls over `z = (1, x)` and the forms that are exactly zero.
#[derive(Clone)]
pub struct State {
    pub bits: u64,
    pub balls: Vec<Ball>,
    pub zeros: Equalities,
}

fn value(form: &Affine, balls: &[Ball], bits: u64) -> Ball {
    Ball::dot(row(form, balls.len(), bits).iter().zip(balls), bits)
}

/// Whether no sign is negative or unknown and, for a strict fact, one is positive.
fn suffice(signs: &[Option<Ordering>], fact: &Constraint) -> bool {
    signs.iter().all(|sign| sign.is_some_and(Ordering::is_ge))
        && (fact.relation != Relation::Lt || signs.contains(&Some(Ordering::Greater)))
}

impl State {
    pub fn value(&self, form: &Affine) -> Ball {
        value(form, &self.balls, self.bits)
    }

    fn sign(&self, form: &Affine) -> Option<Ordering> {
        self.zeros.reduce(form).as_constant().map(Rational::sign).or_else(|| self.value(form).sign())
    }

    pub fn satisfies(&self, facts: &[Constraint]) -> bool {
        facts.iter().all(|fact| suffice(&[self.sign(&slack(fact))], fact))
    }
}

/// The last coordinate is the time since the wait began.
pub struct Wait {
    pub rates: Vec<Affine>,
    pub exponential: Arc<Exponential>,
    pub start: State,
    /// The forms that are zero throughout.
    pub zeros: Equalities,
}

impl Wait {
    pub fn at(&self, time: &Rational) -> Option<Vec<Ball>> {
        Some(apply(&self.exponential.at(time)?.end, &self.start.balls, self.start.bits))
    }

    fn derivative(&self, form: &Affine) -> Affine {
        form.linear.substitute(|i| self.rates.get(i))
    }

    /// The exact value of a form after some time, if its Taylor series ends and the start fixes its sum.
    pub fn polynomial_value(&self, form: &Affine, time: &Rational) -> Option<Rational> {
        let mut term = form.clone();
        let mut sum = Affine::default();
        for k in 1..=self.rates.len().min(MAX_DEGREE) + 1 {
            sum = &sum + &term;
            term = self.derivative(&term).scale(&(time / Rational::from(k as i64)));
        }
        self.start.zeros.reduce(&sum).as_constant().filter(|_| term == Affine::default()).cloned()
    }

    /// Two times around a zero of a form, which changes its sign between the given ones. They are equal if the zero is
    /// known exactly. Otherwise the form that is returned falls.
    pub fn end(&self, form: &Affine, times: [Rational; 2]) -> Option<([Rational; 2], Affine)> {
        let exactly = |time: &Rational| Some(([time.clone(), time.clone()], form.clone()));
        let mut zeros = self.zeros.clone();
        zeros.add(form);
        if let Some(time) = zeros.value(self.rates.len() - 1) {
            return exactly(time);
        }
        let (times, falling) = self.bracket(form, times)?;
        match Rational::near(times[1].to_f64(), SIMPLE).filter(|time| (&times[0]..=&times[1]).contains(&time))
        {
            Some(time) if self.polynomial_value(form, &time) == Some(Rational::ZERO) => exactly(&time),
            _ => Some((times, falling)),
        }
    }

    /// Narrows two times between which a form changes its sign. It returns them, and the form or its negation,
    /// whichever falls.
    fn bracket(&self, form: &Affine, [mut low, mut high]: [Rational; 2]) -> Option<([Rational; 2], Affine)> {
        let bits = self.start.bits;
        let at = |form: &Affine, time: &Rational| Some(value(form, &self.at(time)?, bits));
        let is_falling = at(form, &low)?.center(bits) > at(form, &high)?.center(bits);
        let form = if is_falling { form.clone() } else { -form };
        let rate = self.derivative(&form);
        let middle = |low: &Rational, high: &Rational| (low + high) * Rational::new(1, 2);
        let rounded = |time: &Rational| Ball::new(time, bits).center(bits);
        let around = |time: &Rational, half: Rational| {
            let times = [(time - &half).max(Rational::ZERO), time + half];
            let is_bracket = at(&form, &times[0])?.sign()?.is_ge() && at(&form, &times[1])?.sign()?.is_le();
            is_bracket.then(|| (times, form.clone()))
        };
        let mut time = rounded(&middle(&low, &high));
        for _ in 0..MAX_ITERATIONS {
            let here = at(&form, &time)?;
            let slope = at(&rate, &time)?.center(bits);
            if here.sign().is_none_or(Ordering::is_eq) {
                let radius = Rational::power_of_two(here.sizes().1 as i64 + 2 - bits as i64);
                let half = rounded(&(radius / Some(slope).filter(Rational::is_negative)?)).abs();
                return around(&time, half + Rational::power_of_two(-(bits as i64)));
            }
            *(if here.sign() == Some(Ordering::Greater) { &mut low } else { &mut high }) = time.clone();
            let newton = slope.is_negative().then(|| rounded(&(&time - here.center(bits) / slope)));
            let next = newton
                .filter(|it| low <= *it && *it <= high)
                .unwrap_or_else(|| rounded(&middle(&low, &high)));
            if next == time {
                // The form is so steep that its zero lies within the last place of the time.
                return around(&time, Rational::power_of_two(2 - bits as i64));
            }
            time = next;
        }
        None
    }

    /// The sign of a form between two times, by the mean value theorem.
    fn sign_between(&self, form: &Affine, from: &Rational, to: &Rational) -> Option<Ordering> {
        if let Some(constant) = self.zeros.reduce(form).as_constant() {
            return Some(constant.sign());
        }
        let bits = self.start.bits;
        let state = self.at(from)?;
        let velocity = apply(&self.exponential.matrix, &state, bits);
        let slope = value(form, &apply(&self.exponential.at(&(to - from))?.sweep, &velocity, bits), bits);
        let mut values = Ball::dot([(&slope, &Ball::new(&(to - from), bits))], bits).hull(&Ball::default());
        values.add(&value(form, &state, bits));
        values.sign()
    }

    /// The least order of a derivative that shows a fact on a piece. `anchor` is the end of the wait at which the
    /// lower ones are not negative, and whether time runs backward from there.
    fn order(
        &self,
        fact: &Constraint,
        anchor: Option<(&State, bool)>,
        from: &Rational,
        to: &Rational,
    ) -> Option<usize> {
        let mut form = slack(fact);
        let mut signs = Vec::new();
        for order in 0..=self.rates.len() {
            if suffice(&[&signs[..], &[self.sign_between(&form, from, to)]].concat(), fact) {
                return Some(order);
            }
            let (state, is_backward) = anchor?;
            signs.push(Some(state.sign(&form).filter(|sign| sign.is_ge())?));
            form = self.derivative(&if is_backward { -&form } else { form });
        }
        None
    }

    /// The pieces that show a fact up to the state `end`, which is reached no later than `latest`.
    pub fn pieces(&self, fact: &Constraint, end: &State, latest: &Rational) -> Option<Vec<Value>> {
        let mut pieces = Vec::new();
        let mut from = Rational::ZERO;
        let mut open = vec![(latest.clone(), 0)];
        while let Some((to, depth)) = open.pop() {
            let forward = self.order(fact, from.is_zero().then_some((&self.start, false)), &from, &to);
            let backward =
                || (to == *latest).then(|| self.order(fact, Some((end, true)), &from, &to)).flatten();
            if let Some((side, order)) =
                forward.map(|it| ("start", it)).or_else(|| Some(("end", backward()?)))
            {
                pieces.push(if order == 0 {
                    json!({"to": to.to_string()})
                } else {
                    json!({"to": to.to_string(), side: order})
                });
                from = to;
            } else if depth < MAX_DEPTH && pieces.len() < MAX_PIECES {
                let middle = &from + power_below(&((&to - &from) * Rational::new(3, 4)));
                open.extend([(to, depth + 1), (middle, depth + 1)]);
            } else {
                return None;
            }
        }
        Some(pieces)
    }
}
