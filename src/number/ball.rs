//! Ball arithmetic in fixed point: real numbers that are enclosed by a centre and a radius, to any precision.
//!
//! The checker of runs uses it, and doubles the precision until a comparison is decided. So do the
//! exponentials of stiff flows. It uses integers only. A ball does not store its precision, so all balls of
//! one computation must be given the same `bits`.

use std::cmp::Ordering;

use malachite_base::num::arithmetic::traits::{Abs, AddMulAssign, ShrRound, Sign};
use malachite_base::num::conversion::traits::RoundingFrom;
use malachite_base::num::logic::traits::SignificantBits;
use malachite_base::rounding_modes::RoundingMode;
use malachite_nz::integer::Integer;
use malachite_nz::natural::Natural;

use super::{Interval, Rational};

/// The reals within `radius` of `center`, both in units of `2^-bits`.
///
/// A shift or a division moves the centre by less than one unit, and makes the radius too small by less than
/// one, so two units are added to the radius. An exact zero stays exact.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ball {
    center: Integer,
    radius: Integer,
}

impl Ball {
    /// A ball that contains `value`. Its radius is one unit, or zero if the value is a whole number of units.
    pub fn new(value: &Rational, bits: u64) -> Self {
        let (numerator, denominator) = value.to_integers();
        let scaled = numerator << bits;
        let center = &scaled / &denominator;
        Self { radius: u8::from(&center * denominator != scaled).into(), center }
    }

    /// A ball that contains every number from `low` to `high`.
    pub fn between(low: &Rational, high: &Rational, bits: u64) -> Self {
        let half = Rational::new(1, 2);
        Self::new(&((low + high) * &half), bits).widened(&Self::new(&((high - low) * half), bits))
    }

    /// Whether zero is the only member.
    pub fn is_zero(&self) -> bool {
        self.center == 0 && self.radius == 0
    }

    /// The sign of every member, if they all have the same.
    pub fn sign(&self) -> Option<Ordering> {
        (self.radius == 0 || (&self.center).abs() > self.radius).then(|| self.center.sign())
    }

    pub fn center(&self, bits: u64) -> Rational {
        Rational::from_integers(self.center.clone(), Integer::from(1) << bits)
    }

    /// The nearest double to the centre, and one that is not below the radius, both counted in units. Either
    /// may be the largest double or infinite, if it is larger than that.
    pub fn in_units(&self) -> (f64, f64) {
        let rounded = |value, mode| f64::rounding_from(value, mode).0;
        (rounded(&self.center, RoundingMode::Nearest), rounded(&self.radius, RoundingMode::Ceiling))
    }

    fn magnitude(&self) -> Integer {
        (&self.center).abs() + &self.radius
    }

    /// The lengths in bits of the largest magnitude and of the radius, both counted in units.
    pub fn sizes(&self) -> (u64, u64) {
        (self.magnitude().significant_bits(), self.radius.significant_bits())
    }

    /// This ball, with the largest magnitude in `error` added to its radius.
    pub fn widened(&self, error: &Self) -> Self {
        Self { center: self.center.clone(), radius: &self.radius + error.magnitude() }
    }

    /// A ball about zero that contains both.
    pub fn larger(&self, other: &Self) -> Self {
        Self { center: Integer::default(), radius: self.magnitude().max(other.magnitude()) }
    }

    /// A ball that contains both, and little more than what lies between them.
    pub fn hull(&self, other: &Self) -> Self {
        let low = (&self.center - &self.radius).min(&other.center - &other.radius);
        let high = (&self.center + &self.radius).max(&other.center + &other.radius);
        let center = (low + &high) >> 1;
        Self { radius: high - &center, center }
    }

    /// An interval of doubles that contains the ball. `bits` must be at most 1,000.
    pub fn enclosure(&self, bits: u64) -> Interval {
        let unit = 0.5f64.powi(bits as i32);
        let end = |end: Integer, mode| match f64::rounding_from(&end, mode).0 {
            units if units.abs() < f64::MAX => units * unit,
            _ => f64::rounding_from(&Integer::shr_round(end, bits, mode).0, mode).0,
        };
        Interval::new(
            end(&self.center - &self.radius, RoundingMode::Floor),
            end(&self.center + &self.radius, RoundingMode::Ceiling),
        )
    }

    /// Adds `other`, exactly.
    pub fn add(&mut self, other: &Self) {
        self.center += &other.center;
        self.radius += &other.radius;
    }

    /// Encloses `Σ aᵢ·bᵢ` over the pairs `(aᵢ, bᵢ)`. The sum is rounded once, at the end.
    pub fn dot<'a>(pairs: impl IntoIterator<Item = (&'a Self, &'a Self)>, bits: u64) -> Self {
        let mut center = Integer::default();
        let mut radius = Natural::default();
        for (a, b) in pairs.into_iter().filter(|(a, b)| !a.is_zero() && !b.is_zero()) {
            center.add_mul_assign(&a.center, &b.center);
            for (x, y) in [(&a.center, &b.radius), (&a.radius, &b.center), (&a.radius, &b.radius)] {
                radius.add_mul_assign(x.unsigned_abs_ref(), y.unsigned_abs_ref());
            }
        }
        let sum = Self { center, radius: radius.into() };
        if sum.is_zero() {
            sum
        } else {
            Self { center: sum.center >> bits, radius: (sum.radius >> bits) + Integer::from(2) }
        }
    }

    /// The product of two square matrices, by rows.
    pub fn product(left: &[Vec<Self>], right: &[Vec<Self>], bits: u64) -> Vec<Vec<Self>> {
        let entry = |row: &[Self], j: usize| Self::dot(row.iter().zip(right.iter().map(|it| &it[j])), bits);
        left.iter().map(|row| (0..row.len()).map(|j| entry(row, j)).collect()).collect()
    }

    /// Encloses the quotient by a positive integer.
    pub fn over(&self, divisor: u64) -> Self {
        let divisor = Integer::from(divisor);
        if self.is_zero() {
            Self::default()
        } else {
            Self { center: &self.center / &divisor, radius: &self.radius / divisor + Integer::from(2) }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn contains(ball: &Ball, value: &Rational) -> bool {
        (ball.center(8) - value).abs() <= Rational::from_integers(ball.radius.clone(), 256.into())
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn operations_contain_the_exact_result(ends in prop::array::uniform4((-900..900i64, 1..40i64)), divisor in 1..9i64) {
            let [a, b, c, d] = ends.map(|(n, d)| Rational::new(n, d));
            let left = Ball::between(&a, &b, 8);
            let right = Ball::between(&c, &d, 8);
            for (x, y) in [(&a, &c), (&a, &d), (&b, &c), (&b, &d)] {
                prop_assert!(contains(&left, x) && contains(&Ball::new(x, 8), x));
                prop_assert!(contains(&Ball::dot([(&left, &right), (&right, &right)], 8), &(x * y + y * y)));
                prop_assert!(contains(&left.over(divisor as u64), &(x / Rational::from(divisor))));
                prop_assert!(left.sign().is_none_or(|sign| sign == x.sign()));
            }
        }
    }

    #[test]
    fn sums_and_magnitudes_contain_the_farthest_members() {
        let ball = |low: i64, high: i64| Ball::between(&low.into(), &high.into(), 8);
        let mut sum = ball(-5, -1);
        sum.add(&ball(1, 7));
        assert_eq!(sum, ball(-4, 6));
        assert_eq!(ball(-5, -1).larger(&ball(1, 3)), ball(-5, 5));
        assert_eq!(ball(1, 3).widened(&ball(-5, -1)), ball(-4, 8));
        assert_eq!(ball(-5, -1).sizes(), (11, 10));
        assert_eq!(
            [ball(0, 2), ball(0, 0), ball(-3, -1)].map(|ball| ball.sign()),
            [None, Some(Ordering::Equal), Some(Ordering::Less)]
        );
        assert_eq!([ball(0, 0), ball(-1, 1), ball(1, 1)].map(|ball| ball.is_zero()), [true, false, false]);
        assert!(Ball::dot([(&ball(0, 0), &sum)], 8).over(3).is_zero());
    }

    #[test]
    fn a_product_of_exact_balls_may_not_be_exact() {
        let unit = Ball::new(&Rational::new(1, 256), 8);
        assert!(contains(&Ball::dot([(&unit, &unit)], 8), &Rational::new(1, 256 * 256)));
    }
}
