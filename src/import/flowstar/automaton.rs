//! Reads the `modes` and `jumps` blocks of a Flow* file into locations and transitions.
//!
//! It accepts the syntax of both Flow* and HyPro, and records each form that only one of them has. Modes must
//! be declared before the jumps between them.

use super::changes::Changes;
use super::dialect::Tool;
use super::reader::{Reader, TimedJump};
use crate::import::tokens::Token;
use crate::model::{Formula, LabelId, Location, LocationId, Transition};
use crate::source::{Diagnostic, Span};

/// What Flow* requires of a jump, in this order. `aggregation` stands for each kind that it has.
const FLOWSTAR_JUMP: [&str; 3] = ["guard", "reset", "aggregation"];

impl<'a> Reader<'a> {
    /// The flow of a continuous model, as its only mode.
    pub(super) fn only_mode(&mut self) -> Result<(), Diagnostic> {
        let span = self.parser.here();
        let location = self.new_mode("run", span)?;
        let mut flow = Changes::default();
        self.flow(&mut flow)?;
        self.add_mode(location, flow, span);
        Ok(())
    }

    /// Reads one mode: its name, and a block with its flow and its invariant.
    pub(super) fn mode(&mut self) -> Result<(), Diagnostic> {
        let is_named_next = matches!(self.parser.peek(1), Token::Name(word) if word != "setting");
        let is_urgent = is_named_next && self.eat_marker(Tool::HyPro, "urgent");
        let (name, span) = self.parser.name()?;
        let mut location = self.new_mode(name, span)?;
        location.urgent = self.eat_marker(Tool::HyPro, "urgent") || is_urgent;
        if self.eat_marker(Tool::FlowStar, "setting") {
            self.skip_block(|_| Ok(()))?;
        }
        let mut flow = Changes::default();
        let mut has_invariant = false;
        self.block(|this| {
            if this.sees_flow() {
                this.flow(&mut flow)?;
            } else if this.eat_block_name("inv", has_invariant) {
                location.invariant =
                    Formula::all([std::mem::take(&mut location.invariant), this.constraints()?]);
                has_invariant = true;
            } else if this.eat_marker(Tool::HyPro, "urgent") {
                location.urgent = true;
            } else {
                return Err(this.parser.unexpected("a flow such as `poly ode`, `inv`, `urgent` or `}`"));
            }
            Ok(())
        })?;
        if !has_invariant {
            self.markers.note(Tool::HyPro, span);
        }
        self.add_mode(location, flow, span);
        Ok(())
    }

    /// Takes the keyword `name`, if it comes next. Warns if this `is_second` of its kind, which neither tool
    /// expects.
    fn eat_block_name(&mut self, name: &str, is_second: bool) -> bool {
        if is_second && self.parser.sees(name) {
            let warning =
                Diagnostic::warning(format!("there is more than one `{name}`, and all of them hold"));
            self.parser.warnings.push(warning.at(self.parser.here(), "read together with the first"));
        }
        self.parser.eat(name)
    }

    /// Declares the name of a mode, and gives an empty location for it.
    fn new_mode(&mut self, name: &'a str, span: Span) -> Result<Location, Diagnostic> {
        if self.symbols.modes.insert(name, LocationId(self.locations.len() as u32)).is_some() {
            let error = Diagnostic::error(format!("the mode `{name}` is declared twice"));
            return Err(error.at(span, "declared again here"));
        }
        Ok(Location::new(name))
    }

    fn add_mode(&mut self, location: Location, flow: Changes, span: Span) {
        self.locations.push(Location { flow: flow.constraints, ..location });
        self.flowing.push((span, flow.variables));
    }

    pub(super) fn mode_name(&mut self) -> Result<LocationId, Diagnostic> {
        let (name, span) = self.parser.name()?;
        self.symbols.mode(name, span)
    }

    /// Reads `source -> target`, or `start source end target`, and the parts of that jump up to the next one.
    pub(super) fn jump(&mut self) -> Result<(), Diagnostic> {
        let start = self.parser.position;
        let is_worded = self.parser.peek(2) == Token::Name("end") && self.parser.peek(1) != Token::Sign("->");
        let is_worded = is_worded && self.eat_marker(Tool::HyPro, "start");
        let source = self.mode_name()?;
        self.parser.expect(if is_worded { "end" } else { "->" })?;
        let target = self.mode_name()?;
        let head = self.parser.since(start);
        let mut jump = Transition::to(target);
        let mut reset = Changes::default();
        let mut parts = Vec::new();
        while !self.parser.sees("}") && !self.parser.sees("start") && self.parser.peek(1) != Token::Sign("->")
        {
            if self.eat_block_name("guard", parts.contains(&"guard")) {
                jump.guard = Formula::all([jump.guard, self.constraints()?]);
                parts.push("guard");
            } else if self.eat_block_name("reset", parts.contains(&"reset")) {
                self.reset(&mut reset)?;
                parts.push("reset");
            } else if self.aggregation()? {
                parts.push("aggregation");
            } else if self.eat_marker(Tool::HyPro, "urgent") {
                jump.urgent = true;
            } else if self.eat_marker(Tool::HyPro, "time") {
                let span = self.parser.here();
                let after = self.parser.constant(&mut self.symbols)?;
                let jump = self.locations[source.index()].transitions.len();
                self.timed_jumps.push(TimedJump { source, jump, after, span });
            } else if self.eat_marker(Tool::HyPro, "label") {
                self.block(|this| this.label().map(|label| jump.label = jump.label.or(Some(label))))?;
            } else {
                let wanted = "`guard`, `reset`, `label`, `urgent`, an aggregation or another jump";
                return Err(self.parser.unexpected(wanted));
            }
        }
        if parts != FLOWSTAR_JUMP {
            self.markers.note(Tool::HyPro, head);
        }
        let jump = Transition { assigned: reset.variables, reset: reset.constraints, ..jump };
        self.locations[source.index()].transitions.push(jump);
        Ok(())
    }

    /// Skips an aggregation and its directions, which tune the other tool. False if none comes next.
    fn aggregation(&mut self) -> Result<bool, Diagnostic> {
        if !(self.parser.eat("parallelotope")
            || self.parser.eat("interval")
            || self.eat_marker(Tool::HyPro, "box"))
        {
            return Ok(false);
        }
        self.parser.expect("aggregation")?;
        if self.parser.sees("{") {
            self.skip_block(|_| Ok(()))?;
        }
        Ok(true)
    }

    /// Reads a label. With one automaton nothing synchronises, so a label only names a jump.
    fn label(&mut self) -> Result<LabelId, Diagnostic> {
        let (name, _) = self.parser.name()?;
        self.parser.eat(",");
        Ok(*self.labels.entry(name).or_insert_with(|| {
            self.network.labels.push(name.to_owned());
            LabelId(self.network.labels.len() as u32 - 1)
        }))
    }
}
