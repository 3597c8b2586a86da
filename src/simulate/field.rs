//! A nonlinear flow or reset in plain floats, over `z = (variables, choices, 1)`. The last choices hold its terms.
//!
//! A flow is followed by the Runge–Kutta pair of Dormand and Prince, with adaptive steps.

use super::forms::FloatForm;
use crate::limits::work;
use crate::linear::Affine;
use crate::model::{Choice, Function, Term, Update};
use crate::number::matrix::{Matrix, Vector, add_scaled};

/// The error of one step, as a share of each variable's size.
const TOLERANCE: f64 = 1e-10;
/// No variable counts as smaller than this share of the largest.
const NEGLIGIBLE_SIZE: f64 = 1e-5;
/// A stretch of time that needs more steps than this is given up, as near a pole.
const MAX_STEPS: usize = 4_000;
/// The weights of the earlier slopes in each stage. The last row gives the result.
const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
/// Their weights in the estimate of the error.
const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];

#[derive(Debug)]
enum Operation {
    Product(FloatForm, FloatForm),
    /// A root is zero for negative arguments, at which the stages of a step may lie.
    Function(Function, FloatForm),
    Max(Vec<FloatForm>),
}

#[derive(Debug)]
pub struct Field {
    /// The derivative or the new value of each variable that has one.
    values: Vec<(usize, FloatForm)>,
    /// Each with the index of its term in the network.
    operations: Vec<(Operation, usize)>,
    /// The coordinate of the first term.
    first: usize,
    variables: usize,
}

fn slope(function: &Function, x: f64, value: f64) -> f64 {
    match function {
        Function::Power(_) if function.is_root() && x <= 0.0 => 0.0,
        Function::Power(_) if x == 0.0 => 0.0,
        Function::Power(exponent) => exponent.to_f64() * value / x,
        Function::Exp => value,
        Function::Ln => 1.0 / x,
        Function::Sin => x.cos(),
        Function::Cos => -x.sin(),
        Function::Tan => 1.0 + value * value,
        Function::Tanh => 1.0 - value * value,
    }
}

impl Field {
    /// `None` if the update has no term.
    pub fn new(update: &Update, variables: usize) -> Option<Self> {
        let one = variables + update.choices.len();
        let float = |form: &Affine| FloatForm::new(form, one);
        let operation = |(term, choice): (&Term, &Choice)| {
            let operation = match term {
                Term::Product(left, right) => Operation::Product(float(left), float(right)),
                Term::Function(function, argument) => Operation::Function(function.clone(), float(argument)),
                Term::Max(operands) => Operation::Max(operands.iter().map(float).collect()),
                Term::Time | Term::Conditional { .. } => return None,
            };
            if let &Choice::Term(number) = choice { Some((operation, number)) } else { None }
        };
        update.terms.first()?;
        Some(Self {
            operations: update
                .terms
                .iter()
                .zip(&update.choices[update.free_choices()..])
                .map(operation)
                .collect::<Option<_>>()?,
            values: update.values().iter().map(|(i, value)| (*i, float(value))).collect(),
            first: variables + update.free_choices(),
            variables,
        })
    }

    pub fn variables(&self) -> usize {
        self.variables
    }

    /// Gives each term its value.
    pub fn complete(&self, z: &mut [f64]) {
        for (k, (operation, _)) in self.operations.iter().enumerate() {
            z[self.first + k] = match operation {
                Operation::Product(left, right) => left.at(z) * right.at(z),
                Operation::Function(function, argument) => match argument.at(z) {
                    x if x < 0.0 && function.is_root() => 0.0,
                    x => function.roughly(x),
                },
                Operation::Max(operands) => operands.iter().map(|it| it.at(z)).fold(f64::MIN, f64::max),
            };
        }
    }

    /// Gives each term its change along a `direction` of the variables and the choices, at a complete state.
    fn complete_change(&self, z: &[f64], direction: &mut [f64]) {
        for (k, (operation, _)) in self.operations.iter().enumerate() {
            direction[self.first + k] = match operation {
                Operation::Product(left, right) => {
                    left.at(direction) * right.at(z) + left.at(z) * right.at(direction)
                }
                Operation::Function(function, argument) => {
                    slope(function, argument.at(z), z[self.first + k]) * argument.at(direction)
                }
                Operation::Max(operands) => operands
                    .iter()
                    .max_by(|a, b| a.at(z).total_cmp(&b.at(z)))
                    .map_or(0.0, |it| it.at(direction)),
            };
        }
    }

    /// Each value at a complete state, or its change along a complete direction. The other coordinates are zero.
    pub fn apply(&self, z: &[f64]) -> Vector {
        let mut values = Vector::from_elem(0.0, z.len());
        self.values.iter().for_each(|(i, value)| values[*i] = value.at(z));
        values
    }

    /// The derivative of the variables and the terms, at a complete state.
    pub fn rate(&self, z: &[f64]) -> Vector {
        let mut rate = self.apply(z);
        self.complete_change(z, &mut rate);
        rate
    }

    /// For each variable that has a value, the affine function of the variables and the free choices that agrees with it
    /// to first order at a complete state.
    pub fn linearised(&self, z: &[f64]) -> Vec<(usize, FloatForm)> {
        let mut forms: Vec<_> = self.values.iter().map(|(i, _)| (*i, FloatForm::default())).collect();
        for j in 0..self.first {
            let mut direction = Vector::from_elem(0.0, z.len());
            direction[j] = 1.0;
            self.complete_change(z, &mut direction);
            for ((_, form), (_, value)) in forms.iter_mut().zip(&self.values) {
                form.0.extend(Some((j, value.at(&direction))).filter(|(_, slope)| *slope != 0.0));
            }
        }
        for ((_, form), (_, value)) in forms.iter_mut().zip(&self.values) {
            form.0.push((z.len() - 1, value.at(z) - form.at(z)));
        }
        work::charge(self.first * self.work());
        forms
    }

    /// An estimate of the fastest rate of the linearised flow, by the power method on its magnitudes.
    pub fn fastest_rate(&self, z: &[f64]) -> f64 {
        const ROUNDS: i32 = 6;
        let forms = self.linearised(z);
        let times = |vector: Vector, _| {
            let row =
                |form: &FloatForm| form.0.iter().map(|&(j, c)| c.abs() * vector.get(j).unwrap_or(&0.0)).sum();
            forms.iter().map(|(_, form)| row(form)).collect()
        };
        let early = (0..ROUNDS).fold(Vector::from_elem(1.0, self.variables), times);
        let late = (0..ROUNDS).fold(early.clone(), times);
        let growth = late.iter().sum::<f64>() / early.iter().sum::<f64>();
        if growth.is_finite() { growth.powf(1.0 / f64::from(ROUNDS)) } else { 0.0 }
    }

    /// The work of one evaluation.
    fn work(&self) -> usize {
        30 + 8 * self.values.len() + 25 * self.operations.len()
    }

    /// The state after a time that is not negative. It is not finite if the solution cannot be followed so far.
    pub fn advance(&self, start: &[f64], time: f64) -> Vector {
        let mut z = Vector::from_slice(start);
        self.complete(&mut z);
        let n = self.variables;
        let mut slopes = Matrix::zeros(ERROR.len(), n);
        let note =
            |slope: &mut [f64], z: &[f64]| self.values.iter().for_each(|(i, value)| slope[*i] = value.at(z));
        note(slopes.row_mut(0), &z);
        let mut sizes: Vector = z[..n].iter().map(|entry| entry.abs()).collect();
        let mut next = z.clone();
        let mut left = time;
        let mut length = time;
        for _ in 0..MAX_STEPS {
            if left <= 0.0 {
                return z;
            }
            work::charge(8 * self.work());
            length = length.min(left);
            for (stage, weights) in STAGES.iter().enumerate() {
                let next = next.as_mut_slice();
                next[..n].copy_from_slice(&z[..n]);
                for (weight, slope) in weights.iter().zip(slopes.rows()) {
                    add_scaled(&mut next[..n], length * weight, slope);
                }
                self.complete(next);
                note(slopes.row_mut(stage + 1), next);
            }
            // A variable that starts or rests at zero has no size, and its rate has the rounding errors of the others.
            let largest = next[..n].iter().fold(f64::MIN_POSITIVE, |largest, entry| entry.abs().max(largest));
            let share = |i: usize| {
                let error: f64 =
                    ERROR.iter().zip(slopes.rows()).map(|(weight, slope)| weight * slope[i]).sum();
                (length * error).abs() / (sizes[i].max(next[i].abs()) + NEGLIGIBLE_SIZE * largest)
            };
            let is_finite = next.iter().all(|entry| entry.is_finite());
            let excess = if is_finite { (0..n).map(share).fold(0.0, f64::max) / TOLERANCE } else { 1e6 };
            if excess <= 1.0 {
                left -= length;
                sizes.iter_mut().zip(&next).for_each(|(size, entry)| *size = size.max(entry.abs()));
                z.copy_from_slice(&next);
                note(slopes.row_mut(0), &z);
            } else if length < 1e-14 * time {
                break;
            }
            length *= (0.85 * excess.powf(-0.2)).clamp(0.1, 4.0);
        }
        z.iter().map(|_| f64::NAN).collect()
    }

    /// Whether each term has a value at a complete state.
    pub fn is_defined_at(&self, z: &[f64]) -> bool {
        let is_negative_root = |(it, _): &(Operation, _)| matches!(it, Operation::Function(f, x) if f.is_root() && x.snapped(z) < 0.0);
        z.iter().all(|entry| entry.is_finite()) && !self.operations.iter().any(is_negative_root)
    }

    /// The index in the network of a term that is undefined on the way from one complete state to a later one.
    pub fn undefined_between(&self, from: &[f64], to: &[f64]) -> Option<usize> {
        let is_undefined = |(operation, _): &&(Operation, usize)| {
            let Operation::Function(function, argument) = operation else { return false };
            let [early, late] = [from, to].map(|z| argument.at(z));
            match function {
                // Rounding may take a run that comes to rest at zero a little beyond it.
                _ if function.is_root() => {
                    late < 0.0 && (argument.at(&self.rate(to)) < 0.0 || early == late && late < -1e-6)
                }
                Function::Tan => early.cos() * late.cos() <= 0.0,
                _ => {
                    function.is_partial()
                        && (early * late <= 0.0 || !function.roughly(late).is_finite() && late.is_finite())
                }
            }
        };
        self.operations.iter().find(is_undefined).map(|(_, term)| *term)
    }
}
