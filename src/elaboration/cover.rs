//! Covers: the case splits and sums which show that a set is empty, or that a reset takes it into entry sets.

use serde_json::{Value, json};

use super::automaton::Automaton;
use super::context::Context;
use super::exponential::Exponentials;
use super::plan::Plan;
use super::{squares, text};
use crate::limits::Budget;
use crate::linear::{Constraint, Quadratic};
use crate::model::Update;
use crate::number::Rational;
use crate::proof::{Hole, Multipliers, NodeId, Target};

/// What the obligations of one proof are about.
pub struct Prover<'a> {
    pub automaton: &'a Automaton<'a>,
    pub plan: &'a Plan,
    pub properties: &'a [usize],
    pub exponentials: &'a Exponentials,
    pub budget: &'a Budget,
}

/// An obligation that was not shown, with its goal if that is one inequality.
#[derive(Default)]
pub struct Stuck(pub Option<Constraint>);

pub type Cover = Vec<Value>;

/// A function that is at most zero, and the index of the premise that says so.
pub type Sublevel<'a> = (&'a Quadratic, usize);

/// Where some states may go: through a reset or none, to the nodes of a mode from an index on.
#[derive(Clone, Copy, Default)]
pub struct Destination<'a> {
    pub reset: Option<&'a Update>,
    /// `None` if there must be no such states.
    pub mode: Option<usize>,
    pub first: usize,
}

impl Destination<'_> {
    /// Any node of a mode, with no reset.
    pub fn mode(mode: usize) -> Self {
        Self { mode: Some(mode), ..Self::default() }
    }
}

fn before(reset: Option<&Update>, row: &Constraint) -> Constraint {
    reset.map_or_else(|| row.clone(), |reset| reset.before(row))
}

/// Adds a split to a cover, and returns the contexts in which the row holds and in which it does not.
fn split<'a>(cover: &mut Cover, context: Context<'a>, row: &Constraint) -> [Context<'a>; 2] {
    cover.push(json!({"split": text::fact(row)}));
    [context.clone().with([row]), context.with(&Vec::from_iter(row.complement()))]
}

impl Prover<'_> {
    /// The cover which shows that the states of a context go to a target.
    pub fn cover(&self, context: Context<'_>, to: Destination<'_>, target: Target) -> Result<Cover, Stuck> {
        let mut cover = Vec::new();
        let mut open = vec![(context, target)];
        while let Some((mut context, target)) = open.pop() {
            self.budget.poll().map_err(|_| Stuck::default())?;
            let refutation = context.refute_at_a_glance(context.rows.len() - 1);
            match (refutation.or_else(|| context.refute(target == Target::Nowhere)), target) {
                (Some(sum), _) => cover.push(sum.into()),
                (None, Target::Nowhere) => return Err(Stuck::default()),
                (None, Target::Node(node)) => cover.extend(self.enter(context, to, node, &[])?),
                (None, Target::Split(index)) => {
                    let given = &self.plan.splits[index.0];
                    let [inside, outside] = split(&mut cover, context, &before(to.reset, &given.cut));
                    open.extend([(outside, given.outside), (inside, given.inside)]);
                }
            }
        }
        Ok(cover)
    }

    /// The cover that goes straight to one node. A link has a gain on one of its own barriers for each of that
    /// node's. Without those, the barriers are shown as for the node's entry set.
    pub fn enter(
        &self,
        mut context: Context<'_>,
        Destination { reset, mode, first }: Destination<'_>,
        NodeId(index): NodeId,
        gains: &[(Sublevel<'_>, &(Rational, Multipliers))],
    ) -> Result<Cover, Stuck> {
        let node = &self.plan.nodes[index];
        if mode != Some(node.mode) || index < first {
            return Ok(vec![context.refute(true).ok_or(Stuck::default())?.into()]);
        }
        let mut cover = Vec::new();
        let mut proofs = Vec::new();
        for row in node.entry.iter().map(|row| before(reset, row)) {
            self.budget.poll().map_err(|_| Stuck::default())?;
            proofs.push(context.prove(&row).ok_or(Stuck(Some(row)))?);
        }
        if node.is_curved {
            let pulled = |it: &Multipliers| Multipliers {
                facts: it.facts.iter().map(|fact| before(reset, fact)).collect(),
                products: it.products.clone(),
            };
            let mut functions = Vec::new();
            for (index, barrier) in node.barriers.functions.iter().enumerate() {
                let function = barrier.function.substitute(|i| reset?.value(i), self.budget);
                let function = function.map_err(|_| Stuck::default())?;
                let mut rest = function.scale(&-Rational::ONE);
                let proof = match gains.get(index) {
                    Some(((own, premise), (gain, multipliers))) => {
                        rest.add_scaled(gain, own);
                        squares::prove(
                            &context,
                            rest,
                            Some((*premise, gain.clone())),
                            multipliers,
                            false,
                            self.budget,
                        )
                    }
                    None => squares::prove(&context, rest, None, &pulled(&barrier.entry), false, self.budget),
                };
                cover.push(
                    json!({"fact": text::sublevel(&function), "proof": proof.ok_or(Stuck::default())?}),
                );
                proofs.push(format!("{}:1", context.rows.len()));
                functions.push((function, context.reserve()));
            }
            for (hole, _) in node.outside_holes() {
                let [inside, outside] = split(&mut cover, context, &before(reset, &hole.rows[0]));
                let (function, premise) = &functions[hole.function];
                cover.push(self.refute_hole(&inside, (function, *premise), &pulled(&hole.multipliers))?);
                proofs.push(format!("{}:1", outside.rows.len() - 1));
                context = outside;
            }
        }
        cover.push(json!({"node": index, "proofs": proofs}));
        Ok(cover)
    }

    /// The refutation of a context in which the multipliers show a barrier to be positive.
    pub fn refute_hole(
        &self,
        context: &Context<'_>,
        (function, premise): Sublevel<'_>,
        multipliers: &Multipliers,
    ) -> Result<Value, Stuck> {
        let given = Some((premise, Rational::ONE));
        squares::prove(context, function.clone(), given, multipliers, true, self.budget)
            .ok_or(Stuck::default())
    }

    /// The cover that cuts each hole out of a context, and leaves each piece to `piece`.
    pub fn around(
        &self,
        mut context: Context<'_>,
        holes: &[Hole],
        barriers: &[Sublevel<'_>],
        piece: &dyn Fn(Context<'_>) -> Result<Cover, Stuck>,
    ) -> Result<Cover, Stuck> {
        let Some((hole, others)) = holes.split_first() else { return piece(context) };
        if let Some(sum) = context.refute(true) {
            return Ok(vec![sum.into()]);
        } else if context.clone().with(&hole.rows).refute(true).is_some() {
            return self.around(context, others, barriers, piece);
        }
        let mut cover = Vec::new();
        for row in hole.rows.iter().flat_map(Constraint::complement) {
            let [outside, inside] = split(&mut cover, context, &row);
            cover.extend(self.around(outside, others, barriers, piece)?);
            context = inside;
        }
        cover.push(self.refute_hole(&context, barriers[hole.function], &hole.multipliers)?);
        Ok(cover)
    }
}
