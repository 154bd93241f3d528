//! Network as rows of CSV and features of GeoJSON.

use std::borrow::Cow;
use std::io::{self, Write};

use serde_json::json;

use super::numbers::exact;
use crate::study::{DesignResult, Network};
use crate::table::names::coordinate_header;
use crate::table::neutralise;

/// Writes a line for each new sensor of each design.
pub(super) fn write_sensors(
    file: &mut dyn Write,
    sites: &Network,
    designs: &[DesignResult],
) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(file);
    table.write_record(record(["order"], headers(sites), ["design", "k"]))?;
    for design in designs {
        let (name, k) = (neutralise(&design.name), design.k.to_string());
        for (order, &row) in (1_usize..).zip(&design.indices) {
            table.write_record(record([&order.to_string()], cells(sites, row), [&name, &k]))?;
        }
    }
    table.flush()
}

/// Writes a point for each new sensor of each design. The sites are geographic.
pub(super) fn write_geojson(
    file: &mut dyn Write,
    sites: &Network,
    designs: &[DesignResult],
) -> io::Result<()> {
    let mut features = Vec::new();
    for design in designs {
        for (order, &row) in (1_usize..).zip(&design.indices) {
            let [latitude, longitude] = coordinates(sites, row)[..] else { continue };
            let turns = if longitude.abs() > 180.0 { (longitude / 360.0).round() } else { 0.0 };
            features.push(json!({
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": [longitude - 360.0 * turns, latitude]},
                "properties": {
                    "order": order, "row": row, "id": id(sites, row),
                    "design": design.name, "k": design.k,
                },
            }));
        }
    }
    writeln!(file, "{}", json!({"type": "FeatureCollection", "features": features}))
}

/// A site's id, which is its row where the candidates have none.
pub(super) fn id(sites: &Network, row: usize) -> Cow<'_, str> {
    sites.ids.as_ref().map_or_else(|| row.to_string().into(), |ids| ids.get(row).into())
}

fn coordinates(sites: &Network, row: usize) -> Vec<f64> {
    sites.points.as_ref().map(|points| points.point(row)).unwrap_or_default()
}

pub(super) fn headers(sites: &Network) -> Vec<String> {
    let axes = sites.axes.iter().map(|axis| neutralise(&coordinate_header(axis)).into_owned());
    ["row", "id"].map(String::from).into_iter().chain(axes).collect()
}

pub(super) fn cells(sites: &Network, row: usize) -> Vec<String> {
    let keys = [row.to_string(), neutralise(&id(sites, row)).into_owned()];
    keys.into_iter().chain(coordinates(sites, row).into_iter().map(exact)).collect()
}

pub(super) fn record<const N: usize>(
    before: [&str; N],
    site: Vec<String>,
    after: [&str; 2],
) -> Vec<String> {
    before.map(String::from).into_iter().chain(site).chain(after.map(String::from)).collect()
}
