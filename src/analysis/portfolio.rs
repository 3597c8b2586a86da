//! Which searches run, and how they take turns. Turns are measured in work and not in time, so the
//! outcome is the same on every machine and for any number of threads.

use super::falsify::Falsifier;
use super::settings::{Clustering, Engine, Narrowing, Settings};
use super::template::{self, Directions, Explorer, MAX_AXES};
use super::{Candidate, Hints, Problem, exact};
use crate::elapse::{ConeIteration, ConeNarrowing, Richness, SMALL, Sets, Stop};
use crate::model::Formula;
use crate::proof::Atlas;

/// The work of one turn: some milliseconds.
const TURN: u64 = 2_000;
/// Turns start at this and double, since an easy question needs no more.
const FIRST_TURN: u64 = 500;
/// The share of the main search, against one for each of the others.
const MAIN_SHARE: u64 = 16;
/// Up to this much work, about a tenth of a second, the searches for a proof share equally.
const HEAD_START: u64 = 40_000;
/// The delay, some seconds of the main search, of a search that seldom wins.
const LONG_SHOT: u64 = 8 * HEAD_START;
/// From this rank on, turns are taken in pairs. Before, a turn that was not needed would be a large share of all.
const PAIRED: u64 = HEAD_START / 2;

/// With no property, the other searches wait until the first has done this much work for each share.
const RESERVE: u64 = 1 << 20;

/// Up to this many locations, one invariant for each is a good bet even against a grid of flowpipes.
const FEW_LOCATIONS: usize = 8;

pub const FALSIFIER: &str = "simulation";

/// A search that can be paused.
pub trait Search: Send {
    /// Goes on until its total work reaches `allowance`, and then gives `None`.
    fn resume(&mut self, allowance: u64, hints: &mut Hints) -> Result<Option<Candidate>, Stop>;

    /// The work so far, which may be above the last allowance.
    fn work(&self) -> u64 {
        0
    }

    /// Whether it can offer another candidate after one was refused.
    fn has_more(&self) -> bool {
        false
    }

    /// What has stood in the way so far.
    fn obstacle(&self) -> Option<Stop> {
        None
    }
}

impl Search for Explorer<'_> {
    fn resume(&mut self, allowance: u64, hints: &mut Hints) -> Result<Option<Candidate>, Stop> {
        Ok(self.run(allowance, hints)?.map(Candidate::Proof))
    }

    fn work(&self) -> u64 {
        self.work
    }

    fn obstacle(&self) -> Option<Stop> {
        self.last_failure.clone()
    }
}

/// The search in exact arithmetic, which runs to its end in one turn.
struct Exact<'a>(Problem<'a>, exact::Options);

impl Search for Exact<'_> {
    fn resume(&mut self, _: u64, _: &mut Hints) -> Result<Option<Candidate>, Stop> {
        exact::search(self.0, &self.1).map(Some)
    }
}

pub struct Contender<'a> {
    /// The name under which its evidence is reported.
    pub engine: &'static str,
    pub search: Box<dyn Search + 'a>,
    /// Its turn comes once the others have done this much work for each share.
    delay: u64,
    /// Each unit of its work counts this many times during the head start.
    pace: u64,
    share: u64,
    spent: u64,
    /// Its place in the list, which settles ties.
    pub order: usize,
}

impl Contender<'_> {
    /// The contender with the lowest rank goes next.
    fn rank(&self, spent: u64) -> u64 {
        let early = spent.min(HEAD_START / self.pace);
        self.delay + early * self.pace + (spent - early) / self.share
    }

    /// The total work at which its next turn ends.
    fn allowance(&self) -> u64 {
        self.spent + (self.spent + FIRST_TURN).min(TURN)
    }

    pub fn take_turn(&mut self, hints: &mut Hints) -> Result<Option<Candidate>, Stop> {
        let allowance = self.allowance();
        let outcome = self.search.resume(allowance, hints);
        self.spent = self.search.work().max(allowance);
        outcome
    }
}

/// Takes out the contender whose turn it is. If the turn after that is another's, it takes both, so
/// that they can run side by side and fill each other's serial stretches.
pub fn next_up<'a>(contenders: &mut Vec<Contender<'a>>) -> Vec<Contender<'a>> {
    contenders.sort_by_key(|contender| (contender.rank(contender.spent), contender.order));
    let count = match &contenders[..] {
        [first, second, ..]
            if (PAIRED..first.rank(first.allowance())).contains(&second.rank(second.spent)) =>
        {
            2
        }
        all => all.len().min(1),
    };
    contenders.drain(..count).collect()
}

/// The searches that the settings allow, cheapest first. Simulation is no time-elapse operator, so it
/// goes with every engine.
pub fn contenders<'a>(problem: Problem<'a>, atlas: &'a Atlas<'a>, settings: &Settings) -> Vec<Contender<'a>> {
    let network = problem.system.network();
    // The exact search finds its own runs through a product faster than blind simulation does.
    let delay = if network.automata.len() > 1 && exact::is_constant_rate(network) { HEAD_START } else { 0 };
    let falsifier = Contender {
        engine: FALSIFIER,
        search: Box::new(Falsifier::new(problem, atlas)),
        delay,
        share: 2,
        spent: 0,
        pace: 4,
        order: 0,
    };
    (*problem.bad != Formula::FALSE)
        .then_some(falsifier)
        .into_iter()
        .chain(provers(problem, atlas, settings))
        .enumerate()
        .map(|(order, contender)| Contender { order, ..contender })
        .collect()
}

fn provers<'a>(problem: Problem<'a>, atlas: &'a Atlas<'a>, settings: &Settings) -> Vec<Contender<'a>> {
    let (network, dimension, has_property) =
        (problem.system.network(), problem.system.dimension(), *problem.bad != Formula::FALSE);
    let main = |engine, search| Contender {
        engine,
        search,
        delay: 0,
        share: MAIN_SHARE,
        spent: 0,
        pace: 1,
        order: 0,
    };
    let explorer = |name, engine, richness| {
        let is_flowpipe = matches!(engine, template::Engine::Flowpipe { .. });
        let is_free =
            settings.richness.is_none() && settings.clustering.is_none() && settings.sets != Some(Sets::Box);
        let may_grow = is_flowpipe && has_property && dimension > MAX_AXES && is_free;
        let directions = Directions {
            richness: settings.richness.unwrap_or(richness),
            at_first: settings.richness.unwrap_or(if is_flowpipe && has_property {
                Richness::Box
            } else {
                richness
            }),
            given: settings.directions.clone(),
            may_grow,
            is_convex: settings.clustering == Some(Clustering::Convex),
        };
        main(name, Box::new(Explorer::new(problem, atlas, engine, directions)) as Box<dyn Search>)
    };
    let lambda = settings.lambdas.iter().rfind(|lambda| lambda.is_positive());
    let frozen = || {
        explorer("timepass", template::Engine::FrozenNormals { lambda: lambda.cloned() }, Richness::Coupled)
    };
    let flowpipe = || {
        let sets = settings.sets.unwrap_or(Sets::Support);
        let richness = if sets == Sets::Box { Richness::Box } else { Richness::Modal };
        explorer("flowpipe", template::Engine::Flowpipe { tolerance: settings.tolerance, sets }, richness)
    };
    let conic = |falls_back| {
        explorer(
            "conic",
            template::Engine::Conic { slices: settings.slices, falls_back, bases: Default::default() },
            Richness::Coupled,
        )
    };
    let exact = |name| {
        let narrowing = match settings.narrowing {
            Some(Narrowing::Standard) => ConeNarrowing::Standard,
            Some(_) => ConeNarrowing::Extrapolating,
            None => ConeNarrowing::default(),
        };
        let cone = ConeIteration { lambdas: settings.lambdas.clone(), steps: settings.steps, narrowing };
        main(name, Box::new(Exact(problem, exact::Options { cone, join: settings.join })))
    };
    // With no property, the first answer is the answer, so the tightest method must give it.
    let late = |delay, contender| Contender {
        delay: if has_property { delay } else { RESERVE },
        share: 1,
        ..contender
    };
    let asks_for_cone = !settings.lambdas.is_empty() || settings.steps.is_some() || settings.join.is_some();
    match (settings.engine, settings.narrowing) {
        (Engine::Flowpipe, _) => vec![flowpipe()],
        (Engine::Auto, _) if settings.sets.is_some() => vec![flowpipe()],
        (Engine::Conic, _) => vec![conic(false)],
        (_, Some(Narrowing::Frozen)) => vec![frozen()],
        (_, narrowing) if narrowing.is_some() || asks_for_cone => vec![exact("timepass")],
        (Engine::TimePass, _) if exact::is_constant_rate(network) => vec![exact("timepass"), frozen()],
        (Engine::TimePass, _) => vec![frozen(), late(HEAD_START, exact("timepass"))],
        (Engine::Auto, _) if exact::is_constant_rate(network) => vec![exact("constant-rate"), frozen()],
        (Engine::Auto, _) if dimension > SMALL => vec![flowpipe()],
        (Engine::Auto, _) => {
            let locations: usize = network.automata.iter().map(|automaton| automaton.locations.len()).sum();
            let is_map = dimension <= MAX_AXES && locations > FEW_LOCATIONS;
            // On a map, the others can only win early, so their work counts many times over.
            let aside =
                |contender| if is_map { Contender { share: 1, pace: 4, ..contender } } else { contender };
            let frozen = aside(Contender { share: 3 * MAIN_SHARE, ..late(12 * TURN, frozen()) });
            vec![
                flowpipe(),
                frozen,
                late(if is_map { LONG_SHOT } else { HEAD_START }, exact("timepass")),
                aside(late(LONG_SHOT, conic(true))),
            ]
        }
    }
}
