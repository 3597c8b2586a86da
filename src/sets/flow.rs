//! The time-elapse operators, on one polyhedron and one affine flow.
//!
//! The two make a model with a single mode. An operator answers with a part of a proof, the checker accepts it, and the
//! sets of that proof are the result.

use num_rational::BigRational;

use super::arguments::{self, check_count};
use super::contract::{ConvexSet, limited, within};
use super::hyperrectangle::Hyperrectangle;
use super::polyhedron::Polyhedron;
use crate::api::{Error, Matrix, Options, private};
use crate::elapse::{
    ConeIteration, ConeNarrowing, ConicAbstraction, ConstantRate, Entry, FlowpipeConstruction, FrozenNormals,
    Goal, Query, Sets, Stop, TemplateFamily, TimeElapse,
};
use crate::flowpipe::ModeCache;
use crate::limits::{Allowance, Budget};
use crate::linear::{Affine, Constraint, Linear, Relation, impossible};
use crate::model::{Automaton, Formula, Input, Location, Network, Subject};
use crate::number::Rational;
use crate::proof::{self, Certificate};
use crate::search::{Narrowing, region_directions};
use crate::sparse::{Series, Solution};

/// As tight as a search would ask for after two rounds of refinement.
const PRECISION: u32 = 2;

/// The flow `x' = A·x + b + B·u` within an invariant, where `u` takes any value in a box at every instant.
///
/// Each operator takes an entry set, and gives polyhedra around all the states that runs from it reach while they stay in
/// the invariant. That is for all time, unless the options give a horizon. The checker has accepted the result, so it is
/// outer. If an operator does not apply or reaches a limit, the error [is inconclusive](Error::is_inconclusive).
///
/// ```
/// use timecone::sets::{ConvexSet, Flow, Polyhedron};
/// use timecone::{Matrix, Options, vector};
///
/// // x' = −x and y' = −2y, from the point (1, 1). The run follows y = x².
/// let flow = Flow::new(&Matrix::from_rows([[-1, 0], [0, -2]])?, None)?;
/// let start = Polyhedron::from_vertices(&Matrix::from_rows([[1, 1]])?)?;
/// let reached = flow.cone_iteration(&start, &Options::default())?;
/// assert!(reached.contains(&vector([0.5, 0.25])?)? && !reached.contains(&vector([0.25, 0.5])?)?);
/// # Ok::<(), timecone::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Flow {
    /// `A·x + b`.
    rates: Vec<Affine>,
    /// The rows of `B`, over the inputs.
    gains: Vec<Linear>,
    inputs: Vec<Input>,
    invariant: Vec<Constraint>,
}

impl Flow {
    /// The flow `x' = a·x + offset`, with no input and no invariant.
    pub fn new(a: &Matrix, offset: Option<&[BigRational]>) -> Result<Self, Error> {
        let rates = arguments::map(a, offset, a.shape().0)?;
        if rates.is_empty() {
            return Err(Error::input("the matrix of a flow is empty"));
        }
        Ok(Self {
            gains: vec![Linear::default(); rates.len()],
            rates,
            inputs: Vec::new(),
            invariant: Vec::new(),
        })
    }

    /// The same flow with the term `b·u`, for `u` in a box that is not empty.
    pub fn with_inputs(self, b: &Matrix, ranges: &Hyperrectangle) -> Result<Self, Error> {
        check_count("rows of the input matrix", b.shape().0, self.rates.len())?;
        check_count("ranges of the inputs", ranges.dimension(), b.shape().1)?;
        let ranges = ranges.ranges().ok_or_else(|| Error::input("the box of the inputs is empty"))?;
        let input = |((low, high), k): (&(Option<_>, Option<_>), usize)| {
            let [low, high] = [low, high].map(|end| end.as_ref().map(private).transpose());
            Ok(Input { name: format!("u[{k}]"), low: low?, high: high?, is_algebraic: false })
        };
        let inputs = ranges.iter().zip(1..).map(input).collect::<Result<_, Error>>()?;
        Ok(Self { gains: b.forms(), inputs, ..self })
    }

    /// The same flow within an invariant.
    pub fn with_invariant(self, invariant: &Polyhedron) -> Result<Self, Error> {
        check_count("coordinates of the invariant", invariant.dimension(), self.rates.len())?;
        Ok(Self { invariant: invariant.0.rows.clone(), ..self })
    }

    /// TimePass (Sankaranarayanan, Sipma and Manna 2006): one polyhedron that no run leaves, found with no time steps.
    /// The options' `lambdas`, `steps` and `narrowing` are the paper's parameters, and are chosen if they are not given.
    pub fn cone_iteration(&self, entry: &dyn ConvexSet, options: &Options) -> Result<Polyhedron, Error> {
        let lambdas = options.lambdas.iter().map(private).collect::<Result<Vec<_>, _>>()?;
        let narrowing = match options.narrowing {
            Some(Narrowing::Frozen) => {
                let lambda = lambdas.into_iter().find(Rational::is_positive);
                return self.single(&FrozenNormals { lambda }, entry, options);
            }
            Some(Narrowing::Standard) => ConeNarrowing::Standard,
            Some(Narrowing::Extrapolating) | None => ConeNarrowing::Extrapolating,
        };
        self.single(&ConeIteration { lambdas, steps: options.steps, narrowing }, entry, options)
    }

    /// Conic abstraction (Bogomolov, Giacobbe, Henzinger and Kong 2017): polyhedra within cones in which the flow is almost
    /// straight. The options' `slices` say how narrow those are. `A` must be diagonalizable over the reals, with at
    /// most 32 rows, and the inputs bounded.
    pub fn conic_abstraction(
        &self,
        entry: &dyn ConvexSet,
        options: &Options,
    ) -> Result<Vec<Polyhedron>, Error> {
        self.elapse(&ConicAbstraction::new(options.slices), entry, options)
    }

    /// Polyhedra around the time steps of a flowpipe, and around an invariant for the times after them. The options'
    /// `tolerance` and `sets` say how the steps are made.
    pub fn flowpipe(&self, entry: &dyn ConvexSet, options: &Options) -> Result<Vec<Polyhedron>, Error> {
        let sets = options.sets.unwrap_or(Sets::Support);
        self.elapse(&FlowpipeConstruction { tolerance: options.tolerance, sets }, entry, options)
    }

    /// For `A = 0`: the sweep along the cone of the rates. It is exact if the inputs are bounded, there is no horizon,
    /// and the entry set is no ellipsoid.
    pub fn constant_rate(&self, entry: &dyn ConvexSet, options: &Options) -> Result<Polyhedron, Error> {
        self.single(&ConstantRate::default(), entry, options)
    }

    /// An estimate of `exp(A·time)·state` in floats, by sparse products, for up to 150,000 coordinates. The offset and the
    /// inputs play no part. The time must not be negative. [`within`] bounds the work.
    pub fn propagate(&self, state: &[f64], time: f64) -> Result<Vec<f64>, Error> {
        let n = self.rates.len();
        check_count("entries of the state", state.len(), n)?;
        if !(time >= 0.0 && time.is_finite() && state.iter().all(|entry| entry.is_finite())) {
            return Err(Error::input("the state and the time must be finite, and the time not negative"));
        }
        let row = |rate: &Affine| rate.linear.terms().iter().map(|(j, entry)| (*j, entry.to_f64())).collect();
        let series = Series::new(&self.rates.iter().map(row).collect());
        let entries: Vec<_> = state.iter().copied().enumerate().filter(|(_, entry)| *entry != 0.0).collect();
        let mut solution = Solution::new(n, &entries);
        let steps = (time / series.longest_step()).ceil();
        let budget = Budget::of_this_thread();
        // On a thread of the pool, a product need not wake another one to begin.
        rayon::scope(|_| {
            (0..steps as u64).try_for_each(|_| {
                budget.poll().map_err(Error::interrupted)?;
                let step = series.step(&mut solution, time / steps, |_, _| {});
                step.map(drop)
                    .map_err(|_| Error::inconclusive("the state leaves the range of floats".to_owned()))
            })
        })?;
        Ok(solution.state[..n].to_vec())
    }

    /// The model with one mode, which starts in the entry set.
    fn network(&self, entry: Vec<Constraint>) -> Network {
        let n = self.rates.len();
        let equation = |(i, (rate, gain)): (usize, (&Affine, &Linear))| {
            let linear = &(&rate.linear + &gain.rename(|k| 2 * n + k)) - &Linear::unit(n + i);
            Constraint::new(Affine { linear, constant: rate.constant.clone() }, Relation::Eq)
        };
        let location = Location {
            invariant: Formula::all(self.invariant.iter().cloned().map(Formula::holds)),
            flow: self.rates.iter().zip(&self.gains).enumerate().map(equation).collect(),
            ..Location::new("flow")
        };
        Network {
            variables: (1..=n).map(|i| format!("x[{i}]")).collect(),
            inputs: self.inputs.clone(),
            automata: vec![Automaton { locations: vec![location], ..Automaton::default() }],
            initial: Formula::all(entry.into_iter().map(Formula::holds)),
            ..Network::default()
        }
    }

    /// The answer of an operator that gives one invariant, and perhaps the entry set apart from it.
    fn single(
        &self,
        operator: &dyn TimeElapse,
        entry: &dyn ConvexSet,
        options: &Options,
    ) -> Result<Polyhedron, Error> {
        let mut parts = self.elapse(operator, entry, options)?.into_iter();
        let first = parts.next().unwrap_or_else(|| Polyhedron::of_rows(self.rates.len(), vec![impossible()]));
        within(options, || parts.try_fold(first, |hull, part| hull.hull(&part)))
    }

    fn elapse(
        &self,
        operator: &dyn TimeElapse,
        entry: &dyn ConvexSet,
        options: &Options,
    ) -> Result<Vec<Polyhedron>, Error> {
        let n = self.rates.len();
        check_count("coordinates of the entry set", entry.dimension(), n)?;
        options.check_tuning()?;
        let horizon = options.exact_horizon()?;
        options.run(|budget| {
            let rows = limited(|allowance| entry.rows(allowance))?;
            if Polyhedron::of_rows(n, [&rows[..], &self.invariant].concat()).is_empty()? {
                return Ok(Vec::new());
            }
            let subject = Subject { model: self.network(rows).into(), horizon, units: Default::default() };
            let system = subject.system();
            let modes = ModeCache::new(&system);
            let certificate = propose(operator, &modes, budget).map_err(stopped)?;
            let proved = proof::check(&modes, &Formula::FALSE, certificate, budget).map_err(|rejection| {
                budget
                    .poll()
                    .map_or_else(Error::interrupted, |()| Error::inconclusive(rejection.fault.to_string()))
            })?;
            let regions =
                proof::regions(&modes, &proved, &[], |mode| region_directions(&system, mode), budget);
            let regions = regions.map_err(|fault| Error::inconclusive(fault.to_string()))?;
            Ok(regions.into_iter().map(|region| Polyhedron::of_rows(n, region.rows)).collect())
        })
    }
}

/// The operator's answer for each initial set of a system with one mode, as a proof.
fn propose(operator: &dyn TimeElapse, modes: &ModeCache<'_>, budget: &Budget) -> Result<Certificate, Stop> {
    let mut certificate =
        Certificate { reduction: None, starts: Vec::new(), nodes: Vec::new(), splits: Vec::new() };
    for start in modes.system.starts()? {
        let mode = modes.get(&start.mode)?;
        operator.admit(&mode)?;
        let fragment = operator.elapse(&Query {
            mode: &mode,
            dynamics: mode.dynamics.as_ref().ok_or(Stop::NoFixpoint)?,
            entry: Entry::Constraints(&start.states),
            goal: Goal::Bound,
            directions: &TemplateFamily::Modal.directions(&mode, modes.system.dimension(), Goal::Bound, true),
            precision: PRECISION,
            fineness: PRECISION,
            earlier: None,
            allowance: &Allowance::unlimited(budget),
        })?;
        certificate.starts.push(fragment.append_to(&mut certificate.nodes, &mut certificate.splits));
    }
    Ok(certificate)
}

fn stopped(stop: Stop) -> Error {
    match stop {
        Stop::Interrupted(cause) => Error::interrupted(cause),
        Stop::TooLarge(cause) => Error::inconclusive(cause.to_string()),
        Stop::Inapplicable { cause, .. } => {
            Error::inconclusive(format!("the operator does not apply: {cause}"))
        }
        _ => Error::inconclusive("the operator has found no bound within its limits on work".to_owned()),
    }
}
