//! Time elapse: one mode, one entry set, all time. Nothing here is trusted.

mod conic;
mod constant_rate;
mod flowpipe;
mod fragment;
mod frozen;
mod grid;
mod minimal;
mod modal;
mod normals;
mod polynomial;
mod spectra;
mod stop;
mod timepass;

pub use conic::{Bases, Conic, Slicing, conic_obstacle};
pub use constant_rate::Rates;
pub use flowpipe::{Flowpipe, Sets, middle};
use fragment::gains_from_arrival_cut;
pub use fragment::{Elapse, Fragment};
pub use frozen::FrozenNormals;
pub use grid::rounded_form;
pub use minimal::{Shape, Stability};
pub use normals::{Normals, Richness, SMALL, uniform_directions};
pub use spectra::{Spectra, Spectrum};
pub use stop::Stop;
pub use timepass::{ConeIteration, ConeNarrowing};
