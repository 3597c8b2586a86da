//! The spectrum of the matrix `A` of a flow `x′ = A·x + …`: eigenvalues, eigenvectors, diagonalizability and
//! stability.
//!
//! A matrix is given by its rows, as linear forms, and is assumed to be square. Where its size allows,
//! diagonalizability and stability are decided exactly, from the minimal polynomial. Everything else comes
//! from floats. The results guide the searches and describe models, and no verdict rests on them.

mod eigenvectors;
mod flow_matrix;
mod polynomial;
mod spectrum;

pub use eigenvectors::{constant_rate_forms, eigenforms, eigenvalues};
pub use flow_matrix::{FlowMatrix, MAX_EXACT, Shape, Stability, remove_nearest};
pub use spectrum::{Spectra, Spectrum};
