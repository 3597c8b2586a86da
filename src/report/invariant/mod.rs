//! Writes each mode's invariant as an assertion in the modelling language, for `reach` and the report.

mod outline;

use rustc_hash::FxHashSet;

use self::outline::Outline;
use super::style::rounded_up;
use crate::api::{ModeRegions, Model, Regions};
use crate::export::Spelling;
use crate::geometry::HPolyhedron;
use crate::language::is_plain_name;
use crate::linear::{Constraint, Linear, Relation};
use crate::model::{Formula, Network};

/// With more variables than this, an invariant has only the range of each.
const MAX_VARIABLES: usize = 8;
/// With more modes than this, it also has only those ranges.
const MAX_MODES: usize = 256;
/// With more regions than this in all, it also has only those ranges. Each region costs a linear program for
/// each direction.
const MAX_REGIONS: usize = 5_000;
/// The most linear programs for trying further directions, in all modes together.
const MAX_PROGRAMS: usize = 200_000;
/// The most characters of a mode's name in the name of its assertion.
const MAX_NAME: usize = 80;

/// An assertion for each mode that has regions. Each holds in every state of the regions.
pub fn assertions(model: &Model, regions: &Regions) -> Vec<String> {
    let network = model.network.written();
    let spelling = model.spelling();
    let dimension = network.variables.len();
    let is_small = dimension <= MAX_VARIABLES
        && regions.modes.len() <= MAX_MODES
        && regions.polytopes.len() <= MAX_REGIONS;
    // Floats choose the outline, so it is found in the units of the proof.
    let units = &regions.units;
    let rescaled = |row| units.rescaled_constraint(row);
    let style = is_small.then(|| Outline {
        dimension,
        stated: stated(&model.network)
            .into_iter()
            .filter(|row| row.normal.dimension() <= dimension)
            .map(rescaled)
            .collect(),
        keeps_short_bounds: !regions.has_steps,
        directions: MAX_PROGRAMS / (2 * regions.polytopes.len().max(1)),
    });
    // No formula can name a variable that is spelt like another, so the rows that have one are left out.
    let doubles: FxHashSet<_> =
        network.variables.iter().filter_map(|name| Some(name.rsplit_once('#')?.0)).collect();
    let has_name = |i: usize| {
        !doubles.contains(network.variables[i].rsplit_once('#').map_or(&*network.variables[i], |it| it.0))
    };
    let mut names: FxHashSet<_> = network.properties.iter().map(|property| property.name.clone()).collect();
    let assertion = |(index, mode): (usize, &ModeRegions)| {
        let mut name = name(&network.describe(&mode.locations));
        while !names.insert(name.clone()) {
            name += &format!("_{index}");
        }
        let polyhedron =
            |&k: &usize| HPolyhedron::new(&Vec::from_iter(regions.polytopes[k].rows.iter().map(rescaled)));
        let mut rows = match &style {
            Some(style) => {
                let outline = style.around(&mut Vec::from_iter(mode.members.iter().map(polyhedron)));
                outline.iter().map(|row| units.stated_constraint(row)).collect()
            }
            None => boxed(mode),
        };
        rows.retain(|row| row.normal.support().all(has_name));
        format!("assert {name}: {};", implication(network, &spelling, mode, paired(rows)))
    };
    regions.modes.iter().enumerate().map(assertion).collect()
}

/// The comparisons of variables in the model's invariants and guards.
fn stated(network: &Network) -> Vec<&Constraint> {
    let formulas = network
        .locations()
        .flat_map(|it| it.transitions.iter().map(|jump| &jump.guard).chain([&it.invariant]));
    let mut seen = FxHashSet::default();
    formulas.flat_map(Formula::constraints).filter(|row| seen.insert(*row)).collect()
}

/// The ranges of the variables, rounded outward.
fn boxed(mode: &ModeRegions) -> Vec<Constraint> {
    let sides = mode.ranges.iter().enumerate().flat_map(|(i, [low, high])| {
        [(-&Linear::unit(i), low.as_ref().map(|low| -low)), (Linear::unit(i), high.clone())]
    });
    sides.filter_map(|(form, bound)| Some(Constraint::at_most(form, rounded_up(&bound?)))).collect()
}

/// A plain name from a mode's, such as `in_cell_0_1` from `cell[0,1]`.
fn name(mode: &str) -> String {
    let mode = mode.replace('-', "m");
    let words =
        mode.split(|c: char| !is_plain_name(&format!("in_{c}")) || c == '_').filter(|word| !word.is_empty());
    let name: String =
        words.fold("in".to_owned(), |name, word| name + "_" + word).chars().take(MAX_NAME).collect();
    if name == "in" { "in_mode".to_owned() } else { name }
}

/// The rows with each lower bound before the upper bound of its form, and the two as one equation if they
/// meet.
fn paired(mut rows: Vec<Constraint>) -> Vec<Constraint> {
    let is_upper = |row: &Constraint| row.normal.terms().first().is_some_and(|(_, c)| c.is_positive());
    rows.sort_by_cached_key(|row| {
        let form = if is_upper(row) { row.normal.clone() } else { -&row.normal };
        (form.terms().len(), form, is_upper(row))
    });
    rows.dedup_by(|upper, lower| {
        let is_equation = lower.relation == Relation::Le && *upper == lower.reversed();
        if is_equation {
            *lower = upper.with_relation(Relation::Eq);
        }
        is_equation
    });
    rows
}

/// The formula that the rows hold in the mode, with a line for the bounds on each form.
fn implication(
    network: &Network,
    spelling: &Spelling<'_>,
    mode: &ModeRegions,
    rows: Vec<Constraint>,
) -> String {
    if rows.is_empty() {
        return "true".to_owned();
    }
    let has_choice = |&(automaton, _): &(usize, _)| network.automata[automaton].locations.len() > 1;
    let elsewhere =
        mode.locations.iter().copied().enumerate().filter(has_choice).map(|(automaton, location)| {
            spelling.formula(&Formula::At { automaton, location, is: false }, "") + " or "
        });
    let line = |bounds: &[Constraint]| {
        spelling.formula(&Formula::All(bounds.iter().cloned().map(Formula::Holds).collect()), "")
    };
    let lines: Vec<_> = rows.chunk_by(|lower, upper| lower.normal == -&upper.normal).map(line).collect();
    format!("{}(\n  {}\n)", elsewhere.collect::<String>(), lines.join(" and\n  "))
}
