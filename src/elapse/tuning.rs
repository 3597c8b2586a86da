//! The constants that trade the operators' precision against their speed. None affects soundness.
//!
//! Where a constant depends on the *precision*, that is the count that refinement raises each time that the
//! sets prove too coarse. It starts at zero.

use crate::limits::work::{MILLISECOND, Work};

// Invariants.

/// About the work of one polyhedral invariant: some ten rounds of a linear program of cost `100·n³` for each
/// of `n` directions.
pub fn invariant_work(dimension: usize) -> Work {
    (dimension as Work).saturating_pow(4).saturating_mul(1_000)
}

/// Whether invariants, and the dense directions that they need, are worth their cost beside time steps.
///
/// At first one may cost as much as the whole proof of an easy model. Time steps alone decide most larger
/// models within two steps of precision. After those, each of the next four allows four times as much.
pub fn affords_invariants(dimension: usize, precision: u32) -> bool {
    const FIRST_ALLOWANCE: Work = 25 * MILLISECOND;
    invariant_work(dimension) <= FIRST_ALLOWANCE << (2 * (precision.clamp(2, 6) - 2))
}

// Templates.

/// The lag `τ` of a form `g − τ·g′`, in the flow's shortest time scales. A shorter one falls only at the lowest speeds.
pub const LAG: i64 = 4;

// Face lifting.

/// An offset is rounded up to a grid that starts this many halvings below the set's width, and one more for
/// each step of fineness. A slope is rounded alike.
pub const OFFSET_FINENESS: i32 = 8;
/// Finer roundings than this would come near the noise of the float programs.
pub const MOST_FINENESS: u32 = 8;
/// The grid of an offset doubles each time that it has risen this often, plus the fineness. This is the
/// widening that ends the iteration: an offset that still rises on a grid as wide as the set is dropped.
pub const RISES_PER_GRID: u32 = 3;
/// A face that the flow still crosses after this many tilts is lifted instead. Most need one or two.
pub const MOST_TILTS: u32 = 24;
/// A face is also lifted instead if the clock's rate on it falls below this share of its usual rate, as no
/// slope would do there.
pub const SLOWEST_CLOCK: f64 = 1.0 / 16.0;
/// A stay is brief if it lasts at most this many of the flow's shortest time scales. Over a longer one the
/// velocities turn too far for a tilted face to follow them.
pub const BRIEF_STAY: f64 = 4.0;

// The cone iteration. The effects of the precision are those for four or more variables. In fewer, they come
// sooner.

/// A cone is iterated exactly while it has at most this many generators and vertices.
pub const EXACT_GENERATORS: usize = 16;
/// An exact cone's coefficients must also have at most this many bits. Exact steps can prove a bound that
/// runs touch, and rounded ones cannot, so this is generous.
pub const EXACT_BITS: u64 = 160;
/// A larger cone loses each generator that cuts off less than this share of the set's width. Two steps of
/// precision halve it. It can be so coarse because in a brief stay the narrowing makes up for it.
pub const SHALLOW_CUT: f64 = 1.0 / 4.0;
/// The share of [`SHALLOW_CUT`] never falls below this, which the longest rounding of a generator can still
/// keep.
pub const LEAST_CUT: f64 = 4e-6;
/// When a cut is compared with a set's width, the set counts as at least this share of its box thick.
pub const LEAST_THICKNESS: f64 = 1.0 / 256.0;
/// The Euler step `1/λ` fits this often into the flow's shortest time scale, and twice as often if runs
/// may stay for ever. Four steps of precision double `λ`.
pub const STEPS_PER_TIME_SCALE: f64 = 2.0;
/// The scale factor `λ` is doubled at most this often, so that the most steps still last for some time
/// scales.
pub const MOST_DOUBLINGS: f64 = 4.0;
/// The Euler step also fits this often into the stay in the mode.
pub const STEPS_PER_STAY: f64 = 4.0;
/// The plain steps last for at most this many time scales. Each step of precision adds as many again.
pub const TIME_SCALES: f64 = 4.0;
/// The fewest plain steps: enough for a moving generator to show its limit.
pub const FEWEST_CONE_STEPS: usize = 8;
/// The most plain steps, since the error of each simplification adds up over them.
pub const MOST_CONE_STEPS: usize = 512;
/// The most work for the plain steps of one scale factor, and again for its narrowing. Each step of precision
/// doubles it.
pub const CONE_PHASE_WORK: Work = 100 * MILLISECOND;
/// Beyond this precision, the parameters of the cone iteration stay as they are.
pub const CONE_PRECISION: u32 = 12;
/// The most work for listing the vertices of an entry set. A box in `n` variables has `2ⁿ`.
pub const ENTRY_VERTICES_WORK: Work = 1_000 * MILLISECOND;

// Conic abstraction.

/// With more axes than this, even one cell for each orthant is costly, so the first attempt has one cell in
/// all.
pub const FEW_AXES: usize = 3;
/// A bound has no failure to refine for, so it starts at this precision: 32 slices in the plane.
pub const CONIC_BOUND_PRECISION: u32 = 3;

// Flowpipes. An error is a share of the set's size.

/// The error of a step from which a jump may start. Each step of precision halves it.
pub const STEP_ERROR: f64 = 1.0 / 32.0;
/// The error of a step that is clear of every jump and of the bad set. No later set inherits it.
pub const QUIET_STEP_ERROR: f64 = 1.0 / 8.0;
/// A step that meets the bad set is halved until its error is this small. Then the entry set is to blame.
pub const NEGLIGIBLE_ERROR: f64 = 1.0 / 65_536.0;
/// The excess of a box, a zonotope or a template is linear in the step's length, and not quadratic. So its
/// tolerance is multiplied by this.
pub const COARSE_SET_FACTOR: f64 = 1.0 / 16.0;
/// A variable that is narrower than this share of the widest is judged by that share, since it would
/// otherwise dictate tiny steps. This is for a bound. To avoid a bad set, the share is `4^−(1 + precision)`.
pub const LEAST_WIDTH: f64 = 1.0 / 256.0;
/// Most flowpipes leave their mode within this many steps, so no tail is tried before.
pub const STEPS_BEFORE_TAIL: usize = 12;
/// Nor is a tail tried before this many doublings of the flow's shortest time scale. An earlier one can be so
/// wide that it takes every jump into countless cells.
pub const DOUBLINGS_BEFORE_TAIL: i32 = 5;
/// A flow has settled after this many of its longest time scales. A tail that comes earlier is much wider than
/// the states, and takes jumps that they never do.
pub const SETTLING_SCALES: f64 = 8.0;
/// In a mode with jumps, a flowpipe waits for that for at most this many steps.
pub const SETTLING_STEPS: usize = 200;
/// A flow is stiff if its longest time scale is more than this many doublings of its shortest.
pub const STIFF_DOUBLINGS: i32 = 12;
/// A stiff flow waits for this many steps, in any mode. A fast part that keeps oscillating never allows long
/// ones.
pub const STIFF_SETTLING_STEPS: usize = 8_000;
/// When a bound is asked for, a tail may add this share to the range of a variable.
pub const TAIL_SPILL: f64 = 0.02;
