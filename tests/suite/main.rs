//! The integration tests, as one binary with a module for each topic.

mod paper;
#[cfg(feature = "pipeline")]
mod pipeline;
