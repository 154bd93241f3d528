//! The key `k`.

use serde::{Deserialize, Serialize};

use super::yaml::Either;
use crate::study::MAX_SIZES;
use crate::{Error, Result};

/// The values of k: one, a list, a range, or as many as it takes.
#[derive(Clone, Debug, Deserialize)]
#[serde(transparent)]
pub(super) struct Sizes(pub(super) Either<Vec<usize>, SizeRule>);

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged, try_from = "SizeKeys")]
pub(super) enum SizeRule {
    Range { from: usize, to: usize, step: usize },
    Until { until_std: f64, max: usize },
}

/// The keys of either rule, read as one so that a fault keeps its line.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SizeKeys {
    from: Option<usize>,
    to: Option<usize>,
    step: Option<usize>,
    until_std: Option<f64>,
    max: Option<usize>,
}

impl TryFrom<SizeKeys> for SizeRule {
    type Error = &'static str;

    fn try_from(
        SizeKeys { from, to, step, until_std, max }: SizeKeys,
    ) -> Result<Self, &'static str> {
        match (from.or(to).or(step).is_some(), until_std.is_some() || max.is_some()) {
            (true, true) => {
                Err("must have `from` and `to`, or `until_std` and `max`, but mixes them")
            }
            (_, true) => Ok(Self::Until {
                until_std: until_std.ok_or("missing field `until_std`")?,
                max: max.ok_or("missing field `max`")?,
            }),
            (_, false) => Ok(Self::Range {
                from: from.ok_or("missing field `from`")?,
                to: to.ok_or("missing field `to`")?,
                step: step.unwrap_or(1),
            }),
        }
    }
}

impl Sizes {
    /// The values, or the most. A range with too many is cut off just past the limit.
    pub(super) fn values(&self) -> Result<Vec<usize>> {
        let rule = match &self.0 {
            Either::Plain(values) => return Ok(values.clone()),
            Either::Mapping(rule) => rule,
        };
        match *rule {
            SizeRule::Until { max: 0, .. } => Err(Error::parameter("max", 0, "at least 1")),
            SizeRule::Until { max, .. } => Ok(vec![max]),
            SizeRule::Range { step: 0, .. } => Err(Error::parameter("step", 0, "at least 1")),
            SizeRule::Range { from, to, .. } if to < from => {
                Err(Error::parameter("to", to, format!("at least `from`, {from}")))
            }
            // Both ends are included, also where the last step falls short.
            SizeRule::Range { from, to, step } => {
                Ok((from..to).step_by(step).take(MAX_SIZES).chain([to]).collect())
            }
        }
    }

    pub(super) fn until_std(&self) -> Option<f64> {
        match self.0 {
            Either::Mapping(SizeRule::Until { until_std, .. }) => Some(until_std),
            _ => None,
        }
    }
}

impl Serialize for Sizes {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Either::Plain(values) if values.len() == 1 => values[0].serialize(serializer),
            sizes => sizes.serialize(serializer),
        }
    }
}
