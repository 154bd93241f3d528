//! More kernels for sensorpick: for fields that repeat, that vary on many scales at once, or whose
//! scale changes from place to place. Rasmussen and Williams (2006), section 4.2, has all three.

mod gibbs;
mod periodic;
mod rational_quadratic;

pub use gibbs::Gibbs;
pub use periodic::Periodic;
pub use rational_quadratic::RationalQuadratic;

use sensorpick::{Error, Kernel, Result, ensure_positive};

fn ensure_positive_parameters(kernel: &dyn Kernel) -> Result<()> {
    kernel.parameters().iter().try_for_each(|each| ensure_positive(each.name(), each.value()))
}

/// The values of a kernel's `N` parameters.
fn unpack<const N: usize>(values: &[f64]) -> Result<[f64; N]> {
    values
        .try_into()
        .map_err(|_| Error::parameter("values", format!("{values:?}"), format!("{N} numbers")))
}
