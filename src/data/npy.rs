//! NumPy's NPY files.

use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use ndarray::{Array2, ArrayD, Axis, Ix2};
use ndarray_npy::npy::header::Header;
use ndarray_npy::{ReadNpyError, ReadNpyExt, ReadableElement};

use super::content::Content;
use super::file::unreadable;
use super::{Contents, Format, InputFile, Kind};
use crate::table::MAX_CANDIDATES;
use crate::words::quoted;
use crate::{Context, Error, Result};

/// NumPy itself refuses longer headers.
const MAX_HEADER_BYTES: usize = 10_000;

#[derive(Debug)]
pub(super) struct Npy;

crate::register_format!(Npy);

impl Format for Npy {
    fn name(&self) -> &'static str {
        "NPY"
    }

    fn recognises(&self, _: &Path, start: &[u8]) -> bool {
        start.starts_with(b"\x93NUM")
    }

    fn read(&self, file: &InputFile) -> Result<Contents> {
        Ok(Contents(Kind::Array(read_npy(file.content(), file.context)?)))
    }

    fn source_type(&self) -> &'static str {
        "npy"
    }
}

/// Reads an array of numbers with two dimensions, or with one, as a single column.
pub(super) fn read_npy(content: &Content, context: &Context) -> Result<Array2<f64>> {
    let (path, size, mut file) = (&content.path, content.size, content.reader()?);
    let invalid = |why: String| Error::file(path, None, why);
    let mut start = Vec::new();
    let mut head = file.by_ref().take(MAX_HEADER_BYTES as u64);
    head.read_to_end(&mut start).map_err(|cause| unreadable(path, cause))?;
    let (header, header_text) = parse_header(&start).map_err(invalid)?;
    let header_bytes = header_text.len() as u64;

    let descriptor = header.type_descriptor.as_string().map_or("a record", String::as_str);
    let kind = descriptor.trim_start_matches(['<', '>', '|', '=']);
    let (item_bytes, decode) = decoder(kind).ok_or_else(|| {
        let descriptor = quoted(descriptor);
        invalid(format!("the array holds {descriptor}; save it as float32, float64 or integers"))
    })?;
    let count = count_items(&header.shape, item_bytes, size.saturating_sub(header_bytes));
    if header.shape.first().is_some_and(|&rows| rows > MAX_CANDIDATES) && count.is_ok() {
        let rows = header.shape[0];
        return Err(invalid(format!(
            "it has {rows} rows, past the limit of {MAX_CANDIDATES} candidates"
        )));
    }
    let task = format!("reading {}", path.display());
    context.ensure_memory(&task, count.map_err(invalid)? * 16, "use a smaller array")?;

    file.seek(SeekFrom::Start(header_bytes)).map_err(|cause| unreadable(path, cause))?;
    let mut array =
        decode(&mut header_text.chain(file)).map_err(|cause| unreadable(path, cause))?;
    if array.ndim() == 1 {
        array.insert_axis_inplace(Axis(1));
    }
    array.into_dimensionality::<Ix2>().map_err(|cause| unreadable(path, cause))
}

/// The header at the `start` of a file, and its bytes as today's NumPy would write them.
fn parse_header(start: &[u8]) -> Result<(Header, Vec<u8>), String> {
    let length = match start.strip_prefix(b"\x93NUMPY") {
        Some(&[1, _, a, b, ..]) => 10 + u64::from(u16::from_le_bytes([a, b])),
        Some(&[2 | 3, _, a, b, c, d, ..]) => 12 + u64::from(u32::from_le_bytes([a, b, c, d])),
        _ if start.starts_with(b"PK") => {
            return Err("this is an NPZ archive; use `type: file`".into());
        }
        _ => return Err("this is not an NPY file: it does not start as one".into()),
    };
    let header = start.get(..length as usize).ok_or_else(|| {
        format!("the header claims {length} bytes, more than the file or the limit allows")
    })?;
    // The parser's time grows exponentially with nesting, and a plain array needs two brackets.
    if header[10..].iter().filter(|byte| b"([{".contains(byte)).count() > 3 {
        return Err("the array holds records; save it as float32, float64 or integers".into());
    }
    let mut text = header.to_vec();
    for at in 10..text.len() {
        match text[at..] {
            // Python 2 marks long integers.
            [b'0'..=b'9', b'L', ..] => text[at + 1] = b' ',
            // One byte has no order.
            [b'<' | b'>' | b'=', b'u' | b'i' | b'b', b'1', b'\'', ..] => text[at] = b'|',
            _ => {}
        }
    }
    let header = Header::from_reader(&mut &text[..]);
    Ok((header.map_err(|cause| format!("the NPY header is damaged: {cause}"))?, text))
}

/// The number of items in `shape`, if the file `holds` exactly their bytes.
fn count_items(shape: &[usize], item_bytes: u64, holds: u64) -> Result<u64, String> {
    if !(1..=2).contains(&shape.len()) || shape.contains(&0) {
        return Err(format!("the array must have 1 or 2 dimensions, none empty, but is {shape:?}"));
    }
    let count = shape.iter().fold(1, |count: u64, &len| count.saturating_mul(len as u64));
    match count.saturating_mul(item_bytes) {
        claimed if claimed == holds => Ok(count),
        claimed => Err(format!(
            "the header claims a {shape:?} array of {claimed} bytes, but the file holds {holds}"
        )),
    }
}

type Decode = fn(&mut dyn Read) -> Result<ArrayD<f64>, ReadNpyError>;

/// The size of an item of NumPy's type `kind`, and how to read an array of them.
fn decoder(kind: &str) -> Option<(u64, Decode)> {
    fn widen<T: ReadableElement + Copy>(
        file: &mut dyn Read,
        to_float: fn(T) -> f64,
    ) -> Result<ArrayD<f64>, ReadNpyError> {
        Ok(ArrayD::<T>::read_npy(file)?.mapv(to_float))
    }
    Some(match kind {
        "f8" => (8, |file| ArrayD::read_npy(file)),
        "f4" => (4, |file| widen::<f32>(file, f64::from)),
        "i8" => (8, |file| widen(file, |value: i64| value as f64)),
        "i4" => (4, |file| widen::<i32>(file, f64::from)),
        "i2" => (2, |file| widen::<i16>(file, f64::from)),
        "i1" => (1, |file| widen::<i8>(file, f64::from)),
        "u8" => (8, |file| widen(file, |value: u64| value as f64)),
        "u4" => (4, |file| widen::<u32>(file, f64::from)),
        "u2" => (2, |file| widen::<u16>(file, f64::from)),
        "u1" => (1, |file| widen::<u8>(file, f64::from)),
        "b1" => (1, |file| widen::<bool>(file, f64::from)),
        _ => return None,
    })
}
