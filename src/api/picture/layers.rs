//! The proved sets that a picture shows.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::axes::Axis;
use crate::api::{Error, Model, Options, Regions, Verdict, Verification};
use crate::export::number;
use crate::flowpipe::ModeCache;
use crate::limits::Budget;
use crate::linear::Affine;
use crate::model::LocationId;
use crate::number::Rational;
use crate::projection::{Projection, Screen};
use crate::proof::{self, Proved, Question};
use crate::search::{Engine, Purpose, is_constant_rate, narrow, period_maps};

/// How long sets that only the picture needs are refined.
pub(super) const PATIENCE: Duration = Duration::from_millis(1_500);
/// How long they are sought if the picture would else have none.
pub(super) const LAST_RESORT: Duration = Duration::from_secs(15);

/// With up to this many variables, that is long enough for fine steps.
const FINE_VARIABLES: usize = 4;
/// The tolerance of a fine step: about a pixel.
const FINE: f64 = 0.004;

/// A report states the invariants of a proof with at most this many variables.
const READABLE_VARIABLES: usize = 8;
/// The proof must also have at most this many nodes, which keeps that to about a second.
const READABLE_NODES: usize = 1_000;

/// Checked sets that contain every reachable state, up to a horizon if there is one.
pub(super) struct Layer {
    proved: Arc<Proved>,
    caption: String,
}

/// A layer, projected onto some planes.
pub(super) struct ProjectedLayer {
    /// By the locations of the written automata.
    pub projections: BTreeMap<Arc<[LocationId]>, Projection>,
    pub caption: String,
}

fn span(horizon: Option<&Rational>) -> String {
    horizon.map_or("for all time".to_owned(), |horizon| format!("up to time {}", number(horizon)))
}

/// Makes a projection cover another one too.
fn absorb(whole: &mut Projection, part: Projection) {
    for (range, [low, high]) in whole.ranges.iter_mut().zip(part.ranges) {
        *range = [range[0].min(low), range[1].max(high)];
    }
    whole.polygons.iter_mut().zip(part.polygons).for_each(|(polygons, more)| polygons.extend(more));
}

impl Layer {
    /// The sets in the proof of the first safe property.
    fn of_proof(verification: &Verification) -> Option<Self> {
        let result = verification.properties.iter().find(|result| result.verdict() == Verdict::Safe)?;
        Some(Self::proving(result.name(), result.proved().filter(|it| it.invariant().is_ok())?.clone()))
    }

    /// Sets that were made to bound the reachable states.
    pub fn bounding(proved: Arc<Proved>) -> Self {
        let span = span(proved.subject().horizon.as_ref());
        Self { proved, caption: format!("Regions: checked bounds on the reachable states, {span}.") }
    }

    fn proving(property: &str, proved: Arc<Proved>) -> Self {
        let span = span(proved.subject().horizon.as_ref());
        Self {
            proved,
            caption: format!("Regions: the proof of {property}. They hold every reachable state, {span}."),
        }
    }

    /// The sets of `reach`. If a property is safe and those do not show it, they are the sets of its proof.
    pub fn main(
        model: &Model,
        verification: Option<&Verification>,
        horizon: Option<&Rational>,
        options: &Options,
    ) -> Result<Option<Self>, Error> {
        let safe =
            verification.iter().flat_map(|it| &it.properties).position(|it| it.verdict() == Verdict::Safe);
        let Some(safe) = safe else { return Self::search(model, horizon, options, LAST_RESORT) };
        let proves = |layer: Self| {
            let question = Question::all(layer.proved.subject()).swap_remove(safe);
            let system = question.subject().system();
            let check = |budget: &Budget| {
                let certificate = layer.proved.certificate().clone();
                Ok(proof::check(&ModeCache::new(&system), &question.property().bad, certificate, budget).ok())
            };
            Some(Self::proving(&question.property().name, options.run(check).ok()??.into()))
        };
        Ok(Self::search(model, horizon, options, PATIENCE)?
            .and_then(proves)
            .or_else(|| Self::of_proof(verification?)))
    }

    /// The sets that `reach` finds with little refinement, if it finds any within `longest`. Time steps follow a
    /// bounded run most closely, so they go first, unless the model is a time-triggered loop.
    pub fn search(
        model: &Model,
        horizon: Option<&Rational>,
        options: &Options,
        longest: Duration,
    ) -> Result<Option<Self>, Error> {
        let started = Instant::now();
        let proved =
            model.with_ranges_as_objectives(false)?.with_decider(horizon, options, |decider, budget| {
                let settings = &decider.settings;
                let mut first = settings.clone();
                let suits_steps =
                    || !is_constant_rate(&model.network) && period_maps(decider.modes.system).is_empty();
                if horizon.is_some() && settings.engine == Engine::Auto && suits_steps() {
                    first.engine = Engine::Flowpipe;
                    first.tolerance =
                        settings.tolerance.or((model.variables().len() <= FINE_VARIABLES).then_some(FINE));
                }
                let purpose = Purpose::of_reach(settings, budget.until(started + PATIENCE));
                Ok(narrow(decider, &first, &purpose, &budget.until(started + longest), &|_| {}).sets.ok())
            })?;
        Ok(proved.map(|(proved, _)| Self::bounding(proved)))
    }

    /// The sets as polyhedra, with the time that they hold for in words. `None` if they are too many to be
    /// read, or the budget ends first.
    pub fn regions(&self, budget: &Budget) -> Option<(Regions, String)> {
        let subject = self.proved.subject();
        if subject.model.variables.len() > READABLE_VARIABLES
            || self.proved.certificate().nodes.len() > READABLE_NODES
        {
            return None;
        }
        let regions = Regions::of(&ModeCache::new(&subject.system()), &self.proved, &[], budget).ok()?;
        Some((regions, span(subject.horizon.as_ref())))
    }

    /// `None` if the budget ends first. Without a horizon the sets have no time, and no axis may be it.
    pub fn project(self, axes: &[Axis], planes: &[[usize; 2]], budget: &Budget) -> Option<ProjectedLayer> {
        let system = self.proved.subject().system();
        let fits = |axis: &Axis| axis.form.iter().all(|form| form.linear.dimension() <= system.dimension());
        let rescaled = |form: Affine| Affine { linear: system.units().rescaled_form(&form.linear), ..form };
        let axes: Vec<_> = axes
            .iter()
            .map(|axis| if fits(axis) { rescaled(axis.scaled()) } else { Rational::ZERO.into() })
            .collect();
        let parts =
            Screen { axes: &axes, planes }.proof(&ModeCache::new(&system), &self.proved, budget).ok()?;
        let mut projections = BTreeMap::new();
        for (locations, part) in parts {
            match projections.entry(system.network().shown(&locations).into()) {
                Entry::Vacant(entry) => drop(entry.insert(part)),
                Entry::Occupied(mut entry) => absorb(entry.get_mut(), part),
            }
        }
        Some(ProjectedLayer { projections, caption: self.caption })
    }
}
