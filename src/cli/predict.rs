//! `sensorpick predict`.

use std::path::PathBuf;

use anyhow::Result;

use super::resources::{Resources, shielded};
use super::run::{ensure_usable, input_files, list_of_files};
use super::terminal;
use super::vocabulary::Vocabulary;
use crate::Context;
use crate::data::{Input, split_part};
use crate::pipeline::{Pipeline, predictor_of_run};
use crate::report::{self, prediction};
use crate::study::{Prediction, Predictor, Readings};

const FLAGS: Vocabulary = Vocabulary {
    keys: &[("at", "--at"), ("refit", "--refit")],
    phrases: &[
        ("name one with `values`", "name one with --values"),
        (", or list them under `columns`", ""),
    ],
};

#[derive(clap::Args)]
pub(super) struct Predict {
    /// The output folder of `run` or `select`, its results.json, or a pipeline
    #[arg(value_name = "RUN")]
    source: PathBuf,

    /// A table of readings, with the id, row or coordinates of each
    #[arg(value_parser = super::input_path())]
    readings: PathBuf,

    /// The sheet or layer of the readings [default: the first sheet with numbers]
    #[arg(long, value_name = "NAME", alias = "layer")]
    sheet: Option<String>,

    /// The column of readings, or several, as in june,july [default: the only one that can be]
    #[arg(long, value_name = "COLUMNS")]
    values: Option<String>,

    /// Predict at the points of this table, or on this raster or area, instead of at the candidates
    #[arg(long, value_name = "FILE")]
    at: Option<PathBuf>,

    /// Fit the kernel and the noise afresh, to each snapshot of these readings
    #[arg(long)]
    refit: bool,

    /// The folder for the predictions and their maps
    #[arg(short, long, value_name = "DIR", default_value = "predictions")]
    out: PathBuf,

    #[command(flatten)]
    resources: Resources,
}

impl Predict {
    pub(super) fn execute(self) -> Result<()> {
        self.resources.run(|context| {
            let (predictor, pipeline) = self.predictor(context)?;
            let mut inputs = input_files(&pipeline)?;
            inputs.extend(self.at.iter().chain([&self.readings]).map(|path| split_part(path).0));
            ensure_usable(&self.out, &prediction::FILES, &inputs)?;
            let held = context.holding_warnings();
            let predicted = self.predict(predictor, &held);
            held.warnings().iter().for_each(|warning| context.warn(FLAGS.reword(warning)));
            let predicted = predicted.map_err(|error| FLAGS.error(error))?;
            let paths = shielded(|| prediction::write(&predicted, &self.out, context))?;
            terminal::print(&format!(
                "{}\n{}",
                terminal::printable(&prediction::summary(&predicted)),
                list_of_files(&paths)
            ))
        })
    }

    fn predictor(&self, context: &Context) -> crate::Result<(Predictor, Pipeline)> {
        let source = &self.source;
        if source.is_dir() {
            predictor_of_run(&source.join(report::RESULTS), context)
        } else if source.extension().is_some_and(|extension| extension == "json") {
            predictor_of_run(source, context)
        } else {
            let pipeline = Pipeline::from_path(source)?;
            Ok((pipeline.to_study(context)?.predictor(&pipeline.seeded(context))?, pipeline))
        }
    }

    fn predict(&self, predictor: Predictor, context: &Context) -> crate::Result<Vec<Prediction>> {
        let predictor = if self.refit { predictor.with_refit(context)? } else { predictor };
        let (sites, values) = (&predictor.setup.sites, self.values.as_deref());
        let of_places = &predictor.columns_of_places();
        let others = sites.id_name.as_deref().into_iter().chain(["row", "id"]).chain(values);
        let expected = &Vec::from_iter(of_places.iter().copied().chain(others));
        let table =
            Input { part: self.sheet.as_deref(), expected, ..Input::at(&self.readings, context) }
                .table()?;
        let columns = match values {
            // A comma may be part of one name.
            Some(names) if table.column(names).is_err() => names.split(',').collect(),
            name => Vec::from_iter(name),
        };
        let at = self
            .at
            .as_ref()
            .map(|path| Input { expected: of_places, ..Input::at(path, context) }.places())
            .transpose()?;
        predictor.predict_each(&Readings::in_columns(table, columns), at.as_ref(), context)
    }
}
