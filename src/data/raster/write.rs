//! Maps on a lattice, as GeoTIFF.

use std::io::{self, Cursor, Write};

use geotiff_core::GeoKeyValue;
use tiff_core::{Compression, ExtraSample, PlanarConfiguration, Predictor, Tag, TagValue};
use tiff_writer::{ImageBuilder, TiffWriter, WriteOptions};

use super::geotiff::tag;
use super::{Lattice, geo_keys};
use crate::table::{GridMap, GridWriter};

/// The values in a strip, which a reader has to unpack together.
const STRIP_VALUES: usize = 1 << 16;

/// Each map is two bands, its mean and its standard deviation, with NaN for nodata.
impl GridWriter for Lattice {
    fn extension(&self) -> &'static str {
        "tif"
    }

    fn cell_count(&self) -> usize {
        self.width * self.height
    }

    fn write(&self, maps: &[GridMap], file: &mut dyn Write) -> io::Result<()> {
        let bands = u16::try_from(2 * maps.len())
            .map_err(|_| io::Error::other("there are too many snapshots for its bands"))?;
        let rows = (STRIP_VALUES / self.width).clamp(1, self.height);
        let image = ImageBuilder::new(self.width as u32, self.height as u32)
            .sample_type::<f64>()
            .samples_per_pixel(bands)
            .extra_samples(vec![ExtraSample::Unspecified; usize::from(bands) - 1])
            .planar_configuration(PlanarConfiguration::Planar)
            .compression(Compression::Deflate)
            .predictor(Predictor::FloatingPoint)
            .strips(rows as u32);
        let tags =
            self.tags()?.into_iter().chain([(tag::METADATA, TagValue::Ascii(descriptions(maps)))]);
        let image = tags.fold(image, |image, (code, value)| image.tag(Tag::new(code, value)));
        let encode = || {
            let mut writer = TiffWriter::new(Cursor::new(Vec::new()), WriteOptions::auto())?;
            let image = writer.add_image(image)?;
            let strips = maps
                .iter()
                .flat_map(|map| [&map.mean, &map.std])
                .flat_map(|band| band.chunks(rows * self.width));
            strips
                .enumerate()
                .try_for_each(|(index, strip)| writer.write_block(&image, index, strip))?;
            writer.finish()
        };
        file.write_all(encode().map_err(io::Error::other)?.get_ref())
    }
}

impl Lattice {
    /// Those that say where it is.
    fn tags(&self) -> io::Result<Vec<(u16, TagValue)>> {
        let Self { corner: [x, y], across: [a, d], down: [b, e], .. } = *self;
        let mut tags = vec![(tag::NODATA, TagValue::Ascii("nan".to_owned()))];
        if b == 0.0 && d == 0.0 && a > 0.0 && e < 0.0 {
            tags.push((tag::PIXEL_SCALE, TagValue::Double(vec![a, -e, 0.0])));
            tags.push((tag::TIE_POINTS, TagValue::Double(vec![0.0, 0.0, 0.0, x, y, 0.0])));
        } else {
            let matrix = [[a, b, 0.0, x], [d, e, 0.0, y], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
            tags.push((tag::TRANSFORMATION, TagValue::Double(matrix.concat())));
        }
        if let Some(mut keys) = self.geo_keys.clone().or(self.crs.as_ref().map(geo_keys::keys_of)) {
            // The tags above are for the corner of a cell, whichever the input's were for.
            keys.set(geo_keys::RASTER_TYPE, GeoKeyValue::Short(1));
            // GDAL has bars within texts, where the library allows them only in between.
            for key in &mut keys.keys {
                if let GeoKeyValue::Ascii(text) = &mut key.value {
                    *text = text.replace('|', "\t").replace(|c: char| !c.is_ascii(), "_");
                }
            }
            let (directory, doubles, texts) = keys.serialize().map_err(io::Error::other)?;
            let texts = texts.replace('\t', "|");
            tags.push((tag::GEO_KEYS, TagValue::Short(directory)));
            tags.extend(
                (!doubles.is_empty()).then_some((tag::GEO_DOUBLES, TagValue::Double(doubles))),
            );
            tags.extend((!texts.is_empty()).then_some((tag::GEO_TEXTS, TagValue::Ascii(texts))));
        }
        Ok(tags)
    }
}

/// The names of the bands, as GDAL keeps them. They are those of the columns of predictions.csv.
fn descriptions(maps: &[GridMap]) -> String {
    let names = maps.iter().flat_map(|map| {
        let label = if maps.len() > 1 { format!("_{}", map.label) } else { String::new() };
        ["mean", "std"].map(|name| {
            format!("{name}{label}")
                .replace(|c: char| !c.is_ascii_graphic() || "<>&".contains(c), "_")
        })
    });
    let item = |(band, name)| {
        format!("<Item name=\"DESCRIPTION\" sample=\"{band}\" role=\"description\">{name}</Item>")
    };
    format!("<GDALMetadata>{}</GDALMetadata>", String::from_iter(names.enumerate().map(item)))
}
