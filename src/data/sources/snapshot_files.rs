//! True values from a file: of any format, or of the one that the `type` names.

use serde::{Deserialize, Serialize};

use super::{DataSource, Request, refuse_if};
use crate::data::delimited::DelimitedText;
use crate::data::read::named_part;
use crate::data::{Format, Input, InputPath, Kind, netcdf, npy};
use crate::table::{Layout, Origin, SeriesColumns, Sites, Snapshots, Table, blank_fill_values};
use crate::words::listed;
use crate::{Context, Result, ensure_positive};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SnapshotFile {
    path: InputPath,
    /// With `value`, the columns of a table that has a row for each reading.
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    columns: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fill_values: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    variable: Option<String>,
    /// How far a candidate may be from its cell. The default allows for rounding only.
    #[serde(skip_serializing_if = "Option::is_none")]
    tolerance: Option<f64>,
    #[serde(alias = "layer", skip_serializing_if = "Option::is_none")]
    pub(crate) sheet: Option<String>,
}

impl SnapshotFile {
    pub(crate) fn at(path: &InputPath) -> Self {
        Self {
            path: path.clone(),
            time: None,
            value: None,
            columns: None,
            fill_values: None,
            variable: None,
            tolerance: None,
            sheet: None,
        }
    }

    fn open(
        &self,
        stated: Option<&'static dyn Format>,
        expected: &[&str],
        context: &Context,
    ) -> Result<Kind> {
        let file =
            Input { part: self.sheet.as_deref(), expected, ..Input::at(&self.path, context) };
        Ok(file.read(stated)?.1)
    }

    /// The same with the readings in the column, or the variable of a grid, that has this `name`.
    #[cfg(feature = "cli")]
    pub(crate) fn naming(self, name: Option<String>, request: &Request) -> Result<Self> {
        let is_grid =
            name.is_some() && matches!(self.open(None, &[], request.context)?, Kind::Grid(_));
        Ok(if is_grid { Self { variable: name, ..self } } else { Self { value: name, ..self } })
    }

    fn series<'a>(&'a self, request: &Request<'a>) -> SeriesColumns<'a> {
        SeriesColumns {
            time: self.time.as_deref(),
            value: self.value.as_deref(),
            reserved: request.reserved,
        }
    }

    fn sites_as(
        &self,
        stated: Option<&'static dyn Format>,
        request: &Request,
    ) -> Result<Option<Sites>> {
        match self.open(stated, request.reserved, request.context)? {
            Kind::Table(table) => {
                let layout =
                    Layout::of(&table, &Sites::without_coordinates(0), self.series(request))?;
                layout.sites(&table, request.reserved).map(Some)
            }
            Kind::Grid(grid) => grid.cells(self.variable.as_deref(), false).map(Some),
            Kind::Array(values) => Ok(Some(Sites::without_coordinates(values.nrows()))),
            Kind::Area(_) => Ok(None),
        }
    }

    /// Reads the file in the `stated` format, or else in the one that recognises it.
    fn read_as(
        &self,
        stated: Option<&'static dyn Format>,
        sites: &Sites,
        request: &Request,
    ) -> Result<Snapshots> {
        self.tolerance.map(|tolerance| ensure_positive("tolerance", tolerance)).transpose()?;
        let (path, context) = (&*self.path, request.context);
        let keys: Vec<&str> = sites.axes.iter().chain(&sites.id_name).map(String::as_str).collect();
        let expected: Vec<&str> =
            self.columns().iter().map(String::as_str).chain(keys.iter().copied()).collect();
        let own_table = sites.table.as_ref().filter(|table| {
            table.is_from(&named_part(path, self.sheet.as_deref())) && table.has_all_readings()
        });
        let contents = match own_table {
            Some(table) => Kind::Table(table.clone()),
            None => self.open(stated, &expected, context)?,
        };
        let (is_table, is_grid) =
            (matches!(contents, Kind::Table(_)), matches!(contents, Kind::Grid(_)));
        let for_grid = self.variable.is_some() || self.tolerance.is_some();
        refuse_if(self.columns.is_some() && !is_table, "`columns` is", "tables", path)?;
        let is_long = self.time.is_some() || self.value.is_some();
        refuse_if(is_long && !is_table, "`time` and `value` are", "tables", path)?;
        refuse_if(
            for_grid && !is_grid,
            "`variable` and `tolerance` are",
            "NetCDF files and rasters",
            path,
        )?;

        let fill_values = self.fill_values.as_deref();
        let (mut snapshots, fill_values) = match contents {
            Kind::Table(table) => {
                if is_long
                    || (self.columns.is_none() && (request.is_history || own_table.is_none()))
                {
                    let stated = (self.series(request), fill_values);
                    let layout = Layout::of(&table, sites, stated.0)?;
                    if let Some(snapshots) = layout.snapshots(&table, sites, stated, context)? {
                        return Ok(snapshots);
                    }
                }
                let taken = [&keys, request.reserved].concat();
                let mut columns = self.snapshot_columns(&table, own_table.is_some(), &taken)?;
                if request.is_history && self.columns.is_none() {
                    keep_numbered(&mut columns, &table, context);
                }
                let other_sites = own_table.is_none().then_some(sites);
                return Snapshots::of_columns(&table, &columns, other_sites, fill_values, context);
            }
            Kind::Array(values) => {
                (Snapshots::of_array(values, sites, &Origin::file(path))?, fill_values)
            }
            Kind::Grid(grid) => {
                let stated = grid.states_fill_values().then_some(&[][..]);
                (
                    grid.snapshots(self.variable.as_deref(), self.tolerance, sites)?,
                    fill_values.or(stated),
                )
            }
            Kind::Area(_) => return Err(contents.unexpected(path, "values")),
        };
        blank_fill_values(snapshots.values.view_mut(), fill_values, &Origin::file(path), context);
        Ok(snapshots)
    }

    /// Those that are named, or else all columns of numbers that are not `taken`.
    fn snapshot_columns(
        &self,
        table: &Table,
        is_sites_own: bool,
        taken: &[&str],
    ) -> Result<Vec<usize>> {
        let columns = match &self.columns {
            Some(names) => table.columns(names)?,
            // Without names, nothing tells the snapshots from the coordinates.
            None if is_sites_own && table.names().is_empty() => Vec::new(),
            None => table.numeric_columns_without(taken),
        };
        if columns.is_empty() {
            return Err(table.error("no column holds snapshots; list them under `columns`"));
        }
        Ok(columns)
    }
}

/// Where most `columns` are named after dates or numbers, the others describe the sites.
fn keep_numbered(columns: &mut Vec<usize>, table: &Table, context: &Context) {
    let (numbered, others): (Vec<usize>, Vec<usize>) =
        columns.iter().partition(|&&column| table.is_numbered(column));
    if !others.is_empty() && numbered.len() > others.len() {
        let names: Vec<String> = others.into_iter().map(|column| table.name(column)).collect();
        let names = listed(names.iter().map(String::as_str));
        context.warn(
            table
                .origin()
                .remark(format!("took the numbered columns as snapshots, and not {names}")),
        );
        *columns = numbered;
    }
}

#[typetag::serde(name = "file")]
impl DataSource for SnapshotFile {
    fn read(&self, sites: &Sites, request: &Request) -> Result<Snapshots> {
        self.read_as(None, sites, request)
    }

    fn sites(&self, request: &Request) -> Result<Option<Sites>> {
        self.sites_as(None, request)
    }

    fn columns(&self) -> &[String] {
        self.columns.as_deref().unwrap_or_default()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Csv {
    path: InputPath,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    columns: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fill_values: Option<Vec<f64>>,
}

impl Csv {
    fn file(&self) -> SnapshotFile {
        let Self { path, time, value, columns, fill_values } = self.clone();
        SnapshotFile { time, value, columns, fill_values, ..SnapshotFile::at(&path) }
    }
}

#[typetag::serde(name = "csv")]
impl DataSource for Csv {
    fn read(&self, sites: &Sites, request: &Request) -> Result<Snapshots> {
        self.file().read_as(Some(&DelimitedText), sites, request)
    }

    fn sites(&self, request: &Request) -> Result<Option<Sites>> {
        self.file().sites_as(Some(&DelimitedText), request)
    }

    fn columns(&self) -> &[String] {
        self.columns.as_deref().unwrap_or_default()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Npy {
    path: InputPath,
    #[serde(skip_serializing_if = "Option::is_none")]
    fill_values: Option<Vec<f64>>,
}

#[typetag::serde(name = "npy")]
impl DataSource for Npy {
    fn read(&self, sites: &Sites, request: &Request) -> Result<Snapshots> {
        let Self { path, fill_values } = self.clone();
        let file = SnapshotFile { fill_values, ..SnapshotFile::at(&path) };
        file.read_as(Some(&npy::Npy), sites, request)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct NetCdf {
    path: InputPath,
    variable: String,
    /// How far a candidate may be from its cell. The default allows for rounding only.
    #[serde(skip_serializing_if = "Option::is_none")]
    tolerance: Option<f64>,
}

impl NetCdf {
    fn file(&self) -> SnapshotFile {
        let Self { path, variable, tolerance } = self.clone();
        SnapshotFile { variable: Some(variable), tolerance, ..SnapshotFile::at(&path) }
    }
}

#[typetag::serde(name = "netcdf")]
impl DataSource for NetCdf {
    fn read(&self, sites: &Sites, request: &Request) -> Result<Snapshots> {
        self.file().read_as(Some(&netcdf::NetCdf), sites, request)
    }

    fn sites(&self, request: &Request) -> Result<Option<Sites>> {
        self.file().sites_as(Some(&netcdf::NetCdf), request)
    }
}
