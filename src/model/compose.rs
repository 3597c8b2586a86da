//! The product of the automata at one vector of locations.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use super::formula::{MAX_CASES, plainly_disjoint};
use super::{
    Formula, Jump, JumpKind, LabelId, Location, LocationId, ModeId, Network, TooLarge, Transition, Update,
};
use crate::linear::{Constraint, Relation};

/// The most pieces of one invariant. Every pair of them may have a passage.
const MAX_PIECES: usize = 1_000;

/// A convex part of the joint invariant, in which time either may or may not pass.
pub(super) struct Piece {
    pub invariant: Vec<Constraint>,
    pub waits: bool,
}

impl Piece {
    pub fn closure(&self) -> Vec<Constraint> {
        self.invariant.iter().map(Constraint::closure).collect()
    }
}

/// Transitions that fire together, each with the index of its automaton.
type Step<'a> = Vec<(usize, &'a Transition)>;

pub(super) struct Product<'a> {
    pub network: &'a Network,
    pub locations: &'a Arc<[LocationId]>,
}

impl<'a> Product<'a> {
    pub fn current(&self) -> impl Iterator<Item = &'a Location> + use<'a> {
        self.network
            .automata
            .iter()
            .zip(self.locations.iter())
            .map(|(automaton, at)| &automaton.locations[at.index()])
    }

    /// Every way for the network to jump, in the order of the first automaton that takes part.
    fn steps(&self) -> Result<Vec<Step<'a>>, TooLarge> {
        let mut steps = Vec::new();
        for (first, location) in self.current().enumerate() {
            for transition in &location.transitions {
                let own = vec![(first, transition)];
                match transition.label {
                    None => steps.push(own),
                    Some(label) => steps.extend(self.synchronise(own, label)?),
                }
            }
        }
        Ok(steps)
    }

    /// Completes a step with a partner from every other automaton that knows `label`. Gives nothing
    /// if an earlier automaton knows it, since the step is listed there.
    fn synchronise(&self, own: Step<'a>, label: LabelId) -> Result<Vec<Step<'a>>, TooLarge> {
        let first = own[0].0;
        let mut steps = vec![own];
        for (other, location) in self.current().enumerate() {
            if other == first || !self.network.automata[other].labels.contains(&label) {
                continue;
            }
            let partners = || location.transitions.iter().filter(|partner| partner.label == Some(label));
            if other < first || partners().next().is_none() {
                return Ok(Vec::new());
            }
            if steps.len() * partners().count() > MAX_CASES {
                return Err(TooLarge { what: "a synchronised jump", limit: MAX_CASES });
            }
            let extend = |step: &Step<'a>, partner| [&step[..], &[(other, partner)]].concat();
            steps =
                steps.iter().flat_map(|step| partners().map(move |partner| extend(step, partner))).collect();
        }
        Ok(steps)
    }

    fn guard(step: &Step<'_>) -> Formula {
        Formula::all(step.iter().map(|(_, transition)| transition.guard.clone()))
    }

    /// The pieces where time may pass, then those where something urgent stops it.
    pub fn pieces(&self) -> Result<Vec<Piece>, TooLarge> {
        let invariant = Formula::all(self.current().map(|location| location.invariant.clone()));
        let stopped = if self.current().any(|location| location.urgent) {
            Formula::TRUE
        } else if self.current().flat_map(|location| &location.transitions).any(|t| t.urgent) {
            Formula::any(
                self.steps()?.iter().filter(|step| step.iter().any(|(_, t)| t.urgent)).map(Self::guard),
            )
        } else {
            Formula::FALSE
        };
        let mut pieces = Vec::new();
        for (condition, waits) in [(stopped.negated(), true), (stopped, false)] {
            let cases = Formula::all([condition, invariant.clone()]).cases("an invariant")?;
            pieces.extend(cases.into_iter().map(|invariant| Piece { invariant, waits }));
        }
        if pieces.len() > MAX_PIECES {
            return Err(TooLarge { what: "an invariant", limit: MAX_PIECES });
        }
        Ok(pieces)
    }

    /// The jumps of the network from `source`, a piece with the given `domain`.
    pub fn transitions(&self, source: &Piece, domain: &[Constraint]) -> Result<Vec<Jump>, TooLarge> {
        let known: HashSet<_, rustc_hash::FxBuildHasher> = domain.iter().collect();
        let mut jumps = Vec::new();
        for step in self.steps()? {
            let assigned: BTreeSet<_> = step.iter().flat_map(|(_, t)| t.assigned.iter().copied()).collect();
            let relation: Vec<_> = step.iter().flat_map(|(_, t)| &t.reset).collect();
            let Some(reset) = Update::reset(self.network, &assigned, &relation).map(Arc::new) else {
                continue;
            };
            let mut locations = self.locations.to_vec();
            step.iter().for_each(|(automaton, transition)| locations[*automaton] = transition.target);
            let locations: Arc<[LocationId]> = locations.into();
            let targets = Product { network: self.network, locations: &locations }.pieces()?;
            let guards = Self::guard(&step).cases("a guard")?;
            if jumps.len() + guards.len() * targets.len() > MAX_CASES {
                return Err(TooLarge { what: "the list of a mode's jumps", limit: MAX_CASES });
            }
            for guard in &guards {
                for (piece, target) in targets.iter().enumerate() {
                    let own = guard.iter().chain(&reset.constraints).chain(&source.invariant).cloned();
                    let enabled =
                        own.chain(target.invariant.iter().map(|constraint| reset.before(constraint)));
                    jumps.push(Jump {
                        target: ModeId { locations: locations.clone(), piece },
                        kind: JumpKind::Transition(step[0].1.label),
                        enabled: enabled.filter(|c| c.truth() != Some(true) && !known.contains(c)).collect(),
                        reset: reset.clone(),
                    });
                }
            }
        }
        Ok(jumps)
    }

    /// The ways for a wait to go on from piece `from` in another: it reaches a state of the other
    /// piece, or it is in a state of its own from which the other can be entered at once.
    pub fn passages(&self, pieces: &[Piece], from: usize) -> Vec<Jump> {
        let (source, identity) = (&pieces[from], Arc::new(Update::default()));
        let mut jumps = Vec::new();
        for (piece, target) in pieces.iter().enumerate().filter(|(piece, _)| *piece != from && source.waits) {
            let is_open = target.invariant.iter().any(|constraint| constraint.relation == Relation::Lt);
            let reaching = Some((source.closure(), target.invariant.clone()));
            let entering = (target.waits && is_open).then(|| (source.invariant.clone(), target.closure()));
            for (here, there) in [reaching, entering].into_iter().flatten() {
                if !plainly_disjoint(&here, &there) {
                    jumps.push(Jump {
                        target: ModeId { locations: self.locations.clone(), piece },
                        kind: JumpKind::Passage,
                        enabled: [here, there].concat(),
                        reset: identity.clone(),
                    });
                }
            }
        }
        jumps
    }
}
