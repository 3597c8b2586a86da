//! Finds the variables that are really outputs, and substitutes them away.
//!
//! An output has no flow, no reset constrains its new value, and one equality defines it in every location of
//! some automaton. Those equalities are solved by exact Gaussian elimination.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::conjuncts::conjunct_constraints;
use super::range::{Range, ranges};
use super::rewrite::{VariableClass, constrained_by_resets};
use crate::import::terms::is_term;
use crate::language::algebra::Meter;
use crate::linear::{Affine, Constraint, Elimination, Relation};
use crate::model::{Automaton, Formula, Network, Output};
use crate::source::{Diagnostic, Span};

/// The equalities that are a conjunct of the invariant in every location, up to scaling.
fn common_equalities(automaton: &Automaton) -> Vec<&Constraint> {
    let scaled = |c: &Constraint| c.form().scale(&c.normal.terms()[0].1.recip());
    let equalities = |at: usize| {
        conjunct_constraints(&automaton.locations[at].invariant)
            .filter(|c| c.relation == Relation::Eq && !c.normal.support().any(is_term))
    };
    (1..automaton.locations.len()).fold(equalities(0).collect(), |mut common: Vec<_>, at| {
        let here: FxHashSet<_> = equalities(at).map(scaled).collect();
        common.retain(|equality| here.contains(&scaled(equality)));
        common
    })
}

/// For each output, its value as an affine function of the variables that are not outputs.
pub type Definitions = BTreeMap<usize, Affine>;

/// Finds the outputs and their definitions. A variable that is marked in `is_state`, such as one with a flow,
/// is never an output.
pub fn find(
    network: &Network,
    is_state: &[bool],
    meter: &mut Meter,
    span: Span,
) -> Result<Definitions, Diagnostic> {
    let is_reset = constrained_by_resets(network);
    let invariants = network.locations().flat_map(|location| conjunct_constraints(&location.invariant));
    let bounded: FxHashSet<_> = invariants.filter_map(Range::of).map(|(variable, _)| variable).collect();
    let mut solved = Elimination::default();
    for equality in network.automata.iter().flat_map(common_equalities) {
        let form = solved.reduce(&equality.form());
        meter.charge(form.linear.terms().len(), span)?;
        // Prefer a pivot that has no bounds, and then one with the coefficient 1. In `y == x + u`, that picks
        // the output `y` over the bounded input `u`.
        let candidates =
            form.linear.terms().iter().filter(|(i, _)| is_state.get(*i) == Some(&false) && !is_reset[*i]);
        let Some((pivot, _)) = candidates.min_by_key(|(i, c)| (bounded.contains(i), c.to_i64() != Some(1)))
        else {
            continue;
        };
        let charge = |other: &Affine| meter.charge(1 + other.linear.terms().len(), span);
        let value = solved.try_solve_for(*pivot, &form, charge)?;
        value.linear.terms().iter().try_for_each(|(_, c)| meter.weigh(c, span))?;
    }
    Ok(solved.into_values())
}

/// Replaces each output with its definition throughout the network, and records it in `network.outputs`.
pub fn eliminate(
    network: &mut Network,
    solved: Definitions,
    classes: &mut [VariableClass],
    meter: &mut Meter,
    span: Span,
) -> Result<(), Diagnostic> {
    if solved.is_empty() {
        return Ok(());
    }
    meter.charge(substitution_size(network, &solved), span)?;
    network.map_forms(|form| form.substitute(|i| solved.get(&i)));
    drop_implied(&mut network.initial);
    for (variable, value) in solved {
        classes[variable] = VariableClass::Removed;
        network.outputs.push(Output { name: network.variables[variable].clone(), value });
    }
    Ok(())
}

/// The number of terms that substitution will write.
fn substitution_size(network: &Network, solved: &Definitions) -> usize {
    let formulas = network.locations().map(|location| &location.invariant);
    let formulas = formulas.chain(network.transitions().map(|jump| &jump.guard)).chain([&network.initial]);
    let formulas = formulas.chain(network.properties.iter().map(|property| &property.bad));
    let flows = network.locations().flat_map(|location| &location.flow);
    let all = formulas
        .flat_map(Formula::constraints)
        .chain(flows)
        .chain(network.transitions().flat_map(|jump| &jump.reset));
    all.flat_map(|c| c.normal.support())
        .filter_map(|i| solved.get(&i))
        .map(|value| value.linear.terms().len())
        .sum()
}

/// Drops the conjuncts over several variables that the bounds on single variables imply. An initial box often
/// bounds an output redundantly, and after substitution that bound would stop the set from being a box.
fn drop_implied(formula: &mut Formula) {
    let single = |part: &&Formula| matches!(part, Formula::Holds(c) if c.normal.terms().len() == 1);
    let bounds = ranges(&Formula::all(formula.conjuncts().iter().filter(single).cloned()));
    let is_implied = |part: &Formula| matches!(part, Formula::Holds(c) if Range::implies(&bounds, c));
    *formula =
        Formula::all(formula.conjuncts().iter().filter(|part| single(part) || !is_implied(part)).cloned());
}
