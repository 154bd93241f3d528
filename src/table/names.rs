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
/// Further words for latitude and longitude, as German, French and Spanish files have them.
const OTHER_LATITUDE: [&str; 3] = ["breite", "breitengrad", "latitud"];
const OTHER_LONGITUDE: [&str; 5] = ["laenge", "länge", "laengengrad", "längengrad", "longitud"];
/// Words that may stand beside a coordinate's own and leave it one, as `error` or `velocity` do not.
const NEUTRAL_WORDS: [&str; 35] = [
    "point",
    "loc",
    "location",
    "pos",
    "position",
    "coord",
    "coords",
    "coordinate",
    "site",
    "station",
    "centroid",
    "center",
    "centre",
    "geo",
    "gps",
    "utm",
    "wgs",
    "nad",
    "etrs",
    "dec",
    "decimal",
    "deg",
    "degree",
    "degrees",
    "dd",
    "north",
    "east",
    "measure",
    "va",
    "value",
    "m",
    "km",
    "ft",
    "meters",
    "metres",
];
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
    /// By its usual name, or else by the words in a longer one.
    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::plainly_named(name).or_else(|| Self::described(name))
    }

    /// One word for a coordinate among neutral ones, as in `dec_lat_va`, `POINT_X` or `Xloc`.
    fn described(name: &str) -> Option<Self> {
        let meaning = |word: &str| match word {
            _ if OTHER_LATITUDE.contains(&word) => Some(Self::Latitude),
            _ if OTHER_LONGITUDE.contains(&word) => Some(Self::Longitude),
            _ => Self::plainly_named(word).or_else(|| {
                let (letter, rest) = word.split_at_checked(1)?;
                Self::plainly_named(letter)
                    .filter(|_| rest.len() > 1 && NEUTRAL_WORDS.contains(&rest))
            }),
        };
        let mut words = words_in(without_unit(name));
        // The digits of a datum or a zone say nothing, but those of `x1` do.
        let has_system =
            words.iter().any(|word| ["utm", "wgs", "nad", "etrs"].contains(&word.as_str()));
        words.retain(|word| {
            !(NEUTRAL_WORDS.contains(&word.as_str()) || (has_system && word.parse::<u32>().is_ok()))
        });
        if let [only] = &words[..] { meaning(only) } else { None }
    }

    pub(crate) fn plainly_named(name: &str) -> Option<Self> {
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

    /// What runs the same way in the other kind of system: x for the longitude, and so on.
    pub(crate) fn counterpart(self) -> Option<Self> {
        match self {
            Self::Longitude => Some(Self::Cartesian(0)),
            Self::Latitude => Some(Self::Cartesian(1)),
            Self::Cartesian(axis) => [Self::Longitude, Self::Latitude].get(axis).copied(),
        }
    }

    /// The first of `names` that means this coordinate. A usual name goes before any other.
    pub(crate) fn among(self, names: &[String]) -> Option<usize> {
        self.plainly_among(names)
            .or_else(|| names.iter().position(|name| Self::named(name) == Some(self)))
    }

    pub(crate) fn plainly_among(self, names: &[String]) -> Option<usize> {
        names.iter().position(|name| Self::plainly_named(name) == Some(self))
    }
}

/// In lower case. They end at punctuation, at a capital after a small letter, and around digits.
fn words_in(name: &str) -> Vec<String> {
    let characters: Vec<char> = name.chars().collect();
    let go_together = |a: &char, b: &char| {
        (a.is_numeric() && b.is_numeric())
            || (a.is_alphabetic() && b.is_alphabetic() && !(a.is_lowercase() && b.is_uppercase()))
    };
    let runs = characters.chunk_by(go_together).filter(|run| run[0].is_alphanumeric());
    runs.map(|run| String::from_iter(run).to_lowercase()).collect()
}

/// The one of `names` that is likeliest to head a column of ids.
pub(crate) fn id_among(names: &[String]) -> Option<usize> {
    IDS.iter().find_map(|id| names.iter().position(|name| simplify(name) == *id))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coordinates_are_known_by_their_own_words_only() {
        for name in ["lat", " Latitude ", "LAT_DD", "Latitude (°N)", "decimalLatitude"] {
            assert_eq!(Coordinate::named(name), Some(Coordinate::Latitude), "{name}");
        }
        for name in ["lng", "long", "Longitude", "lon_deg"] {
            assert_eq!(Coordinate::named(name), Some(Coordinate::Longitude), "{name}");
        }
        assert_eq!(Coordinate::named("Northing [m]"), Some(Coordinate::Cartesian(1)));
        for name in [
            "latency",
            "longevity",
            "plate",
            "lat_error",
            "xy",
            "x1",
            "x_velocity",
            "xm",
            "lat_lon",
        ] {
            assert_eq!(Coordinate::named(name), None, "{name}");
        }
    }
}
