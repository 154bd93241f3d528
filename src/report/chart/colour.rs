//! Colours that stay apart under every common kind of colour blindness.

use plotters::style::RGBColor;

use super::Axis;
use crate::report::numbers::extent;

pub const INK: RGBColor = RGBColor(0x1f, 0x29, 0x33);
pub const GREY: RGBColor = RGBColor(0xa9, 0xb3, 0xbe);
pub const FAINT: RGBColor = RGBColor(0xe6, 0xe9, 0xed);

/// The colours of Okabe and Ito's palette that show on white.
const SERIES: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x00, 0x00, 0x00),
];

/// The colour of the series with this index.
pub fn series(index: usize) -> RGBColor {
    SERIES[index % SERIES.len()]
}

/// A map from values to colours.
#[derive(Clone)]
pub struct ColourScale {
    pub axis: Axis,
    /// What shows where there is no value. It is unlike every colour of the scale.
    pub ground: RGBColor,
    gradient: fn(f64) -> colorous::Color,
}

impl ColourScale {
    /// For uncertainty and likelihood.
    pub fn sequential(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let gradient = |share| colorous::VIRIDIS.eval_continuous(share);
        Self { axis: Axis::linear(label, values), ground: FAINT, gradient }
    }

    /// For the field itself, so that it is not taken for its uncertainty.
    pub fn field(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let gradient = |share| colorous::PLASMA.eval_continuous(share);
        Self { axis: Axis::linear(label, values), ground: FAINT, gradient }
    }

    /// For errors: blue below zero and red above.
    pub fn diverging(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let largest = extent(values).map_or(0.0, |(low, high)| high.max(-low));
        let gradient = |share: f64| colorous::RED_BLUE.eval_continuous(1.0 - share);
        Self { axis: Axis::linear(label, [-largest, largest]), ground: GREY, gradient }
    }

    /// The colour at `share` of the range.
    pub fn at(&self, share: f64) -> RGBColor {
        let colour = (self.gradient)(share.clamp(0.0, 1.0));
        RGBColor(colour.r, colour.g, colour.b)
    }

    pub fn of(&self, value: f64) -> RGBColor {
        self.at(self.axis.share(value))
    }
}
