//! An open NetCDF file: finding its variables, and reading their values.

use std::fmt;
use std::ops::Deref;
use std::path::PathBuf;

use ndarray::{ArrayD, Slice};
use netcdf_reader::{
    NcFile, NcFormat, NcGroup, NcMetadataMode, NcOpenOptions, NcSliceInfo, NcSliceInfoElem, NcType,
    NcValue, NcVariable,
};

use super::packing::{Packing, text_attribute};
use crate::data::content::{Content, ensure_memory};
use crate::data::file::guarded;
use crate::words::{listed, quoted, suggestion};
use crate::{Context, Error, Result};

/// Deflate shrinks data by a factor of 1,032 at most. Cells that were never written take no room.
const MAX_COMPRESSION: u64 = 4096;

/// A variable, with its place among the file's groups.
#[derive(Clone, Debug)]
pub(super) struct Variable {
    /// Its groups and its name, with no slash in front.
    pub(super) path: String,
    pub(super) header: NcVariable,
}

impl Deref for Variable {
    type Target = NcVariable;

    fn deref(&self) -> &NcVariable {
        &self.header
    }
}

impl Variable {
    /// The path of its group, which ends in a slash unless that is the root.
    fn group(&self) -> &str {
        &self.path[..self.path.len() - self.name.len()]
    }

    /// Whether it is in the group of the `other`, or in one around that.
    pub(super) fn is_around(&self, other: &Self) -> bool {
        other.group().starts_with(self.group())
    }

    /// Whether its `attribute`, a list of names or paths, has the `other` variable.
    pub(super) fn refers_to(&self, attribute: &str, other: &Self) -> bool {
        text_attribute(self, attribute).split([' ', ':']).any(|entry| {
            let relative = entry.trim_start_matches(['.', '/']);
            other.path == relative || other.path.ends_with(&format!("/{relative}"))
        })
    }
}

pub(super) struct Source {
    pub(super) path: PathBuf,
    size: u64,
    file: NcFile,
    /// Those of all groups.
    pub(super) variables: Vec<Variable>,
    pub(super) context: Context,
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Source").field("path", &self.path).finish_non_exhaustive()
    }
}

impl Source {
    pub(super) fn open(content: &Content, context: &Context) -> Result<Self> {
        let Content { path, held, size } = content.clone();
        let options = NcOpenOptions {
            metadata_mode: NcMetadataMode::Lossy,
            max_read_bytes: size.saturating_mul(8 * MAX_COMPRESSION) as usize,
            ..NcOpenOptions::default()
        };
        let file = guarded(&path, "NetCDF", || match held {
            Some(bytes) => NcFile::from_owner(bytes, options),
            None => NcFile::open_with_options(&path, options),
        })?;
        let mut variables = Vec::new();
        gather(guarded(&path, "NetCDF", || file.root_group())?, "", &mut variables);
        Ok(Self { path, size, file, variables, context: context.clone() })
    }

    /// The variable with this path, or else the only one with this name in any group.
    pub(super) fn find(&self, name: &str) -> Result<&Variable> {
        let exact = self.variables.iter().find(|own| own.path == name.trim_start_matches('/'));
        let mut namesakes = self.variables.iter().filter(|own| own.name == name);
        exact.or(namesakes.next().filter(|_| namesakes.next().is_none())).ok_or_else(|| {
            let (nearest, all) = (suggestion(name, self.paths()), listed(self.paths()));
            self.error(format!(
                "there is no variable {}: {nearest}The file has {all}",
                quoted(name)
            ))
        })
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &str> {
        self.variables.iter().map(|variable| variable.path.as_str())
    }

    /// All variables, as CF searches them for `variable`: its own group, those around it, the rest.
    pub(super) fn nearest_first(&self, variable: &Variable) -> Vec<&Variable> {
        let mut others = Vec::from_iter(&self.variables);
        let levels_up =
            |other: &&Variable| variable.group().strip_prefix(other.group()).map(str::len);
        others.sort_by_key(|other| levels_up(other).unwrap_or(usize::MAX));
        others
    }

    /// Checks that the file can hold what its header claims for `variable`.
    pub(super) fn ensure_stored(&self, variable: &Variable) -> Result<()> {
        let shape = variable.shape();
        let item_bytes = variable.dtype.size().unwrap_or(1) as u64;
        let claimed = shape.iter().fold(item_bytes, |bytes, &len| bytes.saturating_mul(len));
        let room = match self.file.format() {
            NcFormat::Nc4 | NcFormat::Nc4Classic => self.size.saturating_mul(MAX_COMPRESSION),
            _ => self.size,
        };
        match claimed {
            0 => Err(self.invalid(variable, format!("is empty: its shape is {shape:?}"))),
            _ if claimed <= room => Ok(()),
            _ => Err(self.invalid(
                variable,
                format!("claims {claimed} bytes for {shape:?}, but the file holds {}", self.size),
            )),
        }
    }

    /// The shape of the pieces that `variable` is compressed in, if it is.
    pub(super) fn chunk_shape(&self, variable: &Variable) -> Option<Vec<u64>> {
        let first = || {
            let chunk = self
                .file
                .iter_variable_chunks(&variable.path)
                .ok()
                .and_then(|mut all| all.next()?.ok());
            chunk.map(|chunk| chunk.shape().to_vec()).ok_or("it has no chunks")
        };
        guarded(&self.path, "NetCDF", first).ok().filter(|shape| shape.len() >= variable.ndim())
    }

    /// Unpacked values, with NaN for missing ones.
    pub(super) fn read(&self, variable: &Variable, slice: &NcSliceInfo) -> Result<ArrayD<f64>> {
        let stored = match variable.dtype {
            NcType::Enum { .. } => self.read_enumeration(variable, slice)?,
            _ if !is_numeric(variable) => {
                return Err(self.invalid(variable, "does not hold numbers"));
            }
            _ => guarded(&self.path, "NetCDF", || {
                self.file.read_variable_slice_as_f64(&variable.path, slice).map_err(explained)
            })?,
        };
        if stored.ndim() != variable.ndim() {
            return Err(self.invalid(variable, "does not have the shape that its header claims"));
        }
        let packing = Packing::of(variable);
        Ok(stored.mapv_into(|stored| packing.unpack(stored)))
    }

    pub(super) fn read_whole(&self, variable: &Variable) -> Result<ArrayD<f64>> {
        self.ensure_room(variable, 32)?;
        self.read(variable, &NcSliceInfo::all(variable.ndim()))
    }

    /// The numbers of its members. The reader gives such a variable only as a whole.
    fn read_enumeration(&self, variable: &Variable, slice: &NcSliceInfo) -> Result<ArrayD<f64>> {
        self.ensure_room(variable, 128)?;
        let members =
            guarded(&self.path, "NetCDF", || self.file.read_variable_user_defined(&variable.path))?;
        let wanted = members.slice_each_axis(|at| match slice.selections.get(at.axis.index()) {
            Some(&NcSliceInfoElem::Slice { start, end, .. }) => {
                Slice::from((start as usize).min(at.len)..(end as usize).min(at.len))
            }
            _ => Slice::from(..),
        });
        Ok(wanted.map(|member| match member {
            NcValue::Enum(member) => {
                member.value.as_i128().map_or(f64::NAN, |number| number as f64)
            }
            _ => f64::NAN,
        }))
    }

    fn ensure_room(&self, variable: &Variable, bytes_per_value: u64) -> Result<()> {
        self.ensure_stored(variable)?;
        let bytes = variable.shape().into_iter().fold(bytes_per_value, u64::saturating_mul);
        ensure_memory(&self.path, bytes, &self.context)
    }

    pub(super) fn invalid(&self, variable: &Variable, why: impl fmt::Display) -> Error {
        self.error(format!("the variable {} {why}", quoted(&variable.path)))
    }

    pub(super) fn error(&self, message: impl fmt::Display) -> Error {
        Error::file(&self.path, None, message)
    }
}

pub(super) fn is_numeric(variable: &NcVariable) -> bool {
    use NcType::{Byte, Double, Enum, Float, Int, Int64, Short, UByte, UInt, UInt64, UShort};
    matches!(
        variable.dtype,
        Byte | UByte | Short | UShort | Int | UInt | Int64 | UInt64 | Float | Double | Enum { .. }
    )
}

fn gather(group: &NcGroup, prefix: &str, variables: &mut Vec<Variable>) {
    let placed = |header: &NcVariable| Variable {
        path: format!("{prefix}{}", header.name),
        header: header.clone(),
    };
    variables.extend(group.variables.iter().map(placed));
    for inner in &group.groups {
        let name = inner.name.rsplit('/').next().unwrap_or_default();
        gather(inner, &format!("{prefix}{name}/"), variables);
    }
}

/// HDF5 knows a compression only by its number.
fn explained(cause: netcdf_reader::Error) -> String {
    const FILTERS: [(&str, &str); 4] =
        [("32015", "Zstandard"), ("32001", "Blosc"), ("307", "bzip2"), ("32004", "LZ4")];
    let cause = cause.to_string();
    match FILTERS.iter().find(|(id, _)| cause.contains(&format!("filter id {id}"))) {
        Some((_, name)) => format!(
            "it is compressed with {name}; `nccopy -F none -d 4` makes a copy that can be read"
        ),
        None => cause,
    }
}
