//! The bytes of an input: on disk, or in memory if they came through a pipe or were unpacked.

use std::io::{BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError};

use bytes::Bytes;

use super::file::{open, too_large, unreadable};
use super::held::{Form, Held};
use crate::{Context, Result};

/// How much of a file a format is recognised by.
const START_BYTES: u64 = 1024;
/// The most that is held in memory of one input.
pub(super) const MAX_HELD_BYTES: u64 = 4_000_000_000;

pub(super) trait ReadSeek: Read + Seek {}

impl<T: Read + Seek> ReadSeek for T {}

/// Clones are cheap.
#[derive(Clone, Debug)]
pub(super) struct Content {
    /// What the user calls it.
    pub(super) path: PathBuf,
    /// Absent if they are those of the file at `path`.
    pub(super) held: Option<Bytes>,
    pub(super) size: u64,
}

impl Content {
    pub(super) fn open(path: &Path, context: &Context) -> Result<Self> {
        if let Some(Form::File(bytes)) = Held::at(path, context) {
            return Ok(Self::holding(path, bytes.clone()));
        }
        let mut piped = context.piped.lock().unwrap_or_else(PoisonError::into_inner);
        let bytes = match piped.get(path) {
            Some(bytes) => Arc::clone(bytes),
            None => {
                let (file, size) = open(path)?;
                if path.is_file() {
                    return Ok(Self { path: path.to_owned(), held: None, size });
                }
                let bytes = read_stream(file, path, &|_| Ok(()), context)?;
                Arc::clone(piped.entry(path.to_owned()).or_insert(bytes.into()))
            }
        };
        let advice = "so `predict` and the saved pipeline need it piped in again";
        context.warn(format!("{} is a pipe, {advice}", path.display()));
        Ok(Self::holding(path, Bytes::from_owner(bytes)))
    }

    pub(super) fn holding(path: &Path, bytes: Bytes) -> Self {
        Self { path: path.to_owned(), size: bytes.len() as u64, held: Some(bytes) }
    }

    pub(super) fn reader(&self) -> Result<Box<dyn ReadSeek>> {
        Ok(match &self.held {
            Some(bytes) => Box::new(Cursor::new(bytes.clone())),
            None => Box::new(BufReader::new(open(&self.path)?.0)),
        })
    }

    pub(super) fn start(&self) -> Result<Vec<u8>> {
        let mut start = Vec::new();
        let read = self.reader()?.take(START_BYTES).read_to_end(&mut start);
        read.map(|_| start).map_err(|cause| unreadable(&self.path, cause))
    }

    /// All of it, for a reader that needs about `growth` times as much memory.
    pub(super) fn bytes(&self, growth: u64, context: &Context) -> Result<Bytes> {
        self.ensure_room(MAX_HELD_BYTES, growth, context)?;
        let read = || std::fs::read(&self.path).map_err(|cause| unreadable(&self.path, cause));
        self.held.clone().map_or_else(|| read().map(Bytes::from), Ok)
    }

    /// Checks its size against a `limit`, and `growth` times that against the memory.
    pub(super) fn ensure_room(&self, limit: u64, growth: u64, context: &Context) -> Result<()> {
        if self.size > limit {
            return Err(too_large(&self.path, limit));
        }
        ensure_memory(&self.path, self.size.saturating_mul(growth), context)
    }
}

pub(super) fn ensure_memory(path: &Path, bytes: u64, context: &Context) -> Result<()> {
    let task = format!("reading {}", path.display());
    context.ensure_memory(&task, bytes, "cut it down to what the study needs")
}

/// Reads a `stream` of unknown length. `check` may refuse it at each length that it reaches.
pub(super) fn read_stream(
    mut stream: impl Read,
    path: &Path,
    check: &dyn Fn(u64) -> Result<()>,
    context: &Context,
) -> Result<Vec<u8>> {
    const STEP: u64 = 1 << 24;
    let mut bytes = Vec::new();
    while stream
        .by_ref()
        .take(STEP)
        .read_to_end(&mut bytes)
        .map_err(|cause| unreadable(path, cause))?
        > 0
    {
        let length = bytes.len() as u64;
        if length > MAX_HELD_BYTES {
            return Err(too_large(path, MAX_HELD_BYTES));
        }
        check(length)?;
        ensure_memory(path, 3 * length, context)?;
        context.checkpoint("reading a stream", 0, 0)?;
    }
    Ok(bytes)
}
