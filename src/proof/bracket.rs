//! The two certified ends of a bracket around the supremum of an objective.
//!
//! Each end is the [`Answer`] to an ordinary question, whose bad set is the objective beyond a level. Nothing but
//! such an answer can move an end.

use super::{Answer, Evidence, Mismatch, Question};
use crate::linear::{Constraint, Relation};
use crate::model::{Formula, Objective, Property, Subject};
use crate::number::Rational;

/// A level of an objective, with the evidence for what is claimed of it.
#[derive(Clone, Debug)]
pub struct Limit {
    level: Rational,
    answer: Answer,
}

impl Limit {
    pub fn level(&self) -> &Rational {
        &self.level
    }

    pub fn evidence(&self) -> &Evidence {
        self.answer.evidence()
    }
}

/// What is certain about one objective of a subject.
#[derive(Clone, Debug)]
pub struct Bracket {
    subject: Subject,
    /// The index of the objective in the model.
    index: usize,
    proved: Option<Limit>,
    reached: Option<Limit>,
}

impl Bracket {
    /// One for each of the model's objectives, in order, with nothing known yet.
    pub fn all(subject: &Subject) -> Vec<Self> {
        let bracket = |index| Self { subject: subject.clone(), index, proved: None, reached: None };
        (0..subject.model.objectives.len()).map(bracket).collect()
    }

    pub fn objective(&self) -> &Objective {
        &self.subject.model.objectives[self.index]
    }

    /// A level that no reachable state exceeds.
    pub fn proved(&self) -> Option<&Limit> {
        self.proved.as_ref()
    }

    /// A level that a run attains.
    pub fn reached(&self) -> Option<&Limit> {
        self.reached.as_ref()
    }

    /// The half-space in which the proved limit keeps every reachable state of a subject, in that subject's units.
    /// `None` unless the limit is about this subject, and about one form with no filter.
    pub(super) fn invariant(&self, subject: &Subject) -> Option<Constraint> {
        let is_about = self.subject.has_model_of(subject) && self.subject.horizon == subject.horizon;
        match self.objective().exceeding(&self.proved.as_ref().filter(|_| is_about)?.level) {
            Formula::Holds(row) if row.relation == Relation::Lt => {
                Some(subject.units.rescaled_constraint(&row.reversed()))
            }
            _ => None,
        }
    }

    /// Takes a proof that no run exceeds `level`, or a run that attains it. An end that is tighter already
    /// stays.
    pub fn admit(&mut self, level: Rational, evidence: Evidence) -> Result<(), Mismatch> {
        let objective = &self.subject.model.objectives[self.index];
        let is_proof = matches!(evidence, Evidence::Proof(_));
        let bad = if is_proof { objective.exceeding(&level) } else { objective.attaining(&level) };
        let property = Property { name: objective.name.clone(), bad };
        let answer = Question::about(&self.subject, property).answer(evidence)?;
        let end = if is_proof { &mut self.proved } else { &mut self.reached };
        if end.as_ref().is_none_or(|old| if is_proof { level < old.level } else { level > old.level }) {
            *end = Some(Limit { level, answer });
        }
        Ok(())
    }
}
