//! The checks of a fit: its variogram, and its predictions of the observations.

use super::Sketch;
use crate::gp::VariogramBin;
use crate::report::chart::colour::{self, GREY};
use crate::report::chart::{Axis, Chart, Mark, Shape};
use crate::report::map::sample;

/// The empirical variogram with the model's.
pub fn variogram(bins: &[VariogramBin]) -> Option<Sketch> {
    let curve =
        |part: fn(&VariogramBin) -> f64| bins.iter().map(|bin| (bin.distance, part(bin))).collect();
    let semivariances = bins.iter().flat_map(|bin| [bin.observed, bin.expected]);
    let x = Axis::linear("distance", bins.iter().map(|bin| bin.distance).chain([0.0]));
    let y = Axis::linear("semivariance", semivariances.chain([0.0]));
    let chart = Chart::new(x.padded(0.03), y.padded(0.05))
        .with("fitted model", colour::series(1), Shape::Line(curve(|bin| bin.expected)))
        .with(
            "observations",
            colour::series(0),
            Shape::Marks(curve(|bin| bin.observed), Mark::Circle),
        );
    let caption = "Half the mean squared difference of two observations, by their distance, on the \
                   model's scale and less any trend. The curve is what the model expects of the same \
                   pairs. It should follow the marks at short distances, which matter most.";
    (bins.len() > 1).then(|| Sketch::new("variogram", "Variogram", caption, chart))
}

/// Each of these observations against its prediction from the others.
pub fn predictions(pairs: &[(f64, f64)]) -> Option<Sketch> {
    let rest = "is predicted from the others alone. One on the diagonal is predicted exactly.";
    let (chart, is_sampled) = against_diagonal(pairs, ["observed", "predicted"]);
    let shown = if is_sampled { "The marks are an even sample, and the worst. " } else { "" };
    let caption = format!("{shown}Each observation {rest}");
    (!pairs.is_empty())
        .then(|| Sketch::new("validation", "Predicted against observed", caption, chart))
}

/// A mark for each of `pairs`, and whether they were so many that only some are shown.
pub fn against_diagonal(pairs: &[(f64, f64)], labels: [&str; 2]) -> (Chart, bool) {
    const MOST_MARKS: usize = 1500;
    const WORST: usize = 20;
    let [x, y] = labels
        .map(|label| Axis::linear(label, pairs.iter().flat_map(|&(a, b)| [a, b])).padded(0.03));
    let diagonal = Shape::Dashes(vec![(x.low, y.low), (x.high, y.high)]);
    // A sample alone would hide the worst sites.
    let error = |row: usize| (pairs[row].0 - pairs[row].1).abs();
    let mut rows: Vec<usize> = (0..pairs.len()).filter(|&row| error(row).is_finite()).collect();
    let is_sampled = rows.len() > MOST_MARKS;
    if is_sampled {
        rows.select_nth_unstable_by(WORST, |&a, &b| error(b).total_cmp(&error(a)));
        rows.truncate(WORST);
        rows.extend(sample(pairs.len(), MOST_MARKS));
    }
    let marks = Shape::Marks(rows.into_iter().map(|row| pairs[row]).collect(), Mark::Circle);
    let chart = Chart { aspect: 0.75, ..Chart::new(x, y) };
    (chart.with("", GREY, diagonal).with("", colour::series(0), marks), is_sampled)
}
