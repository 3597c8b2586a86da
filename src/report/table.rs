//! Writes a run as a table for people to read. What repeats itself is folded.

use std::ops::Range;

use super::folding::{Fold, folds};
use super::style;
use crate::api::{Quantity, Sample, rough_beside};
use crate::model::{Formula, Network, Units};
use crate::source::plain_text;

/// A counterexample with up to this many rows is shown whole.
const WHOLE_ROWS: usize = 20;
/// One that still has more lines than this after folding loses its middle.
const MAX_LINES: usize = 28;
/// The most variables, outputs and inputs in a counterexample's table.
const MAX_VARIABLES: usize = 8;
const MAX_OUTPUTS: usize = 4;
const MAX_INPUTS: usize = 4;
/// The most values in the line about an input.
const MAX_PIECES: usize = 8;
/// A simulated run with up to this many rows is shown whole.
const WHOLE_SIMULATION: usize = 80;
/// A folded simulation in discrete time keeps about this many evenly spaced rows.
const LANDMARKS: u64 = 20;

enum Line {
    Row(usize),
    /// Stands for these rows.
    Gap(Range<usize>, String),
}

/// A run with the names and the units of its model.
pub struct Table<'a> {
    pub network: &'a Network,
    pub units: &'a Units,
    pub samples: &'a [Sample],
}

impl Table<'_> {
    /// Every column, and every row but those of the periodic jumps between two regular ones.
    pub fn of_simulation(&self) -> String {
        let samples = self.samples;
        let mut is_hidden = vec![false; samples.len()];
        if samples.len() > WHOLE_SIMULATION {
            let is_event = |k: &usize| self.has_jumped(*k) || self.has_jumped(k + 1);
            let events: Vec<_> = (0..samples.len()).filter(is_event).collect();
            let stride = (samples[samples.len() - 1].jumps / LANDMARKS).max(1);
            let is_discrete = self.network.is_discrete_time();
            let is_landmark =
                |it: &Sample| if is_discrete { it.jumps.is_multiple_of(stride) } else { it.is_regular };
            for Fold { rows, .. } in folds(events.iter().map(|&k| (&samples[k].mode, self.has_jumped(k)))) {
                (events[rows.start]..events[rows.end]).for_each(|k| is_hidden[k] = !is_landmark(&samples[k]));
            }
        }
        let mut lines = Vec::new();
        let mut start = 0;
        for part in is_hidden.chunk_by(|a, b| a == b) {
            let rows = start..start + part.len();
            start = rows.end;
            if part[0] && part.len() > 2 {
                let jumps = samples[rows.end].jumps - samples[rows.start - 1].jumps;
                lines.push(Line::Gap(rows, style::count(jumps as usize, "jump")));
            } else {
                lines.extend(rows.map(Line::Row));
            }
        }
        let note = if lines.len() < samples.len() { "  (--csv and --json have every row)\n" } else { "" };
        self.text(&Quantity::all(self.network.written()).collect::<Vec<_>>(), &lines) + note
    }

    /// The columns and the rows that say most about how a run reaches a written bad set. The flag is whether
    /// anything is left out.
    pub fn of_counterexample(&self, bad: &Formula) -> (String, bool) {
        let written = self.network.written();
        let tested = Quantity::tested_by(written, bad);
        let best = |count: usize, kind: fn(usize) -> Quantity, most: usize| {
            Quantity::most_telling((0..count).map(kind), &tested, self.samples, most)
        };
        let inputs = best(written.inputs.len(), Quantity::Input, MAX_INPUTS);
        let mut columns = best(written.variables.len(), Quantity::Variable, MAX_VARIABLES);
        columns.extend(best(written.outputs.len(), Quantity::Output, MAX_OUTPUTS));
        columns.extend(&inputs);
        let mut lines = self.folded(true);
        let hides_switches = lines.len() > MAX_LINES;
        if hides_switches {
            lines = self.folded(false);
        }
        if lines.len() > MAX_LINES {
            let middle = MAX_LINES / 2 - 2..lines.len() - MAX_LINES / 2 + 2;
            let rows = lines[middle.start].rows().start..lines[middle.end - 1].rows().end;
            let gap = Line::Gap(rows.clone(), self.events(rows));
            lines.splice(middle, [gap]);
        }
        let mut text = self.text(&columns, &lines);
        text.extend(inputs.iter().filter(|_| hides_switches).filter_map(|input| self.course(*input)));
        let is_folded = lines.iter().any(|line| matches!(line, Line::Gap(..)));
        (text, is_folded || columns.len() < Quantity::all(written).count())
    }

    fn has_jumped(&self, row: usize) -> bool {
        row > 0 && self.samples.get(row).is_some_and(|sample| sample.jumps > self.samples[row - 1].jumps)
    }

    /// The rows of a counterexample, with its laps folded. They must have the same inputs if `by_inputs`.
    fn folded(&self, by_inputs: bool) -> Vec<Line> {
        let samples = self.samples;
        // The end of a wait says nothing new if a jump follows that changes only the mode.
        let is_repeated = |k: usize| {
            let is_same = |next: &Sample| next.state == samples[k].state && next.inputs == samples[k].inputs;
            k > 0
                && samples[k].time > samples[k - 1].time
                && self.has_jumped(k + 1)
                && is_same(&samples[k + 1])
        };
        let is_kept = |k: &usize| !is_repeated(*k) && (!samples[*k].follows_gap || k + 1 == samples.len());
        let kept: Vec<_> = (0..samples.len()).filter(is_kept).collect();
        let key = |&k: &usize| {
            let inputs = samples[k].inputs.iter().filter(|_| by_inputs).map(|value| value.to_bits());
            (&samples[k].mode, self.has_jumped(k), inputs.collect::<Vec<_>>())
        };
        let mut lines = Vec::new();
        let mut next = 0;
        for Fold { rows, period } in folds(kept.iter().filter(|_| kept.len() > WHOLE_ROWS).map(key)) {
            lines.extend(kept[next..rows.start].iter().copied().map(Line::Row));
            next = rows.end;
            let hidden = kept[rows.start]..kept[rows.end];
            let starts: Vec<_> = kept[rows.start - period..=rows.end].iter().step_by(period).collect();
            let starts: Vec<_> = starts.into_iter().map(|&k| &samples[k]).collect();
            // Laps without samples can be counted only by their jumps.
            let is_countable =
                starts[1].jumps > starts[0].jumps || samples[hidden.clone()].iter().all(|it| !it.follows_gap);
            let text = if by_inputs && is_countable {
                self.laps(&starts, period)
            } else {
                self.events(hidden.clone())
            };
            lines.push(Line::Gap(hidden, text));
        }
        lines.extend(kept[next..].iter().copied().map(Line::Row));
        lines
    }

    /// Describes the laps after the first. `starts` has the first row of each lap that has samples, and the row
    /// after the last.
    fn laps(&self, starts: &[&Sample], period: usize) -> String {
        let jumps = starts[1].jumps - starts[0].jumps;
        let count = |pair: &[&Sample]| (pair[1].jumps - pair[0].jumps).checked_div(jumps).unwrap_or(1).max(1);
        let lengths = starts[1..].windows(2).map(|pair| (pair[1].time - pair[0].time) / count(pair) as f64);
        let [shortest, longest] =
            [f64::min, f64::max].map(|pick| lengths.clone().reduce(pick).unwrap_or(0.0));
        let [shortest, longest] = [shortest, longest].map(|time| rough_beside(time, self.units.time()));
        let pace = match (shortest == longest, longest == "0") {
            (_, true) => String::new(),
            (true, _) => format!(", every {longest}"),
            (false, _) => format!(", every {shortest} to {longest}"),
        };
        let rows = if period == 1 { "row".to_owned() } else { format!("{period} rows") };
        format!("{} more times like the last {rows}{pace}", starts[1..].windows(2).map(count).sum::<u64>())
    }

    /// Counts what happens from the row before some rows to the row after them.
    fn events(&self, rows: Range<usize>) -> String {
        let around = &self.samples[rows.start - 1..=rows.end];
        let jumps = (around[around.len() - 1].jumps - around[0].jumps) as usize;
        let switches = around.windows(2).filter(|pair| pair[0].inputs != pair[1].inputs).count();
        let is_sampled = around.iter().any(|sample| sample.follows_gap);
        let least = if is_sampled { "at least " } else { "" };
        let changes = format!("{least}{} of the inputs", style::count(switches, "change"));
        match (jumps, switches) {
            (0, 0) => style::count(rows.len(), "row"),
            (_, 0) => style::count(jumps, "jump"),
            (0, _) => changes,
            _ => format!("{} and {changes}", style::count(jumps, "jump")),
        }
    }

    /// A line with the values that an input takes, unless it has only one.
    fn course(&self, input: Quantity) -> Option<String> {
        let written = self.network.written();
        let unit = input.unit(written, self.units);
        let pieces = self.samples.chunk_by(|a, b| input.value(a) == input.value(b));
        let pieces: Vec<_> = pieces.map(|piece| &piece[0]).collect();
        let is_discrete = self.network.is_discrete_time();
        let piece = |first: &&Sample| {
            let value = rough_beside(input.value(first), &unit);
            match is_discrete {
                true => format!("{value} from jump {}", first.jumps + 1),
                false => format!("{value} from time {}", rough_beside(first.time, self.units.time())),
            }
        };
        let text = match pieces.len() {
            1 => return None,
            2..=MAX_PIECES => format!("is {}", pieces.iter().map(piece).collect::<Vec<_>>().join(", ")),
            count => {
                let values = pieces.iter().map(|first| input.value(first));
                let [low, high] = [f64::min, f64::max].map(|pick| values.clone().reduce(pick).unwrap_or(0.0));
                let [low, high] = [low, high].map(|value| rough_beside(value, &unit));
                let last: Vec<_> = pieces[count - 2..].iter().map(piece).collect();
                format!("takes {count} values from {low} to {high}, and last {}", last.join(" and "))
            }
        };
        Some(format!("  {} {text}\n", plain_text(input.name(written))))
    }

    fn text(&self, columns: &[Quantity], lines: &[Line]) -> String {
        let written = self.network.written();
        let units: Vec<_> = columns.iter().map(|column| column.unit(written, self.units)).collect();
        // Where no time passes, only the number of jumps tells the rows apart.
        let counts = self.network.is_discrete_time() && self.samples.iter().any(|sample| sample.jumps > 0);
        let names = ["time", "mode"].into_iter().chain(columns.iter().map(|column| column.name(written)));
        let head = names.chain(counts.then_some("(jumps)")).map(str::to_owned).collect();
        let row = |line: &Line| {
            let sample = &self.samples[if let Line::Row(k) = line { *k } else { return None }];
            let values = columns.iter().zip(&units).map(|(it, unit)| rough_beside(it.value(sample), unit));
            let cells = [rough_beside(sample.time, self.units.time()), sample.mode.clone()].into_iter();
            Some(cells.chain(values).chain(counts.then(|| sample.jumps.to_string())).collect())
        };
        let table = style::table(&[head].into_iter().chain(lines.iter().filter_map(row)).collect::<Vec<_>>());
        let mut rows = table.split_inclusive('\n').map(str::to_owned);
        let mut text = Vec::from_iter(rows.next());
        for line in lines {
            text.extend(if let Line::Gap(_, what) = line {
                Some(format!("  … {what}\n"))
            } else {
                rows.next()
            });
        }
        text.dedup();
        text.concat()
    }
}

impl Line {
    fn rows(&self) -> Range<usize> {
        match self {
            Self::Row(row) => *row..row + 1,
            Self::Gap(rows, _) => rows.clone(),
        }
    }
}
