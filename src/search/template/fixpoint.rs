//! The main loop of the template fixpoint: rounds, and refinement between them.

use super::abstraction::Abstraction;
use super::certificate::certificate;
use super::graph::SetGraph;
use super::refinement;
use super::round::Round;
use super::templates::TemplateOptions;
use crate::elapse::{Stop, TimeElapse};
use crate::search::problem::{Candidate, Problem};
use crate::search::strategy::{Search, Suspects, Turn};

/// The search for a proof by rounds of a fixpoint on template polyhedra, with any time-elapse operator.
pub struct TemplateFixpoint<'a> {
    operator: Box<dyn TimeElapse + 'a>,
    abstraction: Abstraction<'a>,
    graph: SetGraph,
    /// The round that was under way when the last turn ended.
    paused: Option<Round>,
    /// The failure nearest to the start, in the latest round that had one.
    obstacle: Option<Stop>,
    /// The initial sets that led to a failure in the last round, until the scheduler takes them.
    suspects: Option<Suspects>,
}

impl<'a> TemplateFixpoint<'a> {
    pub fn new(problem: Problem<'a>, operator: Box<dyn TimeElapse + 'a>, options: TemplateOptions) -> Self {
        let abstraction = Abstraction::new(problem, options);
        Self {
            operator,
            abstraction,
            graph: SetGraph::default(),
            paused: None,
            obstacle: None,
            suspects: None,
        }
    }
}

impl Search for TemplateFixpoint<'_> {
    fn resume(&mut self, turn: &Turn<'_>) -> Result<Option<Candidate>, Stop> {
        let Self { operator, abstraction, graph, .. } = self;
        let mut round = self.paused.take().map_or_else(|| Round::begin(abstraction, graph, turn), Ok)?;
        while !round.is_complete() && !round.is_abandoned(turn) {
            if turn.is_over() {
                self.paused = Some(round);
                return Ok(None);
            }
            round.advance(&**operator, abstraction, graph, turn)?;
        }

        let paths = graph.paths();
        let failure = paths.reached.iter().find_map(|&set| graph[set].failure());
        if round.is_complete() && failure.is_none() {
            let is_repeated = refinement::repeat_for_convex_hulls(abstraction, graph, &paths)?;
            let proof = || Candidate::Proof(certificate(&abstraction.templates, graph, &paths.reached));
            return Ok((!is_repeated).then(proof));
        }
        self.obstacle = failure.cloned().or(self.obstacle.take());
        if abstraction.is_finest() {
            return Err(self.obstacle.take().unwrap_or(Stop::NoFixpoint));
        }
        let suspects = refinement::refine(abstraction, graph, &paths)?;
        self.suspects = (!suspects.is_empty()).then(|| suspects.into());
        // A round ends the turn, so that simulation can try the suspects before a costlier round begins.
        Ok(None)
    }

    fn failed_rounds(&self) -> u32 {
        self.abstraction.grid.level
    }

    fn take_suspects(&mut self) -> Option<Suspects> {
        self.suspects.take()
    }

    fn obstacle(&self) -> Option<Stop> {
        self.obstacle.clone()
    }
}
