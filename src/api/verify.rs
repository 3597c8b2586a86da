//! Deciding a model's properties.

use std::sync::Arc;
use std::time::{Duration, Instant};

use num_rational::BigRational;

use super::explain::Progress;
use super::number::public;
use super::{Error, Model, Options, Proof, explain};
use crate::limits::Budget;
use crate::model::{Formula, Subject};
use crate::number::Rational;
use crate::proof::file::Encoder;
use crate::proof::{Answer, Evidence, Proved, Question};
use crate::search::{
    Decider, Decision, Shorter, Timings, nearest_excluded_case, try_shorter_horizons, vacuity,
};

/// The share of the time that is kept for easier questions, in case the one asked stays open.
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
    pub(super) finding: Finding,
    pub(super) elapsed: Duration,
}

#[derive(Clone, Debug)]
pub(super) enum Finding {
    Decided {
        answer: Answer,
        engine: String,
        operator: Option<&'static str>,
    },
    /// `shorter` answers `safe` to the same question with a shorter horizon.
    Open {
        question: Question,
        reason: String,
        shorter: Option<Answer>,
    },
}

impl PropertyResult {
    /// The property's name.
    pub fn name(&self) -> &str {
        &self.question().property().name
    }

    /// The property's verdict.
    pub fn verdict(&self) -> Verdict {
        match self.evidence() {
            Ok((Evidence::Proof(_), _)) => Verdict::Safe,
            Ok((Evidence::Run(_), _)) => Verdict::Unsafe,
            Err(_) => Verdict::Unknown,
        }
    }

    /// The engine that found the evidence, unless the verdict is `unknown`.
    pub fn engine(&self) -> Option<&str> {
        self.evidence().ok().map(|(_, engine)| engine)
    }

    /// Which operator proved the property: `cone-iteration`, `frozen-normals` or `constant-rate` for the
    /// engine `timepass`; `period-map` where `flowpipe` bounded a digital loop, `linearisation` where it
    /// followed the cells of a nonlinear model or of a thin start, and `sparse-products` where it followed only
    /// the property's directions; and `quadratic-forms` or `polytope` for the engine `invariant`. `None`
    /// otherwise, and after [`Model::check`], since a proof does not say.
    pub fn operator(&self) -> Option<&str> {
        match self.finding {
            Finding::Decided { operator, .. } => operator,
            Finding::Open { .. } => None,
        }
    }

    /// Why the verdict is `unknown`, if it is.
    pub fn reason(&self) -> Option<&str> {
        self.evidence().err()
    }

    /// If the verdict is `unknown`: a horizon up to which the checker did accept a proof of safety.
    pub fn safe_until(&self) -> Option<BigRational> {
        self.safe_horizon().map(public)
    }

    /// The time spent on this property. Work that served several is shared among them.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    pub(crate) fn question(&self) -> &Question {
        match &self.finding {
            Finding::Decided { answer, .. } => answer.question(),
            Finding::Open { question, .. } => question,
        }
    }

    /// The evidence and the engine that found it, or the reason why there is none.
    pub(crate) fn evidence(&self) -> Result<(&Evidence, &str), &str> {
        match &self.finding {
            Finding::Decided { answer, engine, .. } => Ok((answer.evidence(), engine)),
            Finding::Open { reason, .. } => Err(reason),
        }
    }

    pub(crate) fn safe_horizon(&self) -> Option<&Rational> {
        match &self.finding {
            Finding::Open { shorter: Some(answer), .. }
                if matches!(answer.evidence(), Evidence::Proof(_)) =>
            {
                answer.question().subject().horizon.as_ref()
            }
            _ => None,
        }
    }

    pub(crate) fn proved(&self) -> Option<&Arc<Proved>> {
        match self.evidence() {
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
    /// What the evidence is about. A check may ask about another horizon.
    pub(crate) checked: Subject,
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
        self.exact_horizon().map(public)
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
        let network = self.checked.network();
        let mut encoder = Encoder::new(&network, &self.checked);
        for result in &self.properties {
            let Ok((evidence, engine)) = result.evidence() else { continue };
            let index = encoder.add(evidence);
            encoder.add_property(result.name(), engine, index);
        }
        Proof(encoder.finish())
    }

    /// The horizon of the questions, which is the same for all.
    pub(crate) fn exact_horizon(&self) -> Option<&Rational> {
        self.properties.first()?.question().subject().horizon.as_ref()
    }
}

impl Model {
    /// Decides each property, for all time unless the options give a horizon.
    ///
    /// It is an error if the model has no property.
    pub fn verify(&self, options: &Options) -> Result<Verification, Error> {
        let started = Instant::now();
        let horizon = options.exact_horizon()?;
        let questions = self.questions(horizon.as_ref(), self.balanced_units())?;
        self.with_decider(horizon.as_ref(), options, |decider, budget| {
            let bad: Vec<_> = questions.iter().map(|question| &question.property().bad).collect();
            let decisions = decider.decide(&bad, &budget.share(1.0 - FALLBACK_SHARE));
            let result = |(question, (decision, searching)): (&Question, (Decision, Duration))| {
                let started = Instant::now();
                let finding = finding(decider, question, decision, budget);
                PropertyResult { finding, elapsed: searching + started.elapsed() }
            };
            let properties: Vec<_> = questions.iter().zip(decisions).map(result).collect();
            let any_bad = Formula::Any(bad.into_iter().cloned().collect());
            let proved = properties.iter().find_map(PropertyResult::proved);
            let vacuity = proved.map(|proved| vacuity(&decider.modes, proved, &any_bad)).unwrap_or_default();
            let system = decider.modes.system;
            Ok(Verification {
                model: self.clone(),
                warnings: explain::vacuity(system.network(), &vacuity, horizon.as_ref()),
                properties,
                checked: system.subject().clone(),
                elapsed: started.elapsed(),
                timings: std::mem::take(&mut decider.timings),
            })
        })
    }
}

/// The answer to a question. If it stays open, the rest of the budget goes to the same question with shorter
/// horizons, and with more margin.
fn finding(decider: &Decider<'_>, question: &Question, decision: Decision, budget: &Budget) -> Finding {
    let open = |reason, shorter| Finding::Open { question: question.clone(), reason, shorter };
    match decision {
        Ok((evidence, method)) => match question.answer(evidence) {
            Ok(answer) => {
                Finding::Decided { answer, engine: method.name().to_owned(), operator: method.operator() }
            }
            Err(mismatch) => open(explain::mismatch(&mismatch), None),
        },
        Err(inconclusive) if inconclusive.is_too_large() => {
            open(explain::unknown(decider, &inconclusive, &Progress::default()), None)
        }
        Err(inconclusive) => {
            let miss = inconclusive.near_miss();
            let share = if miss.is_some() { 0.5 } else { 0.8 };
            let shorter = match try_shorter_horizons(decider, question, &budget.share(share)) {
                Shorter::Safe(answer) => answer,
                Shorter::Unsafe(run, method) => return finding(decider, question, Ok((run, method)), budget),
            };
            let excluded = miss.and_then(|miss| nearest_excluded_case(decider, miss, &budget.share(0.7)));
            let progress = Progress { excluded, has_safe_horizon: shorter.is_some() };
            open(explain::unknown(decider, &inconclusive, &progress), shorter)
        }
    }
}
