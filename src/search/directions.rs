//! The directions in which `reach` bounds the time steps of a proof.

use crate::elapse::{Goal, TemplateFamily};
use crate::flowpipe::ModeData;
use crate::linear::Linear;
use crate::model::System;

/// With up to this many variables, the sums and differences of each two are directions too. With more, a
/// region would have too many constraints to read.
const MAX_OCTAGONAL: usize = 4;

pub fn region_directions(system: &System, mode: &ModeData) -> Vec<Linear> {
    let is_small = system.subject().model.written().variables.len() <= MAX_OCTAGONAL;
    let family = if is_small { TemplateFamily::Octagon } else { TemplateFamily::Box };
    family.directions(mode, system.dimension(), Goal::Bound, true).forms().to_vec()
}
