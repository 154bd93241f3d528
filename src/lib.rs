//! Sensor placement for Gaussian processes.

mod context;
#[cfg(feature = "pipeline")]
mod data;
mod error;
mod linalg;
#[cfg(feature = "pipeline")]
pub mod pipeline;
mod points;
mod random;
#[cfg(feature = "report")]
pub mod report;

pub use context::{Context, Progress};
pub use error::{Error, Result, ensure_positive};
pub use ndarray;
pub use points::{Distance, Points};
pub use random::Random;
pub use rayon;
