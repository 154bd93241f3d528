//! The files of a prediction.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use ndarray::Array2;
use ndarray_npy::WriteNpyExt;

use super::chart::ColourScale;
use super::chart::colour::GREY;
use super::facts::Fact;
use super::figures::{Sketch, fields};
use super::folder::Staging;
use super::map::Map;
use super::numbers::{counted, exact, extent, significant};
use super::page::Page;
use super::sites::{cells, headers, record};
use crate::study::Prediction;
use crate::{Context, Result};

/// What a prediction writes, beside its two figures.
pub(crate) const FILES: [&str; 3] = ["predictions.csv", "predictions.npy", "predictions.html"];

/// Writes the files of `prediction` into `folder` as a set, and returns their paths.
pub(crate) fn write(
    prediction: &Prediction,
    folder: &Path,
    context: &Context,
) -> Result<Vec<PathBuf>> {
    let [csv, npy, html] = FILES;
    let page = page(prediction, context.warnings())?;
    let columns = [&prediction.mean, &prediction.std];
    let array =
        Array2::from_shape_fn((prediction.mean.len(), 2), |(row, column)| columns[column][row]);
    let mut staging = Staging::new(folder, context)?;
    staging.add_with(csv, |file| write_table(file, prediction))?;
    staging.add_with(npy, |file| array.write_npy(file).map_err(io::Error::other))?;
    super::stage_page(&mut staging, html, &page)?;
    staging.commit()
}

/// The prediction in a sentence.
pub(crate) fn summary(prediction: &Prediction) -> String {
    let (title, mean, std) = (title(prediction), range(&prediction.mean), range(&prediction.std));
    format!("{title}: mean {mean}, standard deviation {std}.")
}

fn write_table(file: &mut dyn Write, prediction: &Prediction) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(file);
    table.write_record(record([], headers(&prediction.network), ["mean", "std"]))?;
    for (row, (&mean, &std)) in prediction.mean.iter().zip(&prediction.std).enumerate() {
        table.write_record(record(
            [],
            cells(&prediction.network, row),
            [&exact(mean), &exact(std)],
        ))?;
    }
    table.flush()
}

fn page(prediction: &Prediction, warnings: Vec<String>) -> Result<Page> {
    let Prediction { network, rows, mean, std, .. } = prediction;
    let map = Map::new(network, mean.len());
    let fact = |label, values: &[f64]| Fact {
        label,
        value: range(values),
        note: "over all sites".to_owned(),
    };
    let maps =
        [sketch(&map, mean, std, rows), fields::uncertainty("predicted-std", &map, std, rows)];
    Ok(Page {
        title: title(prediction),
        lead: maps.into_iter().map(Sketch::draw).collect::<Result<_>>()?,
        facts: vec![fact("Posterior mean", mean), fact("Posterior standard deviation", std)],
        warnings,
        ..Page::default()
    })
}

/// The estimate from readings at `rows`. Along a line it has its band of uncertainty.
fn sketch(map: &Map<'_>, mean: &[f64], std: &[f64], rows: &[usize]) -> Sketch {
    let bound = |sign: f64| -> Vec<f64> {
        mean.iter().zip(std).map(|(mean, std)| mean + 2.0 * sign * std).collect()
    };
    let chart = if map.is_plane() {
        map.chart(mean, ColourScale::field("posterior mean", map.range(mean)))
    } else {
        let (lower, upper) = (bound(-1.0), bound(1.0));
        map.chart(mean, ColourScale::field("posterior mean", lower.iter().chain(&upper).copied()))
            .with("two standard deviations either way", GREY, map.curve(&lower))
            .with("", GREY, map.curve(&upper))
    };
    let caption = format!("The most likely value at each site, given the readings.{}", map.note());
    Sketch::new(
        "predicted-mean",
        "The predicted field",
        caption,
        map.with_sensors(chart, rows, mean),
    )
}

fn title(prediction: &Prediction) -> String {
    let sites = counted(prediction.mean.len(), "site");
    format!("{sites} predicted from {}", counted(prediction.readings, "reading"))
}

fn range(values: &[f64]) -> String {
    let (low, high) = extent(values.iter().copied()).unwrap_or_default();
    format!("{} to {}", significant(low, 4), significant(high, 4))
}
