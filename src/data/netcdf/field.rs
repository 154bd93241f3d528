//! A variable of a NetCDF file, as snapshots of cells in space.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, ArrayD, ArrayView1, Axis, IxDyn, aview1};
use netcdf_reader::{NcDimension, NcSliceInfo, NcSliceInfoElem};

use super::axes;
use super::packing::text_attribute;
use super::ragged::{self, Ragged};
use super::source::{Source, Variable, is_numeric};
use crate::Result;
use crate::context::matrix_bytes;
use crate::table::{Crs, MAX_CANDIDATES};
use crate::words::listed;

/// How many values are read at once, unless one row of compressed chunks has more.
const BLOCK: usize = 1 << 23;

#[derive(Debug)]
pub(super) struct Field {
    pub(super) source: Arc<Source>,
    pub(super) variable: Variable,
    /// The dimensions that are space, in the variable's order.
    pub(super) space: Vec<NcDimension>,
    series: Series,
    /// The name of each axis, and the variable that holds it.
    pub(super) coordinates: Vec<(&'static str, Variable)>,
}

/// How a variable holds its snapshots.
#[derive(Debug)]
enum Series {
    Single,
    /// Along the dimension at this position.
    Along(usize),
    Ragged(Ragged),
}

/// The `variable` as it lies in space, which for a ragged one is along its stations.
fn in_space(variable: &Variable, source: &Source) -> Variable {
    let mut placed = variable.clone();
    let is_located = !axes::coordinates_of(variable, source, false).is_empty();
    if let Some((_, stations)) = ragged::layout_of(variable, source).filter(|_| !is_located) {
        placed.header.dimensions = vec![stations.clone()];
    }
    placed
}

/// The path of the file's only variable that has cells in space and is no coordinate itself.
pub(super) fn only_field(source: &Source) -> Result<String> {
    let coordinates =
        |variable: &Variable| axes::coordinates_of(&in_space(variable, source), source, false);
    let is_data = |it: &&Variable| is_numeric(it) && !ragged::is_layout(it) && !ragged::is_time(it);
    let (mut fields, mut axes) = (Vec::new(), Vec::new());
    for variable in source.variables.iter().filter(is_data) {
        let own = Vec::from_iter(coordinates(variable).into_iter().map(|(_, axis)| &axis.path));
        if !own.is_empty() && !own.contains(&&variable.path) {
            fields.push(&variable.path);
            axes.extend(own);
        }
    }
    fields.retain(|field| !axes.contains(field));
    match fields[..] {
        [only] => Ok(only.clone()),
        _ => Err(source.error(format!(
            "choose one of its variables, {}, with `variable`",
            listed(source.paths())
        ))),
    }
}

impl Field {
    pub(super) fn open(source: &Arc<Source>, name: &str, prefer_cartesian: bool) -> Result<Self> {
        let variable = source.find(name)?.clone();
        source.ensure_stored(&variable)?;
        let placed = in_space(&variable, source);
        let coordinates = axes::coordinates_of(&placed, source, prefer_cartesian);
        if coordinates.is_empty() {
            return Err(
                source.invalid(&variable, "has no latitude and longitude, and no x coordinate")
            );
        }
        let (mut space, mut others) = (Vec::new(), Vec::new());
        for (at, dimension) in placed.dimensions.iter().enumerate() {
            let mut moves = false;
            for (_, axis) in &coordinates {
                moves = moves || changes_along(source, axis, dimension)?;
            }
            match moves {
                true => space.push(dimension.clone()),
                false => others.extend((dimension.size > 1).then_some(at)),
            }
        }
        let series = match (&others[..], ragged::layout_of(&variable, source)) {
            (_, Some(layout)) if placed.dimensions != variable.dimensions => {
                Series::Ragged(Ragged::of(&variable, layout, source)?)
            }
            ([], _) => Series::Single,
            (&[time], _) => Series::Along(time),
            _ => {
                let others = listed(others.iter().map(|&at| variable.dimensions[at].name.as_str()));
                let why =
                    format!("varies along {others} as well as in space; cut it to one of them");
                return Err(source.invalid(&variable, why));
            }
        };
        let coordinates =
            coordinates.into_iter().map(|(name, axis)| (name, axis.clone())).collect();
        Ok(Self { source: Arc::clone(source), variable, space, series, coordinates })
    }

    pub(super) fn axes(&self) -> Vec<String> {
        self.coordinates.iter().map(|&(name, _)| name.to_owned()).collect()
    }

    pub(super) fn is_geographic(&self) -> bool {
        self.coordinates[0].0 == "lat"
    }

    pub(super) fn cell_count(&self) -> usize {
        self.space.iter().fold(1, |count, dimension| count.saturating_mul(dimension.size as usize))
    }

    pub(super) fn snapshots(&self) -> usize {
        match &self.series {
            Series::Single => 1,
            &Series::Along(time) => self.variable.dimensions[time].size as usize,
            Series::Ragged(ragged) => ragged.snapshots,
        }
    }

    /// A name for each snapshot: its dimension and its position there.
    pub(super) fn labels(&self) -> Vec<String> {
        let name = match self.series {
            Series::Single => return vec![self.variable.name.clone()],
            Series::Along(time) => &self.variable.dimensions[time].name,
            Series::Ragged(_) => "time",
        };
        (0..self.snapshots()).map(|index| format!("{name} {index}")).collect()
    }

    /// The variable that describes its projection.
    pub(super) fn grid_mapping(&self) -> Option<&Variable> {
        let is_mapping = |other: &&Variable| {
            self.variable.refers_to("grid_mapping", other) && !other.is_coordinate_variable()
        };
        self.source.nearest_first(&self.variable).into_iter().find(is_mapping)
    }

    /// The system of its coordinates, where its grid mapping spells that out in their units.
    pub(super) fn crs(&self) -> Option<Crs> {
        let mapping = self.grid_mapping().filter(|_| self.coordinates.len() > 1)?;
        let names = ["crs_wkt", "spatial_ref", "esri_pe_string", "epsg_code", "proj4"];
        let texts = names.map(|name| text_attribute(mapping, name));
        let crs = texts.iter().map(|text| Crs::of_file(text)).find(Crs::is_understood)?;
        let units = text_attribute(&self.coordinates[0].1, "units").to_lowercase();
        let is_rescaled = units.starts_with('k') || units.starts_with(|c: char| c.is_ascii_digit());
        (crs.is_geographic() == self.is_geographic() && !is_rescaled).then_some(crs)
    }

    /// The coordinates of each cell, in file order. NaN where the file has none.
    pub(super) fn cells(&self) -> Result<Array2<f64>> {
        let (count, Source { path, context, .. }) = (self.cell_count(), &*self.source);
        if count > MAX_CANDIDATES {
            let why = format!("has {count} cells, past the limit of {MAX_CANDIDATES}");
            return Err(self.source.invalid(&self.variable, why));
        }
        let task = format!("reading {}", path.display());
        context.ensure_memory(&task, matrix_bytes(count, 6), "use a coarser grid")?;
        let shape = Vec::from_iter(self.space.iter().map(|dimension| dimension.size as usize));
        let mut cells = Array2::zeros((count, self.coordinates.len()));
        for (mut column, (_, coordinate)) in cells.columns_mut().into_iter().zip(&self.coordinates)
        {
            let values = self.over_space(coordinate)?;
            let spread = values.broadcast(IxDyn(&shape));
            let spread =
                spread.ok_or_else(|| self.source.invalid(coordinate, "has the wrong shape"))?;
            column.iter_mut().zip(&spread).for_each(|(cell, &value)| *cell = value);
        }
        Ok(cells)
    }

    /// The values of a `coordinate`, with an axis for each dimension of space, of length 1 if it lacks that.
    pub(super) fn over_space(&self, coordinate: &Variable) -> Result<ArrayD<f64>> {
        // Along any other dimension it never changes, so its first layer will do.
        let mut slice = NcSliceInfo::all(coordinate.ndim());
        let repeated = Vec::from_iter(
            (0..coordinate.ndim()).filter(|&at| !self.space.contains(&coordinate.dimensions[at])),
        );
        repeated.iter().for_each(|&at| slice.selections[at] = span(0..1));
        let whole = self.source.read(coordinate, &slice)?;
        let mut values = repeated.iter().rfold(whole, |values, &at| values.remove_axis(Axis(at)));
        axes::normalise(coordinate, &mut values);
        let mut own =
            Vec::from_iter(coordinate.dimensions.iter().filter(|d| self.space.contains(d)));
        for absent in self.space.iter().filter(|d| !coordinate.dimensions.contains(d)) {
            values.insert_axis_inplace(Axis(own.len()));
            own.push(absent);
        }
        let mut order = Vec::from_iter(0..own.len());
        order.sort_by_key(|&at| self.space.iter().position(|d| d == own[at]));
        Ok(values.permuted_axes(IxDyn(&order)))
    }

    /// Calls `visit` with a snapshot, a cell, and the values from that cell on, until it has had all.
    pub(super) fn read(&self, mut visit: impl FnMut(usize, usize, ArrayView1<f64>)) -> Result<()> {
        let Self { source, variable, .. } = self;
        let time = match &self.series {
            Series::Single => None,
            &Series::Along(time) => Some(time),
            Series::Ragged(ragged) => {
                for (place, value) in ragged.places.iter().zip(source.read_whole(variable)?) {
                    place
                        .inspect(|&(station, snapshot)| visit(snapshot, station, aview1(&[value])));
                }
                return Ok(());
            }
        };
        let is_space = |at: &usize| self.space.contains(&variable.dimensions[*at]);
        let mut order = Vec::from_iter(0..variable.ndim());
        order.sort_by_key(is_space);
        let outermost = (0..variable.ndim()).find(is_space);
        let (snapshots, rows) =
            (self.snapshots(), self.space.first().map_or(1, |it| it.size as usize));
        let width = self.cell_count() / rows;
        let chunk = source.chunk_shape(variable);
        let chunk = [time, outermost]
            .map(|at| at.zip(chunk.as_ref()).map_or(1, |(at, chunk)| chunk[at].max(1) as usize));
        let [step, height] = block_shape([snapshots, rows], chunk, width);
        for (times, band) in runs(snapshots, step)
            .flat_map(|times| runs(rows, height).map(move |band| (times.clone(), band)))
        {
            let mut slice = NcSliceInfo::all(variable.ndim());
            time.inspect(|&at| slice.selections[at] = span(times.clone()));
            outermost.inspect(|&at| slice.selections[at] = span(band.clone()));
            let block = source.read(variable, &slice)?.permuted_axes(IxDyn(&order));
            let block = block.to_shape((times.len(), band.len() * width));
            let block = block.map_err(|_| source.invalid(variable, "has the wrong shape"))?;
            times
                .clone()
                .zip(block.rows())
                .for_each(|(snapshot, values)| visit(snapshot, band.start * width, values));
            source.context.checkpoint(
                "reading NetCDF",
                times.start * rows + times.len() * band.end,
                snapshots * rows,
            )?;
        }
        Ok(())
    }
}

/// How many snapshots and rows of this `width` to read at once, so that each chunk is unpacked once.
fn block_shape(
    [snapshots, rows]: [usize; 2],
    [chunk_snapshots, chunk_rows]: [usize; 2],
    width: usize,
) -> [usize; 2] {
    let whole_chunks = |room: usize, chunk: usize| (room / chunk).max(1) * chunk;
    let step = whole_chunks(BLOCK / (rows * width), chunk_snapshots).min(snapshots).max(1);
    let room = BLOCK / step.saturating_mul(width);
    // A row of chunks that is far past the block is unpacked in a few goes after all.
    [step, whole_chunks(room, chunk_rows).min(8 * room).max(1)]
}

fn runs(len: usize, step: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(step).map(move |start| start..len.min(start + step))
}

/// Whether `dimension` is space for a `coordinate`. Some models repeat their grid at each time.
fn changes_along(source: &Source, coordinate: &Variable, dimension: &NcDimension) -> Result<bool> {
    let Some(at) = coordinate.dimensions.iter().position(|own| own == dimension) else {
        return Ok(false);
    };
    let size = dimension.size as usize;
    if coordinate.ndim() == 1 || size == 1 {
        return Ok(true);
    }
    source.ensure_stored(coordinate)?;
    let bits_in = |index: usize| {
        let mut slice = NcSliceInfo::all(coordinate.ndim());
        slice.selections[at] = span(index..index + 1);
        source.read(coordinate, &slice).map(|values| values.mapv(f64::to_bits))
    };
    let first = bits_in(0)?;
    for index in [1, size / 2, size - 1] {
        if bits_in(index)? != first {
            return Ok(true);
        }
    }
    Ok(false)
}

fn span(Range { start, end }: Range<usize>) -> NcSliceInfoElem {
    NcSliceInfoElem::Slice { start: start as u64, end: end as u64, step: 1 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_is_made_of_whole_chunks() {
        // Each cell's whole series is in one chunk, so a block has all snapshots of a few rows.
        assert_eq!(block_shape([4096, 512], [4096, 2], 512), [4096, 4]);
        // Each snapshot is a chunk, so a block has all rows of a few snapshots.
        assert_eq!(block_shape([4096, 512], [1, 512], 512), [32, 512]);
        assert_eq!(block_shape([4096, 512], [4096, 512], 512), [4096, 32]);
    }
}
