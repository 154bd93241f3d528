//! Coordinate systems in the keys of GeoTIFF 1.1 (OGC 19-008r4).

use geotiff_core::{GeoKeyDirectory, GeoKeyValue};

use crate::table::Crs;

const MODEL_TYPE: u16 = 1024;
pub(super) const RASTER_TYPE: u16 = 1025;
const CITATION: u16 = 1026;
const GEOGRAPHIC_CODE: u16 = 2048;
const GEOGRAPHIC_CITATION: u16 = 2049;
const DATUM_CODE: u16 = 2050;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const PRIME_MERIDIAN: u16 = 2061;
const TO_WGS84: u16 = 2062;
const PROJECTED_CODE: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const PROJECTION_CODE: u16 = 3074;
const METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const USER_DEFINED: u16 = 32767;
/// What ESRI and GDAL put before a definition in WKT.
const WKT_MARK: &str = "ESRI PE String = ";

/// PROJ's name for each parameter, and the keys that the methods keep it under.
const PARAMETERS: [(&str, &[u16]); 7] = [
    ("lat_1", &[3078]),
    ("lat_2", &[3079]),
    ("lon_0", &[3080, 3084, 3088, 3095]),
    ("lat_0", &[3081, 3085, 3089]),
    ("x_0", &[3082, 3086, 3090]),
    ("y_0", &[3083, 3087, 3091]),
    ("k_0", &[3092, 3093]),
];

/// The system that the `keys` state, if they state one.
pub(super) fn crs_of(keys: &GeoKeyDirectory) -> Option<Crs> {
    let code = |key| keys.get_short(key).filter(|code| (1..USER_DEFINED).contains(code));
    let model = keys.get_short(MODEL_TYPE).or(keys.get(PROJECTED_CODE).map(|_| 1));
    let citations = || {
        [PROJECTED_CITATION, CITATION, GEOGRAPHIC_CITATION]
            .into_iter()
            .filter_map(|key| keys.get_ascii(key))
    };
    let wkt = citations()
        .find_map(|text| Some(text.split_once(WKT_MARK)?.1.trim_end_matches('|').to_owned()));
    let definition = match (model, code(PROJECTED_CODE), code(GEOGRAPHIC_CODE), wkt) {
        (Some(1), Some(code), ..) | (Some(2) | None, _, Some(code), _) => format!("EPSG:{code}"),
        (.., Some(wkt)) => wkt,
        (Some(1), ..) => {
            projection(keys).unwrap_or_else(|| citations().next().unwrap_or("unnamed").to_owned())
        }
        (Some(2), ..) => {
            datum(keys).map_or("unnamed".to_owned(), |datum| format!("+proj=longlat {datum}"))
        }
        _ => return None,
    };
    Some(Crs::of_file(&definition))
}

/// A projection that the keys spell out, as a PROJ string.
fn projection(keys: &GeoKeyDirectory) -> Option<String> {
    let value = |name: &str| {
        let (_, ids) = PARAMETERS.iter().find(|(known, _)| *known == name)?;
        ids.iter().find_map(|&id| number(keys, id))
    };
    let metres = match keys.get_short(LINEAR_UNIT) {
        None | Some(9001) => 1.0,
        Some(9002) => 0.3048,
        Some(9003) => 1200.0 / 3937.0,
        Some(9036) => 1000.0,
        Some(_) => return None,
    };
    let stated = |names: &[&str]| {
        let pairs = names.iter().filter_map(|name| Some(format!(" +{name}={}", value(name)?)));
        let offsets =
            ["x_0", "y_0"].map(|name| format!(" +{name}={}", value(name).unwrap_or(0.0) * metres));
        String::from_iter(pairs.chain(offsets))
    };
    let method = match (keys.get_short(PROJECTION_CODE), keys.get_short(METHOD)) {
        (Some(code @ 16001..=16060), _) => format!("utm +zone={}", code - 16000),
        (Some(code @ 16101..=16160), _) => format!("utm +zone={} +south", code - 16100),
        (_, Some(1)) => format!("tmerc{}", stated(&["lat_0", "lon_0", "k_0"])),
        (_, Some(8)) => format!("lcc{}", stated(&["lat_0", "lon_0", "lat_1", "lat_2"])),
        (_, Some(9)) => {
            format!("lcc +lat_1={}{}", value("lat_0")?, stated(&["lat_0", "lon_0", "k_0"]))
        }
        (_, Some(10)) => format!("laea{}", stated(&["lat_0", "lon_0"])),
        (_, Some(11)) => format!("aea{}", stated(&["lat_0", "lon_0", "lat_1", "lat_2"])),
        (_, Some(12)) => format!("aeqd{}", stated(&["lat_0", "lon_0"])),
        (_, Some(15)) => match value("lat_0")? {
            pole if pole.abs() == 90.0 => format!("stere{}", stated(&["lat_0", "lon_0", "k_0"])),
            true_scale => format!(
                "stere +lat_0={} +lat_ts={true_scale}{}",
                90_f64.copysign(true_scale),
                stated(&["lon_0"])
            ),
        },
        (_, Some(16)) => format!("sterea{}", stated(&["lat_0", "lon_0", "k_0"])),
        _ => return None,
    };
    Some(format!("+proj={method} {} +to_meter={metres}", datum(keys)?))
}

fn datum(keys: &GeoKeyDirectory) -> Option<String> {
    if number(keys, PRIME_MERIDIAN).is_some_and(|longitude| longitude != 0.0) {
        return None;
    }
    // A datum's code is that of its geographic system plus 2000.
    let code = keys.get_short(GEOGRAPHIC_CODE).filter(|&code| code != USER_DEFINED);
    match code.or(keys.get_short(DATUM_CODE).and_then(|code| code.checked_sub(2000))) {
        Some(4326) => return Some("+datum=WGS84".to_owned()),
        Some(4269) => return Some("+datum=NAD83".to_owned()),
        Some(4267) => return Some("+datum=NAD27".to_owned()),
        Some(4258 | 4283 | 7844) => return Some("+ellps=GRS80 +towgs84=0,0,0".to_owned()),
        _ => {}
    }
    let major = number(keys, SEMI_MAJOR_AXIS)?;
    let flattened = number(keys, INVERSE_FLATTENING)
        .filter(|&inverse| inverse > 0.0)
        .map(|inverse| major - major / inverse);
    let minor = number(keys, SEMI_MINOR_AXIS).or(flattened).unwrap_or(major);
    let shift = keys
        .get_double(TO_WGS84)
        .map(|shift| Vec::from_iter(shift.iter().map(f64::to_string)).join(","));
    Some(format!(
        "+a={major} +b={minor}{}",
        shift.map(|shift| format!(" +towgs84={shift}")).unwrap_or_default()
    ))
}

fn number(keys: &GeoKeyDirectory, id: u16) -> Option<f64> {
    keys.get_double(id)?.first().copied()
}

/// The keys that state `crs`: by its code, or else in WKT.
pub(super) fn keys_of(crs: &Crs) -> GeoKeyDirectory {
    let mut keys = GeoKeyDirectory::new();
    let (model, code_key) =
        if crs.is_geographic() { (2, GEOGRAPHIC_CODE) } else { (1, PROJECTED_CODE) };
    let code =
        crs.epsg().and_then(|code| u16::try_from(code).ok()).filter(|&code| code < USER_DEFINED);
    keys.set(MODEL_TYPE, GeoKeyValue::Short(if code.is_some() { model } else { USER_DEFINED }));
    match (code, crs.wkt()) {
        (Some(code), _) => keys.set(code_key, GeoKeyValue::Short(code)),
        (None, Some(wkt)) => {
            let ascii = wkt.replace(|c: char| !c.is_ascii() || c == '|', "_");
            keys.set(PROJECTED_CITATION, GeoKeyValue::Ascii(format!("{WKT_MARK}{ascii}")));
        }
        (None, None) => {}
    }
    keys
}
