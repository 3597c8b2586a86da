//! The state that the steps of lowering share: the network so far, and a limit on the work.
//!
//! The network is in the interleaved numbering of [`Coordinate`], so that variables and inputs can be added.

use std::collections::BTreeSet;

use crate::geometry::refutes;
use crate::limits::TooLarge;
use crate::linear::{Affine, Constraint, Elimination, ExactLp, Linear, Relation, project};
use crate::model::{
    Automaton, Coordinate, Formula, Input, LabelId, Network, Objective, Property, Term, coordinates_read,
};
use crate::number::Rational;

/// The most terms of constraints that lowering may handle. They take about a second.
const MAX_WORK: usize = 30_000_000;
/// What a row costs beyond its terms.
const ROW_WORK: usize = 20;

/// Why a network cannot be lowered.
#[derive(Clone, Debug, PartialEq)]
pub struct Refusal {
    pub message: String,
    pub help: &'static str,
}

impl From<TooLarge> for Refusal {
    fn from(cause: TooLarge) -> Self {
        let help = "each `abs`, `min`, `max`, `clamp` or conditional multiplies the cases of those around it";
        Self { message: cause.to_string(), help }
    }
}

impl Refusal {
    /// Says which part of the model the refusal is about.
    pub(super) fn within(self, place: &str) -> Self {
        Self { message: format!("in {place}, {}", self.message), ..self }
    }
}

/// A network on its way from written to plain.
pub(super) struct Lowering {
    pub network: Network,
    /// The number of automata that the user wrote.
    written_automata: usize,
    /// Every name so far. An added one differs from all of them, though most kinds could share names.
    names: BTreeSet<String>,
    work: usize,
    /// Whether some flow or reset has a nonlinear term, so that their maxima stay as terms too.
    pub keeps_maxima: bool,
}

impl Lowering {
    pub fn new(written: &Network) -> Self {
        let names = (written.variables.iter().chain(&written.labels))
            .chain(written.inputs.iter().map(|input| &input.name))
            .chain(written.outputs.iter().map(|output| &output.name))
            .chain(written.automata.iter().map(|automaton| &automaton.name));
        let mut network = written.clone();
        // The formulas of an objective are lowered as properties are.
        for Objective { name, attained, exceeded, .. } in &written.objectives {
            let property = |bad: &Formula| Property { name: name.clone(), bad: bad.clone() };
            network.properties.extend([attained, exceeded].map(property));
        }
        network.interleave();
        Self {
            network,
            written_automata: written.automata.len(),
            names: names.cloned().collect(),
            work: 0,
            keeps_maxima: false,
        }
    }

    /// Counts the work of handling `rows`.
    pub fn charge<'a>(&mut self, rows: impl IntoIterator<Item = &'a Constraint>) -> Result<(), TooLarge> {
        let of_row = |row: &Constraint| ROW_WORK + row.normal.terms().len() * arithmetic(longest(row));
        self.spend(rows.into_iter().map(of_row).sum::<usize>() + 1)
    }

    fn spend(&mut self, work: usize) -> Result<(), TooLarge> {
        self.work = self.work.saturating_add(work);
        let limit = TooLarge { what: "the notation", limit: MAX_WORK, unit: "steps" };
        if self.work > MAX_WORK { Err(limit) } else { Ok(()) }
    }

    /// A location as a message names it.
    pub fn place(&self, automaton: usize, location: usize) -> String {
        let Automaton { name, locations, .. } = &self.network.automata[automaton];
        match &locations[location].name {
            _ if automaton >= self.written_automata => "an `every` task".to_owned(),
            mode if name.is_empty() => format!("the mode `{mode}`"),
            mode => format!("the mode `{name}.{mode}`"),
        }
    }

    /// `stem`, or else `stem_2`, `stem_3` and so on.
    fn fresh(&mut self, stem: &str) -> String {
        let taken = self.names.range(stem.to_owned()..format!("{stem}`")).count();
        let candidates = (taken + 1..).map(|number| format!("{stem}_{number}"));
        let mut candidates = [stem.to_owned()].into_iter().chain(candidates);
        candidates.find(|name| self.names.insert(name.clone())).expect("the candidates never end")
    }

    /// Adds a variable that has one rate in every location of an automaton.
    pub fn add_variable(&mut self, stem: &str, automaton: usize, rate: i64) -> usize {
        let variable = self.network.variables.len();
        let name = self.fresh(stem);
        self.network.variables.push(name);
        let flow = equation(&Coordinate::Primed(variable).form(), &constant(rate));
        self.network.automata[automaton].locations.iter_mut().for_each(|it| it.flow.push(flow.clone()));
        let notation = &mut self.network.notation;
        if rate == 0 { &mut notation.discrete } else { &mut notation.clocks }.insert(variable);
        variable
    }

    /// Adds an input for equalities to define.
    pub fn add_algebraic(&mut self, stem: &str) -> Affine {
        let name = self.fresh(stem);
        self.network.inputs.push(Input { name, low: None, high: None, is_algebraic: true });
        Coordinate::Input(self.network.inputs.len() - 1).form()
    }

    pub fn add_label(&mut self, stem: &str) -> LabelId {
        let name = self.fresh(stem);
        self.network.labels.push(name);
        LabelId(self.network.labels.len() as u32 - 1)
    }

    /// Adds an automaton, to which the caller must give a location.
    pub fn add_automaton(&mut self, stem: &str) -> usize {
        let name = self.fresh(stem);
        self.network.automata.push(Automaton { name, ..Automaton::default() });
        self.network.automata.len() - 1
    }

    pub fn restrict_start(&mut self, states: Formula) {
        self.network.initial = Formula::all([std::mem::take(&mut self.network.initial), states]);
    }

    /// The coordinates that the forms mention, directly or through terms.
    pub fn reads<'a>(&'a self, forms: impl IntoIterator<Item = &'a Linear>) -> BTreeSet<usize> {
        coordinates_read(forms, |i| self.term_at(i))
    }

    /// The term that a coordinate stands for, if it stands for one.
    pub fn term_at(&self, coordinate: usize) -> Option<&Term> {
        let Coordinate::Term(term) = Coordinate::of(coordinate) else { return None };
        Some(&self.network.notation.terms[term])
    }

    /// The rows, with the range of each input that they mention.
    pub fn with_ranges(&self, rows: &[Constraint]) -> Vec<Constraint> {
        let mentioned: BTreeSet<_> = rows.iter().flat_map(|row| row.normal.support()).collect();
        let mut rows = rows.to_vec();
        for coordinate in mentioned {
            let Coordinate::Input(input) = Coordinate::of(coordinate) else { continue };
            let Input { low, high, .. } = &self.network.inputs[input];
            let unit = Linear::unit(coordinate);
            rows.extend(low.iter().map(|low| Constraint::at_least(&unit, low)));
            rows.extend(high.clone().map(|high| Constraint::at_most(unit, high)));
        }
        rows
    }

    /// The states in which some values of the inputs, within their ranges, satisfy the rows.
    pub fn for_some_inputs(&mut self, rows: &[Constraint]) -> Result<Vec<Constraint>, TooLarge> {
        let projected = project(&self.with_ranges(rows), is_input)?;
        self.charge(rows.iter().chain(&projected))?;
        Ok(projected)
    }

    /// Whether no point satisfies the rows and the inputs' ranges. The linear program's answer is confirmed,
    /// by its point or its multipliers.
    pub fn is_empty(&mut self, rows: &[Constraint]) -> Result<bool, TooLarge> {
        let rows = self.with_ranges(rows);
        // There is about one pivot for each row, and the numbers grow with the rank.
        let columns = rows.iter().flat_map(|row| row.normal.support()).collect::<BTreeSet<_>>().len();
        let rank = columns.min(rows.len());
        let bits = rank * rows.iter().map(longest).max().unwrap_or(0);
        let of_pivot = rows.len() * (ROW_WORK + columns.saturating_mul(arithmetic(bits)));
        self.spend(of_pivot.saturating_mul(rows.len() + 1))?;
        // The pivot columns span all others, so the other coordinates may be taken to be zero.
        let mut normals = Elimination::default();
        rows.iter().for_each(|row| _ = normals.add(&row.normal.clone().into(), |_| true));
        let pivots = Vec::from_iter(normals.into_values().into_keys());
        let compact = |row: &Constraint| {
            let terms = row.normal.terms().iter();
            let normal =
                terms.filter_map(|(i, c)| Some((pivots.binary_search(i).ok()?, c.clone()))).collect();
            Constraint { normal, ..row.clone() }
        };
        let compact: Vec<_> = rows.iter().map(compact).collect();
        match ExactLp::new(pivots.len(), &compact).solve() {
            Ok(point) if compact.iter().all(|row| row.holds_at(&point)) => Ok(false),
            Err(weights)
                if refutes(&Vec::from_iter(
                    weights.iter().filter_map(|(i, w)| Some((rows.get(*i)?, w.clone()))),
                )) =>
            {
                Ok(true)
            }
            _ => Err(TooLarge { what: "a linear program", limit: MAX_WORK, unit: "steps" }),
        }
    }
}

/// The bits of the longest number in a row.
fn longest(row: &Constraint) -> usize {
    row.normal.terms().iter().map(|(_, c)| c.bits()).fold(row.bound.bits(), u64::max) as usize
}

/// What an operation on numbers of this length costs, where one on short numbers costs one.
fn arithmetic(bits: usize) -> usize {
    let words = bits / 64;
    1 + words * words.isqrt()
}

pub(super) fn is_input(coordinate: usize) -> bool {
    matches!(Coordinate::of(coordinate), Coordinate::Input(_))
}

pub(super) fn mentions_input(row: &Constraint) -> bool {
    row.normal.support().any(is_input)
}

/// The terms that a form mentions directly.
pub(super) fn terms_of(form: &Linear) -> impl Iterator<Item = usize> + '_ {
    Coordinate::all(form).filter_map(|it| if let Coordinate::Term(term) = it { Some(term) } else { None })
}

pub(super) fn constant(value: i64) -> Affine {
    Rational::from(value).into()
}

pub(super) fn equation(left: &Affine, right: &Affine) -> Constraint {
    Constraint::new(left - right, Relation::Eq)
}

pub(super) fn at_most(left: &Affine, right: &Affine) -> Constraint {
    Constraint::new(left - right, Relation::Le)
}

pub(super) fn all_of(rows: impl IntoIterator<Item = Constraint>) -> Formula {
    Formula::all(rows.into_iter().map(Formula::holds))
}
