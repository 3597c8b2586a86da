//! The values of parameters, constants and start values for which the properties hold.

mod evidence;
mod sweeping;

use std::time::{Duration, Instant};

use num_rational::BigRational;

use self::sweeping::Sweeping;
pub use self::sweeping::SynthOptions;
use super::number::public;
use super::{Error, Inequality, Model, Options, explain};
use crate::number::Rational;
use crate::proof::{SafeRegion, Sweep, UnsafePoint};
use crate::search::{Cell, Shares, Space, pave};

/// Safe regions and unsafe points, from [`Model::synth`] or [`Model::check_synthesis`].
#[derive(Clone, Debug)]
pub struct Synthesis {
    pub(crate) model: Model,
    wanted: SynthOptions,
    pub(crate) names: Vec<String>,
    pub(crate) space: Space,
    /// The part of the box that has initial states.
    pub(crate) domain: Cell,
    /// What the evidence is about.
    sweep: Sweep,
    pub(crate) safe: Vec<SafeRegion>,
    pub(crate) points: Vec<UnsafePoint>,
    /// The shares of the box, and the cells that are taken for unsafe. A check knows neither.
    pub(crate) estimate: Option<(Shares, Vec<Cell>)>,
    pub(crate) reasons: Vec<String>,
    pub(crate) elapsed: Duration,
}

impl Synthesis {
    /// The names of what varies, in the order of a point's values.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The least and the greatest value of each.
    pub fn ranges(&self) -> impl ExactSizeIterator<Item = (BigRational, BigRational)> + '_ {
        self.space.ranges.iter().map(|ends| ends.each_ref().map(public).into())
    }

    /// Convex regions, each as the inequalities that hold in it. The checker has accepted a proof for each.
    pub fn safe_regions(&self) -> impl ExactSizeIterator<Item = Vec<Inequality>> + '_ {
        self.safe
            .iter()
            .map(|region| region.rows().iter().map(|row| Inequality::new(row, &self.names)).collect())
    }

    /// Points at which a validated run breaks a property.
    pub fn unsafe_points(&self) -> impl ExactSizeIterator<Item = Vec<BigRational>> + '_ {
        self.points.iter().map(|point| point.values().iter().map(public).collect())
    }

    /// Whether under 5% of the box is undecided. After a check: whether all that the proof claims is confirmed.
    pub fn is_complete(&self) -> bool {
        self.estimate.as_ref().map_or(self.reasons.is_empty(), |(shares, _)| shares.are_complete())
    }

    /// Why the work has ended before it was complete, or what of a proof the checker has rejected.
    pub fn reasons(&self) -> &[String] {
        &self.reasons
    }

    /// The bound on a run's total time, if the regions are not safe for all time.
    pub fn horizon(&self) -> Option<BigRational> {
        self.exact_horizon().map(public)
    }

    /// The time taken, the checks included.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    pub(crate) fn exact_horizon(&self) -> Option<&Rational> {
        self.sweep.subject.horizon.as_ref()
    }
}

impl Model {
    /// Finds the values for which every property holds. A limit is no error: the result then has what is known so
    /// far.
    ///
    /// ```
    /// use timecone::{LoadOptions, Model, Options, SynthOptions};
    ///
    /// let text = "param a in [0, 40], b in [0, 40]; clock c;
    ///     mode first { invariant c <= a; jump second; }
    ///     mode second { invariant c <= a + b; }
    ///     init first where c == 0;
    ///     assert in_time: c <= 50;";
    /// let model = Model::parse(text, &LoadOptions::default())?;
    /// let synthesis = model.synth(&SynthOptions::default(), &Options::default())?;
    /// assert!(synthesis.is_complete() && synthesis.to_text().contains("a + b <= 50"));
    /// # Ok::<(), timecone::Error>(())
    /// ```
    pub fn synth(&self, wanted: &SynthOptions, options: &Options) -> Result<Synthesis, Error> {
        let started = Instant::now();
        let horizon = options.exact_horizon()?;
        options.run(|budget| {
            let Sweeping { model, names, variables, space, domain } = self.sweeping(wanted)?;
            let settings = options.settings(&model)?;
            let sweep =
                Sweep { subject: model.subject(horizon.as_ref(), model.balanced_units())?, variables };
            let progress = |activity| options.report(activity, started);
            let report = |shares| options.report_result(|| explain::shares_in_words(&shares));
            let paving = pave(&sweep, (&space, &domain), &settings, budget, &progress, &report);
            let reason = (!paving.shares.are_complete()).then(|| match budget.poll() {
                Err(cause) => cause.to_string(),
                Ok(()) => "the rest was neither proved nor refuted in the time allowed".to_owned(),
            });
            Ok(Synthesis {
                model,
                wanted: wanted.clone(),
                names,
                space,
                domain,
                sweep,
                safe: paving.safe.into_iter().map(|(_, region)| region).collect(),
                points: paving.points,
                estimate: Some((paving.shares, paving.unsafe_)),
                reasons: reason.into_iter().collect(),
                elapsed: started.elapsed(),
            })
        })
    }
}
