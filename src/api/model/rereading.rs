//! The same model, read again for another question.
//!
//! An expression of `--of` may use every name of the model's text, and a constant that varies changes what that
//! text means. So both need the reader once more. It gets the texts and the matrices as they were at first.

use std::sync::Arc;

use super::{LoadOptions, Model};
use crate::api::Error;
use crate::load::{self, Request};
use crate::lower::lower;
use crate::model::{Formula, Network, Objective, Output};

impl Model {
    pub(in crate::api) fn is_spaceex(&self) -> bool {
        self.texts()[0].0.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xml"))
    }

    /// The model with further options. Their constants count beside those that it was read with, and their `forbid`
    /// or `properties`, if they give any, in place of those. Its files are taken as they were when it was read.
    ///
    /// ```
    /// use timecone::{LoadOptions, Model, Options, Verdict};
    ///
    /// let text = "const top = 3; var x; flow x' = -x; init where x == 2; assert low: x <= top;";
    /// let model = Model::parse(text, &LoadOptions::default())?;
    /// let mut lower = LoadOptions::default();
    /// lower.set.push(("top".to_owned(), "1".to_owned()));
    /// assert_eq!(model.with(&lower)?.verify(&Options::default())?.verdict(), Verdict::Unsafe);
    /// # Ok::<(), timecone::Error>(())
    /// ```
    pub fn with(&self, options: &LoadOptions) -> Result<Self, Error> {
        let further = options.request();
        let asks_anew = further.properties.is_some() || !options.properties.is_empty();
        let kept = if asks_anew { options.properties.clone() } else { self.kept.to_vec() };
        let mut request = self.request_again();
        request.cfg = further.cfg.or(request.cfg);
        request.set.retain(|(name, _)| further.set.iter().all(|(other, _)| other != name));
        request.set.extend(further.set);
        request.properties = if asks_anew { further.properties } else { request.properties };
        request.allow_no_start |= further.allow_no_start;
        Self::remembered(request, kept)
    }

    /// The model as `change` asks for it.
    pub(in crate::api) fn read_again(&self, change: impl FnOnce(&mut Request)) -> Result<Self, Error> {
        let mut request = self.request_again();
        change(&mut request);
        let has_own_properties = request.properties == self.request.properties;
        Self::remembered(request, if has_own_properties { self.kept.to_vec() } else { Vec::new() })
    }

    pub(super) fn request_again(&self) -> Request {
        // The only other text of a SpaceEx model is its cfg.
        let cfg = self.texts().get(1).filter(|_| self.is_spaceex()).map(|(path, _)| path.clone());
        Request { cfg, ..(*self.request).clone() }
    }

    /// Reads the first text that the request remembers.
    pub(in crate::api) fn remembered(request: Request, kept: Vec<String>) -> Result<Self, Error> {
        let (main, _) =
            request.remembered.texts.first().ok_or_else(|| Error::input("the model has no text"))?;
        Self::new(load::file(main, &request), request.clone(), kept)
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
