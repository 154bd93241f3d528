//! The shipped pipelines and real data, against figures from an independent NumPy version of the
//! methods, from the paper, and from published optima.

use std::fs;
use std::path::{Path, PathBuf};

use sensorpick::Context;
use sensorpick::pipeline::{DesignResult, Pipeline, Results};

use crate::cases::assert_close;

fn configs() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("configs")
}

fn data() -> PathBuf {
    std::env::var_os("SENSORPICK_DATA").expect("SENSORPICK_DATA is set").into()
}

/// A shipped pipeline's text, with its downloads in the data folder.
fn config(name: &str) -> String {
    let text = fs::read_to_string(configs().join(name)).unwrap();
    if text.contains("../data") { text.replace("../data", data().to_str().unwrap()) } else { text }
}

fn run(yaml: &str, base: PathBuf) -> Results {
    Pipeline::from_yaml(yaml, base).unwrap().run(&Context::default()).unwrap().results().clone()
}

fn design<'a>(results: &'a Results, name: &str) -> &'a DesignResult {
    results.designs.iter().find(|design| design.name == name).unwrap()
}

#[track_caller]
fn assert_at_least(results: &Results, floors: &[(&str, f64)]) {
    for &(name, floor) in floors {
        let score = design(results, name).d_optimality;
        assert!(score >= floor, "{name} scores {score}, below {floor}");
    }
}

fn error(design: &DesignResult, snapshot: usize) -> f64 {
    design.reconstruction.as_ref().unwrap().relative.errors[snapshot]
}

/// Parses each shipped pipeline, and validates those that do or do not need downloads.
fn check_configs(with_downloads: bool) {
    let paths = fs::read_dir(configs()).unwrap().map(|entry| entry.unwrap().path());
    let mut checked = 0;
    for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == "yaml")) {
        Pipeline::from_path(&path).unwrap();
        if fs::read_to_string(&path).unwrap().contains("../data") == with_downloads {
            let text = config(path.file_name().unwrap().to_str().unwrap());
            Pipeline::from_yaml(&text, configs()).unwrap().check(&Context::default()).unwrap();
            checked += 1;
        }
    }
    assert!(checked >= 4);
}

#[test]
fn every_config_parses_and_those_without_downloads_validate() {
    check_configs(false);
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn the_configs_with_downloads_validate() {
    check_configs(true);
}

#[test]
fn in_the_valley_each_aim_is_best_met_by_its_own_selector() {
    let results = run(&config("extend_network.yaml"), configs());
    let [auto, map] = ["auto", "integrated_variance"].map(|name| design(&results, name));
    assert!(auto.d_optimality > map.d_optimality);
    assert!(map.mean_posterior_variance < auto.mean_posterior_variance);
}

#[test]
fn the_film() {
    let results = run(&config("film.yaml"), configs());
    let floors = [
        ("auto", 407.54),
        ("nystrom", 406.5),
        ("greedy_cholesky", 406.5),
        ("rp_cholesky", 404.0),
        ("greedy", 404.0),
    ];
    assert_at_least(&results, &floors);
    assert_close(design(&results, "exact").d_optimality, 407.526, 0.01);
    assert_close(error(design(&results, "exact"), 14) / 0.00105, 1.0, 0.25);
    assert_close(results.random[0].mean, 333.6, 1.0);
    assert!((0.0..0.05).contains(&design(&results, "auto").gap_percent.unwrap()));
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn the_sea() {
    let yaml = config("sea.yaml").replace("random_designs: 10000", "random_designs: 500");
    let results =
        run(&yaml.replace("selectors:", "selectors:\n  - {type: integrated_variance}"), configs());
    assert_eq!(results.n, 44_219);
    let floors = [
        ("auto", 2159.0),
        ("nystrom", 2143.0),
        ("greedy_cholesky", 2147.0),
        ("rp_cholesky", 2125.0),
        ("greedy", 2132.0),
    ];
    assert_at_least(&results, &floors);
    assert!(error(design(&results, "greedy_cholesky"), 1) < 0.07);
    assert!((0.0..1.0).contains(&design(&results, "auto").gap_percent.unwrap()));
    assert_close(results.random[0].mean, 1755.0, 5.0);
    let variance = |name| design(&results, name).mean_posterior_variance.unwrap();
    // Six sweeps of swaps in NumPy reach 0.0595.
    assert!(variance("integrated_variance") <= 0.060, "{}", variance("integrated_variance"));
}

/// The largest standard deviation of `auto` for `max_variance`, over the least of the `others`.
fn worst_case_ratio(problem: &str, others: &str, base: PathBuf) -> f64 {
    let least = |keys: &str| {
        let designs = run(&format!("{problem}\n{keys}"), base.clone()).designs;
        designs.iter().map(|design| design.max_posterior_std.unwrap()).fold(f64::MAX, f64::min)
    };
    let others = Vec::from_iter(others.split(' ').map(|name| format!("{{type: {name}}}")));
    least("objective: max_variance") / least(&format!("selectors: [{}]", others.join(", ")))
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn max_variance_has_the_best_worst_case_on_the_sea_and_on_the_meuse() {
    let sea = config("sea.yaml");
    let meuse = "candidates: {type: csv, path: meuse/meuse_grid.csv, columns: [x, y]}\n\
                 kernel: {type: matern, signal_std: 0.889, length_scale: 559}\nnoise_std: 0.727\nk: 20";
    let ratios = [
        worst_case_ratio(
            &sea[..sea.find("selectors:").unwrap()],
            "auto gks greedy coverage",
            configs(),
        ),
        worst_case_ratio(
            meuse,
            "auto gks greedy coverage integrated_variance mutual_information",
            data(),
        ),
    ];
    assert!(ratios.iter().all(|&ratio| ratio <= 0.95), "{ratios:?}");
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn the_sea_on_great_circles() {
    let results = run(&config("sea_great_circle.yaml"), configs());
    assert_close(design(&results, "greedy_cholesky").d_optimality / 2280.9, 1.0, 0.003);
}

#[test]
#[ignore = "takes half a minute"]
fn the_zhou_function() {
    let results =
        run(&config("zhou.yaml").replace("random_designs: 100", "random_designs: 0"), configs());
    assert_close(design(&results, "greedy_cholesky").d_optimality / 12_530.0, 1.0, 0.003);
    assert_close(design(&results, "rp_cholesky").d_optimality / 12_299.0, 1.0, 0.003);
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn auto_reaches_every_listed_optimum_of_the_63_stations() {
    let yaml = "
        covariance: {type: csv, path: mesp/cov63.csv}
        noise_std: 0
        k: {from: 3, to: 60}
        evaluate: {certificate: true}";
    let (results, optima) =
        (run(yaml, data()), fs::read_to_string(data().join("mesp/optima63.csv")).unwrap());
    assert_eq!((results.designs.len(), optima.lines().count()), (58, 59));
    for (design, line) in results.designs.iter().zip(optima.lines().skip(1)) {
        let optimum: f64 = line.strip_prefix(&format!("{},", design.k)).unwrap().parse().unwrap();
        assert_close(design.d_optimality, optimum, 1e-4);
        assert!((0.0..0.7).contains(&(design.upper_bound.unwrap() - optimum)), "k = {}", design.k);
    }
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn optimal_proves_the_listed_optima_of_the_63_stations_from_random_designs() {
    let yaml = "
        covariance: {type: csv, path: mesp/cov63.csv}
        noise_std: 0
        k: [3, 10, 20, 30, 40, 50, 60]
        selectors: {type: optimal, start: {type: random}, max_nodes: 100000}";
    let optima = fs::read_to_string(data().join("mesp/optima63.csv")).unwrap();
    for design in run(yaml, data()).designs {
        let listed = optima.lines().find_map(|line| line.strip_prefix(&format!("{},", design.k)));
        assert_close(design.d_optimality, listed.unwrap().parse().unwrap(), 1e-4);
        assert_eq!(design.proved_optimal, Some(true), "k = {}", design.k);
    }
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn no_selector_beats_auto_at_extending_the_meuse_survey() {
    let yaml = "
        candidates: {type: csv, path: meuse/meuse_grid.csv, columns: [x, y]}
        kernel: {type: matern, nu: 1.5, signal_std: 0.889, length_scale: 559}
        noise_std: 0.3
        k: 20
        constraints:
          existing: {path: meuse/meuse.csv}
          min_distance: 120
          groups: {column: soil, min: 3, max: 9}
          cost: {column: dist, budget: 4}
        selectors:
          - {type: auto}
          - {type: exchange}
          - {type: greedy}
          - {type: gks}
          - {type: pivots}
          - {type: random}
          - {type: integrated_variance}
          - {type: mutual_information}";
    let results = run(yaml, data());
    let grid = fs::read_to_string(data().join("meuse/meuse_grid.csv")).unwrap();
    let cells: Vec<Vec<f64>> = grid
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(|x| x.parse().unwrap()).collect())
        .collect();
    for other in &results.designs {
        assert!(other.d_optimality <= results.designs[0].d_optimality + 1e-9, "{}", other.name);
        let chosen = || other.indices.iter().map(|&row| &cells[row]);
        assert!(chosen().map(|cell| cell[4]).sum::<f64>() <= 4.0 + 1e-9);
        assert!(
            [1.0, 2.0, 3.0]
                .iter()
                .all(|&soil| (3..=9).contains(&chosen().filter(|cell| cell[5] == soil).count()))
        );
        assert!(chosen().all(|a| chosen().filter(|b| (a[0] - b[0]).hypot(a[1] - b[1]) < 120.0).count() == 1));
    }
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn the_fit_to_the_meuse_elevations_finds_the_greatest_likelihood() {
    let yaml = "
        candidates: {type: csv, path: meuse/meuse_grid.csv}
        kernel: {type: matern, nu: 1.5, signal_std: 1, length_scale: 300}
        noise_std: 0.5
        mean: constant
        k: 5
        selectors: {type: greedy}
        fit: {type: optimize, observations: {path: meuse/meuse.csv, value: elev}}";
    let fit = run(yaml, data()).fit.unwrap();
    assert_close(fit.log_marginal_likelihood, -197.02013, 1e-4);
    assert_close(fit.kernel["signal_std"].as_f64().unwrap(), 0.88914, 5e-5);
    assert_close(fit.kernel["length_scale"].as_f64().unwrap(), 559.11, 0.05);
    assert_close(fit.noise_std.unwrap(), 0.72692, 5e-5);
    let at_start = run(&yaml.replace("optimize", "grid, signal_std: 1"), data()).fit.unwrap();
    assert_close(at_start.log_marginal_likelihood, -209.72174, 1e-5);
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn pod_deim_on_monthly_sea_temperatures() {
    let results = run(&config("sea_pod_deim.yaml"), configs());
    let errors = design(&results, "pod_deim").reconstruction.clone().unwrap();
    assert_eq!(errors.relative.errors.len(), 32);
    assert_close(errors.relative.mean, 0.05543, 5e-6);
    assert_close(errors.anomaly.unwrap().mean, 0.6484, 5e-5);
    assert_close(errors.pod_projection.unwrap().mean, 0.02073, 5e-6);
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn the_sea_by_nystrom_with_a_loose_h2_operator() {
    let sea = config("sea.yaml");
    let yaml = sea[..sea.find("selectors:").unwrap()].to_owned()
        + "selectors: [{type: gks, low_rank: {type: nystrom, operator: {type: h2, tolerance: 1e-6}}}]\n"
        + "evaluate: {bounds: true}";
    let mut results = run(&yaml, configs());
    assert_eq!(results.warnings, [""; 0]);
    let DesignResult { d_optimality: score, bounds, .. } = results.designs.remove(0);
    let bounds = bounds.unwrap();
    assert!(score >= 2143.0, "{score}");
    assert!(bounds.lower.unwrap() < score && score < bounds.upper.unwrap());
}
