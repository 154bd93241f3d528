//! `sensorpick select`: from a file and flags to a pipeline, which then runs like any other.

mod flags;
mod history;
mod setting;

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::resources::Resources;
use super::run::{Output, Source};
use super::terminal;
use crate::data::{Format, InputPath, Kind, Request, Setting, SiteFile};
use crate::gp::Transform;
use crate::pipeline::Pipeline;
use crate::study::{Evaluation, Guess, Hints, Measurements};
use crate::table::Sites;
use crate::words::quoted;
use crate::{Context, Error, Result};
use flags::{ConstraintFlags, FLAGS, InputFlags, MethodFlags, ModelFlags};

const OBJECTIVE_NOTE: &str =
    "the objective is d_optimality; for the most accurate map, add --objective mean_variance";

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Select {
    /// The candidate sites: a table, points, a study area, a raster, NetCDF or an array; - is standard
    /// input [default: the sites of --history]
    #[arg(required_unless_present = "history", value_parser = super::input_path())]
    file: Option<PathBuf>,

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

/// The keys of a pipeline that say what its sites and its model are.
struct Proposal {
    keys: Value,
    assumptions: Vec<String>,
    evaluation: Evaluation,
}

impl Select {
    pub(super) fn execute(mut self) -> anyhow::Result<()> {
        self.model = self.model.resolved()?;
        let setting = self.setting().map_err(|error| FLAGS.error(error))?;
        self.resources.run(|context| {
            self.run(&setting, context).map_err(|error| match error.downcast() {
                Ok(error) => FLAGS.error(error).into(),
                Err(other) => other,
            })
        })
    }

    fn run(&self, setting: &Setting, context: &Context) -> anyhow::Result<()> {
        let (pipeline, assumptions) = self.pipeline(setting, context)?;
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
    fn pipeline(&self, setting: &Setting, context: &Context) -> Result<(Pipeline, Vec<String>)> {
        let hints = self.hints();
        // The run reads the file again, and gives each warning then.
        let request = &Request {
            context: &context.muted(),
            coordinates_optional: false,
            is_history: false,
            reserved: &hints.reserved_columns(),
            setting,
        };
        let Proposal { mut keys, assumptions, evaluation } = match (&self.model.history, &self.file)
        {
            (Some(history), _) => self.learned(history, &hints, request)?,
            (None, file) => self.guessed(
                file.as_deref().expect("clap requires one of them"),
                &hints,
                request,
                context,
            )?,
        };
        let selectors = self.method.selector.as_ref();
        keys["crs"] = json!(self.input.crs);
        keys["within"] = json!(setting.within);
        keys["overlays"] = json!(setting.overlays);
        keys["skip_missing"] = json!(setting.skips_missing.then_some(true));
        keys["k"] = self.sizes()?;
        keys["objective"] = json!(self.method.objective);
        keys["seed"] = json!(self.method.seed);
        keys["selectors"] = json!(
            selectors.map(|names| Vec::from_iter(names.iter().map(|name| json!({"type": name}))))
        );
        keys["transform"] = json!(self.model.log.then_some(Transform::Log));
        keys["constraints"] = self.constraints(request.context)?;
        keys["evaluate"] = json!({
            "random_designs": self.method.random_designs.unwrap_or(evaluation.random_designs),
            "certificate": evaluation.certificate && !self.method.no_certificate,
        });
        prune(&mut keys);
        let pipeline = Pipeline::from_json(&keys, Path::new(".")).map_err(|error| match error {
            // Its line is in a text that the user has never seen.
            Error::File { message, .. } => Error::Input(message),
            other => other,
        })?;
        Ok((pipeline, assumptions))
    }

    /// A kernel on the sites in the file at `path`, and any fit of it.
    fn guessed(
        &self,
        path: &Path,
        hints: &Hints,
        request: &Request,
        context: &Context,
    ) -> Result<Proposal> {
        let mut file = self.site_file(path, request.context);
        let (format, contents) = file.open(None, request)?;
        let mut layout_guess = None;
        if let (Kind::Grid(grid), None) = (&contents, &file.variable) {
            let named =
                hints.values.clone().filter(|_| self.file_of_values(request.setting).is_none());
            file.variable = named.map_or_else(|| grid.default_variable(), |name| Ok(Some(name)))?;
            layout_guess = file
                .variable
                .as_ref()
                .map(|name| format!("{} says which cells are sites", quoted(name)));
        }
        let (mut sites, values) =
            (file.sites_in(&contents, request)?, self.model.values.as_deref());
        file.time = sites.repeating_time(request.reserved);
        if let Some(time) = &file.time {
            layout_guess = Some(format!("each site has a row for each {}", quoted(time)));
            sites = file.sites_in(&contents, request)?;
        }
        if let Some(spacing) = sites.spacing.filter(|_| file.spacing.is_none()) {
            let unit = if sites.is_geographic() { " km" } else { "" };
            layout_guess = Some(format!(
                "a grid of spacing {spacing}{unit} fills the study area; --spacing gives another"
            ));
        }
        let reserved = &Vec::from_iter(
            request.reserved.iter().copied().filter(|&name| Some(name) != hints.values.as_deref()),
        );
        let sites = Request { reserved, ..*request }.settle(sites)?;
        let guess = Guess::new(sites, self.largest_k(), hints, values.is_some())?;
        if let Some(warning) = guess.warning() {
            context.warn(FLAGS.reword(warning));
        }
        let mut assumptions = guess.assumptions(values);
        assumptions.splice(1..1, layout_guess);

        let candidates = candidate_keys(format, file, &contents, &guess.sites)?;
        // Where the pipeline lists the columns, the run has no doubt about those.
        let doubts = guess.sites.doubts.iter().filter(|_| !candidates["columns"].is_null());
        doubts.for_each(|doubt| context.warn(FLAGS.reword(doubt)));
        let (data, mut fit) = self.measurements(&contents, &candidates, request)?;
        if guess.is_auto {
            fit["type"] = json!("auto");
            fit["nu"] = json!(hints.nu);
            fit["distance"] = json!(hints.distance.filter(|_| guess.kernel.is_none()));
        }
        if guess.holds_noise {
            fit["hold_noise"] = json!(true);
        }
        let keys = json!({
            "candidates": candidates,
            "kernel": guess.kernel,
            "noise_std": guess.noise_form(),
            "guessed": guess.guessed,
            "data": data,
            "mean": guess.mean,
            "trend": guess.trend,
            "fit": fit,
        });
        let evaluation = hints.evaluation(guess.sites.len(), self.largest_k(), false);
        Ok(Proposal { keys, assumptions, evaluation })
    }

    fn largest_k(&self) -> usize {
        self.k.iter().copied().fold(1, usize::max)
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

    fn site_file(&self, path: &Path, context: &Context) -> SiteFile {
        let InputFlags { columns, id, variable, mask, spacing, .. } = &self.input;
        SiteFile {
            path: InputPath(std::path::absolute(path).unwrap_or_else(|_| path.to_owned())),
            columns: columns.clone(),
            id: id.clone(),
            time: None,
            variable: variable.clone(),
            mask: *mask,
            sheet: self.sheet_of(path, context),
            spacing: *spacing,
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
            values: model
                .values
                .clone()
                .filter(|_| model.observations.is_none() && model.history.is_none()),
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
            until_std: self.method.until_std,
            trend: model.trend(),
            transform: if model.log { Transform::Log } else { Transform::None },
            auto: model.fit.as_ref().map(|how| how == "auto"),
            hold_noise: model.hold_noise,
        }
    }

    /// The file that `--values` names, itself or as an overlay, in place of a column.
    fn file_of_values<'a>(&'a self, setting: &'a Setting) -> Option<&'a Path> {
        let values = self.model.values.as_deref().filter(|_| self.model.observations.is_none())?;
        let overlay = setting.overlays.get(values).map(|path| &**path);
        overlay.or(setting::is_file(values).then_some(Path::new(values)))
    }

    /// The pipeline's `data` and `fit`, given the `contents` of the file of its `candidates`.
    fn measurements(
        &self,
        contents: &Kind,
        candidates: &Value,
        request: &Request,
    ) -> Result<(Value, Value)> {
        let Some(values) = &self.model.values else { return Ok(Default::default()) };
        let [kind, path, sheet, time] =
            ["type", "path", "sheet", "time"].map(|key| &candidates[key]);
        let on_table = |path: &Value, sheet: &Value, columns: &Value| {
            let observations =
                json!({"path": path, "sheet": sheet, "columns": columns, "value": values});
            (Value::Null, json!({"type": "optimize", "observations": observations}))
        };
        let on_data = |data: Value| (data, json!({"type": "optimize", "snapshot": 0}));
        let on_own_file = |mut data: Value| {
            (data["type"], data["path"], data["sheet"]) =
                (kind.clone(), path.clone(), sheet.clone());
            on_data(data)
        };
        if let Some(file) = &self.model.observations {
            let sheet = self.sheet_of(file, request.context);
            return Ok(on_table(&json!(absolute(file)?), &json!(sheet), &Value::Null));
        }
        let is_column = matches!(contents, Kind::Table(table) if table.find(values)?.is_some());
        if let Some(file) = self.file_of_values(request.setting).filter(|_| !is_column) {
            let is_npy = *kind == "npy" && file.extension().is_some_and(|end| end == "npy");
            return Ok(on_data(
                json!({"type": if is_npy { "npy" } else { "file" }, "path": absolute(file)?}),
            ));
        }
        Ok(match contents {
            Kind::Table(_) if values == "auto" && !is_column => {
                return Err(Error::Input(
                    "--fit auto needs --values, the column to fit to".to_owned(),
                ));
            }
            Kind::Table(_) if !time.is_null() => {
                on_own_file(json!({"time": time, "value": values}))
            }
            Kind::Table(table) => match Measurements::in_column(table, values)? {
                Measurements::Truth => on_own_file(json!({"columns": [values]})),
                Measurements::Sample => on_table(path, sheet, &candidates["columns"]),
            },
            Kind::Grid(_) => on_own_file(json!({"variable": values})),
            // An array has no names, so its values are a file of their own.
            Kind::Array(_) => on_data(json!({"type": kind, "path": absolute(Path::new(values))?})),
            Kind::Area(_) => {
                return Err(Error::Input(format!(
                    "a study area has no readings; give the table that has {} with --observations",
                    quoted(values)
                )));
            }
        })
    }

    fn constraints(&self, context: &Context) -> Result<Value> {
        let flags = &self.constraints;
        let path = |file: &Option<PathBuf>| file.as_deref().map(absolute).transpose();
        Ok(json!({
            "existing": {"path": path(&flags.existing)?, "sheet": flags.existing.as_ref().and_then(|file| self.sheet_of(file, context)), "column": flags.existing_column},
            "exclude": {"polygon": path(&flags.exclude)?, "column": flags.exclude_column},
            "min_distance": flags.min_distance,
            "groups": {"column": flags.groups, "min": flags.group_min, "max": flags.group_max},
            "cost": {"column": flags.cost, "budget": flags.budget},
        }))
    }
}

/// The `candidates` of a pipeline that finds these `sites` in the `contents` of a `file`.
fn candidate_keys(
    format: &dyn Format,
    file: SiteFile,
    contents: &Kind,
    sites: &Sites,
) -> Result<Value> {
    let has_header = matches!(contents, Kind::Table(table) if !table.names().is_empty());
    // Sites that were brought into another system have other axes than their file.
    let is_moved = sites.axes.iter().any(|axis| !sites.columns.contains(axis));
    let found = if is_moved { &sites.columns } else { &sites.axes };
    let is_plain = file.sheet.is_none() && sites.spacing.is_none();
    Ok(json!({
        "type": if is_plain { format.source_type() } else { "file" },
        "path": absolute(&file.path)?,
        "columns": file.columns.or(has_header.then(|| found.clone())),
        "id": file.id.or(sites.id_name.clone()),
        "time": file.time,
        "variable": file.variable,
        "mask": file.mask.then_some(true),
        "sheet": file.sheet,
        "spacing": sites.spacing,
    }))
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
