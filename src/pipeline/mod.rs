//! Pipelines: from YAML to a validated plan, and from the plan to results.

mod outcome;
mod results;

pub use outcome::Outcome;
pub(crate) use outcome::{Example, LikelihoodSurface, Sites};
pub use results::{
    BoundsResult, DesignResult, ErrorSeries, FitResult, RandomResult, ReconstructionResult, Results,
};
