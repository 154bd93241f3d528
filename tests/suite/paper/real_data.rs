//! The reference figures on sea surface temperatures.

use sensorpick::Context;
use sensorpick::pipeline::{DesignResult, Pipeline};

fn run(yaml: &str) -> DesignResult {
    let folder = std::env::var("SENSORPICK_DATA").expect("SENSORPICK_DATA names the data folder");
    let outcome = Pipeline::from_yaml(yaml, folder).unwrap().run(&Context::default()).unwrap();
    assert_eq!(outcome.results().warnings, [""; 0]);
    outcome.results().designs[0].clone()
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn nystrom_with_h2_places_the_sea_sensors_well() {
    let design = run("
        candidates: {type: netcdf, path: oisst/lsmask.nc, variable: mask, mask: true}
        kernel: {type: squared_exponential, signal_std: 4.39, length_scale: 16}
        noise_std: 0.033
        k: 250
        selectors: [{type: gks, low_rank: {type: nystrom, operator: {type: h2, tolerance: 1e-6}}}]
        evaluate: {bounds: true}");
    let (score, bounds) = (design.d_optimality, design.bounds.unwrap());
    assert!(score >= 2143.0, "{score}");
    assert!(bounds.lower.unwrap() < score && score < bounds.upper.unwrap());
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn pod_deim_has_the_errors_of_an_independent_implementation() {
    let design = run("
        candidates: {type: netcdf, path: ersst/sst.mnmean.nc, variable: sst}
        data: {type: netcdf, path: ersst/sst.mnmean.nc, variable: sst, train: 96}
        kernel: {type: squared_exponential, signal_std: 4.39, length_scale: 16}
        noise_std: 0.033
        k: 40
        selectors: [{type: pod_deim}]");
    let errors = design.reconstruction.unwrap();
    assert!((errors.relative.mean - 0.05543).abs() < 5e-6);
    assert!((errors.anomaly.unwrap().mean - 0.6484).abs() < 5e-5);
    assert!((errors.pod_projection.unwrap().mean - 0.02073).abs() < 5e-6);
}
