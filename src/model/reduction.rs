//! Reductions of a network: smaller systems whose safety implies that of the network.
//!
//! The product of twenty automata cannot be listed, and a proof has a node for each of its modes. So a proof may instead be
//! about a few of the automata, or about one mode of each class that a symmetry makes alike.

use super::projection::project;
use super::symmetry::{Instance, Symmetry};
use super::{Automaton, Formula, Subject, System};

#[derive(Clone, Debug, PartialEq)]
pub enum Reduction {
    /// Only the automata with these indices are kept. The others may do anything to what those read.
    Projection(Vec<usize>),
    /// Any permutation of these instances maps runs to runs.
    Symmetry(Vec<Instance>),
}

impl Reduction {
    /// A system and a set of its states. If no run of that reaches the set, no run of `system` reaches `bad`. The error
    /// says why the reduction does not apply. Nothing is assumed about it.
    ///
    /// The result has a model of its own, so evidence about it answers no question about `system`.
    pub fn apply(&self, system: &System, bad: &Formula) -> Result<(System, Formula), &'static str> {
        let network = system.network();
        if network.may_chatter || network.is_nonlinear() || network.locations().any(|it| it.sliding.is_some())
        {
            return Err("it reduces a network with nonlinear terms, or with cases in a flow");
        }
        let lists_labels =
            |it: &Automaton| it.transitions().flat_map(|it| it.label).all(|label| it.labels.contains(&label));
        if !network.automata.iter().all(lists_labels) {
            return Err("it reduces a network in which an automaton takes a label that it does not list");
        }
        match self {
            Self::Projection(kept) => project(network, kept, bad).map(|(part, bad)| (System::new(part), bad)),
            Self::Symmetry(instances) => {
                // The clock of a horizon is written into one automaton, though it belongs to all alike.
                let symmetry = Symmetry::new(
                    &Subject { horizon: None, ..system.subject().clone() }.network(),
                    instances,
                )?;
                let bad = symmetry.orbit(bad)?;
                Ok((System::quotient(network.clone(), symmetry), bad))
            }
        }
    }
}
