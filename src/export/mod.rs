//! Writes a network of automata as text, in timecone's modelling language or in SpaceEx's XML and cfg
//! formats.

pub mod control;
mod language;
mod notation;
mod spaceex;
mod spelling;

pub use language::{ha, spelling};
pub use notation::{constraint, number, sum, symbol};
pub use spaceex::spaceex;
pub use spelling::Spelling;
