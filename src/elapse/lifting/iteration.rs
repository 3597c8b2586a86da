//! The rounds of face lifting: find where the flow crosses a face, move that face, and repeat.

use rustc_hash::FxHashSet;

use super::Clock;
use super::face::{Face, Frame, NOISE};
use crate::elapse::{Query, Stop, tuning};
use crate::geometry::{HPolyhedron, template_hull};
use crate::limits::check_program;
use crate::linear::{Affine, Constraint, Linear, Optimum, Relation, Simplex, impossible};
use crate::number::Rational;
use crate::proof::{Fault, check_closed};

/// A face is dropped once the checker has refused it more often than this.
const MAX_REFUSALS: u32 = 3;
/// The search for a crossing pays for its distance from the face with this many times the size of the rate.
/// That keeps it on the face. An equation would too, but its two opposite rows spoil a float program.
const PENALTY: f64 = 256.0;

/// The question for one invariant, apart from its entry set and its normals.
#[derive(Clone, Copy)]
pub struct FaceLifting<'a> {
    pub query: &'a Query<'a>,
    /// The invariant need hold only for as long as a wait satisfies these.
    pub within: &'a [Constraint],
    /// With a scale factor `λ`, a face is lifted by one Euler step `1/λ` at a time, and not at once.
    pub lambda: Option<&'a Rational>,
    /// With a clock, each normal also gives a tilted face.
    pub clock: Option<&'a Clock>,
    /// Rows whose offsets are a head start, such as the invariant of a smaller entry set.
    pub earlier: &'a [Constraint],
    /// Whether redundant faces are left out of the result, which makes it cheaper to check and to use.
    pub drops_slack: bool,
}

impl<'a> FaceLifting<'a> {
    pub fn new(query: &'a Query<'a>, within: &'a [Constraint]) -> Self {
        Self { query, within, lambda: None, clock: None, earlier: &[], drops_slack: false }
    }

    /// Constraints with these outward normals, which every wait from `entry` satisfies by the `closed` rule.
    pub fn invariant(
        self,
        entry: &mut HPolyhedron,
        normals: impl IntoIterator<Item = Linear>,
    ) -> Result<Vec<Constraint>, Stop> {
        let Self { query, within, .. } = self;
        if entry.is_empty() {
            return Ok(vec![impossible()]);
        }
        let mut iteration = Iteration::new(self, entry, normals);
        if iteration.faces.iter().any(|face| !face.never_increases) {
            check_program(iteration.dimension())?;
        }
        loop {
            while iteration.round()? {}
            let bound = iteration.bound();
            match check_closed(query.dynamics, iteration.frame.entry, &bound, within, query.budget()) {
                Ok(()) => return Ok(bound),
                Err(Fault::Interrupted(cause)) => return Err(cause.into()),
                Err(fault) if fault.constraint().is_some_and(|row| iteration.give_way(row)) => {}
                Err(_) => return Ok(Vec::new()),
            }
        }
    }
}

struct Iteration<'a> {
    lifting: FaceLifting<'a>,
    frame: Frame<'a>,
    faces: Vec<Face>,
    /// By face: the faces whose rows show that no flow crosses it. `None` if that has yet to be shown, or one
    /// of them has moved since.
    supports: Vec<Option<Vec<usize>>>,
    /// The rows of the entry set whose forms never increase. They stay exactly as they are.
    kept: Vec<Constraint>,
    /// What holds throughout: the domain, the kept rows and the flow's constraints.
    context: Vec<Constraint>,
}

/// The linear program over the faces and the context, for the states and the choices. Each round builds its
/// own, so that rounding errors do not pile up.
struct Program {
    simplex: Simplex<f64>,
    /// By face: its row. A face that is tilted gets a new one.
    rows: Vec<usize>,
}

impl<'a> Iteration<'a> {
    fn new(
        lifting: FaceLifting<'a>,
        entry: &'a mut HPolyhedron,
        normals: impl IntoIterator<Item = Linear>,
    ) -> Self {
        let FaceLifting { query, within, .. } = lifting;
        let dynamics = query.dynamics;
        let own = entry.rows().iter().filter(|row| !within.contains(row)).flat_map(Constraint::inequalities);
        let kept: Vec<_> = own.filter(|row| dynamics.never_increases(&row.normal)).collect();
        let fineness = query.fineness.min(tuning::MOST_FINENESS);
        let mut frame = Frame { dynamics, unit: entry.unit(), entry, fineness };
        let mut faces: Vec<_> =
            normals.into_iter().filter_map(|form| Face::touching(&mut frame, form)).collect();
        for face in &mut faces {
            let is_head_start =
                |row: &&Constraint| row.normal == face.row.normal && row.bound > face.row.bound;
            if let Some(row) = lifting.earlier.iter().find(is_head_start) {
                face.set_bound(row.bound.clone());
            }
        }
        if let Some(clock) = lifting.clock {
            // Normals that differ only by a multiple of the clock would be tilted to the same face.
            let mut seen = FxHashSet::default();
            let distinct = faces
                .iter()
                .filter(|face| clock.across(&face.row.normal).is_some_and(|form| seen.insert(form)));
            let tilted: Vec<_> = distinct.filter_map(|face| face.tilted_copy(&mut frame, clock)).collect();
            // The tilted faces go first, since they spare the others much of their rise.
            faces.splice(0..0, tilted);
        }
        let context = within.iter().chain(&kept).chain(&dynamics.flow.constraints).cloned().collect();
        Self { lifting, frame, supports: vec![None; faces.len()], faces, kept, context }
    }

    /// The number of variables and choices.
    fn dimension(&self) -> usize {
        self.frame.dynamics.dimension + self.frame.dynamics.flow.choices.len()
    }

    fn program(&self) -> Program {
        let rows = self.faces.iter().map(|face| &face.row).chain(&self.context);
        let mut simplex = Simplex::new(self.dimension(), rows);
        for (index, _) in self.faces.iter().enumerate().filter(|(_, face)| face.is_dropped) {
            simplex.set_enabled(index, false);
        }
        Program { simplex, rows: (0..self.faces.len()).collect() }
    }

    /// Moves each face that the flow crosses, and says whether there was any.
    fn round(&mut self) -> Result<bool, Stop> {
        let mut program = None;
        let mut has_moved = false;
        for index in 0..self.faces.len() {
            let face = &self.faces[index];
            if face.is_dropped || face.never_increases || self.supports[index].is_some() {
                continue;
            }
            self.lifting.query.budget().poll()?;
            let program = program.get_or_insert_with(|| self.program());
            has_moved |= self.examine(index, program);
        }
        Ok(has_moved)
    }

    /// Moves a face if the flow crosses it, and says whether it did.
    fn examine(&mut self, index: usize, program: &mut Program) -> bool {
        let face = &self.faces[index];
        let outward = self.outward_rate(face, &mut program.simplex);
        // The checker may have seen a crossing that is too slight for the penalty to show.
        if outward.is_none() && (face.refusals == 0 || face.slope_spacing.is_some()) {
            self.supports[index] = Some(program.supporting_faces(&program.simplex));
            return false;
        }
        let row = program.rows[index];
        if let (Some(clock), Some(outward), Some(_)) = (self.lifting.clock, outward, face.slope_spacing) {
            self.faces[index].tilt(&mut self.frame, clock, &program.simplex.point(), outward);
            self.forget(index);
            program.simplex.set_enabled(row, false);
            program.rows[index] = program.simplex.len();
            program.simplex.push(&self.faces[index].row);
            return true;
        }
        let mut beyond = program.simplex.clone();
        beyond.push(&Constraint::new(-&face.rate, Relation::Le));
        let form = Affine::from(face.row.normal.clone());
        let value = match self.lifting.lambda {
            Some(lambda) => maximum(&mut beyond, &form.add_scaled(&lambda.recip(), &face.rate)),
            None => {
                beyond.set_enabled(row, false);
                maximum(&mut beyond, &form)
            }
        };
        let old = face.offset;
        let noise = NOISE * (self.frame.unit + old.abs());
        if value > old + 0.01 * noise {
            self.lift(index, value);
        } else if value > old - 10.0 * noise && outward.is_some() {
            // The face is redundant, yet touches the set where waits leave it. The checker needs it clear.
            self.lift_slightly(index);
        } else {
            self.supports[index] = Some(program.supporting_faces(&beyond));
            return false;
        }
        match &self.faces[index] {
            face if face.is_dropped => program.simplex.set_enabled(row, false),
            face => program.simplex.loosen(row, &(face.offset - old)),
        }
        true
    }

    /// The highest rate at which the flow crosses a face outward, if it does. The program is left at that
    /// point.
    fn outward_rate(&self, face: &Face, simplex: &mut Simplex<f64>) -> Option<f64> {
        let size = |form: &Linear| form.terms().iter().map(|(_, c)| c.to_f64().abs()).fold(0.0, f64::max);
        let gain = Some(size(&face.rate.linear) / size(&face.row.normal)).filter(|gain| gain.is_normal());
        let gain = gain.unwrap_or(face.rate.constant.to_f64().abs() / self.frame.unit).clamp(1e-30, 1e30);
        let penalty = Rational::power_of_two((PENALTY * gain).log2().ceil() as i64);
        let outward = maximum(simplex, &face.rate.add_scaled(&penalty, &face.row.form()));
        (outward > 0.01 * NOISE * gain * (self.frame.unit + face.offset.abs())).then_some(outward)
    }

    fn lift(&mut self, index: usize, value: f64) {
        let opposite = -&self.faces[index].row.normal;
        let opposite = self.faces.iter().find(|other| other.row.normal == opposite && !other.is_dropped);
        let width = self.faces[index].width(value, opposite.map(|other| other.offset));
        self.faces[index].lift(&self.frame, value, width);
        self.forget(index);
    }

    fn lift_slightly(&mut self, index: usize) {
        let offset = self.faces[index].offset;
        self.lift(index, offset + 100.0 * NOISE * (self.frame.unit + offset.abs()));
    }

    /// Notes that a face has moved, so that it and all that it supported are examined again.
    fn forget(&mut self, moved: usize) {
        self.supports[moved] = None;
        for supports in &mut self.supports {
            supports.take_if(|faces| faces.contains(&moved));
        }
    }

    /// Lifts a face that the checker refused. Returns `false` if the row is none of the faces.
    fn give_way(&mut self, refused: &Constraint) -> bool {
        let is_refused = |face: &Face| !face.is_dropped && face.row.normal == refused.normal;
        let Some(index) = self.faces.iter().position(is_refused) else { return false };
        let face = &mut self.faces[index];
        face.refusals += 1;
        face.is_dropped = face.refusals > MAX_REFUSALS;
        face.slope_spacing.take_if(|_| face.refusals > 1);
        self.lift_slightly(index);
        true
    }

    /// The rows so far.
    fn bound(&mut self) -> Vec<Constraint> {
        let rows =
            self.faces.iter().filter(|face| !face.is_dropped).map(|face| face.constraint(&mut self.frame));
        let mut rows: Vec<_> =
            rows.filter(|row| !self.context.iter().any(|known| known.subsumes(row))).collect();
        if self.lifting.drops_slack {
            template_hull::drop_slack(&mut rows, &[self.lifting.within, &self.kept].concat());
            // A row that follows from `within` is not checked, and may touch a wall that the flow crosses.
            let mut known = HPolyhedron::new(self.lifting.within);
            rows.retain(|row| !known.implies(row));
        }
        rows.extend(self.kept.iter().cloned());
        rows
    }
}

impl Program {
    /// The faces that have a part in the last optimum of `solved`, which is this program or a copy of it.
    fn supporting_faces(&self, solved: &Simplex<f64>) -> Vec<usize> {
        let face = |(row, _): (usize, f64)| self.rows.iter().position(|&other| other == row);
        solved.multipliers().into_iter().filter_map(face).collect()
    }
}

fn maximum(simplex: &mut Simplex<f64>, form: &Affine) -> f64 {
    match simplex.maximize(&form.linear) {
        Optimum::Finite(value) => value + form.constant.to_f64(),
        Optimum::Infeasible => f64::NEG_INFINITY,
        Optimum::Unbounded | Optimum::Stalled => f64::INFINITY,
    }
}
