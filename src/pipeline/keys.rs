//! A pipeline's keys, as they stand in its YAML.

use std::collections::BTreeMap;
use std::iter::once;
use std::sync::Arc;

use serde::de::value::MapDeserializer;
use serde::{Deserialize, Deserializer, Serialize};

use super::sizes::Sizes;
use super::yaml::{Either, split_key};
use crate::data::{CandidateSource, CovarianceSource, DataSource, InputPath, Setting};
use crate::gp::{Mean, Transform};
use crate::objective::DOptimality;
use crate::study::{Guessed, Model, Prior, Trend};
use crate::table::Crs;
use crate::{Distance, Kernel, Objective, Result, Selector};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Keys {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) candidates: Option<Arc<dyn CandidateSource>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) crs: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) within: Option<InputPath>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) overlays: BTreeMap<String, InputPath>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) skip_missing: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) kernel: Option<Arc<dyn Kernel>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) covariance: Option<Arc<dyn CovarianceSource>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) noise_std: Option<Either<f64, Column>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) guessed: Vec<Guessed>,
    pub(super) k: Sizes,
    #[serde(default)]
    pub(super) objective: ObjectiveKeys,
    #[serde(default)]
    pub(super) seed: u64,
    #[serde(default)]
    pub(super) selectors: Option<Vec<SelectorKeys>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) data: Option<DataKeys>,
    pub(super) mean: Option<Mean>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) trend: Option<Trend>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) transform: Option<Transform>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) fit: Option<FitKeys>,
    #[serde(default)]
    pub(super) constraints: ConstraintKeys,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) targets: Option<TargetKeys>,
    #[serde(default)]
    pub(super) evaluate: EvaluateKeys,
}

impl Keys {
    /// The columns that the pipeline names for anything but coordinates and ids.
    pub(super) fn reserved_columns(&self) -> Vec<&str> {
        let ConstraintKeys { existing, exclude, groups, cost, .. } = &self.constraints;
        let named = [
            self.noise_column(),
            existing.as_ref().and_then(|keys| keys.column.as_ref()),
            exclude.as_ref().and_then(|keys| keys.column.as_ref()),
            groups.as_ref().map(|keys| &keys.column),
            cost.as_ref().map(|keys| &keys.column),
            self.targets
                .as_ref()
                .filter(|keys| keys.path.is_none())
                .and_then(|k| k.weight.as_ref()),
        ];
        let data = self.data.iter().flat_map(|data| data.source.columns());
        let covariates = self.trend.iter().flat_map(Trend::columns);
        named.into_iter().flatten().chain(data).chain(covariates).map(String::as_str).collect()
    }

    pub(super) fn setting(&self) -> Result<Setting> {
        let ConstraintKeys { groups, cost, .. } = &self.constraints;
        let named = [
            self.noise_column(),
            groups.as_ref().map(|keys| &keys.column),
            cost.as_ref().map(|keys| &keys.column),
        ];
        let required =
            named.into_iter().flatten().chain(self.trend.iter().flat_map(Trend::columns));
        Ok(Setting {
            crs: self.crs.as_deref().map(Crs::stated).transpose()?,
            within: self.within.clone(),
            overlays: self.overlays.clone(),
            skips_missing: self.skip_missing,
            required: required.cloned().collect(),
        })
    }

    pub(super) fn is_learned(&self) -> bool {
        self.covariance.as_ref().is_some_and(|source| source.is_learned())
    }

    pub(super) fn is_auto(&self) -> bool {
        self.fit.as_ref().is_some_and(|fit| fit.search == Search::Auto)
    }

    /// The mean and the trend. Where no `mean` is stated, they are those that this kind of model has.
    pub(super) fn mean_and_trend(&self) -> (Mean, Option<Trend>) {
        let usual = match self.mean {
            None if self.is_learned() => Model::learned(),
            None if self.is_auto() => Model::auto(),
            stated => Model::new(Prior::Chosen(None)).with_mean(stated.unwrap_or_default()),
        };
        (usual.mean, self.trend.clone().or(usual.trend))
    }

    /// States the defaults that depend on the kind of model, but for a `train` of all snapshots.
    pub(super) fn fill_in_model(&mut self) {
        let ((mean, trend), is_learned) = (self.mean_and_trend(), self.is_learned());
        (self.mean, self.trend) = (Some(mean), trend);
        if let Some(data) = self.data.as_mut().filter(|_| !is_learned) {
            data.train.get_or_insert(0);
        }
    }

    fn noise_column(&self) -> Option<&String> {
        match self.noise_std.as_ref()? {
            Either::Plain(_) => None,
            Either::Mapping(noise) => Some(&noise.column),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Column {
    pub(super) column: String,
}

/// An objective, whose `type` may stand alone.
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
pub(super) struct ObjectiveKeys(pub(super) Arc<dyn Objective>);

impl Default for ObjectiveKeys {
    fn default() -> Self {
        Self(Arc::new(DOptimality::default()))
    }
}

impl<'de> Deserialize<'de> for ObjectiveKeys {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Either::<String, _>::deserialize(deserializer)? {
            Either::Plain(word) => Arc::deserialize(MapDeserializer::new(once(("type", word)))),
            Either::Mapping(objective) => Ok(objective),
        }
        .map(Self)
    }
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct SelectorKeys {
    pub(super) name: Option<String>,
    #[serde(flatten)]
    pub(super) selector: Arc<dyn Selector>,
}

impl<'de> Deserialize<'de> for SelectorKeys {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        split_key(deserializer, "name").map(|(name, selector)| Self { name, selector })
    }
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct DataKeys {
    #[serde(flatten)]
    pub(super) source: Arc<dyn DataSource>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) train: Option<usize>,
}

impl<'de> Deserialize<'de> for DataKeys {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (train, source) = split_key(deserializer, "train")?;
        Ok(Self { source, train })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FitKeys {
    #[serde(rename = "type")]
    pub(super) search: Search,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) signal_std: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) length_scale: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) snapshot: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) observations: Option<ObservationKeys>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) rank: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) hold_noise: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) nu: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) distance: Option<Distance>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Search {
    Grid,
    Optimize,
    Auto,
}

/// The format of a table of observations is recognised, so this may be stated but decides nothing.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum TableType {
    #[default]
    Csv,
    File,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ObservationKeys {
    #[serde(rename = "type", default)]
    table_type: TableType,
    pub(super) path: InputPath,
    #[serde(alias = "layer", skip_serializing_if = "Option::is_none")]
    pub(super) sheet: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) columns: Option<Vec<String>>,
    #[serde(alias = "values", alias = "column", skip_serializing_if = "Option::is_none")]
    pub(super) value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) fill_values: Option<Vec<f64>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TargetKeys {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) path: Option<InputPath>,
    #[serde(alias = "layer", skip_serializing_if = "Option::is_none")]
    pub(super) sheet: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) columns: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) weight: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ConstraintKeys {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) existing: Option<ExistingKeys>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) exclude: Option<ExcludeKeys>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) min_distance: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) groups: Option<GroupKeys>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) cost: Option<CostKeys>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ExistingKeys {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) rows: Vec<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) ids: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) column: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) path: Option<InputPath>,
    #[serde(alias = "layer", skip_serializing_if = "Option::is_none")]
    pub(super) sheet: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) columns: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) noise_std: Option<Either<f64, Column>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ExcludeKeys {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) rows: Vec<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) ids: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) column: Option<String>,
    #[serde(alias = "path", skip_serializing_if = "Option::is_none")]
    pub(super) polygon: Option<InputPath>,
}

/// One count for every group, or one for each by name.
pub(super) type QuotaKeys = Either<usize, BTreeMap<String, usize>>;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct GroupKeys {
    pub(super) column: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) min: Option<QuotaKeys>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) max: Option<QuotaKeys>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CostKeys {
    pub(super) column: String,
    pub(super) budget: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct EvaluateKeys {
    pub(super) random_designs: usize,
    pub(super) certificate: bool,
    pub(super) bounds: bool,
}
