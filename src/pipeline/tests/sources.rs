use std::f64::consts::TAU;

use ndarray::array;

use super::*;

const NAN: f64 = f64::NAN;
const TABLE: &str = "candidates: {type: csv, path: sites.csv}\n";

#[test]
fn a_grid_includes_its_ends_and_runs_along_its_last_axis() {
    let grid = |keys: &str| format!("{MODEL}candidates: {{type: grid, {keys}}}");
    let folder = Folder::new();
    let study = folder.study(&grid("lower: [0, -1], upper: [0.3, 1], points: [2, 3]"));
    let expected = array![[0., -1.], [0., 0.], [0., 1.], [0.3, -1.], [0.3, 0.], [0.3, 1.]];
    assert_eq!(points(&study), expected);
    folder.refuses(&grid("lower: [0], upper: [-1], points: [2]"), &["line 4", "`upper`", "-1"]);
    folder.refuses(&grid("lower: [.nan], upper: [1], points: [2]"), &["`lower`", "NaN"]);
    folder.refuses(&grid("lower: [0, 0], upper: [1, 1], points: [2]"), &["`points`", "2 axes"]);
    folder.refuses(&grid("lower: [0, 0], upper: [1, 1], points: [1e10, 1e10]"), &["limit"]);
    folder.refuses(&grid("lower: [0, 0], upper: [1, 1], points: [1e4, 1e4]"), &["memory limit"]);
    let zeros = format!("{:?}", [0; 1001]);
    folder.refuses(
        &grid(&format!("lower: {zeros}, upper: {zeros}, points: {:?}", [1; 1001])),
        &["1001 dimensions"],
    );
}

#[test]
fn a_latin_hypercube_has_one_point_in_each_stratum_and_follows_the_seed() {
    let sample = |seed: u64| {
        let keys = "type: latin_hypercube, lower: [0, 100], upper: [50, 150], n: 50";
        points(&Folder::new().study(&format!("{MODEL}seed: {seed}\ncandidates: {{{keys}}}")))
    };
    let strata = sample(1).mapv(|x| x as usize % 100);
    assert_ne!(strata.column(0), strata.column(1));
    for column in strata.columns() {
        assert!((0..50).all(|stratum| column.iter().any(|&found| found == stratum)));
    }
    assert_eq!(sample(1), sample(1));
    assert_ne!(sample(1), sample(2));
}

#[test]
fn npy_is_read_in_every_type_and_order() {
    let (by_row, by_column) = ([1u8, 2, 3, 4, 5, 6], [1u8, 3, 5, 2, 4, 6]);
    let files = [
        npy("<f8", false, "(3, 2)", by_row.map(f64::from).map(f64::to_le_bytes).concat()),
        npy(">f8", true, "(3, 2)", by_column.map(f64::from).map(f64::to_be_bytes).concat()),
        npy("<f4", true, "(3, 2)", by_column.map(f32::from).map(f32::to_le_bytes).concat()),
        npy(">i2", false, "(3, 2)", by_row.map(i16::from).map(i16::to_be_bytes).concat()),
        npy("<i8", false, "(3, 2)", by_row.map(i64::from).map(i64::to_le_bytes).concat()),
        npy(">u4", true, "(3, 2)", by_column.map(u32::from).map(u32::to_be_bytes).concat()),
        npy("|u1", false, "(3, 2)", by_row),
    ];
    let (folder, pipeline) =
        (Folder::new(), format!("{MODEL}candidates: {{type: npy, path: a.npy}}"));
    for file in files {
        let study = folder.write("a.npy", file).study(&pipeline);
        assert_eq!(points(&study), array![[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]]);
    }
    let column = folder.write("a.npy", npy_of("(2,)", &[7.0, 8.0])).study(&pipeline);
    assert_eq!(points(&column), array![[7.0], [8.0]]);

    let faults = [
        (npy_of("(99999999999, 99999999999)", &[1.0]), "but the file holds 8"),
        (npy_of("(1, 1, 1)", &[1.0]), "1 or 2 dimensions"),
        (npy_of("(2,)", &[1.0, NAN]), "row 1"),
        (npy_of(&"(".repeat(900), &[]), "records"),
        (npy("<c16", false, "(1,)", [0; 16]), "`<c16`"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff{".to_vec(), "the header claims"),
    ];
    for (file, expected) in faults {
        folder.write("a.npy", file).refuses(&pipeline, &["a.npy", expected]);
    }
}

#[test]
fn latitude_comes_first_for_a_geographic_kernel_only() {
    let folder = Folder::new();
    folder.write("sites.csv", "depth,Longitude,Latitude\n7,120,10\n");
    let swapped = "candidates: {type: csv, path: sites.csv, columns: [lon, lat]}";
    assert_eq!(points(&folder.study(&format!("{GLOBE}{TABLE}"))), array![[10.0, 120.0]]);
    assert_eq!(points(&folder.study(&format!("{GLOBE}{swapped}"))), array![[10.0, 120.0]]);
    let flat = folder.study(&format!("{MODEL}{swapped}"));
    assert_eq!(points(&flat), array![[120.0, 10.0]]);
    assert!(flat.network.geographic);
    assert_eq!(flat.network.points.unwrap().point(0), [10.0, 120.0]);

    folder.write("sites.csv", "a,b\n10,20\n\n120,10\n");
    folder.refuses(&format!("{GLOBE}{TABLE}"), &["sites.csv, line 4", "120", "swapped"]);
}

#[test]
fn default_coordinates_leave_out_an_index_ids_and_columns_in_other_use() {
    let folder = Folder::new();
    folder.write("sites.csv", ",id,u,price,v,note\n0,5,1,9,2,a\n1,6,3,9,4,b\n");
    let pipeline = format!("{MODEL}{TABLE}constraints: {{cost: {{column: price, budget: 9}}}}");
    assert_eq!(points(&folder.study(&pipeline)), array![[1.0, 2.0], [3.0, 4.0]]);
    assert!(folder.warnings(&pipeline).contains("took `u`, `v` as coordinates"));
}

#[test]
fn readings_are_matched_by_id_or_coordinates_or_order() {
    let folder = Folder::new();
    folder.write("sites.csv", "id,lat,lon\n01,1,-10\n1,2,20\n=c,3,30\n");
    let pipeline = format!(
        "{MODEL}candidates: {{type: csv, path: sites.csv, id: id}}\ndata: {{type: csv, path: data.csv}}"
    );
    let tables = [
        "jan,feb\n5,6\nNA,\n7,8\n",
        "jan;feb\n5;6\n;\n7;8\n;\n",
        "5 6\nnan -9999\n7 8\n",
        "ID,jan,feb\n'=c,7,8\nother,0,0\n01,5,6\n1,9.96921e36,NaN\n",
        "long,latitude,jan,feb\n30,3,7,8\n350,1,5,6\n20,2,,\n",
    ];
    for table in tables {
        let study = folder.write("data.csv", table).study(&pipeline);
        assert_close(truth(&study), &array![[5.0, 6.0], [NAN, NAN], [7.0, 8.0]]);
        assert!(folder.warnings(&pipeline).contains("2 of the 6 readings"));
    }
    folder.write("data.csv", "jan\n5\n6\n").refuses(&pipeline, &["2 rows", "3 candidates"]);
    folder.write("data.csv", "id,jan\n1,5\n=c,6\n").refuses(&pipeline, &["the id `01`"]);
    folder.write("data.csv", "id,jan\n1,5\n1,6\n").refuses(&pipeline, &["line 3", "twice"]);
    folder
        .write("data.csv", "lat,lon,jan\n1,-10,0\n2,20,0\n3,31,0\n")
        .refuses(&pipeline, &["[3.0, 30.0]"]);
}

#[test]
fn a_usual_fill_value_among_its_like_is_a_reading() {
    let folder = Folder::new();
    folder.write("sites.csv", "x,depth,sst\n0,-999,-999\n1,-1200,4\n");
    let first = |keys: &str| {
        let pipeline = format!("{MODEL}{TABLE}data: {{type: csv, path: sites.csv, {keys}}}");
        truth(&folder.study(&pipeline))[[0, 0]]
    };
    assert_eq!(first("columns: depth"), -999.0);
    assert_eq!(first("columns: sst, fill_values: []"), -999.0);
    assert!(first("columns: sst").is_nan() && first("columns: depth, fill_values: -999").is_nan());
}

#[test]
fn train_sets_the_first_snapshots_aside_and_tells_an_empirical_covariance_its_size() {
    let folder = Folder::new();
    folder.write("a.npy", npy_of("(2, 3)", &[1.0, 3.0, 9.0, 4.0, 0.0, 8.0]));
    let pipeline = |train: usize| {
        let data = format!("data: {{type: npy, path: a.npy, train: {train}}}");
        format!("covariance: {{type: empirical}}\nnoise_std: 1\nk: 1\n{data}")
    };
    let study = folder.study(&pipeline(2));
    assert_eq!(truth(&study), array![[9.0], [8.0]]);
    assert_eq!(study.test.as_ref().unwrap().labels, ["snapshot 2"]);
    let covariance = study.problem.covariance().block(&[0, 1], &[0, 1]);
    assert_close(covariance.view(), &array![[2.0, -4.0], [-4.0, 8.0]]);
    folder.refuses(&pipeline(4), &["line 4", "`train`", "3"]);
    folder.refuses(&pipeline(0), &["line 1", "needs training snapshots"]);
}

#[test]
fn a_matrix_is_read_with_or_without_labels() {
    let folder = Folder::new();
    let pipeline = "covariance: {type: csv, path: c.csv}\nnoise_std: 0\nk: 1\n";
    let entries = |yaml: &str| folder.study(yaml).problem.covariance().block(&[0, 1], &[0, 1]);
    let tables = [
        "2,1\n1,3\n",
        "2 1\n1 3",
        "a,b\n2,1\n1,3\n",
        "0,1\n2,1\n1,3\n",
        ",0,1\n0,2,1\n1,1,3\n",
        ",71,72\n71,2,1\n72,1,3\n",
        "\"a\" \"b\"\n\"a\" 2 1\n\"b\" 1 3\n",
        "a,b,note\n2,1,ok\n1,3,ok\n",
        ",b,a\na,1,2\nb,3,1\n",
        "site,a,b\na,2,1\nb,1,3\n",
    ];
    for table in tables {
        folder.write("c.csv", table);
        assert_eq!(entries(pipeline), array![[2.0, 1.0], [1.0, 3.0]], "{table}");
    }
    folder.write("sites.csv", "name\nb\na\n");
    let listed = format!("{pipeline}candidates: {{type: csv, path: sites.csv, id: name}}");
    assert_eq!(entries(&listed), array![[3.0, 1.0], [1.0, 2.0]]);
    folder.write("c.csv", "2,1\n0.5,3\n").refuses(pipeline, &["c.csv", "(0, 1)", "0.5"]);
    folder.write("c.csv", "2,1,0\n1,3,0\n").refuses(pipeline, &["c.csv", "2 x 3"]);
}

#[test]
fn zhou_has_its_closed_form() {
    let candidates = "candidates: {type: list, points: [[0.25, 0.25], [0.5, 0.5]]}";
    let data = "data: {type: zhou, zeta1: 0.25, zeta2: 0.75}";
    let study = Folder::new().study(&format!("{MODEL}{candidates}\n{data}"));
    let peak = 50.0 / TAU;
    let expected = array![[peak * (1.0 + f64::exp(-25.0))], [2.0 * peak * f64::exp(-6.25)]];
    assert_close(truth(&study), &expected);
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn real_tables_are_read_whole() {
    let folder = Folder::new();
    let table = |name| format!("{{type: csv, path: '{}'}}", real(name));
    let grid = folder.study(&format!("{MODEL}candidates: {}", table("meuse/meuse_grid.csv")));
    assert_eq!(points(&grid).dim(), (3103, 2));
    assert_eq!(points(&grid).row(0), array![181_180.0, 333_740.0]);
    let film = table("film/sim_rayleigh_plateau.csv");
    let film = folder.study(&format!("{MODEL}candidates: {film}\ndata: {film}"));
    assert_eq!((truth(&film).ncols(), truth(&film)[[0, 0]]), (32, 0.9568));
    let stations =
        folder.study(&format!("covariance: {}\nnoise_std: 0\nk: 3", table("mesp/cov63.csv")));
    assert_eq!((stations.problem.len(), stations.problem.covariance().diagonal()[0]), (63, 0.1169));
}

#[test]
fn a_file_is_recognised_by_its_content_in_every_slot() {
    let folder = Folder::new();
    folder.write("array", npy_of("(2, 2)", &[2.0, 1.0, 1.0, 3.0])).write("text", "2,1\n1,3\n");
    let expected = array![[2.0, 1.0], [1.0, 3.0]];
    for name in ["array", "text"] {
        let file = format!("{{type: file, path: {name}}}");
        assert_eq!(points(&folder.study(&format!("{MODEL}candidates: {file}"))), expected);
        let study = folder.study(&format!("covariance: {file}\ndata: {file}\nnoise_std: 1\nk: 1"));
        assert_eq!(study.problem.covariance().block(&[0, 1], &[0, 1]), expected);
        assert_eq!(truth(&study), expected);
        let grid = "candidates: {type: grid, lower: [8, 8], upper: [9, 9], points: [2, 2]}";
        let study =
            folder.study(&format!("{MODEL}{grid}\nconstraints: {{existing: {{path: {name}}}}}"));
        assert_eq!(study.problem.existing_points().unwrap().view(), expected);
    }
    folder.write("area", r#"{"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [0, 1]]]}"#);
    let sites = |keys: &str| format!("{MODEL}candidates: {{type: file, {keys}}}");
    folder.refuses(&sites("path: text, spacing: 1"), &["`spacing` is for study areas"]);
    folder.refuses(&sites("path: array, id: x"), &["`id` are for tables"]);
    folder.refuses(&sites("path: text, mask: true"), &["`mask` are for NetCDF"]);
    let excluding = sites("path: text") + "\nconstraints: {exclude: {polygon: array}}";
    folder.refuses(&excluding, &["should hold an area, but holds an array"]);
}
