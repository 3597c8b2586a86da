//! The calculus of support functions `ρ(d) = sup {d·x}`, from which boxes and templates take their offsets.

use crate::linear::{Affine, Constraint, Linear, Maximum};
use crate::number::Rational;

/// The support of a Minkowski sum, from those of its terms.
pub fn sum(first: Maximum, second: Maximum) -> Maximum {
    match (first, second) {
        (Maximum::Empty, _) | (_, Maximum::Empty) => Maximum::Empty,
        (Maximum::Finite(first), Maximum::Finite(second)) => Maximum::Finite(first + second),
        _ => Maximum::Unbounded,
    }
}

/// The support of a set's image under a map, from the set's own.
pub fn of_image<E>(
    direction: &Linear,
    map: &[Affine],
    support: impl FnOnce(&Linear) -> Result<Maximum, E>,
) -> Result<Maximum, E> {
    let Affine { linear, constant } = direction.substitute(|i| map.get(i));
    Ok(sum(support(&linear)?, Maximum::Finite(constant)))
}

/// Whether a set lies in a half-space, given its support in the normal's direction, which it attains.
pub fn respects(support: &Maximum, side: &Constraint) -> bool {
    match support {
        Maximum::Empty => true,
        Maximum::Finite(value) => side.relation.accepts(value.cmp(&side.bound)),
        Maximum::Unbounded => false,
    }
}

pub fn finite(support: Maximum) -> Option<Rational> {
    if let Maximum::Finite(value) = support { Some(value) } else { None }
}

/// Each axis, and then its opposite.
pub fn axes(dimension: usize) -> impl Iterator<Item = Linear> {
    (0..dimension).flat_map(|i| [Linear::unit(i), -&Linear::unit(i)])
}
