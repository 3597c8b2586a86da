//! Linear bounds on quantities that converge over infinitely many jumps.
//!
//! The time of a bouncing ball is bounded by one half of a cone, which no quadratic function describes alone.
//! The half is chosen by a bound on the time of the flight's apex, which no flow raises. That no jump breaks
//! the bound is then left to a quadratic function.

use super::super::stage::Stage;
use crate::geometry::HPolyhedron;
use crate::linear::{Constraint, Linear, at_most};
use crate::number::round_up;
use crate::search::problem::Problem;

/// Bounds that are worth assuming. Each stays short of the bad set by `share` of the samples' distance from it.
pub fn converging_rows(problem: Problem<'_>, stage: &Stage, share: f64) -> Vec<Constraint> {
    let is_bounded = |form: &Linear| {
        let bounds = |row: &Constraint| row.normal.ratio_to(form).is_some_and(|ratio| ratio.is_positive());
        stage.graph.vertices.iter().all(|vertex| vertex.rows().iter().any(bounds))
    };
    let is_reset =
        |form: &Linear| stage.graph.resets().any(|reset| form.support().any(|i| reset.value(i).is_some()));
    let mut rows = Vec::new();
    for bad in problem.goal.bad().constraints().into_iter().take_while(|_| problem.budget.poll().is_ok()) {
        let rising = -&bad.normal;
        let limit = -bad.bound.to_f64();
        let room = share * (limit - stage.samples.range(&rising).hi);
        for lead in leads(stage, &rising).into_iter().filter(|_| room > 0.0) {
            let form = &rising + &lead;
            // The lead vanishes as the jumps accumulate, or comes as near to that as it can.
            let range = stage.samples.range(&lead);
            let bound = round_up(limit - room + 0f64.clamp(range.lo, range.hi), room / 8.0);
            if is_reset(&form) && !is_bounded(&form) {
                rows.extend(at_most(&form, bound).filter(|row| !rows.contains(row)));
            }
        }
    }
    rows
}

/// Forms whose sum with `rising` some flow does not raise.
fn leads(stage: &Stage, rising: &Linear) -> Vec<Linear> {
    let completed = |form: Linear| {
        let (i, coefficient) = rising.terms().iter().find(|(i, _)| form.mentions(*i))?;
        Some(&form.scale(&(coefficient / form.coefficient(*i))) - rising)
    };
    let mut leads: Vec<_> = stage.graph.conserved_forms().both_ways().filter_map(completed).collect();
    // A variable with a constant rate also makes up for any rate that is bounded.
    for vertex in &stage.graph.vertices {
        let Some(flow) = &vertex.mode.flow else { continue };
        let rate = flow.lie(rising);
        let mut states = HPolyhedron::new(vertex.rows().iter().chain(&flow.constraints));
        let Some(fastest) = states.supremum(&rate.linear).map(|it| it + &rate.constant) else { continue };
        for (i, value) in flow.values().iter().filter(|(i, _)| fastest.is_positive() && !rising.mentions(*i))
        {
            let pace = value.as_constant().filter(|pace| !pace.is_zero());
            leads.extend(pace.map(|pace| Linear::unit(*i).scale(&-(&fastest / pace))));
        }
    }
    leads.retain(|lead| !lead.is_zero());
    leads
}
