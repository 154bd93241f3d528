use ndarray::array;

use super::*;
use crate::Random;

const SITES: &str = "id,x,y,soil,price,error,shut\n007,0,0,1.0,5,0.1,no\n7,1,0,1.0,1,0.2,yes\n\
                     1.10,2,0,2.0,1,0.3,no\n1.1,3,0,2.0,2,0.4,no\n";

fn with(constraints: &str) -> String {
    format!(
        "{MODEL}candidates: {{type: csv, path: sites.csv, id: id}}\nconstraints:\n  {constraints}"
    )
}

#[test]
fn rows_are_named_by_position_by_id_as_typed_or_by_a_column() {
    let folder = Folder::new();
    folder.write("sites.csv", SITES);
    let excluded =
        |keys: &str| folder.study(&with(&format!("exclude: {keys}"))).network.excluded_rows;
    assert_eq!(excluded("{ids: [007, 1.10]}"), [0, 2]);
    assert_eq!(excluded("{column: shut, rows: [3, 1]}"), [1, 3]);
    assert_eq!(folder.study(&with("existing: {ids: [1.1, 7]}")).problem.existing_rows(), [3, 1]);
    folder.refuses(&with("exclude: {ids: [07]}"), &["line 6", "no candidate has the id `07`"]);
    folder.refuses(&with("existing: {rows: [4]}"), &["line 6", "`rows`", "4"]);
    folder.refuses(&with("exclude: {column: price}"), &["sites.csv, line 2", "`5`"]);
    folder.write("sites.csv", "id,x\na,0\nb,1\na,2\n");
    folder.refuses(&with("exclude: {ids: [a]}"), &["rows 0 and 2 both have the id `a`"]);
}

#[test]
fn quotas_costs_and_spacing_reach_the_problem() {
    let folder = Folder::new();
    folder.write("sites.csv", SITES);
    let feasible = |keys: &str| {
        let problem = folder.study(&with(keys)).problem;
        [[0, 1], [1, 2], [0, 3], [2, 3]].map(|rows| problem.check(&rows).is_ok())
    };
    assert_eq!(feasible("groups: {column: soil, max: 1}"), [false, true, true, false]);
    assert_eq!(feasible("groups: {column: soil, min: {2: 1}}"), [false, true, true, true]);
    assert_eq!(feasible("cost: {column: price, budget: 3}"), [false, true, false, true]);
    assert_eq!(feasible("min_distance: 1.5"), [false, false, true, false]);
    folder.refuses(&with("min_distance: -1"), &["line 6", "`min_distance`", "-1"]);
    folder.write("sites.csv", SITES.replace(",2,0.4", ",-2,0.4"));
    folder.refuses(&with("cost: {column: price, budget: 3}"), &["sites.csv, line 5", "-2"]);
}

#[test]
fn existing_sensors_off_the_list_bring_their_own_noise() {
    let folder = Folder::new();
    folder.write("sites.csv", SITES).write("old.csv", "Error,Y,X\n0.5,900,800\n");
    let pipeline = with("existing: {path: old.csv}").replace("0.1\n", "{column: error}\n");
    let study = folder.study(&pipeline);
    assert_eq!(study.network.existing_points.unwrap().view(), array![[800.0, 900.0]]);
    // So far apart, the two sensors are independent.
    let expected = (1.0 + 1.0 / 0.25f64).ln() + (1.0 + 1.0 / 0.04f64).ln();
    assert!((study.problem.score(&[1]).unwrap() - expected).abs() < 1e-12);
    folder.write("old.csv", "y,x\n9,8\n").refuses(&pipeline, &["old.csv", "no column `error`"]);
    folder.write("old.csv", "lat,lon\n9,8\n").refuses(&pipeline, &["old.csv", "`x`, `y`"]);
}

#[test]
fn an_existing_sensor_on_a_candidate_takes_that_row() {
    let folder = Folder::new();
    folder.write("sites.csv", SITES).write("old.csv", "x,y\n9,9\n2,-0.0\n2,1\n2,0\n");
    let sites = folder.study(&with("existing: {path: old.csv}")).network;
    assert_eq!(sites.existing_rows, [2]);
    assert_eq!(sites.existing_points.unwrap().view(), array![[9.0, 9.0], [2.0, 1.0], [2.0, 0.0]]);
    assert_eq!(
        folder.study(&with("existing: {path: old.csv, noise_std: 3}")).network.existing_rows.len(),
        0
    );
}

#[test]
fn another_file_takes_the_candidates_longitude_convention() {
    let folder = Folder::new();
    folder
        .write("sites.csv", "id,lat,lon\na,0,340\nb,0,355\n")
        .write("old.csv", "lng,lat\n-10,5\n2,6");
    let sites = folder.study(&with("existing: {path: old.csv}")).network;
    assert_eq!(sites.existing_points.unwrap().view(), array![[5.0, 350.0], [6.0, 362.0]]);
}

#[test]
fn polygons_have_holes_and_edges_and_either_longitude_convention() {
    let square = |west: i32, south: i32, side: i32| {
        let (east, north) = (west + side, south + side);
        format!("{:?}", [[west, south], [east, south], [east, north], [west, north], [west, south]])
    };
    let rings =
        format!("[[{}, {}], [{}]]", square(-30, 0, 20), square(-25, 5, 10), square(170, 0, 20));
    let geometry = format!(r#"{{"coordinates": {rings}, "type": "MultiPolygon"}}"#);
    let feature = format!(r#"{{"type": "Feature", "properties": {{}}, "geometry": {geometry}}}"#);
    let folder = Folder::new();
    folder.write(
        "area.json",
        format!("\u{feff}{{\"type\": \"FeatureCollection\", \"features\": [{feature}]}}"),
    );
    folder.write(
        "sites.csv",
        "id,lat,lon\na,2,332\nb,10,340\nc,10,-175\nd,20,-10\ne,21,-10\nf,2,-28",
    );
    let pipeline = with("exclude: {polygon: area.json}");
    assert_eq!(folder.study(&pipeline).network.excluded_rows, [0, 2, 3, 5]);
    folder.write("area.json", r#"{"type": "Point", "coordinates": [1, 2]}"#);
    folder.refuses(&pipeline, &["area.json", "no Polygon"]);
}

#[test]
fn a_polygon_of_many_edges_holds_the_points_of_its_disc() {
    let corner = |i: i32| (f64::from(i) * std::f64::consts::TAU / 2000.0).sin_cos().into();
    let ring: Vec<[f64; 2]> = (0..2000).map(corner).collect();
    let mut random = Random::new(0);
    let points: Vec<[f64; 2]> = (0..500).map(|_| [random.normal(), random.normal()]).collect();
    let folder = Folder::new();
    folder.write("disc.json", format!(r#"{{"type": "Polygon", "coordinates": [{ring:?}]}}"#));
    let candidates = format!("candidates: {{type: list, points: {points:?}}}");
    let study = folder
        .study(&format!("{MODEL}{candidates}\nconstraints: {{exclude: {{polygon: disc.json}}}}"));
    let inside: Vec<usize> = (0..500).filter(|&i| points[i][0].hypot(points[i][1]) < 1.0).collect();
    assert_eq!(study.network.excluded_rows, inside);
}

#[test]
fn targets_are_a_table_of_points_or_weights_on_the_candidates() {
    let folder = Folder::new();
    folder.write("sites.csv", SITES).write("towns.csv", "people,y,x\n30,1,2\n");
    let problem = folder.study(&with("\ntargets: {path: towns.csv, weight: people}")).problem;
    let targets = problem.targets().unwrap();
    assert_eq!(targets.points().unwrap().point(0), [2.0, 1.0]);
    assert_eq!(targets.weights, Some(vec![30.0]));
    let problem = folder.study(&with("\ntargets: {weight: price}")).problem;
    assert_eq!(problem.targets().unwrap().weights, Some(vec![5.0, 1.0, 1.0, 2.0]));
}
