//! Gaussian process regression: the posterior of a design, and fitting a kernel to observations.

mod fit;
mod history;
mod likelihood;
mod mean;
mod posterior;
mod simplex;
mod transform;
mod validation;

pub(crate) use fit::{Diagnosis, FitData, Surface, VariogramBin};
pub use fit::{Fit, Fitted};
pub(crate) use history::learn;
pub use likelihood::log_marginal_likelihood;
pub use mean::Mean;
pub(crate) use mean::{by_missing_pattern, training_mean};
pub use posterior::Posterior;
pub use transform::Transform;
pub(crate) use validation::HeldOut;
pub use validation::Validation;
