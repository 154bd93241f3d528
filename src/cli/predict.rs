//! `sensorpick predict`.

use std::path::PathBuf;

use anyhow::Result;

use super::resources::{Resources, shielded};
use super::run::{ensure_usable, input_files, list_of_files};
use super::terminal;
use crate::pipeline::{Pipeline, Predictor};
use crate::report::{self, prediction};

#[derive(clap::Args)]
pub(super) struct Predict {
    /// The output folder of `run` or `select`, its results.json, or a pipeline
    #[arg(value_name = "RUN")]
    source: PathBuf,

    /// A table of readings, with the id, row or coordinates of each
    readings: PathBuf,

    /// The column of readings [default: the only one that can be]
    #[arg(long, value_name = "COLUMN")]
    values: Option<String>,

    /// Predict at the points of this table instead of at the candidates
    #[arg(long, value_name = "FILE")]
    at: Option<PathBuf>,

    /// The folder for the predictions and their maps
    #[arg(short, long, value_name = "DIR", default_value = "predictions")]
    out: PathBuf,

    #[command(flatten)]
    resources: Resources,
}

impl Predict {
    pub(super) fn execute(self) -> Result<()> {
        self.resources.run(|context| {
            let source = &self.source;
            let predictor = if source.is_dir() {
                Predictor::of_run(&source.join(report::RESULTS), context)?
            } else if source.extension().is_some_and(|extension| extension == "json") {
                Predictor::of_run(source, context)?
            } else {
                Predictor::of_pipeline(Pipeline::from_path(source)?, context)?
            };
            let mut inputs = input_files(&predictor.pipeline)?;
            inputs.extend(self.at.iter().chain([&self.readings]).cloned());
            ensure_usable(&self.out, &prediction::FILES, &inputs)?;
            let predicted = predictor.predict(
                (&self.readings, self.values.as_deref()),
                self.at.as_deref(),
                context,
            )?;
            let paths = shielded(|| prediction::write(&predicted, &self.out, context))?;
            terminal::print(&format!(
                "{}\n{}",
                prediction::summary(&predicted),
                list_of_files(&paths)
            ))
        })
    }
}
