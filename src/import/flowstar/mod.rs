//! Flow* and HyPro: one flat automaton, in blocks whose items nothing separates.

mod automaton;
mod changes;
mod constraints;
mod dialect;
mod finish;
mod sets;
mod symbols;
mod taylor;

use rustc_hash::FxHashMap;

use self::automaton::Trigger;
use self::dialect::{Signs, Tool};
use self::sets::Start;
use self::symbols::{Role, Symbols};
use super::expression::{Dialect, Parser};
use super::tokens::{Snippet, Token};
use super::{limits_note, set_value};
use crate::language::algebra::Meter;
use crate::language::{Overrides, Read};
use crate::model::{Formula, LabelId, Location, Network, Property};
use crate::source::{Diagnostic, FileId, Sources, Span};

pub fn read(sources: &mut Sources, file: FileId, overrides: Overrides<'_>) -> Result<Read, Diagnostic> {
    let snippet = Snippet::whole(sources, file);
    // The sign of a file's tool may come after a list of constraints that the tools split differently.
    // Such a file is read a second time.
    let mut tool = Tool::FlowStar;
    loop {
        let mut meter = Meter::default();
        meter.allow_text(&snippet.text);
        let mut reader =
            Reader::new(Parser::new(&snippet, Dialect::FlowStar, &mut meter)?, sources, overrides, tool);
        let head = reader.parser.here();
        reader.file()?;
        if tool == Tool::HyPro || reader.signs.tool() == tool || reader.disputed_splits.is_empty() {
            return reader.finish(head);
        }
        tool = Tool::HyPro;
    }
}

struct Reader<'a> {
    parser: Parser<'a>,
    sources: &'a mut Sources,
    overrides: Overrides<'a>,
    /// The tool whose way of splitting constraints is followed.
    tool: Tool,
    signs: Signs,
    /// A warning for each constraint that the other tool would end elsewhere.
    disputed_splits: Vec<Diagnostic>,
    symbols: Symbols<'a>,
    network: Network,
    locations: Vec<Location>,
    /// For each mode, its place and the variables that have a flow there, in order.
    flowing: Vec<(Span, Vec<usize>)>,
    triggers: Vec<Trigger>,
    labels: FxHashMap<&'a str, LabelId>,
    starts: Vec<Start>,
    /// The first `init`.
    init: Option<Span>,
    /// The first reset that replaces another of the same variable.
    overwritten: Option<Span>,
    /// The first `t` in an `ltv ode`.
    time: Option<Span>,
}

impl<'a> Reader<'a> {
    fn new(parser: Parser<'a>, sources: &'a mut Sources, overrides: Overrides<'a>, tool: Tool) -> Self {
        Self {
            parser,
            sources,
            overrides,
            tool,
            signs: Signs::default(),
            disputed_splits: Vec::new(),
            symbols: Symbols::default(),
            network: Network::default(),
            locations: Vec::new(),
            flowing: Vec::new(),
            triggers: Vec::new(),
            labels: FxHashMap::default(),
            starts: Vec::new(),
            init: None,
            overwritten: None,
            time: None,
        }
    }

    /// Reads the items between two braces.
    fn block(&mut self, mut item: impl FnMut(&mut Self) -> Result<(), Diagnostic>) -> Result<(), Diagnostic> {
        self.parser.expect("{")?;
        while !self.parser.eat("}") {
            item(self)?;
        }
        Ok(())
    }

    /// Passes over a block and the blocks in it, and lets `look` see each position.
    fn skip_block(
        &mut self,
        mut look: impl FnMut(&mut Parser<'a>) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        self.parser.expect("{")?;
        let mut depth = 1;
        while depth > 0 {
            match self.parser.peek(0) {
                Token::End => return Err(self.parser.unexpected("`}`")),
                Token::Sign("{") => depth += 1,
                Token::Sign("}") => depth -= 1,
                _ => look(&mut self.parser)?,
            }
            self.parser.position += 1;
        }
        Ok(())
    }

    /// Takes a word that only one tool has, if it comes next.
    fn eat_sign_of(&mut self, tool: Tool, word: &str) -> bool {
        if self.parser.sees(word) {
            self.signs.note(tool, self.parser.here());
        }
        self.parser.eat(word)
    }

    fn file(&mut self) -> Result<(), Diagnostic> {
        let is_hybrid = self.parser.eat("hybrid");
        if !is_hybrid && !self.eat_sign_of(Tool::FlowStar, "continuous") {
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
            self.signs.note(Tool::FlowStar, power);
        }
        Ok(())
    }

    fn section(&mut self, is_hybrid: bool) -> Result<(), Diagnostic> {
        let span = self.parser.here();
        if !is_hybrid && self.locations.is_empty() && self.sees_flow() {
            self.only_mode()
        } else if self.locations.is_empty() && self.parser.eat("state") {
            self.variables(Role::State)
        } else if self.locations.is_empty() && self.eat_sign_of(Tool::HyPro, "discrete") {
            self.variables(Role::Discrete)
        } else if self.parser.eat("par") {
            self.block(Self::constant)
        } else if self.parser.eat("setting") || self.eat_sign_of(Tool::HyPro, "settings") {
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

    fn constant(&mut self) -> Result<(), Diagnostic> {
        let (name, span) = self.parser.name()?;
        self.symbols.check_new(name, span)?;
        self.parser.expect("=")?;
        let mut value = self.parser.constant(&mut self.symbols)?;
        if let Some(text) = self.overrides.value(name) {
            value = set_value(name, text, self.sources, self.parser.meter)?;
        }
        self.symbols.constants.insert(name, value);
        Ok(())
    }

    /// All settings but the two limits tune another tool's solver.
    fn settings(&mut self) -> Result<(), Diagnostic> {
        let mut time = None;
        let mut jumps = None;
        self.skip_block(|parser| {
            match [0, 1, 2, 3].map(|ahead| parser.peek(ahead)) {
                // The note would else advise a horizon of the whole part alone.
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
