//! What the last state of a run violates, and by how much.

use std::fmt;

use super::outlook;
use super::quantity::{Quantity, unit_of};
use super::sample::Sample;
use crate::api::number::rough_beside;
use crate::export::{self, Spelling};
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::model::{Formula, Network, System};
use crate::number::Rational;
use crate::simulate::{Simulator, Snapshot};

/// An excess below this share of the limit or of its unit is a rounding error: the limit is just reached.
const ROUNDING: f64 = 1e-10;
/// A peak is worth telling only if it is this many times as far beyond the limit as the last state.
const DEEPER: f64 = 1.05;
/// The most conditions that are listed beside the limit.
const MAX_CONDITIONS: usize = 4;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Violation {
    /// The comparison that decides it, unless the modes alone do.
    pub breach: Option<Breach>,
    /// The other things that the bad set asks for, as formulas.
    pub conditions: Vec<String>,
}

/// A quantity that is at or beyond a limit.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Breach {
    /// As the user would write it.
    pub subject: String,
    /// The same, if it is a column of the samples.
    pub quantity: Option<Quantity>,
    /// How a bad value compares with the limit.
    pub symbol: &'static str,
    pub limit: Rational,
    pub value: f64,
    /// The time and the value at which it would be farthest beyond the limit, if the run went on.
    pub peak: Option<(f64, f64)>,
    form: Affine,
    unit: Rational,
    unit_of_time: Rational,
}

impl Violation {
    /// Of the last sample of a run, which is in the bad set of one of the named properties as far as floats can
    /// tell.
    pub fn new(system: &System, violated: &[&str], last: &Sample) -> Self {
        let written = system.subject().model.written();
        let spelling = export::spelling(written, &[]);
        let broken = written.properties.iter().filter(|it| violated.contains(&it.name.as_str()));
        let bad = Formula::Any(broken.map(|property| property.bad.clone()).collect());
        let valuation = written.valuation(last.time, &last.state, &last.inputs);
        let mut atoms = valuation.nearest_case(&bad, &last.locations);
        // A deadline or an equality says when a state counts, and the other comparisons what is wrong with it.
        let rank = |(index, atom): (usize, &&Formula)| {
            let Formula::Holds(row) = atom else { return None };
            let size = row.bound.to_f64().abs().max(unit_of(written, system.units(), &row.normal).to_f64());
            let depth = valuation.of(&row.form()).abs() / size;
            Some((row.relation == Relation::Eq, is_timing(written, row), depth, index))
        };
        let decisive = atoms.iter().enumerate().filter_map(rank).reduce(|a, b| if b < a { b } else { a });
        let breach = decisive.and_then(|(.., index)| match atoms.remove(index) {
            Formula::Holds(row) => Some(Breach::new(system, &spelling, row, last)),
            _ => None,
        });
        let condition = |atom: &&Formula| match atom {
            Formula::Holds(row) => {
                let Breach { subject, symbol, limit, .. } = Breach::new(system, &spelling, row, last);
                format!("{subject} {symbol} {}", export::number(&limit))
            }
            _ => spelling.formula(atom, ""),
        };
        let mut conditions: Vec<_> = atoms.iter().take(MAX_CONDITIONS).map(condition).collect();
        conditions
            .extend((atoms.len() > MAX_CONDITIONS).then(|| format!("{} more", atoms.len() - MAX_CONDITIONS)));
        Self { breach, conditions }
    }

    /// The same for a counterexample, with a look at what would follow it. The simulator has no bad set.
    pub fn with_outlook(simulator: &Simulator<'_>, property: &str, run: &[Snapshot], last: &Sample) -> Self {
        let written = simulator.system().subject().model.written();
        let mut violation = Self::new(simulator.system(), &[property], last);
        let Some(breach) = violation.breach.as_mut().filter(|it| it.symbol != "==") else { return violation };
        let valuation = |sample: &Sample| written.valuation(sample.time, &sample.state, &sample.inputs);
        let side = if breach.is_above() { 1.0 } else { -1.0 };
        let depth = |sample: &Sample| side * (breach.value_in(written, sample) - breach.limit.to_f64());
        let is_bad = |sample: &Sample| {
            let mut own = written.properties.iter().filter(|it| it.name == property);
            own.any(|it| valuation(sample).satisfies(&it.bad, &sample.locations))
        };
        let is_worse =
            |peak: &Sample| depth(peak) > DEEPER * breach.excess() + 1e3 * breach.noise() && is_bad(peak);
        let peak = outlook::peak(simulator, run, depth).filter(is_worse);
        breach.peak = peak.map(|peak| (peak.time, breach.value_in(written, &peak)));
        violation
    }
}

/// Whether a comparison is only about the time and clocks.
fn is_timing(written: &Network, row: &Constraint) -> bool {
    let is_clock = |i: usize| {
        let rate = Constraint::equal(Linear::unit(written.primed(i)), Rational::ONE);
        written.automata.iter().any(|it| it.locations.iter().all(|location| location.flow.contains(&rate)))
    };
    Quantity::behind(written, &row.normal).all(|quantity| match quantity {
        Quantity::Variable(i) => written.notation.clocks.contains(&i) || is_clock(i),
        other => other == Quantity::Time,
    })
}

impl Breach {
    /// A comparison, solved for an output if it spells one out, and else for a sum with a positive first term.
    fn new(system: &System, spelling: &Spelling<'_>, row: &Constraint, last: &Sample) -> Self {
        let written = system.subject().model.written();
        let output = Quantity::output_like(written, &row.normal);
        let form: Affine = match (output, row.normal.terms()) {
            (Some(j), _) => written.outputs[j].value.clone(),
            (None, [(_, only)]) => row.normal.scale(&only.recip()).into(),
            (None, [(_, first), ..]) if first.is_negative() => (-&row.normal).into(),
            (None, _) => row.normal.clone().into(),
        };
        let slope = form.linear.ratio_to(&row.normal).unwrap_or(Rational::ONE);
        let variable = match form.linear.terms() {
            [(i, _)] if *i < written.term(0) => Some(Quantity::at(written, *i)),
            _ => None,
        };
        Self {
            subject: output.map_or_else(|| spelling.sum(&form), |j| written.outputs[j].name.clone()),
            quantity: output.map(Quantity::Output).or(variable),
            symbol: export::symbol(row.relation, &slope),
            limit: &row.bound * &slope + &form.constant,
            value: written.valuation(last.time, &last.state, &last.inputs).of(&form),
            peak: None,
            unit: unit_of(written, system.units(), &form.linear),
            unit_of_time: system.units().time().clone(),
            form,
        }
    }

    /// The value of the subject in a sample.
    pub fn value_in(&self, written: &Network, sample: &Sample) -> f64 {
        written.valuation(sample.time, &sample.state, &sample.inputs).of(&self.form)
    }

    fn is_above(&self) -> bool {
        self.symbol.starts_with('>')
    }

    fn noise(&self) -> f64 {
        ROUNDING * self.limit.to_f64().abs().max(1e-2 * self.unit.to_f64())
    }

    /// How far the value is beyond the limit. It is zero if the limit is just reached.
    pub fn excess(&self) -> f64 {
        Some((self.value - self.limit.to_f64()).abs()).filter(|excess| *excess > self.noise()).unwrap_or(0.0)
    }

    /// A value, with enough digits to tell it from the limit.
    fn distinct(&self, value: f64) -> String {
        let gap = (value - self.limit.to_f64()).abs();
        let digits = 2.0 + value.abs().max(gap).log10().floor() - gap.log10().floor();
        with_digits(if value.abs() <= self.noise() { 0.0 } else { value }, digits.clamp(4.0, 15.0) as usize)
    }
}

/// A value to some significant digits, without zeros at its end.
fn with_digits(value: f64, digits: usize) -> String {
    let rounded = format!("{value:.*e}", digits.max(1) - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-5..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let conditions = self.conditions.join(" and ");
        let Some(breach) = &self.breach else {
            return if conditions.is_empty() {
                write!(out, "every state is bad")
            } else {
                write!(out, "{conditions}")
            };
        };
        let Breach { subject, value, .. } = breach;
        let limit = export::number(&breach.limit);
        if breach.excess() == 0.0 {
            write!(out, "{subject} reaches {limit}")?;
        } else {
            let side = if breach.is_above() { "above" } else { "below" };
            let digits = if breach.excess() < 1e-2 * value.abs() { 2 } else { 4 };
            let excess = with_digits(breach.excess(), digits);
            write!(out, "{subject} = {}, which is {excess} {side} {limit}", breach.distinct(*value))?;
        }
        if !conditions.is_empty() {
            write!(out, ", while {conditions}")?;
        }
        breach.peak.iter().try_for_each(|(time, value)| {
            let time = rough_beside(*time, &breach.unit_of_time);
            write!(out, "; the run would go on to about {} at time {time}", breach.distinct(*value))
        })
    }
}
