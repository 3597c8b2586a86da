//! Proofs of safety: inductive invariants, as lists of nodes.
//!
//! A node has an entry set in one mode, and *parts* that contain the states of each wait from there, until the
//! wait is handed over to another node. The initial states lie in entry sets, and so does the image of each part
//! under each jump. By induction on a run, each of its states is in a part, and no part has a bad state.

use num_traits::One;
use serde_json::Value;

use crate::context::Context;
use crate::flowpipe::{Exponentials, Flowpipe};
use crate::interval::Grid;
use crate::json::Json;
use crate::model::{Mode, Model, Update};
use crate::polynomial::Fact;
use crate::vector::{Number, Vector};
use crate::{Error, Result, require, within};

/// Checks a proof, and returns the indices of the properties that it is about.
pub fn check(model: &Model, json: &Value) -> Result<Vec<usize>> {
    let entry = |node: &Value| {
        Ok((node["mode"].index(model.modes.len())?, node.each("entry", |it| it.fact(model.width()))?))
    };
    let proof = Proof {
        model,
        grid: Grid::read(json)?,
        properties: json.each("properties", |property| property.index(model.properties.len()))?,
        entries: json.each("nodes", entry)?,
        identity: (0..model.width()).map(Vector::unit).collect(),
    };
    json.pairs("initial", &model.initial, |(mode, facts), cover| {
        let context = Context::new(model.width()).with(0, &model.modes[*mode].invariant).with(0, facts);
        proof.cover(context, None, Some((*mode, &proof.identity, 0)), cover)
    })?;
    let mut exponentials = Exponentials::new();
    for (index, json) in json.list("nodes")?.iter().enumerate() {
        let mode = &model.modes[proof.entries[index].0];
        within("nodes", index, Node { proof: &proof, index, mode, json }.check(&mut exponentials))?;
    }
    Ok(proof.properties)
}

struct Proof<'a> {
    model: &'a Model,
    grid: Grid,
    properties: Vec<usize>,
    /// The mode and the entry set of each node.
    entries: Vec<(usize, Vec<Fact>)>,
    identity: Vec<Vector>,
}

/// Where some states must lie after a reset: its mode, its values, and the least index of a node.
type Destination<'a> = (usize, &'a [Vector], usize);

/// A wait that passes through a state, and satisfies each of some facts at times that come ever closer to it.
struct Motion<'a> {
    mode: &'a Mode,
    facts: &'a [Fact],
    /// Whether those times are after the state, or before it.
    is_after: bool,
}

impl Motion<'_> {
    /// Adds a lemma to the context. One kind is new here. It takes a form `f` that is not positive at the state
    /// and not negative nearby. Then `f` cannot be falling towards those times, so any bound `r` on that rate is
    /// not negative at the state. If `r` is not positive either, the same holds for a bound on its own rate.
    fn learn(motion: Option<&Self>, context: &mut Context<'_>, lemma: &Value) -> Result {
        let Some(face) = lemma.get("face") else { return context.learn(lemma) };
        let Some((motion, flow)) = motion.and_then(|it| Some((it, it.mode.flow.as_ref()?))) else {
            return require(false, "a lemma is about a wait, and there is none");
        };
        let width = flow.values.len();
        let moving =
            Context::new(width).with(0, &motion.mode.invariant).with(flow.choices.len(), &flow.constraints);
        let closed = Context { premises: closure(&moving.premises), ..moving };
        let mut form = motion.facts[face.index(motion.facts.len())?].form()?;
        let sign = if motion.is_after { -Number::one() } else { Number::one() };
        for rate in lemma.list("rates")? {
            let bound = rate["bound"].form(width)?;
            context.shows(&Fact::new(form.negated(), false), &rate["zero"])?;
            closed.shows(
                &Fact::new(bound.clone().plus(&sign, &form.times(&flow.values)), false),
                &rate["proof"],
            )?;
            context.premises.push(Fact::new(bound.clone(), false));
            form = bound;
        }
        Ok(())
    }
}

/// The premises with none strict but the first, `1 > 0`.
fn closure(premises: &[Fact]) -> Vec<Fact> {
    premises[..1].iter().cloned().chain(premises[1..].iter().map(Fact::closure)).collect()
}

/// Checks that the flow does not take a fact below zero, given that it is among the premises of `context`.
fn is_kept(context: &Context<'_>, flow: &Update, fact: &Fact, proof: &Value) -> Result {
    let face = context.with(flow.choices.len(), &flow.constraints).with(0, &[fact.complement()]);
    let rate = Fact { polynomial: fact.polynomial.derivative(&flow.values), is_strict: false };
    Context { premises: closure(&face.premises), ..face }.shows(&rate, proof)
}

impl Proof<'_> {
    /// Checks that the states of a context go to entry sets, or with no destination, that there are none. The
    /// cover is a tree of case splits, in prefix order.
    fn cover(
        &self,
        context: Context<'_>,
        motion: Option<&Motion<'_>>,
        to: Option<Destination<'_>>,
        json: &Value,
    ) -> Result {
        let mut open = vec![context];
        for (index, item) in json.items()?.iter().enumerate() {
            let mut context = open.pop().ok_or_else(|| Error::Refused("a cover is too long".to_owned()))?;
            let result = if let Some(cut) = item.get("split") {
                let cut = cut.fact(context.width);
                cut.map(|cut| open.extend([context.with(0, &[cut.complement()]), context.with(0, &[cut])]))
            } else if let Some(node) = item.get("node") {
                let node = node.index(self.entries.len())?;
                let (own, entry) = &self.entries[node];
                let Some((_, values, _)) = to.filter(|(mode, _, first)| mode == own && node >= *first) else {
                    return require(false, "a cover names a node to which its states may not go");
                };
                item.pairs("proofs", entry, |fact, proof| context.shows(&fact.after(values), proof))
            } else if item.is_object() {
                Motion::learn(motion, &mut context, item).map(|()| open.push(context))
            } else {
                context.refutes(item)
            };
            within("item", index, result)?;
        }
        require(open.is_empty(), "a cover leaves a case open")
    }
}

struct Node<'a> {
    proof: &'a Proof<'a>,
    index: usize,
    mode: &'a Mode,
    json: &'a Value,
}

impl Node<'_> {
    /// The destination of a wait that goes on in a node with at least this index.
    fn onward(&self, first: usize) -> Option<Destination<'_>> {
        Some((self.proof.entries[self.index].0, &self.proof.identity, first))
    }

    fn check(&self, exponentials: &mut Exponentials) -> Result {
        let Self { proof, mode, json, .. } = *self;
        let width = proof.model.width();
        let inside = Context::new(width).with(0, &mode.invariant);
        let mut start = inside.with(0, &proof.entries[self.index].1);
        let Some(flow) = &mode.flow else { return self.part(start, false, &[], &json["arrival"]) };
        // If the entry set is a part of its own, the other parts are only for waits of positive length.
        let has_moved = json.get("arrival").is_some();
        if has_moved {
            self.part(start.clone(), false, &[], &json["arrival"])?;
        }
        let departure = Motion { mode, facts: &inside.premises, is_after: true };
        for (index, lemma) in json.list("lemmas")?.iter().enumerate() {
            within("lemmas", index, Motion::learn(has_moved.then_some(&departure), &mut start, lemma))?;
        }
        let initially = |item: &Value| {
            let fact = item["fact"].fact(width)?;
            start.shows(&fact, &item["start"]).map(|()| fact)
        };
        let walls = json.each("walls", initially)?;
        require(walls.iter().all(|wall| !wall.is_strict), "a wall is strict")?;
        let bound = json.each("bound", initially)?;
        let cell = inside.with(0, &walls).with(0, &bound);
        json.pairs("bound", &bound, |fact, item| is_kept(&cell, flow, fact, &item["flow"]))?;
        let Some(steps) = json.get("flowpipe") else {
            return self.part(cell, has_moved, &walls, &json["part"]);
        };

        let allowed =
            Context::new(width).with(flow.choices.len(), &flow.constraints).learning(steps, "choices")?;
        let early = steps.each("early", initially)?;
        let hull = steps.each("hull", |fact| fact.fact(width))?;
        let domain = [&mode.invariant[..], &walls].concat();
        let times = steps.each("steps", |step| step["time"].number())?;
        require(!times.is_empty(), "a flowpipe has no step")?;
        let check_part = |flowpipe: &Flowpipe<'_>, early: &[Fact], json: &Value| {
            let context = Context { flowpipe: Some(flowpipe), ..cell.clone() };
            json.pairs("early", early, |fact, it| {
                is_kept(&context.with(0, &[fact.closure()]), flow, fact, it)
            })?;
            let context = context.with(0, early);
            json.pairs("hull", &hull, |fact, proof| context.shows(fact, proof))?;
            self.part(context, has_moved, &walls, json)
        };
        let mut flowpipe = Flowpipe::new(proof.grid, exponentials, flow, &allowed.premises, &start.premises);
        let mut lasting = early.len();
        for (index, step) in steps.list("steps")?.iter().enumerate() {
            // An early fact holds for as long as each step has a proof for it.
            lasting = lasting.min(step.list("early")?.len());
            within(
                "steps",
                index,
                flowpipe.advance(&times[index]).and_then(|()| check_part(&flowpipe, &early[..lasting], step)),
            )?;
            flowpipe.arrive(&domain)?;
        }
        let Some(tail) = steps.get("tail") else {
            let context = Context { flowpipe: Some(&flowpipe), ..cell.with(0, &early[..lasting]) };
            return proof.cover(context, None, self.onward(0), &steps["next"]);
        };
        // Each later state was in the hull one period before. The tail is the hull's image, and lies in it too.
        let mut flowpipe = Flowpipe::new(proof.grid, exponentials, flow, &allowed.premises, &hull);
        for time in &times[..=tail["period"].index(times.len())?] {
            flowpipe.advance(time)?;
        }
        flowpipe.arrive(&[])?;
        check_part(&flowpipe, &[], tail)
    }

    /// Checks that a part has no bad state, and that all that jumps from it or crosses a wall is covered.
    fn part(&self, context: Context<'_>, has_moved: bool, walls: &[Fact], json: &Value) -> Result {
        let Self { proof, mode, .. } = *self;
        let held = context.premises.clone();
        let arrival = has_moved.then_some(Motion { mode, facts: &held, is_after: false });
        let context = context.learning(json, "lemmas")?;
        let bad: Vec<_> = proof.properties.iter().flat_map(|&property| &mode.bad[property]).collect();
        json.pairs("bad", &bad, |bad, cover| {
            proof.cover(context.with(0, bad), arrival.as_ref(), None, cover)
        })?;
        json.pairs("jumps", &mode.jumps, |(target, jump), cover| {
            let enabled = context.with(jump.choices.len(), &jump.constraints);
            proof.cover(enabled, arrival.as_ref(), target.map(|target| (target, &jump.values[..], 0)), cover)
        })?;
        json.pairs("walls", walls, |wall, cover| {
            let beyond = [wall.complement().closure()];
            let crossing = Motion { mode, facts: &beyond, is_after: true };
            proof.cover(context.with(0, &beyond), Some(&crossing), self.onward(self.index + 1), cover)
        })
    }
}
