//! Whose turn it is: stride scheduling of the strategies.
//!
//! Each strategy has a *pass*. It starts at the strategy's delay, and each turn adds the work done, divided
//! by the strategy's share. **The strategy with the lowest pass goes next**, and the earlier one in the list
//! wins a tie. Delays and shares are the [`Priority`](super::priority::Priority) that `portfolio.rs` takes
//! from `tuning.rs`.
//!
//! Turns are measured in work and not in time, so their order is the same on every machine and for any number
//! of threads.

use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::problem::Candidate;
use super::strategy::{Method, Strategy, Suspects, Turn};
use super::tuning;
use crate::elapse::Stop;
use crate::limits::Budget;
use crate::limits::work::{self, Work};

/// A strategy with its account.
struct Entrant<'a> {
    strategy: Strategy<'a>,
    pass: Work,
    spent: Work,
    has_ended: bool,
}

impl Entrant<'_> {
    /// Turns double in length up to a limit.
    fn next_length(&self) -> Work {
        (self.spent + self.strategy.priority.first_turn).min(tuning::TURN)
    }

    fn pass_after(&self, work: Work) -> Work {
        let share = self.strategy.priority.share(self.strategy.search.failed_rounds());
        self.pass.saturating_add((work as f64 / share) as Work)
    }

    fn take_turn(&mut self, suspects: &Suspects, budget: &Budget) -> TurnResult {
        let started = Instant::now();
        let length = self.next_length();
        let (outcome, work) = work::measure(|| {
            budget.poll()?;
            self.strategy.search.resume(&Turn::begin(suspects, self.spent, length))
        });
        let work = work.max(length);
        self.pass = self.pass_after(work);
        self.spent += work;
        // A search for a proof has one candidate to offer. Simulation may have more, if the checker refuses
        // one.
        self.has_ended = match &outcome {
            Ok(None) | Err(Stop::Interrupted(_)) => false,
            Ok(Some(_)) => self.strategy.method != Method::Simulation,
            Err(_) => true,
        };
        TurnResult {
            method: self.strategy.method,
            outcome,
            has_ended: self.has_ended,
            elapsed: started.elapsed(),
        }
    }
}

/// What came of one turn.
pub struct TurnResult {
    pub method: Method,
    pub outcome: Result<Option<Candidate>, Stop>,
    /// Whether the strategy gets no further turn.
    pub has_ended: bool,
    pub elapsed: Duration,
}

pub struct Scheduler<'a> {
    /// The strategies that have not ended, in the portfolio's order.
    entrants: Vec<Entrant<'a>>,
    suspects: Suspects,
    /// The total length of the turns so far. What a turn overran does not count, so patience that is measured
    /// by this lasts longer on a model whose every step is costly.
    pub granted: Work,
    /// The total work of the turns so far.
    pub spent: Work,
}

impl<'a> Scheduler<'a> {
    pub fn new(strategies: Vec<Strategy<'a>>) -> Self {
        let entrant = |strategy: Strategy<'a>| Entrant {
            pass: strategy.priority.delay,
            strategy,
            spent: 0,
            has_ended: false,
        };
        Self {
            entrants: strategies.into_iter().map(entrant).collect(),
            suspects: Suspects::default(),
            granted: 0,
            spent: 0,
        }
    }

    /// The strategies that have not ended.
    pub fn strategies(&self) -> impl Iterator<Item = &Strategy<'a>> {
        self.entrants.iter().map(|entrant| &entrant.strategy)
    }

    /// Gives the next turn, and tells `announce` whose it is.
    ///
    /// Once the passes have reached [`tuning::PAIRING`], a second strategy whose turn would come next takes
    /// it at the same time, on the threads that the first leaves idle. They see each other's suspects only
    /// afterwards.
    pub fn next_turns(&mut self, budget: &Budget, announce: impl Fn(Method)) -> Vec<TurnResult> {
        let mut next: Vec<_> = self.entrants.iter_mut().collect();
        next.sort_by_key(|entrant| entrant.pass);
        let is_pair = matches!(&next[..], [first, second, ..]
            if (tuning::PAIRING..first.pass_after(first.next_length())).contains(&second.pass));
        next.truncate(if is_pair { 2 } else { 1 });
        next.iter().for_each(|entrant| announce(entrant.strategy.method));

        self.granted += next.iter().map(|entrant| entrant.next_length()).sum::<Work>();
        self.spent -= next.iter().map(|entrant| entrant.spent).sum::<Work>();
        let results = next.par_iter_mut().map(|entrant| entrant.take_turn(&self.suspects, budget)).collect();
        self.spent += next.iter().map(|entrant| entrant.spent).sum::<Work>();
        for suspects in next.iter_mut().filter_map(|entrant| entrant.strategy.search.take_suspects()) {
            self.suspects = suspects;
        }
        self.entrants.retain(|entrant| !entrant.has_ended);
        results
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::limits::work::SECOND;
    use crate::search::priority::Priority;
    use crate::search::strategy::Search;

    /// Uses up each turn, and reports this many failed rounds.
    struct Endless(u32);

    impl Search for Endless {
        fn resume(&mut self, turn: &Turn<'_>) -> Result<Option<Candidate>, Stop> {
            while !turn.is_over() {
                work::charge(100_000);
            }
            Ok(None)
        }

        fn failed_rounds(&self) -> u32 {
            self.0
        }
    }

    /// The work of a second strategy by the time that a main one has done ten seconds' worth.
    fn beside_main(priority: Priority, failed_rounds: u32) -> Work {
        let mut scheduler = Scheduler::new(vec![
            Strategy::new(Method::Flowpipe, Endless(0), tuning::MAIN),
            Strategy::new(Method::Conic, Endless(failed_rounds), priority),
        ]);
        while scheduler.entrants[0].spent < 10 * SECOND {
            scheduler.next_turns(&Budget::default(), |_| {});
        }
        assert_eq!(scheduler.granted, scheduler.entrants.iter().map(|entrant| entrant.spent).sum::<Work>());
        scheduler.entrants[1].spent
    }

    #[test]
    fn work_follows_the_delay_the_share_and_the_failed_rounds() {
        let fading = Priority { first_share: 2.0, half_life: 3, least_share: 0.125, ..tuning::MAIN };
        for (priority, failed_rounds, expected) in [
            (tuning::MAIN.with_share(0.25), 0, 10 * SECOND / 4),
            (tuning::MAIN.after(6 * SECOND), 0, 4 * SECOND),
            (tuning::MAIN.after(11 * SECOND), 0, 0),
            (fading, 2, 20 * SECOND),
            (fading, 6, 5 * SECOND),
            (fading, 1_000, 10 * SECOND / 8),
        ] {
            let spent = beside_main(priority, failed_rounds);
            assert!(spent.abs_diff(expected) <= 3 * tuning::TURN, "{priority:?}, {failed_rounds}: {spent}");
        }
    }
}
