//! The HTML pages: what goes on them, and in which order.

use minijinja::Environment;
use serde::Serialize;

use super::facts::{Fact, facts};
use super::figures::{Figure, Sketch, comparison, fields, likelihood, validation};
use super::map::Map;
use super::numbers::{counted, in_line, significant};
use super::objective::ObjectiveView;
use super::summary::{self, TextTable};
use super::{model, sites, verdict};
use crate::study::{FitOutcome, Outcome};
use crate::{Error, Result};

/// These keep a page small whatever the run. The other files have everything.
const MOST_ROWS: usize = 3000;
const MOST_AXES: usize = 6;
const LONGEST_PIPELINE: usize = 50_000;

/// What the template is filled from.
#[derive(Default, Serialize)]
pub(super) struct Page {
    pub(super) title: String,
    pub(super) sentences: Vec<String>,
    pub(super) lead: Vec<Figure>,
    pub(super) facts: Vec<Fact>,
    pub(super) warnings: Vec<String>,
    pub(super) sections: Vec<Section>,
    pub(super) pipeline: String,
}

#[derive(Default, Serialize)]
pub(super) struct Section {
    title: &'static str,
    text: String,
    figures: Vec<Figure>,
    tables: Vec<TextTable>,
}

impl Page {
    /// The report of a run.
    pub(super) fn of_run(outcome: &Outcome) -> Result<Self> {
        let (results, best, std) = (outcome.results(), outcome.best(), outcome.posterior_std());
        let (sites, rows) = (outcome.network(), &outcome.network().candidates_of(best));
        let map = Map::new(sites, results.n);
        let example = outcome.example.iter();
        let sections = [
            Section {
                tables: vec![site_table(outcome)],
                ..Section::new(
                    "Sites",
                    format!(
                        "Where the new sensors go. Rows count the candidates from 0. {}",
                        verdict::failures(outcome).unwrap_or_default()
                    ),
                    fields::projections(sites, std, rows),
                )?
            },
            Section::new(
                "Reconstruction",
                format!("How well the design \"{}\" recovers the given values.", best.name),
                example.flat_map(|example| fields::reconstruction(&map, example, rows)).collect(),
            )?,
            Section {
                tables: summary::tables(outcome),
                ..Section::new("Comparison", String::new(), comparison::all(outcome))?
            },
            Section::of_model(model::sentences(results), outcome.fit.as_ref())?,
        ];
        let is_shown = |section: &Section| {
            !(section.figures.is_empty() && section.tables.is_empty())
                || (section.title == "Fit" && !section.text.is_empty())
        };
        let pipeline = Some(&results.pipeline).filter(|keys| !keys.is_null());
        let pipeline =
            pipeline.and_then(|keys| serde_yaml::to_string(keys).ok()).unwrap_or_default();
        Ok(Self {
            title: format!("{} among {}", counted(best.k, "sensor"), counted(results.n, "site")),
            sentences: verdict::sentences(outcome)
                .into_iter()
                .chain(model::sentences(results).into_iter().skip(1))
                .collect(),
            lead: vec![fields::uncertainty("sensors", &map, std, rows).draw()?],
            facts: facts(outcome),
            warnings: results.warnings.clone(),
            sections: sections.into_iter().filter(is_shown).collect(),
            pipeline: if pipeline.len() <= LONGEST_PIPELINE { pipeline } else { String::new() },
        })
    }

    pub(super) fn figures(&self) -> impl Iterator<Item = &Figure> {
        self.lead.iter().chain(self.sections.iter().flat_map(|section| &section.figures))
    }

    /// The page as HTML. The template's name has every value escaped, unless it is marked safe.
    pub(super) fn to_html(&self) -> Result<String> {
        let mut environment = Environment::new();
        environment.add_filter("safe", minijinja::Value::from_safe_string);
        environment.add_global("style", include_str!("templates/page.css"));
        environment.add_global("version", env!("CARGO_PKG_VERSION"));
        environment.add_global("most_rows", MOST_ROWS);
        environment
            .render_named_str(
                "page.html",
                include_str!("templates/page.html"),
                minijinja::value::Serde(self),
            )
            .map_err(|cause| Error::Write {
                path: "report.html".into(),
                cause: std::io::Error::other(cause),
            })
    }
}

impl Section {
    /// A model in these `sentences`, with the checks of its `fit`.
    pub(super) fn of_model(sentences: Vec<String>, fit: Option<&FitOutcome>) -> Result<Self> {
        let sketches = fit.into_iter().flat_map(|fit| {
            let surface =
                fit.surface.as_ref().and_then(|it| likelihood::sketch(it, Some(&fit.result)));
            [
                validation::variogram(&fit.variogram),
                validation::predictions(&fit.predictions),
                surface,
            ]
        });
        let tables = Vec::from_iter(fit.and_then(|fit| model::trend(&fit.result)));
        Ok(Self { tables, ..Self::new("Fit", sentences.join(" "), sketches.flatten().collect())? })
    }

    fn new(title: &'static str, text: String, sketches: Vec<Sketch>) -> Result<Self> {
        let figures = sketches.into_iter().map(Sketch::draw).collect::<Result<_>>()?;
        Ok(Self { title, text, figures, tables: Vec::new() })
    }
}

fn site_table(outcome: &Outcome) -> TextTable {
    let (sites, design, std) = (outcome.network(), outcome.best(), outcome.posterior_std());
    let (rows, objective) = (&sites.candidates_of(design), ObjectiveView::of(outcome));
    let column = |header: &str, cell: &dyn Fn(usize) -> String| {
        (header.to_owned(), rows.iter().map(|&row| cell(row)).collect::<Vec<_>>())
    };
    let mut columns =
        vec![("order".to_owned(), (1..=rows.len()).map(|order| order.to_string()).collect())];
    if sites.ids.is_some() {
        columns.push(column("id", &|row| sites::id(sites, row).into_owned()));
    }
    let text_columns = columns.len();
    columns.push(column("row", &|row| sites.numbering.row(row).to_string()));
    if let Some(points) = &sites.points {
        let chosen = points.select(rows);
        for (axis, name) in sites.axes.iter().enumerate().take(MOST_AXES) {
            let (low, high) = points.range(axis);
            // A degree is long, so stations keep their digits however far apart they are.
            let resolution =
                1e-6 * if sites.geographic { (high - low).min(1.0) } else { high - low };
            columns.push((name.clone(), in_line(chosen.axis(axis), resolution)));
        }
    }
    if sites.is_projected() {
        let positions = sites.wgs84(rows);
        for (name, axis) in [("lat", 1), ("lon", 0)] {
            columns.push((
                name.to_owned(),
                positions.iter().map(|at| format!("{:.6}", at[axis])).collect(),
            ));
        }
    }
    // Below this, a standard deviation is the root of a rounding error.
    let least = 1e-7 * std.iter().copied().fold(0.0, f64::max);
    let resolved = |row: usize| if std[row] < least { 0.0 } else { std[row] };
    columns.push(column("posterior std", &|row| significant(resolved(row), 3)));
    let losses = design.loss_if_removed.iter().map(|&loss| significant(loss, 3));
    columns.push(("loss if removed".to_owned(), losses.collect()));
    if objective.is_variance() {
        let stds =
            (0..rows.len()).map(|position| objective.text(objective.without(design, position)));
        columns.push(("map's std without it".to_owned(), stds.collect()));
    }
    let line = |index: usize| columns.iter().map(|(_, cells)| cells[index].clone()).collect();
    let headers = columns.iter().map(|(header, _)| header.clone()).collect();
    TextTable {
        title: String::new(),
        headers,
        rows: (0..rows.len()).map(line).collect(),
        text_columns,
    }
}
