//! Checks that each nonlinear term of a model stands where it may, whatever the format.
//!
//! | Where | What may stand there |
//! | --- | --- |
//! | A flow, a reset or an output | Any term |
//! | The initial set or a property | A quadratic comparison of variables |
//! | An invariant, a guard or the condition of a term | None |
//!
//! An equation in which a parameter multiplies a derivative, as in `m * v' == f`, is solved for that derivative.

use std::collections::BTreeSet;

use super::algebra::{Meter, inexact, unsupported};
use super::nonlinear::Arithmetic;
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::model::{Coordinate, Formula, Network, Term};
use crate::source::{Diagnostic, Span};

/// The most variables in one quadratic comparison. Completing its squares takes cubic time.
const MAX_QUADRATIC: usize = 64;
/// The most coordinates that all checks together may visit.
const MAX_VISITS: usize = 5_000_000;

struct Placement<'a> {
    /// In blocks, so that terms can be appended.
    network: &'a mut Network,
    /// The place of each term.
    spans: Vec<Span>,
    meter: Meter,
    visits: usize,
}

/// `spans` has the place of each of the network's terms.
pub fn check(network: &mut Network, spans: Vec<Span>) -> Result<(), Diagnostic> {
    if !network.notation.terms.iter().any(Term::is_nonlinear) {
        return Ok(());
    }
    let written = network.clone();
    let mut placement = Placement { network, spans, meter: Meter::default(), visits: 0 };
    for location in written.locations() {
        placement.check_affine(&location.invariant, "an invariant")?;
    }
    for jump in written.transitions() {
        placement.check_affine(&jump.guard, "a guard")?;
    }
    for set in written.properties.iter().map(|property| &property.bad).chain([&written.initial]) {
        set.constraints().into_iter().try_for_each(|row| placement.check_quadratic(&row.normal))?;
    }
    let resets = written.transitions().map(|jump| &jump.reset);
    for row in resets.chain(written.notation.tasks.iter().map(|task| &task.reset)).flatten() {
        placement.check_change(row)?;
    }
    for (a, automaton) in written.automata.iter().enumerate() {
        for (l, location) in automaton.locations.iter().enumerate() {
            for (r, row) in location.flow.iter().enumerate() {
                let row = placement.solved(row)?;
                placement.check_change(&row)?;
                placement.network.automata[a].locations[l].flow[r] = row;
            }
        }
    }
    written.outputs.iter().try_for_each(|output| placement.terms_of(&output.value.linear).map(drop))
}

impl Arithmetic for Placement<'_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.meter
    }

    fn nonlinear(&mut self, term: Term, span: Span) -> Result<Affine, Diagnostic> {
        self.meter.charge(term.forms().iter().map(|form| 1 + form.terms().len()).sum(), span)?;
        self.network.notation.terms.push(term);
        self.spans.push(span);
        Ok(Linear::unit(self.network.term(self.spans.len() - 1)).into())
    }

    fn may_be_undefined(&self, form: &Linear) -> bool {
        self.network.reads([form]).into_iter().filter_map(|i| self.network.term_at(i)).any(Term::is_partial)
    }
}

impl Placement<'_> {
    fn span(&self, coordinate: usize) -> Span {
        self.spans[coordinate - self.network.term(0)]
    }

    fn reads(&mut self, form: &Linear) -> Result<BTreeSet<usize>, Diagnostic> {
        let read = self.network.reads([form]);
        if let Some(&last) = read.last().filter(|&&last| last >= self.network.term(0)) {
            self.visits += read.len();
            if self.visits > MAX_VISITS {
                let error =
                    Diagnostic::error(format!("the terms expand beyond the limit of {MAX_VISITS} steps"));
                return Err(error.at(self.span(last), "the limit is passed here"));
            }
        }
        Ok(read)
    }

    /// The first nonlinear term that a form reads.
    fn first_nonlinear(&mut self, form: &Linear) -> Result<Option<usize>, Diagnostic> {
        Ok(self.reads(form)?.into_iter().find(|&i| self.network.term_at(i).is_some_and(Term::is_nonlinear)))
    }

    /// Whether a term is a function of numbers, which only the formats with no rounded constants have.
    fn is_number(&self, term: usize) -> bool {
        self.network.reads([&Linear::unit(term)]).into_iter().all(|i| i >= self.network.term(0))
    }

    fn check_affine(&mut self, formula: &Formula, what: &str) -> Result<(), Diagnostic> {
        for row in formula.constraints() {
            match self.first_nonlinear(&row.normal)? {
                Some(term) if self.is_number(term) => return Err(inexact(self.span(term))),
                Some(term) => {
                    return Err(Diagnostic::error(format!("{what} cannot have a nonlinear term"))
                        .at(self.span(term), "this term")
                        .help("only flows, resets and outputs may have any, and `init` and properties quadratic ones"));
                }
                None => {}
            }
        }
        Ok(())
    }

    /// The coordinates of the terms that a form reads. Their conditions are checked.
    fn terms_of(&mut self, form: &Linear) -> Result<Vec<usize>, Diagnostic> {
        let terms = Vec::from_iter(self.reads(form)?.split_off(&self.network.term(0)));
        for &term in &terms {
            if let Some(Term::Conditional { condition, .. }) = self.network.term_at(term).cloned() {
                self.check_affine(&condition, "the condition of an `if`, or the argument of `sign`,")?;
            }
        }
        Ok(terms)
    }

    fn check_quadratic(&mut self, form: &Linear) -> Result<(), Diagnostic> {
        let terms = self.terms_of(form)?;
        let Some(first) = self.first_nonlinear(form)? else { return Ok(()) };
        terms.iter().try_for_each(|&term| self.check_operands(term))?;
        let read = self.reads(form)?;
        let (message, term) = match self.network.beyond_quadratic(form) {
            Some(term) if self.is_number(term) => return Err(inexact(self.span(term))),
            Some(term) => (
                "a property, `init`, `--of` or `--where` may read quadratic terms, and no others".to_owned(),
                term,
            ),
            None if !self.network.is_comparable(form) => {
                ("a quadratic comparison cannot mention an input".to_owned(), first)
            }
            None if read.len() - terms.len() > MAX_QUADRATIC => {
                (format!("a quadratic comparison may have at most {MAX_QUADRATIC} variables"), first)
            }
            None => return Ok(()),
        };
        Err(Diagnostic::error(message).at(self.span(term), "this term"))
    }

    /// Checks a constraint of a flow or a reset.
    fn check_change(&mut self, row: &Constraint) -> Result<(), Diagnostic> {
        let terms = self.terms_of(&row.normal)?;
        let Some(first) = self.first_nonlinear(&row.normal)? else { return Ok(()) };
        terms.iter().try_for_each(|&term| self.check_operands(term))?;
        let is_chosen =
            |i| matches!(self.network.coordinate(i), Coordinate::Primed(_) | Coordinate::Input(_));
        if row.normal.support().any(is_chosen) {
            return Ok(());
        }
        Err(Diagnostic::error("a condition on the state cannot have a nonlinear term")
            .at(self.span(first), "this gives no derivative and no new value"))
    }

    /// Checks that a term which is not piecewise affine is a function of the variables and the inputs.
    fn check_operands(&mut self, term: usize) -> Result<(), Diagnostic> {
        let form = Linear::unit(term);
        let is_conditional = matches!(self.network.term_at(term), Some(Term::Conditional { .. }));
        if self.first_nonlinear(&form)?.is_none() {
            return Ok(());
        }
        for coordinate in self.reads(&form)? {
            match self.network.coordinate(coordinate) {
                Coordinate::Primed(_) => return Err(self.misplaced_prime(term)),
                Coordinate::Input(input) if self.network.inputs[input].is_algebraic && !is_conditional => {
                    let name = &self.network.inputs[input].name;
                    return Err(unsupported(
                        self.span(term),
                        &format!("it reads the algebraic variable `{name}`"),
                    )
                    .help("name the value with `let`"));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn misplaced_prime(&self, term: usize) -> Diagnostic {
        unsupported(self.span(term), "a derivative or a new value in a nonlinear term")
            .help("a flow may multiply one derivative in an equation, as in `m * v' == f`; else solve for it")
    }

    fn primes(&mut self, form: &Linear) -> Result<Vec<usize>, Diagnostic> {
        Ok(self.reads(form)?.range(self.network.primed(0)..self.network.input(0)).copied().collect())
    }

    /// The row of a flow, solved for its derivative if a term multiplies that.
    fn solved(&mut self, row: &Constraint) -> Result<Constraint, Diagnostic> {
        let mut hiding = None;
        for term in Vec::from_iter(row.normal.support().filter(|&i| i >= self.network.term(0))) {
            hiding = hiding
                .or(Some(term).filter(|_| self.primes(&Linear::unit(term)).is_ok_and(|it| !it.is_empty())));
        }
        let Some(term) = hiding else { return Ok(row.clone()) };
        let ([primed], Relation::Eq) = (&self.primes(&row.normal)?[..], row.relation) else {
            return Err(self.misplaced_prime(term));
        };
        let primed = *primed;
        let [factor, rest] = self.split(&row.form(), primed)?;
        let quotient = self.quotient_of(&rest, &factor, self.span(term))?;
        Ok(Constraint::new(&quotient + &Linear::unit(primed).into(), Relation::Eq))
    }

    /// The `factor` and the `rest` for which a form is `factor·primed + rest`.
    fn split(&mut self, form: &Affine, primed: usize) -> Result<[Affine; 2], Diagnostic> {
        let mut parts = [Affine::default(), form.clone()];
        for (coordinate, weight) in form.linear.terms() {
            let unit = Linear::unit(*coordinate);
            let own = match self.network.term_at(*coordinate).cloned() {
                _ if *coordinate == primed => [crate::number::Rational::ONE.into(), Affine::default()],
                _ if self.primes(&unit)?.is_empty() => continue,
                Some(Term::Product(left, right)) => {
                    let [inner, other] =
                        if self.primes(&left.linear)?.is_empty() { [right, left] } else { [left, right] };
                    if !self.primes(&other.linear)?.is_empty() {
                        return Err(self.misplaced_prime(*coordinate));
                    }
                    let span = self.span(*coordinate);
                    let [factor, rest] = self.split(&inner, primed)?;
                    [self.product_of(&factor, &other, span)?, self.product_of(&rest, &other, span)?]
                }
                _ => return Err(self.misplaced_prime(*coordinate)),
            };
            parts = [
                parts[0].add_scaled(weight, &own[0]),
                parts[1].add_scaled(weight, &(&own[1] - &unit.into())),
            ];
        }
        Ok(parts)
    }
}
