//! Brackets around the extremes of expressions, with both ends certified.

mod evidence;

use std::time::{Duration, Instant};

use num_rational::BigRational;

use super::number::{private, public};
use super::{Error, Model, Options, Quantity, explain};
use crate::language::GivenProperty;
use crate::linear::Linear;
use crate::model::{Formula, Network, Output, Subject};
use crate::number::Rational;
use crate::proof::Limit;
use crate::search::{Extreme, Purpose, Shortfall, is_within_gap, narrow};
use crate::source::composed_name;

/// What [`Model::bound`] brackets, and how closely.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BoundOptions {
    /// Expressions in the model's names. A vector stands for each of its entries, and a name alone needs no
    /// backquotes. If there are none, they are the outputs, or else the variables.
    pub of: Vec<String>,
    /// A formula. Only the states that satisfy it count.
    pub filter: Option<String>,
    /// How wide a bracket may be, as a share of the range that runs reach: 1% by default.
    pub gap: BigRational,
}

impl Default for BoundOptions {
    fn default() -> Self {
        Self { of: Vec::new(), filter: None, gap: public(&Rational::new(1, 100)) }
    }
}

/// The extremes of some expressions, from [`Model::bound`] or [`Model::check_bounds`].
#[derive(Clone, Debug)]
pub struct Bounds {
    pub(crate) model: Model,
    pub(crate) wanted: BoundOptions,
    /// Over the coordinates of the written network.
    expressions: Vec<Output>,
    pub(crate) gap: Rational,
    /// The horizon that was asked for.
    pub(crate) horizon: Option<Rational>,
    /// What the evidence is about. A check may ask about another horizon.
    checked: Subject,
    /// The minimum and then the maximum of each expression.
    pub(crate) ends: Vec<Extreme>,
    pub(crate) reasons: Vec<String>,
    pub(crate) elapsed: Duration,
}

/// The least and the greatest value of one expression.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Extremes {
    /// The expression as it was given, or the name of an output or a variable.
    pub name: String,
    /// Around its least value.
    pub min: Bracket,
    /// Around its greatest value.
    pub max: Bracket,
}

/// Two values between which an extreme lies.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bracket {
    /// The checker has accepted a proof that no run passes this value.
    pub proved: Option<BigRational>,
    /// The checker has validated a run that attains or passes this value.
    pub reached: Option<BigRational>,
    /// Whether there is no proved bound because runs seem to pass every bound. That rests on a run which goes very
    /// far, and is no proof.
    pub diverges: bool,
}

/// The value of the expression at a limit of one of its ends.
pub(crate) fn value_at(end: &Extreme, limit: Option<&Limit>) -> Option<Rational> {
    limit.map(|limit| end.bracket.objective().side.signed(limit.level()))
}

impl Bounds {
    /// For each expression, in order.
    pub fn extremes(&self) -> impl ExactSizeIterator<Item = Extremes> + '_ {
        let bracket = |end: &Extreme| Bracket {
            proved: value_at(end, end.bracket.proved()).as_ref().map(public),
            reached: value_at(end, end.bracket.reached()).as_ref().map(public),
            diverges: end.diverges_past.is_some(),
        };
        self.ends.chunks(2).map(move |pair| Extremes {
            name: pair[0].bracket.objective().name.clone(),
            min: bracket(&pair[0]),
            max: bracket(&pair[1]),
        })
    }

    /// Whether every bracket is within the gap.
    pub fn is_within_gap(&self) -> bool {
        self.ends.chunks(2).all(|pair| is_within_gap([&pair[0].bracket, &pair[1].bracket], &self.gap))
    }

    /// Whether it is proved that no reachable state satisfies the filter. Each proved minimum is then above the
    /// proved maximum.
    pub fn is_empty(&self) -> bool {
        let contradict = |pair: &[Extreme]| {
            let limits = pair[0].bracket.proved().zip(pair[1].bracket.proved());
            limits.is_some_and(|(low, high)| (low.level() + high.level()).is_negative())
        };
        self.ends.chunks(2).any(contradict)
    }

    /// Why some bracket is not within the gap, or what of a proof the checker has rejected.
    pub fn reasons(&self) -> &[String] {
        &self.reasons
    }

    /// The bound on a run's total time, if the brackets are not for all time.
    pub fn horizon(&self) -> Option<BigRational> {
        self.horizon.as_ref().map(public)
    }

    /// The time taken, the checks included.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}

/// Each variable of a written network, as an expression.
pub(super) fn variables_of(written: &Network) -> impl Iterator<Item = Output> + '_ {
    let output = |(i, name): (usize, &String)| Output { name: name.clone(), value: Linear::unit(i).into() };
    written.variables.iter().enumerate().map(output)
}

/// What a user should know of brackets that are still open.
fn advice(shortfall: Shortfall, is_interrupted: bool, has_horizon: bool) -> Option<&'static str> {
    match shortfall {
        Shortfall::TinyRange => Some(
            "the brackets are narrow, but the gap is a share of the reached range, which is next to nothing",
        ),
        Shortfall::Unbounded if !has_horizon => {
            Some("an end has no bound for all time, and may have one with --horizon")
        }
        _ => (!is_interrupted).then_some("every search for a closer proof or run has given up"),
    }
}

impl BoundOptions {
    fn exact_gap(&self) -> Result<Rational, Error> {
        Some(private(&self.gap)?)
            .filter(|gap| !gap.is_negative())
            .ok_or_else(|| Error::input("the gap must not be negative"))
    }
}

impl Model {
    /// Brackets the least and the greatest value of some expressions over the reachable states. A limit is no
    /// error: the result then has the best brackets so far.
    ///
    /// ```
    /// use timecone::{BoundOptions, LoadOptions, Model, Options, parse_number};
    ///
    /// let text = "var x; mode m { flow x'' = -x - x'; } init m where x == 1 and x' == 0;";
    /// let mut wanted = BoundOptions::default();
    /// wanted.of.push("x".to_owned());
    /// let bounds = Model::parse(text, &LoadOptions::default())?.bound(&wanted, &Options::default())?;
    /// assert!(bounds.is_within_gap());
    ///
    /// // The undershoot is exp(-π/√3), or about 0.163.
    /// let min = bounds.extremes().next().unwrap().min;
    /// assert!(min.proved.unwrap() < parse_number("-0.163")? && min.reached.unwrap() > parse_number("-0.164")?);
    /// # Ok::<(), timecone::Error>(())
    /// ```
    pub fn bound(&self, wanted: &BoundOptions, options: &Options) -> Result<Bounds, Error> {
        let started = Instant::now();
        let gap = wanted.exact_gap()?;
        let horizon = options.exact_horizon()?;
        let (model, expressions) = self.bounding(wanted)?;
        model.with_decider(horizon.as_ref(), options, |decider, budget| {
            let report = |ends: &[Extreme]| options.report_result(|| explain::brackets(ends));
            let narrowed = narrow(decider, &decider.settings, &Purpose::Bound(gap.clone()), budget, &report);
            let mut result = Bounds {
                model: model.clone(),
                wanted: wanted.clone(),
                expressions,
                gap,
                horizon: horizon.clone(),
                checked: decider.modes.system.subject().clone(),
                ends: narrowed.extremes,
                reasons: Vec::new(),
                elapsed: started.elapsed(),
            };
            if !result.is_within_gap() && !result.is_empty() {
                match narrowed.sets {
                    Err(why) => {
                        result.reasons.push(explain::unknown(decider, &why, &explain::Progress::default()))
                    }
                    Ok(_) => {
                        result.reasons.extend(budget.poll().err().map(|cause| cause.to_string()));
                        let advice = |it| advice(it, budget.poll().is_err(), horizon.is_some());
                        result.reasons.extend(narrowed.shortfall.and_then(advice).map(str::to_owned));
                    }
                }
            }
            Ok(result)
        })
    }

    /// The text in backquotes, if it is just the name of a variable, an output or an input that is declared so.
    fn quoted_name(&self, text: &str) -> Option<String> {
        let written = self.network.written();
        let name = composed_name(text);
        let quoted = format!("`{name}`");
        let is_name = Quantity::all(written).any(|quantity| quantity.name(written) == name);
        let is_declared = || self.texts().iter().any(|(_, source)| source.contains(&quoted));
        let reads = |text: &str| {
            let given = vec![GivenProperty::Expression(text.to_owned())];
            self.read_again(|request| request.properties = Some(given)).is_ok()
        };
        // The backquotes might be those of a comment.
        (is_name && is_declared() && reads(&quoted)).then_some(quoted)
    }

    /// The model with the objectives that are wanted, and with no properties, and the expressions behind them.
    fn bounding(&self, wanted: &BoundOptions) -> Result<(Self, Vec<Output>), Error> {
        let filter = wanted.filter.iter().cloned().map(GivenProperty::Filter);
        let quoted: Vec<_> = wanted.of.iter().map(|text| self.quoted_name(text)).collect();
        let spelled =
            quoted.iter().zip(&wanted.of).map(|(quoted, text)| quoted.as_ref().unwrap_or(text).clone());
        let given: Vec<_> = filter.chain(spelled.map(GivenProperty::Expression)).collect();
        // Results show each text on one line, where a comment would seem to cover what follows it.
        let has_comment = |it: &&GivenProperty| {
            it.text().split('`').step_by(2).any(|it| it.contains('#') || it.contains("//"))
        };
        if let Some(commented) = given.iter().find(has_comment) {
            return Err(Error::input(format!("{} cannot have a comment", commented.option())));
        }
        let read = self.read_again(|request| request.properties = Some(given))?;
        let mut written = read.network.written().clone();
        let mut given = std::mem::take(&mut written.properties).into_iter();
        let filter = wanted.filter.as_ref().and_then(|_| given.next()).map_or(Formula::TRUE, |it| it.bad);
        let mut expressions = Vec::<Output>::new();
        for property in given {
            let Formula::Holds(row) = property.bad else {
                return Err(Error::input(format!("--of {}: this is a constant", property.name)));
            };
            let is_quoted = quoted.iter().flatten().any(|quoted| *quoted == property.name);
            let name = if is_quoted { property.name.trim_matches('`').to_owned() } else { property.name };
            let is_new = expressions.iter().all(|known| known.name != name);
            expressions.extend(is_new.then(|| Output { name, value: row.form() }));
        }
        if expressions.is_empty() {
            expressions
                .extend(written.outputs.iter().filter(|it| written.is_comparable(&it.value.linear)).cloned());
        }
        if expressions.is_empty() {
            expressions.extend(variables_of(&written));
        }
        if written.variables.is_empty() {
            return Err(Error::input("the model has no variable, so there is nothing to bound"));
        }
        Ok((read.measuring(written, &expressions, &filter)?, expressions))
    }
}
