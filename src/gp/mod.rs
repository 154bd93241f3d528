//! Gaussian process regression: the posterior of a design, and fitting a kernel to observations.

mod fit;
mod likelihood;
mod mean;
mod optimize;
mod posterior;

#[cfg(feature = "pipeline")]
pub(crate) use fit::Surface;
pub use fit::{Fit, Fitted};
pub use likelihood::log_marginal_likelihood;
pub use mean::Mean;
pub(crate) use mean::{by_missing_pattern, present_mean, training_mean};
pub use posterior::Posterior;
