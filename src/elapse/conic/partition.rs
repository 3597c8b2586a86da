//! The radial partition. Its cells are named by integers, and none is built until a run reaches it.
//!
//! The *pole* is the axis with the largest eigenvalue. In an orthant, each other axis's speed falls
//! against the pole's, so the walls `speed = tan(kπ/2K) · pole's speed` are crossed one way only.
//!
//! In a brief stay the velocity turns less along a run than it differs across the entry set. Cones would then
//! cut the set and not the runs, so a single cone is cut into *slabs* across a clock.

use std::f64::consts::FRAC_PI_2;

use super::basis::Eigenaxis;
use crate::elapse::lifting::Clock;
use crate::elapse::tuning;
use crate::geometry::HPolyhedron;
use crate::linear::{Affine, Constraint, Linear, Relation, at_most};
use crate::number::{Rational, round_up};

/// The relative error of a wall's slope. It is fixed, so that a multiple of `K` refines the partition.
const SLOPE_ERROR: f64 = 1.0 / 512.0;
/// Around rounded axes, a cone is widened by this share of its slope, and tilted past an axis by it.
const MARGIN: i64 = 2_048;
/// Rounded eigenvalues that differ by less than this share are too close to give a wall a direction.
const LEAST_GAP: f64 = 1e-4;
/// Beyond this level, an adaptive partition gets no finer.
const MAX_LEVEL: u32 = 9;

/// How finely an orthant is cut.
#[derive(Clone, Copy, Debug)]
pub enum Slicing {
    /// Every axis into this many equal angles.
    Uniform(u32),
    /// Each level doubles the cells of an orthant, and every second one slices one more axis.
    Adaptive(u32),
    /// Not at all, since slabs divide the waits.
    None,
}

impl Slicing {
    /// How many of the axes are sliced, and into how many angles.
    fn shape(self, axes: usize) -> (usize, u32) {
        match self {
            Self::Uniform(slices) => (axes, slices),
            Self::None => (0, 1),
            Self::Adaptive(0) if axes > tuning::FEW_AXES => (0, 1),
            Self::Adaptive(level) => {
                let level = level.min(MAX_LEVEL);
                let count = axes.min(2 + level as usize / 2);
                let octaves = f64::from(level + 2) / (count.max(2) - 1) as f64;
                (count, octaves.exp2().round() as u32)
            }
        }
    }
}

/// The states whose velocity lies in one cone. A run goes only to lesser cells, so this order is topological.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ConicCell {
    /// By axis: whether its velocity is not negative.
    pub rises: Vec<bool>,
    /// By axis after the pole: the two walls that the cell lies between, numbered from 0 among those in use.
    pub between: Vec<[u32; 2]>,
    /// How many walls across the clock are still ahead.
    pub slab: usize,
}

/// The faces of a cell, and the normals of its cone of velocities.
#[derive(Debug, Default)]
pub struct CellGeometry {
    /// Faces that the flow enters by, or runs along.
    pub sides: Vec<Constraint>,
    /// Faces that the flow leaves by, each with the cell beyond it.
    pub walls: Vec<(Constraint, ConicCell)>,
    /// Forms that cannot grow in the cell: the normals of the cone of velocities.
    pub falling: Vec<Linear>,
    /// The pole's position, turned so that it rises in the cell.
    pub pole: Option<Linear>,
}

#[derive(Debug)]
pub struct RadialPartition {
    /// The axes that are sliced, the pole first.
    pub axes: Vec<Eigenaxis>,
    /// The positions of the other axes.
    pub unsliced: Vec<Linear>,
    /// The number `K` of angles on each axis.
    pub slices: u32,
    /// By axis: the angles of the walls that are in use, rising from 0 to `K`. It is empty if all are.
    in_use: Vec<Vec<u32>>,
    /// In a brief stay, the form across which the waits are cut into slabs.
    pub clock: Option<Clock>,
    /// The walls across the clock, the last to be crossed first.
    pub slabs: Vec<Constraint>,
    /// Whether no sliced axis is rounded or driven by an input.
    pub is_exact: bool,
    /// By axis: whether no initial state is at rest along it, so that no later one is.
    is_moving: Vec<bool>,
    /// Whether speeds may be unbounded. The flow across a face along a rounded axis is then unbounded too.
    is_unbounded: bool,
    /// The forms that the flow does not change, and their opposites.
    conserved: Vec<Linear>,
}

impl RadialPartition {
    pub fn new(basis: &[Eigenaxis], slicing: Slicing, start: &mut HPolyhedron) -> Self {
        let (conserved, moving): (Vec<_>, Vec<_>) =
            basis.iter().partition(|a| a.velocity == Affine::default());
        let (conserved, wandering): (Vec<_>, Vec<_>) = conserved.into_iter().partition(|axis| axis.is_exact);
        let mut speeds: Vec<_> = moving.into_iter().map(|axis| (axis, top_speed(axis, start))).collect();
        // The axes along which the states go farthest are sliced first.
        let travel = |(axis, speed): &(&Eigenaxis, f64)| match axis.eigenvalue.is_negative() || *speed == 0.0
        {
            true => speed / axis.eigenvalue.abs().to_f64(),
            false => f64::INFINITY,
        };
        speeds.sort_by(|a, b| travel(b).total_cmp(&travel(a)));
        let is_unbounded =
            speeds.iter().any(|(axis, speed)| axis.eigenvalue.is_positive() || speed.is_infinite());
        let (count, slices) = slicing.shape(speeds.len());
        let unsliced = speeds
            .drain(count..)
            .map(|(axis, _)| axis)
            .chain(wandering)
            .map(|axis| axis.position.clone())
            .collect();
        speeds.sort_by(|a, b| b.0.eigenvalue.cmp(&a.0.eigenvalue));
        // Units are arbitrary, so an axis is scaled to the top speed, unless the angles are prescribed.
        let top =
            speeds.iter().map(|(_, speed)| *speed).filter(|speed| speed.is_normal()).fold(0.0, f64::max);
        let scaled = |(axis, speed): &(&Eigenaxis, f64)| {
            let is_free = matches!(slicing, Slicing::Adaptive(_)) || axis.eigenvalue.is_zero();
            let octaves =
                if is_free && speed.is_normal() { (top / speed).log2().round().min(30.0) } else { 0.0 };
            axis.scale(&Rational::power_of_two(octaves as i64))
        };
        let axes: Vec<_> = speeds.iter().map(scaled).collect();
        let is_moving = |Eigenaxis { velocity, .. }: &Eigenaxis| {
            [velocity.clone(), -velocity]
                .into_iter()
                .any(|v| start.implies(&Constraint::new(v, Relation::Lt)))
        };
        Self {
            is_moving: axes.iter().map(is_moving).collect(),
            is_exact: axes.iter().all(|axis| axis.is_exact),
            conserved: conserved.iter().flat_map(|axis| [axis.position.clone(), -&axis.position]).collect(),
            in_use: Vec::new(),
            clock: None,
            slabs: Vec::new(),
            is_unbounded,
            axes,
            unsliced,
            slices,
        }
    }

    /// One cone, cut into slabs that each take the same share of the clock's way. They double with every
    /// second level.
    pub fn of_slabs(basis: &[Eigenaxis], clock: &Clock, level: u32, start: &mut HPolyhedron) -> Self {
        let count = (f64::from(level.min(MAX_LEVEL) + 1) / 2.0).exp2().round() as u32;
        let clock = clock.divided(count);
        let wall = |slab| {
            at_most(&clock.form, round_up(clock.start + clock.travel * f64::from(slab), clock.travel / 16.0))
        };
        let slabs = (1..count).rev().filter_map(wall).collect();
        Self { slabs, clock: Some(clock), ..Self::new(basis, Slicing::None, start) }
    }

    /// Puts all walls out of use but the one in the middle of each axis.
    pub fn coarsen(&mut self) {
        self.in_use = vec![vec![0, self.slices / 2, self.slices]; self.axes.len()];
    }

    /// Puts the walls through the middle of some cells to use, and says whether there were any. That
    /// renumbers the walls.
    pub fn bisect<'c>(&mut self, cells: impl Iterator<Item = &'c ConicCell>) -> bool {
        let mut in_use = self.in_use.clone();
        for (axis, &[low, high]) in cells.flat_map(|cell| (1..).zip(&cell.between)) {
            let middle = self.angle(axis, low).midpoint(self.angle(axis, high));
            if let Err(at) = in_use[axis].binary_search(&middle) {
                in_use[axis].insert(at, middle);
            }
        }
        std::mem::replace(&mut self.in_use, in_use) != self.in_use
    }

    /// The number of an axis's last wall, which is that of its slices.
    pub fn last_wall(&self, axis: usize) -> u32 {
        self.in_use.get(axis).map_or(self.slices, |angles| angles.len() as u32 - 1)
    }

    /// The angle of a wall, in multiples of `π/2K`.
    fn angle(&self, axis: usize, wall: u32) -> u32 {
        self.in_use.get(axis).map_or(wall, |angles| angles[wall as usize])
    }

    /// Whether the flow crosses an axis's walls. With the pole's own eigenvalue it runs along them.
    pub fn is_crossed(&self, axis: usize) -> bool {
        let pole = &self.axes[0].eigenvalue;
        let own = &self.axes[axis].eigenvalue;
        let least = if self.is_exact { 0.0 } else { LEAST_GAP * pole.abs().to_f64() };
        (pole - own).to_f64() > least
    }

    fn slope(&self, axis: usize, wall: u32) -> Rational {
        let step = FRAC_PI_2 / f64::from(self.slices);
        let slope = (step * f64::from(self.angle(axis, wall))).tan();
        Rational::near(slope, slope * SLOPE_ERROR.min(step / 8.0)).unwrap_or_default()
    }

    /// An axis, turned so that its velocity in the cell is not negative.
    fn turned(&self, cell: &ConicCell, axis: usize) -> Eigenaxis {
        self.axes[axis].scale(&Rational::from(if cell.rises[axis] { 1 } else { -1 }))
    }

    /// The constraint that an axis's speed is at least the wall's share of the pole's.
    pub fn above(&self, cell: &ConicCell, axis: usize, wall: u32) -> Constraint {
        above(&self.turned(cell, axis), &self.turned(cell, 0), &self.slope(axis, wall))
    }

    pub fn geometry(&self, cell: &ConicCell) -> CellGeometry {
        let axes: Vec<_> = (0..self.axes.len()).map(|axis| self.turned(cell, axis)).collect();
        let mut geometry = CellGeometry {
            falling: self.conserved.clone(),
            pole: axes.first().map(|axis| axis.position.clone()),
            ..CellGeometry::default()
        };
        for (axis, &is_moving) in axes.iter().zip(&self.is_moving) {
            geometry
                .sides
                .push(Constraint::new(-&axis.velocity, if is_moving { Relation::Lt } else { Relation::Le }));
            geometry.falling.push(-&axis.position);
        }
        let margin = if self.is_exact { Rational::ZERO } else { Rational::new(1, MARGIN) };
        for (index, &[low, high]) in cell.between.iter().enumerate() {
            let axis = &axes[index + 1];
            let pole = &axes[0];
            let lag =
                |slope: &Rational| pole.position.scale(slope).add_scaled(&-Rational::ONE, &axis.position);
            if high < self.last_wall(index + 1) {
                let slope = self.slope(index + 1, high);
                geometry.sides.push(above(axis, pole, &slope).reversed());
                geometry.falling.push(-&lag(&(slope * (Rational::ONE + &margin))));
            }
            if low > 0 {
                let slope = self.slope(index + 1, low);
                let mut beyond = cell.clone();
                beyond.between[index] = [low - 1, low];
                match self.is_crossed(index + 1) {
                    true => geometry.walls.push((above(axis, pole, &slope), beyond)),
                    false => geometry.sides.push(above(axis, pole, &slope)),
                }
                geometry.falling.push(lag(&(slope * (Rational::ONE - &margin))));
            } else if !self.is_exact && self.is_unbounded {
                // The flow may cross the face of a rounded axis, but not a face that is tilted past it.
                geometry.sides.push(above(axis, pole, &-&margin));
                geometry.falling.push(lag(&(-&margin - &margin)));
            }
        }
        if let Some(slab) = cell.slab.checked_sub(1) {
            geometry.walls.push((self.slabs[slab].clone(), ConicCell { slab, ..cell.clone() }));
        }
        geometry.sides.retain(|side| side.truth().is_none());
        geometry
    }
}

fn above(axis: &Eigenaxis, pole: &Eigenaxis, slope: &Rational) -> Constraint {
    Constraint::new(&pole.velocity.scale(slope) - &axis.velocity, Relation::Le)
}

fn top_speed(axis: &Eigenaxis, start: &mut HPolyhedron) -> f64 {
    let highest = |velocity: Affine| start.estimate(&velocity.linear) + velocity.constant.to_f64();
    [axis.velocity.clone(), -&axis.velocity].into_iter().map(highest).fold(0.0, f64::max)
}
