//! The parallel composition of a network's automata, at one vector of locations.
//!
//! Invariants and flows are conjoined. Transitions with a shared label synchronise, and the others
//! interleave. The joint invariant is split into convex *pieces*, each of which becomes a mode. A piece has
//! jumps for the network's transitions, and *passages*: jumps with the identity reset, by which a continuous
//! evolution carries on in another piece of the same locations.
//!
//! The vector is assumed to have one valid location for each automaton.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};

use super::formula::trivially_disjoint;
use super::index::NetworkIndex;
use super::limits::MAX_CASES;
use super::sliding::sliding_set;
use super::symmetry::Symmetry;
use super::{Formula, Jump, LabelId, Location, LocationId, ModeId, Network, Transition, Update};
use crate::limits::TooLarge;
use crate::linear::{Constraint, Relation};
use crate::number::Rational;

/// The most pieces of one invariant. Every pair of them may have a passage.
const MAX_PIECES: usize = 1_000;

/// A convex part of the joint invariant, in which time either may or may not pass.
pub(super) struct Piece {
    pub invariant: Vec<Constraint>,
    pub time_passes: bool,
}

impl Piece {
    /// The topological closure: the invariant with each `<` relaxed to `≤`.
    pub fn closure(&self) -> Vec<Constraint> {
        self.invariant.iter().map(Constraint::closure).collect()
    }

    fn strict_rows(&self) -> impl Iterator<Item = &Constraint> {
        self.invariant.iter().filter(|row| row.relation == Relation::Lt)
    }
}

/// Transitions that fire together, each with the index of its automaton. Below, this is also called a *step*.
type JointTransition<'a> = Vec<(usize, &'a Transition)>;

/// The joint guard and reset of a step. They do not depend on the mode that it leaves, so they are cached.
#[derive(Debug)]
pub(super) struct Action {
    reset: Arc<Update>,
    /// The convex cases of the guard.
    guards: Vec<Vec<Constraint>>,
}

/// The action of each step so far, keyed by the addresses of its transitions in the network. `None` stands
/// for a reset that is unsatisfiable.
pub(super) type ActionCache = Mutex<FxHashMap<Vec<usize>, Option<Arc<Action>>>>;

/// A network at one vector of locations, with the caches that its composition shares.
#[derive(Clone, Copy)]
pub(super) struct Product<'a> {
    pub network: &'a Network,
    pub index: &'a NetworkIndex,
    pub actions: &'a ActionCache,
    pub symmetry: Option<&'a Symmetry>,
    pub locations: &'a Arc<[LocationId]>,
}

impl<'a> Product<'a> {
    /// The location that each automaton is in.
    pub fn current(&self) -> impl Iterator<Item = &'a Location> + use<'a> {
        self.network
            .automata
            .iter()
            .zip(self.locations.iter())
            .map(|(automaton, at)| &automaton.locations[at.index()])
    }

    /// Every way for the network to jump, in the order of the first automaton that takes part.
    fn steps(&self) -> Result<Vec<JointTransition<'a>>, TooLarge> {
        let mut steps = Vec::new();
        for (first, location) in self.current().enumerate() {
            for transition in &location.transitions {
                match transition.label {
                    None => steps.push(vec![(first, transition)]),
                    Some(label) => steps.extend(self.synchronise((first, transition), label)?),
                }
            }
        }
        Ok(steps)
    }

    /// The steps that combine `own` with one transition from every other automaton that lists `label`. Gives
    /// none if an earlier automaton lists the label, because those steps are generated from that automaton.
    fn synchronise(
        &self,
        own: (usize, &'a Transition),
        label: LabelId,
    ) -> Result<Vec<JointTransition<'a>>, TooLarge> {
        let others = || self.index.participants(label).iter().copied().filter(|&other| other != own.0);
        let partners = |other: usize| {
            let location = &self.network.automata[other].locations[self.locations[other].index()];
            location.transitions.iter().filter(move |partner| partner.label == Some(label))
        };
        if others().any(|other| other < own.0 || partners(other).next().is_none()) {
            return Ok(Vec::new());
        }
        let mut steps = vec![vec![own]];
        for other in others() {
            if steps.len() * partners(other).count() > MAX_CASES {
                return Err(TooLarge { what: "a synchronised jump", limit: MAX_CASES, unit: "cases" });
            }
            if let [only] = partners(other).collect::<Vec<_>>()[..] {
                steps.iter_mut().for_each(|step| step.push((other, only)));
                continue;
            }
            let extend = |step: &JointTransition<'a>, partner| [&step[..], &[(other, partner)]].concat();
            steps = steps
                .iter()
                .flat_map(|step| partners(other).map(move |partner| extend(step, partner)))
                .collect();
        }
        Ok(steps)
    }

    fn guard(step: &JointTransition<'_>) -> Formula {
        Formula::all(step.iter().map(|(_, transition)| transition.guard.clone()))
    }

    /// The convex pieces of the joint invariant: first those where time may pass, then those where an urgent
    /// location or the guard of an urgent step stops it. Pieces may overlap.
    pub fn pieces(&self) -> Result<Vec<Piece>, TooLarge> {
        let mut pieces = self.cases()?;
        if self.slides() && matches!(pieces[..], [Piece { time_passes: true, .. }]) {
            // The other states of a border also lie in the cases beside it. They need a piece here only as a way
            // to the place where a second border meets this one.
            let border = pieces.swap_remove(0).invariant;
            let flow: Vec<_> = self.current().flat_map(|location| &location.flow).collect();
            let sliding = sliding_set(self.network, &flow, &border);
            pieces.extend(sliding.map(|invariant| Piece { invariant, time_passes: true }));
            pieces.extend(
                (self.index.sliding_automata > 1).then_some(Piece { invariant: border, time_passes: false }),
            );
        }
        Ok(pieces)
    }

    /// Whether some automaton is on the border of a discontinuous flow.
    pub fn slides(&self) -> bool {
        self.index.sliding_automata > 0 && self.current().any(|location| location.sliding.is_some())
    }

    /// The pieces, as the invariants and the urgent guards alone give them.
    fn cases(&self) -> Result<Vec<Piece>, TooLarge> {
        if let Some(invariant) = self.convex_invariant() {
            return Ok(vec![Piece { invariant: invariant.cloned().collect(), time_passes: true }]);
        }
        let invariant = Formula::all(self.current().map(|location| location.invariant.clone()));
        let stopped = if self.current().any(|location| location.urgent) {
            Formula::TRUE
        } else if self.current().flat_map(|location| &location.transitions).any(|t| t.urgent) {
            let steps = self.steps()?;
            let guards = steps.iter().filter(|step| step.iter().any(|(_, t)| t.urgent)).map(Self::guard);
            // Lowering repeats a step for each case that it may end in. Elsewhere a repeated guard must stay, as
            // saved proofs count the pieces that it gives.
            let mut seen = FxHashSet::default();
            Formula::any(guards.filter(|guard| self.network.written.is_none() || seen.insert(guard.clone())))
        } else {
            Formula::FALSE
        };
        let mut pieces = Vec::new();
        for (condition, time_passes) in [(stopped.negated(), true), (stopped, false)] {
            let cases = Formula::all([condition, invariant.clone()]).cases("an invariant")?;
            pieces.extend(cases.into_iter().map(|invariant| Piece { invariant, time_passes }));
        }
        if pieces.len() > MAX_PIECES {
            return Err(TooLarge { what: "an invariant", limit: MAX_PIECES, unit: "cases" });
        }
        Ok(pieces)
    }

    /// The joint invariant, if each location has one conjunction and nothing urgent. It is then the only
    /// piece.
    fn convex_invariant(&self) -> Option<impl Iterator<Item = &'a Constraint> + use<'a>> {
        let invariants = self.index.at(self.locations).map(|summary| summary.convex_invariant.as_ref());
        invariants.clone().all(|invariant| invariant.is_some()).then(|| invariants.flatten().flatten())
    }

    /// The action of a step, from the cache if possible. `None` if its reset is found to be unsatisfiable.
    fn action(&self, step: &JointTransition<'_>) -> Result<Option<Arc<Action>>, TooLarge> {
        let key: Vec<_> = step.iter().map(|(_, transition)| std::ptr::from_ref(*transition).addr()).collect();
        let actions = || self.actions.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = actions().get(&key) {
            return Ok(known.clone());
        }
        let assigned: BTreeSet<_> = step.iter().flat_map(|(_, t)| t.assigned.iter().copied()).collect();
        let relation: Vec<_> = step.iter().flat_map(|(_, t)| &t.reset).collect();
        let action = match Update::reset(self.network, &assigned, &relation) {
            Some(reset) => {
                Some(Arc::new(Action { reset: Arc::new(reset), guards: Self::guard(step).cases("a guard")? }))
            }
            None => None,
        };
        actions().insert(key, action.clone());
        Ok(action)
    }

    /// The jumps for the network's transitions from the piece `source`: one for each step, convex case of its
    /// guard and piece of its target's invariant.
    ///
    /// Constraints that `domain` already has are left out of each jump. If `domain` is the closure of the
    /// piece, the piece's strict constraints are added, since a transition must start inside the invariant.
    pub fn transitions(&self, source: &Piece, domain: &[Constraint]) -> Result<Vec<Jump>, TooLarge> {
        let known: FxHashSet<_> = domain.iter().collect();
        let is_new = |row: &Constraint| row.truth() != Some(true) && !known.contains(row);
        let open_faces: Vec<_> = source.invariant.iter().filter(|row| is_new(row)).collect();
        let steps = self.steps()?;
        let mut jumps = Vec::with_capacity(steps.len());
        for step in steps {
            let Some(action) = self.action(&step)? else { continue };
            let Action { reset, guards } = &*action;
            let mut locations: Arc<[LocationId]> = self.locations[..].into();
            let moved = Arc::make_mut(&mut locations);
            step.iter().for_each(|(automaton, transition)| moved[*automaton] = transition.target);
            let reset = &self.symmetry.map_or_else(|| reset.clone(), |it| it.represent(moved, reset));
            let target = Product { locations: &locations, ..*self };
            let is_crossing = reset.is_identity() && self.network.is_crossing(self.locations, &locations);
            let before = |row: &Constraint| match row.normal.support().any(|i| reset.value(i).is_some()) {
                true => Some(reset.before(row)).filter(is_new),
                false => is_new(row).then(|| row.clone()),
            };
            // For each piece of the target, the weakest precondition of its invariant under the reset.
            let preconditions: Vec<Vec<_>> = match target.convex_invariant() {
                Some(invariant) => vec![invariant.filter_map(before).collect()],
                None => target
                    .pieces()?
                    .iter()
                    .map(|to| to.invariant.iter().filter_map(before).collect())
                    .collect(),
            };
            if jumps.len() + guards.len() * preconditions.len() > MAX_CASES {
                return Err(TooLarge { what: "the list of a mode's jumps", limit: MAX_CASES, unit: "cases" });
            }
            for guard in guards {
                for (piece, precondition) in preconditions.iter().enumerate() {
                    let own = guard.iter().chain(&reset.constraints).filter(|row| is_new(row));
                    let mut enabled = Vec::with_capacity(guard.len() + precondition.len());
                    enabled.extend(own.chain(open_faces.iter().copied()).chain(precondition).cloned());
                    let is_open = |row: &Constraint| {
                        row.relation == Relation::Lt && !self.network.is_at_rest(&row.normal)
                    };
                    let mut open_faces = Vec::new();
                    if is_crossing && preconditions.len() > 1 {
                        for row in enabled.iter_mut().filter(|row| is_open(row)) {
                            open_faces.push(std::mem::replace(row, row.closure()));
                        }
                    }
                    jumps.push(Jump {
                        open_faces,
                        target: ModeId { locations: locations.clone(), piece },
                        enabled,
                        optional: 0,
                        reset: reset.clone(),
                    });
                }
            }
        }
        Ok(jumps)
    }

    /// The jumps by which a continuous evolution in piece `P = pieces[from]` carries on in another piece `Q`.
    /// Either it reaches `Q`, at a state of `closure(P) ∩ Q`, or it enters `Q` immediately after a state of
    /// `P ∩ closure(Q)`. `flow_in` gives the flow of a piece.
    ///
    /// The first kind needs an open face of `P` only if the flow in `P` can reach that face. The second needs
    /// an open face of `Q` only if the flow in `Q` can leave it inwards. Where the flow provably cannot, the
    /// strict constraint is kept. For example, a variable with `k' = 0` never passes from `k == 1` to
    /// `k > 1`.
    pub fn passages(
        &self,
        pieces: &[Piece],
        from: usize,
        flow_in: impl Fn(&Piece) -> Option<Arc<Update>>,
    ) -> Vec<Jump> {
        let source = &pieces[from];
        if !source.time_passes || pieces.len() == 1 {
            return Vec::new();
        }
        // The strict rows `f < 0` of a piece for which `sign · f` never rises through zero.
        let uncrossed = |piece: &Piece, sign: Rational| -> Vec<Constraint> {
            let Some(flow) = flow_in(piece) else { return Vec::new() };
            piece
                .strict_rows()
                .filter(|row| !self.network.may_chatter || self.network.is_at_rest(&row.normal))
                .filter(|row| flow.never_rises_through_zero(&row.form().scale(&sign)))
                .cloned()
                .collect()
        };
        let closure = source.closure();
        let never_reached = uncrossed(source, Rational::ONE);
        let identity = Arc::new(Update::default());
        let mut jumps = Vec::new();
        for (piece, target) in pieces.iter().enumerate().filter(|(piece, _)| *piece != from) {
            let mut add = |here: &[Constraint], there: &[Constraint], strict: &[Constraint]| {
                jumps.push(Jump {
                    target: ModeId { locations: self.locations.clone(), piece },
                    enabled: [here, there, strict].concat(),
                    optional: strict.len(),
                    open_faces: Vec::new(),
                    reset: identity.clone(),
                });
            };
            if !trivially_disjoint(&closure, &target.invariant) {
                add(&closure, &target.invariant, &never_reached);
            }
            if target.time_passes
                && target.strict_rows().next().is_some()
                && let entrance = target.closure()
                && !trivially_disjoint(&source.invariant, &entrance)
            {
                add(&source.invariant, &entrance, &uncrossed(target, -Rational::ONE));
            }
        }
        jumps
    }
}
