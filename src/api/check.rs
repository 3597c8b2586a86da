//! Confirming saved evidence against a model. This picks the evidence for each question, and the checker
//! judges it.

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::verify::Finding;
use super::{Error, Model, Options, Proof, PropertyResult, Verification, explain};
use crate::export::number;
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
        if let (Some(claimed), None) = (&self.file.horizon, &question.subject().horizon) {
            let claimed = number(&claimed.0);
            return Err(format!(
                "the proof is only about runs up to time {claimed}; check it with --horizon {claimed}"
            ));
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
        let system = self.modes.system;
        let decoder = Decoder::new(self.file, system.network())?;
        match evidence {
            file::Evidence::Certificate(index) => {
                let check = |bad: &Formula| {
                    let proved = proof::check(self.modes, bad, decoder.certificate(index)?, self.budget)?;
                    Ok(Evidence::Proof(Arc::new(proved)))
                };
                let together = || {
                    let citing = self.questions.iter().map(Question::property).filter(|other| {
                        self.citations
                            .get(other.name.as_str())
                            .is_some_and(|cited| cited.evidence == evidence)
                    });
                    let bad: Vec<_> = citing.map(|other| other.bad.clone()).collect();
                    (bad.len() > 1).then(|| check(&Formula::any(bad)).ok()).flatten()
                };
                if is_cited && let Some(evidence) = self.joint.entry(index).or_insert_with(together) {
                    return Ok(evidence.clone());
                }
                check(bad)
            }
            file::Evidence::Run(index) => {
                let run = decoder.run(index)?;
                Ok(Evidence::Run(Arc::new(proof::validate(system, bad, run, self.budget)?)))
            }
        }
    }
}
