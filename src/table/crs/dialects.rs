//! ESRI, GDAL and ISO 19162 each have their own names for the projections in WKT.

use proj_core::CrsDef;

/// Those that the parser lacks, and its own for each.
const METHODS: [(&str, &str); 9] = [
    ("Gauss_Kruger", "Transverse_Mercator"),
    ("Albers", "Albers_Equal_Area"),
    ("Albers_Conic_Equal_Area", "Albers_Equal_Area"),
    ("Hotine_Oblique_Mercator_Azimuth_Center", "Hotine_Oblique_Mercator_Variant_B"),
    ("Hotine_Oblique_Mercator_Azimuth_Natural_Origin", "Hotine_Oblique_Mercator_Variant_A"),
    ("Lambert Conic Conformal (1SP)", "Lambert_Conformal_Conic_1SP"),
    ("Lambert Conic Conformal (2SP)", "Lambert_Conformal_Conic_2SP"),
    ("Stereographic_North_Pole", POLAR),
    ("Stereographic_South_Pole", POLAR),
];
const POLAR: &str = "Polar_Stereographic";

/// The first spelling of `text` that is understood, and what it means.
pub(super) fn parse(text: &str) -> (String, Result<CrsDef, String>) {
    let spellings = [Some(text.to_owned()), own_code(text), Some(with_known_method(text))];
    let attempt = |text: String| proj_wkt::parse_crs(&text).map(|parsed| (text, Ok(parsed)));
    let mut failure = String::new();
    for spelling in spellings.into_iter().flatten() {
        match attempt(spelling) {
            Ok(understood) => return understood,
            Err(cause) => failure = cause.to_string(),
        }
    }
    (String::new(), Err(failure))
}

fn with_known_method(wkt: &str) -> String {
    let bracketed = |name: &str| format!("[\"{name}\"");
    let Some((theirs, ours)) = METHODS.iter().find(|(theirs, _)| wkt.contains(&bracketed(theirs)))
    else {
        return wkt.to_owned();
    };
    let wkt = wkt.replace(&bracketed(theirs), &bracketed(ours));
    if *ours == POLAR { wkt.replace("Standard_Parallel_1", "Standard_Parallel") } else { wkt }
}

/// The code that a whole definition ends with, as in `AUTHORITY["EPSG","2154"]]` or `ID["EPSG",2154]]`.
fn own_code(wkt: &str) -> Option<String> {
    let (_, code) = wkt.strip_suffix("]]")?.rsplit_once("[\"EPSG\",")?;
    code.trim_matches(['"', ' ']).parse::<u32>().ok().map(|code| format!("EPSG:{code}"))
}
