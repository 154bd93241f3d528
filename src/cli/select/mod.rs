//! `sensorpick select`: from a file and flags to a pipeline, which then runs like any other.

mod flags;
mod scale;
mod survey;

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::resources::Resources;
use super::run::{Output, Source};
use super::terminal;
use crate::data::Missing;
use crate::data::names::{Coordinate, listed, quoted};
use crate::error::rounded;
use crate::pipeline::Pipeline;
use crate::report::numbers::counted;
use crate::report::summary::describe;
use crate::{Context, Error, Result};
use survey::Survey;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Select {
    /// The candidate sites: a table, an NPY array of coordinates or a NetCDF file
    file: PathBuf,

    /// How many sensors to place; several counts, such as 10,20,40, are compared
    #[arg(short, long, value_name = "N", required = true, value_delimiter = ',')]
    k: Vec<usize>,

    #[command(flatten)]
    input: flags::Input,
    #[command(flatten)]
    model: flags::Model,
    #[command(flatten)]
    rules: flags::Rules,
    #[command(flatten)]
    method: flags::Method,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    resources: Resources,
}

impl Select {
    pub(super) fn execute(self) -> anyhow::Result<()> {
        self.resources.run(|context| {
            let (pipeline, assumptions) = self.pipeline(context)?;
            let mut text =
                "# Made by `sensorpick select`. `sensorpick run` runs it again.\n".to_owned();
            for assumption in assumptions {
                terminal::tell("assumed", &assumption);
                text += &format!("# Assumed {assumption}\n");
            }
            text += &pipeline.to_yaml()?;
            self.output.run(&pipeline, Source::Made(&text), context)
        })
    }

    /// The pipeline that the flags stand for, and what was assumed where they are silent.
    fn pipeline(&self, context: &Context) -> Result<(Pipeline, Vec<String>)> {
        let survey = Survey::new(self, context)?;
        let (kernel, noise) = (self.kernel(&survey), self.noise());
        let assumptions = self.assumptions(&survey, &kernel, &noise);
        if self.model.length_scale.is_none() && self.model.values.is_none() {
            context.warn(
                "the length scale is a guess from the sites' extent and k, and the scores and \
                 standard deviations depend on it; --values fits it and --length-scale sets it",
            );
        }
        let (data, fit) = self.measurements(&survey)?;
        let random_designs = if self.largest_k() > 300 { 100 } else { 1000 };
        let mut keys = json!({
            "candidates": survey.source,
            "kernel": kernel,
            "noise_std": noise,
            "k": self.k,
            "seed": self.method.seed,
            "selectors": Vec::from_iter(self.method.selector.iter().map(|name| json!({"type": name}))),
            "data": data,
            "mean": self.model.mean,
            "fit": fit,
            "constraints": self.constraints()?,
            "evaluate": {
                "random_designs": self.method.random_designs.unwrap_or(random_designs),
                "certificate": !self.method.no_certificate,
            },
        });
        prune(&mut keys);
        let pipeline = Pipeline::from_json(&keys, Path::new(".")).map_err(|error| match error {
            // Its line is in a text that the user has never seen.
            Error::File { message, .. } => Error::Input(message),
            other => other,
        })?;
        Ok((pipeline, assumptions))
    }

    fn largest_k(&self) -> usize {
        self.k.iter().copied().fold(1, usize::max)
    }

    fn kernel(&self, survey: &Survey) -> Value {
        let model = &self.model;
        let lengths = model.length_scale.clone().unwrap_or_else(|| self.guess_lengths(survey));
        let chordal = (survey.geographic && model.kernel != "great_circle").then_some("chordal");
        json!({
            "type": model.kernel,
            "nu": model.nu.or((model.kernel == "matern").then_some(1.5)),
            "signal_std": model.signal_std.unwrap_or(1.0),
            "length_scale": if let [length] = lengths[..] { json!(length) } else { json!(lengths) },
            "distance": model.distance.as_deref().or(chordal),
        })
    }

    /// One length, unless the columns seem to be in different units.
    fn guess_lengths(&self, survey: &Survey) -> Vec<f64> {
        let extents = scale::extents(&survey.points, survey.geographic);
        let is_spatial =
            survey.candidates.axes.iter().all(|axis| Coordinate::named(axis).is_some());
        let is_lopsided = extents.iter().any(|a| extents.iter().any(|b| *b > 0.0 && *a > 20.0 * b));
        let lengths = if is_lopsided && !is_spatial && !survey.geographic {
            let share = scale::spacing(&vec![1.0; extents.len()], self.largest_k());
            extents.iter().map(|&extent| if extent > 0.0 { share * extent } else { 1.0 }).collect()
        } else {
            vec![scale::spacing(&extents, self.largest_k())]
        };
        // More digits would only pretend to precision.
        lengths.into_iter().map(|length| rounded(length, 2)).collect()
    }

    fn noise(&self) -> Value {
        let model = &self.model;
        match &model.noise_column {
            Some(column) => json!({"column": column}),
            None => json!(model.noise_std.unwrap_or(model.signal_std.unwrap_or(1.0) / 10.0)),
        }
    }

    /// The pipeline's `data` and `fit`.
    fn measurements(&self, survey: &Survey) -> Result<(Value, Value)> {
        let Some(values) = &self.model.values else { return Ok(Default::default()) };
        let (kind, path) = (survey.kind, &survey.source["path"]);
        let on_table = |path: &Value, columns: &Value| json!({"type": "optimize", "observations": {"path": path, "columns": columns, "value": values}});
        let on_data = json!({"type": "optimize", "snapshot": 0});
        Ok(match (&self.model.observations, &survey.candidates.table) {
            (Some(file), _) => (Value::Null, on_table(&json!(absolute(file)?), &Value::Null)),
            (None, Some(table)) => {
                let readings = table.numbers(&[table.column(values)?], Missing::AsNan)?;
                // A column with gaps is a sample, not a truth to judge reconstructions by.
                if readings.iter().any(|reading| reading.is_nan()) {
                    (Value::Null, on_table(path, &survey.source["columns"]))
                } else {
                    (json!({"type": kind, "path": path, "columns": [values]}), on_data)
                }
            }
            _ if kind == "npy" => {
                (json!({"type": kind, "path": absolute(Path::new(values))?}), on_data)
            }
            _ => (json!({"type": kind, "path": path, "variable": values}), on_data),
        })
    }

    fn constraints(&self) -> Result<Value> {
        let rules = &self.rules;
        let path = |file: &Option<PathBuf>| file.as_deref().map(absolute).transpose();
        Ok(json!({
            "existing": {"path": path(&rules.existing)?, "column": rules.existing_column},
            "exclude": {"polygon": path(&rules.exclude)?, "column": rules.exclude_column},
            "min_distance": rules.min_distance,
            "groups": {"column": rules.groups, "min": rules.group_min, "max": rules.group_max},
            "cost": {"column": rules.cost, "budget": rules.budget},
        }))
    }

    /// The columns of the file that the flags name for anything but coordinates.
    fn reserved_columns(&self) -> Vec<&str> {
        let (model, rules) = (&self.model, &self.rules);
        let named = [
            &model.noise_column,
            &rules.existing_column,
            &rules.exclude_column,
            &rules.groups,
            &rules.cost,
        ];
        let values = model.values.as_deref().filter(|_| model.observations.is_none());
        named.into_iter().filter_map(Option::as_deref).chain(values).collect()
    }

    fn assumptions(&self, survey: &Survey, kernel: &Value, noise: &Value) -> Vec<String> {
        let axes = listed(survey.candidates.axes.iter().map(String::as_str));
        let units = if survey.geographic {
            "latitude and longitude, with lengths in km"
        } else {
            "plain coordinates, with lengths in their units"
        };
        let sites = counted(survey.points.len(), "site");
        let mut assumptions = vec![format!("{axes} of the {sites} are {units}")];
        for (key, meaning) in [("id", "holds the ids"), ("variable", "says which cells are sites")]
        {
            let is_guess = self.input.id.is_none() && self.input.variable.is_none();
            let name = survey.source[key].as_str().filter(|_| is_guess);
            assumptions.extend(name.map(|name| format!("{} {meaning}", quoted(name))));
        }
        let model = format!("kernel {}, noise_std {}", describe(kernel), describe(noise));
        assumptions.push(match &self.model.values {
            Some(values) => format!("{model} as the start of a fit to {}", quoted(values)),
            None => model,
        });
        assumptions.into_iter().map(|text| terminal::printable(&text).replace('\n', " ")).collect()
    }
}

/// A path that holds wherever the pipeline is saved.
fn absolute(path: &Path) -> Result<String> {
    let absolute = std::path::absolute(path).map_err(|cause| Error::file(path, None, cause))?;
    let text = absolute.to_str().map(str::to_owned);
    text.ok_or_else(|| Error::file(path, None, "a pipeline can only name a path that is UTF-8"))
}

/// Removes the keys that no flag gave a value.
fn prune(value: &mut Value) {
    if let Value::Object(entries) = value {
        entries.values_mut().for_each(prune);
        entries.retain(|_, value| !value.is_null() && *value != json!({}));
    }
}
