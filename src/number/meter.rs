//! A count of the float work that each thread has done, so that searches can share time fairly without
//! looking at a clock.

use std::cell::Cell;

/// About this many arithmetic operations make one unit of work, which takes a few microseconds.
const OPERATIONS_PER_UNIT: u64 = 4_000;

thread_local! {
    static OPERATIONS: Cell<u64> = const { Cell::new(0) };
}

#[inline]
pub fn charge(operations: usize) {
    OPERATIONS.set(OPERATIONS.get() + operations as u64);
}

/// The result of `work`, which must stay on this thread, and the units of work that it took.
pub fn measure<T>(work: impl FnOnce() -> T) -> (T, u64) {
    let before = OPERATIONS.get();
    (work(), 1 + (OPERATIONS.get() - before) / OPERATIONS_PER_UNIT)
}
