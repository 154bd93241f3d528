//! Sensor placement for Gaussian processes.

mod context;
mod error;
mod linalg;
mod points;
mod random;

pub use context::{Context, Progress};
pub use error::{Error, Result, ensure_positive};
pub use ndarray;
pub use points::{Distance, Points};
pub use random::Random;
pub use rayon;
