//! A trend as users state it.

use serde::{Deserialize, Serialize};

/// A mean that is an unknown constant, plus unknown multiples of some columns and of a polynomial in
/// the coordinates. Designs, fits and maps all allow for having to estimate them.
///
/// The default is the constant alone, which is ordinary kriging.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[must_use]
pub struct Trend {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) covariates: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) categories: Vec<String>,
    pub(crate) coordinates: usize,
}

impl Trend {
    /// Adds these columns of the sites. One that holds text is taken as categories.
    pub fn with_covariates(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.covariates.extend(columns.into_iter().map(Into::into));
        self
    }

    /// Adds these columns as categories, even if they hold numbers.
    pub fn with_categories(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.categories.extend(columns.into_iter().map(Into::into));
        self
    }

    /// Sets the degree of the polynomial in the coordinates.
    pub fn with_coordinates(self, degree: usize) -> Self {
        Self { coordinates: degree, ..self }
    }

    /// The columns that it names, each once.
    pub(crate) fn columns(&self) -> impl Iterator<Item = &String> {
        let only_categories = self.categories.iter().filter(|name| !self.covariates.contains(name));
        self.covariates.iter().chain(only_categories)
    }
}
