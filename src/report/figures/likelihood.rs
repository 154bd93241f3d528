//! The likelihood of the kernel's parameters.

use ndarray::Array2;
use plotters::style::WHITE;

use super::Sketch;
use crate::gp::Surface;
use crate::report::chart::{Axis, Chart, ColourScale, Heat, Mark, Raster, Shape, colour};
use crate::study::FitResult;

const LABEL: &str = "log marginal likelihood";
const LENGTH: &str = "length scale";
const SIGNAL: &str = "signal standard deviation";

/// A surface, or a curve where only one parameter varies.
pub fn sketch(surface: &Surface, fit: Option<&FitResult>) -> Option<Sketch> {
    let mut caption = "How well each choice of the kernel's parameters explains the observations. \
                       A long ridge or a flat top means that the data leave them uncertain."
        .to_owned();
    let chart = match surface.values.dim() {
        (1, 1) => return None,
        (1, _) => curve(LENGTH, &surface.length_scale, &surface.values),
        (_, 1) => curve(SIGNAL, &surface.signal_std, &surface.values),
        _ => {
            caption += " The worse half of the values share the darkest colour.";
            with_fit(heat_map(surface), fit)
        }
    };
    Some(Sketch::new("likelihood", "Likelihood of the parameters", caption, chart))
}

fn curve(label: &str, grid: &[f64], values: &Array2<f64>) -> Chart {
    let mut points: Vec<_> = grid.iter().copied().zip(values.iter().copied()).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (x, y) = (Axis::wide(label, grid.to_vec()), Axis::linear(LABEL, values.iter().copied()));
    Chart::new(x.padded(0.03), y.padded(0.05)).with(
        "",
        colour::series(0),
        Shape::Series(points, Mark::Circle),
    )
}

fn heat_map(surface: &Surface) -> Chart {
    let (x, columns) = cells(LENGTH, &surface.length_scale);
    let (y, rows) = cells(SIGNAL, &surface.signal_std);
    let image = Array2::from_shape_fn((rows.len(), columns.len()), |(row, column)| {
        let value = surface.values[(rows[rows.len() - 1 - row], columns[column])];
        if value.is_finite() { value } else { f64::NAN }
    });
    // Far from its top the likelihood falls so steeply that it would take up every colour.
    let mut values: Vec<f64> = surface.values.iter().copied().filter(|v| v.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    let scale = ColourScale::sequential(LABEL, values.split_off(values.len() / 2));
    Chart { aspect: 0.75, heat: Some((Heat::Image(Raster(image)), scale)), ..Chart::new(x, y) }
}

/// The axis of a grid that may be uneven, and the grid's nearest entry for each pixel along it.
fn cells(label: &str, grid: &[f64]) -> (Axis, Vec<usize>) {
    const PIXELS: usize = 400;
    let axis = Axis::wide(label, grid.to_vec()).padded(0.5 / (grid.len() - 1) as f64);
    let nearest = |pixel: usize| {
        let share = (pixel as f64 + 0.5) / PIXELS as f64;
        let distance = |index: &usize| (axis.share(grid[*index]) - share).abs();
        (0..grid.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
    };
    let entries = (0..PIXELS).map(nearest).collect();
    (axis, entries)
}

fn with_fit(chart: Chart, fit: Option<&FitResult>) -> Chart {
    let fitted = |key: &str| fit?.kernel[key].as_f64();
    match fitted("length_scale").zip(fitted("signal_std")) {
        Some(point) => chart.with("fitted", WHITE, Shape::Pins(vec![point], Mark::Circle)),
        None => chart,
    }
}
