//! GeoTIFF, with what GDAL adds to it: nodata, masks, scales and the names of bands.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use geotiff_core::{GeoKeyDirectory, GeoTransform, RasterType};
use ndarray::{Array2, Zip};
use tiff_reader::{Ifd, OpenOptions, TiffFile, TiffSample};

use super::{Lattice, Pixels, Raster, geo_keys};
use crate::data::file::guarded;
use crate::data::{Contents, Format, InputFile};
use crate::{Error, Result};

const NAME: &str = "GeoTIFF";
/// The most that one strip or tile may take unpacked.
const MAX_BLOCK_BYTES: usize = 1_000_000_000;
const MAX_BANDS: usize = 50_000;
/// Anything this large is a fill value, whether the file says so or not.
const HUGE: f64 = 1e30;

pub(super) mod tag {
    pub(super) const SUBFILE_TYPE: u16 = 254;
    pub(super) const EXTRA_SAMPLES: u16 = 338;
    pub const PIXEL_SCALE: u16 = 33550;
    pub const TIE_POINTS: u16 = 33922;
    pub const TRANSFORMATION: u16 = 34264;
    pub const GEO_KEYS: u16 = 34735;
    pub const GEO_DOUBLES: u16 = 34736;
    pub const GEO_TEXTS: u16 = 34737;
    pub const METADATA: u16 = 42112;
    pub const NODATA: u16 = 42113;
}

#[derive(Debug)]
struct GeoTiff;

crate::register_format!(GeoTiff);

impl Format for GeoTiff {
    fn name(&self) -> &'static str {
        NAME
    }

    fn recognises(&self, _: &Path, start: &[u8]) -> bool {
        matches!(start, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
    }

    fn read(&self, file: &InputFile) -> Result<Contents> {
        let room = file.context.memory_limit().map_or(usize::MAX, |limit| limit as usize / 4);
        let most = MAX_BLOCK_BYTES.min(room);
        // The cache must hold a whole block, since a file may be one strip.
        let options = OpenOptions {
            decode_output_bytes: most,
            block_cache_bytes: most,
            ..OpenOptions::default()
        };
        let tiff = guarded(file.path, NAME, || match &file.content().held {
            Some(bytes) => TiffFile::from_bytes_with_options(bytes.to_vec(), options),
            None => TiffFile::open_with_options(file.path, options),
        })?;
        let image = guarded(file.path, NAME, || tiff.ifd(0))?;
        let (lattice, metadata) = (lattice(image, file)?, text(image, tag::METADATA));
        let samples = usize::from(image.samples_per_pixel());
        if !(1..=MAX_BANDS).contains(&samples) {
            return Err(
                file.error(format!("it has {samples} bands, but must have from 1 to {MAX_BANDS}"))
            );
        }
        let has_alpha = samples > 1
            && numbers(image, tag::EXTRA_SAMPLES).last().is_some_and(|&kind| kind > 0.0);
        let bands = samples - usize::from(has_alpha);
        let is_mask = |other: &Ifd| {
            numbers(other, tag::SUBFILE_TYPE) == [4.0]
                && (other.width(), other.height()) == (image.width(), image.height())
        };
        let mask = tiff
            .ifds()
            .iter()
            .position(is_mask)
            .map(|at| (at, 0))
            .or(has_alpha.then_some((0, bands)));
        let [descriptions, scales, offsets] =
            ["description", "scale", "offset"].map(|role| items(&metadata, role, bands));
        let number = |text: &Option<String>, usual: f64| {
            text.as_ref().and_then(|text| text.parse().ok()).unwrap_or(usual)
        };
        let packing = scales
            .iter()
            .zip(&offsets)
            .map(|(scale, offset)| (number(scale, 1.0), number(offset, 0.0)))
            .collect();
        let nodata = text(image, tag::NODATA).parse().ok();
        Raster::contents(
            file,
            lattice,
            descriptions,
            Image { path: file.path.to_owned(), tiff, nodata, mask, packing },
        )
    }

    fn has_parts(&self) -> bool {
        true
    }
}

fn text(image: &Ifd, code: u16) -> String {
    let text = image.tag(code).and_then(|tag| tag.value.as_str()).unwrap_or_default();
    text.trim_matches(['\0', ' ']).to_owned()
}

fn numbers(image: &Ifd, code: u16) -> Vec<f64> {
    let Some(value) = image.tag(code).map(|tag| &tag.value) else { return Vec::new() };
    let whole = || Some(value.as_u64_vec()?.into_iter().map(|number| number as f64).collect());
    value.as_f64_vec().or_else(whole).unwrap_or_default()
}

/// Each band's item with this `role` in GDAL's `metadata`, as in `<Item sample="0" role="scale">2</Item>`.
fn items(metadata: &str, role: &str, bands: usize) -> Vec<Option<String>> {
    let (mut found, role) = (vec![None; bands], format!("role=\"{role}\""));
    let mut note = |item: &str| {
        let (attributes, rest) =
            item.split_once('>').filter(|(attributes, _)| attributes.contains(&role))?;
        let band: usize = attributes.split_once("sample=\"")?.1.split('"').next()?.parse().ok()?;
        let escapes =
            [("&amp;", "&"), ("&amp;", "&"), ("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\"")];
        let text = escapes
            .iter()
            .fold(rest.split('<').next()?.to_owned(), |text, (from, to)| text.replace(from, to));
        *found.get_mut(band)? = Some(text).filter(|text| !text.is_empty());
        Some(())
    };
    metadata.split("<Item ").for_each(|item| _ = note(item));
    found
}

/// Where its cells are, by its tags or else by a world file beside it.
fn lattice(image: &Ifd, file: &InputFile) -> Result<Lattice> {
    let directory = image.tag(tag::GEO_KEYS).and_then(|tag| tag.value.as_u16_slice());
    let texts = image.tag(tag::GEO_TEXTS).and_then(|tag| tag.value.as_str()).unwrap_or_default();
    let keys = directory
        .and_then(|keys| GeoKeyDirectory::parse(keys, &numbers(image, tag::GEO_DOUBLES), texts));
    if directory.is_some() && keys.is_none() {
        return Err(file.error("the keys of its coordinate system are damaged"));
    }
    let kind = keys.as_ref().and_then(|keys| keys.get_short(geo_keys::RASTER_TYPE));
    let kind = RasterType::from_code(kind.unwrap_or(1));
    let [scale, ties, matrix] =
        [tag::PIXEL_SCALE, tag::TIE_POINTS, tag::TRANSFORMATION].map(|code| numbers(image, code));
    let transform = match (ties.first_chunk(), scale.first_chunk(), matrix.first_chunk()) {
        (Some(tie), Some(scale), _) => {
            Some(GeoTransform::from_tiepoint_and_scale_with_raster_type(tie, scale, kind))
        }
        (_, _, Some(matrix)) => {
            Some(GeoTransform::from_transformation_matrix_with_raster_type(matrix, kind))
        }
        _ => None,
    };
    let [corner, across, down] = match transform {
        Some(it) => {
            [[it.origin_x, it.origin_y], [it.pixel_width, it.skew_y], [it.skew_x, it.pixel_height]]
        }
        None => world_file(file)?,
    };
    let crs = keys.as_ref().and_then(geo_keys::crs_of);
    let geo_keys = keys.filter(|_| crs.is_some());
    let crs = crs.map_or_else(|| file.companion_crs(), |crs| Ok(Some(crs)))?;
    Ok(Lattice {
        width: image.width() as usize,
        height: image.height() as usize,
        corner,
        across,
        down,
        crs,
        geo_keys,
    })
}

/// The corner and the two steps, from six numbers that end in the centre of the first cell.
fn world_file(file: &InputFile) -> Result<[[f64; 2]; 3]> {
    let text = file.companion_text("tfw")?.unwrap_or_default();
    match Vec::from_iter(text.split_whitespace().map_while(|word| word.parse::<f64>().ok()))[..] {
        [a, d, b, e, x, y] => Ok([[x - (a + b) / 2.0, y - (d + e) / 2.0], [a, d], [b, e]]),
        _ => Err(file
            .error("nothing says where this image is; give it a regular grid, as `gdalwarp` does")),
    }
}

struct Image {
    path: PathBuf,
    tiff: TiffFile,
    nodata: Option<f64>,
    /// The image and the band that is zero where values are missing.
    mask: Option<(usize, usize)>,
    /// Each band's scale and offset.
    packing: Vec<(f64, f64)>,
}

impl fmt::Debug for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Image").field("path", &self.path).finish_non_exhaustive()
    }
}

impl Pixels for Image {
    fn read(&self, band: usize, rows: Range<usize>, columns: Range<usize>) -> Result<Array2<f64>> {
        let (mut values, is_single) = self.stored((0, band), &rows, &columns)?;
        let nodata = self.nodata.map(|x| if is_single { f64::from(x as f32) } else { x });
        let (scale, offset) = self.packing[band];
        values.mapv_inplace(|x| if Some(x) == nodata { f64::NAN } else { x * scale + offset });
        values.mapv_inplace(|x| if x.abs() < HUGE { x } else { f64::NAN });
        if let Some(mask) = self.mask {
            let (mask, _) = self.stored(mask, &rows, &columns)?;
            Zip::from(&mut values)
                .and(&mask)
                .for_each(|x, &is_valid| *x = if is_valid == 0.0 { f64::NAN } else { *x });
        }
        if self.nodata.is_some() {
            self.blank_unwritten(&mut values, band, [rows.start, columns.start]);
        }
        Ok(values)
    }

    fn states_fill_values(&self) -> bool {
        self.nodata.is_some() || self.mask.is_some()
    }
}

impl Image {
    /// The numbers in a window of one band of one image, and whether they are in single precision.
    fn stored(
        &self,
        (image, band): (usize, usize),
        rows: &Range<usize>,
        columns: &Range<usize>,
    ) -> Result<(Array2<f64>, bool)> {
        let window = Window { owner: self, image: &self.tiff.ifds()[image], band, rows, columns };
        let layout = guarded(&self.path, NAME, || window.image.raster_layout())?;
        let values = match (layout.sample_format, layout.bytes_per_sample) {
            (1, 1) => window.read::<u8>(f64::from),
            (1, 2) => window.read::<u16>(f64::from),
            (1, 4) => window.read::<u32>(f64::from),
            (1, 8) => window.read(|x: u64| x as f64),
            (2, 1) => window.read::<i8>(f64::from),
            (2, 2) => window.read::<i16>(f64::from),
            (2, 4) => window.read::<i32>(f64::from),
            (2, 8) => window.read(|x: i64| x as f64),
            (3, 4) => window.read::<f32>(f64::from),
            (3, 8) => window.read(|x: f64| x),
            (format, _) => Err(Error::file(
                &self.path,
                None,
                format!(
                    "its samples have format {format} and {} bits; convert them, as `gdal_translate -ot Float32` does",
                    layout.bits_per_sample
                ),
            )),
        };
        Ok((values?, (layout.sample_format, layout.bytes_per_sample) == (3, 4)))
    }

    /// A sparse file leaves out the blocks that are all nodata, which the reader fills with zeros.
    fn blank_unwritten(&self, window: &mut Array2<f64>, band: usize, [top, left]: [usize; 2]) {
        let image = &self.tiff.ifds()[0];
        let sizes = image.tile_byte_counts().or(image.strip_byte_counts()).unwrap_or_default();
        if !sizes.contains(&0) {
            return;
        }
        let height = image.tile_height().unwrap_or(image.rows_per_strip()).max(1) as usize;
        let width = image.tile_width().unwrap_or(image.width()).max(1) as usize;
        let (across, down) =
            ((image.width() as usize).div_ceil(width), (image.height() as usize).div_ceil(height));
        let first = if image.planar_configuration() == 2 { band * across * down } else { 0 };
        for ((row, column), value) in window.indexed_iter_mut() {
            if sizes.get(first + (top + row) / height * across + (left + column) / width)
                == Some(&0)
            {
                *value = f64::NAN;
            }
        }
    }
}

struct Window<'a> {
    owner: &'a Image,
    image: &'a Ifd,
    band: usize,
    rows: &'a Range<usize>,
    columns: &'a Range<usize>,
}

impl Window<'_> {
    fn read<T: TiffSample + Copy>(&self, widen: fn(T) -> f64) -> Result<Array2<f64>> {
        let Self { owner, image, band, rows, columns } = *self;
        let stored = guarded(&owner.path, NAME, || {
            owner.tiff.read_band_window_from_ifd::<T>(
                image,
                band,
                rows.start,
                columns.start,
                rows.len(),
                columns.len(),
            )
        })?;
        guarded(&owner.path, NAME, || {
            stored.mapv(widen).into_shape_with_order((rows.len(), columns.len()))
        })
    }
}
