//! The files of a finished run: `results.json`, the sensors as CSV and GeoJSON, and the report.

mod chart;
mod coast;
mod facts;
mod figures;
pub(crate) mod folder;
mod map;
pub(crate) mod model;
pub(crate) mod numbers;
mod objective;
mod page;
#[cfg(feature = "cli")]
pub(crate) mod prediction;
mod sites;
pub(crate) mod summary;
pub(crate) mod verdict;

use std::path::{Path, PathBuf};

use crate::study::Outcome;
use crate::{Context, Result};
use folder::Staging;
use page::Page;

pub(crate) const RESULTS: &str = "results.json";
const SENSORS: &str = "sensors.csv";
const GEOJSON: &str = "sensors.geojson";
const REPORT: &str = "report.html";
/// What a run may write, beside its figures.
#[cfg(feature = "cli")]
pub(crate) const RUN_FILES: [&str; 4] = [RESULTS, SENSORS, GEOJSON, REPORT];

/// Writes the files of a run into `folder`, and returns their paths.
///
/// They replace those of an earlier run as a set: after an error or a cancellation through
/// `context`, the earlier ones are all still there. No file that sensorpick did not write is
/// removed.
///
/// # Errors
/// [`Error::Write`](crate::Error::Write) if a file cannot be written, and
/// [`Error::Cancelled`](crate::Error::Cancelled).
pub fn write(
    outcome: &Outcome,
    folder: impl AsRef<Path>,
    context: &Context,
) -> Result<Vec<PathBuf>> {
    stage(outcome, folder.as_ref(), context)?.replace_earlier(&[])
}

/// The report as one HTML page that needs no other file.
///
/// # Errors
/// [`Error::Write`](crate::Error::Write) if a figure cannot be drawn.
pub fn html(outcome: &Outcome) -> Result<String> {
    Page::of_run(outcome)?.to_html()
}

/// The files of a run, ready to be moved into `folder`.
pub(crate) fn stage<'a>(
    outcome: &Outcome,
    folder: &Path,
    context: &'a Context,
) -> Result<Staging<'a>> {
    let (sites, designs) = (outcome.network(), &outcome.results().designs);
    let page = Page::of_run(outcome)?;
    let mut staging = Staging::new(folder, context)?;
    staging.add_with(RESULTS, |file| {
        serde_json::to_writer_pretty(&mut *file, outcome.results())?;
        writeln!(file)
    })?;
    staging.add_with(SENSORS, |file| sites::write_sensors(file, sites, designs))?;
    if sites.system.is_some() {
        staging.add_with(GEOJSON, |file| sites::write_geojson(file, sites, designs))?;
    }
    staging.add(REPORT, &page.to_html()?)?;
    page.figures().try_for_each(|figure| stage_figure(&mut staging, figure))?;
    Ok(staging)
}

fn stage_figure(staging: &mut Staging<'_>, figure: &figures::Figure) -> Result<()> {
    staging.add(&format!("{}.svg", figure.name), &figure.svg)
}
