//! Names as people type them: loose matches, and coordinates and ids by name.

const LATITUDE: [&str; 6] = ["lat", "latitude", "lats", "navlat", "decimallatitude", "xlat"];
const LONGITUDE: [&str; 8] =
    ["lon", "longitude", "lng", "long", "lons", "navlon", "decimallongitude", "xlong"];
/// What may follow either, as in `lat_dd` or `Longitude (°E)`.
const ANGLE_UNITS: [&str; 12] = [
    "",
    "deg",
    "degree",
    "degrees",
    "dd",
    "n",
    "e",
    "degn",
    "dege",
    "degreesnorth",
    "degreeseast",
    "wgs84",
];
const CARTESIAN: [&[&str]; 3] =
    [&["x", "easting", "xcoord"], &["y", "northing", "ycoord"], &["z", "zcoord"]];
const IDS: [&str; 8] =
    ["id", "stationid", "siteid", "sensorid", "station", "site", "name", "sensor"];

/// The columns that the CSV files of a run or a prediction have beside the coordinates.
pub(crate) const OWN_COLUMNS: [&str; 7] = ["order", "row", "id", "design", "k", "mean", "std"];

/// The name of an axis in those files, where it must not be taken for one of their own columns.
pub(crate) fn coordinate_header(axis: &str) -> String {
    let is_taken = OWN_COLUMNS.iter().any(|own| own.eq_ignore_ascii_case(axis));
    if is_taken { format!("{axis}_coordinate") } else { axis.to_owned() }
}

/// The letters and digits of a name, in lower case.
pub(crate) fn simplify(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// A name without the unit in brackets that follows it.
pub(crate) fn without_unit(name: &str) -> &str {
    name.split(['(', '[', '（']).next().unwrap_or(name)
}

/// A coordinate that is known by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coordinate {
    Latitude,
    Longitude,
    /// x, y or z, as 0, 1 or 2.
    Cartesian(usize),
}

impl Coordinate {
    pub(crate) fn named(name: &str) -> Option<Self> {
        let name = simplify(without_unit(name));
        let is_angle = |stems: &[&str]| {
            let mut units = stems.iter().filter_map(|stem| name.strip_prefix(stem));
            units.any(|unit| ANGLE_UNITS.contains(&unit))
        };
        if is_angle(&LATITUDE) {
            Some(Self::Latitude)
        } else if is_angle(&LONGITUDE) {
            Some(Self::Longitude)
        } else {
            CARTESIAN.iter().position(|names| names.contains(&&*name)).map(Self::Cartesian)
        }
    }

    /// The first of `names` that means this coordinate.
    pub(crate) fn among(self, names: &[String]) -> Option<usize> {
        names.iter().position(|name| Self::named(name) == Some(self))
    }
}

/// The one of `names` that is likeliest to head a column of ids.
pub(crate) fn id_among(names: &[String]) -> Option<usize> {
    IDS.iter().find_map(|id| names.iter().position(|name| simplify(name) == *id))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coordinates_are_known_by_their_usual_names_only() {
        for name in ["lat", " Latitude ", "LAT_DD", "Latitude (°N)", "decimalLatitude"] {
            assert_eq!(Coordinate::named(name), Some(Coordinate::Latitude), "{name}");
        }
        for name in ["lng", "long", "Longitude", "lon_deg"] {
            assert_eq!(Coordinate::named(name), Some(Coordinate::Longitude), "{name}");
        }
        assert_eq!(Coordinate::named("Northing [m]"), Some(Coordinate::Cartesian(1)));
        for name in ["latency", "longevity", "plate", "lat_error", "xy"] {
            assert_eq!(Coordinate::named(name), None, "{name}");
        }
    }
}
