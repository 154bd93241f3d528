//! Judging designs: against chance, against the best possible, and by how well they recover a field.

mod baseline;
mod bounds;
mod certificate;
mod reconstruction;

pub use baseline::random_scores;
pub use bounds::{Bounds, SpectralBounds};
pub use certificate::upper_bound;
pub use reconstruction::{Errors, Reconstruction};
