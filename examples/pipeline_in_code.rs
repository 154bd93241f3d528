//! A whole study, with several selectors, baselines and the certificate, built in code.

use sensorpick::kernel::Matern;
use sensorpick::low_rank::RpCholesky;
use sensorpick::ndarray::Array2;
use sensorpick::pipeline::Pipeline;
use sensorpick::qr::Qrcp;
use sensorpick::select::{Auto, Gks};
use sensorpick::{Context, Points, Random};

fn main() -> anyhow::Result<()> {
    let mut random = Random::new(1);
    let sites = Points::new(&Array2::from_shape_simple_fn((2000, 2), || random.uniform()))?;
    let pipeline = Pipeline::new(&sites, Matern::new(2.5, 1.0, 0.3), 0.05, 10)
        .with_k([10, 20])
        .with_selector("paper", Gks::new(RpCholesky::default(), Qrcp::default()))
        .with_selector("auto", Auto::default())
        .with_random_designs(1000)
        .with_certificate(true);

    for design in &pipeline.run(&Context::default())?.results().designs {
        println!(
            "{} k = {}: {:.2}, gap {:.2?}",
            design.name, design.k, design.d_optimality, design.gap
        );
    }
    Ok(())
}
