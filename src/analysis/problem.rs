//! What a search is asked, and what it may answer.

use crate::model::{Formula, Start, System};
use crate::proof::{Budget, Certificate, Run};

/// Whether a system can reach a set. Under a horizon, the system already has its extra clock.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub system: &'a System,
    /// `Formula::FALSE` asks only for a tight bound on the reachable states.
    pub bad: &'a Formula,
    pub budget: &'a Budget,
}

/// Evidence that the checker has yet to see.
#[derive(Clone, Debug)]
pub enum Candidate {
    Proof(Certificate),
    Run(Run),
}

/// What the searches for one problem tell each other.
#[derive(Debug, Default)]
pub struct Hints {
    /// Parts of the initial set from which a search for a proof could not rule out the bad set.
    pub suspects: Vec<Start>,
    /// How many modes simulation has been in.
    pub simulated_modes: Option<usize>,
}
