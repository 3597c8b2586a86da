//! The flowpipe of one initial set: enclosures of a wait over consecutive intervals of time.
//!
//! A state at time `t` is `exp(Mt)·z₀` plus the effect of the inputs. Over a step of length `δ`, the
//! first term strays from the chord between its ends by at most `σ(1 − σ)·δ²/2` times its largest second
//! derivative, where `σ` is the share of the step that has passed. That is the interpolation error.
//! The second term, in a direction `d`, is at most `∫₀ᵗ |d·exp(Ms)·B| ds`, which grows with `t`. The
//! trapezoid rule bounds that integral, with an error of `δ³/12` times the second derivative for each step.

use std::sync::Arc;

use super::representation;
use super::{
    EnclosureError, Exponential, Face, GeneratorMatrix, MAX_LEVEL, ModeData, Representation, StateSpace,
    duration, is_stated_by,
};
use crate::geometry::{CubeRow, CutSegment, HPolyhedron, InputZonotope, Segment, Zonotope};
use crate::limits::{Budget, check_entries};
use crate::linear::{Constraint, Linear, Relation};
use crate::number::matrix::{Vector, larger, raised};
use crate::number::{Interval, Rational};

/// The effect of the inputs so far. It lies within `error` of `zonotope`.
#[derive(Clone, Debug)]
struct InputEffect {
    /// `exp(Mt)·B`.
    generators: Arc<GeneratorMatrix>,
    zonotope: InputZonotope,
    /// A zonotope of low order that contains `zonotope`. It is kept only where segments are zonotopes.
    reduced: Arc<Zonotope>,
    /// By variable: the radius of the box around `zonotope`.
    reach: Vector,
    error: Vector,
    /// The trapezoid rule's error in the last step, without rounding errors.
    excess: Vector,
}

/// The waits from one set of states, enclosed up to some time. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Flowpipe<'a> {
    mode: &'a ModeData,
    pub state_space: &'a StateSpace,
    /// The exponential of the flow, without the variables of which nothing is known.
    pub exponential: Arc<Exponential>,
    representation: &'a Representation,
    /// The constraints at time zero, until the first step is taken.
    start: Option<Arc<Vec<Constraint>>>,
    /// Constraints that hold throughout: the domain, an invariant, and the constraints of the start that
    /// no flow can break, in that order.
    facts: Arc<Vec<Constraint>>,
    /// The initial values of unbounded variables, which the generator matrix takes to be zero.
    pub offsets: Arc<[Interval]>,
    generators: Arc<GeneratorMatrix>,
    input_effect: Option<InputEffect>,
    /// The initial box is the image of a cube. These rows say which points of the cube satisfy the start's
    /// other constraints, and have satisfied the domain at the ends of earlier steps.
    limits: Arc<Vec<CubeRow>>,
    /// For each face of the domain: the index of its row in `limits`, and how deep that row cuts.
    domain_cuts: Vec<Option<(usize, f64)>>,
    /// Faces that every wait started on, and has moved away from ever since.
    leaving: Vec<&'a Face>,
    pub time: Rational,
    /// Contains every state so far.
    pub hull: Vec<Interval>,
    /// By variable: how far the last step may stray from its chord.
    pub interpolation_error: Vector,
}

impl<'a> Flowpipe<'a> {
    /// `start` must not be empty, and every wait from it must satisfy `bound`. With `arrival_cut`, the
    /// segments are only for the states after time zero, and `start` is from [`ModeData::departing`].
    pub fn new(
        mode: &'a ModeData,
        start: &mut HPolyhedron,
        bound: &[Constraint],
        arrival_cut: bool,
        representation: &'a Representation,
    ) -> Result<Self, EnclosureError> {
        let dynamics = mode.dynamics.as_deref().ok_or(EnclosureError::OutOfRange)?;
        let state_space = dynamics.state_space().ok_or(EnclosureError::OutOfRange)?;
        let mut hull: Vec<_> = (0..dynamics.dimension).map(|i| start.range(i)).collect();
        for (i, range) in hull.iter_mut().enumerate().filter(|(_, range)| !range.is_bounded()) {
            *range = start.extent(&Linear::unit(i));
        }
        check_entries(
            hull.len() * hull.iter().filter(|range| range.is_bounded() && range.lo < range.hi).count(),
        )?;
        let (generators, offsets) = state_space.split_box(&hull).ok_or(EnclosureError::OutOfRange)?;
        let exponential = state_space.without_unknown(&offsets).ok_or(EnclosureError::OutOfRange)?;
        check_entries(exponential.entries())?;
        let zeros = Vector::from_elem(0.0, hull.len() + 1);
        let input_effect = state_space.inputs.clone().map(|inputs| {
            let generators = GeneratorMatrix::new(inputs, &zeros).ok_or(EnclosureError::OutOfRange)?;
            Ok::<_, EnclosureError>(InputEffect {
                generators: generators.into(),
                zonotope: InputZonotope::default(),
                reduced: Zonotope::new(hull.len()).into(),
                reach: zeros.clone(),
                error: zeros.clone(),
                excess: zeros.clone(),
            })
        });
        let lasting = start
            .rows()
            .iter()
            .flat_map(Constraint::inequalities)
            .filter(|row| dynamics.never_increases(&row.normal));
        let started_on =
            |face: &&Face| arrival_cut && face.bending.is_some() && is_stated_by(start.rows(), &face.reached);
        let departs =
            |face: &&Face| face.departing.as_ref().is_some_and(|row| is_stated_by(start.rows(), row));
        let mut flowpipe = Self {
            mode,
            state_space,
            exponential,
            representation,
            facts: Arc::new(mode.domain.iter().chain(bound).cloned().chain(lasting).collect()),
            start: Some(Arc::new(start.rows().to_vec())),
            offsets,
            generators: generators.into(),
            input_effect: input_effect.transpose()?,
            limits: Arc::default(),
            domain_cuts: vec![None; mode.faces().len()],
            leaving: mode.faces().iter().filter(started_on).filter(departs).collect(),
            time: Rational::ZERO,
            hull,
            interpolation_error: zeros,
        };
        let now = flowpipe.now();
        let oblique = start.rows().iter().filter(|row| row.normal.terms().len() > 1);
        flowpipe.limits = Arc::new(oblique.flat_map(|row| now.rows(row, &[])).collect());
        Ok(flowpipe)
    }

    /// The convex hull of the sets at two times, padded by the errors, plus the effect of the inputs so far.
    fn segment(
        &self,
        ends: [&GeneratorMatrix; 2],
        interpolation_error: &[f64],
        offsets: &Arc<[Interval]>,
    ) -> Segment {
        let mut padding = Vector::with_capacity(offsets.len());
        let mut hull = Vec::with_capacity(offsets.len());
        for (i, &offset) in offsets.iter().enumerate() {
            let (reach, error) =
                self.input_effect.as_ref().map_or((0.0, 0.0), |inputs| (inputs.reach[i], inputs.error[i]));
            padding
                .push(raised(larger(ends[0].error[i], ends[1].error[i]) + interpolation_error[i] + error, 0));
            let [first, second] = ends.map(|end| {
                Interval::ball(end.columns.row(i)[0], raised(end.radius[i] + padding[i] + reach, 0))
            });
            hull.push(first.hull(second) + offset);
        }
        Segment {
            ends: ends.map(|end| end.columns.clone()),
            padding,
            inputs: self.input_effect.as_ref().map(|inputs| inputs.zonotope.clone()).unwrap_or_default(),
            offsets: offsets.clone(),
            limits: self.limits.clone(),
            facts: self.facts.clone(),
            hull,
            start: None,
        }
    }

    /// Adds an invariant to this flowpipe and to some of its earlier segments. They then have the facts that
    /// they would have had with `bound` given at the start.
    pub fn assume<'s>(&mut self, bound: &[Constraint], earlier: impl Iterator<Item = &'s mut Segment>) {
        let at = self.mode.domain.len();
        let add =
            |facts: &mut Arc<Vec<Constraint>>| *facts = [&facts[..at], bound, &facts[at..]].concat().into();
        add(&mut self.facts);
        earlier.for_each(|segment| add(&mut segment.facts));
    }

    /// The states at the current time.
    pub fn now(&self) -> Segment {
        self.segment([&self.generators; 2], &Vector::from_elem(0.0, self.offsets.len()), &self.offsets)
    }

    /// By variable: how far the inputs may have moved it, and the trapezoid rule's error in the last step.
    pub fn input_effect(&self) -> Option<(&[f64], &[f64])> {
        self.input_effect.as_ref().map(|inputs| (&inputs.reach[..], &inputs.excess[..]))
    }

    /// Moves on by `2^level`, and encloses the states on the way.
    pub fn step(&mut self, level: i32, budget: &Budget) -> Result<Segment, EnclosureError> {
        let delta = duration(level);
        self.time += Rational::from_f64(delta).ok_or(EnclosureError::OutOfRange)?;
        let time = self.time.enclosure().hi;
        let whole = (level.max(-MAX_LEVEL)..=MAX_LEVEL).find(|&whole| duration(whole) >= time);
        let whole = whole.filter(|_| level >= -MAX_LEVEL).ok_or(EnclosureError::OutOfRange)?;
        let exponential = &self.exponential;
        let poll = || budget.poll();
        let step = exponential.at(level, &poll)?;
        let whole = exponential.at(whole, &poll)?;
        let advance = |generators: &mut Arc<GeneratorMatrix>| {
            let next = generators.advance(step, whole).ok_or(EnclosureError::OutOfRange)?;
            let curvature = generators.curvature(&next, exponential.matrix(), step);
            Ok::<_, EnclosureError>((std::mem::replace(generators, next.into()), curvature))
        };
        if let Some(InputEffect { generators, zonotope, reduced, reach, error, excess }) =
            &mut self.input_effect
        {
            let (old, curvature) = advance(generators)?;
            *zonotope = zonotope.plus([old.columns.clone(), generators.columns.clone()], 0.5 * delta);
            if let &Representation::Zonotope { order } = self.representation {
                let reduced = Arc::make_mut(reduced);
                [&old, &*generators].iter().for_each(|end| reduced.add(&end.columns, 0, 0.5 * delta));
                reduced.reduce(order);
            }
            for i in 0..reach.len() {
                excess[i] = delta * delta * delta / 12.0 * curvature[i];
                error[i] =
                    raised(error[i] + delta * larger(old.error[i], generators.error[i]) + excess[i], 0);
                reach[i] = raised(reach[i] + 0.5 * delta * (old.size[i] + generators.size[i]), 0);
            }
        }
        let (old, curvature) = advance(&mut self.generators)?;
        self.interpolation_error =
            curvature.iter().map(|curvature| raised(delta * delta / 8.0 * curvature, 0)).collect();
        let mut segment = self.segment([&old, &self.generators], &self.interpolation_error, &self.offsets);
        // The errors of a first step vanish at its start: each is at most `4σ` times its padding.
        segment.start =
            self.start.take().map(|start| (start, segment.padding.iter().map(|pad| 4.0 * pad).collect()));
        self.hull.iter_mut().zip(&segment.hull).for_each(|(all, new)| *all = all.hull(*new));
        self.leave_faces(&mut segment);
        self.cut_by_domain(&segment);
        self.represent(segment).ok_or(EnclosureError::OutOfRange)
    }

    /// Replaces a segment by the chosen form of set. A first step stays as it is, since a coarser set would
    /// reach back through the face that the wait starts on.
    fn represent(&self, segment: Segment) -> Option<Segment> {
        match self.representation {
            _ if segment.start.is_some() => Some(segment),
            Representation::Support => Some(segment),
            Representation::Box => Some(representation::boxed(segment)),
            Representation::Template(normals) => representation::template(segment, normals),
            &Representation::Zonotope { order } => match &self.input_effect {
                Some(inputs) => representation::zonotope(segment, &inputs.reduced, order),
                None => representation::zonotope(segment, &Zonotope::new(self.hull.len()), order),
            },
        }
    }

    /// Adds the fact `g < 0` for each face `g ≤ 0` that the waits are still moving away from.
    ///
    /// Such a wait starts with `g = 0` and `g′ ≤ 0`. If no state so far has both `g′ ≥ 0` and `g″ ≥ 0`, then
    /// `g′` stays negative after time zero, and so does `g`.
    fn leave_faces(&mut self, segment: &mut Segment) {
        self.leaving.retain(|face| {
            let (Some(arriving), Some([_, outward])) = (&face.arriving, &face.bending) else { return false };
            let mut turning = CutSegment::new(segment);
            let rows = [arriving.clone(), outward.clone()];
            let is_near = !turning.misses(std::slice::from_ref(&face.reached));
            is_near
                && (turning.misses(&rows) || {
                    turning.extend(&rows);
                    turning.is_empty()
                })
        });
        if !self.leaving.is_empty() {
            let off = self.leaving.iter().map(|face| face.reached.reversed().with_relation(Relation::Lt));
            segment.facts = Arc::new(self.facts.iter().cloned().chain(off).collect());
        }
    }

    /// A wait that goes on satisfies the domain now, which limits where it can have started. For each face,
    /// only the deepest cut so far is kept.
    fn cut_by_domain(&mut self, segment: &Segment) {
        let mut now = None;
        for (index, face) in self.mode.faces().iter().enumerate() {
            if face.reached.fails_for(face.reached.normal.over(&segment.hull)) {
                continue;
            }
            for row in now.get_or_insert_with(|| self.now()).rows(&face.reached.reversed(), &[]) {
                let depth = row.reach() - row.bound;
                match &mut self.domain_cuts[index] {
                    Some((_, deepest)) if depth <= *deepest => {}
                    Some((at, deepest)) => {
                        Arc::make_mut(&mut self.limits)[*at] = row;
                        *deepest = depth;
                    }
                    vacant => {
                        *vacant = Some((self.limits.len(), depth));
                        Arc::make_mut(&mut self.limits).push(row);
                    }
                }
            }
        }
    }

    /// Encloses the states at all later times, given a box that contains the states so far and its
    /// own image after a period `P` no longer than the time so far. By induction every state lies in
    /// the box, and a later state is the image of the state `P` before it.
    pub fn ever_after(&self, within: &[Constraint], budget: &Budget) -> Result<Segment, EnclosureError> {
        let time = self.time.enclosure().lo;
        let period = (-MAX_LEVEL..=MAX_LEVEL).rev().find(|&level| duration(level) <= time);
        let period = self.exponential.at(period.ok_or(EnclosureError::NoStep)?, &|| budget.poll())?;
        let within = HPolyhedron::new(within);
        let ranges: Vec<_> = (0..self.hull.len()).map(|i| within.range(i)).collect();
        let contains = |i: usize, inner: Interval| ranges[i].lo <= inner.lo && inner.hi <= ranges[i].hi;
        if !(0..ranges.len()).all(|i| contains(i, self.hull[i])) {
            return Err(EnclosureError::TailLeavesBox);
        }
        // The variables that `exponential` leaves out are unbounded in the steps, and so in the box too.
        let (generators, offsets) = self.state_space.split_box(&ranges).ok_or(EnclosureError::OutOfRange)?;
        let image = generators.advance(period, period).ok_or(EnclosureError::OutOfRange)?;
        let segment = self.segment([&image; 2], &vec![0.0; ranges.len()], &offsets);
        if !(0..ranges.len()).all(|i| self.state_space.is_constant[i] || contains(i, segment.hull[i])) {
            return Err(EnclosureError::TailLeavesBox);
        }
        Ok(Segment { limits: Arc::default(), ..segment })
    }
}
