//! Confirming saved evidence against a model.

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::{Error, Model, Options, Proof, PropertyResult, Verification, explain};
use crate::analysis::{Evidence, Timings};
use crate::export::number;
use crate::model::{Formula, Property};
use crate::number::Rational;
use crate::proof::file::{self, Decoder, File};
use crate::proof::{self, Atlas, Budget, Rejection};

impl Model {
    /// Confirms the verdicts that a proof claims. A property that it does not settle is `unknown`.
    ///
    /// Of the options, only the horizon and the limits matter. A proof that was made with a horizon
    /// counts only if one is given here too.
    pub fn check(&self, proof: &Proof, options: &Options) -> Result<Verification, Error> {
        let (started, horizon, questions) = (Instant::now(), options.exact_horizon()?, self.questions()?);
        let claimed = proof.0.horizon.as_ref().map(|claimed| claimed.0.clone());
        let system = self.system(claimed.as_ref())?;
        let properties = options.run(|budget| {
            options.report("checker", started);
            let atlas = Atlas::new(&system);
            let mut session = Session {
                file: &proof.0,
                atlas: &atlas,
                questions,
                asked: horizon.as_ref(),
                budget,
                joint: FxHashMap::default(),
                citations: proof.0.properties.iter().rev().map(|it| (it.name.as_str(), it)).collect(),
            };
            Ok(questions
                .iter()
                .map(|question| PropertyResult {
                    name: question.name.clone(),
                    finding: session.confirm(question),
                    safe_until: None,
                })
                .collect())
        })?;
        let (elapsed, warnings) = (started.elapsed(), Vec::new());
        let timings = Timings { searches: Vec::new(), check: elapsed };
        Ok(Verification {
            model: self.clone(),
            properties,
            horizon,
            evidence_horizon: claimed,
            warnings,
            elapsed,
            timings,
        })
    }
}

struct Session<'a> {
    file: &'a File,
    /// Of the system with the file's horizon.
    atlas: &'a Atlas<'a>,
    questions: &'a [Property],
    /// The horizon that the user asks about.
    asked: Option<&'a Rational>,
    budget: &'a Budget,
    /// The file's first entry for each name.
    citations: FxHashMap<&'a str, &'a file::Property>,
    /// By certificate: the result of checking it against all the properties that cite it, if it held.
    joint: FxHashMap<usize, Option<Evidence>>,
}

impl Session<'_> {
    /// The evidence that the file cites under the property's name or, if there is none, any that fits.
    fn confirm(&mut self, question: &Property) -> Result<(Evidence, String), String> {
        let claimed = self.file.horizon.as_ref().map(|claimed| &claimed.0);
        if let (Some(claimed), None) = (claimed, self.asked) {
            let claimed = number(claimed);
            return Err(format!(
                "the proof is only about runs up to time {claimed}; check it with --horizon {claimed}"
            ));
        }
        if let Some(&cited) = self.citations.get(question.name.as_str()) {
            return Ok((self.judge(question, cited.evidence, true)?, cited.engine.clone()));
        }
        let (mut tried, mut first_refusal) = (Vec::new(), None);
        for property in &self.file.properties {
            self.budget.poll().map_err(|cause| cause.to_string())?;
            if !tried.contains(&property.evidence) {
                match self.judge(question, property.evidence, false) {
                    Ok(evidence) => return Ok((evidence, property.engine.clone())),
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
        question: &Property,
        evidence: file::Evidence,
        is_cited: bool,
    ) -> Result<Evidence, String> {
        let (system, claimed) = (self.atlas.system, self.file.horizon.as_ref().map(|claimed| &claimed.0));
        let rejected = |rejection: Rejection| explain::rejection(system, &rejection);
        let decoder = Decoder::new(self.file, system.network()).map_err(|fault| rejected(fault.into()))?;
        match evidence {
            file::Evidence::Certificate(index) => {
                if let Some(claimed) =
                    claimed.filter(|claimed| self.asked.is_none_or(|asked| asked > claimed))
                {
                    return Err(format!("the proof is only about runs up to time {}", number(claimed)));
                }
                let check = |bad: &Formula| {
                    Ok(Evidence::Proof(Arc::new(proof::check(
                        self.atlas,
                        bad,
                        decoder.certificate(index)?,
                        self.budget,
                    )?)))
                };
                let together = || {
                    let cites = |other: &&Property| {
                        self.citations
                            .get(other.name.as_str())
                            .is_some_and(|cited| cited.evidence == evidence)
                    };
                    let bad: Vec<_> =
                        self.questions.iter().filter(cites).map(|other| other.bad.clone()).collect();
                    (bad.len() > 1).then(|| check(&Formula::any(bad)).ok()).flatten()
                };
                if is_cited && let Some(evidence) = self.joint.entry(index).or_insert_with(together) {
                    return Ok(evidence.clone());
                }
                check(&question.bad).map_err(rejected)
            }
            file::Evidence::Run(index) => {
                let run = decoder
                    .run(index, system.network())
                    .and_then(|run| proof::validate(system, &question.bad, run, self.budget));
                let run = run.map_err(|fault| rejected(fault.into()))?;
                match self.asked {
                    Some(asked) if run.latest() > asked && claimed.is_none_or(|claimed| claimed > asked) => {
                        Err(format!("the run may last longer than the horizon {}", number(asked)))
                    }
                    _ => Ok(Evidence::Run(Arc::new(run))),
                }
            }
        }
    }
}
