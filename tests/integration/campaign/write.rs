//! A network as `.ha` text, in any of several presentations that all mean the same.

use super::generate::{Automaton, Form, Network, Row, Value};
use super::random::Random;

/// Each variable is written as `scale·(zᵢ + shear·zᵢ₊₁) + shift`, within its own automaton.
#[derive(Clone, Copy, Debug)]
pub struct Presentation {
    scale: &'static str,
    shear: f64,
    shift: f64,
    /// Other names, and variables, modes and jumps declared in the opposite order.
    is_reversed: bool,
    /// Pairs of variables that are spelt alike: an element of an array, and a name in backquotes.
    has_namesakes: bool,
    units: Units,
}

/// The exponent of the power of ten that each written quantity counts.
#[derive(Clone, Copy, Debug)]
pub struct Units {
    pub variables: [i32; 6],
    pub input: i32,
    pub time: i32,
}

impl Presentation {
    pub const PLAIN: Self = Self::in_units(Units { variables: [0; 6], input: 0, time: 0 });

    pub const fn in_units(units: Units) -> Self {
        Self { scale: "1", shear: 0.0, shift: 0.0, is_reversed: false, has_namesakes: false, units }
    }

    pub fn random(random: &mut Random) -> Self {
        match random.below(6) {
            0 => Self { has_namesakes: true, ..Self::PLAIN },
            1 => Self { is_reversed: true, ..Self::PLAIN },
            2 => Self { scale: "1e9", ..Self::PLAIN },
            3 => Self { scale: "1e-9", ..Self::PLAIN },
            _ => Self {
                scale: "3",
                shear: random.pick(&[-1.0, 0.5]),
                shift: 7.0,
                is_reversed: random.one_in(2),
                ..Self::PLAIN
            },
        }
    }
}

pub struct Writer<'a>(pub &'a Network, pub Presentation);

impl Writer<'_> {
    fn name(&self, i: usize) -> String {
        match self.1 {
            Presentation { is_reversed: true, .. } => format!("größe{}", 9 - i),
            Presentation { has_namesakes: true, .. } if i.is_multiple_of(2) => format!("x{i}[1]"),
            Presentation { has_namesakes: true, .. } => format!("`x{}[1]`", i - 1),
            _ => format!("x{i}"),
        }
    }

    fn join(&self, parts: impl Iterator<Item = String>, separator: &str) -> String {
        let mut parts: Vec<_> = parts.collect();
        if self.1.is_reversed {
            parts.reverse();
        }
        parts.join(separator)
    }

    fn variable(&self, i: usize, prime: &str, shift: f64) -> String {
        let Presentation { scale, shear, units, .. } = self.1;
        let has_next = self.0.automata.iter().any(|a| a.own.contains(&i) && a.own.contains(&(i + 1)));
        let next = if has_next && shear != 0.0 {
            format!(" + {shear} * {}{prime}", self.name(i + 1))
        } else {
            String::new()
        };
        format!("({scale} * (1e{} * {}{prime}{next}) + {shift})", units.variables[i], self.name(i))
    }

    fn form(&self, form: &Form) -> String {
        let terms = form.terms.iter().enumerate().filter(|(_, c)| **c != 0.0);
        terms.fold(form.constant.to_string(), |sum, (i, c)| {
            format!("{sum} + {c} * {}", self.variable(i, "", self.1.shift))
        })
    }

    /// The union of some rows, or `true` if there is none.
    pub fn any(&self, rows: &[Row]) -> String {
        let rows = self.join(rows.iter().map(|row| format!("{} {} 0", self.form(&row.0), row.1)), " or ");
        if rows.is_empty() { "true".to_owned() } else { format!("({rows})") }
    }

    pub fn within(&self, ranges: &[(f64, f64)]) -> String {
        let range = |(i, &(low, high)): (usize, &(f64, f64))| match self.variable(i, "", self.1.shift) {
            x if low == high => format!("{x} == {low}"),
            x if high.is_finite() => format!("{low} <= {x} <= {high}"),
            x => format!("{low} <= {x}"),
        };
        self.join(ranges.iter().enumerate().map(range), " and ")
    }

    /// Derivatives, with the exponent of the unit of time, or new values, with zero.
    fn values(&self, automaton: &Automaton, values: &[Value], shift: f64, time: i32) -> String {
        let value = |(i, Value { form, gain, is_input }): (usize, &Value)| {
            let left = format!("{} / 1e{time}", self.variable(i, "'", shift));
            let right = self.form(form);
            match (*gain == 0.0, is_input) {
                (true, _) => format!("{left} == {right}"),
                (_, true) => format!("{left} == {right} + {gain} * 1e{} * u", self.1.units.input),
                _ => format!("{left} >= {right} - {gain}, {left} <= {right} + {gain}"),
            }
        };
        self.join(automaton.own.clone().zip(values).map(value), ", ")
    }

    fn automaton(&self, index: usize, automaton: &Automaton) -> String {
        let word = |is_there: bool, word: &'static str| if is_there { word } else { "" };
        let modes = automaton.modes.iter().enumerate().map(|(at, mode)| {
            let jumps = mode.jumps.iter().map(|jump| {
                format!(
                    "    {}jump m{}{} when {}{}{};\n",
                    word(jump.is_urgent, "urgent "),
                    jump.target,
                    word(jump.is_synchronised, " sync go"),
                    self.any(std::slice::from_ref(&jump.guard)),
                    word(!jump.reset.is_empty(), " do "),
                    self.values(automaton, &jump.reset, self.1.shift, 0),
                )
            });
            format!(
                "  {}mode m{at} {{\n    flow {};\n    invariant {};\n{}  }}\n",
                word(mode.is_urgent, "urgent "),
                self.values(automaton, &mode.rates, 0.0, self.1.units.time),
                self.any(&mode.invariant),
                self.join(jumps, ""),
            )
        });
        let party = word(self.0.automata.len() > 1, "  sync go;\n");
        format!("automaton a{index} {{\n{party}{}  init m0;\n}}\n", self.join(modes, ""))
    }

    /// The model, with one property.
    pub fn model(&self, bad: &str) -> String {
        let input = -self.1.units.input;
        format!(
            "var {};\ninput u in [-1e{input}, 1e{input}];\nlabel go;\n{}init where {};\nforbid bad: {bad};\n",
            self.join((0..self.0.start.len()).map(|i| self.name(i)), ", "),
            self.join(self.0.automata.iter().enumerate().map(|(i, a)| self.automaton(i, a)), ""),
            self.within(&self.0.start),
        )
    }
}
