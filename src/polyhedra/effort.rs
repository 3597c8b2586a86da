//! A count of work, so that a search can give up at the same point on every run.

use std::cell::Cell;

use crate::proof::{Budget, Interrupted};

/// The work between two looks at the clock: some tens of microseconds.
const POLL_INTERVAL: u64 = 1 << 14;

/// Why an operation was abandoned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Interrupted(Interrupted),
    /// The allowance of work is used up, or the result would not fit in memory.
    Exhausted,
}

/// An allowance of work within a budget. A unit is about one operation on machine words.
#[derive(Debug)]
pub struct Effort<'a> {
    budget: &'a Budget,
    spent: Cell<u64>,
    limit: Cell<u64>,
}

impl<'a> Effort<'a> {
    pub fn new(budget: &'a Budget, limit: u64) -> Self {
        Self { budget, spent: Cell::new(0), limit: Cell::new(limit) }
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    #[inline]
    pub fn charge(&self, units: usize) -> Result<(), Halt> {
        let before = self.spent.replace(self.spent().saturating_add(units as u64));
        if before / POLL_INTERVAL != self.spent() / POLL_INTERVAL || before == 0 {
            self.budget.poll().map_err(Halt::Interrupted)?;
        }
        if self.spent() > self.limit.get() { Err(Halt::Exhausted) } else { Ok(()) }
    }

    /// Runs `work` on at most `share` units. `None` if they were too few but others are left.
    pub fn within<T>(&self, share: u64, work: impl FnOnce() -> Result<T, Halt>) -> Result<Option<T>, Halt> {
        let limit = self.limit.replace(self.limit.get().min(self.spent().saturating_add(share)));
        let outcome = work();
        self.limit.set(limit);
        match outcome {
            Err(Halt::Exhausted) if self.spent() <= limit => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}
