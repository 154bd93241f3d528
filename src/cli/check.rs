//! `sensorpick check`.

use std::path::PathBuf;

use anyhow::Result;

use super::resources::Resources;
use super::terminal;
use crate::error::format_bytes;
use crate::pipeline::Pipeline;
use crate::report::numbers::counted;
use crate::report::summary::TextTable;
use crate::study::{Comparison, Plan};

#[derive(clap::Args)]
pub(super) struct Check {
    /// The pipeline, a YAML file
    pipeline: PathBuf,

    #[command(flatten)]
    resources: Resources,
}

impl Check {
    pub(super) fn execute(self) -> Result<()> {
        self.resources.run(|context| {
            let plan = Pipeline::from_path(&self.pipeline)?.plan(context)?;
            let limit = context.memory_limit().map(format_bytes);
            let limit =
                limit.map_or(String::new(), |limit| format!(", within the limit of {limit}"));
            terminal::print(&format!(
                "{} is valid: {}, {}.\n\n{}\nThe run needs about {} of memory{limit}.\n",
                self.pipeline.display(),
                counted(plan.setup.problem.len(), "candidate"),
                sizes(&plan.comparison),
                terminal::aligned(&estimates(&plan)),
                format_bytes(plan.memory()),
            ))
        })
    }
}

fn sizes(Comparison { sizes, until_std, .. }: &Comparison) -> String {
    match &sizes[..] {
        [first, .., last] if until_std.is_some() => format!("a k between {first} and {last}"),
        [first, .., last] => format!("{} values of k from {first} to {last}", sizes.len()),
        _ => sizes.iter().map(|k| format!("k = {k}")).collect(),
    }
}

fn estimates(plan: &Plan) -> TextTable {
    let rows = plan.estimates.iter().map(|(name, bytes)| vec![name.clone(), format_bytes(*bytes)]);
    let headers = ["selector", "memory"].map(String::from).to_vec();
    TextTable { title: "Estimates".to_owned(), headers, rows: rows.collect(), text_columns: 1 }
}
