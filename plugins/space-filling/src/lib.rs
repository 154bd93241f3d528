//! Farthest-point sampling for sensorpick: as a design that needs no model of the field, and as the
//! landmarks of a low-rank approximation.

mod farthest;
mod landmarks;
mod maximin;

pub use landmarks::Landmarks;
pub use maximin::Maximin;
