//! The evidence behind safe regions and unsafe points: saving it, confirming it, and showing its runs.

use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;

use super::sweeping::Sweeping;
use super::{SynthOptions, Synthesis};
use crate::api::check::check_cited;
use crate::api::number::{private, public};
use crate::api::simulate::Spacing;
use crate::api::{Ending, Error, Model, Options, Proof, Simulation, explain};
use crate::flowpipe::ModeCache;
use crate::linear::{Constraint, Linear};
use crate::model::Formula;
use crate::proof::file::{self, Decoder, Encoder, Number, PointClaim, RegionClaim, Varied};
use crate::proof::{Evidence, Settled, Sweep};

impl Synthesis {
    /// The evidence for each safe region and each unsafe point.
    pub fn proof(&self) -> Proof {
        let subject = &self.sweep.subject;
        let network = subject.network();
        let mut encoder = Encoder::new(&network, subject);
        let k = self.names.len();
        let safe =
            self.safe.iter().map(|region| RegionClaim::new(region.rows(), k, encoder.add(region.evidence())));
        let safe = safe.collect();
        let points = self.points.iter().map(|point| PointClaim {
            values: point.values().iter().cloned().map(Number).collect(),
            evidence: encoder.add(point.evidence()),
        });
        let points = points.collect();
        let exact = |(low, high): &(_, _)| Some((Number(private(low).ok()?), Number(private(high).ok()?)));
        let range = |axis: usize| self.wanted.over.get(axis)?.1.as_ref().and_then(exact);
        let over = self
            .names
            .iter()
            .enumerate()
            .map(|(axis, name)| Varied { name: name.clone(), range: range(axis) });
        Proof(encoder.finish().with_synthesis(file::Synthesis { over: over.collect(), safe, points }))
    }

    /// The run behind each unsafe point, sampled every `step` or else about twenty times.
    pub fn counterexamples(&self, step: Option<f64>) -> Result<Simulation, Error> {
        let subject = &self.sweep.subject;
        let network = subject.network();
        let runs = self.points.iter().filter_map(|point| {
            let Evidence::Run(run) = point.evidence() else { return None };
            let last = run.moments().last()?;
            // The run was validated against the union of the bad sets, and floats tell which one it is in.
            let valuation = network.valuation(0.0, &last.state, &vec![0.0; network.inputs.len()]);
            let shortfall = |bad: &Formula| valuation.shortfall(bad, &last.mode.locations);
            let broken =
                network.properties.iter().min_by(|a, b| shortfall(&a.bad).total_cmp(&shortfall(&b.bad)))?;
            Some((broken.name.as_str(), &**run))
        });
        self.model.replay(subject, runs, Ending::Violates, Spacing::of(step))
    }
}

impl Proof {
    /// What was asked of [`Model::synth`], if this is its evidence.
    pub fn synth_options(&self) -> Option<SynthOptions> {
        let varied = |Varied { name, range }: &Varied| {
            (name.clone(), range.as_ref().map(|(low, high)| (public(&low.0), public(&high.0))))
        };
        Some(SynthOptions { over: self.0.synthesis.as_ref()?.over.iter().map(varied).collect() })
    }
}

impl Model {
    /// Confirms the safe regions and the unsafe points that a proof from [`Synthesis::proof`] claims. One that the
    /// checker rejects is left out, with a reason.
    ///
    /// Of the options, only the horizon and the limits matter. The horizon must be that of the proof.
    pub fn check_synthesis(&self, proof: &Proof, options: &Options) -> Result<Synthesis, Error> {
        let started = Instant::now();
        let file = &proof.0;
        let (Some(wanted), Some(claims)) = (proof.synth_options(), &file.synthesis) else {
            return Err(Error::input("this proof is not from `synth`"));
        };
        let horizon = options.exact_horizon()?;
        let Sweeping { model, names, variables, space, domain } = self.sweeping(&wanted)?;
        let units = Arc::new(file.units_of(&model.network));
        let sweep = Sweep { subject: model.subject(horizon.as_ref(), units)?, variables };
        let k = names.len();
        let equations = |point: &PointClaim| {
            let rows = point
                .values
                .iter()
                .enumerate()
                .map(|(i, value)| Constraint::equal(Linear::unit(i), value.0.clone()));
            (point.values.len() == k).then(|| rows.collect())
        };
        let regions = claims
            .safe
            .iter()
            .zip(1..)
            .map(|(it, number)| (("safe region", number), it.rows(k), it.evidence));
        let points = claims
            .points
            .iter()
            .zip(1..)
            .map(|(it, number)| (("unsafe point", number), equations(it), it.evidence));
        let listed: Vec<_> = regions.chain(points).collect();
        let outcomes: Vec<Result<Settled, String>> = options.run(|budget| {
            options.report("checker", started);
            let confirm = |rows: Option<Vec<Constraint>>, cited| {
                let asked = sweep.question(rows.ok_or("it does not have one number for each name")?);
                let system = asked.question().subject().system();
                let bad = &asked.question().property().bad;
                let evidence = Decoder::new(file, system.network())
                    .map_err(Into::into)
                    .and_then(|decoder| check_cited(&decoder, &ModeCache::new(&system), bad, cited, budget));
                let evidence = evidence.map_err(|rejection| explain::rejection(&system, &rejection))?;
                asked.settle(evidence).map_err(|mismatch| explain::mismatch(&mismatch))
            };
            let outcome = |((kind, number), rows, cited): ((&str, usize), _, _)| {
                let is_point = matches!(cited, file::Evidence::Run(_));
                let settled = if is_point == (kind == "unsafe point") {
                    confirm(rows, cited)
                } else {
                    Err("it cites the wrong kind of evidence".to_owned())
                };
                settled.map_err(|reason: String| format!("{kind} {number}: {reason}"))
            };
            Ok(listed.into_par_iter().map(outcome).collect())
        })?;
        let mut synthesis = Synthesis {
            model,
            wanted,
            names,
            space,
            domain,
            sweep,
            safe: Vec::new(),
            points: Vec::new(),
            estimate: None,
            reasons: Vec::from_iter(explain::missing_horizon(file, horizon.as_ref())),
            elapsed: started.elapsed(),
        };
        synthesis.reasons.extend(outcomes.is_empty().then(|| "the proof claims nothing".to_owned()));
        for outcome in outcomes {
            match outcome {
                Ok(Settled::Safe(region)) => synthesis.safe.push(region),
                Ok(Settled::Unsafe(point)) => synthesis.points.push(point),
                Err(reason) => synthesis.reasons.push(reason),
            }
        }
        Ok(synthesis)
    }
}
