//! Exact states of an initial set that has quadrics.
//!
//! A state that breaks an inequality is drawn towards one that is known to lie in the set. An equality is solved along
//! an axis or along the line to that known state, on which its second root is rational as the first one is.

use crate::limits::work;
use crate::linear::{Constraint, Linear, Quadric, Relation};
use crate::model::Formula;
use crate::number::Rational;

/// A state is drawn inward to within this many halvings of the way.
const HALVINGS: usize = 20;

#[derive(Debug)]
pub struct CurvedStart {
    set: Formula,
    equalities: Vec<Quadric>,
    /// A state of the set.
    anchor: Vec<Rational>,
}

fn moved(state: &[Rational], direction: &Linear, by: &Rational) -> Vec<Rational> {
    state.iter().enumerate().map(|(i, value)| value + direction.coefficient(i) * by).collect()
}

/// A quadric's value, slope and curvature on the line through a state.
fn along(quadric: &Quadric, state: &[Rational], direction: &Linear) -> [Rational; 3] {
    let [behind, here, ahead] = [-1, 0, 1].map(|by| quadric.evaluate(&moved(state, direction, &by.into())));
    let slope = (&ahead - &behind) * Rational::new(1, 2);
    let curvature = ahead + behind - &here - &here;
    [here, slope, curvature]
}

/// The state moved along each axis in turn to where the quadric is level. For a circle that is its centre.
fn centred(quadric: &Quadric, state: Vec<Rational>) -> Vec<Rational> {
    (0..state.len()).map(Linear::unit).fold(state, |state, axis| match along(quadric, &state, &axis) {
        [_, slope, curvature] if !curvature.is_zero() => moved(&state, &axis, &(-slope / curvature)),
        _ => state,
    })
}

/// The rational points of a quadric's surface on the line through a state, the nearer one first.
fn crossings(quadric: &Quadric, state: &[Rational], direction: &Linear) -> Vec<Vec<Rational>> {
    let [here, slope, curvature] = along(quadric, state, direction);
    let discriminant = &slope * &slope - &curvature * &here * Rational::from(2);
    let mut roots = match discriminant.exact_root() {
        _ if curvature.is_zero() => Vec::from_iter((!slope.is_zero()).then(|| -here / &slope)),
        Some(root) => vec![(&root - &slope) / &curvature, -(root + &slope) / &curvature],
        None => Vec::new(),
    };
    roots.sort_by_key(Rational::abs);
    roots.iter().map(|by| moved(state, direction, by)).collect()
}

impl CurvedStart {
    /// The states of a formula that satisfy `rows`. `None` if no candidate leads to one.
    pub fn new(
        formula: Formula,
        rows: &[Constraint],
        candidates: impl Iterator<Item = Vec<Rational>>,
    ) -> Option<Self> {
        let equalities =
            formula.quadrics().into_iter().filter(|it| it.relation == Relation::Eq).cloned().collect();
        let set = Formula::all([formula].into_iter().chain(rows.iter().cloned().map(Formula::holds)));
        let mut start = Self { set, equalities, anchor: Vec::new() };
        let mut candidates = candidates.peekable();
        // Until a state of the set is known, any rational point of the surface serves for solving an equality.
        if let (Some(equality), Some(first)) = (start.equalities.first(), candidates.peek()) {
            let centre = centred(equality, first.clone());
            let mut points = (0..centre.len()).flat_map(|i| crossings(equality, &centre, &Linear::unit(i)));
            start.anchor = points.next().unwrap_or_default();
        }
        start.anchor = candidates.find_map(|state| start.solved(state, 0))?;
        Some(start)
    }

    fn towards_anchor(&self, state: &[Rational]) -> Linear {
        Linear::from_dense(self.anchor.iter().zip(state).map(|(to, from)| to - from))
    }

    /// A state of the set that comes from solving the equalities from this index on, if there is one.
    fn solved(&self, state: Vec<Rational>, first: usize) -> Option<Vec<Rational>> {
        work::charge(2_000 * state.len());
        if self.set.holds_at(&state) {
            return Some(state);
        }
        let equality = self.equalities.get(first).filter(|_| first < 3)?;
        let directions = (0..state.len()).map(Linear::unit).chain([self.towards_anchor(&state)]);
        let points = directions.flat_map(|direction| crossings(equality, &state, &direction));
        points
            .filter(|point| *point != self.anchor)
            .chain([state.clone()])
            .find_map(|point| self.solved(point, first + 1))
    }

    /// The state itself if it lies in the set, and else one near it.
    pub fn nearby(&self, state: Vec<Rational>) -> Vec<Rational> {
        self.solved(state.clone(), 0).unwrap_or_else(|| {
            let direction = self.towards_anchor(&state);
            let mut inside = (Rational::ONE, self.anchor.clone());
            for halvings in 1..=HALVINGS as i64 {
                let share = &inside.0 - Rational::power_of_two(-halvings);
                inside =
                    self.solved(moved(&state, &direction, &share), 0).map_or(inside, |point| (share, point));
            }
            inside.1
        })
    }
}
