//! Pipelines: a [`Study`](crate::Study) in YAML, whose tables are files.
//!
//! Start at [`Pipeline`].

mod definition;
mod keys;
mod mapping;
mod sizes;
#[cfg(feature = "cli")]
mod stored;
#[cfg(test)]
mod tests;
mod yaml;

pub use definition::Pipeline;
#[cfg(feature = "cli")]
pub(crate) use stored::predictor_of_run;
#[cfg(any(test, feature = "cli"))]
pub(crate) use yaml::registered_types;

pub use crate::study::{
    DesignResult, ErrorSeries, FitResult, Outcome, RandomResult, ReconstructionResult, Results,
};
