//! Variables of NetCDF 3 and 4 files, as cells and snapshots.

use std::collections::hash_map::{Entry, HashMap};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use ndarray::{Array2, ArrayD, ArrayView1, Axis, IxDyn};
use netcdf_reader::{
    NcDimension, NcFile, NcFormat, NcMetadataMode, NcOpenOptions, NcSliceInfo, NcSliceInfoElem,
    NcVariable,
};

use super::axes;
use super::packing::Packing;
use crate::context::matrix_bytes;
use crate::data::file::{open, unreadable};
use crate::table::MAX_CANDIDATES;
use crate::words::{listed, quoted, suggestion};
use crate::{Context, Error, Result};

/// Deflate shrinks data by a factor of 1,032 at most. Cells that were never written take no room.
const MAX_COMPRESSION: u64 = 4096;
/// How many values are read at once.
const BLOCK: usize = 1 << 23;

/// A variable, seen as snapshots of cells in space.
pub(super) struct Field {
    source: Source,
    variable: NcVariable,
    /// The variable's dimensions that are space, ascending.
    space: Vec<usize>,
    /// The dimension that counts snapshots.
    time: Option<usize>,
    pub(super) axes: Vec<String>,
    /// The coordinates of each cell, in file order. NaN where the file has none.
    pub(super) cells: Array2<f64>,
}

impl Field {
    pub(super) fn open(
        path: &Path,
        name: &str,
        prefer_cartesian: bool,
        context: &Context,
    ) -> Result<Self> {
        let source = Source::open(path, name, context)?;
        let variable = source.find(name.rsplit('/').next().unwrap_or(name))?.clone();
        source.ensure_stored(&variable)?;
        let coordinates = axes::coordinates_of(&variable, &source.variables, prefer_cartesian);
        if coordinates.is_empty() {
            let why = "has no latitude and longitude, and no x coordinate";
            return Err(source.invalid(&variable, why));
        }
        let (mut space, mut others) = (Vec::new(), Vec::new());
        for (at, dimension) in variable.dimensions.iter().enumerate() {
            let mut moves = false;
            for (_, axis) in &coordinates {
                moves = moves || source.changes_along(axis, dimension)?;
            }
            if moves { &mut space } else { &mut others }.push(at);
        }
        others.retain(|&at| variable.dimensions[at].size > 1);
        if others.len() > 1 {
            let others = listed(others.iter().map(|&at| variable.dimensions[at].name.as_str()));
            let why = format!("varies along {others} as well as in space; cut it to one of them");
            return Err(source.invalid(&variable, why));
        }
        let cells = source.cells(&variable, &space, coordinates.iter().map(|(_, axis)| *axis))?;
        let axes = coordinates.iter().map(|(name, _)| (*name).to_owned()).collect();
        Ok(Self { source, variable, space, time: others.pop(), axes, cells })
    }

    pub(super) fn snapshots(&self) -> usize {
        self.time.map_or(1, |at| self.variable.dimensions[at].size as usize)
    }

    pub(super) fn is_located(&self, cell: usize) -> bool {
        self.cells.row(cell).iter().all(|x| x.is_finite())
    }

    /// A name for each snapshot: its dimension and its position there.
    pub(super) fn labels(&self) -> Vec<String> {
        let Some(time) = self.time else { return vec![self.variable.name.clone()] };
        let name = &self.variable.dimensions[time].name;
        (0..self.snapshots()).map(|index| format!("{name} {index}")).collect()
    }

    /// Calls `visit` with each snapshot's position and its value in every cell, NaN if missing.
    pub(super) fn read(&self, mut visit: impl FnMut(usize, ArrayView1<f64>)) -> Result<()> {
        let (cells, snapshots) = (self.cells.nrows(), self.snapshots());
        let mut order: Vec<usize> = (0..self.variable.ndim()).collect();
        order.sort_by_key(|at| self.space.contains(at));
        let step = (BLOCK / cells).max(1);
        for start in (0..snapshots).step_by(step) {
            let end = snapshots.min(start + step);
            let mut slice = NcSliceInfo::all(self.variable.ndim());
            if let Some(time) = self.time {
                let (start, end) = (start as u64, end as u64);
                slice.selections[time] = NcSliceInfoElem::Slice { start, end, step: 1 };
            }
            let block = self.source.read(&self.variable, &slice)?.permuted_axes(IxDyn(&order));
            let block = block.to_shape((end - start, cells));
            let block = block.map_err(|cause| unreadable(&self.source.path, cause))?;
            (start..).zip(block.rows()).for_each(|(index, values)| visit(index, values));
            self.source.context.checkpoint("reading NetCDF", end, snapshots)?;
        }
        Ok(())
    }
}

/// The name of the file's only variable that has cells in space and is no coordinate itself.
pub(super) fn only_field(path: &Path, context: &Context) -> Result<String> {
    let variables = Source::open(path, "", context)?.variables;
    let is_field = |variable: &&NcVariable| {
        let coordinates = axes::coordinates_of(variable, &variables, false);
        !coordinates.is_empty() && coordinates.iter().all(|(_, axis)| axis.name != variable.name)
    };
    let mut fields: Vec<&NcVariable> = variables.iter().filter(is_field).collect();
    let of_fields = fields.iter().flat_map(|field| axes::coordinates_of(field, &variables, false));
    let coordinates: Vec<&String> = of_fields.map(|(_, axis)| &axis.name).collect();
    fields.retain(|field| !coordinates.contains(&&field.name));
    match fields[..] {
        [only] => Ok(only.name.clone()),
        _ => {
            let all = listed(variables.iter().map(|variable| variable.name.as_str()));
            Err(Error::file(
                path,
                None,
                format!("choose one of its variables, {all}, with `variable`"),
            ))
        }
    }
}

/// An open file, as seen from one of its groups.
struct Source {
    path: PathBuf,
    size: u64,
    file: NcFile,
    /// Those of the group, then those of the groups around it that it does not hide.
    variables: Vec<NcVariable>,
    /// The path of each of `variables` in the file, by its name.
    paths: HashMap<String, String>,
    context: Context,
}

impl Source {
    /// Opens the group of the variable `name`.
    fn open(path: &Path, name: &str, context: &Context) -> Result<Self> {
        let (_, size) = open(path)?;
        let options = NcOpenOptions {
            metadata_mode: NcMetadataMode::Lossy,
            max_read_bytes: size.saturating_mul(8 * MAX_COMPRESSION) as usize,
            ..NcOpenOptions::default()
        };
        let file = guarded(path, || NcFile::open_with_options(path, options))?;
        let (mut variables, mut paths) = (Vec::new(), HashMap::new());
        let prefixes = name.rmatch_indices('/').map(|(slash, _)| &name[..=slash]).chain([""]);
        for prefix in prefixes {
            let in_group = guarded(path, || match prefix.trim_matches('/') {
                "" => file.variables(),
                group => file.group(group).map(|group| &group.variables[..]),
            })?;
            for variable in in_group {
                if let Entry::Vacant(entry) = paths.entry(variable.name.clone()) {
                    entry.insert(format!("{prefix}{}", variable.name));
                    variables.push(variable.clone());
                }
            }
        }
        Ok(Self { path: path.to_owned(), size, file, variables, paths, context: context.clone() })
    }

    fn find(&self, name: &str) -> Result<&NcVariable> {
        self.variables.iter().find(|variable| variable.name == name).ok_or_else(|| {
            let names = || self.variables.iter().map(|variable| variable.name.as_str());
            let (nearest, all) = (suggestion(name, names()), listed(names()));
            let why = format!("there is no variable {}: {nearest}The file has {all}", quoted(name));
            Error::file(&self.path, None, why)
        })
    }

    /// Checks that the file can hold what its header claims for `variable`.
    fn ensure_stored(&self, variable: &NcVariable) -> Result<()> {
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

    /// Whether `dimension` is space for a `coordinate`. Some models repeat their grid at each time.
    fn changes_along(&self, coordinate: &NcVariable, dimension: &NcDimension) -> Result<bool> {
        let Some(at) = coordinate.dimensions.iter().position(|own| own == dimension) else {
            return Ok(false);
        };
        if coordinate.ndim() == 1 || dimension.size == 1 {
            return Ok(true);
        }
        self.ensure_stored(coordinate)?;
        let bits_in = |index: u64| {
            let mut slice = NcSliceInfo::all(coordinate.ndim());
            slice.selections[at] = layer(index);
            self.read(coordinate, &slice).map(|values| values.mapv(f64::to_bits))
        };
        let first = bits_in(0)?;
        for index in [1, dimension.size / 2, dimension.size - 1] {
            if bits_in(index)? != first {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The value of each of the `coordinates` at every cell of the dimensions `space`.
    fn cells<'a>(
        &self,
        variable: &NcVariable,
        space: &[usize],
        coordinates: impl ExactSizeIterator<Item = &'a NcVariable>,
    ) -> Result<Array2<f64>> {
        let dimensions: Vec<_> = space.iter().map(|&at| &variable.dimensions[at]).collect();
        let shape: Vec<usize> = dimensions.iter().map(|d| d.size as usize).collect();
        let count: usize = shape.iter().product();
        if count > MAX_CANDIDATES {
            let why = format!("has {count} cells, past the limit of {MAX_CANDIDATES}");
            return Err(self.invalid(variable, why));
        }
        let task = format!("reading {}", self.path.display());
        self.context.ensure_memory(&task, matrix_bytes(count, 6), "use a coarser grid")?;

        let mut cells = Array2::zeros((count, coordinates.len()));
        for (mut column, coordinate) in cells.columns_mut().into_iter().zip(coordinates) {
            // Along any other dimension it never changes, so its first layer will do.
            let mut slice = NcSliceInfo::all(coordinate.ndim());
            let repeated = Vec::from_iter(
                (0..coordinate.ndim())
                    .filter(|&at| !dimensions.contains(&&coordinate.dimensions[at])),
            );
            repeated.iter().for_each(|&at| slice.selections[at] = layer(0));
            let whole = self.read(coordinate, &slice)?;
            let mut values =
                repeated.iter().rfold(whole, |values, &at| values.remove_axis(Axis(at)));
            axes::normalise(coordinate, &mut values);
            // Give the coordinate the variable's dimensions, in the variable's order.
            let mut own: Vec<_> =
                coordinate.dimensions.iter().filter(|d| dimensions.contains(d)).collect();
            for &absent in dimensions.iter().filter(|d| !coordinate.dimensions.contains(d)) {
                values.insert_axis_inplace(Axis(own.len()));
                own.push(absent);
            }
            let mut order: Vec<usize> = (0..own.len()).collect();
            order.sort_by_key(|&at| dimensions.iter().position(|&d| d == own[at]));
            let values = values.permuted_axes(IxDyn(&order));
            let spread = values.broadcast(IxDyn(&shape));
            let spread = spread.ok_or_else(|| self.invalid(coordinate, "has the wrong shape"))?;
            column.iter_mut().zip(&spread).for_each(|(cell, &value)| *cell = value);
        }
        Ok(cells)
    }

    /// Unpacked values, with NaN for missing ones.
    fn read(&self, variable: &NcVariable, slice: &NcSliceInfo) -> Result<ArrayD<f64>> {
        let name = &self.paths[&variable.name];
        let stored = guarded(&self.path, || self.file.read_variable_slice_as_f64(name, slice))?;
        if stored.ndim() != variable.ndim() {
            return Err(self.invalid(variable, "does not have the shape that its header claims"));
        }
        let packing = Packing::of(variable);
        Ok(stored.mapv_into(|stored| packing.unpack(stored)))
    }

    fn invalid(&self, variable: &NcVariable, why: impl std::fmt::Display) -> Error {
        Error::file(&self.path, None, format!("the variable {} {why}", quoted(&variable.name)))
    }
}

/// One index of a dimension, which stays a dimension.
fn layer(index: u64) -> NcSliceInfoElem {
    NcSliceInfoElem::Slice { start: index, end: index + 1, step: 1 }
}

/// Calls the reader, which is not known to be free of panics on damaged files.
fn guarded<T>(path: &Path, read: impl FnOnce() -> netcdf_reader::Result<T>) -> Result<T> {
    let cause = match catch_unwind(AssertUnwindSafe(read)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(cause)) if cause.to_string().contains("32015") => {
            "it is compressed with Zstandard; `nccopy -F none -d 4` makes a copy that can be read"
                .to_owned()
        }
        Ok(Err(cause)) => cause.to_string(),
        Err(_) => "its structure is damaged".to_owned(),
    };
    Err(Error::file(path, None, format!("cannot read it as NetCDF: {cause}")))
}
