//! Opening input files, and decoding those that hold text.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::ops::Deref;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::{Deserialize, Serialize};

use super::foreign;
use crate::{Error, Result};

/// A path in a pipeline. The pipeline's reader knows this type by name, and makes it absolute.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct InputPath(pub(crate) PathBuf);

impl Deref for InputPath {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

/// A file's text, with `\n` ending every line.
#[derive(Debug)]
pub(crate) struct Decoded {
    pub(crate) text: String,
    /// Whether the file is in some legacy code page, and was read as the commonest.
    pub(crate) guessed: bool,
}

/// Opens a file, and gives its size.
pub(super) fn open(path: &Path) -> Result<(File, u64)> {
    let file = File::open(path).map_err(|cause| unreadable(path, cause))?;
    let metadata = file.metadata().map_err(|cause| unreadable(path, cause))?;
    if metadata.is_dir() {
        return Err(Error::file(path, None, "this is a folder, not a file"));
    }
    Ok((file, metadata.len()))
}

pub(super) fn unreadable(path: &Path, cause: impl Display) -> Error {
    Error::file(path, None, format!("cannot read it: {cause}"))
}

pub(super) fn too_large(path: &Path, limit: u64) -> Error {
    let limit = crate::error::format_bytes(limit);
    Error::file(path, None, format!("the file is larger than the limit of {limit}"))
}

/// Calls the reader of a `format`, which is not known to be free of panics on damaged files.
pub(super) fn guarded<T, E: Display>(
    path: &Path,
    format: &str,
    read: impl FnOnce() -> Result<T, E>,
) -> Result<T> {
    let cause = match catch_unwind(AssertUnwindSafe(read)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(cause)) => cause.to_string(),
        Err(_) => "its structure is damaged".to_owned(),
    };
    Err(Error::file(path, None, format!("cannot read it as {format}: {cause}")))
}

/// Reads and decodes a text file of at most `limit` bytes.
pub(crate) fn read_text(path: &Path, limit: u64) -> Result<Decoded> {
    let (file, size) = open(path)?;
    decode_from(file, (path, size), limit)
}

/// [`read_text`] from a `file` that has been opened at a `path`, and claims a `size`.
pub(super) fn decode_from(
    mut file: impl Read,
    (path, size): (&Path, u64),
    limit: u64,
) -> Result<Decoded> {
    if size > limit {
        return Err(too_large(path, limit));
    }
    // A look at the start turns binary files away before they are loaded.
    let mut bytes = Vec::new();
    let mut read = |bytes: &mut Vec<u8>, count: u64| {
        file.by_ref().take(count).read_to_end(bytes).map_err(|cause| unreadable(path, cause))
    };
    read(&mut bytes, 1024)?;
    let encoding = detect(&bytes).map_err(|what| Error::file(path, None, what))?;
    bytes.reserve_exact(size as usize);
    // Pipes have no size to check beforehand.
    read(&mut bytes, limit)?;
    if bytes.len() as u64 > limit {
        return Err(too_large(path, limit));
    }
    decode(bytes, encoding).map_err(|(line, what)| Error::file(path, line, what))
}

/// The encoding that a file's first bytes declare or betray.
fn detect(start: &[u8]) -> Result<Option<&'static Encoding>, String> {
    if let Some(what) = foreign::binary(start) {
        return Err(format!("the file is {what}"));
    }
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        return Ok(Some(encoding));
    }
    let zeros = |parity: usize| start.iter().skip(parity).step_by(2).filter(|&&b| b == 0).count();
    let many = start.len() / 4;
    match (zeros(0) > many, zeros(1) > many) {
        (false, false) => Ok(None),
        (false, true) => Ok(Some(UTF_16LE)),
        (true, false) => Ok(Some(UTF_16BE)),
        (true, true) => Err("text was expected, but the file is binary".into()),
    }
}

fn decode(
    bytes: Vec<u8>,
    declared: Option<&'static Encoding>,
) -> Result<Decoded, (Option<usize>, String)> {
    let (mut text, guessed) = match (declared, String::from_utf8(bytes)) {
        (None, Ok(text)) => (text, false),
        (Some(encoding), Ok(text)) if encoding == UTF_8 => (text, false),
        (_, attempt) => {
            let bytes = attempt.map_or_else(|failure| failure.into_bytes(), String::into_bytes);
            let encoding = declared.unwrap_or(WINDOWS_1252);
            let (text, damaged) = encoding.decode_without_bom_handling(&bytes);
            if let Some(offset) = text.find(char::REPLACEMENT_CHARACTER).filter(|_| damaged) {
                let what = format!("the text is not valid {}", encoding.name());
                return Err((Some(line_at(&text, offset)), what));
            }
            (text.into_owned(), declared.is_none())
        }
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    // DOS programs end a file with this mark.
    text.truncate(text.trim_end_matches('\x1a').len());
    if text.contains('\r') {
        text = text.replace("\r\n", "\n");
        text = text.replace('\r', "\n");
    }
    match text.find('\0') {
        Some(offset) => Err((Some(line_at(&text, offset)), "the text holds a NUL byte".into())),
        None => Ok(Decoded { text, guessed }),
    }
}

/// The line, counted from 1, of the byte at `offset`.
pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}
