//! The template for the states that enter a mode in one way, such as through one face of its invariant.
//!
//! Its entry sets all satisfy the same exact constraints, and are otherwise bounded along the same normals.
//! Modes that can pass all of those states back and forth in no time share one template. They then share its
//! entry sets too, so that going back and forth adds nothing. Such modes are its *members*, and such a jump
//! is a *hop*.

use std::sync::{Arc, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::ids::TemplateId;
use super::kd_tree::KdTree;
use crate::elapse::TemplateFamily;
use crate::flowpipe::ModeData;
use crate::geometry::{Directions, HPolyhedron, TemplatePolyhedron};
use crate::limits::TooLarge;
use crate::linear::{Affine, Constraint, Linear, at_most};
use crate::model::Update;

/// Which directions a template takes from its modes. A greater choice includes the lesser ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DirectionChoice {
    pub family: TemplateFamily,
    /// Whether the dense directions that come from the flow are among them.
    pub follows_flow: bool,
}

/// One of the modes that share a template.
pub struct Member {
    pub mode: Arc<ModeData>,
    /// By jump: the member to which it takes every state of the template unchanged, if it does.
    pub hops: Vec<Option<usize>>,
    /// The directions that the time-elapse operator gets.
    pub directions: Arc<Directions>,
    /// By jump: its route from the entry set itself, and from the states after a wait.
    pub routes: Vec<[OnceLock<Result<Route, TooLarge>>; 2]>,
}

/// Where a jump or a start leads.
#[derive(Clone)]
pub struct Route {
    pub template: TemplateId,
    pub member: usize,
    pub reset: Arc<Update>,
    /// The target's normals, as forms of the state before the jump.
    pub forms: Arc<[Affine]>,
}

/// A normal of a template that is a single variable.
#[derive(Clone, Copy, Debug)]
pub struct VariableNormal {
    /// The even index of the normal.
    pub direction: usize,
    pub variable: usize,
}

pub struct ModeTemplate {
    /// Sorted by mode.
    pub members: Vec<Member>,
    /// Exact constraints that hold for every state that arrives.
    pub base: Vec<Constraint>,
    /// Each at an even index is followed by its opposite. A *direction* is an index into these.
    pub normals: Vec<Linear>,
    pub variables: Vec<VariableNormal>,
    /// The template polyhedron that the base alone gives.
    pub base_hull: TemplatePolyhedron,
    /// By direction: the constants with which the property compares it, at which widening stops.
    pub thresholds: Vec<Vec<f64>>,
    /// Whether it was made for an initial set.
    pub is_initial: bool,
    pub choice: DirectionChoice,
    /// How often it has been given more directions, for being on a path to the bad set.
    pub direction_rounds: u32,
    pub tree: RwLock<KdTree>,
}

impl ModeTemplate {
    pub fn tree(&self) -> RwLockReadGuard<'_, KdTree> {
        self.tree.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn tree_mut(&self) -> RwLockWriteGuard<'_, KdTree> {
        self.tree.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// An entry set as constraints: the base, and the offsets that say more than the base and the box do.
    pub fn constraints(&self, set: &TemplatePolyhedron) -> Vec<Constraint> {
        let tighter = (0..self.normals.len()).filter(|&k| set.offsets[k] < self.base_hull.offsets[k]);
        let rows = tighter.filter_map(|k| at_most(&self.normals[k], set.offsets[k]));
        let (plain, oblique): (Vec<_>, Vec<_>) = rows.partition(|row| row.normal.terms().len() == 1);
        let mut constraints = [&self.base[..], &plain].concat();
        let hull = HPolyhedron::new(&constraints);
        constraints.extend(oblique.into_iter().filter(|row| !row.holds_for(row.normal.over(hull.ranges()))));
        constraints
    }
}
