//! A search that decides whether some objectives pass a level each, and that can pause.

use super::end::Target;
use crate::limits::work::Work;
use crate::number::Rational;
use crate::proof::{self, Certificate, Validated};
use crate::search::attempt::{Attempt, Patience, Timings};
use crate::search::problem::Candidate;
use crate::search::strategy::Method;

/// What a probe has found.
pub enum Finding {
    /// The checker has yet to see it.
    Sets(Certificate, Method),
    Run(Validated),
    /// A run in floats, which is taken at its word.
    Hit,
}

pub struct Probe<'a> {
    /// The index of each end, with its level.
    pub levels: Vec<(usize, Rational)>,
    /// `None` once it has nothing more to give.
    pub attempt: Option<Attempt<'a>>,
    /// The sum of its quotas. A turn that overruns one is paid for out of the next ones.
    pub granted: Work,
    /// Whether runs go to the checker.
    pub validates: bool,
}

impl Probe<'_> {
    /// Whether going on with this probe is as good as beginning one for these targets.
    pub fn serves(&self, targets: &[(usize, Target)]) -> bool {
        let fits = |((own, level), (wanted, target)): (&(usize, Rational), &(usize, Target))| {
            own == wanted && (*level == target.level || target.serving.contains(level))
        };
        self.levels.len() == targets.len() && self.levels.iter().zip(targets).all(fits)
    }

    /// Goes on for about `quota` more work. It also says how much it did.
    pub fn resume(&mut self, quota: Work, progress: &dyn Fn(&'static str)) -> (Option<Finding>, Work) {
        let Some(attempt) = &mut self.attempt else { return (None, 0) };
        let before = attempt.spent();
        self.granted = self.granted.saturating_add(quota);
        let patience = Patience::Until(self.granted);
        let finding = loop {
            match attempt.next_candidate(patience, progress, &mut Timings::default()) {
                None => break None,
                Some((Candidate::Proof(certificate), method)) => {
                    break Some(Finding::Sets(certificate, method));
                }
                Some((Candidate::Run(_), _)) if !self.validates => break Some(Finding::Hit),
                Some((Candidate::Run(run), method)) => {
                    progress("checker");
                    let problem = attempt.problem;
                    match proof::validate(problem.system(), problem.goal.bad(), run, problem.budget) {
                        Ok(validated) => break Some(Finding::Run(validated)),
                        Err(fault) => attempt.note_refusal(method, fault.into()),
                    }
                }
            }
        };
        (finding, attempt.spent() - before)
    }
}
