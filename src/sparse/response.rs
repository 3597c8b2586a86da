//! The ranges of a few directions in each time step of a sparse flow.
//!
//! With the start in the box `c + Σ gₖ·pₖ` and the inputs `bₖ·uₖ(t)`, where `|pₖ|, |uₖ| ≤ 1`, a direction `d` is within
//! `Σ |d·exp(M·t)·gₖ| + Σ ∫|d·exp(M·s)·bₖ| ds` of `d·exp(M·t)·c`. So all that is needed is the table of the products
//! `d·exp(M·t)·g`, of the directions with the *columns* `c`, `gₖ` and `bₖ`. Whichever side has fewer vectors is carried
//! through time, the directions backward by `Mᵀ` or the columns forward by `M`. The others are multiplied with each term
//! of the series. That gives each product as a polynomial in the share `σ` of the step, with a bound on its error.

use std::sync::Arc;

use super::flow::{SparseFlow, float};
use super::series::{Series, Solution, norm};
use super::stencil::transposed;
use crate::flowpipe::{Dynamics, EnclosureError};
use crate::limits::{Budget, check_entries, work};
use crate::linear::Linear;
use crate::number::matrix::{HUGE, larger, raised, rounding};
use crate::number::{Interval, Rational};

/// A vector by its entries that are not zero, each of which is within a few roundings of the true one.
type Entries = Vec<(usize, f64)>;

/// One product over one step.
#[derive(Clone, Copy, Debug, Default)]
struct Chord {
    first: f64,
    last: f64,
    /// A bound on the distance of the polynomial from the line between those two.
    bend: f64,
    /// A bound on the distance of the true product from the polynomial, which also covers the rounding of the others.
    error: f64,
}

/// What stays the same in all steps.
#[derive(Debug)]
struct Table {
    series: Series,
    /// Whether the directions are carried, and not the columns.
    is_backward: bool,
    /// The vectors that are not carried, each with a bound on its norm, and one on its product with the error that a defect
    /// of one can cause.
    others: Vec<(Entries, [f64; 2])>,
    /// The variable of each generator, and the choice of each input. The centre is the first column, and these follow.
    generators: Vec<usize>,
    inputs: Vec<usize>,
}

/// The waits from a box, up to some time.
#[derive(Clone, Debug)]
pub struct Response {
    table: Arc<Table>,
    carried: Vec<Solution>,
    /// For each direction: a bound on the effect of the inputs so far, and how much of that may be error.
    input_effects: Vec<[f64; 2]>,
}

/// What one step has shown of each direction.
#[derive(Debug)]
pub struct StepRanges {
    /// Each contains the direction's values throughout the step.
    pub throughout: Vec<Interval>,
    /// Estimates of the lowest and the highest value that some wait has at the step's end.
    pub attained: Vec<Interval>,
    table: Arc<Table>,
    /// By carried vector, and then by other vector.
    chords: Vec<Vec<Chord>>,
}

impl StepRanges {
    fn chord(&self, direction: usize, column: usize) -> Chord {
        if self.table.is_backward { self.chords[direction][column] } else { self.chords[column][direction] }
    }

    /// Each variable that has a range at the start, with whether a higher start raises the direction at the step's end.
    pub fn raising_starts(&self, direction: usize) -> impl Iterator<Item = (usize, bool)> {
        (1..)
            .zip(&self.table.generators)
            .map(move |(column, i)| (*i, self.chord(direction, column).last > 0.0))
    }

    /// Each choice that has a range, with whether a higher value raises the direction as much later as this step is. A
    /// choice is left out where its effect cannot be told from zero.
    pub fn raising_choices(&self, direction: usize) -> impl Iterator<Item = (usize, bool)> {
        (1 + self.table.generators.len()..).zip(&self.table.inputs).filter_map(move |(column, choice)| {
            let Chord { first, last, error, .. } = self.chord(direction, column);
            ((first + last).abs() > error).then_some((*choice, first + last > 0.0))
        })
    }
}

impl Response {
    /// `start` gives the range of a variable. The steps together may last for at most the `span`, which must be positive.
    /// The flow must be affine, and the directions must mention only its variables.
    pub fn new(
        dynamics: &Dynamics,
        mut start: impl FnMut(usize) -> Interval,
        directions: &[&Linear],
        span: f64,
        budget: &Budget,
    ) -> Result<Self, EnclosureError> {
        let flow =
            SparseFlow::new(&dynamics.flow, directions.iter().flat_map(|it| it.support()), span, budget)?;
        let columns_of_flow = transposed(&flow.rows);
        let mut centre = Entries::new();
        let mut generators = Vec::new();
        let mut inputs = Vec::new();
        for (at, (&i, unit)) in flow.tracked.iter().zip(&flow.units).enumerate() {
            let choice = i.checked_sub(dynamics.dimension);
            let range = match choice {
                None => start(i),
                Some(choice) if choice == dynamics.flow.choices.len() => Interval::point(1.0),
                Some(choice) => dynamics
                    .range(choice)
                    .map_or(Interval::ALL, |(low, high)| low.enclosure().hull(high.enclosure())),
            };
            if range.is_empty() || !range.magnitude().lt(&HUGE) {
                return Err(EnclosureError::OutOfRange);
            }
            centre.extend((range != Interval::ZERO).then(|| (at, range.center() / unit)));
            // A start that is all but a point is within the few roundings by which the centre may be off.
            if range.width() <= if choice.is_some() { 0.0 } else { 4.0 * f64::EPSILON * range.magnitude() } {
                continue;
            }
            let radius = raised(range.radius() / unit, 0);
            match choice {
                None => generators.push((i, vec![(at, radius)])),
                Some(choice) => inputs
                    .push((choice, columns_of_flow[at].iter().map(|&(j, it)| (j, it * radius)).collect())),
            }
        }
        let (generators, of_generators): (Vec<_>, Vec<_>) = generators.into_iter().unzip();
        let (inputs, of_inputs): (Vec<_>, Vec<Entries>) = inputs.into_iter().unzip();
        let columns = [vec![centre], of_generators, of_inputs].concat();
        let term = |(i, c): &(usize, Rational)| {
            let at = flow.entry(*i).ok_or(EnclosureError::OutOfRange)?;
            Ok((at, float(c)? * flow.units[at]))
        };
        let rows = directions.iter().map(|it| it.terms().iter().map(term).collect());
        let rows = rows.collect::<Result<Vec<Entries>, EnclosureError>>()?;

        let is_backward = rows.len() <= columns.len();
        let (carried, others) = if is_backward { (rows, columns) } else { (columns, rows) };
        check_entries(carried.len() * flow.tracked.len().max(others.len()))?;
        let with_norm = |entries: Entries| {
            let size = norm(&Vec::from_iter(entries.iter().map(|it| it.1)));
            let by_rows =
                || raised(entries.iter().map(|&(i, it)| it.abs() * flow.growth.rows[i]).sum(), entries.len());
            let gain =
                raised(size * flow.growth.whole, 0).min(if is_backward { f64::INFINITY } else { by_rows() });
            (entries, [size, gain])
        };
        let table = Table {
            series: Series::new(if is_backward { &columns_of_flow } else { &flow.rows }),
            is_backward,
            others: others.into_iter().map(with_norm).collect(),
            generators,
            inputs,
        };
        Ok(Self {
            table: table.into(),
            carried: carried.iter().map(|entries| Solution::new(flow.tracked.len(), entries)).collect(),
            input_effects: vec![[0.0; 2]; directions.len()],
        })
    }

    /// The longest step that is worth taking.
    pub fn longest_step(&self) -> f64 {
        self.table.series.longest_step()
    }

    /// About the work of the steps that last for this long.
    pub fn work(&self, time: f64) -> f64 {
        let products: usize = self.table.others.iter().map(|(entries, _)| 3 + entries.len()).sum();
        let terms = 32.0 * time / self.longest_step();
        self.carried.len() as f64 * (self.table.series.work(time) + terms * products as f64)
    }

    /// Moves on by a positive length.
    pub fn step(&mut self, length: f64) -> Result<StepRanges, EnclosureError> {
        let table = &self.table;
        let chords = work::side_by_side(self.carried.iter_mut().collect(), |it| table.chords(it, length));
        let chords = chords.into_iter().collect::<Result<_, _>>()?;
        let mut ranges =
            StepRanges { throughout: Vec::new(), attained: Vec::new(), table: table.clone(), chords };
        let first_input = 1 + table.generators.len();
        let columns = first_input + table.inputs.len();
        for (direction, [effect, doubt]) in self.input_effects.iter_mut().enumerate() {
            for column in first_input..columns {
                let Chord { first, last, bend, error } = ranges.chord(direction, column);
                *effect = raised(*effect + length * (0.5 * (first.abs() + last.abs()) + bend + error), 0);
                let crossing = if first * last < 0.0 { first.abs().min(last.abs()) } else { 0.0 };
                *doubt += length * (crossing + 2.0 * (bend + error));
            }
            // The sum of the magnitudes of lines is convex, so it is largest at an end of the step.
            let centre = ranges.chord(direction, 0);
            let mut radii = [0.0; 2];
            let mut slack = centre.bend + centre.error;
            for Chord { first, last, bend, error } in (1..first_input).map(|it| ranges.chord(direction, it)) {
                radii = [radii[0] + first.abs(), radii[1] + last.abs()];
                slack += bend + error;
            }
            let [early, late] =
                radii.map(|radius| larger(raised(radius + slack + *effect, 2 * columns), 0.0));
            if !(early + late + centre.first.abs() + centre.last.abs()).lt(&HUGE) {
                return Err(EnclosureError::OutOfRange);
            }
            ranges
                .throughout
                .push(Interval::ball(centre.first, early).hull(Interval::ball(centre.last, late)));
            ranges.attained.push(Interval::ball(centre.last, (radii[1] + *effect - *doubt).max(0.0)));
        }
        Ok(ranges)
    }
}

impl Table {
    /// Moves one carried vector on, and gives its product with each of the others.
    fn chords(&self, solution: &mut Solution, length: f64) -> Result<Vec<Chord>, EnclosureError> {
        let mut chords = vec![Chord::default(); self.others.len()];
        let size = norm(&solution.state);
        let mut terms = 0;
        let travel = self.series.step(solution, length, |degree, term| {
            // This bounds `σ − σʲ`, where `j` is the degree.
            let sag = (degree.saturating_sub(1) as f64 / 4.0).min(1.0);
            for (chord, (entries, _)) in chords.iter_mut().zip(&self.others) {
                let coefficient: f64 = entries.iter().map(|&(i, entry)| entry * term[i]).sum();
                chord.first = if degree == 0 { coefficient } else { chord.first };
                chord.last += coefficient;
                chord.bend += sag * coefficient.abs();
            }
            terms += 1;
        })?;
        for (chord, (entries, [norm, gain])) in chords.iter_mut().zip(&self.others) {
            work::charge(terms * (3 + entries.len()));
            let of_products = 3.0 * rounding(entries.len() + terms) * (size + travel);
            chord.error = raised(gain * solution.defect + norm * of_products, 0);
        }
        Ok(chords)
    }
}
