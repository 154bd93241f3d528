//! Damaged files are read or refused as bad input. They never panic.

use super::*;
use crate::Random;

const SCRAPS: [&[u8]; 28] = [
    b",",
    b";",
    b"\t",
    b" ",
    b"\n",
    b"\r",
    b"\"",
    b"#",
    b"-",
    b".",
    b"0",
    b"\0",
    b"\xff\xff\xff\x7f",
    b"\xc3\xa9",
    b"NaN",
    b"1e999",
    b"99999999999999999999",
    b"[",
    b"]",
    b"{",
    b"}",
    b": ",
    b"&a ",
    b"*a",
    b"<<: ",
    b"!",
    b"~",
    b"\xef\xbb\xbf",
];

const TABLE: &str = "# sites\nid,lat,lon,kind,price,shut,jan,feb\n\"a,1\",1.5,2,u,1,no,5,6\n\
                     b,3,-4,v,2,no,NA,7\nc,5,200,u,3,yes,8,9\nd,-7,8,v,1,no,1,2\n";
const AREA: &str = r#"{"type": "Feature", "geometry": {"type": "MultiPolygon",
    "coordinates": [[[[0, 0], [3, 0], [3, 3], [0, 0]]]]}}"#;
const PIPELINE: &str = "\
candidates: {type: csv, path: sites.csv, id: id}
kernel: {type: sum, kernels: [&a {type: matern, nu: 0.5, length_scale: 900, distance: chordal}, *a]}
noise_std: {column: price}
k: {from: 1, to: 1, step: 1}
selectors:
  - {name: first, type: gks, low_rank: {type: nystrom, oversample: 2}}
  - type: greedy
data: {type: csv, path: data.csv, columns: [jan, feb], train: 1}
mean: constant
constraints:
  existing: {ids: [b]}
  exclude: {column: shut, polygon: area.json}
  groups: {column: kind, max: {u: 1}}
  cost: {column: price, budget: 5}
  min_distance: 1
targets: {path: data.csv, weight: price}
";

fn mangle(original: &[u8], random: &mut Random) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..=random.below(4) {
        let start = random.below(bytes.len());
        let end = bytes.len().min(start + random.below(12));
        let scrap = SCRAPS[random.below(SCRAPS.len())];
        match random.below(16) {
            0 => bytes.truncate(start),
            1..4 => drop(bytes.drain(start..end)),
            4..6 => drop(bytes.splice(start..start, bytes[start..end].to_vec())),
            6..10 => drop(bytes.splice(start..start, scrap.iter().copied())),
            10..13 => bytes[start..].iter_mut().zip(scrap).for_each(|(byte, new)| *byte = *new),
            _ => bytes[start..].iter_mut().take(1).for_each(|byte| *byte ^= 1 << random.below(8)),
        }
    }
    bytes
}

/// Plans `pipeline` with many damaged versions of the file `name`, which may be the pipeline.
fn survives(name: &str, original: &[u8], pipeline: &str, trials: u64) {
    let folder = Folder::new();
    folder.write("sites.csv", TABLE).write("data.csv", TABLE).write("area.json", AREA);
    let refused = survives_in(&folder, name, original, pipeline, trials);
    assert!(0 < refused && refused < trials, "{refused} of {trials} were refused");
}

/// The same in a `folder` that has the other files. It counts the refusals.
pub(super) fn survives_in(
    folder: &Folder,
    name: &str,
    original: &[u8],
    pipeline: &str,
    trials: u64,
) -> u64 {
    folder.write(name, original).study(pipeline);
    let mut refused = 0;
    for seed in 0..trials {
        let bytes = mangle(original, &mut Random::new(seed));
        let yaml = if name == "p.yaml" { &bytes[..] } else { pipeline.as_bytes() };
        if let Err(error) = folder.write(name, &bytes).plan(yaml) {
            assert!(error.is_bad_input(), "{name}, seed {seed}: {error}");
            refused += 1;
        }
    }
    folder.write(name, original);
    refused
}

#[test]
fn tables() {
    for separator in [",", ";", " "] {
        let table = TABLE.replace("a,1", "a").replace(',', separator).replace("\"a\"", "\"a,1\"");
        survives("sites.csv", table.as_bytes(), PIPELINE, 200);
        survives("data.csv", table.as_bytes(), PIPELINE, 100);
    }
    let bare = format!("{MODEL}candidates: {{type: csv, path: bare.csv}}");
    survives("bare.csv", b"1,2\n3,4\n", &bare, 1000);
    let matrix = "covariance: {type: csv, path: c.csv}\nnoise_std: 0\nk: 1";
    survives("c.csv", b",a,b\na,2,1\nb,1,3\n", matrix, 1000);
}

#[test]
fn pipelines() {
    survives("p.yaml", PIPELINE.as_bytes(), PIPELINE, 1000);
}

#[test]
fn polygons() {
    survives("area.json", AREA.as_bytes(), PIPELINE, 200);
}

#[test]
fn arrays() {
    let pipeline = format!("{MODEL}candidates: {{type: npy, path: a.npy}}");
    survives("a.npy", &npy_of("(2, 2)", &[1.0, 2.0, 3.0, 4.0]), &pipeline, 1000);
}

#[cfg(feature = "netcdf")]
#[test]
fn netcdf_files() {
    let source = |variable| format!("{{type: netcdf, path: a.nc, variable: {variable}}}");
    let pipeline =
        format!("{MODEL}candidates: {}\ndata: {}", source("curvilinear"), source("both"));
    for (path, trials) in super::netcdf::fixtures().iter().zip([1000, 300]) {
        survives("a.nc", &std::fs::read(path).unwrap(), &pipeline, trials);
    }
    let pipeline =
        format!("{MODEL}candidates: {}\ndata: {}", source("surface"), source("packed_series"));
    survives("a.nc", &std::fs::read(super::netcdf::layouts()).unwrap(), &pipeline, 100);
}

#[test]
fn other_forms_of_tables_and_histories_never_panic() {
    let listed = format!("{MODEL}candidates: {{type: file, path: table.txt}}");
    let learned = "covariance: {type: learned}\ndata: {type: file, path: table.txt}\nk: 1";
    let forms = [
        ("Survey\n3\nXloc\nYloc\nGrade\n1 2 3\n4 5 6\n7 8 9\n", &*listed),
        ("#STN LAT LON\n#text deg deg\n1 2 3\n4 5 6\n", &listed),
        (
            "id    lat   lon name\n--- ----- ----- ------\n  1  1.50  2.00 A b\n  2  3.00 -4.25 C\n",
            &listed,
        ),
        ("id;lat;lon\na;1°2'3\"N;4.5W\nb;2:30S;5°E\n", &listed),
        ("id,geometry\na,POINT (1 2)\nb,POINT Z (3 4 5)\n", &listed),
        ("id,date,v\na,1,1\na,2,3\na,3,2\na,4,7\nb,1,2\nb,2,5\nb,3,1\nb,4,4\n", learned),
        ("date,a,b\n2030-01-01,1,2\n2030-01-02,3,5\n2030-01-03,2,\n2030-01-04,7,4\n", learned),
    ];
    let (folder, mut random) = (Folder::new(), Random::new(0));
    for (table, pipeline) in forms {
        folder.write("table.txt", table).study(pipeline);
        for _ in 0..300 {
            let damaged = mangle(table.as_bytes(), &mut random);
            if let Err(error) = folder.write("table.txt", &damaged).plan(pipeline) {
                assert!(error.is_bad_input(), "{error}\n{}", String::from_utf8_lossy(&damaged));
            }
        }
    }
}
