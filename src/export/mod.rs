//! Writes a network as text: in the modelling language, or for SpaceEx.

pub mod control;
mod language;
mod notation;
mod spaceex;
mod spelling;

pub use language::{ha, spelling};
pub use notation::{constraint, number};
pub use spaceex::spaceex;
