//! Which strategies a problem gets, and with which priority.
//!
//! The choice rests on the user's settings, the goal, the structure of the flows, and the numbers of
//! variables and locations. Beyond that, the scheduler shifts work between the strategies as their rounds
//! fail. `tuning.rs` has the reason for each priority.

use super::exact::{Cegar, ExactSearch, Join, PolyhedralFixpoint};
use super::falsify::Falsifier;
use super::invariant::{PolytopeSearch, QuadraticSearch};
use super::loops::{Clocks, LoopProver, Maximiser};
use super::nonlinear::{CellProver, Linearisation, suits_cells};
use super::priority::Priority;
use super::problem::Problem;
use super::reduction::ReducedSearch;
use super::relevance::relevant_variables;
use super::settings::{Clustering, Engine, Narrowing, Settings};
use super::sparse::SparseSearch;
use super::strategy::{Method, Strategy};
use super::structure::{
    has_cycles, has_linear_resets, is_constant_rate, is_damped, is_undamped, switches_freely,
};
use super::template::{TemplateFixpoint, TemplateOptions, has_complete_grid};
use super::tuning::{self, MAIN};
use crate::elapse::{
    ConeIteration, ConeNarrowing, ConicAbstraction, ConstantRate, FlowpipeConstruction, FrozenNormals,
    OrElse, Sets, TemplateFamily, TimeElapse, invariant_work,
};
use crate::limits::work::Work;

/// The strategies for a problem. Among those with the same pass, the earlier one goes first.
pub fn strategies<'a>(problem: Problem<'a>, settings: &Settings) -> Vec<Strategy<'a>> {
    let has_constant_rates = is_constant_rate(problem.network());
    let mut portfolio = Portfolio { problem, settings, has_constant_rates, strategies: Vec::new() };
    if problem.network().is_nonlinear() {
        portfolio.add_simulation(0);
        portfolio.add_linearisation();
        return portfolio.strategies;
    }
    let clocks =
        (problem.dimension() <= tuning::LARGEST_LOOP).then(|| Clocks::of(problem.network())).flatten();
    let network = problem.network();
    // A bound by the `loop` rule would ignore the guards on the plant, and so be loose.
    let loops_lead = clocks.as_ref().is_some_and(|clocks| {
        clocks.has_plant()
            && clocks.set_the_pace(network)
            && !(problem.goal.is_bound() && clocks.is_overruled(network))
    });
    portfolio.add_simulation(if loops_lead { tuning::MAXIMISER_FIRST } else { 0 });
    clocks.into_iter().for_each(|clocks| portfolio.add_loops(clocks, loops_lead));
    let first = portfolio.strategies.len();
    portfolio.add_provers();
    portfolio.add_invariants(loops_lead);
    if !settings.is_for_certificate {
        portfolio.add_for_structure(loops_lead);
    }
    if problem.goal.is_bound() && loops_lead && first > 0 {
        // Only lists of exact polyhedra, which come first among the exact searches, bound a loop more
        // tightly.
        let exact = usize::from(has_constant_rates && settings.engine == Engine::Auto);
        for strategy in &mut portfolio.strategies[first + exact..] {
            strategy.priority = strategy.priority.after(tuning::LOOP_FIRST);
        }
    }
    portfolio.add_sparse_products();
    portfolio.strategies
}

struct Portfolio<'a, 's> {
    problem: Problem<'a>,
    settings: &'s Settings,
    has_constant_rates: bool,
    strategies: Vec<Strategy<'a>>,
}

impl<'a> Portfolio<'a, '_> {
    /// The searches for a proof about a nonlinear model, both of which are flowpipes.
    fn add_linearisation(&mut self) {
        let Self { problem, settings, .. } = *self;
        if !matches!(settings.engine, Engine::Auto | Engine::Flowpipe) {
            return;
        }
        self.strategies.push(Strategy::new(Method::Linearisation, CellProver::new(problem), MAIN));
        if problem.network().transitions().next().is_some()
            || problem.network().locations().any(|it| it.invariant.constraints().len() > 1)
        {
            let affine = FlowpipeConstruction { tolerance: settings.tolerance, sets: Sets::Support };
            let options = self.flowpipe_options(Sets::Support);
            self.add_template_fixpoint(
                Method::Linearisation,
                Linearisation::new(problem, affine),
                options,
                tuning::WRAPPED_JUMPS,
            );
        }
    }

    /// Whether the searches are the portfolio's to choose, and there is a bad set for them to aim at.
    fn has_free_choice(&self, engine: Engine) -> bool {
        [Engine::Auto, engine].contains(&self.settings.engine)
            && !self.settings.tunes_an_operator()
            && !self.problem.goal.is_bound()
    }

    /// Sparse products go before all else, since they end at once where dense matrices would be faster.
    fn add_sparse_products(&mut self) {
        if self.has_free_choice(Engine::Flowpipe)
            && !self.has_constant_rates
            && self.problem.dimension() >= tuning::LEAST_SPARSE
        {
            self.strategies
                .insert(0, Strategy::new(Method::SparseProducts, SparseSearch::new(self.problem), MAIN));
        }
    }

    /// The searches that gain from a network of many automata, or from a start that is thin.
    fn add_for_structure(&mut self, loops_lead: bool) {
        let problem = self.problem;
        let network = problem.network();
        if self.has_constant_rates {
            if self.has_free_choice(Engine::Auto) && network.automata.len() >= tuning::LEAST_REDUCED {
                self.strategies.extend([
                    Strategy::new(
                        Method::ConstantRate,
                        ReducedSearch::by_projection(problem),
                        tuning::PROJECTIONS,
                    ),
                    Strategy::new(
                        Method::ConstantRate,
                        ReducedSearch::by_symmetry(problem),
                        tuning::SYMMETRY,
                    ),
                ]);
            }
        } else if self.has_free_choice(Engine::Flowpipe) && !loops_lead && suits_cells(problem) {
            // A turn of either kind of search may last for long, so the likelier one gets a head start. Around a cycle
            // that is the templates.
            let head_start = tuning::cell_work(problem.dimension());
            let mut priority = tuning::THIN_CELLS;
            if has_cycles(network) {
                priority = priority.after(tuning::DOUBTFUL_CELLS + head_start);
            } else {
                let provers = self.strategies.iter_mut().filter(|it| it.method != Method::Simulation);
                provers.for_each(|it| it.priority = it.priority.after(tuning::LEADING_CELLS * head_start));
            }
            self.strategies.push(Strategy::new(Method::Linearisation, CellProver::new(problem), priority));
        }
    }

    /// Simulation is no time-elapse operator, so it goes with every engine.
    fn add_simulation(&mut self, delay: Work) {
        // In a constant-rate network, the exact searches find a run sooner than blind simulation does.
        let is_second_best = self.has_constant_rates && self.problem.network().automata.len() > 1;
        let delay = if self.has_constant_rates { delay.max(tuning::CEGAR_FIRST) } else { delay };
        let priority = if is_second_best { tuning::RESERVE } else { tuning::SIMULATION }.after(delay);
        if !self.problem.goal.is_bound() {
            self.strategies.push(Strategy::new(Method::Simulation, Falsifier::new(self.problem), priority));
        }
    }

    /// The searches for a time-triggered loop, which go first if they `lead`. The one for a proof is a
    /// flowpipe, but heeds none of its options.
    fn add_loops(&mut self, clocks: Clocks, lead: bool) {
        let Self { problem, settings, .. } = *self;
        let delay = match (lead, problem.goal.is_bound()) {
            // With constant rates, lists of exact polyhedra give the reachable states themselves, if they
            // converge.
            (true, true) if self.has_constant_rates && settings.engine == Engine::Auto => {
                tuning::EXACT_REACH / 2
            }
            (true, _) => 0,
            (false, true) => tuning::TIGHTEST_FIRST,
            (false, false) => tuning::DOUBTFUL_LOOP,
        };
        if !problem.goal.is_bound() {
            // With no plant, the exact searches find all runs but the very long ones sooner.
            let priority = if clocks.has_plant() { tuning::MAXIMISER.after(delay) } else { tuning::RESERVE };
            let search = Maximiser::new(problem, clocks.clone());
            self.strategies.push(Strategy::new(Method::Simulation, search, priority));
        }
        if clocks.has_plant()
            && matches!(settings.engine, Engine::Auto | Engine::Flowpipe)
            && !settings.tunes_an_operator()
        {
            let search = LoopProver::new(problem, clocks);
            self.strategies.push(Strategy::new(Method::PeriodMap, search, tuning::LOOPS.after(delay)));
        }
    }

    /// The searches for one invariant of all modes. They need a property, and states that are scaled or mixed.
    fn add_invariants(&mut self, loops_lead: bool) {
        let Self { problem, settings, .. } = *self;
        let is_linear = !self.has_constant_rates || has_linear_resets(problem.network());
        let is_free = settings.engine == Engine::Auto && !settings.tunes_an_operator();
        if is_linear
            && is_free
            && !problem.goal.is_bound()
            && problem.dimension() <= tuning::LARGEST_INVARIANT
        {
            let head_start = tuning::INVARIANT_HEAD_START * problem.dimension().pow(3) as Work;
            let is_large_and_undamped = problem.dimension() >= tuning::LARGE_UNDAMPED
                && problem.system().subject().horizon.is_none()
                && is_undamped(problem.network());
            let [quadratic, polytope] = if self.has_constant_rates {
                let delay = if loops_lead { 0 } else { tuning::CEGAR_FIRST };
                [tuning::FIRST_QUADRATIC.after(delay), tuning::DISCRETE_POLYTOPE.after(delay + head_start)]
            } else if loops_lead {
                [tuning::RESERVE.after(head_start); 2]
            } else if switches_freely(problem.network()) || is_large_and_undamped {
                [tuning::FIRST_QUADRATIC, tuning::POLYTOPE.after(head_start)]
            } else {
                [tuning::QUADRATIC.after(head_start), tuning::POLYTOPE.after(head_start)]
            };
            self.strategies.extend([
                Strategy::new(Method::Quadratic, QuadraticSearch::new(problem), quadratic),
                Strategy::new(Method::Polytope, PolytopeSearch::new(problem), polytope),
            ]);
        }
    }

    fn add_provers(&mut self) {
        let settings = self.settings;
        match settings.engine {
            Engine::Flowpipe => self.add_flowpipes(),
            Engine::Auto if settings.sets.is_some() => self.add_flowpipes(),
            Engine::Conic => {
                let is_complete =
                    has_complete_grid(&relevant_variables(self.problem.network(), self.problem.goal));
                let has_rival = self.add_conic_on_whole_sets(MAIN.after(tuning::PAIRING));
                let priority = if has_rival && !is_complete { tuning::PARTIAL_GRID } else { MAIN };
                self.add_conic(ConicAbstraction::new(settings.slices), priority);
            }
            _ if settings.narrowing == Some(Narrowing::Frozen) => self.add_frozen_normals(MAIN),
            engine if self.has_constant_rates => {
                let is_asked_for = engine != Engine::Auto || settings.tunes_exact_search();
                self.add_exact(if is_asked_for { Method::TimePassSweep } else { Method::ConstantRate }, MAIN);
                if !settings.tunes_exact_search() {
                    self.add_frozen_normals(self.secondary(tuning::RESERVE));
                }
            }
            _ if settings.join.is_some() => self.add_exact(Method::ConeIteration, MAIN),
            // Lists of exact polyhedra give the tightest bounds, if they converge at all.
            _ if settings.tunes_exact_search() && self.problem.goal.is_bound() => {
                self.add_exact(Method::ConeIteration, MAIN);
                self.add_cone_iteration(MAIN.after(tuning::EXACT_REACH));
            }
            _ if settings.tunes_exact_search() => {
                self.add_cone_iteration(MAIN);
                self.add_exact(Method::ConeIteration, tuning::RESERVE);
            }
            Engine::TimePass => {
                self.add_frozen_normals(MAIN);
                self.add_cone_iteration(self.secondary(tuning::CONES));
                self.add_exact(Method::ConeIteration, self.secondary(tuning::RESERVE));
            }
            Engine::Auto => {
                self.add_flowpipes();
                let invariant = invariant_work(self.problem.dimension());
                if invariant <= tuning::LONGEST_INVARIANT {
                    // These wait until flowpipes have had the work of one invariant for each location.
                    let head_start = invariant * self.problem.network().locations().count() as Work;
                    let invariants =
                        if self.suits_invariants() { tuning::INVARIANTS } else { tuning::RESERVE };
                    let conic = OrElse(ConicAbstraction::new(settings.slices), FrozenNormals::default());
                    self.add_frozen_normals(self.secondary(invariants.after(head_start)));
                    self.add_exact(Method::ConeIteration, self.secondary(tuning::RESERVE.after(head_start)));
                    if self.suits_invariants() {
                        self.add_conic_on_whole_sets(tuning::WHOLE_SETS.after(head_start));
                    }
                    self.add_conic(conic, self.secondary(tuning::CONIC.after(head_start)));
                }
            }
        }
    }

    /// Whether one invariant for each mode is a good bet against flowpipes. It is where the flows are damped,
    /// since the error that each jump adds then dies away. It is also where flowpipes may never converge,
    /// because the variables are too many for a grid.
    fn suits_invariants(&self) -> bool {
        let network = self.problem.network();
        is_damped(network) || !has_complete_grid(&relevant_variables(network, self.problem.goal))
    }

    /// `priority`, unless a bound is asked for. The strategy then waits for the main one, whose bounds are
    /// tightest.
    fn secondary(&self, priority: Priority) -> Priority {
        if self.problem.goal.is_bound() { MAIN.after(tuning::TIGHTEST_FIRST) } else { priority }
    }

    fn add_flowpipes(&mut self) {
        let settings = self.settings;
        let sets = settings.sets.unwrap_or(Sets::Support);
        let operator = FlowpipeConstruction { tolerance: settings.tolerance, sets };
        self.add_template_fixpoint(Method::Flowpipe, operator, self.flowpipe_options(sets), MAIN);
    }

    fn flowpipe_options(&self, sets: Sets) -> TemplateOptions {
        let settings = self.settings;
        let mut options =
            self.template(if sets == Sets::Box { TemplateFamily::Box } else { TemplateFamily::Modal });
        options.abandons_coarse_rounds = true;
        // Most paths need no more than boxes, and the property says which directions the others need.
        if !self.problem.goal.is_bound() && settings.family.is_none() {
            options.first_family = TemplateFamily::Box;
            options.may_add_directions = settings.clustering.is_none() && sets != Sets::Box;
        }
        options
    }

    fn add_frozen_normals(&mut self, priority: Priority) {
        let lambda = self.settings.lambdas.iter().rfind(|lambda| lambda.is_positive()).cloned();
        let options = self.template(TemplateFamily::Coupled);
        self.add_template_fixpoint(Method::FrozenNormals, FrozenNormals { lambda }, options, priority);
    }

    fn add_conic(&mut self, operator: impl TimeElapse + 'static, priority: Priority) {
        self.add_template_fixpoint(Method::Conic, operator, self.template(TemplateFamily::Coupled), priority);
    }

    fn add_cone_iteration(&mut self, priority: Priority) {
        let options = self.template(TemplateFamily::Modal);
        self.add_template_fixpoint(Method::ConeIteration, cone_iteration(self.settings), options, priority);
    }

    /// Adds conic abstraction with no grid and no unrolling, if there are jumps and a property to refine for.
    /// Says whether it did.
    fn add_conic_on_whole_sets(&mut self, priority: Priority) -> bool {
        let has_jumps = self.problem.network().locations().any(|location| !location.transitions.is_empty());
        let applies = has_jumps && !self.problem.goal.is_bound();
        if applies {
            let options = TemplateOptions { divides: false, ..self.template(TemplateFamily::Coupled) };
            self.add_template_fixpoint(
                Method::Conic,
                ConicAbstraction::new(self.settings.slices),
                options,
                priority,
            );
        }
        applies
    }

    /// The options for a template of the user's family, or else of `family`.
    fn template(&self, family: TemplateFamily) -> TemplateOptions {
        let family = self.settings.family.unwrap_or(family);
        TemplateOptions {
            family,
            first_family: family,
            given: self.settings.directions.clone(),
            may_add_directions: false,
            follows_convex_hull: self.settings.clustering == Some(Clustering::Convex),
            abandons_coarse_rounds: false,
            divides: true,
        }
    }

    fn add_template_fixpoint(
        &mut self,
        method: Method,
        operator: impl TimeElapse + 'a,
        options: TemplateOptions,
        priority: Priority,
    ) {
        let search = TemplateFixpoint::new(self.problem, Box::new(operator), options);
        self.strategies.push(Strategy::new(method, search, priority));
    }

    fn add_exact(&mut self, method: Method, priority: Priority) {
        self.strategies.extend(exact_strategies(self.problem, self.settings, method, priority));
    }
}

fn cone_iteration(settings: &Settings) -> ConeIteration {
    let narrowing = match settings.narrowing {
        Some(Narrowing::Standard) => ConeNarrowing::Standard,
        _ => ConeNarrowing::Extrapolating,
    };
    ConeIteration { lambdas: settings.lambdas.clone(), steps: settings.steps, narrowing }
}

/// The searches in exact arithmetic: lists of polyhedra, convex hulls, and for constant rates CEGAR.
pub fn exact_strategies<'a>(
    problem: Problem<'a>,
    settings: &Settings,
    method: Method,
    priority: Priority,
) -> Vec<Strategy<'a>> {
    let has_constant_rates = is_constant_rate(problem.network());
    let limit = match has_constant_rates {
        true => Work::MAX,
        false if settings.tunes_exact_search() => tuning::EXACT_ON_REQUEST,
        false => tuning::EXACT_ATTEMPT,
    };
    let cone = cone_iteration(settings);
    let polyhedra = |join, limit, priority| {
        let operator = Box::new(OrElse(ConstantRate::default(), cone.clone()));
        let search = ExactSearch::new(problem, PolyhedralFixpoint::new(problem, operator, join), limit);
        Strategy::new(method, search, priority)
    };
    match settings.join {
        Some(join) => vec![polyhedra(join, limit, priority)],
        // Lists give the reachable states exactly, so hulls start only once lists have reached their limit.
        None if problem.goal.is_bound() => {
            let for_lists = limit.min(tuning::EXACT_REACH);
            let later = priority.after(for_lists + tuning::TURN);
            vec![polyhedra(Join::List, for_lists, priority), polyhedra(Join::Hull, limit, later)]
        }
        None if has_constant_rates => vec![
            Strategy::new(method, ExactSearch::new(problem, Cegar::default(), limit), tuning::CEGAR),
            polyhedra(Join::Hull, limit, tuning::POLYHEDRA),
            polyhedra(Join::List, limit, tuning::POLYHEDRA),
        ],
        None => vec![polyhedra(Join::Hull, limit, priority), polyhedra(Join::List, limit, priority)],
    }
}
