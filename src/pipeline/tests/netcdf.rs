use ndarray::array;

use super::*;

const NAN: f64 = f64::NAN;
const LAYOUTS: [&str; 11] = [
    "plain",
    "fill",
    "missing",
    "unwritten",
    "both",
    "packed_range",
    "plain_range",
    "unsigned",
    "level_of_one",
    "curvilinear",
    "stations",
];

pub(super) fn fixtures() -> [String; 2] {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/netcdf");
    ["classic", "hdf5"].map(|name| format!("{folder}/{name}.nc"))
}

fn conventions() -> String {
    fixtures()[0].replace("classic", "conventions")
}

pub(super) fn layouts() -> String {
    fixtures()[0].replace("classic", "layouts")
}

fn source(path: &str, variable: &str) -> String {
    format!("type: netcdf, path: '{path}', variable: {variable}")
}

#[test]
fn every_packing_and_layout_gives_the_same_cells_and_values() {
    let cells = array![[10.0, 0.0], [10.0, 270.0], [-10.0, 0.0], [-10.0, 90.0], [-10.0, 270.0]];
    let values = array![[10.0, 110.0], [12.7, 112.7], [-10.0, NAN], [-9.1, 90.9], [-7.3, 92.7]];
    let [classic, hdf5] = fixtures().map(|path| (path, &LAYOUTS[..]));
    for (path, variables) in [
        classic,
        hdf5,
        (conventions(), &["repeated/v", "units/v", "ranges/v", "ranges/large"]),
        (layouts(), &["swath", "data/undeclared", "packed_series", "mixed_series"]),
    ] {
        for variable in variables {
            let source = source(&path, variable);
            let study = Folder::new()
                .study(&format!("{GLOBE}candidates: {{{source}}}\ndata: {{{source}}}"));
            assert_eq!(points(&study), cells, "{source}");
            assert_close(truth(&study), &values);
        }
    }
}

#[test]
fn a_rotated_grid_is_plain_and_a_measured_z_is_no_coordinate() {
    for variable in ["rotated/v", "rotated/z"] {
        let study = Folder::new()
            .study(&format!("{MODEL}candidates: {{{}}}", source(&conventions(), variable)));
        assert_eq!(study.sites.axes, ["x", "y"]);
        assert_eq!(
            (points(&study).nrows(), points(&study).row(1).to_vec()),
            (5, vec![270.0, 10.0])
        );
    }
}

#[test]
fn cells_keep_the_files_order_and_a_mask_drops_zeros() {
    for path in fixtures() {
        let cells = |keys: &str| {
            points(&Folder::new().study(&format!("{MODEL}candidates: {{{}}}", source(&path, keys))))
        };
        let by_longitude = array![[10., 0.], [-10., 0.], [-10., 90.], [10., 270.], [-10., 270.]];
        assert_eq!(cells("turned"), by_longitude);
        assert_eq!(cells("mask").nrows(), 6);
        let unmasked = format!("{MODEL}candidates: {{{}}}", source(&conventions(), "rotated/mask"));
        assert!(Folder::new().warnings(&unmasked).contains("holds only 0 and 1"));
        assert_eq!(cells("mask, mask: true"), array![[10.0, 0.0], [10.0, 270.0], [-10.0, 270.0]]);
    }
}

#[test]
fn an_enumeration_serves_as_a_mask_and_as_a_cost() {
    let study = Folder::new()
        .study(&format!("{GLOBE}candidates: {{{}, mask: true}}", source(&layouts(), "surface")));
    assert_eq!(points(&study), array![[10.0, 0.0], [10.0, 270.0], [-10.0, 270.0]]);
    let priced = |column: &str| {
        format!(
            "{GLOBE}candidates: {{{}}}\nconstraints: {{cost: {{column: {column}, budget: 1}}}}",
            source(&layouts(), "swath")
        )
    };
    assert_eq!(Folder::new().study(&priced("surface")).costs.unwrap(), [1.0, 1.0, 0.0, 0.0, 1.0]);
    Folder::new().refuses(&priced("undeclared"), &["must be one map", "2 snapshots"]);
}

#[test]
fn values_are_matched_by_coordinates_in_either_longitude_convention() {
    let folder = Folder::new();
    folder
        .write("on.csv", "lng,lat\n-90,-10\n90,10\n360,10\n")
        .write("off.csv", "lat,lon\n10,-1\n");
    for path in fixtures() {
        let pipeline = |table: &str, keys: &str| {
            format!(
                "{MODEL}candidates: {{type: csv, path: {table}, columns: [lon, lat]}}\ndata: {{{}}}",
                source(&path, keys)
            )
        };
        let expected = array![[-7.3, 92.7], [NAN, NAN], [10.0, 110.0]];
        assert_close(truth(&folder.study(&pipeline("on.csv", "turned"))), &expected);
        assert!(folder.warnings(&pipeline("on.csv", "turned")).contains("2 of the 6 readings"));
        folder
            .refuses(&pipeline("off.csv", "plain"), &["no cell lies at candidate 0", "tolerance"]);
        let near = folder.study(&pipeline("off.csv", "plain, tolerance: 2"));
        assert_close(truth(&near), &array![[10.0, 110.0]]);
    }
}

#[test]
fn projected_candidates_find_the_files_x_and_y() {
    for path in fixtures() {
        let candidates = "candidates: {type: list, points: [[1000, 500]]}";
        let yaml = format!("{MODEL}{candidates}\ndata: {{{}}}", source(&path, "curvilinear"));
        assert_close(truth(&Folder::new().study(&yaml)), &array![[-7.3, 92.7]]);
    }
}

#[test]
fn a_variable_in_a_group_uses_the_coordinates_around_it() {
    let source = source(&fixtures()[1], "model/plain");
    let study =
        Folder::new().study(&format!("{MODEL}candidates: {{{source}}}\ndata: {{{source}}}"));
    assert_eq!(truth(&study).row(0), array![-10.0, -110.0]);
}

#[test]
fn faults_are_named() {
    let folder = Folder::new();
    let pipeline =
        |path: &str, name: &str| format!("{MODEL}candidates: {{{}}}", source(path, name));
    for path in fixtures() {
        folder
            .refuses(&pipeline(&path, "plane"), &["no variable `plane`", "did you mean `plain`?"]);
        folder.refuses(&pipeline(&path, "two_depths"), &["varies along `time`, `depth`"]);
    }
    // The number of records follows the signature.
    let mut bytes = std::fs::read(&fixtures()[0]).unwrap();
    bytes[4..8].copy_from_slice(&2_000_000_000u32.to_be_bytes());
    folder
        .write("long.nc", bytes)
        .refuses(&pipeline("long.nc", "plain"), &["long.nc", "2000000000"]);
    folder.write("text.nc", "x,y\n1,2\n").refuses(&pipeline("text.nc", "x"), &["as NetCDF"]);
}

/// The figures come from an independent reading in Python.
#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn noaa_sea_temperatures_survive_their_unconventional_valid_range() {
    let data = source(&real("oisst/sst.ltm.1971-2000.nc"), "sst");
    let mask = source(&real("oisst/lsmask.nc"), "mask, mask: true");
    let study = Folder::new().study(&format!("{MODEL}candidates: {{{mask}}}\ndata: {{{data}}}"));
    assert_eq!(truth(&study).dim(), (44_219, 12));
    let february = truth(&study).column(1).to_owned();
    let (min, max) = february.fold((NAN, NAN), |(min, max), &x| (min.min(x), max.max(x)));
    assert_close(
        array![[february.mean().unwrap(), min, max]].view(),
        &array![[13.65563, -1.81, 30.5]],
    );

    let table =
        format!("{MODEL}candidates: {{type: csv, path: '{}'}}", real("oisst/sea_points.csv"));
    assert_eq!(points(&Folder::new().study(&table)), points(&study));

    let ersst = source(&real("ersst/sst.mnmean.nc"), "sst");
    let study = Folder::new().study(&format!("{MODEL}candidates: {{{ersst}}}\ndata: {{{ersst}}}"));
    assert_eq!(truth(&study).dim(), (10_988, 128));
    assert!(truth(&study).iter().all(|value| value.is_finite()));
}
