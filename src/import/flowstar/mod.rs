//! Flow* and HyPro: one flat automaton, in blocks whose items nothing separates.

mod finish;
mod items;

use rustc_hash::FxHashMap;

use self::finish::Trigger;
use self::items::Symbols;
use super::expression::{Dialect, Parser};
use super::tokens::{Snippet, Token};
use super::{limits_note, set_value};
use crate::language::algebra::{MAX_NAMES, Meter};
use crate::language::{Overrides, Read};
use crate::model::{Formula, LabelId, Location, LocationId, Network, Property, Transition};
use crate::source::{Diagnostic, FileId, Sources, Span};

const FLOW_KINDS: [&str; 5] = ["poly", "nonpoly", "linear", "lti", "ltv"];

pub fn read(sources: &mut Sources, file: FileId, overrides: Overrides<'_>) -> Result<Read, Diagnostic> {
    let (snippet, mut meter) = (Snippet::whole(sources, file), Meter::default());
    meter.allow_text(&snippet.text);
    let mut reader = Reader {
        parser: Parser::new(&snippet, Dialect::FlowStar, &mut meter)?,
        sources,
        overrides,
        symbols: Symbols::default(),
        network: Network::default(),
        locations: Vec::new(),
        flowing: Vec::new(),
        is_discrete: Vec::new(),
        triggers: Vec::new(),
        labels: FxHashMap::default(),
        start: None,
    };
    let head = reader.parser.here();
    reader.file()?;
    reader.finish(head)
}

struct Reader<'a> {
    parser: Parser<'a>,
    sources: &'a mut Sources,
    overrides: Overrides<'a>,
    symbols: Symbols<'a>,
    network: Network,
    locations: Vec<Location>,
    /// For each mode, its place and the variables that have a flow there, in order.
    flowing: Vec<(Span, Vec<usize>)>,
    is_discrete: Vec<bool>,
    triggers: Vec<Trigger>,
    labels: FxHashMap<&'a str, LabelId>,
    start: Option<Span>,
}

impl<'a> Reader<'a> {
    /// Reads the items between two braces.
    fn block(&mut self, mut item: impl FnMut(&mut Self) -> Result<(), Diagnostic>) -> Result<(), Diagnostic> {
        self.parser.expect("{")?;
        while !self.parser.eat("}") {
            item(self)?;
        }
        Ok(())
    }

    fn file(&mut self) -> Result<(), Diagnostic> {
        let is_hybrid = self.parser.eat("hybrid");
        if !is_hybrid && !self.parser.eat("continuous") {
            return Err(self.parser.unexpected("`hybrid reachability` or `continuous reachability`"));
        }
        self.parser.expect("reachability")?;
        self.block(|this| this.section(is_hybrid))?;
        while self.parser.eat("unsafe") {
            self.parser.eat("set");
            let before = self.network.properties.pop().map(|property| property.bad);
            let bad = Formula::any(before.into_iter().chain([self.states(false)?]));
            self.network.properties.push(Property { name: "unsafe".to_owned(), bad });
        }
        if self.parser.peek(0) == Token::End {
            Ok(())
        } else {
            Err(self.parser.unexpected("`unsafe set` or the end"))
        }
    }

    fn section(&mut self, is_hybrid: bool) -> Result<(), Diagnostic> {
        let span = self.parser.here();
        if !is_hybrid && self.locations.is_empty() && self.sees_flow() {
            let mut location = self.new_mode("run", span)?;
            self.flow(&mut location)?;
            self.locations.push(location);
            Ok(())
        } else if self.locations.is_empty() && (self.parser.sees("state") || self.parser.sees("discrete")) {
            self.variables()
        } else if self.parser.eat("par") {
            self.block(Self::constant)
        } else if self.parser.eat("setting") || self.parser.eat("settings") {
            self.settings()
        } else if is_hybrid && self.parser.eat("modes") {
            self.block(Self::mode)
        } else if is_hybrid && self.parser.eat("jumps") {
            self.block(Self::jump)
        } else if self.parser.eat("init") {
            self.start.get_or_insert(span);
            self.network.initial =
                Formula::any([std::mem::take(&mut self.network.initial), self.states(true)?]);
            Ok(())
        } else {
            let middle = if is_hybrid { "`modes`, `jumps`" } else { "a flow" };
            Err(self.parser.unexpected(&format!("`state var`, `par`, `setting`, {middle}, `init` or `}}`")))
        }
    }

    fn new_name(&mut self) -> Result<&'a str, Diagnostic> {
        let (name, span) = self.parser.name()?;
        if self.symbols.variables.contains_key(name) || self.symbols.constants.contains_key(name) {
            return Err(
                Diagnostic::error(format!("`{name}` is declared twice")).at(span, "declared again here")
            );
        } else if self.symbols.variables.len() >= MAX_NAMES {
            return Err(Diagnostic::error(format!("a model may have at most {MAX_NAMES} variables"))
                .at(span, "one too many"));
        }
        Ok(name)
    }

    fn variables(&mut self) -> Result<(), Diagnostic> {
        let is_discrete = self.parser.name()?.0 == "discrete";
        self.parser.expect("var")?;
        loop {
            // Early HyPro has names such as `P+`.
            self.parser.join_signed_name()?;
            let name = self.new_name()?;
            self.is_discrete.push(is_discrete);
            self.symbols.variables.insert(name, self.network.variables.len());
            self.network.variables.push(name.to_owned());
            if !self.parser.eat(",") {
                return Ok(());
            }
        }
    }

    fn constant(&mut self) -> Result<(), Diagnostic> {
        let name = self.new_name()?;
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
        self.parser.expect("{")?;
        let (mut depth, mut time, mut jumps) = (1, None, None);
        while depth > 0 {
            match [0, 1, 2].map(|ahead| self.parser.peek(ahead)) {
                [Token::End, ..] => return Err(self.parser.unexpected("`}`")),
                [Token::Sign("{"), ..] => depth += 1,
                [Token::Sign("}"), ..] => depth -= 1,
                // The note would else advise a horizon of the whole part alone.
                [Token::Name("time"), Token::Number(_), Token::Sign(",")]
                    if matches!(self.parser.peek(3), Token::Number(_)) =>
                {
                    self.parser.position += 2;
                    return Err(self.parser.unexpected("another setting"));
                }
                [Token::Name("time"), Token::Number(limit), _] => time = Some(limit),
                [Token::Name("max"), Token::Name("jumps"), Token::Number(limit)] => {
                    jumps = Some(format!("max jumps {limit}"))
                }
                _ => {}
            }
            self.parser.position += 1;
        }
        let meaning = "Flow* means the same, while in HyPro it bounds the time between two jumps";
        limits_note(time, jumps.as_deref(), meaning).into_iter().for_each(|note| self.sources.report(note));
        Ok(())
    }

    fn new_mode(&mut self, name: &'a str, span: Span) -> Result<Location, Diagnostic> {
        if self.symbols.modes.insert(name, LocationId(self.locations.len() as u32)).is_some() {
            return Err(Diagnostic::error(format!("the mode `{name}` is declared twice"))
                .at(span, "declared again here"));
        }
        self.flowing.push((span, Vec::new()));
        Ok(Location {
            name: name.to_owned(),
            invariant: Formula::TRUE,
            flow: Vec::new(),
            urgent: false,
            transitions: Vec::new(),
        })
    }

    fn sees_flow(&self) -> bool {
        FLOW_KINDS.iter().any(|kind| self.parser.sees(kind)) && self.parser.peek(1) == Token::Name("ode")
    }

    fn flow(&mut self, location: &mut Location) -> Result<(), Diagnostic> {
        self.parser.position += 2;
        self.parser.position += usize::from(matches!(self.parser.peek(0), Token::Number(_)));
        let flowing = &mut self.flowing[self.locations.len()].1;
        items::changes(&mut self.parser, &mut self.symbols, flowing, &mut location.flow)
    }

    fn mode(&mut self) -> Result<(), Diagnostic> {
        let is_urgent = matches!(self.parser.peek(1), Token::Name(_)) && self.parser.eat("urgent");
        let (name, span) = self.parser.name()?;
        let mut location = self.new_mode(name, span)?;
        location.urgent = self.parser.eat("urgent") || is_urgent;
        self.block(|this| {
            if this.sees_flow() {
                this.flow(&mut location)?;
            } else if this.parser.eat("inv") {
                location.invariant =
                    Formula::all([std::mem::take(&mut location.invariant), this.constraints()?]);
            } else if this.parser.eat("urgent") {
                location.urgent = true;
            } else {
                return Err(this.parser.unexpected("a flow such as `poly ode`, `inv`, `urgent` or `}`"));
            }
            Ok(())
        })?;
        self.locations.push(location);
        Ok(())
    }

    fn constraints(&mut self) -> Result<Formula, Diagnostic> {
        let mut parts = Vec::new();
        self.block(|this| {
            items::constraint(&mut this.parser, &mut this.symbols).map(|part| parts.push(part))
        })?;
        Ok(Formula::all(parts))
    }

    fn mode_name(&mut self) -> Result<LocationId, Diagnostic> {
        let (name, span) = self.parser.name()?;
        self.symbols.mode(name, span)
    }

    fn jump(&mut self) -> Result<(), Diagnostic> {
        let is_worded = self.parser.peek(2) == Token::Name("end") && self.parser.peek(1) != Token::Sign("->");
        let is_worded = is_worded && self.parser.eat("start");
        let source = self.mode_name()?;
        self.parser.expect(if is_worded { "end" } else { "->" })?;
        let (target, guard) = (self.mode_name()?, Formula::TRUE);
        let mut jump =
            Transition { target, label: None, guard, assigned: Vec::new(), reset: Vec::new(), urgent: false };
        while !self.parser.sees("}") && !self.parser.sees("start") && self.parser.peek(1) != Token::Sign("->")
        {
            if self.parser.eat("guard") {
                jump.guard = Formula::all([jump.guard, self.constraints()?]);
            } else if self.parser.eat("reset") {
                items::changes(&mut self.parser, &mut self.symbols, &mut jump.assigned, &mut jump.reset)?;
            } else if self.parser.eat("urgent") {
                jump.urgent = true;
            } else if self.parser.eat("time") {
                let (span, after) = (self.parser.here(), self.parser.constant(&mut self.symbols)?);
                self.triggers.push(Trigger {
                    source,
                    jump: self.locations[source.index()].transitions.len(),
                    after,
                    span,
                });
            } else if self.parser.eat("label") {
                self.block(|this| this.label().map(|label| jump.label = jump.label.or(Some(label))))?;
            } else if self.parser.eat("parallelotope") || self.parser.eat("interval") {
                self.parser.expect("aggregation")?;
                self.skip_template()?;
            } else {
                return Err(self
                    .parser
                    .unexpected("`guard`, `reset`, `label`, `urgent`, an aggregation or another jump"));
            }
        }
        self.locations[source.index()].transitions.push(jump);
        Ok(())
    }

    /// With one automaton, a label only names a jump.
    fn label(&mut self) -> Result<LabelId, Diagnostic> {
        let (name, _) = self.parser.name()?;
        self.parser.eat(",");
        Ok(*self.labels.entry(name).or_insert_with(|| {
            self.network.labels.push(name.to_owned());
            LabelId(self.network.labels.len() as u32 - 1)
        }))
    }

    /// The directions of an aggregation tune the other tool.
    fn skip_template(&mut self) -> Result<(), Diagnostic> {
        if !self.parser.sees("{") {
            return Ok(());
        }
        self.block(|this| match this.parser.peek(0) {
            Token::End | Token::Sign("{") => Err(this.parser.unexpected("`}`")),
            _ => {
                this.parser.position += 1;
                Ok(())
            }
        })
    }

    /// A union of named entries, and of one more for all modes from the constraints outside them.
    fn states(&mut self, is_initial: bool) -> Result<Formula, Diagnostic> {
        let (mut entries, mut loose, start) = (Vec::new(), Vec::new(), self.parser.position);
        self.block(|this| {
            if this.parser.peek(1) == Token::Sign("{") {
                let at = Formula::At { automaton: 0, location: this.mode_name()?, is: true };
                entries.push(Formula::all([at, this.constraints()?]));
            } else {
                loose.push(items::constraint(&mut this.parser, &mut this.symbols)?);
            }
            Ok(())
        })?;
        if is_initial && !entries.is_empty() && !loose.is_empty() {
            let error = Diagnostic::error("`init` has constraints both inside and outside its modes");
            return Err(error.at(self.parser.since(start), "put each in the block of its mode"));
        }
        entries.extend((!loose.is_empty()).then(|| Formula::all(loose)));
        Ok(Formula::any(entries))
    }
}
