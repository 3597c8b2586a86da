//! Certificates of safety: inductive invariants, as graphs whose nodes are sets of states in one mode.
//!
//! A node has an entry set, and a rule that bounds the continuous evolutions, or *waits*, from there. Its
//! exits say which nodes contain the images of its jumps. These types are plain data, and nothing in them is
//! believed until it is checked. `docs/proofs.md` has the meaning of each rule.

use crate::flowpipe::Representation;
use crate::linear::{Affine, Constraint, Linear, Quadratic};
use crate::model::{ModeId, Reduction};
use crate::number::Rational;
use crate::periodic::Loop;

/// An index into [`Certificate::nodes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub usize);

/// An index into [`Certificate::splits`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SplitId(pub usize);

/// A graph of nodes that is closed under waiting and jumping. It is untrusted until checked.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Certificate {
    /// For each of the system's initial sets, in order, where it lies.
    pub starts: Vec<Target>,
    pub nodes: Vec<Node>,
    pub splits: Vec<Split>,
    /// If there is one, all the rest is about the smaller system that it gives.
    pub reduction: Option<Reduction>,
}

/// Where a set of states is claimed to lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// The set is empty.
    Nowhere,
    /// The set lies in this node's mode and entry set.
    Node(NodeId),
    /// The set is cut in two, and each half has a target of its own.
    Split(SplitId),
}

/// A case split of a set by a half-space. It may refer only to splits with a lower index.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Split {
    /// An inequality.
    pub cut: Constraint,
    /// Where the states that satisfy the cut lie.
    pub inside: Target,
    /// Where the others lie.
    pub outside: Target,
}

/// An entry set in one mode, with a bound on all that it reaches by waiting.
#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub mode: ModeId,
    /// The node covers the states of its mode's domain that satisfy these constraints, and all that they
    /// reach by waiting.
    pub entry: Vec<Constraint>,
    pub rule: Rule,
    /// Whether the entry set is a part of its own, so that the rule need only bound the states
    /// after a wait of positive length.
    pub arrival_cut: bool,
    /// Sorted by part, then by jump. If a pair is not listed, that jump must be disabled throughout that
    /// part.
    pub exits: Vec<Exit>,
}

impl Node {
    /// The modes in which the node has states. Some may repeat.
    pub fn modes(&self) -> impl Iterator<Item = &ModeId> {
        let phases = if let Rule::Loop(claim) = &self.rule { &claim.phases[..] } else { &[] };
        let legs = if let Rule::Linearised(itinerary) = &self.rule { &itinerary.legs[..] } else { &[] };
        let entered = legs
            .iter()
            .filter_map(|leg| if let LegEnd::Jump(_, mode) = &leg.end { Some(mode) } else { None });
        std::iter::once(&self.mode).chain(phases.iter().map(|phase| &phase.mode)).chain(entered)
    }
}

/// One of the convex sets that make up the states of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Part {
    /// The entry set, in a node with the arrival cut or in a mode where no time passes.
    Entry,
    /// The bound of the rule (index zero), one of its time steps, or one of the polyhedra of a loop or a
    /// quadratic invariant.
    Flow(usize),
}

/// Where a jump takes a part of a node.
#[derive(Clone, Debug, PartialEq)]
pub struct Exit {
    pub part: Part,
    /// An index into the mode's jumps.
    pub jump: usize,
    pub target: Target,
}

/// Why waiting stays within some bound. All but the last three are ignored in a mode where no time
/// passes.
#[derive(Clone, Debug, PartialEq)]
pub enum Rule {
    /// The entry set satisfies `bound`, and within the invariant no flow crosses a face of it outward.
    Closed { bound: Vec<Constraint> },
    /// As `Closed`, but only inside the walls. States that may cross a wall are handed over to later nodes.
    Cell { bound: Vec<Constraint>, walls: Vec<Wall> },
    /// A flowpipe: enclosures over consecutive intervals of time, each cut by `bound`, which is as in
    /// `Closed`.
    Steps { bound: Vec<Constraint>, strides: Vec<Stride>, tail: Tail, representation: Representation },
    /// A flowpipe of a large sparse flow, of which only the ranges of some directions are known.
    Sparse(Box<Projections>),
    /// As `Closed`, and cut by half-spaces around an ellipsoid that no flow leaves.
    Ellipsoid { bound: Vec<Constraint>, ellipsoid: Box<Ellipsoid> },
    /// The states of `bound`, which is as in `Closed`, at which no barrier is positive. It covers the jumps
    /// that it has links for.
    Quadratic { bound: Vec<Constraint>, barriers: Box<Barriers> },
    /// A time-triggered loop. It covers the jumps that its phases follow as well as the waits, in all of
    /// their modes.
    Loop(Box<Loop>),
    /// A zonotope on its way through a flow, which may be nonlinear. It covers the jumps that its legs end in, and the waits after those.
    Linearised(Box<Itinerary>),
}

impl Rule {
    /// The number of time steps before the tail, or of their strides where those are the parts.
    pub fn steps(&self) -> usize {
        match self {
            Self::Steps { strides, .. } => strides.iter().map(|stride| stride.count).sum(),
            Self::Sparse(projections) => projections.strides.len(),
            Self::Linearised(itinerary) => {
                itinerary.legs.iter().map(|leg| leg.count * leg.steps().max(1)).sum()
            }
            _ => 0,
        }
    }

    /// The polyhedral invariant of a rule, which is checked as in `Closed`.
    pub fn bound(&self) -> &[Constraint] {
        match self {
            Self::Closed { bound }
            | Self::Cell { bound, .. }
            | Self::Steps { bound, .. }
            | Self::Ellipsoid { bound, .. }
            | Self::Quadratic { bound, .. } => bound,
            Self::Sparse(_) | Self::Loop(_) | Self::Linearised(_) => &[],
        }
    }
}

/// `count` time steps, each of length `2^level`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stride {
    pub level: i32,
    pub count: usize,
}

/// What accounts for the times after the last step.
#[derive(Clone, Debug, PartialEq)]
pub enum Tail {
    /// Where the states at the end of the last step lie, in the same mode.
    HandOver(Target),
    /// A box that contains every step, and its own image under the flow. That image is one more part.
    Within(Vec<Constraint>),
}

/// The directions that the rule `sparse` bounds, and when.
#[derive(Clone, Debug, PartialEq)]
pub struct Projections {
    pub directions: Vec<Linear>,
    /// Each is one part.
    pub strides: Vec<Stride>,
    /// Where the states at the end of the last step lie, in the same mode.
    pub next: Target,
}

/// The waits and jumps that the runs of a node take, as far as the rule `linearised` follows them.
#[derive(Clone, Debug, PartialEq)]
pub struct Itinerary {
    /// The most generators of the zonotope for each variable.
    pub order: usize,
    pub legs: Vec<Leg>,
    pub sequel: Sequel,
}

/// One wait and what ends it, `count` times in a row.
#[derive(Clone, Debug, PartialEq)]
pub struct Leg {
    /// Lengths of time steps, each with how many such follow each other.
    pub strides: Vec<(f64, usize)>,
    pub end: LegEnd,
    pub count: usize,
}

impl Leg {
    /// The number of time steps of one wait.
    pub fn steps(&self) -> usize {
        self.strides.iter().fold(0, |steps, (_, count)| count.saturating_add(steps))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum LegEnd {
    /// The wait goes on.
    Open,
    /// The jump with this index, into this mode, within the last step.
    Jump(usize, ModeId),
    /// The wait goes on from where it leaves this half-space, within the last step.
    Section(Constraint),
}

/// What accounts for the runs after the last leg.
#[derive(Clone, Debug, PartialEq)]
pub enum Sequel {
    /// Where their states lie, in the node's own mode.
    HandOver(Target),
    Recurs(Recurrence),
}

/// A polyhedron that the last legs stay in, and that contains its own image under a `trial` of the same extent.
#[derive(Clone, Debug, PartialEq)]
pub struct Recurrence {
    pub within: Vec<Constraint>,
    /// One wait, or some laps of jumps.
    pub trial: Vec<Leg>,
    /// One more wait or lap from that image. Its steps are the last parts.
    pub lap: Vec<Leg>,
}

/// The states at which `q = Σ axis²` is at most `level`, with the multipliers which show that this sublevel
/// set of a quadratic Lyapunov function is invariant.
#[derive(Clone, Debug, PartialEq)]
pub struct Ellipsoid {
    /// Each form, with a bound on its magnitude over the entry set.
    pub axes: Vec<(Affine, Rational)>,
    pub level: Rational,
    /// The multiplier of `q − level` in the S-procedure.
    pub decay: Rational,
    /// For each of the flow's choices, the multiplier of its range in the S-procedure.
    pub gains: Vec<Rational>,
    /// Half-spaces that contain the ellipsoid, each with its multiplier.
    pub faces: Vec<(Constraint, Rational)>,
}

/// The functions of a quadratic invariant in one mode, with all that the S-procedure needs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Barriers {
    pub functions: Vec<Barrier>,
    /// The node's parts are what these leave of its bound.
    pub holes: Vec<Hole>,
    pub links: Vec<BarrierLink>,
}

/// A quadratic function `q` that is at most zero in the entry set, and has `q′ ≤ −decay·q`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Barrier {
    pub function: Quadratic,
    pub entry: Multipliers,
    /// It may have either sign.
    pub decay: Rational,
    pub flow: Multipliers,
}

/// A polyhedron on which one of a node's functions is positive, so that it has none of the node's states.
#[derive(Clone, Debug, PartialEq)]
pub struct Hole {
    pub rows: Vec<Constraint>,
    /// An index into the node's functions.
    pub function: usize,
    pub multipliers: Multipliers,
}

/// A jump from the states of one quadratic node to those of another. These may exceed its entry set.
#[derive(Clone, Debug, PartialEq)]
pub struct BarrierLink {
    /// An index into the mode's jumps.
    pub jump: usize,
    /// `None` if the holes leave no state from which to jump.
    pub target: Option<NodeId>,
    /// Holes among the states that enable the jump. Their rows may mention the reset's choices.
    pub holes: Vec<Hole>,
    /// For each of the target's functions: the factor on the source's function with the same index that
    /// bounds it after the jump.
    pub gains: Vec<(Rational, Multipliers)>,
}

/// The multipliers of one use of the S-procedure.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Multipliers {
    /// Constraints that hold wherever the obligation applies. They may mention choices.
    pub facts: Vec<Constraint>,
    /// Two indices into the facts, and the weight of the product of their slacks.
    pub products: Vec<(usize, usize, Rational)>,
}

/// A face of a cell through which runs may leave.
#[derive(Clone, Debug, PartialEq)]
pub struct Wall {
    /// A non-strict inequality that holds in the cell.
    pub inside: Constraint,
    /// Where the states that may cross the wall lie: in nodes of the same mode, each with a higher index than
    /// the cell's own.
    pub beyond: Target,
}
