//! Finding a table's columns by the names that people give them.

use std::collections::HashMap;

use super::Table;
use super::names::{Coordinate, id_among, simplify, without_unit};
use crate::Result;
use crate::words::{listed, quoted, suggestion};

impl Table {
    /// The header's names. Without a header there are none.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub(crate) fn width(&self) -> usize {
        self.numeric.len()
    }

    /// A name that [`Table::column`] finds `column` by: its own, or else its position.
    pub(crate) fn name(&self, column: usize) -> String {
        let name = self.names().get(column).filter(|name| !name.is_empty());
        name.cloned().unwrap_or_else(|| column.to_string())
    }

    /// The column called `name`, or at that position, counted from 0.
    pub(crate) fn column(&self, name: &str) -> Result<usize> {
        let position = || name.parse().ok().filter(|&position| position < self.width());
        self.find(name)?.or_else(position).ok_or_else(|| self.no_such_column(name))
    }

    /// [`Table::column`] for each of `names`.
    pub(crate) fn columns(&self, names: &[String]) -> Result<Vec<usize>> {
        // A matrix of snapshots has thousands of names, too many to search for one by one.
        let mut exact = HashMap::new();
        for (column, name) in self.names().iter().enumerate() {
            exact.entry(name).and_modify(|only| *only = None).or_insert(Some(column));
        }
        let column = |name: &String| {
            exact.get(name).copied().flatten().map_or_else(|| self.column(name), Ok)
        };
        // The command line cuts its lists at every comma, also within a name such as `X, m`.
        let (mut columns, mut rest) = (Vec::new(), names);
        while let Some(name) = rest.first() {
            let rejoined =
                |count: usize| Some((count, (*exact.get(&rest.get(..count)?.join(","))?)?));
            let whole = (2..=3).filter(|_| !exact.contains_key(name)).find_map(rejoined);
            let (count, found) = whole.map_or_else(|| column(name).map(|found| (1, found)), Ok)?;
            columns.push(found);
            rest = &rest[count..];
        }
        Ok(columns)
    }

    /// The column called `name`: exactly so, or else but for case, punctuation, a unit, or being
    /// another word for the same coordinate.
    pub(crate) fn find(&self, name: &str) -> Result<Option<usize>> {
        self.find_as(name, false)
    }

    /// [`find`](Self::find), for the `name` of an axis of the sites.
    pub(crate) fn find_axis(&self, name: &str) -> Result<Option<usize>> {
        self.find_as(name, true)
    }

    fn find_as(&self, name: &str, is_axis: bool) -> Result<Option<usize>> {
        let (simple, coordinate) = (simplify(name), Coordinate::named(name));
        // A missing `z_value` is likelier to be a reading than to mean the column `z`.
        let coordinate =
            coordinate.filter(|_| is_axis || Coordinate::plainly_named(name).is_some());
        // In a number the punctuation matters.
        let has_letters = simple.contains(char::is_alphabetic);
        let likenesses: [&dyn Fn(&str) -> bool; 6] = [
            &|other| other == name.trim(),
            &|other| other.to_lowercase() == name.trim().to_lowercase(),
            &|other| has_letters && simplify(other) == simple,
            &|other| has_letters && simplify(without_unit(other)) == simple,
            &|other| coordinate.is_some() && Coordinate::plainly_named(other) == coordinate,
            &|other| coordinate.is_some() && Coordinate::named(other) == coordinate,
        ];
        for is_like in likenesses {
            let mut matches = (0..self.names().len()).filter(|&at| is_like(&self.names()[at]));
            match (matches.next(), matches.next()) {
                (None, _) => {}
                (Some(only), None) => return Ok(Some(only)),
                (Some(first), Some(second)) => {
                    let name = quoted(name);
                    return Err(self.error(format!(
                        "columns {first} and {second} (counted from 0) are both called {name}; \
                         rename one, or give its position"
                    )));
                }
            }
        }
        Ok(None)
    }

    fn no_such_column(&self, name: &str) -> crate::Error {
        let names = || self.names().iter().map(String::as_str);
        let known = if self.names().is_empty() {
            format!("The table has no header, so give a position from 0 to {}", self.width() - 1)
        } else {
            format!("{}The columns are {}", suggestion(name, names()), listed(names()))
        };
        let is_map = [".tif", ".tiff", ".asc", ".shp", ".gpkg", ".geojson"]
            .iter()
            .any(|end| name.ends_with(end));
        let as_file = is_map.then_some(
            "A column comes from another file through `overlays`, and that file must exist",
        );
        let doubt = as_file
            .or(self.cells.doubt_about_names())
            .map(|why| format!(". {why}"))
            .unwrap_or_default();
        self.error(format!("there is no column {}: {known}{doubt}", quoted(name)))
    }

    /// Whether the first column is the unnamed index that R and pandas write.
    pub(crate) fn has_index(&self) -> bool {
        self.names().first().is_some_and(|name| ["", "Unnamed: 0", "...1"].contains(&name.as_str()))
    }

    /// The column whose name suggests that it holds ids.
    pub(crate) fn id_column(&self) -> Option<usize> {
        id_among(self.names())
    }

    pub(crate) fn is_numeric(&self, column: usize) -> bool {
        self.numeric[column]
    }

    /// The columns that hold numbers, other than an index or ids.
    pub(crate) fn numeric_columns(&self) -> Vec<usize> {
        let id = self.id_column();
        let is_unnamed = |column: usize| self.names().get(column).is_some_and(String::is_empty);
        let columns = usize::from(self.has_index())..self.width();
        columns.filter(|&at| self.is_numeric(at) && Some(at) != id && !is_unnamed(at)).collect()
    }

    /// [`Table::numeric_columns`], without those called by one of `names`.
    pub(crate) fn numeric_columns_without(&self, names: &[&str]) -> Vec<usize> {
        let taken: Vec<usize> = names.iter().filter_map(|name| self.column(name).ok()).collect();
        self.numeric_columns().into_iter().filter(|column| !taken.contains(column)).collect()
    }

    /// The columns of its geometry, or those named as latitude and longitude, or else as x, y and z.
    /// Usual names go before longer ones, of which it takes two to be believed.
    pub(crate) fn coordinate_columns(&self) -> Option<Vec<usize>> {
        if self.place.bare_axes > 0 {
            return Some(Vec::from_iter(0..self.place.bare_axes));
        }
        if let Some([x, y]) = self.place.geometry {
            let is_geographic = Coordinate::named(&self.name(y)) == Some(Coordinate::Latitude);
            return Some(if is_geographic { vec![y, x] } else { vec![x, y] });
        }
        let by = |among: fn(Coordinate, &[String]) -> Option<usize>| {
            let find = |coordinate| among(coordinate, self.names());
            if let Some((lat, lon)) = find(Coordinate::Latitude).zip(find(Coordinate::Longitude)) {
                return Some(vec![lat, lon]);
            }
            find(Coordinate::Cartesian(0))?;
            Some(Vec::from_iter((0..3).filter_map(|axis| find(Coordinate::Cartesian(axis)))))
        };
        by(Coordinate::plainly_among)
            .or_else(|| by(Coordinate::among).filter(|found| found.len() > 1))
    }
}
