//! The integration tests, as one binary with a module for each topic.

mod aims;
mod cases;
#[cfg(feature = "cli")]
mod cli;
mod constraints;
mod engine;
mod fields;
mod fits;
mod history;
mod kernels;
mod large;
mod large_determinant;
mod objectives;
mod optimal;
mod optimality;
mod paper;
#[cfg(feature = "pipeline")]
mod pipeline;
mod plugin_checks;
#[cfg(feature = "pipeline")]
mod promises;
#[cfg(feature = "netcdf")]
mod reference;
mod regression;
mod release_1;
mod rules;
mod selectors;
mod study;
mod textbook;
mod trend;
