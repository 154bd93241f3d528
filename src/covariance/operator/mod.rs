//! Products of a covariance with a block of vectors.

mod direct;

pub(crate) use direct::Direct;
