//! Pipelines: from YAML to a validated plan, and from the plan to results.
//!
//! Start at [`Pipeline`].

#![cfg_attr(
    not(feature = "cli"),
    expect(
        dead_code,
        unused_imports,
        reason = "some of this serves only the report and the commands"
    )
)]

mod constraints;
mod definition;
mod existing;
mod fit;
mod judge;
mod keys;
mod observations;
mod outcome;
mod plan;
#[cfg(feature = "cli")]
mod prediction;
#[cfg(feature = "cli")]
mod readings;
mod results;
mod run;
mod study;
#[cfg(test)]
mod tests;
mod yaml;

pub use definition::Pipeline;
pub use outcome::Outcome;
pub(crate) use outcome::{Example, Sites};
pub(crate) use plan::Plan;
#[cfg(feature = "cli")]
pub(crate) use prediction::{Prediction, Predictor};
pub use results::{
    DesignResult, ErrorSeries, FitResult, RandomResult, ReconstructionResult, Results,
};
pub(crate) use study::Study;
pub(crate) use yaml::registered_types;
