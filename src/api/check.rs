//! Confirming saved evidence against a model. This picks the evidence for each question, and the checker
//! judges it.

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::verify::Finding;
use super::{Error, Model, Options, Proof, PropertyResult, Verification, explain};
use crate::flowpipe::ModeCache;
use crate::limits::Budget;
use crate::model::Formula;
use crate::proof::file::{self, Decoder, File};
use crate::proof::{self, Answer, Evidence, Question, Rejection};
use crate::search::Timings;

impl Model {
    /// Confirms the verdicts that a proof claims. A property that it does not settle is `unknown`.
    ///
    /// Of the options, only the horizon and the limits matter. A proof that was made with a horizon
    /// counts only if one is given here too.
    pub fn check(&self, proof: &Proof, options: &Options) -> Result<Verification, Error> {
        if let Some(model) = self.as_proof_has_it(&proof.0.variables) {
            return model.check(proof, options);
        }
        let started = Instant::now();
        let units = Arc::new(proof.0.units_of(&self.network));
        let questions = self.questions(options.exact_horizon()?.as_ref(), units.clone())?;
        let system = self.subject(proof.0.horizon.as_ref().map(|claimed| &claimed.0), units)?.system();
        let properties = options.run(|budget| {
            options.report("checker", started);
            let modes = ModeCache::new(&system);
            let mut session = Session {
                file: &proof.0,
                modes: &modes,
                questions: &questions,
                budget,
                joint: FxHashMap::default(),
                citations: proof.0.properties.iter().rev().map(|it| (it.name.as_str(), it)).collect(),
            };
            let result = |question: &Question| {
                let started = Instant::now();
                let finding = match session.confirm(question) {
                    Ok((answer, engine)) => Finding::Decided { answer, engine, operator: None },
                    Err(reason) => Finding::Open { question: question.clone(), reason, shorter: None },
                };
                PropertyResult { finding, elapsed: started.elapsed() }
            };
            Ok(questions.iter().map(result).collect())
        })?;
        let elapsed = started.elapsed();
        Ok(Verification {
            model: self.clone(),
            properties,
            checked: system.subject().clone(),
            warnings: Vec::new(),
            elapsed,
            timings: Timings { searches: Vec::new(), check: elapsed },
        })
    }
}

struct Session<'a> {
    file: &'a File,
    /// Of the system with the file's horizon and units.
    modes: &'a ModeCache<'a>,
    questions: &'a [Question],
    budget: &'a Budget,
    /// The file's first entry for each name.
    citations: FxHashMap<&'a str, &'a file::Property>,
    /// By certificate: the result of checking it against all the properties that cite it, if it held.
    joint: FxHashMap<usize, Option<Evidence>>,
}

impl Session<'_> {
    /// The evidence that the file cites under the property's name or, if there is none, any that fits.
    fn confirm(&mut self, question: &Question) -> Result<(Answer, String), String> {
        if let Some(reason) = explain::missing_horizon(self.file, question.subject().horizon.as_ref()) {
            return Err(reason);
        }
        if let Some(&cited) = self.citations.get(question.property().name.as_str()) {
            return Ok((self.judge(question, cited.evidence, true)?, cited.engine.clone()));
        }
        let mut tried = Vec::new();
        let mut first_refusal = None;
        for property in &self.file.properties {
            self.budget.poll().map_err(|cause| cause.to_string())?;
            if !tried.contains(&property.evidence) {
                match self.judge(question, property.evidence, false) {
                    Ok(answer) => return Ok((answer, property.engine.clone())),
                    Err(reason) => first_refusal.get_or_insert(reason),
                };
                tried.push(property.evidence);
            }
        }
        let detail = first_refusal.map(|reason| format!("; for its first evidence, {reason}"));
        Err(format!("the proof has no evidence for this property{}", detail.unwrap_or_default()))
    }

    fn judge(
        &mut self,
        question: &Question,
        evidence: file::Evidence,
        is_cited: bool,
    ) -> Result<Answer, String> {
        let accepted = self.check(&question.property().bad, evidence, is_cited);
        let accepted = accepted.map_err(|rejection| explain::rejection(self.modes.system, &rejection))?;
        question.answer(accepted).map_err(|mismatch| explain::mismatch(&mismatch))
    }

    fn check(
        &mut self,
        bad: &Formula,
        evidence: file::Evidence,
        is_cited: bool,
    ) -> Result<Evidence, Rejection> {
        let decoder = Decoder::new(self.file, self.modes.system.network())?;
        let check = |bad: &Formula| check_cited(&decoder, self.modes, bad, evidence, self.budget);
        let together = || {
            let citing = self.questions.iter().map(Question::property).filter(|other| {
                self.citations.get(other.name.as_str()).is_some_and(|cited| cited.evidence == evidence)
            });
            let bad: Vec<_> = citing.map(|other| other.bad.clone()).collect();
            (bad.len() > 1).then(|| check(&Formula::any(bad)).ok()).flatten()
        };
        if let (true, file::Evidence::Certificate(index)) = (is_cited, evidence)
            && let Some(evidence) = self.joint.entry(index).or_insert_with(together)
        {
            return Ok(evidence.clone());
        }
        check(bad)
    }
}

/// Hands a certificate or a run of a file to the checker.
pub(super) fn check_cited(
    decoder: &Decoder<'_>,
    modes: &ModeCache<'_>,
    bad: &Formula,
    cited: file::Evidence,
    budget: &Budget,
) -> Result<Evidence, Rejection> {
    Ok(match cited {
        file::Evidence::Certificate(index) => {
            Evidence::Proof(proof::check(modes, bad, decoder.certificate(index)?, budget)?.into())
        }
        file::Evidence::Run(index) => {
            Evidence::Run(proof::validate(modes.system, bad, decoder.run(index)?, budget)?.into())
        }
    })
}
