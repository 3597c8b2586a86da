//! A polyhedron around the states of some steps or laps, in which they might recur.
//!
//! A rest point moves with the parameters. So each face bounds a variable less the part of it that the conserved
//! quantities explain, which makes the polyhedron thin around the curve of rest points.

use super::follower::Follower;
use crate::geometry::{ConvexSet, Segment};
use crate::linear::{Affine, Constraint, Elimination, Linear, at_most};
use crate::linearisation::Zonotope;
use crate::number::matrix::{add_scaled, sum_of_products};
use crate::number::{Interval, Rational, round_up};

/// Each face is moved outward by this share of the width.
const INFLATION: f64 = 0.15;

#[derive(Clone)]
struct Face {
    variable: usize,
    form: Affine,
    /// The values of the form so far. An end is infinite once it has been given up.
    range: Interval,
    /// Whether the variable may drift for ever without affecting another, as a clock or a position may.
    may_drift: bool,
}

#[derive(Clone)]
pub struct Region {
    /// The rows of the entry set that still hold.
    conserved: Vec<Constraint>,
    faces: Vec<Face>,
}

/// How the end of a trial lies to the region.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Fit {
    Inside,
    /// Only variables that may drift have left it.
    Drifting,
    /// It is a few times as wide at most.
    Near,
    Far,
    Lost,
}

impl Region {
    /// An empty region, whose faces suit the follower's present set.
    pub fn new(follower: &Follower<'_>) -> Self {
        let set = &follower.course.tube.set;
        let conserved = follower.course.conserved().to_vec();
        let mut span = Elimination::default();
        // The conserved forms, made orthogonal in their effects.
        let mut basis = Vec::<(Vec<f64>, Vec<f64>)>::new();
        let unexplained = |form: &Linear, basis: &[(Vec<f64>, Vec<f64>)]| {
            let mut dense: Vec<_> = (0..set.variables()).map(|i| form.coefficient(i).to_f64()).collect();
            let mut own = set.effects(form);
            for (other, its) in basis {
                let share = sum_of_products(&own, its) / sum_of_products(its, its);
                add_scaled(&mut dense, -share, other);
                add_scaled(&mut own, -share, its);
            }
            (dense, own)
        };
        for row in &conserved {
            let is_bounded =
                conserved.iter().any(|it| it.normal.ratio_to(&row.normal).is_some_and(|it| it.is_negative()));
            if is_bounded && span.add(&row.normal.clone().into(), |_| true).is_none() {
                let (dense, own) = unexplained(&row.normal, &basis);
                let size = set.range(&row.normal.clone().into()).magnitude();
                basis.extend((sum_of_products(&own, &own).sqrt() > 1e-9 * size).then_some((dense, own)));
            }
        }
        let mut faces = Vec::new();
        for variable in (0..set.variables()).filter(|&i| follower.setting.is_relevant[i]) {
            let axis = Linear::unit(variable);
            if span.add(&axis.clone().into(), |_| true).is_none() {
                let short = |c: f64| {
                    Rational::from_f64(round_up(c, 1e-5 * c.abs()))
                        .filter(|_| c.abs() > 1e-25)
                        .unwrap_or_default()
                };
                faces.push(Face {
                    variable,
                    form: Linear::from_dense(unexplained(&axis, &basis).0.into_iter().map(short)).into(),
                    range: Interval { lo: f64::INFINITY, hi: f64::NEG_INFINITY },
                    may_drift: follower.stage.is_clock(variable) || !follower.setting.feeds_others[variable],
                });
            }
        }
        Self { conserved, faces }
    }

    /// Takes in the states on which each form has this range.
    pub fn include(&mut self, range_of: impl Fn(&Affine) -> Interval) {
        self.faces.iter_mut().for_each(|face| face.range = face.range.hull(range_of(&face.form)));
    }

    /// The variables that it bounds, and that may not drift.
    pub fn settling_variables(&self) -> impl Iterator<Item = usize> + '_ {
        self.faces.iter().filter(|face| !face.may_drift).map(|face| face.variable)
    }

    /// Moves each face outward. `spans` has the range of each variable so far.
    pub fn inflate(&mut self, spans: &[Interval]) {
        for Face { variable, range, .. } in &mut self.faces {
            let finite = |size: f64| if size.is_finite() { size } else { 0.0 };
            let span = spans.get(*variable).map_or(0.0, |span| finite(span.magnitude()));
            let margin = INFLATION * finite(range.width())
                + 1e-9 * span.max(finite(range.lo.abs())).max(finite(range.hi.abs()))
                + 1e-24;
            *range = Interval::new(
                -round_up(margin - range.lo, margin / 8.0),
                round_up(range.hi + margin, margin / 8.0),
            );
        }
    }

    pub fn rows(&self) -> Vec<Constraint> {
        let sides = |face: &Face| {
            [at_most(&face.form.linear, face.range.hi), at_most(&-&face.form.linear, -face.range.lo)]
        };
        self.conserved.iter().cloned().chain(self.faces.iter().flat_map(sides).flatten()).collect()
    }

    pub fn fit(&self, set: &Zonotope, spans: &[Interval]) -> Fit {
        let of_face = |face: &Face| {
            let range = set.range(&face.form);
            let both = range.hull(face.range);
            match () {
                _ if both == face.range => Fit::Inside,
                _ if face.may_drift => Fit::Drifting,
                _ if both.width() <= 3.0 * face.range.width() => Fit::Near,
                _ if range.width()
                    <= 20.0 * face.range.width() + spans.get(face.variable).map_or(0.0, |it| it.width()) =>
                {
                    Fit::Far
                }
                _ => Fit::Lost,
            }
        };
        self.faces.iter().map(of_face).fold(Fit::Inside, |worst, fit| if fit > worst { fit } else { worst })
    }

    /// Whether a set is wider than every face that may not drift.
    pub fn is_outgrown(&self, set: &Zonotope) -> bool {
        self.faces.iter().all(|face| face.may_drift || set.range(&face.form).width() > face.range.width())
    }

    pub fn has_drifted(&self, set: &Zonotope) -> bool {
        self.faces.iter().any(|face| face.may_drift && set.range(&face.form).hull(face.range) != face.range)
    }

    /// Whether the checker will find a segment inside.
    pub fn contains(&self, segment: &Segment) -> bool {
        let mut states = ConvexSet::of(segment);
        self.rows().iter().all(|row| states.implies(row))
    }

    /// Gives up each face that a variable has drifted through. If that is not all, it also takes in the set.
    pub fn adapt(&mut self, set: &Zonotope, spans: &[Interval]) {
        let has_only_drifted = self.fit(set, spans) == Fit::Drifting;
        for face in &mut self.faces {
            let both = set.range(&face.form).hull(face.range);
            let end = |new: f64, old: f64, far: f64| if face.may_drift && new != old { far } else { new };
            face.range = Interval::new(
                end(both.lo, face.range.lo, f64::NEG_INFINITY),
                end(both.hi, face.range.hi, f64::INFINITY),
            );
        }
        if !has_only_drifted {
            self.inflate(spans);
        }
    }
}
