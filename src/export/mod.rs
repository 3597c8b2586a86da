//! Writes a network as text: in the modelling language, or for SpaceEx.

mod notation;

pub use notation::{constraint, number};
