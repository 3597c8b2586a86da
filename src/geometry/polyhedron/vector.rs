//! Rays and constraints of cones, as integer vectors whose entries have no common factor.
//!
//! A positive multiple of a vector is the same ray or the same constraint, so fractions are never needed.
//! Entries are machine words where they fit, and `malachite` integers otherwise. Every operation is exact,
//! and assumes that its vectors have the same length.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use malachite_base::num::arithmetic::traits::{DivExact, DivExactAssign, Gcd, Lcm, Sign};
use malachite_base::num::basic::traits::{One, Zero};
use malachite_base::num::conversion::traits::RoundingFrom;
use malachite_base::num::logic::traits::SignificantBits;
use malachite_base::rounding_modes::RoundingMode;
use malachite_nz::integer::Integer;
use malachite_nz::natural::Natural;

use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::number::Rational;

/// The work of one operation on one limb of a large integer, in operations on words.
const BIG_COST: usize = 12;

/// An entry of a vector, or a dot product.
#[derive(Clone, Debug)]
pub(super) enum Coefficient {
    Word(i64),
    Big(Integer),
}

impl Coefficient {
    #[inline]
    pub fn sign(&self) -> Ordering {
        match self {
            Self::Word(word) => word.cmp(&0),
            Self::Big(big) => big.sign(),
        }
    }

    fn to_big(&self) -> Cow<'_, Integer> {
        match self {
            Self::Word(word) => Cow::Owned((*word).into()),
            Self::Big(big) => Cow::Borrowed(big),
        }
    }
}

/// A vector up to a positive factor. Cloning is cheap.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct IntegerVector(Entries);

/// The entries have no common factor, so each direction has one representation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Entries {
    /// No entry is `i64::MIN`.
    Words(Arc<[i64]>),
    Big(Arc<BigEntries>),
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct BigEntries {
    entries: Vec<Integer>,
    /// The nearest float to each entry, or NaN if it is out of range. It is stored as bits, so that it can be
    /// hashed.
    rounded: Vec<u64>,
    /// The bits of the longest entry.
    bits: u64,
}

impl Entries {
    fn big(entries: Vec<Integer>) -> Self {
        let round = |entry: &Integer| match entry.significant_bits() {
            ..1000 => f64::rounding_from(entry, RoundingMode::Nearest).0.to_bits(),
            _ => f64::NAN.to_bits(),
        };
        let bits = entries.iter().map(SignificantBits::significant_bits).max().unwrap_or(0);
        Self::Big(Arc::new(BigEntries { rounded: entries.iter().map(round).collect(), entries, bits }))
    }
}

fn to_word(value: impl TryInto<i64>) -> Option<i64> {
    value.try_into().ok().filter(|&word| word != i64::MIN)
}

impl IntegerVector {
    pub(super) fn unit(length: usize, coordinate: usize) -> Self {
        Self(Entries::Words((0..length).map(|i| i64::from(i == coordinate)).collect()))
    }

    fn from_words(mut words: Arc<[i64]>) -> Self {
        let mut factor = 0;
        for word in words.iter().filter(|&&word| word != 0) {
            factor = factor.gcd(word.unsigned_abs());
            if factor == 1 {
                break;
            }
        }
        if factor > 1 {
            Arc::make_mut(&mut words).iter_mut().for_each(|word| *word /= factor as i64);
        }
        Self(Entries::Words(words))
    }

    fn from_big(mut entries: Vec<Integer>) -> Self {
        let mut factor = Natural::ZERO;
        for entry in entries.iter().map(Integer::unsigned_abs_ref) {
            factor = if factor == 0 { entry.clone() } else { (entry % &factor).gcd(factor) };
            if factor == 1 {
                break;
            }
        }
        if factor > 1 {
            let factor = Integer::from(factor);
            entries.iter_mut().for_each(|entry| entry.div_exact_assign(&factor));
        }
        Self(
            entries
                .iter()
                .map(to_word)
                .collect::<Option<_>>()
                .map_or_else(|| Entries::big(entries), Entries::Words),
        )
    }

    pub fn from_rationals(entries: &[Rational]) -> Self {
        if let Some(words) = entries.iter().map(Rational::to_i64).collect() {
            return Self::from_words(words);
        }
        let fractions: Vec<_> = entries.iter().map(Rational::to_integers).collect();
        let common = fractions.iter().fold(Natural::ONE, |common, (_, d)| common.lcm(d.unsigned_abs_ref()));
        let common = Integer::from(common);
        Self::from_big(fractions.into_iter().map(|(n, d)| n * (&common).div_exact(d)).collect())
    }

    pub fn to_rationals(&self) -> Vec<Rational> {
        match &self.0 {
            Entries::Words(words) => words.iter().map(|&word| word.into()).collect(),
            Entries::Big(big) => {
                big.entries.iter().map(|n| Rational::from_integers(n.clone(), Integer::ONE)).collect()
            }
        }
    }

    /// The entries in floats, all divided by the same power of two if they would be out of range.
    pub fn to_floats(&self) -> Vec<f64> {
        match &self.0 {
            Entries::Words(words) => words.iter().map(|&word| word as f64).collect(),
            Entries::Big(big) if big.bits < 500 => {
                big.rounded.iter().map(|&bits| f64::from_bits(bits)).collect()
            }
            Entries::Big(big) => {
                let scale = Rational::power_of_two(-(big.bits as i64));
                self.to_rationals().iter().map(|entry| (entry * &scale).to_f64()).collect()
            }
        }
    }

    /// The point, in floats, for which a generator stands. `None` if it is a direction.
    pub fn to_point(&self) -> Option<Vec<f64>> {
        let mut floats = self.to_floats();
        let weight = floats.pop().filter(|weight| *weight > 0.0)?;
        Some(floats.iter().map(|x| x / weight).collect())
    }

    /// All entries but the last without their common factor, if floats hold them with room to spare, and
    /// their ratio to those of [`Self::to_floats`].
    pub fn short_normal(&self) -> Option<(Vec<f64>, f64)> {
        let Entries::Words(words) = &self.0 else { return None };
        let normal = &words[..words.len() - 1];
        let factor = normal.iter().fold(0, |factor, word| factor.gcd(word.unsigned_abs()));
        let is_short = factor > 0 && normal.iter().all(|word| word.unsigned_abs() / factor < 1 << 24);
        is_short
            .then(|| (normal.iter().map(|word| (word / factor as i64) as f64).collect(), 1.0 / factor as f64))
    }

    /// The slack `bound − normal · x` of a constraint, with its constant at the coordinate `dimension`. It is
    /// not negative where the constraint holds.
    pub fn slack(constraint: &Constraint, dimension: usize) -> Self {
        let mut entries = vec![Rational::ZERO; dimension + 1];
        constraint.normal.terms().iter().for_each(|(i, c)| entries[*i] = -c);
        entries[dimension] = constraint.bound.clone();
        Self::from_rationals(&entries)
    }

    /// The inverse of [`Self::slack`]. Coordinates beyond `dimension` are ignored.
    pub fn to_constraint(&self, dimension: usize, relation: Relation) -> Constraint {
        let entries = self.to_rationals();
        let normal = Linear::from_dense(entries[..dimension].iter().map(|entry| -entry));
        Constraint { normal, relation, bound: entries[dimension].clone() }
    }

    /// The image of a generator under the affine map whose components are `forms`. The coordinate `dimension`
    /// is the homogenising one, and it and any later ones are kept.
    pub(super) fn mapped(&self, dimension: usize, forms: &[Affine]) -> Self {
        let entries = self.to_rationals();
        let value = |form: &Affine| form.linear.evaluate(&entries) + &form.constant * &entries[dimension];
        let values: Vec<_> = forms.iter().map(value).chain(entries[dimension..].iter().cloned()).collect();
        Self::from_rationals(&values)
    }

    /// The sum of two points, whose last coordinate `dimension` is the homogenising one.
    pub(super) fn translated(&self, other: &Self, dimension: usize) -> Self {
        let own = self.to_rationals();
        let other = other.to_rationals();
        let entry = |i: usize| &own[i] * &other[dimension] + &other[i] * &own[dimension];
        let weight = &own[dimension] * &other[dimension];
        Self::from_rationals(&(0..dimension).map(entry).chain([weight]).collect::<Vec<_>>())
    }

    /// The vector with one more entry.
    pub(super) fn appended(&self, entry: i64) -> Self {
        Self::from_rationals(&[self.to_rationals(), vec![entry.into()]].concat())
    }

    fn big(&self) -> Cow<'_, [Integer]> {
        match &self.0 {
            Entries::Words(words) => words.iter().map(|&word| Integer::from(word)).collect(),
            Entries::Big(big) => Cow::Borrowed(&big.entries),
        }
    }

    pub(super) fn entry(&self, coordinate: usize) -> Coefficient {
        match &self.0 {
            Entries::Words(words) => Coefficient::Word(words[coordinate]),
            Entries::Big(big) => Coefficient::Big(big.entries[coordinate].clone()),
        }
    }

    /// The first coordinate that is not zero.
    pub(super) fn leading(&self) -> Option<usize> {
        match &self.0 {
            Entries::Words(words) => words.iter().position(|&word| word != 0),
            Entries::Big(big) => big.entries.iter().position(|entry| *entry != 0),
        }
    }

    /// The bits of the longest entry.
    pub fn bits(&self) -> u64 {
        match &self.0 {
            Entries::Words(words) => {
                words.iter().fold(0, |all, word| all | word.unsigned_abs()).significant_bits()
            }
            Entries::Big(big) => big.bits,
        }
    }

    /// The work of a pass over the entries.
    pub fn cost(&self) -> usize {
        match &self.0 {
            Entries::Words(words) => words.len() + 4,
            Entries::Big(big) => {
                let limbs = self.bits() as usize / 64 + 1;
                big.entries.len() * limbs * (BIG_COST + limbs)
            }
        }
    }

    pub fn negated(&self) -> Self {
        Self(match &self.0 {
            Entries::Words(words) => Entries::Words(words.iter().map(|word| -word).collect()),
            Entries::Big(big) => Entries::big(big.entries.iter().map(|entry| -entry).collect()),
        })
    }

    #[inline]
    pub(super) fn dot(&self, other: &Self) -> Coefficient {
        if let (Entries::Words(a), Entries::Words(b)) = (&self.0, &other.0) {
            let mut products = a.iter().zip(b.iter()).map(|(&a, &b)| i128::from(a) * i128::from(b));
            if let Some(sum) = products.try_fold(0, i128::checked_add) {
                return to_word(sum).map_or_else(|| Coefficient::Big(sum.into()), Coefficient::Word);
            }
        }
        Coefficient::Big(self.big().iter().zip(other.big().iter()).map(|(a, b)| a * b).sum())
    }

    fn rounded(&self, coordinate: usize) -> f64 {
        match &self.0 {
            Entries::Words(words) => words[coordinate] as f64,
            Entries::Big(big) => f64::from_bits(big.rounded[coordinate]),
        }
    }

    /// The exact sign of the dot product. For long entries it is read from floats, if their sum exceeds its
    /// rounding error.
    #[inline]
    pub fn side_of(&self, other: &Self) -> Ordering {
        if let (Entries::Big(big), _) | (_, Entries::Big(big)) = (&self.0, &other.0) {
            let products = (0..big.entries.len()).map(|i| self.rounded(i) * other.rounded(i));
            let (sum, size): (f64, f64) =
                products.fold((0.0, 0.0), |(sum, size), term: f64| (sum + term, size + term.abs()));
            if sum.abs() > size * f64::EPSILON * (big.entries.len() + 3) as f64 {
                return sum.total_cmp(&0.0);
            }
        }
        self.dot(other).sign()
    }

    /// The combination `|q|·self − sign(q)·p·other`, on which a linear function vanishes if it is `p` on
    /// `self` and `q` on `other`. The factor of `self` is positive, so a ray keeps its orientation.
    pub(super) fn cancel(&self, p: &Coefficient, other: &Self, q: &Coefficient) -> Self {
        if let (Entries::Words(u), Entries::Words(v), &Coefficient::Word(p), &Coefficient::Word(q)) =
            (&self.0, &other.0, p, q)
        {
            let a = i128::from(q.abs());
            let b = i128::from(p * q.signum());
            let mut fits = true;
            let entry = |(&u, &v): (&i64, &i64)| {
                let entry = to_word(a * i128::from(u) - b * i128::from(v));
                fits &= entry.is_some();
                entry.unwrap_or(0)
            };
            let words = u.iter().zip(v.iter()).map(entry).collect();
            if fits {
                return Self::from_words(words);
            }
        }
        let p = p.to_big();
        let q = q.to_big();
        let entry = |(u, v): (&Integer, &Integer)| if *q > 0 { &*q * u - &*p * v } else { &*p * v - &*q * u };
        Self::from_big(self.big().iter().zip(other.big().iter()).map(entry).collect())
    }
}
