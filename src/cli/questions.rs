//! The subcommands that ask more than yes or no, `bound` and `synth`, and the check of their proofs.

use std::path::Path;

use timecone::{BoundOptions, Bounds, Error, Model, Proof, SynthOptions, Synthesis};

use super::arguments::{Bound, Expressions, Synth};
use super::common::Common;
use super::console::{Console, Failure, Status};
use super::files::{extension, save};
use super::output::{check_distinct, check_output, save_proof};
use super::progress::showing;

/// What a proof from `bound` or `synth` claims, as far as the checker confirms it.
pub enum Confirmed {
    Bounds(Box<Bounds>),
    Synthesis(Box<Synthesis>),
}

impl Expressions {
    /// `others`, with what the flags give in their place.
    fn over(&self, mut others: BoundOptions) -> BoundOptions {
        others.of = if self.of.is_empty() { others.of } else { self.of.clone() };
        others.filter = self.filter.clone().or(others.filter);
        others.gap = self.gap.clone().unwrap_or(others.gap);
        others
    }
}

pub fn bound(
    console: &Console,
    Bound { model: path, expressions, proof, common }: &Bound,
) -> Result<Status, Failure> {
    let model = console.open(path, &common.load_options())?;
    proof.iter().try_for_each(|proof| check_output(proof, model.files()))?;
    let wanted = expressions.over(BoundOptions::default());
    let bounds =
        showing(&path.to_string_lossy(), console.options(common), |options| model.bound(&wanted, options))?;
    let status = print_bounds(console, &bounds, common)?;
    let is_certified = bounds
        .extremes()
        .any(|it| [it.min, it.max].iter().any(|end| end.proved.is_some() || end.reached.is_some()));
    proof.iter().try_for_each(|path| save_proof(console, is_certified.then(|| bounds.proof()), path))?;
    Ok(status)
}

pub fn synth(
    console: &Console,
    Synth { model: path, over, proof, output, common }: &Synth,
) -> Result<Status, Failure> {
    let model = console.open(path, &common.load_options())?;
    proof.iter().chain(output).try_for_each(|output| check_output(output, model.files()))?;
    check_distinct(("--proof", proof.as_deref()), ("-o", output.as_deref()))?;
    let format = extension(output.as_deref());
    if !["svg", "png", ""].contains(&&*format) {
        return Err(Failure::Command(format!("`synth` draws .svg or .png, not .{format}")));
    }
    let count = if over.is_empty() { model.parameters().len() } else { over.len() };
    if output.is_some() && count > 2 {
        return Err(Failure::Command(format!(
            "-o draws one or two values, and {count} vary; name fewer with --over"
        )));
    }
    let mut wanted = SynthOptions::default();
    wanted.over = over.iter().map(|it| (it.name.clone(), it.range.clone())).collect();
    let synthesis =
        showing(&path.to_string_lossy(), console.options(common), |options| model.synth(&wanted, options))?;
    let status = print_synthesis(console, &synthesis, common)?;
    let is_certified = synthesis.safe_regions().len() + synthesis.unsafe_points().len() > 0;
    proof.iter().try_for_each(|path| save_proof(console, is_certified.then(|| synthesis.proof()), path))?;
    if let Some(output) = output {
        let map = if format == "png" { synthesis.to_png()? } else { synthesis.to_svg()?.into_bytes() };
        save(console, &[(output, &map)])?;
    }
    Ok(status)
}

fn print_bounds(console: &Console, bounds: &Bounds, common: &Common) -> Result<Status, Failure> {
    console.print(&if common.json { bounds.to_json() + "\n" } else { bounds.to_text() })?;
    Ok(if bounds.is_within_gap() && bounds.reasons().is_empty() { Status::Success } else { Status::Unknown })
}

fn print_synthesis(console: &Console, synthesis: &Synthesis, common: &Common) -> Result<Status, Failure> {
    console.print(&if common.json { synthesis.to_json() + "\n" } else { synthesis.to_text() })?;
    Ok(if synthesis.is_complete() { Status::Success } else { Status::Unknown })
}

impl Confirmed {
    /// Checks a proof, unless it is from `verify`. The `expressions` replace those that a proof from `bound` names.
    pub fn check(
        console: &Console,
        model: &Model,
        (path, proof): (&Path, &Proof),
        expressions: &Expressions,
        common: &Common,
    ) -> Result<Option<Self>, Failure> {
        let asks_for_bounds =
            !expressions.of.is_empty() || expressions.filter.is_some() || expressions.gap.is_some();
        if asks_for_bounds && proof.bound_options().is_none() {
            let path = path.display();
            return Err(Failure::Command(format!(
                "--of, --where and --gap are for a proof from `bound`, and {path} is not one"
            )));
        }
        let check = |options: &_| -> Result<_, Error> {
            Ok(match proof.bound_options() {
                Some(saved) => {
                    Some(Self::Bounds(model.check_bounds(proof, &expressions.over(saved), options)?.into()))
                }
                None if proof.synth_options().is_some() => {
                    Some(Self::Synthesis(model.check_synthesis(proof, options)?.into()))
                }
                None => None,
            })
        };
        Ok(showing(&path.to_string_lossy(), console.options(common), check)?)
    }

    /// Prints it as the command that made the proof does.
    pub fn print(&self, console: &Console, common: &Common) -> Result<Status, Failure> {
        match self {
            Self::Bounds(bounds) => print_bounds(console, bounds, common),
            Self::Synthesis(synthesis) => print_synthesis(console, synthesis, common),
        }
    }
}
