//! What the rules need to know of a flow and of a mode's walls. Each is worked out once.

use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use rustc_hash::FxHashMap;

use super::rules::Linearised;
use super::sets::Region;
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::model::{Mode, ModeId, System, TooLarge, Update};
use crate::number::Rational;

/// A flow, with bounds on what its choices can do.
#[derive(Debug)]
pub struct Dynamics {
    pub flow: Arc<Update>,
    /// The number of variables.
    pub dimension: usize,
    /// The constraints that mention choices only, with the choices numbered from zero.
    choices: Vec<Constraint>,
    suprema: RwLock<FxHashMap<Linear, Option<Rational>>>,
    linearised: OnceLock<Option<Linearised>>,
}

impl Dynamics {
    fn new(flow: Arc<Update>, dimension: usize) -> Self {
        let own = flow.constraints.iter().filter(|row| row.normal.support().all(|i| i >= dimension));
        let choices = own.map(|row| row.rename(|i| i - dimension)).collect();
        Self { flow, dimension, choices, suprema: RwLock::default(), linearised: OnceLock::new() }
    }

    /// An upper bound on a form of the choices, which are numbered from zero.
    pub fn supremum(&self, form: &Linear) -> Option<Rational> {
        cached(&self.suprema, form, || Region::new(&self.choices).supremum(form))
    }

    /// The lowest and highest value of a choice, if it is bounded.
    pub fn range(&self, choice: usize) -> Option<(Rational, Rational)> {
        Some((-self.supremum(&-&Linear::unit(choice))?, self.supremum(&Linear::unit(choice))?))
    }

    /// A function of the state that the derivative of `form` never exceeds.
    pub fn fastest(&self, form: &Linear) -> Option<Affine> {
        let rate = self.flow.lie(form);
        if rate.linear.dimension() <= self.dimension {
            return Some(rate);
        }
        let (linear, chosen) = rate.linear.split_at(self.dimension);
        Some(Affine {
            linear,
            constant: rate.constant + self.supremum(&chosen.rename(|i| i - self.dimension))?,
        })
    }

    /// Whether the highest rate of `form` is a constant that is not positive.
    pub fn never_grows(&self, form: &Linear) -> bool {
        let reads_state = |i: usize| {
            self.flow.value(i).is_some_and(|rate| rate.linear.support().any(|j| j < self.dimension))
        };
        !matches!(form.terms(), [(i, _)] if reads_state(*i))
            && self
                .fastest(form)
                .is_some_and(|rate| rate.as_constant().is_some_and(|rate| !rate.is_positive()))
    }

    /// A constraint that holds wherever `form` can grow or stand still.
    pub fn may_grow(&self, form: &Linear) -> Option<Constraint> {
        self.fastest(form).map(|rate| Constraint::new(-&rate, Relation::Le))
    }

    /// The flow as a matrix and a box of inputs, if it can be stepped through time.
    pub fn linearised(&self) -> Option<&Linearised> {
        self.linearised.get_or_init(|| Linearised::new(self)).as_ref()
    }
}

/// A face `a·x ≤ b` of a mode's domain.
#[derive(Debug)]
pub struct Face {
    /// `a·x ≥ b`: with the domain, being on the face.
    pub reached: Constraint,
    /// Holds at the end of a wait of positive length that ends on the face: the form did not fall.
    pub arriving: Option<Constraint>,
    /// Holds at the start of a wait of positive length that starts on the face.
    pub departing: Option<Constraint>,
    /// If no choice affects the first derivative: that the second may be at most, and at least, zero.
    pub bending: Option<[Constraint; 2]>,
}

/// A mode, with what is known of its flow.
#[derive(Debug)]
pub struct Place {
    pub mode: Arc<Mode>,
    /// `None` if no time may pass.
    pub dynamics: Option<Arc<Dynamics>>,
    faces: OnceLock<Vec<Face>>,
    arrivals: OnceLock<Vec<Vec<Constraint>>>,
}

impl Place {
    pub fn faces(&self) -> &[Face] {
        let face = |dynamics: &Dynamics, row: Constraint| {
            let rate = dynamics.flow.lie(&row.normal).linear;
            let bending = || Some([dynamics.may_grow(&-&rate)?, dynamics.may_grow(&rate)?]);
            Face {
                reached: row.reversed(),
                arriving: dynamics.may_grow(&row.normal),
                departing: dynamics.may_grow(&-&row.normal),
                bending: (rate.dimension() <= dynamics.dimension).then(bending).flatten(),
            }
        };
        self.faces.get_or_init(|| {
            let rows = self.mode.domain.iter().flat_map(Constraint::inequalities);
            rows.filter_map(|row| Some(face(self.dynamics.as_ref()?, row))).collect()
        })
    }

    /// When a jump may be taken. `arrived` says that a wait of positive length has just ended.
    pub fn enabled(&self, jump: usize, arrived: bool) -> &[Constraint] {
        let with_cuts = |enabled: &Vec<Constraint>| {
            let touched = self.faces().iter().filter(|face| states(enabled, &face.reached));
            enabled.iter().cloned().chain(touched.filter_map(|face| face.arriving.clone())).collect()
        };
        if !arrived {
            return &self.mode.jumps[jump].enabled;
        }
        &self.arrivals.get_or_init(|| self.mode.jumps.iter().map(|jump| with_cuts(&jump.enabled)).collect())
            [jump]
    }

    /// The states of `entry` at which a wait can start. With `positive`, it has a positive length:
    /// on a face the flow cannot point outward, and along the face it cannot bend outward.
    pub fn departing(&self, entry: &[Constraint], positive: bool) -> Region {
        let mut region = Region::new(entry.iter().chain(&self.mode.domain));
        if !positive {
            return region;
        }
        for face in self.faces().iter().filter(|face| states(entry, &face.reached)) {
            region.extend(&face.departing);
            if let (Some([inward, _]), Some(arriving)) = (&face.bending, &face.arriving)
                && states(entry, arriving)
            {
                region.extend([inward]);
            }
        }
        region
    }
}

/// Whether `constraint` is trivial, or one of `rows` alone implies it.
pub fn states(rows: &[Constraint], constraint: &Constraint) -> bool {
    constraint.truth() == Some(true) || rows.iter().any(|row| row.subsumes(constraint))
}

/// A system whose modes come with their dynamics.
#[derive(Debug)]
pub struct Atlas<'a> {
    pub system: &'a System,
    places: RwLock<FxHashMap<ModeId, Result<Arc<Place>, TooLarge>>>,
    /// By the address of the flow, which each value keeps alive.
    flows: RwLock<FxHashMap<usize, Arc<Dynamics>>>,
}

impl<'a> Atlas<'a> {
    pub fn new(system: &'a System) -> Self {
        Self { system, places: RwLock::default(), flows: RwLock::default() }
    }

    /// The mode `id`, which must come from the system.
    pub fn place(&self, id: &ModeId) -> Result<Arc<Place>, TooLarge> {
        cached(&self.places, id, || {
            let mode = self.system.mode(id)?;
            let dynamics = mode.flow.as_ref().map(|flow| {
                let build = || Arc::new(Dynamics::new(flow.clone(), self.system.dimension()));
                cached(&self.flows, &Arc::as_ptr(flow).addr(), build)
            });
            Ok(Arc::new(Place { mode, dynamics, faces: OnceLock::new(), arrivals: OnceLock::new() }))
        })
    }
}

/// The value for `key`, built outside the lock if it is new. The first to be stored is kept.
pub fn cached<K: Clone + Eq + std::hash::Hash, V: Clone>(
    cache: &RwLock<FxHashMap<K, V>>,
    key: &K,
    build: impl FnOnce() -> V,
) -> V {
    if let Some(known) = cache.read().unwrap_or_else(PoisonError::into_inner).get(key) {
        return known.clone();
    }
    let value = build();
    cache.write().unwrap_or_else(PoisonError::into_inner).entry(key.clone()).or_insert(value).clone()
}
