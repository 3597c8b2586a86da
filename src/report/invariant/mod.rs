//! Writes each mode's invariant as an assertion in the modelling language, for `reach` and the report.

mod outline;

use rustc_hash::FxHashSet;

use self::outline::outline;
use super::style::rounded_up;
use crate::api::{ModeRegions, Regions};
use crate::export::{self, Spelling};
use crate::linear::{Constraint, Linear};
use crate::model::{Formula, Network};
use crate::sets::HPolyhedron;

/// With more variables than this, an invariant has only the range of each.
const MAX_VARIABLES: usize = 8;
/// So it has with more regions than this in all, as each costs a linear program for each direction.
const MAX_REGIONS: usize = 5_000;
/// The most characters of a mode's name in the name of its assertion.
const MAX_NAME: usize = 40;

/// An assertion for each mode that has regions. Each holds in every state of the regions.
pub fn assertions(network: &Network, regions: &Regions) -> Vec<String> {
    let spelling = export::spelling(network);
    let dimension = network.variables.len();
    let is_small = dimension <= MAX_VARIABLES && regions.polytopes.len() <= MAX_REGIONS;
    let mut names: FxHashSet<_> = network.properties.iter().map(|property| property.name.clone()).collect();
    let assertion = |(index, mode): (usize, &ModeRegions)| {
        let mut name = name(&network.describe(&mode.locations));
        while !names.insert(name.clone()) {
            name += &format!("_{index}");
        }
        let polyhedra = || mode.members.iter().map(|&k| HPolyhedron::new(&regions.polytopes[k].rows));
        let rows =
            if is_small { outline(&mut polyhedra().collect::<Vec<_>>(), dimension) } else { boxed(mode) };
        format!("assert {name}: {};", implication(network, &spelling, mode, rows))
    };
    regions.modes.iter().enumerate().map(assertion).collect()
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
    let words = mode.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let name: String =
        words.fold("in".to_owned(), |name, word| name + "_" + word).chars().take(MAX_NAME).collect();
    if name == "in" { "in_mode".to_owned() } else { name }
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
