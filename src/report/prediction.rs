//! The files of a prediction.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use ndarray::{Array3, Axis};
use ndarray_npy::WriteNpyExt;

use super::chart::ColourScale;
use super::chart::colour::GREY;
use super::facts::Fact;
use super::figures::{Sketch, fields};
use super::folder::Staging;
use super::map::Map;
use super::model;
use super::numbers::{counted, exact, extent, significant};
use super::page::{Page, Section};
use super::sites::{cells, headers};
use crate::context::matrix_bytes;
use crate::study::Prediction;
use crate::table::GridMap;
use crate::{Context, Result};

/// What a prediction may write, beside its two figures.
pub(crate) const FILES: [&str; 5] =
    ["predictions.csv", "predictions.npy", "predictions.html", "predictions.tif", "predictions.nc"];

/// Writes the files of one or more `predictions` into `folder` as a set, and returns their paths.
pub(crate) fn write(
    predictions: &[Prediction],
    folder: &Path,
    context: &Context,
) -> Result<Vec<PathBuf>> {
    let [csv, npy, html, ..] = FILES;
    let mut page = page(&predictions[0], context.warnings())?;
    let shape = (predictions.len(), predictions[0].mean.len(), 2);
    let entry = |(at, row, column): (usize, usize, usize)| {
        [&predictions[at].mean, &predictions[at].std][column][row]
    };
    let mut array = Array3::from_shape_fn(shape, entry).into_dyn();
    match predictions {
        [_] => array = array.remove_axis(Axis(0)),
        _ => page.sentences.push(format!(
            "This page shows {}, the first of {}. {csv} has them all.",
            predictions[0].label,
            counted(predictions.len(), "snapshot")
        )),
    }
    let mut staging = Staging::new(folder, context)?;
    staging.add_with(csv, |file| write_table(file, predictions))?;
    staging.add_with(npy, |file| array.write_npy(file).map_err(io::Error::other))?;
    if let Some(grid) = &predictions[0].network.grid {
        let name = format!("predictions.{}", grid.writer.extension());
        let bytes = matrix_bytes(grid.writer.cell_count(), 6 * predictions.len());
        context.ensure_memory(
            &format!("writing {name}"),
            bytes,
            "predict fewer snapshots at once",
        )?;
        let maps = predictions.iter().map(|Prediction { label, mean, std, .. }| GridMap {
            label,
            mean: grid.spread(mean),
            std: grid.spread(std),
        });
        staging.add_with(&name, |file| grid.writer.write(&Vec::from_iter(maps), file))?;
    }
    let written = predictions[0].network.grid.as_ref().map(|grid| grid.writer.extension());
    let is_stale =
        |name: &&&str| written.is_none_or(|end| !name.ends_with(end)) && folder.join(name).exists();
    for name in FILES[3..].iter().filter(is_stale) {
        context.warn(format!("{} is from an earlier prediction", folder.join(name).display()));
    }
    // The figures of a fit stay in the page: as files they would take the names of a run's.
    staging.add(html, &page.to_html()?)?;
    page.lead.iter().try_for_each(|figure| super::stage_figure(&mut staging, figure))?;
    staging.commit()
}

/// Each of the first few `predictions` in a line, after any fit to its readings.
pub(crate) fn summary(predictions: &[Prediction]) -> String {
    const SHOWN: usize = 12;
    let mut lines = Vec::new();
    for prediction in predictions.iter().take(SHOWN) {
        let (title, mean, std) =
            (title(prediction), range(&prediction.mean), range(&prediction.std));
        let label =
            if predictions.len() > 1 { format!("{}: ", prediction.label) } else { String::new() };
        let fit = prediction.fit().into_iter().flat_map(model::of_fit);
        let own = fit.chain([format!("{title}: mean {mean}, standard deviation {std}.")]);
        lines.extend(own.map(|line| format!("{label}{line}")));
    }
    if predictions.len() > SHOWN {
        lines.push(format!("And {}.", counted(predictions.len() - SHOWN, "more snapshot")));
    }
    lines.join("\n")
}

/// With several `predictions`, the names of the columns end in their labels.
fn write_table(file: &mut dyn Write, predictions: &[Prediction]) -> io::Result<()> {
    let (mut table, network) = (csv::Writer::from_writer(file), &predictions[0].network);
    let names = predictions.iter().flat_map(|prediction| {
        let label =
            if predictions.len() > 1 { format!("_{}", prediction.label) } else { String::new() };
        [format!("mean{label}"), format!("std{label}")]
    });
    table.write_record(headers(network).into_iter().chain(names))?;
    for row in 0..predictions[0].mean.len() {
        let values = predictions.iter().flat_map(|at| [exact(at.mean[row]), exact(at.std[row])]);
        table.write_record(cells(network, row).into_iter().chain(values))?;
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
    let fit =
        prediction.fit.as_ref().map(|fit| Section::of_model(model::of_fit(&fit.result), Some(fit)));
    Ok(Page {
        sections: Vec::from_iter(fit.transpose()?),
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
    let caption = format!("The expected value at each site, given the readings.{}", map.note());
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
