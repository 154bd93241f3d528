//! `sensorpick list`.

use std::collections::BTreeMap;

use anyhow::Result;

use super::terminal;
use crate::data::{CandidateSource, CovarianceSource, DataSource, format_names};
use crate::low_rank::Operator;
use crate::pipeline::registered_types;
use crate::{Kernel, LowRankApprox, Objective, PivotedQr, Selector};

#[derive(clap::Args)]
pub(super) struct List {
    /// Print a JSON object, with a list of types for each key of a pipeline, and of formats
    #[arg(long)]
    json: bool,
}

impl List {
    pub(super) fn execute(self) -> Result<()> {
        let slots = [
            ("kernel", registered_types::<dyn Kernel>()),
            ("objective", registered_types::<dyn Objective>()),
            ("selectors", registered_types::<dyn Selector>()),
            ("low_rank", registered_types::<dyn LowRankApprox>()),
            ("qr", registered_types::<dyn PivotedQr>()),
            ("operator", registered_types::<Operator>()),
            ("candidates", registered_types::<dyn CandidateSource>()),
            ("covariance", registered_types::<dyn CovarianceSource>()),
            ("data", registered_types::<dyn DataSource>()),
            ("formats", format_names()),
        ];
        if self.json {
            return terminal::print(
                &(serde_json::to_string_pretty(&BTreeMap::from(slots))? + "\n"),
            );
        }
        let lines = slots.map(|(key, types)| format!("{key:<12}{}\n", types.join(", ")));
        terminal::print(&lines.concat())
    }
}
