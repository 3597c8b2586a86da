//! One real state of a run, enclosed by a ball for each variable and by exact affine equalities.
//!
//! Every test has three outcomes: true, false, or `None` if this precision cannot decide it. The first two
//! are proved. Forms must mention only the state's variables.

use std::cmp::Ordering;

use super::equalities::Equalities;
use super::integrator::enclose;
use super::quadrics::Quadrics;
use crate::linear::{Affine, Constraint, Quadric};
use crate::model::Formula;
use crate::number::{Ball, Rational};

/// What is known of one real state.
#[derive(Clone, Debug)]
pub struct EnclosedState {
    pub balls: Vec<Ball>,
    pub equalities: Equalities,
    /// `None` unless the replay looks for touches, which is costly.
    pub quadrics: Option<Quadrics>,
    /// The precision of the balls.
    pub bits: u64,
}

impl EnclosedState {
    pub fn new(values: &[Rational], bits: u64) -> Self {
        Self {
            balls: values.iter().map(|value| Ball::new(value, bits)).collect(),
            equalities: Equalities::of_point(values),
            quadrics: None,
            bits,
        }
    }

    /// The sign of a form, if the equalities or the balls decide it.
    pub fn sign(&self, form: &Affine) -> Option<Ordering> {
        self.equalities
            .reduce(form)
            .as_constant()
            .map(Rational::sign)
            .or_else(|| enclose(form, &self.balls, self.bits).sign())
    }

    /// Whether a constraint holds, if that can be decided.
    pub fn truth(&self, row: &Constraint) -> Option<bool> {
        self.sign(&row.form()).map(|sign| row.relation.accepts(sign))
    }

    /// The sign of a quadric's function, if the equalities or the balls decide it.
    pub fn sign_of_quadric(&self, quadric: &Quadric) -> Option<Ordering> {
        self.equalities.value_of(quadric).map(|value| value.sign()).or_else(|| {
            let ball = |form: &Affine| enclose(form, &self.balls, self.bits);
            let factors: Vec<_> = quadric
                .squares
                .iter()
                .map(|(weight, form)| (ball(form), ball(&form.scale(weight))))
                .collect();
            let mut value = Ball::dot(factors.iter().map(|(left, right)| (left, right)), self.bits);
            value.add(&ball(&quadric.rest));
            value.sign()
        })
    }

    /// Shrinks the ball of each variable whose exact value the equalities determine.
    pub fn tighten(&mut self) {
        for (i, ball) in self.balls.iter_mut().enumerate() {
            if let Some(value) = self.equalities.value(i) {
                *ball = Ball::new(value, self.bits);
            }
        }
    }

    /// The value of each variable, where the equalities determine it.
    pub fn exact_values(&self) -> Vec<Option<Rational>> {
        (0..self.balls.len()).map(|i| self.equalities.value(i).cloned()).collect()
    }

    pub fn approximately(&self) -> Vec<f64> {
        self.balls.iter().map(|ball| ball.center(self.bits).to_f64()).collect()
    }
}

/// Whether a formula holds at a state, if the signs that forms and quadrics have there decide that. An atom about a
/// location is undecided.
pub fn satisfies(
    formula: &Formula,
    sign: &impl Fn(&Affine) -> Option<Ordering>,
    sign_of_quadric: &impl Fn(&Quadric) -> Option<Ordering>,
) -> Option<bool> {
    let decide = |parts: &[Formula], decisive: bool| {
        let values: Vec<_> = parts.iter().map(|part| satisfies(part, sign, sign_of_quadric)).collect();
        if values.contains(&Some(decisive)) {
            Some(decisive)
        } else {
            (!values.contains(&None)).then_some(!decisive)
        }
    };
    match formula {
        Formula::Holds(row) => sign(&row.form()).map(|sign| row.relation.accepts(sign)),
        Formula::Curved(curved) => {
            sign_of_quadric(&curved.quadric).map(|sign| curved.quadric.relation.accepts(sign))
        }
        Formula::At { .. } => None,
        Formula::All(parts) => decide(parts, false),
        Formula::Any(parts) => decide(parts, true),
    }
}
