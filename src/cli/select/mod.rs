//! `sensorpick select`: from a file and flags to a pipeline, which then runs like any other.

mod flags;

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::resources::Resources;
use super::run::{Output, Source};
use super::terminal;
use crate::data::{InputPath, Kind, Request, SiteFile};
use crate::pipeline::Pipeline;
use crate::study::{Guess, Hints, Measurements};
use crate::words::quoted;
use crate::{Context, Error, Result};
use flags::{ConstraintFlags, FLAGS, InputFlags, MethodFlags, ModelFlags};

const OBJECTIVE_NOTE: &str =
    "the objective is d_optimality; for the most accurate map, add --objective mean_variance";

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Select {
    /// The candidate sites: a table, an NPY array of coordinates or a NetCDF file
    file: PathBuf,

    /// How many sensors to place; several counts, such as 10,20,40, are compared
    #[arg(short, long, value_name = "N", required = true, value_delimiter = ',')]
    k: Vec<usize>,

    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    constraints: ConstraintFlags,
    #[command(flatten)]
    method: MethodFlags,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    resources: Resources,
}

impl Select {
    pub(super) fn execute(self) -> anyhow::Result<()> {
        self.resources.run(|context| {
            self.run(context).map_err(|error| match error.downcast() {
                Ok(error) => FLAGS.error(error).into(),
                Err(other) => other,
            })
        })
    }

    fn run(&self, context: &Context) -> anyhow::Result<()> {
        let (pipeline, assumptions) = self.pipeline(context)?;
        let mut text =
            "# Made by `sensorpick select`. `sensorpick run` runs it again.\n".to_owned();
        for assumption in assumptions {
            let assumption = terminal::printable(&assumption).replace('\n', " ");
            terminal::tell("assumed", &assumption);
            text += &format!("# Assumed {assumption}\n");
        }
        if self.method.objective.is_none() {
            terminal::tell("note", OBJECTIVE_NOTE);
        }
        text += &pipeline.to_yaml()?;
        self.output.run(&pipeline, Source::Made(&text), context)
    }

    /// The pipeline that the flags stand for, and what was assumed where they are silent.
    fn pipeline(&self, context: &Context) -> Result<(Pipeline, Vec<String>)> {
        let hints = self.hints();
        // The run reads the file again, and gives each warning then.
        let request = &Request {
            context: &context.muted(),
            coordinates_optional: false,
            reserved: &hints.reserved_columns(),
        };
        let mut file = self.site_file();
        let (format, contents) = file.open(None, request)?;
        let mut variable_guess = None;
        if let (Kind::Grid(grid), None) = (&contents, &file.variable) {
            let variable = hints.values.clone().map_or_else(|| grid.only_variable(), Ok)?;
            variable_guess = Some(format!("{} says which cells are sites", quoted(&variable)));
            file.variable = Some(variable);
        }
        let largest_k = self.k.iter().copied().fold(1, usize::max);
        let guess = Guess::new(file.sites_in(&contents, request)?, largest_k, &hints)?;
        if let Some(warning) = guess.warning().filter(|_| self.model.values.is_none()) {
            context.warn(FLAGS.reword(warning));
        }
        let mut assumptions = guess.assumptions(self.model.values.as_deref());
        assumptions.splice(1..1, variable_guess);

        let has_header = matches!(&contents, Kind::Table(table) if !table.names().is_empty());
        let candidates = json!({
            "type": format.source_type(),
            "path": absolute(&self.file)?,
            "columns": file.columns.or(has_header.then(|| guess.sites.axes.clone())),
            "id": file.id.or(guess.sites.id_name.clone()),
            "variable": file.variable,
            "mask": file.mask.then_some(true),
        });
        let (data, fit) = self.measurements(&contents, &candidates)?;
        let selectors = self.method.selector.as_ref();
        let mut keys = json!({
            "candidates": candidates,
            "kernel": guess.kernel,
            "noise_std": guess.noise_form(),
            "k": self.sizes()?,
            "objective": self.method.objective,
            "seed": self.method.seed,
            "selectors": selectors.map(|names| Vec::from_iter(names.iter().map(|name| json!({"type": name})))),
            "data": data,
            "mean": guess.mean,
            "fit": fit,
            "constraints": self.constraints()?,
            "evaluate": {
                "random_designs": self.method.random_designs.unwrap_or(guess.random_designs),
                "certificate": guess.certificate && !self.method.no_certificate,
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

    fn sizes(&self) -> Result<Value> {
        match (self.method.until_std, &self.k[..]) {
            (None, sizes) | (_, sizes @ [0]) => Ok(json!(sizes)),
            (Some(std), [most]) => Ok(json!({"until_std": std, "max": most})),
            (Some(_), sizes) => Err(Error::Input(format!(
                "with --until-std, -k must be one number, the most sensors, but is {sizes:?}"
            ))),
        }
    }

    fn site_file(&self) -> SiteFile {
        let InputFlags { columns, id, variable, mask } = &self.input;
        SiteFile {
            path: InputPath(std::path::absolute(&self.file).unwrap_or_else(|_| self.file.clone())),
            columns: columns.clone(),
            id: id.clone(),
            variable: variable.clone(),
            mask: *mask,
        }
    }

    fn hints(&self) -> Hints {
        let (model, constraints) = (&self.model, &self.constraints);
        let other_columns = [
            &constraints.existing_column,
            &constraints.exclude_column,
            &constraints.groups,
            &constraints.cost,
        ];
        Hints {
            columns: self.input.columns.clone(),
            id: self.input.id.clone(),
            values: model.values.clone().filter(|_| model.observations.is_none()),
            other_columns: other_columns.into_iter().flatten().cloned().collect(),
            kernel: model.kernel.clone(),
            nu: model.nu,
            length_scale: model.length_scale.clone(),
            signal_std: model.signal_std,
            noise_std: model.noise_std,
            noise_column: model.noise_column.clone(),
            distance: model.distance,
            mean: model.mean,
            objective: self.method.objective.clone(),
        }
    }

    /// The pipeline's `data` and `fit`, given the `contents` of the file of its `candidates`.
    fn measurements(&self, contents: &Kind, candidates: &Value) -> Result<(Value, Value)> {
        let Some(values) = &self.model.values else { return Ok(Default::default()) };
        let (kind, path) = (&candidates["type"], &candidates["path"]);
        let on_table = |path: &Value, columns: &Value| {
            let observations = json!({"path": path, "columns": columns, "value": values});
            (Value::Null, json!({"type": "optimize", "observations": observations}))
        };
        let on_data = |data: Value| (data, json!({"type": "optimize", "snapshot": 0}));
        if let Some(file) = &self.model.observations {
            return Ok(on_table(&json!(absolute(file)?), &Value::Null));
        }
        Ok(match contents {
            Kind::Table(table) => match Measurements::in_column(table, values)? {
                Measurements::Truth => {
                    on_data(json!({"type": kind, "path": path, "columns": [values]}))
                }
                Measurements::Sample => on_table(path, &candidates["columns"]),
            },
            Kind::Grid(_) => on_data(json!({"type": kind, "path": path, "variable": values})),
            // An array has no names, so its values are a file of their own.
            Kind::Array(_) | Kind::Area(_) => {
                on_data(json!({"type": kind, "path": absolute(Path::new(values))?}))
            }
        })
    }

    fn constraints(&self) -> Result<Value> {
        let flags = &self.constraints;
        let path = |file: &Option<PathBuf>| file.as_deref().map(absolute).transpose();
        Ok(json!({
            "existing": {"path": path(&flags.existing)?, "column": flags.existing_column},
            "exclude": {"polygon": path(&flags.exclude)?, "column": flags.exclude_column},
            "min_distance": flags.min_distance,
            "groups": {"column": flags.groups, "min": flags.group_min, "max": flags.group_max},
            "cost": {"column": flags.cost, "budget": flags.budget},
        }))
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
