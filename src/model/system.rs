//! The composed system of a network, built on the fly: each mode is composed when first asked for, and
//! cached.
//!
//! The full product, which is exponential in the number of automata, is never built. A system may be shared
//! between threads, and its modes do not depend on the order in which they are asked for.

use std::sync::{Arc, Mutex, PoisonError, RwLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::compose::{ActionCache, Product};
use super::index::NetworkIndex;
use super::limits::{check_size, count_rows};
use super::symmetry::Symmetry;
use super::{LocationId, Mode, ModeId, Network, Sliding, Units, Update};
use crate::limits::TooLarge;
use crate::linear::{Constraint, Relation};
use crate::number::Rational;

/// A convex set of initial states, the mode's invariant included. It may be empty. If the initial set has a
/// quadric, this is a polyhedron around it.
#[derive(Clone, Debug)]
pub struct Start {
    pub mode: ModeId,
    pub states: Vec<Constraint>,
}

/// What determines a mode's flow: an identifier of each automaton's flow, and the equalities of the
/// invariant.
type FlowKey = (Vec<usize>, Vec<Constraint>);

/// What a verdict is about: a model as it was read, and an optional bound on the total time of its runs.
#[derive(Clone, Debug)]
pub struct Subject {
    pub model: Arc<Network>,
    /// In the model's own unit of time.
    pub horizon: Option<Rational>,
    /// The units of its system, and so of all evidence about it. They do not affect what is true of it.
    pub units: Arc<Units>,
}

impl Subject {
    /// The model in the subject's units, with a clock if there is a horizon.
    pub fn network(&self) -> Arc<Network> {
        let rescaled = match self.units.are_stated() {
            true => self.model.clone(),
            false => Arc::new(self.units.rescaled_network(&self.model)),
        };
        match &self.horizon {
            Some(horizon) => Arc::new(rescaled.with_horizon(&(horizon / self.units.time()))),
            None => rescaled,
        }
    }

    /// A new system for this subject, with no mode composed yet.
    pub fn system(&self) -> System {
        let network = self.network();
        System {
            subject: self.clone(),
            index: NetworkIndex::new(&network),
            network,
            modes: RwLock::default(),
            flows: Mutex::default(),
            solved_flows: Mutex::default(),
            actions: ActionCache::default(),
            symmetry: None,
        }
    }

    /// Whether both share one loaded network, by pointer, whatever their horizons and units.
    pub fn has_model_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.model, &other.model)
    }
}

/// The composition of a network. Only modes that are asked for are ever built.
#[derive(Debug)]
pub struct System {
    subject: Subject,
    /// The subject's model in its units, with a clock if there is a horizon.
    network: Arc<Network>,
    modes: RwLock<FxHashMap<ModeId, Arc<Mode>>>,
    /// Each distinct flow once, so that equal flows can be recognised by their pointer.
    flows: Mutex<FxHashSet<Arc<Update>>>,
    solved_flows: Mutex<FxHashMap<FlowKey, Option<Arc<Update>>>>,
    index: NetworkIndex,
    actions: ActionCache,
    /// In the quotient by a symmetry, each jump goes on to the representative of its target. The resets of the modes
    /// then move variables that no transition of the network assigns, so no rule may read resets off the network.
    symmetry: Option<Symmetry>,
}

impl System {
    /// The system of a network, for all time and in its own units.
    pub fn new(network: impl Into<Arc<Network>>) -> Self {
        Subject { model: network.into(), horizon: None, units: Arc::default() }.system()
    }

    /// The quotient of a network's system by one of its symmetries. It shares its model with no other system.
    pub(super) fn quotient(network: Network, symmetry: Symmetry) -> Self {
        Self { symmetry: Some(symmetry), ..Self::new(network) }
    }

    pub fn subject(&self) -> &Subject {
        &self.subject
    }

    /// The units of all numbers in this system. What a user sees must be converted back with them.
    pub fn units(&self) -> &Units {
        &self.subject.units
    }

    fn product<'a>(&'a self, locations: &'a Arc<[LocationId]>) -> Product<'a> {
        Product {
            network: &self.network,
            index: &self.index,
            actions: &self.actions,
            symmetry: self.symmetry.as_ref(),
            locations,
        }
    }

    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.network.variables.len()
    }

    pub fn name(&self, mode: &ModeId) -> String {
        self.network.describe(&mode.locations)
    }

    /// The modes of a vector of locations: one for each piece of its invariant.
    pub fn modes_at(&self, locations: &Arc<[LocationId]>) -> Result<Vec<ModeId>, TooLarge> {
        let pieces = self.product(locations).pieces()?;
        Ok((0..pieces.len()).map(|piece| ModeId { locations: locations.clone(), piece }).collect())
    }

    /// The mode `id`, which must come from this system.
    pub fn mode(&self, id: &ModeId) -> Result<Arc<Mode>, TooLarge> {
        if let Some(mode) = self.modes.read().unwrap_or_else(PoisonError::into_inner).get(id) {
            return Ok(mode.clone());
        }
        let mode = Arc::new(self.compose(id)?);
        Ok(self
            .modes
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(id.clone())
            .or_insert(mode)
            .clone())
    }

    fn compose(&self, id: &ModeId) -> Result<Mode, TooLarge> {
        let product = self.product(&id.locations);
        let pieces = product.pieces()?;
        let piece = &pieces[id.piece];
        let domain =
            if pieces.len() > 1 && piece.time_passes { piece.closure() } else { piece.invariant.clone() };
        let flow = piece.time_passes.then(|| self.flow(product, &piece.invariant)).flatten();
        let mut jumps = product.transitions(piece, &domain)?;
        jumps.extend(product.passages(&pieces, id.piece, |piece| self.flow(product, &piece.invariant)));

        let is_enclosure = product.current().any(|location| location.sliding == Some(Sliding::Enclosed));
        Ok(Mode { id: id.clone(), invariant: piece.invariant.clone(), domain, flow, is_enclosure, jumps })
    }

    /// The solved flow within a piece with this `invariant`. `None` if it is found to be unsatisfiable.
    fn flow(&self, product: Product<'_>, invariant: &[Constraint]) -> Option<Arc<Update>> {
        let flows = self.index.at(product.locations).map(|summary| summary.flow).collect();
        let equalities = invariant.iter().filter(|row| row.relation == Relation::Eq).cloned().collect();
        let mut solved = self.solved_flows.lock().unwrap_or_else(PoisonError::into_inner);
        let solve = |(_, equalities): &FlowKey| {
            let rates: Vec<_> = product.current().flat_map(|location| &location.flow).collect();
            Update::flow(&self.network, &rates, equalities, product.slides()).map(|flow| self.intern(flow))
        };
        solved.entry((flows, equalities)).or_insert_with_key(solve).clone()
    }

    /// The one shared copy of this flow.
    fn intern(&self, flow: Update) -> Arc<Update> {
        let mut flows = self.flows.lock().unwrap_or_else(PoisonError::into_inner);
        flows.get(&flow).cloned().unwrap_or_else(|| {
            let flow = Arc::new(flow);
            flows.insert(flow.clone());
            flow
        })
    }

    /// The initial states, in an order that depends only on the network.
    pub fn starts(&self) -> Result<Vec<Start>, TooLarge> {
        let what = "the initial set";
        let mut starts = Vec::new();
        let mut rows = 0;
        for placed in self.network.initial_locations() {
            let (locations, formula) = placed?;
            let locations = locations.into();
            let cases = formula.cases(what)?;
            let pieces = self.product(&locations).pieces()?;
            let invariants: usize = pieces.iter().map(|piece| piece.invariant.len()).sum();
            rows += count_rows(&cases) * pieces.len() + cases.len() * invariants;
            check_size(what, starts.len() + cases.len() * pieces.len(), rows)?;
            for (index, piece) in pieces.iter().enumerate() {
                let mode = ModeId { locations: locations.clone(), piece: index };
                let start = |case: &Vec<_>| Start {
                    mode: mode.clone(),
                    states: [case, &piece.invariant[..]].concat(),
                };
                starts.extend(cases.iter().map(start));
            }
        }
        Ok(starts)
    }
}
