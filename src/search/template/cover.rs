//! Where the states that take a jump lie among the entry sets of its target.

use super::ids::{CellId, SetId};
use crate::geometry::TemplatePolyhedron;

/// A part of the target's k-d tree. Each leaf names the entry set that contains the states in its cell.
#[derive(Clone, Debug)]
pub enum Cover {
    /// There are no such states.
    Nowhere,
    In(SetId),
    /// They lie in this polyhedron, which has yet to be joined into the growing set of the cell.
    Pending(CellId, TemplatePolyhedron),
    /// They lie on both sides of the cut of this cell.
    Split(CellId, Box<[Cover; 2]>),
}

impl Cover {
    pub fn for_each_set(&self, visit: &mut impl FnMut(SetId)) {
        match self {
            Self::In(set) => visit(*set),
            Self::Split(_, sides) => sides.iter().for_each(|side| side.for_each_set(visit)),
            Self::Nowhere | Self::Pending(..) => {}
        }
    }
}
