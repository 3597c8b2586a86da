//! Initial states as functions of a few *weights* from 0 to 1, which a search can vary freely.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::choices::ends;
use super::curved::CurvedStart;
use super::points::points;
use crate::limits::{TooLarge, check_program};
use crate::linear::{Constraint, ExactLp, Linear, Maximum, Relation, rounded_direction};
use crate::model::{ModeId, Network, Start};
use crate::number::Rational;

/// How many corners span an initial set that is not a box.
const CORNERS: usize = 12;
/// How many states of the polyhedron around a set with quadrics are tried, to find one of the set.
const TRIED_STATES: usize = 300;

/// A convex set of initial states.
#[derive(Debug)]
pub struct StartSet {
    pub mode: ModeId,
    rows: Vec<Constraint>,
    /// The lowest and the highest corner of a box, or else points whose weighted means are taken.
    corners: Vec<Vec<Rational>>,
    floats: Vec<Vec<f64>>,
    is_box: bool,
    /// The quadrics, if the rows are only a polyhedron around the set.
    curved: Option<CurvedStart>,
}

impl StartSet {
    /// Unbounded sides are cut off at about `range`. `None` if no state of the set is found.
    pub fn new(network: &Network, start: &Start, range: &Rational) -> Result<Option<Self>, TooLarge> {
        let dimension = network.variables.len();
        let is_box = start.states.iter().all(|row| row.normal.terms().len() == 1);
        let corners = if is_box {
            box_corners(&start.states, dimension, range).unwrap_or_default()
        } else {
            check_program(dimension)?;
            points(dimension, &start.states, range, CORNERS)
        };
        let floats = corners.iter().map(|corner| corner.iter().map(Rational::to_f64).collect()).collect();
        if corners.is_empty() {
            return Ok(None);
        }
        let set = Self {
            mode: start.mode.clone(),
            rows: start.states.clone(),
            corners,
            floats,
            is_box,
            curved: None,
        };
        if network.initial.quadrics().is_empty() {
            return Ok(Some(set));
        }
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let weights = |trial| {
            Vec::from_iter(
                (0..set.size())
                    .map(|_| f64::from(if trial == 0 { 4 } else { random.random_range(0..=8) }) / 8.0),
            )
        };
        let candidates = (0..TRIED_STATES).map(weights).map(|weights| set.exact_state(&weights));
        let curved = CurvedStart::new(network.initial.at(&start.mode.locations), &start.states, candidates);
        Ok(curved.map(|curved| Self { curved: Some(curved), ..set }))
    }

    /// A state of the set that is near a state of its polyhedron.
    pub fn admitted(&self, state: Vec<Rational>) -> Vec<Rational> {
        match &self.curved {
            Some(curved) => curved.nearby(state),
            None => state,
        }
    }

    /// The number of weights.
    pub fn size(&self) -> usize {
        if self.is_box { self.floats[0].len() } else { self.floats.len() }
    }

    /// The state that some weights choose.
    pub fn state(&self, weights: &[f64]) -> Vec<f64> {
        if self.curved.is_some() {
            return self.exact_state(weights).iter().map(Rational::to_f64).collect();
        } else if self.is_box {
            return (0..weights.len())
                .map(|i| (1.0 - weights[i]) * self.floats[0][i] + weights[i] * self.floats[1][i])
                .collect();
        }
        let mut mean = self.floats[0].clone();
        for (corner, share) in self.floats.iter().zip(shares(weights)) {
            mean.iter_mut().zip(corner).for_each(|(mean, x)| *mean = (1.0 - share) * *mean + share * x);
        }
        mean
    }

    /// The same state exactly, drawn a little inward if it lies on an open face.
    pub fn exact_state(&self, weights: &[f64]) -> Vec<Rational> {
        self.admitted(self.state_of_polyhedron(weights))
    }

    fn state_of_polyhedron(&self, weights: &[f64]) -> Vec<Rational> {
        let blend = |a: &Rational, b: &Rational, share: f64| {
            a + (b - a) * Rational::near(share, 1e-16).unwrap_or_default()
        };
        if !self.is_box {
            let step = |mean: Vec<_>, (corner, share): (&Vec<_>, f64)| {
                mean.iter().zip(corner).map(|(a, b)| blend(a, b, share)).collect()
            };
            return self.corners.iter().zip(shares(weights)).fold(self.corners[0].clone(), step);
        }
        let within = |margin: f64| -> Vec<_> {
            (0..weights.len())
                .map(|i| {
                    blend(&self.corners[0][i], &self.corners[1][i], weights[i].clamp(margin, 1.0 - margin))
                })
                .collect()
        };
        Some(within(0.0))
            .filter(|state| self.rows.iter().all(|row| row.holds_at(state)))
            .unwrap_or_else(|| within(1e-12))
    }

    /// The weights of a state at which a direction is largest, or nearly so.
    pub fn farthest(&self, direction: &[f64]) -> Vec<f64> {
        if self.is_box {
            return direction[..self.size()].iter().map(|&d| if d > 0.0 { 1.0 } else { 0.0 }).collect();
        }
        let value = |k: &usize| self.floats[*k].iter().zip(direction).map(|(x, d)| x * d).sum::<f64>();
        let best = (0..self.size()).max_by(|a, b| value(a).total_cmp(&value(b)));
        (0..self.size()).map(|k| f64::from(Some(k) == best)).collect()
    }

    /// Displacements of a state of the set. It stays in the set if any share of each is added to it, and with
    /// the right shares `direction` becomes largest.
    pub fn moves(&self, state: &[Rational], direction: &[f64]) -> Vec<Linear> {
        let is_open = self.rows.iter().any(|row| row.relation == Relation::Lt);
        let share = Rational::ONE - if is_open { Rational::power_of_two(-30) } else { Rational::ZERO };
        let towards = |corner: &[Rational]| {
            Linear::from_dense(corner.iter().zip(state).map(|(to, from)| (to - from) * &share))
        };
        if self.is_box {
            let moves = self.corners.iter().flat_map(|corner| towards(corner).terms().to_vec());
            return moves.map(|term| Linear::from_iter([term])).collect();
        }
        let mut program = ExactLp::new(state.len(), &self.rows);
        let corner = match program.maximize(&rounded_direction(&direction[..state.len()], 30)) {
            Maximum::Finite(_) => program.vertex(),
            _ => self.exact_state(&self.farthest(direction)),
        };
        vec![towards(&corner)]
    }
}

/// The share by which each point in turn moves a running mean. The weights are raised to a power, so that a
/// few points dominate and states near the boundary are likely.
fn shares(weights: &[f64]) -> impl Iterator<Item = f64> {
    weights.iter().map(|weight| weight.powi(4)).scan(0.0, |total, weight| {
        *total += weight;
        Some(if weight > 0.0 { weight / *total } else { 0.0 })
    })
}

fn box_corners(rows: &[Constraint], dimension: usize, range: &Rational) -> Option<Vec<Vec<Rational>>> {
    let close = |ends: [Option<Rational>; 2]| match ends {
        [Some(low), Some(high)] => (low <= high).then_some((low, high)),
        [Some(low), None] => Some((low.clone(), low + range)),
        [None, Some(high)] => Some((&high - range, high)),
        [None, None] => Some((-range, range.clone())),
    };
    let (low, high) = ends(rows, dimension).into_iter().map(close).collect::<Option<(Vec<_>, Vec<_>)>>()?;
    Some(vec![low, high])
}
