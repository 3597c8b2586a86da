//! The main loop of the search for an invariant polytope. A chain of faces that cuts off a start gets shorter
//! steps or more room, and the cuts begin again.

use super::round::{CutOff, Round};
use super::setting::Setting;
use crate::elapse::Stop;
use crate::search::problem::{Candidate, Problem};
use crate::search::strategy::{Search, Turn};
use crate::search::tuning;

/// How often a step is halved, or the box enlarged, before the search gives up.
const MOST_FAILURES: u32 = 12;
/// After this many failures, a side of the box is left out.
const SIDE_FAILURES: u32 = 5;

pub struct PolytopeSearch<'a> {
    problem: Problem<'a>,
    setting: Option<Setting>,
    round: Option<Round>,
    failures: u32,
}

impl<'a> PolytopeSearch<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        Self { problem, setting: None, round: None, failures: 0 }
    }
}

impl Search for PolytopeSearch<'_> {
    fn resume(&mut self, turn: &Turn<'_>) -> Result<Option<Candidate>, Stop> {
        let setting = match &mut self.setting {
            Some(setting) => setting,
            vacant => vacant.insert(Setting::new(self.problem)?),
        };
        while !turn.is_over() {
            self.problem.budget.poll()?;
            let outcome = match &mut self.round {
                None => Round::new(setting).map(|round| self.round = Some(round)),
                Some(round) if round.rows.len() > tuning::MOST_FACES => return Err(Stop::NoFixpoint),
                Some(round) => match round.open.pop_front() {
                    Some(face) => round.test(setting, face),
                    None => return Ok(Some(Candidate::Proof(round.certificate(setting)))),
                },
            };
            if let Err(CutOff(origin)) = outcome {
                setting.origins[origin].failures += 1;
                self.failures = self.failures.max(setting.origins[origin].failures);
                self.round = None;
                // The states may well be unbounded in that direction.
                setting.origins.retain(|origin| origin.given.is_some() || origin.failures < SIDE_FAILURES);
                if self.failures > MOST_FAILURES {
                    return Err(Stop::NoFixpoint);
                }
            }
        }
        Ok(None)
    }

    fn failed_rounds(&self) -> u32 {
        self.failures
    }
}
