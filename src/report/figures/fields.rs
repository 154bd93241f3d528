//! Figures of a value at every site: uncertainty, truth, reconstruction and prediction.

use super::Sketch;
use super::validation::against_diagonal;
use crate::report::chart::colour;
use crate::report::chart::{ColourScale, Shape};
use crate::report::map::Map;
use crate::study::{Example, Network};

/// The sensors at `rows` on the posterior standard deviation.
pub fn uncertainty(name: &str, map: &Map<'_>, std: &[f64], rows: &[usize]) -> Sketch {
    let scale = ColourScale::sequential("posterior standard deviation", map.range(std));
    let chart = map.with_exclusions(map.chart(std, scale), std);
    let caption = format!(
        "How far the field may be from its estimate once the sensors have been read.{}",
        map.note()
    );
    let title = "Sensors and remaining uncertainty";
    Sketch::new(name, title, caption, map.with_sensors(chart, rows, std))
}

/// For more than two dimensions, views along the axes that the main one leaves out.
pub fn projections(sites: &Network, std: &[f64], rows: &[usize]) -> Vec<Sketch> {
    let Some(points) = sites.points.as_deref() else { return Vec::new() };
    let pairs = match points.dimensions() {
        ..=2 => vec![],
        3 => vec![(0, 2), (1, 2)],
        4 => vec![(2, 3), (0, 3)],
        dimensions => vec![(2, 3), (dimensions.min(6) - 2, dimensions.min(6) - 1)],
    };
    let view = |(across, up): (usize, usize)| Sketch {
        title: format!("Along {} and {}", sites.axes[across], sites.axes[up]),
        ..uncertainty(
            &format!("sensors-{across}-{up}"),
            &Map::plane(sites, points, (across, up)),
            std,
            rows,
        )
    };
    pairs.into_iter().map(view).collect()
}

/// A snapshot beside its reconstruction from the sensors at `rows`, and their difference.
pub fn reconstruction(map: &Map<'_>, example: &Example, rows: &[usize]) -> Vec<Sketch> {
    let Example { label, truth, reconstruction: estimate } = example;
    let scale = ColourScale::field("value", [map.range(truth), map.range(estimate)].concat());
    let caption = |text: &str| format!("{text} Snapshot: {label}.{}", map.note());
    let mut sketches = Vec::new();
    if map.is_plane() {
        let chart = map.chart(truth, scale.clone());
        sketches.push(Sketch::new("truth", "Truth", caption("The given values."), chart));
        let words = caption("The estimate from the sensors' readings alone, in the same colours.");
        sketches.push(Sketch::new(
            "reconstruction",
            "Reconstruction",
            words,
            map.chart(estimate, scale),
        ));
    } else {
        let mut chart = map.chart(truth, scale);
        chart.layers[0].label = "truth".to_owned();
        let curve = match map.curve(estimate) {
            Shape::Line(points) => Shape::Dashes(points),
            marks => marks,
        };
        let chart =
            map.with_sensors(chart.with("reconstruction", colour::series(1), curve), rows, truth);
        let words = caption("The given values, and the estimate from the sensors' readings alone.");
        sketches.push(Sketch::new("reconstruction", "Truth and reconstruction", words, chart));
    }
    let error: Vec<f64> =
        estimate.iter().zip(truth).map(|(estimate, truth)| estimate - truth).collect();
    let chart = map.chart(&error, ColourScale::diverging("error", map.range(&error)));
    sketches.push(Sketch::new("error", "Error", caption("Reconstruction minus truth."), chart));
    if map.is_plane() {
        sketches.push(agreement(example));
    }
    sketches
}

/// Reconstruction against truth, which no projection blurs.
fn agreement(example: &Example) -> Sketch {
    let pairs =
        Vec::from_iter(example.truth.iter().copied().zip(example.reconstruction.iter().copied()));
    let (chart, is_sampled) = against_diagonal(&pairs, ["truth", "reconstruction"]);
    let shown = if is_sampled { "an even sample of the sites, and the worst" } else { "the sites" };
    let caption = format!("The marks are {shown}. One on the diagonal is recovered exactly.");
    Sketch::new("agreement", "Reconstruction against truth", caption, chart)
}
