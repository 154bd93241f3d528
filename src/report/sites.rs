//! Sites as rows of CSV and features of GeoJSON.

use std::borrow::Cow;
use std::io::{self, Write};

use serde_json::json;

use super::numbers::exact;
use crate::study::{DesignResult, Network};
use crate::table::names::coordinate_header;
use crate::table::neutralise;

/// Writes a line for each new sensor of each design. Projected ones end in latitude and longitude.
pub(super) fn write_sensors(
    file: &mut dyn Write,
    sites: &Network,
    designs: &[DesignResult],
) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(file);
    let angles = ["lat", "lon"].map(String::from).into_iter().filter(|_| sites.is_projected());
    table.write_record(
        record(["order"], headers(sites), ["design", "k"]).into_iter().chain(angles),
    )?;
    for design in designs {
        let (name, k, rows) =
            (neutralise(&design.name), design.k.to_string(), sites.candidates_of(design));
        let positions = if sites.is_projected() { sites.wgs84(&rows) } else { Vec::new() };
        for (at, &row) in rows.iter().enumerate() {
            let own = record([&(at + 1).to_string()], cells(sites, row), [&name, &k]);
            // Eight decimals are a millimetre.
            let angles = positions
                .get(at)
                .into_iter()
                .flat_map(|[lon, lat]| [format!("{lat:.8}"), format!("{lon:.8}")]);
            table.write_record(own.into_iter().chain(angles))?;
        }
    }
    table.flush()
}

/// Writes a point for each new sensor of each design whose place on the earth is known.
pub(super) fn write_geojson(
    file: &mut dyn Write,
    sites: &Network,
    designs: &[DesignResult],
) -> io::Result<()> {
    let mut features = Vec::new();
    for design in designs {
        let rows = sites.candidates_of(design);
        for ((order, &row), position) in (1_usize..).zip(&rows).zip(sites.wgs84(&rows)) {
            let point =
                position[0].is_finite().then(|| json!({"type": "Point", "coordinates": position}));
            features.push(json!({
                "type": "Feature",
                "geometry": point,
                "properties": {
                    "order": order, "row": sites.numbering.row(row), "id": id(sites, row),
                    "design": design.name, "k": design.k,
                },
            }));
        }
    }
    writeln!(file, "{}", json!({"type": "FeatureCollection", "features": features}))
}

/// A site's id, which is its row where the candidates have none.
pub(super) fn id(sites: &Network, row: usize) -> Cow<'_, str> {
    let number = || sites.numbering.row(row).to_string().into();
    sites.ids.as_ref().map_or_else(number, |ids| ids.get(row).into())
}

fn coordinates(sites: &Network, row: usize) -> Vec<f64> {
    sites.points.as_ref().map(|points| points.point(row)).unwrap_or_default()
}

pub(super) fn headers(sites: &Network) -> Vec<String> {
    let axes = sites.axes.iter().map(|axis| neutralise(&coordinate_header(axis)).into_owned());
    ["row", "id"].map(String::from).into_iter().chain(axes).collect()
}

pub(super) fn cells(sites: &Network, row: usize) -> Vec<String> {
    let keys = [sites.numbering.row(row).to_string(), neutralise(&id(sites, row)).into_owned()];
    keys.into_iter().chain(coordinates(sites, row).into_iter().map(exact)).collect()
}

pub(super) fn record<const N: usize>(
    before: [&str; N],
    site: Vec<String>,
    after: [&str; 2],
) -> Vec<String> {
    before.map(String::from).into_iter().chain(site).chain(after.map(String::from)).collect()
}
