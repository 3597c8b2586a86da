//! The constants that steer the search. They decide whether and how soon a verdict comes, never which one.
//!
//! Amounts of work are counts of operations. `MILLISECOND` and `SECOND` only give a feel for their size.

use super::priority::Priority;
use crate::limits::work::{MILLISECOND, SECOND, Work};

// Turns.

/// The length of a full turn. Shorter turns would spend a noticeable share on handing work between threads.
pub const TURN: Work = 8 * MILLISECOND;
/// Two strategies take their turns side by side only after this much work. Before, waiting for a turn that
/// was not needed would be a large share of the whole time.
pub const PAIRING: Work = 80 * MILLISECOND;

// The priority of each strategy. `portfolio.rs` says which of them a model gets.

/// The strategy that decides most models of its kind. Its first turn is short, since an easy question needs
/// no more.
pub const MAIN: Priority = Priority {
    delay: 0,
    first_turn: 2 * MILLISECOND,
    first_share: 1.0,
    half_life: u32::MAX,
    least_share: 1.0,
};
/// A strategy that seldom wins. It waits until easy models are decided, and then costs the others little.
pub const RESERVE: Priority = MAIN.with_share(1.0 / 16.0).after(250 * MILLISECOND);
/// Simulation finds most runs among its first attempts. Later it mostly slows the proofs of safe models.
pub const SIMULATION: Priority =
    Priority { first_share: 1.0 / 4.0, half_life: 1, least_share: 1.0 / 8.0, ..MAIN };
/// Frozen normals beside flowpipes. Where one invariant for each mode is enough, the first round finds it far
/// sooner than time steps would, so the share starts high. Each failed round is a sign that the model is not
/// of that kind.
pub const INVARIANTS: Priority =
    Priority { delay: 96 * MILLISECOND, first_share: 3.0, half_life: 1, least_share: 1.0 / 16.0, ..MAIN };
/// The cone iteration beside frozen normals. It costs ten times as much for each set, and proves more.
pub const CONES: Priority = MAIN.after(250 * MILLISECOND);
/// Quadratic invariants. They decide what flowpipes never will, mostly with their first few guesses. Those
/// cost more than a whole proof of an easy model does, so they wait for that.
pub const QUADRATIC: Priority =
    Priority { delay: 40 * MILLISECOND, first_share: 2.0, half_life: 2, least_share: 1.0 / 8.0, ..MAIN };
/// The same where modes switch freely, where many variables are undamped, or where only resets mix the
/// variables. Flowpipes and the exact searches seldom end there, and soon take steps that last for seconds.
pub const FIRST_QUADRATIC: Priority =
    Priority { delay: 4 * MILLISECOND, first_share: 32.0, half_life: 1, ..QUADRATIC };
/// An invariant polytope. It is tighter than a quadratic invariant, and takes longer to find and to check.
pub const POLYTOPE: Priority =
    Priority { delay: 80 * MILLISECOND, first_share: 1.0, half_life: 4, least_share: 1.0 / 8.0, ..MAIN };
/// The same where only resets mix the variables.
pub const DISCRETE_POLYTOPE: Priority = Priority { delay: 16 * MILLISECOND, first_share: 4.0, ..POLYTOPE };
/// Conic abstraction on whole entry sets beside flowpipes, where invariants suit the model. Its few rounds
/// decide tight properties of cycles in many variables, where a grid and unrolling only multiply the sets.
pub const WHOLE_SETS: Priority = MAIN.after(2 * SECOND);
/// A search that divides entry sets beside one that does not, where the variables are too many for a grid.
pub const PARTIAL_GRID: Priority = Priority { half_life: 1, least_share: 1.0 / 16.0, ..MAIN };
/// Conic abstraction on divided entry sets beside flowpipes. It wins so seldom that any earlier start would
/// be a loss on the whole.
pub const CONIC: Priority = RESERVE.after(18 * SECOND);
/// CEGAR decides most constant-rate models. Round after round with no answer means that it is unrolling a
/// loop.
pub const CEGAR: Priority = Priority { half_life: 40, least_share: 1.0 / 8.0, ..MAIN };
/// It works alone for this long, which decides most small models before the others have set themselves up.
pub const CEGAR_FIRST: Work = 12 * MILLISECOND;
/// A fixpoint on exact polyhedra beside CEGAR.
pub const POLYHEDRA: Priority =
    Priority { first_turn: MILLISECOND / 4, ..MAIN.with_share(1.0 / 8.0).after(CEGAR_FIRST) };
/// CEGAR on a few automata of a network. It waits until small networks are decided, and most parts that prove nothing
/// show that at once.
pub const PROJECTIONS: Priority =
    Priority { delay: 16 * MILLISECOND, half_life: 24, least_share: 1.0 / 16.0, ..MAIN };
/// CEGAR on the quotient by a symmetry. Where there is one, it has exponentially fewer modes than the network.
pub const SYMMETRY: Priority = MAIN.with_share(4.0).after(16 * MILLISECOND);
/// Cells that follow their jumps, in an affine model with a thin start. Where they win, they need a few dozen attempts.
pub const THIN_CELLS: Priority =
    Priority { delay: 24 * MILLISECOND, first_share: 8.0, half_life: 16, least_share: 1.0 / 16.0, ..MAIN };
/// Where runs may jump for ever, those cells wait until easy models are decided.
pub const DOUBTFUL_CELLS: Work = 100 * MILLISECOND;
/// Where they cannot, the other searches for a proof wait for the work of this many cells.
pub const LEADING_CELLS: Work = 8;
/// The `loop` rule, on a time-triggered model. Where it applies it wins, and no other strategy comes near.
/// Each failed round is a sign that it does not.
pub const LOOPS: Priority = Priority { first_share: 16.0, half_life: 1, least_share: 1.0 / 8.0, ..MAIN };
/// The maximiser of a loop's support function. Its first scans find nearly all that it ever will.
pub const MAXIMISER: Priority = Priority { first_share: 2.0, half_life: 1, least_share: 1.0 / 8.0, ..MAIN };
/// Where clocks trigger only some of the jumps, the searches for loops wait until easy models are decided.
/// Their first turns can be long, since they list all that the clocks can do.
pub const DOUBTFUL_LOOP: Work = 100 * MILLISECOND;
/// When a bound is asked for, the other strategies wait this long for the `loop` rule. They would soon answer
/// that the states are unbounded.
pub const LOOP_FIRST: Work = 4 * SECOND;
/// Beside the maximiser, simulation waits for its first scan. A run that it finds by chance has thousands of
/// steps, and takes the checker far longer.
pub const MAXIMISER_FIRST: Work = 16 * MILLISECOND;
/// When a bound is asked for, the first answer is the answer. So the strategies that give looser bounds wait
/// this long for the one that gives the tightest.
pub const TIGHTEST_FIRST: Work = 64 * SECOND;
/// The strategies that rest on invariants are left out if a single one would take longer than this, because a
/// turn cannot end in the middle of one.
pub const LONGEST_INVARIANT: Work = 7 * SECOND;

/// A network of fewer automata than this is not reduced.
pub const LEAST_REDUCED: usize = 3;
/// A reduction that has used up its work is begun again with this many times as much.
pub const QUOTA_GROWTH: Work = 4;
/// With more variables than this, one attempt at a cell could hold up the other strategies for a minute.
pub const LARGEST_CELLS: usize = 128;
/// With fewer variables than this, a dense time step costs no more than a series of sparse products.
pub const LEAST_SPARSE: usize = 24;

/// From this many variables on, the reason for `unknown` says why sparse products gave up.
pub const LARGE_FLOW: usize = 300;

/// About the work of a flowpipe with dense matrices in this many variables. Sparse products give way if they need more.
pub fn dense_work(variables: usize) -> Work {
    50 * MILLISECOND + 40 * (variables as Work).pow(3)
}

/// About the work of following one cell for a thousand steps in this many variables.
pub fn cell_work(variables: usize) -> Work {
    12_000 * (variables as Work).pow(3)
}

// When to give up.

/// Several properties are first decided together, for at most this share of the time.
pub const JOINT_SHARE: f64 = 2.0 / 3.0;
/// That joint search ends after this much work if some strategy has met an obstacle, such as the bad set.
pub const JOINT_PATIENCE: Work = 8 * SECOND;
/// The same for a search up to a shorter horizon, which only adds a note to an `unknown`.
pub const FALLBACK_PATIENCE: Work = SECOND / 2;
/// Simulation goes on for this long once every search for a proof has given up.
pub const LONE_SIMULATION: Work = 1_200 * MILLISECOND;
/// It goes on as long again for each time that the model has this many variables.
pub const LONE_SIMULATION_VARIABLES: usize = 16;

// The exact searches.

/// The work of an exact fixpoint on flows that depend on the state. If it succeeds at all, it does so early.
pub const EXACT_ATTEMPT: Work = 20 * MILLISECOND;
/// The same when the options ask for this very method.
pub const EXACT_ON_REQUEST: Work = 20 * SECOND;
/// The work that lists of polyhedra get to find the reachable states exactly, before convex hulls bound them.
pub const EXACT_REACH: Work = SECOND / 2;
/// How often a cycle may enlarge a convex hull before it is widened. If the widened sets meet the bad set,
/// the search starts again with the next of these.
pub const WIDENING_DELAYS: [usize; 3] = [2, 8, 32];
/// The fewest new modes between two of CEGAR's spot checks. One check costs as much as many modes, so the gap
/// doubles after a check that finds no new lemma, and halves after the others.
pub const SPOT_CHECK_GAP: usize = 8;
/// Composing a mode costs about as much as following this many edges. With new lemmas, CEGAR starts again
/// once the round's new modes have cost more than repeating its edges would.
pub const EDGES_PER_MODE: usize = 64;

// Rounds of the template fixpoint.

/// After this many rounds, the sets are as fine as floats are useful for.
pub const MOST_ROUNDS: u32 = 61;
/// Sets that are never divided gain little after this many rounds, since their convex hulls then are the
/// limit.
pub const WHOLE_SET_ROUNDS: u32 = 4;
/// Each of those rounds makes the roundings finer by this many halvings. That costs only a few more laps.
pub const WHOLE_SET_FINENESS: u32 = 6;
/// The most variables along which a grid divides the entry sets. Its cells grow exponentially with their
/// number.
pub const GRID_AXES: usize = 4;
/// The first round has no grid, so its sets can spread far. If a grid is to follow, the round ends after this
/// much work, which is enough to see the scale of each variable.
pub const SURVEY: Work = 40 * MILLISECOND;
/// The second round has a grid, and still has boxes for its sets. It ends after this much work, since a model
/// that needs more is decided sooner with the full template.
pub const BOX_ROUND: Work = 120 * MILLISECOND;
/// After a set has failed, a round goes on for this much work and a tenth of its own. More sets are then
/// finished and need not be computed again, and a first round sees enough to give the grid its scale.
pub const GRACE: Work = 4 * MILLISECOND;
/// Sets are taken by when runs first entered their template, plus this share of how much later their own did. Slow runs
/// that wait their full time would enlarge sets whose successors have long been computed.
pub const LATENESS: f64 = 0.3;
/// Where invariants divide some variables already, as on a map, the others are divided this many rounds ahead of those. A set
/// that is wide in velocity spreads at each wall, so finer ones are fewer in all.
pub const FREE_AXIS_LEAD: i32 = 3;
/// Unrolling multiplies the sets, so it is used only on cycles through at most this many templates.
pub const SHORT_CYCLE: usize = 6;
/// An initial set is exact, and falls into more cells than a set on a guard does. So it is divided this many
/// rounds later.
pub const START_LAG: i32 = 3;

// Widening of entry sets. Each step of fineness adds one to the three numbers of halvings.

/// An offset is first rounded up with a spacing that is this many halvings below the set's width. That leaves
/// room for later arrivals.
pub const FINEST_WIDENING: i32 = 5;
/// The same for a set in an unrolled cycle. Its excess would compound from one lap to the next.
pub const UNROLLED_WIDENING: i32 = 12;
/// The widest spacing is this many halvings below the width.
pub const COARSEST_WIDENING: i32 = 3;
/// The spacing doubles each time that the set has grown this often.
pub const GROWTHS_PER_SPACING: u32 = 2;
/// An offset that has grown this often with the widest spacing is dropped. Each step of fineness allows two
/// more.
pub const GROWTHS_TO_INFINITY: u32 = 10;

// Time-triggered loops. The errors are those of the first precision.

/// A model with more variables than this is not treated as a loop, since one step would take a large part of
/// a second.
pub const LARGEST_LOOP: usize = 400;
/// The most initial sets from which a counterexample is sought.
pub const LOOP_STARTS: usize = 8;
/// The highest precision. Each costs about four times as much as the one before, where there is jitter.
pub const LOOP_PRECISIONS: u32 = 4;
/// A bound is given slices and epochs that are this many precisions finer, since its first answer is the
/// answer.
pub const BOUND_DETAIL: u32 = 2;
/// Most loops are decided with less work than this.
pub const LONG_ROUND: Work = SECOND / 2;
/// Each doubling of that work halves the share of the search, up to this often. A slow loop needs millions of
/// steps.
pub const LONG_ROUNDS: u32 = 3;
/// The largest `(λ·δ)²` for an eigenvalue `λ` and a slice of length `δ`. The slice then strays from its chord
/// by 0.5%.
pub const SLICE_ERROR: f64 = 0.04;
/// The share of the longest wait by which a wait may differ from a multiple of the tick.
pub const TICK_ERROR: f64 = 0.01;
/// The most paths from the start that are followed one by one. Two jumps are enough for a held input to be
/// `K·x`.
pub const LOOKAHEAD: usize = 4;
/// The same at any precision. Each of those paths costs a part of every step.
pub const LONGEST_LOOKAHEAD: usize = 512;
/// The room on each side of a variable's range in the loop's box, as a share of that range.
pub const BOX_ROOM: f64 = 0.5;
/// A bound is closed off once the loop has contracted by this factor, so that closing adds next to nothing.
pub const SETTLED: f64 = 1e-3;
/// The most jumps that are followed one by one, and the most sets after any number of them.
pub const GENERATIONS: usize = 512;
pub const MOST_PIECES: usize = 64;
/// A loop starts from the box around a set if its frame's parallelotope is this many times as wide. After fifty
/// saturated periods with 10% of jitter it is ten times as wide, and without jitter hardly wider.
pub const OVERHANG: f64 = 3.0;
/// The error of a time step between those jumps, as a share of the set's size. Hundreds of them add up.
pub const TRANSIENT_ERROR: f64 = 1e-3;
/// The same for the rounding of an invariant, in halvings.
pub const TRANSIENT_FINENESS: u32 = 8;

// Invariants for all modes at once.

/// The most variables. A semidefinite program costs their sixth power.
pub const LARGEST_INVARIANT: usize = 42;
/// Times the cube of the variables, this is about the work of a first guess. The other searches get that first.
pub const INVARIANT_HEAD_START: Work = 10_000;
/// From this many variables on, an undamped model is given to the search for an energy first.
pub const LARGE_UNDAMPED: usize = 12;
/// The most modes, sets at the end of the prefix, and polyhedra to rule out. Each adds a matrix inequality.
pub const MOST_INVARIANT_MODES: usize = 12;
pub const MOST_OPEN_SETS: usize = 12;
pub const MOST_HAZARDS: usize = 256;
/// The prefix doubles until it has grown by this many jumps at once.
pub const LONGEST_PREFIX: usize = 8;
/// A longer prefix is tried when the guesses on the last one have become this much costlier.
pub const PREFIX_COST: u32 = 2;
/// The most faces of a polytope. The checker solves a linear program over all of them for each.
pub const MOST_FACES: usize = 4_000;

// Falsification.

/// How many near misses are kept for local search.
pub const NEAR_MISSES: usize = 16;
/// The share of the runs that vary a near miss. The others are drawn afresh.
pub const LOCAL_SEARCH: f64 = 0.4;
/// After this many runs the near misses are forgotten, as they may be dead ends.
pub const EPOCH: u64 = 2_048;
/// One run in this many is much longer than the others. This many runs also count as one round.
pub const RUNS_PER_ROUND: u64 = 256;
/// The limits on a run's length grow by their first values each time that simulation has done this much work.
pub const LONGER_RUNS: Work = 1_600 * MILLISECOND;
/// The share by which costates change within one piece of an input, for the descents in turn. The coarsest
/// looks farthest ahead, and the finest tells apart peaks that differ by a thousandth.
pub const RESOLUTIONS: [f64; 3] = [0.5, 0.25, 0.1];
/// A scan or a run of a descent may always take this many steps.
pub const DESCENT_RUN_STEPS: usize = 512;
/// A descent ends after this many steps, in which the time of its approach can grow by a factor of 10⁷.
pub const DESCENT_STEPS: usize = 40;
/// It also ends when a step gains less than this share both of the gap and of all gains before it.
pub const DESCENT_PROGRESS: f64 = 1e-3;
/// It also ends when its moves have shrunk to this share of their ranges.
pub const LEAST_TRUST: f64 = 1e-3;
/// The work that is charged for a run that goes to the checker, which is slow to refuse a wrong one.
pub const REFUSAL: Work = 12 * MILLISECOND;

// Shortening a counterexample.

/// Shortening may always do this much work, which nobody waits for.
pub const LEAST_SHORTENING: Work = 15 * MILLISECOND;
/// More properties than this share that work.
pub const SHORTENED_ALONE: usize = 8;
/// It may also do the work of the search that found the run, divided by this.
pub const SHORTENING_DIVISOR: Work = 8;
/// It may take this share of the time that is left, so that the checker still has most of it.
pub const SHORTENING_SHARE: f64 = 0.2;

/// More work that it may do in this many variables. Checking a run grows with their cube and soon outweighs
/// finding it: in 100 variables it took 0.5 s, where the search took 0.01 s.
pub fn shortening_beside_check(variables: usize) -> Work {
    (variables as Work).saturating_pow(3).saturating_mul(4).min(250 * MILLISECOND)
}

// Brackets, for `bound` and `reach`.

/// The work of the main probes in the first round. It doubles after each round that decides nothing. In many
/// variables it must last for some thousand simulated steps, or no probe would come to its first descent.
pub fn first_quota(variables: usize) -> Work {
    (24 * MILLISECOND).max((variables as Work).saturating_pow(2).saturating_mul(4_000))
}

/// It stops doubling here, so that a run which one probe has found soon redirects the others.
pub const LONGEST_QUOTA: Work = 800 * MILLISECOND;
/// The search for tight sets works alone for this long. On most models its sets are within the gap already.
pub const SETS_FIRST: Work = SECOND;
/// The most ends that have probes of their own at one time. Each probe holds a whole portfolio.
pub const SINGLE_PROBES: usize = 4;
/// The most searches for a run that are kept between rounds. Each has matrix exponentials of its own.
pub const KEPT_CLIMBS: usize = 8;
/// The work of the random runs that give each end its first value, and the most of them.
pub const SAMPLING: Work = 2 * MILLISECOND;
pub const SAMPLED_RUNS: usize = 12;
/// `reach` is content with an end that is within this percentage of the simulated range.
pub const REACH_PERCENT: i64 = 10;
/// It stops refining after this much work with no gain. An end with no bound gets three times as much.
pub const REACH_PATIENCE: Work = 1_500 * MILLISECOND;
/// The same while some bound is far off, and the search for tight sets is still at work.
pub const SETS_PATIENCE: Work = 20 * SECOND;
/// An end with no proved bound counts as diverging once a run passes every number of the model by this factor.
pub const DIVERGENCE: f64 = 1e4;
/// The same under a horizon, within which only an unbounded start or input lets runs diverge.
pub const DIVERGENCE_IN_TIME: f64 = 1e20;

// Synthesis. Shares are of the volume of the box.

/// The work for one point. A run that exists is mostly found within the first turns.
pub const POINT_QUOTA: Work = 60 * MILLISECOND;
/// The work for one cell. It doubles with every second cell around it that stayed undecided, up to this often.
pub const CELL_QUOTA: Work = 200 * MILLISECOND;
pub const CELL_DOUBLINGS: u32 = 4;
/// No strategy gets a larger share of those quotas than this.
pub const LARGEST_SHORT_SHARE: f64 = 2.0;
/// The work for a region that several safe cells make up.
pub const MERGING_QUOTA: Work = 2 * SECOND;
/// The work for the values that allow one path, and the most paths that are cut out of a cell one after another.
/// A counter can make them endless.
pub const PATH_WORK: Work = 500 * MILLISECOND;
pub const MOST_PATHS: u32 = 12;
/// A cell whose corners and centres are all unsafe is taken for unsafe if it is at most the first of these. While
/// nothing is safe, the second counts.
pub const COARSEST_UNSAFE: [f64; 2] = [1.0 / 16.0, 1.0 / 128.0];
/// Synthesis is complete once less than this is undecided.
pub const UNDECIDED_SHARE: f64 = 0.05;
/// It goes on until what is undecided is also this small beside what is safe, or else negligible.
pub const UNDECIDED_OF_SAFE: f64 = 0.06;
pub const NEGLIGIBLE_SHARE: f64 = 1e-3;
/// It does so for at most this many cells, and divides none that is smaller than this.
pub const CELLS_AFTER_COMPLETE: usize = 400;
pub const SMALLEST_CELL: f64 = 1e-7;

// Nonlinear models.

/// The share of a variable's greatest rate by which the motion during a step may add to the error, at first. Each level
/// quarters it, and so halves the steps.
pub const FIRST_TOLERANCE: f64 = 1.0 / 512.0;
pub const FINEST_LEVEL: u32 = 6;
/// The generators for each variable at first. Each level adds half as many.
pub const FIRST_ORDER: usize = 40;
/// The steps that a cell may take at first, how often that may double, and the most in any case.
pub const FIRST_STEPS: usize = 6_000;
pub const MOST_PATIENCE: u32 = 7;
pub const MOST_STEPS: usize = 600_000;
/// A cell is given up after this many halvings for each generator, or after its runs have branched so often for each.
pub const MOST_HALVINGS: usize = 12;
pub const MOST_BRANCHINGS: u32 = 4;
/// For tight sets, a cell is halved while some remainder is above this share of a greatest rate, up to this depth.
pub const TIGHT_ERROR: f64 = 0.004;
pub const TIGHT_DEPTH: usize = 4;
/// A step through a guard is short enough if it is this share of its wait.
pub const NEGLIGIBLE_WINDOW: f64 = 1e-4;
/// The work of beginning a cell, and of the tests on one step.
pub const CELL_WORK: usize = 200_000;
pub const FOLLOWING_WORK: usize = 8_000;
/// The cells that one entry set of the template fixpoint may try at first.
pub const OPERATOR_ATTEMPTS: usize = 12;
/// Templates lose the correlation with the parameters at each jump, so cells that follow their jumps get a head start.
pub const WRAPPED_JUMPS: Priority = MAIN.after(300 * MILLISECOND).with_share(0.25);
