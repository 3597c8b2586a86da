//! The directions in which `reach` bounds the time steps of a proof.

use crate::elapse::{Normals, Richness};
use crate::linear::Linear;
use crate::model::{Formula, System};
use crate::proof::Place;

/// With up to this many variables, the sums and differences of each two are directions too.
const MAX_OCTAGONAL: usize = 4;

pub fn region_directions(system: &System, place: &Place) -> Vec<Linear> {
    let is_small = system.subject().model.variables.len() <= MAX_OCTAGONAL;
    let richness = if is_small { Richness::Octagon } else { Richness::Box };
    Normals::of(place, system.dimension(), &Formula::FALSE, richness).forms().to_vec()
}
