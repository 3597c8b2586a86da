//! Reads the flows and resets of a Flow* file: blocks of `x' = e`, `x' := e` or `x' in [a, b]`.
//!
//! A right side is an expression in which intervals may be terms. If it is affine, interval arithmetic on those
//! terms gives `low ≤ x' ≤ high`, which is exact because each interval is chosen independently. Otherwise each
//! interval becomes an input.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::dialect::Tool;
use super::reader::Reader;
use super::symbols::{Added, PRIMED, Role, Symbols, TERMS, TIME, declared_twice};
use crate::import::expression::Names;
use crate::import::tokens::Token;
use crate::language::algebra::{conjunction, within};
use crate::linear::{Affine, Constraint, Linear};
use crate::number::Rational;
use crate::source::{Diagnostic, Span};

/// The words before `ode`. They pick a solver in the other tool. Only `ltv` changes the meaning: it makes `t`
/// the name of time.
const FLOW_KINDS: [&str; 6] = ["poly", "nonpoly", "nonlinear", "linear", "lti", "ltv"];

/// The flow of one mode or the reset of one jump, as read so far.
#[derive(Default)]
pub struct Changes {
    /// The variables on the left of an entry, sorted.
    pub variables: Vec<usize>,
    pub constraints: Vec<Constraint>,
}

/// The names that only one flow has.
#[derive(Default)]
struct Locals<'a> {
    /// The coordinates of its `time-inv` and `time-var` parameters.
    parameters: FxHashMap<&'a str, usize>,
    /// Whether this is an `ltv ode`, in which `t` is time.
    has_time: bool,
}

/// The names on the right of one change.
struct Scope<'s, 'a> {
    symbols: &'s mut Symbols<'a>,
    locals: &'s Locals<'a>,
    /// The ranges of the uncertain terms, whose coordinates start at [`TERMS`].
    intervals: Vec<[Rational; 2]>,
    /// The first use of `t` in a flow that has time.
    time: &'s mut Option<Span>,
}

impl Names for Scope<'_, '_> {
    fn allows_terms(&self) -> bool {
        true
    }

    fn value(&mut self, name: &str, is_primed: bool, span: Span) -> Result<Affine, Diagnostic> {
        if let Some(&coordinate) = self.locals.parameters.get(name).filter(|_| !is_primed) {
            return Ok(Linear::unit(coordinate).into());
        }
        if self.locals.has_time && name == TIME && !is_primed {
            self.time.get_or_insert(span);
            if self.symbols.check_new(name, span).is_ok() {
                return Ok(Linear::unit(self.symbols.add(name, Added::Variable(Role::Clock), span)?).into());
            }
        }
        self.symbols.value(name, is_primed, span)
    }

    fn interval(&mut self, ends: [Rational; 2], _: Span) -> Result<Affine, Diagnostic> {
        self.intervals.push(ends);
        Ok(Linear::unit(TERMS + self.intervals.len() - 1).into())
    }
}

impl<'a> Reader<'a> {
    pub(super) fn sees_flow(&self) -> bool {
        FLOW_KINDS.iter().any(|kind| self.parser.sees(kind)) && self.parser.peek(1) == Token::Name("ode")
    }

    /// Reads `poly ode { … }` or another kind of flow, which must come next, with any parameters that it
    /// declares.
    pub(super) fn flow(&mut self, flow: &mut Changes) -> Result<(), Diagnostic> {
        let mut locals = Locals { has_time: self.eat_marker(Tool::FlowStar, "ltv"), ..Locals::default() };
        if !locals.has_time && !self.eat_marker(Tool::HyPro, "nonlinear") {
            self.parser.position += 1;
        }
        self.parser.expect("ode")?;
        self.parser.position += usize::from(matches!(self.parser.peek(0), Token::Number(_)));
        // `{ n }` is the size of a queue of remainders. It only tunes Flow*, so it is skipped.
        if let [Token::Sign("{"), Token::Number(_), Token::Sign("}")] = [0, 1, 2].map(|k| self.parser.peek(k))
        {
            self.markers.note(Tool::FlowStar, self.parser.here());
            self.parser.position += 3;
        }
        self.parser.expect("{")?;
        if !self.sees_parameters() {
            return self.changes(&locals, flow);
        }
        while self.sees_parameters() {
            self.parameters(&mut locals)?;
        }
        self.parser.expect("{")?;
        self.changes(&locals, flow)?;
        self.parser.expect("}")
    }

    pub(super) fn reset(&mut self, reset: &mut Changes) -> Result<(), Diagnostic> {
        self.parser.expect("{")?;
        self.changes(&Locals::default(), reset)
    }

    fn sees_parameters(&self) -> bool {
        let ahead = [0, 1, 2].map(|k| self.parser.peek(k));
        matches!(ahead, [Token::Name("time"), Token::Sign("-"), Token::Name("inv" | "var")])
    }

    /// Reads `time-inv { p, q }` or `time-var { u }`. Both range over `[-1, 1]`: the first kind become
    /// constant variables, and the second inputs.
    fn parameters(&mut self, locals: &mut Locals<'a>) -> Result<(), Diagnostic> {
        let start = self.parser.position;
        let is_time_invariant = self.parser.peek(2) == Token::Name("inv");
        let kind = if is_time_invariant { Added::Variable(Role::Parameter) } else { Added::Input };
        self.parser.position += 3;
        self.markers.note(Tool::FlowStar, self.parser.since(start));
        self.block(|this| {
            let (name, span) = this.parser.name()?;
            this.parser.eat(",");
            this.symbols.check_new(name, span)?;
            let earlier = locals.parameters.insert(name, this.symbols.add(name, kind, span)?);
            earlier.map_or(Ok(()), |_| Err(declared_twice(name, span)))
        })
    }

    /// Reads the entries of a block, and its closing brace. If a variable gets two different values, the last
    /// `:=` wins, and anything else is an error.
    fn changes(&mut self, locals: &Locals<'a>, changes: &mut Changes) -> Result<(), Diagnostic> {
        self.parser.meter.charge(changes.variables.len(), self.parser.here())?;
        let mut seen = BTreeMap::from_iter(changes.variables.drain(..).map(|variable| (variable, None)));
        while !self.parser.eat("}") {
            let (name, span) = self.parser.name()?;
            let variable = self.symbols.variable(name, span)?;
            self.parser.expect("'")?;
            let is_reset = self.parser.eat(":=");
            if !(is_reset || self.parser.eat("=") || self.eat_marker(Tool::HyPro, "in")) {
                return Err(self.parser.unexpected("`=`, `:=` or `in`"));
            }
            let [low, high] = self.uncertain_sum(locals)?;
            let change = within(&Linear::unit(PRIMED + variable).into(), &low, &high);
            match seen.insert(variable, Some(change.clone())) {
                None => {}
                // An exact repeat is harmless, and common in a flattened product of automata.
                Some(Some(first)) if first == change => {}
                Some(Some(_)) if is_reset => self.overwritten = self.overwritten.or(Some(span)),
                Some(_) => {
                    return Err(
                        Diagnostic::error(format!("`{name}'` is given two values")).at(span, "the second")
                    );
                }
            }
        }
        changes.variables.extend(seen.keys());
        changes.constraints.extend(seen.into_values().flatten().filter_map(conjunction).flatten());
        Ok(())
    }

    /// The least and the greatest value of a sum in which intervals may be terms.
    fn uncertain_sum(&mut self, locals: &Locals<'a>) -> Result<[Affine; 2], Diagnostic> {
        let mut scope =
            Scope { symbols: &mut self.symbols, locals, intervals: Vec::new(), time: &mut self.time };
        let span = self.parser.here();
        let known_terms = self.parser.meter.imported_terms.len();
        let value = self.parser.affine(&mut scope)?;
        if self.parser.meter.imported_terms.len() > known_terms {
            let inputs = scope.intervals.iter().map(|ends| scope.symbols.add_interval(ends, span));
            let inputs = inputs.collect::<Result<Vec<_>, _>>()?;
            let input =
                |i: usize| i.checked_sub(TERMS).and_then(|index| inputs.get(index)).copied().unwrap_or(i);
            for (term, _) in &mut self.parser.meter.imported_terms[known_terms..] {
                *term = term.map_forms(|form| form.rename(input));
            }
            return Ok([value.rename(input), value.rename(input)]);
        }
        let (linear, uncertain) = value.linear.split_at(TERMS);
        Ok([false, true].map(|is_high| {
            let end = |(i, c): &(usize, Rational)| {
                c * &scope.intervals[i - TERMS][usize::from(c.is_positive() == is_high)]
            };
            let ends = uncertain.terms().iter().map(end);
            Affine { linear: linear.clone(), constant: &value.constant + ends.sum::<Rational>() }
        }))
    }
}
