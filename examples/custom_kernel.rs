//! A kernel of your own, which then works with every selector and with the certificate.

use sensorpick::ndarray::{Array1, Axis};
use sensorpick::select::Auto;
use sensorpick::{Context, Covariance, Kernel, Points, Problem, evaluate, testing};

/// A random walk on [0, 1] that is pinned at both ends.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
struct BrownianBridge {}

#[typetag::serde(name = "brownian_bridge")]
impl Kernel for BrownianBridge {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        x[0].min(y[0]) - x[0] * y[0]
    }
}

fn main() -> anyhow::Result<()> {
    let times = Points::new(&Array1::linspace(0.0, 1.0, 101).insert_axis(Axis(1)))?;
    testing::check_kernel(&BrownianBridge {}, &times)?;

    let problem = Problem::new(Covariance::from_kernel(BrownianBridge {}, times)?, 0.01)?;
    let context = Context::default();
    let design = sensorpick::place(&Auto::default(), &problem, 4, &context)?;
    println!("rows {:?} score {:.3}", design.indices, design.d_optimality);
    if let Some(bound) = evaluate::upper_bound(&problem, 4, &context)? {
        println!("no design scores above {bound:.3}");
    }
    Ok(())
}
