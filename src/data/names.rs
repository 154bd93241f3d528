//! Names as people type them: loose matches, coordinates by name, and suggestions.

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
pub(super) fn without_unit(name: &str) -> &str {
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

/// "did you mean `x`? " for the nearest of `known`, or nothing if none is near.
pub(crate) fn suggestion<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let typed: String = typed.to_lowercase().chars().take(64).collect();
    let likeness = |name: &str| {
        let name: String = name.to_lowercase().chars().take(64).collect();
        let edits = strsim::normalized_damerau_levenshtein(&typed, &name);
        let is_part =
            name.len().min(typed.len()) > 2 && (name.contains(&typed) || typed.contains(&name));
        if is_part { 0.5 + edits / 2.0 } else { edits }
    };
    let scored = known.into_iter().map(|name| (likeness(name), name));
    let nearest = scored.filter(|(score, _)| *score >= 0.5).min_by(|a, b| b.0.total_cmp(&a.0));
    nearest.map(|(_, name)| format!("did you mean `{name}`? ")).unwrap_or_default()
}

/// The first few of `names`, for a message.
pub(crate) fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 24;
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(SHOWN).map(quoted).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// Text from a file, short and safe enough for a terminal.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 60;
    let printable =
        |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
    let shown: String = text.chars().take(SHOWN).map(printable).collect();
    format!("`{shown}{}`", if text.chars().nth(SHOWN).is_some() { "…" } else { "" })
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

    #[test]
    fn only_near_names_are_suggested() {
        let known = ["signal_std", "length_scale", "nu"];
        assert_eq!(suggestion("lenghtscale", known), "did you mean `length_scale`? ");
        assert_eq!(suggestion("signal", known), "did you mean `signal_std`? ");
        assert_eq!(suggestion("colour", known), "");
    }
}
