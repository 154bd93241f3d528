//! The candidates among the other maps of a study: their system, their bounds and sampled columns.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::features::FEATURE_NUMBER;
use super::format::Grid;
use super::{Input, InputPath, Kind, Request};
use crate::table::names::id_among;
use crate::table::{Area, Column, Crs, Missing, Overlay, Positions, Sites, Table};
use crate::words::{count, listed, quoted};
use crate::{Context, Error, Result};

/// What a pipeline says of where its candidates are, whatever their source.
#[derive(Clone, Debug, Default)]
pub(crate) struct Setting {
    pub(crate) crs: Option<Crs>,
    pub(crate) within: Option<InputPath>,
    /// The file that each of these columns is sampled from.
    pub(crate) overlays: BTreeMap<String, InputPath>,
    pub(crate) skips_missing: bool,
    /// The columns that every candidate needs a value in.
    pub(crate) required: Vec<String>,
}

impl Request<'_> {
    /// The `sites` in the stated system and within the stated bounds, with a column for each name in
    /// use that an overlay has, and without those that may be dropped for lacking a value.
    pub(crate) fn settle(&self, mut sites: Sites) -> Result<Sites> {
        let (Setting { crs, within, overlays, skips_missing, .. }, context) =
            (self.setting, self.context);
        sites.skips_missing = *skips_missing;
        if let Some(crs) = crs {
            sites = sites.with_crs(crs, context)?;
        }
        if let Some(path) = within {
            let rows = Region::read(path, context)?.rows_of(&sites, context)?;
            if rows.is_empty() {
                return Err(Error::file(
                    path,
                    None,
                    format!("no candidate lies within it; {}", sites.whereabouts()),
                ));
            }
            sites = sites.with_rows(rows);
        }
        for (name, path) in overlays {
            sites.points_for("overlays")?;
            sites.overlays.insert(0, Arc::new(Named::read(name, path, context)?));
        }
        let columns = sites.sampled_columns(self.reserved, context)?;
        if !columns.is_empty() {
            let sampled = Table::new(columns)?;
            self.ensure_each_is_met(&sampled, &sites)?;
            sites.table = Some(sites.table.map_or(sampled.clone(), |own| own.joined(sampled)));
        }
        self.without_incomplete(sites)
    }

    /// An overlay that has no value at any site is somewhere else, or in another system.
    fn ensure_each_is_met(&self, sampled: &Table, sites: &Sites) -> Result<()> {
        for (name, path) in &self.setting.overlays {
            let Some(column) = sampled.names().iter().position(|own| own == name) else {
                self.context.warn(format!("nothing uses the overlay {}", quoted(name)));
                continue;
            };
            let met = sampled.complete_rows(&[column])?;
            if met.is_empty() {
                return Err(Error::file(
                    path,
                    None,
                    format!("it has no value at any candidate; {}", sites.whereabouts()),
                ));
            }
            let is_needed = self.setting.required.contains(name) && !sites.drops_incomplete();
            if let Some(row) = (0..sites.len()).find(|&row| is_needed && met.get(row) != Some(&row))
            {
                let why = format!(
                    "the overlay {} has no value here; `skip_missing: true` skips such rows",
                    quoted(name)
                );
                return Err(sites.error_in_row(row, why));
            }
        }
        Ok(())
    }

    fn without_incomplete(&self, sites: Sites) -> Result<Sites> {
        let Some(table) = sites.table.as_ref().filter(|_| sites.drops_incomplete()) else {
            return Ok(sites);
        };
        let required = &self.setting.required;
        let (columns, names) =
            (table.columns(required)?, listed(required.iter().map(String::as_str)));
        let (kept, all) = (table.complete_rows(&columns)?, sites.len());
        if kept.is_empty() {
            return Err(Error::Input(format!("no candidate has all of {names}")));
        } else if kept.len() == all {
            return Ok(sites);
        }
        let lost = count(all - kept.len());
        self.context.warn(format!(
            "{lost} of the {} candidates lack a value among {names}, and are left out",
            count(all)
        ));
        Ok(sites.with_rows(kept))
    }
}

/// Polygons, or the cells of a grid that are neither zero nor missing.
pub(crate) enum Region {
    Area(Area),
    Mask(Named),
}

impl Region {
    pub(crate) fn read(path: &Path, context: &Context) -> Result<Self> {
        match (Input { wants_area: true, ..Input::at(path, context) }).read(None)?.1 {
            Kind::Area(area) => Ok(Self::Area(area)),
            Kind::Grid(grid) => Named::of_grid("mask", grid, path).map(Self::Mask),
            other => Err(other.unexpected(path, "an area")),
        }
    }

    /// The rows of the `sites` inside, with a warning if there is none.
    pub(crate) fn rows_of(&self, sites: &Sites, context: &Context) -> Result<Vec<usize>> {
        let mask = match self {
            Self::Area(area) => return area.rows_of(sites, context),
            Self::Mask(mask) => {
                mask.sample(&mask.name, &sites.positions_for("polygon")?, context)?
            }
        };
        let values = Table::new([mask])?.numbers(&[0], Missing::AsNan)?;
        let rows = Vec::from_iter((0..sites.len()).filter(|&row| values[[row, 0]].abs() > 0.0));
        if rows.is_empty() {
            context.warn(format!("the mask marks no candidate; {}", sites.whereabouts()));
        }
        Ok(rows)
    }
}

/// One band, variable or attribute of a file, under the name that a user has given it.
#[derive(Debug)]
pub(crate) struct Named {
    name: String,
    source: Arc<dyn Overlay>,
    /// What the `source` calls it.
    own_name: String,
}

impl Named {
    /// It is the one that has this `name` in the file too, or else the only one that can be meant.
    fn read(name: &str, path: &Path, context: &Context) -> Result<Self> {
        match (Input { wants_area: true, ..Input::at(path, context) }).read(None)?.1 {
            Kind::Grid(grid) => Self::of_grid(name, grid, path),
            Kind::Area(area) => {
                let own_name =
                    if area.has(name) { name.to_owned() } else { likeliest_attribute(&area) };
                if own_name != name {
                    let (name, own) = (quoted(name), quoted(&own_name));
                    context.warn(format!(
                        "{}: it has no attribute {name}, so that is taken from {own}",
                        path.display()
                    ));
                }
                Ok(Self { name: name.to_owned(), source: Arc::new(area), own_name })
            }
            other => Err(other.unexpected(path, "a raster or polygons")),
        }
    }

    fn of_grid(name: &str, grid: Arc<dyn Grid>, path: &Path) -> Result<Self> {
        let own_name =
            if grid.has(name) { Some(name.to_owned()) } else { grid.default_variable()? };
        let why = || {
            Error::file(
                path,
                None,
                format!(
                    "it has several bands, and none is called {}; choose one, as in FILE#1",
                    quoted(name)
                ),
            )
        };
        Ok(Self { name: name.to_owned(), own_name: own_name.ok_or_else(why)?, source: grid })
    }
}

impl Overlay for Named {
    fn has(&self, name: &str) -> bool {
        name == self.name
    }

    fn sample(&self, _: &str, positions: &Positions, context: &Context) -> Result<Column> {
        self.source.sample(&self.own_name, positions, context)
    }
}

/// Its only attribute, or one named like ids, or its first of text, or else the feature's number.
fn likeliest_attribute(area: &Area) -> String {
    let own = area.attributes.split_last().map_or(&[][..], |(_, own)| own);
    let names = Vec::from_iter(own.iter().map(|column| column.name.clone()));
    let at =
        (own.len() == 1).then_some(0).or(id_among(&names)).or(own.iter().position(Column::is_text));
    at.map_or(FEATURE_NUMBER.to_owned(), |at| names[at].clone())
}
