//! Gaussian process regression: the posterior of a design, and fitting a kernel to observations.

mod fit;
mod fit_data;
mod likelihood;
mod mean;
mod optimize;
mod posterior;

pub use fit::Fit;
pub use fit_data::Fitted;
pub(crate) use fit_data::Surface;
pub use likelihood::log_marginal_likelihood;
pub use mean::Mean;
pub(crate) use mean::{by_missing_pattern, training_mean};
pub use posterior::Posterior;
