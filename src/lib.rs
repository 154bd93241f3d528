//! Sensor placement for Gaussian processes.

#[cfg(feature = "cli")]
pub mod cli;
mod context;
mod covariance;
#[cfg(feature = "pipeline")]
mod data;
mod engine;
mod error;
pub mod evaluate;
pub mod gp;
pub mod kernel;
mod linalg;
pub mod low_rank;
#[cfg(feature = "pipeline")]
pub mod pipeline;
mod points;
mod problem;
pub mod qr;
mod random;
#[cfg(feature = "report")]
pub mod report;
pub mod select;

pub use context::{Context, Progress};
pub use covariance::Covariance;
pub use error::{Error, Result, ensure_positive};
pub use kernel::Kernel;
pub use low_rank::LowRankApprox;
pub use ndarray;
pub use points::{Distance, Points};
pub use problem::{Constraints, Groups, Noise, Placement, Problem, Targets};
pub use qr::PivotedQr;
pub use random::Random;
pub use rayon;
pub use select::{Design, Selector, place};
