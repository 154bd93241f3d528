//! All that `sensorpick select --values` and then `sensorpick predict` do, from arrays.

use sensorpick::study::{Hints, Readings};
use sensorpick::table::{Column, Table};
use sensorpick::{Context, Result, Study};

fn main() -> Result<()> {
    let (x, y): (Vec<f64>, Vec<f64>) =
        (0..144).map(|i| (f64::from(i / 12), f64::from(i % 12))).unzip();
    let field = |row: usize| 50.0 + 8.0 * (x[row] / 3.0).sin() * (y[row] / 4.0).cos();
    let zinc =
        Column::numbers("zinc", (0..144).map(|row| field(row) + (row * row % 7) as f64 / 7.0));
    let table =
        Table::new([Column::numbers("x", x.clone()), Column::numbers("y", y.clone()), zinc])?;

    let context = Context::default();
    let outcome = Study::guess(table, [10], &Hints::fitting("zinc"))?.run(&context)?;
    let sensors = &outcome.best().indices;
    let readings = Readings::new(sensors.clone(), sensors.iter().map(|&row| field(row)));
    let map = outcome.predictor().predict(&readings, &context)?;
    println!("sensors: {sensors:?}\nmean: {:?}\nstd: {:?}", map.mean, map.std);
    Ok(())
}
