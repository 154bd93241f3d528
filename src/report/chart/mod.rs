//! Charts as plain data, and their drawing as SVG. Nothing here knows about sensors.

mod axis;
pub mod colour;
mod draw;
mod raster;

use plotters::style::RGBColor;

pub use axis::Axis;
pub use colour::ColourScale;
pub use raster::Raster;

/// The width of every chart, in CSS pixels: narrow enough that a phone can show its text.
const WIDTH: f64 = 560.0;

pub type Point = (f64, f64);

/// Two axes, and what is drawn between them.
pub struct Chart {
    pub x: Axis,
    pub y: Axis,
    /// The frame's height over its width.
    pub aspect: f64,
    pub heat: Option<(Heat, ColourScale)>,
    /// Thin lines over the heat, such as coasts.
    pub outlines: Vec<Vec<Point>>,
    pub layers: Vec<Layer>,
}

/// Values shown by colour, beneath the layers.
pub enum Heat {
    Image(Raster),
    Discs(Vec<(Point, f64)>),
}

/// One series. It is in the legend unless its label is empty.
pub struct Layer {
    pub label: String,
    pub colour: RGBColor,
    pub shape: Shape,
}

pub enum Shape {
    /// Broken wherever a value is not finite.
    Line(Vec<Point>),
    Dashes(Vec<Point>),
    /// A line with a mark at each point.
    Series(Vec<Point>, Mark),
    Marks(Vec<Point>, Mark),
    /// Marks with a dark edge, which show on any colour.
    Pins(Vec<Point>, Mark),
    /// A filled outline.
    Area(Vec<Point>),
}

/// Series differ in their marks too, so that colour is never the only cue.
#[derive(Clone, Copy)]
pub enum Mark {
    Circle,
    Square,
    Triangle,
    Diamond,
}

impl Mark {
    /// The mark of the series with this index.
    pub fn series(index: usize) -> Self {
        [Self::Circle, Self::Square, Self::Triangle, Self::Diamond][index % 4]
    }
}

impl Chart {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { x, y, aspect: 0.6, heat: None, outlines: Vec::new(), layers: Vec::new() }
    }

    /// Adds a layer on top.
    pub fn with(mut self, label: &str, colour: RGBColor, shape: Shape) -> Self {
        self.layers.push(Layer { label: label.to_owned(), colour, shape });
        self
    }
}

impl Shape {
    /// The area between two curves over the same positions, each given as (x, low, high).
    pub fn band(ranges: &[(f64, f64, f64)]) -> Self {
        let lower = ranges.iter().map(|&(x, low, _)| (x, low));
        Self::Area(lower.chain(ranges.iter().rev().map(|&(x, _, high)| (x, high))).collect())
    }

    fn points(&self) -> &[Point] {
        match self {
            Self::Line(points) | Self::Dashes(points) | Self::Area(points) => points,
            Self::Series(points, _) | Self::Marks(points, _) | Self::Pins(points, _) => points,
        }
    }
}

/// A curve through `points` in order of x, of a length that does not depend on their number. Each
/// narrow strip keeps its lowest and highest point, so no peak is lost.
pub fn envelope(points: impl Iterator<Item = Point>, x: &Axis) -> Vec<Point> {
    const STRIPS: usize = 1000;
    let mut strips: Vec<Option<[Point; 2]>> = vec![None; STRIPS + 1];
    for point in points.filter(|point| point.1.is_finite()) {
        let strip = (x.share(point.0).clamp(0.0, 1.0) * STRIPS as f64) as usize;
        let [lowest, highest] = strips[strip].get_or_insert([point; 2]);
        if point.1 < lowest.1 {
            *lowest = point;
        } else if point.1 > highest.1 {
            *highest = point;
        }
    }
    let mut curve: Vec<Point> = strips.into_iter().flatten().flatten().collect();
    curve.sort_by(|a, b| a.0.total_cmp(&b.0));
    curve.dedup();
    curve
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_envelope_is_short_sorted_and_keeps_a_lone_peak() {
        let height = |index: u32| if index == 54_321 { 9.0 } else { f64::from(index % 2) };
        let points = (0..100_000).rev().map(|index| (f64::from(index), height(index)));
        let curve = envelope(points, &Axis::linear("", [0.0, 1e5]));
        assert!(curve.len() <= 2002 && curve.is_sorted_by(|a, b| a.0 <= b.0));
        assert!(curve.contains(&(54_321.0, 9.0)));
    }
}
