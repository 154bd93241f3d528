//! An axis: its range, its ticks and their labels, at any scale and offset.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::report::numbers::{compact, extent};

#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Linear,
    Whole,
    Logarithmic,
    Longitude,
    Latitude,
}

/// A labelled range of values.
#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub low: f64,
    pub high: f64,
    scale: Scale,
}

impl Axis {
    /// The axis that just holds the finite `values`.
    pub fn linear(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let (mut low, mut high) = extent(values).unwrap_or((0.0, 1.0));
        if high - low <= 1e-12 * high.abs() {
            let margin = if high == 0.0 { 1.0 } else { 0.05 * high.abs() };
            (low, high) = (low - margin, high + margin);
        }
        Self { label: label.to_owned(), low, high, scale: Scale::Linear }
    }

    /// An axis for counts, with ticks at whole numbers only.
    pub fn whole(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        Self { scale: Scale::Whole, ..Self::linear(label, values) }
    }

    /// Logarithmic where `values` are positive and span a wide range, else linear.
    pub fn wide(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let axis = Self::linear(label, values);
        let is_wide = axis.low > 0.0 && axis.high > 20.0 * axis.low;
        Self { scale: if is_wide { Scale::Logarithmic } else { Scale::Linear }, ..axis }
    }

    pub fn longitude(values: impl IntoIterator<Item = f64>) -> Self {
        Self { scale: Scale::Longitude, ..Self::linear("longitude", values) }
    }

    pub fn latitude(values: impl IntoIterator<Item = f64>) -> Self {
        Self { scale: Scale::Latitude, ..Self::linear("latitude", values) }
    }

    /// Widens each end by `share` of the length.
    pub fn padded(self, share: f64) -> Self {
        Self { low: self.at(-share), high: self.at(1.0 + share), ..self }
    }

    /// Makes room above the greatest value only.
    pub fn with_headroom(self, share: f64) -> Self {
        Self { high: self.at(1.0 + share), ..self }
    }

    pub fn length(&self) -> f64 {
        self.high - self.low
    }

    /// Where `value` lies, from 0 at the low end to 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Logarithmic => (value / self.low).ln() / (self.high / self.low).ln(),
            _ => (value - self.low) / self.length(),
        }
    }

    /// The inverse of [`Self::share`].
    pub fn at(&self, share: f64) -> f64 {
        match self.scale {
            Scale::Logarithmic => self.low * (self.high / self.low).powf(share),
            _ => self.low + share * self.length(),
        }
    }

    /// At most about `most` round values within the range.
    pub fn ticks(&self, most: usize) -> Vec<f64> {
        if self.scale == Scale::Logarithmic {
            return self.logarithmic_ticks(most);
        }
        let step = self.step(most);
        let first = (self.low / step - 1e-9).ceil() as i64;
        let last = (self.high / step + 1e-9).floor() as i64;
        (first..=last).map(|multiple| multiple as f64 * step).collect()
    }

    fn step(&self, most: usize) -> f64 {
        let least = self.length() / most.max(2) as f64;
        let decade = 10_f64.powf(least.log10().floor());
        let steps = match self.scale {
            Scale::Longitude | Scale::Latitude if least > 10.0 => [15.0, 30.0, 60.0, 90.0],
            _ => [1.0, 2.0, 5.0, 10.0].map(|multiple| multiple * decade),
        };
        let step = steps.into_iter().find(|&step| step >= least).unwrap_or(steps[3]);
        if self.scale == Scale::Whole { step.max(1.0) } else { step }
    }

    fn logarithmic_ticks(&self, most: usize) -> Vec<f64> {
        let (first, last) = (self.low.log10().floor() as i32, self.high.log10().ceil() as i32);
        let decades = (self.high / self.low).log10();
        let multiples: &[f64] =
            if 3.0 * decades <= most as f64 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        (first..=last)
            .step_by((decades / most.max(1) as f64).ceil().max(1.0) as usize)
            .flat_map(|power| multiples.iter().map(move |multiple| multiple * 10_f64.powi(power)))
            .filter(|tick| (self.low..=self.high).contains(tick))
            .collect()
    }

    /// The text at a tick.
    pub fn tick_label(&self, value: f64) -> String {
        let degrees = |value: f64, below: &str, above: &str| {
            let side = if value < 0.0 { below } else { above };
            let has_side = value.abs() > 1e-9 && value.abs() < 180.0 - 1e-9;
            format!("{}°{}", compact(value.abs(), 10), if has_side { side } else { "" })
        };
        match self.scale {
            Scale::Latitude => degrees(value, "S", "N"),
            Scale::Longitude => degrees(value - 360.0 * (value / 360.0).round(), "W", "E"),
            _ => compact(value, 14).replace('-', "−"),
        }
    }

    /// The number of characters in the longest of about `most` tick labels.
    pub fn longest_label(&self, most: usize) -> usize {
        let lengths =
            self.ticks(most).into_iter().map(|tick| self.tick_label(tick).chars().count());
        lengths.max().unwrap_or(1)
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.share(*value).clamp(0.0, 1.0) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks(hint.bold_points()) }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        self.tick_label(*value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis, most: usize) -> Vec<String> {
        axis.ticks(most).into_iter().map(|tick| axis.tick_label(tick)).collect()
    }

    #[test]
    fn ticks_are_round_at_any_scale_and_offset() {
        assert_eq!(labels(&Axis::linear("", [0.0, 0.31]), 4), ["0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels(&Axis::linear("", [0.5e-20, 2.4e-20]), 2), ["1e−20", "2e−20"]);
        let far = Axis::linear("", [6_400_000.1, 6_400_001.05]);
        assert_eq!(labels(&far, 2), ["6400000.5", "6400001"]);
        assert_eq!(labels(&Axis::whole("", [1.0, 3.0]), 8), ["1", "2", "3"]);
        assert_eq!(labels(&Axis::wide("", [0.005, 2.0]), 4), ["0.01", "0.1", "1"]);
    }

    #[test]
    fn longitudes_read_east_and_west_in_either_convention() {
        let axis = Axis::longitude([0.0, 360.0]);
        assert_eq!(labels(&axis, 4), ["0°", "90°E", "180°", "90°W", "0°"]);
    }

    #[test]
    fn one_value_or_none_still_gives_a_range() {
        for values in [vec![], vec![0.0], vec![-3.0, -3.0], vec![f64::NAN]] {
            assert!(Axis::linear("", values).length() > 0.0);
        }
    }
}
