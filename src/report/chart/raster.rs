//! Values at any number of points, as an image whose size does not depend on that number.

use base64::Engine as _;
use ndarray::Array2;

use super::{Axis, ColourScale};

/// The palette's last entry is transparent, for pixels that have no value.
const EMPTY: u8 = u8::MAX;

/// A grid of values that covers a chart's frame. The first row is the top, and NaN is empty.
pub struct Raster(pub Array2<f64>);

impl Raster {
    /// The mean of the finite values that fall in each of `columns` x `rows` cells.
    pub fn of_means(
        samples: impl Iterator<Item = ((f64, f64), f64)>,
        (x, y): (&Axis, &Axis),
        (columns, rows): (usize, usize),
    ) -> Self {
        let cell = |share: f64, cells: usize| ((share * cells as f64) as usize).min(cells - 1);
        let mut sums = Array2::from_elem((rows, columns), (0.0, 0.0));
        for (point, value) in samples.filter(|(_, value)| value.is_finite()) {
            let row = cell(1.0 - y.share(point.1), rows);
            let (sum, count) = &mut sums[(row, cell(x.share(point.0), columns))];
            *sum += value;
            *count += 1.0;
        }
        Self(sums.mapv(|(sum, count)| sum / count))
    }

    /// Gives each empty cell the nearest value within `radius` cells.
    pub fn spread(self, radius: usize) -> Self {
        let reach = radius as isize;
        let mut offsets: Vec<_> = (-reach..=reach)
            .flat_map(|down| (-reach..=reach).map(move |across| (down, across)))
            .filter(|(down, across)| down * down + across * across <= reach * reach + reach)
            .collect();
        offsets.sort_by_key(|(down, across)| down * down + across * across);
        let nearest = |(row, column): (usize, usize)| {
            let neighbours = offsets.iter().filter_map(|&(down, across)| {
                self.0.get((row.checked_add_signed(down)?, column.checked_add_signed(across)?))
            });
            neighbours.copied().find(|value| !value.is_nan()).unwrap_or(f64::NAN)
        };
        Self(Array2::from_shape_fn(self.0.dim(), nearest))
    }

    /// The image as a PNG in a `data:` address.
    pub fn data_address(&self, scale: &ColourScale) -> Result<String, png::EncodingError> {
        let top = f64::from(EMPTY - 1);
        let level = |value: f64| (scale.axis.share(value).clamp(0.0, 1.0) * top).round() as u8;
        let pixels: Vec<u8> =
            self.0.iter().map(|&value| if value.is_nan() { EMPTY } else { level(value) }).collect();
        let colours = (0..=EMPTY).map(|level| scale.at(f64::from(level) / top));
        let opacities = (0..=EMPTY).map(|level| if level == EMPTY { 0 } else { u8::MAX });

        let mut file = Vec::new();
        let mut encoder =
            png::Encoder::new(&mut file, self.0.ncols() as u32, self.0.nrows() as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(colours.flat_map(|rgb| [rgb.0, rgb.1, rgb.2]).collect::<Vec<_>>());
        encoder.set_trns(opacities.collect::<Vec<_>>());
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&pixels)?;
        writer.finish()?;
        Ok(format!("data:image/png;base64,{}", base64::prelude::BASE64_STANDARD.encode(file)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn north_is_up_and_cells_hold_means() {
        let axis = Axis::linear("", [0.0, 1.0]);
        let samples =
            [((0.1, 0.9), 1.0), ((0.2, 1.0), 3.0), ((1.0, 0.0), 7.0), ((0.9, 0.1), f64::NAN)];
        let Raster(cells) = Raster::of_means(samples.into_iter(), (&axis, &axis), (2, 2));
        assert_eq!((cells[(0, 0)], cells[(1, 1)]), (2.0, 7.0));
        assert!(cells[(0, 1)].is_nan() && cells[(1, 0)].is_nan());
    }

    #[test]
    fn values_spread_to_the_nearest_cells_and_no_further() {
        let mut cells = Array2::from_elem((1, 7), f64::NAN);
        (cells[(0, 0)], cells[(0, 3)]) = (1.0, 2.0);
        let Raster(cells) = Raster(cells).spread(2);
        assert_eq!(cells.as_slice().unwrap()[..6], [1.0, 1.0, 2.0, 2.0, 2.0, 2.0]);
        assert!(cells[(0, 6)].is_nan());
    }
}
