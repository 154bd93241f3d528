//! Finding the variables that say where a variable's cells are.

use std::collections::HashSet;

use ndarray::ArrayD;
use netcdf_reader::NcVariable;

use super::packing::text_attribute;
use super::source::{Source, Variable};
use crate::table::names::{Coordinate, simplify};

/// The coordinates of `variable` in its `source`: latitude and longitude, or else x, y and z.
/// Where it has both kinds, `prefer_cartesian` takes the second.
pub(super) fn coordinates_of<'a>(
    variable: &Variable,
    source: &'a Source,
    prefer_cartesian: bool,
) -> Vec<(&'static str, &'a Variable)> {
    let (mut all, mut names) = (source.nearest_first(variable), HashSet::new());
    let declared = text_attribute(variable, "coordinates");
    // A nearer variable hides those of its name, unless their path is given.
    all.retain(|other| {
        names.insert(&other.name)
            || (declared.contains('/') && variable.refers_to("coordinates", other))
    });
    let is_near =
        |other: &&Variable| other.is_around(variable) || variable.refers_to("coordinates", other);
    let near = Vec::from_iter(all.iter().copied().filter(is_near));
    let mut found =
        [near, all].into_iter().map(|siblings| among(&siblings, variable, prefer_cartesian));
    found.find(|axes| !axes.is_empty()).unwrap_or_default()
}

fn among<'a>(
    siblings: &[&'a Variable],
    variable: &Variable,
    prefer_cartesian: bool,
) -> Vec<(&'static str, &'a Variable)> {
    let find = |wanted: Coordinate| {
        let is_declared = |other: &Variable| variable.refers_to("coordinates", other);
        let fits = |other: &&Variable| {
            // A `z` is as often a height that was measured, unless the file or a list of points has it.
            let is_listed = other.ndim() == 1 && other.name != variable.name;
            let is_place = wanted != Coordinate::Cartesian(2) || is_declared(other) || is_listed;
            let mut dimensions = other.dimensions.iter();
            meaning(other) == Some(wanted)
                && is_place
                && dimensions.all(|d| variable.dimensions.contains(d))
        };
        let rank = |other: &&Variable| (!is_declared(other), !other.is_coordinate_variable());
        siblings.iter().copied().filter(fits).min_by_key(rank)
    };
    let axes = ["x", "y", "z"].into_iter().enumerate();
    let found = axes.map_while(|(axis, name)| Some((name, find(Coordinate::Cartesian(axis))?)));
    // A single level is no third dimension.
    let cartesian: Vec<_> = found.filter(|&(name, axis)| name != "z" || varies(axis)).collect();
    // Nor does the one place of a whole local grid tell its cells apart.
    let is_better = |&(lat, lon): &(&Variable, &Variable)| {
        cartesian.is_empty() || (!prefer_cartesian && (varies(lat) || varies(lon)))
    };
    match find(Coordinate::Latitude).zip(find(Coordinate::Longitude)).filter(is_better) {
        Some((lat, lon)) => vec![("lat", lat), ("lon", lon)],
        None => cartesian,
    }
}

/// The `values` of a coordinate `variable` in degrees north or east, if it is an angle.
pub(super) fn normalise(variable: &NcVariable, values: &mut ArrayD<f64>) {
    /// What unpacking in single precision can put a pole off by.
    const ROUNDING: f64 = 1e-4;
    let (units, meaning) = (simplify(&text_attribute(variable, "units")), meaning(variable));
    if !matches!(meaning, Some(Coordinate::Latitude | Coordinate::Longitude)) {
        return;
    }
    if ["rad", "radian", "radians"].contains(&units.as_str()) {
        values.mapv_inplace(f64::to_degrees);
    } else if ["west", "south", "degreew", "degreesw"].iter().any(|end| units.ends_with(end)) {
        values.mapv_inplace(|angle| 0.0 - angle);
    }
    if meaning == Some(Coordinate::Latitude) {
        values.mapv_inplace(|angle| {
            if angle.abs() < 90.0 + ROUNDING { angle.clamp(-90.0, 90.0) } else { angle }
        });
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
        // A rotated pole's angles are no positions on the globe.
        (_, "grid_longitude") => Some(Coordinate::Cartesian(0)),
        (_, "grid_latitude") => Some(Coordinate::Cartesian(1)),
        (Some("north" | "n" | "south"), _) | (_, "latitude") => Some(Coordinate::Latitude),
        (Some("east" | "e" | "west" | "w"), _) | (_, "longitude") => Some(Coordinate::Longitude),
        (_, "projection_x_coordinate") => Some(Coordinate::Cartesian(0)),
        (_, "projection_y_coordinate") => Some(Coordinate::Cartesian(1)),
        _ => Coordinate::plainly_named(&variable.name).or_else(|| {
            Coordinate::plainly_named(&text_attribute(variable, "axis"))
                .filter(|&axis| axis != Coordinate::Cartesian(2))
        }),
    }
}
