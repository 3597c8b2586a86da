//! The first pass of elaboration: declares constants, variables, templates, automata and the names of modes.
//!
//! Statements are taken in the order of the text, so a declaration can use only earlier names. Included files
//! and instances of templates are expanded in place. The bodies of modes, `init`, `sync` and properties are
//! recorded with their scopes, for the second pass.

use std::path::Path;
use std::rc::Rc;

use super::algebra::{Comparison, MAX_NAMES, check_nonempty};
use super::array::{Array, Shape};
use super::elaborator::{
    DeclaredMode, Deferred, Elaborator, IncludedFile, Instance, MAX_FAILURES, TOP_LEVEL, Variable, misplaced,
};
use super::linear_algebra::{Broadcast, Operand};
use super::names::{check_count, indexed};
use super::parse;
use super::scope::{Binding, Scope, Value, declared_twice};
use super::syntax::{Bounds, Declaration, Expr, Item, Mode, Name, Role, Segment, Statement, Template};
use crate::linear::Affine;
use crate::model::{Coordinate, Input, LabelId, LocationId, Output};
use crate::number::Rational;
use crate::source::{Diagnostic, FileId, Span};

/// The longest chain of files that include each other.
const MAX_INCLUDE_DEPTH: usize = 32;
/// The most indices of an array.
const MAX_RANK: usize = 8;
/// The work that is charged for one declaration, where an operator costs one step.
const DECLARATION_STEPS: usize = 20;

/// The lower and the upper bound of an input or a parameter. `None` is unbounded.
type Ends = [Option<Rational>; 2];

impl Elaborator<'_> {
    pub(super) fn declare_file(&mut self, file: FileId, scope: &Rc<Scope>) -> Result<(), Diagnostic> {
        let path = self.sources.path(file).to_owned();
        let index = self.included.len();
        let path = self.sources.identity(&path);
        self.included.push(IncludedFile { path, is_open: true });
        self.meter.allow_text(&self.sources.text(file));
        let result = parse::file(self.sources, file).and_then(|parsed| {
            self.has_higher_derivative |= parsed.has_higher_derivative;
            self.walk(&parsed.items, scope, &mut Self::declare)
        });
        self.included[index].is_open = false;
        result
    }

    /// Declares what one statement names, or defers it to the second pass.
    fn declare(&mut self, item: &Item, scope: &Rc<Scope>) -> Result<(), Diagnostic> {
        let deferred = match &item.kind {
            Statement::Include(_) | Statement::Automaton(_) if !scope.is_global() => {
                return Err(misplaced(item, "at the top of a file, outside any automaton or loop"));
            }
            Statement::Instance { .. } if scope.automaton != TOP_LEVEL => {
                return Err(misplaced(item, "outside any automaton"));
            }
            Statement::Include(path) => return self.include(path, item.span, scope),
            Statement::Constants(list) => return self.constants(list, scope),
            Statement::Declare(role, list) => {
                return list.iter().try_for_each(|declaration| {
                    let value = self.declaration(*role, declaration, scope);
                    self.bind(&declaration.name, value, scope)
                });
            }
            Statement::Outputs(list) => {
                return list.iter().try_for_each(|(name, size, expr)| {
                    let value = self.output(name, size.as_ref(), expr, scope);
                    self.bind(name, value, scope)
                });
            }
            Statement::Automaton(template) => return self.template(template),
            Statement::Instance { name, template, arguments } => {
                let spelled = self.indexed_name(name, scope)?;
                let arguments = self.values(arguments, scope)?;
                let template = self.templates.get(&template.text).cloned().ok_or_else(|| {
                    Diagnostic::error(format!("there is no template `{}`", template.text))
                        .at(template.span, "not declared before this")
                        .suggest(&template.text, self.templates.keys())
                })?;
                return self.instantiate(spelled, &template, arguments, item.span);
            }
            Statement::Mode(mode) => return self.declare_mode(mode, scope),
            Statement::Let(definition) => {
                scope.define(&definition.name, Binding::Definition(definition.clone()))?;
                if !definition.parameters.is_empty() || !scope.is_global() {
                    return Ok(());
                }
                Deferred::Definition(definition.clone())
            }
            Statement::Init(init) => Deferred::Init(init.clone()),
            Statement::Property(property) => Deferred::Property(property.clone()),
            Statement::Sync(labels) => Deferred::Sync(labels.clone()),
            Statement::Every(task) => {
                self.automata[scope.automaton].has_task = true;
                Deferred::Every(task.clone())
            }
            Statement::Flow(entries) => {
                self.automata[scope.automaton].common_flows.push((entries.clone(), scope.clone()));
                return self.meter.charge(DECLARATION_STEPS, item.span);
            }
            _ => return Err(misplaced(item, "inside a mode")),
        };
        self.meter.charge(DECLARATION_STEPS, item.span)?;
        self.deferred.push((deferred, item.span, scope.clone()));
        Ok(())
    }

    /// Declares the contents of a file, whose `path` is relative to the including file. A file is read once,
    /// however often it is included.
    fn include(&mut self, path: &str, span: Span, scope: &Rc<Scope>) -> Result<(), Diagnostic> {
        let path = self.sources.path(span.file).parent().unwrap_or(Path::new("")).join(path);
        let real = self.sources.identity(&path);
        let refuse = |message: String| Err(Diagnostic::error(message).at(span, "included here"));
        let result = match self.included.iter().find(|other| other.path == real) {
            Some(file) if file.is_open => refuse(format!("`{}` includes itself", path.display())),
            Some(_) => Ok(()),
            None if self.included.iter().filter(|file| file.is_open).count() > MAX_INCLUDE_DEPTH => {
                refuse(format!("files include each other more than {MAX_INCLUDE_DEPTH} levels deep"))
            }
            None if real.exists() && !real.is_file() => refuse(format!("`{}` is not a file", path.display())),
            None => match self.sources.read(&path) {
                Ok(file) => self.declare_file(file, scope),
                Err(error) => Err(error.at(span, "included here")),
            },
        };
        // Stop elaborating: without the file, most of what follows would be an error too.
        result.inspect_err(|_| self.failures = MAX_FAILURES + 1)
    }

    /// Defines `name` as `value`. If that is an error, reports it and marks the name as faulty, so that its
    /// uses cause no further errors.
    fn bind(
        &mut self,
        name: &Name,
        value: Result<Value, Diagnostic>,
        scope: &Scope,
    ) -> Result<(), Diagnostic> {
        let binding = self.sources.ok_or_report(value).map_or(Binding::Faulty, Binding::Value);
        let is_faulty = matches!(binding, Binding::Faulty);
        let result = scope.define(name, binding);
        self.recover(result.and(if is_faulty { Err(Diagnostic::already_reported()) } else { Ok(()) }))
    }

    /// The expression that `--set` gives for a name, if any. Only top-level names can be set, and each is
    /// recorded as settable.
    fn overridden(&mut self, name: &Name, scope: &Scope) -> Result<Option<Expr>, Diagnostic> {
        if !scope.is_global() {
            return Ok(None);
        }
        self.settable.push(name.text.clone());
        let parse = |text| parse::argument(self.sources, &format!("--set {}", name.text), text);
        self.overrides.value(&name.text).map(parse).transpose()
    }

    pub(super) fn constants(&mut self, list: &[(Name, Expr)], scope: &Rc<Scope>) -> Result<(), Diagnostic> {
        list.iter().try_for_each(|(name, expr)| {
            let value = self.overridden(name, scope).and_then(|given| {
                let expr = given.as_ref().unwrap_or(expr);
                let value = self.value(expr, scope)?;
                self.meter.charge(value.measure().steps, expr.span)?;
                if scope.is_global() && self.overrides.varies(&name.text) {
                    value.number(expr.span)?;
                    let text = name.text.to_string();
                    return self.scalar(Role::Parameter, text, &[None, None], name.span, TOP_LEVEL);
                }
                // The model has been read before with no constant varied, so such a value depends only on those.
                if value.is_constant() || !self.overrides.varied.is_empty() {
                    return Ok(value);
                }
                Err(value.mismatch("a constant", expr.span).help("`let` names an expression over variables"))
            });
            self.bind(name, value, scope)
        })
    }

    /// Adds an output to the network, or one for each entry of a vector, and gives what its name stands for.
    fn output(
        &mut self,
        name: &Name,
        size: Option<&Expr>,
        expr: &Expr,
        scope: &Rc<Scope>,
    ) -> Result<Value, Diagnostic> {
        let value = self.value(expr, scope)?;
        let array = self.entries(&value, expr.span)?;
        if !array.shape.is_flat() {
            return Err(value.mismatch("a scalar or a vector", expr.span));
        }
        let name = self.automata[scope.automaton].qualify(&name.text);
        let count = array.shape.count();
        if let Some(size) = size
            && self.integer(size, scope)? != count as i64
        {
            return Err(Diagnostic::error(format!(
                "the size of `{name}` is not that of its value, which is {count}"
            ))
            .at(size.span, "this is the number of entries, and no index"));
        }
        self.meter.charge(DECLARATION_STEPS * count.saturating_sub(1), expr.span)?;
        for position in 0..count {
            let name = if count == 1 && size.is_none() {
                name.clone()
            } else {
                indexed(&name, &[position as i64 + 1])
            };
            self.network.outputs.push(Output { name, value: array.get(position) });
            self.output_spans.push(expr.span);
        }
        let shape = if array.shape == Shape::Scalar { Shape::Scalar } else { Shape::Vector(count) };
        self.arranged(Array { shape, entries: array.entries.clone() }, expr.span)
    }

    /// Declares a variable, an input, a label or an array of them, and gives what its name stands for. A
    /// scalar `param` to which `--set` gives a value becomes a constant.
    fn declaration(
        &mut self,
        role: Role,
        declaration: &Declaration,
        scope: &Rc<Scope>,
    ) -> Result<Value, Diagnostic> {
        let Declaration { name, shape, bounds } = declaration;
        let refuse = |message: &str| Err(Diagnostic::error(message).at(name.span, "declared here"));
        if !scope.is_global() && !Rc::ptr_eq(scope, &self.automata[scope.automaton].scope) {
            return refuse("a declaration cannot stand in a loop; declare an array, as in `var x[1..n];`");
        } else if bounds.is_some() && !matches!(role, Role::Input | Role::Parameter) {
            return refuse(
                "only an `input` or a `param` has a range; bound a variable in `init` or an invariant",
            );
        } else if shape.len() > MAX_RANK {
            return refuse(&format!("an array may have at most {MAX_RANK} indices"));
        }
        if role == Role::Parameter
            && shape.is_empty()
            && let Some(given) = self.overridden(name, scope)?
        {
            return self.value(&given, scope)?.number(given.span).map(Value::Number);
        }
        let shape = shape.iter().map(|range| self.range(range, scope)).collect::<Result<Vec<_>, _>>()?;
        let ends =
            bounds.as_ref().map_or(Ok(vec![[None, None]]), |bounds| self.ends(bounds, &shape, scope))?;
        let qualified = self.automata[scope.automaton].qualify(&name.text);
        self.array(&shape, &[], name.span, &|this, indices| {
            let own = if ends.len() == 1 { &ends[0] } else { &ends[(indices[0] - shape[0].start) as usize] };
            this.scalar(role, indexed(&qualified, indices), own, name.span, scope.automaton)
        })
    }

    /// The bounds that all elements share, or those of each element of a vector with this `shape`.
    fn ends(
        &mut self,
        bounds: &Bounds,
        shape: &[std::ops::Range<i64>],
        scope: &Rc<Scope>,
    ) -> Result<Vec<Ends>, Diagnostic> {
        let (Bounds::AtLeast(expr) | Bounds::AtMost(expr) | Bounds::Within(expr)) = bounds;
        let span = expr.span;
        let given = match bounds {
            Bounds::Within(_) => self.interval(expr, scope)?.value.interval(span)?,
            _ => self.value(expr, scope).map(|end| [end.clone(), end])?,
        };
        let [low, high] = given.map(|value| Operand { value, span });
        let (own, pairs) = self.aligned([&low, &high], Broadcast::Constants, "pair")?;
        let length = if let [range] = shape { range.clone().count() } else { 1 };
        if pairs.len() != 1 && (pairs.len() != length || !own.is_flat()) {
            let error =
                Diagnostic::error(format!("expected one range, or one for each of {length} elements"));
            return Err(error.at(span, format!("its ends are each {own}")));
        }
        let ends = |[low, high]: [Affine; 2]| {
            check_nonempty(&low, &high, span)?;
            let low = Some(Value::from(low).number(span)?).filter(|_| !matches!(bounds, Bounds::AtMost(_)));
            Ok([low, Some(Value::from(high).number(span)?).filter(|_| !matches!(bounds, Bounds::AtLeast(_)))])
        };
        pairs.into_iter().map(ends).collect()
    }

    /// Nested lists with the index ranges in `shape`, whose elements `scalar` makes. `indices` are those of
    /// the enclosing lists.
    fn array(
        &mut self,
        shape: &[std::ops::Range<i64>],
        indices: &[i64],
        span: Span,
        scalar: &impl Fn(&mut Self, &[i64]) -> Result<Value, Diagnostic>,
    ) -> Result<Value, Diagnostic> {
        self.meter.charge(DECLARATION_STEPS, span)?;
        let Some((range, inner)) = shape.split_first() else { return scalar(self, indices) };
        let elements =
            range.clone().map(|index| self.array(inner, &[indices, &[index]].concat(), span, scalar));
        Ok(Value::List(range.start, elements.collect::<Result<_, _>>()?))
    }

    /// Adds one variable, input or label to the network.
    pub(super) fn scalar(
        &mut self,
        role: Role,
        name: String,
        ends: &Ends,
        span: Span,
        automaton: usize,
    ) -> Result<Value, Diagnostic> {
        self.meter.charge(name.len() / 16, span)?;
        let network = &mut self.network;
        let [low, high] = ends.clone();
        let (count, kind) = match role {
            Role::Input | Role::Algebraic => (network.inputs.len(), "inputs"),
            Role::Label => (network.labels.len(), "labels"),
            _ => (network.variables.len(), "variables"),
        };
        if count >= MAX_NAMES {
            let error = Diagnostic::error(format!("a model may have at most {MAX_NAMES} {kind}"));
            return Err(error.at(span, "the limit is passed here"));
        }
        Ok(match role {
            Role::Input | Role::Algebraic => {
                network.inputs.push(Input { name, low, high, is_algebraic: role == Role::Algebraic });
                Value::Form(Coordinate::Input(count).form())
            }
            Role::Label => {
                network.labels.push(name);
                Value::Label(LabelId(count as u32))
            }
            _ => {
                network.variables.push(name);
                match role {
                    Role::Clock => _ = network.notation.clocks.insert(count),
                    Role::Discrete | Role::Parameter => _ = network.notation.discrete.insert(count),
                    _ => {}
                }
                self.variables.push(Variable { role, span, automaton, derivative: None });
                let bound = |comparison: Comparison, end: Option<Rational>| {
                    end.map(|end| comparison.of(&Coordinate::Variable(count).form(), &end.into()))
                };
                self.parameter_ranges.extend(
                    bound(Comparison::AtLeast, low).into_iter().chain(bound(Comparison::AtMost, high)),
                );
                Value::Variable(count)
            }
        })
    }

    /// Records a template. An `automaton` without a list of parameters is instantiated at once instead.
    fn template(&mut self, template: &Rc<Template>) -> Result<(), Diagnostic> {
        let name = &template.name;
        if template.parameters.is_none() {
            return self.instantiate(name.text.to_string(), template, Vec::new(), name.span);
        }
        match self.templates.insert(name.text.clone(), template.clone()) {
            Some(first) => {
                Err(declared_twice(&format!("the template `{}`", name.text), name.span, first.name.span))
            }
            None => Ok(()),
        }
    }

    /// Declares an automaton from a template. Its scope has the arguments and the top-level names, and not
    /// the variables of any loop around the `instance`.
    fn instantiate(
        &mut self,
        name: String,
        template: &Template,
        arguments: Vec<Value>,
        span: Span,
    ) -> Result<(), Diagnostic> {
        let parameters = template.parameters.as_deref().unwrap_or_default();
        check_count(&template.name.text, parameters.len(), arguments.len(), span)?;
        self.meter.charge(DECLARATION_STEPS, span)?;
        if let Some(&first) = self.instances.get(&name) {
            return Err(declared_twice(&format!("the automaton `{name}`"), span, self.automata[first].span));
        }
        let index = self.automata.len();
        let scope = Scope::new(Some(&self.automata[TOP_LEVEL].scope), index);
        for (parameter, argument) in parameters.iter().zip(arguments) {
            scope.define(parameter, Binding::Value(argument))?;
        }
        self.instances.insert(name.clone(), index);
        self.automata.push(Instance::new(name, span, scope.clone()));
        self.walk(&template.body, &scope, &mut Self::declare)?;
        self.imply_mode(index)?;
        if self.automata[index].modes.is_empty() {
            return Err(
                Diagnostic::error("an automaton needs a mode").at(template.name.span, "this has none")
            );
        }
        Ok(())
    }

    /// Gives the mode `run` to an automaton that has flows or tasks and no mode. Tasks alone at the top of a file
    /// need none if there is another automaton.
    pub(super) fn imply_mode(&mut self, automaton: usize) -> Result<(), Diagnostic> {
        let Instance { span, scope, modes, common_flows, has_task, .. } = &self.automata[automaton];
        let needs_own = automaton != TOP_LEVEL || self.automata.len() == 1;
        if !modes.is_empty() || (common_flows.is_empty() && !(*has_task && needs_own)) {
            return Ok(());
        }
        let first_flow = common_flows.first().map(|(entries, _)| entries[0].span());
        let name = Segment { name: "run".into(), indices: Vec::new(), span: first_flow.unwrap_or(*span) };
        self.declare_mode(&Rc::new(Mode { urgent: false, name, body: Vec::new() }), &scope.clone())
    }

    fn declare_mode(&mut self, mode: &Rc<Mode>, scope: &Rc<Scope>) -> Result<(), Diagnostic> {
        self.meter.charge(DECLARATION_STEPS, mode.name.span)?;
        let name = self.indexed_name(&mode.name, scope)?;
        let owner = &mut self.automata[scope.automaton];
        if let Some(first) = owner.mode_ids.get(&name) {
            let first = owner.modes[first.index()].syntax.name.span;
            return Err(declared_twice(&format!("the mode `{name}`"), mode.name.span, first));
        }
        owner.mode_ids.insert(name.clone(), LocationId(owner.modes.len() as u32));
        owner.modes.push(DeclaredMode { name, syntax: mode.clone(), scope: scope.clone() });
        Ok(())
    }
}
