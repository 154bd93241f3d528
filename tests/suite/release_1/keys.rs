//! Every key, alias and `type` of a pipeline, and its default.

use sensorpick::pipeline::Pipeline;
use serde_json::{Map, Value};

use super::assert_holds;

const SMALLEST: &str = "
candidates: {type: grid, lower: [0], upper: [1], points: [9]}
kernel: {type: matern, length_scale: 1}
noise_std: 0.1
k: 2";

/// The pipeline with `value` at its top-level `key`, as it is read and written out again.
#[track_caller]
fn filled_in(key: &str, value: &str) -> Value {
    let mut keys: Map<String, Value> = serde_yaml::from_str(SMALLEST).unwrap();
    keys.insert(key.to_owned(), serde_yaml::from_str(value).unwrap());
    if key == "covariance" {
        keys.remove("kernel");
    }
    let pipeline = Pipeline::from_yaml(&serde_yaml::to_string(&keys).unwrap(), ".");
    serde_json::to_value(pipeline.unwrap_or_else(|error| panic!("{value}: {error}"))).unwrap()
}

/// Each line is a value of `key`, which is read as it stands, or as what follows its `=>`.
#[track_caller]
fn assert_read(key: &str, lines: &str) {
    for line in lines.replace("\n            ", " ").trim().lines() {
        let (written, read) = line.split_once("=>").unwrap_or((line, line));
        assert_holds(&filled_in(key, written)[key], read);
    }
}

#[test]
fn the_top_level() {
    let defaults = "
        seed: 0
        mean: zero
        selectors: [{name: auto, type: auto, effort: 1}]
        evaluate: {random_designs: 0, certificate: false, bounds: false}
        constraints: {existing: ~, exclude: ~, min_distance: ~, groups: ~, cost: ~}
        covariance: ~
        data: ~
        fit: ~
        targets: ~";
    assert_holds(&filled_in("k", "2"), defaults);
    assert_read("noise_std", "0\n 0.25\n {column: error}");
    assert_read("k", "25\n [10, 25]\n {from: 2, to: 9, step: 5}\n {from: 2, to: 9} => {step: 1}");
    assert_read("seed", "7\n 18446744073709551615");
    assert_read("mean", "zero\n constant\n training");
    assert_read("evaluate", "{random_designs: 5, certificate: true, bounds: true}");
    assert_read("evaluate", "{} => {random_designs: 0, certificate: false, bounds: false}");
    assert_read("targets", "{path: a.csv, columns: [x, y], weight: w}\n {weight: w}");
}

#[test]
fn candidates() {
    let lines = "
        {type: csv, path: a.csv, columns: [x, y], id: site}
        {type: csv, path: a.csv} => {columns: ~, id: ~}
        {type: npy, path: a.npy}
        {type: netcdf, path: a.nc, variable: sst, mask: true}
        {type: netcdf, path: a.nc, variable: sst} => {mask: false}
        {type: grid, lower: [0, 1], upper: [2, 3], points: [4, 5]}
        {type: latin_hypercube, lower: [0, 1], upper: [2, 3], n: 4}
        {type: list, points: [[0, 0], [1, 2]]}";
    assert_read("candidates", lines);
}

#[test]
fn kernels() {
    let lines = "
        {type: squared_exponential, signal_std: 2, length_scale: [3, 4], distance: euclidean}
        {type: squared_exponential, length_scale: 3, distance: chordal}
        {type: squared_exponential, length_scale: 3} => {signal_std: 1, distance: euclidean}
        {type: matern, nu: 0.7, signal_std: 2, length_scale: [3, 4]}
        {type: matern, length_scale: 3, distance: great_circle}
        {type: matern, length_scale: 3, distance: wgs84}
        {type: matern, length_scale: 3} => {nu: 1.5, signal_std: 1, distance: euclidean}
        {type: great_circle, signal_std: 2, length_scale: 3}
        {type: great_circle, length_scale: 3} => {signal_std: 1}
        {type: sum, kernels: [{type: matern, length_scale: 1}, {type: matern, length_scale: 2}]}
        {type: product, kernels: [{type: matern, length_scale: 1}]}";
    assert_read("kernel", lines);
}

#[test]
fn covariances() {
    let lines = "
        {type: csv, path: a.csv}
        {type: npy, path: a.npy}
        {type: empirical, shrinkage: 0.25}
        {type: empirical} => {shrinkage: 0}";
    assert_read("covariance", lines);
}

#[test]
fn selectors_and_their_names() {
    let lines = "
        [{name: mine, type: auto, effort: 3}]
        [{type: auto}] => [{name: auto, effort: 1}]
        [{type: gks}]
            => [{low_rank: {type: greedy_cholesky}, qr: {type: qrcp}}]
        [{type: gks}] => [{name: gks_greedy_cholesky_qrcp}]
        [{type: gks, qr: {type: qrcp}}, {type: gks, qr: {type: srrqr, f: 3}}]
        [{type: gks, qr: {type: srrqr}}] => [{name: gks_greedy_cholesky_srrqr, qr: {f: 2}}]
        [{type: pivots, low_rank: {type: rp_cholesky}}]
        [{type: pivots}] => [{name: pivots_greedy_cholesky, low_rank: {type: greedy_cholesky}}]
        [{type: greedy}, {type: greedy}] => [{name: greedy}, {name: greedy_2}]
        [{type: exchange, start: {type: random}, restarts: 3}]
        [{type: exchange}]
            => [{name: exchange_gks_greedy_cholesky_qrcp, start: {type: gks}, restarts: 0}]
        [{type: integrated_variance}] => [{name: integrated_variance}]
        [{type: mutual_information}] => [{name: mutual_information}]
        [{type: pod_deim, modes: 3}]
        [{type: pod_deim}] => [{name: pod_deim, modes: ~}]
        [{type: random}] => [{name: random}]
        [{type: given, rows: [4, 1]}] => [{name: given, rows: [4, 1]}]";
    assert_read("selectors", lines);
}

#[test]
fn low_rank_methods_and_operators() {
    for (written, defaults) in [
        ("type: greedy_cholesky", "oversample: 0"),
        ("type: greedy_cholesky, oversample: 3", ""),
        ("type: rp_cholesky", "oversample: 0"),
        ("type: rp_cholesky, oversample: 3", ""),
        ("type: column_sampling", "oversample: 0"),
        ("type: column_sampling, oversample: 3", ""),
        ("type: nystrom", "oversample: 10, operator: ~"),
        ("type: nystrom, oversample: 3, operator: {type: direct}", ""),
        ("type: nystrom, operator: {type: h2}", "operator: {tolerance: 1e-8}"),
        ("type: exact", "tolerance: 1e-8, operator: ~"),
        ("type: exact, tolerance: 1e-5, operator: {type: h2, tolerance: 1e-6}", ""),
    ] {
        let read = filled_in("selectors", &format!("[{{type: gks, low_rank: {{{written}}}}}]"));
        for keys in [written, defaults] {
            assert_holds(&read["selectors"][0]["low_rank"], &format!("{{{keys}}}"));
        }
    }
}

#[test]
fn data() {
    let lines = "
        {type: csv, path: a.csv, columns: [a, b], fill_values: [-1], train: 1}
        {type: csv, path: a.csv} => {columns: ~, fill_values: ~, train: 0}
        {type: npy, path: a.npy, fill_values: [-1], train: 1}
        {type: npy, path: a.npy} => {fill_values: ~}
        {type: netcdf, path: a.nc, variable: sst, tolerance: 0.5, train: 1}
        {type: netcdf, path: a.nc, variable: sst} => {tolerance: ~}
        {type: thin_film, train: 20}
        {type: zhou, zeta1: 0.1, zeta2: 0.9}
        {type: zhou} => {zeta1: 0.333333333333, zeta2: 0.666666666667}";
    assert_read("data", lines);
}

#[test]
fn fits() {
    let lines = "
        {type: grid, signal_std: [1, 2], length_scale: [3, 4], snapshot: 2, rank: 5}
        {type: grid, signal_std: [1, 2]} => {length_scale: ~}
        {type: grid, length_scale: [1, 2]} => {signal_std: ~}
        {type: optimize} => {observations: ~, rank: ~}
        {type: optimize, observations:
            {type: csv, path: a.csv, columns: [x, y], value: z, fill_values: [-1]}}
        {type: optimize, observations: {path: a.csv}} => {observations: {type: csv, value: ~}}
        {type: optimize, observations: {path: a.csv, values: z}} => {observations: {value: z}}
        {type: optimize, observations: {path: a.csv, column: z}} => {observations: {value: z}}";
    assert_read("fit", lines);
}

#[test]
fn constraints() {
    let lines = "
        {existing: {rows: [1], ids: ['007'], column: there}}
        {existing: {path: a.csv, columns: [x, y], noise_std: 0.5}}
        {existing: {path: a.csv, noise_std: {column: error}}}
        {existing: {path: a.csv}} => {existing: {columns: ~, noise_std: ~}}
        {exclude: {rows: [1], ids: ['007'], column: closed, polygon: a.geojson}}
        {min_distance: 1.5}
        {groups: {column: soil, min: 1, max: {clay: 3, sand: 5}}}
        {groups: {column: soil, min: {clay: 1}, max: 3}}
        {groups: {column: soil}} => {groups: {min: ~, max: ~}}
        {cost: {column: price, budget: 7.5}}";
    assert_read("constraints", lines);
}

#[test]
fn the_loose_spellings_of_values() {
    let yaml = "
        candidates: {type: csv, path: a.csv, columns: x, id: 1.10}
        kernel: {type: sum, kernels: [&a {type: matern, length_scale: 2}, {<<: *a, nu: 0.5}]}
        noise_std: 1e-3
        k: 1e1
        selectors: {type: greedy}
        constraints: {existing: {ids: 007}}
        evaluate: {certificate: yes, bounds: no}";
    let read = "
        candidates: {columns: [x], id: '1.10'}
        kernel: {kernels: [{nu: 1.5, length_scale: 2}, {nu: 0.5, length_scale: 2}]}
        noise_std: 0.001
        k: 10
        selectors: [{type: greedy}]
        constraints: {existing: {ids: ['007']}}
        evaluate: {certificate: true, bounds: false}";
    assert_holds(&serde_json::to_value(Pipeline::from_yaml(yaml, ".").unwrap()).unwrap(), read);
}
