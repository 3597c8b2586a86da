//! Reads the `.model` format of Flow*, and HyPro's variant of it, into a network of one automaton.
//!
//! The file is read by recursive descent. Its blocks have no separators between their items, and the two
//! tools read a few texts differently, so the reader also infers which tool the file is for.

mod automaton;
mod changes;
mod constraints;
mod dialect;
mod finish;
mod initial;
mod reader;
mod sections;
mod sets;
mod symbols;
mod taylor;

use self::dialect::Tool;
use self::reader::Reader;
use super::expression::{Dialect, Parser};
use super::tokens::Snippet;
use crate::language::algebra::Meter;
use crate::language::{Overrides, ParsedModel};
use crate::source::{Diagnostic, FileId, Sources};

/// Reads a Flow* or HyPro file. Warnings are reported to `sources`, and the first error is returned.
pub fn read(
    sources: &mut Sources,
    file: FileId,
    overrides: Overrides<'_>,
) -> Result<ParsedModel, Diagnostic> {
    let snippet = Snippet::whole(sources, file);
    // The tools split some lists of constraints differently, and the syntax that marks a file as HyPro's may
    // come after such a list. So the file is read as Flow*'s first, and again as HyPro's if that turns out to
    // matter.
    let mut tool = Tool::FlowStar;
    loop {
        let mut meter = Meter::default();
        meter.allow_text(&snippet.text);
        let mut reader =
            Reader::new(Parser::new(&snippet, Dialect::FlowStar, &mut meter)?, sources, overrides, tool);
        let head = reader.parser.here();
        reader.file()?;
        if tool == Tool::HyPro || reader.markers.tool() == tool || reader.ambiguous_splits.is_empty() {
            return reader.finish(head);
        }
        tool = Tool::HyPro;
    }
}
