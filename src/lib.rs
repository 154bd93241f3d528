//! Sensor placement for Gaussian processes: given n candidate sites and k sensors, where do they go?
//!
//! A [`Problem`] holds a [`Covariance`], the sensors' noise and any [`Constraints`]. [`place`] runs
//! a [`Selector`] on it, and returns a checked [`Design`] with its score. No step holds the n x n
//! covariance of a large problem.
//!
//! ```
//! use sensorpick::ndarray::Array2;
//! use sensorpick::{Context, Covariance, Points, Problem, evaluate, gp, kernel, select};
//!
//! let sites = Array2::from_shape_fn((400, 2), |(row, axis)| [row / 20, row % 20][axis] as f64);
//! let kernel = kernel::Matern::new(2.5, 1.0, 8.0);
//! let problem = Problem::new(Covariance::from_kernel(kernel, Points::new(&sites)?)?, 0.1)?;
//! let context = Context::default();
//!
//! let design = sensorpick::place(&select::Auto::default(), &problem, 9, &context)?;
//! let std = gp::Posterior::new(&problem, &design.indices, &context)?.std()?;
//! assert!(design.indices.iter().all(|&row| std[row] < 0.1));
//! assert!(evaluate::upper_bound(&problem, 9, &context)? >= Some(design.d_optimality));
//! # Ok::<(), sensorpick::Error>(())
//! ```
//!
//! A [`Study`] does all that a pipeline or the command line does, from [tables](table) in memory: it
//! fits the model, compares designs, and maps the field from their readings.
//!
//! Five traits extend it, in Rust and in YAML pipelines alike: [`Kernel`], [`Objective`],
//! [`LowRankApprox`], [`PivotedQr`] and [`Selector`]. [`testing`] checks implementations of them.

#![cfg_attr(
    not(all(feature = "cli", feature = "excel", feature = "gis", feature = "netcdf")),
    allow(dead_code, unused_imports, reason = "some code serves only the features that are off")
)]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod bindings;
mod bound;
#[cfg(feature = "cli")]
pub mod cli;
mod context;
mod covariance;
#[cfg(feature = "pipeline")]
pub mod data;
mod engine;
mod error;
pub mod evaluate;
pub mod gp;
pub mod kernel;
mod linalg;
pub mod low_rank;
pub mod objective;
#[cfg(feature = "pipeline")]
pub mod pipeline;
mod points;
mod problem;
pub mod qr;
mod random;
#[cfg(feature = "report")]
pub mod report;
mod search;
pub mod select;
pub mod study;
pub mod table;
pub mod testing;
mod words;

pub use context::{Context, Progress};
pub use covariance::Covariance;
pub use error::{Error, Result, ensure_positive};
pub use kernel::Kernel;
pub use low_rank::LowRankApprox;
pub use ndarray;
pub use objective::Objective;
pub use points::{Distance, Points};
pub use problem::{Constraints, Groups, Noise, Placement, Problem, Targets};
pub use qr::PivotedQr;
pub use random::Random;
pub use rayon;
pub use select::{Design, Selector, place};
pub use study::Study;

/// Runs the Rust snippets in the manual as tests.
#[cfg(all(doctest, feature = "cli"))]
#[doc = include_str!("../docs/embedding.md")]
#[doc = include_str!("../docs/pipeline.md")]
#[doc = include_str!("../docs/plugins.md")]
struct Manual;
