//! A function of one argument, enclosed on an interval by a line and a bounded rest.
//!
//! The line has the slope of the chord. On a piece `[a, b]`, the distance `d(x) = f(x) − slope·x` differs from the
//! interpolation of its two end values by `−f″(ξ)·(x − a)(b − x)/2`, for some `ξ` in the piece. So an enclosure of `f″` on
//! the whole piece bounds the rest.

use super::elementary::{self, NOT_NEGATIVE, ONE, absolute, exp, ln, reciprocal, root, whole_power};
use crate::model::Function;
use crate::number::{Interval, Rational};

/// An interval on which the second derivative varies by more than this share is divided into [`PIECES`].
const EVEN_CURVATURE: f64 = 0.25;
const PIECES: u32 = 4;

/// A continuous function of one argument.
#[derive(Clone, Debug)]
pub enum Unary {
    /// A root is extended by zero to negative arguments.
    Smooth(Function),
    /// `max(x, 0)`.
    Ramp,
    Absolute,
}

/// `x` to a power. If that is not whole, negative members count as zero.
fn power(x: Interval, exponent: &Rational) -> Interval {
    match exponent.to_words() {
        Some((whole, 1)) => whole_power(x, whole),
        Some((halves, 2)) => whole_power(root(x), halves),
        _ if x.hi <= 0.0 && exponent.is_positive() => Interval::ZERO,
        _ => exp(exponent.enclosure() * ln(x)),
    }
}

impl Unary {
    /// Whether it has a value at every member of `x`, counting the extension of a root.
    pub fn is_defined_on(&self, x: Interval) -> bool {
        match self {
            Self::Smooth(function) if function.is_partial() && !function.is_root() => match function {
                Function::Power(whole) if *whole == whole.floor() => absolute(x).lo > 0.0,
                Function::Tan => absolute(elementary::cos(x)).lo > 0.0,
                _ => x.lo > 0.0,
            },
            _ => true,
        }
    }

    /// Its values on an interval on which it is defined.
    pub fn value(&self, x: Interval) -> Interval {
        match self {
            Self::Ramp => Interval::new(x.lo.max(0.0), x.hi.max(0.0)),
            Self::Absolute => absolute(x),
            Self::Smooth(Function::Power(exponent)) => power(x, exponent),
            Self::Smooth(Function::Exp) => exp(x),
            Self::Smooth(Function::Ln) => ln(x),
            Self::Smooth(Function::Sin) => elementary::sin(x),
            Self::Smooth(Function::Cos) => elementary::cos(x),
            Self::Smooth(Function::Tan) => elementary::tan(x),
            Self::Smooth(Function::Tanh) => elementary::tanh(x),
        }
    }

    /// Whether it may have no second derivative at zero, though it is defined there.
    fn has_kink(&self) -> bool {
        if let Self::Smooth(function) = self { function.is_root() } else { true }
    }

    /// Its second derivative strictly between the ends of `x`, where it has no kink. `value` is its range there.
    fn curvature(&self, x: Interval, value: Interval) -> Interval {
        let Self::Smooth(function) = self else { return Interval::ZERO };
        match function {
            _ if function.is_root() && x.hi <= 0.0 => Interval::ZERO,
            Function::Power(exponent) => {
                let factor = exponent.enclosure() * (exponent.enclosure() - ONE);
                factor * power(x, &(exponent - Rational::from(2)))
            }
            Function::Exp => value,
            Function::Ln => -reciprocal(whole_power(x, 2)),
            Function::Sin | Function::Cos => -value,
            Function::Tan => (value + value) * (ONE + whole_power(value, 2)),
            Function::Tanh => -(value + value) * (ONE - whole_power(value, 2)),
        }
    }

    /// A slope, and an interval that contains `f(x) − slope·x` for every member of `x`. It must be defined on `x`, and
    /// `value` must be its range there.
    pub fn line(&self, x: Interval, value: Interval) -> (f64, Interval) {
        // At zero a root is infinitely steep, and a steep line would only force short steps.
        let is_steep = matches!(self, Self::Smooth(function) if function.is_root()) && x.lo <= 0.0;
        if !x.is_bounded() || !value.is_bounded() || x.lo == x.hi || is_steep {
            return (0.0, value);
        }
        let at = |x: f64| self.value(Interval::point(x));
        let ends = [x.lo, x.hi].map(at);
        let slope = Interval::point((ends[1].center() - ends[0].center()) / x.width());
        let is_kinked = self.has_kink() && x.lo < 0.0 && 0.0 < x.hi;
        let whole = self.curvature(x, value);
        let is_even = whole.is_bounded() && whole.width() <= EVEN_CURVATURE * whole.magnitude();
        let pieces = if is_even { 1 } else { PIECES };
        let inner = (1..pieces).map(|k| x.lo + x.width() * f64::from(k) / f64::from(pieces));
        let mut points: Vec<_> =
            inner.chain(is_kinked.then_some(0.0)).filter(|it| x.lo < *it && *it < x.hi).collect();
        points.sort_by(f64::total_cmp);
        let is_whole = points.is_empty();
        let distance = |x: f64, value: Interval| (x, value - slope * Interval::point(x));
        let mut last = distance(x.lo, ends[0]);
        let mut rest = last.1;
        for next in points.into_iter().map(|x| distance(x, at(x))).chain([distance(x.hi, ends[1])]) {
            let piece = Interval::new(last.0, next.0);
            let values = if is_whole { value } else { self.value(piece) };
            let curvature = if is_whole { whole } else { self.curvature(piece, values) };
            let sag = whole_power(Interval::ball(0.0, piece.radius()), 2).intersect(NOT_NEGATIVE)
                * Interval::point(0.5);
            rest = rest.hull((last.1.hull(next.1) - curvature * sag).intersect(values - slope * piece));
            last = next;
        }
        if slope.is_bounded() && rest.width() < value.width() { (slope.lo, rest) } else { (0.0, value) }
    }
}
