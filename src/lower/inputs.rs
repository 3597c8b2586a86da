//! Removes the inputs from invariants, guards and properties, by existential projection.
//!
//! At each instant the inputs have values that satisfy the current invariants, and that everything which reads them
//! shares. So a formula is conjoined with the invariants that bear on its inputs, its *context*, before they are
//! projected out. A flow or a reset that reads the same inputs gets the constraints on them as they are.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashSet;

use super::lowering::{Lowering, Refusal, all_of, constant, equation, is_input, mentions_input};
use crate::limits::TooLarge;
use crate::linear::Constraint;
use crate::model::{Coordinate, Formula, Location, LocationId, Term, Transition};

/// The coordinates of some inputs.
type Inputs = BTreeSet<usize>;

/// The conjuncts of some condition that mention inputs, by automaton and location.
struct Conditions {
    conjuncts: Vec<Vec<Vec<Formula>>>,
    /// The classes of inputs that a chain of conjuncts ties together, by coordinate.
    classes: Vec<usize>,
}

/// A convex set of inputs for each state that satisfies a formula.
#[derive(Clone)]
struct Case {
    states: Formula,
    rows: Vec<Constraint>,
}

fn inputs_of(formula: &Formula) -> Inputs {
    formula.constraints().iter().flat_map(|row| row.normal.support()).filter(|&i| is_input(i)).collect()
}

fn has_inputs(formula: &Formula) -> bool {
    formula.constraints().into_iter().any(mentions_input)
}

/// The negated guards of the urgent transitions of a location that mention inputs.
fn delays(location: &Location) -> impl Iterator<Item = Formula> {
    location.transitions.iter().filter(|it| it.urgent && has_inputs(&it.guard)).map(|it| it.guard.negated())
}

impl Conditions {
    fn of(locations: &[Vec<Location>], condition: impl Fn(&Location) -> Formula) -> Self {
        let conjuncts =
            |it| condition(it).conjuncts().iter().filter(|part| has_inputs(part)).cloned().collect();
        let conjuncts: Vec<Vec<Vec<_>>> =
            locations.iter().map(|automaton| automaton.iter().map(conjuncts).collect()).collect();
        let groups: Vec<_> =
            conjuncts.iter().flatten().flatten().map(|it| Vec::from_iter(inputs_of(it))).collect();
        let mut classes = UnionFind::<usize>::new(groups.iter().flatten().max().map_or(0, |last| last + 1));
        groups
            .iter()
            .flat_map(|inputs| inputs.windows(2))
            .for_each(|pair| _ = classes.union(pair[0], pair[1]));
        Self { conjuncts, classes: classes.into_labeling() }
    }

    /// The classes of some inputs.
    fn classes_of(&self, inputs: Inputs) -> BTreeSet<usize> {
        inputs.into_iter().map(|input| self.classes.get(input).copied().unwrap_or(input)).collect()
    }

    /// Whether a conjunct mentions an input of one of the classes.
    fn bears_on(&self, conjunct: &Formula, classes: &BTreeSet<usize>) -> bool {
        !self.classes_of(inputs_of(conjunct)).is_disjoint(classes)
    }

    /// What the current locations ask of the inputs, as a formula with `at`. One location may be known.
    fn context(&self, inputs: Inputs, known: Option<(usize, usize)>) -> Formula {
        let classes = self.classes_of(inputs);
        let bearing = |conjuncts: &Vec<Formula>| {
            Formula::all(conjuncts.iter().filter(|it| self.bears_on(it, &classes)).cloned())
        };
        Formula::all(self.conjuncts.iter().enumerate().map(|(automaton, locations)| {
            if let Some((_, location)) = known.filter(|known| known.0 == automaton) {
                return bearing(&locations[location]);
            }
            let parts: Vec<_> = locations.iter().map(bearing).collect();
            if parts.iter().all(|part| *part == parts[0]) {
                return parts[0].clone();
            }
            let at = |location| Formula::At { automaton, location: LocationId(location), is: true };
            Formula::any(
                parts.into_iter().zip(0..).map(|(part, location)| Formula::all([at(location), part])),
            )
        }))
    }
}

impl Lowering {
    pub fn project_inputs(&mut self) -> Result<(), Refusal> {
        self.check_definitions()?;
        if !self.network.formulas_mut().any(|formula| has_inputs(formula)) {
            return Ok(());
        }
        self.check_urgency()?;
        let written: Vec<_> = self.network.automata.iter().map(|it| it.locations.clone()).collect();
        let staying = Conditions::of(&written, |it| it.invariant.clone());
        let waiting = Conditions::of(&written, |it| Formula::all(delays(it).chain([it.invariant.clone()])));
        let read = self.reads(self.network.locations().flat_map(|it| &it.flow).map(|row| &row.normal));
        let driving = waiting.classes_of(read.into_iter().filter(|&i| is_input(i)).collect());
        for (a, locations) in written.into_iter().enumerate() {
            for (l, mut location) in locations.into_iter().enumerate() {
                let place = self.place(a, l);
                let rows = waiting.conjuncts[a][l].iter().filter(|it| waiting.bears_on(it, &driving));
                location
                    .flow
                    .extend(rows.map(convex).collect::<Result<Vec<_>, _>>().map_err(|it| it.within(&place))?);
                self.network.automata[a].locations[l] = self
                    .without_inputs(location, (a, l), [&staying, &waiting])
                    .map_err(|it| Refusal::from(it).within(&place))?;
            }
        }
        for (index, property) in self.network.properties.clone().into_iter().enumerate() {
            let place = |it| Refusal::from(it).within(&format!("the property `{}`", property.name));
            self.network.properties[index].bad = self.exists(&property.bad, &staying, None).map_err(place)?;
        }
        let initial = std::mem::take(&mut self.network.initial);
        self.network.initial = self.exists(&initial, &staying, None)?;
        self.track_locations();
        Ok(())
    }

    /// Refuses an input that a flow constrains by itself, and that something else reads. A flow says nothing of a
    /// single instant, so the input would be free there. And a conditional would hide a border of the state behind it.
    fn check_definitions(&mut self) -> Result<(), Refusal> {
        let formulas = self.network.formulas_mut().flat_map(|it| it.constraints());
        let mut tested: Inputs = formulas.flat_map(|row| row.normal.support()).collect();
        let read = self.reads(self.network.locations().flat_map(|it| &it.flow).map(|row| &row.normal));
        for (index, term) in self.network.notation.terms.iter().enumerate() {
            if let Term::Conditional { condition, .. } = term
                && read.contains(&Coordinate::Term(index).index())
            {
                tested.extend(self.reads(condition.constraints().into_iter().map(|row| &row.normal)));
            }
        }
        let resets = self.network.transitions().flat_map(|jump| &jump.reset).map(|row| &row.normal);
        let sampled = self.reads(resets.chain(self.network.outputs.iter().map(|it| &it.value.linear)));
        for row in self.network.locations().flat_map(|location| &location.flow) {
            let is_condition = !Coordinate::all(&row.normal).any(|it| matches!(it, Coordinate::Primed(_)));
            for coordinate in self.reads([&row.normal]) {
                let Coordinate::Input(index) = Coordinate::of(coordinate) else { continue };
                let input = &self.network.inputs[index];
                if (tested.contains(&coordinate) && (is_condition || input.is_algebraic))
                    || (sampled.contains(&coordinate) && input.is_algebraic)
                {
                    return Err(Refusal {
                        message: format!(
                            "a flow constrains the input `{}`, which a condition or a jump also reads",
                            input.name
                        ),
                        help: "name a signal with `let` or `output`, and limit an input in an `invariant`",
                    });
                }
            }
        }
        Ok(())
    }

    /// Refuses an input in the guard of a transition that is urgent together with others.
    fn check_urgency(&self) -> Result<(), Refusal> {
        let urgent: BTreeSet<_> =
            self.network.transitions().filter(|it| it.urgent).filter_map(|it| it.label).collect();
        let label =
            |jump: &Transition| jump.label.filter(|it| urgent.contains(it) && has_inputs(&jump.guard));
        self.network.transitions().find_map(label).map_or(Ok(()), |label| {
            Err(Refusal {
                message: format!(
                    "an urgent jump on the label `{}` has an input in its guard",
                    self.network.labels[label.0 as usize]
                ),
                help: "let an invariant force the jump, in place of `urgent`",
            })
        })
    }

    fn without_inputs(
        &mut self,
        mut location: Location,
        at: (usize, usize),
        [staying, waiting]: [&Conditions; 2],
    ) -> Result<Location, TooLarge> {
        // Time must stop where no values of the inputs satisfy the invariants and none of the urgent guards.
        let stopped = self.exists(&Formula::all(delays(&location)), waiting, Some(at))?.negated();
        location.invariant = self.exists(&location.invariant, staying, Some(at))?;
        for mut jump in std::mem::take(&mut location.transitions) {
            let is_conditionally_urgent = jump.urgent && has_inputs(&jump.guard);
            jump.urgent &= !is_conditionally_urgent;
            for part in self.transitions(jump, staying, at)? {
                if is_conditionally_urgent {
                    let guard = Formula::all([part.guard.clone(), stopped.clone()]);
                    location.transitions.push(Transition { guard, urgent: true, ..part.clone() });
                }
                location.transitions.push(part);
            }
        }
        Ok(location)
    }

    /// Transitions with no input in their guards that together are `jump`.
    fn transitions(
        &mut self,
        jump: Transition,
        staying: &Conditions,
        at: (usize, usize),
    ) -> Result<Vec<Transition>, TooLarge> {
        let mut read: Inputs = self.reads(jump.reset.iter().map(|row| &row.normal));
        read.retain(|&i| is_input(i));
        if read.is_empty() && jump.label.is_none() {
            return Ok(vec![Transition { guard: self.exists(&jump.guard, staying, Some(at))?, ..jump }]);
        }
        read.extend(inputs_of(&jump.guard));
        let mut parts = Vec::new();
        for Case { states, rows } in
            self.by_inputs(&Formula::all([jump.guard.clone(), staying.context(read, Some(at))]))?
        {
            self.charge(&jump.reset)?;
            let guard = Formula::all([states, all_of(self.for_some_inputs(&rows)?)]);
            parts.push(Transition { guard, reset: [&jump.reset[..], &rows].concat(), ..jump.clone() });
        }
        Ok(parts)
    }

    /// The states in which some values of the inputs satisfy the formula and its context.
    fn exists(
        &mut self,
        formula: &Formula,
        conditions: &Conditions,
        known: Option<(usize, usize)>,
    ) -> Result<Formula, TooLarge> {
        if !has_inputs(formula) {
            return Ok(formula.clone());
        }
        let mut seen = FxHashSet::default();
        let mut parts = Vec::new();
        for Case { states, rows } in
            self.by_inputs(&Formula::all([formula.clone(), conditions.context(inputs_of(formula), known)]))?
        {
            let part = Formula::all([states, all_of(self.for_some_inputs(&rows)?)]);
            parts.extend(seen.insert(part.clone()).then_some(part));
        }
        Ok(Formula::any(parts))
    }

    /// The disjunctive normal form of a formula, in which a part with no inputs counts as one atom.
    fn by_inputs(&mut self, formula: &Formula) -> Result<Vec<Case>, TooLarge> {
        let mut cases = Vec::new();
        match formula {
            Formula::Holds(row) if mentions_input(row) => {
                cases.push(Case { states: Formula::TRUE, rows: vec![row.clone()] })
            }
            Formula::Any(parts) if has_inputs(formula) => {
                parts.iter().try_for_each(|part| self.by_inputs(part).map(|own| cases.extend(own)))?
            }
            Formula::All(parts) if has_inputs(formula) => {
                cases.push(Case { states: Formula::TRUE, rows: Vec::new() });
                let mut seen = FxHashSet::default();
                for part in parts.iter().filter(|part| seen.insert(*part)) {
                    let options = self.by_inputs(part)?;
                    for case in std::mem::take(&mut cases) {
                        for option in &options {
                            let states = Formula::all([case.states.clone(), option.states.clone()]);
                            let rows = [&case.rows[..], &option.rows].concat();
                            self.charge(rows.iter().chain(states.constraints()))?;
                            cases.push(Case { states, rows });
                        }
                    }
                }
            }
            _ => cases.push(Case { states: formula.clone(), rows: Vec::new() }),
        }
        Ok(cases)
    }

    /// Replaces each `at` that a context has left in an invariant or a guard by a test of a discrete variable, which
    /// holds the index of that automaton's location.
    fn track_locations(&mut self) {
        let mut watched = BTreeSet::new();
        let invariants = self.network.locations().map(|location| &location.invariant);
        for formula in invariants.chain(self.network.transitions().map(|jump| &jump.guard)) {
            watched.extend(formula.automata());
        }
        let trackers: BTreeMap<_, _> = watched.into_iter().map(|it| (it, self.add_tracker(it))).collect();
        let test = |atom: &Formula| match *atom {
            Formula::At { automaton, location, is } => {
                let tracker = Coordinate::Variable(trackers[&automaton]).form();
                let is_there = Formula::holds(equation(&tracker, &constant(location.0.into())));
                if is { is_there } else { is_there.negated() }
            }
            _ => atom.clone(),
        };
        for location in self.network.automata.iter_mut().flat_map(|automaton| &mut automaton.locations) {
            location.invariant = location.invariant.map_atoms(&test);
            location.transitions.iter_mut().for_each(|jump| jump.guard = jump.guard.map_atoms(&test));
        }
    }

    fn add_tracker(&mut self, automaton: usize) -> usize {
        let tracker = self.add_variable("location", automaton, 0);
        let is = |coordinate: Coordinate, location: LocationId| {
            equation(&coordinate.form(), &constant(location.0.into()))
        };
        for jump in self.network.automata[automaton].transitions_mut() {
            jump.assigned.push(tracker);
            jump.reset.push(is(Coordinate::Primed(tracker), jump.target));
        }
        let locations = (0..self.network.automata[automaton].locations.len() as u32).map(LocationId);
        self.restrict_start(Formula::any(locations.map(|location| {
            let value = Formula::holds(is(Coordinate::Variable(tracker), location));
            Formula::all([Formula::At { automaton, location, is: true }, value])
        })));
        tracker
    }
}

/// The constraint that a conjunct is. A flow has no alternatives, so it cannot take in any other.
fn convex(conjunct: &Formula) -> Result<Constraint, Refusal> {
    match conjunct {
        Formula::Holds(row) => Ok(row.clone()),
        _ => Err(Refusal {
            message: "an input that drives a flow is limited by a condition with alternatives".to_owned(),
            help: "give each alternative of the invariant, or of the negated urgent guard, a mode of its own",
        }),
    }
}
