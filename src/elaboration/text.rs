//! Forms, facts and sums as a certificate spells them. Its coordinate 0 is the number one, so the others move up.

use crate::linear::{Affine, Constraint, Quadratic, Relation, homogeneous};
use crate::number::Rational;

/// Terms such as `2:-1/3`, with spaces between them.
pub fn terms<'a>(terms: impl IntoIterator<Item = &'a (usize, Rational)>) -> String {
    let terms = terms.into_iter().filter(|(_, value)| !value.is_zero());
    terms.map(|(index, value)| format!("{index}:{value}")).collect::<Vec<_>>().join(" ")
}

pub fn form(form: &Affine) -> String {
    terms(homogeneous(form).terms())
}

/// The form that an inequality keeps at or above zero.
pub fn slack(row: &Constraint) -> Affine {
    -&row.form()
}

pub fn fact(row: &Constraint) -> String {
    format!("{} {}", if row.relation == Relation::Lt { ">" } else { ">=" }, form(&slack(row)))
}

pub fn facts(rows: &[Constraint]) -> Vec<String> {
    rows.iter().map(fact).collect()
}

/// The fact that a function is at most zero.
pub fn sublevel(function: &Quadratic) -> String {
    let term = |((i, j), entry): ((usize, usize), &Rational)| {
        format!(" {i}*{j}:{}", entry * Rational::from(if i == j { -1 } else { -2 }))
    };
    format!(">={}", function.entries().map(term).collect::<String>())
}

/// The same set with two inequalities for each equality, since a certificate has no other facts.
pub fn inequalities<'a>(rows: impl IntoIterator<Item = &'a Constraint>) -> Vec<Constraint> {
    rows.into_iter().flat_map(Constraint::inequalities).collect()
}
