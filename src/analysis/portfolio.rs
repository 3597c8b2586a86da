//! Which searches run, and how they take turns. Turns are measured in work and not in time, so the
//! outcome is the same on every machine and for any number of threads.

use super::falsify::Falsifier;
use super::settings::{Engine, Narrowing, Settings};
use super::template::{self, Directions, Explorer, MAX_AXES};
use super::{Candidate, Hints, Problem, exact};
use crate::elapse::{ConeIteration, ConeNarrowing, Richness, SMALL, Stop};
use crate::model::Formula;
use crate::proof::Atlas;

/// The work of one turn: some milliseconds.
const TURN: u64 = 2_000;
/// The share of the main search, against one for each of the others.
const MAIN_SHARE: u64 = 8;
/// Up to this much work, about a tenth of a second, the searches for a proof share equally.
const HEAD_START: u64 = 40_000;

/// Above this many variables, octagons have too many faces.
const MAX_OCTAGON: usize = 24;

/// Up to this many locations, one invariant for each is a good bet even against a grid of flowpipes.
const FEW_LOCATIONS: usize = 8;

pub const FALSIFIER: &str = "simulation";

/// A search that can be paused.
pub trait Search {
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
}

impl Contender<'_> {
    /// The contender with the lowest rank goes next.
    pub fn rank(&self) -> u64 {
        let early = self.spent.min(HEAD_START / self.pace);
        self.delay + early * self.pace + (self.spent - early) / self.share
    }

    pub fn take_turn(&mut self, hints: &mut Hints) -> Result<Option<Candidate>, Stop> {
        let outcome = self.search.resume(self.spent + TURN, hints);
        self.spent = self.search.work().max(self.spent + TURN);
        outcome
    }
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
        share: 1,
        spent: 0,
        pace: 4,
    };
    (*problem.bad != Formula::FALSE)
        .then_some(falsifier)
        .into_iter()
        .chain(provers(problem, atlas, settings))
        .collect()
}

fn provers<'a>(problem: Problem<'a>, atlas: &'a Atlas<'a>, settings: &Settings) -> Vec<Contender<'a>> {
    let contender =
        |engine, search, delay, share| Contender { engine, search, delay, share, spent: 0, pace: 1 };
    let explorer = |engine, entry, invariant| -> Box<dyn Search + 'a> {
        let (entry, invariant) = settings.richness.map_or((entry, invariant), |given| (given, given));
        Box::new(Explorer::new(
            problem,
            atlas,
            engine,
            Directions { entry, invariant, given: settings.directions.clone() },
        ))
    };
    let lambda = settings.lambdas.iter().rfind(|lambda| lambda.is_positive()).cloned();
    let frozen =
        |richness| explorer(template::Engine::FrozenNormals { lambda: lambda.clone() }, richness, richness);
    let dimension = problem.system.dimension();
    let flowpipes = || {
        let flowpipe = |entry| {
            explorer(template::Engine::Flowpipe { tolerance: settings.tolerance }, entry, Richness::Modal)
        };
        // Where a grid has too many cells, more directions keep a set's shape across jumps instead.
        let is_middling = (MAX_AXES + 1..=MAX_OCTAGON).contains(&dimension) && settings.richness.is_none();
        let octagons = (is_middling && *problem.bad != Formula::FALSE)
            .then(|| contender("flowpipe", flowpipe(Richness::Octagon), 2 * TURN, 2));
        [contender("flowpipe", flowpipe(Richness::Modal), 0, MAIN_SHARE)].into_iter().chain(octagons)
    };
    let conic = |falls_back| {
        let engine =
            template::Engine::Conic { slices: settings.slices, falls_back, bases: Default::default() };
        explorer(engine, Richness::Coupled, Richness::Coupled)
    };
    let cone = || -> Box<dyn Search + 'a> {
        let narrowing = match settings.narrowing {
            Some(Narrowing::Standard) => ConeNarrowing::Standard,
            Some(_) => ConeNarrowing::Extrapolating,
            None => ConeNarrowing::default(),
        };
        let cone = ConeIteration { lambdas: settings.lambdas.clone(), steps: settings.steps, narrowing };
        Box::new(Exact(problem, exact::Options { cone, join: settings.join }))
    };
    let has_constant_rates = exact::is_constant_rate(problem.system.network());
    let locations: usize =
        problem.system.network().automata.iter().map(|automaton| automaton.locations.len()).sum();
    let suits_grid = dimension <= MAX_AXES && locations > FEW_LOCATIONS;
    let is_small = dimension <= SMALL;
    let asks_for_cone = !settings.lambdas.is_empty() || settings.steps.is_some() || settings.join.is_some();
    // With no property, the first answer is the answer, so the tightest method must give it.
    let reserve = if *problem.bad == Formula::FALSE { 1 << 20 } else { 0 };
    match (settings.engine, settings.narrowing) {
        (Engine::Flowpipe, _) => flowpipes().collect(),
        (Engine::Conic, _) => vec![contender("conic", conic(false), 0, MAIN_SHARE)],
        (_, Some(Narrowing::Frozen)) => vec![contender("timepass", frozen(Richness::Coupled), 0, MAIN_SHARE)],
        (_, narrowing) if narrowing.is_some() || asks_for_cone => {
            vec![contender("timepass", cone(), 0, MAIN_SHARE)]
        }
        (Engine::TimePass, _) => vec![
            contender("timepass", cone(), if has_constant_rates { 0 } else { HEAD_START + reserve }, 1),
            contender("timepass", frozen(Richness::Coupled), 0, MAIN_SHARE),
        ],
        (Engine::Auto, _) if has_constant_rates => {
            vec![
                contender("constant-rate", cone(), 0, 1),
                contender("timepass", frozen(Richness::Modal), 0, MAIN_SHARE),
            ]
        }
        (Engine::Auto, _) if is_small => flowpipes()
            .chain([
                Contender {
                    pace: 4,
                    ..contender(
                        "timepass",
                        frozen(Richness::Coupled),
                        4 * TURN + reserve,
                        if suits_grid { 1 } else { MAIN_SHARE },
                    )
                },
                contender("timepass", cone(), HEAD_START + reserve, 1),
                contender("conic", conic(true), 8 * HEAD_START + reserve, 1),
            ])
            .collect(),
        (Engine::Auto, _) => flowpipes().collect(),
    }
}
