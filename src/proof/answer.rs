//! Questions about a model, and the one way to answer them.
//!
//! Accepted evidence records the model, the horizon and the bad set that it was checked against. An
//! [`Answer`] exists only where that record settles the question, so the code that picks evidence for a
//! question need not be trusted.

use std::sync::Arc;

use super::{Proved, Validated};
use crate::model::{Property, Subject};
use crate::number::Rational;

/// What the checker has accepted.
#[derive(Clone, Debug)]
pub enum Evidence {
    Proof(Arc<Proved>),
    Run(Arc<Validated>),
}

/// Whether a run of a model, within a horizon or at any time, breaks a property.
#[derive(Clone, Debug)]
pub struct Question {
    subject: Subject,
    stated: Arc<Property>,
    rescaled: Arc<Property>,
}

/// A question with evidence that settles it: a proof for `safe`, or a run for `unsafe`.
#[derive(Clone, Debug)]
pub struct Answer {
    question: Question,
    evidence: Evidence,
}

/// Why evidence that holds does not settle a question.
#[derive(Clone, Debug, PartialEq)]
pub enum Mismatch {
    OtherModel,
    OtherProperty,
    /// The proof has this horizon, and the question a longer one or none.
    ProofEndsAt(Rational),
    /// The run may outlast this horizon of the question.
    RunOutlasts(Rational),
}

impl Question {
    /// One for each of the model's properties, in order.
    pub fn all(subject: &Subject) -> Vec<Self> {
        subject.model.properties.iter().map(|stated| Self::about(subject, stated.clone())).collect()
    }

    /// The question about any property of the lowered model, in the model's own units.
    pub(super) fn about(subject: &Subject, stated: Property) -> Self {
        let rescaled =
            Property { name: stated.name.clone(), bad: subject.units.rescaled_formula(&stated.bad) };
        Self { subject: subject.clone(), stated: stated.into(), rescaled: rescaled.into() }
    }

    /// The same question about runs of at most this length, in the model's own unit of time.
    pub fn up_to(&self, horizon: Rational) -> Self {
        Self { subject: Subject { horizon: Some(horizon), ..self.subject.clone() }, ..self.clone() }
    }

    pub fn subject(&self) -> &Subject {
        &self.subject
    }

    /// The property in the model's own units.
    pub fn stated(&self) -> &Property {
        &self.stated
    }

    /// The property in the subject's units, as its system has it.
    pub fn property(&self) -> &Property {
        &self.rescaled
    }

    /// Pairs the question with evidence, if that is about the same model and property, and its horizon fits.
    /// A proof holds for every horizon up to its own. A run counts for all time, and for every horizon that
    /// is at least its own horizon or at least its length. The evidence may be in any units.
    pub fn answer(&self, evidence: Evidence) -> Result<Answer, Mismatch> {
        let checked = match &evidence {
            Evidence::Proof(proved) => proved.subject(),
            Evidence::Run(run) => run.subject(),
        };
        if !checked.has_model_of(&self.subject) {
            return Err(Mismatch::OtherModel);
        }
        let bad = checked.units.rescaled_formula(&self.stated.bad);
        let is_about_property = match &evidence {
            Evidence::Proof(proved) => proved.rules_out(&bad),
            Evidence::Run(run) => *run.reached() == bad,
        };
        if !is_about_property {
            return Err(Mismatch::OtherProperty);
        }
        match (&evidence, &checked.horizon, &self.subject.horizon) {
            (Evidence::Proof(_), Some(own), asked) if asked.as_ref().is_none_or(|asked| asked > own) => {
                Err(Mismatch::ProofEndsAt(own.clone()))
            }
            (Evidence::Run(run), own, Some(asked))
                if run.latest() * checked.units.time() > *asked
                    && own.as_ref().is_none_or(|own| own > asked) =>
            {
                Err(Mismatch::RunOutlasts(asked.clone()))
            }
            _ => Ok(Answer { question: self.clone(), evidence }),
        }
    }
}

impl Answer {
    pub fn question(&self) -> &Question {
        &self.question
    }

    pub fn evidence(&self) -> &Evidence {
        &self.evidence
    }
}
