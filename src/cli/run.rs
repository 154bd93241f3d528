//! `sensorpick run`, and the running and reporting that `select` shares with it.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::Value;

use super::resources::{Resources, shielded};
use super::terminal;
use crate::data::split_part;
use crate::pipeline::Pipeline;
use crate::report::{self, folder, model, summary, verdict};
use crate::study::Outcome;
use crate::{Context, Error};

#[derive(clap::Args)]
pub(super) struct Run {
    /// The pipeline, a YAML file
    pipeline: PathBuf,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    resources: Resources,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct Output {
    /// The folder for the results and the report [default: results]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Print results.json in place of the table; write files only with --out
    #[arg(long)]
    json: bool,
}

/// Where a pipeline comes from.
pub(super) enum Source<'a> {
    File(&'a Path),
    /// Its text, which is saved with the results.
    Made(&'a str),
}

impl Run {
    pub(super) fn execute(self) -> Result<()> {
        self.resources.run(|context| {
            let pipeline = Pipeline::from_path(&self.pipeline)?;
            self.output.run(&pipeline, Source::File(&self.pipeline), context)
        })
    }
}

impl Output {
    /// Runs `pipeline`, writes its files and prints its results.
    pub(super) fn run(
        &self,
        pipeline: &Pipeline,
        source: Source<'_>,
        context: &Context,
    ) -> Result<()> {
        let folder = self.out.as_deref().or((!self.json).then_some(Path::new("results")));
        let mut inputs = input_files(pipeline)?;
        if let Source::File(path) = source {
            inputs.push(path.to_owned());
        }
        if let Some(folder) = folder {
            ensure_usable(folder, &report::RUN_FILES, &inputs)?;
        }
        let outcome = pipeline.run_within(context)?;
        let write = |folder| shielded(|| write(&outcome, folder, source, &inputs, context));
        let written = folder.map(write).transpose();
        // Results that could not be saved are still worth showing.
        if self.json {
            terminal::print(&(serde_json::to_string_pretty(outcome.results())? + "\n"))?;
        } else {
            terminal::print(&tables(&outcome))?;
        }
        match written? {
            Some(paths) if !self.json => terminal::print(&list_of_files(&paths)),
            _ => Ok(()),
        }
    }
}

fn write(
    outcome: &Outcome,
    folder: &Path,
    source: Source<'_>,
    inputs: &[PathBuf],
    context: &Context,
) -> crate::Result<Vec<PathBuf>> {
    let mut staging = report::stage(outcome, folder, context)?;
    if let Source::Made(text) = source {
        // A pipeline that somebody wrote or changed keeps its name.
        let is_free =
            |name: &String| !folder.join(name).exists() || folder::is_untouched(folder, name);
        let mut names = std::iter::once("pipeline.yaml".to_owned())
            .chain((2..).map(|number| format!("pipeline-{number}.yaml")));
        staging.add(&names.find(is_free).unwrap_or_default(), text)?;
    }
    staging.replace_earlier(inputs)
}

/// Checks, before the work starts, that `folder` can take the files `names` and no input is lost.
pub(super) fn ensure_usable(
    folder: &Path,
    names: &[&str],
    inputs: &[PathBuf],
) -> crate::Result<()> {
    let mut outputs = names.iter().map(|name| folder.join(name));
    match outputs.find(|output| inputs.iter().any(|input| folder::is_same_file(input, output))) {
        Some(path) => {
            let why =
                "this input would be overwritten by the output; choose another folder with --out";
            Err(Error::file(&path, None, why))
        }
        None => folder::ensure_writable(folder),
    }
}

/// The files that `pipeline` reads.
pub(super) fn input_files(pipeline: &Pipeline) -> Result<Vec<PathBuf>> {
    fn collect(value: &Value, paths: &mut Vec<PathBuf>) {
        for (key, value) in value.as_object().into_iter().flatten() {
            match value.as_str() {
                Some(path) if ["path", "polygon", "within"].contains(&key.as_str()) => {
                    paths.push(path.into())
                }
                _ => collect(value, paths),
            }
        }
    }
    let keys = serde_json::to_value(pipeline)?;
    let overlays = keys["overlays"].as_object().into_iter().flatten();
    let mut paths =
        Vec::from_iter(overlays.filter_map(|(_, path)| path.as_str().map(PathBuf::from)));
    collect(&keys, &mut paths);
    Ok(paths.iter().map(|path| split_part(path).0).collect())
}

fn tables(outcome: &Outcome) -> String {
    let trend = outcome.results().fit.as_ref().and_then(model::trend);
    let tables = trend.into_iter().chain(summary::tables(outcome));
    let tables = tables.map(|table| terminal::aligned(&table) + "\n").collect();
    let sentences =
        model::sentences(outcome.results()).into_iter().chain(verdict::sentences(outcome));
    sentences.fold(tables, |text: String, sentence| text + &terminal::printable(&sentence) + "\n")
}

/// Names each file but the figures, which are only counted.
pub(super) fn list_of_files(paths: &[PathBuf]) -> String {
    let is_figure = |path: &&PathBuf| path.extension().is_some_and(|extension| extension == "svg");
    let (figures, others): (Vec<_>, Vec<_>) = paths.iter().partition(is_figure);
    let names: Vec<String> = others.iter().map(|path| path.display().to_string()).collect();
    let figures = report::numbers::counted(figures.len(), "SVG figure");
    format!("\nWrote {} and {figures}.\n", names.join(", "))
}
