//! Finds the stretches of a table that repeat themselves, so that they can be folded.

use std::hash::Hash;
use std::ops::Range;

use rustc_hash::FxHashMap;

/// The most rows in one lap.
const MAX_PERIOD: usize = 24;
/// A stretch is folded only if that leaves out this many laps, and this many rows.
const LEAST_LAPS: usize = 2;
const LEAST_ROWS: usize = 4;

/// Whole laps that can be left out, between one that is shown before them and one after them.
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
    let mut folds = Vec::new();
    let mut start = 0;
    while start < keys.len() {
        let rest = &keys[start..];
        let fold = |period: usize| {
            let repeated = rest.iter().zip(rest.get(period..)?).take_while(|(a, b)| a == b).count();
            let laps = (repeated / period).checked_sub(1)?;
            let rows = start + period..start + period + laps * period;
            (laps >= LEAST_LAPS && rows.len() >= LEAST_ROWS).then_some(Fold { rows, period })
        };
        let longest = (1..=MAX_PERIOD).rev().filter_map(fold).max_by_key(|fold| fold.rows.len());
        start = longest.as_ref().map_or(start + 1, |fold| fold.rows.end + fold.period);
        folds.extend(longest);
    }
    folds
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_and_the_last_lap_stay() {
        let of = |text: &str| folds(text.chars());
        assert_eq!(of("xabababababay"), [Fold { rows: 3..9, period: 2 }]);
        assert_eq!(of("aaaaaabcbcbcbc"), [Fold { rows: 1..5, period: 1 }, Fold { rows: 8..12, period: 2 }]);
        assert_eq!(of("abcabcabcaaaaa"), []);
    }
}
