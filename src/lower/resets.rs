//! Removes the terms from resets, by giving each cell a transition of its own.
//!
//! The cells of independent groups multiply. Past a few combinations, each further group gets a *chooser*: an
//! automaton that picks the state's cell just before the jump, in no time, and supplies the terms' values in it.

use super::cells::Group;
use super::lowering::{Lowering, Refusal, all_of, equation, mentions_input};
use super::switches::MAX_AT_ONCE;
use crate::limits::TooLarge;
use crate::model::{Coordinate, Formula, LabelId, Location, LocationId, Transition};

impl Lowering {
    pub fn split_resets(&mut self) -> Result<(), Refusal> {
        for automaton in 0..self.network.automata.len() {
            for location in 0..self.network.automata[automaton].locations.len() {
                let place = self.place(automaton, location);
                for jump in
                    std::mem::take(&mut self.network.automata[automaton].locations[location].transitions)
                {
                    self.split(automaton, location, jump).map_err(|it| Refusal::from(it).within(&place))?;
                }
            }
        }
        Ok(())
    }

    /// Adds transitions with no terms that together are `jump`.
    fn split(&mut self, automaton: usize, source: usize, jump: Transition) -> Result<(), TooLarge> {
        let groups =
            self.groups(&jump.reset.iter().flat_map(|row| self.piecewise_terms(&row.normal)).collect())?;
        let combinations = groups.iter().map(|group| group.cells.len()).fold(1, usize::saturating_mul);
        // A chooser tells its jump by the label, so that must be a new one.
        if combinations > MAX_AT_ONCE && groups.len() > 1 && jump.label.is_none() {
            return self.choose_before(automaton, source, jump, &groups);
        }
        let mut parts = vec![jump];
        for group in &groups {
            let mut finer = Vec::new();
            for cell in &group.cells {
                let states = all_of(self.for_some_inputs(&cell.rows)?);
                for part in &parts {
                    let reset = part.reset.iter().map(|row| cell.resolve(row));
                    let reset: Vec<_> =
                        reset.chain(cell.rows.iter().filter(|it| mentions_input(it)).cloned()).collect();
                    self.charge(reset.iter().chain(part.guard.constraints()))?;
                    let guard = Formula::all([part.guard.clone(), states.clone()]);
                    finer.push(Transition { guard, reset, ..part.clone() });
                }
            }
            parts = finer;
        }
        parts.into_iter().for_each(|part| self.add_transition(automaton, source, part));
        Ok(())
    }

    /// Adds `jump` with a chooser for each group. The first may choose where the guard holds, each other one once
    /// the one before it has, and the jump fires once all have.
    fn choose_before(
        &mut self,
        automaton: usize,
        source: usize,
        mut jump: Transition,
        groups: &[Group],
    ) -> Result<(), TooLarge> {
        let fire = self.add_label("event");
        let mut choose = self.add_label("choose");
        let stay = Transition { label: Some(choose), ..Transition::to(LocationId(source as u32)) };
        self.add_transition(
            automaton,
            source,
            Transition { guard: jump.guard.clone(), urgent: jump.urgent, ..stay },
        );
        for (index, group) in groups.iter().enumerate() {
            let next = (index + 1 < groups.len()).then(|| self.add_label("choose"));
            self.add_chooser(group, &mut jump, [choose, fire], next)?;
            choose = next.unwrap_or(choose);
        }
        self.add_transition(automaton, source, Transition { label: Some(fire), urgent: false, ..jump });
        Ok(())
    }

    /// Adds the chooser of one group, whose terms become algebraic inputs in `jump`. `next` is the label on which
    /// the next chooser chooses.
    fn add_chooser(
        &mut self,
        group: &Group,
        jump: &mut Transition,
        [choose, fire]: [LabelId; 2],
        next: Option<LabelId>,
    ) -> Result<(), TooLarge> {
        let unknowns: Vec<_> = group.terms.iter().map(|_| self.add_algebraic("term")).collect();
        for (&term, unknown) in group.terms.iter().zip(&unknowns) {
            let coordinate = Coordinate::Term(term).index();
            jump.reset
                .iter_mut()
                .for_each(|row| *row = row.substitute(|i| (i == coordinate).then_some(unknown)));
        }
        let chooser = self.add_automaton("chooser");
        let idle = self.add_location(chooser, Location::new("idle"));
        self.restrict_start(Formula::At { automaton: chooser, location: idle, is: true });
        for (index, cell) in group.cells.iter().enumerate() {
            let invariant = all_of(self.for_some_inputs(&cell.rows)?);
            let location =
                Location { invariant, urgent: true, ..Location::new(&format!("case_{}", index + 1)) };
            let chosen = self.add_location(chooser, location);
            let values =
                group.terms.iter().zip(&unknowns).map(|(&term, unknown)| equation(unknown, cell.value(term)));
            let reset = values.chain(cell.rows.iter().filter(|row| mentions_input(row)).cloned()).collect();
            self.add_transition(
                chooser,
                idle.index(),
                Transition { label: Some(choose), ..Transition::to(chosen) },
            );
            self.add_transition(
                chooser,
                chosen.index(),
                Transition { label: Some(fire), reset, ..Transition::to(idle) },
            );
            if next.is_some() {
                self.add_transition(
                    chooser,
                    chosen.index(),
                    Transition { label: next, ..Transition::to(chosen) },
                );
            }
        }
        Ok(())
    }
}
