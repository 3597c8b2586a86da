//! The k-d tree that says which entry set of a site takes which states.

use super::sets::SetId;
use crate::number::Rational;

/// A part of a site, by its index in the partition. The whole site is zero.
pub type CellId = usize;

#[derive(Clone, Debug)]
pub enum Cell {
    /// The states whose form, given by an even index, is at most `value`; and the others.
    Cut {
        form: usize,
        value: Rational,
        sides: [CellId; 2],
    },
    Leaf(Leaf),
}

#[derive(Clone, Debug, Default)]
pub struct Leaf {
    /// Sets that may take states of this cell. At most one of each generation still grows.
    pub sets: Vec<SetId>,
    /// The cuts above this cell, as bounds on forms.
    pub limits: Vec<(usize, f64)>,
    /// How often this cell, or one above it, lay on a path to the bad set.
    pub refinements: u32,
}

#[derive(Clone, Debug)]
pub struct Partition(Vec<Cell>);

impl Partition {
    /// One cell for each choice of sides of the given cuts.
    pub fn new(cuts: &[(usize, Rational)]) -> Self {
        let (mut partition, mut leaves) = (Self(vec![Cell::Leaf(Leaf::default())]), vec![0]);
        for (form, value) in cuts {
            leaves = leaves.iter().flat_map(|&leaf| partition.cut(leaf, *form, value.clone())).collect();
        }
        partition
    }

    pub fn cell(&self, cell: CellId) -> &Cell {
        &self.0[cell]
    }

    pub fn leaf_mut(&mut self, cell: CellId) -> Option<&mut Leaf> {
        match &mut self.0[cell] {
            Cell::Leaf(leaf) => Some(leaf),
            Cell::Cut { .. } => None,
        }
    }

    /// Divides a leaf. Both halves inherit its sets.
    pub fn cut(&mut self, cell: CellId, form: usize, value: Rational) -> [CellId; 2] {
        let (sides, edge) = ([self.0.len(), self.0.len() + 1], value.enclosure());
        if let Cell::Leaf(leaf) = std::mem::replace(&mut self.0[cell], Cell::Cut { form, value, sides }) {
            for limit in [(form, edge.hi), (form + 1, -edge.lo)] {
                let limits = leaf.limits.iter().copied().chain([limit]).collect();
                self.0.push(Cell::Leaf(Leaf { limits, ..leaf.clone() }));
            }
        }
        sides
    }
}
