//! The one error type of the library.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. Each variant carries the value that caused it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its domain.
    #[error("`{name}` must be {expected}, but is {value}")]
    #[non_exhaustive]
    Parameter {
        /// The parameter's key in a pipeline.
        name: String,
        /// The value that was given.
        value: String,
        /// What would have been accepted.
        expected: String,
    },

    /// Inputs that cannot be used, alone or together.
    #[error("{0}")]
    Input(String),

    /// An input file is unreadable, or holds something that cannot be used.
    #[error("{}{}: {message}", path.display(), line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1, where one is at fault.
        line: Option<usize>,
        /// The cause, with the offending value.
        message: String,
    },

    /// An output file could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// What the operating system reported.
        cause: std::io::Error,
    },

    /// No design of the requested size satisfies the constraints, or none was found.
    #[error(
        "{} {k} sensors under `{constraint}`: {} {placed} fit ({detail})",
        if *proved { "it is impossible to place" } else { "found no way to place" },
        if *proved { "only" } else { "the best attempt made" },
    )]
    #[non_exhaustive]
    Infeasible {
        /// The pipeline key of the constraint in the way.
        constraint: &'static str,
        /// How many sensors were asked for.
        k: usize,
        /// How many did fit.
        placed: usize,
        /// Whether no design exists, rather than none being found.
        proved: bool,
        /// The figures behind the verdict.
        detail: String,
    },

    /// A set of rows is not a valid design: the wrong size, a repeat, or against a constraint.
    #[error("invalid design: {0}")]
    Design(String),

    /// The covariance is not that of any Gaussian process.
    #[error("the covariance is not positive semidefinite: {0}")]
    Indefinite(String),

    /// A noise-free score or posterior is undefined, because some sensors determine another.
    #[error(
        "with `noise_std: 0` only {rank} of the {k} sensors are independent, so the score is \
         minus infinity; lower `k` or give a positive `noise_std`"
    )]
    #[non_exhaustive]
    Singular {
        /// The numerical rank of the sensors' covariance.
        rank: usize,
        /// The number of sensors.
        k: usize,
    },

    /// A step would need more memory than the limit allows.
    #[error(
        "{task} needs about {}, past the memory limit of {}; {advice}",
        format_bytes(*needed), format_bytes(*limit)
    )]
    #[non_exhaustive]
    Memory {
        /// The step that was refused.
        task: String,
        /// Its estimate, in bytes.
        needed: u64,
        /// The limit, in bytes.
        limit: u64,
        /// What to do instead.
        advice: String,
    },

    /// An iteration or factorisation broke down on input that seemed valid.
    #[error("numerical failure: {0}")]
    Numerical(String),

    /// The caller cancelled the work through its [`Context`](crate::Context).
    #[error("cancelled")]
    Cancelled,

    /// A plugin's own error.
    #[error(transparent)]
    Plugin(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// An [`Error::Parameter`], which reads "`name` must be `expected`, but is `value`".
    pub fn parameter(name: &str, value: impl Display, expected: impl Display) -> Self {
        Self::Parameter {
            name: name.to_owned(),
            value: value.to_string(),
            expected: expected.to_string(),
        }
    }

    /// An [`Error::File`], at `line` if one is at fault.
    pub fn file(path: &Path, line: Option<usize>, message: impl Display) -> Self {
        Self::File { path: path.to_owned(), line, message: message.to_string() }
    }

    /// Wraps a plugin's own error or message.
    pub fn plugin(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Plugin(error.into())
    }

    /// Whether the caller can mend this by changing the input. The command line exits with 2 then.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::Write { .. } | Self::Numerical(_) | Self::Cancelled | Self::Plugin(_))
    }
}

/// Checks that the parameter `name` is finite and above zero.
///
/// # Errors
/// [`Error::Parameter`] otherwise, also for NaN.
pub fn ensure_positive(name: &str, value: f64) -> Result<()> {
    if value.is_finite() && value > 0.0 {
        Ok(())
    } else {
        Err(Error::parameter(name, value, "a positive number"))
    }
}

pub(crate) fn ensure_non_negative(name: &str, value: f64) -> Result<()> {
    if value.is_finite() && value >= 0.0 {
        Ok(())
    } else {
        Err(Error::parameter(name, value, "zero or a positive number"))
    }
}

/// Checks a standard deviation or a length, whose square and its inverse must stay finite.
pub(crate) fn ensure_scale(name: &str, value: f64) -> Result<()> {
    ensure_positive(name, value)?;
    if (1e-50..=1e50).contains(&value) {
        Ok(())
    } else {
        Err(Error::parameter(name, format_args!("{value:e}"), "between 1e-50 and 1e50"))
    }
}

pub(crate) fn format_bytes(bytes: u64) -> String {
    let bytes = bytes as f64;
    match bytes {
        1e9.. => format!("{:.1} GB", bytes / 1e9),
        1e6.. => format!("{:.1} MB", bytes / 1e6),
        _ => format!("{:.1} kB", bytes / 1e3),
    }
}
