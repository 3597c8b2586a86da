//! The evidence behind brackets: saving it, confirming it, and showing its runs.

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashSet;

use super::{BoundOptions, Bounds};
use crate::api::check::check_cited;
use crate::api::number::public;
use crate::api::simulate::Spacing;
use crate::api::{Ending, Error, Model, Options, Proof, Quantity, Simulation, explain};
use crate::export::number;
use crate::flowpipe::ModeCache;
use crate::model::{Formula, Network, Property, Side, Subject};
use crate::proof::file::{self, BoundClaim, Decoder, Encoder, Number};
use crate::proof::{Bracket, Evidence};
use crate::search::Extreme;

impl Bounds {
    /// The evidence for both ends of each bracket.
    pub fn proof(&self) -> Proof {
        let network = self.checked.network();
        let mut encoder = Encoder::new(&network, &self.checked);
        let mut claims = Vec::new();
        for end in &self.ends {
            let objective = end.bracket.objective();
            for limit in end.bracket.proved().into_iter().chain(end.bracket.reached()) {
                claims.push(BoundClaim {
                    of: objective.name.clone(),
                    side: objective.side,
                    value: Number(objective.side.signed(limit.level())),
                    evidence: encoder.add(limit.evidence()),
                });
            }
        }
        let BoundOptions { of, filter, .. } = self.wanted.clone();
        Proof(encoder.finish().with_bounds(file::Bounds {
            of,
            filter,
            gap: Number(self.gap.clone()),
            claims,
        }))
    }

    /// The run behind each reached value, sampled every `step` or else about twenty times. An expression that is
    /// not just a name is among its outputs.
    pub fn worst_runs(&self, step: Option<f64>) -> Result<Simulation, Error> {
        // The inputs at a run's end are chosen so that it breaks a property, so each run is given one.
        let mut written = self.model.network.written().clone();
        let names: FxHashSet<_> = Quantity::all(&written).map(|it| it.name(&written).to_owned()).collect();
        written.outputs.extend(self.expressions.iter().filter(|it| !names.contains(&it.name)).cloned());
        let mut runs = Vec::new();
        for (end, objective) in self.ends.iter().zip(&self.model.network.written().objectives) {
            let Some(reached) = end.bracket.reached() else { continue };
            let Evidence::Run(run) = reached.evidence() else { continue };
            let symbol = if objective.side == Side::Min { "<=" } else { ">=" };
            let name =
                format!("{} {symbol} {}", objective.name, number(&objective.side.signed(reached.level())));
            written
                .properties
                .push(Property { name: name.clone(), bad: objective.attaining(reached.level()) });
            runs.push((name, &**run));
        }
        let shown = Network { written: Some(written.into()), ..(*self.model.network).clone() };
        let mut model = self.model.clone();
        model.network = shown.into();
        let subject = Subject { model: model.network.clone(), ..self.checked.clone() };
        let named = runs.iter().map(|(name, run)| (name.as_str(), *run));
        model.replay(&subject, named, Ending::Reaches, Spacing::of(step))
    }
}

impl Proof {
    /// What was asked of [`Model::bound`], if this is its evidence.
    pub fn bound_options(&self) -> Option<BoundOptions> {
        let file::Bounds { of, filter, gap, .. } = self.0.bounds.as_ref()?;
        Some(BoundOptions { of: of.clone(), filter: filter.clone(), gap: public(&gap.0) })
    }
}

impl Model {
    /// Confirms the brackets that a proof claims for the `wanted` expressions, which
    /// [`Proof::bound_options`] gives. An end that the checker rejects is left out, with a reason.
    ///
    /// Of the options, only the horizon and the limits matter.
    pub fn check_bounds(
        &self,
        proof: &Proof,
        wanted: &BoundOptions,
        options: &Options,
    ) -> Result<Bounds, Error> {
        let started = Instant::now();
        let gap = wanted.exact_gap()?;
        let horizon = options.exact_horizon()?;
        let is_saved =
            proof.bound_options().is_some_and(|it| it.of == wanted.of && it.filter == wanted.filter);
        let saved =
            |error: Error| error.with_help("this text is from the proof, which may be for another model");
        let (model, expressions) =
            self.bounding(wanted).map_err(|error| if is_saved { saved(error) } else { error })?;
        let file = &proof.0;
        let units = Arc::new(file.units_of(&model.network));
        let mut brackets = Bracket::all(&model.subject(horizon.as_ref(), units.clone())?);
        let system = model.subject(file.horizon.as_ref().map(|claimed| &claimed.0), units)?.system();
        let mut claims = Vec::new();
        for claim in file.bounds.iter().flat_map(|bounds| &bounds.claims) {
            let is_about =
                |it: &Bracket| it.objective().name == claim.of && it.objective().side == claim.side;
            let index = brackets.iter().position(is_about);
            claims.extend(index.map(|index| (claim, index, claim.side.signed(&claim.value.0))));
        }
        // All claims that cite one certificate share its check.
        claims.sort_by_key(|(claim, ..)| claim.evidence);
        let shares_check = |a: &(&BoundClaim, _, _), b: &(&BoundClaim, _, _)| {
            a.0.evidence == b.0.evidence && matches!(a.0.evidence, file::Evidence::Certificate(_))
        };
        let mut reasons = Vec::from_iter(explain::missing_horizon(file, horizon.as_ref()));
        options.run(|budget| {
            options.report("checker", started);
            let modes = ModeCache::new(&system);
            let decoder = Decoder::new(file, system.network());
            for group in claims.chunk_by(shares_check) {
                let cited = group[0].0.evidence;
                let beyond = |(_, index, level): &(_, usize, _)| {
                    let objective = &model.network.objectives[*index];
                    let is_run = matches!(cited, file::Evidence::Run(_));
                    system.units().rescaled_formula(&if is_run {
                        objective.attaining(level)
                    } else {
                        objective.exceeding(level)
                    })
                };
                let bad = Formula::any(group.iter().map(beyond));
                let decoder = decoder.as_ref().map_err(|fault| fault.clone().into());
                let checked = decoder.and_then(|decoder| check_cited(decoder, &modes, &bad, cited, budget));
                for (claim, index, level) in group {
                    let admitted = match &checked {
                        Ok(evidence) => brackets[*index]
                            .admit(level.clone(), evidence.clone())
                            .map_err(|it| explain::mismatch(&it)),
                        Err(rejection) => Err(explain::rejection(&system, rejection)),
                    };
                    reasons.extend(
                        admitted.err().map(|reason| format!("{} {}: {reason}", claim.side.name(), claim.of)),
                    );
                }
            }
            Ok(())
        })?;
        Ok(Bounds {
            model,
            wanted: wanted.clone(),
            expressions,
            gap,
            horizon,
            checked: system.subject().clone(),
            ends: brackets
                .into_iter()
                .map(|bracket| Extreme { bracket, diverges_past: None, loose_beside: None })
                .collect(),
            reasons,
            elapsed: started.elapsed(),
        })
    }
}
