//! Lowers `time` and periodic tasks to clocks.

use super::lowering::{Lowering, all_of, at_most, constant, equation};
use crate::model::{Coordinate, Location, LocationId, Task, Term, Transition};

impl Lowering {
    /// Makes each task an automaton with one location and a clock. The clock starts at the longest period, so
    /// no time can pass before the first reset.
    pub fn add_tasks(&mut self) {
        for Task { shortest, longest, mut assigned, mut reset } in
            std::mem::take(&mut self.network.notation.tasks)
        {
            let automaton = self.add_automaton("task");
            self.network.automata[automaton].locations.push(Location::new("waiting"));
            let variable = self.add_variable("task_clock", automaton, 1);
            let clock = Coordinate::Variable(variable).form();
            let is_due = match shortest == longest {
                true => equation(&clock, &shortest.into()),
                false => at_most(&shortest.into(), &clock),
            };
            let longest = longest.into();
            assigned.push(variable);
            reset.push(equation(&Coordinate::Primed(variable).form(), &constant(0)));
            let location = &mut self.network.automata[automaton].locations[0];
            location.invariant = all_of([at_most(&clock, &longest)]);
            location.transitions.push(Transition {
                guard: all_of([is_due]),
                assigned,
                reset,
                ..Transition::to(LocationId(0))
            });
            self.restrict_start(all_of([equation(&clock, &longest)]));
        }
    }

    /// Replaces `time` by a clock that starts at zero and is never reset, unless only outputs read it.
    pub fn add_time(&mut self) {
        let Some(term) = self.network.notation.terms.iter().position(|term| *term == Term::Time) else {
            return;
        };
        let time = Coordinate::Term(term).index();
        let formulas = self.network.formulas_mut().flat_map(|formula| formula.constraints());
        let tested: Vec<_> = formulas.map(|row| row.normal.clone()).collect();
        let flows = self.network.locations().flat_map(|location| &location.flow);
        let changes = flows.chain(self.network.transitions().flat_map(|jump| &jump.reset));
        if self.reads(changes.map(|row| &row.normal).chain(&tested)).contains(&time) {
            let clock = Coordinate::Variable(self.add_variable("time", 0, 1)).form();
            self.network.map_forms(|form| form.substitute(|i| (i == time).then_some(&clock)));
            self.restrict_start(all_of([equation(&clock, &constant(0))]));
        }
    }
}
