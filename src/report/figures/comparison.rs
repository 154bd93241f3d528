//! Figures that compare the designs: with chance, with each other, and as k grows.

use super::Sketch;
use crate::report::chart::colour::{self, GREY, INK};
use crate::report::chart::{Axis, Chart, Mark, Point, Shape, envelope};
use crate::report::numbers::counted;
use crate::report::objective::{ObjectiveView, value};
use crate::study::{DesignResult, Outcome, Results};

/// A longer series is drawn as a bare line.
const MOST_MARKS: usize = 60;

/// Those of the comparisons that the run has the figures for.
pub fn all(outcome: &Outcome) -> Vec<Sketch> {
    let (results, objective) = (outcome.results(), &ObjectiveView::of(outcome));
    let mut sketches = Vec::from_iter(sensors_needed(outcome));
    sketches.extend(histogram(outcome, objective));
    if results.designs.windows(2).any(|pair| pair[0].name == pair[1].name) {
        sketches.extend(score_against_k(results, objective));
        sketches.extend(measures_against_k(results));
    }
    sketches.extend(error_over_time(outcome));
    sketches
}

fn sensors_needed(outcome: &Outcome) -> Option<Sketch> {
    let wanted = outcome.best().until_std.as_ref()?.wanted;
    let series = by_selector(outcome.results(), |design| {
        let curve = design.until_std.iter().flat_map(|search| &search.curve);
        curve.map(|point| (point.k as f64, point.std)).collect()
    });
    let y = Axis::wide("standard deviation", heights(&series).chain([wanted]));
    let chart = frame("sensors, k", &series, y)?;
    let line = Shape::Dashes(vec![(chart.x.low, wanted), (chart.x.high, wanted)]);
    let chart = with_series(chart, series).with("wanted", INK, line);
    let caption = "The standard deviation that is left, in the field's units, at each number of \
                   sensors that was tried. Lower is better.";
    Some(Sketch::new("sensors-needed", "How many sensors", caption, chart))
}

fn histogram(outcome: &Outcome, objective: &ObjectiveView) -> Option<Sketch> {
    let (results, best) = (outcome.results(), outcome.best());
    let index = results.random.iter().position(|random| random.k == best.k)?;
    let scores = outcome.random_scores.get(index).filter(|scores| !scores.is_empty())?;
    let (outline, tallest) =
        bars(&Vec::from_iter(scores.iter().map(|&value| objective.shown(value))));
    let bound = best.upper_bound.filter(|_| objective.is_d_optimality);
    let marked = by_selector(results, |design| {
        if design.k == best.k { vec![(objective.shown(value(design)), 0.0)] } else { Vec::new() }
    });
    let ends = outline.iter().chain(marked.iter().flat_map(|(_, points)| points)).map(|at| at.0);
    let x = Axis::linear(&objective.label(), ends.chain(bound)).padded(0.03);
    let y = Axis::whole("random designs", [0.0, tallest]).with_headroom(0.08);
    let mut chart = Chart::new(x, y).with("random designs", GREY, Shape::Area(outline));
    if let Some(bound) = bound {
        let line = Shape::Dashes(vec![(bound, 0.0), (bound, chart.y.high)]);
        chart = chart.with("upper bound", INK, line);
    }
    // Each at a height of its own, since good designs score nearly alike.
    for (index, (name, points)) in marked.iter().enumerate() {
        let Some(&(score, _)) = points.first() else { continue };
        let top = (score, tallest * (1.0 - 0.8 * index as f64 / marked.len() as f64));
        chart = chart.with("", colour::series(index), Shape::Line(vec![(score, 0.0), top])).with(
            name,
            colour::series(index),
            Shape::Marks(vec![top], Mark::series(index)),
        );
    }
    let caption = format!(
        "The scores of {} of {}, and of each method. Further {} is better.",
        counted(scores.len(), "random design"),
        counted(best.k, "sensor"),
        if objective.is_higher_better() { "right" } else { "left" }
    );
    Some(Sketch::new("random-designs", "Against chance", caption, chart))
}

/// The outline of a histogram of `values`, and its height.
fn bars(values: &[f64]) -> (Vec<Point>, f64) {
    let range = Axis::linear("", values.iter().copied());
    let bins = ((values.len() as f64).sqrt().ceil() as usize).min(40);
    let mut counts = vec![0.0; bins];
    for &value in values.iter().filter(|value| value.is_finite()) {
        counts[((range.share(value) * bins as f64) as usize).min(bins - 1)] += 1.0;
    }
    let edge = |bin: usize| range.at(bin as f64 / bins as f64);
    let tops = (0..bins).flat_map(|bin| [(edge(bin), counts[bin]), (edge(bin + 1), counts[bin])]);
    let outline = tops.chain([(range.high, 0.0), (range.low, 0.0)]).collect();
    (outline, counts.into_iter().fold(1.0, f64::max))
}

fn score_against_k(results: &Results, objective: &ObjectiveView) -> Option<Sketch> {
    let series = against_k(results, |design| Some(objective.shown(value(design))));
    let mut random: Vec<_> = results
        .random
        .iter()
        .map(|at| (at.k as f64, objective.shown(at.min), objective.shown(at.max)))
        .collect();
    random.sort_by(|a, b| a.0.total_cmp(&b.0));
    let least_bound = |design: &DesignResult| {
        let peers = results.designs.iter().filter(|other| other.k == design.k);
        peers.filter_map(|other| other.upper_bound).reduce(f64::min)
    };
    let bounds =
        against_k(results, |design| least_bound(design).filter(|_| objective.is_d_optimality));
    let (_, bound) = bounds.into_iter().next()?;
    let others = random.iter().flat_map(|at| [at.1, at.2]).chain(bound.iter().map(|at| at.1));
    let y = Axis::linear(&objective.label(), heights(&series).chain(others));
    let mut chart = frame("sensors, k", &series, y)?;
    if !random.is_empty() {
        chart = chart.with("range of random designs", GREY, Shape::band(&random));
    }
    chart = with_series(chart, series);
    if !bound.is_empty() {
        chart = chart.with("upper bound", INK, Shape::Dashes(bound));
    }
    let better = if objective.is_higher_better() { "Higher" } else { "Lower" };
    let caption = format!("What more sensors add. {better} is better.");
    Some(Sketch::new("score-against-k", "Score against k", caption, chart))
}

fn measures_against_k(results: &Results) -> Vec<Sketch> {
    let sketch = |name, title, label, caption: &str, measure: fn(&DesignResult) -> Option<f64>| {
        let series = against_k(results, measure);
        let chart = frame("sensors, k", &series, Axis::wide(label, heights(&series)))?;
        Some(Sketch::new(name, title, caption, with_series(chart, series)))
    };
    let sketches = [
        sketch(
            "gap-against-k",
            "Gap against k",
            "upper bound minus score",
            "The most that any other design could add to the score. Lower is better.",
            |design| design.gap,
        ),
        sketch(
            "error-against-k",
            "Error against k",
            "mean relative error",
            "The reconstruction's error, averaged over the snapshots. Lower is better.",
            |design| Some(design.reconstruction.as_ref()?.relative.mean),
        ),
        sketch(
            "uncertainty-against-k",
            "Uncertainty against k",
            "mean posterior standard deviation",
            "The uncertainty that is left, averaged over the candidates. Lower is better.",
            |design| design.mean_posterior_std,
        ),
    ];
    sketches.into_iter().flatten().collect()
}

fn error_over_time(outcome: &Outcome) -> Option<Sketch> {
    let (labels, k) = (&outcome.snapshot_labels, outcome.best().k);
    let [first, .., last] = labels.as_slice() else { return None };
    let series = by_selector(outcome.results(), |design| match &design.reconstruction {
        Some(errors) if design.k == k => {
            (0..).map(f64::from).zip(errors.relative.errors.iter().copied()).collect()
        }
        _ => Vec::new(),
    });
    let chart = frame("snapshot", &series, Axis::wide("relative error", heights(&series)))?;
    let caption = format!(
        "The reconstruction's error with {} in each snapshot, from {first} to {last}.",
        counted(k, "sensor")
    );
    Some(Sketch::new("error-over-time", "Error over time", caption, with_series(chart, series)))
}

/// A name and its points for each selector. A selector has the same place, and so the same colour,
/// in every figure.
type Series<'a> = Vec<(&'a str, Vec<Point>)>;

fn by_selector(results: &Results, points: impl Fn(&DesignResult) -> Vec<Point>) -> Series<'_> {
    let groups = results.designs.chunk_by(|a, b| a.name == b.name);
    groups.map(|group| (group[0].name.as_str(), group.iter().flat_map(&points).collect())).collect()
}

fn against_k(results: &Results, measure: impl Fn(&DesignResult) -> Option<f64>) -> Series<'_> {
    by_selector(results, |design| Vec::from_iter(measure(design).map(|y| (design.k as f64, y))))
}

fn heights<'a>(series: &'a Series<'_>) -> impl Iterator<Item = f64> + 'a {
    series.iter().flat_map(|(_, points)| points).map(|point| point.1)
}

/// An empty chart that holds `series`, unless they have no points.
fn frame(x_label: &str, series: &Series<'_>, y: Axis) -> Option<Chart> {
    heights(series).next()?;
    let across = series.iter().flat_map(|(_, points)| points).map(|point| point.0);
    Some(Chart::new(Axis::whole(x_label, across).padded(0.03), y.padded(0.05)))
}

fn with_series(chart: Chart, series: Series<'_>) -> Chart {
    series.into_iter().enumerate().fold(chart, |chart, (index, (name, points))| {
        let shape = match points.len() {
            0 => return chart,
            1..=MOST_MARKS => Shape::Series(points, Mark::series(index)),
            _ => Shape::Line(envelope(points.into_iter(), &chart.x)),
        };
        chart.with(name, colour::series(index), shape)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_histogram_counts_every_value_once() {
        let (outline, tallest) = bars(&[0.0, 0.2, 0.9, 2.0]);
        assert_eq!(outline[..4], [(0.0, 3.0), (1.0, 3.0), (1.0, 1.0), (2.0, 1.0)]);
        assert_eq!(tallest, 3.0);
    }
}
