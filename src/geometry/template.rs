//! Template polyhedra (Sankaranarayanan, Sipma and Manna 2005): sets `{x | aₖ·x ≤ bₖ}` with fixed normals
//! `aₖ`.

use crate::number::Interval;

/// The offsets `bₖ` of a template polyhedron. Its owner keeps the normals, which come in pairs: each at an
/// even index is followed by its opposite. An infinite offset leaves that side unbounded.
#[derive(Clone, Debug, Default)]
pub struct TemplatePolyhedron {
    pub offsets: Vec<f64>,
}

impl TemplatePolyhedron {
    /// The empty set, if there is at least one normal.
    pub fn empty(normals: usize) -> Self {
        Self { offsets: vec![f64::NEG_INFINITY; normals] }
    }

    /// Becomes the least polyhedron of the template that contains both sets, and says whether it grew.
    pub fn join(&mut self, other: &Self) -> bool {
        let grows = self.offsets.iter().zip(&other.offsets).any(|(own, other)| other > own);
        self.offsets.iter_mut().zip(&other.offsets).for_each(|(own, other)| *own = own.max(*other));
        grows
    }

    /// The values that the offsets allow along the normal with an even index.
    pub fn range(&self, normal: usize) -> Interval {
        Interval::new(-self.offsets[normal + 1], self.offsets[normal])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_join_is_the_hull_along_each_normal() {
        let mut set = TemplatePolyhedron::empty(2);
        assert!(set.join(&TemplatePolyhedron { offsets: vec![2.0, -1.0] }));
        assert!(set.join(&TemplatePolyhedron { offsets: vec![5.0, -4.0] }));
        assert!(!set.join(&TemplatePolyhedron { offsets: vec![3.0, -2.0] }));
        assert_eq!(set.range(0), Interval::new(1.0, 5.0));
    }
}
