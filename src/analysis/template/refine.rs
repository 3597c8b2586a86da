//! Between rounds: keep what is safe, and sharpen what lies on a path to the bad set.

use std::sync::PoisonError;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Explorer;
use super::sets::{Set, SetId};
use super::site::Site;
use crate::elapse::{SMALL, Stop, round_up};
use crate::model::Start;
use crate::number::Rational;

/// After this many rounds, sets are as fine as floats are useful for.
const MAX_ROUNDS: u32 = 60;
/// Unrolling multiplies the sets, so it is used only on cycles through at most this many sites.
const FEW_SITES: usize = 6;
const MAX_UNROLLING: u32 = 1_024;

impl Explorer<'_> {
    /// A small set is divided in each round, which already shortens its steps.
    pub(super) fn precision(&self, refinements: u32) -> u32 {
        let dimension = self.problem.system.dimension() as u32;
        if dimension as usize > SMALL { refinements / 2 } else { refinements / dimension.clamp(1, 4) }
    }

    pub(super) fn refine(&mut self, reached: &[SetId]) -> Result<(), Stop> {
        self.last_failure = reached.iter().find_map(|set| self.failure(*set)).cloned();
        self.rounds += 1;
        if self.rounds >= MAX_ROUNDS {
            return Err(self.last_failure.clone().unwrap_or(Stop::NoFixpoint));
        }
        if self.scales.is_empty() {
            self.scales = self.usual_widths(reached);
        }
        let distances = self.distances_to_failure();
        let tainted: Vec<_> = reached.iter().copied().filter(|set| distances[set.0].is_some()).collect();
        if std::env::var_os("TRACE").is_some() {
            eprintln!(
                "round {} reached {} tainted {} failed {} work {} unroll {} {:?}",
                self.rounds,
                reached.len(),
                tainted.len(),
                tainted.iter().filter(|s| self.failure(**s).is_some()).count(),
                self.work,
                self.unrolling,
                self.last_failure
            );
        }
        self.suspects = tainted
            .iter()
            .map(|set| &self.sets[set.0])
            .take_while(|set| set.arrival == 0.0)
            .map(|set| self.start(set))
            .collect();
        if self.is_short_cycle(&tainted) {
            self.unrolling = (2 * self.unrolling + 4).min(MAX_UNROLLING);
        }
        for (index, set) in
            self.sets.iter_mut().enumerate().filter(|(_, set)| !set.is_frozen && set.image.is_some())
        {
            set.is_frozen = distances[index].is_none();
            if !set.is_frozen {
                set.image = None;
                let site = self.sites.get(set.site);
                if let Some(leaf) =
                    site.partition.write().unwrap_or_else(PoisonError::into_inner).leaf_mut(set.cell)
                {
                    leaf.sets.retain(|other| other.0 != index);
                }
            }
        }
        let mut divided = FxHashSet::default();
        for set in
            tainted.iter().map(|set| &self.sets[set.0]).filter(|set| divided.insert((set.site, set.cell)))
        {
            let site = self.sites.get(set.site);
            let mut partition = site.partition.write().unwrap_or_else(PoisonError::into_inner);
            let Some(leaf) = partition.leaf_mut(set.cell) else { continue };
            leaf.refinements += 1;
            if let Some((form, value)) = self.best_cut(&site, set, leaf.refinements) {
                partition.cut(set.cell, form, value);
            }
        }
        self.starts.clear();
        Ok(())
    }

    fn start(&self, set: &Set) -> Start {
        let site = self.sites.get(set.site);
        Start { mode: site.twins[0].place.mode.id.clone(), states: site.entry(&set.bounds) }
    }

    /// By set: the fewest jumps to a set that has failed.
    fn distances_to_failure(&self) -> Vec<Option<u32>> {
        let (mut predecessors, mut distances) =
            (vec![Vec::new(); self.sets.len()], vec![None; self.sets.len()]);
        let mut order = Vec::new();
        for (index, set) in self.sets.iter().enumerate().filter(|(_, set)| !set.is_frozen) {
            let Some(image) = &set.image else { continue };
            image.for_each_successor(&mut |next| predecessors[next.0].push(index));
            if image.failure.is_some() {
                distances[index] = Some(0);
                order.push((index, 0));
            }
        }
        let mut next = 0;
        while let Some(&(set, distance)) = order.get(next) {
            for &earlier in &predecessors[set] {
                if distances[earlier].is_none() {
                    distances[earlier] = Some(distance + 1);
                    order.push((earlier, distance + 1));
                }
            }
            next += 1;
        }
        distances
    }

    /// Whether the sets lie at a few sites, and some run comes back to one of them.
    fn is_short_cycle(&self, tainted: &[SetId]) -> bool {
        let sites: FxHashSet<_> = tainted.iter().map(|set| self.sets[set.0].site).collect();
        let deepest = tainted
            .iter()
            .any(|set| self.sets[set.0].generation == self.unrolling && self.sets[set.0].arrival > 0.0);
        deepest && (sites.len() <= FEW_SITES || self.problem.system.dimension() > SMALL)
    }

    /// By variable: the median of the entry sets' widths that are neither zero nor infinite.
    fn usual_widths(&self, sets: &[SetId]) -> Vec<f64> {
        let mut widths = FxHashMap::<usize, Vec<f64>>::default();
        for set in sets.iter().map(|set| &self.sets[set.0]) {
            for (form, variable) in variables(&self.sites.get(set.site)) {
                widths
                    .entry(variable)
                    .or_default()
                    .extend(Some(set.width(form)).filter(|width| width.is_normal() && *width > 1e-9));
            }
        }
        let median = |variable| {
            let mut widths = widths.remove(&variable).unwrap_or_default();
            widths.sort_by(f64::total_cmp);
            widths.get(widths.len() / 2).copied().unwrap_or(1.0)
        };
        (0..self.problem.system.dimension()).map(median).collect()
    }

    /// The middle of the set's relatively widest variable. In a large system, only a variable that
    /// decides when jumps happen is worth a cut.
    fn best_cut(&self, site: &Site, set: &Set, refinements: u32) -> Option<(usize, Rational)> {
        let is_large = self.problem.system.dimension() > SMALL;
        let guards =
            || site.twins.iter().flat_map(|twin| &twin.place.mode.jumps).flat_map(|jump| &jump.enabled);
        let is_useful = |&(_, i): &(usize, usize)| {
            !is_large || (refinements > 6 && guards().any(|row| !row.normal.coefficient(i).is_zero()))
        };
        let candidate = |(form, variable): (usize, usize)| {
            let (low, high, scale) = (-set.bounds[form + 1], set.bounds[form], self.scales[variable]);
            let (share, middle, spacing) = match (low.is_finite(), high.is_finite()) {
                (true, true) => ((high - low) / scale, 0.5 * (low + high), (high - low) / 8.0),
                (true, false) => (2.0 / f64::from(refinements), low + scale, scale / 8.0),
                (false, true) => (2.0 / f64::from(refinements), high - scale, scale / 8.0),
                (false, false) => (1.0, 0.0, 1.0),
            };
            (share > 1e-6).then_some((share, form, round_up(middle - spacing / 2.0, spacing)))
        };
        let (_, form, value) =
            variables(site).filter(is_useful).filter_map(candidate).max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((form, Rational::from_f64(value)?))
    }
}

/// The site's directions that are variables: the even index of each, and the variable.
fn variables(site: &Site) -> impl Iterator<Item = (usize, usize)> + '_ {
    site.forms.iter().enumerate().step_by(2).filter_map(|(index, form)| match form.terms() {
        [(variable, _)] => Some((index, *variable)),
        _ => None,
    })
}
