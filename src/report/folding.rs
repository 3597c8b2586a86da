//! Finds the stretches of a table that repeat themselves, so that they can be folded.

use std::cmp::Reverse;
use std::hash::Hash;
use std::ops::Range;

use rustc_hash::FxHashMap;

/// The most rows in one lap.
const MAX_PERIOD: usize = 24;
/// A stretch is folded only if that leaves out this many laps, and this many rows.
const LEAST_LAPS: usize = 2;
const LEAST_ROWS: usize = 4;
/// As many laps as fit in this many rows stay at each end of a stretch, and at least one.
const CONTEXT: usize = 4;

/// Whole laps that can be left out, between some that are shown before them and some after them.
#[derive(Debug, PartialEq)]
pub struct Fold {
    pub rows: Range<usize>,
    /// The rows in one lap.
    pub period: usize,
}

/// The folds of a table, in order. Two rows count as the same if their keys are.
pub fn folds<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<Fold> {
    let mut numbers = FxHashMap::default();
    let number = |key| {
        let next = numbers.len();
        *numbers.entry(key).or_insert(next)
    };
    let keys: Vec<_> = keys.map(number).collect();
    let context = |period: usize| (CONTEXT / period).max(1) * period;
    let mut folds = Vec::new();
    let mut start = 0;
    while start < keys.len() {
        let rest = &keys[start..];
        let fold = |period: usize| {
            let repeated = rest.iter().zip(rest.get(period..)?).take_while(|(a, b)| a == b).count();
            let laps = (repeated / period + 1).checked_sub(2 * context(period) / period)?;
            let rows = start + context(period)..start + context(period) + laps * period;
            (laps >= LEAST_LAPS && rows.len() >= LEAST_ROWS).then_some(Fold { rows, period })
        };
        let extent = |fold: &Fold| (fold.rows.end + context(fold.period), Reverse(fold.period));
        let longest = (1..=MAX_PERIOD).filter_map(fold).max_by_key(extent);
        start = longest.as_ref().map_or(start + 1, |fold| fold.rows.end + context(fold.period));
        folds.extend(longest);
    }
    folds
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_and_the_last_laps_stay() {
        let of = |text: String| folds(text.chars());
        assert_eq!(of(format!("x{}ay", "ab".repeat(7))), [Fold { rows: 5..11, period: 2 }]);
        let two = [Fold { rows: 4..8, period: 1 }, Fold { rows: 15..21, period: 3 }];
        assert_eq!(of("a".repeat(12) + &"bcd".repeat(4)), two);
        assert_eq!(of("abc".repeat(3) + &"d".repeat(11)), []);
    }
}
