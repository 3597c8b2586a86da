//! Divides an entry set into cells, until each has a route.
//!
//! A cell that fails gets shorter steps if its motion causes most of the error. Otherwise it is halved along the
//! generator that causes most. The deepest cell comes next, so a set that cannot be proved is soon given up.

use super::follower::Precision;
use super::route::Route;
use super::setting::{Failure, Setting};
use crate::elapse::{Computed, Fragment, Stop};
use crate::geometry::{ConvexSet, HPolyhedron};
use crate::limits::work;
use crate::linear::{Affine, Constraint, Linear, at_most, homogeneous, left_kernel};
use crate::linearisation::{Errors, Zonotope};
use crate::model::{Formula, ModeId, Start};
use crate::number::{Rational, round_up};
use crate::proof::{Node, NodeId, Split, SplitId, Target, meets};
use crate::search::tuning;

/// The most cells that are tried at once. It does not depend on the threads, so neither does the proof.
const BATCH: usize = 4;
/// What the relative width of a cell along a generator counts, beside that generator's share of the error.
const WIDTH_WEIGHT: f64 = 0.05;

/// What has become of a cell.
enum Slot {
    Empty,
    Proved(Vec<Node>),
    /// With the slots inside and outside the cut.
    Halved(Constraint, [usize; 2]),
}

#[derive(Clone, Default)]
struct Cell {
    slot: usize,
    rows: Vec<Constraint>,
    precision: Precision,
    /// How often it has been halved: in all, and since its level last rose.
    depth: usize,
    since_level: usize,
    /// How often a cell around it has failed because its runs branch.
    branchings: u32,
}

pub struct Cells {
    mode: ModeId,
    /// The whole entry set, and the part of that which needs a proof.
    whole: Vec<Constraint>,
    only: Option<Formula>,
    arrival_cut: bool,
    pub section: Option<Constraint>,
    slots: Vec<Slot>,
    open: Vec<Cell>,
    /// The latest failure, with the rows of its cell.
    pub failure: Option<(Failure, Vec<Constraint>)>,
    pub attempts: usize,
}

impl Cells {
    pub fn new(start: Start, only: Option<Formula>, arrival_cut: bool, level: u32) -> Self {
        let cell = Cell {
            rows: start.states.clone(),
            precision: Precision { level, patience: 0 },
            ..Cell::default()
        };
        let Start { mode, states: whole } = start;
        Self {
            mode,
            whole,
            only,
            arrival_cut,
            section: None,
            slots: vec![Slot::Empty],
            open: vec![cell],
            failure: None,
            attempts: 0,
        }
    }

    pub fn mode(&self) -> &ModeId {
        &self.mode
    }

    pub fn is_complete(&self) -> bool {
        self.open.is_empty()
    }

    /// Tries the deepest cells. An error says why one of them will never be proved.
    pub fn advance(&mut self, setting: &Setting<'_>) -> Result<(), Stop> {
        let batch = self.open.split_off(self.open.len().saturating_sub(BATCH));
        self.attempts += batch.len();
        for (cell, (outcome, errors)) in
            batch.iter().zip(work::side_by_side(batch.iter().collect(), |it| self.attempt(setting, it)))
        {
            let is_loose = setting.problem.goal.is_bound()
                && errors.worst > tuning::TIGHT_ERROR
                && cell.depth < tuning::TIGHT_DEPTH;
            match outcome {
                Ok(Slot::Proved(_)) if is_loose && self.halve(setting, cell.clone(), &errors) => {}
                Ok(slot) => self.slots[cell.slot] = slot,
                Err(failure) => {
                    let is_refined = self.refine(setting, cell.clone(), &failure, &errors);
                    if !is_refined {
                        return Err(failure.stop());
                    }
                    self.failure = Some((failure, cell.rows.clone()));
                }
            }
        }
        Ok(())
    }

    fn attempt(&self, setting: &Setting<'_>, cell: &Cell) -> (Result<Slot, Failure>, Errors) {
        let mode = match setting.stage(&self.mode) {
            Ok(stage) => stage.mode.clone(),
            Err(cause) => return (Err(cause.into()), Errors::default()),
        };
        let mut states = ConvexSet::Polyhedron(HPolyhedron::new(&cell.rows));
        let is_needless = |it: &Formula| matches!(meets(&states, it, setting.problem.budget), Ok(None));
        if self.only.as_ref().is_some_and(is_needless) || states.is_surely_empty() {
            return (Ok(Slot::Empty), Errors::default());
        } else if self.arrival_cut && mode.departing(&cell.rows, true).is_empty() {
            return (
                Ok(Slot::Proved(Fragment::motionless(&mode, &cell.rows, true).nodes)),
                Errors::default(),
            );
        }
        // Each sum that the flow conserves is bounded as a parameter is.
        let rates = mode.flow.iter().flat_map(|flow| flow.values()).map(|(i, rate)| (*i, homogeneous(rate)));
        let width = 1 + setting.problem.dimension() + mode.flow.as_ref().map_or(0, |flow| flow.choices.len());
        let sums = left_kernel(width, rates).filter(|sum| sum.terms().len() > 1).flat_map(|sum| [-&sum, sum]);
        let entry: Vec<_> = cell
            .rows
            .iter()
            .cloned()
            .chain(sums.filter_map(|sum| at_most(&sum, states.upper(&sum))))
            .collect();
        let route = Route {
            setting,
            mode: &self.mode,
            entry: &entry,
            arrival_cut: self.arrival_cut,
            precision: cell.precision,
            section: self.section.as_ref(),
        };
        let (nodes, errors) = route.find();
        (nodes.map(Slot::Proved), errors)
    }

    /// Queues a finer attempt, and says whether there is any.
    fn refine(&mut self, setting: &Setting<'_>, mut cell: Cell, failure: &Failure, errors: &Errors) -> bool {
        let generators = errors.by_generator.len().max(1);
        match failure {
            Failure::Fatal(_) => return false,
            Failure::Branching(_) if cell.branchings >= tuning::MOST_BRANCHINGS * generators as u32 => {
                return false;
            }
            Failure::Branching(_) => cell.branchings += 1,
            Failure::Endless if cell.precision.patience >= tuning::MOST_PATIENCE => return false,
            Failure::Endless => cell.precision.patience += 1,
            // Every other cell gets longer trials, in case the runs are only slow to settle.
            Failure::Unsettled => {
                cell.precision.patience += u32::from(
                    cell.depth % (2 * generators) == 2 * generators - 1
                        || errors.shares().iter().all(|it| *it == 0.0),
                )
            }
            Failure::Coarse(_) => {}
        }
        let is_motion = errors.of_motion > 0.5 * errors.of_width
            && (cell.since_level > 0 || cell.depth == 0 && cell.precision.level == 0);
        let wants_level = matches!(failure, Failure::Coarse(_) | Failure::Unsettled)
            && (is_motion || cell.since_level > 2 * generators + 2);
        let may_halve = cell.depth < tuning::MOST_HALVINGS * generators;
        if (!wants_level || cell.precision.level >= tuning::FINEST_LEVEL)
            && may_halve
            && self.halve(setting, cell.clone(), errors)
        {
            return true;
        }
        cell.precision.level += u32::from(!matches!(failure, Failure::Endless));
        cell.since_level = 0;
        let is_possible = cell.precision.level <= tuning::FINEST_LEVEL;
        self.open.push(cell);
        is_possible
    }

    /// Queues the halves of a cell, unless it is a point.
    fn halve(&mut self, setting: &Setting<'_>, cell: Cell, errors: &Errors) -> bool {
        let Some(cut) = self.cut(setting, &cell, errors) else { return false };
        let first = self.slots.len();
        self.slots.extend([Slot::Empty, Slot::Empty]);
        for (slot, side) in [(first + 1, cut.reversed()), (first, cut.clone())] {
            // A row keeps its place, since the order of the rows decides the generators.
            let mut rows = cell.rows.clone();
            match rows.iter_mut().find(|row| side.subsumes(row)) {
                Some(row) => *row = side,
                None => rows.push(side),
            }
            self.open.push(Cell {
                slot,
                rows,
                depth: cell.depth + 1,
                since_level: cell.since_level + 1,
                ..cell.clone()
            });
        }
        self.slots[cell.slot] = Slot::Halved(cut, [first, first + 1]);
        true
    }

    /// The half-space that halves the generator with the largest share of the error.
    fn cut(&self, setting: &Setting<'_>, cell: &Cell, errors: &Errors) -> Option<Constraint> {
        let n = setting.problem.dimension();
        let start = setting.stage(&self.mode).ok()?.mode.departing(&cell.rows, self.arrival_cut);
        let set = Zonotope::around(start.rows(), n).ok()?;
        let mut whole = HPolyhedron::new(&self.whole);
        let shares = errors.shares();
        let normals = cell.rows.iter().map(|row| row.normal.clone()).chain((0..n).map(Linear::unit));
        let scored = normals.filter_map(|normal| {
            let range = set.range(&Affine::from(normal.clone()));
            let effects = set.effects(&normal);
            let generator = (0..effects.len()).find(|&j| effects[j].abs() > 0.49 * range.width())?;
            let relative = range.width() / (whole.upper(&normal) + whole.upper(&-&normal));
            let is_wide = range.is_bounded() && range.width() > 1e-9 * range.magnitude() + 1e-20;
            let is_relevant = normal.support().any(|i| setting.is_relevant[i]);
            let score = shares.get(generator).unwrap_or(&0.0) + WIDTH_WEIGHT * relative.min(1.0);
            (is_wide && is_relevant).then_some((score, normal, range))
        });
        let (_, normal, range) = scored.reduce(|best, next| if next.0 > best.0 { next } else { best })?;
        let middle =
            Rational::from_f64(round_up(range.center() - range.width() / 128.0, range.width() / 32.0))?;
        Some(Constraint::at_most(normal, middle))
    }

    /// The nodes and the splits, once it is complete.
    pub fn fragment(mut self) -> Fragment {
        let mut fragment = Fragment {
            entry: Target::Nowhere,
            nodes: Vec::new(),
            splits: Vec::new(),
            computed: Computed::Nothing,
        };
        // The slots of a cell's halves come after its own.
        let mut targets = vec![Target::Nowhere; self.slots.len()];
        while let Some(slot) = self.slots.pop() {
            targets[self.slots.len()] = match slot {
                Slot::Empty => Target::Nowhere,
                Slot::Proved(nodes) => {
                    let own = Fragment {
                        entry: Target::Node(NodeId(0)),
                        nodes,
                        splits: Vec::new(),
                        computed: Computed::Nothing,
                    };
                    own.append_to(&mut fragment.nodes, &mut fragment.splits)
                }
                Slot::Halved(cut, [inside, outside]) => {
                    fragment.splits.push(Split { cut, inside: targets[inside], outside: targets[outside] });
                    Target::Split(SplitId(fragment.splits.len() - 1))
                }
            };
        }
        Fragment { entry: targets[0], ..fragment }
    }
}
