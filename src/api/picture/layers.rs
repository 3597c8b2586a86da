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
use crate::proof::Proved;
use crate::search::{Engine, Settings, is_constant_rate, period_maps};

/// How long a search for sets that only the picture needs may take.
const PATIENCE: Duration = Duration::from_millis(1_500);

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
    pub fn of_proof(verification: &Verification) -> Option<Self> {
        let result = verification.properties.iter().find(|result| result.verdict() == Verdict::Safe)?;
        let span = span(verification.exact_horizon());
        Some(Self {
            proved: result.proved()?.clone(),
            caption: format!(
                "Regions: the proof of {}. They hold every reachable state, {span}.",
                result.name()
            ),
        })
    }

    /// The sets that a short search finds. Time steps follow a bounded run most closely, so they go first,
    /// unless the model is a time-triggered loop.
    pub fn search(
        model: &Model,
        horizon: Option<&Rational>,
        options: &Options,
    ) -> Result<Option<Self>, Error> {
        let deadline = Instant::now() + PATIENCE;
        let proved = model.with_decider(horizon, options, |decider, budget| {
            let budget = budget.until(deadline);
            let settings = decider.settings.clone();
            let suits_steps =
                || !is_constant_rate(&model.network) && period_maps(decider.modes.system).is_empty();
            if horizon.is_some() && settings.engine == Engine::Auto && suits_steps() {
                let is_affordable = model.variables().len() <= FINE_VARIABLES;
                let tolerance = settings.tolerance.or(is_affordable.then_some(FINE));
                decider.settings = Settings { engine: Engine::Flowpipe, tolerance, ..settings.clone() };
                if let Ok((proved, _)) = decider.bound(&budget.share(0.7)) {
                    return Ok(Some(proved));
                }
                decider.settings = settings;
            }
            Ok(decider.bound(&budget).ok().map(|(proved, _)| proved))
        })?;
        let caption = format!("Regions: checked bounds on the reachable states, {}.", span(horizon));
        Ok(proved.map(|proved| Self { proved, caption }))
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
        let regions = Regions::of(&ModeCache::new(&subject.system()), &self.proved, budget).ok()?;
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
