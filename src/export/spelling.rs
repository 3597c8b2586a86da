//! Writes the names and formulas of a network in the syntax of a given [`Format`]. The writers of both output
//! formats share it.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};

use rustc_hash::FxHashSet;

use super::notation::{comparison, number, sum, symbol};
use crate::linear::{Affine, Constraint, Linear, Quadric, Relation};
use crate::model::{Coordinate, Formula, Function, Location, Network, Term};
use crate::number::Rational;

/// Lines are broken after an operator once they are this long.
const LINE_WIDTH: usize = 100;

/// The most terms that one writer spells out.
const MAX_TERMS: usize = 100_000;

/// The parts of the syntax that differ between output formats.
pub struct Format {
    /// Replaces the characters of a name that the format does not allow.
    pub legal: fn(&str) -> String,
    /// Quotes a legal name, if the format needs that.
    pub quoted: fn(String) -> String,
    pub and: &'static str,
    pub or: &'static str,
    /// The name of the natural logarithm.
    pub logarithm: &'static str,
    /// Whether it has `max`, `abs` and `clamp`. If not, a maximum is written with the root of a square.
    pub has_maxima: bool,
    /// Writes a test for a location, given the automaton's name, the location's name, and `true` for "is at"
    /// or `false` for "is not at".
    pub at: fn(&str, &str, bool) -> String,
}

/// A network with a legal name in one format for each of its parts, in the network's own order.
pub struct Spelling<'a> {
    network: &'a Network,
    format: &'a Format,
    /// The number of terms that have been written.
    spelled: AtomicUsize,
    pub variables: Vec<String>,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub labels: Vec<String>,
    pub automata: Vec<String>,
    pub locations: Vec<Vec<String>>,
}

impl Format {
    /// A legal and unique spelling for each name. A name that is already legal is kept, unless it repeats an
    /// earlier one.
    pub fn distinct<'n>(&self, names: impl IntoIterator<Item = &'n String>) -> Vec<String> {
        let names: Vec<_> = names.into_iter().collect();
        let original: FxHashSet<_> = names.iter().copied().collect();
        let mut taken = FxHashSet::default();
        let spell = |(index, name): (usize, &&String)| {
            let mut legal = (self.legal)(name);
            while (legal != **name && original.contains(&legal)) || !taken.insert(legal.clone()) {
                legal += &format!("_{index}");
            }
            (self.quoted)(legal)
        };
        names.iter().enumerate().map(spell).collect()
    }
}

/// The parts with `separator` between them, on as many lines as they need.
pub fn fill(parts: &[String], separator: &str, indent: &str) -> String {
    let mut text = String::new();
    let mut width = 0;
    for (index, part) in parts.iter().enumerate() {
        if index > 0 && width + part.len() > LINE_WIDTH {
            text += &format!("{separator}\n{indent}");
            width = 0;
        } else if index > 0 {
            text += &format!("{separator} ");
        }
        text += part;
        width += part.len() + separator.len() + 1;
    }
    text
}

/// The variables whose derivative or new value the constraints mention.
pub fn primed<'c>(
    network: &Network,
    constraints: impl IntoIterator<Item = &'c Constraint>,
) -> BTreeSet<usize> {
    let block = network.primed(0)..network.input(0);
    let coordinates = constraints.into_iter().flat_map(|constraint| constraint.normal.support());
    coordinates.filter(|i| block.contains(i)).map(|i| i - block.start).collect()
}

/// The variables whose derivative the flow of one of the locations mentions.
pub fn flowing(network: &Network, locations: &[Location]) -> BTreeSet<usize> {
    primed(network, locations.iter().flat_map(|location| &location.flow))
}

impl<'a> Spelling<'a> {
    pub fn new(network: &'a Network, format: &'a Format) -> Self {
        let inputs = network.inputs.iter().map(|i| &i.name);
        let outputs = network.outputs.iter().map(|o| &o.name);
        let mut values = format
            .distinct(network.variables.iter().chain(inputs).chain(outputs).chain(&network.labels))
            .into_iter();
        let mut take = |count| values.by_ref().take(count).collect();
        let locations = network
            .automata
            .iter()
            .map(|a| format.distinct(a.locations.iter().map(|location| &location.name)));
        Self {
            network,
            format,
            spelled: AtomicUsize::new(0),
            variables: take(network.variables.len()),
            inputs: take(network.inputs.len()),
            outputs: take(network.outputs.len()),
            labels: take(network.labels.len()),
            automata: format.distinct(network.automata.iter().map(|automaton| &automaton.name)),
            locations: locations.collect(),
        }
    }

    fn name(&self, coordinate: usize) -> String {
        let n = self.variables.len();
        match coordinate {
            _ if coordinate < n => self.variables[coordinate].clone(),
            _ if coordinate < 2 * n => format!("{}'", self.variables[coordinate - n]),
            _ if coordinate < self.network.term(0) => self.inputs[coordinate - 2 * n].clone(),
            _ => self.term(&self.network.notation.terms[coordinate - self.network.term(0)]),
        }
    }

    /// A term, of which a lowered network has only maxima and nonlinear ones. Terms share their parts, so spelling
    /// them out may take exponential space: past [`MAX_TERMS`] of them, the rest are elided.
    fn term(&self, term: &Term) -> String {
        if self.spelled.fetch_add(1, Ordering::Relaxed) > MAX_TERMS {
            return "…".to_owned();
        }
        let call = |name: &str, arguments: &[Affine]| {
            format!("{name}({})", Vec::from_iter(arguments.iter().map(|it| self.sum(it))).join(", "))
        };
        match term {
            Term::Time => "time".to_owned(),
            Term::Max(operands) if !self.format.has_maxima => {
                let greater = |a: String, b: String| format!("(({a} + {b} + sqrt(({a} - {b})^2)) / 2)");
                operands.iter().map(|it| self.operand(it)).reduce(greater).unwrap_or_default()
            }
            Term::Max(operands) => match (&operands[..], self.clamped(operands)) {
                ([first, second], _) if *first == -second => call("abs", &operands[..1]),
                (_, Some(arguments)) => call("clamp", &arguments),
                _ => call("max", operands),
            },
            Term::Conditional { condition, then, otherwise } => {
                format!(
                    "({} if {} else {})",
                    self.sum(then),
                    self.formula(condition, ""),
                    self.sum(otherwise)
                )
            }
            Term::Product(left, right) => match [left, right].map(|factor| self.divisor(factor)) {
                [_, Some(divisor)] => format!("{} / {}", self.operand(left), self.operand(divisor)),
                [Some(divisor), _] => format!("{} / {}", self.operand(right), self.operand(divisor)),
                _ => format!("{} * {}", self.operand(left), self.operand(right)),
            },
            Term::Function(function, argument) => {
                let name = match function {
                    Function::Power(half) if *half == Rational::new(1, 2) => "sqrt",
                    Function::Power(exponent) => {
                        // SpaceEx would take a minus sign before a number as part of the base.
                        let base = match argument.as_constant() {
                            Some(_) => format!("({})", self.sum(argument)),
                            None => self.operand(argument),
                        };
                        return format!("{base}^{}", self.operand(&exponent.clone().into()));
                    }
                    Function::Exp => "exp",
                    Function::Ln => self.format.logarithm,
                    Function::Sin => "sin",
                    Function::Cos => "cos",
                    Function::Tan => "tan",
                    Function::Tanh => "tanh",
                };
                call(name, std::slice::from_ref(argument))
            }
        }
    }

    /// The form `d`, if `form` is just `1 / d`.
    fn divisor(&self, form: &Affine) -> Option<&'a Affine> {
        let coordinate = form.linear.support().next().filter(|&i| *form == Linear::unit(i).into())?;
        let Term::Function(Function::Power(exponent), divisor) = self.network.term_at(coordinate)? else {
            return None;
        };
        (*exponent == -Rational::ONE).then_some(divisor)
    }

    /// A form as a factor or a base, in brackets unless it is one name, one call or one whole number.
    pub fn operand(&self, form: &Affine) -> String {
        let text = self.sum(form);
        let is_bare = match form.linear.support().next() {
            None => text.bytes().all(|byte| byte.is_ascii_digit()),
            Some(i) => {
                let is_operator = match self.network.term_at(i) {
                    Some(Term::Function(Function::Power(exponent), _)) => *exponent != Rational::new(1, 2),
                    other => matches!(other, Some(Term::Product(..))),
                };
                !is_operator && form.constant.is_zero() && self.unclamped(&form.linear) == Linear::unit(i)
            }
        };
        if is_bare { text } else { format!("({text})") }
    }

    fn quadric(&self, quadric: &Quadric) -> String {
        let is_negated = quadric.squares.iter().all(|(weight, _)| weight.is_negative());
        let Quadric { squares, rest, relation } = if is_negated { &quadric.reversed() } else { quadric };
        // The squares take the coordinates after those of the terms.
        let first = self.network.term(self.network.notation.terms.len());
        let weights = squares.iter().enumerate().map(|(k, (weight, _))| (first + k, weight.clone()));
        let name = |i: usize| {
            i.checked_sub(first)
                .map_or_else(|| self.name(i), |k| format!("{}^2", self.operand(&squares[k].1)))
        };
        let left = sum(&(&rest.linear + &weights.collect()).into(), &name);
        let sign = if is_negated { -Rational::ONE } else { Rational::ONE };
        format!("{left} {} {}", symbol(*relation, &sign), number(&-&rest.constant))
    }

    /// The form with the sign of each `clamp` reversed, since the term behind one is its negative.
    fn unclamped(&self, form: &Linear) -> Linear {
        let is_clamp = |i: usize| match self.network.coordinate(i) {
            Coordinate::Term(term) => {
                matches!(&self.network.notation.terms[term], Term::Max(it) if self.format.has_maxima && self.clamped(it).is_some())
            }
            _ => false,
        };
        form.terms().iter().map(|(i, c)| (*i, if is_clamp(*i) { -c } else { c.clone() })).collect()
    }

    /// The arguments of `clamp`, if `max(operands)` is `max(-max(value, low), -high)`.
    fn clamped(&self, operands: &[Affine]) -> Option<[Affine; 3]> {
        let [raised, high] = operands else { return None };
        let coordinate = raised.linear.support().next()?;
        let Coordinate::Term(inner) = self.network.coordinate(coordinate) else { return None };
        let Term::Max(inner) = &self.network.notation.terms[inner] else { return None };
        let [value, low] = &inner[..] else { return None };
        (-raised == Linear::unit(coordinate).into() && *value != -low && *raised != -high)
            .then(|| [value.clone(), low.clone(), -high])
    }

    pub fn sum(&self, form: &Affine) -> String {
        sum(&Affine { linear: self.unclamped(&form.linear), constant: form.constant.clone() }, &|i| {
            self.name(i)
        })
    }

    /// Solves a constraint that has exactly one primed variable for that variable. Returns the variable, the
    /// relation's symbol and the right-hand side.
    pub fn solved(&self, constraint: &Constraint) -> Option<(usize, &'static str, String)> {
        let variables = primed(self.network, [constraint]);
        let variable = *variables.first().filter(|_| variables.len() == 1)?;
        let coordinate = self.network.primed(variable);
        let factor = constraint.normal.coefficient(coordinate).recip();
        let others = constraint.normal.terms().iter().filter(|(i, _)| *i != coordinate).cloned();
        let rest = Affine { linear: others.collect(), constant: -&constraint.bound }.scale(&-&factor);
        Some((variable, symbol(constraint.relation, &factor), self.sum(&rest)))
    }

    pub fn constraint(&self, constraint: &Constraint) -> String {
        match self.solved(constraint) {
            Some((variable, relation, rest)) => format!("{}' {relation} {rest}", self.variables[variable]),
            None => comparison(
                &Constraint { normal: self.unclamped(&constraint.normal), ..constraint.clone() },
                &|i| self.name(i),
            ),
        }
    }

    /// Writes two formulas as `low <= x <= high`, if they bound the same form from below and from above.
    fn between(&self, lower: &Formula, upper: &Formula) -> Option<String> {
        let Formula::Holds(lower) = lower else { return None };
        let Formula::Holds(upper) = upper else { return None };
        let are_opposite = upper.normal.terms().first()?.1.is_positive() && lower.normal == -&upper.normal;
        (are_opposite && lower.relation != Relation::Eq && upper.relation != Relation::Eq).then(|| {
            let below = lower.relation.symbol();
            let above = upper.relation.symbol();
            let middle = self.sum(&upper.normal.clone().into());
            format!("{} {below} {middle} {above} {}", number(&-&lower.bound), number(&upper.bound))
        })
    }

    pub fn formula(&self, formula: &Formula, indent: &str) -> String {
        let operand = |part: &Formula| match part {
            Formula::All(_) | Formula::Any(_) => format!("({})", self.formula(part, indent)),
            _ => self.formula(part, indent),
        };
        match formula {
            Formula::Holds(constraint) => self.constraint(constraint),
            Formula::Curved(curved) => self.quadric(&curved.quadric),
            Formula::At { automaton, location, is } => (self.format.at)(
                &self.automata[*automaton],
                &self.locations[*automaton][location.index()],
                *is,
            ),
            _ if formula.truth().is_some() => (*formula == Formula::TRUE).to_string(),
            Formula::Any(parts) => {
                fill(&parts.iter().map(operand).collect::<Vec<_>>(), self.format.or, indent)
            }
            Formula::All(parts) => {
                let mut texts = Vec::new();
                let mut rest = &parts[..];
                while let Some(first) = rest.first() {
                    let pair = rest.get(1).and_then(|second| self.between(first, second));
                    rest = &rest[1 + usize::from(pair.is_some())..];
                    texts.push(pair.unwrap_or_else(|| operand(first)));
                }
                fill(&texts, self.format.and, indent)
            }
        }
    }
}
