//! ESRI's ASCII grids: a few lines of header, and then the values row by row from the north.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;

use ndarray::{Array2, s};

use super::{Lattice, Pixels, Raster};
use crate::data::format::MAX_TEXT_BYTES;
use crate::data::{Contents, Format, InputFile, line_at};
use crate::words::quoted;
use crate::{Error, Result};

const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];

#[derive(Debug)]
struct AsciiGrid;

crate::register_format!(AsciiGrid);

impl Format for AsciiGrid {
    fn name(&self) -> &'static str {
        "ESRI ASCII grid"
    }

    fn recognises(&self, _: &Path, start: &[u8]) -> bool {
        let ascii = start.iter().filter(|&&byte| (1..128).contains(&byte));
        let text = String::from_iter(ascii.map(|byte| char::from(byte.to_ascii_lowercase())));
        let keys = Vec::from_iter(text.split_whitespace().step_by(2).take(7));
        KEYS[..2].iter().all(|key| keys.contains(key)) && KEYS.contains(&keys[0])
    }

    fn read(&self, file: &InputFile) -> Result<Contents> {
        let text = file.decoded(MAX_TEXT_BYTES, 6)?.text;
        let number = |word: &str| {
            // Programs write the decimal mark of their locale, and Windows has its own NaN.
            let parsed = word.parse().or_else(|_| word.replacen(',', ".", 1).parse());
            parsed.ok().or(word.contains(".#").then_some(f64::NAN)).ok_or_else(|| {
                let line = line_at(&text, word.as_ptr().addr() - text.as_ptr().addr());
                Error::file(file.path, Some(line), format!("{} is no number", quoted(word)))
            })
        };
        let (mut words, mut header) = (text.split_whitespace().peekable(), HashMap::new());
        while let Some(key) = words.next_if(|word| KEYS.contains(&&*word.to_lowercase())) {
            header.insert(key.to_lowercase(), words.next().map_or(Ok(f64::NAN), number)?);
        }
        let lattice = lattice(&header, file)?;
        let nodata = header.get("nodata_value").copied();
        let is_missing = |x: f64| {
            !x.is_finite()
                || nodata.is_some_and(|nodata| {
                    x == nodata || (x.abs() > 1e30 && x as f32 == nodata as f32)
                })
        };
        let values =
            words.map(|word| number(word).map(|x| if is_missing(x) { f64::NAN } else { x }));
        let values: Vec<f64> = values.collect::<Result<_>>()?;
        let (found, Lattice { width, height, .. }) = (values.len(), &lattice);
        let values = Array2::from_shape_vec((*height, *width), values).map_err(|_| {
            file.error(format!(
                "its header promises {height} rows of {width} values, but it holds {found}"
            ))
        })?;
        Raster::contents(file, lattice, vec![None], Values { values, has_nodata: nodata.is_some() })
    }

    fn has_parts(&self) -> bool {
        true
    }
}

fn lattice(header: &HashMap<String, f64>, file: &InputFile) -> Result<Lattice> {
    let get = |key: &str| {
        header.get(key).copied().ok_or_else(|| file.error(format!("its header lacks `{key}`")))
    };
    let positive = |key: &str, is_whole: bool| match get(key)? {
        value if value > 0.0 && (!is_whole || value.fract() == 0.0) => Ok(value),
        value => Err(file.error(format!(
            "`{key}` must be a positive{} number, but is {value}",
            if is_whole { " whole" } else { "" }
        ))),
    };
    let (width, height) = (positive("ncols", true)?, positive("nrows", true)?);
    let size = |key: &str| positive(if header.contains_key(key) { key } else { "cellsize" }, false);
    let (dx, dy) = (size("dx")?, size("dy")?);
    let edge = |axis: &str, size: f64| {
        get(&format!("{axis}llcenter"))
            .map(|at| at - size / 2.0)
            .or_else(|_| get(&format!("{axis}llcorner")))
    };
    let corner = [edge("x", dx)?, edge("y", dy)? + height * dy];
    Ok(Lattice::north_up(
        [width as usize, height as usize],
        corner,
        [dx, dy],
        file.companion_crs()?,
    ))
}

#[derive(Debug)]
struct Values {
    values: Array2<f64>,
    has_nodata: bool,
}

impl Pixels for Values {
    fn read(&self, _: usize, rows: Range<usize>, columns: Range<usize>) -> Result<Array2<f64>> {
        Ok(self.values.slice(s![rows, columns]).to_owned())
    }

    fn states_fill_values(&self) -> bool {
        self.has_nodata
    }
}
