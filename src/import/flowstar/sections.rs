//! Reads the outline of a Flow* file: its heading, its sections, and the declarations and settings among
//! them.
//!
//! A file is `hybrid reachability { … }` or `continuous reachability { … }`, and then any number of `unsafe`
//! blocks, whose union is the bad set. A name must be declared before it is used.

use super::dialect::Tool;
use super::reader::Reader;
use super::symbols::Role;
use crate::import::messages::limits_note;
use crate::import::options::set_value;
use crate::import::tokens::Token;
use crate::model::{Formula, Property};
use crate::source::Diagnostic;

impl Reader<'_> {
    /// Reads the whole file.
    pub(super) fn file(&mut self) -> Result<(), Diagnostic> {
        let is_hybrid = self.parser.eat("hybrid");
        if !is_hybrid && !self.eat_marker(Tool::FlowStar, "continuous") {
            return Err(self.parser.unexpected("`hybrid reachability` or `continuous reachability`"));
        }
        self.parser.expect("reachability")?;
        self.block(|this| this.section(is_hybrid))?;
        while self.parser.eat("unsafe") {
            self.parser.eat("set");
            let before = self.network.properties.pop().map(|property| property.bad);
            let bad = Formula::any(before.into_iter().chain([self.unsafe_set(is_hybrid)?]));
            self.network.properties.push(Property { name: "unsafe".to_owned(), bad });
        }
        if self.parser.peek(0) != Token::End {
            return Err(self.parser.unexpected("`unsafe set` or the end"));
        }
        if let Some(power) = self.parser.find("^") {
            self.markers.note(Tool::FlowStar, power);
        }
        Ok(())
    }

    /// Reads one section of the outer block.
    fn section(&mut self, is_hybrid: bool) -> Result<(), Diagnostic> {
        let span = self.parser.here();
        if !is_hybrid && self.locations.is_empty() && self.sees_flow() {
            self.only_mode()
        } else if self.locations.is_empty() && self.parser.eat("state") {
            self.variables(Role::State)
        } else if self.locations.is_empty() && self.eat_marker(Tool::HyPro, "discrete") {
            self.variables(Role::Discrete)
        } else if self.parser.eat("par") {
            self.block(Self::constant)
        } else if self.parser.eat("setting") || self.eat_marker(Tool::HyPro, "settings") {
            self.settings()
        } else if is_hybrid && self.parser.eat("modes") {
            self.block(Self::mode)
        } else if is_hybrid && self.parser.eat("jumps") {
            self.block(Self::jump)
        } else if self.parser.eat("init") {
            self.init.get_or_insert(span);
            self.init_block(is_hybrid, span)
        } else {
            let middle = if is_hybrid { "`modes`, `jumps`" } else { "a flow" };
            Err(self.parser.unexpected(&format!("`state var`, `par`, `setting`, {middle}, `init` or `}}`")))
        }
    }

    /// Reads `var x, y`, after `state` or `discrete`.
    fn variables(&mut self, role: Role) -> Result<(), Diagnostic> {
        self.parser.expect("var")?;
        loop {
            // Early HyPro has names such as `P+`.
            self.parser.join_signed_name()?;
            let (name, span) = self.parser.name()?;
            self.symbols.check_new(name, span)?;
            let variable = self.symbols.push(name, role, span)?;
            self.symbols.declared.insert(name, variable);
            if !self.parser.eat(",") {
                return Ok(());
            }
        }
    }

    /// Reads `name = value` in a `par` block. `--set` may replace the value.
    fn constant(&mut self) -> Result<(), Diagnostic> {
        let (name, span) = self.parser.name()?;
        self.symbols.check_new(name, span)?;
        self.parser.expect("=")?;
        let mut value = self.parser.constant(&mut self.symbols)?;
        if let Some(text) = self.overrides.value(name) {
            value = set_value(name, text, self.sources, self.parser.meter)?;
        }
        if self.overrides.varies(name) {
            let variable = self.symbols.push(name, Role::Varied, span)?;
            self.symbols.declared.insert(name, variable);
        } else {
            self.symbols.constants.insert(name, value);
        }
        Ok(())
    }

    /// Skips a block of settings, which tune the other tool's solver. Its limits on time and on jumps are not
    /// applied either, and a note says so.
    fn settings(&mut self) -> Result<(), Diagnostic> {
        let mut time = None;
        let mut jumps = None;
        self.skip_block(|parser| {
            match [0, 1, 2, 3].map(|ahead| parser.peek(ahead)) {
                // A decimal comma, as in `time 2,5`, is refused: the note would otherwise advise
                // `--horizon 2`.
                [Token::Name("time"), Token::Number(_), Token::Sign(","), Token::Number(_)] => {
                    parser.position += 2;
                    return Err(parser.unexpected("another setting"));
                }
                [Token::Name("time"), Token::Number(limit), ..] => time = Some(limit),
                [Token::Name("max"), Token::Name("jumps"), Token::Number(limit), _] => {
                    jumps = Some(format!("max jumps {limit}"))
                }
                _ => {}
            }
            Ok(())
        })?;
        let meaning = "Flow* means the same, while in HyPro it bounds the time between two jumps";
        limits_note(time, jumps.as_deref(), meaning).into_iter().for_each(|note| self.sources.report(note));
        Ok(())
    }
}
