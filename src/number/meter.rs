//! A count of the float work that each thread has done, so that searches can share time fairly without
//! looking at a clock.

use std::cell::Cell;

use rayon::prelude::*;

/// About this many arithmetic operations make one unit of work, which takes a few microseconds.
const OPERATIONS_PER_UNIT: u64 = 4_000;

thread_local! {
    static OPERATIONS: Cell<u64> = const { Cell::new(0) };
}

#[inline]
pub fn charge(operations: usize) {
    OPERATIONS.set(OPERATIONS.get() + operations as u64);
}

/// A thread that waits may take on other work, which must not count towards its own.
fn count<T>(work: impl FnOnce() -> T) -> (T, u64) {
    let outer = OPERATIONS.replace(0);
    (work(), OPERATIONS.replace(outer))
}

/// The result of `work`, and the units that it took. It may use other threads only through [`side_by_side`].
pub fn measure<T>(work: impl FnOnce() -> T) -> (T, u64) {
    let (result, operations) = count(work);
    (result, 1 + operations / OPERATIONS_PER_UNIT)
}

/// The results of `work` on each item, in parallel. All of it is charged to the caller.
pub fn side_by_side<I: Send, T: Send>(items: Vec<I>, work: impl Fn(I) -> T + Sync) -> Vec<T> {
    let (results, operations): (Vec<_>, Vec<_>) =
        items.into_par_iter().map(|item| count(|| work(item))).unzip();
    charge(operations.iter().sum::<u64>() as usize);
    results
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_on_other_threads_counts_once_and_nested_measures_not_at_all() {
        let work = |units: usize| {
            measure(|| charge(1 << 30));
            charge(units * OPERATIONS_PER_UNIT as usize);
            units
        };
        assert_eq!(measure(|| side_by_side((1..=100).collect(), work)), ((1..=100).collect(), 1 + 5_050));
    }
}
