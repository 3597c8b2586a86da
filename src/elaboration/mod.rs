//! Elaboration: writes accepted evidence out as a certificate, which the stand-alone checker in `checker/` reads.
//!
//! A proof file leaves the multipliers of its implications and the sets of its time steps to be recomputed. A
//! certificate has the composed automaton in the model's own units, and a sum of premises for each obligation.
//! `docs/certificates.md` has the format. Nothing here is trusted: a fault makes a certificate that is refused.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`automaton`] | The field `model` |
//! | [`plan`], [`translation`] | The nodes of a proof in the certificate's terms |
//! | [`periods`], [`polytope`] | Invariant polytopes in place of a `loop` |
//! | [`node`], [`steps`], [`cover`] | The obligations of a node, of its flowpipe, and of a set that must lie in nodes |
//! | [`context`], [`separation`], [`squares`] | Multipliers over a polyhedron, within a time step, and for quadratic facts |
//! | [`exponential`], [`enclosure`] | The checker's bounds, at a lower precision, so that it accepts what passes here |
//! | [`run`], [`wait`] | Counterexamples |

mod automaton;
mod context;
mod cover;
mod enclosure;
mod exponential;
mod node;
mod obstacle;
mod periods;
mod plan;
mod polytope;
mod run;
mod separation;
mod squares;
mod steps;
mod text;
mod translation;
mod wait;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use serde_json::json;

use self::automaton::Automaton;
use self::context::Context;
use self::cover::{Destination, Prover};
use self::exponential::{Exponentials, SPARE_PLACES};
pub use self::obstacle::Obstacle;
use self::obstacle::{MAX_BYTES, MAX_DIGITS};
use crate::flowpipe::ModeCache;
use crate::limits::Budget;
use crate::model::Subject;
use crate::proof::{Evidence, Proved, Question};

/// The certificate for some questions about one model, of which those with evidence are decided.
pub fn elaborate(questions: &[(&Question, Option<&Evidence>)], budget: &Budget) -> Result<String, Obstacle> {
    let mut proofs: Vec<(&Arc<Proved>, Vec<usize>)> = Vec::new();
    let mut runs = Vec::new();
    for (property, (_, evidence)) in questions.iter().enumerate() {
        match evidence {
            Some(Evidence::Run(run)) => runs.push((&**run, property)),
            Some(Evidence::Proof(proved)) => match proofs.iter_mut().find(|it| Arc::ptr_eq(it.0, proved)) {
                Some((_, properties)) => properties.push(property),
                None => proofs.push((proved, vec![property])),
            },
            None => {}
        }
    }
    if proofs.is_empty() && runs.is_empty() {
        return Err(Obstacle::Undecided);
    }
    let system = Subject { units: Arc::default(), ..questions[0].0.subject().clone() }.system();
    let modes = ModeCache::new(&system);
    let of_proofs = proofs.iter().flat_map(|(it, _)| &it.certificate().nodes).flat_map(|node| node.modes());
    let of_runs = runs.iter().flat_map(|(it, _)| it.moments()).map(|moment| &moment.mode);
    let properties: Vec<_> = questions.iter().map(|(question, _)| question.stated()).collect();
    if proofs.iter().any(|(proved, _)| proved.certificate().reduction.is_some()) {
        return Err(Obstacle::Reduced);
    }
    let automaton = Automaton::new(&modes, &properties, of_proofs.chain(of_runs), budget)?;
    let proofs = proofs.iter().map(|(proved, properties)| proof(&automaton, proved, properties, budget));
    let proofs = proofs.collect::<Result<Vec<_>, _>>()?.join(",\n");
    let runs = runs.iter().map(|(run, property)| run::elaborate(&automaton, run, *property, budget));
    let runs = runs.collect::<Result<Vec<_>, _>>()?.join(",\n");
    let model = automaton.to_json();
    let text = format!(
        "{{\"format\":\"timecone-certificate\",\"version\":1,\n\"model\":{model},\n\
         \"evidence\":{{\"proofs\":[{proofs}],\n\"runs\":[{runs}]}}}}\n"
    );
    if text.len() > MAX_BYTES {
        Err(Obstacle::TooManyBytes)
    } else if text.as_bytes().split(|byte| !byte.is_ascii_digit()).any(|digits| digits.len() > MAX_DIGITS) {
        Err(Obstacle::TooManyDigits)
    } else {
        Ok(text)
    }
}

/// One proof of the evidence, with a line for each node.
fn proof(
    automaton: &Automaton,
    proved: &Proved,
    properties: &[usize],
    budget: &Budget,
) -> Result<String, Obstacle> {
    let exponentials = Exponentials::for_units(&proved.subject().units);
    let plan = periods::plan(automaton, proved, properties, &exponentials, budget)?;
    let prover = Prover { automaton, plan: &plan, properties, exponentials: &exponentials, budget };
    let initial = automaton.initial.iter().enumerate().map(|(index, (mode, rows))| {
        let context = Context::new(automaton.dimension).with(&automaton.modes[*mode].invariant).with(rows);
        prover
            .cover(context, Destination::mode(*mode), plan.start(index))
            .map_err(|_| Obstacle::unshown("an initial set", budget))
    });
    let initial = json!(initial.collect::<Result<Vec<_>, _>>()?);
    let bytes = AtomicUsize::new(0);
    let nodes = (0..plan.nodes.len()).into_par_iter().map(|node| {
        let text = steps::elaborate(&prover, node)?.to_string();
        let is_small = bytes.fetch_add(text.len(), Ordering::Relaxed) <= MAX_BYTES;
        is_small.then_some(text).ok_or(Obstacle::TooManyBytes)
    });
    let nodes = nodes.collect::<Result<Vec<_>, _>>()?.join(",\n");
    let places = exponentials.bits + SPARE_PLACES;
    Ok(format!(
        "{{\"properties\":{},\"places\":{places},\"initial\":{initial},\"nodes\":[\n{nodes}]}}",
        json!(properties)
    ))
}
