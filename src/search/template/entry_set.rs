//! An entry set: a template polyhedron that grows as states arrive in one cell of a template's k-d tree.

use super::ids::{CellId, TemplateId};
use super::image::Image;
use super::widening::Widening;
use crate::elapse::Stop;
use crate::geometry::{Clusters, TemplatePolyhedron};

#[derive(Debug)]
pub struct EntrySet {
    pub template: TemplateId,
    pub cell: CellId,
    pub polyhedron: TemplatePolyhedron,
    pub widening: Widening,
    /// Boxes around what has arrived, if refinement may ask for their convex hull.
    pub clusters: Clusters,
    /// The number of jumps before it, counted up to the depth of unrolling.
    pub generation: u32,
    /// Whether it was made for initial states.
    pub is_initial: bool,
    /// `None` until it is first computed. It is out of date while the set is queued.
    pub image: Option<Image>,
    pub is_queued: bool,
    /// About when the runs arrived for which it was last queued.
    pub arrival: f64,
    pub status: SetStatus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetStatus {
    /// It belongs to the current round.
    Growing,
    /// No run from it reaches the bad set. It never changes again, and later rounds use it as it is.
    Finished,
    /// It was too coarse, and nothing refers to it any more.
    Discarded,
}

impl EntrySet {
    /// Why the set cannot be part of a proof, if its image has shown that.
    pub fn failure(&self) -> Option<&Stop> {
        self.image.as_ref()?.failure.as_ref()
    }

    /// Whether new states of this generation are joined into it.
    pub fn takes(&self, generation: u32) -> bool {
        self.status == SetStatus::Growing && self.generation == generation
    }

    /// Frees what the set holds.
    pub fn discard(&mut self) {
        self.polyhedron = TemplatePolyhedron::default();
        self.widening = Widening::default();
        self.clusters = Clusters::default();
        self.image = None;
        self.is_queued = false;
        self.status = SetStatus::Discarded;
    }
}
