//! Elementary functions of intervals. Each result contains the true value at every member of the argument.
//!
//! They use only the basic operations and the square root, which IEEE 754 rounds correctly. An argument is reduced to a
//! short range around zero, where a Taylor polynomial is evaluated in intervals, and a bound on the rest is added.

use std::f64::consts::{FRAC_PI_2, LN_2, SQRT_2};

use crate::number::Interval;

/// Each series below differs from its function by less than this, in the range for which it is used.
const REST: Interval = Interval { lo: -1e-17, hi: 1e-17 };
pub const UNIT: Interval = Interval { lo: -1.0, hi: 1.0 };
pub const ONE: Interval = Interval { lo: 1.0, hi: 1.0 };
pub const NOT_NEGATIVE: Interval = Interval { lo: 0.0, hi: f64::INFINITY };

/// The reals that round to a double.
fn around(value: f64) -> Interval {
    Interval::new(value.next_down(), value.next_up())
}

/// An increasing function, from its enclosures at points.
fn increasing(x: Interval, at: impl Fn(f64) -> Interval) -> Interval {
    let low = at(x.lo);
    Interval::new(low.lo, if x.lo == x.hi { low.hi } else { at(x.hi).hi })
}

/// `1/x`, at the members other than zero.
pub fn reciprocal(x: Interval) -> Interval {
    if x.hi <= 0.0 && x.lo < 0.0 {
        return -reciprocal(-x);
    } else if x.lo < 0.0 || x.hi == 0.0 {
        return Interval::ALL;
    }
    Interval::new(around(1.0 / x.hi).lo.max(0.0), around(1.0 / x.lo.abs()).hi)
}

pub fn absolute(x: Interval) -> Interval {
    Interval::new(x.lo.max(-x.hi).max(0.0), x.magnitude())
}

/// `x` to a whole power, by repeated squaring at its ends.
pub fn whole_power(x: Interval, exponent: i64) -> Interval {
    let at = |x: f64| {
        let mut base = Interval::point(x.abs());
        let mut power = ONE;
        for bit in 0..u64::BITS - exponent.unsigned_abs().leading_zeros() {
            base = if bit > 0 { base * base } else { base };
            power = if exponent.unsigned_abs() >> bit & 1 == 1 { power * base } else { power };
        }
        let power = power.intersect(NOT_NEGATIVE);
        if x < 0.0 { -power } else { power }
    };
    let power = increasing(if exponent % 2 == 0 { absolute(x) } else { x }, at);
    if exponent < 0 { reciprocal(power) } else { power }
}

/// The square root. Negative members count as zero.
pub fn root(x: Interval) -> Interval {
    increasing(x, |x| if x <= 0.0 { Interval::ZERO } else { around(x.sqrt()) })
}

pub fn exp(x: Interval) -> Interval {
    increasing(x, |x| {
        let doublings = (x / LN_2).round();
        if doublings.abs() > 1_000.0 {
            return if x < 0.0 { Interval::new(0.0, 1e-300) } else { Interval::new(1e300, f64::INFINITY) };
        }
        // This is below 0.35 in magnitude, and 2·0.35¹⁵/15! < 10⁻¹⁸.
        let reduced = Interval::point(x) - Interval::point(doublings) * around(LN_2);
        let series = (1..15).rfold(ONE, |sum, k| ONE + reduced * sum * around(1.0 / f64::from(k)));
        (series + REST) * Interval::point(f64::from_bits(((1_023.0 + doublings) as u64) << 52))
    })
}

/// The logarithm. Members that are not positive give `−∞`.
pub fn ln(x: Interval) -> Interval {
    increasing(x, |x| {
        if x < f64::MIN_POSITIVE || x == f64::INFINITY {
            return if x < 1.0 { Interval::new(f64::NEG_INFINITY, -708.0) } else { Interval::new(709.0, x) };
        }
        let mut exponent = (x.to_bits() >> 52) as f64 - 1_023.0;
        let mut mantissa = f64::from_bits(x.to_bits() & ((1 << 52) - 1) | 1f64.to_bits());
        if mantissa > SQRT_2 {
            mantissa *= 0.5;
            exponent += 1.0;
        }
        // The logarithm of the mantissa is 2·atanh(s), with |s| < 0.172. And 0.172²⁴ < 10⁻¹⁸.
        let s = (Interval::point(mantissa) - ONE) * reciprocal(Interval::point(mantissa) + ONE);
        let series = (0..12).rfold(Interval::ZERO, |sum, k| around(1.0 / f64::from(2 * k + 1)) + s * s * sum);
        (s + s) * (series + REST) + Interval::point(exponent) * around(LN_2)
    })
}

pub fn sin(x: Interval) -> Interval {
    shifted_sine(x, 0.0)
}

pub fn cos(x: Interval) -> Interval {
    shifted_sine(x, 1.0)
}

/// The sine of `x` plus a whole number of quarter turns.
fn shifted_sine(x: Interval, quarters: f64) -> Interval {
    if x.magnitude() > 1e12 {
        return UNIT;
    }
    let at = |x: f64| {
        let nearest = (x / FRAC_PI_2).round();
        // This is below 0.79 in magnitude, and 0.79²⁰/20! < 10⁻²⁰.
        let reduced = Interval::point(x) - Interval::point(nearest) * around(FRAC_PI_2);
        let quadrant = (nearest + quarters) as i64 & 3;
        let odd = i32::from(quadrant % 2 == 0);
        let square = reduced * reduced;
        let factor = |k: i32| around(1.0 / f64::from((2 * k - 1 + odd) * (2 * k + odd)));
        let series = (1..10).rfold(ONE, |sum, k| ONE - square * sum * factor(k)) + REST;
        let value = if odd == 1 { reduced * series } else { series };
        if quadrant < 2 { value } else { -value }
    };
    if x.lo == x.hi {
        return at(x.lo).intersect(UNIT);
    }
    // The extrema lie one and three quarter turns after each whole turn.
    let turned = x * reciprocal(around(FRAC_PI_2)) + Interval::point(quarters);
    let contains = |quarter: f64| {
        let turns = (turned - Interval::point(quarter)) * Interval::point(0.25);
        turns.lo.ceil() <= turns.hi
    };
    let ends = at(x.lo).hull(at(x.hi)).intersect(UNIT);
    Interval::new(if contains(3.0) { -1.0 } else { ends.lo }, if contains(1.0) { 1.0 } else { ends.hi })
}

/// The tangent, which is unbounded unless the argument surely has no pole.
pub fn tan(x: Interval) -> Interval {
    let at = |x: f64| sin(Interval::point(x)) * reciprocal(cos(Interval::point(x)));
    if absolute(cos(x)).lo > 0.0 { increasing(x, at) } else { Interval::ALL }
}

pub fn tanh(x: Interval) -> Interval {
    let two = Interval::point(2.0);
    (ONE - two * reciprocal(exp(two * x) + ONE)).intersect(UNIT)
}
