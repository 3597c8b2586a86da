//! Lowers a network as it is written to a plain one, of affine automata whose formulas mention only variables.
//!
//! This is the one place that gives terms, `time`, tasks and inputs outside flows and resets their meaning.
//! `docs/lowering.md` argues that each step keeps the reachable states. Whatever a step adds comes after the
//! written variables, inputs, labels and automata, and the written locations keep their indices. Verdicts rest
//! on this code, so it is trusted.
//!
//! | Step | Removes | File |
//! | --- | --- | --- |
//! | 1 | `time` and tasks, for clocks | `clocks` |
//! | | Conditionals within nonlinear terms, which themselves stay | `nonlinear` |
//! | 2 | Terms in formulas, for their cases and for quadrics | `formulas` |
//! | 3 | Inputs in formulas, by projection | `inputs` |
//! | 4 | Terms in resets, for a jump in each case | `resets` |
//! | 5 | Terms in flows, for automata that follow the cases | `grouping`, `switches`, `faces` |

mod cells;
mod clocks;
mod faces;
mod formulas;
mod grouping;
mod inputs;
mod lowering;
mod nonlinear;
mod resets;
mod switches;

use std::sync::Arc;

use self::lowering::Lowering;
pub use self::lowering::Refusal;
use crate::model::{Coordinate, Network, Notation, Objective};

/// The plain network with the same reachable states. One that is plain already stays as it is.
pub fn lower(mut written: Network) -> Result<Network, Refusal> {
    if is_plain(&mut written) {
        written.notation = Notation::default();
        return Ok(written);
    }
    let mut lowering = Lowering::new(&written);
    lowering.add_tasks();
    lowering.rebuild_terms().map_err(|it| Refusal::from(it).within("a nonlinear term"))?;
    lowering.add_time();
    lowering.expand_formulas()?;
    lowering.project_inputs()?;
    lowering.split_resets()?;
    lowering.add_switches()?;
    let is_shown = |coordinate| matches!(coordinate, Coordinate::Variable(i) if i < written.variables.len());
    lowering.network.outputs.retain(|output| Coordinate::all(&output.value.linear).all(is_shown));
    lowering.drop_unread_terms();
    let mut network = lowering.network;
    network.notation = Notation { terms: network.notation.terms, ..Notation::default() };
    network.deinterleave();
    let mut families = network.properties.split_off(written.properties.len()).into_iter().map(|it| it.bad);
    let level = network.primed(0);
    for objective in &mut network.objectives {
        objective.attained = families.next().expect("each objective was added as two properties");
        objective.exceeded = families.next().expect("each objective was added as two properties");
        objective.level = level;
    }
    network.written = Some(Arc::new(written));
    Ok(network)
}

fn is_plain(network: &mut Network) -> bool {
    let n = network.variables.len();
    let is_of_variables = |objective: &Objective| {
        objective.attained.constraints().iter().all(|row| row.normal.dimension() <= objective.level + 1)
    };
    network.notation.terms.is_empty()
        && network.objectives.iter().all(is_of_variables)
        && network.notation.tasks.is_empty()
        && network.inputs.iter().all(|input| !input.is_algebraic)
        && network.outputs.iter().all(|output| output.value.linear.dimension() <= n)
        && network.formulas_mut().all(|it| it.constraints().iter().all(|row| row.normal.dimension() <= n))
}

#[cfg(test)]
mod tests;
