//! Helpers that unit tests share.

pub mod linear;

use std::sync::Arc;

use num_rational::BigRational;
use proptest::test_runner::{Config, RngSeed};

use crate::linear::{Affine, Constraint, Linear, Quadratic, Relation};
use crate::load;
use crate::model::{Jump, LocationId, Mode, ModeId, System};
use crate::number::Rational;

/// A property test of `cases` cases that draws the same ones on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2006), failure_persistence: None, ..Config::default() }
}

pub fn number(text: &str) -> Rational {
    text.parse().unwrap()
}

/// The same number in arithmetic that the product does not use.
pub fn oracle(value: &Rational) -> BigRational {
    value.to_string().parse().unwrap()
}

/// Reads a sum such as `2x - 1/2y + 3` over the one-letter `names`, which give the coordinates.
pub fn form(names: &str, text: &str) -> Affine {
    let text = text.replace(' ', "").replace('-', "+-");
    text.split('+').filter(|term| !term.is_empty()).fold(Affine::default(), |sum, term| {
        let Some(coordinate) = names.chars().position(|name| term.ends_with(name)) else {
            return &sum + &number(term).into();
        };
        let factor = match &term[..term.len() - 1] {
            "" => Rational::ONE,
            "-" => -Rational::ONE,
            digits => number(digits),
        };
        sum.add_scaled(&factor, &Linear::unit(coordinate).into())
    })
}

/// Reads a list such as `x >= 0, 2x + y < 1`; see [`form`].
pub fn constraints(names: &str, text: &str) -> Vec<Constraint> {
    use Relation::{Eq, Le, Lt};
    let read = |text: &str| {
        let symbols = [("<=", Le), (">=", Le), ("==", Eq), ("<", Lt), (">", Lt)];
        let (symbol, relation) = symbols.into_iter().find(|(symbol, _)| text.contains(symbol)).unwrap();
        let (left, right) = text.split_once(symbol).unwrap();
        let difference = &form(names, left) - &form(names, right);
        Constraint::new(if symbol.starts_with('>') { -&difference } else { difference }, relation)
    };
    text.split(',').filter(|item| !item.trim().is_empty()).map(read).collect()
}

/// The system of a model in the `.ha` language.
pub fn system(text: &str) -> System {
    System::new(load::text("model.ha", text, &load::Request::default()).unwrap().network)
}

/// As [`constraints`], where the coordinates are `x`, then `y`.
pub fn rows(text: &str) -> Vec<Constraint> {
    constraints("xy", text)
}

/// A mode of a model with one automaton.
pub fn mode(location: u32) -> ModeId {
    ModeId { locations: [LocationId(location)].into(), piece: 0 }
}

/// The modes `from`, then each other one that jumps lead to from them, if `may_take` allows those jumps.
pub fn reached_modes(
    system: &System,
    from: impl IntoIterator<Item = ModeId>,
    may_take: impl Fn(&Mode, &Jump) -> bool,
) -> Vec<Arc<Mode>> {
    let mut modes: Vec<_> = from.into_iter().map(|id| system.mode(&id).unwrap()).collect();
    let mut next = 0;
    while let Some(mode) = modes.get(next).cloned() {
        for jump in mode.jumps.iter().filter(|jump| may_take(&mode, jump)) {
            if modes.iter().all(|known| known.id != jump.target) {
                modes.push(system.mode(&jump.target).unwrap());
            }
        }
        next += 1;
    }
    modes
}

/// A sum of products of forms over `x`, `y` and `z`, such as `x * x; y - 1 * 2y`. Each `*` binds loosest.
pub fn quadratic(text: &str) -> Quadratic {
    let mut sum = Quadratic::default();
    for (left, right) in text.split(';').map(|product| product.split_once('*').unwrap()) {
        sum.add_product(&Rational::ONE, &form("xyz", left.trim()), &form("xyz", right.trim()));
    }
    sum
}
