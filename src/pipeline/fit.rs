//! A pipeline's `fit`.

use super::Study;
use super::keys::{FitKeys, Keys};
use super::observations::Observations;
use crate::{Context, Result};

/// A fit whose observations have been read.
#[derive(Debug)]
pub(super) struct Fitting {
    observations: Observations,
}

impl Fitting {
    pub(super) fn read(
        fit: &FitKeys,
        keys: &Keys,
        study: &Study,
        context: &Context,
    ) -> Result<Self> {
        Ok(Self { observations: Observations::read(fit, keys, study, context)? })
    }
}
