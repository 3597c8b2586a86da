//! The proof file, field for field as it is stored. See `docs/proof-format.md`.
//!
//! Each type mirrors the one of the same name in the checker, with modes, normals and sets replaced by
//! indices into the file's tables. Released files must stay readable, so no field here may be renamed or
//! change its meaning.

use serde::{Deserialize, Serialize};

pub use super::atoms::{Evidence, MAX_DIGITS, Number, Relation};
use super::claims::{Bounds, Synthesis};
use super::units::Exponents;

pub const FORMAT: &str = "timecone-proof";
/// The latest version. Each has all that the earlier ones have, and a file states the lowest that it needs.
pub const VERSION: u64 = 2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct File {
    pub format: String,
    pub version: u64,
    pub horizon: Option<Number>,
    pub variables: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub units: Option<Exponents>,
    pub properties: Vec<Property>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bounds: Option<Bounds>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub synthesis: Option<Synthesis>,
    pub certificates: Vec<Certificate>,
    pub runs: Vec<Run>,
    pub modes: Vec<Mode>,
    pub normals: Vec<Vec<(usize, Number)>>,
    pub sets: Vec<Vec<Row>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Property {
    pub name: String,
    pub engine: String,
    #[serde(flatten)]
    pub evidence: Evidence,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mode {
    pub locations: Vec<String>,
    pub piece: usize,
}

/// The index of a normal, a relation and a bound.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Row(pub usize, pub Relation, pub Number);

/// `None` for nowhere, `k` for node `k`, and `−1 − k` for split `k`.
pub type Target = Option<i64>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Certificate {
    pub starts: Vec<Target>,
    pub nodes: Vec<Node>,
    pub splits: Vec<(Row, Target, Target)>,
    /// Since version 2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reduction: Option<Reduction>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reduction {
    /// The indices of the automata that are kept.
    Projection(Vec<usize>),
    Symmetry(Vec<Instance>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Instance {
    pub automaton: usize,
    pub variables: Vec<usize>,
    pub labels: Vec<String>,
    /// The index of an automaton, and the name of one of its locations.
    pub locations: Vec<(usize, String)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Node {
    pub mode: usize,
    pub entry: usize,
    pub arrival_cut: bool,
    pub bound: usize,
    pub rule: Rule,
    /// The part (none for the entry set), the jump and the target.
    pub exits: Vec<(Option<usize>, usize, Target)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rule {
    Closed,
    Cell {
        walls: Vec<(Row, Target)>,
    },
    Steps {
        strides: Vec<(i32, usize)>,
        tail: Tail,
        /// `None` stands for the support function.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        representation: Option<Representation>,
    },
    Ellipsoid {
        axes: Vec<(usize, Number, Number)>,
        level: Number,
        decay: Number,
        gains: Vec<Number>,
        faces: Vec<(Row, Number)>,
    },
    /// Since version 2.
    Sparse {
        directions: Vec<usize>,
        strides: Vec<(i32, usize)>,
        next: Target,
    },
    /// Since version 2.
    Loop(Box<Loop>),
    /// Since version 2.
    Quadratic {
        functions: Vec<Barrier>,
        holes: Vec<Hole>,
        links: Vec<BarrierLink>,
    },
    /// Since version 2.
    Linearised {
        order: usize,
        legs: Vec<Leg>,
        sequel: Sequel,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Leg {
    /// Each length is a double, written in any way that reads back as that.
    pub strides: Vec<(f64, usize)>,
    pub end: LegEnd,
    pub count: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LegEnd {
    Open,
    /// The jump and the mode that it enters.
    Jump(usize, usize),
    Section(Row),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Sequel {
    HandOver(Target),
    Recurs { within: usize, trial: Vec<Leg>, lap: Vec<Leg> },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Barrier {
    /// The entries of the symmetric matrix, by their two variables. `None` stands for the number one.
    pub matrix: Vec<(Option<usize>, Option<usize>, Number)>,
    pub entry: Multipliers,
    pub decay: Number,
    pub flow: Multipliers,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hole {
    pub rows: Vec<Row>,
    pub function: usize,
    pub multipliers: Multipliers,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BarrierLink {
    pub jump: usize,
    pub target: Option<usize>,
    pub holes: Vec<Hole>,
    pub gains: Vec<(Number, Multipliers)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Multipliers {
    pub facts: Vec<Row>,
    pub products: Vec<(usize, usize, Number)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Loop {
    pub phases: Vec<Phase>,
    pub directions: Vec<usize>,
    pub within: usize,
    pub meter: Option<usize>,
    pub epochs: Vec<Number>,
    pub lookahead: usize,
    pub tick: Option<Number>,
    pub ellipsoids: bool,
    pub steps: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Phase {
    pub mode: usize,
    pub timing: usize,
    pub times: Vec<Number>,
    /// The jump and the target.
    pub links: Vec<(usize, usize)>,
    /// The row and the target.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub handover: Option<(Row, usize)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Tail {
    HandOver(Target),
    Within(usize),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Representation {
    Box,
    /// With its order.
    Zonotope(usize),
    /// With the indices of its normals.
    Template(Vec<usize>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run {
    pub mode: usize,
    pub state: Vec<Number>,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    Wait {
        duration: Number,
        choices: Vec<Number>,
    },
    WaitUntil {
        crossing: Row,
        earliest: Number,
        latest: Number,
        choices: Vec<Number>,
    },
    Jump {
        jump: usize,
        choices: Vec<Number>,
    },
    /// Since version 2.
    Repeat {
        count: u64,
        steps: Vec<Step>,
    },
}
