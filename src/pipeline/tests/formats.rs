//! Workbooks, archives, GIS files and rasters, as tests/fixtures/gis/make.py has other programs write them.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use ndarray::array;

use super::*;

pub(super) const WELLS: [&str; 12] = [
    "wells.csv.gz",
    "wells.csv.xz",
    "wells.parquet",
    "wells.geoparquet",
    "wells.xlsx#Wells",
    "wells.xls",
    "wells.ods",
    "wells.npz",
    "wells.shp",
    "wells.zip",
    "wells.geojson",
    "farm.gpkg#wells",
];
const GRID: &str = "NCOLS 3\nNROWS 2\nXLLCENTER 10\nYLLCENTER 100\nCELLSIZE 5\nNODATA_value -1\n1 -1 0\n4 5,5\n6\n";

/// The row and the column of the elevation's cell that each well is in.
fn well_cells() -> impl Iterator<Item = (f64, f64)> {
    (0..12).map(|row| (f64::from(4 * row), f64::from((90 * (row * 5 % 12) + 7) / 20)))
}

fn farm(candidates: &str, rest: &str) -> String {
    format!("{MODEL}candidates: {{type: file, {candidates}}}\n{rest}")
}

#[test]
fn every_format_gives_the_same_wells_and_prices() {
    let folder = Folder::new().with_farm();
    let expected = Array2::from_shape_fn((12, 2), |(row, axis)| {
        [512_007 + 90 * (row * 5 % 12), 5_320_997 - 80 * row][axis] as f64
    });
    for name in WELLS {
        let id = if name.ends_with("npz") { "" } else { ", id: well" };
        let rest = "crs: EPSG:32632\nconstraints: {cost: {column: price, budget: 9}}";
        let study = folder.study(&farm(&format!("path: '{name}'{id}"), rest));
        assert!((points(&study) - &expected).iter().all(|gap| gap.abs() < 1e-3), "{name}");
        assert_eq!(study.costs.unwrap(), [1.5, 2.5, 3.5, 4.5].repeat(3), "{name}");
        assert_eq!(study.sites.id(11), (!id.is_empty()).then_some("Wé11"), "{name}");
    }
}

#[test]
fn parts_are_chosen_or_listed() {
    let folder = Folder::new().with_farm();
    assert!(folder.warnings(&farm("path: wells.xlsx", "")).contains("read the sheet `Wells`"));
    assert_eq!(folder.study(&farm("path: wells.xlsx, sheet: 2", "")).sites.len(), 12);
    folder.refuses(
        &farm("path: wells.xlsx, sheet: Pits", ""),
        &["no sheet `Pits`", "`About`, `Wells`"],
    );
    folder.refuses(&farm("path: farm.gpkg", ""), &["`wells`", "`zones`", "choose one"]);
    folder.refuses(&farm("path: wells.parquet, sheet: a", ""), &["has no sheets"]);
    folder.refuses(&farm("path: elevation.tif, variable: slope", ""), &["no band `slope`"]);
    folder.refuses(&farm("path: wells.shp", "crs: EPSG:1"), &["line 5", "`crs`", "EPSG:1"]);
}

#[test]
fn a_raster_and_polygons_are_sampled_at_sites_in_a_third_system() {
    let folder = Folder::new().with_farm();
    let priced = |overlay: &str, column: &str| {
        let rest = format!(
            "overlays: {{{column}: '{overlay}'}}\nconstraints: {{cost: {{column: {column}, budget: 999}}}}"
        );
        folder.study(&farm("path: wells.geojson", &rest)).costs.unwrap()
    };
    for (found, (row, column)) in priced("elevation.tif", "height").into_iter().zip(well_cells()) {
        let expected = 400.0 + 0.4 * column + 12.0 * (column / 7.0).sin() * (row / 9.0).cos();
        assert!((found - expected).abs() < 0.051, "{found} is not {expected}");
    }
    let is_east = well_cells().map(|(_, column)| f64::from(column >= 30.0));
    assert_eq!(priced("farm.gpkg#zones", "feature"), Vec::from_iter(is_east));
}

#[test]
fn an_ascii_grid_serves_as_sites_values_bounds_and_exclusion() {
    let folder = Folder::new();
    folder.write("a.asc", GRID).write("sites.csv", "x,y\n99,99\n11,104\n20,105\n14,101\n");
    let study = folder.study(&farm("path: a.asc", "data: {type: file, path: a.asc}"));
    assert_eq!(
        points(&study),
        array![[10., 105.], [20., 105.], [10., 100.], [15., 100.], [20., 100.]]
    );
    assert_eq!(truth(&study), array![[1.0], [0.0], [4.0], [5.5], [6.0]]);
    assert_eq!(folder.study(&farm("path: a.asc, mask: true", "")).sites.len(), 4);
    let excluding = farm("path: sites.csv", "constraints: {exclude: {polygon: a.asc}}");
    assert_eq!(folder.study(&excluding).network.excluded_rows, [1, 3]);
    assert_eq!(
        points(&folder.study(&farm("path: sites.csv", "within: a.asc"))),
        array![[11., 104.], [14., 101.]]
    );

    let priced = farm(
        "path: sites.csv",
        "overlays: {price: a.asc}\nconstraints: {cost: {column: price, budget: 9}}",
    );
    folder.refuses(&priced, &["line 2", "`price`"]);
    assert_eq!(folder.study(&(priced + "\nskip_missing: true")).costs.unwrap(), [1.0, 0.0, 5.5]);
    folder.write("a.asc", GRID.replace("NROWS 2", "NROWS 9000000"));
    folder.refuses(&farm("path: a.asc", ""), &["promises 9000000 rows", "holds 6"]);
}

#[test]
fn a_study_area_is_filled_at_its_spacing() {
    let folder = Folder::new();
    let rings = "[[[1000, 0], [1400, 0], [1000, 410], [1000, 0]], [[1010, 10], [1090, 10], [1050, 90], [1010, 10]]]";
    folder.write("area.json", format!(r#"{{"type": "Polygon", "coordinates": {rings}}}"#));
    // Rows of 1, 2, 3 and 4 centres, less the one in the hole.
    let study = folder.study(&farm("path: area.json, spacing: 100", ""));
    assert_eq!((study.sites.len(), points(&study).row(0).to_vec()), (9, vec![1050.0, 350.0]));
    // The area is 78,800, which takes a spacing of 5.6 for 2,500 sites.
    assert_eq!(folder.study(&farm("path: area.json", "")).sites.spacing, Some(5.0));
    folder.refuses(&farm("path: area.json, spacing: 0.001", ""), &["0.001", "limit of 100000000"]);
    folder
        .refuses(&farm("path: area.json, spacing: 5000", ""), &["no cell's centre", "400 by 410"]);
}

#[test]
fn what_unpacks_to_far_more_than_data_does_is_refused() {
    let mut member = GzEncoder::new(Vec::new(), Compression::best());
    member.write_all(&vec![b'0'; 4_000_000]).unwrap();
    let folder = Folder::new();
    folder.write("a.csv.gz", member.finish().unwrap().repeat(2000));
    folder.refuses(&farm("path: a.csv.gz", ""), &["unpacks to", "300 times its size"]);
}

#[test]
fn damaged_files_never_panic() {
    let folder = Folder::new().with_farm();
    folder.write("a.asc", GRID);
    let others = ["elevation.tif", "a.asc", "farm.gpkg#zones", "field.geojson"];
    let companions = ["wells.dbf", "wells.shx", "wells.prj"].map(|name| ("wells.shp", name));
    let alone = WELLS.into_iter().chain(others).map(|path| (path, path.split('#').next().unwrap()));
    for (path, name) in alone.chain(companions) {
        super::mangled::survives_in(
            &folder,
            name,
            &folder.read(name),
            &farm(&format!("path: '{path}'"), ""),
            150,
        );
    }
}
