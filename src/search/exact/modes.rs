//! The modes that an exact search has met, numbered. A mode is composed only once some states reach it.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::distance::Distances;
use crate::elapse::Stop;
use crate::flowpipe::ModeData;
use crate::limits::Allowance;
use crate::linear::Constraint;
use crate::model::{LocatedUnion, ModeId, Start};
use crate::search::problem::Problem;

/// The most constraints in all composed modes together: a few gigabytes.
const MAX_CONSTRAINTS: usize = 30_000_000;
/// The work of composing a mode, for each constraint in it.
const COMPOSITION: usize = 100;

/// A mode, by its number in a [`ModeTable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ModeNumber(u32);

impl ModeNumber {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// This mode's entry in a table that grows on demand.
    pub fn slot<T: Default>(self, table: &mut Vec<T>) -> &mut T {
        if table.len() <= self.index() {
            table.resize_with(self.index() + 1, T::default);
        }
        &mut table[self.index()]
    }
}

/// A mode that some states have reached.
pub struct ReachedMode {
    pub data: Arc<ModeData>,
    /// Where each jump leads.
    pub targets: Vec<ModeNumber>,
    /// Convex sets whose union is the bad set here.
    pub bad: Vec<Vec<Constraint>>,
}

struct KnownMode {
    id: ModeId,
    estimate: u64,
    reached: Option<Arc<ReachedMode>>,
}

pub struct ModeTable<'a> {
    pub problem: Problem<'a>,
    pub starts: Vec<(ModeNumber, Start)>,
    bad: LocatedUnion<'a>,
    distances: Distances<'a>,
    numbers: FxHashMap<ModeId, ModeNumber>,
    known: Vec<KnownMode>,
    /// The size of all composed modes.
    constraints: usize,
}

impl<'a> ModeTable<'a> {
    pub fn new(problem: Problem<'a>) -> Result<Self, Stop> {
        let mut modes = Self {
            problem,
            starts: Vec::new(),
            bad: LocatedUnion::new(problem.goal.bad()),
            distances: Distances::new(problem.network(), problem.goal.bad()),
            numbers: FxHashMap::default(),
            known: Vec::new(),
            constraints: 0,
        };
        modes.starts =
            problem.system().starts()?.into_iter().map(|start| (modes.number(&start.mode), start)).collect();
        Ok(modes)
    }

    fn number(&mut self, id: &ModeId) -> ModeNumber {
        if let Some(&number) = self.numbers.get(id) {
            return number;
        }
        let number = ModeNumber(self.known.len() as u32);
        self.known.push(KnownMode {
            id: id.clone(),
            estimate: self.distances.estimate(&id.locations),
            reached: None,
        });
        self.numbers.insert(id.clone(), number);
        number
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.problem.dimension()
    }

    /// A number that is lower for a mode from which the bad set seems nearer.
    pub fn estimate(&self, number: ModeNumber) -> u64 {
        self.known[number.index()].estimate
    }

    /// Composes the mode if that has not been done.
    pub fn reach(&mut self, number: ModeNumber, allowance: &Allowance) -> Result<Arc<ReachedMode>, Stop> {
        let KnownMode { id, reached, .. } = &self.known[number.index()];
        if let Some(reached) = reached {
            return Ok(reached.clone());
        }
        if self.constraints > MAX_CONSTRAINTS {
            return Err(Stop::NoFixpoint);
        }
        let data = self.problem.modes.get(id)?;
        let size = data.domain.len() + data.jumps.iter().map(|jump| jump.enabled.len() + 4).sum::<usize>();
        let bad = self.bad.at(&data.id.locations).cases("the bad set")?;
        let targets = data.jumps.iter().map(|jump| self.number(&jump.target)).collect();
        let reached = Arc::new(ReachedMode { data, targets, bad });
        self.known[number.index()].reached = Some(reached.clone());
        self.constraints += size;
        allowance.charge(COMPOSITION * size)?;
        Ok(reached)
    }
}
