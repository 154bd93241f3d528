//! Candidates from a table, an array, a list, a grid or a Latin hypercube.

use std::sync::Arc;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::{CandidateSource, Request};
use crate::context::matrix_bytes;
use crate::data::candidates::{ensure_within_limits, impossible_latitude};
use crate::data::names::{Coordinate, listed, quoted};
use crate::data::npy::read_npy;
use crate::data::{Candidates, InputPath, Missing, Table};
use crate::{Error, Points, Result};

/// A grid's or a hypercube's coordinates take 8 GB at this many.
const MAX_COORDINATES: usize = 1_000_000_000;

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Csv {
    path: InputPath,
    #[serde(skip_serializing_if = "Option::is_none")]
    columns: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<String>,
}

#[typetag::serde(name = "csv")]
impl CandidateSource for Csv {
    fn read(&self, request: &Request) -> Result<Candidates> {
        let named = self.columns.iter().flatten().chain(&self.id).map(String::as_str);
        let expected: Vec<&str> = named.chain(request.reserved.iter().copied()).collect();
        let table = Table::open(&self.path, &expected, request.context)?;
        let id = self.id.as_ref().map(|name| table.column(name)).transpose()?;
        let ids = id.map(|column| table.texts(column)).transpose()?;
        let columns = self.coordinate_columns(&table, id, request)?;
        let candidates = match columns.is_empty() {
            true => Candidates::bare(table.numbers(&[], Missing::Refuse)?.nrows()),
            false => locate(&table, &columns, request)?,
        };
        let id_name = id.map(|column| table.name(column));
        let columns = columns.iter().map(|&column| table.name(column)).collect();
        Ok(Candidates {
            ids: ids.map(Arc::new),
            id_name,
            columns,
            table: Some(table),
            ..candidates
        })
    }
}

impl Csv {
    fn coordinate_columns(
        &self,
        table: &Table,
        id: Option<usize>,
        request: &Request,
    ) -> Result<Vec<usize>> {
        let columns = match (&self.columns, table.coordinate_columns()) {
            (Some(names), _) => table.columns(names)?,
            (None, Some(named)) => free_axes(table, named, id, request),
            (None, None) if request.points_optional => Vec::new(),
            (None, None) => {
                let mut columns = table.numeric_columns_without(request.reserved);
                columns.retain(|&column| Some(column) != id);
                columns
            }
        };
        if columns.is_empty() && !request.points_optional {
            return Err(table.error("no column holds coordinates; list them under `columns`"));
        }
        ensure_within_limits(0, columns.len()).map_err(|cause| table.error(cause))?;
        let is_guess = self.columns.is_none() && table.coordinate_columns().is_none();
        if is_guess && columns.len() > 1 && !table.names().is_empty() {
            warn_of_guess(table, &columns, request);
        }
        let repeat = (1..columns.len()).find(|&at| columns[..at].contains(&columns[at]));
        match repeat.map(|at| quoted(&table.name(columns[at]))) {
            Some(name) => Err(table.error(format!("`columns` lists {name} twice"))),
            None => Ok(columns),
        }
    }
}

/// The columns `named` as coordinates, without a y or z that the pipeline uses for something else,
/// such as the readings. It warns wherever the choice is in doubt.
fn free_axes(table: &Table, named: Vec<usize>, id: Option<usize>, request: &Request) -> Vec<usize> {
    if Coordinate::Cartesian(0).among(table.names()) != Some(named[0]) {
        return named;
    }
    let free = table.numeric_columns_without(request.reserved);
    let is_reserved = |column: usize| table.is_numeric(column) && !free.contains(&column);
    let axes: Vec<usize> =
        named.iter().copied().filter(|&at| at == named[0] || !is_reserved(at)).collect();
    // Many further columns are snapshots, but one or two may be axes under other names.
    let spare = free.iter().filter(|&&at| !axes.contains(&at) && Some(at) != id).count();
    if axes.len() < named.len() || (axes.len() == 1 && (1..=2).contains(&spare)) {
        warn_of_guess(table, &axes, request);
    }
    axes
}

fn warn_of_guess(table: &Table, columns: &[usize], request: &Request) {
    let names: Vec<String> = columns.iter().map(|&column| table.name(column)).collect();
    let (path, names) = (table.path().display(), listed(names.iter().map(String::as_str)));
    request.context.warn(format!("{path}: took {names} as coordinates; `columns` chooses others"));
}

fn locate(table: &Table, columns: &[usize], request: &Request) -> Result<Candidates> {
    let is_named = !table.names().is_empty();
    let axes = columns.iter().filter(|_| is_named).map(|&column| table.name(column)).collect();
    let coordinates = table.numbers(columns, Missing::Refuse)?;
    let candidates = Candidates::new(coordinates, axes, request);
    let mut candidates = candidates.map_err(|cause| table.error(cause))?;
    if request.geographic && Coordinate::Cartesian(0).among(&candidates.axes) == Some(0) {
        let (path, axes) = (table.path().display(), listed(candidates.axes.iter().map(|a| &**a)));
        let advice = "list `columns` the other way round if that is wrong";
        request.context.warn(format!("{path}: took {axes} as latitude, longitude; {advice}"));
    }
    let located = candidates.points.as_ref().zip(candidates.lat_lon);
    if let Some((row, why)) = located.and_then(|(at, [lat, _])| impossible_latitude(at.view(), lat))
    {
        let error = table.error_in_row(row, why);
        if request.geographic {
            return Err(error);
        }
        request.context.warn(format!("{error} (the coordinates are taken as plain numbers)"));
        candidates.lat_lon = None;
    }
    Ok(candidates)
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Npy {
    path: InputPath,
}

#[typetag::serde(name = "npy")]
impl CandidateSource for Npy {
    fn read(&self, request: &Request) -> Result<Candidates> {
        let coordinates = read_npy(&self.path, request.context)?;
        Candidates::new(coordinates, Vec::new(), request)
            .map_err(|cause| Error::file(&self.path, None, cause))
    }
}

/// Coordinates that stand in the pipeline itself.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ListedPoints {
    points: Vec<Vec<f64>>,
}

impl From<&Points> for ListedPoints {
    fn from(points: &Points) -> Self {
        Self { points: (0..points.len()).map(|row| points.point(row)).collect() }
    }
}

#[typetag::serde(name = "list")]
impl CandidateSource for ListedPoints {
    fn read(&self, request: &Request) -> Result<Candidates> {
        let dimensions = self.points.first().map_or(0, Vec::len);
        if let Some(point) = self.points.iter().find(|point| point.len() != dimensions) {
            let expected = format!("lists of {dimensions} coordinates each, as the first is");
            return Err(Error::parameter("points", format_args!("{point:?}"), expected));
        }
        let shape = (self.points.len(), dimensions);
        let coordinates = Array2::from_shape_fn(shape, |(row, axis)| self.points[row][axis]);
        Candidates::new(coordinates, Vec::new(), request)
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Grid {
    lower: Vec<f64>,
    upper: Vec<f64>,
    points: Vec<usize>,
}

#[typetag::serde(name = "grid")]
impl CandidateSource for Grid {
    fn read(&self, request: &Request) -> Result<Candidates> {
        if self.points.len() != self.lower.len() || self.points.contains(&0) {
            let expected = format!("a positive count for each of the {} axes", self.lower.len());
            return Err(Error::parameter("points", format_args!("{:?}", self.points), expected));
        }
        let n = self.points.iter().fold(1, |n: usize, &count| n.saturating_mul(count));
        let mut coordinates = allocate(&self.lower, &self.upper, n, request)?;
        // The last axis runs fastest.
        let mut stride = n;
        for (axis, mut column) in coordinates.columns_mut().into_iter().enumerate() {
            let (lower, upper, count) = (self.lower[axis], self.upper[axis], self.points[axis]);
            let at = |index: usize| match index {
                0 => lower,
                _ if index == count - 1 => upper,
                _ => lower + (upper - lower) * index as f64 / (count - 1) as f64,
            };
            stride /= count;
            column.indexed_iter_mut().for_each(|(row, x)| *x = at(row / stride % count));
        }
        Candidates::new(coordinates, Vec::new(), request)
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct LatinHypercube {
    lower: Vec<f64>,
    upper: Vec<f64>,
    n: usize,
}

#[typetag::serde(name = "latin_hypercube")]
impl CandidateSource for LatinHypercube {
    fn read(&self, request: &Request) -> Result<Candidates> {
        if self.n == 0 {
            return Err(Error::parameter("n", 0, "at least 1"));
        }
        let mut coordinates = allocate(&self.lower, &self.upper, self.n, request)?;
        let mut random = request.context.random("latin_hypercube");
        for (axis, mut column) in coordinates.columns_mut().into_iter().enumerate() {
            let width = (self.upper[axis] - self.lower[axis]) / self.n as f64;
            // One point in each stratum, shuffled as they come.
            for stratum in 0..self.n {
                column[stratum] = self.lower[axis] + width * (stratum as f64 + random.uniform());
                column.swap(stratum, random.below(stratum + 1));
            }
        }
        Candidates::new(coordinates, Vec::new(), request)
    }
}

/// Room for `n` points, once their box and their number have been checked.
fn allocate(lower: &[f64], upper: &[f64], n: usize, request: &Request) -> Result<Array2<f64>> {
    let dimensions = lower.len();
    ensure_within_limits(n, dimensions)?;
    if dimensions == 0 || !lower.iter().all(|x| x.is_finite()) {
        let expected = "a finite number for each axis";
        return Err(Error::parameter("lower", format_args!("{lower:?}"), expected));
    }
    let is_above = |(upper, lower): (&f64, &f64)| upper.is_finite() && upper >= lower;
    if upper.len() != dimensions || !upper.iter().zip(lower).all(is_above) {
        let expected = format!("a finite number for each axis, none below `lower`, {lower:?}");
        return Err(Error::parameter("upper", format_args!("{upper:?}"), expected));
    }
    if n * dimensions > MAX_COORDINATES {
        return Err(Error::Input(format!(
            "{n} points in {dimensions} dimensions are past the limit of {MAX_COORDINATES} \
             coordinates"
        )));
    }
    let bytes = matrix_bytes(n, 2 * dimensions);
    request.context.ensure_memory("making the candidates", bytes, "use fewer points")?;
    Ok(Array2::zeros((n, dimensions)))
}
