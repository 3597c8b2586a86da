//! Jumps that a run could add: into another mode for a while, and back.
//!
//! Following the flow `g` in place of `f` for a short time changes a form at the rate `λ·(g(x) − f(x))`. This
//! is the mode insertion gradient. It finds the switching that makes stable modes unstable.

use std::sync::Arc;

use super::adjoint::Piece;
use crate::limits::work;
use crate::number::matrix::{Vector, add_scaled};
use crate::simulate::{Exit, SimulatedMode, Simulator, Timing, Visit};

/// The most ways out of one visit that are considered.
const MAX_WAYS: usize = 8;

/// A jump that changes no variable and is enabled for some time, with another such jump that leads back.
pub struct Way {
    /// An index into the windows of the visit's stay.
    window: usize,
    other: Arc<SimulatedMode>,
    /// An index into the other mode's sampled jumps.
    back: usize,
}

/// A stretch of time in which the other mode of a way would lower the first form.
pub struct Detour {
    pub visit: usize,
    /// The jumps at the two ends of the stretch.
    exits: [Exit; 2],
    /// What it would add to each form.
    pub effects: Vector,
}

impl Detour {
    /// The jumps for a share of the stretch, about its middle.
    pub fn exits(&self, share: f64) -> [Exit; 2] {
        let [mut out, mut back] = self.exits.clone();
        let spared = 0.5 * (1.0 - share) * (back.time - out.time);
        out.time += spared;
        back.time -= spared;
        [out, back]
    }
}

pub fn ways(simulator: &Simulator<'_>, Visit { simulated, stay, .. }: &Visit) -> Vec<Way> {
    let way = |window: usize| {
        let out = Some(&simulated.jumps[stay.windows[window].index]).filter(|out| out.keeps_state())?;
        let other = simulator.mode(&simulated.mode.jumps[out.jump].target).ok()?;
        let back = other
            .jumps
            .iter()
            .position(|back| back.keeps_state() && other.mode.jumps[back.jump].target == simulated.mode.id)?;
        (other.mode.flow != simulated.mode.flow).then_some(Way { window, other, back })
    };
    let lasts = |window: &usize| stay.windows[*window].first.time < stay.windows[*window].last.time;
    (0..stay.windows.len()).filter(lasts).filter_map(way).take(MAX_WAYS).collect()
}

/// The detours from a visit, in the order of time. Each of its `pieces` takes the way that is best there.
pub fn detours(visit: &Visit, ways: &[Way], pieces: &[Piece]) -> Vec<Detour> {
    let mut detours = Vec::<Detour>::new();
    let mut last_way = None;
    for piece in pieces {
        let options = ways.iter().enumerate().filter_map(|(k, way)| Some((k, effects(visit, way, piece)?)));
        let best = options.filter(|(_, effects)| effects[0] < 0.0).min_by(|a, b| a.1[0].total_cmp(&b.1[0]));
        let before = std::mem::replace(&mut last_way, best.as_ref().map(|(k, _)| *k));
        let Some((k, effects)) = best else { continue };
        let end = piece.from + piece.length;
        if let Some(detour) = detours.last_mut().filter(|_| before == Some(k)) {
            detour.exits[1].time = end;
            add_scaled(&mut detour.effects, 1.0, &effects);
        } else {
            let Way { window, other, back } = &ways[k];
            let exit = |from: &SimulatedMode, index, time| Exit {
                mode: from.mode.id.clone(),
                index,
                time,
                timing: Timing::Due,
            };
            let exits = [
                exit(&visit.simulated, visit.stay.windows[*window].index, piece.from),
                exit(other, *back, end),
            ];
            detours.push(Detour { visit: piece.visit, exits, effects });
        }
    }
    detours
}

/// What a way adds to each form during a piece, if it is open there. The other flow keeps the values of the
/// choices that both have.
fn effects(Visit { simulated, stay, began, .. }: &Visit, way: &Way, piece: &Piece) -> Option<Vector> {
    let n = simulated.variables();
    let window = &stay.windows[way.window];
    let middle = Some(piece.from + 0.5 * piece.length - began).filter(|middle| {
        (window.first.time..window.last.time).contains(middle) && !piece.costates.is_empty()
    })?;
    let motion = simulated.motion.as_deref()?;
    work::charge(motion.work(middle));
    let z = stay.at(motion, middle)?.z;
    let own = &simulated.mode.flow.as_ref()?.choices;
    let values = way.other.mode.flow.as_ref()?.choices.iter().zip(way.other.choices.samples.first()?);
    let values = values.map(|(choice, middle)| {
        own.iter().position(|own| own == choice).map_or(middle.to_f64(), |k| z[n + k])
    });
    let other: Vec<_> = z[..n].iter().copied().chain(values).chain([1.0]).collect();
    let mut change = way.other.motion.as_ref()?.rate(&other);
    add_scaled(&mut change[..n], -1.0, &motion.rate(&z)[..n]);
    let effect =
        |costate: &Vector| piece.length * costate.iter().zip(&change[..n]).map(|(c, v)| c * v).sum::<f64>();
    Some(piece.costates.iter().map(effect).collect())
}
