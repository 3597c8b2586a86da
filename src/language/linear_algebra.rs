//! Sums, products, powers and inverses of numbers, vectors and matrices, and operations entry by entry.
//!
//! The work of each is in proportion to the entries that are not zero, and is charged. A wrong shape is an error
//! that names both.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::algebra::{MAX_NAMES, form_size, unsupported};
use super::array::{Array, Shape};
use super::elaborator::Elaborator;
use super::nonlinear::Arithmetic;
use super::scope::Value;
use crate::linear::{Affine, Elimination, Linear};
use crate::number::Rational;
use crate::source::{Diagnostic, Span};

/// A value with the place of its expression.
pub(super) struct Operand {
    pub value: Value,
    pub span: Span,
}

/// Which scalars may stand for every entry of a vector or a matrix.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Broadcast {
    /// In an equation, any other scalar is more likely a dot product that was meant to be a vector.
    Constants,
    Scalars,
}

/// The error for two shapes that do not fit. `action` is a verb, such as "add".
pub(super) fn misfit(action: &str, left: (Shape, Span), right: (Shape, Span)) -> Diagnostic {
    let error = Diagnostic::error(format!("cannot {action} {} and {}", left.0, right.0))
        .at(left.1, left.0.to_string())
        .at(right.1, right.0.to_string());
    match (left.0, right.0) {
        (Shape::Scalar, Shape::Matrix(..)) | (Shape::Matrix(..), Shape::Scalar) => error.help(OUTER_PRODUCT),
        _ => error,
    }
}

const OUTER_PRODUCT: &str = "two flat lists give their dot product; for a column times a row, write `B * K'`";

impl Elaborator<'_> {
    /// The entries of a number, a flat list, a list of equally long lists or a matrix.
    pub(super) fn entries(&mut self, value: &Value, span: Span) -> Result<Rc<Array>, Diagnostic> {
        let elements = match value {
            Value::Matrix(matrix) => return Ok(matrix.clone()),
            Value::List(_, elements) => elements,
            scalar => return Ok(Array::new(Shape::Scalar, [(0, scalar.affine(span)?)]).into()),
        };
        self.meter.charge(value.measure().steps, span)?;
        let Some(Value::List(_, first)) = elements.first() else {
            let entries = elements.iter().map(|it| it.affine(span)).collect::<Result<Vec<_>, _>>()?;
            return Ok(Array::new(Shape::Vector(entries.len()), entries.into_iter().enumerate()).into());
        };
        let mut entries = Vec::new();
        for (index, row) in elements.iter().enumerate() {
            let row = if let Value::List(_, row) = row { row } else { std::slice::from_ref(row) };
            if row.len() != first.len() {
                let label =
                    format!("row 1 has {} entries, and row {} has {}", first.len(), index + 1, row.len());
                return Err(Diagnostic::error("the rows of a matrix must be equally long").at(span, label));
            }
            row.iter().try_for_each(|entry| entry.affine(span).map(|form| entries.push(form)))?;
        }
        Ok(Array::new(Shape::Matrix(elements.len(), first.len()), entries.into_iter().enumerate()).into())
    }

    /// The value with these entries.
    pub(super) fn arranged(&mut self, array: Array, span: Span) -> Result<Value, Diagnostic> {
        let (rows, columns) = array.shape.dimensions();
        if rows.max(columns) > MAX_NAMES {
            let error = Diagnostic::error(format!("a matrix may have at most {MAX_NAMES} rows and columns"));
            return Err(error.at(span, format!("this is {}", array.shape)));
        }
        Ok(match array.shape {
            Shape::Scalar => array.get(0).into(),
            Shape::Vector(length) => {
                self.meter.charge(length, span)?;
                Value::List(1, (0..length).map(|position| array.get(position).into()).collect())
            }
            Shape::Matrix(..) => Value::Matrix(array.into()),
        })
    }

    /// The sum of operands, each with whether it is subtracted.
    pub(super) fn add(&mut self, terms: &[(bool, Operand)], span: Span) -> Result<Value, Diagnostic> {
        if !terms.iter().any(|(_, term)| term.value.is_array()) {
            let forms = terms.iter().map(|(negated, term)| Ok((*negated, term.value.affine(term.span)?)));
            return self.sum_of(forms.collect::<Result<_, Diagnostic>>()?, span).map(Value::from);
        }
        let mut so_far: Option<(Shape, Span)> = None;
        let mut parts = BTreeMap::<_, Vec<_>>::new();
        for (negated, term) in terms {
            let array = self.entries(&term.value, term.span)?;
            let (shape, before) = so_far.unwrap_or((array.shape, term.span));
            let action = if *negated { "subtract" } else { "add" };
            let common = shape.common(array.shape);
            let common = common.ok_or_else(|| misfit(action, (shape, before), (array.shape, term.span)))?;
            so_far = Some((common, before.to(term.span)));
            self.meter.charge(array.entries.len(), span)?;
            array
                .entries
                .iter()
                .for_each(|(at, form)| parts.entry(*at).or_default().push((*negated, form.clone())));
        }
        let sums = parts.into_iter().map(|(position, parts)| Ok((position, self.sum_of(parts, span)?)));
        let sums = sums.collect::<Result<Vec<_>, Diagnostic>>()?;
        self.arranged(Array::new(so_far.map_or(Shape::Scalar, |it| it.0), sums), span)
    }

    /// The product of operands, from left to right. Each comes with whether it divides.
    pub(super) fn product(&mut self, factors: Vec<(bool, Operand)>) -> Result<Value, Diagnostic> {
        let mut factors = factors.into_iter();
        let (_, mut product) = factors.next().expect("a product has a factor");
        let mut constant_dot = None;
        for (divides, factor) in factors {
            let span = product.span.to(factor.span);
            let is_list = |it: &Operand| matches!(it.value, Value::List(..));
            if let Some(dot) = constant_dot.filter(|_| is_list(&factor) && !factor.value.is_constant()) {
                let warning = Diagnostic::warning("this is a number, which then scales the vector after it");
                self.sources.report(warning.at(dot, "a dot product").help(OUTER_PRODUCT));
            }
            let value = match divides {
                false if product.value.is_array() || factor.value.is_array() => {
                    self.times(&product, &factor)?
                }
                false => self
                    .multiply(&product.value.affine(product.span)?, &factor.value.affine(factor.span)?, span)?
                    .into(),
                true => {
                    let dividend = self.entries(&product.value, product.span)?;
                    let help = "to divide by a matrix, multiply by its `inv`";
                    let divisor = (factor.value.affine(factor.span))
                        .map_err(|error| if factor.value.is_array() { error.help(help) } else { error })?;
                    // This is zero, unless the divisor is a variable and so may be zero itself.
                    let zero = self.divide(&Affine::default(), &divisor, span)?;
                    self.map_entries(&dividend, zero, span, |this, entry| this.divide(entry, &divisor, span))?
                }
            };
            constant_dot =
                (is_list(&product) && is_list(&factor) && matches!(value, Value::Number(_))).then_some(span);
            product = Operand { value, span };
        }
        Ok(product.value)
    }

    /// Applies an operation to each entry. Its value at zero is `zero`, which is not quite that if it may be undefined.
    fn map_entries(
        &mut self,
        array: &Array,
        zero: Affine,
        span: Span,
        operation: impl Fn(&mut Self, &Affine) -> Result<Affine, Diagnostic>,
    ) -> Result<Value, Diagnostic> {
        self.meter.charge(array.entries.len().saturating_sub(1), span)?;
        let entries = array.entries.iter().map(|(position, entry)| Ok((*position, operation(self, entry)?)));
        let mut entries = entries.collect::<Result<Vec<_>, Diagnostic>>()?;
        if entries.is_empty() && array.shape.count() > 0 {
            entries.push((0, zero));
        }
        self.arranged(Array::new(array.shape, entries), span)
    }

    /// The product of two values, of which one is a list or a matrix. One with a single entry scales the other,
    /// where their shapes give no other meaning.
    fn times(&mut self, left: &Operand, right: &Operand) -> Result<Value, Diagnostic> {
        let span = left.span.to(right.span);
        let a = self.entries(&left.value, left.span)?;
        let b = self.entries(&right.value, right.span)?;
        // The shape of the result, the length of the sums, and the columns of the right factor.
        let (shape, inner, columns) = match (a.shape, b.shape) {
            (Shape::Vector(n), Shape::Vector(m)) if n == m => (Shape::Scalar, n, 1),
            (Shape::Vector(n), Shape::Matrix(m, columns)) if n == m => (Shape::Vector(columns), n, columns),
            (Shape::Matrix(rows, n), Shape::Vector(m)) if n == m => (Shape::Vector(rows), n, 1),
            (Shape::Matrix(rows, n), Shape::Matrix(m, columns)) if n == m => {
                (Shape::Matrix(rows, columns), n, columns)
            }
            _ if a.shape.count() == 1 || b.shape.count() == 1 => {
                let [factor, scaled] =
                    if b.shape == Shape::Scalar || a.shape.count() != 1 { [b, a] } else { [a, b] };
                let factor = factor.get(0);
                let zero = self.product_of(&Affine::default(), &factor, span)?;
                return self
                    .map_entries(&scaled, zero, span, |this, entry| this.multiply(entry, &factor, span));
            }
            (Shape::Vector(rows), Shape::Matrix(1, columns))
            | (Shape::Matrix(rows, 1), Shape::Vector(columns)) => (Shape::Matrix(rows, columns), 1, columns),
            _ => {
                let error = misfit("multiply", (a.shape, left.span), (b.shape, right.span));
                return Err(error.help("the left factor needs as many columns as the right one has rows"));
            }
        };
        let mut product = self.matrix_product(&a, &b, [inner, columns], span)?;
        // An entry that may be undefined still counts where it meets only zeros, which the arrays leave out.
        let entries = a.entries.iter().chain(&b.entries).map(|(_, entry)| entry);
        for entry in Vec::from_iter(entries.filter(|entry| self.may_be_undefined(&entry.linear))) {
            let zero = self.product_of(&Affine::default(), entry, span)?;
            match product.first_mut() {
                Some((_, first)) => *first = &*first + &zero,
                None => product.push((0, zero)),
            }
        }
        self.arranged(Array::new(shape, product), span)
    }

    /// The entries of `a·b`, where the rows of `a` have the length `inner` and those of `b` the length `columns`.
    fn matrix_product(
        &mut self,
        a: &Array,
        b: &Array,
        [inner, columns]: [usize; 2],
        span: Span,
    ) -> Result<Vec<(usize, Affine)>, Diagnostic> {
        let mut entries = Vec::new();
        for row in a.entries.chunk_by(|first, second| first.0 / inner == second.0 / inner) {
            let mut parts = BTreeMap::<_, Vec<_>>::new();
            for (position, left) in row {
                self.meter.charge(1, span)?;
                for (column, right) in b.row(position % inner, columns) {
                    self.meter.charge(1, span)?;
                    parts.entry(column).or_default().push((false, self.multiply(left, right, span)?));
                }
            }
            for (column, parts) in parts {
                entries.push((row[0].0 / inner * columns + column, self.sum_of(parts, span)?));
            }
        }
        Ok(entries)
    }

    pub(super) fn transposed(&mut self, value: &Value, span: Span) -> Result<Value, Diagnostic> {
        let array = self.entries(value, span)?;
        self.meter.charge(array.entries.len(), span)?;
        self.arranged(array.transposed(), span)
    }

    /// A square matrix of constants, and its number of rows.
    fn square(&mut self, matrix: &Operand, what: &str) -> Result<(Rc<Array>, usize), Diagnostic> {
        let array = self.entries(&matrix.value, matrix.span)?;
        match array.shape.dimensions() {
            _ if !array.is_constant() => Err(unsupported(matrix.span, &format!("{what} of variables"))),
            (rows, columns) if rows == columns => Ok((array, rows)),
            _ => Err(Diagnostic::error(format!("{what} needs a square matrix"))
                .at(matrix.span, array.shape.to_string())),
        }
    }

    /// A whole power of a square matrix of constants, by repeated squaring.
    pub(super) fn matrix_power(
        &mut self,
        base: &Operand,
        exponent: i64,
        span: Span,
    ) -> Result<Value, Diagnostic> {
        let (mut base, n) = self.square(base, "a power")?;
        if exponent < 0 {
            base = self.inverted(&base, n, span)?.into();
        }
        let shape = Shape::Matrix(n, n);
        let mut power = identity(n);
        for bit in (0..u64::BITS - exponent.unsigned_abs().leading_zeros()).rev() {
            power = Array::new(shape, self.matrix_product(&power, &power, [n, n], span)?);
            if exponent.unsigned_abs() >> bit & 1 == 1 {
                power = Array::new(shape, self.matrix_product(&power, &base, [n, n], span)?);
            }
        }
        self.arranged(power, span)
    }

    /// Solves `matrix·x = y` for `x`, which has the coordinates `0..n`, in terms of `y`, which has the next `n`.
    fn inverted(&mut self, matrix: &Array, n: usize, span: Span) -> Result<Array, Diagnostic> {
        let mut solved = Elimination::default();
        for row in 0..n {
            let terms = matrix.row(row, n).map(|(column, entry)| (column, entry.constant.clone()));
            let equation = solved.reduce(&Linear::from_iter(terms.chain([(n + row, -Rational::ONE)])).into());
            let Some(pivot) = equation.linear.support().next().filter(|&pivot| pivot < n) else {
                let label = format!("its row {} is a combination of those before it", row + 1);
                return Err(Diagnostic::error("this matrix has no inverse").at(span, label));
            };
            let mut charge =
                |form: &Affine| self.meter.charge(1 + form_size(&form.linear, &form.constant), span);
            charge(&equation)?;
            solved.try_solve_for(pivot, &equation, charge)?;
        }
        let mut entries = Vec::new();
        for (row, value) in solved.into_values() {
            entries.extend(value.linear.terms().iter().map(|(y, c)| (row * n + y - n, c.clone().into())));
        }
        Ok(Array::new(Shape::Matrix(n, n), entries))
    }

    /// The common shape of the operands, and for each position the entry of each of them. `action` is a verb for
    /// the error.
    pub(super) fn aligned<const N: usize>(
        &mut self,
        operands: [&Operand; N],
        broadcast: Broadcast,
        action: &str,
    ) -> Result<(Shape, Vec<[Affine; N]>), Diagnostic> {
        if !operands.iter().any(|operand| operand.value.is_array()) {
            let forms = operands.iter().map(|it| it.value.affine(it.span)).collect::<Result<Vec<_>, _>>()?;
            return Ok((Shape::Scalar, vec![std::array::from_fn(|k| forms[k].clone())]));
        }
        let arrays =
            operands.iter().map(|it| self.entries(&it.value, it.span)).collect::<Result<Vec<_>, _>>()?;
        let is_repeated = |array: &Rc<Array>| {
            array.shape == Shape::Scalar
                && (broadcast == Broadcast::Scalars || self.is_fixed(&array.get(0).linear))
        };
        let is_repeated = Vec::from_iter(arrays.iter().map(is_repeated));
        let mut shaped = (0..N).filter(|&k| !is_repeated[k]).map(|k| (&arrays[k], operands[k]));
        let (mut shape, first) =
            shaped.next().map(|(array, it)| (array.shape, it.span)).expect("one is an array");
        for (array, operand) in shaped {
            let common = shape.common(array.shape);
            shape = common.ok_or_else(|| misfit(action, (shape, first), (array.shape, operand.span)))?;
        }
        let mut aligned = Vec::new();
        for position in 0..shape.count() {
            let entries: [_; N] =
                std::array::from_fn(|k| arrays[k].get(if is_repeated[k] { 0 } else { position }));
            self.meter
                .charge(entries.iter().map(|it| 1 + form_size(&it.linear, &it.constant)).sum(), first)?;
            aligned.push(entries);
        }
        Ok((shape, aligned))
    }

    /// Applies a function of scalars to the operands, entry by entry.
    pub(super) fn entrywise<const N: usize>(
        &mut self,
        operands: [&Operand; N],
        broadcast: Broadcast,
        span: Span,
        function: impl Fn(&mut Self, [Affine; N]) -> Result<Affine, Diagnostic>,
    ) -> Result<Value, Diagnostic> {
        let (shape, aligned) = self.aligned(operands, broadcast, "combine")?;
        let entries =
            aligned.into_iter().map(|entries| function(self, entries)).collect::<Result<Vec<_>, _>>()?;
        self.arranged(Array::new(shape, entries.into_iter().enumerate()), span)
    }
}

pub(super) fn identity(n: usize) -> Array {
    Array::new(Shape::Matrix(n, n), (0..n).map(|i| (i * n + i, Rational::ONE.into())))
}
