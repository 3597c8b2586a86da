//! Reads the model formats of other tools, SpaceEx and Flow* (which HyPro shares), into networks.
//!
//! Where a tool's semantics differ from those of a network, the reader makes the tool's meaning explicit in
//! the network, and warns if it may surprise. The formats share a lexer (`tokens`), a parser of formulas
//! (`expression`) and the removal of inputs and outputs from the state (`reduce`). Nothing is assumed of the
//! text.

mod expression;
pub mod flowstar;
mod messages;
mod options;
mod reduce;
pub mod spaceex;
mod terms;
mod tokens;
