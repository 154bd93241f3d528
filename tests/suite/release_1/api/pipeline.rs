//! The items of the modules behind the feature `pipeline`.

use std::path::Path;

use sensorpick::evaluate::Bounds;
use sensorpick::{Context, Kernel, Points, Result, Selector};
use serde::Serialize;
use serde_json::Value;

use super::{Plain, Serde, Shared};

fn pipeline<
    ToPath: AsRef<Path>,
    ToKernel: Into<Box<dyn Kernel>>,
    Text: Into<String>,
    ToSelector: Into<Box<dyn Selector>>,
    Rows: IntoIterator<Item = usize>,
>() {
    use sensorpick::pipeline::{
        DesignResult, ErrorSeries, FitResult, Outcome, Pipeline, RandomResult,
        ReconstructionResult, Results,
    };

    implements!(Pipeline: Shared + Clone + Serialize);
    members!(Pipeline {
        from_path: fn(ToPath) -> Result<Pipeline>,
        from_yaml: fn(&str, ToPath) -> Result<Pipeline>,
        new: fn(&Points, ToKernel, f64, usize) -> Pipeline,
        with_kernel: fn(Pipeline, ToKernel) -> Pipeline,
        with_selector: fn(Pipeline, Text, ToSelector) -> Pipeline,
        with_k: fn(Pipeline, Rows) -> Pipeline,
        with_seed: fn(Pipeline, u64) -> Pipeline,
        with_random_designs: fn(Pipeline, usize) -> Pipeline,
        with_certificate: fn(Pipeline, bool) -> Pipeline,
        check: fn(&Pipeline, &Context) -> Result<()>,
        run: fn(&Pipeline, &Context) -> Result<Outcome>,
        to_yaml: fn(&Pipeline) -> Result<String>,
    });

    implements!(Outcome: Plain + Clone);
    members!(Outcome {
        results: fn(&Outcome) -> &Results,
        best: fn(&Outcome) -> &DesignResult,
        posterior_std: fn(&Outcome) -> &[f64],
    });

    implements!(DesignResult: Plain + Clone + Default + PartialEq + Serde);
    fields!(DesignResult {
        name: String,
        k: usize,
        indices: Vec<usize>,
        seconds: f64,
        d_optimality: f64,
        information_gain: f64,
        upper_bound: Option<f64>,
        gap: Option<f64>,
        gap_percent: Option<f64>,
        d_efficiency: Option<f64>,
        mean_posterior_std: Option<f64>,
        max_posterior_std: Option<f64>,
        mean_posterior_variance: Option<f64>,
        random_rank: Option<usize>,
        cost: Option<f64>,
        bounds: Option<Bounds>,
        reconstruction: Option<ReconstructionResult>,
    });

    implements!(ErrorSeries: Plain + Clone + Default + PartialEq + Serde);
    fields!(ErrorSeries { errors: Vec<f64>, min: f64, max: f64, mean: f64, std: f64 });

    implements!(FitResult: Plain + Clone + Default + PartialEq + Serde);
    fields!(FitResult { kernel: Value, noise_std: Option<f64>, log_marginal_likelihood: f64 });

    implements!(RandomResult: Plain + Clone + Default + PartialEq + Serde);
    fields!(RandomResult { k: usize, count: usize, min: f64, max: f64, mean: f64, std: f64 });

    implements!(ReconstructionResult: Plain + Clone + Default + PartialEq + Serde);
    fields!(ReconstructionResult {
        relative: ErrorSeries,
        anomaly: Option<ErrorSeries>,
        absolute: Option<ErrorSeries>,
        pod_projection: Option<ErrorSeries>,
    });

    implements!(Results: Plain + Clone + Default + PartialEq + Serde);
    fields!(Results {
        format: u32,
        version: String,
        n: usize,
        pipeline: Value,
        warnings: Vec<String>,
        fit: Option<FitResult>,
        designs: Vec<DesignResult>,
        random: Vec<RandomResult>,
    });
    members!(Results { FORMAT: u32 });
}

#[cfg(feature = "report")]
fn report<ToPath: AsRef<Path>>() {
    use std::path::PathBuf;

    use sensorpick::{pipeline::Outcome, report};

    let _: fn(&Outcome, ToPath, &Context) -> Result<Vec<PathBuf>> = report::write;
    let _: fn(&Outcome) -> Result<String> = report::html;
}

#[cfg(feature = "cli")]
const _: fn() -> std::process::ExitCode = sensorpick::cli::main;
