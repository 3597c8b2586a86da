//! Reads the modelling language: from `.ha` text to a [`Network`](crate::model::Network).
//!
//! The text is split into tokens (`lexer`), parsed to a syntax tree (`parse`, `syntax`) and then elaborated:
//! names are resolved, loops and templates are expanded, and expressions are evaluated exactly. The text may
//! be anything; every expansion is limited in depth and in work.
//!
//! Elaboration has two passes. The first (`declare`) declares names in the order of the text, and unrolls the
//! loops around declarations. The second (`build`, `modes`) builds modes, initial sets and properties, which
//! may therefore mention what is declared after them. The result is the network as it is written, which may
//! still need lowering.

pub mod algebra;
mod array;
mod build;
mod changes;
mod declare;
mod derivatives;
mod elaborator;
mod evaluate;
mod functions;
mod hints;
mod interface;
mod lexer;
mod linear_algebra;
mod lint;
mod modes;
mod names;
pub mod nonlinear;
mod parse;
pub mod placement;
mod scope;
mod syntax;
mod terms;

use self::elaborator::{Elaborator, TOP_LEVEL};
pub use self::interface::{GivenProperty, Overrides, ParsedModel, RoundedConstant};
pub use self::lexer::{continues_name, is_plain_name};
use self::scope::Scope;
use crate::source::{Diagnostic, FileId, Sources};

/// Reads a `.ha` file and the files that it includes. Most errors are reported to `sources`; the caller must
/// report the one that is returned.
pub fn read(
    sources: &mut Sources,
    file: FileId,
    overrides: Overrides<'_>,
) -> Result<ParsedModel, Diagnostic> {
    let global = Scope::new(None, TOP_LEVEL);
    let mut elaborator = Elaborator::new(sources, file, overrides, &global);
    elaborator.declare_file(file, &global)?;
    elaborator.build(&global)
}
