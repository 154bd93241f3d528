//! Candidates from a file: of any format, or of the one that the `type` names.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{CandidateSource, Request, refuse_if};
use crate::data::delimited::DelimitedText;
use crate::data::study_area::cells_in;
use crate::data::{Format, Input, InputPath, Kind, netcdf, npy};
use crate::table::{Roles, Sites};
use crate::{Error, Result};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SiteFile {
    pub(crate) path: InputPath,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) columns: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) id: Option<String>,
    /// The column of times, in a table that has each site once for each of them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) time: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) variable: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) mask: bool,
    #[serde(alias = "layer", skip_serializing_if = "Option::is_none")]
    pub(crate) sheet: Option<String>,
    /// The distance between the sites that fill a study area.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) spacing: Option<f64>,
}

impl SiteFile {
    fn at(path: &InputPath) -> Self {
        Self {
            path: path.clone(),
            columns: None,
            id: None,
            time: None,
            variable: None,
            mask: false,
            sheet: None,
            spacing: None,
        }
    }

    /// The file's format, which is recognised unless it is `stated`, and its contents.
    pub(crate) fn open(
        &self,
        stated: Option<&'static dyn Format>,
        request: &Request,
    ) -> Result<(&'static dyn Format, Kind)> {
        let named = self.columns.iter().flatten().chain(&self.id).map(String::as_str);
        let expected: Vec<&str> = named.chain(request.reserved.iter().copied()).collect();
        let (part, wants_area) = (self.sheet.as_deref(), self.spacing.is_some());
        let file = Input {
            part,
            expected: &expected,
            wants_area,
            ..Input::at(&self.path, request.context)
        };
        let (format, contents) = file.read(stated)?;
        let (for_table, for_grid) =
            (self.columns.is_some() || self.id.is_some(), self.variable.is_some() || self.mask);
        let (is_table, is_grid) =
            (matches!(contents, Kind::Table(_)), matches!(contents, Kind::Grid(_)));
        refuse_if(for_table && !is_table, "`columns` and `id` are", "tables", &self.path)?;
        refuse_if(self.time.is_some() && !is_table, "`time` is", "tables", &self.path)?;
        refuse_if(
            for_grid && !is_grid,
            "`variable` and `mask` are",
            "NetCDF files and rasters",
            &self.path,
        )?;
        refuse_if(
            wants_area && !matches!(contents, Kind::Area(_)),
            "`spacing` is",
            "study areas",
            &self.path,
        )?;
        Ok((format, contents))
    }

    pub(crate) fn sites_in(&self, contents: &Kind, request: &Request) -> Result<Sites> {
        let crs = request.setting.crs.as_ref();
        match contents {
            Kind::Table(table) => {
                let Request { reserved, coordinates_optional, .. } = *request;
                let (coordinates, id) = (self.columns.as_deref(), self.id.as_deref());
                let prefers_projected = crs.is_some_and(|crs| !crs.is_geographic());
                let skips_missing = request.setting.skips_missing;
                let roles = Roles {
                    coordinates,
                    id,
                    reserved,
                    coordinates_optional,
                    prefers_projected,
                    skips_missing,
                };
                let sites = Sites::found_in(table.clone(), roles)?;
                let Some(time) = &self.time else { return Ok(sites) };
                table.column(time)?;
                Sites::found_in(
                    table.with_first_rows(sites.numbering.rows(&sites.first_rows())),
                    roles,
                )
            }
            Kind::Array(array) => {
                Sites::at(array.view()).map_err(|cause| Error::file(&self.path, None, cause))
            }
            Kind::Grid(grid) => Arc::clone(grid).cells(self.variable.as_deref(), self.mask),
            Kind::Area(area) => cells_in(area, self.spacing, crs, request.context),
        }
    }

    fn read_as(&self, format: Option<&'static dyn Format>, request: &Request) -> Result<Sites> {
        self.sites_in(&self.open(format, request)?.1, request)
    }
}

#[typetag::serde(name = "file")]
impl CandidateSource for SiteFile {
    fn read(&self, request: &Request) -> Result<Sites> {
        self.read_as(None, request)
    }

    fn with_defaults(&self, sites: &Sites) -> Option<Arc<dyn CandidateSource>> {
        let found = Some(sites.columns.clone()).filter(|columns| !columns.is_empty());
        Some(Arc::new(Self {
            columns: self.columns.clone().or(found),
            spacing: sites.spacing,
            ..self.clone()
        }))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Csv {
    path: InputPath,
    #[serde(skip_serializing_if = "Option::is_none")]
    columns: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<String>,
}

#[typetag::serde(name = "csv")]
impl CandidateSource for Csv {
    fn read(&self, request: &Request) -> Result<Sites> {
        let Self { path, columns, id, time } = self.clone();
        SiteFile { columns, id, time, ..SiteFile::at(&path) }.read_as(Some(&DelimitedText), request)
    }

    fn with_defaults(&self, sites: &Sites) -> Option<Arc<dyn CandidateSource>> {
        let columns = self.columns.clone().unwrap_or_else(|| sites.columns.clone());
        Some(Arc::new(Self { columns: Some(columns), ..self.clone() }))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Npy {
    path: InputPath,
}

#[typetag::serde(name = "npy")]
impl CandidateSource for Npy {
    fn read(&self, request: &Request) -> Result<Sites> {
        SiteFile::at(&self.path).read_as(Some(&npy::Npy), request)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct NetCdf {
    path: InputPath,
    variable: String,
    #[serde(default)]
    mask: bool,
}

#[typetag::serde(name = "netcdf")]
impl CandidateSource for NetCdf {
    fn read(&self, request: &Request) -> Result<Sites> {
        let Self { path, variable, mask } = self.clone();
        let file = SiteFile { variable: Some(variable), mask, ..SiteFile::at(&path) };
        file.read_as(Some(&netcdf::NetCdf), request)
    }
}
