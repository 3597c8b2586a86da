//! Questions about the start values of some variables: a region in which all are safe, or a point that is not.
//!
//! A parameter is a variable that never changes, so its value is a start value too. Each question is an
//! ordinary one, about the model with its initial set cut down to the region, and with the union of its bad sets.

use std::sync::Arc;

use super::{Answer, Evidence, Mismatch, Question};
use crate::linear::Constraint;
use crate::model::{Formula, Network, Property, Subject};
use crate::number::Rational;

/// A subject, and the variables whose start values vary. They are the coordinates of regions and points.
#[derive(Clone, Debug)]
pub struct Sweep {
    pub subject: Subject,
    pub variables: Vec<usize>,
}

/// Whether a run that starts in a region breaks some property.
pub struct RegionQuestion {
    rows: Vec<Constraint>,
    variables: Vec<usize>,
    question: Question,
}

/// A region from which no run breaks any property. Only a checked proof makes one.
#[derive(Clone, Debug)]
pub struct SafeRegion {
    rows: Vec<Constraint>,
    answer: Answer,
}

/// The start values of a validated run that breaks some property. Only that run makes one.
#[derive(Clone, Debug)]
pub struct UnsafePoint {
    values: Vec<Rational>,
    answer: Answer,
}

/// The answer to a [`RegionQuestion`].
#[derive(Clone, Debug)]
pub enum Settled {
    Safe(SafeRegion),
    Unsafe(UnsafePoint),
}

impl Sweep {
    /// The question about a region, whose rows must have no more coordinates than there are variables. They are
    /// in the model's own units.
    pub fn question(&self, rows: Vec<Constraint>) -> RegionQuestion {
        let model = &*self.subject.model;
        let region = rows.iter().map(|row| Formula::holds(row.rename(|i| self.variables[i])));
        let initial = Formula::all([model.initial.clone()].into_iter().chain(region));
        let subject =
            Subject { model: Arc::new(Network { initial, ..model.clone() }), ..self.subject.clone() };
        let bad = Formula::any(model.properties.iter().map(|property| property.bad.clone()));
        let question = Question::about(&subject, Property { name: String::new(), bad });
        RegionQuestion { rows, variables: self.variables.clone(), question }
    }
}

impl RegionQuestion {
    pub fn question(&self) -> &Question {
        &self.question
    }

    /// What evidence about this very question shows.
    pub fn settle(self, evidence: Evidence) -> Result<Settled, Mismatch> {
        let answer = self.question.answer(evidence)?;
        let Evidence::Run(run) = answer.evidence() else {
            return Ok(Settled::Safe(SafeRegion { rows: self.rows, answer }));
        };
        let stated = |&i: &usize| &run.run().state[i] * run.subject().units.variable(i);
        Ok(Settled::Unsafe(UnsafePoint { values: self.variables.iter().map(stated).collect(), answer }))
    }
}

impl SafeRegion {
    pub fn rows(&self) -> &[Constraint] {
        &self.rows
    }

    pub fn evidence(&self) -> &Evidence {
        self.answer.evidence()
    }
}

impl UnsafePoint {
    pub fn values(&self) -> &[Rational] {
        &self.values
    }

    pub fn evidence(&self) -> &Evidence {
        self.answer.evidence()
    }
}
