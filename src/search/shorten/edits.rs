//! The ways in which a script is made shorter or simpler. Each applies to a range of the things that it counts.

use std::collections::BTreeSet;
use std::ops::Range;

use super::digits::{decimal, neighbours, rounded};
use super::draft::{Draft, is_scripted};
use crate::linear::Constraint;
use crate::model::{Choice, ModeId};
use crate::number::Rational;
use crate::simulate::{Script, Signal, Simulator, Timing, ends};

/// A run's time is divided into this many equal stretches, beside those between the switches of its inputs.
const STRETCHES: usize = 16;
/// Numbers are rounded to at most this many significant digits.
const MAX_DIGITS: usize = 4;

#[derive(Clone, Copy)]
pub enum Edit {
    /// Leaves out all but the end of the run. Such runs are short, and so cheap to try.
    KeepEnd,
    /// Leaves out some visits, from one in a mode to another in the same mode.
    SkipVisits,
    /// Leaves out some stretches of time, if they begin and end in the same mode.
    SkipTime,
    /// Gives some pieces of the inputs one value: that of a neighbour, zero, or an end of the range.
    HoldInputs,
    /// Lets some jumps make the same choices.
    HoldChoices,
    /// Takes some jumps only if they are forced, or else as early or as late as possible.
    MoveJumps,
    /// Moves some start values to an end of their range.
    MoveStart,
    RoundStart,
    /// Rounds the times or the values of some pieces of the inputs.
    RoundInputs,
    /// Rounds the times of some jumps that are within their windows.
    RoundJumps,
}

/// A place in a run at which it can be cut.
struct Mark<'a> {
    time: f64,
    mode: &'a ModeId,
    /// How many of the script's exits lie before it.
    exits: usize,
}

impl Edit {
    pub const STRUCTURAL: [Self; 7] = [
        Self::KeepEnd,
        Self::HoldInputs,
        Self::HoldChoices,
        Self::MoveJumps,
        Self::SkipVisits,
        Self::SkipTime,
        Self::MoveStart,
    ];
    pub const ROUNDING: [Self; 3] = [Self::RoundStart, Self::RoundInputs, Self::RoundJumps];

    /// How many things there are to apply it to.
    pub fn size(self, draft: &Draft, initial: &[Constraint]) -> usize {
        let script = &draft.script;
        match self {
            Self::KeepEnd | Self::SkipVisits | Self::SkipTime if !draft.has_decisions => 0,
            Self::KeepEnd => 1,
            Self::SkipVisits => draft.visits() - 1,
            Self::SkipTime => time_marks(draft).len().saturating_sub(1),
            Self::HoldInputs | Self::RoundInputs => {
                script.signals.iter().map(|signal| signal.values.len()).sum()
            }
            Self::HoldChoices | Self::MoveJumps | Self::RoundJumps => script.exits.len(),
            Self::MoveStart | Self::RoundStart => free_variables(initial, script.state.len()).len(),
        }
    }

    /// The scripts that it makes of a draft. There are none if the range is no longer there.
    pub fn apply(
        self,
        simulator: &Simulator<'_>,
        draft: &Draft,
        initial: &[Constraint],
        range: Range<usize>,
    ) -> Vec<Script> {
        let script = &draft.script;
        if range.end > self.size(draft, initial) {
            return Vec::new();
        }
        let edited = |change: &dyn Fn(&mut Script)| {
            let mut edited = script.clone();
            change(&mut edited);
            edited
        };
        let mut scripts = match self {
            Self::KeepEnd => {
                let marks = if script.signals.is_empty() { visit_marks(draft) } else { time_marks(draft) };
                let kept = (0..).map(|level| 1 << level).take_while(|kept| *kept < marks.len());
                kept.filter_map(|kept| skip(script, &marks, 0..marks.len() - kept)).collect()
            }
            Self::SkipVisits => Vec::from_iter(skip(script, &visit_marks(draft), range)),
            Self::SkipTime => Vec::from_iter(skip(script, &time_marks(draft), range)),
            Self::HoldInputs => {
                let hold =
                    |option| with_pieces(script, &range, |signal, own| hold(draft, signal, own, option));
                (0..5).map(hold).collect()
            }
            Self::HoldChoices => hold_choices(simulator, script, range),
            Self::MoveJumps if draft.trace.visits.iter().all(|visit| !visit.has_leeway()) => Vec::new(),
            Self::MoveJumps => {
                let timed = |timing| {
                    edited(&|it| it.exits[range.clone()].iter_mut().for_each(|exit| exit.timing = timing))
                };
                vec![
                    edited(&|it| drop(it.exits.drain(range.clone()))),
                    timed(Timing::Opening),
                    timed(Timing::Closing),
                ]
            }
            Self::MoveStart => {
                let moved =
                    |side: usize| with_start(script, initial, &range, |_, ends| [ends[side].clone(), None]);
                (0..2).filter_map(moved).collect()
            }
            Self::RoundStart => {
                let round = |digits| {
                    with_start(script, initial, &range, |value, _| {
                        neighbours(value.to_f64(), digits).map(decimal)
                    })
                };
                (0..=MAX_DIGITS).filter_map(round).collect()
            }
            Self::RoundInputs => {
                let round = |(digits, is_time)| {
                    with_pieces(script, &range, |signal, own| round_pieces(signal, own, digits, is_time))
                };
                (1..=MAX_DIGITS).flat_map(|digits| [(digits, true), (digits, false)]).map(round).collect()
            }
            Self::RoundJumps => {
                let round = |digits| {
                    edited(&|it| {
                        let due =
                            it.exits[range.clone()].iter_mut().filter(|exit| exit.timing == Timing::Due);
                        due.for_each(|exit| exit.time = rounded(exit.time, digits));
                    })
                };
                (1..=MAX_DIGITS).map(round).collect()
            }
        };
        scripts.retain(|edited| edited != script);
        scripts.dedup();
        scripts
    }
}

/// The beginning of each visit.
fn visit_marks(draft: &Draft) -> Vec<Mark<'_>> {
    let mut marks = Vec::new();
    let mut exits = 0;
    for visit in &draft.trace.visits {
        marks.push(Mark { time: visit.began, mode: &visit.simulated.mode.id, exits });
        exits += usize::from(is_scripted(visit));
    }
    marks
}

/// The switches of the inputs, and some regular times.
fn time_marks(draft: &Draft) -> Vec<Mark<'_>> {
    let switches = draft.script.signals.iter().flat_map(|signal| &signal.values).map(|(from, _)| *from);
    let regular = (0..STRETCHES).map(|k| draft.time * k as f64 / STRETCHES as f64);
    let mut times: Vec<_> = switches.chain(regular).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    let visits = visit_marks(draft);
    let mark = |time: f64| Mark { time, ..visits[visits.partition_point(|it| it.time <= time).max(1) - 1] };
    times.into_iter().map(mark).collect()
}

/// The script without what lies from the mark at the range's start to the first one, from its end on, that is
/// in the same mode.
fn skip(script: &Script, marks: &[Mark<'_>], range: Range<usize>) -> Option<Script> {
    let from = &marks[range.start];
    let to = marks[range.end..].iter().find(|mark| mark.mode == from.mode)?;
    let gap = to.time - from.time;
    let mut script = script.clone();
    script.exits.drain(from.exits..to.exits);
    script.exits[from.exits..].iter_mut().for_each(|exit| exit.time -= gap);
    for Signal { values, .. } in &mut script.signals {
        let first = values.partition_point(|(time, _)| *time < from.time);
        let last = values.partition_point(|(time, _)| *time <= to.time);
        values[last..].iter_mut().for_each(|(time, _)| *time -= gap);
        if first < last {
            let resumed = (from.time, values[last - 1].1);
            values.splice(first..last, [resumed]);
        }
    }
    Some(script)
}

/// Changes a range of the pieces of all signals, which are numbered one signal after another.
fn with_pieces(script: &Script, range: &Range<usize>, change: impl Fn(&mut Signal, Range<usize>)) -> Script {
    let mut script = script.clone();
    let mut first = 0;
    for signal in &mut script.signals {
        let end = first + signal.values.len();
        let own = range.start.clamp(first, end) - first..range.end.clamp(first, end) - first;
        if !own.is_empty() {
            change(signal, own);
            signal.values.dedup_by_key(|(_, value)| *value);
        }
        first = end;
    }
    script
}

/// Gives some pieces of a signal the value with this number among those of [`Edit::HoldInputs`], if it has one.
fn hold(draft: &Draft, signal: &mut Signal, pieces: Range<usize>, option: usize) {
    let value_of = |piece: usize| signal.values.get(piece).map(|(_, value)| *value);
    let (low, high) = range_of(draft, signal.choice);
    let options = [
        value_of(pieces.start.wrapping_sub(1)),
        value_of(pieces.end),
        Some(0f64.max(low).min(high)),
        Some(low),
        Some(high),
    ];
    if let Some(value) = options[option].filter(|_| !options[..option].contains(&options[option]))
        && value.is_finite()
    {
        signal.values[pieces].iter_mut().for_each(|piece| piece.1 = value);
    }
}

/// The least and the greatest value that a choice may have in the modes that the run visits.
fn range_of(draft: &Draft, choice: Choice) -> (f64, f64) {
    let ranges = draft.trace.visits.iter().filter_map(|visit| {
        let index = visit.simulated.mode.flow.as_ref()?.choices.iter().position(|own| *own == choice)?;
        Some(visit.simulated.choices.range(index))
    });
    ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
}

/// A time is rounded only if the pieces stay in order.
fn round_pieces(signal: &mut Signal, pieces: Range<usize>, digits: usize, is_time: bool) {
    let values = &mut signal.values;
    for k in pieces {
        let time = rounded(values[k].0, digits);
        if !is_time {
            values[k].1 = rounded(values[k].1, digits);
        } else if k > 0 && values[k - 1].0 < time && values.get(k + 1).is_none_or(|next| time < next.0) {
            values[k].0 = time;
        }
    }
}

/// The scripts in which some jumps all choose zero, or what is chosen just before or just after them.
fn hold_choices(simulator: &Simulator<'_>, script: &Script, range: Range<usize>) -> Vec<Script> {
    let choices = |exit: usize| {
        let exit = &script.exits[exit];
        Some(simulator.mode(&exit.mode).ok()?.jumps[exit.index].choices.clone()).filter(|it| !it.is_empty())
    };
    let Some(first) = range.clone().find_map(choices) else { return Vec::new() };
    let before = (0..range.start).rev().find_map(choices).unwrap_or_else(|| first.clone());
    let after =
        (range.end..script.exits.len()).find_map(choices).or_else(|| range.clone().rev().find_map(choices));
    let held = |wanted: Vec<Rational>| {
        let mut script = script.clone();
        for exit in &mut script.exits[range.clone()] {
            let Ok(simulated) = simulator.mode(&exit.mode) else { continue };
            let jump = simulated.jumps[exit.index].jump;
            let same = simulated.jumps.iter().position(|it| it.jump == jump && it.choices == wanted);
            exit.index = same.unwrap_or(exit.index);
        }
        script
    };
    [Some(before), after, Some(vec![Rational::ZERO; first.len()])].into_iter().flatten().map(held).collect()
}

/// The variables that the initial set does not fix, each with the ends that it gives to that variable alone.
fn free_variables(initial: &[Constraint], dimension: usize) -> Vec<(usize, [Option<Rational>; 2])> {
    let ends = ends(initial, dimension).into_iter().enumerate();
    ends.filter(|(_, [low, high])| low.is_none() || low != high).collect()
}

/// The script with new start values for a range of the free variables, if it then starts in the initial set. A
/// variable takes the first of its new values that is within its ends, if there is one.
fn with_start(
    script: &Script,
    initial: &[Constraint],
    range: &Range<usize>,
    values: impl Fn(&Rational, &[Option<Rational>; 2]) -> [Option<Rational>; 2],
) -> Option<Script> {
    let mut script = script.clone();
    let mut changed = BTreeSet::new();
    for (i, ends) in &free_variables(initial, script.state.len())[range.clone()] {
        let [low, high] = ends;
        let is_within = |it: &Rational| low.iter().all(|low| low <= it) && high.iter().all(|high| it <= high);
        if let Some(value) = values(&script.state[*i], ends).into_iter().flatten().find(is_within) {
            script.state[*i] = value;
            changed.insert(*i);
        }
    }
    let mut affected = initial.iter().filter(|row| row.normal.support().any(|i| changed.contains(&i)));
    affected.all(|row| row.holds_at(&script.state)).then_some(script)
}
