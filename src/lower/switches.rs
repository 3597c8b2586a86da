//! Removes the terms from flows. Each becomes an algebraic input, and each group of them a *switch*: an automaton
//! that follows the state from cell to cell, and defines those inputs in each.
//!
//! A switch takes part in each jump that may move the state to another cell, or that starts or ends its use. The
//! system composes the switches' locations only as a search reaches them. So that one jump does not list all their
//! combinations either, only the first few switches choose a cell at once. The others choose one after the other,
//! in no time.

use std::collections::{BTreeMap, BTreeSet};

use super::cells::Group;
use super::faces::Faces;
use super::lowering::{Lowering, Refusal, all_of, is_input};
use crate::limits::TooLarge;
use crate::linear::{Affine, Constraint, Relation, conjoin, stated_equalities};
use crate::model::{Coordinate, Formula, LabelId, Location, LocationId, Transition};

/// The most combinations of cells among which one jump, or the start, chooses at once.
pub(super) const MAX_AT_ONCE: usize = 27;

/// A switch that has its locations and crossings, and does not take part in any jump yet.
struct Switch {
    automaton: usize,
    /// The variables that its invariants mention.
    reads: BTreeSet<usize>,
    /// The locations among which it chooses after a jump.
    entries: Vec<LocationId>,
    /// The number of its locations that are cells or borders. They come first.
    faces: usize,
    /// `None` if it is always in use.
    usage: Option<Usage>,
}

/// The locations of the one automaton that uses a switch.
struct Usage {
    owner: usize,
    is_used: Vec<bool>,
    /// The switch's location in the meantime, which has no invariant and defines nothing.
    idle: LocationId,
}

impl Lowering {
    pub fn add_switches(&mut self) -> Result<(), Refusal> {
        let mut users = BTreeMap::<_, BTreeSet<_>>::new();
        for (a, automaton) in self.network.automata.iter().enumerate() {
            for (l, location) in automaton.locations.iter().enumerate() {
                let terms = location.flow.iter().flat_map(|row| self.piecewise_terms(&row.normal));
                terms.for_each(|term| _ = users.entry(term).or_default().insert((a, l)));
            }
        }
        let terms = users.keys().copied().collect();
        let groups = self.flow_groups(&terms).map_err(|it| Refusal::from(it).within("a flow"))?;
        let others = self.network.automata.len();
        let mut unknowns = BTreeMap::new();
        let mut switches = Vec::new();
        let mut combinations = 1;
        let mut previous = None;
        for group in &groups {
            let users: BTreeSet<_> = group.terms.iter().flat_map(|term| &users[term]).copied().collect();
            let place = users.first().map(|&(a, l)| self.place(a, l)).unwrap_or_default();
            let own: Vec<_> = group.terms.iter().map(|_| self.add_algebraic("term")).collect();
            let mut switch = self.switch(group, &own).map_err(|it| Refusal::from(it).within(&place))?;
            unknowns.extend(group.terms.iter().map(|&term| Coordinate::Term(term).index()).zip(own));
            switch.usage = self.usage(switch.automaton, &users);
            if combinations * switch.entries.len() <= MAX_AT_ONCE {
                combinations *= switch.entries.len();
            } else {
                self.defer(&mut switch, previous);
                previous = Some(switch.automaton);
            }
            switches.push(switch);
        }
        for location in self.network.automata.iter_mut().flat_map(|automaton| &mut automaton.locations) {
            location.flow.iter_mut().for_each(|row| *row = row.substitute(|i| unknowns.get(&i)));
        }
        for switch in &switches {
            self.start(switch);
            self.follow_jumps(switch, others)?;
        }
        Ok(())
    }

    /// Adds the automaton of a group, with a crossing between each two locations that share a state.
    fn switch(&mut self, group: &Group, unknowns: &[Affine]) -> Result<Switch, TooLarge> {
        let Faces { mut locations, cells } = self.faces(group, unknowns)?;
        let invariants: Vec<Vec<_>> =
            locations.iter().map(|it| it.invariant.constraints().into_iter().cloned().collect()).collect();
        let read = self.reads(group.cells.iter().flat_map(|cell| &cell.rows).map(|row| &row.normal));
        let is_discrete = |&i: &usize| matches!(Coordinate::of(i), Coordinate::Variable(i) if self.network.notation.discrete.contains(&i));
        let mut tested = group.cells.iter().flat_map(|cell| &cell.rows).map(|row| &row.normal);
        let may_chatter = tested.any(|form| self.is_continuous(form) || form.support().any(is_input));
        if !read.iter().all(is_discrete) {
            self.network.may_chatter |= may_chatter && locations.len() > 1;
            for (from, to) in (0..locations.len()).flat_map(|from| (0..from).map(move |to| (from, to))) {
                let mut shared = invariants[from].clone();
                invariants[to].iter().for_each(|row| conjoin(&mut shared, row.clone()));
                if !self.is_empty(&shared)? {
                    let guard = all_of(stated_equalities(&shared));
                    for (from, to) in [(from, to), (to, from)] {
                        let crossing =
                            Transition { guard: guard.clone(), ..Transition::to(LocationId(to as u32)) };
                        locations[from].transitions.push(crossing);
                    }
                }
            }
        }
        let variable = |i| if let Coordinate::Variable(i) = Coordinate::of(i) { Some(i) } else { None };
        let automaton = self.add_automaton("switch");
        let faces = locations.len();
        self.network.automata[automaton].locations = locations;
        let entries = (0..cells as u32).map(LocationId).collect();
        Ok(Switch {
            automaton,
            reads: read.into_iter().filter_map(variable).collect(),
            entries,
            faces,
            usage: None,
        })
    }

    /// Lets a switch idle, if only some locations of one automaton use it. The switch sees only the label of a
    /// jump, so all of that automaton's jumps with one label must agree on whether their target uses it.
    fn usage(&mut self, switch: usize, users: &BTreeSet<(usize, usize)>) -> Option<Usage> {
        let owner = users.first()?.0;
        let automaton = &self.network.automata[owner];
        let is_used: Vec<_> = (0..automaton.locations.len()).map(|l| users.contains(&(owner, l))).collect();
        let mut by_label = BTreeMap::new();
        let agrees = automaton.transitions().all(|jump| {
            let is_used = is_used[jump.target.index()];
            jump.label.is_none_or(|label| *by_label.entry(label).or_insert(is_used) == is_used)
        });
        (agrees && is_used.contains(&false) && users.iter().all(|user| user.0 == owner)).then(|| Usage {
            owner,
            is_used,
            idle: self.add_location(switch, Location::new("idle")),
        })
    }

    pub fn add_location(&mut self, automaton: usize, location: Location) -> LocationId {
        let locations = &mut self.network.automata[automaton].locations;
        locations.push(location);
        LocationId(locations.len() as u32 - 1)
    }

    /// Adds a transition to a location, and makes its automaton a party to its label.
    pub fn add_transition(&mut self, automaton: usize, source: usize, transition: Transition) {
        let automaton = &mut self.network.automata[automaton];
        automaton.labels.extend(transition.label);
        automaton.locations[source].transitions.push(transition);
    }

    /// Makes a switch choose its cell in a step of its own, once the `previous` such switch has chosen.
    fn defer(&mut self, switch: &mut Switch, previous: Option<usize>) {
        let undecided =
            self.add_location(switch.automaton, Location { urgent: true, ..Location::new("undecided") });
        let label = previous.map(|_| self.add_label("decide"));
        for cell in std::mem::replace(&mut switch.entries, vec![undecided]) {
            self.add_transition(
                switch.automaton,
                undecided.index(),
                Transition { label, ..Transition::to(cell) },
            );
        }
        let Some(previous) = previous else { return };
        for decided in 0..self.network.automata[previous].locations.len() - 1 {
            self.add_transition(
                previous,
                decided,
                Transition { label, ..Transition::to(LocationId(decided as u32)) },
            );
        }
    }

    fn start(&mut self, switch: &Switch) {
        let at = |automaton, location| Formula::At { automaton, location, is: true };
        let entered = Formula::any(switch.entries.iter().map(|&entry| at(switch.automaton, entry)));
        self.restrict_start(match &switch.usage {
            None => entered,
            Some(Usage { owner, is_used, idle }) => {
                let using =
                    (0..is_used.len()).filter(|&l| is_used[l]).map(|l| at(*owner, LocationId(l as u32)));
                let is_used = Formula::any(using);
                let idles = Formula::all([is_used.negated(), at(switch.automaton, *idle)]);
                Formula::any([Formula::all([is_used, entered]), idles])
            }
        });
    }

    /// Makes the switch a party to each jump of the first `others` automata that concerns it.
    fn follow_jumps(&mut self, switch: &Switch, others: usize) -> Result<(), TooLarge> {
        // For each label: whether it may move the state, and whether the switch is in use after it, if it says.
        let mut effects = BTreeMap::<LabelId, (bool, Option<bool>)>::new();
        let mut concerns = BTreeSet::new();
        for a in 0..others {
            for l in 0..self.network.automata[a].locations.len() {
                for t in 0..self.network.automata[a].locations[l].transitions.len() {
                    self.charge([])?;
                    let jump = &self.network.automata[a].locations[l].transitions[t];
                    let moves = jump.assigned.iter().any(|variable| switch.reads.contains(variable));
                    let usage = switch.usage.as_ref().filter(|usage| usage.owner == a);
                    let is_used = usage.map(|usage| usage.is_used[jump.target.index()]);
                    let is_concerned = moves || usage.map(|usage| usage.is_used[l]) != is_used;
                    let label = match jump.label {
                        Some(label) => label,
                        None if is_concerned => self.label(a, l, t),
                        None => continue,
                    };
                    let effect = effects.entry(label).or_default();
                    *effect = (effect.0 || moves, effect.1.or(is_used));
                    concerns.extend(is_concerned.then_some(label));
                }
            }
        }
        let idle = switch.usage.as_ref().map(|usage| usage.idle);
        for label in concerns {
            let (moves, is_used) = effects[&label];
            for source in (0..switch.faces as u32).map(LocationId).chain(idle) {
                let was_used = Some(source) != idle;
                let targets = match (was_used, is_used.unwrap_or(was_used)) {
                    (_, false) => Vec::from_iter(idle),
                    (true, true) if !moves => vec![source],
                    (_, true) => switch.entries.clone(),
                };
                for target in targets {
                    self.charge(&[Constraint::new(Affine::default(), Relation::Le)])?;
                    let transition = Transition { label: Some(label), ..Transition::to(target) };
                    self.add_transition(switch.automaton, source.index(), transition);
                }
            }
        }
        Ok(())
    }

    /// Gives a transition that has no label one of its own.
    pub fn label(&mut self, automaton: usize, location: usize, transition: usize) -> LabelId {
        let label = self.add_label("event");
        let automaton = &mut self.network.automata[automaton];
        automaton.labels.insert(label);
        automaton.locations[location].transitions[transition].label = Some(label);
        label
    }
}
