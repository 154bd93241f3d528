//! A whole study in memory: sites, a model and constraints in; designs, their scores and a predictor
//! out. Pipelines and the command line are maps onto it.
//!
//! Start at [`Study`].

mod aims;
mod comparison;
mod constraints;
mod definition;
mod evaluator;
mod existing;
mod extent;
mod fitting;
mod guess;
mod hints;
mod learning;
mod locator;
mod model;
mod network;
mod observations;
mod outcome;
mod plan;
mod predictor;
mod readings;
mod regressors;
mod results;
mod run;
mod sample;
mod sensors;
mod setup;
mod spreading;
mod subset;
mod trend;
mod until_std;

pub(crate) use comparison::{Comparison, MAX_SIZES, NamedSelector, with_names};
pub use constraints::Quota;
pub(crate) use constraints::{NamedConstraints, TargetColumns};
pub use definition::Study;
pub(crate) use existing::ExistingTable;
pub(crate) use fitting::FitOutcome;
pub(crate) use guess::{Guess, Measurements, describe_sites};
pub(crate) use hints::Evaluation;
pub use hints::Hints;
pub(crate) use locator::ErrorLocator;
pub use model::Model;
pub(crate) use model::{Guessed, NoiseSource, Prior};
pub(crate) use network::Network;
pub(crate) use observations::ObservationTable;
pub use observations::Observations;
pub(crate) use outcome::Example;
pub use outcome::Outcome;
pub(crate) use plan::Plan;
pub use predictor::{Prediction, Predictor};
pub use readings::Readings;
pub use results::{
    CurvePoint, DesignResult, ErrorSeries, ExistingResult, FitResult, LearnedResult,
    ObjectiveResult, RandomResult, ReconstructionResult, Results, TermResult, UntilStdResult,
};
#[cfg(all(test, feature = "pipeline"))]
pub(crate) use setup::Setup;
pub use subset::Subset;
pub use trend::Trend;
