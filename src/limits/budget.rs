//! The limits that long work polls. Reaching one gives `unknown`, never a verdict.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// Why work stopped early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Interrupted {
    #[error("the time limit was reached")]
    Timeout,
    #[error("the work was cancelled")]
    Cancelled,
    #[error("the memory limit was reached")]
    Memory,
}

/// A deadline and some cancellation flags. The default has no limit.
#[derive(Clone, Debug, Default)]
pub struct Budget {
    deadline: Option<Instant>,
    flags: Vec<(Arc<AtomicBool>, Interrupted)>,
}

thread_local! {
    static OF_THREAD: RefCell<Budget> = RefCell::default();
}

impl Budget {
    /// Makes this the budget of work on this thread that is too deep to be handed one.
    pub fn govern_this_thread(&self) {
        OF_THREAD.set(self.clone());
    }

    /// Governs this thread while `work` runs.
    pub fn governing<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Budget);
        impl Drop for Restore {
            fn drop(&mut self) {
                self.0.govern_this_thread();
            }
        }
        let _restore = Restore(OF_THREAD.replace(self.clone()));
        work()
    }

    /// The budget that governs this thread. It has no limit if none was set.
    pub fn of_this_thread() -> Self {
        OF_THREAD.with_borrow(Self::clone)
    }

    /// Whether the budget that governs this thread has ended. Deep work then gives up, and trusted code
    /// answers "not shown", which is always sound.
    pub fn has_stopped_this_thread() -> bool {
        OF_THREAD.with_borrow(|budget| budget.poll().is_err())
    }

    /// This budget, ending at `deadline` at the latest.
    pub fn until(&self, deadline: Instant) -> Self {
        Self { deadline: Some(self.deadline.map_or(deadline, |own| own.min(deadline))), ..self.clone() }
    }

    /// This budget, ending also once `flag` is set.
    pub fn unless(&self, flag: Arc<AtomicBool>, cause: Interrupted) -> Self {
        Self { deadline: self.deadline, flags: self.flags.iter().cloned().chain([(flag, cause)]).collect() }
    }

    /// This budget, with only a share of the time that is left.
    pub fn share(&self, share: f64) -> Self {
        let now = Instant::now();
        self.deadline.map_or_else(
            || self.clone(),
            |end| self.until(now + end.saturating_duration_since(now).mul_f64(share)),
        )
    }

    /// Fails if a limit has been reached. It is cheap enough to call every few microseconds.
    pub fn poll(&self) -> Result<(), Interrupted> {
        if let Some((_, cause)) = self.flags.iter().find(|(flag, _)| flag.load(Ordering::Relaxed)) {
            Err(*cause)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Interrupted::Timeout)
        } else {
            Ok(())
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_budget_keeps_every_limit_that_it_was_given() {
        let now = Instant::now();
        let flag = Arc::new(AtomicBool::new(false));
        let later = now + Duration::from_secs(100_000);
        let budget = Budget::default().unless(flag.clone(), Interrupted::Memory).until(later);
        assert_eq!([budget.poll(), budget.share(0.5).poll()], [Ok(()); 2]);
        assert_eq!(
            [budget.until(now).until(later).poll(), budget.share(0.0).poll()],
            [Err(Interrupted::Timeout); 2]
        );
        budget.govern_this_thread();
        assert!(!Budget::has_stopped_this_thread());
        flag.store(true, Ordering::Relaxed);
        assert!(Budget::has_stopped_this_thread() && budget.poll() == Err(Interrupted::Memory));
        Budget::default().govern_this_thread();
    }
}
