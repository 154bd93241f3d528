//! Checks that plugin authors call from their own tests. The built-in types pass them too.
//!
//! Each returns the first fault that it finds, with the values at fault.
//!
//! ```
//! use sensorpick::{kernel::Matern, testing};
//!
//! testing::check_kernel(&Matern::new(1.5, 1.0, 0.3), &testing::random_points(50, 2)?)?;
//! # Ok::<(), sensorpick::Error>(())
//! ```

mod kernel;
mod methods;
mod objective;

use ndarray::Array2;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use kernel::check_kernel;
pub use methods::{check_low_rank, check_qr, check_selector};
pub use objective::check_objective;

use crate::{Error, Points, Random, Result};

/// `n` uniform points in the unit cube, always the same ones.
///
/// # Errors
/// If `n` or `dimensions` is 0.
pub fn random_points(n: usize, dimensions: usize) -> Result<Points> {
    let mut random = Random::new(0);
    Points::new(&Array2::from_shape_simple_fn((n, dimensions), || random.uniform()))
}

/// Fails with the message unless `holds`.
fn ensure(holds: bool, fault: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::plugin(fault())) }
}

/// Writes a trait object as YAML, reads it back, and checks that it then writes the same.
fn round_trip<T: Serialize + ?Sized>(object: &(impl Serialize + ?Sized)) -> Result<Box<T>>
where
    Box<T>: DeserializeOwned,
{
    let written = serde_yaml::to_string(object).map_err(Error::plugin)?;
    let copy: Box<T> = serde_yaml::from_str(&written).map_err(|error| {
        Error::plugin(format!("its own YAML does not load: {error}\n{written}"))
    })?;
    let rewritten = serde_yaml::to_string(&copy).map_err(Error::plugin)?;
    ensure(rewritten == written, || format!("YAML changes it from\n{written}to\n{rewritten}"))?;
    Ok(copy)
}
