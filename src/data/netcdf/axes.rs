//! Finding the variables that say where a variable's cells are.

use netcdf_reader::NcVariable;

use super::packing::text_attribute;
use crate::table::names::{Coordinate, simplify};

/// The coordinates of `variable` among its `siblings`: latitude and longitude, or else x, y and z.
/// Where it has both kinds, `prefer_cartesian` takes the second.
pub(super) fn coordinates_of<'a>(
    variable: &NcVariable,
    siblings: &'a [NcVariable],
    prefer_cartesian: bool,
) -> Vec<(&'static str, &'a NcVariable)> {
    let declared = text_attribute(variable, "coordinates");
    let find = |wanted: Coordinate| {
        let fits = |other: &&NcVariable| {
            let mut dimensions = other.dimensions.iter();
            meaning(other) == Some(wanted) && dimensions.all(|d| variable.dimensions.contains(d))
        };
        let is_declared = |other: &NcVariable| declared.split(' ').any(|name| name == other.name);
        let rank = |other: &&NcVariable| (!is_declared(other), !other.is_coordinate_variable());
        siblings.iter().filter(fits).min_by_key(rank)
    };
    let axes = ["x", "y", "z"].into_iter().enumerate();
    let found = axes.map_while(|(axis, name)| Some((name, find(Coordinate::Cartesian(axis))?)));
    // A single level is no third dimension.
    let cartesian: Vec<_> = found.filter(|&(name, axis)| name != "z" || varies(axis)).collect();
    // Nor does the one place of a whole local grid tell its cells apart.
    let is_better = |&(lat, lon): &(_, _)| {
        cartesian.is_empty() || (!prefer_cartesian && (varies(lat) || varies(lon)))
    };
    match find(Coordinate::Latitude).zip(find(Coordinate::Longitude)).filter(is_better) {
        Some((lat, lon)) => vec![("lat", lat), ("lon", lon)],
        None => cartesian,
    }
}

fn varies(variable: &NcVariable) -> bool {
    variable.shape().iter().any(|&len| len > 1)
}

/// The coordinate that a variable holds, by its units, its standard name, its name or its axis.
fn meaning(variable: &NcVariable) -> Option<Coordinate> {
    let units = simplify(&text_attribute(variable, "units"));
    let direction = units.strip_prefix("degree").map(|rest| rest.trim_start_matches('s'));
    let standard_name = text_attribute(variable, "standard_name");
    match (direction, standard_name.as_str()) {
        (Some("north" | "n"), _) | (_, "latitude") => Some(Coordinate::Latitude),
        (Some("east" | "e"), _) | (_, "longitude") => Some(Coordinate::Longitude),
        (_, "projection_x_coordinate") => Some(Coordinate::Cartesian(0)),
        (_, "projection_y_coordinate") => Some(Coordinate::Cartesian(1)),
        _ => Coordinate::named(&variable.name).or_else(|| {
            Coordinate::named(&text_attribute(variable, "axis"))
                .filter(|&axis| axis != Coordinate::Cartesian(2))
        }),
    }
}
