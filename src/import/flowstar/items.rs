//! The items inside the blocks of a Flow* file: constraints, flows and resets.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::import::expression::{Names, Parser};
use crate::import::misplaced_prime;
use crate::language::algebra::{conjunction, within};
use crate::linear::{Affine, Constraint, Linear};
use crate::model::{Formula, LocationId};
use crate::number::Rational;
use crate::source::{Diagnostic, Span};

#[derive(Default)]
pub struct Symbols<'a> {
    pub variables: FxHashMap<&'a str, usize>,
    pub constants: FxHashMap<&'a str, Rational>,
    pub modes: FxHashMap<&'a str, LocationId>,
    /// The first reset that replaces another of the same variable.
    pub overwritten: Option<Span>,
    /// Where intervals may be terms, those so far. Each has a coordinate after the variables.
    intervals: Option<Vec<[Rational; 2]>>,
}

impl Symbols<'_> {
    fn variable(&self, name: &str, span: Span) -> Result<usize, Diagnostic> {
        self.variables.get(name).copied().ok_or_else(|| {
            Diagnostic::error(format!("there is no variable `{name}`"))
                .at(span, "not in `state var`")
                .suggest(name, self.variables.keys().chain(self.constants.keys()))
        })
    }

    pub fn mode(&self, name: &str, span: Span) -> Result<LocationId, Diagnostic> {
        self.modes.get(name).copied().ok_or_else(|| {
            Diagnostic::error(format!("there is no mode `{name}`"))
                .at(span, "not in `modes`")
                .suggest(name, self.modes.keys())
        })
    }
}

impl Names for Symbols<'_> {
    fn value(&mut self, name: &str, is_primed: bool, span: Span) -> Result<Affine, Diagnostic> {
        match self.constants.get(name) {
            _ if is_primed => Err(misplaced_prime(span).help("and there only on the left")),
            Some(value) => Ok(value.clone().into()),
            None => Ok(Linear::unit(self.variable(name, span)?).into()),
        }
    }

    fn location(&mut self, _: Option<&str>, location: &str, span: Span) -> Result<Formula, Diagnostic> {
        Ok(Formula::At { automaton: 0, location: self.mode(location, span)?, is: true })
    }

    fn interval(&mut self, ends: [Rational; 2], span: Span) -> Result<Affine, Diagnostic> {
        let misplaced =
            || Diagnostic::error("an interval can be a term only in a flow or a reset").at(span, "here");
        let intervals = self.intervals.as_mut().ok_or_else(misplaced)?;
        intervals.push(ends);
        Ok(Linear::unit(self.variables.len() + intervals.len() - 1).into())
    }
}

/// One constraint. In `x >= 0  -y <= 1`, the second relation shows that the right side of the first
/// was only its first number.
pub fn constraint(parser: &mut Parser<'_>, symbols: &mut Symbols<'_>) -> Result<Formula, Diagnostic> {
    if let Some(word) = ["true", "false"].into_iter().find(|word| parser.eat(word)) {
        return Ok(Formula::constant(word == "true"));
    }
    let left = parser.affine(symbols)?;
    if parser.eat("in") {
        let [low, high] = parser.interval(symbols)?;
        return Ok(within(&left, &low, &high));
    }
    let comparison = parser.comparison().ok_or_else(|| parser.unexpected("`<=`, `>=`, `=` or `in`"))?;
    let (start, right) = (parser.position, parser.affine(symbols)?);
    if parser.comparison().is_none() && !parser.eat("in") {
        return Ok(comparison.of(&left, &right));
    }
    let span = parser.since(start);
    parser.position = start;
    match parser.leading_number(symbols)? {
        Some(number) if parser.sees("-") || parser.sees("+") => Ok(comparison.of(&left, &number.into())),
        _ => Err(Diagnostic::error("it is not clear where this constraint ends")
            .at(span, "another relation follows")
            .help("write each constraint with one relation, and only a number on its right")),
    }
}

/// A block of `x' = e`, `x' := e` or `x' in [a, b]`. Adds to the sorted `variables` and their `constraints`.
pub fn changes(
    parser: &mut Parser<'_>,
    symbols: &mut Symbols<'_>,
    variables: &mut Vec<usize>,
    constraints: &mut Vec<Constraint>,
) -> Result<(), Diagnostic> {
    parser.expect("{")?;
    parser.meter.charge(variables.len(), parser.here())?;
    let (n, mut seen) =
        (symbols.variables.len(), BTreeMap::from_iter(variables.drain(..).map(|variable| (variable, None))));
    while !parser.eat("}") {
        let (name, span) = parser.name()?;
        let variable = symbols.variable(name, span)?;
        parser.expect("'")?;
        let is_reset = parser.eat(":=");
        if !(is_reset || parser.eat("=") || parser.eat("in")) {
            return Err(parser.unexpected("`=`, `:=` or `in`"));
        }
        symbols.intervals = Some(Vec::new());
        let value = parser.affine(symbols)?;
        let intervals = symbols.intervals.take().unwrap_or_default();
        let (linear, uncertain) = value.linear.split_at(n);
        let [low, high] = [false, true].map(|is_high| {
            let ends = uncertain
                .terms()
                .iter()
                .map(|(i, c)| c * &intervals[i - n][usize::from(c.is_positive() == is_high)]);
            Affine { linear: linear.clone(), constant: &value.constant + ends.sum::<Rational>() }
        });
        let change = within(&Linear::unit(n + variable).into(), &low, &high);
        match seen.insert(variable, Some(change.clone())) {
            None => {}
            // Flattened products of automata repeat what their parts reset.
            Some(Some(first)) if first == change => {}
            Some(Some(_)) if is_reset => symbols.overwritten = symbols.overwritten.or(Some(span)),
            Some(_) => {
                return Err(
                    Diagnostic::error(format!("`{name}'` is given two values")).at(span, "the second")
                );
            }
        }
    }
    variables.extend(seen.keys());
    constraints.extend(seen.into_values().flatten().filter_map(conjunction).flatten());
    Ok(())
}
