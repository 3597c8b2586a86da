//! Evaluates expressions, and carries out `for` and `if`, by a recursive walk of the syntax tree.
//!
//! Evaluation is exact and symbolic: an expression over variables gives an affine form or a formula. Ranges
//! and the conditions of `if` statements must be constant, since they are decided while the model is read.

use std::rc::Rc;

use super::algebra::{Comparison, MAX_NESTING, size, too_deep, within};
use super::elaborator::Elaborator;
use super::linear_algebra::{Broadcast, Operand};
use super::nonlinear::Arithmetic;
use super::scope::{Binding, Measure, Scope, Value};
use super::syntax::{Comprehension, Expr, Item, Kind, Loop, Range, Statement};
use crate::linear::Affine;
use crate::model::Formula;
use crate::source::{Diagnostic, Span};

/// The deepest recursion through blocks, loops, operators and named formulas together.
const MAX_DEPTH: u32 = 2 * MAX_NESTING;
/// The most numbers in one range.
const MAX_RANGE: i64 = 1_000_000;
/// The work that is charged for the scope of one loop iteration, where an operator costs one step.
const SCOPE_STEPS: usize = 4;

type Outcome = Result<(), Diagnostic>;

impl Elaborator<'_> {
    /// Runs `work` one level deeper, and charges one step. Fails beyond [`MAX_DEPTH`].
    pub(super) fn nested<T>(
        &mut self,
        span: Span,
        work: impl FnOnce(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        self.meter.charge(1, span)?;
        if self.depth >= MAX_DEPTH {
            let message = format!("this expands more than {MAX_DEPTH} levels deep");
            let help = "a `let` that uses itself needs a case that ends the recursion";
            return Err(Diagnostic::error(message).at(span, "the limit is passed here").help(help));
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    /// Visits the statements of a block, with `for` and `if` carried out.
    pub(super) fn walk(
        &mut self,
        items: &[Item],
        scope: &Rc<Scope>,
        visit: &mut dyn FnMut(&mut Self, &Item, &Rc<Scope>) -> Outcome,
    ) -> Result<(), Diagnostic> {
        for item in items {
            let result = self.nested(item.span, |this| match &item.kind {
                Statement::For(loops, body) => {
                    this.repeat(loops, scope, &mut |this, scope| this.walk(body, scope, visit))
                }
                Statement::If(branches, otherwise) => {
                    for (condition, body) in branches {
                        if this.truth(condition, scope)? {
                            return this.walk(body, scope, visit);
                        }
                    }
                    this.walk(otherwise, scope, visit)
                }
                _ => visit(this, item, scope),
            });
            self.recover(result)?;
        }
        Ok(())
    }

    /// Runs `body` for each combination of the loop variables, in a scope that binds them. The first loop is
    /// the outermost.
    fn repeat(
        &mut self,
        loops: &[Loop],
        scope: &Rc<Scope>,
        body: &mut dyn FnMut(&mut Self, &Rc<Scope>) -> Outcome,
    ) -> Result<(), Diagnostic> {
        let Some((Loop { name, range }, inner)) = loops.split_first() else { return body(self, scope) };
        self.range(range, scope)?.try_for_each(|index| {
            self.meter.charge(SCOPE_STEPS, name.span)?;
            let turn = scope.child();
            turn.define(name, Binding::Value(Value::Number(index.into())))?;
            self.nested(name.span, |this| this.repeat(inner, &turn, body))
        })
    }

    /// The integers of `first..last`, which includes both ends, as a half-open range.
    pub(super) fn range(
        &mut self,
        range: &Range,
        scope: &Rc<Scope>,
    ) -> Result<std::ops::Range<i64>, Diagnostic> {
        let first = range.first.as_ref().map_or(Ok(1), |first| self.integer(first, scope))?;
        let end = self.integer(&range.last, scope)? + 1;
        if end - first > MAX_RANGE {
            let error = Diagnostic::error(format!("a range may hold at most {MAX_RANGE} numbers"));
            return Err(error.at(range.last.span, format!("this makes it {}", end - first)));
        }
        Ok(first..end)
    }

    pub(super) fn operand(&mut self, expr: &Expr, scope: &Rc<Scope>) -> Result<Operand, Diagnostic> {
        Ok(Operand { value: self.value(expr, scope)?, span: expr.span })
    }

    /// The operands of a sum or a product, each with its flag.
    fn operands(
        &mut self,
        list: &[(bool, Expr)],
        scope: &Rc<Scope>,
    ) -> Result<Vec<(bool, Operand)>, Diagnostic> {
        list.iter().map(|(flag, expr)| Ok((*flag, self.operand(expr, scope)?))).collect()
    }

    pub(super) fn formula(&mut self, expr: &Expr, scope: &Rc<Scope>) -> Result<Formula, Diagnostic> {
        self.value(expr, scope)?.formula(expr.span)
    }

    pub(super) fn integer(&mut self, expr: &Expr, scope: &Rc<Scope>) -> Result<i64, Diagnostic> {
        self.value(expr, scope)?.integer(expr.span)
    }

    /// The value of a condition that must be constant.
    fn truth(&mut self, expr: &Expr, scope: &Rc<Scope>) -> Result<bool, Diagnostic> {
        self.formula(expr, scope)?.truth().ok_or_else(|| {
            Diagnostic::error("`if` is decided when the model is read, so its condition must be constant")
                .at(expr.span, "this depends on the state")
                .help("to switch on the state, write `a if condition else b`")
        })
    }

    pub(super) fn value(&mut self, expr: &Expr, scope: &Rc<Scope>) -> Result<Value, Diagnostic> {
        let span = expr.span;
        self.nested(span, |this| match &expr.kind {
            Kind::Number(number) => this.meter.weigh(number, span).map(|()| Value::Number(number.clone())),
            Kind::Text(text) => Ok(Value::Text(text.clone())),
            Kind::Truth(truth) => Ok(Value::Formula(Formula::constant(*truth))),
            Kind::Path(path) => this.look_up(path, scope),
            Kind::Primed(path, primes) => {
                (0..*primes).try_fold(this.look_up(path, scope)?, |value, _| this.prime(&value, span))
            }
            Kind::At(path) => this.at(path, scope).map(Value::Formula),
            Kind::Call(name, arguments) => this.call(name, arguments, span, scope),
            Kind::List(elements) => this.values(elements, scope).and_then(|list| this.list(list, span)),
            Kind::Comprehension(each) => this.each(each, scope).and_then(|list| this.list(list, span)),
            Kind::Sum(terms) => this.operands(terms, scope).and_then(|terms| this.add(&terms, span)),
            Kind::Product(factors) => this.operands(factors, scope).and_then(|factors| this.product(factors)),
            Kind::Power(pair) => this.power(pair, span, scope),
            Kind::Compare(first, rest) => this.compare(first, rest, scope).map(Value::Formula),
            Kind::Within(pair) => this.within(pair, scope).map(Value::Formula),
            Kind::Not(operand) => this.complement(operand, scope).map(Value::Formula),
            Kind::And(parts) => this.short_circuit(false, parts, scope).map(Formula::all).map(Value::Formula),
            Kind::Or(parts) => this.short_circuit(true, parts, scope).map(Formula::any).map(Value::Formula),
            Kind::Implies(pair) => this.implication(pair, scope).map(Value::Formula),
            Kind::Conditional(parts) => this.choice(parts, span, scope),
        })
    }

    pub(super) fn values(&mut self, list: &[Expr], scope: &Rc<Scope>) -> Result<Vec<Value>, Diagnostic> {
        list.iter().map(|element| self.value(element, scope)).collect()
    }

    /// A list whose first index is 1. Its size is charged, and its nesting is limited.
    fn list(&mut self, elements: Vec<Value>, span: Span) -> Result<Value, Diagnostic> {
        for element in &elements {
            let Measure { steps, depth } = element.measure();
            self.meter.charge(steps, span)?;
            if depth >= MAX_NESTING {
                return Err(too_deep(span));
            }
        }
        Ok(Value::List(1, elements.into()))
    }

    /// The elements of a comprehension.
    fn each(&mut self, each: &Comprehension, scope: &Rc<Scope>) -> Result<Vec<Value>, Diagnostic> {
        let mut elements = Vec::new();
        self.repeat(&each.loops, scope, &mut |this, scope| {
            if each.filter.as_ref().map_or(Ok(true), |filter| this.truth(filter, scope))? {
                elements.push(this.value(&each.element, scope)?);
            }
            Ok(())
        })?;
        Ok(elements)
    }

    fn power(
        &mut self,
        [base, exponent]: &[Expr; 2],
        span: Span,
        scope: &Rc<Scope>,
    ) -> Result<Value, Diagnostic> {
        let base = self.operand(base, scope)?;
        let power = self.value(exponent, scope)?;
        if base.value.is_array() {
            return self.matrix_power(&base, power.integer(exponent.span)?, span);
        }
        self.power_of(&base.value.affine(base.span)?, &power.affine(exponent.span)?, span).map(Value::from)
    }

    /// `then if condition else otherwise`. If the condition is constant, only its branch is evaluated.
    fn choice(
        &mut self,
        [condition, then, otherwise]: &[Expr; 3],
        span: Span,
        scope: &Rc<Scope>,
    ) -> Result<Value, Diagnostic> {
        let test = self.formula(condition, scope)?;
        if let Some(truth) = test.truth() {
            return self.value(if truth { then } else { otherwise }, scope);
        }
        let then = self.operand(then, scope)?;
        let otherwise = self.operand(otherwise, scope)?;
        match (&then.value, &otherwise.value) {
            (Value::Formula(then), Value::Formula(otherwise)) => {
                self.meter.charge(size(&test) + size(then) + size(otherwise), span)?;
                let fails = Formula::all([test.negated(), otherwise.clone()]);
                Ok(Value::Formula(Formula::any([Formula::all([test, then.clone()]), fails])))
            }
            (Value::Formula(_), _) | (_, Value::Formula(_)) => {
                Err(Diagnostic::error("one branch of this is a condition, and the other is not")
                    .at(span, "`if` binds more loosely than a comparison")
                    .help("put the conditional in parentheses, as in `x <= (a if c else b)`"))
            }
            _ if !test.automata().is_empty() => Err(Diagnostic::error("a number cannot depend on `at`")
                .at(condition.span, "this mentions a mode")
                .help("in a property, write `at m => …` for each mode")),
            _ => self.branches(&test, [&then, &otherwise], span),
        }
    }

    /// A conditional on the state, entry by entry. A constant condition gives a branch as it is, with its shape and
    /// its indices. So the branches must agree in those if a parameter's value could make the condition constant.
    fn branches(&mut self, test: &Formula, operands: [&Operand; 2], span: Span) -> Result<Value, Diagnostic> {
        let [then, otherwise] = operands;
        let mut layout = |it: &Operand| {
            Ok::<_, Diagnostic>((self.entries(&it.value, it.span)?.shape, it.value.first_indices()))
        };
        let is_alike = layout(then)? == layout(otherwise)?;
        match (&then.value, &otherwise.value) {
            (Value::List(first, own), Value::List(_, other)) if is_alike => {
                let operand = |value: &Value| Operand { value: value.clone(), span };
                let pairs = own.iter().zip(other.iter());
                let elements = pairs.map(|(a, b)| self.branches(test, [&operand(a), &operand(b)], span));
                Ok(Value::List(*first, elements.collect::<Result<_, _>>()?))
            }
            _ if !is_alike && test.constraints().iter().any(|row| self.reads_parameter(&row.normal)) => {
                Err(Diagnostic::error(
                    "under a condition on a parameter, both branches need the same shape and indices",
                )
                .at(span, "these differ"))
            }
            _ => self.entrywise(operands, Broadcast::Constants, span, |this, [then, otherwise]| {
                this.conditional(test, then, otherwise, span)
            }),
        }
    }

    /// `premise => conclusion`. If the premise is false, the conclusion is not evaluated.
    fn implication(
        &mut self,
        [premise, conclusion]: &[Expr; 2],
        scope: &Rc<Scope>,
    ) -> Result<Formula, Diagnostic> {
        match self.complement(premise, scope)? {
            fails if fails == Formula::TRUE => Ok(fails),
            fails => Ok(Formula::any([fails, self.formula(conclusion, scope)?])),
        }
    }

    /// A chain such as `a <= b < c`, as the conjunction of its links. Texts can be compared with `==` and
    /// `!=`.
    fn compare(
        &mut self,
        first: &Expr,
        rest: &[(Comparison, Expr)],
        scope: &Rc<Scope>,
    ) -> Result<Formula, Diagnostic> {
        let mut left = self.operand(first, scope)?;
        let mut links = Vec::new();
        for (comparison, operand) in rest {
            let right = self.operand(operand, scope)?;
            links.push(match (&left.value, comparison, &right.value) {
                (Value::Text(a), Comparison::Equal, Value::Text(b)) => Formula::constant(a == b),
                (Value::Text(a), Comparison::Unequal, Value::Text(b)) => Formula::constant(a != b),
                (_, Comparison::Equal, _) => self.equation(&left, &right)?,
                (_, Comparison::Unequal, _) => self.equation(&left, &right)?.negated(),
                _ => {
                    let (_, pairs) = self.aligned([&left, &right], Broadcast::Scalars, "compare")?;
                    self.compared(*comparison, &pairs, left.span.to(right.span))?
                }
            });
            left = right;
        }
        Ok(Formula::all(links))
    }

    /// `left == right`, for each entry.
    pub(super) fn equation(&mut self, left: &Operand, right: &Operand) -> Result<Formula, Diagnostic> {
        let (_, pairs) = self.aligned([left, right], Broadcast::Constants, "equate")?;
        self.compared(Comparison::Equal, &pairs, left.span.to(right.span))
    }

    fn compared(
        &mut self,
        comparison: Comparison,
        pairs: &[[Affine; 2]],
        span: Span,
    ) -> Result<Formula, Diagnostic> {
        let of = |[left, right]: &[Affine; 2]| Ok(comparison.of(&self.beside(left, right, span)?, right));
        Ok(Formula::all(pairs.iter().map(of).collect::<Result<Vec<_>, Diagnostic>>()?))
    }

    /// The value after `in`. Two pairs of numbers could be two ends or two intervals, so they are refused, unless
    /// the text is `[low, high]` with those ends named or computed.
    pub(super) fn interval(&mut self, expr: &Expr, scope: &Rc<Scope>) -> Result<Operand, Diagnostic> {
        let interval = self.operand(expr, scope)?;
        let is_pair = |end: &Value| matches!(end, Value::List(_, entries) if entries.len() == 2);
        let names_ends =
            matches!(&expr.kind, Kind::List(ends) if !ends.iter().all(|it| matches!(it.kind, Kind::List(_))));
        if !names_ends && interval.value.interval(expr.span).is_ok_and(|ends| ends.iter().all(is_pair)) {
            return Err(Diagnostic::error("this could be two intervals, or the two ends of one")
                .at(expr.span, "two pairs")
                .help("name the vectors of lower and of upper ends, and write `in [low, high]`"));
        }
        Ok(interval)
    }

    /// Each entry of `value`, with the ends that `interval` gives it.
    pub(super) fn ranges(
        &mut self,
        value: &Operand,
        interval: &Operand,
    ) -> Result<Vec<[Affine; 3]>, Diagnostic> {
        let span = interval.span;
        let [low, high] = interval.value.interval(span)?.map(|value| Operand { value, span });
        if !value.value.is_array() {
            return Ok(vec![[
                value.value.affine(value.span)?,
                low.value.affine(span)?,
                high.value.affine(span)?,
            ]]);
        }
        Ok(self.aligned([value, &low, &high], Broadcast::Scalars, "compare")?.1)
    }

    fn within(&mut self, [value, interval]: &[Expr; 2], scope: &Rc<Scope>) -> Result<Formula, Diagnostic> {
        let value = self.operand(value, scope)?;
        let interval = self.interval(interval, scope)?;
        let ranges = self.ranges(&value, &interval)?;
        if ranges.iter().any(|[_, low, high]| Comparison::Greater.of(low, high) == Formula::TRUE) {
            let warning = Diagnostic::warning("this interval is empty, so nothing is in it");
            self.sources.report(warning.at(interval.span, "the lower end comes first"));
        }
        let of = |[value, low, high]: &[Affine; 3]| {
            Ok(within(&self.beside(value, low, interval.span)?, low, high))
        };
        Ok(Formula::all(ranges.iter().map(of).collect::<Result<Vec<_>, Diagnostic>>()?))
    }

    fn complement(&mut self, operand: &Expr, scope: &Rc<Scope>) -> Result<Formula, Diagnostic> {
        let formula = self.formula(operand, scope)?;
        self.meter.charge(size(&formula), operand.span)?;
        Ok(formula.negated())
    }

    /// Evaluates `parts` up to the first that is the constant `decisive`: false for `and`, true for `or`. So
    /// `i > 1 and a[i - 1] > 0` never uses an index that is out of range.
    fn short_circuit(
        &mut self,
        decisive: bool,
        parts: &[Expr],
        scope: &Rc<Scope>,
    ) -> Result<Vec<Formula>, Diagnostic> {
        let mut formulas = Vec::new();
        for part in parts {
            if formulas.last().and_then(Formula::truth) == Some(decisive) {
                break;
            }
            formulas.push(self.formula(part, scope)?);
        }
        Ok(formulas)
    }
}
