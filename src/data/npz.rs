//! NumPy's NPZ archives of arrays.

use std::path::Path;

use super::npy::read_npy;
use super::packed::Archive;
use super::{Contents, Format, InputFile, Kind};
use crate::Result;
use crate::table::{Column, Table};
use crate::words::listed;

#[derive(Debug)]
struct Npz;

crate::register_format!(Npz);

impl Format for Npz {
    fn name(&self) -> &'static str {
        "NPZ"
    }

    /// The name of a zip archive's first member is at byte 30, and its length at 26.
    fn recognises(&self, _: &Path, start: &[u8]) -> bool {
        let length = start
            .get(26..28)
            .map_or(0, |bytes| usize::from(bytes[0]) + 256 * usize::from(bytes[1]));
        start.starts_with(b"PK\x03\x04")
            && start.get(30..30 + length).is_some_and(|name| name.ends_with(b".npy"))
    }

    /// One array, or a table if all of them are columns of one length.
    fn read(&self, file: &InputFile) -> Result<Contents> {
        let mut archive = Archive::open(file.content())?;
        let names = Vec::from_iter(
            archive.names.iter().filter_map(|name| name.strip_suffix(".npy")).map(str::to_owned),
        );
        let mut read = |name: &String| {
            read_npy(&archive.member(&format!("{name}.npy"), file.context)?, file.context)
        };
        if let Some(at) = file.chosen("array", &names)?.or((names.len() == 1).then_some(0)) {
            return Ok(Contents(Kind::Array(read(&names[at])?)));
        }
        let column = |name: &String| {
            read(name)
                .ok()
                .filter(|array| array.ncols() == 1)
                .map(|array| Column::numbers(name, array))
        };
        let table = names
            .iter()
            .map(column)
            .collect::<Option<Vec<_>>>()
            .and_then(|all| Table::new(all).ok());
        table.map(Contents::from).ok_or_else(|| {
            let (all, first) = (
                listed(names.iter().map(String::as_str)),
                names.first().map_or("", String::as_str),
            );
            file.error(format!("it has the arrays {all}; choose one, as in FILE#{first}"))
        })
    }

    fn has_parts(&self) -> bool {
        true
    }
}
