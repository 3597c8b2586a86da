//! The affine enclosure of a program, for states at which each argument of its operations lies in a given range.
//!
//! Each operation is replaced by an affine function of its arguments plus a *remainder*: a number from −1 to 1 times a
//! bound. An operation has one remainder, which all its uses share. For a product around the centres `a₀` and `b₀`,
//! `a·b = a₀·b + b₀·a − a₀·b₀ + (a − a₀)(b − b₀)`, and the product of the radii bounds the last part.

use smallvec::{SmallVec, smallvec};

use super::LinearisationError;
use super::elementary::ONE;
use super::program::{Form, Program};
use crate::number::Interval;

/// A value as `Σ cᵢ·xᵢ + Σ dⱼ·wⱼ + constant + o`, for some coefficients in the intervals. Here `x` is the bounded part of
/// the state, each `wⱼ` is an input or a remainder from −1 to 1, and `o` lies in `offset`.
#[derive(Clone, Debug)]
pub struct Enclosure {
    /// The `cᵢ`, and then the `dⱼ`.
    pub coefficients: SmallVec<[Interval; 16]>,
    pub constant: Interval,
    /// It is zero or unbounded.
    pub offset: Interval,
}

impl Enclosure {
    pub fn constant(size: usize, constant: Interval) -> Self {
        Self { coefficients: smallvec![Interval::ZERO; size], constant, offset: Interval::ZERO }
    }

    pub fn add_scaled(&mut self, factor: Interval, other: &Self) {
        for (own, other) in self.coefficients.iter_mut().zip(&other.coefficients) {
            if *other != Interval::ZERO {
                *own = *own + factor * *other;
            }
        }
        self.constant = self.constant + factor * other.constant;
        self.offset = self.offset + factor * other.offset;
    }

    /// Adds `factor` times any member of `range`. If that is bounded, `column` is the coefficient that says which.
    pub fn add_range(&mut self, factor: Interval, range: Interval, column: usize) {
        if range.is_bounded() {
            self.constant = self.constant + factor * Interval::point(range.center());
            self.coefficients[column] = self.coefficients[column] + factor * Interval::point(range.radius());
        } else {
            self.offset = self.offset + factor * range;
        }
    }
}

/// What is known of one argument.
#[derive(Clone, Debug)]
pub struct Operand {
    pub enclosure: Enclosure,
    /// The range on which its operation is linearised.
    pub range: Interval,
    /// A range that it cannot leave, for as long as the earlier arguments stay in theirs.
    pub possible: Interval,
}

/// The enclosures of a program's operations.
#[derive(Clone, Debug)]
pub struct Linearisation<'a> {
    pub program: &'a Program,
    /// The unbounded part of each variable.
    offsets: &'a [Interval],
    pub operands: Vec<Operand>,
    results: Vec<Enclosure>,
    /// The range of each variable, each input and each result.
    pub ranges: Vec<Interval>,
}

impl<'a> Linearisation<'a> {
    /// The states lie in the box `bounds`. `range_of` is given the index and the enclosure of each argument in turn, and
    /// says on which range to linearise.
    pub fn new(
        program: &'a Program,
        offsets: &'a [Interval],
        bounds: &[Interval],
        mut range_of: impl FnMut(usize, &Enclosure) -> Interval,
    ) -> Result<Self, LinearisationError> {
        let operands = Vec::with_capacity(program.arguments.len());
        let results = Vec::with_capacity(program.operations.len());
        let mut this =
            Self { program, offsets, operands, results, ranges: [bounds, &program.inputs].concat() };
        for operation in &program.operations {
            for index in operation.arguments.clone() {
                let argument = &program.arguments[index];
                let enclosure = this.enclose(&argument.form);
                let possible = argument.form.over(&this.ranges).intersect(argument.allowed);
                let wanted = range_of(index, &enclosure);
                // Where the two do not meet, there is no state, and the nearest possible value will do.
                let [lo, hi] = [wanted.lo, wanted.hi].map(|end| end.max(possible.lo).min(possible.hi));
                this.operands.push(Operand { enclosure, range: Interval::new(lo, hi), possible });
            }
            let operands = &this.operands[operation.arguments.clone()];
            let is_bounded =
                operands.iter().all(|it| it.enclosure.offset == Interval::ZERO && it.range.is_bounded());
            let mut result = Enclosure::constant(this.size(), Interval::ZERO);
            let (value, rest) = match (&operation.function, operands) {
                (Some(function), [Operand { enclosure, range, .. }]) if function.is_defined_on(*range) => {
                    let value = function.value(*range);
                    let (slope, rest) = if is_bounded { function.line(*range, value) } else { (0.0, value) };
                    result.add_scaled(Interval::point(slope), enclosure);
                    (value, rest)
                }
                (None, [left, right]) if is_bounded => {
                    let [a, b] = [left, right].map(|it| Interval::point(it.range.center()));
                    result.add_scaled(a, &right.enclosure);
                    result.add_scaled(b, &left.enclosure);
                    (left.range * right.range, (left.range - a) * (right.range - b) - a * b)
                }
                (None, [left, right]) => (left.range * right.range, left.range * right.range),
                _ => return Err(LinearisationError::Undefined(operation.term)),
            };
            if is_bounded && !rest.is_bounded() {
                return Err(LinearisationError::OutOfRange);
            }
            result.add_range(ONE, rest, this.ranges.len());
            this.ranges.push(value);
            this.results.push(result);
        }
        Ok(this)
    }

    /// The number of coefficients of an enclosure.
    fn size(&self) -> usize {
        self.program.variables + self.program.inputs.len() + self.program.operations.len()
    }

    pub fn enclose(&self, form: &Form) -> Enclosure {
        let first_result = self.program.variables + self.program.inputs.len();
        let mut sum = Enclosure::constant(self.size(), form.constant);
        for &(i, factor) in &form.terms {
            if i < self.program.variables {
                sum.coefficients[i] = sum.coefficients[i] + factor;
                sum.offset = sum.offset + factor * self.offsets[i];
            } else if i < first_result {
                sum.add_range(factor, self.ranges[i], i);
            } else {
                sum.add_scaled(factor, &self.results[i - first_result]);
            }
        }
        sum
    }

    /// The derivative or the new value of each variable.
    pub fn values(&self) -> Vec<Enclosure> {
        self.program.values.iter().map(|value| self.enclose(value)).collect()
    }
}
