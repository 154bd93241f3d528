//! Where on the earth the rows of a table and the sites are.

use std::fmt::Debug;
use std::sync::Arc;

use ndarray::{Array2, aview1};

use super::names::Coordinate;
use super::sites::AxisNames;
use super::{Column, Crs, GridCells, Positions, Sites, Table};
use crate::words::listed;
use crate::{Context, Points, Result};

/// What a table's file says of its positions, beside the names of their columns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Georeference {
    /// The columns of x and y, or of longitude and latitude, whatever others are called.
    pub(crate) geometry: Option<[usize; 2]>,
    /// The system of the `geometry`.
    pub(crate) crs: Option<Crs>,
    pub(crate) grid: Option<GridCells>,
    /// So many of its first columns came as an array of coordinates, and their names mean nothing.
    pub(crate) bare_axes: usize,
}

/// A map that has a value at any place, such as a raster or polygons with attributes.
pub(crate) trait Overlay: Debug + Send + Sync {
    /// Whether it has values that are called `name`.
    fn has(&self, name: &str) -> bool;

    /// Those values at `positions`, missing where it has none.
    fn sample(&self, name: &str, positions: &Positions, context: &Context) -> Result<Column>;
}

impl Table {
    /// The table of `attributes` at `positions`, which become its last two columns.
    pub(crate) fn located(mut attributes: Vec<Column>, positions: Positions) -> Result<Self> {
        let names = if positions.are_geographic() { ["lon", "lat"] } else { ["x", "y"] };
        for Column { name, .. } in &mut attributes {
            if names.iter().any(|taken| taken.eq_ignore_ascii_case(name)) {
                name.push_str("_attribute");
            }
        }
        let geometry = Some([attributes.len(), attributes.len() + 1]);
        let Positions { x, y, crs } = positions;
        let axes = names.into_iter().zip([x, y]);
        attributes.extend(axes.map(|(name, values)| Column::numbers(name, values.into_owned())));
        Ok(Self {
            place: Georeference { geometry, crs, ..Default::default() },
            ..Self::new(attributes)?
        })
    }

    /// The system that the columns `x` and `y` are in, if the file or their names tell.
    fn crs_of(&self, [x, y]: [usize; 2]) -> Option<Crs> {
        if self.place.geometry == Some([x, y]) {
            return self.place.crs.clone();
        }
        let meanings = [x, y].map(|column| Coordinate::named(&self.name(column)));
        (meanings == [Some(Coordinate::Longitude), Some(Coordinate::Latitude)]).then(Crs::wgs84)
    }
}

impl Sites {
    /// The axes that run east and north: longitude and latitude, x and y, or else the first two.
    pub(crate) fn map_axes(&self) -> Option<[usize; 2]> {
        let [y, x] = [1, 0].map(|axis| Coordinate::Cartesian(axis).among(&self.axes));
        let [y, x] = self.lat_lon.or(y.zip(x).map(Into::into)).unwrap_or([1, 0]);
        (self.axes.len() >= 2).then_some([x, y])
    }

    /// Their coordinate system. Latitudes and longitudes that state none are taken as WGS 84.
    pub(crate) fn system(&self) -> Option<Crs> {
        self.crs.clone().or_else(|| self.lat_lon.map(|_| Crs::wgs84()))
    }

    /// The positions of `points` in the sites' space, which the setting `key` needs.
    pub(crate) fn positions_of<'a>(&self, points: &'a Points, key: &str) -> Result<Positions<'a>> {
        let why =
            || crate::Error::Input(format!("`{key}` needs candidates in 2 dimensions, not 1"));
        let [x, y] = self.map_axes().ok_or_else(why)?.map(|axis| points.axis(axis).into());
        Ok(Positions { x, y, crs: self.system() })
    }

    pub(crate) fn positions_for(&self, key: &str) -> Result<Positions<'_>> {
        self.positions_of(self.points_for(key)?, key)
    }

    /// Takes over what the sites' own `table` says of those of its `columns` that are their axes.
    pub(super) fn georeferenced_by(self, table: &Table, columns: &[usize]) -> Self {
        match self.map_axes().map(|axes| axes.map(|axis| columns[axis])) {
            geometry @ Some(_) if geometry == table.place.geometry => {
                Self { crs: table.place.crs.clone(), grid: table.place.grid.clone(), ..self }
            }
            _ => self,
        }
    }

    /// The sites in the system `crs`. They are in it already unless their file or their names say otherwise.
    pub(crate) fn with_crs(self, crs: &Crs, context: &Context) -> Result<Self> {
        let positions = self.positions_for("crs")?;
        let is_other = |own: &&Crs| match &self.crs {
            Some(_) => own.is_understood() && !own.is_same(crs),
            None => !crs.is_geographic(),
        };
        let own = positions.crs.as_ref().filter(is_other);
        if own.is_none() && crs.is_geographic() == self.lat_lon.is_some() {
            return Ok(Self { crs: Some(crs.clone()), ..self });
        }
        if let Some(own) = own.filter(|_| self.crs.is_some()) {
            context.warn(
                self.origin()
                    .remark(format!("its positions are in {own}, and were brought into {crs}")),
            );
        }
        let (mut coordinates, mut axes) =
            (self.points_for("crs")?.view().to_owned(), self.axes.clone());
        let [x, y] = self.map_axes().expect("they have positions");
        let fault = |row, why| self.error_in_row(row, why);
        reproject(&mut coordinates, [x, y], (own, crs), &fault, context)?;
        // Whichever was first, they now stand as they usually do.
        let [first, second] = [x.min(y), x.max(y)];
        let (from, names) =
            if crs.is_geographic() { ([y, x], ["lat", "lon"]) } else { ([x, y], ["x", "y"]) };
        let mut order = Vec::from_iter(0..axes.len());
        [order[first], order[second]] = from;
        [axes[first], axes[second]] = names.map(String::from);
        let points = Some(Arc::new(Points::new(&coordinates.select(ndarray::Axis(1), &order))?));
        Ok(Self { points, crs: Some(crs.clone()), ..self }.named(axes, AxisNames::Header))
    }

    /// Brings `coordinates` from those `columns` of another `table` into the sites' system.
    pub(super) fn bring_in(
        &self,
        coordinates: &mut Array2<f64>,
        (table, columns): (&Table, &[usize]),
        context: &Context,
    ) -> Result<()> {
        let Some((axes, ours)) = self.map_axes().zip(self.system()) else { return Ok(()) };
        let source = axes.map(|axis| columns[axis]);
        // Bare latitudes and longitudes are on the datum of the candidates', if those have any.
        let is_bare = table.place.geometry != Some(source) && ours.is_geographic();
        let theirs = table.crs_of(source).filter(|_| !is_bare);
        let fault = |row, why| table.error_in_row(row, why);
        reproject(coordinates, axes, (theirs.as_ref(), &ours), &fault, context)
    }

    /// The values called `name` at `points` in the sites' space, if an overlay has them.
    pub(crate) fn sampled(
        &self,
        name: &str,
        points: &Points,
        context: &Context,
    ) -> Result<Option<Column>> {
        let Some(overlay) = self.overlays.iter().find(|overlay| overlay.has(name)) else {
            return Ok(None);
        };
        let column = overlay.sample(name, &self.positions_of(points, "overlays")?, context)?;
        Ok(Some(Column { name: name.to_owned(), ..column }))
    }

    /// The columns that overlays have for any of `names`, at the sites themselves.
    pub(crate) fn sampled_columns(&self, names: &[&str], context: &Context) -> Result<Vec<Column>> {
        let Some(points) = self.points() else { return Ok(Vec::new()) };
        let distinct = (0..names.len()).filter(|&at| !names[..at].contains(&names[at]));
        distinct.filter_map(|at| self.sampled(names[at], points, context).transpose()).collect()
    }

    /// The sites as a table of points, with the columns that overlays have for any of `names`.
    pub(crate) fn to_table(&self, names: &[&str], context: &Context) -> Result<Table> {
        let points = self.points_for("path")?;
        let axis = |(axis, name)| Column::numbers(name, points.axis(axis).iter().copied());
        let mut others = names.to_vec();
        others.retain(|name| !self.axes.iter().any(|axis| axis == name));
        let columns =
            self.axes.iter().enumerate().map(axis).chain(self.sampled_columns(&others, context)?);
        let place = Georeference {
            geometry: self.map_axes(),
            crs: self.system(),
            grid: self.grid.clone(),
            bare_axes: 0,
        };
        Ok(Table { place, ..Table::new(columns)? })
    }

    /// Their axes and their system, for a message about something that misses them.
    pub(crate) fn whereabouts(&self) -> String {
        let axes = self.map_axes().into_iter().flatten().map(|axis| self.axes[axis].as_str());
        match self.system() {
            Some(crs) => format!("the candidates' {} are in {crs}", listed(axes)),
            None => format!(
                "the candidates' {} are in no known system, which `crs` gives",
                listed(axes)
            ),
        }
    }
}

/// Converts the two columns `axes` of `coordinates` between `systems`, if the first is known.
fn reproject(
    coordinates: &mut Array2<f64>,
    axes: [usize; 2],
    (from, to): (Option<&Crs>, &Crs),
    fault: &dyn Fn(usize, String) -> crate::Error,
    context: &Context,
) -> Result<()> {
    let Some(from) = from.filter(|from| !from.is_same(to)) else { return Ok(()) };
    let [x, y] = axes.map(|axis| coordinates.column(axis).to_vec().into());
    let given = Positions { x, y, crs: Some(from.clone()) };
    let moved = given.in_system(Some(to), context)?;
    if let Some(row) = moved.x.iter().position(|x| x.is_nan()) {
        let (x, y) = (given.x[row], given.y[row]);
        return Err(fault(row, format!("the position {x}, {y} in {from} has no place in {to}")));
    }
    coordinates.column_mut(axes[0]).assign(&aview1(&moved.x));
    coordinates.column_mut(axes[1]).assign(&aview1(&moved.y));
    Ok(())
}
