//! Modes together with what follows from their flow: how trajectories can meet the faces of the domain.
//!
//! A wait of positive length cannot start on a face where the flow points outward, nor end on one where it
//! points inward, since it would be outside the domain just after or just before. These conditions on the Lie
//! derivative are the *arrival cut* of `docs/proofs.md`. Without them, a set that enters a mode through a
//! face would seem able to jump straight back. They are trusted. Everything is computed once for each mode,
//! and shared through a [`ModeCache`].

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use super::Dynamics;
use crate::geometry::HPolyhedron;
use crate::limits::{Cache, TooLarge};
use crate::linear::Constraint;
use crate::model::{Mode, ModeId, System};

/// A face `a·x ≤ b` of a mode's domain, with conditions on the derivatives of `a·x`. A condition is `None` if
/// unbounded choices can always satisfy it.
#[derive(Debug)]
pub struct Face {
    /// `a·x ≥ b`. A state of the domain satisfies this exactly if it is on the face.
    pub reached: Constraint,
    /// `(a·x)′ ≥ 0` for some choice. This holds where a wait of positive length ends on the face.
    pub arriving: Option<Constraint>,
    /// `(a·x)′ ≤ 0` for some choice. This holds where a wait of positive length starts on the face.
    pub departing: Option<Constraint>,
    /// `(a·x)″ ≤ 0` for some choice, and `(a·x)″ ≥ 0` for some choice. `None` also if a choice affects the
    /// first derivative, which then need not be differentiable.
    pub bending: Option<[Constraint; 2]>,
}

/// A mode, with what is known of its flow.
#[derive(Debug)]
pub struct ModeData {
    mode: Arc<Mode>,
    /// `None` if no time may pass.
    pub dynamics: Option<Arc<Dynamics>>,
    faces: OnceLock<Vec<Face>>,
    /// For each jump, the constraints under which it is enabled after a wait of positive length.
    arrivals: OnceLock<Vec<Vec<Constraint>>>,
}

impl Deref for ModeData {
    type Target = Mode;

    fn deref(&self) -> &Mode {
        &self.mode
    }
}

impl ModeData {
    /// The faces of the domain, with two for each equality. There are none if no time may pass.
    pub fn faces(&self) -> &[Face] {
        let face = |dynamics: &Dynamics, row: Constraint| {
            let rate = dynamics.flow.lie(&row.normal).linear;
            let bending = || Some([dynamics.growth_condition(&-&rate)?, dynamics.growth_condition(&rate)?]);
            Face {
                reached: row.reversed(),
                arriving: dynamics.growth_condition(&row.normal),
                departing: dynamics.growth_condition(&-&row.normal),
                bending: (rate.dimension() <= dynamics.dimension).then(bending).flatten(),
            }
        };
        self.faces.get_or_init(|| {
            let rows = self.mode.domain.iter().flat_map(Constraint::inequalities);
            rows.filter_map(|row| Some(face(self.dynamics.as_ref()?, row))).collect()
        })
    }

    /// The constraints under which a jump may be taken. If a wait of positive length has just `arrived`, they
    /// include [`Face::arriving`] for each face that the jump's own constraints put the state on.
    pub fn enabled(&self, jump: usize, arrived: bool) -> &[Constraint] {
        let with_cuts = |enabled: &Vec<Constraint>| {
            let touched = self.faces().iter().filter(|face| is_stated_by(enabled, &face.reached));
            enabled.iter().cloned().chain(touched.filter_map(|face| face.arriving.clone())).collect()
        };
        if !arrived {
            return &self.mode.jumps[jump].enabled;
        }
        &self.arrivals.get_or_init(|| self.mode.jumps.iter().map(|jump| with_cuts(&jump.enabled)).collect())
            [jump]
    }

    /// An over-approximation of the states of `entry` at which a wait can start. With `positive`, only waits
    /// of positive length count. On a face, the flow then cannot point outward, and where it is tangent to
    /// the face it cannot curve outward.
    pub fn departing(&self, entry: &[Constraint], positive: bool) -> HPolyhedron {
        let mut start = HPolyhedron::new(entry.iter().chain(&self.mode.domain));
        if !positive {
            return start;
        }
        for face in self.faces().iter().filter(|face| is_stated_by(entry, &face.reached)) {
            start.extend(&face.departing);
            if let (Some([inward, _]), Some(arriving)) = (&face.bending, &face.arriving)
                && is_stated_by(entry, arriving)
            {
                start.extend([inward]);
            }
        }
        start
    }
}

/// Whether `constraint` always holds, or a single parallel one of `rows` implies it.
pub fn is_stated_by(rows: &[Constraint], constraint: &Constraint) -> bool {
    constraint.truth() == Some(true) || rows.iter().any(|row| row.subsumes(constraint))
}

/// The modes of a system with their dynamics, each built when it is first asked for.
#[derive(Debug)]
pub struct ModeCache<'a> {
    pub system: &'a System,
    modes: Cache<ModeId, Result<Arc<ModeData>, TooLarge>>,
    /// The dynamics of each distinct flow, by its address. Each value keeps its flow alive, so no address is
    /// reused.
    flows: Cache<usize, Arc<Dynamics>>,
}

impl<'a> ModeCache<'a> {
    pub fn new(system: &'a System) -> Self {
        Self { system, modes: Cache::default(), flows: Cache::default() }
    }

    /// The mode `id`, which must come from the system.
    pub fn get(&self, id: &ModeId) -> Result<Arc<ModeData>, TooLarge> {
        self.modes.get_or_build(id, || {
            let mode = self.system.mode(id)?;
            let dynamics = mode.flow.as_ref().map(|flow| {
                let build = || Arc::new(Dynamics::new(flow.clone(), self.system.dimension()));
                self.flows.get_or_build(&Arc::as_ptr(flow).addr(), build)
            });
            Ok(Arc::new(ModeData { mode, dynamics, faces: OnceLock::new(), arrivals: OnceLock::new() }))
        })
    }
}
