//! The integration tests, as one binary with a module for each topic.

#[cfg(feature = "cli")]
mod cli;
mod paper;
mod aims;
mod cases;
mod constraints;
mod engine;
mod kernels;
mod optimality;
#[cfg(feature = "pipeline")]
mod pipeline;
mod regression;
mod selectors;
mod textbook;
