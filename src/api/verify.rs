//! Deciding a model's properties.

use std::sync::Arc;
use std::time::{Duration, Instant};

use num_rational::BigRational;

use super::number::public;
use super::{Error, Model, Options, Proof, explain};
use crate::analysis::{Decider, Evidence, Outcome, Timings, hollowness, longest_safe_horizon};
use crate::model::{Formula, Network, Property};
use crate::number::Rational;
use crate::proof::file::Encoder;
use crate::proof::{Atlas, Proved};

/// The share of the time that is kept for bounded questions, in case the one asked stays open.
const FALLBACK_SHARE: f64 = 0.04;

/// The answer to whether a bad state can be reached. A worse one compares as greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Verdict {
    /// The checker accepted a proof that it cannot.
    Safe,
    /// Neither was shown.
    Unknown,
    /// The checker validated a run that reaches one.
    Unsafe,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Safe => "safe",
            Self::Unknown => "unknown",
            Self::Unsafe => "unsafe",
        })
    }
}

/// What was found for one property.
#[derive(Clone, Debug)]
pub struct PropertyResult {
    pub(crate) name: String,
    /// The evidence and the engine that found it, or the reason why there is none.
    pub(crate) finding: Result<(Evidence, String), String>,
    pub(crate) safe_until: Option<Rational>,
}

impl PropertyResult {
    /// The property's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The property's verdict.
    pub fn verdict(&self) -> Verdict {
        match self.finding {
            Ok((Evidence::Proof(_), _)) => Verdict::Safe,
            Ok((Evidence::Run(_), _)) => Verdict::Unsafe,
            Err(_) => Verdict::Unknown,
        }
    }

    /// The engine that found the evidence, unless the verdict is `unknown`.
    pub fn engine(&self) -> Option<&str> {
        self.finding.as_ref().ok().map(|(_, engine)| engine.as_str())
    }

    /// Why the verdict is `unknown`, if it is.
    pub fn reason(&self) -> Option<&str> {
        self.finding.as_ref().err().map(String::as_str)
    }

    /// If the verdict is `unknown`: a horizon up to which the checker did accept a proof of safety.
    pub fn safe_until(&self) -> Option<BigRational> {
        self.safe_until.as_ref().map(public)
    }

    pub(crate) fn proved(&self) -> Option<&Arc<Proved>> {
        match &self.finding {
            Ok((Evidence::Proof(proved), _)) => Some(proved),
            _ => None,
        }
    }
}

/// The verdicts on a model's properties, from [`Model::verify`] or [`Model::check`].
#[derive(Clone, Debug)]
pub struct Verification {
    pub(crate) model: Model,
    pub(crate) properties: Vec<PropertyResult>,
    pub(crate) horizon: Option<Rational>,
    /// The horizon of the system that the evidence is about. A check may ask about another.
    pub(crate) evidence_horizon: Option<Rational>,
    pub(crate) warnings: Vec<String>,
    pub(crate) elapsed: Duration,
    pub(crate) timings: Timings,
}

impl Verification {
    /// The worst of the properties' verdicts.
    pub fn verdict(&self) -> Verdict {
        self.properties.iter().map(PropertyResult::verdict).max().unwrap_or(Verdict::Unknown)
    }

    /// The result for each property, in the model's order.
    pub fn properties(&self) -> &[PropertyResult] {
        &self.properties
    }

    /// The bound on a run's total time, if the verdicts are not for all time.
    pub fn horizon(&self) -> Option<BigRational> {
        self.horizon.as_ref().map(public)
    }

    /// Signs that `safe` may hold for the wrong reason, such as modes that no run reaches.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The time taken, the check included.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// The evidence for each decided property.
    pub fn proof(&self) -> Proof {
        let network = self.evidence_network();
        let (mut encoder, mut stored) = (Encoder::new(&network, self.evidence_horizon.as_ref()), Vec::new());
        for PropertyResult { name, finding, .. } in &self.properties {
            let Ok((evidence, engine)) = finding else { continue };
            let index = match evidence {
                Evidence::Proof(proved) => {
                    let known =
                        stored.iter().find(|(other, _)| Arc::ptr_eq(other, proved)).map(|(_, index)| *index);
                    let index = known.unwrap_or_else(|| encoder.add_certificate(proved.certificate()));
                    stored.push((proved.clone(), index));
                    index
                }
                Evidence::Run(validated) => encoder.add_run(validated.run()),
            };
            encoder.add_property(name, engine, index);
        }
        Proof(encoder.finish())
    }

    /// The network that the evidence is about.
    pub(crate) fn evidence_network(&self) -> Arc<Network> {
        let network = &self.model.network;
        self.evidence_horizon
            .as_ref()
            .map_or_else(|| network.clone(), |horizon| network.with_horizon(horizon).into())
    }
}

impl Model {
    /// Decides each property, for all time unless the options give a horizon.
    ///
    /// It is an error if the model has no property.
    pub fn verify(&self, options: &Options) -> Result<Verification, Error> {
        let (started, horizon, settings) =
            (Instant::now(), options.exact_horizon()?, options.settings(self)?);
        let (questions, system) = (self.questions()?, self.system(horizon.as_ref())?);
        options.run(|budget| {
            let (atlas, progress) = (Atlas::new(&system), |activity| options.report(activity, started));
            let mut decider = Decider::new(&atlas, &settings, &progress);
            let bad: Vec<_> = questions.iter().map(|question| &question.bad).collect();
            let finding = |outcome| match outcome {
                Outcome::Decided { evidence, engine } => Ok((evidence, engine.to_owned())),
                Outcome::Unknown(doubt) => Err(explain::doubt(&system, &doubt, &settings, horizon.is_some())),
            };
            let outcomes = decider.decide(&bad, &budget.share(1.0 - FALLBACK_SHARE));
            let result = |(question, outcome): (&Property, Outcome)| {
                let is_open = matches!(&outcome, Outcome::Unknown(doubt) if !doubt.is_too_large());
                let fallback = || {
                    longest_safe_horizon(
                        &self.network,
                        &question.bad,
                        horizon.as_ref(),
                        &settings,
                        &budget.share(0.8),
                    )
                };
                PropertyResult {
                    name: question.name.clone(),
                    safe_until: is_open.then(fallback).flatten(),
                    finding: finding(outcome),
                }
            };
            let properties: Vec<_> = questions.iter().zip(outcomes).map(result).collect();
            let proved = properties.iter().find_map(PropertyResult::proved);
            let hollow = proved
                .map(|proved| hollowness(&atlas, proved, &Formula::Any(bad.into_iter().cloned().collect())));
            Ok(Verification {
                model: self.clone(),
                warnings: explain::hollowness(
                    system.network(),
                    &hollow.unwrap_or_default(),
                    horizon.as_ref(),
                ),
                properties,
                evidence_horizon: horizon.clone(),
                horizon: horizon.clone(),
                elapsed: started.elapsed(),
                timings: decider.timings,
            })
        })
    }
}
