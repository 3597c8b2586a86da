//! The checker of certificates, which shows that their sets form an inductive invariant with no bad state.
//!
//! A node's rule gives convex sets, its *parts*. The checker shows that every initial set lies in a node,
//! that every wait from a node stays in its parts or is handed over to a node, and that every jump from a
//! part lands in a node. By induction on a run, each of its states is then in some part. Finally, no part has
//! a bad state. Nothing is assumed about the certificate, and the nodes are checked in parallel.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::rules::{Obligation, quadratic, unfold};
use super::{Certificate, Fault, Node, NodeId, Part, Rejection, Rule, Target, meets, shape};
use crate::flowpipe::ModeCache;
use crate::geometry::{ConvexSet, HPolyhedron};
use crate::limits::Budget;
use crate::linear::{Constraint, Relation};
use crate::linearisation::term_ranges;
use crate::model::{Formula, LocatedUnion, ModeId, Subject, Update};

/// A certificate that the checker has accepted, with what it proves. Nothing else can make one.
#[derive(Clone, Debug)]
pub struct Proved {
    certificate: Certificate,
    subject: Subject,
    /// No run of the subject reaches any of these.
    unreached: FxHashSet<Formula>,
}

impl Proved {
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    /// The nodes, if their parts contain every reachable state. Those of a reduced system do not.
    pub fn invariant(&self) -> Result<&[Node], Fault> {
        let nodes = self.certificate.reduction.is_none().then_some(&self.certificate.nodes[..]);
        nodes.ok_or(Fault::Malformed("the proof is about a reduced system"))
    }

    pub fn subject(&self) -> &Subject {
        &self.subject
    }

    /// Whether `bad` is a union of sets that the certificate was checked against.
    pub(super) fn rules_out(&self, bad: &Formula) -> bool {
        bad.disjuncts().iter().all(|part| self.unreached.contains(part))
    }
}

/// Accepts a certificate only if no run of the system reaches `bad`.
pub fn check(
    modes: &ModeCache<'_>,
    bad: &Formula,
    certificate: Certificate,
    budget: &Budget,
) -> Result<Proved, Rejection> {
    match &certificate.reduction {
        None => check_nodes(modes, bad, &certificate, budget)?,
        Some(reduction) => {
            let (system, bad) = reduction.apply(modes.system, bad).map_err(Fault::Malformed)?;
            check_nodes(&ModeCache::new(&system), &bad, &certificate, budget)?
        }
    }
    let unreached = bad.disjuncts().iter().cloned().collect();
    Ok(Proved { certificate, subject: modes.system.subject().clone(), unreached })
}

/// The same for the system that the certificate's nodes are about.
fn check_nodes(
    modes: &ModeCache<'_>,
    bad: &Formula,
    certificate: &Certificate,
    budget: &Budget,
) -> Result<(), Rejection> {
    shape::check(modes.system, certificate)?;
    let checker = Checker { modes, bad: LocatedUnion::new(bad), certificate, budget };
    let is_curved = !modes.system.network().initial.quadrics().is_empty();
    for (index, start) in modes.system.starts()?.iter().enumerate() {
        let target = certificate.starts.get(index).copied().unwrap_or(Target::Nowhere);
        // In a large system, even the test that a set lies in itself would take long.
        if let Target::Node(id) = target
            && (&certificate.nodes[id.0].mode, &certificate.nodes[id.0].entry) == (&start.mode, &start.states)
        {
            continue;
        }
        let initial = is_curved.then(|| modes.system.network().initial.at(&start.mode.locations));
        checker.cover(
            ConvexSet::Polyhedron(HPolyhedron::new(&start.states)),
            (&Update::default(), initial.as_ref()),
            &start.mode,
            target,
            0,
        )?;
    }
    let rejection = certificate.nodes.par_iter().enumerate().find_map_first(|(index, node)| {
        let fault = checker.node(index).err()?;
        // A test that was cut short answers "not shown", so an ended budget is the likelier cause.
        let fault = budget.poll().map_or_else(Fault::from, |()| fault);
        Some(Rejection { node: Some((NodeId(index), node.mode.clone())), fault })
    });
    rejection.map_or(Ok(()), Err)
}

struct Checker<'a> {
    modes: &'a ModeCache<'a>,
    bad: LocatedUnion<'a>,
    certificate: &'a Certificate,
    budget: &'a Budget,
}

impl Checker<'_> {
    /// Checks a node's rule, that its parts have no bad state, and that all that leaves them is covered.
    fn node(&self, index: usize) -> Result<(), Fault> {
        self.budget.poll()?;
        let node = &self.certificate.nodes[index];
        let network = self.modes.system.network();
        let bad: FxHashMap<_, _> = node.modes().map(|mode| (mode, self.bad.at(&mode.locations))).collect();
        unfold(self.modes, node, self.budget, &mut |obligation| match obligation {
            Obligation::HandOver { states, target, after_time } => self.cover(
                states,
                (&Update::default(), None),
                &node.mode,
                target,
                if after_time { 0 } else { index + 1 },
            ),
            Obligation::Part { part, mode, linked, states } => {
                let bad = &bad[&mode.id];
                if *bad != Formula::FALSE && meets(&states.with(&mode.invariant), bad, self.budget)?.is_some()
                {
                    return Err(Fault::MeetsBadSet);
                }
                mode.jumps.iter().enumerate().try_for_each(|(index, jump)| {
                    let enabled = mode.enabled(index, node.arrival_cut && part != Part::Entry);
                    if linked.contains(&index) || states.misses(enabled) {
                        return Ok(());
                    }
                    let exit = node.exits.binary_search_by_key(&(part, index), |exit| (exit.part, exit.jump));
                    let target = exit.map_or(Target::Nowhere, |exit| node.exits[exit].target);
                    if part != Part::Entry
                        && jump.reset.is_identity()
                        && network.is_crossing(&mode.id.locations, &jump.target.locations)
                    {
                        self.check_closed_entries(target)?;
                    }
                    let states =
                        term_ranges(states.with(enabled), &jump.reset, self.modes.system.dimension())?;
                    self.cover(states, (&jump.reset, None), &jump.target, target, 0)
                })
            }
        })?;
        match &node.rule {
            _ if !network.may_chatter => {}
            Rule::Quadratic { bound, .. } => self.check_closed(&node.mode, bound)?,
            Rule::Loop(claim) => {
                claim.phases.iter().try_for_each(|it| self.check_closed(&it.mode, &it.timing))?
            }
            _ => {}
        }
        let Rule::Quadratic { bound, barriers } = &node.rule else { return Ok(()) };
        let mode = self.modes.get(&node.mode)?;
        quadratic::check_links(&mode, bound, barriers, &self.certificate.nodes, self.budget)
    }

    /// Checks that each entry set that `target` names is closed.
    fn check_closed_entries(&self, target: Target) -> Result<(), Fault> {
        let mut open = vec![target];
        let mut seen = FxHashSet::default();
        while let Some(target) = open.pop() {
            self.budget.poll()?;
            match target {
                Target::Split(id) if seen.insert(id.0) => {
                    open.extend([self.certificate.splits[id.0].inside, self.certificate.splits[id.0].outside])
                }
                Target::Node(id) => self
                    .check_closed(&self.certificate.nodes[id.0].mode, &self.certificate.nodes[id.0].entry)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// Checks that a set is closed within a mode's domain. A run may cross borders infinitely often in a finite
    /// time, and then goes on from the limit of its states, which only a closed set is sure to contain.
    fn check_closed(&self, mode: &ModeId, rows: &[Constraint]) -> Result<(), Fault> {
        let mode = self.modes.get(mode)?;
        let is_closed = |row: &Constraint| {
            row.relation != Relation::Lt
                || mode.domain.iter().any(|own| own.subsumes(row))
                || self.modes.system.network().is_at_rest(&row.normal)
        };
        let complaint =
            "a set that runs enter by crossing a border between the cases of a flow is not closed";
        if rows.iter().all(is_closed) { Ok(()) } else { Err(Fault::Malformed(complaint)) }
    }

    /// Checks that `reset` maps `states` into the entry sets that `target` names. Those must belong to nodes
    /// of `mode` whose index is at least `first`. The image is never computed: the constraints of the target
    /// are pulled back through the reset instead. Each split leads only to earlier ones, so the loop ends. With
    /// `only`, the states that do not satisfy that formula need not be covered.
    fn cover(
        &self,
        states: ConvexSet<'_>,
        (reset, only): (&Update, Option<&Formula>),
        mode: &ModeId,
        target: Target,
        first: usize,
    ) -> Result<(), Fault> {
        let mut open = vec![(states, target)];
        while let Some((mut states, target)) = open.pop() {
            self.budget.poll()?;
            let broken: Option<&Constraint> = match target {
                Target::Split(split) => {
                    let split = &self.certificate.splits[split.0];
                    let cut = reset.before(&split.cut);
                    open.extend(cut.complement().map(|outside| (states.with([&outside]), split.outside)));
                    open.push((states.with([&cut]), split.inside));
                    continue;
                }
                Target::Node(id) if id.0 >= first && self.certificate.nodes[id.0].mode == *mode => {
                    match self.certificate.nodes[id.0]
                        .entry
                        .iter()
                        .find(|row| self.budget.poll().is_err() || !states.implies(&reset.before(row)))
                    {
                        None => continue,
                        broken => broken,
                    }
                }
                _ => None,
            };
            let is_needless = |states: &ConvexSet<'_>| {
                only.is_some_and(|it| matches!(meets(states, it, self.budget), Ok(None)))
            };
            if !states.is_surely_empty() && !is_needless(&states) {
                self.budget.poll()?;
                return Err(Fault::Uncovered(mode.clone(), broken.cloned()));
            }
        }
        Ok(())
    }
}
