//! From an array to a design, its score and its posterior, with no YAML and no files. The caller
//! has the seed, the threads, progress and cancellation.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use sensorpick::gp::Posterior;
use sensorpick::kernel::SquaredExponential;
use sensorpick::ndarray::{Array1, Axis};
use sensorpick::rayon::ThreadPoolBuilder;
use sensorpick::select::Auto;
use sensorpick::{Context, Covariance, Points, Problem};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Setting this from any thread stops the work with `Error::Cancelled`.
    let cancel = Arc::new(AtomicBool::new(false));
    let context = Context::new(7).with_cancellation(cancel).with_progress(|step| {
        if step.done == step.total {
            eprintln!("{}: done", step.task);
        }
    });

    let sites = Array1::linspace(0.0, 10.0, 6001).insert_axis(Axis(1));
    let covariance =
        Covariance::from_kernel(SquaredExponential::new(1.0, 0.5), Points::new(&sites)?)?;
    let problem = Problem::new(covariance, 4.2784e-4)?;
    let pool = ThreadPoolBuilder::new().num_threads(2).build()?;
    let design = pool.install(|| sensorpick::place(&Auto::default(), &problem, 30, &context))?;
    println!("d_optimality {:.2} at rows {:?}", design.d_optimality, design.indices);

    let readings: Vec<f64> = design.indices.iter().map(|&row| sites[[row, 0]].sin()).collect();
    let posterior = Posterior::new(&problem, &design.indices, &context)?;
    let (mean, std) = (posterior.mean(&readings)?, posterior.std()?);
    println!("sin(5) is {:.4} ± {:.4}", mean[3000], std[3000]);
    Ok(())
}
