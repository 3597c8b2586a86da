//! Resolves names, indexed names such as `x[i]` and dotted names such as `p[1].x`.
//!
//! Scoping is lexical. A dotted name refers to what an automaton declares, and a `let` is expanded where it
//! is used, in the scope that defines it. Modes can be looked up only in the second pass, when all are known.

use std::rc::Rc;

use super::algebra::{MAX_NESTING, too_deep};
use super::array::{Array, Shape};
use super::elaborator::{Elaborator, TOP_LEVEL};
use super::scope::{Binding, Scope, Value};
use super::syntax::{Definition, Expr, Path, Segment};
use crate::model::{Formula, LabelId, LocationId, Term};
use crate::number::pi;
use crate::source::{Diagnostic, Span};

/// The values that a model may use without declaring them.
const BUILT_IN: [&str; 3] = ["time", "pi", "π"];

/// `name[1,2]`, or the bare name.
pub(super) fn indexed(name: &str, indices: &[i64]) -> String {
    let list: Vec<_> = indices.iter().map(i64::to_string).collect();
    if list.is_empty() { name.to_owned() } else { format!("{name}[{}]", list.join(",")) }
}

impl Elaborator<'_> {
    /// The name with its indices evaluated: `cell[i + 1]` may give `cell[3]`.
    pub(super) fn indexed_name(
        &mut self,
        segment: &Segment,
        scope: &Rc<Scope>,
    ) -> Result<String, Diagnostic> {
        self.meter.charge(segment.name.len() / 16, segment.span)?;
        let indices = segment.indices.iter().map(|index| self.value(index, scope)?.integer(index.span));
        Ok(indexed(&segment.name, &indices.collect::<Result<Vec<_>, _>>()?))
    }

    fn dotted_name(&mut self, segments: &[Segment], scope: &Rc<Scope>) -> Result<String, Diagnostic> {
        let parts = segments.iter().map(|segment| self.indexed_name(segment, scope));
        Ok(parts.collect::<Result<Vec<_>, _>>()?.join("."))
    }

    /// The index of the automaton that all segments of `path` but the last name.
    fn instance(&mut self, path: &Path, scope: &Rc<Scope>) -> Result<usize, Diagnostic> {
        let name = self.dotted_name(path.owner(), scope)?;
        self.instances.get(&name).copied().ok_or_else(|| {
            Diagnostic::error(format!("there is no automaton `{name}`"))
                .at(path.0[0].span, "not declared")
                .suggest(&name, self.instances.keys())
        })
    }

    /// The value of a path. A simple name is sought in the enclosing scopes. Otherwise the path may be a
    /// member of an automaton, or one name that was declared whole in backquotes. If it is both, the member
    /// is taken, with a warning.
    pub(super) fn look_up(&mut self, path: &Path, scope: &Rc<Scope>) -> Result<Value, Diagnostic> {
        let last = path.last();
        let span = path.span();
        let local = if path.owner().is_empty() { scope.find(&last.name) } else { None };
        let found = match local {
            Some(found) => found,
            None => {
                // A converted model declares names such as `p[1].x` whole, in backquotes.
                let whole = self.dotted_name(&path.0, scope)?;
                match scope.find(&whole) {
                    None if path.owner().is_empty() && BUILT_IN.contains(&&*whole) => {
                        return self.built_in_value(last, scope);
                    }
                    None => self.member(path, scope)?,
                    Some(found) => {
                        let member =
                            (!path.owner().is_empty()).then(|| self.member(path, scope).ok()).flatten();
                        let Some(member) = member else { return self.binding_value(found, span) };
                        let warning = Diagnostic::warning(format!("`{whole}` has two meanings"))
                            .at(span, "read as what the automaton declares")
                            .help("for the name that is declared in backquotes, write it in backquotes");
                        self.sources.report(warning);
                        member
                    }
                }
            }
        };
        let value = self.binding_value(found, span)?;
        let value = match (&value, &last.indices[..]) {
            (Value::Matrix(matrix), [row, column]) => {
                let (rows, columns) = matrix.shape.dimensions();
                let row = self.position(row, 1, rows, scope)?;
                matrix.get(row * columns + self.position(column, 1, columns, scope)?).into()
            }
            (_, indices) => {
                indices.iter().try_fold(value, |value, index| self.element(&value, index, span, scope))?
            }
        };
        let value = if self.has_higher_derivative { self.with_derivatives(value, span)? } else { value };
        self.meter.charge(value.cost(), span)?;
        Ok(value)
    }

    /// The value of one of [`BUILT_IN`].
    fn built_in_value(&mut self, segment: &Segment, scope: &Rc<Scope>) -> Result<Value, Diagnostic> {
        if !self.is_second_pass {
            self.built_in_uses.entry(segment.name.clone()).or_insert((segment.span, scope.clone()));
        }
        match &*segment.name {
            "time" => self.term(Term::Time, segment.span).map(Value::Form),
            _ => Ok(self.rounded("pi".to_owned(), pi())),
        }
    }

    /// Fails if a built-in name was used before the model declared it, so that it would have two meanings.
    pub(super) fn check_built_in_uses(&self) -> Result<(), Diagnostic> {
        let early = BUILT_IN.iter().find_map(|name| {
            self.built_in_uses
                .get(*name)
                .filter(|(_, scope)| scope.find(name).is_some())
                .map(|(span, _)| (name, span))
        });
        early.map_or(Ok(()), |(name, span)| {
            Err(Diagnostic::error(format!("`{name}` is used before it is declared"))
                .at(*span, "declared further down"))
        })
    }

    /// What an automaton declares under the last name of `path`, and the declaring scope. A path that names
    /// no automaton gives the error for an unknown name.
    fn member(&mut self, path: &Path, scope: &Rc<Scope>) -> Result<(Binding, Rc<Scope>), Diagnostic> {
        let name = &path.last().name;
        let span = path.last().span;
        if path.owner().is_empty() {
            let error = Diagnostic::error(format!("unknown name `{name}`")).at(span, "not declared");
            let is_mode = self.automata[scope.automaton].mode_ids.contains_key(&**name);
            return Err(match is_mode {
                true => error.help(format!("to test for the mode, write `at {name}`")),
                false if &**name == "k" && scope.find("K").is_some() => {
                    error.help("did you mean `K`? In discrete time, `time` counts the steps of `every 1`")
                }
                false if &**name == "t" => error.help("the time since the start is `time`"),
                false => error.suggest(name, scope.visible()),
            });
        }
        let owner = self.instance(path, scope)?;
        let owner = &self.automata[owner];
        owner.scope.find(name).filter(|(_, defining_scope)| !defining_scope.is_global()).ok_or_else(|| {
            Diagnostic::error(format!("`{}` declares no `{name}`", owner.name))
                .at(span, "not declared")
                .suggest(name, owner.scope.visible().iter().filter(|other| *other != name))
        })
    }

    fn binding_value(
        &mut self,
        (binding, defining_scope): (Binding, Rc<Scope>),
        span: Span,
    ) -> Result<Value, Diagnostic> {
        match binding {
            Binding::Value(value) => Ok(value),
            Binding::Definition(definition) => self.expand(&definition, Vec::new(), span, &defining_scope),
            Binding::Faulty => Err(Diagnostic::already_reported()),
        }
    }

    /// The value of a `let` for these arguments. Its body is evaluated in a child of the scope that defines
    /// it.
    pub(super) fn expand(
        &mut self,
        definition: &Definition,
        arguments: Vec<Value>,
        span: Span,
        defining_scope: &Rc<Scope>,
    ) -> Result<Value, Diagnostic> {
        check_count(&definition.name.text, definition.parameters.len(), arguments.len(), span)?;
        let inner = defining_scope.child();
        for (parameter, argument) in definition.parameters.iter().zip(arguments) {
            // A formula that is passed from call to call can grow deeper than the calls nest, so its depth
            // needs a limit of its own.
            if matches!(&argument, Value::Formula(formula) if height(formula) > MAX_NESTING) {
                return Err(too_deep(span));
            }
            inner.define(parameter, Binding::Value(argument))?;
        }
        self.value(&definition.body, &inner)
    }

    /// `whole[index]`: an element of a list, a row of a matrix, or a character of a text.
    fn element(
        &mut self,
        whole: &Value,
        index: &Expr,
        span: Span,
        scope: &Rc<Scope>,
    ) -> Result<Value, Diagnostic> {
        match whole {
            Value::List(first, list) => Ok(list[self.position(index, *first, list.len(), scope)?].clone()),
            Value::Matrix(matrix) => {
                let (rows, columns) = matrix.shape.dimensions();
                let row = matrix.row(self.position(index, 1, rows, scope)?, columns);
                self.arranged(Array::new(Shape::Vector(columns), row.map(|(at, it)| (at, it.clone()))), span)
            }
            Value::Text(text) => {
                self.meter.charge(text.len() / 64, span)?;
                let position = self.position(index, 1, text.chars().count(), scope)?;
                Ok(Value::Text(String::from_iter(text.chars().nth(position)).into()))
            }
            _ => Err(whole.mismatch("an array, a list or a text before the index", span)),
        }
    }

    /// How far an index is from the `first` of `length` ones.
    fn position(
        &mut self,
        index: &Expr,
        first: i64,
        length: usize,
        scope: &Rc<Scope>,
    ) -> Result<usize, Diagnostic> {
        let wanted = self.value(index, scope)?.integer(index.span)?;
        usize::try_from(wanted - first).ok().filter(|&position| position < length).ok_or_else(|| {
            let label = format!("the indices run from {first} to {}", first + length as i64 - 1);
            Diagnostic::error(format!("the index {wanted} is out of range")).at(index.span, label)
        })
    }

    pub(super) fn label(&mut self, path: &Path, scope: &Rc<Scope>) -> Result<LabelId, Diagnostic> {
        match self.look_up(path, scope)? {
            Value::Label(label) => Ok(label),
            other => Err(other.mismatch("a label", path.span())),
        }
    }

    /// The mode of an automaton that has this name.
    pub(super) fn mode(
        &mut self,
        automaton: usize,
        name: &Segment,
        scope: &Rc<Scope>,
    ) -> Result<LocationId, Diagnostic> {
        let spelled = self.indexed_name(name, scope)?;
        let owner = &self.automata[automaton];
        owner.mode_ids.get(&spelled).copied().ok_or_else(|| {
            let error = Diagnostic::error(format!("there is no mode `{}`", owner.qualify(&spelled)))
                .at(name.span, "not declared");
            match self.automata.iter().find(|other| other.mode_ids.contains_key(&spelled)) {
                Some(other) if automaton == TOP_LEVEL => {
                    error.help(format!("did you mean `{}`?", other.qualify(&spelled)))
                }
                _ => error.suggest(&spelled, owner.mode_ids.keys()),
            }
        })
    }

    /// The formula `at mode` or `at automaton.mode`. The automaton may be left out inside it, or if the model
    /// has only one.
    pub(super) fn at(&mut self, path: &Path, scope: &Rc<Scope>) -> Result<Formula, Diagnostic> {
        if !self.is_second_pass {
            return Err(
                Diagnostic::error("`at` can stand only in a property or in `init`").at(path.span(), "a mode")
            );
        }
        let automaton = match &self.automata[..] {
            _ if !path.owner().is_empty() => self.instance(path, scope)?,
            [top, _] if top.modes.is_empty() => 1,
            _ => scope.automaton,
        };
        let location = self.mode(automaton, path.last(), scope)?;
        Ok(Formula::At { automaton: self.network_index(automaton), location, is: true })
    }
}

/// The depth to which conjunctions and disjunctions nest.
fn height(formula: &Formula) -> u32 {
    match formula {
        Formula::All(parts) | Formula::Any(parts) => 1 + parts.iter().map(height).max().unwrap_or(0),
        _ => 0,
    }
}

/// Fails unless the function or template `name` is given as many arguments as it takes.
pub(super) fn check_count(name: &str, wanted: usize, given: usize, span: Span) -> Result<(), Diagnostic> {
    if wanted == given {
        return Ok(());
    }
    let plural = if wanted == 1 { "" } else { "s" };
    Err(Diagnostic::error(format!("`{name}` takes {wanted} argument{plural}"))
        .at(span, format!("{given} given"))
        .or_decimal_comma())
}
