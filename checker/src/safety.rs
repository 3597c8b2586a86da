//! Proofs of safety: inductive invariants, as lists of nodes.
//!
//! A node has an entry set in one mode, and *parts* that contain the states of each wait from there, until the
//! wait is handed over to another node. The initial states lie in entry sets, and so does the image of each part
//! under each jump. By induction on a run, each of its states is in a part, and no part has a bad state.

use serde_json::Value;

use crate::{Context, Exponentials, Fact, Flowpipe, Grid, Json, Mode, Model, Update, Vector};
use crate::{Result, refused, require, within};

/// Checks a proof, and returns the indices of the properties that it is about.
pub fn check(model: &Model, json: &Value) -> Result<Vec<usize>> {
    let width = model.width;
    let entry = |node: &Value| node.each("entry", |fact| fact.fact(width));
    let entries = json.each("nodes", |node| Ok((node["mode"].index(model.modes.len())?, entry(node)?)))?;
    let properties = json.each("properties", |property| property.index(model.properties.len()))?;
    require(properties.is_sorted_by(|a, b| a < b), "the properties are out of order")?;
    let proof = Proof { grid: json.grid()?, properties, entries, identity: Vector::units(width) };
    json.pairs("initial", &model.initial, |(mode, facts), cover| {
        let context = Context::new(width).with(0, &model.modes[*mode].invariant).with(0, facts);
        proof.cover(context, None, Some((*mode, &proof.identity, 0)), cover)
    })?;
    let mut exponentials = Exponentials::new();
    for (index, json) in json.list("nodes")?.iter().enumerate() {
        let mode = &model.modes[proof.entries[index].0];
        within("nodes", index, Node { proof: &proof, index, mode, json }.check(&mut exponentials))?;
    }
    Ok(proof.properties)
}

struct Proof {
    grid: Grid,
    properties: Vec<usize>,
    /// The mode and the entry set of each node.
    entries: Vec<(usize, Vec<Fact>)>,
    identity: Vec<Vector>,
}

/// Where some states must go: to a mode, through the values of a reset, and to nodes from an index on. With
/// `None`, there must be no such states.
type Destination<'a> = Option<(usize, &'a [Vector], usize)>;

/// What is known of a wait through a state: its mode, facts that hold at times ever closer to the state, and
/// whether those times are after it or before it. With `None`, there may be no such wait.
type Motion<'a> = Option<(&'a Mode, &'a [Fact], bool)>;

/// Adds a lemma to a context. One kind is new here. It takes a form `f` that is not positive at the state, and not
/// negative nearby. Then `f` is not falling towards those times, so a bound `r` on that rate is not negative at the
/// state. If `r` is not positive either, the same holds for a bound on its own rate.
fn learn(context: &mut Context, motion: Motion, lemma: &Value) -> Result {
    let Some(face) = lemma.field("face") else { return context.learn(lemma) };
    let Some((Mode { invariant, flow: Some(flow), .. }, facts, is_after)) = motion else {
        return Err(refused("a lemma is about a wait, and there is none"));
    };
    let width = flow.values.len();
    let moving = Context::new(width).with(0, invariant).with(flow.choices.len(), &flow.constraints).closure();
    let mut form = facts[face.index(facts.len())?].form()?;
    for json in lemma.list("rates")? {
        context.shows(&Fact::of(form.negated()), &json["zero"])?;
        let rate = if is_after { form } else { form.negated() }.times(&flow.values);
        form = json["bound"].form(width)?;
        moving.shows(&Fact::of(form.minus(&rate)), &json["proof"])?;
        context.premises.push(Fact::of(form.clone()));
    }
    Ok(())
}

/// Checks that the flow does not take a fact below zero, given that it is among the premises of `context`.
fn is_kept(context: &Context, flow: &Update, fact: &Fact, proof: &Value) -> Result {
    let face = context.with(flow.choices.len(), &flow.constraints).with(0, &[fact.complement()]).closure();
    face.shows(&Fact { polynomial: fact.polynomial.derivative(&flow.values), is_strict: false }, proof)
}

impl Proof {
    /// Checks that the states of a context go to entry sets. A cover is a tree of case splits, in prefix order.
    fn cover(&self, mut context: Context, motion: Motion, to: Destination, json: &Value) -> Result {
        // Each open case keeps some of the premises, and may add one.
        let mut open = vec![(context.premises.len(), None)];
        for (index, item) in json.items()?.iter().enumerate() {
            let (kept, own) = open.pop().ok_or_else(|| refused("a cover is too long"))?;
            context.premises.splice(kept.., own);
            let result = if let Some(cut) = item.field("split") {
                let case = |fact| (context.premises.len(), Some(fact));
                cut.fact(context.width).map(|cut| open.extend([cut.complement(), cut].map(case)))
            } else if let Some(node) = item.field("node") {
                let node = node.index(self.entries.len())?;
                let (own, entry) = &self.entries[node];
                let to = to.filter(|(mode, _, first)| mode == own && node >= *first);
                let (_, values, _) = to.ok_or_else(|| refused("a cover names a node that it may not"))?;
                item.pairs("proofs", entry, |fact, proof| context.shows(&fact.after(values), proof))
            } else if item.is_object() {
                learn(&mut context, motion, item).map(|()| open.push((context.premises.len(), None)))
            } else {
                context.shows(&Fact::absurd(), item)
            };
            within("item", index, result)?;
        }
        require(open.is_empty(), "a cover leaves a case open")
    }
}

struct Node<'a> {
    proof: &'a Proof,
    index: usize,
    mode: &'a Mode,
    json: &'a Value,
}

impl Node<'_> {
    /// The destination of a wait that goes on in a node with at least this index.
    fn onward(&self, first: usize) -> Destination<'_> {
        Some((self.proof.entries[self.index].0, &self.proof.identity, first))
    }

    fn check(&self, exponentials: &mut Exponentials) -> Result {
        let Self { proof, mode, json, .. } = *self;
        let width = proof.identity.len();
        let inside = Context::new(width).with(0, &mode.invariant);
        let mut start = inside.with(0, &proof.entries[self.index].1);
        let Some(flow) = &mode.flow else { return self.part(start, false, &[], &json["arrival"]) };
        // If the entry set is a part of its own, the other parts are only for waits of positive length.
        let has_moved = json.field("arrival").is_some();
        if has_moved {
            self.part(start.clone(), false, &[], &json["arrival"])?;
        }
        let departure = has_moved.then_some((mode, &inside.premises[..], true));
        json.each("lemmas", |lemma| learn(&mut start, departure, lemma))?;
        let initially = |item: &Value| {
            let fact = item["fact"].fact(width)?;
            start.shows(&fact, &item["start"]).map(|()| fact)
        };
        let walls = json.each("walls", initially)?;
        require(walls.iter().all(|wall| !wall.is_strict), "a wall is strict")?;
        let bound = json.each("bound", initially)?;
        let cell = inside.with(0, &walls).with(0, &bound);
        json.pairs("bound", &bound, |fact, item| is_kept(&cell, flow, fact, &item["flow"]))?;
        let Some(steps) = json.field("flowpipe") else {
            return self.part(cell, has_moved, &walls, &json["part"]);
        };

        let mut early = steps.each("early", initially)?;
        let hull = steps.each("hull", |fact| fact.fact(width))?;
        let times = steps.each("steps", |step| step["time"].number())?;
        require(!times.is_empty(), "a flowpipe has no step")?;
        // An early fact holds for as long as each step has a proof for it.
        let part = |flowpipe: &Flowpipe, early: &mut Vec<Fact>, json: &Value| {
            let context = Context { flowpipe: Some(flowpipe), ..cell.clone() };
            let proofs = json.list("early")?.iter();
            let kept: Vec<_> = early.drain(..).zip(proofs).filter(|(_, proof)| !proof.is_null()).collect();
            for (index, (fact, proof)) in kept.into_iter().enumerate() {
                early.push(fact);
                is_kept(&context.with(0, &early[index..]), flow, &early[index], proof)?;
            }
            let context = context.with(0, early);
            json.pairs("hull", &hull, |fact, proof| context.shows(fact, proof))?;
            self.part(context, has_moved, &walls, json)
        };
        let mut flowpipe = Flowpipe::new(proof.grid, exponentials, flow, &start.premises);
        for (index, step) in steps.list("steps")?.iter().enumerate() {
            within("steps", index, flowpipe.advance(&times[index]))?;
            within("steps", index, part(&flowpipe, &mut early, step))?;
            flowpipe.arrive(&[&mode.invariant[..], &walls].concat())?;
        }
        let Some(tail) = steps.field("tail") else {
            let context = Context { flowpipe: Some(&flowpipe), ..cell.with(0, &early) };
            return proof.cover(context, None, self.onward(0), &steps["next"]);
        };
        // Each later state was in the hull one period before. The tail is the hull's image, and lies in it too.
        let mut flowpipe = Flowpipe::new(proof.grid, exponentials, flow, &hull);
        times[..=tail["period"].index(times.len())?].iter().try_for_each(|time| flowpipe.advance(time))?;
        flowpipe.arrive(&[])?;
        part(&flowpipe, &mut Vec::new(), tail)
    }

    /// Checks that a part has no bad state, and that all that jumps from it or crosses a wall is covered.
    fn part(&self, mut context: Context, has_moved: bool, walls: &[Fact], json: &Value) -> Result {
        let Self { proof, mode, .. } = *self;
        let held = context.premises.clone();
        let arrival = has_moved.then_some((mode, &held[..], false));
        json.each("lemmas", |lemma| context.learn(lemma))?;
        let bad: Vec<_> = proof.properties.iter().flat_map(|&property| &mode.bad[property]).collect();
        json.pairs("bad", &bad, |bad, cover| proof.cover(context.with(0, bad), arrival, None, cover))?;
        json.pairs("jumps", &mode.jumps, |(target, jump), cover| {
            let enabled = context.with(jump.choices.len(), &jump.constraints);
            proof.cover(enabled, arrival, target.map(|target| (target, &jump.values[..], 0)), cover)
        })?;
        json.pairs("walls", walls, |wall, cover| {
            let beyond = [Fact { is_strict: false, ..wall.complement() }];
            let crossing = Some((mode, &beyond[..], true));
            proof.cover(context.with(0, &beyond), crossing, self.onward(self.index + 1), cover)
        })
    }
}
