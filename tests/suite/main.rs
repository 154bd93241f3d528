//! The integration tests, as one binary with a module for each topic.

#[cfg(feature = "cli")]
mod cli;
mod paper;
#[cfg(feature = "pipeline")]
mod pipeline;
