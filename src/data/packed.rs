//! Inputs that are packed with gzip, xz or zip.

use std::cell::Cell;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;
use zip::ZipArchive;

use super::content::{Content, MAX_HELD_BYTES, ReadSeek, read_stream};
use super::file::unreadable;
use crate::error::format_bytes;
use crate::words::{listed, quoted};
use crate::{Context, Error, Result};

/// Past `FREE_BYTES`, nothing may unpack to more than this many times its size. Tables reach about 20.
const MAX_RATIO: u64 = 300;
const FREE_BYTES: u64 = 100_000_000;
/// What the highest preset of xz needs, with room to spare.
const MAX_XZ_KIB: u32 = 200_000;
/// The extensions of files that only go with another.
const COMPANIONS: [&str; 18] = [
    "cpg", "dbf", "htm", "html", "md", "ovr", "pdf", "prj", "qix", "qmd", "qml", "qpj", "sbn",
    "sbx", "shx", "tfw", "tifw", "xml",
];

/// An input's content with any packing taken off.
#[derive(Debug)]
pub(super) struct Unpacked {
    pub(super) content: Content,
    /// The name that it has unpacked.
    pub(super) name: PathBuf,
    /// The zip archive that it is a member of.
    archive: Option<Content>,
}

impl Unpacked {
    pub(super) fn plain(content: Content) -> Self {
        Self { name: content.path.clone(), content, archive: None }
    }

    /// What is packed in `content`, if anything is. A zip archive takes the `part` as its member.
    pub(super) fn of(
        content: &Content,
        part: &mut Option<&str>,
        context: &Context,
    ) -> Result<Option<Self>> {
        let (path, consumed) = (&content.path, Cell::new(0));
        let packed = Counted { reader: content.reader()?, count: &consumed };
        let stream: Box<dyn Read> = match content.start()?[..] {
            [0x1f, 0x8b, ..] => Box::new(MultiGzDecoder::new(packed)),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
                Box::new(XzReader::new_mem_limit(packed, true, MAX_XZ_KIB))
            }
            [b'P', b'K', 3, 4, ..] => {
                let mut archive = Archive::open(content)?;
                let name = archive.main_member(part.take())?;
                let member = archive.member(&name, context)?;
                return Ok(Some(Self {
                    content: member,
                    name: name.into(),
                    archive: Some(content.clone()),
                }));
            }
            _ => return Ok(None),
        };
        let check = |length| ensure_modest(path, consumed.get(), length);
        let content = Content::holding(path, read_stream(stream, path, &check, context)?.into());
        Ok(Some(Self { content, name: path.with_extension(""), archive: None }))
    }

    /// The file beside it that differs only in having this `extension`, in either case.
    pub(super) fn companion(&self, extension: &str, context: &Context) -> Result<Option<Content>> {
        let mut names = [extension.to_owned(), extension.to_uppercase()]
            .map(|end| self.name.with_extension(end))
            .into_iter();
        let Some(archive) = &self.archive else {
            return names
                .find(|path| path.is_file())
                .map(|path| Content::open(&path, context))
                .transpose();
        };
        let mut archive = Archive::open(archive)?;
        let name = names
            .filter_map(|name| name.to_str().map(str::to_owned))
            .find(|name| archive.names.contains(name));
        name.map(|name| archive.member(&name, context)).transpose()
    }
}

/// A zip archive whose members are within the limits.
pub(super) struct Archive {
    path: PathBuf,
    zip: ZipArchive<Box<dyn ReadSeek>>,
    /// Those of its files, without what an operating system has added.
    pub(super) names: Vec<String>,
    /// What they take unpacked, by its directory.
    pub(super) claimed: u64,
}

impl Archive {
    pub(super) fn open(content: &Content) -> Result<Self> {
        let path = content.path.clone();
        let damaged =
            |cause| Error::file(&path, None, format!("cannot read it as a zip archive: {cause}"));
        let mut zip = ZipArchive::new(content.reader()?).map_err(damaged)?;
        let sizes = (0..zip.len()).map(|index| zip.by_index_raw(index).map(|member| member.size()));
        let claimed = sizes
            .collect::<Result<Vec<_>, _>>()
            .map_err(damaged)?
            .into_iter()
            .fold(0, u64::saturating_add);
        ensure_modest(&path, content.size, claimed)?;
        let mut names = Vec::from_iter(zip.file_names().flatten().map(String::from));
        let is_hidden = |step: &str| step.starts_with('.') || step == "__MACOSX";
        names.retain(|name| !name.ends_with('/') && !name.split('/').any(is_hidden));
        Ok(Self { path, zip, names, claimed })
    }

    pub(super) fn member(&mut self, name: &str, context: &Context) -> Result<Content> {
        let path = &self.path;
        let member = self.zip.by_name(name).map_err(|cause| unreadable(path, cause))?;
        let claimed = member.size();
        let bytes =
            read_stream(member.take(claimed.saturating_add(1)), path, &|_| Ok(()), context)?;
        if bytes.len() as u64 > claimed {
            return Err(unreadable(
                path,
                format!("{} is larger than the archive says", quoted(name)),
            ));
        }
        Ok(Content::holding(path, bytes.into()))
    }

    /// The member that is `named`, with or without its folder and its extension, or else the only one
    /// that stands for itself.
    fn main_member(&self, named: Option<&str>) -> Result<String> {
        let extension = |name: &str| name.rsplit('.').next().unwrap_or_default().to_lowercase();
        let mut members = Vec::from_iter(self.names.iter().map(String::as_str));
        members.retain(|name| !COMPANIONS.contains(&&*extension(name)));
        let all = listed(members.iter().copied());
        let is_called = |name: &str, wanted: &str| {
            Path::new(name).ends_with(wanted)
                || Path::new(name).with_extension("").ends_with(wanted)
        };
        let has_shapes = members.iter().any(|name| extension(name) == "shp");
        members.retain(|name| {
            named.map_or(!has_shapes || extension(name) == "shp", |wanted| is_called(name, wanted))
        });
        match (&members[..], named) {
            ([only], _) => Ok((*only).to_owned()),
            ([], None) => Err(Error::file(&self.path, None, "the archive holds no file of data")),
            ([], Some(name)) => Err(Error::file(
                &self.path,
                None,
                format!("it holds no {}, but {all}", quoted(name)),
            )),
            ([first, ..], _) => Err(Error::file(
                &self.path,
                None,
                format!("it holds {all}; choose one, as in FILE#{first}"),
            )),
        }
    }
}

/// Refuses what unpacks from `packed` bytes to far more than data does.
pub(super) fn ensure_modest(path: &Path, packed: u64, unpacked: u64) -> Result<()> {
    let why = match unpacked {
        _ if unpacked > MAX_HELD_BYTES => {
            format!("past the limit of {}", format_bytes(MAX_HELD_BYTES))
        }
        _ if unpacked > FREE_BYTES.max(packed.saturating_mul(MAX_RATIO)) => {
            format!("past the limit of {MAX_RATIO} times its size")
        }
        _ => return Ok(()),
    };
    Err(Error::file(path, None, format!("it unpacks to {} or more, {why}", format_bytes(unpacked))))
}

/// A reader that counts the bytes that it has given.
struct Counted<'a> {
    reader: Box<dyn ReadSeek>,
    count: &'a Cell<u64>,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reader.read(buffer).inspect(|&length| self.count.update(|count| count + length as u64))
    }
}
