//! Formats that are known but not read, so that a refusal can say what to do.

const TO_GEOTIFF: &str = "convert it to GeoTIFF, as `gdal_translate` does";
const TO_GEOPACKAGE: &str = "convert it to GeoPackage or GeoJSON, as `ogr2ogr` does";
const TO_CSV: &str = "save the table as CSV";
const UNPACK: &str = "unpack it";

/// The first bytes of a format, its name, and the way on.
type Signature = (&'static [u8], &'static str, &'static str);

const BINARY: [Signature; 32] = [
    // These four are read, but for a build without their feature.
    (b"II*\0", "a GeoTIFF", "turn on sensorpick's feature `gis`"),
    (b"\0\0\x27\x0a", "a Shapefile", "turn on sensorpick's feature `gis`"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook", "turn on sensorpick's feature `excel`"),
    (b"PAR1", "a Parquet file", "turn on sensorpick's feature `parquet`"),
    (b"SQLite format 3", "an SQLite database", TO_CSV),
    (b"PK\x03\x04", "a zip archive", UNPACK),
    (b"\x1F\x8B", "compressed with gzip", UNPACK),
    (b"BZh", "compressed with bzip2", UNPACK),
    (b"\x28\xB5\x2F\xFD", "compressed with Zstandard", UNPACK),
    (b"7z\xBC\xAF", "a 7-Zip archive", UNPACK),
    (b"Rar!", "a RAR archive", UNPACK),
    (b"GRIB", "a GRIB file", "convert it to NetCDF, as `cdo -f nc copy` does"),
    (b"\x0E\x03\x13\x01", "an HDF4 file", TO_GEOTIFF),
    (b"EHFA_HEADER", "an ERDAS Imagine raster", TO_GEOTIFF),
    (b"DSRB", "a Surfer grid", TO_GEOTIFF),
    (b"DSBB", "a Surfer grid", TO_GEOTIFF),
    (b"\0\0\0\x0CjP", "a JPEG 2000 image", TO_GEOTIFF),
    (b"\x89PNG", "a PNG image", TO_GEOTIFF),
    (b"\xFF\xD8\xFF", "a JPEG image", TO_GEOTIFF),
    (b"fgb\x03", "a FlatGeobuf file", TO_GEOPACKAGE),
    (b"LASF", "a LAS point cloud", "export the points as CSV"),
    (b"ARROW1", "an Arrow or Feather file", "save the table as Parquet"),
    (b"RDX", "an R workspace", TO_CSV),
    (b"X\n\0\0", "an R object", TO_CSV),
    (b"MATLAB", "a MATLAB file", TO_CSV),
    (b"\x80\x04", "a Python pickle", TO_CSV),
    (b"\x80\x05", "a Python pickle", TO_CSV),
    (b"$FL2", "an SPSS file", TO_CSV),
    (b"<stata_dta>", "a Stata file", TO_CSV),
    (b"\x03", "a dBASE table", "give the .shp file that it goes with, or save it as CSV"),
    (b"\xFF\xFE\0\0", "in UTF-32", "save it as UTF-8"),
    (b"\0\0\xFE\xFF", "in UTF-32", "save it as UTF-8"),
];

const TEXT: [Signature; 12] = [
    (b"<?xml", "XML, such as KML, GPX or GML", TO_GEOPACKAGE),
    (b"<kml", "KML", TO_GEOPACKAGE),
    (b"<gpx", "GPX", TO_GEOPACKAGE),
    (b"<VRTDataset", "a GDAL virtual raster", TO_GEOTIFF),
    (b"<!DOCTYPE", "a web page", "download the data itself"),
    (b"<html", "a web page", "download the data itself"),
    (b"DSAA\n", "a Surfer grid", TO_GEOTIFF),
    (b"%PDF-", "a PDF document", TO_CSV),
    (b"version https://git-lfs", "a Git LFS pointer", "fetch the file with `git lfs pull`"),
    (b"{\"", "JSON, and no GeoJSON", TO_CSV),
    (b"[{\"", "JSON, and no GeoJSON", TO_CSV),
    (b"```", "a block of Markdown", "delete its lines of backticks"),
];

/// What a file that opens with `start` is and what to do about it, if it is binary and known.
pub(super) fn binary(start: &[u8]) -> Option<String> {
    // A table's first name may start as one of these does.
    let has_controls = start.iter().any(|&byte| byte < b'\t');
    let is_tar = start.get(257..262) == Some(b"ustar");
    let tar = is_tar.then(|| format!("a tar archive; {UNPACK}"));
    tar.or_else(|| describe(&BINARY, start))
        .filter(|_| has_controls || std::str::from_utf8(start).is_err())
}

/// The same for `text` that is no table.
pub(super) fn text(text: &str) -> Option<String> {
    let start = text.trim_start();
    let dense = Vec::from_iter(start.bytes().filter(|byte| !byte.is_ascii_whitespace()).take(3));
    describe(&TEXT, start.as_bytes()).or_else(|| describe(&TEXT, &dense))
}

fn describe(signatures: &[Signature], start: &[u8]) -> Option<String> {
    let (_, name, advice) = signatures.iter().find(|(mark, ..)| start.starts_with(mark))?;
    Some(format!("{name}; {advice}"))
}
