//! The linear model of a run around one approach, and the best change of the run by that model.
//!
//! Each *move* takes one decision as far as it may go in one direction: a coordinate of the start, an input
//! during one piece, the time of a jump, the values of its reset, or a detour. A linear program gives each a share. It
//! lowers the most urgent row of the target, and keeps the others satisfied.

use super::adjoint::{Gradient, Piece};
use super::aim::Approach;
use super::detours::{Detour, detours, ways};
use crate::limits::work;
use crate::linear::{CubeLp, Linear};
use crate::number::Rational;
use crate::number::matrix::Vector;
use crate::simulate::{Script, Simulator, StartSet, Timing, Trace, Visit, Window};

/// The most rows of a target that the model includes.
const MAX_ROWS: usize = 8;
/// A move is left out if it does less than this share of what the best one does for each row. That keeps
/// inputs from switching where it no longer matters.
const NEGLIGIBLE: f64 = 1e-7;
/// The program tries to satisfy a row by this share of what all moves can do to it.
const ROW_MARGIN: f64 = 1e-4;

enum Change {
    Start(Linear),
    Input {
        piece: usize,
        choice: usize,
        by: f64,
    },
    Delay {
        visit: usize,
        by: f64,
    },
    /// The same jump with other values for its choices, as an index into the mode's sampled jumps.
    Reset {
        visit: usize,
        index: usize,
    },
    Detour(Box<Detour>),
}

struct Move {
    change: Change,
    /// What it adds to each row.
    effects: Vector,
}

pub struct LinearModel {
    /// The value of each row at the approach. The first is the most urgent.
    values: Vec<f64>,
    pieces: Vec<Piece>,
    moves: Vec<Move>,
    /// The number of steps that the adjoint sweep took.
    pub steps: usize,
}

impl LinearModel {
    /// The model of the run `trace`, which starts at `state`.
    pub fn new(
        simulator: &Simulator<'_>,
        start_set: &StartSet,
        state: &[Rational],
        trace: &Trace,
        approach: &Approach,
        resolution: f64,
        max_steps: usize,
    ) -> Option<Self> {
        let mut rows = approach.target.ranked(&approach.event.z);
        rows.truncate(MAX_ROWS);
        let values: Vec<_> = rows.iter().map(|row| row.form.snapped(&approach.event.z)).collect();
        let gap = *values.first()?;
        let ways: Vec<_> =
            trace.visits[..=approach.visit].iter().map(|visit| ways(simulator, visit)).collect();
        let gradient =
            Gradient::new(trace, approach, &rows, |visit| !ways[visit].is_empty(), resolution, max_steps)?;
        let descent: Vec<_> = gradient.start[0].iter().map(|slope| -slope).collect();
        let of_start = |by: Linear| Move {
            effects: gradient.start.iter().map(|slopes| by.evaluate_f64(slopes)).collect(),
            change: Change::Start(by),
        };
        let mut moves: Vec<_> = start_set.moves(state, &descent).into_iter().map(of_start).collect();
        moves.extend(input_moves(trace, &gradient.pieces, gap));
        moves.extend((0..approach.visit).flat_map(|visit| jump_moves(trace, approach, &gradient, visit)));
        for pieces in gradient.pieces.chunk_by(|a, b| a.visit == b.visit) {
            let found = detours(&trace.visits[pieces[0].visit], &ways[pieces[0].visit], pieces);
            moves.extend(
                found
                    .into_iter()
                    .map(|it| Move { effects: it.effects.clone(), change: Change::Detour(it.into()) }),
            );
        }
        moves.retain(|it| it.effects.iter().all(|effect| effect.is_finite()));
        let largest = |row: usize| moves.iter().map(|it| it.effects[row].abs()).fold(0.0, f64::max);
        let floors: Vec<_> = (0..values.len()).map(|row| NEGLIGIBLE * largest(row)).collect();
        moves.retain(|it| it.effects.iter().zip(&floors).any(|(effect, floor)| *effect < -floor));
        work::charge(100 * (moves.len() + state.len()) * values.len());
        Some(Self { values, pieces: gradient.pieces, moves, steps: gradient.steps })
    }

    /// The best share of each move, up to `trust`. If no shares satisfy the other rows, they lower the sum of
    /// all that fail.
    pub fn shares(&self, trust: f64) -> Vec<f64> {
        let half = 0.5 * trust;
        let effects = |row: usize| self.moves.iter().map(move |it| half * it.effects[row]);
        let largest = effects(0).fold(f64::MIN_POSITIVE, |largest, effect| largest.max(effect.abs()));
        let mut program = CubeLp::default();
        for margin in [ROW_MARGIN, 0.0] {
            program.reset(self.moves.len());
            for (row, value) in self.values.iter().enumerate().skip(1) {
                let reach: f64 = effects(row).map(f64::abs).sum();
                let room = -value - effects(row).sum::<f64>() - margin * reach;
                if room < reach {
                    work::charge(self.moves.len().pow(2));
                    program.push(effects(row), room);
                }
            }
            // Each move has a small cost, so that one which serves no purpose is not made.
            if program.maximize(effects(0).map(|effect| -effect / largest - NEGLIGIBLE)) {
                return program.point().iter().map(|coordinate| half * (coordinate + 1.0)).collect();
            }
        }
        let on_failed = |it: &Move| -> f64 {
            it.effects
                .iter()
                .zip(&self.values)
                .filter(|(_, value)| **value > 0.0)
                .map(|(effect, _)| effect)
                .sum()
        };
        self.moves.iter().map(|it| if on_failed(it) < 0.0 { trust } else { 0.0 }).collect()
    }

    /// By how much the model expects some shares to lower the rows that fail.
    pub fn expected_gain(&self, shares: &[f64]) -> f64 {
        let change = |row: usize| {
            self.moves.iter().zip(shares).map(|(it, share)| share * it.effects[row]).sum::<f64>()
        };
        (0..self.values.len()).filter(|&row| self.values[row] > 0.0).map(|row| -change(row)).sum()
    }

    /// The run up to the approach, changed by a share of each move.
    pub fn script(&self, state: &[Rational], trace: &Trace, approach: &Approach, shares: &[f64]) -> Script {
        let mut script = Script::idle(trace.visits[0].simulated.mode.id.clone(), state.to_vec());
        script.exits = trace.visits[..approach.visit].iter().filter_map(Visit::scripted_exit).collect();
        let mut inputs: Vec<_> = self.pieces.iter().map(|piece| inputs(trace, piece)).collect();
        let mut added = vec![Vec::new(); approach.visit + 1];
        for (Move { change, .. }, &share) in self.moves.iter().zip(shares).filter(|(_, share)| **share > 0.0)
        {
            match *change {
                Change::Start(ref by) => {
                    let share = Rational::near(share, 1e-9 * share).unwrap_or_default().min(Rational::ONE);
                    by.terms().iter().for_each(|(i, by)| script.state[*i] += by * &share);
                }
                Change::Input { piece, choice, by } => inputs[piece][choice] += share * by,
                Change::Delay { visit, by } => {
                    script.exits[visit].time += share * by;
                    script.exits[visit].timing = Timing::Due;
                }
                Change::Reset { visit, index } if share > 0.5 => script.exits[visit].index = index,
                Change::Reset { .. } => {}
                Change::Detour(ref detour) => added[detour.visit].extend(detour.exits(share)),
            }
        }
        added.iter_mut().zip(script.exits).for_each(|(added, exit)| added.push(exit));
        script.exits = added.concat();
        for (piece, values) in self.pieces.iter().zip(inputs) {
            let choices = trace.visits[piece.visit].simulated.mode.flow.iter().flat_map(|flow| &flow.choices);
            choices.zip(values).for_each(|(choice, value)| script.set(*choice, piece.from, value));
        }
        work::charge(100 * (self.pieces.len() + self.moves.len()));
        script
    }
}

/// The values of the flow's choices during a piece.
fn inputs(trace: &Trace, piece: &Piece) -> Vector {
    let Visit { simulated, stay, .. } = &trace.visits[piece.visit];
    Vector::from_slice(&stay.choices[piece.wait].0.z[simulated.variables()..simulated.one])
}

/// The moves of each input to the ends of its range. Those with no end go as far as it takes them, together,
/// to close twice the `gap`.
fn input_moves(trace: &Trace, pieces: &[Piece], gap: f64) -> Vec<Move> {
    let mut open = Vec::new();
    for (index, piece) in pieces.iter().enumerate() {
        for (choice, value) in inputs(trace, piece).into_iter().enumerate() {
            let (low, high) = trace.visits[piece.visit].simulated.choices.range(choice);
            open.extend(
                [low, high].into_iter().filter(|end| *end != value).map(|end| (index, choice, end - value)),
            );
        }
    }
    let endless = open.iter().filter(|(.., by)| by.is_infinite());
    let gain: f64 =
        endless.map(|&(piece, choice, by)| (-by.signum() * pieces[piece].gains[0][choice]).max(0.0)).sum();
    let reach = (2.0 * gap / gain).log2().ceil().exp2();
    let of_input = |(piece, choice, by): (usize, usize, f64)| {
        let by = if by.is_finite() { by } else { reach.copysign(by) };
        let effects = pieces[piece].gains.iter().map(|gains| gains[choice] * by).collect();
        Move { change: Change::Input { piece, choice, by }, effects }
    };
    open.into_iter().map(of_input).collect()
}

/// The moves of the jump that ends a visit. Its time moves within its window, by at most half of the visit
/// that this shortens.
fn jump_moves(trace: &Trace, approach: &Approach, gradient: &Gradient, index: usize) -> Vec<Move> {
    let visit = &trace.visits[index];
    let Visit { simulated, until, .. } = visit;
    let Some(window) = visit.window() else { return Vec::new() };
    let slopes = &gradient.jumps[index];
    let next = if index + 1 == approach.visit { &approach.event } else { &trace.visits[index + 1].until };
    let longest = if next.time > 0.0 { next.time } else { until.time };
    let earlier = (window.first.time - until.time).max(-0.5 * until.time);
    let later = (window.last.time - until.time).min(0.5 * longest);
    let delays = [earlier, later].into_iter().filter(|by| *by != 0.0).map(|by| Move {
        change: Change::Delay { visit: index, by },
        effects: slopes.delay.iter().map(|slope| slope * by).collect(),
    });
    let taken = &simulated.jumps[window.index];
    let is_open = |other: &&Window| {
        simulated.jumps[other.index].jump == taken.jump
            && (other.first.time..=other.last.time).contains(&until.time)
    };
    let reset = |other: &Window| {
        let [new, old] = [&simulated.jumps[other.index], taken].map(|jump| jump.reset_at(&until.z));
        let pairs = || new.iter().zip(old.iter());
        let effect = |after: &Vector| {
            pairs().map(|((i, new), (_, old))| after[*i] * (new.at(&until.z) - old.at(&until.z))).sum()
        };
        Move {
            change: Change::Reset { visit: index, index: other.index },
            effects: slopes.after.iter().map(effect).collect(),
        }
    };
    let best = visit
        .stay
        .windows
        .iter()
        .filter(is_open)
        .map(reset)
        .min_by(|a, b| a.effects[0].total_cmp(&b.effects[0]));
    delays.chain(best).collect()
}
