//! Reads the lists of linear constraints in a Flow* file.
//!
//! Nothing separates two constraints, so a `+` or `-` may continue one or begin the next. Flow* reads
//! `x <= 1 - y - z <= 2` as `x <= 1` and `-y - z <= 2`, and HyPro as `x <= 1 - y` and `-z <= 2`. The reader
//! follows the tool that the file is for, and warns where the choice matters.

use super::dialect::Tool;
use super::reader::Reader;
use crate::import::tokens::Token;
use crate::language::algebra::{Comparison, within};
use crate::linear::Affine;
use crate::model::Formula;
use crate::source::Diagnostic;

impl Reader<'_> {
    /// The conjunction of the constraints between two braces.
    pub(super) fn constraints(&mut self) -> Result<Formula, Diagnostic> {
        let mut parts = Vec::new();
        self.block(|this| this.constraint().map(|part| parts.push(part)))?;
        Ok(Formula::all(parts))
    }

    /// Reads one comparison, `e in [a, b]`, `true` or `false`.
    pub(super) fn constraint(&mut self) -> Result<Formula, Diagnostic> {
        if let Some(word) = ["true", "false"].into_iter().find(|word| self.eat_marker(Tool::HyPro, word)) {
            return Ok(Formula::constant(word == "true"));
        }
        let left = self.parser.affine(&mut self.symbols)?;
        if self.parser.eat("in") {
            let [low, high] = self.parser.interval(&mut self.symbols)?;
            return Ok(within(&left, &low, &high));
        }
        let relation = self.parser.here();
        let comparison =
            self.parser.comparison().ok_or_else(|| self.parser.unexpected("`<=`, `>=`, `=` or `in`"))?;
        if matches!(comparison, Comparison::Less | Comparison::Greater) {
            self.markers.note(Tool::HyPro, relation);
        }
        let start = self.parser.position;
        let right = self.right_side()?;
        if !self.is_number(start, self.parser.position) {
            self.markers.note(Tool::HyPro, self.parser.since(start));
        }
        Ok(comparison.of(&left, &right))
    }

    /// Whether the tokens from `start` to `end` are one number or constant, as a right side is in Flow*.
    fn is_number(&self, start: usize, end: usize) -> bool {
        let tokens: Vec<_> = self.parser.tokens(start..end).take(3).collect();
        match tokens.strip_prefix(&[Token::Sign("-")]).unwrap_or(&tokens) {
            [Token::Number(_)] => true,
            [Token::Name(name)] => self.symbols.is_constant(name),
            _ => false,
        }
    }

    /// Reads the right side of a comparison. If another relation follows the sum, some of its terms are the
    /// left side of the next constraint: all but the first in Flow*, and only the last in HyPro. The sum is
    /// then read again, up to that split.
    fn right_side(&mut self) -> Result<Affine, Diagnostic> {
        let start = self.parser.position;
        let warnings = self.parser.warnings.len();
        let sum = self.parser.affine(&mut self.symbols)?;
        let span = self.parser.since(start);
        let term_separators = self.term_separators(start);
        if self.parser.comparison().is_none() && !self.parser.sees("in") {
            return Ok(sum);
        }
        let Some((&first, &last)) = term_separators.first().zip(term_separators.last()) else {
            return Err(Diagnostic::error("it is not clear where this constraint ends")
                .at(span, "another relation follows")
                .help("write each constraint with one relation"));
        };
        let suits_flowstar =
            self.is_number(start, first) && self.parser.tokens(first..first + 1).eq([Token::Sign("-")]);
        let tool = if suits_flowstar { self.tool } else { Tool::HyPro };
        let end = if tool == Tool::FlowStar { first } else { last };
        self.parser.position = start;
        self.parser.warnings.truncate(warnings);
        let right = self.parser.affine_until(end, &mut self.symbols)?;

        let is_laid_out_for_hypro =
            self.parser.begins_line(last) && (first == last || !self.parser.begins_line(first));
        let warning = Diagnostic::warning("nothing marks where this constraint ends")
            .at(self.parser.here(), format!("as in {tool}, the next one begins here"))
            .help("begin the next one with a term that has no sign, as in `0 - y <= 1`");
        if suits_flowstar && first != last {
            if is_laid_out_for_hypro {
                self.markers.note(Tool::HyPro, span);
            }
            self.ambiguous_splits.push(warning);
        } else if !suits_flowstar {
            self.markers.note(Tool::HyPro, span);
            if first != last || !is_laid_out_for_hypro {
                self.parser.warnings.push(warning);
            }
        }
        Ok(right)
    }

    /// The positions of the signs between the terms of the sum that was read from `start` on.
    fn term_separators(&self, start: usize) -> Vec<usize> {
        let mut term_separators = Vec::new();
        let mut depth = 0;
        let mut follows_operand = false;
        for (token, position) in self.parser.tokens(start..self.parser.position).zip(start..) {
            match token {
                Token::Sign("(" | "[") => depth += 1,
                Token::Sign(")" | "]") => depth -= 1,
                Token::Sign("+" | "-") if depth == 0 && follows_operand => term_separators.push(position),
                _ => {}
            }
            follows_operand = matches!(token, Token::Number(_) | Token::Name(_) | Token::Sign(")" | "]"));
        }
        term_separators
    }
}
