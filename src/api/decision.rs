//! The one way in which an analysis sets up its searches.

use std::time::Instant;

use super::{Error, Model, Options};
use crate::limits::Budget;
use crate::number::Rational;
use crate::search::Decider;

impl Model {
    /// Runs `work` with a decider for this model up to `horizon`, on the threads and within the limits of the
    /// options.
    pub(super) fn with_decider<T: Send>(
        &self,
        horizon: Option<&Rational>,
        options: &Options,
        work: impl FnOnce(&mut Decider<'_>, &Budget) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let started = Instant::now();
        let settings = options.settings(self)?;
        let system = self.subject(horizon, self.balanced_units())?.system();
        options.run(|budget| {
            let progress = |activity| options.report(activity, started);
            work(&mut Decider::new(&system, settings, &progress), budget)
        })
    }
}
