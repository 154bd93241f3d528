//! `select --history`: the keys of a model that is learned from past readings.

use std::path::Path;

use serde_json::json;

use super::{Proposal, Select, absolute};
use crate::data::{DataSource, InputPath, Request, SnapshotFile};
use crate::report::folder::is_same_file;
use crate::study::{Hints, describe_sites};
use crate::table::Sites;
use crate::{Error, Result};

impl Select {
    pub(super) fn learned(
        &self,
        history: &Path,
        hints: &Hints,
        request: &Request,
    ) -> Result<Proposal> {
        let request = &Request { coordinates_optional: true, is_history: true, ..*request };
        let is_own_file = self.file.as_ref().is_none_or(|file| is_same_file(file, history));
        let name =
            self.model.values.clone().or(self.input.variable.clone().filter(|_| is_own_file));
        let mut source = SnapshotFile::at(&InputPath(absolute(history)?.into()));
        source.sheet = self.sheet_of(history, request.context);
        let source = source.naming(name, request)?;

        // A table with a row for each reading cannot be a list of candidates as it is.
        let input = &self.input;
        let (sites, candidates) =
            if is_own_file && input.columns.is_none() && input.id.is_none() && !input.mask {
                let sites =
                    source.sites(request)?.map(|sites| request.settle(sites)).transpose()?;
                (sites.unwrap_or(Sites::without_coordinates(0)), json!(null))
            } else {
                let mut file =
                    self.site_file(self.file.as_deref().unwrap_or(history), request.context);
                if input.mask && is_own_file {
                    file.variable = file.variable.or(self.model.values.clone());
                }
                let (format, contents) = file.open(None, request)?;
                let mut sites = request.settle(file.sites_in(&contents, request)?)?;
                if input.id.is_none() {
                    sites = sites.with_likely_ids(request.reserved)?;
                }
                let candidates = super::candidate_keys(format, file, &contents, &sites)?;
                (sites, candidates)
            };

        let mut data = serde_json::to_value(&source as &dyn DataSource).map_err(Error::plugin)?;
        data["train"] = json!(self.model.train);
        let noise = hints
            .noise_column
            .as_ref()
            .map_or(json!(hints.noise_std), |name| json!({"column": name}));
        let keys = json!({"candidates": candidates, "covariance": {"type": "learned"}, "noise_std": noise, "data": data, "trend": hints.trend});
        Ok(Proposal {
            keys,
            assumptions: describe_sites(&sites, sites.is_geographic(), input.id.is_none()),
            evaluation: hints.evaluation(sites.len(), self.largest_k(), true),
        })
    }
}
