//! The same model, read again for another question.
//!
//! An expression of `--of` may use every name of the model's text, and a constant that varies changes what that
//! text means. So both need the reader once more. It gets the texts as they were at first.

use std::sync::Arc;

use super::Model;
use crate::api::Error;
use crate::load::{self, Request};
use crate::lower::lower;
use crate::model::{Formula, Network, Objective, Output};

impl Model {
    pub(in crate::api) fn is_spaceex(&self) -> bool {
        self.files[0].0.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xml"))
    }

    /// The model as `change` asks for it.
    pub(in crate::api) fn read_again(&self, change: impl FnOnce(&mut Request)) -> Result<Self, Error> {
        if let Some(path) = self.origin.changed_matrix() {
            return Err(Error::input(format!("{} has changed since the model was read", path.display())));
        }
        let mut request = Request { remembered: self.files.clone(), ..self.origin.request.clone() };
        // The only other text of a SpaceEx model is its cfg.
        request.cfg = self.files.get(1).filter(|_| self.is_spaceex()).map(|(path, _)| path.clone());
        change(&mut request);
        let has_own_properties = request.properties == self.origin.request.properties;
        let kept = if has_own_properties { self.origin.kept.clone() } else { Vec::new() };
        Self::new(load::file(&self.files[0].0, &request), request, kept)
    }

    /// The model with another written network, which is lowered anew.
    pub(in crate::api) fn rewritten(&self, written: Network) -> Result<Self, Error> {
        let network = lower(written)
            .map_err(|refusal| Error::input(format!("{}; {}", refusal.message, refusal.help)))?;
        Ok(Self {
            network: network.into(),
            with_input_variables: None,
            units: Arc::default(),
            ..self.clone()
        })
    }

    /// The model with a written network, and the minimum and the maximum of each of its expressions as objectives.
    pub(in crate::api) fn measuring(
        &self,
        mut written: Network,
        expressions: &[Output],
        filter: &Formula,
    ) -> Result<Self, Error> {
        if !written.variables.is_empty() {
            let objectives = expressions
                .iter()
                .flat_map(|it| Objective::both(&it.name, &it.value, filter, written.variables.len()));
            written.objectives = objectives.collect();
        }
        self.rewritten(written)
    }
}
