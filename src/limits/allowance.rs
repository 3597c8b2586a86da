//! A limit on the count of work, so that an exact computation gives up at the same point on every run.

use std::cell::Cell;

use super::budget::{Budget, Interrupted};
use super::work::{self, Work};

/// The work between two looks at the clock: some tens of microseconds.
const POLL_INTERVAL: Work = 1 << 14;

/// Why an operation was abandoned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Interrupted(Interrupted),
    /// The allowance of work is used up, or the result would not fit in memory.
    Exhausted,
}

/// Work that this thread may still do, within a budget.
#[derive(Debug)]
pub struct Allowance<'a> {
    budget: &'a Budget,
    /// The thread's count of work at which the allowance ends.
    end: Cell<Work>,
    /// The count at which the budget is next polled.
    next_poll: Cell<Work>,
}

impl<'a> Allowance<'a> {
    /// Allows `limit` operations from now on.
    pub fn new(budget: &'a Budget, limit: Work) -> Self {
        Self { budget, end: Cell::new(work::done().saturating_add(limit)), next_poll: Cell::new(0) }
    }

    /// An allowance that only the budget ends.
    pub fn unlimited(budget: &'a Budget) -> Self {
        Self::new(budget, Work::MAX)
    }

    pub fn budget(&self) -> &'a Budget {
        self.budget
    }

    /// The work that is still allowed.
    pub fn left(&self) -> Work {
        self.end.get().saturating_sub(work::done())
    }

    pub fn is_exhausted(&self) -> bool {
        work::done() > self.end.get()
    }

    /// Counts some work, and fails if the allowance or the budget has ended.
    #[inline]
    pub fn charge(&self, operations: usize) -> Result<(), Halt> {
        work::charge(operations);
        if work::done() >= self.next_poll.get() {
            self.budget.poll().map_err(Halt::Interrupted)?;
            self.next_poll.set(work::done().saturating_add(POLL_INTERVAL));
        }
        if self.is_exhausted() { Err(Halt::Exhausted) } else { Ok(()) }
    }

    /// Runs `task` on at most `share` operations. Gives `None` if it needs more, and the whole
    /// allowance is not yet used up.
    pub fn within<T>(&self, share: Work, task: impl FnOnce() -> Result<T, Halt>) -> Result<Option<T>, Halt> {
        let end = self.end.replace(self.end.get().min(work::done().saturating_add(share)));
        let outcome = task();
        self.end.set(end);
        match outcome {
            Err(Halt::Exhausted) if !self.is_exhausted() => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_allowance_counts_all_work_of_its_thread_and_a_share_ends_before_it() {
        let budget = Budget::default();
        let allowance = Allowance::new(&budget, 100);
        work::charge(60);
        assert_eq!(allowance.within(10, || allowance.charge(10)), Ok(Some(())));
        assert_eq!(allowance.within(10, || allowance.charge(11)), Ok(None));
        assert_eq!(allowance.charge(19), Ok(()));
        assert_eq!(allowance.within(10, || allowance.charge(1)), Err(Halt::Exhausted));
    }
}
