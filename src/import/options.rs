//! Parses the values of options such as `--set` and `--forbid` for a SpaceEx or a Flow* model.
//!
//! Each value is added to the sources, so that an error can point into it.

use super::expression::{Dialect, Names, NoNames, Parser};
use super::tokens::Snippet;
use crate::language::GivenProperty;
use crate::language::algebra::Meter;
use crate::linear::{Constraint, Relation};
use crate::model::{Formula, Network, Property};
use crate::number::Rational;
use crate::source::{Diagnostic, Sources};

/// The number that `--set` gives.
pub fn set_value(
    name: &str,
    text: &str,
    sources: &mut Sources,
    meter: &mut Meter,
) -> Result<Rational, Diagnostic> {
    let file = sources.add_argument(&format!("--set {name}"), text)?;
    let snippet = Snippet::whole(sources, file);
    Parser::new(&snippet, Dialect::Option, meter)?.read(sources, |parser| parser.constant(&mut NoNames))
}

/// Replaces the properties with those that options give, if they give any.
pub fn replace_properties(
    network: &mut Network,
    given: Option<&[GivenProperty]>,
    names: &mut dyn Names,
    sources: &mut Sources,
    meter: &mut Meter,
) -> Result<(), Diagnostic> {
    let Some(given) = given else { return Ok(()) };
    let property = |given: &GivenProperty| {
        meter.allow_text(given.text());
        let file = sources.add_argument(given.option(), given.text())?;
        let snippet = Snippet::whole(sources, file);
        let mut parser = Parser::new(&snippet, Dialect::Option, meter)?;
        let bad = match given {
            GivenProperty::Expression(_) => {
                let form = parser.read(sources, |parser| parser.affine(names))?;
                Formula::holds(Constraint::new(form, Relation::Le))
            }
            GivenProperty::Forbidden(_) | GivenProperty::Filter(_) => parser.whole_formula(names)?,
        };
        Ok(Property { name: given.name(), bad })
    };
    network.properties = given.iter().map(property).collect::<Result<_, Diagnostic>>()?;
    Ok(())
}
