//! Enclosures of `exp(M·δ)` for any length `δ`, whose accuracy does not depend on the variables' units.
//!
//! Each squaring doubles the error, and their number follows the norm of `M·δ`. So the matrix is balanced
//! first: `exp(M) = S·exp(S⁻¹·M·S)·S⁻¹` for a diagonal `S`.

use super::LoopError;
use crate::flowpipe::Block;
use crate::limits::Budget;
use crate::number::matrix::{Matrix, raised};
use crate::number::{EnclosedMatrix, Sparse, balanced, unbalanced};

#[derive(Debug)]
pub struct Transition {
    /// `exp(M·δ)`.
    pub matrix: EnclosedMatrix,
    /// Bounds `|exp(M·s)|` for every `s` from 0 to `δ`.
    pub peak: Matrix,
}

impl Transition {
    /// Each entry of `scaled`, which is `M·δ`, must be within eight roundings of the true one.
    pub fn new(scaled: &Matrix, budget: &Budget) -> Result<Self, LoopError> {
        let (balanced, levels) = balanced(scaled);
        let row = |row: &[f64]| row.iter().copied().enumerate().filter(|(_, entry)| *entry != 0.0).collect();
        let block =
            Block::new(Sparse::new(balanced.rows().map(row).collect())).ok_or(LoopError::OutOfRange)?;
        let enclosure = block.at(0, &|| budget.poll())?;
        let restored = |matrix: &Matrix| unbalanced(matrix, &levels);
        let matrix =
            EnclosedMatrix::new(&restored(&enclosure.matrix.center), &restored(&enclosure.matrix.slack));
        let peak = restored(&enclosure.peak).map(|entry| raised(entry, 0));
        if matrix.is_in_range() { Ok(Self { matrix, peak }) } else { Err(LoopError::OutOfRange) }
    }
}
