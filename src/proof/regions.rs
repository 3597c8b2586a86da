//! The reachable states that a checked certificate proves, as polyhedra by mode. This is the result of
//! `reach`.
//!
//! Each node's rule is unfolded again into its parts. Polyhedra are reported as they are, and groups of
//! consecutive time steps by their template hull, rounded outward. The result is claimed to contain every
//! reachable state, so this file is trusted.

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::{Bracket, Fault, Node, Obligation, Proved, unfold};
use crate::flowpipe::{ModeCache, ModeData};
use crate::geometry::{ConvexSet, HPolyhedron};
use crate::limits::Budget;
use crate::linear::{Constraint, Linear, Optimum, Simplex, Unit};
use crate::model::ModeId;
use crate::number::{Rational, round_up};

/// With up to this many variables, ranges are exact, and redundant rows are dropped.
const MAX_EXACT_DIMENSION: usize = 12;
/// With more regions than this, redundant rows stay. No one reads so many, and the search for them would take
/// almost as long as the analysis.
const MAX_TIDIED: usize = 2_000;
/// With `n` variables, the steps of one flowpipe are merged into at most `SIZE_PER_NODE / n²` polyhedra, or
/// four if that is more.
const SIZE_PER_NODE: usize = 2_048;

/// A polyhedron in a mode. Its constraints mention only the model's own variables, and not the clock of a
/// horizon or those that lowering has added.
#[derive(Clone, Debug)]
pub struct Polytope {
    pub mode: ModeId,
    pub rows: Vec<Constraint>,
}

/// A lower and an upper bound on a variable, where one was proved.
pub type Range = [Option<Rational>; 2];

/// Polyhedra that together contain every reachable state of the proof's subject, in its units. Time steps are bounded in
/// the `directions` of their mode, and any choice of those is sound. The proved limits of the `brackets` cut the
/// polyhedra.
pub fn regions(
    modes: &ModeCache<'_>,
    proved: &Proved,
    brackets: &[Bracket],
    directions: impl Fn(&ModeData) -> Vec<Linear> + Sync,
    budget: &Budget,
) -> Result<Vec<Polytope>, Fault> {
    let subject = modes.system.subject();
    let checked = proved.subject();
    if !subject.has_model_of(checked) || subject.horizon != checked.horizon || subject.units != checked.units
    {
        return Err(Fault::Malformed("the proof is about another system"));
    }
    let variables = subject.model.written().variables.len();
    let limits: Vec<_> = brackets.iter().filter_map(|bracket| bracket.invariant(subject)).collect();
    let of_node = |node: &Node| of_node(modes, node, &limits, &directions, variables, budget);
    let all: Result<Vec<_>, _> = proved.invariant()?.par_iter().map(of_node).collect();
    let mut all: Vec<_> = all?.into_iter().flatten().collect();
    if modes.system.dimension() <= MAX_EXACT_DIMENSION && all.len() <= MAX_TIDIED {
        all.par_iter_mut().try_for_each(|polytope| {
            polytope.rows = without_redundant(std::mem::take(&mut polytope.rows), variables);
            budget.poll()
        })?;
    }
    let mut seen = FxHashSet::default();
    Ok(all
        .into_iter()
        .filter(|polytope| seen.insert((polytope.mode.clone(), polytope.rows.clone())))
        .collect())
}

/// Polyhedra that contain the parts of one node, as far as they are within the `limits`. The model has `variables` of its own, which do not include
/// the clock of a horizon or those that lowering has added.
fn of_node(
    modes: &ModeCache<'_>,
    node: &Node,
    limits: &[Constraint],
    directions: impl Fn(&ModeData) -> Vec<Linear>,
    variables: usize,
    budget: &Budget,
) -> Result<Vec<Polytope>, Fault> {
    let mode = &*modes.get(&node.mode)?;
    let steps = node.rule.steps();
    let normals = if steps > 0 { directions(mode) } else { Vec::new() };
    let forms: Vec<_> = normals
        .iter()
        .filter(|form| form.dimension() <= variables)
        .flat_map(|form| [form.clone(), -form])
        .collect();
    let group = steps.div_ceil((SIZE_PER_NODE / variables.max(1).pow(2)).max(4)).max(1);
    let mut exact = Vec::new();
    // By the number of the group, and its mode. The steps after a tail are a group of their own.
    let mut groups = BTreeMap::<_, Vec<f64>>::new();
    let mut step = 0;
    unfold(modes, node, budget, &mut |obligation| {
        match obligation {
            Obligation::Part { mode, states: ConvexSet::Polyhedron(polyhedron), .. } => {
                exact.push((mode.id.clone(), polyhedron))
            }
            Obligation::Part { mode, states: ConvexSet::Segment(mut segment), .. } => {
                let key = (if step < steps { step / group } else { steps }, mode.id.clone());
                let bounds = groups.entry(key).or_insert_with(|| vec![f64::NEG_INFINITY; forms.len()]);
                bounds
                    .iter_mut()
                    .zip(&forms)
                    .for_each(|(bound, form)| *bound = bound.max(segment.upper(form, *bound)));
                step += 1;
            }
            Obligation::HandOver { .. } => {}
        }
        Ok(())
    })?;
    for ((_, id), bounds) in groups.into_iter().filter(|(_, bounds)| !bounds.contains(&f64::NEG_INFINITY)) {
        let unit = Unit::of(bounds.iter().copied());
        let row = |(index, form): (usize, &Linear)| {
            // Each form is next to its opposite, so the two bounds sum to the width of the set.
            let width = Some(bounds[index] + bounds[index ^ 1]).filter(|width| width.is_finite());
            let spacing = width.unwrap_or(bounds[index].abs()).max(1e-9 * unit) / 4096.0;
            Some(Constraint::at_most(form.clone(), Rational::from_f64(round_up(bounds[index], spacing))?))
        };
        let rows: Vec<_> = forms.iter().enumerate().filter_map(row).collect();
        let states = HPolyhedron::new(rows.iter().chain(node.rule.bound()).chain(&modes.get(&id)?.domain));
        exact.push((id, states));
    }
    let polytope = |(mode, mut polyhedron): (ModeId, HPolyhedron)| {
        let cutting: Vec<_> = limits.iter().filter(|limit| !polyhedron.implies(limit)).collect();
        polyhedron.extend(cutting);
        budget.poll().map(|()| polytope(&mode, polyhedron, variables, modes.system.dimension()))
    };
    Ok(exact.into_iter().map(polytope).filter_map(Result::transpose).collect::<Result<_, _>>()?)
}

/// The polyhedron without the rows that mention the clock of a horizon. `None` if it is proved
/// empty.
fn polytope(
    mode: &ModeId,
    mut polyhedron: HPolyhedron,
    variables: usize,
    dimension: usize,
) -> Option<Polytope> {
    if polyhedron.is_empty() {
        return None;
    }
    let is_own = |row: &&Constraint| (1..=variables).contains(&row.normal.dimension());
    let mut rows: Vec<_> = polyhedron.rows().iter().filter(is_own).cloned().collect();
    // The rows that are left out may have bounded a variable.
    for form in box_normals(variables).filter(|_| variables < dimension) {
        rows.extend(
            supremum(&mut polyhedron, &form, dimension).map(|bound| Constraint::at_most(form, bound)),
        );
    }
    Some(Polytope { mode: mode.clone(), rows })
}

/// For each variable, the outward normal of its lower bound and then that of its upper bound.
fn box_normals(variables: usize) -> impl Iterator<Item = Linear> {
    (0..variables).flat_map(|i| [-&Linear::unit(i), Linear::unit(i)])
}

/// A proved upper bound on a form, which is the least one unless the dimension is high.
fn supremum(polyhedron: &mut HPolyhedron, form: &Linear, dimension: usize) -> Option<Rational> {
    if dimension <= MAX_EXACT_DIMENSION {
        polyhedron.supremum(form)
    } else {
        Rational::from_f64(polyhedron.upper(form))
    }
}

/// The rows less those that the others provably imply.
pub fn without_redundant(rows: Vec<Constraint>, dimension: usize) -> Vec<Constraint> {
    let mut program = Simplex::<f64>::new(dimension, &rows);
    let mut is_kept = vec![true; rows.len()];
    for (index, row) in rows.iter().enumerate().rev() {
        // Most rows are needed, and one program in floats shows that sooner than a failed proof does.
        program.is_feasible();
        let mut others = program.clone();
        others.set_enabled(index, false);
        let bound = row.bound.to_f64();
        match others.maximize(&row.normal) {
            Optimum::Unbounded => continue,
            Optimum::Finite(value) if value > bound + 1e-6 * (program.unit() + bound.abs()) => continue,
            _ => {}
        }
        let others = rows.iter().zip(&is_kept).enumerate().filter(|(at, (_, kept))| **kept && *at != index);
        if HPolyhedron::new(others.map(|(_, (row, _))| row)).implies(row) {
            is_kept[index] = false;
            program.set_enabled(index, false);
        }
    }
    rows.into_iter().zip(is_kept).filter(|(_, kept)| *kept).map(|(row, _)| row).collect()
}

/// The range of each of the `variables` over some polyhedra, of which there is at least one.
///
/// A bound is raised only for a polyhedron that is not proved to satisfy it, so most need no exact program.
pub fn ranges(polytopes: &[&Polytope], variables: usize, budget: &Budget) -> Result<Vec<Range>, Fault> {
    let forms: Vec<_> = box_normals(variables).collect();
    let mut highest = Vec::<Option<Rational>>::new();
    // Neighbours in the list often bound a variable ever higher, so they are visited far apart.
    let mut order: Vec<_> = (0..polytopes.len()).collect();
    order.sort_by_key(|index| index.reverse_bits());
    for index in order {
        let mut polyhedron = HPolyhedron::new(&polytopes[index].rows);
        for (k, form) in forms.iter().enumerate() {
            budget.poll()?;
            match highest.get_mut(k) {
                None => highest.push(supremum(&mut polyhedron, form, variables)),
                Some(Some(known))
                    if !polyhedron.implies(&Constraint::at_most(form.clone(), known.clone())) =>
                {
                    highest[k] = supremum(&mut polyhedron, form, variables).map(|own| own.max(known.clone()));
                }
                Some(_) => {}
            }
        }
    }
    Ok(highest.chunks(2).map(|ends| [ends[0].as_ref().map(|low| -low), ends[1].clone()]).collect())
}
