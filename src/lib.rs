//! Safety verification of affine hybrid automata for all time, with checked proofs.
#![allow(dead_code, unused_imports)]

mod number;

mod linear;

mod model;

mod source;

mod language;

mod export;

mod load;

mod proof;

mod polyhedra;

mod elapse;

mod analysis;

#[doc(hidden)]
pub mod kernels;

#[cfg(test)]
mod testing;
